"""A log, which has a row per report, turned into a row per snapshot.

::

    time,sensor,value         time,n1,n2
    08:00,n1,83          ->   08:00,83,110
    08:00,n2,110              08:01,107,
    08:01,n1,107
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise

from ...base.checks import InputError, logger
from ..cells import bit
from ..sheets.sheet import Row, Sheet, as_id, has_digit, quoted, simplified
from .labels import label_of
from .log_columns import EXPORT, LogColumns
from .log_order import ordered_labels
from .roster import Roster
from .snapshots import Report, Snapshot, Snapshots
from .values import ValueReader

_FEWEST_REPORTS = 0.5  # of those that the sensors could have sent; no more than this is refused
_FEW_REPORTS = 0.9  # fewer than this is noted
# The names of a column that says what a row's value measures, and those of one that may say so.
_NAMES_A_QUANTITY = re.compile(
    "(param(eter|etre|etro)?|quantity|variable|measure(ment|and)?|metric|pollutant|species"
    "|analyte|phenomenon|property|gas|messgrösse|grandeur"
    "|units?|uom|unitofmeasure(ment)?|einheit|unité|unidad)(name|code|type)?"
)
_MAY_NAME_A_QUANTITY = re.compile("((sensor|data|value|reading)?type|kind|field|topic)(name|code)?")


class Log:
    """Takes in the rows of a log, one by one, and gathers them into `snapshots`."""

    def __init__(
        self,
        sheet: Sheet,
        columns: LogColumns,
        roster: Roster,
        values: ValueReader,
        interval: float | None,
    ) -> None:
        self.sheet = sheet
        self.columns = columns
        self.snapshots = Snapshots(sheet, columns.times, interval, values)
        self._roster = roster
        self._values = values
        self._interval = interval

        namings = roster.best(sorted(set(map(as_id, sheet.column(columns.sensor)))))
        self._ids = namings[0] if namings else None
        self._labels_of: dict[str, dict[str, None]] = defaultdict(dict)  # a sensor's, in order
        self._first_row_of: dict[str, Row] = {}
        self.noted_columns: set[int] = set()  # whose changing words have had their note

        # Readings of two quantities cannot share a threshold. Bits are all alike, so there a
        # change of word is at most a reason for a note.
        if values.readings:
            self._quantity_columns = self._columns_named(_NAMES_A_QUANTITY)
            self._doubtful_columns = self._columns_named(_MAY_NAME_A_QUANTITY)
        else:
            self._quantity_columns = []
            self._doubtful_columns = self._columns_named(_NAMES_A_QUANTITY)

    def _columns_named(self, names: re.Pattern[str]) -> list[int]:
        others = self.columns.others
        return [column for column in others if names.fullmatch(simplified(self.sheet.name(column)))]

    def pivoted(self, row_order: str | None) -> Sheet:
        """The whole log, as a sheet with a row per snapshot."""
        self.add_all()
        self.refuse_sparse()
        share = self._share_reported()
        if share < _FEW_REPORTS:
            note = f"{1 - share:.0%} of the reports have no row, and count as missing"
            if not self._interval:
                note += "; if the clocks differ, set the key interval"
            logger.warning("%s: %s", self.sheet.path, note)
        self._note_alternating_words()

        value = self.sheet.title(self.columns.value)
        sensor = self.sheet.title(self.columns.sensor)
        self.sheet.account.append(f"a row per report: {value} of {sensor}")
        snapshot_of = {snapshot.label: snapshot for snapshot in self.snapshots.open.values()}
        labels_by_sensor = map(list, self._labels_of.values())
        labels = ordered_labels(list(snapshot_of), labels_by_sensor, row_order)
        return self.as_sheet([snapshot_of[label] for label in labels], self.sensors())

    def as_sheet(self, snapshots: Iterable[Snapshot], sensors: Sequence[str]) -> Sheet:
        """These snapshots, with what the log says that each sensor measures as its unit."""
        sheet = self.snapshots.as_sheet(snapshots, sensors)
        for place, sensor in enumerate(sensors, 1):
            first = self._first_row_of.get(sensor)
            words = [first.cells[column] for column in self._quantity_columns] if first else []
            sheet.units[place] = " ".join(words) or self.sheet.unit(self.columns.value)
        return sheet

    # Taking in rows

    def add_all(self) -> None:
        """Take in the sheet's own rows."""
        self.sheet.refuse_error_cells([self.columns.sensor, *self.columns.times])
        for row in filter(self.is_wanted, self.sheet.rows):
            label = self.add(row)
            self._labels_of[self.sensor_of(row)][label] = None

    def is_wanted(self, row: Row) -> bool:
        """Whether a row is about the quantity that `value_column` names, if it names one."""
        quantity = self.columns.quantity
        return quantity is None or row.cells[quantity.column].casefold() == quantity.name

    def add(self, row: Row) -> str:
        """Take in one report, and give the label of its snapshot."""
        sensor = self.sensor_of(row)
        slot = self.snapshots.slot(row)
        self._check_quantity(sensor, row)
        snapshot = self.snapshots.open.get(slot.key)
        if snapshot and sensor in snapshot.reports:
            self._check_second_report(sensor, snapshot.reports[sensor], row)
        self.snapshots.add(slot, sensor, row, self.columns.value)
        return snapshot.label if snapshot else slot.label

    def sensor_of(self, row: Row) -> str:
        """The sensor's name as the sensor file spells it, if it is known there."""
        name = as_id(row.cells[self.columns.sensor])
        if not name:
            raise self.sheet.error(row.line, self.columns.sensor, "the cell is empty")
        sensor = self._ids.find(name) if self._ids else None
        return self._ids.ids[sensor] if self._ids and sensor is not None else name

    def sensors(self) -> list[str]:
        """Those that were heard; then, if all of these are known, those that never reported."""
        heard = list(self._labels_of)
        if not self._ids or not set(heard) <= set(self._ids.ids):
            return heard
        return heard + [name for name in self._ids.ids if name not in self._labels_of]

    # Two quantities in one column

    def _check_quantity(self, sensor: str, row: Row) -> None:
        """Refuse readings whose quantity or unit changes, in a column such as `unit`."""
        if not self._quantity_columns and not self._doubtful_columns:
            return
        if self._values.is_missing(row.cells[self.columns.value]):
            return
        first = self._first_row_of.setdefault(sensor, row)
        for column in self._quantity_columns:
            if _differ(first.cells[column], row.cells[column]):
                raise self._two_quantities(sensor, first, row, column)
        self._note_changing_words(sensor, row)

    def _check_second_report(self, sensor: str, rival: Report, row: Row) -> None:
        """A row may be repeated, but only an interval may hold two different ones of a sensor."""
        time = label_of(row.cells, self.columns.times)
        if row.cells == rival.row.cells or time != label_of(rival.row.cells, self.columns.times):
            return
        for column in self.columns.others:
            words = {rival.row.cells[column], row.cells[column]}
            if len(words) == 2 and all(map(self._is_word, words)):
                raise self._two_quantities(sensor, rival.row, row, column)
        if not self._interval:
            problem = f"{quoted(sensor)} has another report at {quoted(time)}; {EXPORT}"
            raise self.sheet.error(row.line, self.columns.value, problem)

    def _two_quantities(self, sensor: str, first: Row, second: Row, column: int) -> InputError:
        both = f"{quoted(first.cells[column])} and {quoted(second.cells[column])}"
        problem = f"{quoted(sensor)} reports both {both}, which must not be mixed"
        remedy = "set the key value_column to the one to read, or export only that one"
        return self.sheet.error(second.line, column, f"{problem}; {remedy}")

    def _note_changing_words(self, sensor: str, row: Row) -> None:
        """Note a sensor whose word changes in a column that may name quantities.

        Such a column often says only why a row was sent, so this is no reason for an error::

            time,sensor,type,value
            08:00,n1,periodic,83
            08:01,n1,event,107
        """
        for column in self._doubtful_columns:
            first = self._first_row_of[sensor]
            if _differ(first.cells[column], row.cells[column]):
                both = f"{quoted(first.cells[column])} and {quoted(row.cells[column])}"
                self._note_two_words(column, f"{quoted(sensor)} has both {both}")

    def _note_alternating_words(self) -> None:
        """Note words that take turns, for they may name quantities under an unknown header.

        ::

            Zeit,Sensor,Was,Wert
            08:00:00,n1,pm25,83
            08:00:30,n1,rh,50
            08:01:00,n1,pm25,107
        """
        rows = list(filter(self.is_wanted, self.sheet.rows))
        sensor = self.sensor_of(rows[0])
        rows = [row for row in rows if self.sensor_of(row) == sensor]
        for column in self.columns.others:
            cells = [row.cells[column] for row in rows]
            words = list(dict.fromkeys(cells))
            each_recurs = 1 < len(words) <= len(cells) / 2
            take_turns = all(cell != following for cell, following in pairwise(cells))
            if each_recurs and take_turns and all(map(self._is_word, words)):
                self._note_two_words(
                    column, f"{quoted(words[0])} and {quoted(words[1])} take turns"
                )

    def _note_two_words(self, column: int, finding: str) -> None:
        if column not in self.noted_columns:
            self.noted_columns.add(column)
            logger.warning(
                "%s: %s in %s, and all their rows are read. If they are two different "
                "quantities, set the key value_column to the one to read",
                self.sheet.path,
                finding,
                self.sheet.title(column),
            )

    def _is_word(self, cell: str) -> bool:
        """Whether a cell could name a quantity, as pm25 does."""
        return bool(cell) and not has_digit(cell[0]) and not self._values.is_value(cell)

    # The log as a whole

    def refuse_sparse(self) -> None:
        """Refuse a log of events, in which a sensor without a row may well have been at 0."""
        share = self._share_reported()
        if share <= _FEWEST_REPORTS:
            problem = (
                "this is an event log whose times do not line up "
                f"(only {share:.0%} of the possible reports have a row)"
            )
            remedy = "set the key interval to the seconds between a sensor's reports"
            raise InputError(f"{self.sheet.path}: {problem}; {remedy}, or {EXPORT}")

        cells = {row.cells[self.columns.value] for row in filter(self.is_wanted, self.sheet.rows)}
        bits = {bit(cell) for cell in cells if not self._values.is_missing(cell)}
        has_gaps = share < 1 or len(self._labels_of) < self._roster.size
        if bits == {1} and has_gaps:
            problem = "this log holds only ones, so a gap could be a 0 or no report"
            raise InputError(f"{self.sheet.path}: {problem}; {EXPORT}")

    def _share_reported(self) -> float:
        """The share of the table of snapshots by sensors heard that has a row in the log."""
        reports = sum(map(len, self._labels_of.values()))
        return reports / len(self.snapshots.open) / len(self._labels_of)


def _differ(word: str, other_word: str) -> bool:
    """Whether two cells hold different words. An empty cell differs from none."""
    return bool(word and other_word) and word.casefold() != other_word.casefold()
