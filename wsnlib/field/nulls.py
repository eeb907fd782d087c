"""P-values for snapshots with gaps, from one sample of the null distribution.

A missing sensor drops out of a snapshot's statistic, so each set of missing sensors has a null
distribution of its own. All of them come from one sample of patterns without a target: blank the
missing sensors in it, and apply the rule. The sample is either the model's, with importance
weights, or a quiet recording.

Scattered gaps in a long file make nearly every set different. If a pass over the sample for each
would cost too much, the rare sets are sorted into pools. A pool takes one pass, in which each
pattern gets the gaps of one of the pool's snapshots.
"""

import warnings
from collections.abc import Iterator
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


class _Group(NamedTuple):
    """Snapshots that share one null distribution."""

    rows: np.ndarray  # the numbers of the snapshots
    masks: np.ndarray  # (sets, K): each of their sets of missing sensors
    frequency: np.ndarray  # how many of the snapshots have each set

    @property
    def is_pool(self) -> bool:
        return len(self.masks) > 1


class Nulls:
    """A rule's null distributions, accurate enough to decide at the rate `pf`."""

    def __init__(self, reference: Reference, rule: Rule, pf: float, seed: int) -> None:
        self.reference = reference
        self.scenario = reference.scenario
        self.rule = rule
        self.pf = pf
        self.seed = seed
        self._reach = 1.0  # the smallest p-value in the model's distributions found so far

    def p_values(self, missing: Array, statistic: Array) -> tuple[Array, Array]:
        """The p-values of snapshots whose gaps are marked in `missing`, and which were pooled."""
        p_values = np.zeros(len(statistic))
        pooled = np.zeros(len(statistic), bool)
        if self.rule == "cr":
            p_values = _of_counts(self.scenario, missing, statistic)
        else:
            for group in with_progress(_groups(missing, DRAWS, most_listed=ENUMERATED)):
                p_values[group.rows] = self._by_model(group, statistic[group.rows])
                pooled[group.rows] = group.is_pool
        if self.reference.quiet is not None:
            for group in with_progress(_groups(missing, len(self.reference.quiet))):
                by_rank = self._by_rank(group, statistic[group.rows])
                p_values[group.rows] = np.maximum(p_values[group.rows], by_rank)
                pooled[group.rows] |= group.is_pool
        return p_values, pooled

    def chance_that_all_fire(self) -> float:
        return float(np.prod(self.scenario.rho0[~self.reference.silent]))

    def smallest_by_model(self) -> float:
        """The model's smallest p-value, or any below `pf` that is known without a new sample."""
        if self.rule == "cr":
            return self.chance_that_all_fire()
        return self._reach if self._reach < self.pf else self._tail(self._complete).reach

    def smallest_by_rank(self) -> float:
        """The rank of a snapshot in which every sensor fires, or of a stronger recorded one."""
        if self.reference.quiet is None:
            return 0
        candidates = np.vstack([np.ones(self.scenario.count), self.reference.quiet])
        strongest = self._statistics(candidates, self._complete).max(keepdims=True)
        return self._by_rank(self._complete, strongest).item()

    @property
    def _complete(self) -> _Group:
        """The group of snapshots in which every working sensor reports."""
        return _Group(np.empty(0, int), self.reference.silent[None], np.ones(1))

    def _by_rank(self, group: _Group, statistic: Array) -> Array:
        """(m + 1) / (n + 1), where m of the n quiet snapshots have a statistic at least as large.

        Both are counted in independent snapshots, so they are divided by the correlation time.
        """
        assert self.reference.quiet is not None
        tau = self.reference.correlation_time
        null = np.sort(self._statistics(self.reference.quiet, group))
        # Values that differ only by rounding are tied, and a tie counts against the alarm.
        slack = resolution(self.rule, np.concatenate([statistic, null]))[: len(statistic)]
        at_least_as_large = len(null) - np.searchsorted(null, statistic - slack)
        return (at_least_as_large + tau) / (len(null) + tau)

    def _by_model(self, group: _Group, statistic: Array) -> Array:
        """The p-values if the sensors are independent, and fire at the model's rates.

        Most patterns in the sample serve only the far tail. Most snapshots are ordinary, so they
        are first ranked without those patterns, which are then all counted against the alarm.
        """
        p_values = np.zeros(len(statistic))
        ordinary = max(ORDINARY, 2 * self.pf)
        if group.masks.any() and not group.is_pool and self._can_share(group):
            rough = self._tail_from(self._likely, group)
            if rough.reaches(ordinary):
                p_values = np.minimum(rough.p_values(statistic) + UNLIKELY, 1)
                self._reach = min(self._reach, rough.reach + UNLIKELY)
        is_left = p_values <= ordinary
        if is_left.any():
            p_values[is_left] = self._tail(group).p_values(statistic[is_left])
        return p_values

    def _tail(self, group: _Group) -> Tail:
        """The model's null distribution, from the first sample that reaches `pf`."""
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

    def _samples_for(self, group: _Group) -> Iterator[NullSample]:
        """A small sample, and then a large one. A few sensors are simply enumerated."""
        absent = np.asarray(group.masks.all(axis=0))
        if self._can_share(group):
            yield self._shared
        elif group.is_pool or (~absent).sum() > ENUMERATED:
            yield sampled(self.scenario, ~absent, DRAWS, self.seed)
        yield null_sample(self.scenario, self.seed, absent)

    def _can_share(self, group: _Group) -> bool:
        """Whether the shared sample serves when this group's sensors are missing."""
        absent = group.masks.all(axis=0)
        blanked = np.mean(absent != self.reference.silent)
        return bool((~absent).sum() > ENUMERATED and blanked <= MOST_BLANKED)

    @cached_property
    def _shared(self) -> NullSample:
        return sampled(self.scenario, ~self.reference.silent, DRAWS, self.seed)

    @cached_property
    def _likely(self) -> NullSample:
        """The shared sample without its many patterns of the far tail."""
        lightest_first = np.argsort(self._shared.weight, kind="stable")
        likely = lightest_first[np.cumsum(self._shared.weight[lightest_first]) > UNLIKELY]
        return NullSample(*(column[likely] for column in self._shared))

    def _tail_from(self, sample: NullSample, group: _Group) -> Tail:
        if group.is_pool:  # a likely pattern comes in many copies, which can get different gaps
            copies = np.ceil(sample.weight * DRAWS).clip(min=1).astype(int)
            weight = np.repeat(sample.weight / copies, copies)
            sample = NullSample(np.repeat(sample.bits, copies, axis=0), weight, variance=weight**2)
        return Tail.of_values(self.rule, self._statistics(sample.bits, group), sample)

    def _statistics(self, patterns: Array, group: _Group) -> Array:
        """The rule's statistics on patterns that are given the gaps of a group's snapshots."""
        chosen = pick(group.frequency, np.random.default_rng([self.seed, 1]).random(len(patterns)))
        values = []
        for block in blocks(self.scenario, len(patterns), BITS_AT_ONCE):
            blanked = np.where(group.masks[chosen[block]], np.float32(np.nan), patterns[block])
            (result,) = evaluate(self.scenario, blanked, named(self.rule), locate=False).values()
            values.append(result.statistic)
        return np.concatenate(values)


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


