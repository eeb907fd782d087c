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
from .cells import EMPTY, bit, counts_rows, has_digit, is_number, quantity, quoted, simplified
from .column_names import AXES, parsed
from .headings import FAILURE, MOST_HEADINGS, without_headings
from .ids import CALENDAR, LABELS, LOG_WIDTH, SENSOR_COLUMN, Naming, Roster, is_label, names_a_log
from .quantities import quantity_called
from .table import SUMMARIES, Table
from .times import is_time, stamp_of
from .values import Values

EXPORT = "export one row per snapshot, with a column per sensor, at common times"
MOST_SUGGESTIONS = 200  # ids among which a misspelt one is sought
_SET_ID_COLUMN = "set the key id_column to the sensor file's column of ids, or to row for its order"
_VALUE_NAME = re.compile("value|bit|reading|state|report|decision|detected|alarm|fired")
_FLAG_NAME = re.compile("bit|stat(e|us)|report|decision|detect|alarm|fired|flag|valid|^ok$|quality")
_HEALTH_NAME = re.compile("valid|^(crc)?ok$|quality|^v?batt?(ery)?(v|mv|volts?|voltage|level)?$")
_LOG_COLUMNS = 3  # that a log needs: the time, the sensor and the value
_SAMPLE_ROWS = 20  # that show whether a column holds names
_MIDNIGHT = " 00:00:00"  # how a spreadsheet or pandas ends a mere date


class Layout(NamedTuple):
    """The columns of a table of reports."""

    labels: list[int]  # none, one, or those of a date and its time
    values: list[int]  # one for each sensor in turn, or the only one of a log
    sensor: int | None = None  # that names the sensor, in a log
    naming: Naming | None = None  # by which it does so
    quantity: tuple[int, str] | None = None  # a column, and the word in it of the rows to read

    def unused(self, table: Table) -> list[int]:
        used = {*self.labels, *self.values, self.sensor}
        return [column for column in range(table.width) if column not in used]

    def labels_in(self, table: Table) -> list[str]:
        table.refuse_spreadsheet_errors(self.labels)
        *dates, labels = map(table.column, self.labels)
        for parts in reversed(dates):
            pairs = zip(parts, labels, strict=True)
            labels = [f"{part.removesuffix(_MIDNIGHT)} {label}" for part, label in pairs]
        return labels


def arranged(
    table: Table, roster: Roster, values: Values, value_column: str | int | None, is_whole: bool
) -> tuple[Table, Layout]:
    """The rows of data and their layout. A table with a row per sensor is transposed.

    The first lines of a stream are not the whole table, and show less.
    """
    namings = roster.best(table.names)
    is_wide = namings and namings[0].count_in(table.names) >= min(2, roster.size)
    sensor = None if is_wide else _sensor_column(table, roster)
    if sensor is not None and roster.best([table.name(sensor)]) and roster.has_sure_ids:
        table = _with_header_as_row(table)
    if sensor == 0 and _has_a_row_per_sensor(table, values):
        if not is_whole:
            problem = "a row per sensor cannot be read line by line; give this table as a file"
            raise InputError(f"{table.path}: {problem}")
        table = _transposed(table)
        sensor = None

    if sensor is None:
        layout = _wide_layout(table, roster, values, value_column)
    else:
        layout = _log_layout(table, sensor, roster, values, value_column, is_whole)
    table = without_headings(table, layout.labels, layout.values, values)
    titles = " and ".join(map(table.title, layout.labels))
    ignored = ", ".join(map(table.title, layout.unused(table)))
    table.account += [f"labels: {titles or 'row numbers'}", f"ignored: {ignored or 'nothing'}"]
    return table, layout


def _with_header_as_row(table: Table) -> Table:
    """A row that names just one sensor, in the column of sensors, was no header but a report."""
    cells = np.vstack([np.array(table.names, object), table.cells])
    lines = np.r_[table.header_line, table.lines]
    return replace(table, names=[], cells=cells, lines=lines, remarks=table.remarks[:-1])


