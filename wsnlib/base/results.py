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

    def as_text(self) -> str:
        """The title, and under it the table in aligned columns."""
        table = [self.header, *self.rows]
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines = [self.title]
        for row in table:
            cells = [cell.ljust(width) for cell, width in zip(row, widths, strict=True)]
            lines.append("  " + "  ".join(cells).rstrip())
        return "\n".join(lines)

    def as_html(self) -> str:
        """The same in HTML. The classes keep MathJax from reading a user's $ signs."""
        header = _html_row("th", self.header)
        rows = "".join(_html_row("td", row) for row in self.rows)
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p>{escape(self.title)}</p>'
            f"<table><thead>{header}</thead><tbody>{rows}</tbody></table></div>"
        )


def _html_row(tag: str, cells: Sequence[str]) -> str:
    html = "".join(f'<{tag} style="text-align: left">{escape(cell)}</{tag}>' for cell in cells)
    return f"<tr>{html}</tr>"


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
        return self._summary().as_html()

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        # Within a list or a dict, IPython's printer is indented, and a table would not fit.
        if printer.indentation:
            printer.text(repr(self))
        else:
            printer.text(self._summary().as_text())