def _groups(missing: np.ndarray, sample_size: int, most_listed: int = 0) -> list[_Group]:
    """Group the snapshots whose missing reports are marked in `missing` (n, K).

    A null distribution costs `sample_size` patterns, or all that there are if at most `most_listed`
    sensors report. If the BUDGET is too small for all sets, it goes to those exact ones that serve
    most snapshots for their cost. Any other set is pooled, unless it is common.
    """
    first_rows, set_of_row = distinct(missing)
    masks = missing[first_rows]
    frequency = np.bincount(set_of_row)
    reporting = (~masks).sum(axis=1)
    is_listed = reporting <= most_listed
    cost = np.where(is_listed, 2 ** np.minimum(reporting, most_listed), sample_size).clip(OVERHEAD)
    is_rare = frequency < COMMON * len(missing)
    pooled = (cost.sum() > BUDGET) & is_rare & masks.any(axis=1) & (reporting > 0)
    listed = np.flatnonzero(is_listed)
    listed = listed[np.argsort((cost / frequency)[listed], kind="stable")]
    pooled[listed[np.cumsum(cost[listed]) <= BUDGET]] = False

    group_of_set = np.arange(len(masks))
    if pooled.sum() > POOLS:
        group_of_set[pooled] = len(masks) + _pools(masks[pooled])
    group_of_row = group_of_set[set_of_row]
    groups = []
    for group in np.unique(group_of_set):
        sets = group_of_set == group
        groups.append(_Group(np.flatnonzero(group_of_row == group), masks[sets], frequency[sets]))
    return groups


def _pools(masks: np.ndarray) -> np.ndarray:
    """A pool number for each set: alike in how many sensors are missing, and in which."""
    from scipy.cluster.vq import kmeans2  # slow to load

    features = np.column_stack([masks, WEIGHT_OF_SIZE * masks.sum(axis=1)]).astype(np.float32)
    with warnings.catch_warnings(action="ignore"):  # an empty cluster is only one pool fewer
        _, pool_of_set = kmeans2(features, POOLS, minit="++", rng=np.random.default_rng(0))
    return pool_of_set
