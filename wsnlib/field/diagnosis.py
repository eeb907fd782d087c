"""Tests of whether a quiet recording is steady, and independent between sensors and over time.

Arrays here have a row for each sensor, (K, n). A sensor's *scores* are its readings, with the
extremes clipped, scaled to mean 0 and variance 1. Three tests add up products that have mean 0 if
the model holds:

    drift       a score times the time, or times a marker for one quarter of the recording
    together    the scores of two sensors in the same snapshot
    memory      the scores of one sensor in two successive snapshots (autocorrelation)

Such a sum, divided by the root of the sum of the squared products, is about standard normal. It
takes its scale from the products themselves, so ties, gaps and heavy tails do not upset it. For the
same reason it overlooks a few rare bursts of ones, which a fourth test seeks by counting.

A fault is reported if it is beyond chance and big enough to matter.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.special import bdtrc, ndtri

from ..model import Array

CHANCE = 5e-4  # at most, that one family of tests finds a fault in a sound recording
QUARTERS = 4
BATCHES = 32  # stretches of a recording, whose means show how much its levels wander
FEWEST_SNAPSHOTS = 16  # for the tests that rest on the normal distribution
MOST_PAIRED = 128  # sensors; beyond these, pairs are tested only through the sum of all
SLIGHT = 0.05  # a correlation below this is harmless, however long the recording
SLIGHT_EXCESS = 0.1  # so is a sum whose variance is too large by less than this share
STRONG_DRIFT = 0.1  # a correlation with time beyond this means that no calibration will last
TINY = 1e-12  # keeps 0 / 0 away

# The keys are "drift", "slight drift", "together" and "memory". Each value is a clause that says
# what was found. A sound recording has no entry.
Faults = dict[str, str]


def faults(levels: Array, ones: Array, heard: Array, names: Sequence[str]) -> Faults:
    """Test a recording. All three arrays are (K, n).

    `heard` marks the reports, and `ones` those that are 1. `levels` are the clipped readings, or
    the bits themselves, with 0 for a gap.
    """
    working = heard.any(axis=1)
    if not working.all():
        levels, ones, heard = levels[working], ones[working], heard[working]
        names = [names[sensor] for sensor in np.flatnonzero(working).tolist()]
    findings = {"together": _bursts(ones, heard)}
    if levels.shape[1] >= FEWEST_SNAPSHOTS:
        scores = _standardised(_centred(levels, heard))
        # Drift would pass for memory and for a common cause too, so those are tested without it.
        quarters = zip(_quarters(scores), _quarters(heard), strict=True)
        steady = _with_sum(np.hstack([_centred(*quarter) for quarter in quarters]))
        squares = steady**2
        correlations = _dot(steady[:, 1:], steady[:, :-1]) / (squares.sum(axis=1) + TINY)

        findings |= _drift(_with_sum(scores), steady, correlations, ones, heard, names)
        findings["memory"] = _memory(steady, squares, correlations, names)
        together = _together(steady[:-1], squares[:-1], correlations[:-1].mean(), names)
        findings["together"] = together or findings["together"]
    return {kind: finding for kind, finding in findings.items() if finding}


def fire_too_often(ones: Array, reports: Array, rates: Array) -> np.ndarray:
    """Which sensors sent more `ones` in their `reports` than their `rates` explain. All are (K,).

    If the excess shows only in the total of several sensors, it is laid on all that share in it.
    """
    too_often = bdtrc(ones - 1, reports, rates) < CHANCE / len(rates)
    others = ~too_often
    total = reports[others].sum()
    expected = (reports * rates)[others].sum()
    if total and bdtrc(ones[others].sum() - 1, total, expected / total) < CHANCE:
        return ones > reports * rates
    return too_often


def correlation_time(series: Array) -> float:
    """The integrated autocorrelation time: how many snapshots are worth one independent one.

    It is 1 plus twice the sum of the autocorrelations, up to the first that is not positive.
    """
    spectrum = np.fft.rfft(series - series.mean(), 2 * len(series))
    covariances = np.fft.irfft(np.abs(spectrum) ** 2)[: len(series)]
    correlations = covariances[1:] / (covariances[0] + TINY)
    is_initial = np.logical_and.accumulate(correlations > 0)
    return float(1 + 2 * correlations[is_initial].sum())


def count_in_rows(flags: np.ndarray) -> Array:
    """`flags.sum(axis=1)` for booleans, but several times faster."""
    return np.bitwise_count(np.packbits(flags, axis=1)).sum(axis=1, dtype=int)


def _dot(first: Array, second: Array) -> Array:
    """The sum of the products in each row."""
    return np.einsum("kn,kn->k", first, second)


def _quarters(values: Array) -> list[Array]:
    return np.array_split(values, QUARTERS, axis=-1)


def _centred(values: Array, heard: Array) -> Array:
    """The values minus each sensor's mean. A gap stays 0."""
    means = values.sum(axis=1) / np.maximum(count_in_rows(heard), 1)
    return (values - means[:, None].astype(values.dtype)) * heard


