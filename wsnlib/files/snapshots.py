"""Single reports, gathered into snapshots by their times or by the key `interval`.

::

    time,sensor,value         time,n1,n2
    08:00,n1,83          ->   08:00,83,110
    08:00,n2,110              08:01,107,
    08:01,n1,107
"""

from contextlib import suppress
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..base.checks import InputError, unknown
from ..spec.sensors import Network
from .cells import quoted
from .layout import EXPORT, MOST_SUGGESTIONS, Layout
from .table import Table
from .times import interval_of, is_newest_first, moments
from .values import Values

_SHUFFLED = 0.2  # the share of a log's steps that must go back before their order says nothing
_OCCASIONAL = 0.1  # the share of intervals that may hold a second report of a sensor


class Entries(NamedTuple):
    """The single reports of a table, and the snapshots that they make."""

    row: np.ndarray  # of each report
    sensor: np.ndarray
    value: np.ndarray
    snapshot_of_row: np.ndarray  # an index into `labels`
    labels: list[str]  # of the snapshots, in the order of their first rows

    @property
    def snapshot(self) -> np.ndarray:
        return self.snapshot_of_row[self.row]

    def take(self, chosen: np.ndarray) -> "Entries":
        return self._replace(
            row=self.row[chosen], sensor=self.sensor[chosen], value=self.value[chosen]
        )

    def places(self) -> pd.Series:
        """A number for each pair of a snapshot and a sensor."""
        return pd.Series(self.snapshot * (self.sensor.max(initial=0) + 1) + self.sensor)

    def steps(self) -> tuple[np.ndarray, np.ndarray]:
        """Each entry that has a next one of the same sensor, and that next one."""
        order = np.argsort(self.sensor, kind="stable")
        is_step = np.diff(self.sensor[order]) == 0
        return order[:-1][is_step], order[1:][is_step]

    def as_array(self, sensor_count: int) -> np.ndarray:
        array = np.full((len(self.labels), sensor_count), np.nan, self.value.dtype)
        array[self.snapshot, self.sensor] = self.value
        return array


def rows_of_known_sensors(table: Table, layout: Layout, values: Values) -> tuple[Table, np.ndarray]:
    """The rows of a log that are to be read, and the sensor of each.

    The readings of unknown sensors are ignored, unless they may be those of a sensor with none.
    """
    assert layout.sensor is not None and layout.naming
    ids = layout.naming.ids
    codes, names = pd.factorize(table.cells[:, layout.sensor])
    found = [layout.naming.find(name) for name in names]
    absent = [ids[sensor] for sensor in set(range(len(ids))).difference(found)]
    for name, sensor in zip(names, found, strict=True):
        if sensor is None and (absent or not values.readings or not name):
            problem = unknown("sensor id", name, (absent or ids)[:MOST_SUGGESTIONS])
            raise table.error_at(name, [layout.sensor], str(problem))
    sensors = np.array([-1 if sensor is None else sensor for sensor in found], int)[codes]
    if None not in found:
        return table, sensors
    return table.take(sensors >= 0), sensors[sensors >= 0]


def gathered(
    table: Table, layout: Layout, sensors: np.ndarray, values: Values, network: Network
) -> Entries:
    """At most one report for each snapshot and sensor. `sensors` says whose each value is."""
    array = values.read(table, layout.values, sensors)
    times, labels = pd.factorize(np.array(layout.labels_in(table), object))
    if "" in labels:
        raise table.error_at("", layout.labels, "the time is empty")
    rows, places = np.indices(array.shape).reshape(2, -1)
    sensors = np.broadcast_to(sensors, array.shape)[rows, places]
    entries = Entries(rows, sensors, array.ravel(), times, labels.tolist())
    if entries.places().duplicated().any():
        entries = _without_repeats(table, layout, entries, network)
    return _by_interval(table, layout, entries, network) if network.interval else entries


def _without_repeats(table: Table, layout: Layout, entries: Entries, network: Network) -> Entries:
    """Settle the rows that have the same sensor and time. Exact copies count once."""
    if network.row_order == "as_written" and not network.interval:
        # The clock is coarse or was set back, so a snapshot ends when the time changes or when
        # a sensor comes again.
        runs = np.cumsum(np.diff(entries.snapshot, prepend=0) != 0)
        turns = pd.Series(runs).groupby([runs, entries.sensor]).cumcount().to_numpy()
        snapshots = pd.factorize(runs * len(runs) + turns)[0]
        first_rows = np.unique(snapshots, return_index=True)[1]
        labels = [entries.labels[time] for time in entries.snapshot[first_rows]]
        return entries._replace(snapshot_of_row=snapshots, labels=labels)

    is_copy = pd.DataFrame(table.cells, dtype=object).duplicated().to_numpy()
    entries = entries.take(~is_copy[entries.row])
    second_rows = entries.row[entries.places().duplicated()]
    if len(second_rows) and not network.interval:
        remedy = (
            "if the clock is coarse or was set back, set `row_order: as_written`; if the log "
            "holds two quantities, set the key value_column to one of them"
        )
        problem = "this sensor has another report at the same time"
        raise table.error(second_rows[0], layout.values[0], f"{problem}; {remedy}")
    return entries


