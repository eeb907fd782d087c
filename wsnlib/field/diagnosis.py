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

Each test gives a clause that says what it found, or "" unless that is both beyond chance and big
enough to matter.
"""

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

Faults = dict[str, str]  # what was found, under "drift", "slight drift", "together" and "memory"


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
        scores, steady = _scores(levels, heard)
        squares = steady**2
        memory = np.vecdot(steady[:, 1:], steady[:, :-1]) / (squares.sum(axis=1) + TINY)
        together = _together(steady[:-1], squares[:-1], memory[:-1].mean(), names)
        findings["together"] = together or findings["together"]
        findings |= _drift(scores, steady, memory, ones, heard, names)
        findings["memory"] = _memory(steady, squares, memory, names)
    return {kind: finding for kind, finding in findings.items() if finding}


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
    """`flags.sum(axis=-1)` for booleans, but several times faster."""
    return np.bitwise_count(np.packbits(flags, axis=-1)).sum(axis=-1, dtype=int)


def _in_quarters(rows: Array) -> Array:
    """(K, 4, n / 4), which may leave out the last three snapshots."""
    return rows[:, : rows.shape[1] // QUARTERS * QUARTERS].reshape(len(rows), QUARTERS, -1)


def _scores(levels: Array, heard: Array) -> tuple[Array, Array]:
    """The scores, and the *steady* scores, from which each quarter's own mean is taken away.

    Drift would pass for memory and for a common cause too, so those are sought in the steady ones.
    Both have a last row for the sum of all sensors, which shows what is faint in each.
    """
    levels = _in_quarters(levels)
    heard = _in_quarters(heard)
    sums = levels.sum(axis=2)  # (K, 4)
    reports = count_in_rows(heard)
    overall = sums.sum(axis=1, keepdims=True) / reports.sum(axis=1, keepdims=True).clip(min=1)
    by_quarter = sums / reports.clip(min=1)

    both = np.empty((2, len(levels) + 1, *levels.shape[1:]), np.float32)
    for rows, means in zip(both, [overall, by_quarter], strict=True):
        np.subtract(levels, means[:, :, None].astype(np.float32), out=rows[:-1])
    both[:, :-1][:, ~heard] = 0
    both = both.reshape(2, len(levels) + 1, -1)
    both[:, :-1] /= _spread(both[0, :-1])
    both[:, -1] = both[:, :-1].sum(axis=1)
    both[:, -1] /= _spread(both[0, -1])
    return both[0], both[1]


def _spread(centred: Array) -> Array:
    return np.sqrt(np.vecdot(centred, centred) / centred.shape[-1] + TINY)[..., None]


def _critical_z(tests: int) -> float:
    """What the largest of so many standard normal values seldom exceeds (Bonferroni's bound)."""
    return float(-ndtri(CHANCE / tests))


def _is_positive(products: Array, share: Array | float = 1) -> bool:
    """Whether products (n,) have a mean above 0, if this `share` of them count as independent."""
    z = products.sum() * np.sqrt(share / (products @ products + TINY))
    return bool(z > _critical_z(1))


def _independent_share(correlation: Array) -> Array:
    """The effective sample size per snapshot, if successive ones have this correlation."""
    positive = np.clip(correlation, 0, 1)
    return (1 - positive) / (1 + positive)


def _drift(
    scores: Array, steady: Array, memory: Array, ones: Array, heard: Array, names: Sequence[str]
) -> Faults:
    snapshots = scores.shape[1]
    in_quarter = np.eye(QUARTERS, dtype=np.float32).repeat(snapshots // QUARTERS, axis=1)
    time = np.linspace(-1, 1, snapshots, dtype=np.float32)
    markers = np.vstack([time, in_quarter - 1 / QUARTERS])
    markers /= _spread(markers)

    sums = np.abs(scores @ markers.T)  # (K + 1, markers)
    shifts = sums / snapshots  # correlations with the markers
    z = sums / np.sqrt(scores**2 @ markers.T**2 + TINY)
    critical = _critical_z(2 * z.size)  # twice, since a level may rise or fall
    share = _independent_share(memory)  # memory alone moves a mean too
    shifts[z * np.sqrt(share[:, None]) <= critical] = 0
    if shifts.max() <= SLIGHT:
        return {}

    # Memory can last longer than successive snapshots suggest. So a drift is called strong only if
    # it also stands out from the scatter between short stretches of the recording.
    batches = np.array_split(steady, min(BATCHES, snapshots), axis=1)
    scatter = sum(batch.sum(axis=1) ** 2 for batch in batches)
    share = np.vecdot(steady, steady) * (1 - QUARTERS / len(batches)) / (scatter + TINY)
    is_strong = ((shifts > STRONG_DRIFT) & (z * np.sqrt(share[:, None]) > critical)).any()

    worst = int(shifts.max(axis=1).argmax())
    who = "the sensors"
    if worst < len(names):
        who = f"sensor {names[worst]!r}"
        ones, heard = ones[[worst]], heard[[worst]]
    fired = _in_quarters(ones).sum(axis=(0, 2)) / np.maximum(_in_quarters(heard).sum((0, 2)), 1)
    rates = ", ".join(f"{rate:.1%}" for rate in fired)
    kind = "drift" if is_strong else "slight drift"
    return {kind: f"it drifts (in its four quarters, {who} fired at the rates {rates})"}


def _memory(steady: Array, squares: Array, correlations: Array, names: Sequence[str]) -> str:
    sums = correlations * squares.sum(axis=1)
    z = sums / np.sqrt(np.vecdot(squares[:, 1:], squares[:, :-1]) + TINY)
    one_remembers = ((z > _critical_z(len(z))) & (correlations > SLIGHT)).any()

    of_sensors = correlations[:-1]
    products = np.einsum("kn,kn->n", steady[:-1, 1:], steady[:-1, :-1])
    if not (one_remembers or (of_sensors.mean() > SLIGHT and _is_positive(products))):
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

    # All pairs at once: in a snapshot, (Σ s)² - Σ s² is the sum of the products of two sensors.
    products = steady.sum(axis=0) ** 2 - squares.sum(axis=0)
    all_agree = products.sum() > SLIGHT_EXCESS * squares.sum() and _is_positive(products, share)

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
