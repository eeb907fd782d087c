"""Numbers that may not be readings: codes, running totals, and stuck or saturated sensors.

Only the user can know what a number means, so such values are refused, with the key that settles
the doubt. The tests are strict enough that chance, ties and real events do not set them off.
Arrays here have a row for each sensor, (K, n), and NaN for no reading.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import bdtrc, betaln

from ..base.checks import InputError
from ..model import Array
from .diagnosis import count_in_rows
from .notes import some_of

# Codes. Loggers write a full register or a row of nines, with the decimal point anywhere.
_REGISTERS = [2**width - less for width in (7, 8, 10, 12, 15, 16, 24, 31, 32) for less in (0, 1)]
_NINES = [10**digits - 1 for digits in range(2, 13)] + [6999, 7999]
_SHIFTED = [digits / 10**places for digits in _REGISTERS + _NINES for places in range(4)]
USUAL_CODES = np.unique([code for code in _SHIFTED if code >= 99 or code in (12.7, 25.5, 65.535)])
HUGE = 1e30  # fill values such as 9.97e36 and 3.4e38 lie beyond any measurement
EXTREMES = 3  # how many of a sensor's lowest and highest values are looked at
RECURRENCES = 5  # so many equal readings, far from all others, are no coincidence
FAR = 10  # times the spread of the other readings; a single usual code this far out is suspect
STEPS_OF_SPREAD = 10  # coarse readings are taken to spread over at least this many steps

# Saturation
LEVELS_BELOW = 5  # the highest value is compared with so many next below it
FEWEST_LEVELS = 4  # a coarse, steady sensor may have its commonest value at the top of fewer
PILE_CHANCE = 1e-4  # if the values were equally likely; a tail that thins out gives far less

# Stuck sensors
SHORTEST_RUN = 8
RESTING = 1 / 3  # a sensor that repeats its commonest value more often than this rests on it
RUN_CHANCE = 1e-9  # far below what is needed, since the chance of a repeat is only estimated

# Running totals
FEWEST_CHANGES = 15
SHARE_OF_RESETS = 0.1

# Bits in place of readings
BITS_CHANCE = 1e-6  # that later readings are all 0 or 1, if they are like the baseline's
EXPECTED_TWOS = 7  # rare counts with no 2 where so many are due have a chance of 1 in 1000

QUANTILES = np.linspace(0, 1, 21)  # of a sensor's quiet readings, to judge later ones by

_TO_KEEP = "If they are real readings, set `keep_suspect_values: true`"
_TO_DROP = "If such a value stands for no reading, list it under the key `missing`"


class Habit(NamedTuple):
    """A summary of what is usual for one sensor, by which its later readings are judged."""

    levels: tuple[float, ...]  # the QUANTILES of its quiet readings
    commonest: float
    repeats_commonest: float  # the chance that the commonest value is followed by itself
    repeats_other: float  # the same for any other value
    readings: int = 0
    beyond_bits: int = 0  # how many of them are neither 0 nor 1


class Readings:
    """The readings (K, n) of sensors that each have at least one, in time and in rising order."""

    def __init__(self, values: Array, rising: Array, names: Sequence[str]) -> None:
        self.values = values
        self.rising = rising  # each row sorted, so NaN comes last
        self.names = names
        heard = ~np.isnan(values)
        self.count = count_in_rows(heard)
        self.series = values  # each row in the order of time, with its gaps moved to the end
        if not heard.all():
            self.series = np.full(values.shape, np.nan)
            self.series[~np.isnan(rising)] = values[heard]
        self.repeats = self.series[:, 1:] == self.series[:, :-1]
        self.repeated = count_in_rows(self.repeats)

    def quantiles(self, shares: Array) -> Array:
        """The readings at these shares of each sensor's ranks, (K, shares)."""
        ranks = np.round(np.outer(self.count - 1, shares)).astype(int)
        return np.take_along_axis(self.rising, ranks, axis=1)

    def repeats_of(self, value: Array) -> tuple[Array, Array]:
        """How often each sensor's `value` (K,) is followed by itself, and by anything."""
        is_value = self.series[:, :-1] == value[:, None]
        return count_in_rows(is_value & self.repeats), count_in_rows(is_value)

    def beyond_bits(self) -> Array:
        """How many of each sensor's readings are neither 0 nor 1."""
        return self.count - count_in_rows((self.values == 0) | (self.values == 1))


