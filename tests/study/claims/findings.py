"""What a claim is, and how measurements become its verdicts.

Each comparison here gives a dict from the false-alarm rate to a `Finding`.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wsnlib.roc import Estimate, Influence, SampledRoc, paired_difference
from wsnlib.simulation import Simulation

HOLDS = "✓"
FAILS = "✗"
TOO_CLOSE = "?"
NOT_APPLICABLE = "–"

# For a chapter that says "nearly" or "about" without a number.
NEARLY = 0.02  # between two probabilities
ROUGHLY = 1.5  # the factor between a false-alarm rate and the nominal one


class Finding(NamedTuple):
    """The evidence on one claim, in one set-up and at one rate."""

    margin: Estimate  # the claim is true if this is positive
    numbers: str  # what was measured, in words

    @property
    def verdict(self):
        if self.margin.low > 0:
            return HOLDS
        return FAILS if self.margin.high < 0 else TOO_CLOSE


class Claim(NamedTuple):
    """A sentence of a chapter, and the measurement that decides it."""

    chapter: str
    sentence: str
    measure: Callable  # from a scenario to {rate: Finding}; the rate is None if it plays no part
    shown_in: str = "main"  # the set-up that the chapter shows
    shown_at: float = 0.01  # and its rate, if the claim has several
    not_in: tuple[str, ...] = ()  # the set-ups to which it does not apply


def claim(chapter, sentence, **details):
    """Turn a measuring function into a `Claim`."""
    return lambda measure: Claim(chapter, sentence, measure, **details)


# Single numbers


def shifted(estimate, by):
    return Estimate(*(end + by for end in estimate))


def scaled(estimate, by):
    return Estimate(estimate.value * by, *sorted([estimate.low * by, estimate.high * by]))


def unpaired_difference(first, second):
    """The difference of two estimates, as if their errors were independent."""
    value = first.value - second.value
    down = np.hypot(first.value - first.low, second.high - second.value)
    up = np.hypot(first.high - first.value, second.value - second.low)
    return Estimate(value, value - down, value + up)


def between(estimate, low, high, numbers):
    """The finding that an estimate lies between two bounds, of which one may be infinite."""
    above_low = Finding(shifted(estimate, -low), numbers)
    below_high = Finding(shifted(scaled(estimate, -1), high), numbers)
    return weakest([above_low, below_high])


def false_alarms_between(rate, pf, low, high):
    """The finding that a false-alarm rate is from `low` to `high` times the nominal one."""
    ratio = scaled(rate, 1 / pf)
    digits = 2 if ratio.value < 10 else 0
    return between(ratio, low, high, f"{ratio.value:.{digits}f} times the nominal false-alarm rate")


def weakest(findings):
    """The finding that all of these are true."""
    margin = Estimate(*np.min([tuple(finding.margin) for finding in findings], axis=0))
    return Finding(margin, min(findings, key=lambda finding: finding.margin.value).numbers)


def all_of(comparisons):
    """The same at each rate."""
    comparisons = list(comparisons)
    return {pf: weakest([each[pf] for each in comparisons]) for pf in comparisons[0]}


# Designs, as set_ups.py makes them


def detection(design, pf):
    result = design[pf]
    return result.pd("rule", pf) if isinstance(result, Simulation) else result


def lead(first, second, pf):
    """The first design's detection probability minus the second's, paired if they share trials."""
    pair = {"first": first[pf], "second": second[pf]}
    are_trials = all(isinstance(result, Simulation) for result in pair.values())
    if not (are_trials and first[pf].runs == second[pf].runs):
        return unpaired_difference(detection(first, pf), detection(second, pf))
    together = Simulation(
        scenario=None,
        runs=first[pf].runs,
        rules={name: result.rules["rule"] for name, result in pair.items()},
        null={name: result.null["rule"] for name, result in pair.items()},
        target={name: result.target["rule"] for name, result in pair.items()},
    )
    return together.difference("first", "second", pf)


def as_text(*probabilities):
    """With two decimals, or with as many more as it takes to tell them apart."""
    gap = np.diff(np.sort(probabilities)).min()
    digits = int(np.clip(np.ceil(np.log10(2 / max(gap, 1e-9))), 2, 4))
    return [f"{probability:.{digits}f}" for probability in probabilities]


def beats(first, second, by=0):
    """That the first design detects more than the second, and by more than `by`."""

    def finding(pf):
        ours, theirs = as_text(detection(first, pf).value, detection(second, pf).value)
        return Finding(shifted(lead(first, second, pf), -by), f"{ours} against {theirs}")

    return {pf: finding(pf) for pf in first}


def keeps_up(first, second, within=NEARLY):
    """That the first design is less than `within` behind the second, or is ahead of it."""
    return beats(first, second, by=-within)


def closes_gap(design, start, end, share=0.5):
    """That a design gets more than this share of the way from `start` to `end`.

    This is the paired difference between the design and a random choice of the other two.
    """

    def influence(of, pf):
        null, target = of[pf].null["rule"], of[pf].target["rule"]
        return Influence.of(SampledRoc.of(of[pf].rules["rule"], null, target), null, target, pf)

    def finding(pf):
        ends = zip(influence(start, pf), influence(end, pf), strict=True)
        mixture = Influence(*((1 - share) * first + share * last for first, last in ends))
        ours, first, last = as_text(*(detection(each, pf).value for each in (design, start, end)))
        margin = paired_difference(influence(design, pf), mixture)
        return Finding(margin, f"{ours}, where the gap runs from {first} to {last}")

    return {pf: finding(pf) for pf in design}
