"""Students' notebooks and zip files, for the tests of marking."""

import csv
import io
import json
import platform
import re
import zipfile

from teaching import editions
from teaching.marking.model_chapters import current_chapters, recorded_chapters
from wsnlib.commands import chapters

CURRENT = current_chapters()
COURSE = CURRENT + recorded_chapters()
_SYSTEM_VERSION = [int(part) for part in re.findall(r"\d+", platform.release())]
HAS_SANDBOX = platform.system() == "Linux" and _SYSTEM_VERSION >= [6, 2]

RIGHT_2_3 = """def beliefs(llr, mass, presence):
    llrs = np.append(0, llr)
    weights = np.append(1 - presence, presence * mass) * np.exp(llrs - llrs.max())
    return weights / weights.sum()"""
WRONG_2_3 = RIGHT_2_3.replace("* mass", "* np.ones(len(llr)) / len(llr)")


def handed_out(chapter):
    """The students' edition of the chapter with this number."""
    (path,) = chapters.notebooks(chapter)
    return json.loads(editions.student_edition(editions.read(path)))


def cell_with(notebook, grade_id):
    for cell in notebook["cells"]:
        if cell["metadata"].get("nbgrader", {}).get("grade_id") == grade_id:
            return cell
    raise LookupError(grade_id)


def shortened(notebook):
    """The notebook without the chapter's experiments, which a wrong answer would have run."""
    notebook["cells"] = [
        cell
        for cell in notebook["cells"]
        if cell["cell_type"] == "markdown" or "exercise" in cell["metadata"].get("tags", [])
    ]
    imports = dict(notebook["cells"][0], cell_type="code", id="numpy", source="import numpy as np")
    notebook["cells"].insert(1, imports | {"outputs": [], "execution_count": None})
    return notebook


def answered(chapter, **answers):
    """A notebook file with these answers typed in, such as answer_2_3="..."."""
    notebook = shortened(handed_out(chapter))
    for grade_id, source in answers.items():
        cell_with(notebook, grade_id)["source"] = source
    return json.dumps(notebook).encode()


def rows_of(marks):
    return list(csv.DictReader(marks.read_text("utf-8-sig").splitlines()))


def zipped(files, method=zipfile.ZIP_DEFLATED):
    """A zip file with these contents, by their paths."""
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return file.getvalue()


def in_folder(folder, files):
    """A folder with these contents, by their paths."""
    for name, content in files.items():
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    return folder
