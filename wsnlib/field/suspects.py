"""Numbers that may not be readings: codes, running totals, bits, and stuck or saturated sensors.

Only the user can know what a number means, so such values are refused, with the key that settles
the doubt. The tests are strict enough that chance, ties and real events do not set them off. Each
test gives its complaint, or "" if it has none.

Arrays here have a row for each sensor, and NaN for no reading. The readings 7 7 3 7 have two
*levels*, 3 and 7. Their longest *run* is 7 7, and its value is said to be *held*.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import bdtrc, betaln

from ..model import Array
from .diagnosis import count_in_rows
from .notes import some_of

# Codes. Loggers write -1, a full register or a row of nines, with the decimal point anywhere.
_REGISTERS = [2**width - less for width in (7, 8, 10, 12, 15, 16, 24, 31, 32) for less in (0, 1)]
_NINES = [10**digits - 1 for digits in range(2, 13)] + [6999, 7999]
_SHIFTED = [digits / 10**places for digits in _REGISTERS + _NINES for places in range(4)]
USUAL_CODES = {code for code in _SHIFTED if code >= 99} | {12.7, 25.5, 65.535}
HUGE = 1e30  # fill values such as 9.97e36 and 3.4e38 lie beyond any measurement
RECURRENCES = 5  # so many equal readings, far from all others, are no coincidence
FAR = 10  # times the spread of the other readings; a single usual code this far out is suspect
STEPS_OF_SPREAD = 10  # coarse readings are taken to spread over at least this many steps

# Saturation
TOP_LEVELS = 6  # the highest level is compared with the others among these
FEWEST_LEVELS = 4  # a coarse, steady sensor may have its commonest value at the top of fewer
PILE_CHANCE = 1e-4  # if the levels were equally likely; a tail that thins out gives far less

# Stuck sensors
SHORTEST_RUN = 8
RESTING = 1 / 3  # a sensor that repeats a value more often than this rests on it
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


class Readings:
    """Readings (K, n), with what the tests need to know of each sensor."""

    def __init__(self, values: Array, names: Sequence[str]) -> None:
        self.values = values
        self.names = names
        self.rising = np.sort(values)  # NaN comes last
        heard = ~np.isnan(values)
        self.count = count_in_rows(heard)
        self.series = _packed(values, heard)  # in the order of time, without the gaps
        self.beyond_bits = count_in_rows(heard & (values != 0) & (values != 1))

        # A run begins where `repeats` turns true, and ends where it turns false again.
        repeats = np.zeros(self.series.shape, bool)
        repeats[:, 1:] = self.series[:, 1:] == self.series[:, :-1]
        edges = np.flatnonzero(np.diff(repeats.ravel(), append=False))
        run_from = np.ones(repeats.shape, np.int32)
        run_from.put(edges[::2], edges[1::2] - edges[::2] + 1)
        start = run_from.argmax(axis=1)

        self.repeats = count_in_rows(repeats)  # readings that equal the one before
        self.longest = entries(run_from, start)  # the length of the longest run
        self.held = entries(self.series, start)  # its value
        is_held = self.series == self.held[:, None]
        self.times_held = count_in_rows(is_held)  # readings of that value, in any run
        self.held_again = count_in_rows(is_held & repeats)  # those among them that are repeats

    def quantiles(self, shares: Array) -> Array:
        """The readings at these shares of each sensor's ranks, (shares, K)."""
        return entries(self.rising, np.round(np.outer(shares, self.count - 1)))


def _packed(rows: Array, chosen: np.ndarray) -> Array:
    """The `chosen` entries of each row, followed by NaN."""
    if chosen.all():
        return rows
    counts = count_in_rows(chosen)
    packed = np.full((len(rows), counts.max(initial=1)), np.nan)
    packed[np.arange(packed.shape[1]) < counts[:, None]] = rows[chosen]
    return packed


def entries(rows: Array, places: Array) -> Array:
    """From each of K rows, the entry at its own place. `places` is (K,) or (m, K)."""
    return rows[np.arange(len(rows)), np.maximum(places, 0).astype(int)]


