"""The marks of a class, and the CSV file that holds them."""

from dataclasses import dataclass, field

from wsnlib.base.disk import csv_line

from ..editions import Exercise
from .examiner import Verdict, sentences
from .hand_ins import Student
from .model_chapters import ModelChapter
from .student_notebook import Cell

_BYTE_ORDER_MARK = "\ufeff"  # tells Excel that the file is UTF-8
_NOT_HANDED_IN = Verdict(passed=False, reason="No notebook of this chapter was found.")


@dataclass
class Marks:
    """All that marking has found out about one student."""

    student: Student
    # The editions of the chapters that were handed in, by the chapter's number.
    chapters: dict[str, ModelChapter] = field(default_factory=dict)
    attempted: set[str] = field(default_factory=set)  # the numbers of those with any answer
    verdicts: dict[str, Verdict] = field(default_factory=dict)  # by the exercise's number
    # The answers that the lecturer marks, likewise. Each version of a notebook may give its own.
    written: dict[str, list[tuple[Cell, ...]]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)  # on the files

    def verdict(self, exercise: Exercise) -> Verdict:
        return self.verdicts.get(exercise.number, _NOT_HANDED_IN)

    def points(self, exercise: Exercise) -> int:
        """The automatic points: all of an exercise's, or none."""
        return exercise.points if self.verdict(exercise).passed else 0

    def own_editions(self, assigned: list[ModelChapter]) -> list[ModelChapter]:
        """The assigned chapters as this student got them. One not handed in stays as it is."""
        return [self.chapters.get(chapter.number, chapter) for chapter in assigned]

    def exercises(self, assigned: list[ModelChapter]) -> list[Exercise]:
        """The exercises that this student was set, in order."""
        chapters = self.own_editions(assigned)
        return [exercise for chapter in chapters for exercise in chapter.exercises]

    def total(self, assigned: list[ModelChapter]) -> int:
        return sum(self.points(exercise) for exercise in self.exercises(assigned))


def class_exercises(class_marks: list[Marks], assigned: list[ModelChapter]) -> list[Exercise]:
    """The exercises that anyone was set, in order. A number recurs if its question was changed."""
    distinct = {}
    for chapter in assigned:
        exercises = [exercise for marks in class_marks for exercise in marks.exercises([chapter])]
        for exercise in sorted(exercises, key=lambda exercise: int(exercise.number.split(".")[1])):
            distinct[exercise.question.source] = exercise
    return list(distinct.values())


def _column(exercise: Exercise) -> str:
    if exercise.function:
        return f"{exercise.number} (of {exercise.points})"
    return f"{exercise.number} (by hand, of {exercise.points})"


def _notes(marks: Marks, chapters: list[ModelChapter]) -> str:
    """The notes on the files, and the reason for every zero."""
    notes = list(marks.notes)
    absent = [chapter.number for chapter in chapters if chapter.number not in marks.chapters]
    if absent:
        notes.append(f"not handed in: {', '.join(absent)}")
    for exercise in marks.exercises(chapters):
        verdict = marks.verdicts.get(exercise.number)
        if verdict and not verdict.passed:
            notes.append(f"{exercise.number}: {verdict.reason}")
    return sentences(notes)


def as_csv(class_marks: list[Marks], chapters: list[ModelChapter]) -> str:
    """A row for each student. `id` is last, so that scripts which count columns keep working."""
    columns = list(dict.fromkeys(map(_column, class_exercises(class_marks, chapters))))
    lines = [_BYTE_ORDER_MARK, csv_line(["student", "automatic", *columns, "notes", "id"])]
    for marks in class_marks:
        automatic = {
            _column(exercise): marks.points(exercise)
            for exercise in marks.exercises(chapters)
            if exercise.function
        }
        points = [automatic.get(column, "") for column in columns]
        student = marks.student
        notes = _notes(marks, chapters)
        lines.append(csv_line([student.name, marks.total(chapters), *points, notes, student.id]))
    return "".join(lines)
