"""The positions in a table of sensors: which columns hold them, and whether as lengths or degrees.

`coordinates` is the user's key of that name throughout: "degrees", "lengths", a unit, or None.
"""

import math
import re
from typing import NamedTuple

import numpy as np

from ..spec.sensors import METRES
from .cells import DIGITS, LONGEST_PHRASE, Quantity, as_float, is_number, quantity, quoted
from .column_names import AXES, DEGREES, UNITS, Name
from .hemispheres import signs
from .table import Table

_SET_KEY = "set the key coordinates to"
_LARGEST_LENGTH = 1e30
_WIDEST_SITE = 2  # degrees
_SMALL_ETA = 10  # a reach below this may be meant for a unit square, and not in metres
_RANGES = {"latitude": (-90, 90), "longitude": (-180, 360)}
_SIDE = "north|south|east|west|[nsew]"
_ANGLE = re.compile(
    rf"""
    (?: (?P<side_before>{_SIDE}) \ ? )? (?P<sign>[-+−]?) (?P<degrees>{DIGITS})
    (?: (?: \ ?(?:[°º˚:]|deg|d)\ ? | \  | -(?=.) )
        (?: (?P<minutes>{DIGITS})
            (?: (?: \ ?['′’´:]\ ? | \  | -(?=.) )                      # 33°30'45" or 33:30:45
                (?: (?P<seconds>{DIGITS}) \ ? (?:["″”]|['′’´]{{2}})? )?
            |   m\ ? (?: (?P<lettered_seconds>{DIGITS}) s )?           # 33d30m45s
            )?
        )?
    )?
    \ ? (?P<side_after>{_SIDE})?
    """,
    re.VERBOSE,
)


class Positions(NamedTuple):
    """Where the sensors stand."""

    points: np.ndarray  # (K, d)
    unit: str  # "degrees" for latitude and longitude; empty if it is not known
    uses: dict[int, str]  # what each column gave


def read_positions(
    table: Table, names: list[Name], coordinates: str | None, eta: float
) -> Positions:
    """The positions in a table. `eta` helps to tell whether bare numbers can be lengths."""
    columns = _axis_columns(table, names, coordinates)
    if columns.keys() >= {"x", "y"} and _are_degrees(table, names, columns, coordinates):
        first = angle(table.cells[0, columns["x"]]) or Quantity(0)
        x_is_latitude = {*names[columns["x"]].units, first.unit} & {"n", "s"}
        latitude, longitude = ("x", "y") if x_is_latitude else ("y", "x")
        columns = {"latitude": columns[latitude], "longitude": columns[longitude]}
    if tuple(columns) == DEGREES:
        return _degrees(table, names, columns, coordinates)

    positions = _lengths(table, names, columns, coordinates)
    if not positions.unit and not coordinates and _could_be_degrees(positions.points, eta):
        remedy = f"{_SET_KEY} lengths, or to degrees if x is the longitude"
        raise table.error(None, columns["x"], f"these could be degrees; {remedy}")
    return positions


def _axis_columns(table: Table, names: list[Name], coordinates: str | None) -> dict[str, int]:
    """The column of each axis that the table has, in the order of AXES.

    A name with a strange word in it counts only for want of a plain pair: `buoy_lat,buoy_lon` are
    axes, but `accel_z` beside `x,y` is none.
    """
    best = {key: columns for key in AXES if (columns := _best_named(names, key))}
    plain = {key: columns for key, columns in best.items() if not names[columns[0]].other_words}
    if plain.keys() >= {"x", "y"} or plain.keys() >= set(DEGREES):
        best = plain
    if coordinates and best.keys() >= {"x", "y", *DEGREES}:
        wanted = DEGREES if coordinates == "degrees" else ("x", "y", "z")
        best = {key: columns for key, columns in best.items() if key in wanted}
    for key, (column, *rivals) in best.items():
        if rivals:
            raise table.error(None, rivals[0], f"column {column + 1} already gives the {key}")

    axes = tuple(best)
    if axes not in (("x",), ("x", "y"), ("x", "y", "z"), DEGREES):
        found = ", ".join(axes) or "none"
        problem = f"positions need x[, y[, z]], or latitude and longitude alone; found {found}"
        remedy = f"{_SET_KEY} degrees or lengths" if len(axes) > 3 else "name the columns so"
        raise table.error(None, best[axes[-1]][0] if axes else 0, f"{problem}; {remedy}")
    return {key: columns[0] for key, columns in best.items()}


def _best_named(names: list[Name], key: str) -> list[int]:
    """The columns whose names say most surely that they are this axis."""
    columns = [column for column, name in enumerate(names) if name.key == key]
    if key in DEGREES:  # beside lat_d, lat_s is the seconds, but alone it is the latitude south
        columns = [column for column in columns if not _subdivision(names[column])] or columns
    surest = min((names[column].rank for column in columns), default=None)
    return [column for column in columns if names[column].rank == surest]


