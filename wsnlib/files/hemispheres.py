"""The sign of a latitude or a longitude: a minus, a letter, a column, or part of a name."""

import math
import re

from .cells import Quantity, bit, quoted
from .column_names import UNITS, Name
from .table import Table

_SIDES = {"latitude": ("n", "s"), "longitude": ("e", "w")}  # the positive one first
_NAMES_A_HEMISPHERE = re.compile(  # hemisphere, N/S, LatitudeRef, lon_dir
    r"(?i)h[eé]mi|^hem\b|^[nsew][\W_]*[nsew]$|north.*south|east.*west"
    r"|(lat(itude)?|lo?ng?(itude)?)(?-i:[^a-z])"
)
_FOREIGN_SIDE = re.compile(  # south or west in other languages; O may be Ost, or Oeste
    r"(?i)[ozюз]|sul|zuid|ovest|syd|väst|vest|юг|запад"
    r"|[юз]\.? ?[шд]\.?|[南西남서][緯纬経经위경]?"
)
_MINUS = {"-", "−", "-1", "−1", "-1.0"}
_PLUS = {"+", "1", "+1", "1.0", ""}
_NAMES_NO_SIGN = re.compile(  # below these, a dash is an empty cell, or -1 is a number
    "(?i)note|comment|remark|descr|owner|addr|serial|model|type|status|date"
    "|floor|level|height|elev|alt|depth|gain|offset"
)
_NEAR_ZERO = 5  # degrees within which a site may lie on both sides of the equator, or Greenwich
_FEWEST_IDS = 3  # so many points of the compass, all different, are the names of sensors


def signs(
    table: Table, names: list[Name], key: str, column: int, angles: list[Quantity]
) -> tuple[list[int], int | None]:
    """1 or -1 for each angle of the axis `key`, and the column of hemispheres if there is one.

    A minus or a letter in the row decides; failing those, a letter in the column's name.
    """
    positive, negative = _SIDES[key]
    sides_in_name = names[column].units & {positive, negative}
    compass = _compass_columns(table, names)
    side_column = _side_column(table, compass, key, column)
    has_own_sign = sides_in_name or any(angle.unit or angle.value < 0 for angle in angles)
    if side_column is None and not has_own_sign:
        _refuse_possible_sides(table, names, compass, negative, angles)

    points = [""] * len(table) if side_column is None else compass[side_column]
    name_is_negative = sides_in_name == {negative}
    result = []
    for row, (angle, point) in enumerate(zip(angles, points, strict=True)):
        has_minus = math.copysign(1, angle.value) < 0  # -0° 30' has one too
        letters = set(angle.unit) | (set(point) & {positive, negative})
        if letters not in (set(), {negative}) and (has_minus or letters != {positive}):
            problem = f"{quoted(table.cells[row, column])} has the wrong hemisphere"
            raise table.error(row, column, problem)
        if has_minus and name_is_negative and not letters:
            problem = "a minus under this name could mean either hemisphere; use only one of them"
            raise table.error(row, column, problem)
        is_negative = negative in letters if letters else has_minus or name_is_negative
        result.append(-1 if is_negative else 1)
    return result, side_column


def _point(cell: str) -> str | None:
    """`sw` from `S/W` or from `Southern, Western`. None if the cell is no point of the compass."""
    words = re.findall(r"[^\W_]+?(?=east|west|\b)", cell.lower().replace("hemisphere", ""))
    point = "".join(UNITS.get(word.removesuffix("ern"), word) for word in words)
    return point if re.fullmatch("[ns]?[ew]?", point) else None


def _compass_columns(table: Table, names: list[Name]) -> dict[int, list[str]]:
    """The columns that hold only points of the compass, other than the sensors' own names."""
    compass = {}
    for column, name in enumerate(names):
        cells = table.column(column)
        points = [point for point in map(_point, cells) if point is not None]
        are_ids = name.key == "id" or len(set(cells)) == len(cells) >= _FEWEST_IDS
        if any(points) and len(points) == len(cells):
            if _NAMES_A_HEMISPHERE.search(table.name(column)) or not are_ids:
                compass[column] = points
        elif any(cells) and "hemi" in table.name(column).lower():
            raise table.error(None, column, "a hemisphere must be N, S, E or W")
    return compass


def _side_column(table: Table, compass: dict[int, list[str]], key: str, column: int) -> int | None:
    """The nearest column that is named as a hemisphere, or is one of a pair.

    ::

        lat,lon,hemisphere      lat,dir,lon,dir
        33.5,70.2,SW            33.5,S,70.2,W
    """
    sides = set(_SIDES[key])
    letters = {other: set("".join(points)) for other, points in compass.items()}
    has_pair = all(any(each <= set(axis) for each in letters.values()) for axis in _SIDES.values())
    for other in sorted(compass, key=lambda other: (abs(other - column), other < column)):
        is_named = _NAMES_A_HEMISPHERE.search(table.name(other))
        if letters[other] & sides and (is_named or (has_pair and letters[other] <= sides)):
            return other
    return None


def _refuse_possible_sides(
    table: Table,
    names: list[Name],
    compass: dict[int, list[str]],
    negative: str,
    angles: list[Quantity],
) -> None:
    """Refuse a column that may make these angles negative, or say which way a sensor faces."""
    may_straddle = min(abs(angle.value) for angle in angles) < _NEAR_ZERO
    for column, name in enumerate(names):
        cells = table.column(column)
        if column in compass:
            is_negative = [negative in point for point in compass[column] if point]
        elif name.key and not name.other_words:  # `lat` itself, but not `lat_sign`
            continue
        elif negative in name.units and all(map(bit, cells)):  # `south` above TRUE
            is_negative = [True]
        elif set(cells) <= _MINUS | _PLUS and not _NAMES_NO_SIGN.search(table.name(column)):
            is_negative = [cell in _MINUS for cell in cells]
        else:
            is_negative = [bool(_FOREIGN_SIDE.fullmatch(cell)) for cell in cells]
        has_two_sides = column in compass or len(set(cells)) == 2
        if all(is_negative) or (may_straddle and has_two_sides and any(is_negative)):
            remedy = "if it does, name it 'hemisphere' and write N, S, E or W; if not, delete it"
            raise table.error(None, column, f"this column may give the hemisphere; {remedy}")
