"""The candidates of the point-optimal rule: a coarse grid of positions, at one design power.

Both follow from the network alone, and never from the target's true power.
"""

from typing import Any

import numpy as np
from scipy.special import ndtr

from ..model import Array
from .caching import cached
from .grid import Grid, candidates, lattice, pick
from .identity import is_subclassed

_SHARE_DETECTED = 0.6  # at the design power
_SNRS_TRIED = np.arange(-100.0, 301.0, 10.0)  # in dB
# At 1 % of false alarms, a target is about as likely to be detected as not if the term of its own
# position in the Bayes factor has this logarithm. The other positions supply the rest.
_DECISIVE = 1.0
# Numbers that cover [0, 1) evenly, and in no rhythm that a grid could share.
_EVENLY_SPREAD = (np.arange(128) * (np.sqrt(5) - 1) / 2) % 1
_NARROWEST = 0.5  # times η: a still finer grid gains nothing, even at α = 20
_ROUNDING = 1e-9


@cached(maxsize=4)
def design_grid(scenario: Any) -> Grid:
    """The positions and the one power for which the rule `point_optimal` is built."""
    positions, mass = _coarse_positions(scenario)
    snr_db = scenario.design_snr_db
    if snr_db is None:
        snr_db = _default_snr_db(scenario, positions, mass)
    return candidates(positions, mass, np.array([_power(scenario, snr_db)]), np.ones(1))


def _power(scenario: Any, snr_db: float) -> float:
    return np.mean(scenario.noise_variance) * 10 ** (snr_db / 10)


def _coarse_positions(scenario: Any) -> tuple[Array, Array]:
    """Pool the bins into cells about η wide, and give each cell's centre of mass and its mass."""
    if callable(scenario.attenuation) or is_subclassed(scenario):
        return scenario.grid.positions, scenario.grid.mass  # η may say nothing about this gain
    width = scenario.box[:, 1] - scenario.box[:, 0]
    cells = np.ceil(width / _spacing(scenario) - _ROUNDING).clip(1, scenario.shape).astype(int)
    along_axes = [
        (2 * np.arange(bins) + 1) * count // (2 * bins)  # the cell of each bin's centre
        for bins, count in zip(scenario.shape, cells, strict=True)
    ]
    cell = np.ravel_multi_index(tuple(lattice(along_axes).T), cells)  # (bins,)
    mass = np.bincount(cell, scenario.mass)
    moments = np.stack([np.bincount(cell, scenario.mass * x) for x in scenario.centres.T], axis=1)
    occupied = mass > 0
    return moments[occupied] / mass[occupied, None], mass[occupied]


def _spacing(scenario: Any) -> float:
    """η, or less for a steep power law, whose gain falls from near 1 to near 0 within 4η/α."""
    if scenario.attenuation != "power_law":
        return scenario.eta
    return scenario.eta * float(np.clip(4 / scenario.alpha, _NARROWEST, 1))


def _default_snr_db(scenario: Any, positions: Array, mass: Array) -> float:
    """The SNR at which the rule detects about 60 % of the targets that it can detect at any SNR.

    The design matters little within a few dB, so a normal approximation of the LLR is enough.
    """
    from scipy.optimize import brentq  # slow to load, and only this rule needs it

    chosen, times_chosen = np.unique(pick(mass, _EVENLY_SPREAD), return_counts=True)
    gain = np.exp(scenario.log_gain(positions[chosen]))
    one_if_quiet, zero_if_quiet = scenario.bit_probabilities(np.zeros(scenario.count))

    def detection(snr_db: float) -> float:
        one, zero = scenario.bit_probabilities(_power(scenario, snr_db) * gain)
        for_one = np.log(one / one_if_quiet)
        for_zero = np.log(zero / zero_if_quiet)
        mean = (one * for_one + zero * for_zero).sum(axis=1)
        variance = (one * zero * (for_one - for_zero) ** 2).sum(axis=1)
        margin = mean + np.log(mass[chosen]) - _DECISIVE
        return float(np.average(ndtr(margin / np.sqrt(variance + _ROUNDING)), weights=times_chosen))

    detections = np.array([detection(snr_db) for snr_db in _SNRS_TRIED])
    goal = _SHARE_DETECTED * detections.max()
    first = np.argmax(detections >= goal)
    if first == 0:  # the bits say nothing at any SNR, or everything
        return _SNRS_TRIED[0]
    below, above = _SNRS_TRIED[first - 1 : first + 1]
    return round(brentq(lambda snr_db: detection(snr_db) - goal, below, above, xtol=1e-3), 1)
