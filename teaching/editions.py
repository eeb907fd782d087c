"""A notebook as it is committed, and as students get it.

A chapter ends with its questions, tagged `exercise`, and then with their answers in the same
order, tagged `solution`. A solution that is marked by machine is followed by `check(name)`.
A solution's metadata may hold a `starter`: the code that students get in its place.

`keys` are the entries of a parameter file, such as {"seed": 7}.
"""

import re
from pathlib import Path
from typing import Any, NamedTuple

import nbformat
from nbconvert.preprocessors import ClearOutputPreprocessor, CoalesceStreamsPreprocessor
from papermill.parameterize import parameterize_notebook

from wsnlib.base.checks import InputError

from .links import without_dead_links

POINTS = {"Predict": 1, "Derive": 3, "Implement": 3, "Invent": 4}  # by an exercise's first word
_OTHER_POINTS = 2
_NUMBER = r"(?P<number>\d+[a-z]?\.\d+)"  # 3.4, or 6b.1
QUESTION = re.compile(rf"\*\*{_NUMBER} (?P<kind>\w+)")  # **3.4 Implement.**
_SOLUTION = re.compile(rf"[#* ]*Solution {_NUMBER}")  # *Solution 3.4.*, or a comment
CHECK = re.compile(r"check\((?P<function>\w+)\)")
EMPTY_ANSWER = "*Your answer:*"

_COMMITTED_METADATA = ("tags", "starter", "jupyter", "alt")
_LIVE_WIDGET = "application/vnd.jupyter.widget-view+json"


class Exercise(NamedTuple):
    """One exercise, and its cells in the chapter's notebook."""

    number: str  # such as "3.4"
    points: int
    question: Any
    solution: Any
    check: Any  # None if the lecturer marks it

    @property
    def function(self) -> str | None:
        """The name of the function that is checked, if there is one."""
        call = CHECK.search(self.check.source) if self.check else None
        return call["function"] if call else None

    def grade_id(self, role: str) -> str:
        """What nbgrader calls its "answer" cell or its "test" cell, such as test_3_4."""
        return f"{role}_{self.number.replace('.', '_')}"


def read(path: Path) -> Any:
    """The notebook in this file."""
    return nbformat.read(path, as_version=4)


def tags(cell: Any) -> list[str]:
    """A cell's tags, which may be none."""
    return cell.metadata.get("tags", [])


def cleaned(notebook: Any) -> Any:
    """An executed notebook without the traces of one run: timings, paths and live widgets."""
    notebook.cells = [cell for cell in notebook.cells if "injected-parameters" not in tags(cell)]
    notebook.metadata = {
        "chapter": notebook.metadata.get("chapter", {}),
        "kernelspec": notebook.metadata.kernelspec,
        "language_info": {"name": "python"},
    }
    CoalesceStreamsPreprocessor().preprocess(notebook, {})  # printed text arrives in random pieces
    for cell in notebook.cells:
        cell.metadata = {
            key: value
            for key, value in cell.metadata.items()
            if key in _COMMITTED_METADATA and value
        }
    code_cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    for count, cell in enumerate(code_cells, start=1):
        cell.execution_count = count
        for output in cell.outputs:
            output.get("data", {}).pop(_LIVE_WIDGET, None)
            if "execution_count" in output:
                output.execution_count = count
    return notebook


def _is_exercise(cell: Any, cell_type: str) -> bool:
    return "exercise" in tags(cell) and cell.cell_type == cell_type


def exercises(notebook: Any) -> list[Exercise]:
    """The exercises of a chapter, in order."""
    cells = notebook.cells
    questions = [cell for cell in cells if _is_exercise(cell, "markdown")]
    solution_places = [place for place, cell in enumerate(cells) if "solution" in tags(cell)]
    result = []
    for question, place in zip(questions, solution_places, strict=False):
        title = QUESTION.match(question.source)
        if not title:
            raise InputError(
                f"the exercise {question.source[:40]!r} must begin like '**3.4 Implement.**'"
            )
        label = _SOLUTION.match(cells[place].source)
        if label and label["number"] != title["number"]:
            raise InputError(
                f"exercise {title['number']} would get solution {label['number']}: each question "
                "needs one cell tagged 'solution', and these must be in the questions' order"
            )
        has_check = place + 1 < len(cells) and _is_exercise(cells[place + 1], "code")
        check = cells[place + 1] if has_check else None
        points = POINTS.get(title["kind"], _OTHER_POINTS)
        result.append(Exercise(title["number"], points, question, cells[place], check))
    if len(questions) != len(solution_places):
        raise InputError(
            f"{len(questions)} questions are tagged 'exercise' and {len(solution_places)} cells "
            "'solution': each question needs exactly one"
        )
    return result


