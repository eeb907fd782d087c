"""Notebooks that an earlier version handed out are marked by the exercises that they hold."""

import io
import json
import subprocess
import sys
import tarfile

import nbformat
import pytest
from classroom import COURSE, answered, cell_with, in_folder, rows_of

import wsnlib
from teaching import ROOT, editions, marking, records
from teaching.marking.model_chapters import recognise
from teaching.marking.student_notebook import cells_of
from teaching.marking.written_answers import is_attempted
from teaching.publish import committed
from wsnlib.course.problems import RECORD, problems
from wsnlib.course.race import RACES

# Each release's commit, and the module with which it wrote a hand-out.
RELEASES = {"3603fa3": "wsnlib.commands.editions", "10439f1": "wsnlib.course.editions"}
HAND_OUT = """
import glob, json, {0} as editions
paths = glob.glob("notebooks/*.ipynb")
print(json.dumps({{path: editions.student_edition(editions.read(path)) for path in paths}}))
"""


@pytest.fixture(scope="module", params=RELEASES)
def release(request, tmp_path_factory):
    """For each chapter's number: the hand-out that a release wrote, and its own exercises."""
    folder = tmp_path_factory.mktemp("release")
    command = ["git", "archive", request.param, "wsnlib", "params", "notebooks"]
    archive = subprocess.run(command, cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip("this copy has no history")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extraction_filter = lambda member, _: member
        files.extractall(folder)
    command = [sys.executable, "-c", HAND_OUT.format(RELEASES[request.param])]
    chapters = {}
    for name, text in json.loads(subprocess.check_output(command, cwd=folder)).items():
        path = folder / name
        exercises = editions.exercises(editions.read(path))
        chapters[path.name.partition("_")[0]] = text, exercises
    return chapters


def test_the_record_of_this_version_is_up_to_date():
    recorded = json.loads((records.RELEASED / f"{wsnlib.__version__}.json").read_bytes())
    assert recorded == records.exercise_cells(committed()), "run python -m teaching.records"


def test_every_function_that_was_ever_set_keeps_its_check_and_its_chapter():
    homes = {(name, chapter.number) for chapter in COURSE for name in chapter.functions}
    assert sorted(name for name, _ in homes) == sorted([*problems(), *RACES])


def test_renewing_the_record_keeps_a_problem_whose_formulas_are_gone(write, monkeypatch):
    copy = write("problems.json", RECORD.read_bytes())
    monkeypatch.setattr(records, "RECORD", copy)
    monkeypatch.setattr(records, "RELEASED", copy.parent)
    records.renew()
    renewed = json.loads(copy.read_bytes())["problems"]
    assert "posterior" not in records.RECIPES
    assert renewed["posterior"] == json.loads(RECORD.read_bytes())["problems"]["posterior"]


@pytest.mark.slow
def test_an_old_hand_out_is_matched_with_its_own_exercises(release):
    for text, exercises in release.values():
        if not exercises:
            continue
        cells = cells_of(json.loads(text))
        without_metadata = [cell._replace(grade_id="") for cell in cells]
        for remains in cells, without_metadata:
            (chapter,) = recognise(remains, "work.ipynb", COURSE)
            for ours, theirs in zip(chapter.exercises, exercises, strict=True):
                words = theirs.question.source.split()
                assert ours.question.source.split()[: len(words)] == words
                assert ours.function == theirs.function
            assert not any(is_attempted(remains, exercise) for exercise in chapter.exercises)


def solved(text, exercises):
    notebook = json.loads(text)
    for exercise in exercises:
        cell_with(notebook, exercise.grade_id("answer"))["source"] = exercise.solution.source
    return json.dumps(notebook).encode()


@pytest.mark.slow
def test_old_answers_earn_their_points_beside_new_ones(release, tmp_path, monkeypatch):
    monkeypatch.setattr(marking, "_mark_model_solutions", lambda *_: None)  # to save time
    files = {f"old/{number}.ipynb": solved(*release[number]) for number in ["01", "02", "06"]}
    files["new/01.ipynb"] = answered("01", answer_1_2="The new answer")
    files["marks.csv"] = b"student,automatic,notes\nold,3,\n"
    new, old = rows_of(marking.mark(in_folder(tmp_path, files)))
    assert (old["automatic"], old["2.3 (of 3)"], old["6.4 (of 4)"]) == ("13", "3", "4")
    assert (new["automatic"], new["2.3 (of 3)"], new["6.4 (of 4)"]) == ("0", "0", "0")
    assert (tmp_path / "marks.csv").read_bytes() == files["marks.csv"]

    page = (tmp_path / "written-answers-2.html").read_text("utf-8")
    sections = [part for part in page.split("<h2") if "Exercise 1.2</h2>" in part]
    assert [("<h3>new" in part, "<h3>old" in part) for part in sections] == [
        (True, False),
        (False, True),
    ]
    assert "does not fade" in sections[0] and "does not fade" not in sections[1]


def test_an_exercise_or_a_chapter_that_has_gone_is_still_marked(tmp_path, monkeypatch):
    notebooks = committed()
    old = {name: nbformat.from_dict(notebooks[name]) for name in ["01_model", "04_bsc"]}
    gone = editions.exercises(old["01_model"])[1:]
    shorter = nbformat.from_dict(old["01_model"])
    for exercise in gone:
        for cell in filter(None, [exercise.question, exercise.solution, exercise.check]):
            shorter.cells.remove(cell)
    nbformat.write(shorter, tmp_path / "01_model.ipynb")
    files = {
        "ada/a.ipynb": answered("01", answer_1_2="An answer"),
        "ada/b.ipynb": answered("04", answer_4_2="Another"),
        "bob/a.ipynb": editions.student_edition(shorter).encode(),
    }
    monkeypatch.setattr("wsnlib.study.params.notebooks", lambda: [tmp_path / "01_model.ipynb"])
    monkeypatch.setattr(marking, "examine", lambda *_, **__: marking.Verdict(passed=True))
    ada, bob = rows_of(marking.mark(in_folder(tmp_path / "class", files)))
    assert (ada["1.3 (of 3)"], ada["4.3 (of 3)"]) == ("3", "3")
    assert (bob["1.3 (of 3)"], bob["4.3 (of 3)"]) == ("", "0")
    page = (tmp_path / "class" / "written-answers.html").read_text("utf-8")
    assert "An answer" in page and "Another" in page
