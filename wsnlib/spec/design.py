"""The candidates of the point-optimal rule: a coarse grid of positions, at one design power.

Both follow from the network alone, and never from the target's true power.
"""

from bisect import bisect_left
from typing import Any

import numpy as np

from ..model import Array, Values
from .caching import cached
from .grid import Grid, candidates, lattice, pick
from .identity import is_subclassed

_DESIGN_PF = 0.01  # the false-alarm rate for which the design power is chosen
_SHARE_DETECTED = 0.6  # at the first guess of that power
_SNRS_TRIED = np.arange(-1000, 3001) / 10  # for that guess, in dB
_SHIFTS = np.array([0, -2, 2, -4, 4, -6, -8, 8, -12, 12, -16])  # its rivals, the nearest first
# The size of the simulation at each power.
_PLACES = 256
_TRIALS_AT_A_PLACE = 4
_LARGEST_LLR = 60  # in single precision, which is quicker and is enough here
_NARROWEST = 0.5  # times η: a still finer grid gains nothing, even at α = 20
_ROUNDING = 1e-9


@cached(maxsize=4)
def design_grid(scenario: Any) -> Grid:
    """The positions and the one power for which the rule `point_optimal` is built."""
    positions, mass = _coarse_positions(scenario)
    snr_db = scenario.design_snr_db
    if snr_db is None:
        snr_db = _default_snr_db(scenario)
    return candidates(positions, mass, np.array([_power(scenario, snr_db)]), np.ones(1))


def _power(scenario: Any, snr_db: Values) -> Values:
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


def _default_snr_db(scenario: Any) -> float:
    """The design power whose worst loss to the optimum, over the true powers, is least.

    The first guess is the power at which the optimum detects 60 % of the targets that it can detect
    at all. That is about right if the sensors cover the region evenly, and otherwise too high.
    """

    def detection(snr_db: float) -> float:
        return _detection(scenario, np.array([snr_db])).item()

    goal = _SHARE_DETECTED * detection(_SNRS_TRIED[-1])
    snrs_db = _SNRS_TRIED[bisect_left(_SNRS_TRIED, goal, key=detection)] + _SHIFTS
    detected = _detection(scenario, snrs_db)
    worst_loss = (detected.diagonal() - detected).max(axis=1)
    return snrs_db[worst_loss.round(3).argmin()]


def _detection(scenario: Any, snrs_db: Array) -> Array:
    """How often the Bayesian rule for each of these SNRs (rows) detects a target of each (columns).

    This is a small simulation, whose random numbers are always the same. Every trial has a target,
    and its likelihood ratios tell how much it counts at each SNR, and without a target.
    """
    rng = np.random.default_rng(0)
    grid = scenario.grid
    evenly_spread = (np.arange(_PLACES) + rng.random(_PLACES)) / _PLACES
    gain = np.exp(scenario.log_gain(grid.positions[pick(grid.mass, evenly_spread)]))  # (places, K)
    one, zero = scenario.bit_probabilities(np.multiply.outer(_power(scenario, snrs_db), gain))
    one_if_quiet, zero_if_quiet = scenario.bit_probabilities(np.zeros(scenario.count))
    for_zero = np.log(zero / zero_if_quiet)  # (SNRs, places, K)
    for_change = (np.log(one / one_if_quiet) - for_zero).astype(np.float32)
    all_zeros = for_zero.sum(axis=2, keepdims=True).astype(np.float32)

    ratios_by_snr = []
    for chance in one:
        bits = np.vstack(rng.random((_TRIALS_AT_A_PLACE, *gain.shape)) < chance)  # (trials, K)
        llr = for_change @ bits.T.astype(np.float32)
        llr += all_zeros
        llr.clip(-_LARGEST_LLR, _LARGEST_LLR, out=llr)
        ratios_by_snr.append(np.exp(llr, out=llr).mean(axis=1))
    ratios = np.hstack(ratios_by_snr, dtype=float)  # (SNRs, trials)
    if_quiet = 1 / ratios.mean(axis=0) / ratios.shape[1]

    rows = []
    for clearest_first in np.argsort(-ratios, axis=1, kind="stable"):
        false_alarms = np.cumsum(if_quiet[clearest_first])
        detections = np.cumsum((ratios * if_quiet)[:, clearest_first], axis=1)
        rows.append([np.interp(_DESIGN_PF, false_alarms, each) for each in detections])
    return np.array(rows)
