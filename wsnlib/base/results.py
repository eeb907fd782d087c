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

    def table(self, style: str) -> str:
        """The table alone, in one of tabulate's styles."""
        from tabulate import tabulate  # slow to load, and only a notebook needs it

        return tabulate(self.rows, self.header, style, disable_numparse=True)


class Displayed:
    """A base for classes that IPython and Jupyter show by their `_summary`."""

    __slots__ = ()

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        # IPython prefers a class's own __repr__ to a _repr_pretty_ that it inherits.
        if Displayed in cls.__bases__:
            cls._repr_pretty_ = Displayed._repr_pretty_  # type: ignore[method-assign]

    def _summary(self) -> Summary:
        raise NotImplementedError

    def _repr_html_(self) -> str:
        summary = self._summary()
        content = f"<p>{escape(summary.title)}</p>{summary.table('html')}"
        # These classes keep MathJax from reading a user's $ signs.
        return f'<div class="tex2jax_ignore mathjax_ignore">{content}</div>'

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        # Within a list or a dict, IPython's printer is indented, and a table would not fit.
        if printer.indentation:
            printer.text(repr(self))
        else:
            summary = self._summary()
            printer.text(f"{summary.title}\n{summary.table('plain')}")
