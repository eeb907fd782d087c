"""The coding exercises as `check` knows them: test cases, and the results that they should give.

Students are given this package, so it holds numbers and no formulas. `make refresh` computes
problems.json from the formulas in teaching/problems.py, and keeps those entries whose
exercises have since been withdrawn.
"""

import json
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..model import Array

RECORD = Path(__file__).with_suffix(".json")

Arguments = tuple[Any, ...]


class Problem(NamedTuple):
    """Everything that `check` needs to know about one exercise."""

    parameters: list[str]  # the names of the function's arguments
    cases: list[Arguments]
    other_cases: list[Arguments]  # of the same shapes, to find an argument that is ignored
    expected: list[Array]  # the right result in each case
    mistakes: dict[str, list[Array]]  # each hint, with the results for which it is given
    advice: str  # the hint for any other wrong answer
    extremes: str  # the hint for results that are NaN or infinite
    tolerance: float  # the absolute error that is allowed, beside a small relative one
    forbidden: list[str]  # the names of functions that the question rules out
    axes: list[list[str]]  # if the question rules out loops: the names of each argument's axes


def _argument(stored: Any) -> Any:
    if isinstance(stored, dict):
        return np.array(stored["values"], dtype=stored["dtype"])
    return stored


def _results(stored: list[Any]) -> list[Array]:
    return [np.array(result, dtype=float) for result in stored]


def from_record(stored: dict[str, Any]) -> Problem:
    """The problem in one entry of problems.json."""
    return Problem(**stored)._replace(
        cases=[tuple(map(_argument, case)) for case in stored["cases"]],
        other_cases=[tuple(map(_argument, case)) for case in stored["other_cases"]],
        expected=_results(stored["expected"]),
        mistakes={hint: _results(results) for hint, results in stored["mistakes"].items()},
    )


@cache
def _record() -> dict[str, Any]:
    return json.loads(RECORD.read_bytes())


@cache
def problems() -> dict[str, Problem]:
    """Each problem, by the name of the function that it asks for."""
    return {name: from_record(stored) for name, stored in _record()["problems"].items()}


def chapter_functions(name: str) -> set[str]:
    """The functions that any edition defines in the chapter which asks for this one."""
    return set(_record()["chapter_functions"].get(name, []))
