"""A DataFrame or a Series as the table that it would be in a file."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..base.checks import InputError
from ..spec.inputs import is_series
from .table import Expected, Table
from .text import tidied, too_large

PATH = Path("DataFrame")  # what messages call it


def as_frame(value: Any) -> pd.DataFrame:
    """A pandas DataFrame. A Series is one row, or with two levels of index a row per report."""
    if is_series(value):
        return value.to_frame("value") if value.index.nlevels > 1 else value.to_frame().T
    if isinstance(value, list | tuple):
        return pd.DataFrame(list(value))
    if isinstance(value, pd.DataFrame):
        return value
    return pd.DataFrame({name: list(value[name]) for name in value.columns})  # as of polars


def are_row_numbers(labels: pd.Index) -> bool:
    """Whether these are whole numbers without a name, as are left when rows are filtered."""
    return labels.dtype.kind in "iu" and labels.name is None


def is_default(labels: pd.Index) -> bool:
    """Whether these are the labels 0, 1, 2, ... that pandas gives when it is given none."""
    return are_row_numbers(labels) and np.array_equal(labels, np.arange(len(labels)))


def texts(values: pd.Series | pd.Index) -> np.ndarray:
    """The entries as text. Each distinct one is converted only once."""
    if values.dtype == object:  # it may hold lists, which cannot be factorized
        values = values.map(str, na_action="ignore")
    codes, distinct = values.factorize()  # a missing entry has the code -1
    words = list(map(str, distinct.tolist()))
    if values.dtype.kind not in "biuf":
        words = [tidied(word).strip() for word in words]
    return np.array([*words, ""], object)[codes]


def read_frame(frame: pd.DataFrame, expected: Expected) -> Table:
    """The index comes first, unless it only numbers the rows."""
    if expected.most_rows and len(frame) > expected.most_rows:
        raise too_large(PATH, f"{expected.most_rows} rows")
    if frame.empty:
        raise InputError(f"{PATH}: there are no rows of data")
    index = frame.index
    levels = range(0 if is_default(index) else index.nlevels)
    names = [str(index.names[level] or "") for level in levels]
    names += _column_names(frame.columns, may_have_units=not expected.is_recording)
    columns = [index.get_level_values(level) for level in levels]
    columns += [column for _, column in frame.items()]
    cells = np.column_stack([texts(column) for column in columns])
    return Table(PATH, names, cells, 1 + np.arange(len(cells)), account=["a DataFrame"])


def _column_names(labels: pd.Index, may_have_units: bool) -> list[str]:
    """Of several levels of labels, the one that tells most columns apart.

    After a pivot it is the lower one. In a table of sensors, the lower one may hold units::

        value  value          x  y
        gate   roof           m  m
    """
    levels = [texts(labels.get_level_values(level)).tolist() for level in range(labels.nlevels)]
    names = max(reversed(levels), key=lambda level: len(set(level)))
    if may_have_units and len(levels) == 2 and names == levels[0]:
        return [f"{name} ({unit})" if unit else name for name, unit in zip(*levels, strict=True)]
    return names
