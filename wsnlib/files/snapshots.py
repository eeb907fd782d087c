"""Single reports, gathered into snapshots by their times or by the key `interval`.

::

    time,sensor,value         time,n1,n2
    08:00,n1,83          ->   08:00,83,110
    08:00,n2,110              08:01,107,
    08:01,n1,107
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..base.checks import InputError
from ..base.results import ArrayTuple
from ..spec.sensors import Network
from .cells import quoted
from .layout import EXPORT, Layout
from .table import Table
from .times import intervals_of, moments, stamp_of

_PLACE = ["snapshot", "sensor"]  # of a report in the array
_OCCASIONAL = 0.1  # the share of intervals that may hold a second report of a sensor


class _ReportsFields(NamedTuple):
    labels: list[str]
    bits: np.ndarray


class Reports(ArrayTuple, _ReportsFields):
    """The snapshots of a report file. It unpacks as `labels, bits`.

    Attributes
    ----------
    labels : list of str
        The time or the name of each of the n snapshots. Without any, their numbers from 1.
    bits : array (n, K)
        The reports in the order of the scenario's sensors: 0, 1, or NaN for no report.
    """

    __slots__ = ()


class Snapshots(NamedTuple):
    """The snapshots of a table, in the order of their first rows."""

    labels: list[str]
    array: np.ndarray  # (snapshots, sensors)
    table: Table  # the rows that they were made from
    of_row: np.ndarray  # the snapshot that each of those rows belongs to
    sensors: np.ndarray  # whose each value is: (rows, 1) in a log, and otherwise (sensors,)

    @property
    def is_log(self) -> bool:
        return self.sensors.ndim == 2


def gathered(
    table: Table, layout: Layout, sensors: np.ndarray, values: np.ndarray, network: Network
) -> Snapshots:
    """At most one report for each snapshot and sensor. `values` has a row for each of the table."""
    rows = np.arange(len(table))
    labels = layout.labels_in(table) if layout.labels else [str(row + 1) for row in rows]
    if not layout.is_gathered(network) or not labels:
        return Snapshots(labels, values.reshape(-1, len(network.positions)), table, rows, sensors)

    if "" in labels:
        raise table.error_at("", layout.labels, "is no time")
    of_row, times, delays = _times(table, layout, labels, network.interval)
    # A row without a report must not displace one in the same interval that has it.
    row, column = np.nonzero(~np.isnan(values) if network.interval else np.ones(values.shape))
    sensor = np.broadcast_to(sensors, values.shape)[row, column]
    reports = pd.DataFrame({"row": row, "snapshot": of_row[row], "sensor": sensor})
    reports["value"] = values[row, column]
    has_repeats = not pd.Index(of_row[row] * len(network.positions) + sensor).is_unique
    trusts_order = network.row_order == "as_written" and not network.interval
    if trusts_order and (has_repeats or table.is_stream):
        reports["snapshot"] = of_row = _by_order_alone(reports, table.is_stream)
        times = np.array(labels, object)[~pd.Index(of_row).duplicated()]
    elif has_repeats:
        is_new = ~_is_copy(table, labels, values)
        if not is_new.all():
            sensors = sensors if layout.sensor is None else sensors[is_new]
            return gathered(table.take(is_new), layout, sensors, values[is_new], network)
        if not network.interval:
            problem = (
                "this sensor has another report at the same time; if the clock is coarse or was "
                "set back, set `row_order: as_written`; if the log holds two quantities, set the "
                "key value_column to one of them"
            )
            raise table.error(row[reports.duplicated(_PLACE)][0], layout.values[0], problem)
        reports = _earliest(table, layout, reports.assign(delay=delays[row]), times, network)
    array = np.full((len(times), len(network.positions)), np.nan, values.dtype)
    array[reports.snapshot, reports.sensor] = reports.value
    return Snapshots(times.tolist(), array, table, of_row, sensors)


def _by_order_alone(reports: pd.DataFrame, is_stream: bool) -> np.ndarray:
    """The snapshot of each row of a log whose clock is faulty or coarse.

    A snapshot ends when the time changes or a sensor comes again. But a file may list each time's
    rows sensor by sensor, so if all have equally many, their first rows go together, and so on.
    """
    runs = reports.snapshot.diff().ne(0).cumsum()  # of rows with one time
    by_sensor = reports.groupby([runs, "sensor"])
    if not is_stream and (by_sensor.size().groupby(level=0).nunique() == 1).all():
        return pd.factorize(runs * len(runs) + by_sensor.cumcount())[0]
    is_first = runs.diff().ne(0).to_numpy(copy=True)
    heard: set[int] = set()
    for row, sensor in enumerate(reports.sensor.tolist()):
        if is_first[row] or sensor in heard:
            is_first[row] = True
            heard.clear()
        heard.add(sensor)
    return is_first.cumsum() - 1


def _is_copy(table: Table, labels: list[str], values: np.ndarray) -> np.ndarray:
    """Which rows repeat an earlier one. A time of day that comes again a day later does not."""
    # The cells of values that pandas has parsed are empty, so the values count too.
    rows = pd.DataFrame(np.c_[table.cells, values], dtype=object)
    stamp = stamp_of(labels[0])
    if stamp and not stamp.day:
        rows["moment"] = moments(labels)
    return rows.duplicated().to_numpy()


def _times(
    table: Table, layout: Layout, labels: list[str], interval: float | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each row's snapshot, the snapshots' labels, and how long after that time each row came."""
    if not interval:
        of_row, times = pd.factorize(np.array(labels, object))
        return of_row, times, np.zeros(len(labels))
    try:
        starts, delays = intervals_of(labels, interval, table.name(layout.labels[0]))
    except ValueError as error:
        problem = f"{error}, so the key interval cannot be applied"
        remedy = "export times like 2024-05-13 08:00:03, or give their unit, as in 'time (s)'"
        raise table.error(None, layout.labels[0], f"{problem}; {remedy}") from None
    of_row, times = pd.factorize(starts)
    seconds = pd.Index(moments(times.tolist()))
    if seconds.hasnans:
        return of_row, times, delays
    # Sensors in different time zones still share their moments.
    return seconds.factorize()[0][of_row], times[~seconds.duplicated()], delays


