"""Upper bounds on a snapshot's statistic, for the search in maxima.py.

Each row of the table lies below a simple function, its majorant, which is fitted to it beforehand.
The sum of a snapshot's rows then lies below the sum of their majorants, whatever the law. A
majorant is a few coefficients, so majorants add as rows do.

Let u be ln(power) and let x be the position in a box, both scaled to lie within ±1. The majorants
are:

    at a position   constant + slope × u + curvature × u²
    in a box        the same, plus gradient · x

A parabola fits only a narrow range of powers. Otherwise each power has a majorant of its own, with
no slope or curvature. We say that there is then one layer of majorants for each power.
"""

import numpy as np
from scipy.special import logsumexp

from ..model import Array
from ..spec.grid import Grid
from . import inlined
from .tables import aligned
from .terms import is_narrow

# The two maxima over the positions.
PEAK = 0  # of the largest value over the powers, as in the GLRT
MEAN = 1  # of ln of the mean of exp(value) over the powers, as in GB2

# The coefficients are whole numbers, in a unit in which no sum of them exceeds RANGE.
RANGE = 2**28

_SLOPES = np.outer([-1, 1], np.geomspace(1e-3, 1e4, 1000)).ravel()
_BETWEEN_SLOPES = 1.001  # a margin for the slopes between those
_SINGLE_ROUNDING = np.float32(1e-6)  # relative, of a short calculation in float32


def form_of(grid: Grid) -> tuple[int, int]:
    """How many layers a grid's majorants have, and how many terms in u each of those has."""
    return (1, 3) if is_narrow(grid.powers) else (len(grid.powers), 1)


def moments_of(grid: Grid) -> Array:
    """The prior means of u and u², and then their spreads.

    The spread of y is the least r for which ln E exp(s y) ≤ s E y + (r s)² at every slope s. This
    is a sub-Gaussian norm, so the spread of a sum is at most the sum of the spreads.
    """
    y = _basis(grid).T[1:]
    means = y @ grid.power_mass
    tilted = _SLOPES[:, None, None] * (y - means[:, None]) + np.log(grid.power_mass)
    squares = logsumexp(tilted, axis=2) / _SLOPES[:, None] ** 2
    spreads = _BETWEEN_SLOPES * np.sqrt(np.abs(squares).max(axis=0))
    return np.hstack([means, spreads], dtype=np.float32)


def _basis(grid: Grid) -> Array:
    """1, u and u² at each power."""
    logs = np.log(grid.powers)
    return np.vander(np.interp(logs, [logs.min(), logs.max()], [-1, 1]), 3, increasing=True)


def position_majorants(table: Array, grid: Grid) -> Array:
    """From a table (powers, ...) to coefficients (layers, terms, ...)."""
    if not is_narrow(grid.powers):
        return table[:, None]
    basis = _basis(grid)
    values = table.reshape(len(table), -1)
    coefficients = np.linalg.pinv(basis, rcond=1e-6) @ values
    coefficients[0] += (values - basis @ coefficients).max(axis=0)
    return coefficients.reshape(1, 3, *table.shape[1:])


def box_majorants(at_positions: Array, points: Array) -> Array:
    """From the majorants (layers, terms, boxes, size, rows) at points (boxes, size, d) to those
    of the boxes, (layers, terms + d, boxes, rows)."""
    shared = at_positions[:, 1:].mean(axis=3, keepdims=True)  # the slope and the curvature
    # With those in place of its own, a position needs this constant.
    levels = at_positions[:, 0] + np.abs(at_positions[:, 1:] - shared).sum(axis=1)
    radius = np.ptp(points, axis=1, keepdims=True) / 2
    x = (points - points.min(axis=1, keepdims=True) - radius) / np.where(radius > 0, radius, 1)
    centred = (x - x.mean(axis=1, keepdims=True)).mT
    # Least squares, which a small ridge keeps solvable for points that lie on a line.
    gradient = np.linalg.inv(centred @ centred.mT + 1e-3 * np.eye(x.shape[2])) @ centred @ levels
    constant = (levels - x @ gradient).max(axis=2)
    # Across an edge, a plane rises far above the row's highest value, and a flat one fits better.
    highest = levels.max(axis=2)
    overshoot = constant + np.abs(gradient).sum(axis=2) - highest
    is_smooth = overshoot < (highest - levels.min(axis=2)) / 2
    constant = np.where(is_smooth, constant, highest)
    gradient *= is_smooth[:, :, None]
    return np.hstack([constant[:, None], shared[..., 0, :], gradient.swapaxes(1, 2)])


