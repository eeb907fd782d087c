"""The sums over a grid from far fewer points, by Gauss quadrature, with a check of every result.

If the likelihood ratio is smooth, its mean over 100 evenly spaced positions equals a weighted sum
over a few nodes. Over a narrow range of powers, the logarithm of that mean is nearly a polynomial,
so a few powers give all the others. A `Shortcut` does either or both.

A snapshot tries the shortcuts from the cheapest upward, and takes the first whose result its checks
confirm. If none does, it is summed over the grid itself.
"""

import math
from functools import cache
from itertools import takewhile
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from scipy.linalg import eigvalsh_tridiagonal

from ..base.work import in_threads, parts
from ..model import Array
from ..scenario import Scenario
from ..spec.grid import Grid, lattice
from .rows import Snapshots
from .sums import BOX, log_sums
from .tables import PIECE, stored
from .terms import gain, llr_terms

# Nodes along each axis: for the sum, and then for its four checks. A quadrature's error
# swings with the place of the peak, so one or two checks could agree with a wrong sum by accident.
# An odd number would put a node at the very centre, where a sensor may stand whose law has no value
# at the distance 0.
ORDERS = [
    (16, 8, 12, 10, 14),
    (26, 18, 22, 20, 24),
    (32, 24, 28, 26, 30),
    (44, 32, 38, 36, 40),
    (60, 44, 52, 48, 54),
    (90, 66, 78, 72, 82),
]
# How far each check may lie from the log sum. A coarser check has a larger error of its own.
# The first two are at the highest power, and the others at the lowest.
_TOLERANCES = (1e-4, 1e-5, 3e-5, 1e-5)
# Without those checks, one more power is summed, and the two highest coefficients of the polynomial
# through the powers must be this small.
_HIGHEST_COEFFICIENTS = np.array([[5e-4], [2e-5]])

_MOST_WORK = 0.75  # of all the quadratures together, as a share of summing over every position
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
    checks: tuple[Check, ...]  # none if only the powers are spared

    @property
    def grids(self) -> list[Grid]:
        return [self.nodes, *(check.nodes for check in self.checks)]


def quick_log_sums(scenario: Scenario, grid: Grid, snapshots: Snapshots, first: int = 0) -> Array:
    """ln Σ mass × ratio over the positions, (powers, n), by the shortcuts from `first` on."""
    remaining = stored(scenario, shortcuts, grid)[first:]
    if not remaining:
        return log_sums(scenario, grid, snapshots)
    sums, discrepancy = attempt(scenario, remaining[0], snapshots)
    doubtful = np.flatnonzero(discrepancy > 1)
    if len(doubtful) > 0:
        better = quick_log_sums(scenario, grid, snapshots.only(doubtful), first + 1)
        # Trust fades out gradually. At a sharp limit, rounding could send two patterns that mirror
        # each other to different shortcuts, and so break their tie.
        trust = np.maximum(2 - discrepancy[doubtful], 0)
        sums[:, doubtful] = trust * sums[:, doubtful] + (1 - trust) * better
    return sums


def attempt(scenario: Scenario, shortcut: Shortcut, snapshots: Snapshots) -> tuple[Array, Array]:
    """The log sums (powers, n) by a shortcut, and each snapshot's discrepancy: the largest of
    its checks' differences, each divided by its tolerance."""
    if not shortcut.checks:
        at_nodes = log_sums(scenario, shortcut.nodes, snapshots)
        highest = _product(_to_coefficients(len(at_nodes))[-2:] / _HIGHEST_COEFFICIENTS, at_nodes)
        return _product(shortcut.to_powers, at_nodes), np.abs(highest).max(axis=0)

    # If the first two checks are far apart, no sum can agree with both, so none is computed.
    first, second, *others = shortcut.checks
    checked = [log_sums(scenario, check.nodes, snapshots) for check in (first, second)]
    apart = np.abs(checked[0] - checked[1]).max(axis=0)
    hopeful = np.flatnonzero(apart <= 2 * (first.tolerance + second.tolerance))

    def sums_of_the_hopeful(nodes: Grid) -> Array:
        sums = np.zeros((len(nodes.powers), len(apart)))
        if len(hopeful) > 0:
            sums[:, hopeful] = log_sums(scenario, nodes, snapshots.only(hopeful))
        return sums

    checked += [sums_of_the_hopeful(check.nodes) for check in others]
    values = _product(shortcut.to_powers, sums_of_the_hopeful(shortcut.nodes))
    differences = [
        (sums - values[check.powers]) / check.tolerance
        for check, sums in zip(shortcut.checks, checked, strict=True)
    ]
    return values, np.abs(np.vstack(differences)).max(axis=0)


def _product(matrix: Array, sums: Array) -> Array:
    """`matrix @ sums`, which would wake threads that then compete with ours."""
    return np.einsum("jm,mn->jn", matrix, sums)


# The shortcuts of a grid


