"""The reports of a scenario's sensors, from a file, a DataFrame or an array."""

from typing import Any

import numpy as np

from ...base.checks import invalid_value
from ...model import Array
from ...spec.inputs import is_file, is_frame, report_array
from ...spec.sensors import Network
from ..sheets import frame
from .report_file import ReportReader, Reports
from .roster import Ids, Roster


def reader_for(network: Network, readings: bool = False) -> ReportReader:
    """A reader of tables of these sensors' bits, or of their readings."""
    return ReportReader(
        _roster(network),
        readings,
        network.missing,
        network.value_column,
        network.interval,
        network.row_order,
    )


def _roster(network: Network) -> Roster:
    count = len(network.positions)
    if not network.file:
        return Roster(count)
    others = tuple(Ids(title, names) for title, names in network.file.namings)
    if network.ids and not network.file.guessed:
        return Roster(count, sure=Ids("ids", network.ids), others=others)
    return Roster(count, others=others, guess=network.ids)


def labelled_reports(network: Network, key: str, values: Any, readings: bool = False) -> Reports:
    """An (n, K) array of reports, and a label for each row. Rows without one count from 1.

    `key` is what messages call the values. They are bits unless they are `readings`.
    """
    if is_frame(values):
        return _from_frame(network, key, frame.as_frame(values), readings)
    if is_file(values, readings):
        reports, _ = reader_for(network, readings).read(values)
        return reports
    return _numbered(report_array(network, key, values, readings))


def _from_frame(network: Network, key: str, table: Any, readings: bool) -> Reports:
    """A frame with names is matched to the sensors. One without is in the sensors' order."""
    count = len(network.positions)
    if len(table) == 0:
        return _numbered(np.empty((0, count)))
    if frame.are_row_numbers(table.index):
        table = table.reset_index(drop=True)
    if network.interval and frame.has_times_alone(table, count):
        table = table.set_axis(network.names, axis=1)
    if frame.has_names(table, network.names):
        reports, _ = reader_for(network, readings).read(table)
        return reports

    array = report_array(network, key, frame.as_array(table), readings)
    if frame.is_default(table.index):
        return _numbered(array)
    return Reports(frame.texts(table.index), array)


def _numbered(array: Array) -> Reports:
    return Reports([str(row + 1) for row in range(len(array))], array)


def series_in_order(key: str, series: Any, ids: tuple[str, ...]) -> Any:
    """A Series with the sensors' ids for its index, in the order of the sensors."""
    if frame.is_default(series.index):
        return series
    sensor_of_entry = list(map(Ids("", ids).find, frame.texts(series.index)))
    if len(sensor_of_entry) == len(ids) and set(sensor_of_entry) == set(range(len(ids))):
        return series.iloc[np.argsort(np.array(sensor_of_entry))]
    if series.index.dtype.kind in "iu" and not all(name.isdecimal() for name in ids):
        return series  # row numbers of a frame that was filtered
    raise invalid_value(f"the index of {key}", list(series.index), "the sensors' ids, each once")
