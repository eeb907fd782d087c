"""A table as CSV, Markdown and LaTeX, with text that stays text in each."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeAlias

import pandas as pd
from pylatexenc.latexencode import unicode_to_latex
from tabulate import tabulate

from ..base.disk import csv_line
from ..roc import Estimate

# Whatever makes a DataFrame: one itself, a dict for each row, or a dict of columns.
Rows: TypeAlias = pd.DataFrame | Iterable[Mapping[str, Any]] | Mapping[str, Iterable[Any]]

# What Markdown or a formula would act on. A bracket matters only where it would make a link.
_MARKDOWN_SIGNS = re.compile(r"[\\`*_<>|$&~#{]|\](?=[(\[])")

# pylatexenc has commands for more characters than these, but they need packages.
_IN_PLAIN_LATEX = re.compile("(?![«»¸ÐðÞþĄąĐđĘęĮįŉŊŋŲųſ])[ -~¡-ſΑ-ΡΣ-Ωά-ω–—‘’“”…€→−≈≤≥∞]")


class Math(str):
    """Text for a table that is already Markdown and LaTeX at once, and is not escaped."""


def markdown_text(text: str) -> str:
    """A user's text, such as a sensor's id, as one line that Markdown shows as it is."""
    one_line = " ".join(text.split())
    return _MARKDOWN_SIGNS.sub(lambda sign: f"&#{ord(sign[0])};", one_line)


def _latex_text(text: str) -> str:
    """A character that plain LaTeX lacks appears as its code, such as [U+95E8]."""
    plain = [char if _IN_PLAIN_LATEX.match(char) else f"[U+{ord(char):04X}]" for char in text]
    latex = unicode_to_latex("".join(plain))
    # pylatexenc leaves these alone. At the start of a row, [ and * would be read as part of the
    # line break before them, and two hyphens would be joined into a dash.
    latex = re.sub(r"[][*]", r"{\g<0>}", latex)
    return re.sub("-(?=-)", "-{}", latex).replace("|", r"\textbar{}")


def as_markdown(table: pd.DataFrame) -> str:
    """A table with bars between its columns."""
    return _render(table, "pipe", markdown_text)


def as_latex(table: pd.DataFrame) -> str:
    """A bare `tabular`, which needs no package."""
    return _render(table, "latex_raw", _latex_text)


def _render(table: pd.DataFrame, style: str, escape: Callable[[str], str]) -> str:
    header = [_shown(name, escape) for name in table.columns]
    rows = [[_shown(value, escape) for value in row] for row in table.itertuples(index=False)]
    return tabulate(rows, header, style, disable_numparse=True) + "\n"


def _shown(value: Any, escape: Callable[[str], str]) -> str:
    if isinstance(value, Math):
        return str(value)
    if isinstance(value, float) and math.isnan(value):
        return ""
    text = f"{value:z.3f}" if isinstance(value, float | Estimate) else str(value)
    return escape(" ".join(text.split()))


def as_csv(table: pd.DataFrame) -> str:
    """An estimate takes three columns: its value, and its interval's low and high."""
    columns: dict[str, list[Any]] = {}
    for name, column in table.items():
        if any(isinstance(cell, Estimate) for cell in column):
            values, lows, highs = zip(*map(_with_interval, column), strict=True)
            columns[str(name)] = list(values)
            columns[f"{name} low"] = list(lows)
            columns[f"{name} high"] = list(highs)
        else:
            columns[str(name)] = list(column)

    lines = [csv_line(columns)]
    for row in zip(*columns.values(), strict=True):
        lines.append(csv_line(map(_stored, row)))
    return "".join(lines)


def _with_interval(cell: Any) -> tuple[Any, Any, Any]:
    if isinstance(cell, Estimate):
        return cell.value, cell.low, cell.high
    return cell, "", ""


def _stored(value: Any) -> Any:
    if pd.isna(value) is True:  # for a list, it is an array
        return ""
    return f"{value:.5g}" if isinstance(value, float) else value
