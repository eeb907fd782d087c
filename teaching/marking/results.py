"""Saves the marks and the pages. They appear only when all are whole, and replace nothing."""

import tempfile
from pathlib import Path

from wsnlib.base.checks import InputError, logger
from wsnlib.base.disk import write_whole

from . import feedback, mark_sheet
from .mark_sheet import Marks
from .model_chapters import ModelChapter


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


def _assigned(class_marks: list[Marks]) -> list[ModelChapter]:
    """The chapters in which anyone has answered anything, each in its most common edition."""
    assigned = []
    untouched = []
    for number in sorted({number for marks in class_marks for number in marks.chapters}):
        in_use = [marks.chapters[number] for marks in class_marks if number in marks.chapters]
        most_common = max(in_use, key=in_use.count)
        if any(number in marks.attempted for marks in class_marks):
            assigned.append(most_common)
        else:
            untouched.append(most_common.name)
    if untouched:
        logger.warning("not marked, since nobody answered anything there: %s", ", ".join(untouched))
    return assigned


def write_results(class_marks: list[Marks], drafts: Path, folder: Path) -> Path:
    """Write all into `drafts`, and only then move it into `folder`. Return the marks' path."""
    assigned = _assigned(class_marks)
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


def drafts_folder(folder: Path) -> tempfile.TemporaryDirectory[str]:
    """It is made before marking begins, so that no hour is spent on marks that cannot be saved."""
    try:
        return tempfile.TemporaryDirectory(prefix=".marks-", dir=folder)
    except OSError as error:
        raise InputError(
            f"{folder}: the marks cannot be written there ({error.strerror})"
        ) from None
