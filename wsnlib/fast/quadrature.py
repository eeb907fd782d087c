"""The sums over a grid from far fewer points, by Gauss quadrature, with a check of every result.

If the likelihood ratio is smooth, its mean over 100 evenly spaced positions equals a weighted sum
over a few nodes. Over a narrow range of powers, the logarithm of that mean is nearly a polynomial,
so a few powers give all the others. A `Shortcut` does either or both.

A snapshot tries the shortcuts from the cheapest upward, and takes the first whose result its checks
confirm. If none does, it is summed over the grid itself.
"""

import math
from itertools import cycle
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from scipy.linalg import eigh_tridiagonal

from .. import rules
from ..base.work import parts
from ..model import Array
from ..scenario import Scenario
from ..spec.grid import Grid, lattice
from .rows import Snapshots
from .sums import BOX, log_sums
from .tables import PIECE, stored

# Nodes along each axis: for the sum, and then for its four checks. A quadrature's error
# swings with the place of the peak, so one or two checks could agree with a wrong sum by accident.
# An odd number would put a node at the very centre, where a sensor may stand whose law has no value
# at the distance 0.
ORDERS = [
    (16, 14, 12, 10, 8),
    (26, 24, 22, 20, 18),
    (32, 30, 28, 26, 24),
    (44, 40, 38, 36, 32),
    (60, 54, 52, 48, 44),
    (90, 82, 78, 72, 66),
]
# How far each check may lie from the log sum. A coarser check has a larger error of its own.
_TOLERANCES = (1e-5, 1e-5, 3e-5, 1e-4)

_MOST_WORK = 0.5  # of a quadrature with its checks, as a share of summing over every position
_MOST_MISSED = 3e-4  # of a sensor's term, as a share of what one node adds to its mean
# Four powers serve within these limits. Beyond them the peaks are sharper, and five are summed.
_MOST_SENSORS_FOR_FOUR = 128
_HIGHEST_ORDER_FOR_FOUR = 32
NARROW = np.log(1.3)  # a range of ln(power) over which the LLR is nearly straight
_NARROWEST = 1e-6  # and one that is too short to place nodes in


class Check(NamedTuple):
    """Another way to some of a grid's log sums."""

    nodes: Grid
    powers: np.ndarray  # the numbers of its powers in the grid
    tolerance: float


class Shortcut(NamedTuple):
    """A cheaper way to a grid's log sums."""

    nodes: Grid  # where the sums are taken
    to_powers: Array  # (the grid's powers, the nodes' powers): interpolates between the latter
    checks: tuple[Check, ...]

    @property
    def work(self) -> int:
        """How many boxes a snapshot visits."""
        return _boxes_in(self.nodes) + sum(_boxes_in(check.nodes) for check in self.checks)


def _boxes_in(grid: Grid) -> int:
    return math.ceil(len(grid.mass) / BOX) * len(grid.powers)


def quick_log_sums(scenario: Scenario, grid: Grid, snapshots: Snapshots) -> Array:
    """ln Σ mass × ratio over the grid's positions, as an array (powers, n)."""
    sums = np.zeros((len(grid.powers), len(snapshots.spans)))
    # Lists of equal length come together, so that the processor can predict where each loop ends.
    lengths = np.diff(snapshots.spans)[:, 0].astype(np.uint16)
    left = np.argsort(lengths, kind="stable")
    weight_left = np.ones(len(left))  # each result is a blend, whose weights add up to 1
    for shortcut in stored(scenario, shortcuts, grid):
        values, discrepancy = attempt(scenario, shortcut, snapshots.only(left))
        # Trust fades out gradually. At a sharp limit, rounding could send two patterns that mirror
        # each other to different shortcuts, and so break their tie.
        trust = np.clip(2 - discrepancy, 0, 1)
        sums[:, left] += weight_left * trust * values
        weight_left = (weight_left * (1 - trust))[trust < 1]
        left = left[trust < 1]
        if len(left) == 0:
            return sums
    sums[:, left] += weight_left * log_sums(scenario, grid, snapshots.only(left))
    return sums


def attempt(scenario: Scenario, shortcut: Shortcut, snapshots: Snapshots) -> tuple[Array, Array]:
    """The log sums (powers, n) by a shortcut, and each snapshot's discrepancy: the largest
    difference from a check, divided by that check's tolerance."""
    at_nodes = log_sums(scenario, shortcut.nodes, snapshots)
    # This is a matrix product; but `@` would wake threads that then compete with ours.
    values = np.einsum("jm,mn->jn", shortcut.to_powers, at_nodes)
    differences = [
        (log_sums(scenario, check.nodes, snapshots) - values[check.powers]) / check.tolerance
        for check in shortcut.checks
    ]
    return values, np.abs(np.vstack(differences)).max(axis=0)


# The shortcuts of a grid


