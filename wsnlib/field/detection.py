"""Decisions, p-values and positions for recorded snapshots, with or without missing reports."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..analysis.calibration import Tail, full_tail
from ..analysis.exact import count_probabilities
from ..analysis.importance import ENUMERATED, null_sample, sampled
from ..base.blocks import blocks, distinct
from ..base.checks import Probability, Seed, checked
from ..base.results import Displayed, Result, Summary
from ..base.work import steps
from ..fusion import Rule, Table, checked_bits, evaluate, named
from ..model import Array
from ..scenario import Scenario
from ..spec.caching import one_call
from .gaps import BUDGET, COMMON, POOLS, GapGroup, gap_groups
from .notes import note
from .quiet import (
    calibration_bits,
    check_length,
    note_long_memory,
    ranked_p_values,
    without_uncalibrated_sensors,
)

__all__ = ["BUDGET", "COMMON", "GAP_DRAWS", "POOLS", "Detection", "detect"]

GAP_DRAWS = 12_000  # importance samples for a set of missing sensors, or for a pool of sets
FEWEST_EFFECTIVE = 25  # samples behind a threshold, below which there is a note
BITS_AT_ONCE = 2**17  # bounds the memory of the counting rule's exact distributions
ROUNDING = 1e-12  # a p-value that exceeds pf only by rounding still raises the alarm
SHOWN_ROWS = 8


@dataclass(frozen=True, eq=False)
class Detection(Result, Displayed):
    """What `detect` decided, with one entry for each of the n snapshots.

    Attributes
    ----------
    present : array of bool, (n,)
        Whether the snapshot raises the alarm, which it does if `p_value` is at most `pf`.
    p_value : array, (n,)
        The chance, with no target, of a statistic at least this large. It is never 0.
    statistic : array, (n,)
        The rule's statistic.
    position : array, (n, d)
        Where the rule places the target, in the units in which the sensors were given. NaN if
        the rule gives none (``cr``, ``blod``, ``local_vote``) or no sensor reported.
    pooled : array of bool, (n,)
        Whether the p-value is approximate, because the snapshot shares its null distribution
        with others that have similar gaps.

    Examples
    --------
    >>> import wsnlib
    >>> decided = wsnlib.detect(wsnlib.Scenario(sensors=4), [[0, 0, 0, 0], [1, 1, 1, 0]], "cr")
    >>> decided.present.tolist(), decided.statistic.tolist()
    ([False, True], [0.0, 3.0])
    """

    present: Array
    p_value: Array
    statistic: Array
    position: Array
    pooled: Array

    def _summary(self) -> Summary:
        title = f"Detection: {self.present.sum()} of {len(self.present)} snapshots raise the alarm"
        if len(self.present) > SHOWN_ROWS:
            title += f"; the {SHOWN_ROWS} with the smallest p-values"
        rows = []
        for row in np.sort(np.argsort(self.p_value, kind="stable")[:SHOWN_ROWS]):
            rows.append(
                [
                    str(row),
                    "yes" if self.present[row] else "no",
                    f"{self.p_value[row]:.3g}",
                    f"{self.statistic[row]:.4g}",
                    as_place(self.position[row]),
                ]
            )
        return Summary(title, ["row", "present", "p_value", "statistic", "position"], rows)


def as_place(position: Array) -> str:
    """A position as text for a summary. Seven digits keep degrees to about ten metres."""
    if np.isnan(position).any():
        return ""
    return ", ".join(f"{coordinate:.7g}" for coordinate in position)


def places(scenario: Scenario, where: Array) -> Array:
    """The grid positions with these indices, in the sensors' own units; NaN for the index -1."""
    positions = scenario.as_given(scenario.grid.positions[where])
    return np.where(where[:, None] < 0, np.nan, positions)


class _PValues(NamedTuple):
    values: Array
    pooled: Array  # whether each comes from a null that several sets of gaps share


