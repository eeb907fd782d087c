"""One validated description of the network, the target, the search grid and the priors."""

import dataclasses
import math
import os
import reprlib
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, InstanceOf
from scipy.spatial.distance import cdist

from . import model
from .checks import (
    BitError,
    Decibels,
    InputError,
    Number,
    Positive,
    Rate,
    Whole,
    checked_keys,
    keys_of,
    numeral,
    refusal,
)
from .geo import REACH, Projection
from .model import Array
from .sensor_file import SETTINGS, SensorFile, read_sensors

MAX_SENSORS, MAX_POSITIONS, MAX_SENSOR_POWERS, MAX_TABLE = 10_000, 4_000_000, 200_000, 2e10

_Coordinate = Annotated[Number, Field(ge=-1e30, le=1e30)]
_Bins = Annotated[Whole, Field(ge=1)]
_Masses = tuple[Annotated[Number, Field(ge=0)], ...]
_EACH = ", or one such value per sensor"
_SENSORS = "a square number such as 49 or 64, a (K, d) array with d = 1, 2 or 3, or a sensor file"


@dataclass(frozen=True, eq=False)
class Grid:
    """The candidate targets that a rule weighs: those of non-zero prior mass."""

    positions: Array  # (N, d)
    mass: Array  # (N,), sums to 1
    powers: Array  # (J,), σs²
    power_mass: Array  # (J,), sums to 1


def _frozen(values: Any) -> Array:
    array = np.array(values, dtype=float)
    array.flags.writeable = False
    return array


def _from_file(path: Path) -> SensorFile:
    if not os.path.isfile(path):
        raise InputError(f"sensors = '{path}': there is no such file; it must be {_SENSORS}")
    return read_sensors(path)


def lattice(axes: list[Array]) -> Array:
    """Every combination of one value per axis, as rows; the last axis changes fastest."""
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))


