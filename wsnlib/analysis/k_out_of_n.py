"""The counting rule and its sensors' threshold, chosen together.

A k-out-of-n rule raises the alarm when k or more ones arrive. For each k there is at most one local
false-alarm rate, shared by all sensors, at which the network has exactly the false-alarm rate that
was asked for. So a design is fixed by its k, and the best design is found by comparing the k's.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import betaincinv

from ..base.checks import Rate, checked, invalid_value
from ..model import Array, through_channel
from ..scenario import Scenario, checked_scenario
from ..simulation import draw_targets
from .exact import count_probabilities, over_prior
from .variations import coarsened

_SMALLEST_RATE = 1e-300  # a design that would need stricter sensors counts as impossible
_ROUNDING = 1e-12  # relative
_SCREENING_TARGETS = 200  # in the sample on which the values of k are ranked roughly
_MOST_SCREENED = 32  # values of k
_QUADRATURE_BINS = 4  # per axis; the quadrature puts as many nodes into each bin as η needs


class Design(NamedTuple):
    """A k-out-of-n rule with its sensors' local false-alarm rate."""

    k: int  # the fusion centre raises the alarm when this many ones arrive, or more
    local_pf: float  # the same for every sensor
    pd: float  # the network's exact detection probability


def local_rates(scenario: Scenario, pf: float, most: int | None = None) -> dict[int, float]:
    """For each k, find the local false-alarm rate at which "k or more ones" has the rate `pf`.

    Parameters
    ----------
    scenario : Scenario
        Only the number of sensors and their bit-error probabilities matter. These may differ.
    pf : float
        The network's false-alarm rate, above 0 and below 1.
    most : int, optional
        Stop after this many values of k. By default all the possible ones are given.

    Returns
    -------
    dict of int to float
        From k, in rising order, to the rate that all sensors share. A k is left out if no local
        rate gives `pf`, as when bit errors alone raise too many alarms.

    Examples
    --------
    >>> import wsnlib
    >>> pair = wsnlib.Scenario(sensors=[[0.0], [1.0]])
    >>> {k: round(rate, 4) for k, rate in local_rates(pair, 0.01).items()}
    {1: 0.005, 2: 0.1}
    >>> list(local_rates(pair.replace(bit_error=0.01), 0.01))  # the OR rule is impossible
    [2]
    """
    pf = checked("pf", pf, Rate)
    bit_error = checked_scenario(scenario).each("bit_error")
    return {k: _local_rate(k, bit_error, pf) for k in _possible_ks(bit_error, pf)[:most]}


def best_design(scenario: Scenario, pf: float, among: Iterable[int] | None = None) -> Design | None:
    """Find the k-out-of-n rule that detects most, each k with its own local false-alarm rate.

    The k's are first ranked roughly, on a sample of target positions. The search then moves from
    the winner to better neighbours, by exact detection probabilities. The smallest k is always
    tried too, because the OR rule can be a peak of its own.

    Parameters
    ----------
    scenario : Scenario
        The network and its target. Its `local_pf` is ignored. The sensors may differ in their
        noise and their links, and each sets its threshold for its own noise.
    pf : float
        The network's false-alarm rate, which is met exactly and without randomising.
    among : iterable of int, optional
        The values of k to choose from, such as ``[1]`` for the OR rule. By default, all.

    Returns
    -------
    Design or None
        With the fields ``k``, ``local_pf`` and ``pd``. None if no k can have the rate `pf`.

    Examples
    --------
    >>> import wsnlib
    >>> k, local_pf, pd = best_design(wsnlib.Scenario(sensors=16), 0.01)
    >>> print(k, f"{local_pf:.5f} {pd:.2f}")
    1 0.00063 0.53
    """
    pf = checked("pf", pf, Rate)
    bit_error = checked_scenario(scenario).each("bit_error")
    ks = _possible_ks(bit_error, pf)
    if among is not None:
        allowed = _checked_ks(among, scenario.count)
        ks = [k for k in ks if k in allowed]
    if not ks:
        return None
    if scenario.position_prior is None:  # a uniform prior is the same on any grid
        scenario = coarsened(scenario, _QUADRATURE_BINS)
    targets = draw_targets(scenario, _SCREENING_TARGETS, np.random.default_rng(0))

    @cache
    def rate(k: int) -> float:
        return _local_rate(k, bit_error, pf)

    def rough_detection(k: int) -> float:
        return float(_at_least(k, scenario.replace(local_pf=rate(k)).rho1(targets)).mean())

    @cache
    def detection(k: int) -> float:
        pieces = over_prior(scenario.replace(local_pf=rate(k)), scenario.count)
        return float(sum(weights @ _at_least(k, rho1) for rho1, weights in pieces))

    k = max(_in_growing_steps(ks), key=rough_detection)
    while True:
        place = ks.index(k)
        neighbours = ks[max(place - 1, 0) : place + 2]
        best = max([k, *neighbours, ks[0]], key=detection)
        if best == k:
            return Design(k, rate(k), min(detection(k), 1))
        k = best


def _checked_ks(among: Iterable[int], sensors: int) -> set[int]:
    ks = list(among)
    if not all(k in range(1, sensors + 1) for k in ks):
        raise invalid_value("among", ks, f"whole numbers from 1 to the {sensors} sensors")
    return set(ks)


def _in_growing_steps(ks: list[int]) -> list[int]:
    """The first few of these values, and then ever fewer of the later ones."""
    places = np.unique(np.geomspace(1, len(ks), _MOST_SCREENED).round().astype(int)) - 1
    return [ks[place] for place in places]


def _possible_ks(bit_error: Array, pf: float) -> list[int]:
    """The k's for which `pf` lies between the rates with the strictest and most lenient sensors."""
    extremes = through_channel(np.array([[_SMALLEST_RATE], [1]]), bit_error)
    lowest, highest = np.cumsum(count_probabilities(extremes)[:, ::-1], axis=1)[:, ::-1]
    # Where bit errors alone give `pf` to within rounding, nothing is left for the sensors.
    lowest *= 1 + _ROUNDING
    highest *= 1 - _ROUNDING
    return [k for k in range(1, len(bit_error) + 1) if lowest[k] < pf < highest[k]]


def _local_rate(k: int, bit_error: Array, pf: float) -> float:
    """The local rate at which k or more ones arrive with the probability `pf`."""
    if np.ptp(bit_error) == 0:  # the count is binomial, and its tail is an incomplete beta function
        received = betaincinv(k, len(bit_error) - k + 1, pf)
        rate = float((received - bit_error[0]) / (1 - 2 * bit_error[0]))
        if 0 < rate < 1:  # SciPy gives NaN at the most extreme rates
            return rate

    def excess(log_rate: float) -> float:
        rho0 = through_channel(np.exp(log_rate), bit_error)
        return _at_least(k, rho0[None]).item() - pf

    return float(np.exp(brentq(excess, np.log(_SMALLEST_RATE), 0, maxiter=1000)))


def _at_least(k: int, rho: Array) -> Array:
    """The probability of k or more ones, (N,), for each row of bit probabilities (N, K)."""
    return count_probabilities(rho, most=k)[:, k]
