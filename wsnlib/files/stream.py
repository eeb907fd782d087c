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
from .routine import Routine, Snapshot
from .snapshots import Gathered, refuse_log_of_events
from .table import LOOK_AHEAD, Row, Table
from .text import decoded, too_large
from .times import is_just_after, moments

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
    yield from window.check([])  # the snapshots in `top`
    for lines in chain([rest], batches):
        yield from window.feed(lines)
    yield from window.check([], is_end=True)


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
    """A stream's header and its recent rows, with which new rows are checked as a file is."""

    def __init__(self, reader: ReportReader, lines: list[str]) -> None:
        table = completed(read_delimited("".join(lines), PATH, reader.expected))
        self._table, self._layout = reader.arranged(replace(table, is_stream=True))
        self._reader = reader
        self._lines = deque(lines, _RECENT)
        self._line_count = len(lines)
        self._answered: deque[list[Row]] = deque(maxlen=_RECENT)  # the rows of recent snapshots
        self._answer_count = 0
        first_rows = Snapshot("", self._table.rows(), {})
        nothing = self._table.take([])
        self._routine = Routine(reader, nothing, self._layout, first_rows, is_young=True)
        self._has_noted_lateness = False
        memory = _REMEMBERED if reader.network.row_order == "by_time" else 1
        self._seen: deque[tuple[str, bytes]] = deque(maxlen=memory)
        if self._layout.sensor is not None:
            _, log = reader.snapshots(self._table, self._layout)
            has_one_sensor = log.reports.sensor.nunique() == 1
            if has_one_sensor and reader.roster.size > 1 and len(log.reports) > 1:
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
        if may_lack_quantity and has_words and layout.sensor is None:  # it may come in a later row
            return len(table) > _RECENT
        if layout.labels:
            is_like_data = bool(_LIKE_A_TIME.search(cells[layout.labels[0]]))
        elif table.names or not self._reader.values.readings:
            are_values = all(map(self._reader.values.is_value, cells)) and "/" not in "".join(cells)
            is_like_data = are_values and not any(map(is_label, table.names))
        else:  # the first of these readings may yet prove to be a header
            return len(table) > ENOUGH_ROWS
        return is_like_data or len(table) > (_SURE_ROWS if table.names else _RECENT)

    def feed(self, lines: list[str]) -> Iterator[Reports]:
        """The snapshots that these lines complete. Many lines are checked faster all at once."""
        most_lines = 1 if self._layout.sensor is None else self._reader.roster.size
        while 0 < len(lines) <= most_lines:
            row = self._whole_row(lines[0])
            snapshots = self._routine.take(row) if row else None
            if snapshots is None:
                break
            self._line_count += 1
            self._lines.append(lines[0])
            lines = lines[1:]
            for snapshot in snapshots:
                yield from self._answer(snapshot)
        if lines:
            yield from self.check(lines)

    def _whole_row(self, line: str) -> Row | None:
        """The row in the next line, if that has its end and the table's width, and is no remark."""
        table = self._table
        with suppress(InputError):  # `check` will report it
            for number, cells in split(line, table.separator, PATH, self._line_count + 1):
                if line.endswith("\n") and len(cells) == table.width and not table.is_remark(cells):
                    return number, cells
        return None

    def _answer(self, snapshot: Snapshot) -> Iterator[Reports]:
        self._answered.append(snapshot.rows)
        self._answer_count += 1
        values = [snapshot.reports.get(each, np.nan) for each in range(self._reader.roster.size)]
        array = np.array([values], float if self._reader.values.readings else np.float32)
        reports = self._in_order([snapshot.label], array)
        if reports.labels:
            yield reports

    def check(self, lines: list[str], is_end: bool = False) -> Iterator[Reports]:
        """The snapshots that these lines complete, up to the first faulty line."""
        separator = self._table.separator
        before = "".join(self._lines) if lines else ""
        line = self._line_count + 1
        text = before + "".join(lines)
        try:
            text = without_cut_line(text, separator, PATH, line - len(self._lines))
            new_rows = split(text[len(before) :], separator, PATH, line)
            rows = chain(*self._answered, self._routine.latest.rows, new_rows)
            reports = self._finished(self._table.with_rows(rows), is_end)
        except InputError:
            if len(lines) < 2:
                raise
            yield from self.check(lines[: len(lines) // 2])
            yield from self.check(lines[len(lines) // 2 :])
            return
        self._line_count += len(lines)
        self._lines.extend(lines)
        if reports.labels:
            yield reports

    def _finished(self, table: Table, is_end: bool) -> Reports:
        """The snapshots that are now whole: every sensor is in them, or the next has begun."""
        table, snapshots = self._reader.snapshots(table, self._layout)
        labels = snapshots.labels
        answered_rows = sum(map(len, self._answered))
        answered = snapshots.of_row[:answered_rows].max(initial=-1) + 1
        count = len(labels)  # of the snapshots that are whole
        arrived: dict[int, float] = {}  # the reports of one that is not
        if snapshots.reports is not None:
            self._blank_late_reports(table, snapshots)
            in_last = snapshots.reports.sensor[snapshots.reports.snapshot == count - 1]
            if not is_end and count > answered and len(in_last) < self._reader.roster.size:
                count -= 1
                arrived = {sensor: snapshots.array[count, sensor] for sensor in in_last}
        if not self._layout.labels:
            labels = [str(self._answer_count - answered + row + 1) for row in range(count)]
        reports = self._in_order(labels[answered:count], snapshots.array[answered:count])
        self._answer_count += count - answered

        # Keep the rows of the recent snapshots, and last those of the one that is not whole.
        places = snapshots.of_row - max(count - _RECENT, 0)
        recent = table.take(places >= 0)
        rows: list[list[Row]] = [[] for _ in range(min(count, _RECENT) + 1)]
        for place, row in zip(places[places >= 0].tolist(), recent.rows(), strict=True):
            rows[place].append(row)
        self._answered = deque(rows[:-1], _RECENT)
        latest = Snapshot(labels[-1] if labels else "", rows[-1], arrived)
        is_young = self._answer_count < _RECENT
        self._routine = Routine(self._reader, recent, self._layout, latest, is_young)
        return reports

    def _blank_late_reports(self, table: Table, snapshots: Gathered) -> None:
        """A report after a later snapshot is missing, even if both arrived in one batch."""
        reports = snapshots.reports
        delays = reports.snapshot.cummax() - reports.snapshot
        if delays.max() > _LATEST:
            problem = f"this report is out of order; {_AS_A_FILE}, and see the key row_order"
            raise table.error(reports.row[delays.idxmax()], self._layout.labels[0], problem)
        if not delays.any():
            return
        late = reports[delays > 0]
        snapshots.array[late.snapshot, late.sensor] = np.nan
        if not self._has_noted_lateness:
            self._has_noted_lateness = True
            logger.warning("%s: reports that come after a later snapshot are left out", PATH)

    def _in_order(self, labels: list[str], array: np.ndarray) -> Reports:
        """The same snapshots, if their times follow. `by_time` skips those that are sent again."""
        row_order = self._reader.network.row_order
        if len(labels) == 1 and self._seen and is_just_after(labels[0], self._seen[-1][0]):
            self._seen.append((labels[0], array.tobytes()))
            return Reports(labels, array)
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
