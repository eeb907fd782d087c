"""Single reports, gathered into snapshots by their times or by the key `interval`.

::

    time,sensor,value         time,n1,n2
    08:00,n1,83          ->   08:00,83,110
    08:00,n2,110              08:01,107,
    08:01,n1,107
"""

from contextlib import suppress
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..base.checks import InputError
from ..spec.sensors import Network
from .cells import quoted
from .layout import EXPORT, Layout
from .table import Table
from .times import intervals_of, is_newest_first, moments

_PLACE = ["snapshot", "sensor"]  # of a report in the array
_SHUFFLED = 0.2  # the share of a log's steps that must go back before their order says nothing
_OCCASIONAL = 0.1  # the share of intervals that may hold a second report of a sensor


class Gathered(NamedTuple):
    """The snapshots of a table, in the order of their first rows."""

    labels: list[str]
    array: np.ndarray  # (snapshots, sensors)
    of_row: np.ndarray  # the snapshot that each row belongs to
    # If rows were gathered, a DataFrame with the row, snapshot, sensor and value of each report
    reports: Any = None


def gathered(
    table: Table, layout: Layout, sensors: np.ndarray, array: np.ndarray, network: Network
) -> Gathered:
    """At most one report for each snapshot and sensor. `sensors` says whose each value is."""
    rows = np.arange(len(table))
    labels = layout.labels_in(table) if layout.labels else [str(row + 1) for row in rows]
    if layout.sensor is None and not (network.interval and layout.labels):
        return Gathered(labels, array, rows)

    if "" in labels:
        raise table.error_at("", layout.labels, "is no time")
    if network.interval and labels:
        of_row, times, delays = _intervals(table, layout, labels, network.interval)
    else:
        of_row, times = pd.factorize(np.array(labels, object))
    rows = rows.repeat(array.shape[1])
    sensors = np.broadcast_to(sensors, array.shape).ravel()
    reports = pd.DataFrame({"row": rows, "snapshot": of_row[rows], "sensor": sensors})
    reports["value"] = array.ravel()
    if network.interval and labels:  # a row without a report must not displace one that has it
        reports = reports.assign(delay=delays[rows])[reports.value.notna()]
    if _has_repeats(reports, network):
        if network.row_order == "as_written" and not network.interval:
            # The clock is faulty, so a snapshot ends when the time changes or a sensor comes again.
            runs = reports.snapshot.diff().ne(0).cumsum()
            turns = reports.groupby([runs, "sensor"]).cumcount()
            of_row = pd.factorize(runs * len(runs) + turns)[0]
            times = np.array(labels, object)[~pd.Index(of_row).duplicated()]
            reports = reports.assign(snapshot=of_row)
        else:
            # The cells of values that pandas has parsed are empty, so the array counts too.
            is_copy = pd.DataFrame(np.c_[table.cells, array], dtype=object).duplicated().to_numpy()
            reports = reports[~is_copy[reports.row]]
        if _has_repeats(reports, network):
            reports = _earliest(table, layout, reports, times.tolist(), network)
    snapshots = np.full((len(times), len(network.positions)), np.nan, array.dtype)
    snapshots[reports.snapshot, reports.sensor] = reports.value
    return Gathered(times.tolist(), snapshots, of_row, reports)


def _has_repeats(reports: pd.DataFrame, network: Network) -> bool:
    """Whether a sensor has two reports in one snapshot."""
    places = reports.snapshot.to_numpy() * len(network.positions) + reports.sensor.to_numpy()
    return not pd.Index(places).is_unique


