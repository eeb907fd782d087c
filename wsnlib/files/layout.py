"""Whether a row of a report file is a snapshot, a sensor or a report, and which column is which.

::

    a row per snapshot      a row per sensor        a row per report: a log

    time,gate,roof          sensor,08:00,08:01      time,sensor,value
    08:00,0,1               gate,0,1                08:00,gate,0
    08:01,1,1               roof,1,1                08:00,roof,1
"""

import re
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..base.checks import InputError, unknown
from ..spec.sensors import Network
from .cells import EMPTY, FAILURE, bit, counts_rows, has_digit, is_number, quantity, quoted
from .ids import LOG_WIDTH, Naming, Roster, names_a_log
from .names import is_called, is_label, parsed, simplified
from .table import Table
from .times import is_time, stamp_of
from .values import Values

EXPORT = "export one row per snapshot, with a column per sensor, at common times"
MOST_HEADINGS = 8  # rows between the header and the data
MOST_SUGGESTIONS = 200  # ids among which a misspelt one is sought
ENOUGH_ROWS = 5  # to show that the row above them is unlike them
_SET_ID_COLUMN = "set the key id_column to the sensor file's column of ids, or to row for its order"
_SAMPLE_ROWS = 20  # that show what kind of cells a column holds
_MOSTLY = 0.8  # the share of readings with a fraction above which a whole row stands out
_MIDNIGHT = " 00:00:00"  # how a spreadsheet or pandas ends a mere date


class Layout(NamedTuple):
    """The columns of a table of reports."""

    labels: list[int]  # none, one, or those of a date and its time
    values: list[int]  # one for each sensor in turn, or the only one of a log
    quantity: tuple[int, str] | None  # a column, and the word in it of the rows to read
    sensor: int | None = None  # that names the sensor, in a log
    naming: Naming | None = None  # by which it does so
    heard: np.ndarray | None = None  # whether it has named each sensor so far

    def unused(self, table: Table) -> list[int]:
        return sorted(set(range(table.width)) - {*self.labels, *self.values, self.sensor})

    def is_gathered(self, network: Network) -> bool:
        """Whether a snapshot may consist of several rows."""
        return self.sensor is not None or bool(network.interval and self.labels)

    def labels_in(self, table: Table) -> list[str]:
        *dates, labels = map(table.column, self.labels)
        for column in reversed(dates):
            pairs = zip(column, labels, strict=True)
            labels = [f"{date.removesuffix(_MIDNIGHT)} {label}" for date, label in pairs]
        return labels


def find_layout(table: Table, roster: Roster, values: Values) -> tuple[Table, Layout]:
    """The table, which is transposed if it has a row per sensor, and its layout."""
    namings = roster.best(table.names)
    is_wide = namings and namings[0].count_in(table.names) >= min(2, roster.size)
    sensor = None if is_wide else _sensor_column(table, roster)
    if sensor is not None and roster.ids and roster.ids.find(table.name(sensor)) is not None:
        table = _without_header(table)  # a sensor's id does not name the column of ids
    if sensor == 0 and _has_row_per_sensor(table, values):
        table = _transposed(table)
        sensor = None
    if sensor is None:
        return table, _wide_layout(table, roster, values)
    return table, _log_layout(table, sensor, roster, values)


def _sensor_column(table: Table, roster: Roster) -> int | None:
    """The column that names sensors. Numbers and bits count only below a name such as `sensor`."""
    columns = range(min(table.width, LOG_WIDTH))
    called_so = table.called("sensor", columns)
    for column in [*called_so, *columns]:
        top = table.cells[:_SAMPLE_ROWS, column]
        are_words = not any(is_number(cell) or is_time(cell) for cell in top)
        if column in called_so or (are_words and not all(map(bit, top))):
            names = set(table.column(column)) - {""}
            if any(naming.count_in(names) > len(names) / 2 for naming in roster.best(names)):
                return column
    has_room_for_all = table.width > roster.size + 1
    return called_so[0] if names_a_log(table.names) and not has_room_for_all else None


def _without_header(table: Table) -> Table:
    """The table with what was taken for its header as its first row."""
    cells = np.vstack([np.array(table.names, object), table.cells])
    lines = np.r_[table.header_line, table.lines]
    remarks = [remark for remark in table.remarks if remark != table.names]
    return replace(table, names=[], cells=cells, lines=lines, remarks=remarks)


