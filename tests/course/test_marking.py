"""Marking from end to end: the marks, the pages, and a computer that is not fit to mark."""

import re

import pytest
from classroom import CURRENT, RIGHT_2_3, WRONG_2_3, answered, in_folder, rows_of, zipped

from teaching import marking
from teaching.marking import feedback
from teaching.marking.__main__ import main
from teaching.marking.hand_ins import Student
from teaching.marking.interpreter import Files, fresh_interpreter
from teaching.marking.mark_sheet import Marks

pytestmark = pytest.mark.slow

SCRIPT = "<script>alert(1)</script>"


def test_a_moodle_export_is_marked(tmp_path, write):
    right = answered("02", answer_2_3=RIGHT_2_3, answer_2_2=SCRIPT)
    wrong = answered("02", answer_2_3=WRONG_2_3, test_2_3="pass")
    raising = answered("02", answer_2_3=f"def beliefs(*_): raise OSError('{SCRIPT}')")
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
    assert path.read_bytes().startswith(b"\xef\xbb\xbfstudent,")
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
    assert rows["2"]["notes"] == "2.3: The prior masses have not been used."
    assert rows["4"]["notes"] == "no notebook was found, only scan.pdf. not handed in: 02"

    pages = {page.name: page.read_text("utf-8") for page in (tmp_path / "feedback-2").iterdir()}
    assert set(pages) == {"=Eve _b__3.html", "Wei Li_1.html", "Wei Li_2.html", "Zoë_4.html"}
    assert "The prior masses have not been used." in pages["Wei Li_2.html"]
    assert "&lt;script&gt;" in pages["=Eve _b__3.html"]
    assert not any("llrs.max()" in page or "Solution" in page for page in pages.values())
    answers = (tmp_path / "written-answers-2.html").read_text("utf-8")
    assert re.search(r"<h3>Wei Li \(1\)</h3>\s*<div[^>]*><p>&lt;script&gt;", answers)
    assert "As typed</summary><pre>&lt;script&gt;alert(1)&lt;/script&gt;</pre>" in answers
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
    second = CURRENT[1]
    without_numpy = second._replace(cells=[cell for cell in second.cells if cell.grade_id])
    monkeypatch.setattr(marking, "current_chapters", lambda: [without_numpy])
    in_folder(tmp_path, {"ada/a.ipynb": answered("02", answer_2_3=RIGHT_2_3)})
    assert main([str(tmp_path)]) == 2
    assert "the model solution for `beliefs`" in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["ada"]


def test_the_sandbox_runs_a_whole_chapter(tmp_path):
    """Its simulations and plots too, since an answer may use what they leave behind."""
    cells = [
        cell._replace(source=cell.source.replace("100_000", "2_000")) for cell in CURRENT[0].cells
    ]
    with fresh_interpreter(Files(tmp_path)) as interpreter:
        failures = [interpreter.run(cell.source, 300) for cell in cells if cell.kind == "code"]
    assert [failure for failure in failures if failure] == []


def test_no_two_students_share_a_page():
    students = [Student(name) for name in ["ada", "Ada", "a/b", "a:b", "..", "", "é" * 300]]
    pages = feedback.student_pages([Marks(student) for student in students], [])
    assert len({name.casefold() for name in pages}) == len(students)
    assert all("/" not in name and name[0] != "." and len(name.encode()) < 255 for name in pages)