def _intervals(
    table: Table, layout: Layout, times: list[str], interval: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The interval of each of these times, the intervals' labels, and each time's delay in it."""
    column = layout.labels[0]
    try:
        runs, starts, delays = intervals_of(times, interval, table.name(column))
    except ValueError as error:
        problem = f"{error}, so the key interval cannot be applied"
        remedy = "export times like 2024-05-13 08:00:03, or give their unit, as in 'time (s)'"
        raise table.error(None, column, f"{problem}; {remedy}") from None
    of_run, labels = pd.factorize(np.array(starts, object))
    intervals = of_run[runs]
    seconds = pd.Index(moments(labels.tolist()))
    if seconds.hasnans:
        return intervals, labels, delays
    # Sensors in different time zones still share their moments.
    return seconds.factorize()[0][intervals], labels[~seconds.duplicated()], delays


def _earliest(
    table: Table, layout: Layout, reports: pd.DataFrame, labels: list[str], network: Network
) -> pd.DataFrame:
    """Each sensor's earliest report in each interval, if only jitter can have given it two."""
    if not network.interval:
        remedy = (
            "if the clock is coarse or was set back, set `row_order: as_written`; if the log "
            "holds two quantities, set the key value_column to one of them"
        )
        row = reports.row[reports.duplicated(_PLACE)].min()
        problem = "this sensor has another report at the same time"
        raise table.error(row, layout.values[0], f"{problem}; {remedy}")

    # Jitter moves a report into the next interval and leaves a gap. It adds no reports.
    earliest = reports.sort_values("delay", kind="stable").drop_duplicates(_PLACE).sort_index()
    kept = earliest.sensor.value_counts().sort_index()
    dropped = reports.sensor.value_counts().sort_index() - kept
    steps = np.diff(np.sort(moments(labels)))
    intervals = 1 + steps.sum() / steps.min() if len(steps) and steps.min() > 0 else len(labels)
    # Each empty interval excuses one second report, unless the sensor was simply off for long.
    gaps = np.minimum(intervals - kept, kept / 2)
    for sensor in kept.index[dropped > 1 + _OCCASIONAL * kept + gaps]:
        share = f"{dropped[sensor]} of the {dropped[sensor] + kept[sensor]} reports"
        raise InputError(
            f"{table.path}: interval = {network.interval:g} would drop {share} of sensor "
            f"{quoted(network.names[sensor])}; set it to the seconds between two of its reports"
        )

    # A sensor comes back to an interval when summer time ends.
    arrivals = reports[reports.groupby("sensor").snapshot.diff() != 0]
    returns = arrivals.row[arrivals.duplicated(_PLACE)]
    if len(returns) and network.row_order != "by_time":
        problem = "the time returns to an earlier interval"
        remedy = "if the clock is right, set `row_order: by_time`, and if not, export times in UTC"
        raise table.error(returns.min(), layout.labels[0], f"{problem}; {remedy}")
    return earliest


def refuse_log_of_events(table: Table, log: Gathered) -> None:
    """Refuse a log in which a sensor without a row may well have been at 0."""
    possible = len(log.labels) * log.reports.sensor.nunique()
    if len(log.reports) <= possible / 2:
        share = f"only {len(log.reports)} of the {possible} possible reports have a row"
        remedy = "set the key interval to the seconds between a sensor's reports"
        raise InputError(f"{table.path}: the times do not line up ({share}); {remedy}, or {EXPORT}")
    if len(log.reports) < log.array.size and set(log.reports.value.dropna().unique()) == {1}:
        problem = "this log holds only ones, so a gap could be a 0 or no report"
        raise InputError(f"{table.path}: {problem}; {EXPORT}")


def order_of_log(log: Gathered, row_order: str | None) -> np.ndarray:
    """The order of a log's snapshots, which its rows give only sensor by sensor.

    It is that of time if the sensors' own rows bear that out, or are so shuffled that they say
    nothing. Otherwise it is the written one, which `order.timeline` then judges.
    """
    # The snapshots of each two successive rows of one sensor
    earlier = log.reports.groupby("sensor").snapshot.shift(fill_value=-1).to_numpy()
    later = log.reports.snapshot.to_numpy()[earlier >= 0]
    earlier = earlier[earlier >= 0]
    written = np.arange(len(log.labels))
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
    times[written] = moments([log.labels[each] for each in written])
    if row_order == "as_written" or np.isnan(times).any():
        return written
    steps = times[later] - times[earlier]
    is_forward = (steps > 0).all()
    is_backwards = (steps < 0).all() and (len(times) > 2 or is_newest_first(times[written]))
    is_by_time = row_order == "by_time" or is_shuffled or is_forward or is_backwards
    return np.argsort(times, kind="stable") if is_by_time else written
