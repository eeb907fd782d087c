"""Reports that arrive line by line. They are parsed as a file is, a few lines at a time."""

import codecs
import io
import re
from collections import deque
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..base.checks import InputError, logger
from .cells import has_digit, is_number
from .delimited import completed, read_delimited, split, without_cut_line
from .ids import is_label
from .layout import Layout
from .order import disorder, remedy
from .reports import ReportReader, Reports
from .snapshots import gathered, refuse_log_of_events
from .sources import without_filler
from .table import LOOK_AHEAD, Table
from .text import decoded, too_large
from .times import moments

PATH = Path("standard input")  # what messages call it
_AS_A_FILE = "give the table as a file"
_CHUNK = 2**16  # bytes that are read at once
_LONGEST_LINE = 2**22  # bytes
_RECENT = 20  # lines or snapshots that are kept, for comparison with those that follow
_REMEMBERED = 1000  # snapshots whose exact repeats `row_order: by_time` skips
_TRIAL_SNAPSHOTS = 5  # within which a log must show its layout
_SURE_ROWS = 2  # below a header, after which the rows are taken for data whatever their labels
_LATEST = 2  # snapshots by which a report may be late
_LIKE_A_TIME = re.compile(r"^\w?\d+$|^\d|\d:\d|\d{4}")  # t1 or May 13 08:00, but not mast 2


def stream_reports(reader: ReportReader, stream: io.BufferedReader) -> Iterator[Reports]:
    """The snapshots in constant memory, each as soon as it is whole and those before it are out."""
    state = _Stream(reader)
    for reports in state.snapshots(_batches(stream)):
        yield from state.in_order(reports)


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
            yield list(io.StringIO(decoded(without_filler(text[:end].encode(carrier)), PATH)))
        if not chunk:
            return