def _by_interval(table: Table, layout: Layout, entries: Entries, network: Network) -> Entries:
    """Each sensor's earliest report in each interval, which a stream can give out at once."""
    assert network.interval
    column = layout.labels[0]
    name = table.name(column)
    starts = []
    delays = []
    for time, label in enumerate(entries.labels):
        try:
            start, delay = interval_of(label, network.interval, name)
        except ValueError as error:
            problem = f"{quoted(label)} {error}, so the key interval cannot be applied"
            remedy = "export times like 2024-05-13 08:00:03, or give their unit, as in 'time (s)'"
            row = entries.snapshot_of_row.tolist().index(time)
            raise table.error(row, column, f"{problem}; {remedy}") from None
        starts.append(start)
        delays.append(delay)
    intervals, labels = pd.factorize(np.array(starts, object))
    seconds = moments(labels.tolist())
    if not np.isnan(seconds).any():  # sensors in different time zones still share their moments
        merged = pd.factorize(seconds)[0]
        labels = labels[np.unique(merged, return_index=True)[1]]
        intervals = merged[intervals]

    entries = entries.take(~np.isnan(entries.value))
    earliest_first = np.argsort(np.array(delays)[entries.snapshot], kind="stable")
    entries = entries._replace(
        snapshot_of_row=intervals[entries.snapshot_of_row], labels=labels.tolist()
    )
    is_second = np.zeros(len(entries.row), bool)
    is_second[earliest_first] = entries.take(earliest_first).places().duplicated()
    if is_second.any():
        _refuse_many_second_reports(table, entries, is_second, network)
        if network.row_order != "by_time":
            _refuse_returns(table, column, entries)
    return entries.take(~is_second)


def _refuse_many_second_reports(
    table: Table, entries: Entries, is_second: np.ndarray, network: Network
) -> None:
    """Jitter moves a report into the next interval and leaves a gap. It adds no reports."""
    count = len(network.positions)
    dropped = np.bincount(entries.sensor[is_second], minlength=count)
    kept = np.bincount(entries.sensor[~is_second], minlength=count)
    steps = np.diff(np.sort(moments(entries.labels)))
    intervals = len(entries.labels)
    if len(steps) and steps.min() > 0:  # those in which nobody reported count too
        intervals = 1 + steps.sum() / steps.min()
    gaps = np.minimum(intervals - kept, kept / 2)
    for sensor in np.flatnonzero(dropped > 1 + _OCCASIONAL * kept + gaps):
        share = f"{dropped[sensor]} of the {dropped[sensor] + kept[sensor]} reports"
        raise InputError(
            f"{table.path}: interval = {network.interval:g} would drop {share} of sensor "
            f"{quoted(network.names[sensor])}; set it to the seconds between two of its reports"
        )


def _refuse_returns(table: Table, column: int, entries: Entries) -> None:
    """Refuse a sensor that comes back to an interval, as it does when summer time ends."""
    earlier, later = entries.steps()
    is_arrival = np.ones(len(entries.row), bool)
    is_arrival[later] = entries.snapshot[earlier] != entries.snapshot[later]
    arrivals = entries.take(is_arrival)
    for row in arrivals.row[arrivals.places().duplicated()]:
        remedy = "if the clock is right, set `row_order: by_time`, and if not, export times in UTC"
        raise table.error(row, column, f"the time returns to an earlier interval; {remedy}")


def refuse_log_of_events(table: Table, entries: Entries, sensor_count: int) -> None:
    """Refuse a log in which a sensor without a row may well have been at 0."""
    possible = len(entries.labels) * len(np.unique(entries.sensor))
    if len(entries.row) <= possible / 2:
        share = f"only {len(entries.row)} of the {possible} possible reports have a row"
        remedy = "set the key interval to the seconds between a sensor's reports"
        raise InputError(f"{table.path}: the times do not line up ({share}); {remedy}, or {EXPORT}")
    has_gaps = len(entries.row) < len(entries.labels) * sensor_count
    if has_gaps and set(pd.unique(entries.value[~np.isnan(entries.value)])) == {1}:
        problem = "this log holds only ones, so a gap could be a 0 or no report"
        raise InputError(f"{table.path}: {problem}; {EXPORT}")


def order_of_log(entries: Entries, row_order: str | None) -> np.ndarray:
    """The order of a log's snapshots, which its rows give only sensor by sensor.

    It is that of time if the sensors' own rows bear that out, or are so shuffled that they say
    nothing. Otherwise it is the written one, which `order.in_time_order` then judges.
    """
    earlier, later = (entries.snapshot[each] for each in entries.steps())
    written = np.arange(len(entries.labels))
    is_shuffled = False
    if (later < earlier).any():  # as in a log that is sorted by sensor, if the first one has a gap
        sorter: TopologicalSorter[int] = TopologicalSorter({each: [] for each in written.tolist()})
        for first, second in set(zip(earlier.tolist(), later.tolist(), strict=True)):
            sorter.add(second, first)
        is_shuffled = (later < earlier).mean() >= _SHUFFLED
        with suppress(CycleError):
            written = np.array(list(sorter.static_order()))
            is_shuffled = False
    times = np.empty(len(written))
    times[written] = moments([entries.labels[each] for each in written])
    if row_order == "as_written" or np.isnan(times).any():
        return written
    by_time = np.argsort(times, kind="stable")
    steps = times[later] - times[earlier]
    is_backwards = (steps < 0).all() and (len(times) > 2 or is_newest_first(times[written]))
    return by_time if row_order or is_shuffled or is_backwards or (steps > 0).all() else written
