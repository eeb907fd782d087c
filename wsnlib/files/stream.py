"""Reports that arrive line by line. With the rows before them, they are read just as a file is.

Lines that arrive while others are being read are taken together, so the reader keeps up.
"""

import codecs
import io
import re
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from ..base.checks import InputError, logger
from .delimited import completed, read_delimited, split, without_cut_line
from .layout import ENOUGH_ROWS
from .names import is_label
from .order import disorder, remedy
from .reports import ReportReader, Reports
from .snapshots import Snapshots, refuse_log_of_events
from .table import LOOK_AHEAD, Table
from .text import decoded, too_large
from .times import moments

PATH = Path("standard input")  # what messages call it
_AS_A_FILE = "give the table as a file"
_CHUNK = 2**16  # bytes that are read at once
_LONGEST_LINE = 2**22  # bytes
_RECENT = 20  # lines or snapshots that are kept, for comparison with those that follow
_REMEMBERED = 1000  # snapshots whose exact repeats `row_order: by_time` skips
_LATEST = 2  # snapshots by which a report may be late
_LIKE_A_TIME = re.compile(r"^\w?\d+$|^\d|\d:\d|\d{4}")  # t1 or May 13 08:00, but not mast 2


def stream_reports(reader: ReportReader, stream: io.BufferedReader) -> Iterator[Reports]:
    """The snapshots in constant memory, each as soon as it is whole and those before it are out."""
    batches = _batches(stream)
    top, rest = _top_and_rest(reader, batches)
    window = _Window(reader, top)
    yield from window.feed([])  # the snapshots in `top`
    for lines in chain([rest], batches):
        yield from window.feed(lines)
    yield from window.feed([], is_end=True)


def _batches(stream: io.BufferedReader) -> Iterator[list[str]]:
    """The lines that have arrived, each time that some have. Only the last can lack its end."""
    start = stream.read(2)
    is_utf16 = start in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    decoder = codecs.getincrementaldecoder("utf-16" if is_utf16 else "latin-1")("replace")
    line_ends = io.IncrementalNewlineDecoder(decoder, translate=True)
    carrier = "utf-8" if is_utf16 else "latin-1"  # in which the lines go on to `decoded`
    text = ""
    for chunk in chain([start], iter(lambda: stream.read1(_CHUNK), b""), [b""]):
        text += line_ends.decode(chunk, final=not chunk)
        end = text.rfind("\n") + 1 if chunk else len(text)
        if end:
            yield list(io.StringIO(decoded(text[:end].encode(carrier), PATH)))
        text = text[end:]
        if len(text) > _LONGEST_LINE:
            raise too_large(PATH, f"{_LONGEST_LINE} characters in a line")


def _top_and_rest(reader: ReportReader, batches: Iterator[list[str]]) -> tuple[list[str], ...]:
    """Wait for the fewest lines that can be read as a file, or for so many that none will be."""
    most_rows = ENOUGH_ROWS * (reader.roster.size + 1)
    lines: list[str] = []
    count = 1
    for batch in batches:
        lines += batch
        while count <= len(lines):
            timed_rows = sum(line[:1].isdecimal() for line in lines[:count])
            is_enough = timed_rows > most_rows or count > LOOK_AHEAD + most_rows
            with suppress(InputError):
                is_enough = is_enough or _Window(reader, lines[:count]).is_sure()
            if is_enough:
                return lines[:count], lines[count:]
            count += 1 + count // 20  # larger steps, as a large log needs many lines
    return lines, []


