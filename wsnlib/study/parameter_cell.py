"""Which of a notebook's variables are its parameters.

A chapter opens with a parameter cell, which lists the defaults. papermill inserts a cell below it
with the values that it was given, and the next cell calls ``Study(globals())``. By then `globals()`
may also hold the chapter's own variables from an earlier Run All, and some of those, such as
`network`, are named like keys. So the names are read from the cells, which IPython keeps in `In`.
"""

import ast
from collections.abc import Mapping
from contextlib import suppress
from itertools import takewhile
from symtable import symtable
from typing import Any

import numpy as np

from ..base.checks import unknown
from . import params

_PAPERMILL_HEADING = "# Parameters\n"  # the first line of the cell that papermill inserts
_IN_EVERY_PARAMETER_CELL = {"sensors", "runs", "out"}


def given_parameters(variables: Mapping[str, Any]) -> dict[str, Any]:
    """The keys that were given: in a dict, below the parameter cell, or by an edit of that cell.

    A default that the parameter cell merely lists was not given, so it gives way to a column of
    the sensor file, and to a key of the file that `network` names.
    """
    names = {key for key in params.KEYS if key in variables}
    listed: set[str] = set()

    cells = _opening_cells(variables.get("In"))
    if cells:
        listed = _assigned(cells[0])
        assigned_below = set().union(*map(_assigned, cells[1:]))
        _check_injected(cells[1:], known=[*params.KEYS, *sorted(listed)])
        names &= listed | assigned_below
        listed -= assigned_below
    elif "__name__" in variables:  # a script's globals, or nbval's, for neither keeps its cells
        listed = names

    defaults = params.paper_values()
    names -= {key for key in names & listed if _is_default(variables[key], defaults[key])}
    return {key: variables[key] for key in params.KEYS if key in names}


def _opening_cells(history: Any) -> list[str]:
    """The parameter cell as it was last run, and the cells between it and the call of `Study`."""
    if not isinstance(history, list):
        return []
    for start in reversed(range(len(history))):
        cell = history[start]
        if _IN_EVERY_PARAMETER_CELL.issubset(_assigned(cell)) and not _is_injected(cell):
            return [cell, *takewhile(lambda later: "Study(" not in later, history[start + 1 :])]
    return []


def _assigned(cell: str) -> set[str]:
    """The names that the cell assigns, defines or imports, outside its loops and functions."""
    names: set[str] = set()
    with suppress(SyntaxError):  # such a cell was never executed
        for statement in ast.parse(cell).body:
            if not isinstance(statement, ast.For):
                symbols = symtable(ast.unparse(statement), "cell", "exec").get_symbols()
                names |= {symbol.get_name() for symbol in symbols if symbol.is_local()}
    return names


def _is_injected(cell: str) -> bool:
    return cell.startswith(_PAPERMILL_HEADING)


def _check_injected(cells: list[str], known: list[str]) -> None:
    """papermill itself only warns of a name that the notebook does not know."""
    for cell in filter(_is_injected, cells):
        for name in sorted(_assigned(cell)):
            if name not in known:
                raise unknown("parameter", name, known)


def _is_default(value: Any, default: Any) -> bool:
    return (value is None or np.isscalar(value)) and value == default