def _sensor_column(table: Table, roster: Roster) -> int | None:
    """The column that names sensors. Numbers count only below a name such as `sensor`."""
    columns = range(min(table.width, LOG_WIDTH))
    called_so = [each for each in columns if SENSOR_COLUMN.fullmatch(simplified(table.name(each)))]
    for column in [*called_so, *columns]:
        top = table.cells[:_SAMPLE_ROWS, column]
        if column in called_so or not any(is_number(cell) or is_time(cell) for cell in top):
            names = set(table.column(column)) - {""}
            namings = roster.best(names)
            are_bits = column not in called_so and all(map(bit, names))
            if namings and namings[0].count_in(names) > len(names) / 2 and not are_bits:
                return column
    has_room_for_all = table.width > roster.size + 1
    return called_so[0] if names_a_log(table.names) and not has_room_for_all else None


def _has_a_row_per_sensor(table: Table, values: Values) -> bool:
    if names_a_log(table.names) or len(set(table.column(0))) < len(table):
        return False
    has_times_above = all(map(has_digit, table.names[1:] or [""]))
    return has_times_above or all(map(values.is_value, set(table.cells[:, 1:].flat)))


def _transposed(table: Table) -> Table:
    if table.width < 2:
        raise InputError(f"{table.path}: there are no reports beside the ids")
    labels = table.names[1:] or [str(column) for column in range(1, table.width)]
    for column, label in enumerate(labels, 1):
        if not is_time(label) and (parsed(label).key in AXES or simplified(label) in SUMMARIES):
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
    # An example of each column, taken from below, where there are no headings
    top = table.cells[: MOST_HEADINGS + 1][::-1]
    examples = {column: next(filter(None, top[:, column]), "") for column in spare}
    named = {simplified(table.name(each)): each for each in reversed(examples) if examples[each]}
    stamps = {column: stamp for column, cell in examples.items() if (stamp := stamp_of(cell))}

    dates = [column for column in stamps if ":" not in examples[column].removesuffix(_MIDNIGHT)]
    dates += [named["date"]] if "date" in named else []
    clock = [column for column in stamps if not stamps[column].day and column not in dates][:1]
    if not clock and "time" in named and re.fullmatch(r"\d{1,6}", examples[named["time"]]):
        clock = [named["time"]]
    if not clock and "hour" in named:
        clock = [named[name] for name in CALENDAR[3:] if name in named]
    if dates and clock and "label" not in named:
        return [dates[0], *clock]

    usual = [named[name] for name in LABELS if name in named]
    fields = [named[name] for name in CALENDAR if name in named]
    by_look = [column for column in stamps if column < before or column not in dates]
    if usual:
        return usual[:1]
    return fields if len(fields) > 1 else by_look[:1]


def _only_naming(table: Table, roster: Roster, names: Iterable[str], column: int) -> Naming | None:
    """The naming that a table uses. Two that fit as well, and disagree, are refused."""
    names = list(names)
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


# A row per snapshot


def _wide_layout(table: Table, roster: Roster, values: Values, wanted: str | int | None) -> Layout:
    naming = _only_naming(table, roster, table.names, 0)
    if not table.names:
        columns = _by_place(table, roster, values)
    elif naming:
        columns = _by_id(table, naming, values)
    else:
        columns = _by_order(table, roster)
    spare = sorted(set(range(table.width)) - set(columns))
    selection = None if wanted is None else quantity_called(table, wanted, spare)
    if selection:
        spare.remove(selection[0])
    leading = [column for column in spare if column < min(columns) and any(table.column(column))]
    named = [column for column in leading if table.name(column)]
    labels = _time_columns(table, spare, min(columns)) or named[:1] or leading[:1]
    return Layout(labels, columns, quantity=selection)


