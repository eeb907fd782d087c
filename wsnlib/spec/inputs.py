"""Sensors and bits as a user may give them: as arrays, as DataFrames or as the names of files.

Arrays are handled here. For anything else `files` is imported on the spot, and this is the only
module of the core that does so. Work on arrays therefore never loads the readers.
"""

import os
from pathlib import Path
from typing import Any

import numpy as np

from ..base.checks import InputError, invalid_value, numeral
from ..model import Array
from .sensors import MAX_SENSORS, SENSORS, Network, SensorFile

NOT_BITS = "use 0 or 1, or nothing for no report; readings need the key baseline, or wsnlib.learn"


def is_series(value: Any) -> bool:
    return hasattr(value, "index") and hasattr(value, "to_frame")


def is_frame(value: Any) -> bool:
    """Whether this is a DataFrame, a Series, or a list of Series that are its rows."""
    if isinstance(value, list | tuple):
        return len(value) > 0 and is_series(value[0])
    return hasattr(value, "columns") or is_series(value)


def opened(sensors: Any, coordinates: Any, id_column: Any, eta: float) -> Any:
    """The key `sensors`, with the contents of a file or a DataFrame in its place.

    The other arguments are the keys of those names, which say how a table is to be read.
    """
    if isinstance(numeral(sensors), str | os.PathLike) and not isinstance(sensors, SensorFile):
        sensors = Path(os.path.expanduser(sensors))
        if not os.path.isfile(sensors):
            problem = f"there is no such file; it must be {SENSORS}"
            raise InputError(f"sensors = {str(sensors)!r:.300}: {problem}")
    if isinstance(sensors, SensorFile | Path) or (is_frame(sensors) and not is_series(sensors)):
        from ..files.sensors import sensors_from_table

        sensors = sensors_from_table(sensors, coordinates, id_column, eta)
        if isinstance(sensors, SensorFile):
            return sensors

    is_list = isinstance(sensors, list | tuple | np.ndarray) and np.iterable(sensors)
    if is_list and len(sensors) > MAX_SENSORS:  # at once, for checking so many would be slow
        raise invalid_value("sensors", sensors[:10], f"within the limit of {MAX_SENSORS} sensors")
    if coordinates == "degrees":
        raise invalid_value("coordinates", coordinates, "left out, unless the sensors are a table")
    return sensors


def in_sensor_order(key: str, value: Any, sensors: Any) -> Any:
    """A setting given as a Series with the sensors' ids for its index, in the sensors' order."""
    ids = getattr(sensors, "ids", None)
    if not ids or not is_series(value):
        return value
    from ..files.reports import series_in_order

    return series_in_order(key, value, ids)


def is_file(values: Any, readings: bool) -> bool:
    """Whether these reports are the name of a file."""
    if isinstance(values, str):  # in place of bits, text may be a mistake rather than a path
        return readings or os.path.isfile(values)
    return isinstance(values, os.PathLike)


def report_array(network: Network, key: str, values: Any, readings: bool = False) -> Array:
    """An array, a DataFrame or a file as an (n, K) array, with NaN for no report.

    `key` is what messages call the values. They are bits unless they are `readings`.
    """
    if is_frame(values) or is_file(values, readings):
        from ..files.reports import labelled_reports

        return labelled_reports(network, key, values, readings).bits

    try:
        array = _as_numbers(np.atleast_2d(_unmasked(values)), network.missing, readings)
    except (TypeError, ValueError):
        kind = "numbers" if readings else "0, 1 and NaN"
        raise invalid_value(key, values, f"an (n, K) array of {kind}") from None
    count = len(network.positions)
    if array.ndim != 2 or array.shape[1] != count:
        raise InputError(
            f"{key} has shape {np.shape(values)}: it must be (n, {count}), with a column per sensor"
        )
    return array


def _unmasked(values: Any) -> Array:
    """An array with NaN in each masked place. `np.asarray` would drop the mask silently."""
    array = np.ma.asarray(values)
    if np.ma.is_masked(array):
        return np.ma.filled(array.astype(float), np.nan)
    return np.asarray(array)


def _as_numbers(array: Array, missing: Any, readings: bool) -> Array:
    """The array as numbers, with NaN for None, for words such as NA, and for `missing` codes."""
    if missing is None and array.dtype.kind in "biuf":
        return array
    if missing is None and not any(isinstance(item, str) for item in array.flat):
        return array.astype(float)
    from ..files.values import Values

    return Values(array.shape[-1], readings, missing).blanked(array)


def bit_array(network: Network, bits: Any) -> Array:
    """What `report_array` gives, after checking that it holds only 0, 1 and NaN."""
    array = report_array(network, "bits", bits)
    if array.dtype == bool:
        return array
    is_wrong = (array != 0) & (array != 1) & ~np.isnan(array)
    if is_wrong.any():
        row, column = np.argwhere(is_wrong)[0]
        raise InputError(f"bits[{row}, {column}] = {array[row, column]:g}: {NOT_BITS}")
    return array