@dataclass(frozen=True, init=False, repr=False)
class Scenario:
    """An immutable set-up whose defaults are the paper's; docs/parameters.md has every key."""

    sensors: Annotated[
        _Bins | tuple[tuple[_Coordinate, ...], ...] | InstanceOf[SensorFile], _SENSORS
    ] = 64
    attenuation: Annotated[Literal["power_law", "exponential"], "power_law or exponential"] = (
        "power_law"
    )
    eta: Annotated[Positive, "a positive distance"] = 0.2
    alpha: Annotated[Positive, "a positive number"] = 4.0
    snr_db: Annotated[Decibels, "a number from -300 to 300"] = 10.0
    noise_variance: Annotated[Positive | tuple[Positive, ...], "a positive number" + _EACH] = 1.0
    local_pf: Annotated[Rate | tuple[Rate, ...], "above 0 and below 1" + _EACH] = 0.05
    bit_error: Annotated[BitError | tuple[BitError, ...], "from 0 to 0.5" + _EACH] = 0.0
    region: Annotated[
        tuple[tuple[_Coordinate, _Coordinate], ...] | None, "a [low, high] pair per axis"
    ] = None
    position_bins: Annotated[
        _Bins | tuple[_Bins, ...], "a whole number, 1 or more, or one per axis"
    ] = 100
    power_bins: Annotated[_Bins, Field(le=1000), "a whole number from 1 to the limit of 1000"] = 10
    power_spread: Annotated[Number, Field(ge=0, le=1), "a number from 0 to 1"] = 0.1
    snr_grid_db: Annotated[
        Annotated[tuple[Decibels, ...], Field(min_length=1, max_length=1000)] | None,
        "a list of 1 to 1000 numbers from -300 to 300",
    ] = None
    position_prior: Annotated[
        _Masses | tuple[_Masses, ...] | tuple[tuple[_Masses, ...], ...] | None,
        "'uniform', or a mass of 0 or more for each position bin",
    ] = None
    power_prior: Annotated[_Masses | None, "'uniform', or a mass of 0 or more per power"] = None
    radius: Annotated[Positive | None, "a positive distance"] = None

    def __init__(self, **keys: Any) -> None:
        for key, value in keys.items():
            named = isinstance(numeral(value), str | os.PathLike) and not isinstance(
                value, SensorFile
            )
            if named and key == "sensors":
                keys[key] = _from_file(Path(value).expanduser())
            elif named and key.endswith("_prior") and value == "uniform":
                keys[key] = None
        given = checked_keys(Scenario, keys)
        self.__dict__.update(given, _given=given)
        self._check_sensors()
        self._take_settings_from_file()
        self._check_region()
        self._check_grid()

    def replace(self, **keys: Any) -> "Scenario":
        """A copy with these keys changed. A setting given here overrides a sensor file's."""
        given = dict(self.__dict__["_given"])
        if isinstance(self.sensors, SensorFile) and "sensors" not in keys:
            kept = tuple(item for item in self.sensors.settings if item[0] not in keys)
            given["sensors"] = dataclasses.replace(self.sensors, settings=kept)
        return Scenario(**given | keys)

    def __repr__(self) -> str:
        changed = [key for key in keys_of(Scenario) if key in self.__dict__["_given"]]
        return f"Scenario({', '.join(f'{k}={reprlib.repr(getattr(self, k))}' for k in changed)})"

    # The network

    @cached_property
    def projection(self) -> Projection | None:
        """The map from degrees to metres, if the sensors were given in degrees."""
        if isinstance(self.sensors, SensorFile) and self.sensors.in_degrees:
            return Projection.about(np.array(self.sensors.coordinates))
        return None

    @cached_property
    def positions(self) -> Array:
        """Sensor positions x_k, (K, d); metres north and east if they were given in degrees."""
        if isinstance(self.sensors, int):
            n = math.isqrt(self.sensors)
            return _frozen(lattice([np.arange(1, n + 1) / (n + 1)] * 2))
        points = np.array(getattr(self.sensors, "coordinates", self.sensors))
        return _frozen(self.projection.to_metres(points) if self.projection else points)

    @property
    def count(self) -> int:
        """The number of sensors, K."""
        return len(self.positions)

    @property
    def ids(self) -> tuple[str, ...] | None:
        """The sensors' ids, if a sensor file gave them."""
        return getattr(self.sensors, "ids", None)

    def each(self, key: str) -> Array:
        """`noise_variance`, `local_pf` or `bit_error` as one value per sensor."""
        return np.broadcast_to(np.array(getattr(self, key)), self.count)

    @cached_property
    def thresholds(self) -> Array:
        """The energy thresholds γ_k."""
        return _frozen(model.energy_threshold(self.each("local_pf"), self.each("noise_variance")))

    @cached_property
    def rho0(self) -> Array:
        """Probability that each sensor's bit arrives as 1 when there is no target."""
        return _frozen(model.through_channel(self.each("local_pf"), self.each("bit_error")))

    # The target

    @cached_property
    def power(self) -> float:
        """The target's true power, σs²."""
        return float(np.mean(self.noise_variance) * 10 ** (self.snr_db / 10))

    def log_gain(self, targets: Array) -> Array:
        """ln g² from each of N target positions to each sensor, (N, K)."""
        distance = cdist(np.atleast_2d(targets), self.positions)
        return model.log_gain(distance, self.attenuation, self.eta, self.alpha)

    def bit_probabilities(self, received: Array) -> tuple[Array, Array]:
        """P(1) and P(0) at the fusion centre, given the signal power (..., K) at each sensor."""
        variance = self.each("noise_variance") + received
        return model.bit_probabilities(self.thresholds, variance, self.each("bit_error"))

    def rho1(self, targets: Array) -> Array:
        """Probability that each bit arrives as 1 with a target at each position, (N, K)."""
        return self.bit_probabilities(self.power * np.exp(self.log_gain(targets)))[0]

    # The search grid

    @cached_property
    def box(self) -> Array:
        """`region` in the units of `positions`, (d, 2)."""
        if self.region is None:
            return _frozen(np.stack([self.positions.min(0), self.positions.max(0)], axis=1))
        region = np.array(self.region)
        return _frozen(self.projection.to_metres(region.T).T if self.projection else region)

    def as_given(self, points: Array) -> Array:
        """Points in the units of `positions`, in the units in which the sensors were given."""
        return self.projection.to_degrees(points) if self.projection else points

    @cached_property
    def shape(self) -> tuple[int, ...]:
        """Position bins per axis. An axis without width has one."""
        bins = self.position_bins
        bins = (bins,) * len(self.box) if isinstance(bins, int) else bins
        return tuple(n if high > low else 1 for n, (low, high) in zip(bins, self.box, strict=True))

    @cached_property
    def bin_size(self) -> Array:
        """The width of a position bin along each axis."""
        return _frozen((self.box[:, 1] - self.box[:, 0]) / self.shape)

    @cached_property
    def centres(self) -> Array:
        """The centre of every position bin, those of zero mass too."""
        steps = lattice([np.arange(n) + 0.5 for n in self.shape])
        return _frozen(self.box[:, 0] + steps * self.bin_size)

    @cached_property
    def mass(self) -> Array:
        """The prior mass of each of `centres`."""
        return self._masses("position_prior", self.shape)

    @cached_property
    def grid(self) -> Grid:
        """The candidate positions and powers of the unknown-power rules."""
        if self.snr_grid_db is None:
            offsets = (2 * np.arange(self.power_bins) + 1) / self.power_bins - 1
            powers = self.power * (1 + self.power_spread * offsets)
        else:
            powers = np.mean(self.noise_variance) * 10 ** (np.array(self.snr_grid_db) / 10)
        weight, kept = self._masses("power_prior", powers.shape), self.mass > 0
        parts = self.centres[kept], self.mass[kept], powers[weight > 0], weight[weight > 0]
        return Grid(*map(_frozen, parts))

    @cached_property
    def known_grid(self) -> Grid:
        """The same positions, at the true power alone."""
        return Grid(self.grid.positions, self.grid.mass, _frozen([self.power]), _frozen([1]))

    # Checks that involve more than one key

    def _check_sensors(self) -> None:
        sensors: Any = getattr(self.sensors, "coordinates", self.sensors)
        count = sensors if isinstance(sensors, int) else len(sensors)
        if count > MAX_SENSORS:
            raise refusal("sensors", self.sensors, f"within the limit of {MAX_SENSORS} sensors")
        if isinstance(sensors, int):
            if math.isqrt(count) ** 2 != count:
                raise refusal("sensors", sensors, _SENSORS)
        elif {len(point) for point in sensors} not in ({1}, {2}, {3}):
            raise refusal("sensors", sensors, _SENSORS)
        if self.projection and np.abs(self.positions).max() > REACH:
            raise refusal("sensors", self.sensors, f"within {REACH / 1e3:g} km of their centre")
        for key in SETTINGS:
            if isinstance(value := getattr(self, key), tuple) and len(value) != count:
                raise refusal(key, value, f"one value, or one for each of the {count} sensors")

    def _take_settings_from_file(self) -> None:
        for key, column in getattr(self.sensors, "settings", ()):
            fill = self.each(key).tolist()
            if key in self.__dict__["_given"] and None not in column and list(column) != fill:
                allowed = (
                    f"left out, since the sensor file {self.sensors} gives it for every sensor"
                )
                raise refusal(key, getattr(self, key), allowed)
            pairs = zip(column, fill, strict=True)
            self.__dict__[key] = tuple(default if own is None else own for own, default in pairs)

    def _check_region(self) -> None:
        d = self.positions.shape[1]
        if self.region is None and isinstance(self.sensors, int):
            self.__dict__["region"] = ((0.0, 1.0), (0.0, 1.0))
        elif self.region is None:
            self.__dict__["region"] = tuple(map(tuple, self.as_given(self.box.T).T.tolist()))
        elif len(self.region) != d or (self.box[:, 0] > self.box[:, 1]).any():
            raise refusal("region", self.region, f"{d} [low, high] pairs, one per axis")
        elif self.projection and np.abs(self.box).max() > REACH:
            allowed = "[[south, north], [west, east]] in degrees, near the sensors"
            raise refusal("region", self.region, allowed)
        if isinstance(self.position_bins, tuple) and len(self.position_bins) != d:
            raise refusal("position_bins", self.position_bins, f"one number, or {d}")

    def _check_grid(self) -> None:
        positions = math.prod(self.shape)
        powers = len(self.snr_grid_db or ()) or self.power_bins
        if positions > MAX_POSITIONS:
            allowed = f"small enough for the limit of {MAX_POSITIONS:,} positions in all"
            raise refusal("position_bins", self.position_bins, allowed)
        if self.count * powers > MAX_SENSOR_POWERS or self.count * powers * positions > MAX_TABLE:
            raise InputError(
                f"{self.count} sensors, {positions} positions (position_bins) and {powers} powers "
                f"(power_bins) pass a size limit: {MAX_TABLE:.0e} for the product of all three, "
                f"{MAX_SENSOR_POWERS:,} for sensors times powers"
            )
        self._masses("position_prior", self.shape)
        self._masses("power_prior", (powers,))

    def _masses(self, key: str, shape: tuple[int, ...]) -> Array:
        size, value = math.prod(shape), getattr(self, key)
        try:
            mass = np.ones(size) if value is None else np.array(value, dtype=float)
        except ValueError:  # rows of different lengths
            mass = np.zeros(0)
        if mass.shape not in (shape, (size,)) or not mass.any():
            raise refusal(key, value, f"{' x '.join(map(str, shape))} masses, not all zero")
        mass = mass.ravel() / mass.max()
        return _frozen(mass / mass.sum())
