"""`make marks`: from a class's handed-in work to marks.csv and the pages of feedback.

Marking runs the students' code. Start with `mark`, at the end of this file, and then read the
modules in this order, which follows a student's work from the upload to the marks.

archives          lists folders and zip files, and unpacks them within limits
hand_ins          tells from the files' names who handed in what
student_notebook  reads a notebook: its cells, and which chapter it is
written_answers   finds what the student wrote below each question
student_work      unpacks one student's files, and picks the notebooks that count
examiner          tests one function in a notebook, with the help of the next two
needed_cells      finds the cells on which the function depends
marking_kernel    runs them in a Jupyter kernel that may hang or crash
mark_sheet        holds the marks, and lays out marks.csv
rendering         shows a student's cell as HTML, with its formulas and pictures
feedback          lays out the students' pages, and the lecturer's page of written answers

The command itself is `commands.marking`. `course.nbgrader_course` marks with `examiner` too.
"""

import tempfile
from contextlib import ExitStack
from pathlib import Path

from wsnlib.base.checks import InputError, logger
from wsnlib.base.disk import write_whole
from wsnlib.study import params

from ..editions import Exercise
from . import feedback, mark_sheet
from .examiner import Verdict, examine, sentences
from .hand_ins import Student, Upload, uploads_by_student
from .mark_sheet import Marks
from .student_notebook import Cell, ModelChapter, read_chapter
from .student_work import Notebook, gather
from .written_answers import is_attempted, written_answer


def _scratch_folder() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="wsnlib-marking-", ignore_cleanup_errors=True)


def _best_verdict(notebooks: list[Notebook], function: str, seconds: float) -> Verdict:
    """Where nothing shows which of several notebooks is the final one, any right answer counts."""
    reasons = []
    for notebook in notebooks:
        verdict = examine(notebook.cells, function, notebook.folder, seconds)
        if verdict.passed or len(notebooks) == 1:
            return verdict
        reasons.append(f"In {notebook.name}: {verdict.reason}")
    return Verdict(passed=False, reason=sentences(reasons))


def _mark_model_solutions(chapter: ModelChapter, seconds: float) -> None:
    """If these fail, the fault is this computer's, and no student's zero would mean anything."""
    for function in chapter.functions:
        with _scratch_folder() as scratch:
            verdict = examine(chapter.cells, function, Path(scratch), seconds)
        if not verdict.passed:
            raise InputError(
                f"no marks were written, because the model solution for `{function}` in "
                f"{chapter.name} does not earn its points on this computer: {verdict.reason}"
            )


def _all_written(notebooks: list[Notebook], exercise: Exercise) -> list[tuple[Cell, ...]]:
    """An answer that the lecturer marks. If a student's notebooks differ, all are shown."""
    answers = [written_answer(notebook.cells, exercise) for notebook in notebooks]
    return list(dict.fromkeys(filter(None, answers)))


def _mark_chapter(
    marks: Marks, chapter: ModelChapter, notebooks: list[Notebook], seconds: float
) -> None:
    """Each function has a kernel to itself, so that one which crashes costs no other."""
    marks.chapters.add(chapter.name)
    for exercise in chapter.exercises:
        if exercise.function:
            marks.verdicts[exercise.number] = _best_verdict(notebooks, exercise.function, seconds)
        else:
            marks.written[exercise.number] = _all_written(notebooks, exercise)
        has_answer = any(is_attempted(notebook.cells, exercise) for notebook in notebooks)
        if has_answer or marks.verdict(exercise).passed:
            marks.attempted.add(chapter.name)
    if len(notebooks) > 1:
        names = ", ".join(notebook.name for notebook in notebooks)
        marks.notes.append(f"{chapter.name} came in several versions, and the best counts: {names}")


def _mark_class(
    uploads: dict[Student, list[Upload]], course: list[ModelChapter], seconds: float
) -> list[Marks]:
    class_marks = []
    proven = set()  # the chapters whose model solutions have earned their points
    for student, files in uploads.items():
        with _scratch_folder() as scratch:
            work = gather(files, Path(scratch), course)
            marks = Marks(student, notes=work.notes)
            for chapter in course:
                if chapter.name not in work.notebooks:
                    continue
                if chapter.name not in proven:
                    _mark_model_solutions(chapter, seconds)
                    proven.add(chapter.name)
                _mark_chapter(marks, chapter, work.notebooks[chapter.name], seconds)
        class_marks.append(marks)
        print(f"{student.name}: {marks.total(course)} automatic points", flush=True)
    return class_marks


def _free_paths(folder: Path) -> list[Path]:
    """Where the feedback, the written answers and the marks go. All three get the same number."""
    number = 1
    while True:
        ending = f"-{number}" if number > 1 else ""
        names = [f"feedback{ending}", f"written-answers{ending}.html", f"marks{ending}.csv"]
        paths = [folder / name for name in names]
        if not any(path.exists() or path.is_symlink() for path in paths):
            return paths
        number += 1


def _assigned(class_marks: list[Marks], course: list[ModelChapter]) -> list[ModelChapter]:
    """A chapter in which nobody has answered anything is taken not to have been assigned."""
    handed_in = set[str]().union(*(marks.chapters for marks in class_marks))
    attempted = set[str]().union(*(marks.attempted for marks in class_marks))
    untouched = sorted(handed_in - attempted)
    if untouched:
        logger.warning("not marked, since nobody answered anything there: %s", ", ".join(untouched))
    return [chapter for chapter in course if chapter.name in attempted]


def _write_results(
    class_marks: list[Marks], course: list[ModelChapter], drafts: Path, folder: Path
) -> Path:
    """Write all into `drafts`, and only then move it into `folder`. Return the marks' path."""
    assigned = _assigned(class_marks, course)
    pages = drafts / "feedback"
    pages.mkdir()
    for name, page in feedback.student_pages(class_marks, assigned).items():
        write_whole(pages / name, page)
    answers = drafts / "answers.html"
    write_whole(answers, feedback.written_answers_page(class_marks, assigned))
    sheet = drafts / "marks.csv"
    write_whole(sheet, mark_sheet.as_csv(class_marks, assigned))

    paths = _free_paths(folder)
    for draft, path in zip([pages, answers, sheet], paths, strict=True):
        draft.rename(path)
    return paths[-1]


def _drafts_folder(folder: Path) -> tempfile.TemporaryDirectory[str]:
    """It is made before marking begins, so that no hour is spent on marks that cannot be saved."""
    try:
        return tempfile.TemporaryDirectory(prefix=".marks-", dir=folder)
    except OSError as error:
        raise InputError(
            f"{folder}: the marks cannot be written there ({error.strerror})"
        ) from None


def mark(folder: Path, seconds: int = 60) -> Path:
    """Mark the class's work in a folder or a zip file, and return the path of the marks.

    The results go into the folder, or beside the zip file, and replace nothing. A cell that takes
    longer than `seconds` is interrupted.
    """
    course = [read_chapter(path) for path in params.notebooks()]
    results_folder = folder if folder.is_dir() else folder.parent
    with ExitStack() as stack:
        uploads = uploads_by_student(folder, [chapter.name for chapter in course], stack)
        drafts = Path(stack.enter_context(_drafts_folder(results_folder)))
        class_marks = _mark_class(uploads, course, seconds)
        return _write_results(class_marks, course, drafts, results_folder)
