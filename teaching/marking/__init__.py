"""`make marks`: from a class's handed-in work to marks.csv and the pages of feedback.

Start with `mark`, at the end of this file, and then read the modules in this order, which follows a
student's work from the upload to the marks.

archives          lists folders and zip files, and unpacks them within limits
hand_ins          tells from the files' names who handed in what
student_notebook  reads a notebook's cells
model_chapters    tells which chapter it is, and from which version
written_answers   finds what the student wrote below each question
student_work      unpacks one student's files, and picks the notebooks that count
examiner          tests one function in a notebook, with the help of the next four
interpreter       starts a Python for the student's code, and survives its hangs and crashes
sandbox           says what that Python may see
confine           makes Linux enforce it
cell_runner       runs the cells inside the sandbox
mark_sheet        holds the marks, and lays out marks.csv
rendering         shows a student's cell as HTML, with its formulas and pictures
feedback          lays out the students' pages, and the lecturer's page of written answers
results           saves the marks and the pages

The command itself is `__main__`. `teaching.nbgrader_course` marks with `examiner` too.
"""

import tempfile
from contextlib import ExitStack
from pathlib import Path

from wsnlib.base.checks import InputError

from ..editions import Exercise
from .examiner import Verdict, examine, sentences
from .hand_ins import Student, Upload, uploads_by_student
from .interpreter import Files
from .mark_sheet import Marks
from .model_chapters import ModelChapter, current_chapters, recorded_chapters
from .results import drafts_folder, write_results
from .sandbox import require_sandbox
from .student_notebook import Cell
from .student_work import Notebook, gather
from .written_answers import is_attempted, written_answer


def _scratch_folder() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="wsnlib-marking-", ignore_cleanup_errors=True)


def _best_verdict(notebooks: list[Notebook], exercise: Exercise, seconds: float) -> Verdict:
    """Where nothing shows which of several notebooks is the final one, any right answer counts."""
    assert exercise.function
    reasons = []
    for notebook in notebooks:
        attempted = is_attempted(notebook.cells, exercise)
        verdict = examine(
            notebook.cells, exercise.function, notebook.files, seconds, attempted=attempted
        )
        if verdict.passed or len(notebooks) == 1:
            return verdict
        reasons.append(f"In {notebook.name}: {verdict.reason}")
    return Verdict(passed=False, reason=sentences(reasons))


def _mark_model_solutions(chapter: ModelChapter, seconds: float) -> None:
    """If these fail, the fault is this computer's, and no student's zero would mean anything."""
    for function in chapter.functions:
        with _scratch_folder() as scratch:
            verdict = examine(chapter.cells, function, Files(Path(scratch)), seconds)
        if not verdict.passed:
            raise InputError(
                f"no marks were written, because the model solution for `{function}` in "
                f"{chapter.name} does not earn its points on this computer: {verdict.reason}"
            )


def _all_written(notebooks: list[Notebook], exercise: Exercise) -> list[tuple[Cell, ...]]:
    """An answer that the lecturer marks. If a student's notebooks differ, all are shown."""
    answers = [written_answer(notebook.cells, exercise) for notebook in notebooks]
    distinct = dict.fromkeys(answers)
    return [answer for answer in distinct if answer]


def _edition(notebooks: list[Notebook]) -> ModelChapter:
    """If a student's notebooks come from different editions, that with the most answers counts."""

    def answers(notebook: Notebook) -> int:
        return sum(
            is_attempted(notebook.cells, exercise) for exercise in notebook.chapter.exercises
        )

    return max(notebooks, key=answers).chapter


def _mark_chapter(marks: Marks, notebooks: list[Notebook], seconds: float) -> None:
    """Each function has an interpreter to itself, so that one which crashes costs no other."""
    chapter = _edition(notebooks)
    marks.chapters[chapter.number] = chapter
    for exercise in chapter.exercises:
        if exercise.function:
            marks.verdicts[exercise.number] = _best_verdict(notebooks, exercise, seconds)
        else:
            marks.written[exercise.number] = _all_written(notebooks, exercise)
        has_answer = any(is_attempted(notebook.cells, exercise) for notebook in notebooks)
        if has_answer or marks.verdict(exercise).passed:
            marks.attempted.add(chapter.number)
    if len(notebooks) > 1:
        names = ", ".join(notebook.name for notebook in notebooks)
        marks.notes.append(f"{chapter.name} came in several versions, and the best counts: {names}")


def _mark_class(
    uploads: dict[Student, list[Upload]],
    current: list[ModelChapter],
    course: list[ModelChapter],
    seconds: float,
) -> list[Marks]:
    """Mark each student by the editions in `course`.

    When a chapter first turns up, the model solutions of its `current` edition are tried.
    """
    class_marks = []
    untried = {chapter.number: chapter for chapter in current}
    for student, files in uploads.items():
        with _scratch_folder() as scratch:
            work = gather(files, Path(scratch), course)
            marks = Marks(student, notes=work.notes)
            for number in sorted(work.notebooks):
                if number in untried:
                    _mark_model_solutions(untried.pop(number), seconds)
                _mark_chapter(marks, work.notebooks[number], seconds)
        class_marks.append(marks)
        total = marks.total(list(marks.chapters.values()))
        print(f"{student.name}: {total} automatic points", flush=True)
    return class_marks


def mark(folder: Path, seconds: int = 60) -> Path:
    """Mark the class's work in a folder or a zip file, and return the path of the marks.

    The results go into the folder, or beside the zip file, and replace nothing. A cell that takes
    longer than `seconds` is interrupted.
    """
    require_sandbox()
    current = current_chapters()
    course = current + recorded_chapters()
    results_folder = folder if folder.is_dir() else folder.parent
    with ExitStack() as stack:
        uploads = uploads_by_student(folder, sorted({chapter.name for chapter in course}), stack)
        drafts = Path(stack.enter_context(drafts_folder(results_folder)))
        class_marks = _mark_class(uploads, current, course, seconds)
        return write_results(class_marks, drafts, results_folder)