def _by_id(table: Table, naming: Naming, values: Values) -> list[int]:
    """Every sensor needs a column. Another column is ignored, unless it seems to be a sensor's."""
    has_exact_ids = set(table.names) >= set(naming.ids)  # then `a (battery)` is not `a`
    column_of: dict[int, int] = {}
    others = []
    for column, name in enumerate(table.names):
        sensor = naming.find(name)
        if sensor is None or (has_exact_ids and name != naming.ids[sensor]):
            others.append(column)
        elif column_of.setdefault(sensor, column) != column:
            problem = f"the id is also used in column {column_of[sensor] + 1}"
            raise table.error(None, column, problem)

    absent = [name for sensor, name in enumerate(naming.ids) if sensor not in column_of]
    for column in others:
        name = table.name(column)
        if not name or is_label(name) or (values.readings and not absent):
            continue
        cells = {cell for cell in set(table.column(column)) if cell.lower() not in EMPTY}
        if all(map(values.is_value, cells)) and (absent or _like_bits(table, cells, column_of)):
            problem = str(unknown("sensor id", name, (absent or naming.ids)[:MOST_SUGGESTIONS]))
            remedy = "correct the name, or delete the column" if column_of else _SET_ID_COLUMN
            raise table.error(None, column, f"{problem}; {remedy}")
    if absent:
        problem = f"no column for sensor {quoted(absent[0])}; if it sent nothing, add an empty one"
        raise table.error(None, table.width, problem)
    return [column_of[sensor] for sensor in range(len(naming.ids))]


def _like_bits(table: Table, cells: set[str], column_of: dict[int, int]) -> bool:
    """Whether these bits are digits or the sensors' own words, unlike a `yes` among zeros."""
    are_plain = all(cell[0] in "01" or cell.lower() in ("true", "false") for cell in cells)
    sensors_cells = table.cells[:, list(column_of.values())]
    return bool(cells) and (are_plain or cells <= set(sensors_cells.flat))


def _by_order(table: Table, roster: Roster) -> list[int]:
    """The columns of a header that names no sensor, if the user has said that order decides."""
    columns = [
        column
        for column, name in enumerate(table.names)
        if name and not is_label(name) and not name.startswith("Unnamed: ")  # so says pandas
    ]
    if len(columns) > roster.size and not is_number(table.cells[-1, columns[0]]):
        columns = columns[1:]  # these are labels under an unusual name
    if len(columns) == roster.size and (roster.by_order or roster.size == 1):
        table.account.append("sensors matched in order")
        return columns
    problem = f"the sensors have no ids, so the header must number them 1 to {roster.size}"
    remedy = "or give them ids, or set `id_column: row` if it has just their columns, in order"
    raise table.error(None, columns[0] if columns else 0, f"{problem}; {remedy}")


def _by_place(table: Table, roster: Roster, values: Values) -> list[int]:
    """Without a header: the sensors in order, after a label, or after a date and a time."""
    first_row = table.cells[0].tolist()
    could_be_ids = roster.ids and sorted(first_row) == sorted(roster.ids.ids)
    if could_be_ids or (values.readings and roster.size > 1 and counts_rows(first_row)):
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
    if table.width < end or (table.cells[:, end:] != "").any():
        problem = f"{table.width} columns do not clearly fit {roster.size} sensors"
        raise table.error(None, 0, f"{problem}; add a header of ids to say which is which")
    table.account.append("no header: sensors matched in order")
    return list(range(start, end))


# A row per report


def _log_layout(
    table: Table,
    sensor: int,
    roster: Roster,
    values: Values,
    wanted: str | int | None,
    is_whole: bool,
) -> Layout:
    """`wanted` is the key `value_column`."""
    spare = [column for column in range(table.width) if column != sensor]
    if table.width > _LOG_COLUMNS:  # a further one without a name holds row numbers, or nothing
        has_meaning = table.names or (table.cells != "").any(axis=0)
        spare = [column for column in spare if has_meaning[column]]
    value = None
    selection = None
    if wanted is not None:
        value = _column_called(table, wanted, spare)
        if value is None:
            selection = quantity_called(table, wanted, spare)
            if selection is None:
                known = [table.name(column) or str(column + 1) for column in spare]
                raise table.error(None, 0, str(unknown("value_column", wanted, known)))
            spare.remove(selection[0])
    rest = [column for column in spare if column != value and not _is_called_a_value(table, column)]
    times = _time_columns(table, rest, table.width) or _counter_column(table, rest, sensor)
    if value is None:
        value = _value_column(table, sorted(set(spare) - set(times)), values, is_whole)

    naming = _only_naming(table, roster, set(table.column(sensor)), sensor)
    if not naming:
        problem = f"the sensors have no ids, so this column must number them 1 to {roster.size}"
        raise table.error(None, sensor, problem)
    table.account.append(f"a row per report: {table.title(value)} of {table.title(sensor)}")
    return Layout(times, [value], sensor, naming, selection)