def _has_row_per_sensor(table: Table, values: Values) -> bool:
    """Whether a table whose rows begin with ids is no log: each comes once, before its reports."""
    if names_a_log(table.names) or len(set(table.column(0))) < len(table):
        return False
    has_times_above = len(table.names) > 1 and all(map(has_digit, table.names[1:]))
    return has_times_above or all(map(values.is_value, set(table.cells[:, 1:].flat)))


def _transposed(table: Table) -> Table:
    if table.is_stream:
        problem = "a row per sensor cannot be read line by line; give this table as a file"
        raise InputError(f"{table.path}: {problem}")
    labels = table.names[1:] or [str(column) for column in range(1, table.width)]
    if not labels:
        raise InputError(f"{table.path}: there are no reports beside the ids")
    for column, label in enumerate(labels, 1):
        if not is_time(label) and (parsed(label).key or is_called(label, "total", "statistic")):
            problem = "with a row per sensor, each further column must be a snapshot"
            raise table.error(None, column, problem)
    table.account.append("a row per sensor")
    cells = np.column_stack([np.array(labels, object), table.cells[:, 1:].T])
    names = ["label", *table.column(0)]
    return replace(table, names=names, cells=cells, lines=np.zeros(len(cells)), turned_from=table)


def _time_columns(table: Table, spare: Iterable[int], before: int) -> list[int]:
    """The spare columns that say when, by the first of these rules that applies.

    ::

        Datum;Zeit                 a date and its time, by their names or their looks
        timestamp                  a usual name
        year,month,day             the fields of a calendar
        2024-03-01 10:30           the look of a time; a mere date only left of `before`
    """
    top = table.cells[: MOST_HEADINGS + 1][::-1]  # from below, where there are no headings
    examples = {each: next(filter(None, top[:, each])) for each in spare if any(top[:, each])}
    named = {simplified(table.name(column)): column for column in reversed(examples)}
    stamps = {column: stamp for column, cell in examples.items() if (stamp := stamp_of(cell))}
    fields = table.called("calendar", examples)

    with_day = [column for column in stamps if stamps[column].day]
    dates = [column for column in with_day if ":" not in examples[column].removesuffix(_MIDNIGHT)]
    dates += [named["date"]] if "date" in named else []
    clock = [column for column in stamps if not stamps[column].day and column not in dates][:1]
    if not clock and "time" in named and re.fullmatch(r"\d{1,6}", examples[named["time"]]):
        clock = [named["time"]]
    if not clock and "hour" in named:
        clock = fields[fields.index(named["hour"]) :]
    if dates and clock and "label" not in named:
        return [dates[0], *clock]
    by_look = [column for column in stamps if column < before or column not in dates]
    return table.called("time", examples)[:1] or (fields if len(fields) > 1 else by_look[:1])


def _only_naming(table: Table, roster: Roster, names: list[str], column: int) -> Naming | None:
    """The naming that a table uses. Two that fit as well, and disagree, are refused."""
    namings = roster.best(names)
    if not namings:
        return roster.ids
    first, *rivals = namings
    for rival in rivals:
        if list(map(rival.find, names)) != list(map(first.find, names)):
            problem = f"these names could mean {first.title} or {rival.title}"
            raise table.error(None, column, f"{problem}; {_SET_ID_COLUMN}")
    if len(set(first.ids) - {""}) < roster.size:
        problem = f"these names are in {first.title}, which has empty or repeated entries"
        raise table.error(None, column, problem)
    table.account.append(f"sensors matched by {first.title}")
    return first


def _quantity(table: Table, wanted: str | int | None, spare: list[int]) -> tuple[int, str] | None:
    """The column and the word that `value_column` means by `pm25`, or by `channel=2`."""
    title, _, word = str(wanted).casefold().rpartition("=")
    if wanted is None or (is_number(word) and not title):  # that is the number of a column
        return None
    for column in _columns_called(table, title, spare) if title else spare:
        if word in map(str.casefold, set(table.column(column))):
            return column, word
    return None


# A row per snapshot


def _wide_layout(table: Table, roster: Roster, values: Values) -> Layout:
    naming = _only_naming(table, roster, table.names, 0)
    if naming and table.names:
        columns = _by_id(table, naming, values)
    else:
        columns = _by_order(table, roster) if table.names else _by_place(table, roster, values)
        table.account.append("sensors matched in order")
    spare = sorted(set(range(table.width)) - set(columns))
    selection = _quantity(table, roster.network.value_column, spare)
    if selection:
        spare.remove(selection[0])
    leading = [column for column in spare if column < min(columns) and any(table.column(column))]
    named = [column for column in leading if table.name(column)]
    labels = _time_columns(table, spare, min(columns)) or named[:1] or leading[:1]
    return Layout(labels, columns, selection)


