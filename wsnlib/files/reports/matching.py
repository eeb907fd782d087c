"""Which column of a report file belongs to which sensor.

Columns are matched by id. Sensors without ids are matched by the numbers in the header, or in
their order if it has none. A file without a header is matched by the columns' order too.
"""

from collections.abc import Callable

from ...base.checks import logger, unknown
from ..cells import is_number, is_plain_bit, quantity
from ..sheets.sheet import MISSING, Sheet, counts_rows, quoted, width_of
from .labels import is_label
from .roster import Ids, Roster, trailing_number
from .values import ValueReader

_SET_KEY = "set the key id_column to the sensor file's column of ids, or to row to match by order"
_MOST_SUGGESTIONS = 200  # ids searched for the one that was meant


def sensor_columns(sheet: Sheet, roster: Roster, values: ValueReader) -> list[int]:
    """The column of each sensor, in the sensors' order."""
    if sheet.header is None:
        _refuse_possible_header(sheet, roster, values)
        return _by_place(sheet, roster.size, values)
    namings = roster.best(sheet.names)
    if not namings and roster.sure:
        namings = [roster.sure]  # nothing fits, and `_by_id` will say what does not
    if not namings:
        return _by_number(sheet, roster, values)

    first, *rivals = namings
    columns = _by_id(sheet, first, values)
    for rival in rivals:
        if _by_id(sheet, rival, values) != columns:
            problem = f"these names fit the sensor file's {first.title} and its {rival.title}"
            raise sheet.header_error(min(columns), f"{problem}; {_SET_KEY}")
    sheet.account.append(f"sensors matched by the sensor file's {first.title}")
    return columns


# By id


def _by_id(sheet: Sheet, ids: Ids, values: ValueReader) -> list[int]:
    """Every sensor needs a column. Another column is ignored, unless it seems to be a sensor's."""
    column_of = _columns_of_ids(sheet, ids)
    matched = list(column_of.values())
    absent = [name for sensor, name in enumerate(ids.ids) if sensor not in column_of]
    for column in _unmatched_columns(sheet, matched):
        # Any column of numbers could be readings, so it is suspected only if a sensor lacks one.
        could_be_absent = absent and all(map(values.is_value, sheet.column(column)))
        if could_be_absent or (not values.readings and _holds_bits(sheet, column, matched)):
            suggestions = (absent or ids.ids)[:_MOST_SUGGESTIONS]
            problem = str(unknown("sensor id", sheet.names[column], suggestions))
            raise sheet.header_error(column, problem if matched else f"{problem}; {_SET_KEY}")
    if absent:
        problem = (
            f"no column for sensor {quoted(absent[0])}; if it sent nothing, add an empty column"
        )
        raise sheet.header_error(len(sheet.names), problem)
    return [column_of[sensor] for sensor in range(len(ids.ids))]


def _unmatched_columns(sheet: Sheet, matched: list[int]) -> list[int]:
    """The named columns that are neither a known sensor's nor a label's."""
    others = sorted(set(range(len(sheet.names))) - set(matched))
    return [column for column in others if sheet.name(column) and not is_label(sheet.name(column))]


def _columns_of_ids(sheet: Sheet, ids: Ids) -> dict[int, int]:
    """The column of each sensor that the header names."""
    if len(set(ids.ids) - {""}) < len(ids.ids):
        problem = (
            f"these names are in the sensor file's {ids.title}, which has empty or repeated entries"
        )
        raise sheet.header_error(0, problem)
    column_of: dict[int, int] = {}
    for column, sensor in ids.columns_in(sheet.names).items():
        if sensor in column_of:
            problem = f"the id is already used in column {column_of[sensor] + 1}"
            raise sheet.header_error(column, problem)
        column_of[sensor] = column
    return column_of


def _holds_bits(sheet: Sheet, column: int, sensor_columns: list[int]) -> bool:
    """Whether a column holds bits alone: digits, or the same words as the sensors' columns.

    ::

        gate,roof,valid,shde
        0,1,yes,1                <- `valid` is a remark, but `shde` is a sensor
    """
    cells = {cell for cell in sheet.column(column) if cell.lower() not in MISSING}
    if not cells or any(is_number(cell) and not is_plain_bit(cell) for cell in cells):
        return False
    if all(map(is_plain_bit, cells)):
        return True
    return cells <= {cell for other in sensor_columns for cell in sheet.column(other)}


# By number


