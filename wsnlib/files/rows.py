"""The rows of a table of reports that are to be read: no headings, and only one quantity.

::

    time,n1,n2
    ,cpm,cpm          left out, since these cannot be reports
    height,1,1        left out, since the label is a usual one for a heading
    mast,1,1          refused, since it could be either
    08:00,0,1
"""

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import filterfalse, takewhile

import numpy as np
import pandas as pd

from ..base.checks import InputError, unknown
from .cells import FAILURE, bit, has_digit, is_number, quoted
from .layout import MOST_HEADINGS, MOST_SUGGESTIONS, Layout
from .names import is_called, is_label
from .table import Table, trimmed, words_among
from .times import is_time
from .values import Values

_RECIPROCAL = re.compile(r"1 ?/ ?[^\W\d].*")  # a unit such as 1/min, which looks like a reading
_MOST_QUANTITIES = 30  # a column of more words than this is a measurement, or a counter
_MOSTLY = 0.8  # the share of rows that must follow a cycle, which allows for some lost rows
_FEWEST_RETURNS = 4  # to an earlier word, before a cycle is believed
_FEWEST_ROWS = 3  # of each word, before a block is believed
_LONGEST_CYCLE = 12  # rows; a longer one is more likely day and night


def _test_of_times(table: Table, layout: Layout) -> Callable[[str], bool] | None:
    """What this table's times look like: real ones, numbers, or `t1`. None if it has no times."""
    if not layout.labels or not len(table):
        return None
    labels = table.cells[: 2 * MOST_HEADINGS, layout.labels[0]]
    is_free_text = table.name(layout.labels[0]).lower() == "label"
    for test in (is_time, is_number) if is_free_text else (is_time, is_number, has_digit):
        if test(labels[-1]) or sum(map(test, labels)) >= len(labels) / 2:
            return test
    return None


def without_headings(table: Table, layout: Layout, values: Values) -> Table:
    """The table without the headings below its header. Units move into the columns' names."""
    is_timed = _test_of_times(table, layout)
    is_data = np.ones(len(table), bool)
    names = table.names
    for row in table.cells[:-1][:MOST_HEADINGS]:  # the last row is data, whatever it holds
        label = row[layout.labels[0]] if layout.labels else ""
        cells = row[layout.values]
        if (is_timed or has_digit)(label):
            break
        are_units = _cannot_be_reports(cells, values) and not any(map(is_number, cells))
        if not (are_units or (is_timed and _is_heading(label, cells, values))):
            break
        if are_units and names == table.names:
            pairs = zip(names, row, strict=False)
            names = [f"{name} ({unit})" if unit else name for name, unit in pairs]
        table.account.append(f"skipped as a heading: {quoted(label or cells[0])}")
        table.remarks.append(trimmed(row.tolist()))  # in joined files, it comes again
        starts_alike = np.flatnonzero(table.cells[:, 0] == row[0])
        is_data[starts_alike] &= (table.cells[starts_alike] != row).any(axis=1)
    if not is_data.any():
        raise InputError(f"{table.path}: there are no rows of data")
    return table if is_data.all() else replace(table.take(is_data), names=names)


def _is_heading(label: str, cells: np.ndarray, values: Values) -> bool:
    """Whether a row above the first time is a heading beyond doubt."""
    is_called_so = is_called(label.lstrip("(["), "heading") or is_label(label)
    is_blank = all(re.fullmatch("[-=]*", cell) for cell in cells)
    return is_called_so or is_blank or _cannot_be_reports(cells, values)


def _cannot_be_reports(cells: np.ndarray, values: Values) -> bool:
    """As `cpm,cpm` cannot, nor `1,2` among bits. But `ERR,ERR` may be a snapshot that failed."""
    odd = [cell for cell in cells if not values.is_value(cell) or _RECIPROCAL.fullmatch(cell)]
    if not odd or any(map(FAILURE.match, odd)):
        return False
    has_report = any(values.is_report(cell) for cell in cells if cell not in odd)
    return not has_report or any(map(is_number, odd))


def _refuse_rows_without_times(table: Table, layout: Layout) -> None:
    """Among rows with times, one without may be a summary, a heading or a snapshot."""
    is_timed = _test_of_times(table, layout)
    if not is_timed:
        return
    labels = table.cells[:, layout.labels[0]]
    words = words_among(labels)
    if "" in words:  # a DataFrame may have empty rows
        labels = labels[(table.cells != "").any(axis=1)]
        words = words_among(labels)
    above_first_time = takewhile(lambda label: not is_timed(label), labels)
    for label in (*above_first_time, *filterfalse(has_digit, words)):
        problem = "is no time, so the row may be a summary, a heading or a snapshot"
        remedy = "give it a time, delete it, or above the first time label it 'heading'"
        raise table.error_at(label, layout.labels[:1], f"{problem}; {remedy}")