def interleaved(notebook: Any) -> Any:
    """The notebook with each solution moved from the end to just below its question."""
    below_question = {}
    for exercise in exercises(notebook):
        answer_cells = [exercise.solution]
        if exercise.check:
            answer_cells.append(exercise.check)
        below_question[exercise.question.id] = answer_cells
    moved = {cell.id for answer_cells in below_question.values() for cell in answer_cells}

    cells = []
    for cell in notebook.cells:
        is_heading_of_solutions = "solutions" in tags(cell)
        if cell.id not in moved and not is_heading_of_solutions:
            cells.append(cell)
            cells.extend(below_question.get(cell.id, []))
    notebook.cells = cells
    return notebook


def _set_grading(cell: Any, grade_id: str, points: int, is_answer: bool) -> None:
    """Give a cell nbgrader's metadata."""
    grading = {
        "schema_version": 3,
        "grade_id": grade_id,
        "solution": is_answer,
        "locked": not is_answer,
        "task": False,
        "grade": points > 0,
    }
    if points:
        grading["points"] = points
    cell.metadata["nbgrader"] = grading


def with_points(notebook: Any) -> Any:
    """The interleaved notebook, with each question's points in its text and in its metadata."""
    for exercise in exercises(notebook):
        unit = "point" if exercise.points == 1 else "points"
        exercise.question.source += f" *({exercise.points} {unit})*"
        answer_points = exercise.points
        if exercise.check:
            _set_grading(
                exercise.check, exercise.grade_id("test"), exercise.points, is_answer=False
            )
            answer_points = 0  # they are the test's to give
        _set_grading(exercise.solution, exercise.grade_id("answer"), answer_points, is_answer=True)
    return interleaved(notebook)


def showing_keys(notebook: Any, keys: dict[str, Any]) -> Any:
    """The notebook with a cell that sets these parameters, just below its parameter cell."""
    notebook.metadata["papermill"] = {}  # papermill expects this, and tags on every cell
    for cell in notebook.cells:
        cell.metadata["tags"] = tags(cell)
    return parameterize_notebook(notebook, keys, comment="Your own parameters")


def with_keys(notebook: Any, keys: dict[str, Any] | None) -> Any:
    """With `keys`, the notebook has those parameters and no outputs."""
    if not keys:
        return notebook
    notebook, _ = ClearOutputPreprocessor().preprocess(showing_keys(notebook, keys), {})
    return notebook


def open_for_answer(cell: Any) -> str:
    """Make a folded solution a cell that students write in, and return what it starts with."""
    cell.metadata.pop("jupyter", None)
    cell.metadata["tags"] = ["exercise"]
    blank = "" if cell.cell_type == "code" else EMPTY_ANSWER
    return cell.metadata.pop("starter", blank)


def with_starters(notebook: Any) -> Any:
    """The notebook with each question's points, and starter code in place of its solution."""
    notebook = with_points(notebook)
    for cell in notebook.cells:
        if "solution" in tags(cell):
            cell.source = open_for_answer(cell)
        if _is_exercise(cell, "code"):  # its outputs are those of the model solution
            cell.outputs = []
            cell.execution_count = None
    return notebook


def student_edition(
    notebook: Any, keys: dict[str, Any] | None = None, given: set[str] | None = None
) -> str:
    """A notebook with room for answers in place of its solutions.

    `given` names the files that students get beside it; by default, the other notebooks.
    """
    notebook = with_keys(with_starters(notebook), keys)
    notebook = without_dead_links(notebook, given)
    return nbformat.writes(nbformat.from_dict(notebook)) + "\n"
