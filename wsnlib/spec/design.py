"""The candidates of the point-optimal rule: a coarse grid of positions, at one design power.

Both follow from the network alone, and never from the target's true power.
"""

from bisect import bisect_left
from typing import Any

import numpy as np

from ..model import Array
from .caching import cached
from .grid import Grid, candidates, lattice, pick
from .identity import is_subclassed

_SHARE_DETECTED = 0.6  # at the design power
_DESIGN_PF = 0.01  # the false-alarm rate at which that share is meant
_SNRS_TRIED = np.arange(-1000, 3001) / 10  # in dB
# The size of the simulation that finds the design power. It is then good to about half a dB.
_PLACES = 256
_TRIALS_AT_A_PLACE = 4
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


def _default_snr_db(scenario: Any) -> float:
    """The SNR at which the optimum detects 60 % of the targets that it can detect at any SNR.

    This is a small simulation, whose random numbers are always the same.
    """
    rng = np.random.default_rng(0)
    grid = scenario.grid
    evenly_spread = (np.arange(_PLACES) + rng.random(_PLACES)) / _PLACES
    gain = np.exp(scenario.log_gain(grid.positions[pick(grid.mass, evenly_spread)]))  # (places, K)
    uniform = rng.random((_TRIALS_AT_A_PLACE, *gain.shape))
    one_if_quiet, zero_if_quiet = scenario.bit_probabilities(np.zeros(scenario.count))

    def detection(snr_db: float) -> float:
        one, zero = scenario.bit_probabilities(_power(scenario, snr_db) * gain)
        bits = np.vstack(uniform < one)  # (trials, K), all with a target
        for_one = np.log(one / one_if_quiet)
        for_zero = np.log(zero / zero_if_quiet)
        llr = bits @ (for_one - for_zero).T + for_zero.sum(axis=1)  # (trials, places)
        with np.errstate(over="ignore"):
            bayes_factor = np.exp(llr).mean(axis=1)
        # A trial is 1 / bayes_factor times as likely without a target. So these are the
        # false-alarm rates of detecting the clearest trial, the clearest two, and so on.
        false_alarms = np.cumsum(np.sort(1 / bayes_factor)) / len(bits)
        return float(np.mean(false_alarms <= _DESIGN_PF))

    goal = _SHARE_DETECTED * detection(_SNRS_TRIED[-1])
    return _SNRS_TRIED[bisect_left(_SNRS_TRIED, goal, key=detection)]