class _Window:
    """A stream's header and its recent rows, with which new rows are checked as a file is."""

    def __init__(self, reader: ReportReader, lines: list[str]) -> None:
        table = completed(read_delimited("".join(lines), PATH, reader.expected))
        self._table, self._layout = reader.arranged(replace(table, is_stream=True))
        self._reader = reader
        self._lines = deque(lines, _RECENT)
        self._line_count = len(lines)
        self._answered = 0  # snapshots that have been given out, of those in the table
        self._total = 0  # and in all
        self._has_noted_lateness = False
        memory = _REMEMBERED if reader.network.row_order == "by_time" else 1
        self._seen: deque[tuple[str, np.ndarray]] = deque(maxlen=memory)
        if self._layout.sensor is not None:
            log = reader.snapshots(self._table, self._layout)
            has_one_sensor = len(set(log.sensors.flat)) == 1
            if has_one_sensor and reader.roster.size > 1 and len(log.table) > 1:
                raise InputError(f"{PATH}: the rows are sorted by sensor; {_AS_A_FILE}")
            refuse_log_of_events(log)

    def is_sure(self) -> bool:
        """Whether no later line could change what these mean, so that they can be answered."""
        table = self._table
        layout = self._layout
        values = self._reader.values
        cells = table.cells[-1]
        if layout.sensor is not None and len(table) < self._reader.roster.size:
            return False
        if self._reader.network.value_column and layout.sensor is None and not layout.quantity:
            is_like_data = not layout.unused(table)  # a further column may yet name the quantity
        elif layout.labels:
            is_like_data = bool(_LIKE_A_TIME.search(cells[layout.labels[0]]))
        else:  # 1/min may be a unit, and the first of some readings may yet prove to be a header
            are_values = all(map(values.is_value, cells)) and "/" not in "".join(cells)
            lacks_label = any(map(is_label, table.names))
            may_be_header = values.readings and not table.names
            is_like_data = are_values and not lacks_label and not may_be_header
        return is_like_data or len(table) > ENOUGH_ROWS

    def feed(self, lines: list[str], is_end: bool = False) -> Iterator[Reports]:
        """The snapshots that these lines complete.

        Lines that are refused together are tried in halves, so those before a fault are answered.
        """
        table = self._table
        before = "".join(self._lines)
        line = self._line_count + 1
        try:
            text = before + "".join(lines)
            if lines:
                text = without_cut_line(text, table.separator, PATH, line - len(self._lines))
            new_rows = table.with_rows(split(text[len(before) :], table.separator, PATH, line))
            reports = self._finished(self._punctual(table.joined(new_rows)), is_end)
        except InputError:
            if len(lines) < 2:
                raise
            yield from self.feed(lines[: len(lines) // 2])
            yield from self.feed(lines[len(lines) // 2 :])
            return
        self._line_count += len(lines)
        self._lines.extend(lines)
        if reports.labels:
            yield reports

    def _punctual(self, table: Table) -> Snapshots:
        """The snapshots, without the reports that came after a later snapshot had begun."""
        snapshots = self._reader.snapshots(table, self._layout)
        lateness = np.maximum.accumulate(snapshots.of_row) - snapshots.of_row  # in snapshots
        if not lateness.any():
            return snapshots
        if lateness.max() > _LATEST:
            problem = f"this report is out of order; {_AS_A_FILE}, and see the key row_order"
            raise snapshots.table.error(int(lateness.argmax()), self._layout.labels[0], problem)
        if not self._has_noted_lateness:
            self._has_noted_lateness = True
            logger.warning("%s: reports that come after a later snapshot are left out", PATH)
        punctual = self._reader.snapshots(snapshots.table.take(lateness == 0), self._layout)
        return snapshots._replace(array=punctual.array)

    def _finished(self, snapshots: Snapshots, is_end: bool) -> Reports:
        """The snapshots that are now whole: every sensor is in them, or the next has begun."""
        count = len(snapshots.labels)
        network = self._reader.network
        if self._layout.is_gathered(network) and not is_end and count > self._answered:
            # Within an interval, a report may still follow a row that holds none.
            rows = 0 if network.interval else np.count_nonzero(snapshots.of_row == count - 1)
            if rows < self._reader.roster.size and np.isnan(snapshots.array[-1]).any():
                count -= 1
        labels = snapshots.labels[self._answered : count]
        if not self._layout.labels:
            labels = [str(self._total + row + 1) for row in range(len(labels))]
        array = snapshots.array[self._answered : count]
        taken = self._in_order(labels, array)

        recent = [*range(self._answered), *(self._answered + row for row in taken)][-_RECENT:]
        is_kept = np.isin(snapshots.of_row, recent) | (snapshots.of_row >= count)
        self._table = snapshots.table.take(is_kept)
        self._answered = len(recent)
        self._total += len(taken)
        return Reports([labels[row] for row in taken], array[taken])

    def _in_order(self, labels: list[str], array: np.ndarray) -> list[int]:
        """The snapshots to give out, if their times follow.

        `by_time` skips reports that are sent again, but 08:00 on the next day is a step forward.
        """
        row_order = self._reader.network.row_order
        seen = self._seen.copy()
        times = [seen[-1][0]] if seen else []
        taken = []
        for row, (label, reports) in enumerate(zip(labels, array, strict=True)):
            step = np.nan  # since the last snapshot; only `by_time` allows it to be 0 or less
            if row_order == "by_time" and times:
                step = np.diff(moments([times[-1], label])).item()
            earlier = (values for time, values in seen if time == label)
            if step <= 0 and any(_agree(reports, values) for values in earlier):
                continue
            seen.append((label, reports.copy()))
            taken.append(row)
            if step != 0:
                times.append(label)
        fault = "" if row_order == "as_written" or not taken else disorder(times, moments(times))
        if fault:
            raise InputError(f"{PATH}: {fault}; {remedy(times)} (only a file can be sorted)")
        self._seen = seen
        return taken


def _agree(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether two snapshots are the same wherever both have a report."""
    return bool(((first == second) | np.isnan(first) | np.isnan(second)).all())
