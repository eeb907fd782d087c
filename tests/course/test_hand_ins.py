"""A class as it really arrives: who handed in what. No student's code is run here."""

import json
import os
import zipfile
from contextlib import ExitStack

import pytest
from classroom import COURSE, answered, cell_with, handed_out, in_folder, zipped
from hypothesis import given, settings
from hypothesis import strategies as st

from teaching.marking import archives
from teaching.marking.hand_ins import uploads_by_student
from teaching.marking.model_chapters import recognise
from teaching.marking.student_notebook import cells_of
from teaching.marking.student_work import gather
from teaching.marking.written_answers import written_answer
from wsnlib.base.checks import InputError

NAMES = [chapter.name for chapter in COURSE]
SECOND = COURSE[1]
NOTEBOOK = answered("02")
IN_ZIP = zipped({"work/02_known_power.ipynb": NOTEBOOK, "__MACOSX/work/._02.ipynb": b"junk"})

MOODLE = {
    "Zoë Müller_101_assignsubmission_file/02_known_power.ipynb": NOTEBOOK,
    "Wei Li_102_assignsubmission_file_/work.zip": IN_ZIP,
    "Wei Li_103_assignsubmission_file/mine.IPYNB": NOTEBOOK,
    "Wei Li_103_assignsubmission_onlinetext/onlinetext.html": b"see my file",
    "O_Neil 2nd_104_assignsubmission_file_02_known_power.ipynb": NOTEBOOK,
}
MOODLE_STUDENTS = [
    ("O_Neil 2nd", "104"),
    ("Wei Li", "102"),
    ("Wei Li", "103"),
    ("Zoë Müller", "101"),
]
CANVAS = {
    "liwei_11_901_02_known_power.ipynb": NOTEBOOK,
    "liwei_LATE_12_902_02_known_power-1.ipynb": NOTEBOOK,
    "o_neil_13_903_2024_12_24.zip": IN_ZIP,
    "_14_904_homework.ipynb.json": NOTEBOOK,
}
CANVAS_STUDENTS = [("", "14"), ("liwei", "11"), ("liwei", "12"), ("o_neil", "13")]
BY_HAND = {
    "ada/hw_2024_1_final.ipynb": NOTEBOOK,
    "bob_02_known_power (1).ipynb": NOTEBOOK,
    "cy.zip": IN_ZIP,
    "dee_2024_10_over_time.ipynb": NOTEBOOK,
}
BY_HAND_STUDENTS = [("ada", ""), ("bob", ""), ("cy", ""), ("dee_2024", "")]


def gathered(handed_in, scratch):
    """Each student's work."""
    with ExitStack() as stack:
        uploads = uploads_by_student(handed_in, NAMES, stack)
        return {
            student: gather(files, scratch / str(number), COURSE)
            for number, (student, files) in enumerate(uploads.items())
        }


def work_of_one(tmp_path, files):
    (work,) = gathered(in_folder(tmp_path / "class", files), tmp_path / "scratch").values()
    return work


def wrapped(files):
    return {f"week 1/{name}": content for name, content in files.items()}


@pytest.mark.parametrize(
    ("files", "students"),
    [(MOODLE, MOODLE_STUDENTS), (CANVAS, CANVAS_STUDENTS), (BY_HAND, BY_HAND_STUDENTS)],
)
def test_every_student_is_found_in_a_folder_and_in_a_zip_file(files, students, tmp_path, write):
    forms = [
        in_folder(tmp_path / "folder", files),
        write("export.zip", zipped(files)),
        write("wrapped.zip", zipped(wrapped(files))),
    ]
    if files is not BY_HAND:
        forms.append(in_folder(tmp_path / "holds zip", {"export.zip": zipped(files)}))
        forms.append(in_folder(tmp_path / "holds folder", wrapped(files)))
        forms.append(in_folder(tmp_path / "both", {"export.zip": zipped(files), **wrapped(files)}))
    for handed_in in forms:
        work = gathered(handed_in, tmp_path / "scratch")
        assert list(work) == students
        assert all(len(each.notebooks[SECOND.number]) == 1 for each in work.values())


def test_earlier_marks_and_the_lecturers_lists_are_no_students(tmp_path, caplog):
    earlier = ["marks.csv", "marks-2.csv", "feedback/ada.html", "written-answers-2.html"]
    files = dict.fromkeys([*earlier, "class list.xlsx", ".DS_Store"], b"")
    assert work_of_one(tmp_path, files | {"ada/a.ipynb": NOTEBOOK}).notes == []
    assert "class list.xlsx is left out" in caplog.text


