"""The marks of a class, and the CSV file that holds them."""

from dataclasses import dataclass, field

from wsnlib.base.disk import csv_line

from ..editions import Exercise
from .examiner import Verdict, sentences
from .hand_ins import Student
from .student_notebook import Cell, ModelChapter

_NOT_HANDED_IN = Verdict(passed=False, reason="No notebook of this chapter was found.")


@dataclass
class Marks:
    """All that marking has found out about one student."""

    student: Student
    chapters: set[str] = field(default_factory=set)  # the names of those that were handed in
    attempted: set[str] = field(default_factory=set)  # those of them with at least one answer
    verdicts: dict[str, Verdict] = field(default_factory=dict)  # by the exercise's number
    # The answers that the lecturer marks, likewise. Each version of a notebook may give its own.
    written: dict[str, list[tuple[Cell, ...]]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)  # on the files

    def verdict(self, exercise: Exercise) -> Verdict:
        return self.verdicts.get(exercise.number, _NOT_HANDED_IN)

    def points(self, exercise: Exercise) -> int:
        """The automatic points: all of an exercise's, or none."""
        return exercise.points if self.verdict(exercise).passed else 0

    def total(self, chapters: list[ModelChapter]) -> int:
        return sum(self.points(exercise) for exercise in exercises_of(chapters))


def exercises_of(chapters: list[ModelChapter]) -> list[Exercise]:
    """The exercises of all these chapters, in order."""
    return [exercise for chapter in chapters for exercise in chapter.exercises]


def _column(exercise: Exercise) -> str:
    if exercise.function:
        return f"{exercise.number} (of {exercise.points})"
    return f"{exercise.number} (by hand, of {exercise.points})"


def _notes(marks: Marks, chapters: list[ModelChapter]) -> str:
    """The notes on the files, and the reason for every zero."""
    notes = list(marks.notes)
    absent = [chapter.number for chapter in chapters if chapter.name not in marks.chapters]
    if absent:
        notes.append(f"not handed in: {', '.join(absent)}")
    for exercise in exercises_of(chapters):
        verdict = marks.verdicts.get(exercise.number)
        if verdict and not verdict.passed:
            notes.append(f"{exercise.number}: {verdict.reason}")
    return sentences(notes)


def as_csv(class_marks: list[Marks], chapters: list[ModelChapter]) -> str:
    """A row for each student. `id` is last, so that scripts which count columns keep working."""
    exercises = exercises_of(chapters)
    lines = [csv_line(["student", "automatic", *map(_column, exercises), "notes", "id"])]
    for marks in class_marks:
        points = [marks.points(exercise) if exercise.function else "" for exercise in exercises]
        student = marks.student
        notes = _notes(marks, chapters)
        lines.append(csv_line([student.name, marks.total(chapters), *points, notes, student.id]))
    return "".join(lines)