class _Suspect(NamedTuple):
    sensor: int
    value: float
    snapshots: int  # how many hold that value


class Habit:
    """What is usual for each sensor in the baseline. Every array's last axis is the sensor's."""

    def __init__(self, quiet: Readings) -> None:
        self.quantiles = quiet.quantiles(QUANTILES)
        self.count = quiet.count
        self.beyond_bits = quiet.beyond_bits
        self.held = quiet.held  # which is mostly the sensor's commonest value

        # The chance that a reading is followed by the same one, for the held value and for any
        # other. The longest run itself is left out, so that it can be judged by the habit.
        others = quiet.count - quiet.times_held
        self.repeats_other = _chance(quiet.repeats - quiet.held_again, others)
        held_elsewhere = np.maximum(quiet.times_held - quiet.longest, 1)
        repeats_elsewhere = quiet.held_again - (quiet.longest - 1)
        self.repeats_held = np.maximum(repeats_elsewhere / held_elsewhere, self.repeats_other)

        # A counter that seldom counts may have its few counts close together. So a long run of its
        # commonest value is excused if chance could have put all the other readings outside it.
        all_outside = (1 - quiet.longest / np.maximum(quiet.count, 1)) ** others
        self.repeats_held[(others < quiet.times_held) & (all_outside > RUN_CHANCE)] = 1


def _chance(successes: Array, trials: Array) -> Array:
    """An estimate that is never 0 or 1, by Laplace's rule."""
    return (successes + 1) / (trials + 2)


@np.errstate(all="ignore")  # readings may be infinite
def in_baseline(quiet: Readings, habit: Habit, thresholds: Array, keep: bool) -> str:
    """The first complaint about a baseline. To `keep` suspects leaves only saturation."""
    if keep:
        return _saturation(quiet, thresholds, keep)
    runs = _stuck(quiet, habit.repeats_held)
    return (
        _bits_as_baseline(quiet, thresholds)
        or _complaint(quiet, _is_monotone(quiet), _codes(quiet.rising), runs)
        or _saturation(quiet, thresholds, keep)
    )


@np.errstate(all="ignore")
def in_later(later: Readings, habit: Habit, thresholds: Array, keep: bool) -> str:
    """The same for later readings, which are judged by the baseline and may hold real events."""
    never_alarms = _bits_as_readings(later, habit) or _saturation(later, thresholds, keep)
    if never_alarms or keep:
        return never_alarms
    low, high = habit.quantiles[[0, -1]]

    # A total grows by one quiet reading at a time, which a target's growing signal does not.
    steps = np.abs(np.diff(later.series))
    ordinary_steps = count_in_rows((steps >= low[:, None]) & (steps <= high[:, None]))
    is_total = _is_monotone(later) & (low >= 0) & (2 * ordinary_steps > later.count)

    # A code stands alone even among the baseline's readings, and lies outside their range.
    codes = _codes(np.sort(np.hstack([later.values, habit.quantiles.T])))
    codes = [code for code in codes if not low[code.sensor] <= code.value <= high[code.sensor]]

    # Where long runs are natural, the recording's own other runs show how long they get. That is
    # so at a value on which the sensor mostly rests, and under a signal steadier than the noise.
    chance = np.where(later.held == habit.held, habit.repeats_held, habit.repeats_other)
    is_resting = (later.held == habit.held) & (chance > RESTING)
    is_steady_signal = (later.held > high) & (later.times_held > later.longest)
    own_chance = _chance(later.held_again, later.times_held)
    runs = _stuck(later, np.maximum(chance, np.where(is_resting | is_steady_signal, own_chance, 0)))

    of_events = _of_events(later, low, high, codes + runs)
    codes = [code for code in codes if code not in of_events]
    runs = [run for run in runs if run not in of_events]
    return _complaint(later, is_total, codes, runs)


