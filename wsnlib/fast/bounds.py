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
from scipy.special import logsumexp, softmax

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

_SLOPES = np.outer([-1, 1], np.geomspace(1e-3, 1e4, 1000)).ravel()
_BETWEEN_SLOPES = 1.001  # a margin for the slopes between those
_SINGLE_ROUNDING = np.float32(1e-6)  # relative, of a short calculation in float32


class Band(NamedTuple):
    """Some powers that lie close together."""

    powers: np.ndarray  # their numbers in the grid
    basis: Array  # (powers, terms): 1, u and u² - E u²; or just 1 if no band has several powers
    moments: tuple[float, ...]  # ln of its prior mass, and the five numbers of `_moments`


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
        basis = np.column_stack([np.ones(len(u)), u, u**2 - prior @ u**2])
        bands.append(Band(powers, basis[:, :terms], (np.log(mass), *_moments(u, prior))))
    return tuple(bands)


def _moments(u: Array, prior: Array) -> tuple[float, ...]:
    """The ends and the variance of u, and a `growth` and a `drift` that hold at every slope s:

    ln E exp(s u) ≤ growth × s²
    multiplying the prior by exp(s u) changes E u² by at most drift × |s|
    """
    variance = prior @ u**2
    log_tilted = np.outer(_SLOPES, u) + np.log(prior)
    growth = logsumexp(log_tilted, axis=1) / _SLOPES**2
    drift = np.abs((softmax(log_tilted, axis=1) @ u**2 - variance) / _SLOPES)
    return u.min(), u.max(), variance, _BETWEEN_SLOPES * growth.max(), _BETWEEN_SLOPES * drift.max()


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
    centred = (x - x.mean(axis=1, keepdims=True)).mT
    # Least squares, which a small ridge keeps solvable for points that lie on a line.
    gradient = np.linalg.solve(centred @ centred.mT + 1e-3 * np.eye(x.shape[2]), centred @ constant)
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
    summed: np.ndarray, terms: int, d: int, unit: float, moments: Array, out: np.ndarray
) -> None:
    """From a snapshot's majorants (bands × (terms + d) × width) to bounds (2, width) on PEAK and
    MEAN. This overwrites `summed`."""
    width = out.shape[1]
    peaks, means = out[PEAK], out[MEAN]
    for band in range(len(moments)):
        constants = summed[band * (terms + d) * width :]
        for axis in range(terms, terms + d):  # a plane is highest in a corner of its box
            gradients = constants[axis * width :]
            for i in range(width):
                constants[i] += abs(gradients[i])
        if terms == 1:
            slopes = curvatures = constants  # unused
        else:
            slopes, curvatures = constants[width:], constants[2 * width :]
        log_mass = np.int32(np.ceil(max(moments[band, 0] / unit, -RANGE)))
        m = moments[band]
        shape = (
            np.float32(m[1]),
            np.float32(m[2]),
            np.float32(m[3]),
            np.float32(m[4]),
            np.float32(m[5]),
        )
        if band == 0:
            for i in range(width):
                to_peak, to_mean = _rises(terms, slopes[i], curvatures[i], shape, unit)
                constant = constants[i]
                peaks[i] = constant + to_peak
                means[i] = constant + to_mean + log_mass
        else:
            for i in range(width):
                to_peak, to_mean = _rises(terms, slopes[i], curvatures[i], shape, unit)
                constant = constants[i]
                peak = max(peaks[i], np.int32(constant + to_peak))
                mean = above_logaddexp(
                    means[i] * unit, np.int32(constant + to_mean + log_mass) * unit
                )
                peaks[i] = peak
                means[i] = np.int32(min(mean * (1 / unit) + 2, peak))


@inlined
def _rises(
    terms: int, slope: int, curvature: int, shape: tuple[np.float32, ...], unit: float
) -> tuple[np.int32, np.int32]:
    """By how much the peak and the mean over a band can exceed the majorant's constant."""
    if terms == 1:
        return np.int32(0), np.int32(0)
    single = np.float32
    low, high, variance, growth, drift = shape
    s = single(slope)
    c = single(curvature)
    vertex = min(max(s / max(single(-2) * c, single(0.5)), low), high)  # or an end, if c ≥ 0
    to_peak = (
        max(low * (s + c * low), high * (s + c * high), vertex * (s + c * vertex)) - c * variance
    )
    # The slope tilts the prior. Under the tilted prior, Hoeffding's lemma bounds the curvature's
    # share by its mean plus c² / 8.
    to_mean = (growth * s * s + drift * abs(c * s) + c * c * single(1 / 8)) * single(unit)
    size = abs(s) + abs(c)
    margin = size * _SINGLE_ROUNDING + min(size, single(1))  # for float32, and to round upward
    return np.int32(to_peak + margin), np.int32(min(to_mean, to_peak) + margin)


@inlined
def above_logaddexp(a: float, b: float) -> float:
    """A little more than ln(exp(a) + exp(b)), without the cost of those functions."""
    x = abs(a - b)
    return max(a, b) + 0.6932 / (1 + x * (0.72 + x * (0.33 + x * (0.11 + x * 0.025))))
