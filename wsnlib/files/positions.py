"""The positions in a table of sensors: which columns hold them, and whether as lengths or degrees.

`coordinates` is the user's key of that name throughout: "degrees", "lengths", a unit, or None.
"""

import re
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from ..spec.sensors import METRES
from .angles import angle, read_degrees, subdivision
from .cells import Quantity, quantity, quoted
from .names import AXES, DEGREES, UNITS, parsed, sureness
from .table import Table

_SET_KEY = "set the key coordinates to"
_SCALE = re.compile(  # in a name's brackets, as in `x (100 m)` or `BER (1e-3)`
    r"log|\de|e\d|\bx?[125]0+\b|mmss|micro|milli|hundred|thousand"
)
_UTM_ZONE = re.compile(r"(?m)^(\d\d?) ?[A-Z]?$")
_LEAST_EASTING = 100_000  # metres, in UTM
_LARGEST = 1e30
_WIDEST_SITE = 2  # degrees
_SMALL_ETA = 10  # a reach below this may be meant for a unit square, and not in metres


class Positions(NamedTuple):
    """Where the sensors stand."""

    points: np.ndarray  # (K, d)
    unit: str  # "degrees" for latitude and longitude; empty if it is not known
    uses: dict[int, str]  # what each column gave


def column_of(table: Table, key: str) -> int | None:
    """The column whose name says most surely that it is this axis or setting."""
    columns = [column for column, name in enumerate(table.names) if parsed(name).key == key]
    ranks = {column: _rank(table.name(column), key) for column in columns}
    if not ranks:
        return None
    column, *rivals = [column for column in ranks if ranks[column] == min(ranks.values())]
    if rivals:
        raise table.error(None, rivals[0], f"column {column + 1} already gives the {key}")
    if _SCALE.search(parsed(table.name(column)).remark):
        raise table.error(None, column, f"this unit is not read; give {key} as a plain number")
    return column


def _rank(name: str, key: str) -> tuple[bool, int, int]:
    """Lower is surer. Beside `lat_d`, `lat_s` is the seconds, but alone it is a latitude south."""
    is_part = key in DEGREES and bool(subdivision(name))
    return is_part, parsed(name).doubt, -sureness(name, key) if key in AXES else 0


def measure(table: Table, row: int, column: int, units: Collection[str]) -> Quantity:
    """A cell's number, with one of these units from the cell or else from the column's name."""
    cell = table.cells[row, column]
    number = quantity(cell)
    if not number or (number.unit and UNITS.get(number.unit.casefold()) not in units):
        raise table.error(row, column, f"{quoted(cell)} is not a number")
    if not abs(number.value) <= _LARGEST:
        raise table.error(row, column, f"{quoted(cell)}: it must be finite")
    unit_in_name = min(parsed(table.name(column)).units.intersection(units), default="")
    return Quantity(number.value, UNITS.get(number.unit.casefold(), unit_in_name))


def read_positions(table: Table, coordinates: str | None, eta: float) -> Positions:
    """The positions in a table. `eta` helps to tell whether bare numbers can be lengths."""
    uses = _axes(table, coordinates)
    columns = list(uses)
    if DEGREES[0] not in uses.values():
        show_degrees = len(columns) > 1 and all(_shows_degrees(table, each) for each in columns[:2])
        if coordinates != "degrees" and (coordinates or not show_degrees):
            return _lengths(table, uses, coordinates, eta)
        if len(columns) == 1:
            raise table.error(None, columns[0], "degrees need two axes")
        first = angle(table.cells[0, columns[0]]) or Quantity(0)
        x_is_latitude = {*parsed(table.name(columns[0])).units, first.unit} & {"n", "s"}
        columns = columns[:2] if x_is_latitude else [columns[1], columns[0]]

    if coordinates not in (None, "degrees", "m"):  # m is what degrees are projected to
        problem = f"these are degrees, but the key coordinates says {coordinates}"
        raise table.error(None, columns[0], problem)
    uses = {}
    by_axis = []
    for axis, column in zip(DEGREES, columns, strict=True):
        degrees, parts = read_degrees(table, axis, column)
        by_axis.append(degrees)
        uses |= {column: axis} | dict.fromkeys(parts, f"part of the {axis}")
    return Positions(np.transpose(by_axis), "degrees", uses)