def _complaint(
    readings: Readings, is_total: Array, codes: list[_Suspect], runs: list[_Suspect]
) -> str:
    if is_total.any():
        names = [repr(readings.names[sensor]) for sensor in np.flatnonzero(is_total).tolist()]
        return (
            f"the readings of {some_of(names)} keep rising or falling. That looks like a running "
            "total or a steady drift, and no threshold suits either. If these are totals, export "
            f"the difference between each and the one before. {_TO_KEEP}"
        )
    if codes:
        return (
            f"{_listed(readings, codes)}. That is far from all other readings, so it may be a "
            f"code. {_TO_DROP}. {_TO_KEEP}"
        )
    if runs:
        return (
            f"{_listed(readings, runs, 'successive snapshots')}. Such a sensor seems to be stuck, "
            f"so delete those entries, or list the value under the key `missing`. {_TO_KEEP}"
        )
    return ""


def _listed(readings: Readings, suspects: list[_Suspect], where: str = "snapshots") -> str:
    """A few of the suspects in words, with as many different values as possible."""
    firsts = {suspect.value: suspect for suspect in reversed(suspects)}
    findings = []
    for sensor, value, count in dict.fromkeys([*sorted(firsts.values()), *suspects]):
        times = "once" if count == 1 else f"in {count} {where}"
        findings.append(f"sensor {readings.names[sensor]!r} reads {value:.12g} {times}")
    return some_of(findings)


def _codes(rising: Array) -> list[_Suspect]:
    """The levels that stand alone, and that recur or are usual codes.

    ::

        -91, -88, 127, -95, 127     127 is a code
        102, 97, 5310, 4876, 5122   a strong target: far out, but never the same twice
    """
    is_level = rising > -np.inf  # no power at all, in decibels, is neither a code nor a level
    is_level[:, 1:] &= rising[:, 1:] != rising[:, :-1]
    levels = _packed(rising, is_level)
    last = count_in_rows(is_level) - 1
    left_out = np.ceil(last / 10)  # of the spread at each end, since codes lie there
    low, high = entries(levels, np.array([left_out, last - left_out]))
    steps = np.diff(levels)
    spread = np.fmax(high - low, STEPS_OF_SPREAD * np.fmin.reduce(steps, axis=1, initial=np.inf))

    codes = []
    for sensor in np.flatnonzero((steps > spread[:, None]).any(axis=1)).tolist():
        gaps = np.concatenate([[np.inf], steps[sensor, : last[sensor]], [np.inf]])
        gaps = np.minimum(gaps[:-1], gaps[1:]) / spread[sensor]  # to the nearest other level
        for level in np.flatnonzero(gaps > 1):
            value = levels[sensor, level]
            times = int(np.count_nonzero(rising[sensor] == value))
            is_usual = abs(value) in USUAL_CODES or value == -1 or abs(value) >= HUGE
            # The tail of a skewed distribution can land anywhere, once, but not beyond zero.
            has_other_sign = value < 0 <= low[sensor] or high[sensor] < 0 < value
            is_far = times > 1 or has_other_sign or gaps[level] > FAR
            if is_far and (is_usual or times >= RECURRENCES):
                codes.append(_Suspect(sensor, value, times))
    return codes


def _stuck(readings: Readings, chance_of_repeat: Array) -> list[_Suspect]:
    """The longest runs, where they are too long for a sensor's habit of repeating itself.

    ::

        94, 100, 121, 121, 121, 121, 121, 121, 121, 121, 109    stuck
        0, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 2, 0, 0, 0, 1       a counter that seldom counts
    """
    expected = readings.count * chance_of_repeat ** (readings.longest - 1)
    stuck = np.flatnonzero((readings.longest >= SHORTEST_RUN) & (expected < RUN_CHANCE)).tolist()
    return [_Suspect(sensor, readings.held[sensor], readings.longest[sensor]) for sensor in stuck]