def shortcuts(scenario: Scenario, grid: Grid) -> tuple[Shortcut, ...]:
    """The shortcuts that are worth trying on this grid, the cheapest first."""
    count = 5 if scenario.count <= _MOST_SENSORS_FOR_FOUR else 6
    powers, to_powers, _ = _power_nodes(scenario, grid.powers, count)
    every_position = Shortcut(_at_powers(grid.positions, grid.mass, powers), to_powers, ())
    budget = _MOST_WORK * _work(every_position)
    axes = _even_axes(grid)
    gauss = (_by_gauss(scenario, grid, axes, orders) for orders in ORDERS if axes)
    cheap = takewhile(lambda each: _work(each) <= budget, gauss)
    positive = [each for each in cheap if all(nodes.mass.min() > 0 for nodes in each.grids)]
    chosen = _that_miss_nothing(scenario, grid, positive)
    while sum(map(_work, chosen)) > budget:
        chosen.pop()
    if len(powers) < len(grid.powers):
        chosen.append(every_position)
    return tuple(chosen)


def _by_gauss(
    scenario: Scenario, grid: Grid, axes: list[Array], orders: tuple[int, ...]
) -> Shortcut:
    four_will_do = scenario.count <= _MOST_SENSORS_FOR_FOUR and orders[0] <= _HIGHEST_ORDER_FOR_FOUR
    powers, to_powers, (high, low) = _power_nodes(scenario, grid.powers, 4 if four_will_do else 5)
    nodes, *coarser = (product_rule(axes, grid.mass, order) for order in orders)
    checks = tuple(
        Check(_at_powers(*rule, grid.powers[some]), some, tolerance)
        for rule, some, tolerance in zip(coarser, (high, high, low, low), _TOLERANCES, strict=True)
    )
    return Shortcut(_at_powers(*nodes, powers), to_powers, checks)


def _work(shortcut: Shortcut) -> int:
    """How many boxes a snapshot visits."""
    return sum(math.ceil(len(grid.mass) / BOX) * len(grid.powers) for grid in shortcut.grids)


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
    to_powers = chebyshev.chebvander((logs - middle) / radius, count - 1) @ _to_coefficients(count)
    ends = [np.array([logs.argmax()]), np.array([logs.argmin()])]
    return np.exp(middle + radius * chebyshev.chebpts1(count)), to_powers, ends


@cache
def _to_coefficients(count: int) -> Array:
    """From the values at `count` Chebyshev nodes to the coefficients of their interpolant."""
    return np.linalg.inv(chebyshev.chebvander(chebyshev.chebpts1(count), count - 1))


def _even_axes(grid: Grid) -> list[Array]:
    """The coordinates along each axis, if the grid is an even lattice; otherwise []."""
    if len(grid.mass) <= BOX:
        return []
    axes = [np.unique(coordinates) for coordinates in grid.positions.T]
    if math.prod(map(len, axes)) != len(grid.mass):
        return []
    is_even = all(np.allclose(np.diff(x), np.diff(x[:2]), rtol=1e-6, atol=0) for x in axes)
    return axes if is_even and np.array_equal(lattice(axes), grid.positions) else []


def product_rule(axes: list[Array], mass: Array, order: int) -> tuple[Array, Array]:
    """The nodes and weights of a quadrature with this order along each axis.

    The weights are those that give each polynomial of a lower degree its mean under the prior. For
    equal masses they are Gauss's own. A rough prior makes some of them negative.
    """
    nodes = []
    weights = mass.reshape([len(axis) for axis in axes])
    for axis in axes:
        weights = np.moveaxis(weights, 0, -1)
        if order >= len(axis):
            nodes.append(axis)
            continue
        at_nodes = _gauss_nodes(len(axis), order)
        means = weights @ chebyshev.chebvander(np.linspace(-1, 1, len(axis)), order - 1)
        weights = means @ np.linalg.inv(chebyshev.chebvander(at_nodes, order - 1))
        nodes.append(np.interp(at_nodes, [-1, 1], axis[[0, -1]]))
    return lattice(nodes), weights.ravel()


def _gauss_nodes(bins: int, order: int) -> Array:
    """The nodes whose weighted sum gives the mean, over evenly spaced points from -1 to 1, of any
    polynomial whose degree is below 2 × order.

    They are the eigenvalues of the Jacobi matrix of the discrete Chebyshev polynomials.
    """
    k = np.arange(1, order)
    beside_diagonal = k * np.sqrt((bins**2 - k**2) / (4 * k**2 - 1)) / (bins - 1)
    return eigvalsh_tridiagonal(np.zeros(order), beside_diagonal)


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
        terms = llr_terms(scenario, powers[:, None, None] * gain(scenario, grid.positions[piece]))
        return np.array([np.einsum("n,jnk->jk", grid.mass[piece], each) for each in terms])

    pieces = parts(len(grid.mass), PIECE // (len(powers) * scenario.count))
    return np.sum(in_threads(partial_sum, pieces), axis=0)
