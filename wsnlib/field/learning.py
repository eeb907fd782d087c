"""From readings to bits: each sensor's threshold, learnt from a recording with no target."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from ..base.checks import InputError
from ..base.results import Displayed, Result, Summary
from ..files.reports.for_scenario import labelled_reports
from ..files.reports.report_file import Reports
from ..fusion import Table
from ..model import Array
from ..scenario import Scenario, checked_scenario
from ..spec.grid import frozen
from . import advice, diagnosis
from .notes import MOST_NAMED, note, source_name
from .order import holds_only_bits, in_time_order, note_disorder, timeline
from .suspects import Habit, Suspicion, described, habit_of, suspicions
from .watching import USUAL_RUN_LENGTH

ROUNDING = 1e-9  # 0.05 × 200 must count as 10, though it may be computed as slightly less
SHOWN_SENSORS = 25


@dataclass(frozen=True, eq=False)
class Learnt(Result, Displayed):
    """The sensors' thresholds, as `learn` set them.

    Attributes
    ----------
    scenario : Scenario
        The scenario to pass to `detect` and `watch`. It has each sensor's real `local_pf`, and no
        bit errors.
    thresholds : array, (K,)
        A sensor fires when its reading exceeds its threshold. NaN for a sensor that is left out.

    Examples
    --------
    >>> import numpy as np, wsnlib
    >>> baseline = np.random.default_rng(0).poisson(20, (500, 4))
    >>> learnt = wsnlib.learn(wsnlib.Scenario(sensors=4), baseline)
    >>> learnt.thresholds.shape, bool(max(learnt.scenario.local_pf) <= 0.05)
    ((4,), True)
    """

    scenario: Scenario
    thresholds: Array
    # What is usual for each sensor, to judge later readings by.
    _habits: tuple[Habit | None, ...] = field(default=(), compare=False, repr=False)

    def bits(self, readings: Table) -> Array:
        """Turn readings into bits.

        Parameters
        ----------
        readings : array (n, K), DataFrame or path
            A row for each snapshot and a column for each sensor, with NaN for no reading.

        Returns
        -------
        array, (n, K)
            1 where a reading exceeds its sensor's threshold, and 0 where it does not. NaN where
            there is no reading, or the sensor is left out. The rows keep their order.

        Warns
        -----
        UserWarning
            If values look like codes for no reading, a stuck sensor or running totals, or if the
            labels show that rows are repeated or out of order.

        Examples
        --------
        >>> import numpy as np, wsnlib
        >>> baseline = np.random.default_rng(0).poisson(20, (500, 4))
        >>> learnt = wsnlib.learn(wsnlib.Scenario(sensors=4), baseline)
        >>> learnt.bits([[18, 40, np.nan, 21]]).tolist()
        [[0.0, 1.0, nan, 0.0]]
        """
        source = source_name("readings", readings)
        reports = labelled_reports(self.scenario.network, "readings", readings, readings=True)
        note_disorder(reports, self.scenario.row_order, source)
        note_suspects(self, reports, source)
        return fired(reports.bits, self.thresholds)

    def _summary(self) -> Summary:
        count = len(self.thresholds)
        title = f"Learnt: thresholds for {np.isfinite(self.thresholds).sum()} of {count} sensors"
        if count > SHOWN_SENSORS:
            title += f"; the first {SHOWN_SENSORS}"
        rates = self.scenario.each("local_pf")
        rows = []
        for sensor, name in enumerate(self.scenario.network.names[:SHOWN_SENSORS]):
            if np.isnan(self.thresholds[sensor]):
                rows.append([name, "left out", ""])
            else:
                rows.append([name, f"{self.thresholds[sensor]:.6g}", f"{rates[sensor]:.3g}"])
        return Summary(title, ["sensor", "fires above", "local_pf"], rows)


def fired(readings: Array, thresholds: Array) -> Array:
    """Bits (n, K), with NaN where the reading or the threshold is NaN."""
    is_unknown = np.isnan(readings) | np.isnan(thresholds)
    return np.where(is_unknown, np.nan, readings > thresholds)


def suspicions_in(learnt: Learnt, readings: Array) -> list[Suspicion]:
    """The suspect values in later readings (n, K), which are in the order of time."""
    return list(suspicions(readings, learnt.thresholds, learnt._habits))


def note_suspects(learnt: Learnt, reports: Reports, source: str) -> None:
    """Note the suspect values in a table of later readings, whose rows may be in any order."""
    order = timeline(reports, learnt.scenario.row_order)
    suspected = suspicions_in(learnt, reports.bits[order.rows])
    for text in described(suspected, learnt.scenario.network.names):
        note(f"{source}: {text}")


class Baseline:
    """A recording with no target: the thresholds that it gives, and what it shows of the model."""

    def __init__(self, scenario: Scenario, recording: Reports, source: str) -> None:
        self.scenario = scenario  # as it was asked for
        self.readings = in_time_order(recording, scenario.row_order, source).bits
        self.learnt = _thresholds_from(scenario, self.readings)
        self.bits = fired(self.readings, self.learnt.thresholds)

        suspected = list(suspicions(self.readings, self.learnt.thresholds))
        self._suspected_sensors = [suspicion.sensor for suspicion in suspected]
        for text in described(suspected, scenario.network.names):
            note(f"{source}: {text}")
        if holds_only_bits(self.readings):
            note("the baseline holds only zeros and ones. If they are bits, no baseline is needed")
        if scenario.each("bit_error").any():
            note("bit_error is taken as 0, because bits made from readings are not transmitted")

    def faults(self, calibration: str = "model") -> list[str]:
        """Notes on how the baseline departs from the model, and on what to do about it."""
        bits = self.bits.copy()
        bits[:, self._suspected_sensors] = np.nan  # their values would only mislead the tests
        faults = diagnosis.faults(self.readings, bits, self.scenario.network.names)
        return advice.about_faults(faults, calibration)

    def doubts(self, calibration: str, run_length: float | None) -> list[str]:
        """Every reason to doubt the false-alarm rate of `detect`, or of `watch` at `run_length`."""
        if calibration == "baseline":
            run_length = None  # watch then measures its threshold, and checks the length itself
        too_short = advice.about_length(self.scenario, self.learnt.scenario, self.bits, run_length)
        return too_short + self.faults(calibration)


def _thresholds_from(scenario: Scenario, quiet: Array) -> Learnt:
    """Each sensor's threshold is the r-th largest of its n readings, r = ⌊local_pf (n + 1)⌋."""
    rates = scenario.each("local_pf").copy()
    needed = _fewest_readings(rates.min())
    if len(quiet) < needed:
        raise InputError(
            f"a quiet recording of {len(quiet)} snapshots is too short for local_pf = "
            f"{rates.min():g}: it needs at least {needed:.10g}, and ten times that is better"
        )
    thresholds = np.full(scenario.count, np.nan)
    habits: list[Habit | None] = [None] * scenario.count
    left_out = []
    for sensor, name in enumerate(scenario.network.names):
        column = quiet[:, sensor].astype(float)
        readings = column[~np.isnan(column)]
        reason = _why_no_threshold(readings, rates[sensor])
        if reason:
            left_out.append(f"{name!r} {reason}")
            continue
        rank = math.floor(rates[sensor] * (len(readings) + 1) + ROUNDING)
        rank = min(max(rank, 1), len(readings))
        thresholds[sensor] = np.sort(readings)[-rank]
        above = np.count_nonzero(readings > thresholds[sensor])  # rank - 1, or fewer with ties
        rates[sensor] = (above + 1) / (len(readings) + 1)
        habits[sensor] = habit_of(readings)

    if len(left_out) == scenario.count:
        reasons = "; ".join(left_out[:MOST_NAMED])
        raise InputError(f"the quiet recording gives no threshold for any sensor: {reasons}")
    if left_out:
        note(f"sensors left out: {'; '.join(left_out)}")
    return Learnt(scenario.replace(local_pf=rates, bit_error=0), frozen(thresholds), tuple(habits))


