"""Marking from end to end: the marks, the pages, and a computer that is not fit to mark."""

import csv
import json
import re
import subprocess
import sys

import pytest
from classroom import RIGHT_2_3, WRONG_2_3, answered, in_folder, zipped

from teaching import marking
from teaching.marking import feedback
from teaching.marking.__main__ import main
from teaching.marking.examiner import examine
from teaching.marking.hand_ins import Student
from teaching.marking.mark_sheet import Marks
from teaching.marking.student_notebook import ModelChapter, read_chapter
from wsnlib.commands import chapters

pytestmark = pytest.mark.slow

SCRIPT = "<script>alert(1)</script>"
COURSE = {path.stem: read_chapter(path) for path in chapters.notebooks()}


def rows_of(path):
    return list(csv.DictReader(path.read_text("utf-8").splitlines()))


def test_a_moodle_export_is_marked(tmp_path, write, monkeypatch):
    # Neither another kernel of the same name nor the lecturer's profile may be used.
    spec = {"argv": ["false"], "display_name": "other", "language": "python"}
    settings = {
        "jupyter/kernels/python3/kernel.json": json.dumps(spec).encode(),
        "ipython/profile_default/startup/exit.py": b"import os; os._exit(1)",
    }
    in_folder(tmp_path, settings)
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path / "jupyter"))
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))

    right = answered("02", answer_2_3=f"%%time\n{RIGHT_2_3}", answer_2_2=SCRIPT)
    wrong = answered("02", answer_2_3=WRONG_2_3, test_2_3="pass")
    raising = answered("02", answer_2_3=f"def posterior(llr, mass): raise OSError('{SCRIPT}')")
    export = {
        "Wei Li_1_assignsubmission_file/work.zip": zipped({"final.ipynb": right, "a.ipynb": wrong}),
        "Wei Li_2_assignsubmission_file/02_known_power.ipynb": wrong,
        "=Eve <b>_3_assignsubmission_file/02_known_power.ipynb": raising,
        "Zoë_4_assignsubmission_file/scan.pdf": b"%PDF",
    }
    earlier = write("marks.csv", "the lecturer's own")
    path = marking.mark(write("export.zip", zipped(export)))

    assert path == tmp_path / "marks-2.csv"
    assert earlier.read_text() == "the lecturer's own"
    rows = {row["id"]: row for row in rows_of(path)}
    released_columns = ["student", "automatic", "2.1 (by hand, of 1)", "2.2 (by hand, of 3)"]
    assert list(rows["1"])[:5] == [*released_columns, "2.3 (of 3)"]
    assert list(rows["1"])[-2:] == ["notes", "id"]
    assert [(row["student"], row["automatic"], row["2.3 (of 3)"]) for row in rows.values()] == [
        ("'=Eve <b>", "0", "0"),
        ("Wei Li", "3", "3"),
        ("Wei Li", "0", "0"),
        ("Zoë", "0", "0"),
    ]
    assert rows["1"]["2.2 (by hand, of 3)"] == ""
    assert "the best counts" in rows["1"]["notes"]
    assert rows["2"]["notes"] == "2.3: The prior has not been used."
    assert rows["4"]["notes"] == "no notebook was found, only scan.pdf. not handed in: 02"

    pages = {page.name: page.read_text("utf-8") for page in (tmp_path / "feedback-2").iterdir()}
    assert set(pages) == {"=Eve _b__3.html", "Wei Li_1.html", "Wei Li_2.html", "Zoë_4.html"}
    assert "The prior has not been used." in pages["Wei Li_2.html"]
    assert "&lt;script&gt;" in pages["=Eve _b__3.html"]
    assert not any("llr.max()" in page or "Solution" in page for page in pages.values())
    answers = (tmp_path / "written-answers-2.html").read_text("utf-8")
    assert re.search(r"<h3>Wei Li \(1\)</h3>\s*<div[^>]*><p>&lt;script&gt;", answers)
    assert not any("<script" in page or "Eve <b>" in page for page in [answers, *pages.values()])


