"""Students' notebooks and zip files, for the tests of marking."""

import io
import json
import zipfile

from teaching import editions
from wsnlib.commands import chapters

RIGHT_2_3 = """def posterior(llr, mass):
    weights = mass * np.exp(llr - llr.max())
    return weights / weights.sum()"""
WRONG_2_3 = RIGHT_2_3.replace("mass * ", "")


def handed_out(chapter):
    """The students' edition of the chapter with this number."""
    (path,) = chapters.notebooks(chapter)
    return json.loads(editions.student_edition(editions.read(path)))


def cell_with(notebook, grade_id):
    for cell in notebook["cells"]:
        if cell["metadata"].get("nbgrader", {}).get("grade_id") == grade_id:
            return cell
    raise LookupError(grade_id)


def answered(chapter, **answers):
    """A notebook file with these answers typed in, such as answer_2_3="..."."""
    notebook = handed_out(chapter)
    for grade_id, source in answers.items():
        cell_with(notebook, grade_id)["source"] = source
    return json.dumps(notebook).encode()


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