def _is_called_a_value(table: Table, column: int) -> bool:
    return bool(_VALUE_NAME.fullmatch(simplified(table.name(column))))


def _column_called(table: Table, wanted: str | int, spare: list[int]) -> int | None:
    """The column with this name, exactly or without its unit; or with this number."""
    name = str(wanted).casefold()
    exact = [column for column in spare if table.name(column).casefold() == name]
    alike = [column for column in spare if simplified(table.name(column)) == simplified(name) != ""]
    matches = exact or alike or [column for column in spare if column + 1 == wanted]
    if len(matches) > 1:
        problem = f"value_column = {wanted!r} could be this column or column {matches[1] + 1}"
        raise table.error(None, matches[0], f"{problem}; give the column's number instead")
    return matches[0] if matches else None


def _counter_column(table: Table, spare: list[int], sensor: int) -> list[int]:
    """For want of times, the column with the fewest distinct cells that each sensor has once."""
    for column in sorted(spare, key=lambda column: len(set(table.column(column)))):
        cells = table.column(column)
        if all(cells) and len(set(zip(cells, table.column(sensor), strict=True))) == len(cells):
            return [column]
    raise InputError(f"{table.path}: no column of these reports is a time; {EXPORT}")


def _value_column(table: Table, spare: list[int], values: Values, is_whole: bool) -> int:
    """The column with a usual name, or else the only one that could hold the reports."""
    if not spare:
        raise InputError(f"{table.path}: this is a log of events without values; {EXPORT}")
    name_of = {column: simplified(table.name(column)) for column in spare}
    columns = [column for column in spare if name_of[column] == "value"]
    if not columns:
        possible = [column for column in spare if _could_hold_reports(table, column, values)]
        usual = [column for column in spare if _is_called_a_value(table, column)]
        if values.readings:  # a `state` or an `alarm` beside readings is the sensor's own verdict
            usual = [each for each in usual if each in possible or name_of[each] == "reading"]
        else:  # bits are preferred to a count of hops, though that has some zeros and ones too
            possible = [each for each in possible if not _is_count(table, each, values)] or possible
        is_doubtful = not is_whole or all(_HEALTH_NAME.search(name_of[each]) for each in possible)
        columns = usual or (spare if is_doubtful else possible)
    if len(columns) > 1:
        problem = f"the reports could be here or in {table.title(columns[1])}"
        remedy = "set the key value_column to the right column, or name that column 'value'"
        raise table.error(None, columns[0], f"{problem}; {remedy}")
    return columns[0]


def _could_hold_reports(table: Table, column: int, values: Values) -> bool:
    """A few bad cells do not rule a column out, for that would pass the choice to another."""
    distinct = set(table.column(column))
    is_flag = all(len(cell) <= 1 or bit(cell) for cell in distinct)
    if values.readings and is_flag and _FLAG_NAME.search(simplified(table.name(column))):
        return False
    odd = {cell for cell in distinct if not values.is_value(cell)}
    if not odd:
        return any(len(cell) > 1 or cell.isalnum() for cell in distinct)
    if not any(map(values.is_report, distinct)):
        return all(map(FAILURE.match, odd))
    cells = table.column(column)
    is_mostly_bits = len(odd) <= 2 or sum(cell in odd for cell in cells) < len(cells) / 2
    return values.readings or (is_mostly_bits and not counts_rows(cells))


def _is_count(table: Table, column: int, values: Values) -> bool:
    """Whether a column has small numbers that are no bits. -1, 99 and 255 are error codes."""
    odd = [cell for cell in set(table.column(column)) if not values.is_value(cell)]
    return bool(odd) and all(re.fullmatch(r"(?!99)\d\d?([.,]\d+)?", cell) for cell in odd)