def rows_to_read(table: Table, layout: Layout, values: Values) -> tuple[Table, np.ndarray]:
    """The rows of the wanted quantity and of known sensors, and whose each of their values is."""
    table.refuse_spreadsheet_errors(layout.labels)
    _refuse_rows_without_times(table, layout)
    table.refuse_summary()
    if layout.quantity:
        column, word = layout.quantity
        table = table.take(pd.Series(table.column(column), dtype=str).str.casefold() == word)
    if layout.sensor is None or layout.naming is None or layout.heard is None:
        return table, np.arange(len(layout.values))

    # The readings of unknown sensors are ignored, unless they may be those of a sensor with none.
    ids = layout.naming.ids
    codes, names = pd.factorize(table.cells[:, layout.sensor])
    found = [layout.naming.find(name) for name in names]
    layout.heard[[sensor for sensor in found if sensor is not None]] = True
    absent = [ids[sensor] for sensor in np.flatnonzero(~layout.heard).tolist()]
    for name, sensor in zip(names, found, strict=True):
        if sensor is None and (absent or not values.readings or not name):
            problem = str(unknown("sensor id", name, (absent or ids)[:MOST_SUGGESTIONS]))
            raise table.error(table.column(layout.sensor).index(name), layout.sensor, problem)
    sensors = np.array([-1 if sensor is None else sensor for sensor in found], int)[codes]
    is_known = sensors >= 0
    return (table if is_known.all() else table.take(is_known)), sensors[is_known, None]


def refuse_two_quantities(
    table: Table, layout: Layout, sensors: np.ndarray, values: Values
) -> None:
    """Refuse a table in which a further column says that a sensor's quantity changes.

    ::

        named so                in turns                in blocks

        time,parameter,value    time,what,value         time,what,value
        1,pm25,83               1,pm25,83               1,pm25,83
        2,pm25,91               2,rh,50                 2,pm25,91
        3,rh,50                 3,pm25,91               3,rh,50
        4,pm25,87               4,rh,52                 4,rh,52
    """
    is_log = layout.sensor is not None
    for column in layout.unused(table):
        name = table.name(column)
        cells = table.cells[:, column]
        codes, spellings = pd.factorize(cells)
        words = [word for word in spellings[: _MOST_QUANTITIES + 1] if word]
        is_named = is_called(name, "quantity", "unit")
        are_names = is_called(name, "channel") or not any(map(is_number, words))
        if _cannot_be_quantities(name, words) or not (is_log or are_names or is_named):
            continue

        rows = pd.DataFrame({"word": pd.Index(spellings).str.casefold().factorize()[0][codes]})
        rows["sensor"] = sensors[:, 0] if is_log else 0
        rows = rows[cells != ""]
        changes = rows.index[rows.groupby("sensor").word.diff().fillna(0) != 0]
        if len(changes) == 0:
            if is_named and is_log:  # the baseline may still have had another
                for row, sensor in rows.sensor.drop_duplicates().items():
                    values.keep_unit(table, None, column, sensor, cells[row])
            continue

        are_quantities = (
            is_named
            or (values.readings and is_called(name, "type"))
            or sum(is_called(word, "measured") for word in words) > 1
            or _take_turns(rows)
            or (are_names and is_log and values.readings and _in_blocks(rows, len(changes)))
        )
        if are_quantities:
            row = changes[0]
            earlier = cells[(rows.sensor == rows.sensor[row]).idxmax()]
            problem = f"a sensor reports both {quoted(earlier)} and {quoted(cells[row])}"
            choice = quoted(f"{name}={earlier}" if is_number(earlier) else earlier)
            remedy = f"set value_column to one, as in {choice}, or delete this column"
            raise table.error(row, column, f"{problem}; {remedy}")


def _cannot_be_quantities(name: str, words: list[str]) -> bool:
    """Whether a column of these distinct words is a measurement, a flag or a remark."""
    if not words or any(is_called(word, "reason") for word in words):
        return True
    if is_called(name, "quantity", "unit"):
        return False
    is_flag = all(map(bit, words)) and not is_called(name, "channel")
    return is_flag or is_called(name, "circumstance") or not 1 < len(words) <= _MOST_QUANTITIES


def _take_turns(rows: pd.DataFrame) -> bool:
    """Whether each sensor's words come round in a cycle, such as `a b a b` or `a a b a a b`."""
    by_sensor = rows.groupby("sensor")
    starts = rows.assign(turn=by_sensor.cumcount())[by_sensor.word.diff() != 0]
    periods = starts.groupby(["sensor", "word"]).turn.diff().dropna()
    period = periods.median()
    is_seen_enough = len(periods) >= max(_FEWEST_RETURNS, period * len(by_sensor))
    return is_seen_enough and period <= _LONGEST_CYCLE and (periods == period).mean() >= _MOSTLY


def _in_blocks(rows: pd.DataFrame, changes: int) -> bool:
    """Whether half of the sensors go on to another word, and none returns to an earlier one."""
    sizes = rows.groupby(["sensor", "word"]).size()
    blocks = sizes.groupby("sensor").size()  # of each sensor
    never_returns = changes == (blocks - 1).sum()
    return never_returns and (blocks > 1).mean() >= 1 / 2 and sizes.median() >= _FEWEST_ROWS
