"""Upper bounds on a snapshot's statistic, for the search in maxima.py.

Each row of the table lies below a simple function, its majorant, which is fitted to it beforehand.
The sum of a snapshot's rows then lies below the sum of their majorants, whatever the law. A
majorant is a few coefficients, so majorants add as rows do.

    at a position   constant + slope × u + curvature × (u² - E u²)
    in a box        the same, plus gradient · x

Here u is ln(power) less its prior mean, and x is the position in the box. Both are scaled to lie
within ±1. A parabola fits only a narrow band of powers, so a wide range is cut into several bands.
The coefficients are held as whole numbers, and the constant makes up for their rounding.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from ..model import Array
from ..scenario import Scenario
from ..spec.grid import Grid
from . import inlined
from .quadrature import NARROW
from .tables import aligned

# The two maxima over the positions.
PEAK = 0  # of the largest value over the powers
MEAN = 1  # of ln of the mean of exp(value) over the powers

RANGE = 2**28  # of a sum of coefficients, in their unit; so a few such sums fit into an int32

_SLOPES = np.outer([-1, 1], np.geomspace(1e-2, 1e3, 200)).ravel()
_BETWEEN_SLOPES = 1.01  # a margin for the slopes between those
_SINGLE_ROUNDING = np.float32(1e-6)  # relative, of a short calculation in float32


class Band(NamedTuple):
    """Some powers that lie close together."""

    powers: np.ndarray  # their numbers in the grid
    basis: Array  # (powers, terms): 1, u and u² - E u²; or just 1 if no band has several powers
    moments: tuple[float, float, float]  # ln of its mass, E u², and a v with E e^su ≤ e^(v s² / 2)


def bands_of(scenario: Scenario, grid: Grid) -> tuple[Band, ...]:
    """The grid's powers, cut into narrow bands."""
    logs = np.log(grid.powers / grid.powers.min())
    numbers, band_of_power = np.unique(logs // NARROW, return_inverse=True)
    terms = 1 if len(numbers) == len(logs) else 3
    bands = []
    for number in range(len(numbers)):
        powers = np.flatnonzero(band_of_power == number)
        mass = grid.power_mass[powers].sum()
        prior = grid.power_mass[powers] / mass
        u = logs[powers] - logs[powers[0]]
        u -= prior @ u
        u /= np.abs(u).max() or 1
        variance = prior @ u**2
        cumulants = logsumexp(np.outer(_SLOPES, u) + np.log(prior), axis=1)
        proxy = _BETWEEN_SLOPES * (2 * cumulants / _SLOPES**2).max()
        basis = np.column_stack([np.ones(len(u)), u, u**2 - variance])
        bands.append(Band(powers, basis[:, :terms], (np.log(mass), variance, proxy)))
    return tuple(bands)


def position_majorants(table: Array, band: Band, fit: Array) -> Array:
    """From a table (powers, ...) to coefficients (terms, ...), given the basis's pseudo-inverse."""
    values = table[band.powers].reshape(len(band.powers), -1)
    coefficients = fit @ values
    values -= band.basis @ coefficients
    coefficients[0] += values.max(axis=0)
    return coefficients.reshape(-1, *table.shape[1:])


def box_majorants(at_positions: Array, points: Array) -> Array:
    """From the majorants (terms, boxes, size, rows) at points (boxes, size, d) to those of the
    boxes, (terms + d, boxes, rows)."""
    constant = at_positions[0]
    radius = np.ptp(points, axis=1, keepdims=True) / 2
    x = (points - points.min(axis=1, keepdims=True) - radius) / np.where(radius > 0, radius, 1)
    gradient = np.linalg.pinv(x - x.mean(axis=1, keepdims=True), rcond=1e-6) @ constant
    shared = at_positions[1:].mean(axis=2, keepdims=True)  # the slope and the curvature
    excess = constant - x @ gradient + np.abs(at_positions[1:] - shared).sum(axis=0)
    return np.vstack([excess.max(axis=1)[None], shared[:, :, 0], gradient.swapaxes(0, 1)])


def rounded_up(majorants: Array) -> np.ndarray:
    """Coefficients (..., terms, width) in whole numbers, for majorants that are nowhere lower."""
    whole = aligned(majorants.shape, np.int32)
    whole[...] = np.rint(majorants)
    lost = np.abs(majorants[..., 1:, :] - whole[..., 1:, :]).sum(axis=-2)
    whole[..., 0, :] = np.ceil(majorants[..., 0, :] + lost)
    return whole


@inlined
def bound(
    summed: np.ndarray, terms: int, d: int, width: int, unit: float, moments: Array, out: np.ndarray
) -> None:
    """From a snapshot's majorants (bands × (terms + d) × width) to bounds on PEAK and MEAN.

    These go into two rows of `out`, which has two more as scratch.
    """
    for band in range(len(moments)):
        coefficients = summed[band * (terms + d) * width :]
        peak, mean = (out[PEAK], out[MEAN]) if band == 0 else (out[2], out[3])
        log_mass, variance, proxy = moments[band, 0], moments[band, 1], moments[band, 2]
        mass = np.int32(np.ceil(max(log_mass / unit, -RANGE)))
        for i in range(width):
            peak[i] = coefficients[i]
        for axis in range(terms, terms + d):  # a plane is highest in a corner of its box
            gradient = coefficients[axis * width :]
            for i in range(width):
                peak[i] += abs(gradient[i])
        for i in range(width):
            mean[i] = peak[i] + mass
        if terms > 1:
            slopes = coefficients[width:]
            curvatures = coefficients[2 * width :]
            for i in range(width):
                to_peak, to_mean = _rises(slopes[i], curvatures[i], variance, proxy, unit)
                peak[i] += to_peak
                mean[i] += to_mean
        if band > 0:
            for i in range(width):
                highest = max(out[PEAK, i], peak[i])
                both = above_logaddexp(out[MEAN, i] * unit, mean[i] * unit) / unit
                out[PEAK, i] = highest
                out[MEAN, i] = np.int32(min(both + 2, highest))


@inlined
def _rises(
    slope: int, curvature: int, variance: float, proxy: float, unit: float
) -> tuple[np.int32, np.int32]:
    """By how much the peak and the mean over a band can exceed the majorant's constant."""
    single = np.float32
    s = abs(single(slope))
    c = single(curvature)
    u = s / max(s, single(-2) * c, single(0.5))  # the parabola's vertex, or the band's end
    to_peak = s * u + c * (u * u - single(variance))
    # The slope's share is sub-Gaussian. It tilts the prior by at most s / 2 in total variation,
    # and Hoeffding's lemma bounds the curvature's share under the tilted prior.
    to_mean = (
        single(proxy / 2) * s * s + single(0.5) * abs(c) * s + single(0.125) * c * c
    ) * single(unit)
    margin = (s + abs(c)) * _SINGLE_ROUNDING + min(s + abs(c), single(1))
    return np.int32(to_peak + margin), np.int32(min(to_mean, to_peak) + margin)


@inlined
def above_logaddexp(a: float, b: float) -> float:
    """A little more than ln(exp(a) + exp(b)), without the cost of those functions."""
    x = abs(a - b)
    return max(a, b) + 0.6932 / (1 + x * (0.72 + x * (0.33 + x * (0.11 + x * 0.025))))
