"""The sums over a grid from far fewer points, with a check of every result.

If the likelihood ratio is smooth, its mean over 100 evenly spaced positions equals a weighted sum
over a few Gauss nodes. Over a narrow range of powers, the logarithm of that mean is nearly a
polynomial, so a few powers give all the others. A `Shortcut` does either or both.

A snapshot tries the shortcuts from the cheapest upward, and takes the first whose result its checks
confirm. If none does, it is summed over the grid itself.
"""

import math
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from ..base.work import in_threads, parts
from ..model import Array
from ..scenario import Scenario
from ..spec.grid import Grid, lattice
from .rows import Snapshots
from .sums import BOX, log_sums
from .tables import PIECE, stored
from .terms import is_narrow, llr_terms

# Nodes along each axis: for the sum, and then for its four checks. A quadrature's error swings
# with the place of the peak, so one or two checks could agree with a wrong sum by accident. An odd
# number would put a node at the very centre, where a sensor may stand whose law has no value there.
_ORDERS = [
    (14, 8, 10, 12, 16),
    (22, 16, 18, 20, 24),
    (32, 24, 28, 30, 34),
    (44, 34, 38, 42, 48),
    (62, 48, 54, 58, 66),
    (86, 68, 74, 80, 92),
]
# How far each check may lie from the log sum. A coarser check has a larger error of its own.
_TOLERANCES = np.array([[3e-4], [5e-5], [1e-5], [5e-6]])
# Without those checks, the two highest coefficients of the polynomial must be this small.
_HIGHEST_COEFFICIENTS = np.array([[5e-4], [2e-5]])

_MOST_WORK = 0.6  # of all the quadratures together, as a share of summing over every position
_FEWEST_POSITIONS = 8 * BOX  # for which any quadrature can be that cheap
_FEWEST_NODES = 3  # for each sensor: more sensors make a sharper peak
_MOST_MISSED = 1e-4  # of a sensor's term, as a share of what one node adds to its mean
_MANY_SENSORS = 128  # with more, the sums also change faster with the power
_LONGEST_AXIS = 2000  # in bins: the nodes of a longer one cost more to find than they save
_CROWDING = 8  # the smaller this is, the more evenly the nodes are spread


class Shortcut(NamedTuple):
    """A cheaper way to a grid's log sums. They are linear in the log sums of smaller grids."""

    grids: tuple[Grid, ...]  # first the one that is summed, and then those that check it
    to_powers: Array  # gives the log sums at all the powers, from those of the first grid
    to_errors: Array  # gives each check's difference, divided by its tolerance


def quick_log_sums(scenario: Scenario, grid: Grid, snapshots: Snapshots, first: int = 0) -> Array:
    """ln Σ mass × ratio over the positions, (powers, n), by the shortcuts from `first` on.

    Powers that cannot be interpolated are taken singly. A user's sensor may jump at any power.
    """
    is_smooth = is_narrow(grid.powers) and not callable(scenario.sensor_model)
    if len(grid.powers) > 1 and not is_smooth:
        if len(grid.mass) < _FEWEST_POSITIONS:
            return log_sums(scenario, grid, snapshots)
        singly = (_at_powers(grid, [power]) for power in grid.powers)
        return np.vstack([quick_log_sums(scenario, each, snapshots) for each in singly])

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
    """The log sums (powers, n) by a shortcut, and each snapshot's discrepancy, or worst check."""
    sums = [log_sums(scenario, grid, snapshots) for grid in shortcut.grids]
    # A plain `@` would wake threads that then compete with ours.
    errors = np.einsum("cm,mn->cn", shortcut.to_errors, np.vstack(sums))
    return np.einsum("jm,mn->jn", shortcut.to_powers, sums[0]), np.abs(errors).max(axis=0)


def shortcuts(scenario: Scenario, grid: Grid) -> list[Shortcut]:
    """The shortcuts that are worth trying on this grid, the cheapest first."""
    last = _by_few_powers(grid, 5)
    budget = _MOST_WORK * _work(last)
    chosen: list[Shortcut] = []
    axes = _axes(grid)
    for orders in _ORDERS if axes else []:
        shortcut = _by_gauss(grid, axes, orders, 5 if scenario.count > _MANY_SENSORS else 4)
        if _work(shortcut) > budget:
            break
        is_fine = len(shortcut.grids[0].mass) >= _FEWEST_NODES * scenario.count
        is_usable = is_fine and all(nodes.mass.min() > 0 for nodes in shortcut.grids)
        if is_usable and (chosen or _misses_nothing(scenario, grid, axes, orders[0])):
            chosen.append(shortcut)
            budget -= _work(shortcut)
    return [*chosen, last] if len(last.grids[0].powers) < len(grid.powers) else chosen


def _work(shortcut: Shortcut) -> int:
    """How many boxes a snapshot visits."""
    return sum(math.ceil(len(grid.mass) / BOX) * len(grid.powers) for grid in shortcut.grids)


def _at_powers(grid: Grid, powers: Array | list[float]) -> Grid:
    return replace(grid, powers=np.array(powers), power_mass=np.full(len(powers), 1 / len(powers)))


