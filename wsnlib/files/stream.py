"""Reports that arrive line by line. With the rows before them, they are read just as a file is."""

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
from .cells import has_digit, is_number
from .delimited import completed, read_delimited, split, without_cut_line
from .layout import ENOUGH_ROWS
from .names import is_label
from .order import disorder, remedy
from .reports import ReportReader, Reports
from .snapshots import refuse_log_of_events
from .table import LOOK_AHEAD, Table
from .text import decoded, too_large
from .times import moments

PATH = Path("standard input")  # what messages call it
_AS_A_FILE = "give the table as a file"
_CHUNK = 2**16  # bytes that are read at once
_LONGEST_LINE = 2**22  # bytes
_RECENT = 20  # lines or snapshots that are kept, for comparison with those that follow
_REMEMBERED = 1000  # snapshots whose exact repeats `row_order: by_time` skips
_SURE_ROWS = 2  # below a header, after which the rows are taken for data whatever their labels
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
    is_utf16 = stream.peek(2)[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    decoder = codecs.getincrementaldecoder("utf-16" if is_utf16 else "latin-1")("replace")
    line_ends = io.IncrementalNewlineDecoder(decoder, translate=True)
    carrier = "utf-8" if is_utf16 else "latin-1"  # in which each line goes on to `decoded`
    unfinished = ""
    while True:
        chunk = stream.read1(_CHUNK)
        text = unfinished + line_ends.decode(chunk, final=not chunk)
        end = text.rfind("\n") + 1 if chunk else len(text)
        unfinished = text[end:]
        if len(unfinished) > _LONGEST_LINE:
            raise too_large(PATH, f"{_LONGEST_LINE} characters in a line")
        if end:
            yield list(io.StringIO(decoded(text[:end].encode(carrier), PATH)))
        if not chunk:
            return


def _top_and_rest(
    reader: ReportReader, batches: Iterator[list[str]]
) -> tuple[list[str], list[str]]:
    """Wait for the fewest lines that can be read as a file, or for so many that none will be."""
    most_rows = ENOUGH_ROWS * (reader.roster.size + 1)
    lines: list[str] = []
    count = 1
    for batch in batches:
        lines += batch
        while count <= len(lines):
            rows = sum(has_digit(line[:1]) for line in lines[:count])
            is_enough = rows > most_rows or count > LOOK_AHEAD + most_rows
            with suppress(InputError):
                is_enough = is_enough or _Window(reader, lines[:count]).is_sure()
            if is_enough:
                return lines[:count], lines[count:]
            count += 1 + count // _RECENT  # a long wait is not for a title, but for a log
    return lines, []


class _Window:
    """A stream's header and its recent rows, which are read again with each new one."""

    def __init__(self, reader: ReportReader, lines: list[str]) -> None:
        table = completed(read_delimited("".join(lines), PATH, reader.expected))
        self._table, self._layout = reader.arranged(replace(table, is_stream=True))
        self._reader = reader
        self._lines = lines[-_RECENT:]
        self._line_count = len(lines)
        self._answered = 0  # of the snapshots in `_table`
        self._forgotten = 0  # snapshots before those
        self._has_noted_lateness = False
        memory = _REMEMBERED if reader.network.row_order == "by_time" else 1
        self._seen: deque[tuple[str, bytes]] = deque(maxlen=memory)
        if self._layout.sensor is not None:
            _, log = reader.snapshots(self._table, self._layout)
            if log.reports.sensor.nunique() == 1 < min(reader.roster.size, len(log.reports)):
                raise InputError(f"{PATH}: the rows are sorted by sensor; {_AS_A_FILE}")
            refuse_log_of_events(table, log)

    def is_sure(self) -> bool:
        """Whether no later line could change what these mean, so that they can be answered."""
        table = self._table
        layout = self._layout
        cells = table.cells[-1]
        if layout.sensor is not None and len(table) < self._reader.roster.size:
            return False
        may_lack_quantity = self._reader.network.value_column and not layout.quantity
        has_words = not all(map(is_number, cells[layout.unused(table)]))
        if may_lack_quantity and has_words and layout.sensor is None:
            return len(table) > _RECENT
        if layout.labels:
            is_like_data = bool(_LIKE_A_TIME.search(cells[layout.labels[0]]))
        elif table.names or not self._reader.values.readings:
            are_values = all(map(self._reader.values.is_value, cells)) and "/" not in "".join(cells)
            is_like_data = are_values and not any(map(is_label, table.names))
        else:  # the first of these readings may yet prove to be a header
            return len(table) > ENOUGH_ROWS
        return is_like_data or len(table) > (_SURE_ROWS if table.names else _RECENT)

    def feed(self, lines: list[str], is_end: bool = False) -> Iterator[Reports]:
        """The snapshots that these lines complete, up to the first faulty line."""
        separator = self._table.separator
        before = "".join(self._lines) if lines else ""
        line = self._line_count + 1
        text = before + "".join(lines)
        try:
            text = without_cut_line(text, separator, PATH, line - len(self._lines))
            rows = self._table.with_rows(split(text[len(before) :], separator, PATH, line))
            reports = self._finished(self._table.joined(rows), is_end)
        except InputError:
            if len(lines) < 2:
                raise
            yield from self.feed(lines[: len(lines) // 2])
            yield from self.feed(lines[len(lines) // 2 :])
            return
        self._line_count += len(lines)
        self._lines = [*self._lines, *lines][-_RECENT:]
        if reports.labels:
            yield reports

    def _finished(self, table: Table, is_end: bool) -> Reports:
        """The snapshots that are now whole: every sensor is in them, or the next has begun."""
        table, (labels, array, of_row, used) = self._reader.snapshots(table, self._layout)
        count = len(labels)
        if used is not None:
            if not is_end and (used.snapshot == count - 1).sum() < self._reader.roster.size:
                count = max(count - 1, self._answered)
            delays = used.snapshot.cummax() - used.snapshot
            if delays.max() > _LATEST:
                problem = f"this report is out of order; {_AS_A_FILE}, and see the key row_order"
                raise table.error(used.row[delays.idxmax()], self._layout.labels[0], problem)
            late = used[delays > 0]
            array[late.snapshot, late.sensor] = np.nan
            if len(late) and not self._has_noted_lateness:
                self._has_noted_lateness = True
                logger.warning("%s: reports that come after a later snapshot are left out", PATH)
        if not self._layout.labels:
            labels = [str(self._forgotten + row + 1) for row in range(count)]
        reports = self._in_order(labels[self._answered : count], array[self._answered : count])

        old = max(count - _RECENT, 0)
        self._table = table.take(of_row >= old)
        self._answered = count - old
        self._forgotten += old
        return reports

    def _in_order(self, labels: list[str], array: np.ndarray) -> Reports:
        """The same snapshots, if their times follow. `by_time` skips those that are sent again."""
        row_order = self._reader.network.row_order
        seen = self._seen.copy()
        times = [seen[-1][0]] if seen else []
        taken = []
        for row, snapshot in enumerate(zip(labels, map(bytes, array), strict=True)):
            if row_order != "by_time" or snapshot not in seen:
                seen.append(snapshot)
                taken.append(row)
                if row_order != "by_time" or times[-1:] != [labels[row]]:
                    times.append(labels[row])
        fault = "" if row_order == "as_written" or not taken else disorder(times, moments(times))
        if fault:
            raise InputError(f"{PATH}: {fault}; {remedy(times)} (only a file can be sorted)")
        self._seen = seen
        return Reports([labels[row] for row in taken], array[taken])
