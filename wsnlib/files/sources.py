"""The one way to a table: from text, a workbook, GeoJSON or a DataFrame, told by its content."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from ..base.checks import InputError
from ..base.disk import as_path
from ..spec.inputs import is_frame
from .column_names import AXES, parsed
from .delimited import read_delimited
from .frames import as_frame, read_frame
from .table import Expected, Table
from .text import decoded, read_within, too_large
from .workbook import XLS, ZIP, read_workbook

_OTHER_FORMATS = re.compile(  # how such files begin
    rb"\0\0\x27\x0a|SQLite format|PAR1|\x89HDF|CDF[\1\2]|MATLAB \d|%PDF-|\x1f\x8b"
)
_MARKUP = re.compile(r"(?i)\s*<(\?xml|kml|gpx|html|!doctype)")
_WGS84 = re.compile(r"CRS84|\b(4326|4979|4258|4269|4283)\b")  # and datums within metres of it
_MOST_PROPERTIES = 200


def read_table(source: Any, expected: Expected) -> Table:
    """The table in a file or a DataFrame."""
    if is_frame(source):
        return read_frame(as_frame(source), expected)
    path = as_path(source)
    data = read_within(path, expected.megabytes)
    if data.startswith((ZIP, XLS)):
        return read_workbook(data, path, expected)
    if not _OTHER_FORMATS.match(data):
        text = decoded(without_filler(data), path)
        is_json = re.match(r'\s*(\[\s*)?\{\s*"', text)
        if is_json and not expected.is_recording:
            return _read_geojson(text, path, expected)
        if not is_json and not _MARKUP.match(text):
            return read_delimited(text, path, expected)
    remedy = "export the table as CSV with a header, or the sensors' positions as GeoJSON"
    raise InputError(f"{path}: this format is not read; {remedy}")


def without_filler(data: bytes) -> bytes:
    """Text without the zero bytes that a power cut leaves at its end, or the end mark of DOS."""
    text = data.rstrip(b"\0\x1a")
    return data if b"\0" in text else text  # in UTF-16, zero bytes are parts of characters


def _read_geojson(text: str, path: Path, expected: Expected) -> Table:
    """A row for each point. Heights are left out, as are properties that repeat the position."""
    try:
        root = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: this JSON is damaged ({error})") from None
    features = _features(root, path)
    if expected.most_rows and len(features) > expected.most_rows:
        raise too_large(path, f"{expected.most_rows} rows")
    if root.get("crs") and not _WGS84.search(str(root["crs"])):
        problem = "its coordinates are not WGS 84 degrees"
        raise InputError(f"{path}: {problem}; export it with EPSG:4326, or as CSV with x and y")

    records = [_record(feature, path, number) for number, feature in enumerate(features, 1)]
    names = list(dict.fromkeys(name for record in records for name in record))[:_MOST_PROPERTIES]
    cells = np.array([[record.get(name, "") for name in names] for record in records], object)
    return Table(path, names, cells, 1 + np.arange(len(cells)), account=["GeoJSON points"])


def _features(root: Any, path: Path) -> list[Any]:
    match root:
        case {"type": "FeatureCollection", "features": [_, *_] as features}:
            return list(features)
        case {"type": "Feature"}:
            return [root]
        case {"type": "MultiPoint", "coordinates": [_, *_] as points}:
            return [{"geometry": {"type": "Point", "coordinates": point}} for point in points]
    raise InputError(f"{path}: this JSON holds no GeoJSON points; export those, or CSV")


def _record(feature: Any, path: Path, number: int) -> dict[str, str]:
    """The position and the properties of one feature, as far as they are filled in."""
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
    return {name: str(value).strip() for name, value in record.items() if value not in (None, "")}
