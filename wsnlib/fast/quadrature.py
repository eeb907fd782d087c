"""The sums over a grid from far fewer points, with a check of every result.

There are two shortcuts, one inside the other. Over a narrow range of powers, the logarithm of the
sum is nearly a polynomial, so a few powers give all the others. And if the likelihood ratio is
smooth, its mean over 100 evenly spaced positions equals a weighted sum over a few Gauss nodes.

A snapshot that fails a check moves on to more nodes, and in the end to the grid itself.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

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
from .terms import llr_terms_at

NARROW = np.log(1.3)  # a range of ln(power) over which the LLR is nearly straight
_POWERS = 5  # that stand for such a range
_HIGHEST_COEFFICIENTS = np.array([[5e-4], [2e-5]])  # the most allowed, of their polynomial

# Nodes along each axis: for the sum, and then for its four checks. A quadrature's error
# swings with the place of the peak, so one or two checks could agree with a wrong sum by accident.
# An odd number would put a node at the very centre, where a sensor may stand whose law has no value
# at the distance 0.
_ORDERS = [
    (16, 8, 12, 10, 14),
    (26, 18, 22, 20, 24),
    (32, 24, 28, 26, 30),
    (44, 32, 38, 36, 40),
    (60, 44, 52, 48, 54),
    (90, 66, 78, 72, 82),
]
# How far each check may lie from the log sum. A coarser check has a larger error of its own.
_TOLERANCES = (1e-4, 1e-5, 3e-5, 1e-5)
_MOST_MISSED = 3e-4  # of a sensor's term, as a share of what one node adds to its mean


def quick_log_sums(scenario: Scenario, grid: Grid, snapshots: Snapshots) -> Array:
    """ln Σ mass × ratio over the positions, (powers, n)."""
    if len(grid.powers) <= _POWERS or not _is_smooth(scenario, grid.powers):
        return _by_quadrature(scenario, grid, snapshots)
    few_powers, to_coefficients, polynomials = stored(scenario, _at_chebyshev_nodes, grid)
    coefficients = _product(to_coefficients, _by_quadrature(scenario, few_powers, snapshots))
    discrepancy = np.abs(coefficients[-2:] / _HIGHEST_COEFFICIENTS).max(axis=0)
    sums = _product(polynomials, coefficients)
    return _mended(sums, discrepancy, snapshots, partial(_by_quadrature, scenario, grid))


def _by_quadrature(scenario: Scenario, grid: Grid, snapshots: Snapshots, first: int = 0) -> Array:
    """The log sums at each of the grid's powers, by its quadratures from number `first` on."""
    remaining = stored(scenario, quadratures, grid)[first:]
    if not remaining:
        return log_sums(scenario, grid, snapshots)
    sums, discrepancy = attempt(scenario, remaining[0], snapshots)
    finer = partial(_by_quadrature, scenario, grid, first=first + 1)
    return _mended(sums, discrepancy, snapshots, finer)


def attempt(
    scenario: Scenario, quadrature: list[Grid], snapshots: Snapshots
) -> tuple[Array, Array]:
    """The log sums (powers, n) by a quadrature, and each snapshot's discrepancy: the largest of
    its checks' differences, each divided by its tolerance."""
    nodes, *checks = quadrature
    sums = np.zeros((len(nodes.powers), len(snapshots.spans)))
    checked = [log_sums(scenario, check, snapshots) for check in checks]
    # The checks come in pairs. If two are far apart, no sum can agree with both, so it is spared.
    apart = [np.abs(checked[i] - checked[i + 1]) / sum(_TOLERANCES[i : i + 2]) for i in (0, 2)]
    discrepancy = np.vstack(apart).max(axis=0)
    hopeful = np.flatnonzero(discrepancy < 2)
    if len(hopeful) > 0:
        sums[:, hopeful] = at_nodes = log_sums(scenario, nodes, snapshots.only(hopeful))
        checked = [each[:, hopeful] for each in checked]
        comparisons = zip(checked, _checked_powers(scenario, nodes), _TOLERANCES, strict=True)
        errors = [(each - at_nodes[powers]) / limit for each, powers, limit in comparisons]
        discrepancy[hopeful] = np.abs(np.vstack(errors)).max(axis=0)
    return sums, discrepancy


def _mended(
    sums: Array, discrepancy: Array, snapshots: Snapshots, better: Callable[[Snapshots], Array]
) -> Array:
    """`sums`, in which those with a discrepancy above 1 give way to a `better` method."""
    doubtful = np.flatnonzero(discrepancy > 1)
    if len(doubtful) > 0:
        # Trust fades out gradually. At a sharp limit, rounding could send two patterns that mirror
        # each other to different methods, and so break their tie.
        trust = np.maximum(2 - discrepancy[doubtful], 0)
        sums[:, doubtful] *= trust
        sums[:, doubtful] += (1 - trust) * better(snapshots.only(doubtful))
    return sums


def _product(matrix: Array, sums: Array) -> Array:
    """`matrix @ sums`, which would wake threads that then compete with ours."""
    return np.einsum("jm,mn->jn", matrix, sums)


# The nodes among the powers


def _is_smooth(scenario: Scenario, powers: Array) -> bool:
    """Whether the LLR changes gently between these powers. A user's sensor may jump anywhere."""
    return 0 < np.ptp(np.log(powers)) < NARROW and not callable(scenario.sensor_model)