def test_a_chapter_that_nobody_has_touched_is_not_marked(tmp_path, caplog):
    files = {
        "ada/02.ipynb": answered("02", answer_2_3=RIGHT_2_3),
        "ada/04.ipynb": answered("04"),
        "bob/02.ipynb": answered("02"),
    }
    ada, bob = rows_of(marking.mark(in_folder(tmp_path, files)))
    assert not any(column.startswith("4.") for column in ada)
    assert ada["notes"] == ""
    assert bob["notes"] == "2.3: The function returns nothing yet."
    assert "3 of 3" in (tmp_path / "feedback" / "ada.html").read_text("utf-8")
    assert "nobody answered anything there: 04_bsc" in caplog.text


def test_marking_a_folder_twice_replaces_nothing(tmp_path):
    in_folder(tmp_path, {"ada.pdf": b"%PDF"})
    first = marking.mark(tmp_path)
    (tmp_path / "feedback" / "ada.html").write_text("with the lecturer's remarks")
    second = marking.mark(tmp_path)
    assert second.name == "marks-2.csv"
    assert rows_of(second) == rows_of(first)
    assert (tmp_path / "feedback" / "ada.html").read_text() == "with the lecturer's remarks"
    assert not list(tmp_path.glob(".*"))


def test_marking_stops_if_a_model_solution_fails(tmp_path, monkeypatch, capsys):
    def without_numpy(path):
        chapter = read_chapter(path)
        cells = [cell for cell in chapter.cells if "solution" in cell.tags]
        return ModelChapter(chapter.name, cells, chapter.exercises)

    monkeypatch.setattr(marking, "read_chapter", without_numpy)
    in_folder(tmp_path, {"ada/a.ipynb": answered("02", answer_2_3=RIGHT_2_3)})
    assert main([str(tmp_path)]) == 2
    assert "the model solution for `posterior`" in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["ada"]


@pytest.mark.parametrize("name", [name for name in COURSE if COURSE[name].functions])
def test_the_model_solutions_earn_their_points(name, tmp_path):
    for function in COURSE[name].functions:
        assert examine(COURSE[name].cells, function, tmp_path, 300) == (True, "")


def test_a_notebook_handed_out_by_the_last_release_is_marked(root, tmp_path):
    command = ["git", "archive", "3603fa3", "wsnlib", "params", "notebooks/04_bsc.ipynb"]
    archive = subprocess.run(command, cwd=root, capture_output=True)
    if archive.returncode:
        pytest.skip("this copy has no history")
    subprocess.run(["tar", "x"], input=archive.stdout, cwd=tmp_path, check=True)
    hand_out = (
        "from wsnlib.commands.editions import *\n"
        "print(student_edition(read('notebooks/04_bsc.ipynb')))"
    )
    text = subprocess.check_output([sys.executable, "-X", "utf8", "-c", hand_out], cwd=tmp_path)
    starter_end = b'becomes a 1.\\"\\"\\"'
    body = (
        b"\\n    one = received(local_pd, bit_error); null = received(local_pf, bit_error)"
        b"\\n    return np.log(one / (1 - one) * (1 - null) / null)"
    )
    files = {"ada/04_bsc.ipynb": text.replace(starter_end, starter_end + body), "bob/a.ipynb": text}
    rows = rows_of(marking.mark(in_folder(tmp_path / "class", files)))
    assert [row["4.3 (of 3)"] for row in rows] == ["3", "0"]


def test_no_two_students_share_a_page():
    students = [Student(name) for name in ["ada", "Ada", "a/b", "a:b", "..", "", "é" * 300]]
    pages = feedback.student_pages([Marks(student) for student in students], [])
    assert len({name.casefold() for name in pages}) == len(students)
    assert all("/" not in name and name[0] != "." and len(name.encode()) < 255 for name in pages)
