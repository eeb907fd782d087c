"""Finds what a student wrote for an exercise, as opposed to what the hand-out already held."""

import re

from ..editions import CHECK, EMPTY_ANSWER, QUESTION, Exercise
from .student_notebook import Cell

_AFTER_POINTS = re.compile(r"\*\(\d+ points?\)\*(?P<text>.*)", re.DOTALL)
_END_OF_EXERCISES = "## Further reading"
# nbgrader puts these where a solution was.
_NBGRADER_PLACEHOLDERS = {"# Your code here", "YOUR ANSWER HERE"}


def _opens_exercise(cell: Cell) -> str | None:
    """The number of the exercise whose question, or whose answer cell, this is."""
    title = QUESTION.match(cell.source) if cell.kind == "markdown" else None
    if title:
        return title["number"]
    if cell.grade_id.startswith("answer_"):
        return cell.grade_id.removeprefix("answer_").replace("_", ".")
    return None


def _cells_of(exercise: Exercise, cells: list[Cell]) -> list[Cell]:
    """The question's cell, and all cells between it and the next question."""
    selected = []
    current = None
    for cell in cells:
        if cell.source.startswith(_END_OF_EXERCISES):
            current = None
        current = _opens_exercise(cell) or current
        if current == exercise.number:
            selected.append(cell)
    return selected


def _is_handed_out(source: str, exercise: Exercise) -> bool:
    """Whether every line is one that the student was given."""
    starter = exercise.solution.metadata.get("starter", "")
    given = {"", *_NBGRADER_PLACEHOLDERS}
    given.update(line.strip() for line in starter.splitlines())
    lines = [line.strip() for line in source.splitlines()]
    return all(line in given or CHECK.fullmatch(line) for line in lines)


def _students_part(cell: Cell, exercise: Exercise) -> Cell | None:
    """The cell without the question and the placeholder, or None if the student added nothing."""
    source = cell.source
    if QUESTION.match(source) and not cell.grade_id:  # the question, perhaps with an answer in it
        addition = _AFTER_POINTS.search(source)
        source = addition["text"] if addition else ""
    source = source.replace(EMPTY_ANSWER, "").strip()
    if _is_handed_out(source, exercise) and not cell.pictures:
        return None
    return cell._replace(source=source)


def written_answer(cells: list[Cell], exercise: Exercise) -> tuple[Cell, ...]:
    """The cells in which the student wrote something for this exercise."""
    parts = [_students_part(cell, exercise) for cell in _cells_of(exercise, cells)]
    return tuple(part for part in parts if part)


def is_attempted(cells: list[Cell], exercise: Exercise) -> bool:
    """Whether the student wrote anything for it. A function may be defined in any cell."""
    if written_answer(cells, exercise):
        return True
    if not exercise.function:
        return False
    definition = re.compile(rf"^(def {exercise.function}\(|{exercise.function} *=)", re.MULTILINE)
    return any(
        definition.search(cell.source) and not _is_handed_out(cell.source, exercise)
        for cell in cells
        if cell.kind == "code"
    )
