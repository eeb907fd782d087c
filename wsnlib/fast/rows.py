"""A statistic at every candidate, as the sum of a few rows of a table.

The LLR (Eq. 3.35), the LOD and the scan statistic have one term for each sensor. Start from the
snapshot of all zeros, and change the terms of the few sensors that did not send a 0:

    row 0           the value for all zeros
    row 1 + k       turns sensor k's 0 into a 1
    row 1 + K + k   cancels sensor k's 0; these rows exist only if reports are missing
    the last row    is blank, and pads a snapshot's list of rows to a multiple of four

The bits 0 1 0 0 1 need the rows 0, 2 and 5, and one blank row.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..base.blocks import as_flags
from ..base.work import in_threads, parts
from ..model import Array
from ..scenario import Scenario
from . import compiled, inlined
from .tables import PIECE
from .terms import llr_terms

# A thread's job is long enough to repay reading the table, and short enough to balance the load.
_JOBS = 4
_SHORTEST_JOB = 256  # snapshots
_LONGEST_JOB = 4096


def table_rows(one: Array, zero: Array, gaps: bool) -> Array:
    """All rows but the blank, from what each sensor's 1 and 0 add: (..., K) gives (..., rows)."""
    rows = [zero.sum(axis=-1, keepdims=True), one - zero]
    if gaps:
        rows.append(-zero)
    return np.concatenate(rows, axis=-1)


def llr_rows(scenario: Scenario, points: Array, powers: Array, gaps: bool) -> Array:
    """The rows that add up to a snapshot's LLR, as an array (powers, points, rows).

    There are 1 + K rows, or 1 + 2K if `gaps` asks for the rows of missing reports.
    """
    rows = np.empty((len(powers), len(points), height(scenario, gaps) - 1))
    for some in parts(len(points), PIECE // (len(powers) * scenario.count)):
        one, zero = llr_terms(scenario, points[some], powers)
        rows[:, some.start : some.stop] = table_rows(one, zero, gaps)
    return rows


def height(scenario: Scenario, gaps: bool) -> int:
    """How many rows a table has, with the blank one."""
    return 2 + (2 * scenario.count if gaps else scenario.count)


class Snapshots(NamedTuple):
    """Snapshots as lists of rows. Snapshot t has the rows `rows[spans[t, 0] : spans[t, 1]]`."""

    rows: np.ndarray  # all the lists, end to end
    spans: np.ndarray  # (n, 2)
    gaps: bool  # whether the tables need the rows of missing reports

    def only(self, chosen: np.ndarray) -> "Snapshots":
        """The snapshots that have these numbers."""
        return self._replace(spans=self.spans.take(chosen, axis=0))

    def in_jobs(self, work: Callable[[slice], None]) -> None:
        """Call `work` on slices of the snapshots, in threads."""
        n = len(self.spans)
        rounds = 1 + n // (_JOBS * _LONGEST_JOB)
        size = max(1 + n // (_JOBS * rounds), _SHORTEST_JOB)
        in_threads(work, [slice(job.start, job.stop) for job in parts(n, size)])


def listed(bits: Array) -> Snapshots:
    """The lists of rows for bits (n, K)."""
    flags = np.ascontiguousarray(as_flags(bits))  # flag i asks for row 1 + i
    room = np.count_nonzero(flags) + 4 * len(flags) + 1
    # Unsigned numbers index faster, since numba need not ask whether they count from the end.
    rows = np.empty(room, np.uint16)
    spans = np.empty((len(flags), 2), np.uint32)
    _write_lists(flags, rows, spans)
    return Snapshots(rows, spans, gaps=flags.shape[1] > bits.shape[1])


@compiled
def _write_lists(flags: np.ndarray, rows: np.ndarray, spans: np.ndarray) -> None:
    blank = 1 + flags.shape[1]
    stop = 0
    for t in range(len(flags)):
        spans[t, 0] = stop
        rows[stop] = 0
        stop += 1
        for flag in range(flags.shape[1]):
            # An `if` on random bits would be slow. So every row is written, and the next one
            # overwrites it unless its flag is set.
            rows[stop] = 1 + flag
            stop += int(flags[t, flag])
        while stop % 4:
            rows[stop] = blank
            stop += 1
        spans[t, 1] = stop


# Adding a snapshot's rows. A table is (rows, ...), and its other axes count as `width` columns.


@inlined
def four(rows: np.ndarray, first: int) -> tuple[int, ...]:
    """Four numbers of a list, as a tuple, which a loop can hold in registers."""
    start = np.uint32(first)
    return rows[start], rows[start + 1], rows[start + 2], rows[start + 3]


@inlined
def sum_at(table: Array, rows: tuple[int, ...], width: int, column: int) -> Any:
    """The sum of a fixed number of rows in one column."""
    total = 0
    for row in rows:
        total += table.flat[row * width + column]
    return total


@inlined
def add_rows(table: Array, rows: np.ndarray, total: Array) -> None:
    """Set `total` to the sum of a list of rows, or to its first columns."""
    width = table[0].size
    if len(rows) % 8:
        first_four = four(rows, 0)
        for i in range(total.size):
            total.flat[i] = sum_at(table, first_four, width, i)
    else:
        for i in range(total.size):
            total.flat[i] = 0
    for first in range(len(rows) % 8, len(rows), 8):
        eight = four(rows, first) + four(rows, first + 4)
        for i in range(total.size):
            total.flat[i] += sum_at(table, eight, width, i)
