"""Snapshots as lists of table rows, sorted and shared out among the threads.

A snapshot's flags say how it differs from all zeros: flag k is set if sensor k fired, counting
from 0. If any report is missing, there are K more flags, and flag K + k is set if sensor k did not
report. Every table has row 0 for a snapshot of all zeros, and row 1 + k for what flag k changes.
Few sensors fire, so a snapshot needs few rows: the bits 0 1 0 0 1 need the rows 0, 2 and 5.
"""

from typing import NamedTuple

import numpy as np

from ..base.work import in_threads, parts
from ..model import Array
from .compiling import compiled

PREFIX = 3  # the first rows of a list. Snapshots that agree in these share their product

_ROW_BITS = 16  # a row's number fits into this many bits: a network has few enough sensors
_FLAGS_AT_A_TIME = 2**20  # while sorting
# A thread's job is long enough to repay reading the table, and short enough to balance the load.
_JOBS = 4
_SHORTEST_JOB = 64  # snapshots
_LONGEST_JOB = 2048


class Rows(NamedTuple):
    """Snapshot t uses table row 0 and the rows `numbers[starts[t] : stops[t]]`.

    The first PREFIX rows of such a list are its head, and `necks[t]` is where the head ends:

        numbers   2 5 6 9 | 2 5 6 7 8 | 4      three snapshots, of which two have the same head
        starts    0         4           9
        necks     3         7           10
        stops     4         9           10
    """

    numbers: np.ndarray  # all the lists, end to end
    starts: np.ndarray
    necks: np.ndarray
    stops: np.ndarray
    heads: np.ndarray  # the rows of the head, packed into one number

    def only(self, wanted: np.ndarray) -> "Rows":
        """The lists of some of the snapshots."""
        return Rows(
            self.numbers,
            self.starts[wanted],
            self.necks[wanted],
            self.stops[wanted],
            self.heads[wanted],
        )


def rows_of(flags: np.ndarray) -> Rows:
    """The lists of rows for boolean flags (n, flags)."""
    n = len(flags)
    # Unsigned numbers index faster, since numba need not ask whether they count from the end.
    rows = Rows(
        numbers=np.empty(np.count_nonzero(flags) + 1, np.uint16),  # the last entry is spare
        starts=np.empty(n, np.uint64),
        necks=np.empty(n, np.uint64),
        stops=np.empty(n, np.uint64),
        heads=np.zeros(n, np.int64),
    )
    _list_rows(np.ascontiguousarray(flags, dtype=bool), rows)
    return rows._replace(numbers=rows.numbers[:-1])


@compiled
def _list_rows(flags: np.ndarray, rows: Rows) -> None:
    stop = 0
    for t in range(len(flags)):
        start = stop
        for flag in range(flags.shape[1]):
            # An `if` on random bits would be slow. So every row is written, and the next one
            # overwrites it unless its flag is set.
            rows.numbers[stop] = 1 + flag
            stop += int(flags[t, flag])
        neck = min(start + PREFIX, stop)
        for place in range(neck - start):
            rows.heads[t] += np.int64(rows.numbers[start + place]) << (_ROW_BITS * place)
        rows.starts[t] = start
        rows.necks[t] = neck
        rows.stops[t] = stop


def order_of(flags: np.ndarray) -> np.ndarray:
    """The order that sorts the snapshots by their heads, and then by their numbers of rows.

    A head's product is then computed once, and the processor can predict where each loop ends.
    """
    pieces = parts(len(flags), _FLAGS_AT_A_TIME // flags.shape[1])
    lists = in_threads(rows_of, [flags[piece.start : piece.stop] for piece in pieces])
    lengths = np.concatenate([rows.stops - rows.starts for rows in lists])
    heads = np.concatenate([rows.heads for rows in lists])
    keys = (heads.astype(np.uint64) << _ROW_BITS) + lengths  # one key sorts faster than two
    return np.argsort(keys)


def jobs_of(snapshots: np.ndarray) -> list[np.ndarray]:
    """The numbers of some snapshots, cut into jobs for the threads."""
    size = int(np.clip(len(snapshots) // _JOBS, _SHORTEST_JOB, _LONGEST_JOB))
    return [snapshots[job.start : job.stop] for job in parts(len(snapshots), size)]


def sums_of_rows(rows: Rows, table: Array) -> Array:
    """For each snapshot, the sum of its rows of a table (rows, columns): (n, columns)."""
    sums = np.tile(table[0], (len(rows.starts), 1))
    _add_rows(rows, table, sums)
    return sums


@compiled
def _add_rows(rows: Rows, table: Array, sums: Array) -> None:
    for t in range(len(sums)):
        for entry in range(rows.starts[t], rows.stops[t]):
            row = table[rows.numbers[entry]]
            for column in range(len(row)):
                sums[t, column] += row[column]
