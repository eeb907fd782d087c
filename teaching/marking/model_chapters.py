"""The chapters as they were handed out, and which of them a student's notebook is.

A class may get its notebooks from one version and be marked with the next, in which exercises have
changed or gone. A chapter therefore has several *editions*, and a notebook is marked by the one
that it was made from. Students rename files and delete cells, and editors drop metadata, so no
single sign is relied on.
"""

from difflib import SequenceMatcher
from itertools import compress, product
from typing import Any, NamedTuple

from .. import editions, records
from ..editions import QUESTION, Exercise
from ..publish import committed
from .student_notebook import Cell, calls_check, cells_of


class ModelChapter(NamedTuple):
    """One edition of a chapter, with the model solutions in the places of the answers."""

    name: str  # such as 01_model
    cells: list[Cell]  # a recorded edition has only those of its exercises
    exercises: list[Exercise]

    @property
    def number(self) -> str:
        """What a chapter's editions have in common, such as 01 or 06b."""
        return self.name.partition("_")[0]

    @property
    def functions(self) -> list[str]:
        return [exercise.function for exercise in self.exercises if exercise.function]


def _model_chapter(name: str, notebook: Any) -> ModelChapter:
    notebook = editions.with_points(notebook)
    return ModelChapter(name, cells_of(notebook), editions.exercises(notebook))


def current_chapters() -> list[ModelChapter]:
    """The study's notebooks as they now stand."""
    return [_model_chapter(name, notebook) for name, notebook in committed().items()]


def recorded_chapters() -> list[ModelChapter]:
    """The chapters of every recorded version, newest first."""
    return [
        _model_chapter(name, notebook)
        for release in records.releases()
        for name, notebook in release.items()
    ]


def _defines(cell: Cell, function: str) -> bool:
    return f"def {function}(" in cell.source


def _signs(chapter: ModelChapter, cells: list[Cell], file_name: str) -> list[bool]:
    """Which signs of this chapter a notebook shows, from the strongest to the weakest."""
    grade_ids = {cell.grade_id for cell in chapter.cells if cell.grade_id}
    pairs = list(product(cells, chapter.functions))
    has_grade_id = any(cell.grade_id in grade_ids for cell in cells)
    has_check = any(calls_check(cell, function) for cell, function in pairs)
    title = f"# {chapter.number.lstrip('0')}. "
    has_title = any(cell.source.startswith(title) for cell in cells[:1])
    has_function = any(_defines(cell, function) for cell, function in pairs)
    return [has_grade_id or has_check, chapter.name in file_name, has_title, has_function]


def _question_likeness(exercise: Exercise, cells: list[Cell]) -> float:
    """From 0 to 1: how closely the notebook's question with this number has the same words."""
    words = exercise.question.source.split()
    for cell in cells:
        title = QUESTION.match(cell.source)
        if title and title["number"] == exercise.number:
            question = cell.source.split()[: len(words)]  # an answer may follow in the same cell
            return SequenceMatcher(None, words, question, autojunk=False).ratio()
    return 0


def _likeness(chapter: ModelChapter, cells: list[Cell]) -> tuple[int, float, int]:
    """How well an edition fits: by its functions, then its questions, and then its starter code."""
    functions = sum(
        any(calls_check(cell, function) or _defines(cell, function) for cell in cells)
        for function in chapter.functions
    )
    # A question that the notebook lacks, or that asks something else, counts against the edition.
    questions = sum(_question_likeness(exercise, cells) - 0.5 for exercise in chapter.exercises)
    starters = {exercise.solution.metadata.get("starter") for exercise in chapter.exercises}
    untouched = sum(cell.source in starters for cell in cells)
    return functions, questions, untouched


def recognise(cells: list[Cell], file_name: str, course: list[ModelChapter]) -> list[ModelChapter]:
    """The chapters that a notebook answers, each in the edition that fits it best.

    The weaker signs count only if the strong fail. Of editions that fit equally, the first wins.
    """
    signs = [_signs(chapter, cells, file_name) for chapter in course]
    for one_sign in zip(*signs, strict=True):
        numbers = {chapter.number for chapter in compress(course, one_sign)}
        if numbers:
            break
    best_editions = []
    for number in sorted(numbers):
        candidates = [chapter for chapter in course if chapter.number == number]
        best_editions.append(max(candidates, key=lambda edition: _likeness(edition, cells)))
    return best_editions
