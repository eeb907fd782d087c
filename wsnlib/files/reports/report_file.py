"""The reader of report files: a label and a value per sensor for each snapshot."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ...base.checks import logger
from ...base.results import ArrayTuple
from ..cells import PLACEHOLDERS
from ..sheets.sheet import Clues, Row, Sheet, width_of
from ..sheets.source import read_with_clues
from .labels import label_columns, label_of, take_index_name
from .layouts import Layout, layout_of, transposed
from .log_columns import LogColumnFinder
from .logs import Log
from .matching import sensor_columns
from .report_header import HeaderScorer
from .roster import Roster
from .snapshots import Snapshot, Snapshots
from .values import ValueReader


class _ReportsFields(NamedTuple):
    labels: list[str]
    bits: np.ndarray


class Reports(ArrayTuple, _ReportsFields):
    """The snapshots of a report file. It unpacks as `labels, bits`.

    Attributes
    ----------
    labels : list of str
        The time or the name of each of the n snapshots. Without any, their numbers from 1.
    bits : ndarray, shape (n, K)
        The reports in the order of the scenario's sensors: 0, 1, or NaN for no report.
    """

    __slots__ = ()


class Columns(NamedTuple):
    """The columns that matter in a sheet with a row per snapshot."""

    sensors: list[int]  # in the sensors' order
    labels: list[int]  # none, one, or those of a date and its time


class ReportReader:
    """Reads the reports of one network: bits, or with `readings` any numbers.

    The other arguments are the user's keys of the same names, which docs/files.md describes.
    """

    def __init__(
        self,
        roster: Roster,
        readings: bool = False,
        missing: Any = None,
        value_column: str | int | None = None,
        interval: float | None = None,
        row_order: str | None = None,
    ) -> None:
        self.roster = roster
        self.readings = readings
        self.value_column = value_column
        self.interval = interval
        self.row_order = row_order
        self.values = ValueReader(readings, missing)
        scorer = HeaderScorer(roster, self.values)
        self.clues = Clues(
            scorer.score,
            self.values.looks_like_data,
            is_recording=True,
            has_valid_reports=self._has_valid_reports,
        )

    def _has_valid_reports(self, names: list[str], cells: list[str]) -> bool:
        """Whether the cells below the sensors' ids are all values, and not all empty.

        If the header does not show which cells those are, as in a log, one value is enough.
        A bad cell is then refused later, which is safer than to drop a snapshot.
        """
        namings = self.roster.best(names)
        if namings and namings[0].count_in(names) == self.roster.size and len(names) == len(cells):
            reports = [cells[column] for column in namings[0].columns_in(names)]
            return any(reports) and all(map(self.values.is_value, reports))
        return any(
            self.values.is_value(cell) for cell in cells if cell and cell not in PLACEHOLDERS
        )

    def read(self, source: Any) -> tuple[Reports, list[str]]:
        """The reports in a file or a DataFrame, and an account of how it was understood."""
        sheet = read_with_clues(source, self.clues)
        layout = self.layout(sheet)
        if layout.row_is == "report":
            sheet = self.open_log(layout, is_whole=True).pivoted(self.row_order)
        elif layout.row_is == "sensor":
            sheet = transposed(layout.sheet, layout.width)
        columns = self.columns(sheet)

        if layout.row_is != "report" and self.gathers(sheet, columns):
            snapshots = Snapshots(sheet, columns.labels, self.interval, self.values)
            for row in sheet.rows:
                snapshots.add_whole_row(row, columns.sensors)
            reports = self.gathered_reports(sheet, columns, snapshots, snapshots.open.values())
        else:
            reports = self.reports(sheet, columns)
        return reports, sheet.account

    # The steps of `read`, which `stream` takes too

    def layout(self, sheet: Sheet) -> Layout:
        """Whether a row is a snapshot, a sensor or a report."""
        return layout_of(sheet, self.roster, self.values.is_value)

    def open_log(self, layout: Layout, is_whole: bool) -> Log:
        """A log whose columns are known, and which has not yet taken in any row."""
        finder = LogColumnFinder(layout.sheet, layout.sensor_column, layout.width, self.values)
        columns = finder.find(self.value_column, is_whole)
        return Log(layout.sheet, columns, self.roster, self.values, self.interval)

    def columns(self, sheet: Sheet) -> Columns:
        """Find the sensors' columns and the labels', in a sheet with a row per snapshot."""
        sensors = sensor_columns(sheet, self.roster, self.values)
        if sheet.header and sheet.header.line:  # a line of the file, so not in a DataFrame
            take_index_name(sheet, sensors)
        width = width_of(sheet.names) or min(len(cells) for _, cells in sheet.rows)
        spare = sorted(set(range(width)) - set(sensors))
        labels = label_columns(sheet, spare, min(sensors))
        sheet.refuse_error_cells(labels)

        label_titles = " and ".join(map(sheet.title, labels))
        ignored_titles = ", ".join(sheet.title(column) for column in spare if column not in labels)
        sheet.account.append("labels: " + (label_titles or "the snapshots' numbers"))
        sheet.account.append("ignored: " + (ignored_titles or "nothing"))
        if self.interval and labels:
            sheet.account.append(f"a snapshot for each interval of {self.interval:g} s")
        return Columns(sensors, labels)

    def gathers(self, sheet: Sheet, columns: Columns) -> bool:
        """Whether rows with a column per sensor are to be gathered by the key `interval`."""
        if self.interval and not columns.labels:
            logger.warning(
                "%s has no times, so the key interval is ignored and each row is a snapshot",
                sheet.path,
            )
        return bool(self.interval and columns.labels)

    def gathered_reports(
        self, sheet: Sheet, columns: Columns, snapshots: Snapshots, chosen: Iterable[Snapshot]
    ) -> Reports:
        """The values of snapshots that were gathered from a sheet's whole rows."""
        gathered = snapshots.as_sheet(chosen, [str(column) for column in columns.sensors])
        gathered.units = dict(enumerate(map(sheet.unit, columns.sensors), 1))
        return self.reports(gathered, Columns(sensors=list(gathered.units), labels=[0]))

    def reports(
        self, sheet: Sheet, columns: Columns, first_number: int = 1, earlier: Iterable[Row] = ()
    ) -> Reports:
        """The values in a sheet's rows. Without labels they are numbered from `first_number`."""
        values = self.values.read(sheet, columns.sensors, earlier)
        if columns.labels:
            labels = [label_of(cells, columns.labels) for _, cells in sheet.rows]
        else:
            labels = [str(first_number + row) for row in range(len(sheet.rows))]
        return Reports(labels, values)