def _fewest_readings(local_pf: float) -> int:
    """Even the largest of n readings is exceeded with probability 1 / (n + 1)."""
    return max(math.ceil(1 / local_pf - 1 - ROUNDING), 2)


def _why_no_threshold(readings: Array, local_pf: float) -> str:
    """Why a sensor's quiet readings give no threshold; empty if they do."""
    needed = _fewest_readings(local_pf)
    if len(readings) == 0:
        return "has no quiet reading"
    if len(readings) < needed:
        return f"has only {len(readings)} of the {needed} quiet readings needed"
    if readings.min() == readings.max():
        return f"always reads {readings[0]:.12g} (it is stuck, or that is a code for `missing`)"
    return ""


def learn(scenario: Scenario, quiet: Table) -> Learnt:
    """Set each sensor's threshold from readings that were taken with no target.

    A new quiet reading exceeds the r-th largest of n with probability r / (n + 1), whatever their
    distribution, so r is chosen to meet `local_pf`. Where readings tie at the threshold, fewer lie
    above it, and the rate is lower accordingly.

    Parameters
    ----------
    scenario : Scenario
        The network, with the `local_pf` that is wanted of each sensor.
    quiet : array (n, K), DataFrame or path
        The baseline: counts, dBm, or any numbers that grow with the signal, with NaN for no
        reading. It needs at least 1 / `local_pf` - 1 snapshots, and should have ten times that.

    Returns
    -------
    Learnt
        The `thresholds`, a `scenario` with the real rates, and ``bits(readings)``.

    Warns
    -----
    UserWarning
        If the false-alarm rate of `detect`, or of `watch` at its default run length, is in doubt:
        the baseline is short, it drifts, its sensors fire together, or its readings are correlated
        over time. Also if a sensor is left out, or if values look like codes for no reading, stuck
        or saturated sensors, or running totals.

    Examples
    --------
    >>> import numpy as np, wsnlib
    >>> baseline = np.random.default_rng(0).poisson(20, (500, 4))
    >>> learnt = wsnlib.learn(wsnlib.Scenario(sensors=4, position_bins=5), baseline)
    >>> bits = learnt.bits([[19, 22, 17, 20], [41, 38, 35, 20]])
    >>> wsnlib.detect(learnt.scenario, bits).present.tolist()
    [False, True]

    The same, with thresholds that hold even if the sensors are correlated:

    >>> wsnlib.detect(learnt.scenario, bits, quiet=learnt.bits(baseline)).present.tolist()
    [False, True]
    """
    recording = labelled_reports(checked_scenario(scenario).network, "quiet", quiet, readings=True)
    baseline = Baseline(scenario, recording, source_name("the baseline", quiet))
    doubts = baseline.doubts("model", USUAL_RUN_LENGTH)
    if doubts:
        note("\n".join(doubts))
    return baseline.learnt