def detect(
    scenario: Scenario,
    bits: Table,
    rule: Rule = "bayes",
    pf: float = 0.01,
    seed: int = 0,
    *,
    quiet: Table | None = None,
) -> Detection:
    """Decide for each snapshot alone whether a target is present.

    Parameters
    ----------
    scenario : Scenario
        The network, and the target that is sought.
    bits : array (n, K), DataFrame or path
        A row for each snapshot and a column for each sensor: 0, 1, or NaN for no report. A missing
        sensor drops out of that snapshot's statistic and of its null distribution.
    rule : str or callable, default "bayes"
        A name such as "bayes", "glod" or "cr", or a function of (scenario, bits).
    pf : float, default 0.01
        The nominal false-alarm rate: the share of quiet snapshots that may raise the alarm.
    seed : int, default 0
        The seed of the random samples from which p-values are estimated.
    quiet : array, DataFrame or path, optional
        Bits that were recorded with no target, such as ``learnt.bits(baseline)``; at least
        1 / `pf` - 1 snapshots. The p-value is then (m + 1) / (n + 1), where m of these n have a
        statistic at least as large, which holds even if the sensors are correlated. Without it,
        p-values come from the model, in which sensors are independent.

    Returns
    -------
    Detection
        The arrays `present`, `p_value`, `statistic`, `position` and `pooled`, in the order of
        the rows of `bits`.

    Notes
    -----
    The model's p-values are exact for ``cr`` and for up to 16 reporting sensors. Otherwise they
    are importance-sampled, and stop at the smallest rate that the samples support.

    Gaps in `quiet` are filled from similar snapshots. If the scenario was learnt from the same
    rows, each sensor is given one more 1 in them, for the reading that became its threshold.

    Examples
    --------
    Four sensors in a corner fire:

    >>> import numpy as np, wsnlib
    >>> scenario = wsnlib.Scenario(sensors=16, position_bins=10)
    >>> bits = np.isin(range(16), [0, 1, 4, 5])
    >>> decided = wsnlib.detect(scenario, bits, "glod")
    >>> bool(decided.present[0]), bool(decided.position.max() < 0.4)
    (True, True)

    That means little at a site where they do so in 3 of 99 quiet snapshots:

    >>> quiet = np.zeros((99, 16))
    >>> quiet[[10, 40, 70]] = bits
    >>> wsnlib.detect(scenario, bits, "glod", quiet=quiet).p_value.tolist()
    [0.04]
    """
    pf = checked("pf", pf, Probability)
    seed = checked("seed", seed, Seed)
    bits = checked_bits(scenario, bits)
    chosen = named([rule])
    rng = np.random.default_rng(seed)
    if quiet is not None:
        quiet = calibration_bits(scenario, quiet, rng)
        check_length(len(quiet), 1 / pf, f"pf = {pf:g}")
        note_long_memory(quiet, 1 / pf, f"pf = {pf:g}")
        bits = without_uncalibrated_sensors(scenario, bits, quiet)

    missing = np.isnan(bits)
    with one_call():
        (best,) = evaluate(scenario, bits, chosen).values()
        if len(bits) == 0:
            p_values = _PValues(np.empty(0), np.empty(0, bool))
        elif quiet is not None:
            p_values = _from_recording(scenario, rule, missing, best.statistic, quiet, rng)
        elif rule == "cr":
            p_values = _from_counting(scenario, missing, best.statistic)
        else:
            p_values = _from_model(scenario, rule, missing, best.statistic, pf, seed)

    return Detection(
        present=p_values.values <= pf * (1 + ROUNDING),
        p_value=p_values.values,
        statistic=best.statistic,
        position=places(scenario, np.where(missing.all(axis=1), -1, best.where)),
        pooled=p_values.pooled,
    )


def _from_counting(scenario: Scenario, missing: Array, count: Array) -> _PValues:
    """The counting rule's exact p-values. A missing sensor is one that never fires."""
    p_values = np.empty(len(count))
    for block in blocks(scenario, len(count), BITS_AT_ONCE):
        first_rows, set_of_row = distinct(missing[block])
        rates = np.where(missing[block][first_rows], 0, scenario.rho0)
        exactly = count_probabilities(rates)  # (sets, K + 1)
        at_least = np.cumsum(exactly[:, ::-1], axis=1)[:, ::-1]
        at_least /= at_least[:, :1].copy()  # rounding must not leave a p-value above 1
        p_values[block] = at_least[set_of_row, count[block].astype(int)]
    return _PValues(np.maximum(p_values, np.finfo(float).tiny), np.zeros(len(count), bool))


def _from_model(
    scenario: Scenario, rule: Rule, missing: Array, statistic: Array, pf: float, seed: int
) -> _PValues:
    """Any rule's p-values, if the sensors are independent and fire at the scenario's rates."""
    p_values = _PValues(np.empty(len(statistic)), np.empty(len(statistic), bool))
    doubtful = 0
    for group in steps(gap_groups(missing, GAP_DRAWS, most_listed=ENUMERATED)):
        tail = _model_tail(scenario, rule, group, seed)
        p_values.values[group.rows] = tail.p_values(statistic[group.rows])
        p_values.pooled[group.rows] = group.is_pool
        if tail.threshold(pf).effective_samples < FEWEST_EFFECTIVE:
            doubtful += len(group.rows)
    if doubtful:
        note(
            f"the decisions on {doubtful} snapshots are uncertain, because the simulated null "
            f"distribution has too few effective samples for a rate as low as pf = {pf:g}"
        )
    return p_values


def _model_tail(scenario: Scenario, rule: Rule, group: GapGroup, seed: int) -> Tail:
    """The null distribution for a pool, for one set of missing sensors, or for no gaps."""
    if group.is_pool:
        sample = sampled(scenario, group.masks, group.frequency, GAP_DRAWS, seed)
    elif group.masks.any():
        sample = null_sample(scenario, seed, group.masks[0], GAP_DRAWS)
    else:
        return full_tail(scenario, rule, seed)
    return Tail.of(scenario, rule, sample)


def _from_recording(
    scenario: Scenario,
    rule: Rule,
    missing: Array,
    statistic: Array,
    quiet: Array,
    rng: np.random.Generator,
) -> _PValues:
    """Any rule's p-values, from its ranks among the statistics of quiet snapshots."""
    p_values = _PValues(np.empty(len(statistic)), np.empty(len(statistic), bool))
    for group in steps(gap_groups(missing, len(quiet))):
        ranked = ranked_p_values(scenario, rule, statistic[group.rows], group, quiet, rng)
        p_values.values[group.rows] = ranked
        p_values.pooled[group.rows] = group.is_pool
    return p_values