def _by_id(table: Table, naming: Naming, values: Values) -> list[int]:
    """Every sensor needs a column. Another column is ignored, unless it seems to be a sensor's."""
    has_exact_ids = set(table.names) >= set(naming.ids)  # then `a (battery)` is not `a`
    column_of: dict[int, int] = {}
    for column, name in enumerate(table.names):
        sensor = naming.find(name)
        if sensor is None or (has_exact_ids and name != naming.ids[sensor]):
            continue
        if column_of.setdefault(sensor, column) != column:
            raise table.error(None, column, f"the id is also in column {column_of[sensor] + 1}")

    absent = [name for sensor, name in enumerate(naming.ids) if sensor not in column_of]
    # Among bits, a further column of the same words is probably a sensor with a misspelt id.
    bits = {"0", "1", *table.cells[:_SAMPLE_ROWS, list(column_of.values())].flat}
    for column in sorted(set(range(table.width)).difference(column_of.values())):
        name = table.name(column)
        if not name or is_label(name) or (values.readings and not absent):
            continue
        cells = {cell for cell in set(table.column(column)) if cell.lower() not in EMPTY}
        if all(map(values.is_value, cells)) and (absent or (cells and cells <= bits)):
            problem = str(unknown("sensor id", name, (absent or naming.ids)[:MOST_SUGGESTIONS]))
            remedy = "correct the name, or delete the column" if column_of else _SET_ID_COLUMN
            raise table.error(None, column, f"{problem}; {remedy}")
    if absent:
        problem = f"no column for sensor {quoted(absent[0])}; if it sent nothing, add an empty one"
        raise table.error(None, table.width, problem)
    return [column_of[sensor] for sensor in range(len(naming.ids))]


def _by_order(table: Table, roster: Roster) -> list[int]:
    """The columns of a header that names no sensor, if the user has said that order decides."""
    columns = [
        column
        for column, name in enumerate(table.names)
        if not is_label(name) and not is_called(name, "unnamed")
    ]
    if len(columns) > roster.size and not is_number(table.cells[-1, columns[0]]):
        columns = columns[1:]  # these are labels under an unusual name
    order_decides = str(roster.network.id_column).casefold() == "row" or roster.size == 1
    if len(columns) == roster.size and order_decides:
        return columns
    problem = f"the sensors have no ids, so the header must number them 1 to {roster.size}"
    remedy = "or give them ids, or set `id_column: row` if it has just their columns, in order"
    raise table.error(None, min(columns, default=0), f"{problem}; {remedy}")


def _by_place(table: Table, roster: Roster, values: Values) -> list[int]:
    """Without a header: the sensors in order, after a label, or after a date and a time."""
    first_row = table.cells[0].tolist()
    could_be_ids = roster.ids and sorted(first_row) == sorted(roster.ids.ids)
    if could_be_ids or (values.readings and roster.size > 1 and _starts_oddly(table)):
        problem = "this row could be a header or a snapshot"
        raise table.error(None, 0, f"{problem}; add a header with 'label' and the sensors' ids")
    start = 0
    if table.width > roster.size:
        cells = table.column(0)
        numbers = [number.value for number in map(quantity, cells) if number]
        is_rising = len(numbers) == len(cells) and numbers == sorted(set(numbers))
        if not all(map(values.is_value, cells)) or (values.readings and is_rising):
            has_time_too = table.width > roster.size + 1 and ":" in first_row[1]
            start = 2 if has_time_too else 1
    end = start + roster.size
    if table.width < end or table.cells[:, end:].any():
        problem = f"{table.width} columns do not clearly fit {roster.size} sensors"
        raise table.error(None, 0, f"{problem}; add a header of ids to say which is which")
    return list(range(start, end))


def _starts_oddly(table: Table) -> bool:
    """Whether the first row is whole numbers that count the columns, or are unlike those below."""
    first, *rest = table.cells[:_SAMPLE_ROWS].tolist()
    if not all(re.fullmatch("[0-9]{1,18}", cell) for cell in first) or len(set(first)) < len(first):
        return False
    steps = np.diff(list(map(int, first)))
    if counts_rows(first) or (len(steps) > 2 and (steps == steps[0]).all()):
        return True
    below = np.array([number.value for row in rest for number in map(quantity, row) if number])
    if len(rest) < ENOUGH_ROWS or not len(below):
        return False
    are_outside = not any(below.min() <= float(cell) <= below.max() for cell in first)
    return are_outside or bool(np.mean(below != below.round()) > _MOSTLY)


