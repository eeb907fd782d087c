"""Latitudes and longitudes. All of these say the same:

::

    lat          lat (°S)     lat,hemisphere     lat_deg,lat_min     lat (ddmm),N/S
    33°30.75'S   33.5125      33.5125,S          -33,30.75           3330.75,S
"""

import math
import re

from ..spec.sensors import METRES
from .cells import DIGITS, LONGEST_PHRASE, Quantity, as_float, bit, is_number, quantity, quoted
from .names import UNITS, is_called, parsed
from .table import Table

_RANGES = {"latitude": (-90, 90), "longitude": (-180, 360)}
_SIDES = {"latitude": ("n", "s"), "longitude": ("e", "w")}  # the positive one first
_SIDE = "north|south|east|west|[nsew]"
_ANGLE = re.compile(
    rf"""(?: (?P<before>{_SIDE}) \ ? )? (?P<sign>[-+−]?) {DIGITS}
    (?: (?: \ ?(?:[°º˚:]|deg|d)\ ? | \  | -(?=.) )
        (?: {DIGITS}
            (?: (?: \ ?['′’´:]\ ? | \  | -(?=.) ) (?: {DIGITS} \ ? (?:["″”]|['′’´]{{2}})? )?
            |   m\ ? (?: {DIGITS} s )?      # 33d30m45s, which is not south
            )?
        )?
    )? \ ? (?P<after>{_SIDE})?""",
    re.VERBOSE,
)
_MINUS = re.compile(  # a sign, or south or west in another language; O may be Ost, or Oeste
    r"(?i)[-−](1(\.0)?)?|[ozюз]|sul|zuid|ovest|syd|väst|vest|юг|запад"
    r"|[юз]\.? ?[шд]\.?|[南西남서][緯纬経经위경]?"
)
_NEAR_ZERO = 5  # degrees within which a site may lie on both sides of the equator, or Greenwich
_FEWEST_IDS = 3  # so many points of the compass, all different, are the names of sensors


def angle(cell: str) -> Quantity | None:
    """Degrees from `33.5125`, `S 33 30.75` or `33°30'45"S`. The unit is n, s, e, w or nothing."""
    if is_number(cell) and cell[-1] not in "°%":
        return Quantity(as_float(cell))
    match = _ANGLE.fullmatch(" ".join(cell.lower().split())) if len(cell) < LONGEST_PHRASE else None
    if not match or (match["before"] and match["after"]):
        return None
    numbers = list(map(as_float, re.findall(DIGITS, cell)))
    if any(number % 1 for number in numbers[:-1]) or any(number > 60 for number in numbers[1:]):
        return None
    degrees = sum(number / 60**place for place, number in enumerate(numbers))
    side = match["before"] or match["after"] or ""
    return Quantity(-degrees if match["sign"] in ("-", "−") else degrees, side[:1])


def read_degrees(table: Table, axis: str, column: int) -> tuple[list[float], list[int]]:
    """Each sensor's latitude or longitude, and the further columns that hold a part of it.

    A minus or a letter in the row gives the sign; failing those, a letter in the column's name.
    """
    parts = _minutes_and_seconds(table, axis, column)
    angles = [_angle_in(table, row, column, parts) for row in range(len(table))]
    positive, negative = _SIDES[axis]
    sides = {positive, negative}
    sides_in_name = parsed(table.name(column)).units & sides
    side_columns = _side_columns(table, axis, column)
    if not (side_columns or sides_in_name or any(each.unit or each.value < 0 for each in angles)):
        name = parsed(table.name(column))
        if any(map(_MINUS.fullmatch, [*name.other_words, *name.remark.split()])):
            problem = "this name may give the hemisphere; write N, S, E or W in it"
            raise table.error(None, column, problem)
        _refuse_possible_sides(table, negative, min(angles).value < _NEAR_ZERO)

    lowest, highest = _RANGES[axis]
    degrees = []
    for row, (value, letter) in enumerate(angles):
        point = _point("".join(table.cells[row, side_columns]))
        letters = set(letter) | (set(point) & sides)
        has_minus = math.copysign(1, value) < 0  # -0° 30' has one too
        allowed = [set(), {negative}] if has_minus else [set(), {negative}, {positive}]
        if letters not in allowed:
            raise table.error(row, column, "this angle has the wrong hemisphere")
        if has_minus and not letters and sides_in_name == {negative}:
            raise table.error(row, column, "under this name, a minus could mean either hemisphere")
        degrees.append(-abs(value) if (letters or sides_in_name) == {negative} else value)
        if not lowest <= degrees[-1] <= highest:
            problem = f"{axis} = {degrees[-1]:g}: it must be from {lowest} to {highest}"
            hint = "; for NMEA's form, add '(ddmm)' to the name" if abs(value) > 360 else ""
            raise table.error(row, column, problem + hint)
    return degrees, parts + side_columns


