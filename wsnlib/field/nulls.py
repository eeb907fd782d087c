"""P-values for snapshots with gaps, from one sample of the null distribution.

A missing sensor drops out of a snapshot's statistic, so each set of missing sensors has a null
distribution of its own. All of them come from one sample of patterns without a target: blank the
missing sensors in it, and apply the rule. The sample is either the model's, with importance
weights, or a quiet recording.

Scattered gaps in a long file make nearly every set different. When a pass over the sample for each
would cost too much, the rare sets are sorted into pools. A pool takes one pass, in which each
pattern gets the gaps of one of the pool's snapshots.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..analysis.calibration import Tail, full_tail
from ..analysis.exact import count_probabilities
from ..analysis.importance import ENUMERATED, NullSample, null_sample, sampled
from ..base.blocks import blocks, distinct
from ..base.work import with_progress
from ..fusion import Rule, evaluate, named
from ..model import Array
from ..roc import resolution
from ..scenario import Scenario
from ..spec.grid import pick
from .trust import Reference

DRAWS = 6000  # importance samples, which the sets of missing sensors share
MOST_BLANKED = 0.2  # with a larger share of the sensors missing, those samples would be too few
ORDINARY = 0.02  # a p-value above this, and above twice pf, needs only the likely patterns
UNLIKELY = 1e-4  # the probability that all the other patterns together may have
BUDGET = 1_200_000  # patterns that may be spent on giving each set a pass of its own
OVERHEAD = 256  # even the smallest pass takes as long as this many patterns
POOLS = 16
COMMON = 0.03  # a set that this share of the snapshots have is never pooled
WEIGHT_OF_SIZE = 2  # in pooling, how many sensors are missing counts for more than which
BITS_AT_ONCE = 2**25  # bounds the memory of blanked patterns
COUNTS_AT_ONCE = 2**17  # bounds the memory of the counting rule's exact distributions


class PValues(NamedTuple):
    values: Array
    pooled: Array  # whether each comes from a null distribution that several sets of gaps share


class _Group(NamedTuple):
    """Snapshots that share one null distribution."""

    rows: np.ndarray  # the numbers of the snapshots
    masks: np.ndarray  # (sets, K): each of their sets of missing sensors
    frequency: np.ndarray  # how many of the snapshots have each set

    @property
    def is_pool(self) -> bool:
        return len(self.masks) > 1


def by_model(model: Model, missing: Array, statistic: Array) -> PValues:
    """The p-values if the sensors are independent, and fire at the scenario's rates.

    `missing` (n, K) marks the gaps of the snapshots that have these `statistic`s.
    """
    if model.rule == "cr":
        exact = _of_counts(model.scenario, missing, statistic)
        return PValues(exact, np.zeros(len(statistic), bool))
    p_values = PValues(np.empty(len(statistic)), np.empty(len(statistic), bool))
    for group in with_progress(_groups(missing, DRAWS, most_listed=ENUMERATED)):
        p_values.values[group.rows] = model.p_values(group, statistic[group.rows])
        p_values.pooled[group.rows] = group.is_pool
    return p_values


def by_rank(
    reference: Reference, rule: Rule, missing: Array, statistic: Array, seed: int
) -> PValues:
    """(m + 1) / (n + 1), where m of the n quiet snapshots have a statistic at least as large.

    Both m and n are counted in independent snapshots, so they are divided by the correlation time.
    """
    assert reference.quiet is not None
    tau = reference.correlation_time
    p_values = PValues(np.empty(len(statistic)), np.empty(len(statistic), bool))
    for group in with_progress(_groups(missing, len(reference.quiet))):
        null = _blanked_statistics(reference.scenario, rule, reference.quiet, group, seed)
        new = statistic[group.rows]
        # Values that differ only by rounding are tied, and a tie counts against the alarm.
        slack = resolution(rule, np.concatenate([new, null]))[: len(new)]
        at_least_as_large = len(null) - np.searchsorted(np.sort(null), new - slack)
        p_values.values[group.rows] = (at_least_as_large + tau) / (len(null) + tau)
        p_values.pooled[group.rows] = group.is_pool
    return p_values


def _of_counts(scenario: Scenario, missing: Array, count: Array) -> Array:
    """The counting rule's exact p-values. A missing sensor is one that never fires."""
    p_values = np.empty(len(count))
    for block in blocks(scenario, len(count), COUNTS_AT_ONCE):
        first_rows, set_of_row = distinct(missing[block])
        rates = np.where(missing[block][first_rows], 0, scenario.rho0)
        exactly = count_probabilities(rates)  # (sets, K + 1)
        at_least = np.cumsum(exactly[:, ::-1], axis=1)[:, ::-1]
        at_least /= at_least[:, :1].copy()  # rounding must not leave a p-value above 1
        p_values[block] = at_least[set_of_row, count[block].astype(int)]
    return np.maximum(p_values, np.finfo(float).tiny)


