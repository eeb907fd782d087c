"""Which column of a log holds the times, and which the values.

A log has a row per report. It often has further columns, which must not be taken for the values::

    time,sensor,cpm,battery
    08:00,n1,83,3.6
"""

import re
from typing import NamedTuple

from ...base.checks import InputError, logger, unknown
from ..cells import bit
from ..sheets.sheet import Sheet, simplified
from .labels import time_columns
from .values import ValueReader

EXPORT = "export one row per snapshot, with a column per sensor, at common times"
_VALUE_NAMES = (
    "value",
    "bit",
    "reading",
    "state",
    "report",
    "decision",
    "detected",
    "alarm",
    "fired",
)
_FLAG_NAME = re.compile(
    "bit|state|report|decision|detect|alarm|fired|flag|status|valid|^ok$|quality"
)
_HEALTH_NAME = re.compile("valid|^(crc)?ok$|quality")
_SMALL_NUMBER = re.compile(r"(?!99)[0-9]{1,2}([.,][0-9]+)?")  # below 99, a common error code
_BATTERY = re.compile("^v?batt?(ery)?(v|mv|volts?|voltage|level)?$")


class Selection(NamedTuple):
    """The one quantity to read, in a log that holds several in one column."""

    column: int  # that names the quantity of each row
    name: str  # in lower case


class LogColumns(NamedTuple):
    """The columns of a log."""

    sensor: int
    times: list[int]
    value: int
    others: list[int]
    quantity: Selection | None