# Lengths


def _lengths(
    table: Table, names: list[Name], columns: dict[str, int], coordinates: str | None
) -> Positions:
    """The numbers as they stand if they share a unit; otherwise in the unit that the key names."""
    if coordinates == "degrees":
        raise table.error(None, columns["x"], "degrees need two axes")
    uses = {column: key for key, column in columns.items()}
    _refuse_column_of_units(table, names)
    by_axis = [_column_of_lengths(table, names[column], column) for column in uses]
    points = np.transpose([[length.value for length in axis] for axis in by_axis])
    if coordinates in METRES:
        metres = [[METRES[length.unit or coordinates] for length in axis] for axis in by_axis]
        return Positions(points * (np.transpose(metres) / METRES[coordinates]), coordinates, uses)
    units = {length.unit for axis in by_axis for length in axis}
    has_unknown_unit = any(names[column].remark and not names[column].units for column in uses)
    are_metres = units == {"", "m"} and not has_unknown_unit  # a bare number is then in metres too
    if len(units) > 1 and not are_metres:
        listed = " and ".join(sorted(unit or "none" for unit in units))
        problem = f"the positions mix the units {listed}"
        raise table.error(None, max(uses), f"{problem}; {_SET_KEY} the unit of eta, such as m")
    return Positions(points, max(units), uses)


def _column_of_lengths(table: Table, name: Name, column: int) -> list[Quantity]:
    """Each cell's length, with its own unit or else the column's."""
    is_scaled = re.search(r"\d{3}|10|\de", name.remark)  # as in "x (100 m)"
    if is_scaled and "epsg" not in name.remark:
        raise table.error(None, column, "this unit is not read; give plain lengths")
    unit_in_name = min(name.units & METRES.keys(), default="")
    lengths = []
    for row, cell in enumerate(table.column(column)):
        length = quantity(cell)
        if not length or (length.unit and UNITS.get(length.unit.lower()) not in METRES):
            raise table.error(row, column, f"{quoted(cell)} is not a number")
        if not abs(length.value) <= _LARGEST_LENGTH:
            raise table.error(row, column, f"{quoted(cell)}: it must be finite")
        lengths.append(Quantity(length.value, UNITS.get(length.unit.lower(), unit_in_name)))
    return lengths


def _refuse_column_of_units(table: Table, names: list[Name]) -> None:
    for column, name in enumerate(names):
        if name.other_words in (("unit",), ("units",)):
            units = {UNITS.get(cell.lower()) for cell in table.column(column)}
            if len(units & METRES.keys()) > 1:
                remedy = "write each unit after its number, and delete this column"
                raise table.error(None, column, f"the positions may differ in their unit; {remedy}")


def _could_be_degrees(points: np.ndarray, eta: float) -> bool:
    """In the range of degrees, and close together beside their size or beside `eta`."""
    if points.shape[1] < 2:
        return False
    sizes = np.abs(points[:, :2]).max(axis=0)
    spread = np.ptp(points[:, :2], axis=0).max()
    is_in_range = sizes.max() <= 360 and sizes.min() <= 90
    is_far_from_origin = spread < min(_WIDEST_SITE, sizes.max() / 10) and sizes.max() > 1
    is_tiny_beside_eta = eta >= _SMALL_ETA and spread < eta / 100
    return bool(is_in_range and spread > 0 and (is_far_from_origin or is_tiny_beside_eta))


# Degrees. All of these say the same:
#
#     lat          lat (°S)     lat,hemisphere     lat_deg,lat_min     lat (ddmm),N/S
#     33°30.75'S   33.5125      33.5125,S          -33,30.75           3330.75,S


def angle(cell: str) -> Quantity | None:
    """Degrees from `33.5125`, `S 33 30.75` or `33°30'45"S`. The unit is n, s, e, w or nothing."""
    if is_number(cell) and cell[-1].isdigit():
        return Quantity(as_float(cell))
    match = _ANGLE.fullmatch(" ".join(cell.lower().split())) if len(cell) < LONGEST_PHRASE else None
    if not match or (match["side_before"] and match["side_after"]):
        return None
    written = match.group("degrees", "minutes", "seconds", "lettered_seconds")
    numbers = [as_float(number) for number in written if number]
    if any(number % 1 for number in numbers[:-1]) or any(number > 60 for number in numbers[1:]):
        return None
    degrees = sum(number / 60**place for place, number in enumerate(numbers))
    side = match["side_before"] or match["side_after"] or ""
    return Quantity(-degrees if match["sign"] in ("-", "−") else degrees, side[:1])


