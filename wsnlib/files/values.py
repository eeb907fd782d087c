"""The sensors' cells as numbers: bits, or readings in one unit for each sensor."""

import math
import re
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from ..spec.inputs import NOT_BITS
from .cells import DASHES, GAPS, NO_REPORT, Quantity, bit, is_number, quoted, reading
from .table import Table

_GROUPED = re.compile(r"[-+]?\d{1,3}([ ,.'’]\d{3})+([.,]\d+)?")  # 1,234.5 or 1 234,5
_LIST_IT = "if it stands for no report, list it in the key missing"
_EXAMPLES = 100  # cells from the start of a stream that show its decimal mark
_SMALL_COUNT = 5  # a sensor that reads so little may also read 0
_MANY_DASHES = 3  # so many from one sensor, among nothing but ones, are no chance
_MANY_BLANKS = 10  # the same for empty cells


class Values:
    """Reads cells as bits, or with `readings` as any numbers.

    It remembers each sensor's unit from table to table, so that reports in ppb are not held against
    a baseline in ppm.
    """

    def __init__(self, sensor_count: int, readings: bool, missing: Any = None) -> None:
        """`missing` is the user's key: None, one code or several."""
        self.readings = readings
        self._sensor_count = sensor_count
        self._users_of_unit: dict[str, np.ndarray] = {}  # a mask of sensors; "" is a bare number
        self._stated_unit: dict[int, str] = {}  # by sensor, from a header
        self._examples: dict[Any, list[str]] = {}  # by file
        self._has_zeros: dict[Any, np.ndarray] = {}  # by file, the sensors that have written 0
        self._words: set[str] = set()
        self._numbers: list[float] = []
        if not isinstance(missing, list | tuple):
            missing = [] if missing is None else [missing]
        for code in map(str, missing):
            number = reading(code) if is_number(code) or "inf" in code.lower() else None
            if number is None:
                self._words.add(code.strip().casefold())
            elif readings or number.value not in (0, 1):
                with np.errstate(over="ignore"):  # -999.9 in single precision is -999.900024
                    self._numbers += [number.value, float(np.float32(number.value))]

    def is_code(self, cell: str) -> bool:
        """Whether `missing` lists a cell. -9999 covers `-9999.0`, `-9.999e3` and `-9999 cpm`."""
        number = reading(cell) if self._numbers else None
        return cell.casefold() in self._words or bool(number and number.value in self._numbers)

    def parse(self, cell: str) -> Quantity | None:
        """A cell's value, which is NaN for no report; None if it is no value."""
        if self.is_code(cell):
            return Quantity(math.nan)
        return reading(cell) if self.readings else bit(cell)

    def is_value(self, cell: str) -> bool:
        return self.parse(cell) is not None

    def is_report(self, cell: str) -> bool:
        """Whether a cell is a value, and not one that stands for no report."""
        value = self.parse(cell)
        return value is not None and not math.isnan(value.value)

    def blanked(self, array: np.ndarray) -> np.ndarray:
        """An array as numbers, with NaN for each code. Anything else raises an error."""
        if array.dtype.kind in "OU":
            array = np.frompyfunc(self._nan_for_word, 1, 1)(array)
        if array.dtype.kind not in "biuf":
            array = array.astype(float)
        return np.where(np.isin(array, self._numbers), np.nan, array) if self._numbers else array

    def _nan_for_word(self, item: Any) -> Any:
        is_word = isinstance(item, str) and (
            self.is_code(item) or item.lower() in NO_REPORT - DASHES
        )
        return math.nan if is_word else item

    def read(self, table: Table, columns: list[int], sensors: np.ndarray) -> np.ndarray:
        """The values in these columns. `sensors`, once it is broadcast, says whose each cell is."""
        cells = table.cells[:, columns]
        sensors = np.broadcast_to(sensors, cells.shape)
        codes, distinct = pd.factorize(cells.ravel())
        codes = codes.reshape(cells.shape)
        numbers, units = self._parsed(table, columns, distinct.tolist())
        if self.readings:
            spelt = distinct[~np.isnan(numbers)].tolist()
            examples = self._examples.setdefault(table.path, spelt[:_EXAMPLES])
            table.refuse_thousands(spelt + examples, columns)
            has_unit = np.isfinite(numbers) & ((numbers != 0) | (units != ""))
            for unit in pd.unique(units[has_unit]):
                self._check_unit(table, columns, sensors, unit, (has_unit & (units == unit))[codes])
        values = numbers[codes]
        self._refuse_hidden_zeros(table, columns, sensors, values, set(distinct[np.isnan(numbers)]))
        return values

    def _parsed(
        self, table: Table, columns: list[int], cells: list[str]
    ) -> tuple[np.ndarray, np.ndarray]:
        """The number and the unit in each of these cells."""
        if self.readings:
            with suppress(ValueError):  # most readings are plain numbers, and nearly all differ
                numbers = np.array([math.nan if cell in GAPS else float(cell) for cell in cells])
                return self.blanked(numbers), np.full(len(cells), "", object)
        parsed = [self.parse(cell) or self._refuse(table, columns, cell) for cell in cells]
        numbers = np.array([each.value for each in parsed], float if self.readings else np.float32)
        return numbers, np.array([_usual_spelling(each.unit) for each in parsed], object)

    def read_numbers(self, numbers: np.ndarray) -> np.ndarray | None:
        """The same for plain numbers that pandas has parsed. None if they need a closer look."""
        values = self.blanked(numbers)
        if self.readings:
            return values if self._users_of_unit.keys() <= {""} else None
        is_zero = values == 0
        is_one = values == 1
        are_bits = (is_zero | is_one | np.isnan(values)).all()
        has_only_ones = is_one.any(axis=0) & ~is_zero.any(axis=0)
        may_hide_zeros = np.isnan(values[:, has_only_ones]).any()
        return values.astype(np.float32) if are_bits and not may_hide_zeros else None

    def _refuse(self, table: Table, columns: list[int], cell: str) -> Quantity:
        if not self.readings:
            problem = f"is not a bit; {NOT_BITS}; {_LIST_IT}"
        elif _GROUPED.fullmatch(cell):
            problem = "is not a number; export it without thousands separators"
        elif cell.lower().replace(".", "") in ("nd", "n/d"):  # no data, or not detected?
            problem = f"is not a number; {_LIST_IT}, and if it is too low to measure, write <LOD"
        else:
            problem = f"is not a number; {_LIST_IT}"
        raise table.error_at(cell, columns, f"{quoted(cell)} {problem}")

    def _refuse_hidden_zeros(
        self,
        table: Table,
        columns: list[int],
        sensors: np.ndarray,
        values: np.ndarray,
        gaps: set[str],
    ) -> None:
        """A spreadsheet can show 0 as a dash or a blank. Suspect that where no 0 is written.

        `gaps` are the spellings of no report in these cells.
        """

        def by_sensor(is_counted: np.ndarray) -> np.ndarray:
            return np.bincount(sensors[is_counted], minlength=self._sensor_count)

        has_zeros = self._has_zeros.setdefault(table.path, np.zeros(self._sensor_count, bool))
        has_zeros[sensors[values == 0]] = True
        for mark in sorted({*DASHES, ""} & gaps - self._words):
            if self.readings:
                is_doubted = bool(mark) and not has_zeros.any() and _come_near_zero(values)
            else:
                marks = by_sensor(table.cells[:, columns] == mark)
                ones = by_sensor(values == 1)
                if not has_zeros.any():
                    are_many = ones.any() and marks.sum() >= max(ones.sum(), _MANY_BLANKS)
                    is_doubted = bool(mark or are_many)
                else:  # some columns alone may have been formatted so
                    many = _MANY_DASHES if mark else np.maximum(ones, _MANY_BLANKS)
                    is_doubted = bool((~has_zeros & (ones > 0) & (marks >= many)).any())
            if is_doubted:
                problem = f"{quoted(mark)} could mean 0 or no report"
                raise table.error_at(mark, columns, f"{problem}; write 0 if it is 0, or {_LIST_IT}")

    def _check_unit(
        self, table: Table, columns: list[int], sensors: np.ndarray, unit: str, has_it: np.ndarray
    ) -> None:
        """A sensor's readings are only compared with each other, so any one unit will do.

        A unit may sometimes be left out, unless it is one letter, which may be a factor: 1.2k.
        """
        for other, is_user in self._users_of_unit.items():
            could_be_factor = len(unit + other) == 1 and (unit + other).isalpha()
            if other != unit and ((unit and other) or could_be_factor):
                for row, place in np.argwhere(has_it & is_user[sensors])[:1]:
                    cell = quoted(table.cells[row, columns[place]])
                    earlier = f"are in {other}" if other else "have no unit"
                    problem = f"this sensor's other readings {earlier}, unlike {cell}"
                    remedy = "export them all in one unit"
                    raise table.error(row, columns[place], f"{problem}; {remedy}")
        is_user = self._users_of_unit.setdefault(unit, np.zeros(self._sensor_count, bool))
        is_user[sensors[has_it]] = True

    def check_stated_units(self, table: Table, column: int, unit_of: dict[int, str]) -> None:
        """Refuse a header that gives a sensor another unit than an earlier table gave it."""
        for sensor, unit in unit_of.items() if self.readings else []:
            earlier = self._stated_unit.setdefault(sensor, unit) if unit else unit
            if _usual_spelling(unit) != _usual_spelling(earlier):
                problem = f"this says {quoted(unit)} where an earlier table says {quoted(earlier)}"
                raise table.error(None, column, f"{problem}; export both in one unit")


def _come_near_zero(readings: np.ndarray) -> bool:
    sizes = np.abs(readings[np.isfinite(readings)])
    return len(sizes) > 0 and sizes.min() <= max(_SMALL_COUNT, np.median(sizes) / 10)


@lru_cache(maxsize=256)
def _usual_spelling(unit: str) -> str:
    """`ug/m3` from `µg/m³`, and `cpm` from `CPM`. A leading M stays, for it is mega."""
    first = unit[:1] if unit.startswith("M") else unit[:1].casefold()
    return (first + unit[1:].casefold()).translate(str.maketrans("μ²³º", "u23°", " ^()[]"))
