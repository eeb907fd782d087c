"""Upper bounds on a snapshot's statistic, for the search in maxima.py.

Each row of the table lies below a simple function, its majorant, which is fitted to it beforehand.
The sum of a snapshot's rows then lies below the sum of their majorants, whatever the law. A
majorant is a few coefficients, so majorants add as rows do.

Let u be ln(power) less its prior mean, let v be the prior variance of u, and let x be the position
in a box. Both u and x are scaled to lie within ±1. The majorants are:

    at a position   constant + slope × u + curvature × (u² - v)
    in a box        the same, plus gradient · x

A parabola fits only a narrow range of powers. Otherwise each power has a majorant of its own, with
no slope or curvature. We say that there is then one layer of majorants for each power.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from ..model import Array
from ..scenario import Scenario
from ..spec.grid import Grid
from . import inlined
from .quadrature import NARROW
from .tables import aligned

# The two maxima over the positions.
PEAK = 0  # of the largest value over the powers, as in the GLRT
MEAN = 1  # of ln of the mean of exp(value) over the powers, as in GB2

# The coefficients are whole numbers, in a unit in which no sum of them exceeds RANGE.
RANGE = 2**28

_SLOPES = np.outer([-1, 1], np.geomspace(1e-3, 1e4, 1000)).ravel()
_BETWEEN_SLOPES = 1.001  # a margin for the slopes between those
_SINGLE_ROUNDING = np.float32(1e-6)  # relative, of a short calculation in float32


class Form(NamedTuple):
    """How a grid's majorants depend on the power."""

    layers: int
    terms: int  # in each layer: 3 for a parabola, and otherwise 1
    basis: Array  # (powers, layers × terms)
    fit: Array  # its pseudo-inverse
    moments: Array  # for a parabola: u's lowest and highest values, variance, growth and drift


def form_of(scenario: Scenario, grid: Grid) -> Form:
    """One parabola for all the powers if their range is narrow, and otherwise a layer for each."""
    u = np.log(grid.powers)
    prior = grid.power_mass
    if len(u) <= 3 or not 0 < np.ptp(u) < NARROW:
        return Form(len(u), 1, np.eye(len(u)), np.eye(len(u)), np.zeros(5, np.float32))
    u -= prior @ u
    u /= np.abs(u).max()
    variance = prior @ u**2
    basis = np.column_stack([np.ones(len(u)), u, u**2 - variance])

    # At every slope s, ln E exp(s u) is at most growth × s². And tilting the prior by exp(s u)
    # changes E u² by at most drift × |s|.
    log_tilted = np.outer(_SLOPES, u) + np.log(prior)
    growth = _BETWEEN_SLOPES * np.max(logsumexp(log_tilted, axis=1) / _SLOPES**2)
    changes = softmax(log_tilted, axis=1) @ u**2 - variance
    drift = _BETWEEN_SLOPES * np.abs(changes / _SLOPES).max()
    moments = np.array([u.min(), u.max(), variance, growth, drift], np.float32)
    return Form(1, 3, basis, np.linalg.pinv(basis, rcond=1e-6), moments)


def position_majorants(table: Array, form: Form) -> Array:
    """From a table (powers, ...) to coefficients (layers, terms, ...)."""
    if form.terms == 1:
        return table[:, None]
    values = table.reshape(len(table), -1)
    coefficients = form.fit @ values
    coefficients[0] += (values - form.basis @ coefficients).max(axis=0)
    return coefficients.reshape(1, 3, *table.shape[1:])


def box_majorants(at_positions: Array, points: Array) -> Array:
    """From the majorants (layers, terms, boxes, size, rows) at points (boxes, size, d) to those
    of the boxes, (layers, terms + d, boxes, rows)."""
    radius = np.ptp(points, axis=1, keepdims=True) / 2
    x = (points - points.min(axis=1, keepdims=True) - radius) / np.where(radius > 0, radius, 1)
    centred = (x - x.mean(axis=1, keepdims=True)).mT
    constant = at_positions[:, 0]
    # Least squares, which a small ridge keeps solvable for points that lie on a line.
    gradient = np.linalg.inv(centred @ centred.mT + 1e-3 * np.eye(x.shape[2])) @ centred @ constant
    # Across an edge, a plane rises far above the row's highest value, and a flat one fits better.
    top = (constant - x @ gradient).max(axis=2) + np.abs(gradient).sum(axis=2)
    is_smooth = top < constant.max(axis=2) + np.ptp(constant, axis=2) / 2
    gradient *= is_smooth[:, :, None]
    shared = at_positions[:, 1:].mean(axis=3, keepdims=True)  # the slope and the curvature
    excess = constant - x @ gradient + np.abs(at_positions[:, 1:] - shared).sum(axis=1)
    return np.hstack([excess.max(axis=2)[:, None], shared[..., 0, :], gradient.swapaxes(1, 2)])


