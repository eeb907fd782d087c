"""For users' own methods: trials to train them on, and ROCs for the scores that they give.

Here a score is any detector's statistic, and not the derivative of a log-likelihood.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..base.checks import InputError, Runs, Seed, checked, invalid_value
from ..base.results import Result
from ..fusion import Rule
from ..model import Array
from ..scenario import Scenario, checked_scenario
from ..simulation import Simulation, trials
from ..spec.caching import one_call

if TYPE_CHECKING:
    from pandas import DataFrame

    Scores: TypeAlias = Mapping[Any, ArrayLike] | DataFrame

OWN = "own"  # marks a user's rule whose function is not available
MAX_DRAWN = 200_000_000  # runs × sensors; the two arrays of bits then take 3.2 GB


@dataclass(frozen=True, eq=False)
class Trials(Result):
    """Snapshots without a target and with one, as `draw` returns them.

    Attributes
    ----------
    null : array (runs, K)
        The bits without a target, as the floats 0 and 1 that a rule is given.
    target : array (runs, K)
        The bits with one.
    positions : array (runs, d)
        Where the target was in each row of `target`, in the units of the scenario's `positions`.
    """

    null: Array
    target: Array
    positions: Array


def draw(scenario: Scenario, runs: int = 100_000, seed: int = 0) -> Trials:
    """Draw trials on which to train or tune a rule.

    Whatever the seeds, they are independent of the trials of `simulate`, so a rule is never
    tested on what it was trained on.

    Parameters
    ----------
    scenario : Scenario
        The world that the trials come from.
    runs : int, default 100_000
        The number of trials without a target, and of those with one. Multiplied by the number
        of sensors, it may be at most 2e8.
    seed : int, default 0
        The same seed gives the same trials.

    Returns
    -------
    Trials
        With the fields ``null``, ``target`` and ``positions``.

    Examples
    --------
    >>> import wsnlib
    >>> training = wsnlib.draw(wsnlib.Scenario(), runs=5000)
    >>> training.target.shape, training.positions.shape
    ((5000, 64), (5000, 2))
    >>> print(training.null.mean().round(2))  # without a target, each fires with its local_pf
    0.05
    """
    runs = checked("runs", runs, Runs)
    seed = checked("seed", seed, Seed)
    count = checked_scenario(scenario).count
    if runs * count > MAX_DRAWN:
        raise invalid_value("runs", runs, f"at most {MAX_DRAWN // count:,} for {count} sensors")
    null = np.empty((runs, count))
    target = np.empty((runs, count))
    positions = np.empty((runs, len(scenario.box)))
    with one_call():
        for block, _, bits in trials(scenario, runs, seed, present=False, for_training=True):
            null[block] = bits
        for block, places, bits in trials(scenario, runs, seed, present=True, for_training=True):
            target[block] = bits
            positions[block] = places
    return Trials(null, target, positions)


def compare(null: Scores, target: Scores) -> Simulation:
    """Turn scores of your own into ROCs and detection probabilities with intervals.

    Use this when you simulate the trials yourself. They must be independent, and larger scores
    must favour a target. Two scores are tied only if they are equal, apart from the last bits of
    a number in double precision.

    Parameters
    ----------
    null : dict of str to array (n0,), or DataFrame
        Each method's scores in trials without a target. No score may be NaN.
    target : dict of str to array (n1,), or DataFrame
        The same methods' scores with a target. The trials need not be as many.

    Returns
    -------
    Simulation
        As from `simulate`, with None for its scenario.

    Examples
    --------
    A normal score whose mean a target shifts by 2 has a detection probability of 0.372:

    >>> import numpy as np, wsnlib
    >>> rng = np.random.default_rng(0)
    >>> null = {"mine": rng.normal(0, 1, 90_000)}
    >>> target = {"mine": rng.normal(2, 1, 30_000)}
    >>> print(f"{wsnlib.compare(null, target).pd('mine', pf=0.01):.2f}")
    0.37 [0.36, 0.38]
    """
    null_scores = _checked_scores("null", null)
    target_scores = _checked_scores("target", target)
    if null_scores.keys() != target_scores.keys():
        allowed = f"those in null, {list(null_scores)}"
        raise invalid_value("the names in target", list(target_scores), allowed)
    rules: dict[str, Rule] = dict.fromkeys(null_scores, OWN)
    runs = min(len(values) for values in null_scores.values())
    return Simulation(None, runs, rules, null_scores, target_scores)


def _checked_scores(key: str, scores: Scores) -> dict[str, Array]:
    names = list(scores.keys()) if hasattr(scores, "keys") else []
    if not names:
        raise InputError(f"{key} must be {{name: scores}}, with at least one name")
    arrays = {}
    for name in names:
        not_scores = InputError(f"{key}[{name!r}] must be one number per trial, and none NaN")
        try:  # a masked score becomes NaN
            masked: Array = np.ma.array(scores[name], dtype=float, copy=True)
            values = np.ma.filled(masked, np.nan)
        except (TypeError, ValueError):
            raise not_scores from None
        if values.ndim != 1 or len(values) == 0 or np.isnan(values).any():
            raise not_scores
        arrays[str(name)] = values
    return arrays
