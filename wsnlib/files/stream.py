"""Reports that arrive line by line. They are parsed as a file is, a few lines at a time."""

import codecs
import io
from collections import deque
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..base.checks import InputError, logger
from .cells import has_digit
from .delimited import completed, read_delimited, split, without_cut_line
from .ids import is_label
from .layout import Layout
from .order import REMEDY, disorder
from .reports import ReportReader, Reports
from .snapshots import refuse_log_of_events
from .sources import without_filler
from .table import LOOK_AHEAD, Table, refuse_summary
from .text import decoded, too_large
from .times import moments

PATH = Path("standard input")  # what messages call it
_AS_A_FILE = "give the table as a file"
_LONGEST_LINE = 2**22  # bytes
_RECENT = 20  # lines or snapshots that are kept, for comparison with those that follow
_REMEMBERED = 1000  # snapshots whose exact repeats `row_order: by_time` skips
_LATEST = 2  # snapshots by which a report may be late


def stream_reports(reader: ReportReader, stream: io.BufferedReader) -> Iterator[Reports]:
    """The snapshots in constant memory, each as soon as it is whole and those before it are out."""
    state = _Stream(reader)
    for reports in state.snapshots(_batches(stream)):
        yield from state.in_order(reports)


def _batches(stream: io.BufferedReader) -> Iterator[list[str]]:
    """The lines that have arrived, each time that some have. Only the last can lack its end."""
    is_wide = stream.peek(2)[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    decoder = codecs.getincrementaldecoder("utf-16" if is_wide else "latin-1")("replace")
    line_ends = io.IncrementalNewlineDecoder(decoder, translate=True)
    carrier = "utf-8" if is_wide else "latin-1"  # in which each line goes on to `decoded`
    unfinished = ""
    while True:
        chunk = stream.read1(2**16)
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

    _table: Table  # the header, and the rows of the recent snapshots if they are gathered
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
        most_rows = 5 * self._reader.roster.size + 5  # within which a log must show its layout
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
            wanted, entries = reader.entries(table, layout)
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
        cells = table.cells[-1]
        if len(table) > (2 if table.names else _RECENT):
            return True
        if layout.labels:
            return has_digit(cells[layout.labels[0]])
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
        rows = self._table.with_rows(split(text[len(before) :], separator, PATH, first_line))
        if len(rows):
            refuse_summary(rows)
        return rows

    def _finished(self, rows: Table, is_end: bool = False) -> Reports:
        """The snapshots that are now whole: every sensor is in them, or the next has begun."""
        reader = self._reader
        if not len(rows) and not is_end:
            return Reports([], np.empty((0, reader.roster.size)))
        if not reader.gathers(self._layout):
            reports = reader.rows_as_snapshots(rows, self._layout, self._answered + 1)
            self._answered += len(rows)
            return reports

        held = len(self._table)
        table, entries = reader.entries(self._table.joined(rows), self._layout)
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
            raise InputError(f"{PATH}: {fault}; {REMEDY}, but it can sort only a file")
