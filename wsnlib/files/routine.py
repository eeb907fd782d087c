"""The quick way for a line of a stream that is just like the lines before it.

The checks of a file take a millisecond however few its rows are. They can find nothing new in a
row whose time moves on, and whose sensor, unit and further words are those of an earlier row. This
module only recognises such rows. It refuses nothing, and leaves every other row to those checks.
"""

import math
from typing import NamedTuple

from .cells import has_digit, is_number, unusual_mark
from .layout import Layout
from .names import is_called
from .reports import ReportReader
from .table import Row, Table
from .times import interval_of, is_just_after


class Snapshot(NamedTuple):
    """The latest snapshot of a stream."""

    label: str
    rows: list[Row]  # empty if the checks of a file have already given it out
    reports: dict[int, float]  # by sensor


class Routine:
    """Gathers the rows that follow `recent`, a table that has passed the checks of a file."""

    def __init__(
        self, reader: ReportReader, recent: Table, layout: Layout, latest: Snapshot, is_young: bool
    ) -> None:
        """Until a stream is no longer young, numbers in a further column may name quantities."""
        self.latest = latest
        self._reader = reader
        self._table = recent
        self._layout = layout
        self._interval = reader.network.interval if layout.labels else None
        self._word_columns = [
            column
            for column in layout.unused(recent)
            if is_young
            or is_called(recent.name(column), "quantity", "unit", "type", "channel")
            or not any(map(is_number, recent.cells[-1:, column]))
        ]
        self._sensors: dict[str, list[int]] = {"": list(range(reader.roster.size))}
        if layout.sensor is not None and layout.naming:
            names = set(recent.column(layout.sensor))
            self._sensors = {name: [layout.naming.find(name) or 0] for name in names}
        self._words = {self._name(row): self._words_in(row) for row in recent.cells.tolist()}
        self._mark = unusual_mark(recent.separator)
        self._needs_checks = self._mark in "".join(recent.cells[:, layout.values].flat)

    def take(self, row: Row) -> list[Snapshot] | None:
        """The snapshot, if any, that a row completes. None if the row is not taken."""
        _, cells = row
        label = self._label(cells)
        if self._layout.quantity and has_digit(label):
            column, wanted = self._layout.quantity
            if cells[column].casefold() != wanted:
                return []
        reports = self._reports(cells)
        if not reports:
            return None

        latest = self.latest
        if label == latest.label:
            if not latest.rows or not latest.reports.keys().isdisjoint(reports):
                return None
            finished = []
        elif is_just_after(label, latest.label):
            finished = [latest] if latest.rows else []
            latest = Snapshot(label, [], {})
        else:
            return None
        is_whole = len(latest.reports) + len(reports) == self._reader.roster.size
        if self._needs_checks and (finished or is_whole):
            return None
        latest.rows.append(row)
        latest.reports.update(reports)
        self.latest = Snapshot(label, [], {}) if is_whole else latest
        return [*finished, latest] if is_whole else finished

    def _label(self, cells: list[str]) -> str:
        """The label of a row's snapshot."""
        if not self._layout.labels:
            return str(int(self.latest.label or 0) + 1)
        label = self._layout.label_of(cells)
        if self._interval:
            return interval_of(label, self._interval, self._table.name(self._layout.labels[0]))
        return label

    def _reports(self, cells: list[str]) -> dict[int, float]:
        """A row's reports by sensor, or none if it may be faulty.

        What is merely new, such as a sensor's first 0, is checked before its snapshot is given out.
        """
        name = self._name(cells)
        if name not in self._words:
            return {}
        if self._word_columns and self._words_in(cells) != self._words[name]:
            self._needs_checks = True
        values = self._reader.values
        reports = {}
        for sensor, column in zip(self._sensors[name], self._layout.values, strict=True):
            cell = cells[column]
            report = values.parse(cell)
            if report is None or (self._interval and math.isnan(report.value)):
                return {}
            if self._mark in cell or not values.is_familiar(self._table, sensor, cell, report):
                self._needs_checks = True
            reports[sensor] = report.value
        return reports

    def _name(self, cells: list[str]) -> str:
        return "" if self._layout.sensor is None else cells[self._layout.sensor]

    def _words_in(self, cells: list[str]) -> list[str]:
        return [cells[column] for column in self._word_columns]