@pytest.mark.parametrize(
    "name", ["ada.pdf", "ada/a.pdf", "ada_1_2_a.pdf", "Ada_1_assignsubmission_file/a.pdf"]
)
def test_a_student_with_only_a_pdf_is_found(name, tmp_path):
    (note,) = work_of_one(tmp_path, {name: b"%PDF"}).notes
    assert note.startswith("no notebook was found, only")


def test_dots_in_names_hide_no_student(tmp_path, write):
    files = {
        ". Suharto_1_assignsubmission_file/a.ipynb": NOTEBOOK,
        "Ada_2_assignsubmission_file/.ipynb_checkpoints/a.ipynb": NOTEBOOK,
    }
    for handed_in in write("export.zip", zipped(files)), in_folder(tmp_path / "class", files):
        suharto, ada = gathered(handed_in, tmp_path / "scratch").values()
        assert suharto.notebooks
        assert ada.notes == ["no notebook was found"]


def test_only_ten_versions_of_a_chapter_are_marked(tmp_path):
    files = {f"ada/{n}.ipynb": answered("02", answer_2_3=str(n)) for n in range(11)}
    work = work_of_one(tmp_path, files)
    assert len(work.notebooks[SECOND.number]) == 10
    assert work.notes == ["not marked, past 10 versions of a chapter: ada/10.ipynb"]


def test_a_resubmission_replaces_the_original(tmp_path):
    work = work_of_one(
        tmp_path,
        {
            "ada_1_99_hw.ipynb": answered("02", answer_2_3="first"),
            "ada_LATE_1_100_hw-1.ipynb": answered("02", answer_2_3="second"),
            "ada_1_98_helper.py": b"first, and longer",
            "ada_LATE_1_101_helper-1.py": b"second",
        },
    )
    (notebook,) = work.notebooks[SECOND.number]
    assert notebook.name == "hw-1.ipynb"
    assert (notebook.files.root / "helper.py").read_text() == "second"
    assert work.notes == ["hw.ipynb was not marked, for it was resubmitted", "handed in late"]


def with_flags(archive, flags):
    """A zip file of one member, with that member's flags set."""
    content = bytearray(archive)
    for header, offset in (b"PK\x03\x04", 6), (b"PK\x01\x02", 8):
        start = content.rindex(header) + offset
        content[start : start + 2] = flags.to_bytes(2, "little")
    return bytes(content)


def nested(depth):
    content = zipped({"a.ipynb": NOTEBOOK})
    for _ in range(depth - 1):
        content = zipped({"inner.zip": content})
    return content


ONE_FILE = zipped({"a.ipynb": NOTEBOOK})
FAULTY_ZIPS = {
    "not a zip file": ONE_FILE[:1000],
    "it is damaged:": ONE_FILE[:500] + bytes(100) + ONE_FILE[600:],
    "encrypted": with_flags(ONE_FILE, 0x1),
    "is damaged, or": zipped({"é.ipynb": NOTEBOOK}).replace("é".encode(), b"\xff\xfe"),
    "unusual method": zipped({"a.ipynb": NOTEBOOK}, zipfile.ZIP_BZIP2),
    "3 zip files": nested(4),
    "leads out": zipped({"../../../../a.ipynb": NOTEBOOK, "..\\..\\b.ipynb": NOTEBOOK}),
    "folders deep": zipped({"a/" * 3000 + "a.ipynb": NOTEBOOK}),
    "cannot be copied": zipped({"a" * 300 + ".ipynb": NOTEBOOK}),
    "cannot be read as a notebook": zipped({"a.ipynb": b'{"cells": [1]}'}),
}


@pytest.mark.parametrize("reason", FAULTY_ZIPS)
def test_a_faulty_zip_file_costs_that_student_alone(reason, tmp_path, write):
    export = write("export.zip", zipped({"ada_1_2_a.zip": FAULTY_ZIPS[reason], **CANVAS}))
    scratch = tmp_path / "a" / "b" / "scratch"
    work = gathered(export, scratch)
    ada = work.pop(("ada", "1"))
    assert not ada.notebooks
    assert reason in ada.notes[0]
    assert all(each.notebooks for each in work.values())
    outside = [path for path in tmp_path.rglob("*") if scratch not in path.parents]
    assert [path for path in outside if path.is_file()] == [export]


