"""Where the sensors stand and what they are called, and what is kept of a sensor file."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..model import Array
from .grid import frozen, lattice

MAX_SENSORS = 10_000
SENSORS = (
    "a square number such as 49 or 64, a (K, d) array with d = 1, 2 or 3, or a sensor file, "
    f"within the limit of {MAX_SENSORS} sensors"
)
SETTINGS = ("noise_variance", "local_pf", "bit_error")  # the keys that may differ by sensor
_READING_KEYS = ("missing", "value_column", "interval", "row_order", "id_column")

METRES = {  # the length of each unit, in metres
    "mm": 1e-3,
    "cm": 0.01,
    "dm": 0.1,
    "m": 1.0,
    "km": 1e3,
    "in": 0.0254,
    "ft": 0.3048,
    "yd": 0.9144,
    "mi": 1609.344,
    "nmi": 1852.0,
}

# The WGS 84 ellipsoid
_EQUATORIAL_RADIUS = 6_378_137.0  # metres
_ECCENTRICITY_SQUARED = 6.694_379_990_14e-3

REACH = 500e3  # metres from the origin beyond which a flat map is refused

# These pairs are stored in saved results, and come back from there as plain tuples.
Naming = tuple[str, tuple[str, ...]]  # a column's title, and what it calls each sensor
Setting = tuple[str, tuple[float | None, ...]]  # a key, and its value for each sensor


@dataclass(frozen=True)
class SensorFile:
    """What a sensor file held when it was read. An empty setting is None."""

    path: Path
    ids: tuple[str, ...] | None
    coordinates: tuple[tuple[float, ...], ...]
    in_degrees: bool
    settings: tuple[Setting, ...]
    namings: tuple[Naming, ...] = ()  # further columns by which reports may call the sensors
    guessed: bool = False  # no column is titled as an id, so `ids` is the first of `namings`
    unit: str = ""  # of the coordinates, if it is known
    read_with: tuple[Any, Any] = (None, None)  # the keys `coordinates` and `id_column`
    account: tuple[str, ...] = field(default=(), compare=False)  # notes on how the file was read

    def __fspath__(self) -> str:
        return str(self.path)

    def __repr__(self) -> str:
        return repr(self.path.name)


def without_settings(sensors: SensorFile, keys: Collection[str]) -> SensorFile:
    """The same file without the columns for these keys."""
    remaining = tuple((key, values) for key, values in sensors.settings if key not in keys)
    return replace(sensors, settings=remaining)


@dataclass(frozen=True)
class Projection:
    """A flat map about one origin, with the axes (north, east). Boxes stay boxes."""

    latitude: float
    longitude: float

    @classmethod
    def about(cls, degrees: np.ndarray) -> "Projection":
        """The map centred on these (latitude, longitude) rows, even across the 180th meridian."""
        latitude = degrees[:, 0].mean()
        # Longitudes are averaged as directions: the mean of 179° and -179° is 180°, not 0°.
        direction = np.exp(1j * np.radians(degrees[:, 1])).sum()
        longitude = np.degrees(np.angle(direction))
        return cls(float(latitude), float(longitude))

    def to_metres(self, degrees: np.ndarray) -> np.ndarray:
        """From (latitude, longitude) rows to metres north and east of the origin."""
        return _within_half_a_turn(degrees - self._origin) * self._metres_per_degree

    def to_degrees(self, metres: np.ndarray) -> np.ndarray:
        """From metres north and east of the origin to (latitude, longitude) rows."""
        return _within_half_a_turn(metres / self._metres_per_degree + self._origin)

    @property
    def _origin(self) -> np.ndarray:
        return np.array([self.latitude, self.longitude])

    @property
    def _metres_per_degree(self) -> np.ndarray:
        """Northward and eastward, from the ellipsoid's two radii of curvature at the origin."""
        latitude = np.radians(self.latitude)
        shrinkage = 1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2
        across_meridian = np.radians(_EQUATORIAL_RADIUS) / np.sqrt(shrinkage)
        northward = (1 - _ECCENTRICITY_SQUARED) / shrinkage
        eastward = np.cos(latitude)
        return across_meridian * np.array([northward, eastward])


def _within_half_a_turn(degrees: np.ndarray) -> np.ndarray:
    return degrees - 360 * np.round(degrees / 360)


@dataclass(frozen=True, eq=False)
class Network:
    """A scenario's sensors, with the keys that say how tables of their reports are read."""

    positions: Array  # (K, d); in metres north and east if they were given in degrees
    file: SensorFile | None = None  # that they came from
    projection: Projection | None = None  # from degrees to metres
    # The keys of these names; docs/files.md describes them.
    missing: Any = None
    value_column: int | str | None = None
    interval: float | None = None
    row_order: str | None = None
    id_column: int | str | None = None

    @classmethod
    def of(cls, scenario: Any) -> "Network":
        """From a scenario whose keys have been checked."""
        sensors = scenario.sensors
        file = sensors if isinstance(sensors, SensorFile) else None
        projection = None
        if isinstance(sensors, int):  # the paper's square grid, at i / (n + 1)
            per_side = math.isqrt(sensors)
            steps = np.arange(1, per_side + 1) / (per_side + 1)
            positions = lattice([steps, steps])
        else:
            positions = np.array(file.coordinates if file else sensors)
        if file and file.in_degrees:
            projection = Projection.about(positions)
            positions = projection.to_metres(positions)
        keys = {key: getattr(scenario, key) for key in _READING_KEYS}
        return cls(frozen(positions), file, projection, **keys)

    @property
    def ids(self) -> tuple[str, ...] | None:
        return self.file.ids if self.file else None

    @property
    def names(self) -> tuple[str, ...]:
        """What messages call the sensors: their ids, or else their numbers from 1."""
        return self.ids or tuple(str(number + 1) for number in range(len(self.positions)))

    def box(self, region: Any) -> Array:
        """`region` in the units of the positions, (d, 2); without one, their bounding box."""
        if region is None:
            lowest = self.positions.min(axis=0)
            highest = self.positions.max(axis=0)
            return frozen(np.stack([lowest, highest], axis=1))
        corners = np.array(region).T
        if self.projection:
            corners = self.projection.to_metres(corners)
        return frozen(corners.T)
