"""The reports of a network's sensors, from a file, a DataFrame or an array."""

import re
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..base.checks import InputError, invalid_value
from ..base.results import ArrayTuple
from ..spec.inputs import is_file, is_frame, report_array
from ..spec.sensors import Network
from . import frames
from .cells import is_number
from .delimited import completed, regular_rest
from .headings import refuse_rows_without_times
from .ids import Naming, Roster
from .layout import Layout, arranged
from .quantities import Log, refuse_two_quantities, rows_of_quantity
from .snapshots import gathered, order_of_log, refuse_log_of_events, rows_of_known_sensors
from .sources import read_table
from .table import Expected, Table, refuse_summary
from .values import Values

MEGABYTES = 200  # the largest report file; reading takes some ten times as much memory


class _ReportsFields(NamedTuple):
    labels: list[str]
    bits: np.ndarray


class Reports(ArrayTuple, _ReportsFields):
    """The snapshots of a report file. It unpacks as `labels, bits`.

    Attributes
    ----------
    labels : list of str
        The time or the name of each of the n snapshots. Without any, their numbers from 1.
    bits : array (n, K)
        The reports in the order of the scenario's sensors: 0, 1, or NaN for no report.
    """

    __slots__ = ()


class ReportReader:
    """Reads tables of one network's bits, or with `readings` of any numbers."""

    def __init__(self, network: Network, readings: bool = False) -> None:
        self.network = network
        self.roster = Roster(network)
        self.values = Values(self.roster.size, readings, network.missing)
        self.expected = Expected(
            self.roster.header_score, self._is_data, MEGABYTES, is_recording=True
        )

    def _is_data(self, cell: str) -> bool:
        """A fraction counts too, so that readings in place of bits get their own message."""
        return self.values.is_value(cell) or ("." in cell and is_number(cell))

    def read(self, source: Any) -> tuple[Reports, list[str]]:
        """The reports in a file or a DataFrame, and an account of how it was understood."""
        table = read_table(source, self.expected)
        if table.unread and table.names:
            with suppress(InputError):  # the whole table may settle what its top leaves in doubt
                if reports_and_account := self._read_as_numbers(table):
                    return reports_and_account
        table, layout = self.arranged(completed(table), is_whole=True)
        table, sensors = self.wanted(table, layout, is_whole=True)
        if not self.gathers(layout):
            return self.rows_as_snapshots(table, layout), table.account
        entries = gathered(table, layout, sensors, self.values, self.network)
        order = np.arange(len(entries.labels))
        if layout.sensor is not None:
            refuse_log_of_events(table, entries, self.roster.size)
            order = order_of_log(entries, self.network.row_order)
        array = entries.as_array(self.roster.size)[order]
        table.account.append(f"{np.isnan(array).mean():.0%} of the reports are missing")
        return Reports([entries.labels[each] for each in order], array), table.account

    def _read_as_numbers(self, top: Table) -> tuple[Reports, list[str]] | None:
        """The quick way for a long table with a row per snapshot and plain numbers."""
        top = replace(top, account=[*top.account], remarks=[*top.remarks])
        top, layout = self.arranged(top, is_whole=False)
        if self.gathers(layout) or layout.quantity:
            return None
        first = self.rows_as_snapshots(top, layout)
        written = "".join(top.cells[:, layout.values].flat)
        has_commas = "," in written or (top.separator == ";" and "." not in written)
        regular = regular_rest(top, layout.values, decimal="," if has_commas else ".")
        if regular is None:
            return None
        rest, numbers = regular
        array = self.values.read_numbers(numbers)
        if array is None:
            return None
        table, _ = self.wanted(top.joined(rest), layout, is_whole=True)
        array = np.vstack([first.bits, array])
        reports = Reports(layout.labels_in(table), array) if layout.labels else _numbered(array)
        return reports, top.account

    def arranged(self, table: Table, is_whole: bool) -> tuple[Table, Layout]:
        """The rows of data and their layout, once the units in the header have been checked."""
        wanted = self.network.value_column
        table, layout = arranged(table, self.roster, self.values, wanted, is_whole)
        for place, column in enumerate(layout.values):
            bracket = re.search(r"[(\[](.{1,60})[)\]]", table.name(column))
            unit = table.units.get(column) or (bracket[1] if bracket else "")
            sensors = [place] if layout.sensor is None else range(self.roster.size)
            self.values.check_stated_units(table, column, dict.fromkeys(sensors, unit))
        if self.network.interval and not layout.labels:
            table.account.append("no times, so the key interval does not apply")
        return table, layout

    def gathers(self, layout: Layout) -> bool:
        """Whether several rows may make one snapshot."""
        return layout.sensor is not None or bool(self.network.interval and layout.labels)

    def rows_as_snapshots(self, table: Table, layout: Layout, first_number: int = 1) -> Reports:
        array = self.values.read(table, layout.values, np.arange(self.roster.size))
        if layout.labels:
            return Reports(layout.labels_in(table), array)
        return _numbered(array, first_number)

    def wanted(self, table: Table, layout: Layout, is_whole: bool) -> tuple[Table, np.ndarray]:
        """The rows that are to be read, and whose their values are, once they have been checked."""
        refuse_summary(table)
        refuse_rows_without_times(table, layout.labels, is_whole)
        table = rows_of_quantity(table, layout.quantity)
        if layout.sensor is None:
            refuse_two_quantities(table, layout.unused(table), self.values)
            return table, np.arange(self.roster.size)
        table, sensors = rows_of_known_sensors(table, layout, self.values)
        log = Log(sensors, table.cells[:, layout.values[0]])
        refuse_two_quantities(table, layout.unused(table), self.values, log)
        return table, sensors[:, None]