def _standardised(centred: Array) -> Array:
    variances = _dot(centred, centred) / centred.shape[1]
    return centred / np.sqrt(variances + TINY)[:, None]


def _with_sum(scores: Array) -> Array:
    """A last row for the network as a whole, which shows what is faint in each sensor."""
    return np.vstack([scores, _standardised(scores.sum(axis=0, keepdims=True))])


def _critical_z(tests: int) -> float:
    """What the largest of so many standard normal values seldom exceeds (Bonferroni's bound)."""
    return float(-ndtri(CHANCE / tests))


def _independent_share(correlation: Array) -> Array:
    """The effective sample size per snapshot, if successive ones have this correlation."""
    positive = np.clip(correlation, 0, 1)
    return (1 - positive) / (1 + positive)


def _drift(
    scores: Array,
    steady: Array,
    correlations: Array,
    ones: Array,
    heard: Array,
    names: Sequence[str],
) -> Faults:
    snapshots = scores.shape[1]
    time = np.arange(snapshots)
    in_quarter = QUARTERS * time // snapshots == np.arange(QUARTERS)[:, None]
    markers = np.vstack([time, in_quarter]).astype(scores.dtype)
    markers = _standardised(markers - markers.mean(axis=1, keepdims=True))

    sums = np.abs(scores @ markers.T)  # (K + 1, markers)
    shifts = sums / snapshots  # correlations with the markers
    z = sums / np.sqrt(scores**2 @ markers.T**2 + TINY)
    critical = _critical_z(2 * z.size)  # twice, since a level may rise or fall
    share = _independent_share(correlations)[:, None]  # memory alone moves a mean too
    shifts[z * np.sqrt(share) <= critical] = 0
    if shifts.max() <= SLIGHT:
        return {}

    # Memory can last longer than successive snapshots suggest. So a drift is called strong only if
    # it also stands out from the scatter between short stretches of the recording.
    batches = np.array_split(steady, min(BATCHES, snapshots), axis=1)
    scatter = sum(batch.sum(axis=1, keepdims=True) ** 2 for batch in batches)
    batch_share = _dot(steady, steady)[:, None] * (1 - QUARTERS / len(batches)) / (scatter + TINY)
    is_strong = ((shifts > STRONG_DRIFT) & (z * np.sqrt(batch_share) > critical)).any()

    worst = int(shifts.max(axis=1).argmax())
    who = "the sensors"
    if worst < len(names):
        who = f"sensor {names[worst]!r}"
        ones, heard = ones[worst], heard[worst]
    rates = ", ".join(
        f"{fired.sum() / max(reported.sum(), 1):.1%}"
        for fired, reported in zip(_quarters(ones), _quarters(heard), strict=True)
    )
    kind = "drift" if is_strong else "slight drift"
    return {kind: f"it drifts (in its four quarters, {who} fired at the rates {rates})"}


