"""The positions in a sensor file: which columns hold them, and whether as lengths or degrees.

`coordinates` is the user's key of that name throughout: "degrees", "lengths", a unit, or None.
"""

import re
from typing import NamedTuple

import numpy as np

from ...base.checks import logger
from ...spec.sensors import METRES
from ..cells import Quantity, angle, quantity
from ..sheets.sheet import Row, Sheet, quoted
from .column_names import AXES, DEGREES, UNITS, Name
from .degrees import AngleColumns, subdivision

_SET_KEY = "set the key coordinates to"
_WKT_POINT = re.compile(r"(?i)POINT ?Z? ?\((?P<x>[^ )]+) (?P<y>[^ )]+)( [^ )]+)?\)")
_LARGEST_LENGTH = 1e30


class Positions(NamedTuple):
    """Where the sensors stand."""

    points: np.ndarray  # (K, d)
    unit: str  # "degrees" for latitude and longitude; empty if it is not known
    uses: dict[int, str]  # what each column gave


def read_positions(
    sheet: Sheet, names: list[Name], coordinates: str | None, eta: float
) -> Positions:
    """The positions in a sheet. `eta` helps to tell whether bare numbers can be lengths."""
    columns = _axis_columns(sheet, names, coordinates)
    if _x_and_y_are_degrees(sheet, names, columns, coordinates):
        columns = _as_latitude_and_longitude(sheet, names, columns)
    _check_axes(sheet, columns)
    sheet.refuse_error_cells(list(columns.values()))
    if tuple(columns) == DEGREES:
        return _degrees(sheet, names, columns, coordinates)

    positions = _lengths(sheet, names, columns, coordinates)
    if not positions.unit and not coordinates and _could_be_degrees(positions.points, eta):
        _doubt_lengths(sheet, positions.points, columns["x"], eta)
    return positions


def split_points(sheet: Sheet) -> None:
    """A column of `POINT (10 20)`, as GIS tools export it, becomes the columns x and y."""
    for column in range(len(sheet.names)):
        matches = map(_WKT_POINT.fullmatch, sheet.column(column))
        points = [match for match in matches if match]
        if len(points) == len(sheet.rows):
            sheet.names[column : column + 1] = ["x", "y"]
            for row, point in zip(sheet.rows, points, strict=True):
                row.cells[column : column + 1] = [point["x"], point["y"]]
            return


# Which columns


def _axis_columns(sheet: Sheet, names: list[Name], coordinates: str | None) -> dict[str, int]:
    """The column of each axis that the sheet has, in the order of AXES.

    A name with a strange word in it counts only for want of a plain pair::

        buoy_lat,buoy_lon      x,y,accel_z
        both count             accel_z does not
    """
    columns = {}
    for key in AXES:
        candidates = _candidates(names, key)
        if candidates:
            columns[key] = min(candidates, key=lambda column: names[column].rank)

    plain = {key: column for key, column in columns.items() if not names[column].other_words}
    if plain.keys() >= {"x", "y"} or plain.keys() >= set(DEGREES):
        columns = plain
    if coordinates and columns.keys() >= {"x", "y", *DEGREES}:
        wanted = DEGREES if coordinates == "degrees" else ("x", "y", "z")
        columns = {key: column for key, column in columns.items() if key in wanted}
    for key, column in columns.items():
        _refuse_second_column(sheet, names, key, column)
    return columns


def _candidates(names: list[Name], key: str) -> list[int]:
    """The columns named after an axis. Beside `lat_d`, neither `lat_m` nor `lat_s` is one."""
    columns = [column for column, name in enumerate(names) if name.key == key]
    if key in DEGREES:
        columns = [column for column in columns if not subdivision(names[column])] or columns
        # Alone, lat_s is the latitude south.
        columns = [column for column in columns if names[column].units != {"s"}] or columns
    return columns


def _refuse_second_column(sheet: Sheet, names: list[Name], key: str, column: int) -> None:
    """Refuse a later column whose name is just as good, as in `x,X`."""
    chosen = names[column]
    for later in range(column + 1, len(names)):
        name = names[later]
        is_as_good = name.key == key and name.rank == chosen.rank
        holds_seconds = key in DEGREES and name.units == {"s"}
        if is_as_good and subdivision(name) == subdivision(chosen) and not holds_seconds:
            raise sheet.header_error(later, f"column {column + 1} already gives the {key}")


def _check_axes(sheet: Sheet, columns: dict[str, int]) -> None:
    axes = tuple(columns)
    if axes in (("x",), ("x", "y"), ("x", "y", "z"), DEGREES):
        return
    if axes == ("z", *DEGREES):
        raise sheet.header_error(
            columns["z"], "degrees have no third axis; rename or remove this column"
        )
    listed = ", ".join(axes) or "none"
    problem = f"positions need x[, y[, z]], or latitude and longitude; found {listed}"
    if len(axes) > 3:
        problem += f"; {_SET_KEY} degrees or lengths"
    raise sheet.header_error(columns[axes[-1]] if axes else 0, problem)


# Degrees


def _x_and_y_are_degrees(
    sheet: Sheet, names: list[Name], columns: dict[str, int], coordinates: str | None
) -> bool:
    """Whether the key says so, or both columns do.

    ::

        X (deg),Y (deg)        X,Y
        -70.25,-33.5           70.25W,33.5S
    """
    if tuple(columns) not in (("x", "y"), ("x", "y", "z")):
        return False
    if coordinates:
        return coordinates == "degrees"
    return all(_says_degrees(sheet, names[columns[key]], columns[key]) for key in ("x", "y"))