def test_the_limits_leave_room_for_the_notebook(tmp_path, monkeypatch):
    monkeypatch.setattr(archives, "_MAX_BYTES", 3 * len(NOTEBOOK))
    monkeypatch.setattr(archives, "MAX_FILES", 6)
    files = {f"{number}.png": b"" for number in range(20)}
    files |= {"big.ipynb": bytes(10 * len(NOTEBOOK)), "small.ipynb": NOTEBOOK}
    work = work_of_one(tmp_path, {"ada.zip": zipped(files)})
    assert work.notebooks
    assert "MB for each student: ada.zip/big.ipynb" in work.notes[0]
    assert "6 files for each student" in work.notes[1]
    assert len(list((tmp_path / "scratch").rglob("*.png"))) == 4


def test_a_link_among_a_students_files_is_not_followed(tmp_path, write):
    in_folder(tmp_path / "class", {"ada/a.ipynb": NOTEBOOK})
    (tmp_path / "class" / "ada" / "data.txt").symlink_to(write("private.txt", "private"))
    work = work_of_one(tmp_path, {})
    assert work.notes == ["left out, because it is a link, or not an ordinary file: ada/data.txt"]
    assert not list((tmp_path / "scratch").rglob("data.txt"))


def test_zip_files_are_opened_to_the_stated_depth(tmp_path):
    assert work_of_one(tmp_path, {"ada.zip": nested(3)}).notebooks


@settings(max_examples=40)
@given(st.lists(st.sampled_from(["..", ".", "", "/", "\\", "C:", "a", "é"]), max_size=6))
def test_no_path_in_a_zip_file_leaves_the_scratch_folder(tmp_path, pieces):
    handed_in = tmp_path / "class"
    in_folder(handed_in, {"ada.zip": zipped({"/".join([*pieces, "a.ipynb"]): NOTEBOOK})})
    scratch = tmp_path / "1" / "2" / "3" / "4" / "5" / "6"
    gathered(handed_in, scratch)
    assert all(scratch in path.parents for path in tmp_path.rglob("*.ipynb"))


def test_names_in_odd_encodings(tmp_path, write):
    unflagged = with_flags(zipped({"Zoë_1_assignsubmission_file/a.ipynb": NOTEBOOK}), 0)
    assert list(gathered(write("a.zip", unflagged), tmp_path / "scratch")) == [("Zoë", "1")]
    files = {"Zoe\u0308/a.ipynb": NOTEBOOK, "Zo\u00eb_01_model.ipynb": NOTEBOOK}
    assert list(gathered(in_folder(tmp_path / "b", files), tmp_path / "scratch")) == [("Zoë", "")]
    latin = in_folder(tmp_path / "c", {os.fsdecode(b"Zo\xeb/a.ipynb"): NOTEBOOK})
    assert list(gathered(latin, tmp_path / "scratch")) == [("Zo?", "")]


def test_what_is_no_class_is_refused(tmp_path, write):
    (tmp_path / "empty").mkdir()
    refusals = {
        tmp_path / "absent": "must be a folder",
        tmp_path / "empty": "holds no handed-in work",
        write("cut.zip", ONE_FILE[:1000]): "damaged",
    }
    for handed_in, words in refusals.items():
        with pytest.raises(InputError, match=f"': .*{words}"):
            gathered(handed_in, tmp_path / "scratch")


def test_a_chapter_is_recognised_by_whichever_sign_is_left():
    cells = cells_of(handed_out("02"))
    without_metadata = [cell._replace(grade_id="") for cell in cells]
    without_check = [cell for cell in without_metadata if "check(beliefs)" not in cell.source]
    for remains in cells, without_metadata:
        assert recognise(remains, "01_model.ipynb", COURSE) == [SECOND]
    assert recognise(without_check[:1], "hw.ipynb", COURSE) == [SECOND]
    assert recognise(without_check[1:], "hw.ipynb", COURSE) == [SECOND]
    assert recognise([], "ada_02_known_power.ipynb", COURSE) == [SECOND]
    assert recognise([], "hw.ipynb", COURSE) == []


def test_a_written_answer_may_spread_over_cells():
    predict, derive, _ = SECOND.exercises[:3]
    notebook = json.loads(answered("02", answer_2_2="*Your answer:* (a) is plain."))
    place = notebook["cells"].index(cell_with(notebook, "answer_2_2"))
    notebook["cells"][place - 1]["source"].append("\nI begin here.")
    added = {"cell_type": "code", "source": "print(2)", "outputs": [{"text": ["2\n"]}]}
    notebook["cells"].insert(place + 1, added)
    cells = cells_of(notebook)
    assert written_answer(cells, predict) == ()
    written = [(cell.source, cell.printed.strip()) for cell in written_answer(cells, derive)]
    assert written == [("I begin here.", ""), ("(a) is plain.", ""), ("print(2)", "2")]
