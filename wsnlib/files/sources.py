"""The one way to a table: from text, a workbook, GeoJSON or a DataFrame, told by its content."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..base.checks import InputError
from ..base.disk import as_path
from ..spec.inputs import is_frame, is_series
from .delimited import read_delimited
from .names import AXES, parsed
from .table import Expected, Table, texts
from .text import AS_CSV, decoded, read_within, too_large
from .workbook import XLS, ZIP, read_workbook

FRAME = Path("DataFrame")  # what messages call one
_MARKUP = re.compile(r"(?i)\s*<(\?xml|kml|gpx|html|!doctype)")
_WGS84 = re.compile(r"CRS84|\b(4326|4979|4258|4269|4283)\b")  # and datums within metres of it
_MOST_PROPERTIES = 200


def read_table(source: Any, expected: Expected) -> Table:
    """The table in a file or a DataFrame."""
    if is_frame(source):
        return _read_frame(as_frame(source), FRAME, expected, "a DataFrame")
    path = as_path(source)
    data = read_within(path, expected.megabytes)
    if data.startswith((ZIP, XLS)):
        return read_workbook(data, path, expected)
    text = decoded(data, path)
    is_json = re.match(r'\s*(\[\s*)?\{\s*"', text)
    if _MARKUP.match(text) or (is_json and expected.is_recording):
        raise InputError(f"{path}: this format is not read; {AS_CSV}")
    if is_json:
        return _read_frame(_points(text, path), path, expected, "GeoJSON points")
    return read_delimited(text, path, expected)


def as_frame(value: Any) -> pd.DataFrame:
    """A pandas DataFrame. A Series is one row, or with two levels of index a row per report."""
    if is_series(value):
        return value.to_frame("value") if value.index.nlevels > 1 else value.to_frame().T
    if isinstance(value, list | tuple):
        return pd.DataFrame(list(value))
    if isinstance(value, pd.DataFrame):
        return value
    return pd.DataFrame({name: list(value[name]) for name in value.columns})  # as of polars


def are_row_numbers(labels: pd.Index) -> bool:
    """Whether these are whole numbers without a name, as are left when rows are filtered."""
    return labels.dtype.kind in "iu" and labels.name is None


def is_default(labels: pd.Index) -> bool:
    """Whether these are the labels 0, 1, 2, ... that pandas gives when it is given none."""
    return are_row_numbers(labels) and np.array_equal(labels, np.arange(len(labels)))


def _read_frame(frame: pd.DataFrame, path: Path, expected: Expected, kind: str) -> Table:
    """The index comes first, unless it only numbers the rows.

    Of several levels of names, the one that tells most columns apart is used. After a pivot it is
    the lower one. In a table of sensors, the lower one may hold units::

        value  value          x  y
        gate   roof           m  m
    """
    if expected.most_rows and len(frame) > expected.most_rows:
        raise too_large(path, f"{expected.most_rows} rows")
    if frame.empty:
        raise InputError(f"{path}: there are no rows of data")
    levels = [texts(level).tolist() for _, level in frame.columns.to_frame().items()]
    names = max(reversed(levels), key=lambda level: len(set(level)))
    if not expected.is_recording and len(levels) == 2 and names == levels[0]:
        names = [f"{name} ({unit})" if unit else name for name, unit in zip(*levels, strict=True)]
    columns = [texts(column) for _, column in frame.items()]
    if not is_default(frame.index):
        names = [str(name or "") for name in frame.index.names] + names
        columns = [texts(level) for _, level in frame.index.to_frame().items()] + columns
    return Table(path, names, np.column_stack(columns), 1 + np.arange(len(frame)), account=[kind])


def _points(text: str, path: Path) -> pd.DataFrame:
    """A row for each point of GeoJSON."""
    try:
        root = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: this JSON is damaged ({error})") from None
    match root:
        case {"crs": crs} if crs and not _WGS84.search(str(crs)):
            remedy = "export it with EPSG:4326, or as CSV with x and y"
            raise InputError(f"{path}: its coordinates are not WGS 84 degrees; {remedy}")
        case {"type": "FeatureCollection", "features": [_, *_]}:
            features = root["features"]
        case {"type": "Feature"}:
            features = [root]
        case {"type": "MultiPoint", "coordinates": [_, *_] as points}:
            features = [{"geometry": {"type": "Point", "coordinates": point}} for point in points]
        case _:
            raise InputError(f"{path}: this JSON holds no GeoJSON points; export those, or CSV")
    records = [_record(feature, path, number) for number, feature in enumerate(features, 1)]
    names = list(dict.fromkeys(name for record in records for name in record))
    return pd.DataFrame(records, columns=names[:_MOST_PROPERTIES], dtype=object)


def _record(feature: Any, path: Path, number: int) -> dict[str, Any]:
    """The position and the properties of a feature, but not its height or a second position."""
    match feature:
        case {"geometry": {"type": "Point", "coordinates": [longitude, latitude, *_]}} | {
            "geometry": {"type": "MultiPoint", "coordinates": [[longitude, latitude, *_]]}
        }:
            record = {"longitude": longitude, "latitude": latitude}
        case _:
            raise InputError(f"{path}, feature {number}: it is not one point; export only points")
    if isinstance(feature.get("properties"), dict):
        properties = feature["properties"].items()
        record |= {name: value for name, value in properties if parsed(name).key not in AXES}
    record["feature id"] = feature.get("id")
    return {name: value for name, value in record.items() if value not in (None, "")}