def _at_chebyshev_nodes(scenario: Scenario, grid: Grid) -> tuple[Grid, Array, Array]:
    """The grid with a few nodes in ln(power) for its powers, the matrix from values there to the
    coefficients of their polynomial, and the matrix from those to its values at every power."""
    logs = np.log(grid.powers)
    ends = [logs.min(), logs.max()]
    nodes = chebyshev.chebpts1(_POWERS)
    few_powers = _at_powers(grid, np.exp(np.interp(nodes, [-1, 1], ends)))
    to_coefficients = np.linalg.inv(chebyshev.chebvander(nodes, _POWERS - 1))
    polynomials = chebyshev.chebvander(np.interp(logs, ends, [-1, 1]), _POWERS - 1)
    return few_powers, to_coefficients, polynomials


def _at_powers(grid: Grid, powers: Array) -> Grid:
    return replace(grid, powers=powers, power_mass=np.full(len(powers), 1 / len(powers)))


# The nodes among the positions


def quadratures(scenario: Scenario, grid: Grid) -> list[list[Grid]]:
    """The quadratures worth trying, the cheapest first. Each is its own nodes and its checks'."""
    axes = _even_axes(grid)
    if not axes:
        return []
    powers = [grid.powers, *(grid.powers[some] for some in _checked_powers(scenario, grid))]
    chosen: list[list[Grid]] = []
    budget = _work(grid)  # together they may cost as much as the grid itself
    for orders in _ORDERS:
        rules = (product_rule(axes, grid, order) for order in orders)
        quadrature = list(map(_at_powers, rules, powers))
        work = sum(map(_work, quadrature))
        if work > budget:
            break
        if min(nodes.mass.min() for nodes in quadrature) <= 0:
            continue
        if chosen or _misses_nothing(scenario, grid, quadrature[0]):
            chosen.append(quadrature)
            budget -= work
    return chosen


def _checked_powers(scenario: Scenario, grid: Grid) -> np.ndarray:
    """For each check, the numbers of its powers: the highest or the lowest, if they can stand for
    the rest, and otherwise all."""
    rising = np.argsort(grid.powers)
    if _is_smooth(scenario, grid.powers):
        return rising[[-1, -1, 0, 0], None]
    return np.tile(rising, (len(_TOLERANCES), 1))


def _work(grid: Grid) -> int:
    """How many boxes a snapshot visits."""
    return math.ceil(len(grid.mass) / BOX) * len(grid.powers)


def _even_axes(grid: Grid) -> list[Array]:
    """The coordinates along each axis, if the grid is an even lattice; otherwise []."""
    if len(grid.mass) <= BOX:
        return []
    axes = [np.unique(coordinates) for coordinates in grid.positions.T]
    if math.prod(map(len, axes)) != len(grid.mass):
        return []
    is_even = all(np.allclose(np.diff(x), np.diff(x[:2]), rtol=1e-6, atol=0) for x in axes)
    return axes if is_even and np.array_equal(lattice(axes), grid.positions) else []


def product_rule(axes: list[Array], grid: Grid, order: int) -> Grid:
    """The grid with this many nodes along each axis for its positions, and weights for its masses.

    The weights are those that give each polynomial of a lower degree its mean under the prior. For
    equal masses they are Gauss's own. A rough prior makes some of them negative.
    """
    nodes = []
    weights = grid.mass.reshape([len(axis) for axis in axes])
    for axis in axes:
        weights = np.moveaxis(weights, 0, -1)
        if order >= len(axis):
            nodes.append(axis)
            continue
        at_nodes = _gauss_nodes(len(axis), order)
        means = weights @ chebyshev.chebvander(np.linspace(-1, 1, len(axis)), order - 1)
        weights = means @ np.linalg.inv(chebyshev.chebvander(at_nodes, order - 1))
        nodes.append(np.interp(at_nodes, [-1, 1], axis[[0, -1]]))
    return replace(grid, positions=lattice(nodes), mass=weights.ravel())


def _gauss_nodes(bins: int, order: int) -> Array:
    """The nodes whose weighted sum gives the mean, over evenly spaced points from -1 to 1, of any
    polynomial whose degree is below 2 × order.

    They are the eigenvalues of the Jacobi matrix of the discrete Chebyshev polynomials.
    """
    k = np.arange(1, order)
    beside_diagonal = k * np.sqrt((bins**2 - k**2) / (4 * k**2 - 1)) / (bins - 1)
    return eigvalsh_tridiagonal(np.zeros(order), beside_diagonal)


def _misses_nothing(scenario: Scenario, grid: Grid, nodes: Grid) -> bool:
    """Whether the nodes give the grid's own mean of what each sensor's bits add to the LLR.

    A sharp feature could lie between all the nodes, where a snapshot's checks would miss it too.
    """
    powers = np.unique(grid.powers[_checked_powers(scenario, grid)])
    exact = stored(scenario, _mean_terms, _at_powers(grid, powers))
    missed = np.abs(_mean_terms(scenario, _at_powers(nodes, powers)) - exact).max()
    return missed * len(nodes.mass) <= _MOST_MISSED


def _mean_terms(scenario: Scenario, grid: Grid) -> Array:
    """The means over the positions of what a 1 and a 0 add, as an array (2, powers, K)."""

    def partial_sum(piece: range) -> Array:
        terms = llr_terms_at(scenario, grid.positions[piece], grid.powers)
        return np.einsum("n,bjnk->bjk", grid.mass[piece], terms)

    pieces = parts(len(grid.mass), PIECE // (len(grid.powers) * scenario.count))
    return np.sum(in_threads(partial_sum, pieces), axis=0)
