"""Latitudes and longitudes, with hemispheres and minutes in a cell, a header or further columns.

All of these say the same::

    lat          lat (°S)     lat,hemisphere     lat_deg,lat_min     lat (ddmm),N/S
    33°30.75'S   33.5125      33.5125,S          -33,30.75           3330.75,S
"""

import math
import re
from typing import NamedTuple

from ...base.checks import logger
from ...spec.sensors import METRES
from ..cells import Angle, angle, is_number, quantity
from ..sheets.sheet import Row, Sheet, quoted
from .column_names import Name


class _Axis(NamedTuple):
    """What latitude and longitude differ in."""

    positive: str  # the letter of the hemisphere
    negative: str
    lowest: int
    highest: int

    @property
    def sides(self) -> set[str]:
        return {self.positive, self.negative}


_AXES = {"latitude": _Axis("n", "s", -90, 90), "longitude": _Axis("e", "w", -180, 360)}
_LARGEST_NMEA = 18_000  # 180°00', written as ddmm
_NAMES_A_HEMISPHERE = re.compile(
    r"""
      hemi | ^hem\b
    | ^[nsew][\W_]*[nsew]$ | north.*south | east.*west          # N/S
    | (lat(itude)? | lo?ng?(itude)?) (?-i:[^a-z])               # LatitudeRef, lon_dir
    """,
    re.VERBOSE | re.IGNORECASE,
)


def subdivision(name: Name) -> str | None:
    """The unit `min` or `sec` for a column of minutes or seconds, and otherwise None."""
    if "°" in name.units:
        return None
    if name.units & {"min", "m"}:
        return "min"
    return "sec" if "sec" in name.units else None


class AngleColumns:
    """The columns that together give the latitudes, or the longitudes, of a sheet."""

    def __init__(
        self, sheet: Sheet, names: list[Name], key: str, column: int, taken: set[int]
    ) -> None:
        """`column` holds the degrees of the axis `key`. No hemisphere is in the columns `taken`."""
        self._sheet = sheet
        self._key = key
        self._axis = _AXES[key]
        self._column = column
        self._units = names[column].units
        _check_unit(sheet, names[column], key, column)
        self._fraction_columns = _fraction_columns(sheet, names, key, column)
        self._side_column = _side_column(sheet, names, self._axis, column, taken)

    @property
    def further_columns(self) -> list[int]:
        """Those of the minutes, the seconds and the hemisphere, as far as there are any."""
        if self._side_column is None:
            return self._fraction_columns
        return [*self._fraction_columns, self._side_column]

    def degrees(self) -> list[float]:
        """Signed decimal degrees, one for each row."""
        return [self._signed_degrees(row) for row in self._sheet.rows]

    def _signed_degrees(self, row: Row) -> float:
        cell = row.cells[self._column]
        written = angle(cell)
        if not written:
            raise self._error(row, f"{quoted(cell)} is not a number or an angle")
        size = self._size(written, row)
        degrees = -size if self._is_negative(written, row) else size

        if not self._axis.lowest <= degrees <= self._axis.highest:
            allowed = f"from {self._axis.lowest} to {self._axis.highest}"
            problem = f"{self._key} = {cell}: it must be {allowed}"
            if 360 < size <= _LARGEST_NMEA:
                problem += "; for NMEA's form, add '(ddmm)' to the name"
            raise self._error(row, problem)
        return degrees

    def _size(self, written: Angle, row: Row) -> float:
        """The angle with its minutes and seconds, but without its sign."""
        size = abs(written.degrees)
        fractions = [_plain_number(row.cells[column]) for column in self._fraction_columns]
        if "ddmm" in self._units:
            size, minutes = divmod(size, 100)
            fractions = [minutes]
        for place, fraction in enumerate(fractions, 1):
            if not 0 <= fraction <= 60:
                raise self._error(row, "its minutes and seconds must be from 0 to 60")
            size += fraction / 60**place
        return math.degrees(size) if "rad" in self._units else size

    def _is_negative(self, written: Angle, row: Row) -> bool:
        """A minus or a letter in the row decides; failing those, a letter in the header."""
        axis = self._axis
        has_minus = math.copysign(1, written.degrees) < 0  # -0° 30' has one too
        letters = set(written.side)
        if self._side_column is not None:
            letters |= set(_letters(row.cells[self._side_column])) & axis.sides

        contradicts_minus = has_minus and letters == {axis.positive}
        if len(letters) > 1 or letters - axis.sides or contradicts_minus:
            raise self._error(row, f"{quoted(row.cells[self._column])} has the wrong hemisphere")
        if letters:
            return letters == {axis.negative}
        header_is_negative = self._units & axis.sides == {axis.negative}
        if has_minus and header_is_negative:
            problem = (
                "a minus under this header could mean either hemisphere; use the sign or the header"
            )
            raise self._error(row, problem)
        return has_minus or header_is_negative

    def _error(self, row: Row, problem: str) -> Exception:
        return self._sheet.error(row.line, self._column, problem)


def _plain_number(cell: str) -> float:
    """NaN if the cell is anything else."""
    number = quantity(cell)
    return number.value if number and not number.unit else math.nan


