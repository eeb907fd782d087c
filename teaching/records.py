"""Two records that are made from the exercises: run `python -m teaching.records` to renew them.

wsnlib/course/problems.json holds the numbers with which `check` compares an answer, so that the
students' package needs no formula. released/VERSION.json holds the exercises as this version hands
them out, so that a later one can still mark them.
"""

import inspect
import json
import re
from pathlib import Path
from typing import Any

import nbformat
import numpy as np
from packaging.version import Version

import wsnlib
from wsnlib.base.disk import write_whole
from wsnlib.course.problems import RECORD, Arguments

from . import editions
from .problems import RECIPES, Formula, Recipe
from .publish import committed

RELEASED = Path(__file__).with_name("released")
_CASES = 12
_DIGITS = 10  # of a result: more than any check needs, and the same on every computer
# A list of plain numbers or words, which is written on one line.
_FLAT_LIST = re.compile(r'\[\s+((?:(?:[\w.+-]+|"\w+"),?\s+)+)\]')


def draw_cases(recipe: Recipe, seed: int) -> list[Arguments]:
    """The arguments that an answer is tried on."""
    return [recipe.arguments(np.random.default_rng([seed, case]), case) for case in range(_CASES)]


def _stored_argument(argument: Any) -> Any:
    if isinstance(argument, np.ndarray):
        return {"dtype": argument.dtype.name, "values": argument.tolist()}
    return argument


def _stored_results(formula: Formula, cases: list[Arguments]) -> list[Any]:
    rounded = np.vectorize(lambda value: float(f"{value:.{_DIGITS}g}"), otypes=[float])
    with np.errstate(all="ignore"):  # some mistakes overflow
        return [rounded(np.asarray(formula(*case), dtype=float)).tolist() for case in cases]


def problem_record(recipe: Recipe, seed: int = 0) -> dict[str, Any]:
    """The fields of `wsnlib.course.problems.Problem`, in a form that JSON can hold."""
    cases = draw_cases(recipe, seed)
    other_cases = draw_cases(recipe, seed + 1)
    return {
        "parameters": list(inspect.signature(recipe.right).parameters),
        "cases": [list(map(_stored_argument, case)) for case in cases],
        "other_cases": [list(map(_stored_argument, case)) for case in other_cases],
        "expected": _stored_results(recipe.right, cases),
        "mistakes": {
            hint: _stored_results(mistake, cases) for hint, mistake in recipe.mistakes.items()
        },
        "advice": recipe.advice,
        "extremes": recipe.extremes,
        "tolerance": recipe.tolerance,
        "forbidden": list(recipe.forbidden),
        "axes": [names.split() for names in recipe.axes],
    }


def chapter_functions(notebook: Any) -> set[str]:
    """The functions and classes that a chapter defines outside its solutions."""
    code = "\n".join(
        cell.source
        for cell in notebook.cells
        if cell.cell_type == "code" and "solution" not in editions.tags(cell)
    )
    return set(re.findall(r"^(?:def|class) (\w+)", code, re.MULTILINE))


def _write_problems(notebooks: dict[str, Any]) -> None:
    """No problem and no chapter's function is ever dropped, for a class may still be using it."""
    record = json.loads(RECORD.read_bytes())
    helpers = record["chapter_functions"]
    for notebook in notebooks.values():
        for exercise in editions.exercises(notebook):
            if exercise.function:
                names = chapter_functions(notebook) | set(helpers.get(exercise.function, []))
                helpers[exercise.function] = sorted(names - {exercise.function})
    for name, recipe in RECIPES.items():
        record["problems"][name] = problem_record(recipe)
    text = json.dumps(record, indent=1)
    text = _FLAT_LIST.sub(lambda match: f"[{' '.join(match[1].split())}]", text)
    write_whole(RECORD, text + "\n")


def _bare(cell: Any) -> dict[str, Any]:
    metadata = {key: cell.metadata[key] for key in ("tags", "starter") if key in cell.metadata}
    return {"id": cell.id, "cell_type": cell.cell_type, "metadata": metadata, "source": cell.source}


def exercise_cells(notebooks: dict[str, Any]) -> dict[str, list[dict[str, Any]]]:
    """Each chapter's questions, solutions and checks, without their outputs."""
    return {
        name: [
            _bare(cell)
            for cell in notebook.cells
            if {"exercise", "solution"} & set(editions.tags(cell))
        ]
        for name, notebook in notebooks.items()
    }


def write_release(version: str, notebooks: dict[str, Any]) -> None:
    """Record the exercises that this version hands out."""
    text = json.dumps(exercise_cells(notebooks), indent=1, ensure_ascii=False)
    write_whole(RELEASED / f"{version}.json", text + "\n")


def releases() -> list[dict[str, Any]]:
    """Each recorded version, newest first, as notebooks that hold nothing but their exercises."""
    result = []
    for path in sorted(RELEASED.glob("*.json"), key=lambda path: Version(path.stem), reverse=True):
        chapters = json.loads(path.read_bytes())
        result.append({name: nbformat.from_dict({"cells": chapters[name]}) for name in chapters})
    return result


def renew() -> None:
    """Write both records from the notebooks and the formulas as they now stand."""
    notebooks = committed()
    _write_problems(notebooks)
    write_release(wsnlib.__version__, notebooks)


if __name__ == "__main__":
    renew()