def _earliest(
    table: Table, layout: Layout, reports: pd.DataFrame, times: np.ndarray, network: Network
) -> pd.DataFrame:
    """Each sensor's earliest report in each interval, if only jitter can have given it two."""
    # Jitter moves a report into the next interval and leaves a gap. It adds no reports.
    earliest = reports.sort_values("delay", kind="stable").drop_duplicates(_PLACE)
    kept = earliest.sensor.value_counts().sort_index()
    dropped = reports.sensor.value_counts().sort_index() - kept
    steps = np.diff(np.sort(moments(times.tolist())))
    length = network.interval if stamp_of(times[0]) else steps.min(initial=np.inf)  # in their unit
    intervals = np.fmax(1 + steps.sum() / length, len(times))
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


def refuse_log_of_events(log: Snapshots) -> None:
    """Refuse a log in which a sensor without a row may well have been at 0."""
    path = log.table.path
    rows = len(log.table)
    possible = len(log.labels) * np.count_nonzero(np.bincount(log.sensors.ravel()))
    if rows <= possible / 2:
        share = f"only {rows} of the {possible} possible reports have a row"
        remedy = "set the key interval to the seconds between a sensor's reports"
        raise InputError(f"{path}: the times do not line up ({share}); {remedy}, or {EXPORT}")
    if rows < log.array.size and set(pd.unique(log.array[~np.isnan(log.array)])) == {1}:
        problem = "this log holds only ones, so a gap could be a 0 or no report"
        raise InputError(f"{path}: {problem}; {EXPORT}")
