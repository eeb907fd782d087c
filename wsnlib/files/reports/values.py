"""The sensors' cells as numbers: bits, or readings in one unit for each sensor."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from ...base.checks import logger
from ...spec.inputs import NOT_BITS
from ..cells import (
    PLACEHOLDERS,
    Quantity,
    bit,
    is_number,
    means_no_report,
    reading,
    refuse_thousands,
)
from ..sheets.sheet import Row, Sheet, counts_rows, quoted
from .missing import Codes

_DECLARE_IT = "if it stands for no report, list it in the key missing"
_GROUPED = re.compile(r"[-+]?\d{1,3}([ ,.'’]\d{3})+([.,]\d+)?")  # 1,234.5 or 1 234,5
_NO_REPORT = Quantity(math.nan)
_MOST_ODD_SPELLINGS = 2  # of cells that are no bits, in a column that is mostly such cells


class ValueReader:
    """Reads cells as bits, or with `readings` as any numbers.

    It remembers each sensor's unit from sheet to sheet, so that reports in ppb are not held
    against a baseline in ppm.
    """

    def __init__(self, readings: bool, missing: Any = None) -> None:
        self.readings = readings
        self.codes = Codes(missing, readings)
        self._cell_units: dict[int, set[str]] = defaultdict(set)  # by sensor; "" for a bare number
        self._stated_unit: dict[int, str] = {}  # by sensor, from a header
        self._notes: set[str] = set()

    # One cell

    def parse(self, cell: str) -> Quantity | None:
        """A cell's value, which is NaN for no report; None if it is no value."""
        if self.codes and self.codes.include(cell):
            return _NO_REPORT
        if self.readings:
            return reading(cell)
        value = bit(cell)
        return None if value is None else Quantity(value)

    def is_value(self, cell: str) -> bool:
        return self.parse(cell) is not None

    def is_missing(self, cell: str) -> bool:
        """Whether a cell says that there is no report."""
        value = self.parse(cell)
        return value is not None and math.isnan(value.value)

    def has_unit(self, cell: str) -> bool:
        value = self.parse(cell)
        return value is not None and value.unit != ""

    def looks_like_data(self, cell: str) -> bool:
        """A fraction counts too, so that readings in place of bits get their own message."""
        return self.is_value(cell) or ("." in cell and is_number(cell))

    # One column

    def could_hold(self, cells: list[str]) -> bool:
        """Whether these cells could be reports. Bad cells must not pass the choice to others.

        Here `cpm` and `battery` could hold readings, and the other two could not::

            cpm,battery,status,note
            83,3.6,online,-
            ERR,3.6,offline,-
        """
        distinct = set(cells) - {""} - PLACEHOLDERS
        odd = {cell for cell in distinct if not self.is_value(cell)}
        if not odd:
            return bool(distinct)
        if all(map(self.is_missing, distinct - odd)):
            return False
        if self.readings:
            return True
        # Counts and row numbers have their 0s and 1s too, but among many other numbers.
        is_mostly_bits = sum(cell in odd for cell in cells) < len(cells) / 2
        return not counts_rows(cells) and (is_mostly_bits or len(odd) <= _MOST_ODD_SPELLINGS)

    # A whole sheet

    def read(self, sheet: Sheet, columns: list[int], earlier: Iterable[Row] = ()) -> np.ndarray:
        """The values (rows, sensors) in these columns.

        In a stream, an `earlier` row helps to tell what the decimal mark is.
        """
        distinct = {cells[column] for _, cells in sheet.rows for column in columns}
        parsed = {cell: self.parse(cell) for cell in distinct}
        value_of = {cell: value for cell, value in parsed.items() if value is not None}
        if len(value_of) < len(parsed):
            self._refuse_first_bad_cell(sheet, columns)
        if self.readings:
            codes = set(filter(self.codes.include, distinct)) if self.codes else set()
            refuse_thousands(replace(sheet, rows=[*earlier, *sheet.rows]), columns, codes)
            for sensor, column in enumerate(columns):
                self._check_units(sheet, sensor, column, value_of)
                self._check_stated_unit(sheet, sensor, column)
        self._note_doubtful_cells(sheet, value_of)

        numbers = [[value_of[cells[column]].value for column in columns] for _, cells in sheet.rows]
        array = np.array(numbers, float if self.readings else np.float32)
        return array.reshape(len(sheet.rows), len(columns))

    def _refuse_first_bad_cell(self, sheet: Sheet, columns: list[int]) -> None:
        for line, cells in sheet.rows:
            for column in columns:
                cell = cells[column]
                if not self.is_value(cell):
                    raise sheet.error(
                        line, column, sheet.error_cells.get(cell) or self._fault_of(cell)
                    )

    def _fault_of(self, cell: str) -> str:
        if not self.readings:
            return f"{quoted(cell)} is not a bit; {NOT_BITS}; {_DECLARE_IT}"
        if _GROUPED.fullmatch(cell):
            return f"{quoted(cell)} is not a number; export it without thousands separators"
        problem = f"{quoted(cell)} is not a number; {_DECLARE_IT}"
        if cell.lower().replace(".", "") in ("nd", "n/d"):  # no data, or not detected?
            problem += ". If it means a reading too low to measure, write <LOD"
        return problem

    def _check_units(
        self, sheet: Sheet, sensor: int, column: int, value_of: dict[str, Quantity]
    ) -> None:
        """A sensor's readings are only compared with each other, so any one unit will do.

        ::

            83 cpm     83 cpm        83 cpm      900
            91 cpm     91            1.5 cps     1.2k
            read       with a note   refused     refused, for one letter may be a factor
        """
        units = self._cell_units[sensor]
        for line, cells in sheet.rows:
            value, unit = value_of[cells[column]]
            if unit in units or not math.isfinite(value) or (value == 0 and not unit):
                continue
            together = {*map(_usual_spelling, units), _usual_spelling(unit)}
            written = together - {""}
            could_be_factor = "" in together and any(_is_one_letter(each) for each in written)
            if len(written) > 1 or could_be_factor:
                earlier = f"are in {max(units)}" if max(units) else "have no unit"
                problem = (
                    f"this sensor's earlier readings {earlier}, unlike {quoted(cells[column])}"
                )
                raise sheet.error(line, column, f"{problem}; export them all in one unit")
            units.add(unit)
            if len(together) > 1:
                self._note(sheet, f"readings without a unit are taken to be in {max(units)} too")

    def _check_stated_unit(self, sheet: Sheet, sensor: int, column: int) -> None:
        """Brackets in a header need not hold a unit, so a difference there is only noted."""
        unit = sheet.unit(column)
        if not unit:
            return
        earlier = self._stated_unit.setdefault(sensor, unit)
        if _usual_spelling(unit) != _usual_spelling(earlier):
            difference = f"it says {quoted(unit)} where an earlier table says {quoted(earlier)}"
            self._note(sheet, f"{difference}; readings are compared without converting units")

    def _note_doubtful_cells(self, sheet: Sheet, value_of: dict[str, Quantity]) -> None:
        for cell, (value, _) in value_of.items():
            if math.isfinite(value) or self.codes.include(cell):
                continue
            if cell in PLACEHOLDERS:
                self._note(sheet, f"{quoted(cell)} is read as no report, and not as 0")
            elif not means_no_report(cell) and "inf" not in cell.lower():
                side = "lower" if value < 0 else "higher"
                self._note(sheet, f"{quoted(cell)} is read as {side} than any number")

    def _note(self, sheet: Sheet, note: str) -> None:
        """Say it once for each file, however many pieces a stream comes in."""
        message = f"{sheet.path}: {note}"
        if message not in self._notes:
            self._notes.add(message)
            logger.warning("%s", message)


def _usual_spelling(unit: str) -> str:
    """`ug/m3` from `µg/m³`, and `cpm` from `CPM`. A leading M stays, for it is mega."""
    first = unit[:1] if unit.startswith("M") else unit[:1].casefold()
    rest = unit[1:].casefold()
    return (first + rest).translate(str.maketrans("μ²³º", "u23°", " ^"))


def _is_one_letter(unit: str) -> bool:
    return len(unit) == 1 and unit.isalpha()