def _of_events(later: Readings, low: Array, high: Array, suspects: list[_Suspect]) -> set[_Suspect]:
    """The suspects that are high, and whose every run begins and ends within a real event.

    An event may drive a sensor to the top of its range, where it repeats one value. Unlike a code
    or a fault, it also makes other readings loud, at the same time or just before and after.
    """
    is_loud = later.values > (high + (high - low) / 2)[:, None]
    is_loud &= ~np.isin(later.values, [suspect.value for suspect in suspects])
    any_loud = np.pad(is_loud.any(axis=0), 1)
    in_event = any_loud[:-2] | any_loud[1:-1] | any_loud[2:]  # just before, now, or just after
    explained = set()
    for suspect in suspects:
        heard = np.flatnonzero(~np.isnan(later.values[suspect.sensor]))
        is_value = np.pad(later.values[suspect.sensor, heard] == suspect.value, 1)
        is_end = is_value[1:-1] & ~(is_value[:-2] & is_value[2:])
        if high[suspect.sensor] < suspect.value < HUGE and in_event[heard[is_end]].all():
            explained.add(suspect)
    return explained


def _saturation(readings: Readings, thresholds: Array, keep: bool) -> str:
    """Sensors that cannot fire, because their readings pile up where a tail should thin out.

    ::

        level    103 104 105 106 107 108
        times      4   3   5   3   2  24
    """
    highest = entries(readings.rising, readings.count - 1)
    saturated = []
    for sensor in np.flatnonzero(highest <= thresholds).tolist():
        _, times = np.unique(readings.rising[sensor, : readings.count[sensor]], return_counts=True)
        top = times[-TOP_LEVELS:]
        is_pile = len(top) >= FEWEST_LEVELS and top[-1] > top[:-1].max()
        if is_pile and bdtrc(top[-1] - 1, top.sum(), 1 / len(top)) < PILE_CHANCE:
            saturated.append(_Suspect(sensor, highest[sensor], top[-1]))
    are_all = len(saturated) == np.count_nonzero(readings.count)
    if not saturated or (keep and not are_all):
        return ""
    outcome = "To go on with the other sensors, set `keep_suspect_values: true`"
    if are_all:
        outcome = "No snapshot could raise an alarm"
    return (
        f"{_listed(readings, saturated)}, and never more. Such a sensor seems to be saturated "
        "below its threshold, so it can never fire. Lower its gain, or raise local_pf. "
        f"{_TO_DROP}. {outcome}"
    )


def _is_monotone(readings: Readings) -> np.ndarray:
    """Whether each sensor's values rise, or fall, apart from a rare reset: 83, 190, 296, 5, 111."""
    changes = readings.count - 1 - readings.repeats
    falls = count_in_rows(readings.series[:, 1:] < readings.series[:, :-1])
    resets = np.minimum(falls, changes - falls)
    return (changes >= FEWEST_CHANGES) & (resets <= SHARE_OF_RESETS * changes)


def _bits_as_baseline(quiet: Readings, thresholds: Array) -> str:
    """Rare counts may be all 0 and 1 too. They pass if a 1 can fire and no 2 was to be expected."""
    if quiet.beyond_bits.any() or not (thresholds >= 1).any():
        return ""
    twos = np.nansum(count_in_rows(quiet.values == 1) ** 2 / quiet.count) / 2
    if (thresholds < 1).any() and twos <= EXPECTED_TWOS:
        return ""
    return (
        "it holds only zeros and ones, and a bit never exceeds a threshold of 1. If these are "
        f"bits, name them as `quiet_reports` (`quiet` in Python), not as a baseline. {_TO_KEEP}"
    )


def _bits_as_readings(later: Readings, habit: Habit) -> str:
    """Later readings that are all 0 or 1, although the baseline had many others.

    Say that j of a sensor's n quiet readings are neither 0 nor 1. If the later ones were like them,
    all j would seldom have fallen among the first n. That chance is hypergeometric.
    """
    n = habit.count
    j = habit.beyond_bits
    log_chance = betaln(n - j + 1 + later.count, j + 1) - betaln(n - j + 1, j + 1)
    if later.beyond_bits.any() or log_chance.sum(where=j > 0) >= np.log(BITS_CHANCE):
        return ""
    return (
        "it holds only zeros and ones, unlike the baseline. If these are bits, no threshold "
        "applies to them: give the readings instead, or leave out the key `baseline`"
    )
