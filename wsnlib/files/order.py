"""The order of snapshots. `watch` and a baseline need each of them once, the earliest first.

Labels that repeat or go back have two explanations. The rows may have been displaced or exported
twice, or they may be in their true order while the clock is coarse or was reset. Only the user
knows which, and says so with the key `row_order`.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..base.checks import InputError
from .cells import EMPTY, has_digit, quoted
from .snapshots import Reports, Snapshots
from .times import is_time, moments

_SHUFFLED = 0.2  # the share of a log's steps that must go back before their order says nothing
_LONGEST_LONE_STEP = 11 * 3600  # seconds; a 12-hour clock goes back by more when it reaches 1:00


class Timeline(NamedTuple):
    """How to take the rows of a table so that time runs forward."""

    rows: np.ndarray  # the numbers of the rows to take, earliest first, without repeats
    originals: np.ndarray  # for every row, the row that it repeats, or else itself


def in_time_order(reports: Reports, row_order: str | None, source: str) -> Reports:
    """Each snapshot once, the earliest first. `source` is what an error calls the table."""
    rows = timeline(reports, row_order, source).rows
    return Reports([reports.labels[row] for row in rows], reports.bits[rows])


def timeline(reports: Reports, row_order: str | None, source: str) -> Timeline:
    """Without the key `row_order`, times must run forward, or backwards in the whole table."""
    every_row = np.arange(len(reports.labels))
    if row_order == "as_written" or len(every_row) < 2:
        return Timeline(every_row, every_row)
    times = moments(reports.labels)
    rows = every_row[::-1] if _is_newest_first(times) else every_row
    if row_order is None:
        fault = disorder([reports.labels[row] for row in rows], times[rows])
        if fault:
            raise InputError(f"{source}: {fault}; {remedy(reports.labels)}")
        return Timeline(rows, every_row)

    if np.isnan(times).any():
        label = quoted(reports.labels[np.isnan(times).argmax()])
        problem = f"`row_order: by_time` cannot tell where {label} belongs"
        raise InputError(f"{source}: {problem}; export times like 2024-05-13 08:00:03")
    first_rows: dict[tuple[float, bytes], int] = {}
    contents = enumerate(zip(times, map(np.ndarray.tobytes, reports.bits), strict=True))
    originals = np.array([first_rows.setdefault(content, row) for row, content in contents])
    rows = rows[originals[rows] == rows]
    return Timeline(rows[np.argsort(times[rows], kind="stable")], originals)


def _is_newest_first(times: np.ndarray) -> bool:
    """Whether time only runs backwards. A single long step may be a clock's fault instead."""
    steps = np.diff(times[~np.isnan(times)])
    steps_back = steps[steps < 0]
    if (steps > 0).any() or len(steps_back) == 0:
        return False
    return len(steps_back) > 1 or -steps_back[0] < _LONGEST_LONE_STEP


def order_of_log(log: Snapshots, row_order: str | None) -> np.ndarray:
    """The order of a log's snapshots, which its rows give only sensor by sensor.

    It is that of time if the sensors' own rows bear that out, or are so shuffled that they say
    nothing. Otherwise it is the written one, which `timeline` then judges.
    """
    # The snapshots of each two successive rows of one sensor
    earlier = pd.Series(log.of_row).groupby(log.sensors[:, 0]).shift(fill_value=-1).to_numpy()
    is_step = (earlier >= 0) & (earlier != log.of_row)
    later = log.of_row[is_step]
    earlier = earlier[is_step]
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
    is_backwards = (steps < 0).all() and (len(times) > 2 or _is_newest_first(times[written]))
    is_by_time = row_order == "by_time" or is_shuffled or is_forward or is_backwards
    return np.argsort(times, kind="stable") if is_by_time else written


def disorder(labels: Sequence[str], times: np.ndarray) -> str:
    """Why these labels, at these `moments`, do not show time running forward. Empty if they do."""
    known = np.flatnonzero(~np.isnan(times))
    for step in np.flatnonzero(np.diff(times[known]) <= 0):
        earlier, later = known[step : step + 2]
        if times[later] in times[:later]:
            return f"the time {quoted(labels[later])} is repeated"
        example = f"{quoted(labels[later])} follows {quoted(labels[earlier])}"
        return f"the times are out of order ({example})"

    unknown = [labels[row] for row in np.flatnonzero(np.isnan(times)).tolist()]
    for label in unknown:
        if is_time(label):
            return f"the order of dates such as {quoted(label)} cannot be told"
        if len(known) and is_time(labels[known[0]]) and label.lower() not in EMPTY:
            return f"{quoted(label)} is no time, unlike {quoted(labels[known[0]])}"

    # Labels such as "quiet" and "source" may each name many snapshots, but "t7" names only one.
    numbered = pd.Index(list(filter(has_digit, unknown)))
    for label in numbered[numbered.duplicated()]:
        return f"the label {quoted(label)} is repeated"
    for pair in pairwise(numbered):
        first, second = ([float(each) for each in re.findall(r"\d+", label)] for label in pair)
        if second < first and re.split(r"\d+", pair[0]) == re.split(r"\d+", pair[1]):
            return f"the labels may be out of order ({quoted(pair[1])} follows {quoted(pair[0])})"
    return ""


def remedy(labels: Sequence[str]) -> str:
    """The ways out of a `disorder`. Labels that are not understood as times cannot be sorted."""
    as_written = "if the rows are in their true order, set `row_order: as_written`"
    if np.isnan(moments(labels)).any():
        return f"{as_written}; if not, export each once, with times like 2024-05-13 08:00:03"
    by_time = "`row_order: by_time` sorts them and drops exact repeats"
    return f"{as_written}, since the clock is faulty or coarse; if the clock is right, {by_time}"