def _angle_in(table: Table, row: int, column: int, parts: list[int]) -> Quantity:
    """The angle in a cell, with its minutes and seconds from the columns `parts`."""
    units = parsed(table.name(column)).units
    if units & METRES.keys() and ("°" not in units or "mm" in units):
        remedy = "give decimal degrees, or if these are lengths, name the columns x and y"
        raise table.error(None, column, f"this unit is not read; {remedy}")
    written = angle(table.cells[row, column])
    if not written:
        problem = f"{quoted(table.cells[row, column])} is not a number or an angle"
        raise table.error(row, column, problem)
    size = math.degrees(abs(written.value)) if "rad" in units else abs(written.value)
    fractions = [(quantity(cell) or Quantity(math.nan)).value for cell in table.cells[row, parts]]
    if "ddmm" in units:
        size, *fractions = divmod(size, 100)
    if not all(0 <= fraction <= 60 for fraction in fractions):
        raise table.error(row, column, "its minutes and seconds must be from 0 to 60")
    size += sum(fraction / 60**place for place, fraction in enumerate(fractions, 1))
    return Quantity(math.copysign(size, written.value), written.unit)


def subdivision(name: str) -> str | None:
    """Whether a name could be that of an angle's minutes, "min", or of its seconds, "sec"."""
    units = parsed(name).units
    if "°" in units:
        return None
    if units & {"min", "m"}:
        return "min"
    return "sec" if "sec" in units or units == {"s"} else None


def _minutes_and_seconds(table: Table, axis: str, column: int) -> list[int]:
    """The further columns in `lat_d,lat_m,lat_s`, in `lat,min,sec` or in `lat,,`."""
    if any(written and written.value % 1 for written in map(angle, table.column(column))):
        return []
    columns = [column]
    for unit in "min", "sec":
        for other, title in enumerate(table.names):
            name = parsed(title)
            has_no_meaning = name.key is None and not any(map(str.isalpha, name.other_words))
            comes_next = has_no_meaning and other == columns[-1] + 1
            has_unit = subdivision(title) == unit and (name.key == axis or comes_next)
            is_unnamed = comes_next and not title and is_number(table.cells[0, other])
            if other not in columns and (has_unit or is_unnamed):
                columns.append(other)
                break
        else:
            break
    return columns[1:]


def _point(cell: str) -> str:
    """`sw` from `S/W` or from `Southern, Western`, and `?` from what is no point of the compass."""
    words = re.findall(r"[^\W_]+?(?=east|west|\b)", cell.lower().replace("hemisphere", ""))
    point = "".join(UNITS.get(word.removesuffix("ern"), word) for word in words)
    return point if re.fullmatch("[ns]?[ew]?", point) else "?"


def _compass_letters(table: Table, column: int) -> set[str]:
    """The letters in a column that holds only points of the compass, and not the sensors' names."""
    name = table.name(column)
    cells = table.column(column)
    letters = set("".join(map(_point, cells)))
    if "?" in letters and "hemi" in name.lower():
        raise table.error(None, column, "a hemisphere must be N, S, E or W")
    are_ids = is_called(name, "id") or len(set(cells)) == len(cells) >= _FEWEST_IDS
    return set() if "?" in letters or (are_ids and not is_called(name, "hemisphere")) else letters


def _side_columns(table: Table, axis: str, column: int) -> list[int]:
    """The nearest column, if there is any, that is named as a hemisphere or is one of a pair.

    ::

        lat,lon,hemisphere      lat,dir,lon,dir
        33.5,70.2,SW            33.5,S,70.2,W
    """
    letters = {other: _compass_letters(table, other) for other in range(table.width)}
    pair = {
        name: [other for other in letters if letters[other] and letters[other] <= set(sides)]
        for name, sides in _SIDES.items()
    }
    fitting = [other for other in letters if letters[other] & set(_SIDES[axis])]
    columns = table.called("hemisphere", fitting) or (pair[axis] if all(pair.values()) else [])
    return sorted(columns, key=lambda other: (abs(other - column), other < column))[:1]


def _refuse_possible_sides(table: Table, negative: str, may_straddle: bool) -> None:
    """Refuse a column that may make the angles negative, or only say which way a sensor faces."""
    for column, title in enumerate(table.names):
        cells = set(table.column(column))
        name = parsed(title)
        is_compass = bool(_compass_letters(table, column))
        if is_compass:
            is_negative = [negative in point for point in map(_point, cells) if point]
        elif (name.key and not name.other_words) or is_called(title, "remark", "detail"):
            continue
        else:
            is_flag = negative in name.units and all(map(bit, cells))  # `south` above TRUE
            is_negative = [is_flag or bool(_MINUS.fullmatch(cell)) for cell in cells]
        has_two_sides = may_straddle and (is_compass or len(cells) == 2)
        if all(is_negative) or (has_two_sides and any(is_negative)):
            remedy = "if it does, name it 'hemisphere' and write N, S, E or W; if not, delete it"
            raise table.error(None, column, f"this column may give the hemisphere; {remedy}")