@dataclass
class Model:
    """A rule's null distributions under the model, accurate enough to decide at the rate `pf`."""

    scenario: Scenario
    rule: Rule
    pf: float
    seed: int
    silent: np.ndarray  # (K,): the sensors that are left out of every snapshot
    _reach: float = 1  # the smallest p-value in the null distributions found so far

    def smallest_p_value(self) -> float:
        """One that some snapshot can get and that is below `pf`, or else the least of all."""
        if self._reach < self.pf:
            return self._reach
        if self.rule == "cr":
            return float(np.prod(self.scenario.rho0[~self.silent]))
        return self.tail(_Group(np.empty(0, int), self.silent[None], np.ones(1))).reach

    def p_values(self, group: _Group, statistic: Array) -> Array:
        """The p-values of a group's snapshots.

        Most patterns in the sample serve only the far tail. Most snapshots are ordinary, so they
        are first ranked without those patterns, which are then all counted against the alarm.
        """
        p_values = np.zeros(len(statistic))
        ordinary = max(ORDINARY, 2 * self.pf)
        if group.masks.any() and not group.is_pool and self._can_share(group.masks[0]):
            tail = self._tail_from(self._likely, group)
            if tail.reaches(ordinary):
                p_values = np.minimum(tail.p_values(statistic) + UNLIKELY, 1)
                self._reach = min(self._reach, tail.reach + UNLIKELY)
        is_left = p_values <= ordinary
        if is_left.any():
            p_values[is_left] = self.tail(group).p_values(statistic[is_left])
        return p_values

    def tail(self, group: _Group) -> Tail:
        """The null distribution of a group of snapshots."""
        if group.masks.any():
            for sample in self._samples_for(group):
                tail = self._tail_from(sample, group)
                if tail.reaches(self.pf):
                    break
        else:
            tail = full_tail(self.scenario, self.rule, self.seed)
        tail.check_reaches(self.pf)
        self._reach = min(self._reach, tail.reach)
        return tail

    @cached_property
    def _shared(self) -> NullSample:
        return sampled(self.scenario, ~self.silent, DRAWS, self.seed)

    @cached_property
    def _likely(self) -> NullSample:
        lightest_first = np.argsort(self._shared.weight, kind="stable")
        likely = lightest_first[np.cumsum(self._shared.weight[lightest_first]) > UNLIKELY]
        return NullSample(*(column[likely] for column in self._shared))

    def _can_share(self, absent: np.ndarray) -> bool:
        """Whether the shared sample serves when these sensors are missing."""
        return bool((~absent).sum() > ENUMERATED and np.mean(absent != self.silent) <= MOST_BLANKED)

    def _samples_for(self, group: _Group) -> Iterator[NullSample]:
        """A small sample, and then a large one. A few sensors are simply enumerated."""
        absent = np.asarray(group.masks.all(axis=0))
        if self._can_share(absent):
            yield self._shared
        elif group.is_pool or (~absent).sum() > ENUMERATED:
            yield sampled(self.scenario, ~absent, DRAWS, self.seed)
        yield null_sample(self.scenario, self.seed, absent)

    def _tail_from(self, sample: NullSample, group: _Group) -> Tail:
        if group.is_pool:
            sample = _spread_out(sample)
        values = _blanked_statistics(self.scenario, self.rule, sample.bits, group, self.seed)
        return Tail.of_values(self.rule, values, sample)