def habits_of(quiet: Readings) -> list[Habit]:
    """Each sensor's habit in a baseline."""
    levels = quiet.quantiles(QUANTILES)
    # The median stands for the commonest value, unless a quarter of the readings are the lowest.
    rests_on_floor = levels[:, 0] == levels[:, len(QUANTILES) // 4]
    commonest = np.where(rests_on_floor, levels[:, 0], levels[:, len(QUANTILES) // 2])
    repeated, followed = quiet.repeats_of(commonest)
    columns = [
        commonest,
        _chance(repeated, followed),
        _chance(quiet.repeated - repeated, quiet.count - 1 - followed),
        quiet.count,
        quiet.beyond_bits(),
    ]
    rows = zip(map(tuple, levels.tolist()), *(column.tolist() for column in columns), strict=True)
    return [Habit(*row) for row in rows]


def _chance(successes: Array, trials: Array) -> Array:
    """An estimate that is never 0 or 1, by Laplace's rule."""
    return (successes + 1) / (np.maximum(trials, successes) + 2)


def check_baseline(quiet: Readings, thresholds: Array, keep: bool) -> None:
    """Refuse a baseline's suspect values. To `keep` them leaves only what can never alarm."""
    levels = _Levels(quiet.rising)
    if not keep:
        _refuse_bits_as_baseline(quiet, thresholds)
        _refuse_totals(quiet, _is_monotone(quiet))
        _refuse_codes(quiet, _codes(levels))
    _refuse_saturation(quiet, levels, thresholds, keep)
    if not keep:
        _refuse_runs(quiet, _stuck_in_baseline(quiet))


def check_later(later: Readings, thresholds: Array, habits: Sequence[Habit], keep: bool) -> None:
    """The same for later readings, which are judged by the sensors' habits in the baseline."""
    _refuse_bits_as_readings(later, habits)
    _refuse_saturation(later, _Levels(later.rising), thresholds, keep)
    if keep:
        return
    usual = np.array([np.resize(habit.levels, len(QUANTILES)) for habit in habits])
    low = usual.min(axis=1)
    high = usual.max(axis=1)
    _refuse_totals(later, _is_monotone(later) & _steps_by_readings(later, low, high))

    codes = _codes(_Levels(np.sort(np.hstack([later.values, usual]))))
    codes = [code for code in codes if not low[code.sensor] <= code.value <= high[code.sensor]]
    runs = _stuck_later(later, habits, high)
    if codes or runs:
        events = _Events(later, low, high, codes + runs)
        _refuse_codes(later, [code for code in codes if not events.explain(code)])
        _refuse_runs(later, [run for run in runs if not events.explain(run)])


class _Suspect(NamedTuple):
    sensor: int
    value: float
    snapshots: int  # how many hold that value


def _suspects(chosen: np.ndarray, values: Array, snapshots: Array) -> list[_Suspect]:
    """The `chosen` entries of arrays that have a row, or one entry, for each sensor."""
    sensors = np.nonzero(chosen)[0]
    rows = zip(sensors.tolist(), values[chosen].tolist(), snapshots[chosen].tolist(), strict=True)
    return [_Suspect(*row) for row in dict.fromkeys(rows)]


def _listed(readings: Readings, suspects: list[_Suspect], where: str) -> str:
    """A few of the suspects in words, with as many different values as possible."""
    firsts = {suspect.value: suspect for suspect in reversed(suspects)}
    findings = []
    for sensor, value, count in dict.fromkeys([*sorted(firsts.values()), *suspects]):
        times = "once" if count == 1 else f"in {count} {where}"
        findings.append(f"sensor {readings.names[sensor]!r} reads {value:.12g} {times}")
    return some_of(findings)


class _Levels:
    """Each sensor's distinct values, which are numbered from 0 at the lowest to its `last`."""

    def __init__(self, rising: Array) -> None:
        is_new = rising > -np.inf  # no power at all, in decibels, is neither a code nor a level
        is_new[:, 0] |= ~is_new.any(axis=1)
        is_new[:, 1:] &= rising[:, 1:] != rising[:, :-1]
        self._rising = rising
        self._starts = np.flatnonzero(is_new)  # where each level begins, in the flattened array
        row_starts = np.arange(len(rising) + 1) * rising.shape[1]
        firsts = np.searchsorted(self._starts, row_starts)[:, None]
        self._first = firsts[:-1]
        self._ends = (row_starts[1:] - count_in_rows(np.isnan(rising)))[:, None]
        self.last = np.diff(firsts, axis=0) - 1  # (K, 1)

    def _start(self, level: Array) -> Array:
        return self._starts[self._first + np.minimum(np.maximum(level, 0), self.last)]

    def value(self, level: Array) -> Array:
        """The values of these levels, which are (K, m). Infinity is taken as a huge number."""
        return np.minimum(self._rising.ravel()[self._start(level)], 1e300)

    def count(self, level: Array) -> Array:
        """How many readings have each of these levels."""
        return np.where(level < self.last, self._start(level + 1), self._ends) - self._start(level)

    def finest_step(self) -> Array:
        """The least difference between two levels of each sensor, (K, 1)."""
        with np.errstate(invalid="ignore"):
            steps = np.diff(self._rising)
        return np.where(steps > 0, steps, np.inf).min(axis=1, keepdims=True, initial=np.inf)


# Codes


def _codes(levels: _Levels) -> list[_Suspect]:
    """The extreme values that stand alone, and that recur or are usual codes.

    ::

        -91, -88, 127, -95, 127     127 is a code
        102, 97, 5310, 4876, 5122   a strong target: far out, but never the same twice
    """
    inward = np.minimum(np.arange(EXTREMES), levels.last)
    extremes = np.hstack([inward, levels.last - inward])
    values = levels.value(extremes)
    counts = levels.count(extremes)
    is_usual = np.isin(np.abs(values), USUAL_CODES) | (values == -1) | (np.abs(values) >= HUGE)
    is_candidate = (is_usual | (counts >= RECURRENCES)) & (values > -np.inf)

    with np.errstate(invalid="ignore"):
        below = np.where(extremes > 0, values - levels.value(extremes - 1), np.inf)
        above = np.where(extremes < levels.last, levels.value(extremes + 1) - values, np.inf)
        # A tenth of the levels at each end is left out of the spread, since codes lie there.
        left_out = np.ceil(levels.last / 10).astype(int)
        low = levels.value(left_out)
        high = levels.value(levels.last - left_out)
        gaps = np.minimum(below, above)
        is_candidate &= gaps > high - low
        if not is_candidate.any():  # the usual case, which needs no search for the finest step
            return []
        spread = np.maximum(high - low, STEPS_OF_SPREAD * levels.finest_step())

    # The tail of a skewed distribution can land anywhere, once.
    has_other_sign = ((values < 0) & (low >= 0)) | ((values > 0) & (high < 0))
    least_gap = np.where((counts > 1) | has_other_sign, spread, FAR * spread)
    return _suspects(is_candidate & (gaps > least_gap), values, counts)


def _refuse_codes(readings: Readings, codes: list[_Suspect]) -> None:
    if codes:
        raise InputError(
            f"{_listed(readings, codes, 'snapshots')}. That is far from all other readings, so it "
            f"may be a code. {_TO_DROP}. {_TO_KEEP}"
        )


class _Events:
    """The snapshots in or beside which some reading, not itself suspect, is far above the usual.

    A real event may drive a sensor to the top of its range, where it repeats one value. Unlike a
    code or a fault, it also shows in the readings just before and after, or in other sensors.
    """

    def __init__(self, later: Readings, low: Array, high: Array, suspects: list[_Suspect]) -> None:
        self._values = later.values
        self._high = high
        is_loud = later.values > (high + (high - low) / 2)[:, None]
        is_loud &= ~np.isin(later.values, [suspect.value for suspect in suspects])
        self._near = np.convolve(is_loud.any(axis=0), [1, 1, 1])[1:-1] > 0

    def explain(self, suspect: _Suspect) -> bool:
        """Whether the value is high, and every stretch of it begins and ends within an event."""
        heard = np.flatnonzero(~np.isnan(self._values[suspect.sensor]))
        is_value = np.pad(self._values[suspect.sensor, heard] == suspect.value, 1)
        is_end = is_value[1:-1] & ~(is_value[:-2] & is_value[2:])
        is_high = self._high[suspect.sensor] < suspect.value < HUGE
        return bool(is_high and self._near[heard[is_end]].all())


# Saturation


def _refuse_saturation(readings: Readings, levels: _Levels, thresholds: Array, keep: bool) -> None:
    """Refuse sensors that cannot fire, because their readings pile up where a tail should thin.

    ::

        value   103 104 105 106 107 108
        count     4   3   5   3   2  24
    """
    highest = levels.value(levels.last)[:, 0]
    pile = levels.count(levels.last)[:, 0]
    lower = levels.last - 1 - np.arange(LEVELS_BELOW)
    below = np.where(lower >= 0, levels.count(lower), 0)
    compared = 1 + (lower >= 0).sum(axis=1)
    # The chance of so large a share if all these values were equally likely.
    chance = bdtrc(pile - 1, pile + below.sum(axis=1), 1 / compared)
    is_saturated = (highest <= thresholds) & (compared >= FEWEST_LEVELS)
    is_saturated &= (pile > below.max(axis=1)) & (chance < PILE_CHANCE)
    if not is_saturated.any() or (keep and not is_saturated.all()):
        return
    findings = _listed(readings, _suspects(is_saturated, highest, pile), "snapshots")
    if is_saturated.all():
        outcome = "No snapshot could raise an alarm"
    else:
        outcome = "To go on with the other sensors, set `keep_suspect_values: true`"
    raise InputError(
        f"{findings}, and never more. Such a sensor seems to be saturated below its threshold, so "
        f"it can never fire. Lower its gain, or raise local_pf. {_TO_DROP}. {outcome}"
    )


# Stuck sensors


def _longest_runs(readings: Readings) -> tuple[Array, Array]:
    """The value and the length of each sensor's longest stretch of equal readings."""
    sensors, snapshots = readings.series.shape
    padded = np.zeros((sensors, snapshots), bool)  # the first column keeps a run within its sensor
    padded[:, 1:] = readings.repeats
    repeats = padded.ravel()
    completes_a_run = repeats.copy()  # whether each reading is the last of SHORTEST_RUN equal ones
    for earlier in range(1, SHORTEST_RUN - 1):
        completes_a_run[earlier:] &= repeats[:-earlier]
    edges = np.flatnonzero(np.diff(completes_a_run, append=False))
    starts = edges[::2]
    lengths = edges[1::2] - starts + SHORTEST_RUN - 1
    sensor_of_run = starts // snapshots
    longest = np.zeros(sensors, int)
    np.maximum.at(longest, sensor_of_run, lengths)
    is_longest = lengths == longest[sensor_of_run]
    values = np.full(sensors, np.nan)
    values[sensor_of_run[is_longest]] = readings.series.ravel()[starts[is_longest]]
    return values, longest


def _unlikely_runs(
    readings: Readings, values: Array, lengths: Array, chance_of_repeat: Array
) -> list[_Suspect]:
    """The runs that are too long for their sensor's habit of repeating itself.

    ::

        94, 100, 121, 121, 121, 121, 121, 121, 121, 121, 109    stuck
        0, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 2, 0, 0, 0, 1       a counter that seldom counts
    """
    expected = readings.count * chance_of_repeat ** np.maximum(lengths - 1, 0)
    return _suspects(expected < RUN_CHANCE, values, lengths)


def _stuck_in_baseline(quiet: Readings) -> list[_Suspect]:
    """In a baseline, the habit is that of the readings outside the run."""
    values, lengths = _longest_runs(quiet)
    if not lengths.any():
        return []
    repeated, followed = quiet.repeats_of(values)
    of_others = _chance(quiet.repeated - repeated, quiet.count - 1 - followed)
    # A value may repeat more often than the others do, if its other occurrences show that.
    of_value = (repeated - (lengths - 1)) / np.maximum(followed - lengths + 1, 1)
    # A counter that seldom counts may have its few counts close together, which shows no habit.
    others = quiet.count - followed
    by_chance = (others < followed) & ((1 - lengths / quiet.count) ** others > RUN_CHANCE)
    chance = np.where(by_chance, 1, np.maximum(of_others, of_value))
    return _unlikely_runs(quiet, values, lengths, chance)


def _stuck_later(later: Readings, habits: Sequence[Habit], high: Array) -> list[_Suspect]:
    values, lengths = _longest_runs(later)
    if not lengths.any():
        return []
    is_commonest = values == [habit.commonest for habit in habits]
    chance = np.where(
        is_commonest,
        [habit.repeats_commonest for habit in habits],
        [habit.repeats_other for habit in habits],
    )
    # Where long runs are natural, the recording's own other runs show how long they get. That is
    # so at a value on which the sensor mostly rests, and under a signal steadier than the noise.
    repeated, followed = later.repeats_of(values)
    is_resting = is_commonest & (chance > RESTING)
    is_steady_signal = (values > high) & (followed > lengths)
    own_chance = np.where(is_resting | is_steady_signal, _chance(repeated, followed), 0)
    return _unlikely_runs(later, values, lengths, np.maximum(chance, own_chance))


def _refuse_runs(readings: Readings, runs: list[_Suspect]) -> None:
    if runs:
        raise InputError(
            f"{_listed(readings, runs, 'successive snapshots')}. Such a sensor seems to be stuck, "
            "so delete those entries, or list the value under the key `missing`. " + _TO_KEEP
        )


# Running totals


def _is_monotone(readings: Readings) -> np.ndarray:
    """Whether each sensor's values rise, apart from a rare reset: 83, 190, 296, 392, 5, 111.

    In a table that has the newest row first, they fall instead.
    """
    falls = count_in_rows(readings.series[:, 1:] < readings.series[:, :-1])
    changes = readings.count - 1 - readings.repeated
    return (changes >= FEWEST_CHANGES) & (
        np.minimum(falls, changes - falls) <= SHARE_OF_RESETS * changes
    )


def _steps_by_readings(later: Readings, low: Array, high: Array) -> np.ndarray:
    """Whether most steps are the size of a quiet reading. Those of a growing signal are not."""
    with np.errstate(invalid="ignore"):
        steps = np.abs(np.diff(later.series))
    like_readings = (steps >= low[:, None]) & (steps <= high[:, None])
    return (low >= 0) & (2 * like_readings.sum(axis=1) > later.count)


def _refuse_totals(readings: Readings, is_total: np.ndarray) -> None:
    if is_total.any():
        names = [repr(readings.names[sensor]) for sensor in np.flatnonzero(is_total).tolist()]
        raise InputError(
            f"the readings of {some_of(names)} keep rising or falling. That looks like a running "
            "total or a steady drift, and no threshold suits either. If these are totals, export "
            f"the difference between each and the one before. {_TO_KEEP}"
        )


# Bits in place of readings


def _refuse_bits_as_baseline(quiet: Readings, thresholds: Array) -> None:
    """Rare counts may be all 0 and 1 too. They pass if a 1 can fire and no 2 was to be expected."""
    never_fires = thresholds >= 1
    if not never_fires.any() or quiet.beyond_bits().any():
        return
    ones = np.nansum(quiet.values, axis=1)
    if never_fires.all() or (ones**2 / quiet.count).sum() / 2 > EXPECTED_TWOS:
        raise InputError(
            "it holds only zeros and ones, and a bit never exceeds a threshold of 1. If these are "
            f"bits, name them as `quiet_reports` (`quiet` in Python), not as a baseline. {_TO_KEEP}"
        )


def _refuse_bits_as_readings(later: Readings, habits: Sequence[Habit]) -> None:
    """Of a sensor's n + m readings, all j beyond 0 and 1 seldom fall among the first n."""
    if later.beyond_bits().any():
        return
    n = np.array([habit.readings for habit in habits])
    j = np.array([habit.beyond_bits for habit in habits])
    log_chance = betaln(n - j + 1 + later.count, j + 1) - betaln(n - j + 1, j + 1)
    if log_chance[j > 0].sum() < np.log(BITS_CHANCE):
        raise InputError(
            "it holds only zeros and ones, unlike the baseline. If these are bits, no threshold "
            "applies to them: give the readings instead, or leave out the key `baseline`"
        )