def shortcuts(scenario: Scenario, grid: Grid) -> tuple[Shortcut, ...]:
    """The shortcuts that are worth trying on this grid, the cheapest first."""

    def shortcut(quadratures: list[tuple[Array, Array]], order: int = 0) -> Shortcut:
        four_will_do = scenario.count <= _MOST_SENSORS_FOR_FOUR and order <= _HIGHEST_ORDER_FOR_FOUR
        powers, to_powers, checked = _power_nodes(scenario, grid.powers, 4 if four_will_do else 5)
        nodes, *others = quadratures
        checks = tuple(
            Check(_at_powers(*other, grid.powers[some]), some, tolerance)
            for other, some, tolerance in zip(others, cycle(checked), _TOLERANCES)
        )
        return Shortcut(_at_powers(*nodes, powers), to_powers, checks)

    # Only the powers are spared here, so two checks are enough: one at each end of their range.
    every_position = shortcut([(grid.positions, grid.mass)] * 3)
    most_work = _MOST_WORK * min(every_position.work, _boxes_in(grid))
    gauss = []
    if axes := _even_axes(grid):
        for orders in ORDERS:
            gauss.append(shortcut([_product_rule(axes, order) for order in orders], orders[0]))
    chosen = _that_miss_nothing(scenario, grid, [each for each in gauss if each.work <= most_work])
    if every_position.work < _boxes_in(grid):
        chosen.append(every_position)
    return tuple(chosen)


def _at_powers(positions: Array, mass: Array, powers: Array) -> Grid:
    return Grid(positions, mass, powers, np.full(len(powers), 1 / len(powers)))


def _power_nodes(
    scenario: Scenario, powers: Array, count: int
) -> tuple[Array, Array, list[np.ndarray]]:
    """The powers at which to sum, the matrix from those to all, and two sets of powers to check.

    These are Chebyshev nodes in ln(power), whose error is largest at the ends of the range. But a
    user's sensor may jump at any power, so its sums are never interpolated.
    """
    logs = np.log(powers)
    is_smooth = _NARROWEST < np.ptp(logs) < NARROW and not callable(scenario.sensor_model)
    if len(powers) <= count or not is_smooth:
        return powers, np.eye(len(powers)), [np.arange(len(powers))] * 2
    middle = (logs.min() + logs.max()) / 2
    radius = np.ptp(logs) / 2
    nodes = chebyshev.chebpts1(count)
    to_coefficients = np.linalg.inv(chebyshev.chebvander(nodes, count - 1))
    to_powers = chebyshev.chebvander((logs - middle) / radius, count - 1) @ to_coefficients
    ends = [np.array([logs.argmin()]), np.array([logs.argmax()])]
    return np.exp(middle + radius * nodes), to_powers, ends


def _even_axes(grid: Grid) -> list[Array]:
    """The coordinates along each axis, if the grid is an even lattice of equal masses; else []."""
    if np.ptp(grid.mass) > 0 or len(grid.mass) <= BOX:
        return []
    axes = [np.unique(coordinates) for coordinates in grid.positions.T]
    if math.prod(map(len, axes)) != len(grid.mass):
        return []
    is_even = all(np.allclose(np.diff(x), np.diff(x[:2]), rtol=1e-6, atol=0) for x in axes)
    return axes if is_even and np.array_equal(lattice(axes), grid.positions) else []


def _product_rule(axes: list[Array], order: int) -> tuple[Array, Array]:
    """The nodes and weights of a quadrature with this order along each axis."""
    nodes, weights = zip(*(gauss_rule(axis, order) for axis in axes), strict=True)
    return lattice(list(nodes)), lattice(list(weights)).prod(axis=1)


def gauss_rule(axis: Array, order: int) -> tuple[Array, Array]:
    """Nodes and weights that give the mean over evenly spaced points of any polynomial whose
    degree is below 2 × order.

    The nodes are the eigenvalues of the Jacobi matrix of the discrete Chebyshev polynomials, and
    each weight is the square of an eigenvector's first component.
    """
    bins = len(axis)
    if order >= bins:
        return axis, np.full(bins, 1 / bins)
    k = np.arange(1, order)
    beside_diagonal = k / 2 * np.sqrt((bins**2 - k**2) / (4 * k**2 - 1))
    steps, vectors = eigh_tridiagonal(np.zeros(order), beside_diagonal)
    spacing = np.ptp(axis) / (bins - 1)
    return (axis[0] + axis[-1]) / 2 + steps * spacing, vectors[0] ** 2


def _that_miss_nothing(scenario: Scenario, grid: Grid, gauss: list[Shortcut]) -> list[Shortcut]:
    """The shortcuts whose nodes give the grid's own mean of what each sensor's bits add to the LLR.

    A sharp feature could lie between all the nodes, where a snapshot's checks would miss it too.
    """
    if not gauss:
        return []
    powers = np.unique([check.nodes.powers for check in gauss[0].checks])
    exact = _mean_terms(scenario, grid, powers)
    for first, shortcut in enumerate(gauss):
        missed = np.abs(_mean_terms(scenario, shortcut.nodes, powers) - exact).max()
        if missed * len(shortcut.nodes.mass) <= _MOST_MISSED:
            return gauss[first:]
    return []


def _mean_terms(scenario: Scenario, grid: Grid, powers: Array) -> Array:
    """The means over the positions of what a 1 and a 0 add, as an array (2, powers, K)."""

    def partial_sum(piece: range) -> Array:
        gain = np.exp(scenario.log_gain(grid.positions[piece]))
        return grid.mass[piece] @ np.array(rules.llr_terms(scenario, powers[:, None, None] * gain))

    size = PIECE // (len(powers) * scenario.count)
    return sum(map(partial_sum, parts(len(grid.mass), size)), np.zeros(1))
