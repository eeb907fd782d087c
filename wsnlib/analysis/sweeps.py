"""Detection as one key varies, and the SNR at which it reaches a goal."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from ..base.checks import InputError, Probability, Runs, checked, invalid_value
from ..base.work import with_progress
from ..fusion import Rule, Rules, name_of, named
from ..roc import Estimate
from ..scenario import Scenario, checked_scenario
from ..simulation import check_resolves, simulate
from .variations import varied

if TYPE_CHECKING:
    from pandas import DataFrame

# The search for an SNR, all in dB.
_LOWEST = -60.0
_HIGHEST = 100.0
_STEP = 4.0
_TOLERANCE = 0.02
_LEAST_SLOPE = 1e-9  # of detection, per dB: a flat curve gives a huge interval, and no error


def sweep(
    scenario: Scenario,
    key: str,
    values: Iterable[Any],
    rules: Rules = None,
    runs: int = 20_000,
    seed: int = 0,
    pf: float = 0.01,
    assumed: Scenario | None = None,
) -> DataFrame:
    """Simulate the detection probability at each of several values of one key.

    Parameters
    ----------
    scenario : Scenario
        The values of all the other keys.
    key : str
        A key of `Scenario`, such as "snr_db" or "bit_error". Keys that depend on it follow: a
        number of "sensors" is spread over the region, each with the settings of the nearest
        original one, and "position_bins" shares the prior out among the new bins.
    values : iterable
        The key's values.
    rules : str, callable, list or dict, optional
        As for `simulate`.
    runs : int, default 20_000
        Trials without a target, and as many with one, at each value.
    seed : int, default 0
        Every value uses this same seed, which makes the curves smoother.
    pf : float, default 0.01
        The false-alarm rate. ``runs * pf`` must be at least 10.
    assumed : Scenario, optional
        If given, only the truth varies, and the fusion centre keeps this belief.

    Returns
    -------
    pandas.DataFrame
        A row for each value and rule. The columns are the key, ``rule``, and the detection
        probability ``pd`` with its 95 % interval from ``low`` to ``high``.

    Examples
    --------
    >>> import wsnlib
    >>> wsnlib.sweep(wsnlib.Scenario(), "snr_db", [5, 10], rules="cr").round(2)
       snr_db rule    pd   low  high
    0       5   cr  0.26  0.25  0.28
    1      10   cr  0.74  0.73  0.76
    """
    import pandas  # slow to load, and only needed here

    check_resolves(checked("runs", runs, Runs), checked("pf", pf, Probability))
    if not isinstance(key, str):
        raise invalid_value("key", key, "the name of one key of Scenario, such as 'snr_db'")
    if isinstance(values, str) or not np.iterable(values):
        raise invalid_value("values", values, f"a list of values for {key}")
    chosen = named(rules, clairvoyant=True)
    # All are built first, so that a bad value is reported before any work is done.
    cases = [(value, varied(checked_scenario(scenario), key, value)) for value in values]
    rows = []
    for value, case in with_progress(cases):
        result = simulate(case, runs, seed, chosen, assumed)
        for name in result.rules:
            rows.append((value, name, *result.pd(name, pf)))
    return pandas.DataFrame(rows, columns=[key, "rule", "pd", "low", "high"])


def required_snr(
    scenario: Scenario,
    rule: Rule,
    pd: float = 0.9,
    pf: float = 0.01,
    runs: int = 20_000,
    seed: int = 0,
) -> Estimate:
    """Find the SNR at which a rule reaches a detection probability.

    Parameters
    ----------
    scenario : Scenario
        The search starts from its `snr_db`, and keeps all its other keys.
    rule : str or callable
        A name, or a function ``(scenario, bits)``. It is built anew for each SNR.
    pd : float, default 0.9
        The detection probability to reach.
    pf : float, default 0.01
        The false-alarm rate. ``runs * pf`` must be at least 10.
    runs : int, default 20_000
        Trials without a target, and as many with one, at each SNR that is tried.
    seed : int, default 0
        The same for every SNR.

    Returns
    -------
    Estimate
        The `snr_db`, in dB, with its 95 % interval.

    Raises
    ------
    ValueError
        If the rule does not cross `pd` between -60 and 100 dB.

    Examples
    --------
    >>> import wsnlib
    >>> round(wsnlib.required_snr(wsnlib.Scenario(), "cr", pd=0.9))
    13
    """
    from scipy.optimize import brentq  # slow to load, and only needed here

    goal = checked("pd", pd, Probability)
    check_resolves(checked("runs", runs, Runs), checked("pf", pf, Probability))

    @cache
    def detection(snr_db: float) -> Estimate:
        return simulate(scenario.replace(snr_db=snr_db), runs, seed, [rule]).pd(rule, pf)

    def excess(snr_db: float) -> float:
        return detection(snr_db).value - goal

    start = min(max(checked_scenario(scenario).snr_db, _LOWEST), _HIGHEST)
    before, beyond = _bracket(detection, goal, start, name_of(rule))
    snr = brentq(excess, before, beyond, xtol=_TOLERANCE)

    # The interval of the detection probability becomes one of the SNR, by the slope over 1 dB.
    slope = max(detection(snr + 0.5).value - detection(snr - 0.5).value, _LEAST_SLOPE)
    value, low, high = detection(snr)
    return Estimate(snr, snr - (high - value) / slope, snr + (value - low) / slope)


def _bracket(
    detection: Callable[[float], Estimate], goal: float, start: float, name: str
) -> tuple[float, float]:
    """Step from `start` towards the goal, and give the SNRs on either side of it."""
    starts_below = detection(start).value < goal
    step = _STEP if starts_below else -_STEP
    snr = start
    while True:
        next_is_below = detection(snr + step).value < goal
        if next_is_below != starts_below:
            return snr, snr + step
        snr += step
        if not _LOWEST <= snr <= _HIGHEST:
            raise InputError(
                f"pd = {goal:g}: rule {name!r} does not cross it between {_LOWEST:g} and "
                f"{_HIGHEST:g} dB; at {snr:g} dB it detects with probability {detection(snr)}"
            )