def _says_degrees(sheet: Sheet, name: Name, column: int) -> bool:
    if "°" in name.units:
        return True
    degree_sign_or_side = re.compile(r"(?i)[°º˚]|^[nsew]|\d ?[nsew]$")
    return any(degree_sign_or_side.search(cell) and angle(cell) for cell in sheet.column(column))


def _as_latitude_and_longitude(
    sheet: Sheet, names: list[Name], columns: dict[str, int]
) -> dict[str, int]:
    """x is the longitude, as on a map, unless its name or its first cell says north or south."""
    x_column = columns["x"]
    first = angle(sheet.rows[0].cells[x_column])
    x_sides = names[x_column].units | {first.side if first else ""}
    if x_sides & {"n", "s"}:
        return {"latitude": x_column, "longitude": columns["y"]}
    return {"latitude": columns["y"], "longitude": x_column}


def _degrees(
    sheet: Sheet, names: list[Name], columns: dict[str, int], coordinates: str | None
) -> Positions:
    if coordinates not in (None, "degrees", "m"):  # m is what degrees are projected to
        problem = f"these are degrees, but the key coordinates says {coordinates}"
        raise sheet.header_error(columns["latitude"], problem)
    uses = {column: key for key, column in columns.items()}
    by_axis = []
    for key, column in columns.items():
        angles = AngleColumns(sheet, names, key, column, taken=set(columns.values()))
        by_axis.append(angles.degrees())
        uses |= dict.fromkeys(angles.further_columns, f"part of the {key}")
    return Positions(np.transpose(by_axis), "degrees", uses)


# Lengths


def _lengths(
    sheet: Sheet, names: list[Name], columns: dict[str, int], coordinates: str | None
) -> Positions:
    """The numbers as they stand if they share a unit; otherwise in the unit that the key names."""
    if coordinates == "degrees":
        raise sheet.header_error(columns["x"], "degrees need two axes")
    uses = {column: key for key, column in columns.items()}
    by_axis = [_column_of_lengths(sheet, names[column], column) for column in uses]
    points = np.transpose([[length.value for length in axis] for axis in by_axis])

    if coordinates in METRES:
        metres = [[METRES[length.unit or coordinates] for length in axis] for axis in by_axis]
        factors = np.transpose(metres) / METRES[coordinates]
        return Positions(points * factors, coordinates, uses)

    units = {length.unit for axis in by_axis for length in axis}
    return Positions(points, _shared_unit(sheet, units, max(uses)), uses)


def _shared_unit(sheet: Sheet, units: set[str], column: int) -> str:
    """The one unit of all the lengths. Beside metres, a bare number is in metres too."""
    if len(units) == 1 or units == {"", "m"}:
        return max(units)
    listed = sorted(units - {""})
    if "" in units:
        listed.append("none")
    problem = f"the positions mix the units {' and '.join(listed)}"
    raise sheet.header_error(column, f"{problem}; {_SET_KEY} the unit of eta, such as m")


def _column_of_lengths(sheet: Sheet, name: Name, column: int) -> list[Quantity]:
    is_scaled = re.search(r"\d{3}|10|\de", name.remark)  # as in "x (100 m)"
    if is_scaled and "epsg" not in name.remark:
        raise sheet.header_error(column, "this unit is not read; give plain lengths")
    unit_in_name = min(name.units & METRES.keys(), default="")
    return [_length(sheet, row, column, unit_in_name) for row in sheet.rows]


def _length(sheet: Sheet, row: Row, column: int, unit_in_name: str) -> Quantity:
    """A cell's length, with its own unit or else the column's."""
    cell = row.cells[column]
    length = quantity(cell)
    if not length or (length.unit and UNITS.get(length.unit.lower()) not in METRES):
        raise sheet.error(row.line, column, f"{quoted(cell)} is not a number")
    if not abs(length.value) <= _LARGEST_LENGTH:
        raise sheet.error(row.line, column, f"{quoted(cell)}: it must be finite")
    return Quantity(length.value, UNITS[length.unit.lower()] if length.unit else unit_in_name)


def _could_be_degrees(points: np.ndarray, eta: float) -> bool:
    """In the range of degrees, and close together beside their size or beside `eta`.

    ::

        X,Y
        -70.25,-33.5125
        -70.2625,-33.5
    """
    if points.shape[1] < 2:
        return False
    sizes = np.abs(points[:, :2]).max(axis=0)
    spread = _spread(points)
    is_in_range = sizes.max() <= 360 and sizes.min() <= 90
    is_far_from_origin = spread < min(2, sizes.max() / 10)
    is_tiny_beside_eta = eta >= 10 and spread < eta / 100
    return bool(is_in_range and spread > 0 and (is_far_from_origin or is_tiny_beside_eta))


def _doubt_lengths(sheet: Sheet, points: np.ndarray, x_column: int, eta: float) -> None:
    """Refuse what could be degrees, or note it if it makes sense as lengths."""
    if not sheet.header:
        remedy = "add a header such as 'latitude,longitude' or 'x,y'"
        raise sheet.header_error(x_column, f"these could be degrees; {remedy}")
    doubt = f"these could be degrees; {_SET_KEY} lengths, or to degrees if x is the longitude"
    if _spread(points) < eta:  # as lengths, the whole site is smaller than the target's reach
        raise sheet.header_error(x_column, doubt)
    logger.warning("%s: read as lengths, but %s", sheet.path, doubt)


def _spread(points: np.ndarray) -> float:
    """The longer side of the box around the points, seen from above."""
    return float(np.ptp(points[:, :2], axis=0).max())