def _are_degrees(
    table: Table, names: list[Name], columns: dict[str, int], coordinates: str | None
) -> bool:
    """Whether x and y are degrees: the key says so, or both columns do, as `70.25W` does."""
    if coordinates:
        return coordinates == "degrees"
    sign_or_side = re.compile(r"(?i)[°º˚]|^[nsew]|\d ?[nsew]$")
    return all(
        "°" in names[column].units
        or any(sign_or_side.search(cell) and angle(cell) for cell in table.column(column))
        for column in (columns["x"], columns["y"])
    )


def _degrees(
    table: Table, names: list[Name], columns: dict[str, int], coordinates: str | None
) -> Positions:
    if coordinates not in (None, "degrees", "m"):  # m is what degrees are projected to
        problem = f"these are degrees, but the key coordinates says {coordinates}"
        raise table.error(None, columns["latitude"], problem)
    uses = {column: key for key, column in columns.items()}
    by_axis = []
    for key, column in columns.items():
        _check_unit_of_angle(table, names[column], key, column)
        angles = []
        for row, cell in enumerate(table.column(column)):
            written = angle(cell)
            if not written:
                raise table.error(row, column, f"{quoted(cell)} is not a number or an angle")
            angles.append(written)
        fractions = _fraction_columns(table, names, key, column, angles)
        sizes = _sizes(table, names[column], column, angles, fractions)
        factors, side_column = signs(table, names, key, column, angles)
        degrees = sizes * factors

        lowest, highest = _RANGES[key]
        for row in np.flatnonzero((degrees < lowest) | (degrees > highest)).tolist():
            problem = f"{key} = {degrees[row]:g}: it must be from {lowest} to {highest}"
            hint = "; for NMEA's form, add '(ddmm)' to the name" if sizes[row] > 360 else ""
            raise table.error(row, column, problem + hint)
        by_axis.append(degrees)
        further = fractions if side_column is None else [*fractions, side_column]
        uses |= dict.fromkeys(further, f"part of the {key}")
    return Positions(np.transpose(by_axis), "degrees", uses)


def _check_unit_of_angle(table: Table, name: Name, key: str, column: int) -> None:
    lengths = METRES.keys() - {"mm"}  # mm may be minutes, as in "dd mm"
    if name.units & lengths and "°" not in name.units:
        remedy = "if these are lengths, name the columns x and y"
        raise table.error(None, column, f"a {key} is in degrees; {remedy}")
    is_scaled = re.search(r"mmss|\de|e\d|micro|milli", name.remark)  # as in "lat (1e-7 deg)"
    if is_scaled or {"°", "mm"} <= name.units:
        raise table.error(None, column, "this unit is not read; give decimal degrees")


def _subdivision(name: Name) -> str | None:
    """Whether a name could be that of an angle's minutes, "min", or of its seconds, "sec"."""
    if "°" in name.units:
        return None
    if name.units & {"min", "m"}:
        return "min"
    return "sec" if "sec" in name.units or name.units == {"s"} else None


def _fraction_columns(
    table: Table, names: list[Name], key: str, column: int, angles: list[Quantity]
) -> list[int]:
    """The columns of minutes and seconds: `lat_d,lat_m,lat_s`, `lat,min,sec` or `lat,,`."""
    if any(written.value % 1 for written in angles):
        return []
    columns = [column]
    for unit in "min", "sec":
        for other, name in enumerate(names):
            has_no_meaning = name.key is None and not any(map(str.isalpha, name.other_words))
            comes_next = has_no_meaning and other == columns[-1] + 1
            has_unit = _subdivision(name) == unit and (name.key == key or comes_next)
            is_unnamed = comes_next and not table.name(other) and is_number(table.cells[0, other])
            if other not in columns and (has_unit or is_unnamed):
                columns.append(other)
                break
        else:
            break
    return columns[1:]


def _sizes(
    table: Table, name: Name, column: int, angles: list[Quantity], fraction_columns: list[int]
) -> np.ndarray:
    """The angles in degrees, with their minutes and seconds but without their signs."""
    sizes = np.abs([written.value for written in angles])
    fractions = [
        np.array([(quantity(cell) or Quantity(math.nan)).value for cell in table.column(other)])
        for other in fraction_columns
    ]
    if "ddmm" in name.units:
        sizes, minutes = np.divmod(sizes, 100)
        fractions = [minutes]
    for place, fraction in enumerate(fractions, 1):
        for row in np.flatnonzero(~((fraction >= 0) & (fraction <= 60))).tolist():
            raise table.error(row, column, "its minutes and seconds must be from 0 to 60")
        sizes = sizes + fraction / 60**place
    return np.degrees(sizes) if "rad" in name.units else sizes
