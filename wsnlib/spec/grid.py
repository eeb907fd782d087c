"""The search grid: position bins, candidate powers, and their prior masses."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.checks import invalid_value
from ..base.results import Result
from ..model import Array


def frozen(values: Any) -> Array:
    """A copy that cannot be changed."""
    array = np.array(values, dtype=float)
    array.flags.writeable = False
    return array


def lattice(axes: list[Array]) -> Array:
    """Every combination of one value per axis, as rows; the last axis changes fastest."""
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))


@dataclass(frozen=True, eq=False)
class Grid(Result):
    """The candidate targets that a rule weighs: each of N positions at each of J powers.

    A position or a power of zero prior mass is left out. The arrays are read-only.

    Attributes
    ----------
    positions : array (N, d)
        In the units of the scenario's `positions`.
    mass : array (N,)
        The prior mass of each position. They add up to 1.
    powers : array (J,)
        The target's power σs², in the units of the noise variance.
    power_mass : array (J,)
        The prior mass of each power. They add up to 1.
    """

    positions: Array
    mass: Array
    powers: Array
    power_mass: Array

    def __hash__(self) -> int:
        # Tables are looked up by their grid. This tells most grids apart, at no cost.
        return hash((self.positions.shape, self.powers.tobytes()))


def candidates(centres: Array, mass: Array, powers: Array, power_mass: Array) -> Grid:
    """The grid of those positions and powers that have any mass."""
    return Grid(
        positions=frozen(centres[mass > 0]),
        mass=frozen(mass[mass > 0]),
        powers=frozen(powers[power_mass > 0]),
        power_mass=frozen(power_mass[power_mass > 0]),
    )


def bins_per_axis(bins: int | tuple[int, ...], box: Array) -> tuple[int, ...]:
    """The key `position_bins` as a number for each axis. An axis without width has one bin."""
    bins = (bins,) * len(box) if isinstance(bins, int) else bins
    return tuple(n if high > low else 1 for n, (low, high) in zip(bins, box, strict=True))


def masses(key: str, value: Any, shape: tuple[int, ...]) -> Array:
    """The prior `key` as a flat array that sums to 1. None is the uniform prior."""
    size = math.prod(shape)
    try:
        mass = np.ones(size) if value is None else np.array(value, dtype=float)
    except ValueError:  # rows of different lengths
        mass = np.zeros(0)
    if mass.shape not in (shape, (size,)) or not mass.any():
        wanted = " x ".join(map(str, shape))
        raise invalid_value(key, value, f"{wanted} masses (prior weights), not all zero")
    mass = mass.ravel() / mass.max()  # so that the sum cannot overflow
    return frozen(mass / mass.sum())


def pick(mass: Array, uniform: Array) -> np.ndarray:
    """Indices drawn with probabilities in proportion to `mass`, from uniform numbers in [0, 1)."""
    edges = np.cumsum(mass)
    return np.searchsorted(edges / edges[-1], uniform, side="right")
