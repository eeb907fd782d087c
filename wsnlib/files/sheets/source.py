"""The one way to a sheet: from text, a workbook, GeoJSON or a DataFrame, told by its content."""

import re
from pathlib import Path
from typing import Any

from ...base.checks import InputError
from ...base.disk import as_path, read_bytes
from ...spec.inputs import is_frame
from ..text import WORKBOOK, decoded
from .delimited import read_delimited
from .frame import as_frame, read_frame
from .geojson import read_geojson
from .last_line import without_debris
from .sheet import Clues, HeaderScore, IsValue, Sheet, too_many_rows
from .unit_rows import take_unit_rows
from .workbook import BYTES_PER_ROW, read_workbook

_EXPORT_TABLE = "export the table as CSV with a header"
_NOT_READ = {  # how such a file begins, and what to say
    b"\0\0\x27\x0a": "this is a GIS database; export the points as GeoJSON or CSV",  # a shapefile
    b"SQLite format": f"this is a database; {_EXPORT_TABLE}, or GIS points as GeoJSON",
    b"PAR1": f"Parquet is not read; {_EXPORT_TABLE}",
    b"\x89HDF": f"HDF5 and NetCDF are not read; {_EXPORT_TABLE}",
    b"CDF\x01": f"NetCDF is not read; {_EXPORT_TABLE}",
    b"CDF\x02": f"NetCDF is not read; {_EXPORT_TABLE}",
    b"MATLAB 5.0 MAT": f"MATLAB's files are not read; {_EXPORT_TABLE}",
    b"MATLAB 7.3 MAT": f"MATLAB's files are not read; {_EXPORT_TABLE}",
    b"%PDF-": f"PDF is not read; {_EXPORT_TABLE}",
}


def read_sheet(
    path: Any,
    header_score: HeaderScore,
    is_value: IsValue,
    most: int | None = None,
    is_recording: bool = False,
) -> Sheet:
    """`read_with_clues`, with the `Clues` given one by one. `most` is their `most_rows`."""
    return read_with_clues(path, Clues(header_score, is_value, most, is_recording))


def read_with_clues(path: Any, clues: Clues) -> Sheet:
    """The table in a file or a DataFrame."""
    most = clues.most_rows
    is_recording = clues.is_recording
    if is_frame(path):
        sheet = read_frame(as_frame(path), most)
        if is_recording:
            take_unit_rows(sheet, clues)
        return sheet

    path = as_path(path)
    data = _bytes_within_limit(path, most)
    if data.startswith(WORKBOOK):
        return read_workbook(data, path, clues)
    for beginning, problem in _NOT_READ.items():
        if data.startswith(beginning):
            raise InputError(f"{path}: {problem}")

    text = decoded(without_debris(data) if is_recording else data, path)
    _refuse_markup(text, path)
    is_json = re.match(r'\s*(\[\s*)?\{\s*"', text)
    if is_json and is_recording:
        raise InputError(f"{path}: reports are not read from JSON; {_EXPORT_TABLE}")
    if is_json:
        return read_geojson(text, path, most)
    return read_delimited(text, path, clues)


def _bytes_within_limit(path: Path, most_rows: int | None) -> bytes:
    if not most_rows:
        return read_bytes(path)
    limit = BYTES_PER_ROW * most_rows
    data = read_bytes(path, limit)
    if len(data) == limit:
        raise too_many_rows(path, most_rows)
    return data


def _refuse_markup(text: str, path: Path) -> None:
    if not re.match(r"(?i)\s*<(\?xml|kml|gpx|html|!doctype)", text):
        return
    map_format = re.search(r"(?i)<(kml|gpx)", text[:2000])
    kind = map_format[1].upper() if map_format else "XML or HTML"
    raise InputError(
        f"{path}: {kind} is not read; {_EXPORT_TABLE}, such as "
        "'id,latitude,longitude', or the points as GeoJSON"
    )