def _check_unit(sheet: Sheet, name: Name, key: str, column: int) -> None:
    lengths = METRES.keys() - {"mm"}  # mm may be minutes, as in "dd mm"
    if name.units & lengths and "°" not in name.units:
        raise sheet.header_error(
            column, f"a {key} is in degrees; if these are lengths, name the columns x and y"
        )
    is_scaled = re.search(r"mmss|\de|e\d|micro|milli", name.remark)  # as in "lat (1e-7 deg)"
    if is_scaled or {"°", "mm"} <= name.units:
        raise sheet.header_error(column, "this unit is not read; give decimal degrees")


# Minutes and seconds


def _fraction_columns(sheet: Sheet, names: list[Name], key: str, column: int) -> list[int]:
    """The columns of an angle's minutes and seconds. Only whole degrees can have any."""
    angles = map(angle, sheet.column(column))
    if not all(written and written.degrees % 1 == 0 for written in angles):
        return []
    columns = [column]
    for unit in "min", "sec":
        fitting = [
            other
            for other, name in enumerate(names)
            if other != column and _holds_fraction(sheet, name, other, key, unit, columns[-1])
        ]
        if not fitting:
            break
        columns.append(fitting[0])
    return columns[1:]


def _holds_fraction(
    sheet: Sheet, name: Name, column: int, key: str, unit: str, previous: int
) -> bool:
    """Whether a column holds this `unit` of an angle whose last known column is `previous`.

    It is named after the angle, or it comes next and has no name but the unit, or none at all::

        lat_d,lat_m,lat_s      lat,min,sec      lat,,
        33,30,45               33,30,45         33,30,45
    """
    has_no_meaning = name.key is None and not any(map(str.isalpha, name.other_words))
    comes_next = has_no_meaning and column == previous + 1
    if comes_next and not sheet.names[column] and all(map(is_number, sheet.column(column))):
        return True
    has_unit = subdivision(name) == unit or (unit == "sec" and name.units == {"s"})
    return has_unit and (name.key == key or comes_next)


# Hemispheres


def _side_column(
    sheet: Sheet, names: list[Name], axis: _Axis, column: int, taken: set[int]
) -> int | None:
    """The column of hemispheres: named as one, or one of a pair of N or S, and E or W.

    The third of these is something else, perhaps the way that the sensor faces::

        lat,lon,hemisphere      lat,dir,lon,dir      lat,lon,direction
        33.5,70.2,SW            33.5,S,70.2,W        33.5,70.2,SW
    """
    spare = [
        other
        for other in range(len(sheet.names))
        if other not in taken and not _holds_names(sheet, names[other], other)
    ]
    spare.sort(key=lambda other: (abs(other - column), other < column))  # the nearest first
    letters_in = {other: _compass_letters(sheet, other) for other in spare}
    has_pair = _has_pair(list(letters_in.values()))

    for other, letters in letters_in.items():
        name = sheet.names[other]
        if not letters and "hemi" in name.lower() and any(sheet.column(other)):
            raise sheet.header_error(other, "a hemisphere must be N, S, E or W")
        is_one_of_pair = has_pair and letters <= axis.sides
        if letters & axis.sides and (_NAMES_A_HEMISPHERE.search(name) or is_one_of_pair):
            return other
    _note_ignored_letters(sheet, letters_in, axis)
    return None


def _has_pair(letters_by_column: list[set[str]]) -> bool:
    """Whether one column has only N or S, and another only E or W."""
    filled = [letters for letters in letters_by_column if letters]
    return all(any(letters <= axis.sides for letters in filled) for axis in _AXES.values())


def _note_ignored_letters(sheet: Sheet, letters_in: dict[int, set[str]], axis: _Axis) -> None:
    """An ignored N or E would change nothing, but an ignored S or W would."""
    for column, letters in letters_in.items():
        if axis.negative in letters:
            title = sheet.title(column)
            logger.warning(
                "%s: %s is ignored; if it gives the hemisphere, name it 'hemisphere'",
                sheet.path,
                title,
            )


def _holds_names(sheet: Sheet, name: Name, column: int) -> bool:
    """Whether a column names the sensors. Those round a site are often called N, NE, E and so on.

    It is called an id, or it differs in each of three rows or more, as hemispheres hardly do.
    """
    if _NAMES_A_HEMISPHERE.search(sheet.names[column]):
        return False
    cells = sheet.column(column)
    return name.key == "id" or len(set(cells)) == len(cells) >= 3


def _letters(cell: str) -> str:
    """`sw` from `SW`, `S/W` or `Southern, Western`."""
    short = re.sub(r"(?i)(north|south|east|west)(ern)?", lambda match: match[0][0], cell)
    return re.sub(r"[ /,]", "", short.lower())


def _compass_letters(sheet: Sheet, column: int) -> set[str]:
    """The letters in a column, if it holds nothing but points of the compass."""
    points = set(map(_letters, sheet.column(column)))
    if all(re.fullmatch("[ns]?[ew]?", point) for point in points):
        return set("".join(points))
    return set()