class _Stream:
    """What is remembered of a stream between its lines."""

    _table: Table  # the header and the recent rows, which are read again with each new one
    _layout: Layout

    def __init__(self, reader: ReportReader) -> None:
        self._reader = reader
        self._line_count = 0
        self._recent_lines: deque[str] = deque(maxlen=_RECENT)
        self._answered = 0  # snapshots: all so far, or if they are gathered, those in `_table`
        memory = _REMEMBERED if reader.network.row_order == "by_time" else 1
        self._seen: deque[tuple[str, bytes]] = deque(maxlen=memory)
        self._has_noted_lateness = False

    def snapshots(self, batches: Iterator[list[str]]) -> Iterator[Reports]:
        first_rows, lines = self._begin(batches)
        yield self._finished(first_rows)
        yield from self._parse(lines)
        for batch in batches:
            yield from self._parse(batch)
        if self._reader.gathers(self._layout):
            yield self._finished(self._table.with_rows([]), is_end=True)

    def _begin(self, batches: Iterator[list[str]]) -> tuple[Table, list[str]]:
        """Wait until the lines so far can be read as a file. Give its rows, and further lines."""
        lines: list[str] = []
        most_rows = _TRIAL_SNAPSHOTS * (self._reader.roster.size + 1)
        next_trial = 1
        for batch in batches:
            lines += batch
            while next_trial <= len(lines):
                count = next_trial
                next_trial += 1 + count // _RECENT  # a long wait is not for a title, but for a log
                try:
                    return self._first_rows(lines[:count], is_last=False), lines[count:]
                except InputError:
                    rows = sum(has_digit(line[:1]) for line in lines[:count])
                    if rows > most_rows or count > LOOK_AHEAD + most_rows:
                        return self._first_rows(lines[:count], is_last=True), lines[count:]
        return self._first_rows(lines, is_last=True), []

    def _first_rows(self, lines: list[str], is_last: bool) -> Table:
        """The rows of the first lines. Unless `is_last`, this fails if they show too little."""
        reader = self._reader
        table = completed(read_delimited("".join(lines), PATH, reader.expected))
        table, layout = reader.arranged(table, is_whole=False)
        if not is_last and not self._ends_in_data(table, layout):
            raise InputError(f"{PATH}: the last row may yet prove to be a heading")
        if layout.sensor is not None:
            wanted, sensors = reader.wanted(table, layout, is_whole=False)
            entries = gathered(wanted, layout, sensors, reader.values, reader.network)
            if len(wanted) < reader.roster.size and not is_last:
                raise InputError(f"{PATH}: the first snapshot may not be whole")
            if len(set(entries.sensor)) == 1 < min(reader.roster.size, len(wanted)):
                raise InputError(f"{PATH}: the rows are sorted by sensor; {_AS_A_FILE}")
            refuse_log_of_events(table, entries, reader.roster.size)
        self._table = table.with_rows([])
        self._layout = layout
        self._line_count = len(lines)
        self._recent_lines.extend(lines)
        return table

    def _ends_in_data(self, table: Table, layout: Layout) -> bool:
        """Whether the layout is now sure, so that no answer would have to be taken back."""
        cells = table.cells[-1]
        has_words = not all(is_number(cells[column]) for column in layout.unused(table))
        may_lack_quantity = self._reader.network.value_column and not layout.quantity
        if may_lack_quantity and has_words and layout.sensor is None:
            return len(table) > _RECENT
        if len(table) > (_SURE_ROWS if table.names else _RECENT):
            return True
        if layout.labels:
            return bool(_LIKE_A_TIME.search(cells[layout.labels[0]]))
        has_values = all(self._reader.values.is_value(cell) and "/" not in cell for cell in cells)
        return has_values and not any(map(is_label, table.names))

    def _parse(self, lines: list[str]) -> Iterator[Reports]:
        """The snapshots that these lines complete, up to the first faulty line."""
        try:
            pieces = [self._finished(self._rows(lines))]
        except InputError:
            if len(lines) == 1:
                raise
            yield from self._parse(lines[: len(lines) // 2])
            yield from self._parse(lines[len(lines) // 2 :])
        else:
            self._line_count += len(lines)
            self._recent_lines.extend(lines[-_RECENT:])
            yield from pieces

    def _rows(self, lines: list[str]) -> Table:
        separator = self._table.separator
        before = "".join(self._recent_lines)
        first_line = self._line_count + 1
        text = before + "".join(lines)
        if lines:
            text = without_cut_line(text, separator, PATH, first_line - len(self._recent_lines))
        return self._table.with_rows(split(text[len(before) :], separator, PATH, first_line))

    def _finished(self, rows: Table, is_end: bool = False) -> Reports:
        """The snapshots that are now whole: every sensor is in them, or the next has begun."""
        reader = self._reader
        if not len(rows) and not is_end:
            return Reports([], np.empty((0, reader.roster.size)))
        table, sensors = reader.wanted(self._table.joined(rows), self._layout, is_whole=False)
        if reader.gathers(self._layout):
            return self._gathered(table, sensors, is_end)
        held = len(self._table)
        labels, array = reader.rows_as_snapshots(table, self._layout, self._answered - held + 1)
        self._answered += len(table) - held
        self._table = table.take(slice(-_RECENT, None))
        return Reports(labels[held:], array[held:])

    def _gathered(self, table: Table, sensors: np.ndarray, is_end: bool) -> Reports:
        """The same where several rows make a snapshot. `table` has the recent rows and the new."""
        reader = self._reader
        held = len(self._table)
        entries = gathered(table, self._layout, sensors, reader.values, reader.network)
        delays = np.maximum.accumulate(entries.snapshot) - entries.snapshot
        is_open = entries.snapshot >= self._answered
        is_late = (entries.row >= held) & ~is_open
        if (delays > _LATEST).any():
            problem = f"this report is out of order; {_AS_A_FILE}, and see the key row_order"
            raise table.error(entries.row[delays.argmax()], self._layout.labels[0], problem)
        if is_late.any() and not self._has_noted_lateness:
            self._has_noted_lateness = True
            place = f"{PATH}, row {table.lines[entries.row[is_late][0]]}"
            logger.warning("%s: reports that come after their snapshot's answer are unused", place)

        count = len(entries.labels)
        if not is_end and (entries.snapshot == count - 1).sum() < reader.roster.size:
            count = max(count - 1, self._answered)
        fresh = slice(self._answered, count)
        reports = Reports(entries.labels[fresh], entries.as_array(reader.roster.size)[fresh])

        forgotten = max(count - _RECENT, 0)
        self._table = table.take(entries.snapshot_of_row >= forgotten)
        self._answered = count - forgotten
        return reports

    def in_order(self, reports: Reports) -> Iterator[Reports]:
        """The same snapshots, up to the first whose time does not follow, which is an error."""
        row_order = self._reader.network.row_order
        taken = []
        fault = ""
        for row, label in enumerate(reports.labels):
            snapshot = (label, reports.bits[row].tobytes())
            if row_order == "by_time" and snapshot in self._seen:
                continue
            pair = [self._seen[-1][0], label] if self._seen else []
            may_share_time = row_order == "by_time" and len(set(pair)) == 1
            if pair and row_order != "as_written" and not may_share_time:
                fault = disorder(pair, moments(pair))
            if fault:
                break
            self._seen.append(snapshot)
            taken.append(row)
        if taken:
            yield Reports([reports.labels[row] for row in taken], reports.bits[taken])
        if fault:
            raise InputError(f"{PATH}: {fault}; {remedy(pair)} (only a file can be sorted)")
