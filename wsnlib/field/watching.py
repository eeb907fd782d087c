"""Alarms from evidence that is added over time. `evidence.py` has the recursion."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from ..base.checks import InputError, Number, checked
from ..base.results import Displayed, Result, Summary
from ..files.order import timeline
from ..files.reports import labelled_reports
from ..fusion import Table, checked_bits
from ..model import Array
from ..scenario import Scenario, checked_scenario
from ..spec.caching import one_call
from .detection import SHOWN_ROWS, as_place, places
from .evidence import Evidence, Likelihood, Likelihoods, Onsets
from .trust import ROUNDING, check_eta, choose_reference

RunLength = Annotated[Number, Field(ge=1, le=1e100), "a number of snapshots, 1 or more"]
USUAL_RUN_LENGTH = 1000
PRECISION = 0.01  # a threshold from a baseline is found to within this share of itself


@dataclass(frozen=True, eq=False)
class Watch(Result, Displayed):
    """What `watch` found, with one entry for each of the n snapshots.

    Attributes
    ----------
    alarm : array of bool, (n,)
        Whether the evidence reached the threshold. While a target stays, alarms repeat.
    statistic : array, (n,)
        The evidence since the last alarm: ln of the Shiryaev-Roberts statistic, averaged over
        the search grid.
    position : array, (n, d)
        The target's most likely position, in the units in which the sensors were given.
    since : array of int, (n,)
        The row at which a target at that position most likely appeared.
    threshold : float
        What `statistic` must reach: ln of the run length, or more after calibration.

    Examples
    --------
    >>> import wsnlib
    >>> bits = [[0, 0, 0, 0], [1, 1, 0, 0], [1, 1, 0, 0], [1, 1, 0, 0]]
    >>> watched = wsnlib.watch(wsnlib.Scenario(sensors=4, position_bins=5), bits, 1000)
    >>> watched.alarm.tolist(), int(watched.since[-1]), round(watched.threshold, 1)
    ([False, False, False, True], 1, 6.9)
    """

    alarm: Array
    statistic: Array
    position: Array
    since: Array
    threshold: float = math.nan

    def _summary(self) -> Summary:
        alarms = np.flatnonzero(self.alarm)
        title = (
            f"Watch: {len(alarms)} of {len(self.alarm)} snapshots raise the alarm, "
            f"at the threshold {self.threshold:.4g}"
        )
        if len(alarms) > SHOWN_ROWS:
            title += f"; the first {SHOWN_ROWS}"
        rows = []
        for row in alarms[:SHOWN_ROWS]:
            statistic = f"{self.statistic[row]:.4g}"
            rows.append([str(row), statistic, str(self.since[row]), as_place(self.position[row])])
        return Summary(title, ["row", "statistic", "since", "position"], rows)


class _State(NamedTuple):
    """The state of the evidence after one snapshot."""

    alarm: bool
    statistic: float
    where: int  # the index of a grid position, or -1
    since: int


class Watcher:
    """`watch` for snapshots that arrive a few at a time, in constant memory."""

    def __init__(
        self,
        scenario: Scenario,
        run_length: float,
        quiet: Table | None = None,
        calibration: str | None = None,
    ) -> None:
        run_length = checked("run_length", run_length, RunLength)
        check_eta(scenario)
        self._reference = choose_reference(scenario, quiet, calibration)
        self._reference.check_run_length(run_length)
        self.scenario = self._reference.scenario
        self.threshold = math.log(run_length)
        self.row = 0  # how many snapshots have been fed
        self._likelihoods = Likelihoods(self.scenario)
        self._evidence = Evidence(self.scenario)
        self._onsets = Onsets(self.scenario)
        self._latest: _State | None = None  # None until there is evidence
        if self._reference.quiet is not None:
            self._raise_threshold(self._reference.quiet, run_length)
        self._check_can_alarm(run_length)

    def _check_can_alarm(self, run_length: float) -> None:
        """Refuse if even a 1 from every sensor, in every snapshot, would add too little evidence.

        Without any evidence the statistic still reaches the threshold once in every run length,
        like a clock. So the strongest sequence must get there in half that time.
        """
        all_fire = np.where(self._reference.silent, np.nan, 1.0)
        (strongest,) = self._likelihoods.of(all_fire[None])
        snapshots = np.ceil(run_length / 2)
        if self._evidence.after_repeats(strongest, snapshots) < self.threshold - ROUNDING:
            raise InputError(
                f"no target could raise an alarm at a run length of {run_length:g}, because even "
                f"{snapshots:g} snapshots in which every sensor fires would not reach the "
                f"threshold. Check that eta ({self.scenario.eta:g}) is in the units of the "
                "sensors' positions, and check snr_db, region, local_pf and bit_error"
            )

    def _raise_threshold(self, quiet: Array, run_length: float) -> None:
        """Find the lowest threshold at which the recording gives few enough alarms.

        A threshold that is only just high enough for m alarms in n old snapshots gives about m + 1
        in as many new ones, so one alarm fewer is allowed. If snapshots are correlated over time,
        that one stands for a run of `tau` alarms.
        """
        tau = self._reference.correlation_time
        allowed = max(math.floor((len(quiet) + tau) / run_length - tau), 0)

        def is_too_low(threshold: float) -> bool:
            alarms = (value for value in self._replay(quiet, threshold) if value >= threshold)
            return len(list(islice(alarms, allowed + 1))) > allowed

        too_low = self.threshold
        if not is_too_low(too_low):
            return
        peak = max(self._replay(quiet, threshold=math.inf))
        self.threshold = peak + PRECISION * max(peak, 1)
        # A higher threshold never gives more alarms, so bisection finds the lowest. If no alarm
        # is allowed, just above the peak is the lowest already.
        while allowed and self.threshold - too_low > PRECISION * max(self.threshold, 1):
            middle = (too_low + self.threshold) / 2
            if is_too_low(middle):
                too_low = middle
            else:
                self.threshold = middle

    def _replay(self, quiet: Array, threshold: float) -> Iterator[float]:
        """The statistics that the recording would give with this threshold."""
        evidence = Evidence(self.scenario)
        for snapshot in self._likelihoods.of(quiet):
            statistic = evidence.add(snapshot)
            yield statistic
            if statistic >= threshold:
                evidence.restart()

    def starts(self) -> list[int]:
        """The rows, among those fed so far, that a later `since` may name."""
        return np.unique(self._onsets.rows).tolist()

    def feed(self, bits: Array) -> Watch:
        """The results for the next snapshots (n, K)."""
        bits = self._reference.without_silent(bits)
        reports = (~np.isnan(bits)).sum(axis=1)
        states = []
        for snapshot, heard in zip(self._likelihoods.of(bits), reports, strict=True):
            if heard:
                states.append(self._after(snapshot))
            else:  # a snapshot without any report changes nothing
                states.append(self._latest or _State(False, 0, where=-1, since=self.row))
            self.row += 1
        alarm, statistic, where, since = np.reshape(states, (-1, 4)).T.astype(float)
        position = places(self.scenario, where.astype(int))
        return Watch(alarm.astype(bool), statistic, position, since.astype(int), self.threshold)

    def _after(self, snapshot: Likelihood) -> _State:
        self._onsets.add(snapshot, self.row)
        statistic = self._evidence.add(snapshot)
        where, point = self._evidence.likeliest()
        state = _State(statistic >= self.threshold, statistic, where, self._onsets.rows[point])
        self._latest = state
        if state.alarm:
            self._evidence.restart()
            self._onsets.restart()
            self._latest = None
        return state


def watch(
    scenario: Scenario,
    bits: Table,
    run_length: float = 1000,
    *,
    quiet: Table | None = None,
    calibration: str | None = None,
) -> Watch:
    """Add up the evidence of successive snapshots, raise the alarm, and start again.

    Parameters
    ----------
    scenario : Scenario
        The network, and the target that is sought.
    bits : array (n, K), DataFrame or path
        A row for each snapshot and a column for each sensor: 0, 1, or NaN for no report. An array
        is taken in the order of its rows. A table that is newest first is taken in reverse. If its
        times repeat or are otherwise out of order, set the scenario's key `row_order`.
    run_length : float, default 1000
        Without a target, alarms are at least this many snapshots apart on average.
    quiet : array, DataFrame or path, optional
        Bits that were recorded with no target. A scenario from `learn` brings its own.
    calibration : {None, "model", "baseline"}, optional
        By default the model of independent bits is used if there is no quiet recording, or if it
        passes its tests. Otherwise the threshold is raised until the recording gives few enough
        alarms. "baseline" always does that, and makes a best effort where the default would
        refuse. "model" ignores the recording.

    Returns
    -------
    Watch
        The arrays `alarm`, `statistic`, `position` and `since`, in the order of the rows of
        `bits`, and the `threshold`.

    Raises
    ------
    ValueError
        If the quiet recording cannot support `run_length`, because it drifts or is in effect too
        short, or if no sequence of snapshots could raise the alarm much sooner than chance does.
        The message says what would work.

    Examples
    --------
    A source comes into a corner at row 50:

    >>> import numpy as np, wsnlib
    >>> counts = np.random.default_rng(0).poisson(5, (500, 64))
    >>> counts[450:, [0, 1, 8, 9]] += 4
    >>> learnt = wsnlib.learn(wsnlib.Scenario(position_bins=20), counts[:400])
    >>> watched = wsnlib.watch(learnt.scenario, learnt.bits(counts[400:]))
    >>> bool(50 <= watched.alarm.argmax() < 60)
    True
    """
    reports = labelled_reports(checked_scenario(scenario).network, "bits", bits)
    bits = checked_bits(scenario, reports.bits)
    order = timeline(reports, scenario.row_order, "bits")
    with one_call():
        watched = Watcher(scenario, run_length, quiet, calibration).feed(bits[order.rows])

    # Each result goes back to its own row. A repeat copies its original, but raises no alarm.
    step_of_row = np.zeros(len(order.originals), int)
    step_of_row[order.rows] = np.arange(len(order.rows))
    step_of_row = step_of_row[order.originals]
    is_original = order.originals == np.arange(len(order.originals))
    return Watch(
        alarm=watched.alarm[step_of_row] & is_original,
        statistic=watched.statistic[step_of_row],
        position=watched.position[step_of_row],
        since=order.rows[watched.since[step_of_row]],
        threshold=watched.threshold,
    )