def _numbered(array: np.ndarray, first: int = 1) -> Reports:
    return Reports([str(number) for number in range(first, first + len(array))], array)


def labelled_reports(network: Network, key: str, values: Any, readings: bool = False) -> Reports:
    """An (n, K) array of reports, and a label for each row. Rows without one count from 1.

    `key` is what messages call the values. They are bits unless they are `readings`.
    """
    if is_file(values, readings):
        return ReportReader(network, readings).read(values)[0]
    if not is_frame(values):
        return _numbered(report_array(network, key, values, readings))

    frame = frames.as_frame(values)
    if len(frame) == 0:
        return _numbered(np.empty((0, len(network.positions))))
    if frames.are_row_numbers(frame.index):
        frame = frame.reset_index(drop=True)
    if frames.is_default(frame.columns) and not _has_sensors_for_index(frame, network):
        cells = frame.astype(object).where(frame.notna()).to_numpy()
        array = report_array(network, key, cells, readings)
        if frames.is_default(frame.index):
            return _numbered(array)
        if not (network.interval and frame.index.dtype.kind == "M"):
            return Reports(frames.texts(frame.index).tolist(), array)
        frame = frame.set_axis(network.names, axis=1)
    return ReportReader(network, readings).read(frame)[0]


def _has_sensors_for_index(frame: Any, network: Network) -> bool:
    is_called_so = re.search("(?i)sensor|node|^id$", str(frame.index.name))
    if len(frame) != len(network.names) or (frame.index.dtype.kind in "iuf" and not is_called_so):
        return False
    return Naming("", network.names).count_in(map(str, frame.index)) == len(frame)


def series_in_order(key: str, series: Any, ids: tuple[str, ...]) -> Any:
    """A Series with the sensors' ids for its index, in the order of the sensors."""
    if frames.is_default(series.index):
        return series
    sensors = list(map(Naming("", ids).find, frames.texts(series.index)))
    if len(sensors) == len(ids) and set(sensors) == set(range(len(ids))):
        return series.iloc[np.argsort(np.array(sensors))]
    if series.index.dtype.kind in "iu" and not all(name.isdecimal() for name in ids):
        return series  # row numbers of a frame that was filtered
    raise invalid_value(f"the index of {key}", list(series.index), "the sensors' ids, each once")
