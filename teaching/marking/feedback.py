"""The web pages beside the marks: one for each student, and the lecturer's of written answers.

Whatever a student wrote, names included, passes through `escape` or `rendering.as_html`. As a
second defence, the pages tell the browser to run no script and to fetch nothing.
"""

import re
from html import escape

from ..editions import Exercise
from .hand_ins import Student
from .mark_sheet import Marks, class_exercises
from .model_chapters import ModelChapter
from .rendering import as_html, as_typed
from .student_notebook import Cell, cells_of

_LONGEST_NAME = 50  # characters of up to four bytes, where a file's name may have 255 bytes

_PAGE = """\
<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">
<title>{title}</title>
<style>
  :root {{ color-scheme: light dark; }}
  body {{ font: 1rem/1.5 system-ui, sans-serif; max-width: 50rem; margin: auto; padding: 1rem; }}
  body {{ overflow-wrap: anywhere; }}
  h2 {{ margin-top: 2.5rem; border-bottom: 1px solid #8888; }}
  h3 {{ margin-bottom: 0.3rem; font-size: 1rem; }}
  pre {{ white-space: pre-wrap; margin: 0; padding: 0.5rem; background: #8882; }}
  pre.output {{ background: none; border-top: 1px dashed #888; }}
  blockquote {{ margin: 0; padding-left: 1rem; border-left: solid #888; }}
  .answer {{ padding: 0.1rem 0.8rem; border: 1px solid #8888; overflow-x: auto; }}
  .answer :is(h1, h2, h3) {{ margin: 0.5rem 0; border: none; font-size: 1rem; }}
  img {{ display: block; max-width: 100%; background: white; }}
  math[display="block"] {{ margin: 0.5rem 0; }}
  menclose[notation~="box"] {{ border: 1px solid; padding: 0.2em; }}
  menclose[notation*="strike"] {{ text-decoration: line-through; }}
  summary {{ color: #888; cursor: pointer; }}
  table {{ border-collapse: collapse; width: 100%; }}
  th, td {{ text-align: left; vertical-align: top; padding: 0.4rem; border-top: 1px solid #8888; }}
  th, td:not(:last-child) {{ white-space: nowrap; }}
</style>
<h1>{title}</h1>
{body}
</html>
"""


def _page(title: str, blocks: list[str]) -> str:
    return _PAGE.format(title=escape(title), body="\n".join(blocks))


def _label(student: Student) -> str:
    return f"{student.name} ({student.id})" if student.id else student.name


def _with_code(text: str) -> str:
    """Escaped text, in which what stands between backticks is set as code."""
    return re.sub(r"`([^`]+)`", r"<code>\1</code>", escape(text, quote=False))


def _row(marks: Marks, exercise: Exercise) -> str:
    if exercise.function:
        verdict = marks.verdict(exercise)
        points = f"{marks.points(exercise)} of {exercise.points}"
        comment = f"`{exercise.function}`: {verdict.reason or 'Correct.'}"
    else:
        points = f"up to {exercise.points}"
        answered = marks.written.get(exercise.number)
        comment = "Your lecturer marks this." if answered else "No answer was found."
    return f"<tr><td>{exercise.number}</td><td>{points}</td><td>{_with_code(comment)}</td></tr>"


def _student_page(marks: Marks, chapters: list[ModelChapter]) -> str:
    possible = sum(exercise.points for exercise in marks.exercises(chapters) if exercise.function)
    blocks = [f"<p>Your functions earn <b>{marks.total(chapters)} of {possible}</b> points.</p>"]
    if marks.notes:
        items = "".join(f"<li>{escape(note)}</li>" for note in marks.notes)
        blocks.append(f"<p>On your files:</p><ul>{items}</ul>")
    for chapter in marks.own_editions(chapters):
        blocks.append(f"<h2>{chapter.name}</h2>")
        blocks.append("<table><tr><th>exercise</th><th>points</th><th>comment</th></tr>")
        blocks.extend(_row(marks, exercise) for exercise in chapter.exercises)
        blocks.append("</table>")
    return _page(f"Feedback for {_label(marks.student)}", blocks)


def _file_name(student: Student, taken: set[str]) -> str:
    """The student's name as any file system allows it. Some ignore case, so `taken` does."""
    name = re.sub(r'[/\\:*?"<>|\x00-\x1f]', "_", student.name).strip(". ")[:_LONGEST_NAME]
    stem = "_".join(filter(None, [name, student.id[:20]])) or "unnamed"
    candidate = stem
    repeat = 1
    while candidate.casefold() in taken:
        repeat += 1
        candidate = f"{stem}-{repeat}"
    taken.add(candidate.casefold())
    return f"{candidate}.html"


def student_pages(class_marks: list[Marks], chapters: list[ModelChapter]) -> dict[str, str]:
    """Each student's page, by its file's name. It has the hints of `check`, and no solution."""
    taken: set[str] = set()
    return {
        _file_name(marks.student, taken): _student_page(marks, chapters) for marks in class_marks
    }


def _answer_box(cells: tuple[Cell, ...]) -> str:
    """Typesetting can change what an answer says, so its text can be unfolded below it."""
    shown = "".join(map(as_html, cells))
    if any(cell.kind == "markdown" for cell in cells):
        shown += f"<details><summary>As typed</summary>{''.join(map(as_typed, cells))}</details>"
    return f'<div class="answer">{shown}</div>'


def _was_set(exercise: Exercise, marks: Marks, chapters: list[ModelChapter]) -> bool:
    return any(own.question.source == exercise.question.source for own in marks.exercises(chapters))


def _answers_to(exercise: Exercise, class_marks: list[Marks]) -> list[str]:
    question, solution = cells_of({"cells": [exercise.question, exercise.solution]})
    blocks = [
        f'<h2 id="{exercise.number}">Exercise {exercise.number}</h2>',
        f"<blockquote>{as_html(question)}</blockquote>",
        f"<details><summary>Model solution</summary>{as_html(solution)}</details>",
    ]
    silent = []
    for marks in class_marks:
        versions = marks.written.get(exercise.number)
        if not versions:
            silent.append(_label(marks.student))
            continue
        blocks.append(f"<h3>{escape(_label(marks.student))}</h3>")
        blocks.append("<p>In another notebook:</p>".join(map(_answer_box, versions)))
    if silent:
        blocks.append(f"<p>No answer was found for: {escape('; '.join(silent))}.</p>")
    return blocks


def written_answers_page(class_marks: list[Marks], chapters: list[ModelChapter]) -> str:
    """The answers that the lecturer marks, question by question."""
    exercises = [
        exercise for exercise in class_exercises(class_marks, chapters) if not exercise.function
    ]
    numbers = dict.fromkeys(exercise.number for exercise in exercises)
    links = [f'<a href="#{number}">{number}</a>' for number in numbers]
    blocks = [
        "<p>For the lecturer only: this page has the model solutions, and everyone's answers.</p>",
        f"<p>{' · '.join(links)}</p>",
    ]
    for exercise in exercises:
        asked = [marks for marks in class_marks if _was_set(exercise, marks, chapters)]
        blocks.extend(_answers_to(exercise, asked))
    return _page("Written answers", blocks)
