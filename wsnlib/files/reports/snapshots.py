"""Single reports, gathered into snapshots by their times."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ...base.checks import InputError, logger
from ..sheets.sheet import Row, Sheet
from .intervals import Intervals, Slot
from .labels import label_of
from .values import ValueReader

_REMEMBERED = 1000  # snapshots of a stream, after they have been given out


class Report(NamedTuple):
    """What one sensor said at one time."""

    row: Row
    column: int  # of its value
    delay: float  # seconds from the start of its snapshot

    @property
    def cell(self) -> str:
        return self.row.cells[self.column]


@dataclass
class Snapshot:
    """The reports of one time, or of one interval."""

    label: str
    line: int  # of the first of them
    reports: dict[str, Report] = field(default_factory=dict)  # by the sensor's name

    def as_row(self, sensors: Sequence[str]) -> Row:
        """The label, and then a cell for each of these sensors."""
        cells = [self.reports[sensor].cell if sensor in self.reports else "" for sensor in sensors]
        return Row(self.line, [self.label, *cells])


class Snapshots:
    """Gathers the reports of one sheet. A sensor has at most one in each snapshot: its earliest.

    Keeping the earliest lets a stream give a snapshot out as soon as every sensor is in it.
    """

    def __init__(
        self, sheet: Sheet, time_columns: list[int], interval: float | None, values: ValueReader
    ) -> None:
        self.open: dict[str | float, Snapshot] = {}  # in the order of their first reports
        self._closed: dict[str | float, set[str]] = {}  # the sensors that were in each
        self._sheet = sheet
        self._time_columns = time_columns
        self._intervals = Intervals(interval, sheet, time_columns) if interval else None
        self._values = values
        self._notes: set[str] = set()

    def slot(self, row: Row) -> Slot:
        """The snapshot that a row belongs to."""
        time = label_of(row.cells, self._time_columns)
        if not time:
            raise self._sheet.error(row.line, self._time_columns[0], "the cell is empty")
        return self._intervals.slot(time, row.line) if self._intervals else Slot(time, time)

    def add(self, slot: Slot, sensor: str, row: Row, column: int) -> None:
        """Add the report in one cell."""
        report = Report(row, column, slot.delay)
        if slot.key in self._closed:
            self._note_late(report, has_reported=sensor in self._closed[slot.key])
            return
        if slot.key not in self.open:
            self.open[slot.key] = Snapshot(slot.label, row.line)
        reports = self.open[slot.key].reports
        rival = reports.get(sensor)
        if rival is None or self._values.is_missing(rival.cell):
            reports[sensor] = report
        elif not self._values.is_missing(report.cell) and rival.row.cells != row.cells:
            self._note_surplus(row)
            if report.delay < rival.delay:
                reports[sensor] = report

    def add_whole_row(self, row: Row, sensor_columns: list[int]) -> None:
        """Add a row that has a column per sensor. Each sensor goes by its column's number."""
        slot = self.slot(row)
        for column in sensor_columns:
            self.add(slot, str(column), row, column)

    def close_finished(self, sensor_count: int) -> list[Snapshot]:
        """In a stream: take out all but the newest snapshot, and that too if it is complete."""
        keys = list(self.open)
        if keys and len(self._reporting(self.open[keys[-1]])) < sensor_count:
            keys.pop()
        finished = [self.open.pop(key) for key in keys]
        for key, snapshot in zip(keys, finished, strict=True):
            self._closed[key] = self._reporting(snapshot)
        while len(self._closed) > _REMEMBERED:
            del self._closed[next(iter(self._closed))]
        return finished

    def _reporting(self, snapshot: Snapshot) -> set[str]:
        """The sensors that are done with a snapshot. In an interval, a gap may yet be filled."""
        if not self._intervals:
            return set(snapshot.reports)
        reports = snapshot.reports.items()
        return {sensor for sensor, report in reports if not self._values.is_missing(report.cell)}

    def as_sheet(self, snapshots: Iterable[Snapshot], sensors: Sequence[str]) -> Sheet:
        """A row per snapshot, with a column for each of these sensors."""
        snapshot_at = {snapshot.line: snapshot for snapshot in snapshots}
        rows = [snapshot.as_row(sensors) for snapshot in snapshot_at.values()]
        header = Row(0, ["time", *sensors])

        def source_error(line: int, column: int, problem: str) -> InputError:
            """Point at the report itself; for a whole column, at the sensor's first report."""
            sensor = sensors[column - 1] if 0 < column <= len(sensors) else ""
            suspects = [snapshot_at[line]] if line in snapshot_at else snapshot_at.values()
            return self._error_at_report(suspects, sensor, problem)

        return replace(self._sheet, header=header, rows=rows, units={}, source_error=source_error)

    def _error_at_report(
        self, snapshots: Iterable[Snapshot], sensor: str, problem: str
    ) -> InputError:
        for snapshot in snapshots:
            report = snapshot.reports.get(sensor)
            if report:
                return self._sheet.error(report.row.line, report.column, problem)
        return InputError(f"{self._sheet.path}: {problem}")

    def _note_late(self, report: Report, has_reported: bool) -> None:
        if self._values.is_missing(report.cell):
            return
        if has_reported:
            self._note_surplus(report.row)
        else:
            note = "a report that comes after its snapshot was answered is left out"
            self.note(report.row, f"{note}; if the rows are out of order, give the table as a file")

    def _note_surplus(self, row: Row) -> None:
        where = "interval" if self._intervals else "snapshot"
        self.note(row, f"where a sensor has several reports in one {where}, the earliest is used")

    def note(self, row: Row, note: str) -> None:
        """Say it once, at the first row that it is about."""
        if note not in self._notes:
            self._notes.add(note)
            logger.warning("%s, from row %d on: %s", self._sheet.path, row.line, note)