def rounded_up(majorants: Array, unit: float) -> np.ndarray:
    """Coefficients (..., terms, width) in whole units, for majorants that are nowhere lower."""
    exact = majorants / unit
    whole = aligned(exact.shape, np.int32)
    np.rint(exact, out=whole, casting="unsafe")
    lost = np.abs(exact[..., 1:, :] - whole[..., 1:, :]).sum(axis=-2)
    whole[..., 0, :] = np.ceil(exact[..., 0, :] + lost)
    return whole


@inlined
def bound(
    summed: Array, d: int, unit: float, terms: int, moments: Array, log_mass: Array, out: Array
) -> None:
    """From a snapshot's majorants (layers × (terms + d) × width), which are overwritten, to its
    bounds (2, width) on PEAK and MEAN. `log_mass` is ln of the prior of the powers."""
    width = out.shape[1]
    peaks, means = out[PEAK], out[MEAN]
    for layer in range(len(log_mass) if terms == 1 else 1):
        constants = summed[layer * (terms + d) * width :]
        for axis in range(terms, terms + d):  # a plane is highest in a corner of its box
            gradients = constants[axis * width :]
            for i in range(width):
                constants[i] += abs(gradients[i])
        if terms == 3:
            _bound_parabolas(constants, unit, moments, peaks, means)
            continue
        weight = np.int32(max(log_mass[layer] / unit, -RANGE))
        for i in range(width):
            peak = constants[i]
            mean = np.int32(peak + weight)
            if layer > 0:
                peak = max(peak, peaks[i])
                mean = min(above_logaddexp(mean, means[i], np.float32(unit)), peak)
            peaks[i] = peak
            means[i] = mean


@inlined
def _bound_parabolas(
    summed: Array, unit: float, moments: Array, peaks: Array, means: Array
) -> None:
    single = np.float32
    low, high, variance, growth, drift = moments[0], moments[1], moments[2], moments[3], moments[4]
    slopes = summed[len(peaks) :]
    curvatures = slopes[len(peaks) :]
    for i in range(len(peaks)):
        s = single(slopes[i])
        c = single(curvatures[i])
        vertex = min(max(s / max(single(-2) * c, single(1)), low), high)  # any u will do if c ≥ 0
        highest = max(low * (s + c * low), high * (s + c * high), vertex * (s + c * vertex))
        to_peak = highest - c * variance
        # The slope tilts the prior. Under the tilted prior, Hoeffding's lemma bounds the
        # curvature's share by its mean plus c² / 8.
        to_mean = (growth * s * s + drift * abs(c * s) + c * c * single(1 / 8)) * single(unit)
        size = abs(s) + abs(c)
        margin = size * _SINGLE_ROUNDING + min(size, single(1))  # for float32, and to round upward
        constant = summed[i]
        peaks[i] = constant + np.int32(to_peak + margin)
        means[i] = constant + np.int32(min(to_mean, to_peak) + margin)


@inlined
def above_logaddexp(a: np.int32, b: np.int32, unit: np.float32) -> np.int32:
    """At most 0.002 more than ln(exp(a) + exp(b)), in whole units and without those functions."""
    single = np.float32
    x = single(abs(np.int32(a - b))) * unit
    # This cubic was fitted to lie just below the fourth root of ln 2 / ln(1 + exp(-x)).
    root = single(1) + x * (single(0.18) + x * (single(0.0358) + x * single(0.0029)))
    excess = single(0.6932) / (root * root * root * root * unit)
    return np.int32(max(a, b) + np.int32(min(excess, single(RANGE))) + 1)