def _by_few_powers(grid: Grid, count: int) -> Shortcut:
    """Every position, at no more than `count` Chebyshev nodes in ln(power)."""
    count = min(count, len(grid.powers))
    logs = np.log(grid.powers)
    ends = [logs.min(), logs.max()]
    few = _at_powers(grid, np.exp(np.interp(chebpts1(count), [-1, 1], ends)))
    to_coefficients = np.linalg.inv(chebvander(chebpts1(count), count - 1))
    to_powers = chebvander(np.interp(logs, ends, [-1, 1]), count - 1) @ to_coefficients
    return Shortcut((few,), to_powers, to_coefficients[-2:] / _HIGHEST_COEFFICIENTS)


def _by_gauss(grid: Grid, axes: list[Array], orders: tuple[int, ...], count: int) -> Shortcut:
    """Gauss nodes at a few powers, with checks at both ends, where the polynomial is worst."""
    (few_powers,), to_powers, _ = _by_few_powers(grid, count)
    nodes, *checks = (product_rule(few_powers, axes, order) for order in orders)
    ends = [grid.powers.argmax(), grid.powers.argmin()] * 2
    checks = list(map(_at_powers, checks, grid.powers[ends, None]))
    differences = np.hstack([to_powers[ends], -np.eye(len(checks))])
    # Under an uneven prior the error falls more slowly, so a difference shows less of it.
    tolerances = _TOLERANCES / 3 if np.ptp(grid.mass) > 0 else _TOLERANCES
    return Shortcut((nodes, *checks), to_powers, differences / tolerances)


def _axes(grid: Grid) -> list[Array]:
    """The coordinates along each axis, if the grid is a lattice that can have nodes; or else []."""
    axes = [np.unique(coordinates) for coordinates in grid.positions.T]
    if math.prod(map(len, axes)) != len(grid.mass) or max(map(len, axes)) > _LONGEST_AXIS:
        return []
    return axes if np.array_equal(lattice(axes), grid.positions) else []


def product_rule(grid: Grid, axes: list[Array], order: int) -> Grid:
    """The grid with this many nodes along each axis for its positions, and weights for its masses.

    For equal masses the weights are Gauss's own. A rough prior makes some of them negative.
    """
    all_nodes = []
    weights = grid.mass.reshape([len(axis) for axis in axes])
    for axis in axes:
        weights = np.moveaxis(weights, 0, -1)
        nodes = axis
        if order < len(axis):
            nodes, interpolation = _gauss_nodes(tuple(axis), order)
            weights = weights @ interpolation
        all_nodes.append(nodes)
    return replace(grid, positions=lattice(all_nodes), mass=weights.ravel())


@lru_cache(maxsize=64)
def _gauss_nodes(axis: tuple[float, ...], order: int) -> tuple[Array, Array]:
    """The Gauss nodes of these points, and the matrix that interpolates from nodes to points.

    The nodes are the eigenvalues of the Jacobi matrix of the points' orthonormal polynomials. For
    polynomials in the position itself they would crowd at the ends, so we take those in its sine.
    """
    ends = axis[0], axis[-1]
    angles = np.arccos(np.tanh(_CROWDING / order)) * np.array([-1, 1])
    sines = np.sin(np.interp(axis, ends, angles))
    polynomials, _ = np.linalg.qr(chebvander(sines / sines[-1], order - 1))
    at_nodes, vectors = np.linalg.eigh(polynomials.T @ (sines[:, None] * polynomials))
    # Each eigenvector holds a node's Lagrange polynomial in that basis, apart from a factor.
    interpolation = polynomials @ vectors * vectors[0] / polynomials[0, 0]
    return np.interp(np.arcsin(at_nodes), angles, ends), interpolation


def _misses_nothing(scenario: Scenario, grid: Grid, axes: list[Array], order: int) -> bool:
    """Whether the nodes give the grid's own mean of what each sensor's bits add to the LLR.

    A sharp feature could lie between all the nodes, where a snapshot's checks would miss it too.
    The bits can outweigh any prior, so here every position counts the same.
    """
    ends = np.unique([grid.powers.min(), grid.powers.max()])
    even = replace(_at_powers(grid, ends), mass=np.full(len(grid.mass), 1 / len(grid.mass)))
    nodes = product_rule(even, axes, order)
    missed = np.abs(_mean_terms(scenario, nodes) - stored(scenario, _mean_terms, even)).max()
    return missed * len(nodes.mass) <= _MOST_MISSED


def _mean_terms(scenario: Scenario, grid: Grid) -> Array:
    """The means over the positions of what a 1 and a 0 add, as an array (2, powers, K)."""

    def partial_sum(piece: range) -> list[Array]:
        terms = llr_terms(scenario, grid.positions[piece], grid.powers)
        return [np.einsum("n,jnk->jk", grid.mass[piece], each) for each in terms]

    pieces = parts(len(grid.mass), PIECE // (len(grid.powers) * scenario.count))
    return np.sum(in_threads(partial_sum, pieces), axis=0)