class LogColumnFinder:
    """Finds the columns of one log, given the column that names the sensors."""

    def __init__(self, sheet: Sheet, sensor_column: int, width: int, values: ValueReader) -> None:
        self._sheet = sheet
        self._sensor_column = sensor_column
        self._width = width
        self._values = values

    def find(self, value_column: str | int | None, is_whole: bool) -> LogColumns:
        """`value_column` is the user's key. Of a stream, the sheet is not the whole log."""
        spare = self._spare_columns()
        value = None
        quantity = None
        if value_column is not None:
            value = self._column_called(value_column)
            if value is None:
                quantity = self._quantity_called(value_column, spare)
                spare.remove(quantity.column)

        could_be_time = [
            column for column in spare if column != value and self._name(column) not in _VALUE_NAMES
        ]
        times = self._time_columns(could_be_time)
        spare = [column for column in spare if column not in times]
        if value is None:
            value = self._value_column(spare, is_whole)
        others = [column for column in spare if column != value]
        return LogColumns(self._sensor_column, times, value, others, quantity)

    def _name(self, column: int) -> str:
        return simplified(self._sheet.name(column))

    def _spare_columns(self) -> list[int]:
        """The columns that may hold times or values. Of more than three, some may be blank."""
        columns = [column for column in range(self._width) if column != self._sensor_column]
        if self._width <= 3:
            return columns
        if self._sheet.header:  # a column without a name holds row numbers
            return [column for column in columns if self._sheet.name(column)]
        return [column for column in columns if any(self._sheet.column(column))]

    # What the user has named

    def _column_called(self, wanted: str | int) -> int | None:
        """The column with this name, exactly or without its unit; or with this number."""
        columns = range(self._width)
        name = str(wanted).casefold()
        exact = [column for column in columns if self._sheet.name(column).casefold() == name]
        alike = [column for column in columns if self._name(column) == simplified(name) != ""]
        matches = exact or alike
        if not matches and isinstance(wanted, int) and wanted <= self._width:
            matches = [wanted - 1]
        if len(matches) > 1:
            problem = f"value_column = {wanted!r} could be this column or column {matches[1] + 1}"
            raise self._sheet.header_error(
                matches[0], f"{problem}; give the column's number instead"
            )
        if matches == [self._sensor_column]:
            problem = f"value_column = {wanted!r}: this column names the sensors"
            raise self._sheet.header_error(matches[0], problem)
        return matches[0] if matches else None

    def _quantity_called(self, wanted: str | int, spare: list[int]) -> Selection:
        """A name that heads no column may stand in one, as pm25 does here:

        ::

            time,sensor,parameter,value
            08:00,n1,pm25,83
            08:00,n1,rh,50
        """
        name = str(wanted).casefold()
        if not self._values.is_value(name):
            for column in spare:
                if name in map(str.casefold, self._sheet.column(column)):
                    return Selection(column, name)
        known = [self._sheet.name(column) or str(column + 1) for column in spare]
        raise self._sheet.header_error(0, str(unknown("value_column", wanted, known)))

    # What must be inferred

    def _time_columns(self, spare: list[int]) -> list[int]:
        """By name or by look; or else the column with fewest values that each sensor has once."""
        sheet = self._sheet
        columns = time_columns(sheet, spare, before=self._width)
        if columns:
            return columns
        sensors = sheet.column(self._sensor_column)
        for column in sorted(spare, key=lambda column: len(set(sheet.column(column)))):
            cells = sheet.column(column)
            if all(cells) and len(set(zip(cells, sensors, strict=True))) == len(cells):
                return [column]
        raise InputError(f"{sheet.path}: no column of these reports is a time; {EXPORT}")

    def _value_column(self, spare: list[int], is_whole: bool) -> int:
        """The column with a usual name; or else the only one that could hold the values."""
        if not spare:
            problem = "this is a log of events without values"
            raise InputError(f"{self._sheet.path}: {problem}; {EXPORT}")
        possible = [column for column in spare if self._could_hold_values(column)]
        called_value = [column for column in spare if self._name(column) == "value"]
        usual = [column for column in spare if self._has_usual_name(column, possible)]
        first, *rivals = called_value or usual or self._by_content(possible, is_whole) or spare
        if rivals:
            problem = f"the reports could be here or in {self._sheet.title(rivals[0])}"
            remedy = "set the key value_column to the right column, or name that column 'value'"
            raise self._sheet.header_error(first, f"{problem}; {remedy}")
        return first

    def _by_content(self, possible: list[int], is_whole: bool) -> list[int]:
        """The likeliest of the possible columns. The first rows of a stream do not show them.

        Bits are preferred to a count, which has some zeros and ones too::

            time,sensor,motion,hops
            08:00,n1,0,1
            08:00,n2,1,2
        """
        if not is_whole or all(_BATTERY.match(self._name(column)) for column in possible):
            return []
        if self._values.readings:
            return possible
        counts = [column for column in possible if self._holds_other_numbers(column)]
        others = [column for column in possible if column not in counts]
        if not counts or len(others) != 1 or _HEALTH_NAME.search(self._name(others[0])):
            return possible
        logger.warning(
            "%s: the reports are taken from %s, because %s holds numbers other than 0 and 1. "
            "If that is wrong, set the key value_column",
            self._sheet.path,
            self._sheet.title(others[0]),
            self._sheet.title(counts[0]),
        )
        return others

    def _holds_other_numbers(self, column: int) -> bool:
        """Whether a column has cells that are no bits, and they are all small positive numbers.

        A word, or a number such as -1 or 255, is more likely an error code among bits.
        """
        cells = set(self._sheet.column(column))
        other_cells = [cell for cell in cells if not self._values.is_value(cell)]
        return bool(other_cells) and all(map(_SMALL_NUMBER.fullmatch, other_cells))

    def _has_usual_name(self, column: int, possible: list[int]) -> bool:
        """Among readings, a `state` or an `alarm` counts only if it could hold them."""
        name = self._name(column)
        if self._values.readings and name != "reading":
            return name in _VALUE_NAMES and column in possible
        return name in _VALUE_NAMES

    def _could_hold_values(self, column: int) -> bool:
        cells = self._sheet.column(column)
        if any(cell in self._sheet.error_cells for cell in cells):
            return True
        if self._values.readings and _FLAG_NAME.search(self._name(column)):
            is_flag = all(len(cell) <= 1 or bit(cell) is not None for cell in cells)
            if is_flag:  # a sensor's own verdict, or its health
                return False
        return self._values.could_hold(cells)