# A row per report


def _log_layout(table: Table, sensor: int, roster: Roster, values: Values) -> Layout:
    spare = [column for column in range(table.width) if column != sensor]
    if len(spare) > 2:  # a further one without a name holds row numbers, or nothing
        has_meaning = table.names or (table.cells != "").any(axis=0)
        spare = [column for column in spare if has_meaning[column]]
    wanted = roster.network.value_column
    chosen = _columns_called(table, wanted, spare) if wanted is not None else []
    selection = None if chosen else _quantity(table, wanted, spare)
    if selection:
        spare.remove(selection[0])
    elif wanted is not None and not chosen:
        known = [table.name(column) or str(column + 1) for column in spare]
        raise table.error(None, 0, str(unknown("value_column", wanted, known)))

    rest = sorted(set(spare) - {*chosen, *table.called("value", spare)})
    times = _time_columns(table, rest, table.width) or _counter_column(table, rest, sensor)
    value, *rivals = chosen or _value_columns(table, sorted(set(spare) - set(times)), values)
    if rivals:
        problem = f"the reports could be here or in {table.title(rivals[0])}"
        remedy = "set the key value_column to the right one's number, or name that column 'value'"
        raise table.error(None, value, f"{problem}; {remedy}")
    naming = _only_naming(table, roster, list(set(table.column(sensor))), sensor)
    if not naming:
        problem = f"the sensors have no ids, so this column must number them 1 to {roster.size}"
        raise table.error(None, sensor, problem)
    table.account.append(f"a row per report: {table.title(value)} of {table.title(sensor)}")
    return Layout(times, [value], selection, sensor, naming, np.zeros(roster.size, bool))


def _columns_called(table: Table, wanted: str | int, spare: list[int]) -> list[int]:
    """The columns with this name, exactly or without its unit; or the one with this number."""
    name = str(wanted).casefold()
    exact = [column for column in spare if table.name(column).casefold() == name]
    alike = [column for column in spare if simplified(table.name(column)) == simplified(name) != ""]
    return exact or alike or [column for column in spare if column + 1 == wanted]


def _counter_column(table: Table, spare: list[int], sensor: int) -> list[int]:
    """For want of times, the column with the fewest distinct cells that each sensor has once."""
    for column in sorted(spare, key=lambda column: len(set(table.column(column)))):
        cells = table.column(column)
        if all(cells) and len(set(zip(cells, table.column(sensor), strict=True))) == len(cells):
            return [column]
    raise InputError(f"{table.path}: no column of these reports is a time; {EXPORT}")


def _value_columns(table: Table, spare: list[int], values: Values) -> list[int]:
    """The columns with a usual name, or else those that could hold the reports."""
    if not spare:
        raise InputError(f"{table.path}: this is a log of events without values; {EXPORT}")
    usual = table.called("value", spare)
    if usual and simplified(table.name(usual[0])) == "value":
        return [column for column in usual if simplified(table.name(column)) == "value"]
    possible = [column for column in spare if _could_hold_reports(table, column, values)]
    if values.readings:  # a `state` or an `alarm` beside readings is the sensor's own verdict
        usual = [each for each in usual if each in possible or not table.called("flag", [each])]
    is_doubtful = table.is_stream or len(table.called("health", possible)) == len(possible)
    return usual or (spare if is_doubtful else possible)


def _could_hold_reports(table: Table, column: int, values: Values) -> bool:
    """An error code does not rule a column out, for that would pass the choice to another."""
    cells = table.column(column)
    distinct = set(cells)
    is_flag = all(len(cell) <= 1 or bit(cell) for cell in distinct)
    if values.readings and is_flag and is_called(table.name(column), "flag"):
        return False
    odd = {cell for cell in distinct if not values.is_value(cell)}
    if not odd:
        return any(len(cell) > 1 or cell.isalnum() for cell in distinct)
    if not any(map(values.is_report, distinct)):
        return all(map(FAILURE.match, odd))
    # Beside bits, small numbers are a count, such as of hops. -1, 99 and 255 are error codes.
    is_count = all(re.fullmatch(r"(?!99)\d\d?([.,]\d+)?", cell) for cell in odd)
    is_mostly_bits = len(odd) <= 2 or sum(cell in odd for cell in cells) < len(cells) / 2
    return values.readings or (is_mostly_bits and not is_count)
