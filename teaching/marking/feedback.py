"""The web pages beside the marks: one for each student, and the lecturer's of written answers.

Whatever a student wrote, names included, passes through `escape` or `rendering.as_html`. As a
second defence, the pages tell the browser to run no script and to fetch nothing.
"""

import re
from html import escape

from ..editions import Exercise
from .hand_ins import Student
from .mark_sheet import Marks, exercises_of
from .rendering import as_html
from .student_notebook import ModelChapter, cells_of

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
    possible = sum(exercise.points for exercise in exercises_of(chapters) if exercise.function)
    blocks = [f"<p>Your functions earn <b>{marks.total(chapters)} of {possible}</b> points.</p>"]
    if marks.notes:
        items = "".join(f"<li>{escape(note)}</li>" for note in marks.notes)
        blocks.append(f"<p>On your files:</p><ul>{items}</ul>")
    for chapter in chapters:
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
        boxes = [f'<div class="answer">{"".join(map(as_html, cells))}</div>' for cells in versions]
        blocks.append("<p>In another notebook:</p>".join(boxes))
    if silent:
        blocks.append(f"<p>No answer was found for: {escape('; '.join(silent))}.</p>")
    return blocks


def written_answers_page(class_marks: list[Marks], chapters: list[ModelChapter]) -> str:
    """The answers that the lecturer marks, question by question."""
    exercises = [exercise for exercise in exercises_of(chapters) if not exercise.function]
    links = [f'<a href="#{exercise.number}">{exercise.number}</a>' for exercise in exercises]
    blocks = [
        "<p>For the lecturer only: this page has the model solutions, and everyone's answers.</p>",
        f"<p>{' · '.join(links)}</p>",
    ]
    for exercise in exercises:
        blocks.extend(_answers_to(exercise, class_marks))
    return _page("Written answers", blocks)
