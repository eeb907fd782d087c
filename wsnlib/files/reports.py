"""The reports of a network's sensors, from a file, a DataFrame or an array."""

import re
from contextlib import suppress
from typing import Any

import numpy as np

from ..base.checks import InputError, invalid_value
from ..spec.inputs import is_file, is_frame, report_array
from ..spec.sensors import Network
from .cells import is_number
from .delimited import completed, regular_rest
from .ids import Naming, Roster
from .layout import Layout, find_layout
from .order import order_of_log
from .rows import refuse_two_quantities, rows_to_read, without_headings
from .snapshots import Reports, Snapshots, gathered, refuse_log_of_events
from .sources import are_row_numbers, as_frame, is_default, read_table
from .table import Expected, Table, texts
from .values import Values

MEGABYTES = 200  # the largest report file; reading takes some ten times as much memory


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
        snapshots = None
        if table.unread and table.names:
            with suppress(InputError):  # the whole table may settle what its top leaves in doubt
                snapshots = self._read_as_numbers(table)
        snapshots = snapshots or self.snapshots(*self.arranged(completed(table)))
        labels = snapshots.labels
        array = snapshots.array
        if snapshots.is_log:
            refuse_log_of_events(snapshots)
            order = order_of_log(snapshots, self.network.row_order)
            labels = [labels[snapshot] for snapshot in order]
            array = array[order]
        return Reports(labels, array), snapshots.table.account

    def arranged(self, table: Table) -> tuple[Table, Layout]:
        """The rows of data and their layout, once the units in the header have been checked."""
        table, layout = find_layout(table, self.roster, self.values)
        titles = " and ".join(map(table.title, layout.labels))
        ignored = ", ".join(map(table.title, layout.unused(table)))
        table.account += [f"labels: {titles or 'row numbers'}", f"ignored: {ignored or 'nothing'}"]
        table = without_headings(table, layout, self.values)
        for sensor in range(self.roster.size):
            column = layout.values[sensor if layout.sensor is None else 0]
            for unit in re.findall(r"[(\[](.{1,60})[)\]]", table.name(column)):
                self.values.keep_unit(table, None, column, sensor, unit)
        return table, layout

    def snapshots(self, table: Table, layout: Layout) -> Snapshots:
        """The snapshots that the rows make."""
        table, sensors = rows_to_read(table, layout, self.values)
        array = self.values.read(table, layout.values, sensors)
        refuse_two_quantities(table, layout, sensors, self.values)
        return gathered(table, layout, sensors, array, self.network)

    def _read_as_numbers(self, top: Table) -> Snapshots | None:
        """The quick way for a long table of plain numbers, which pandas parses as it splits."""
        first, layout = self.arranged(top.copy())
        is_log = layout.sensor is not None
        if layout.quantity or first.turned_from or (is_log and not self.values.readings):
            return None
        rest, numbers = regular_rest(first, layout.values)
        if rest is None:
            return None
        table, whole = first.joined(rest), layout
        if is_log:  # its top may lack some sensors, and may hide a rival column of reports
            table, whole = self.arranged(top.copy().joined(rest))
        table, sensors = rows_to_read(table, whole, self.values)
        is_as_at_top = whole.values == layout.values and whole.sensor == layout.sensor
        if not is_as_at_top or len(table) != len(first) + len(rest):
            return None
        above = self.values.read(first, whole.values, sensors[: len(first)] if is_log else sensors)
        below = self.values.read_numbers(numbers)
        if below is None:
            return None
        refuse_two_quantities(table, whole, sensors, self.values)
        return gathered(table, whole, sensors, np.vstack([above, below]), self.network)


def _numbered(array: np.ndarray) -> Reports:
    return Reports([str(row + 1) for row in range(len(array))], array)


def labelled_reports(network: Network, key: str, values: Any, readings: bool = False) -> Reports:
    """An (n, K) array of reports, and a label for each row. Rows without one count from 1.

    `key` is what messages call the values. They are bits unless they are `readings`.
    """
    if is_file(values, readings):
        return ReportReader(network, readings).read(values)[0]
    if not is_frame(values):
        return _numbered(report_array(network, key, values, readings))

    frame = as_frame(values)
    if len(frame) == 0:
        return _numbered(np.empty((0, len(network.positions))))
    if are_row_numbers(frame.index):
        frame = frame.reset_index(drop=True)
    if is_default(frame.columns) and not _has_sensors_for_index(frame, network):
        cells = frame.astype(object).where(frame.notna()).to_numpy()
        array = report_array(network, key, cells, readings)
        if is_default(frame.index):
            return _numbered(array)
        if not (network.interval and frame.index.dtype.kind == "M"):
            return Reports(texts(frame.index).tolist(), array)
        frame = frame.set_axis(network.names, axis=1)
    return ReportReader(network, readings).read(frame)[0]


def _has_sensors_for_index(frame: Any, network: Network) -> bool:
    is_called_so = re.search("(?i)sensor|node|^id$", str(frame.index.name))
    if len(frame) != len(network.names) or (frame.index.dtype.kind in "iuf" and not is_called_so):
        return False
    return Naming("", network.names).count_in(map(str, frame.index)) == len(frame)


def series_in_order(key: str, series: Any, ids: tuple[str, ...]) -> Any:
    """A Series with the sensors' ids for its index, in the order of the sensors."""
    if is_default(series.index):
        return series
    sensors = list(map(Naming("", ids).find, texts(series.index)))
    if len(sensors) == len(ids) and set(sensors) == set(range(len(ids))):
        return series.iloc[np.argsort(np.array(sensors))]
    if series.index.dtype.kind in "iu" and not all(name.isdecimal() for name in ids):
        return series  # row numbers of a frame that was filtered
    raise invalid_value(f"the index of {key}", list(series.index), "the sensors' ids, each once")
