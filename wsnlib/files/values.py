"""The sensors' cells as numbers: bits, or readings in one unit for each sensor."""

import math
import re
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from ..spec.inputs import NOT_BITS
from .cells import DASHES, GAPS, NO_REPORT, Quantity, bit, is_number, quoted, reading
from .table import Table

_GROUPED = re.compile(r"[-+]?\d{1,3}([ ,.'’]\d{3})+([.,]\d+)?")  # 1,234.5 or 1 234,5
_LIST_IT = "if it stands for no report, list it in the key missing"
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
        self._units: dict[tuple[str, int], set[str]] = {}  # by where they are written, and sensor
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
            table.refuse_thousands(distinct[~np.isnan(numbers)].tolist(), columns)
            shows_unit = np.isfinite(numbers) & ((numbers != 0) | (units != ""))  # 0 needs none
            for unit in pd.unique(units[shows_unit]):
                places = np.flatnonzero((shows_unit & (units == unit))[codes])
                first_of_each = places[~pd.Index(sensors.flat[places]).duplicated()]
                for row, place in zip(*np.unravel_index(first_of_each, cells.shape), strict=True):
                    self.keep_unit(table, row, columns[place], sensors[row, place], unit)
        values = numbers[codes]
        self._has_zeros.setdefault(table.path, np.zeros(self._sensor_count, bool))
        self._has_zeros[table.path][sensors[values == 0]] = True
        for mark in sorted({*DASHES, ""} & set(distinct) - self._words):
            if self._may_be_zero(table, mark, sensors[cells == mark], sensors[values == 1], values):
                remedy = f"write 0 if it is 0, or {_LIST_IT}"
                raise table.error_at(mark, columns, f"could mean 0 or no report; {remedy}")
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
        return numbers, np.array([each.unit for each in parsed], object)

    def _refuse(self, table: Table, columns: list[int], cell: str) -> Quantity:
        if not self.readings:
            problem = f"is not a bit; {NOT_BITS}; {_LIST_IT}"
        elif _GROUPED.fullmatch(cell):
            problem = "is not a number; export it without thousands separators"
        else:
            problem = f"is not a number; {_LIST_IT}, and if it is too low to measure, write <LOD"
        raise table.error_at(cell, columns, problem)

    def read_numbers(self, numbers: np.ndarray) -> np.ndarray | None:
        """The same for plain numbers that pandas has parsed. None if they need a closer look."""
        values = self.blanked(numbers)
        if self.readings:
            units = [units for (where, _), units in self._units.items() if where == "cell"]
            return values if set().union(*units) <= {""} else None
        is_zero = values == 0
        is_one = values == 1
        are_bits = (is_zero | is_one | np.isnan(values)).all()
        may_hide_zeros = np.isnan(values[:, is_one.any(axis=0) & ~is_zero.any(axis=0)]).any()
        return values.astype(np.float32) if are_bits and not may_hide_zeros else None

    def _may_be_zero(
        self, table: Table, mark: str, marked: np.ndarray, at_one: np.ndarray, values: np.ndarray
    ) -> bool:
        """A spreadsheet can show 0 as a dash or a blank. Suspect that where no 0 is written.

        `marked` has the sensor of each cell with the mark, and `at_one` of each with a 1.
        """
        has_zeros = self._has_zeros[table.path]
        if self.readings:
            sizes = np.abs(values[np.isfinite(values)])
            come_near_zero = len(sizes) and sizes.min() <= max(_SMALL_COUNT, np.median(sizes) / 10)
            return bool(mark and come_near_zero and not has_zeros.any())
        if not has_zeros.any():
            return bool(mark) or (len(at_one) > 0 and len(marked) >= max(len(at_one), _MANY_BLANKS))
        ones = np.bincount(at_one, minlength=self._sensor_count)  # some columns alone may be so
        many = _MANY_DASHES if mark else np.maximum(ones, _MANY_BLANKS)
        has_many = np.bincount(marked, minlength=self._sensor_count) >= many
        return bool((has_many & ~has_zeros & (ones > 0)).any())

    def keep_unit(self, table: Table, row: int | None, column: int, sensor: int, unit: str) -> None:
        """Refuse a second unit for a sensor, in its cells or, if `row` is None, in its headers.

        A cell may leave its unit out, unless that is one letter, which may be a factor: 1.2k.
        """
        if not self.readings or (row is None and not unit):
            return
        known = self._units.setdefault(("header" if row is None else "cell", sensor), set())
        for other in known:
            could_be_factor = len(unit + other) == 1 and (unit + other).isalpha()
            differs = unit and other and _usual_spelling(unit) != _usual_spelling(other)
            if could_be_factor or differs:
                problem = f"this sensor's unit is {quoted(unit)} here, but was {quoted(other)}"
                raise table.error(row, column, f"{problem}; export all its readings in one unit")
        known.add(unit)


def _usual_spelling(unit: str) -> str:
    """`ug/m3` from `µg/m³`, and `cpm` from `CPM`. A leading M stays, for it is mega."""
    first = unit[:1] if unit.startswith("M") else unit[:1].casefold()
    return (first + unit[1:].casefold()).translate(str.maketrans("μ²³º", "u23°", " ^()[]"))