def _memory(steady: Array, squares: Array, correlations: Array, names: Sequence[str]) -> str:
    """The finding, or "" if there is none, as in `_together` and `_bursts`."""
    sums = correlations * squares.sum(axis=1)
    z = sums / np.sqrt(_dot(squares[:, 1:], squares[:, :-1]) + TINY)
    one_remembers = ((z > _critical_z(len(z))) & (correlations > SLIGHT)).any()

    of_sensors = correlations[:-1]
    products = np.einsum("kn,kn->n", steady[:-1, 1:], steady[:-1, :-1])
    overall_z = products.sum() / np.sqrt(products @ products + TINY)
    all_remember = overall_z > _critical_z(1) and of_sensors.mean() > SLIGHT

    if not (one_remembers or all_remember):
        return ""
    worst = int(of_sensors.argmax())
    return (
        "its readings are correlated over time (between successive snapshots, by "
        f"{of_sensors.mean():.2f} on average and {of_sensors[worst]:.2f} for {names[worst]!r})"
    )


def _together(steady: Array, squares: Array, memory: Array, names: Sequence[str]) -> str:
    if len(names) < 2:
        return ""
    share = _independent_share(memory**2)  # two series with memory agree by chance more often

    # All pairs at once: (Σ s)² = Σ s² + twice the sum of the products of two sensors.
    sum_of_squares = squares.sum(axis=0).astype(float)
    sum_of_products = (steady.sum(axis=0) ** 2 - sum_of_squares).sum() / 2
    fourth_powers = _dot(squares, squares).sum()
    sum_of_squared_products = max(sum_of_squares @ sum_of_squares - fourth_powers, 0) / 2
    overall_z = sum_of_products * np.sqrt(share / (sum_of_squared_products + TINY))
    excess = 2 * sum_of_products / (sum_of_squares.sum() + TINY)
    # This one sum is skewed like a chi-square, so it is held to the standard of a hundred tests.
    all_agree = overall_z > _critical_z(100) and excess > SLIGHT_EXCESS

    # Each pair alone.
    sums = steady[:MOST_PAIRED] @ steady[:MOST_PAIRED].T
    z = sums * np.sqrt(share / (squares[:MOST_PAIRED] @ squares[:MOST_PAIRED].T + TINY))
    lengths = np.sqrt(np.diag(sums) + TINY)
    correlations = sums / np.outer(lengths, lengths)
    np.fill_diagonal(correlations, -1)
    pairs = len(sums) * (len(sums) - 1) // 2
    two_agree = ((z > _critical_z(pairs)) & (correlations > 2 * SLIGHT)).any()

    if not (all_agree or two_agree):
        return ""
    first, second = np.unravel_index(correlations.argmax(), correlations.shape)
    return (
        f"its sensors fire together ({names[first]!r} and {names[second]!r} have a correlation "
        f"of {correlations[first, second]:.2f})"
    )


def _bursts(ones: Array, heard: Array) -> str:
    """Whether snapshots with many ones are commoner than independent sensors would make them.

    Gaps and unequal rates only thin the tail of the number of ones, so the binomial bounds it.
    """
    sensors, snapshots = ones.shape
    rate = np.mean(count_in_rows(ones) / count_in_rows(heard))
    counts, frequency = np.unique(ones.sum(axis=0, dtype=np.int32), return_counts=True)
    seen = np.cumsum(frequency[::-1])[::-1]  # snapshots with at least each count
    chance_of_count = bdtrc(counts - 1, sensors, rate)
    chance = bdtrc(seen - 1, snapshots, chance_of_count)
    chance[counts <= sensors * rate + 1] = 1  # the bound holds only in the tail
    worst = chance.argmin()
    if chance[worst] >= CHANCE / len(counts):
        return ""
    return (
        f"its sensors fire together ({counts[worst]} or more did so in {seen[worst]} of its "
        "snapshots)"
    )