def _spread_out(sample: NullSample) -> NullSample:
    """The same sample with its likely patterns in many copies, which can get different gaps."""
    copies = np.ceil(sample.weight * DRAWS).clip(min=1).astype(int)
    weight = np.repeat(sample.weight / copies, copies)
    return NullSample(np.repeat(sample.bits, copies, axis=0), weight, variance=weight**2)


def _blanked_statistics(
    scenario: Scenario, rule: Rule, patterns: Array, group: _Group, seed: int
) -> Array:
    """The rule's statistics on patterns that are given the gaps of a group's snapshots."""
    chosen = pick(group.frequency, np.random.default_rng([seed, 1]).random(len(patterns)))
    values = []
    for block in blocks(scenario, len(patterns), BITS_AT_ONCE):
        blanked = np.where(group.masks[chosen[block]], np.float32(np.nan), patterns[block])
        (result,) = evaluate(scenario, blanked, named([rule]), locate=False).values()
        values.append(result.statistic)
    return np.concatenate(values)


def _groups(missing: np.ndarray, sample_size: int, most_listed: int = 0) -> list[_Group]:
    """Group the snapshots whose missing reports are marked in `missing` (n, K).

    A null distribution costs `sample_size` patterns. But if at most `most_listed` sensors report,
    all their patterns are enumerated instead.
    """
    first_rows, set_of_row = distinct(missing)
    masks = missing[first_rows]
    frequency = np.bincount(set_of_row)

    group_of_set = np.arange(len(masks))
    pooled = ~_affordable(masks, frequency, sample_size, most_listed)
    group_of_set[pooled] = len(masks) + _pools(masks[pooled])

    group_of_row = group_of_set[set_of_row]
    groups = []
    for group in np.unique(group_of_set):
        sets = group_of_set == group
        groups.append(_Group(np.flatnonzero(group_of_row == group), masks[sets], frequency[sets]))
    return groups


def _affordable(
    masks: np.ndarray, frequency: np.ndarray, sample_size: int, most_listed: int
) -> np.ndarray:
    """Which sets of missing sensors get a null of their own."""
    reporting = (~masks).sum(axis=1)
    is_listed = reporting <= most_listed
    patterns = np.where(is_listed, 2 ** np.minimum(reporting, most_listed), sample_size)
    cost = np.maximum(patterns, OVERHEAD)
    if cost.sum() <= BUDGET:
        return np.ones(len(masks), bool)
    is_common = frequency >= COMMON * frequency.sum()
    is_complete = ~masks.any(axis=1)
    is_silent = masks.all(axis=1)
    affordable = is_common | is_complete | is_silent

    # The budget goes to the listed sets that serve most snapshots for their cost.
    candidates = np.flatnonzero(is_listed)
    candidates = candidates[np.argsort((cost / frequency)[candidates], kind="stable")]
    affordable[candidates[np.cumsum(cost[candidates]) <= BUDGET]] = True
    return affordable


def _pools(masks: np.ndarray) -> np.ndarray:
    """A pool number for each set: alike in how many sensors are missing, and in which."""
    if len(masks) <= POOLS:
        return np.arange(len(masks))
    from scipy.cluster.vq import kmeans2  # slow to load

    features = np.column_stack([masks, WEIGHT_OF_SIZE * masks.sum(axis=1)]).astype(np.float32)
    with warnings.catch_warnings(action="ignore"):  # an empty cluster is only one pool fewer
        _, pool_of_set = kmeans2(features, POOLS, minit="++", rng=np.random.default_rng(0))
    return pool_of_set