def _axes(table: Table, coordinates: str | None) -> dict[int, str]:
    """The columns of the axes, in the order of AXES.

    A name with a strange word in it counts only for want of a plain pair: `buoy_lat,buoy_lon` are
    axes, but `accel_z` beside `x,y` is none.
    """
    names = list(map(parsed, table.names))
    keys = {name.key for name in names if not name.other_words}
    if not (keys >= {"x", "y"} or keys >= set(DEGREES)):
        keys = {name.key for name in names}
    if coordinates and keys >= {"x", "y", *DEGREES}:
        keys = set(DEGREES) if coordinates == "degrees" else keys - set(DEGREES)
    axes = tuple(axis for axis in AXES if axis in keys)
    if axes not in (("x",), ("x", "y"), ("x", "y", "z"), DEGREES):
        problem = "positions need x[, y[, z]], or latitude and longitude alone"
        remedy = f"{_SET_KEY} degrees or lengths" if len(axes) > 3 else "name the columns so"
        raise table.error(None, 0, f"{problem}; found {', '.join(axes) or 'none'}; {remedy}")
    return {column_of(table, axis) or 0: axis for axis in axes}  # none of them is None


def _shows_degrees(table: Table, column: int) -> bool:
    """Whether a column called x or y is in degrees all the same, as `70.25W` is."""
    marked = [cell for cell in table.column(column) if re.search("(?i)[°º˚nsw]|^e|e$", cell)]
    return "°" in parsed(table.name(column)).units or any(map(angle, marked))


def _lengths(table: Table, uses: dict[int, str], coordinates: str | None, eta: float) -> Positions:
    """The numbers as they stand if they share a unit; otherwise in the unit that the key names."""
    for column in table.called("unit", range(table.width)):
        if len({UNITS.get(cell.lower()) for cell in table.column(column)} & METRES.keys()) > 1:
            remedy = "write each unit after its number, and delete this column"
            raise table.error(None, column, f"the positions may differ in their unit; {remedy}")
    lengths = [measure(table, row, column, METRES) for row in range(len(table)) for column in uses]
    if coordinates in METRES:
        factors = {unit: metres / METRES[coordinates] for unit, metres in METRES.items()}
        lengths = [Quantity(value * factors.get(unit, 1), coordinates) for value, unit in lengths]
    points = np.reshape([length.value for length in lengths], (-1, len(uses)))

    for column in table.called("zone", range(table.width)):
        zones = set(_UTM_ZONE.findall("\n".join(table.column(column))))
        if len(zones) > 1 and points[:, 0].min() > _LEAST_EASTING:
            remedy = "export the positions in one zone, or in degrees; if not, delete this column"
            raise table.error(None, column, f"these may be different UTM zones; if so, {remedy}")

    units = {length.unit for length in lengths}
    names = [parsed(table.name(column)) for column in uses]
    has_unknown_unit = any(name.remark and not name.units for name in names)
    are_metres = units == {"", "m"} and not has_unknown_unit  # a bare number is then in metres too
    if len(units) > 1 and not are_metres:
        listed = " and ".join(sorted(unit or "none" for unit in units))
        remedy = f"{_SET_KEY} the unit of eta, such as m"
        raise table.error(None, max(uses), f"the positions mix the units {listed}; {remedy}")
    if units == {""} and not coordinates and len(uses) > 1 and _could_be_degrees(points, eta):
        remedy = f"{_SET_KEY} lengths, or to degrees if x is the longitude"
        raise table.error(None, min(uses), f"these could be degrees; {remedy}")
    return Positions(points, max(units), uses)


def _could_be_degrees(points: np.ndarray, eta: float) -> bool:
    """In the range of degrees, and close together beside their size or beside `eta`."""
    sizes = np.abs(points[:, :2]).max(axis=0)
    spread = np.ptp(points[:, :2], axis=0).max()
    is_in_range = sizes.max() <= 360 and sizes.min() <= 90
    is_far_from_origin = spread < min(_WIDEST_SITE, sizes.max() / 10) and sizes.max() > 1
    is_tiny_beside_eta = eta >= _SMALL_ETA and spread < eta / 100
    return bool(is_in_range and spread > 0 and (is_far_from_origin or is_tiny_beside_eta))
