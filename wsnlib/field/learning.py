"""From readings to bits: each sensor's threshold, learnt from a recording with no target."""

import warnings
from dataclasses import dataclass, field

import numpy as np

from ..base.checks import InputError
from ..base.results import Displayed, Result, Summary
from ..files.reports import labelled_reports
from ..fusion import Table
from ..model import Array
from ..scenario import Scenario, checked_scenario
from ..spec.grid import frozen
from . import diagnosis, suspects
from .diagnosis import count_in_rows
from .notes import some_of, source_name
from .quiet import Recording, in_order
from .reports import note_disorder
from .suspects import Habit, Readings, entries

ROUNDING = 1e-9  # 0.05 × 200 must count as 10, though it may be computed as slightly less
SHOWN_SENSORS = 25
CLIPPED = np.array([0.05, 0.95])  # the quantiles at which readings are clipped for the tests
WEIGHT_OF_BIT = 0.3  # times the clipped range, added to a reading that fires, so the tail counts


@dataclass(frozen=True, eq=False)
class Learnt(Result, Displayed):
    """The sensors' thresholds, as `learn` set them.

    Attributes
    ----------
    scenario : Scenario
        The scenario to pass to `detect` and `watch`. It has each sensor's real `local_pf` and no
        bit errors, and it carries the baseline's bits, on which those two calibrate themselves.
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
    _habit: Habit | None = field(default=None, compare=False, repr=False)  # to judge readings by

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

        Raises
        ------
        ValueError
            If values look like codes for no reading, running totals, or a stuck or saturated
            sensor. The scenario's keys `missing` and `keep_suspect_values` settle the doubt.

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
        return bits_of(self, reports.bits, source)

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


def learn(scenario: Scenario, quiet: Table) -> Learnt:
    """Set each sensor's threshold from readings that were taken with no target.

    A new quiet reading exceeds the r-th largest of n with probability r / (n + 1), whatever their
    distribution, so r is chosen to meet `local_pf`. Where readings tie at the threshold, fewer lie
    above it, and the rate is lower accordingly.

    The baseline is also tested for drift and correlation. The scenario that is returned carries the
    outcome, so that `detect` and `watch` keep their false-alarm rates without a further argument.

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

    Raises
    ------
    ValueError
        If the baseline is too short, or has values that look like codes for no reading, running
        totals, or a stuck or saturated sensor.

    Warns
    -----
    UserWarning
        If a sensor is left out, because it has too few readings or always the same one.

    Examples
    --------
    >>> import numpy as np, wsnlib
    >>> baseline = np.random.default_rng(0).poisson(20, (500, 4))
    >>> learnt = wsnlib.learn(wsnlib.Scenario(sensors=4, position_bins=5), baseline)
    >>> bits = learnt.bits([[19, 22, 17, 20], [41, 38, 35, 20]])
    >>> wsnlib.detect(learnt.scenario, bits).present.tolist()
    [False, True]
    """
    baseline = in_order(checked_scenario(scenario), "quiet", quiet, readings=True)
    return learn_from(scenario, baseline, source_name("the baseline", quiet))


def learn_from(scenario: Scenario, baseline: Array, source: str) -> Learnt:
    """`learn` for readings (n, K) that are in the order of time. Errors name their `source`."""
    values = _by_sensor(baseline)  # (K, n)
    working = _usable_sensors(values, scenario, source)
    values[~working] = np.nan
    quiet = Readings(values, scenario.network.names)
    ranks = np.floor(scenario.each("local_pf") * (quiet.count + 1) + ROUNDING)
    thresholds = entries(quiet.rising, quiet.count - np.maximum(ranks, 1))
    habit = Habit(quiet)
    complaint = suspects.in_baseline(quiet, habit, thresholds, bool(scenario.keep_suspect_values))
    if complaint:
        raise InputError(f"{source}: {complaint}")

    ones = values > thresholds[:, None]  # for each sensor rank - 1, or fewer with ties
    rates = (count_in_rows(ones) + 1) / (quiet.count + 1)
    if scenario.each("bit_error").any():
        note = "bit_error is taken as 0, because bits made from readings are not transmitted"
        warnings.warn(note, stacklevel=3)
    local_pf = np.where(working, rates, scenario.each("local_pf"))
    learnt = scenario.replace(local_pf=local_pf, bit_error=0)

    heard = ~np.isnan(values)
    cross_fitted = _cross_fitted(quiet, ranks, thresholds)
    scaled = _scaled(quiet, ones)
    del values, quiet  # the tests are faster if they can reuse this memory
    faults = diagnosis.faults(scaled, ones, heard, scenario.network.names)
    Recording(cross_fitted, heard, faults).attach_to(learnt)
    return Learnt(learnt, frozen(thresholds), habit)


def bits_of(learnt: Learnt, readings: Array, source: str) -> Array:
    """`Learnt.bits` for an array (n, K). Errors name its `source`."""
    if learnt._habit is None:
        raise InputError(
            "these thresholds come without their baseline, so readings cannot be checked and the "
            "false-alarm rate cannot be kept. Call `learn` on the baseline again"
        )
    is_unknown = np.isnan(readings) | np.isnan(learnt.thresholds)
    if not is_unknown.all():
        values = _by_sensor(np.where(is_unknown, np.nan, readings))
        later = Readings(values, learnt.scenario.network.names)
        keep = bool(learnt.scenario.keep_suspect_values)
        complaint = suspects.in_later(later, learnt._habit, learnt.thresholds, keep)
        if complaint:
            raise InputError(f"{source}: {complaint}")
    return np.where(is_unknown, np.nan, readings > learnt.thresholds)


def _by_sensor(readings: Array) -> Array:
    """A copy (K, n) of readings (n, K), without the snapshots in which no sensor reported."""
    values = np.array(readings.T, float, order="C")
    is_empty = np.isnan(values).all(axis=0)
    return values.compress(~is_empty, axis=1) if is_empty.any() else values


def _usable_sensors(values: Array, scenario: Scenario, source: str) -> np.ndarray:
    """Which sensors' readings give a threshold. A note names the others."""
    # Even the largest of n readings is exceeded with probability 1 / (n + 1).
    rates = scenario.each("local_pf")
    needed = np.maximum(np.ceil(1 / rates - 1 - ROUNDING), 2)
    if values.shape[1] < needed.max():
        raise InputError(
            f"{source}: a quiet recording of {values.shape[1]} snapshots is too short for "
            f"local_pf = {rates.min():g}: it needs at least {needed.max():.10g}, and ten times "
            "that is better"
        )
    counts = count_in_rows(~np.isnan(values))
    lowest = np.fmin.reduce(values, axis=1)
    usable = (counts >= needed) & (values > lowest[:, None]).any(axis=1)
    reasons = []
    for sensor in np.flatnonzero(~usable):
        if counts[sensor] == 0:
            reason = "has no quiet reading"
        elif counts[sensor] < needed[sensor]:
            reason = f"has only {counts[sensor]} of the {needed[sensor]:.0f} quiet readings needed"
        else:
            reason = f"always reads {lowest[sensor]:.12g} (it is stuck, or that is a code)"
        reasons.append(f"{scenario.network.names[sensor]!r} {reason}")
    if not usable.any():
        raise InputError(f"{source}: it gives no threshold for any sensor: {some_of(reasons)}")
    if reasons:
        warnings.warn(f"sensors left out: {'; '.join(reasons)}", stacklevel=4)
    return usable


