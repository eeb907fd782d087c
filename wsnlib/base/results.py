"""How results that hold arrays are compared, and how a notebook shows them."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from html import escape
from typing import Any, NamedTuple

import numpy as np


def same(first: Any, second: Any) -> bool:
    """Whether two values are equal, with arrays compared whole and NaN equal to NaN."""
    if first is second:
        return True
    if isinstance(first, np.ndarray) or isinstance(second, np.ndarray):
        return _same_arrays(first, second)
    if isinstance(first, Mapping) and isinstance(second, Mapping):
        return first.keys() == second.keys() and all(same(first[k], second[k]) for k in first)
    if isinstance(first, list | tuple) and type(first) is type(second):
        return len(first) == len(second) and all(map(same, first, second))
    try:
        return bool(first == second)
    except (TypeError, ValueError):  # an object that compares entry by entry, like a DataFrame
        return _same_arrays(first, second)


def _same_arrays(first: Any, second: Any) -> bool:
    first = np.asarray(first)
    second = np.asarray(second)
    both_floats = first.dtype.kind == second.dtype.kind == "f"
    return np.array_equal(first, second, equal_nan=both_floats)


class Result:
    """A base for `@dataclass(frozen=True, eq=False)` classes, whose own `==` fails on arrays."""

    def __eq__(self: Any, other: object) -> bool:
        names = [field.name for field in dataclasses.fields(self) if field.compare]
        if type(other) is not type(self):
            return NotImplemented
        return all(same(getattr(self, name), getattr(other, name)) for name in names)

    def __hash__(self) -> int:
        return hash(type(self))  # the arrays may be changed in place, so they are not hashed


class ArrayTuple(tuple[Any, ...]):
    """A base for named tuples of arrays, for the same reason."""

    __slots__ = ()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, tuple) and same(tuple(self), tuple(other))

    def __ne__(self, other: object) -> bool:
        return not self == other


class Summary(NamedTuple):
    """A table of plain text. It is escaped when shown, so it may hold a user's own words."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


class Displayed:
    """A base for classes that a notebook shows as the table of their `_summary`."""

    __slots__ = ()

    def _summary(self) -> Summary:
        raise NotImplementedError

    def _repr_html_(self) -> str:
        from tabulate import tabulate  # slow to load, and only a notebook needs it

        title, header, rows = self._summary()
        table = tabulate(rows, header, "html", disable_numparse=True)
        # These classes keep MathJax from reading a user's $ signs.
        return f'<div class="tex2jax_ignore mathjax_ignore"><p>{escape(title)}</p>{table}</div>'