def _by_number(sheet: Sheet, roster: Roster, values: ValueReader) -> list[int]:
    """Columns for sensors without ids: by the numbers in `s2,s1,s3`, or else in file order."""
    columns = _likely_sensor_columns(sheet, roster.size, values)
    column_numbered = _numbering(sheet, columns, roster.size)
    if roster.guess and not column_numbered:
        return _by_id(sheet, Ids("ids", roster.guess), values)
    has_numbers = any(trailing_number(sheet.names[column]) is not None for column in columns)
    if len(columns) != roster.size or (has_numbers and not column_numbered):
        problem = f"the sensors have no ids, so the header must number them 1 to {roster.size}"
        raise sheet.header_error(columns[0] if columns else 0, problem)

    how = "in order"
    if column_numbered:
        _refuse_other_numbering(sheet, roster, list(column_numbered), columns[0])
        columns = list(column_numbered.values())
        how = "by their numbers"
    if roster.size > 1 and (roster.guess or not column_numbered):
        logger.warning(
            "%s: no ids match, so the columns are taken for the sensors %s", sheet.path, how
        )
    sheet.account.append(f"sensors matched {how}")
    return columns


def _likely_sensor_columns(sheet: Sheet, count: int, values: ValueReader) -> list[int]:
    """The named columns but the labels. While they are too many, stricter tests thin them out."""
    columns = [
        column
        for column, name in enumerate(sheet.names)
        if name and not is_label(name) and not name.startswith("Unnamed: ")  # so says pandas
    ]
    numbered = _numbering(sheet, columns, count)
    if numbered:
        return sorted(numbered.values())
    tests: list[Callable[[list[str]], bool]] = [
        lambda cells: values.could_hold(cells) or not any(cells),
        lambda cells: not any(map(values.has_unit, cells)),
        lambda cells: all(map(is_plain_bit, cells)),
    ]
    for passes in tests:
        if len(columns) > count:
            columns = [column for column in columns if passes(sheet.column(column))] or columns
    return columns


def _numbering(sheet: Sheet, columns: list[int], count: int) -> dict[int, int]:
    """The columns by their rising numbers, if these run from 0 or from 1. Otherwise empty."""
    pairs = [(trailing_number(sheet.names[column]), column) for column in columns]
    numbered = sorted((number, column) for number, column in pairs if number is not None)
    numbers = [number for number, _ in numbered]
    if numbers in (list(range(count)), list(range(1, count + 1))):
        return dict(numbered)
    return {}


def _refuse_other_numbering(sheet: Sheet, roster: Roster, numbers: list[int], column: int) -> None:
    """With this sensor file, `s1` could be the first row or the plot 1:

    ::

        plot,x
        2,0
        1,5
    """
    for ids in roster.others:
        in_sensor_file = [trailing_number(name) for name in ids.ids]
        if in_sensor_file != numbers and set(in_sensor_file) == set(numbers):
            problem = f"the numbers could mean the sensor file's rows or its {ids.title}"
            raise sheet.header_error(column, f"{problem}; {_SET_KEY}")


# By place


def _refuse_possible_header(sheet: Sheet, roster: Roster, values: ValueReader) -> None:
    """Refuse a first row that is the ids `0,1`, or the column numbers `0,1,2` above readings."""
    first = sheet.rows[0].cells
    if roster.sure and sorted(first) == sorted(roster.sure.ids):
        raise sheet.header_error(
            0, "this row could be ids or bits; add a first column named 'label'"
        )
    if values.readings and roster.size > 1 and counts_rows(first):
        raise sheet.header_error(
            0, "this row could be a header or readings; add a header with the sensors' ids"
        )


def _by_place(sheet: Sheet, count: int, values: ValueReader) -> list[int]:
    """Without a header: the sensors in order, after a label, or after a date and a time."""
    width = min(len(cells) for _, cells in sheet.rows)
    start = 0
    if width > count and _first_column_is_labels(sheet, values):
        start = 1
        if width > count + 1 and all(":" in cell for cell in sheet.column(1)):
            start = 2
    end = start + count
    if width < end or any(width_of(cells) > end for _, cells in sheet.rows):
        problem = f"{len(sheet.rows[0].cells)} columns do not clearly fit {count} sensors"
        raise sheet.header_error(0, f"{problem}; add a header of ids to say which is which")
    sheet.account.append("no header: sensors matched in order")
    return list(range(start, end))


def _first_column_is_labels(sheet: Sheet, values: ValueReader) -> bool:
    """Whether it holds anything but values; or, among readings, numbers that keep rising."""
    cells = sheet.column(0)
    if not all(map(values.is_value, cells)):
        return True
    numbers = [number.value for number in map(quantity, cells) if number]
    is_rising = len(numbers) == len(cells) and numbers == sorted(set(numbers))
    return values.readings and is_rising