@np.errstate(all="ignore")  # readings may be infinite, or nearly all the same
def _scaled(quiet: Readings, ones: Array) -> Array:
    """The readings as `diagnosis` tests them: clipped, scaled to about 0 to 1, and 0 for a gap."""
    low, high = quiet.quantiles(CLIPPED)[:, :, None]
    scaled = np.subtract(quiet.values, low, out=np.empty(ones.shape, np.float32))
    scaled /= (high - low).astype(np.float32)
    scaled[np.isnan(scaled)] = 0
    scaled.clip(0, 1, out=scaled)
    scaled += np.float32(WEIGHT_OF_BIT) * ones
    return scaled


def _cross_fitted(quiet: Readings, ranks: Array, thresholds: Array) -> Array:
    """The ones (K, n) that each half of the baseline gives with the other half's thresholds.

    Thresholds fit the readings from which they were learnt better than they will fit new ones. So
    the baseline's own bits understate later false alarms, and these bits do not.
    """
    halves = np.array_split(quiet.values, 2, axis=1)
    ones = []
    for half, other in zip(halves, halves[::-1], strict=True):
        counts = count_in_rows(~np.isnan(other))
        same_rate = np.floor(ranks * (counts + 1) / (quiet.count + 1) + 0.5)
        others_thresholds = entries(np.sort(other), counts - np.maximum(same_rate, 1))
        # A sensor may have reported too seldom in the other half to give a threshold.
        ones.append(half > np.where(same_rate >= 1, others_thresholds, thresholds)[:, None])
    return np.hstack(ones)