def rounded_up(majorants: Array, unit: float) -> np.ndarray:
    """Coefficients (..., terms, width) in whole units, for majorants that are nowhere lower."""
    rounded = aligned(majorants.shape, np.int32)
    for majorant, whole in zip(majorants, rounded, strict=True):  # in pieces, to stay in the cache
        exact = majorant / unit
        np.rint(exact, out=whole, casting="unsafe")
        lost = np.abs(exact[..., 1:, :] - whole[..., 1:, :]).sum(axis=-2)
        whole[..., 0, :] = np.ceil(exact[..., 0, :] + lost)
    return rounded


@inlined
def bound(
    summed: Array, terms: int, unit: float, moments: Array, log_mass: Array, out: Array
) -> None:
    """From a snapshot's majorants (layers, terms + d, width), which are overwritten, to its
    bounds (2, width) on PEAK and MEAN. `log_mass` is ln of the prior of the powers."""
    for layer in range(len(summed)):
        for axis in range(terms, summed.shape[1]):  # a plane is highest in a corner of its box
            for i in range(out.shape[1]):
                summed[layer, 0, i] += abs(summed[layer, axis, i])
        if terms == 3:
            _bound_parabolas(summed[layer], np.float32(unit), moments, out)
            continue
        weight = np.int32(max(log_mass[layer] / unit, -RANGE))
        for i in range(out.shape[1]):
            peak = summed[layer, 0, i]
            mean = np.int32(peak + weight)
            if layer > 0:
                peak = max(peak, out[PEAK, i])
                mean = min(above_logaddexp(mean, out[MEAN, i], np.float32(unit)), peak)
            out[PEAK, i] = peak
            out[MEAN, i] = mean


@inlined
def _bound_parabolas(summed: Array, unit: np.float32, moments: Array, out: Array) -> None:
    single = np.float32
    mean_u, mean_square, spread_u, spread_square = moments[0], moments[1], moments[2], moments[3]
    for i in range(out.shape[1]):
        slope = single(summed[1, i])
        curvature = single(summed[2, i])
        # The parabola is highest at its vertex or at an end of the range, this far from u = 0.
        has_vertex = single(-2) * curvature > abs(slope)
        reach = abs(slope) / (single(-2) * curvature) if has_vertex else single(1)
        to_peak = reach * (abs(slope) + curvature * reach)
        spread = abs(slope) * spread_u + abs(curvature) * spread_square
        to_mean = slope * mean_u + curvature * mean_square + spread * spread * unit
        size = abs(slope) + abs(curvature)
        margin = size * _SINGLE_ROUNDING + min(size, single(1))  # for float32, and to round upward
        out[PEAK, i] = summed[0, i] + np.int32(to_peak + margin)
        out[MEAN, i] = summed[0, i] + np.int32(min(to_mean, to_peak) + margin)


@inlined
def above_logaddexp(a: np.int32, b: np.int32, unit: np.float32) -> np.int32:
    """At most 0.002 more than ln(exp(a) + exp(b)), in whole units and without those functions."""
    single = np.float32
    x = single(abs(np.int32(a - b))) * unit
    # This cubic was fitted to lie just below the fourth root of ln 2 / ln(1 + exp(-x)).
    root = single(1) + x * (single(0.18) + x * (single(0.0358) + x * single(0.0029)))
    excess = single(0.6932) / (root * root * root * root * unit)
    return np.int32(max(a, b) + np.int32(min(excess, single(RANGE))) + 1)
