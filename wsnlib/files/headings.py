"""Rows that are no snapshots: the headings that loggers write below the header, and summaries.

::

    time,n1,n2
    ,cpm,cpm          left out, since these cannot be reports
    height,1,1        left out, since the label is a usual one for a heading
    mast,1,1          refused, since it could be either
    08:00,0,1
"""

import re
from itertools import filterfalse

import numpy as np
import pandas as pd

from .cells import EMPTY, has_digit, is_number, quoted, simplified
from .ids import is_label
from .table import Table, trimmed
from .times import is_time
from .values import Values

MOST_HEADINGS = 8  # rows between the header and the data
_HEADING = re.compile(  # the label of a row that is a heading even if it is full of values
    "heading|units?|height|depth|elevation|altitude|gain|offset|(serial|channel)(number|no|nr)?"
    "|utc|gmt|ts|[ymdhs]*(yy|hhmm)[ymdhs]*"
)
FAILURE = re.compile(r"(?i)err|fail|fault|invalid|n\.?/?d\.?$|#")  # a complaint, and not a unit
_RECIPROCAL = re.compile(r"1 ?/ ?[^\W\d].*")  # a unit such as 1/min, which looks like a reading


def without_headings(
    table: Table, label_columns: list[int], value_columns: list[int], values: Values
) -> Table:
    """The table without its headings. The first row of units is kept in `Table.units`."""
    top = table.cells[: MOST_HEADINGS + 1]
    labels = [cells[label_columns[0]] if label_columns else "" for cells in top]
    is_free_text = not label_columns or simplified(table.name(label_columns[0])) == "label"
    first_timed = _first_timed(labels, is_free_text)
    headings = []
    for row, label in enumerate(labels[:-1]):
        cells = top[row, value_columns]
        is_known = _HEADING.fullmatch(simplified(label.lstrip("(["))) or is_label(label)
        cannot_be_reports = _cannot_be_reports(cells, values)
        has_units = cannot_be_reports and not any(map(is_number, cells))
        if row < first_timed:
            is_blank = all(re.fullmatch("[-=]*", cell) for cell in cells)
            if not (is_known or is_blank or cannot_be_reports):
                problem = f"{quoted(label)} is no time, so the row may be a heading or a snapshot"
                remedy = "give it a time, or else delete it or change its label to 'heading'"
                raise table.error(row, label_columns[0], f"{problem}; {remedy}")
        elif has_digit(label) or not (has_units or (is_known and has_digit(labels[-1]))):
            break
        if has_units and not table.units:
            table.units = dict(enumerate(top[row]))
        table.account.append(f"skipped as a heading: {quoted(label or cells[0])}")
        headings.append(top[row])
    return _without_rows(table, headings) if headings else table


def _without_rows(table: Table, headings: list[np.ndarray]) -> Table:
    """Leave these rows out wherever they stand, for in files that were joined they come again."""
    is_data = np.ones(len(table), bool)
    for heading in headings:
        starts_alike = np.flatnonzero(table.cells[:, 0] == heading[0])
        is_data[starts_alike] &= (table.cells[starts_alike] != heading).any(axis=1)
        table.remarks.append(trimmed(heading.tolist()))
    return table.take(is_data)


def _first_timed(labels: list[str], is_free_text: bool) -> int:
    """The first row whose label is of the kind of the last: a time, a number, or as in `t1`."""
    kinds = [is_time, is_number] if is_free_text else [is_time, is_number, has_digit]
    for is_of_kind in kinds:
        if is_of_kind(labels[-1]):
            return list(map(is_of_kind, labels)).index(True)
    return 0


def _cannot_be_reports(cells: np.ndarray, values: Values) -> bool:
    """As `cpm,cpm` cannot, nor `1,2` among bits. But `ERR,ERR` may be a snapshot that failed."""
    odd = [cell for cell in cells if not values.is_value(cell) or _RECIPROCAL.fullmatch(cell)]
    if not odd or any(map(FAILURE.match, odd)):
        return False
    has_report = any(values.is_report(cell) for cell in cells if cell not in odd)
    return not has_report or any(map(is_number, odd))


def refuse_rows_without_times(table: Table, label_columns: list[int], is_whole: bool) -> None:
    """Refuse a row such as `mast,1,1` or `Summe,9,7` below rows that have times."""
    if not label_columns or not len(table):
        return
    column = label_columns[0]
    labels = table.cells[:, column]
    if not is_time(labels[0]):
        return
    for label in filterfalse(has_digit, pd.unique(labels)):
        is_only_in_last_row = is_whole and label not in labels[:-1]
        if label.lower() not in EMPTY or is_only_in_last_row:
            problem = f"{quoted(label)} is no time, so the row may be a heading or a summary"
            raise table.error_at(label, [column], f"{problem}; give it a time, or delete it")
