"""The reader of sensor files: ids, positions and each sensor's own settings."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..base.checks import InputError, unknown
from ..spec.sensors import MAX_SENSORS, SETTINGS, SensorFile
from .angles import angle
from .cells import EMPTY, SPREADSHEET_ERROR, as_id, counts_rows, is_number, quantity, quoted
from .names import AXES, is_called, parsed, simplified
from .positions import column_of, measure, read_positions
from .sources import FRAME, are_row_numbers, as_frame, is_default, read_table
from .table import Expected, Table

_MEGABYTES = 40
_MOST_COLUMNS = 500  # that are searched for known names
_MOST_DECIBELS = 400  # more than any allowed variance; far more would overflow
_WKT_POINT = re.compile(r"(?i)POINT ?Z? ?\(([^ )]+) ([^ )]+)(?: [^ )]+)?\)")
_SHARES = {"%": 100.0, "‰": 1e3, "ppm": 1e6}  # how many of each make a whole
_DECIBELS = {"dB", "dBm", "dBW", "dBFS", "dBV", "dBuV"}
_ALLOWED = {  # each setting's lowest value, its highest, and the same in words
    "noise_variance": (1e-30, 1e30, "positive"),
    "local_pf": (1e-300, 1 - 1e-16, "above 0 and below 1"),
    "bit_error": (0, 0.5, "from 0 to 0.5"),
}


def sensors_from_table(sensors: Any, coordinates: Any, id_column: Any, eta: float) -> Any:
    """The key `sensors` as a `SensorFile`, or as an array if it is a DataFrame with no names.

    The other arguments are the keys of those names, which say how the table is to be read.
    """
    if isinstance(sensors, SensorFile):  # it is read again only if it is to be read in another way
        if (coordinates, id_column) in (sensors.read_with, (None, None)):
            return sensors
        if sensors.path == FRAME:
            raise InputError("the keys coordinates and id_column must be given with the DataFrame")
        fresh = read_sensors(sensors.path, coordinates, id_column, eta)
        return replace(fresh, settings=sensors.settings)  # some may have been overridden
    if not isinstance(sensors, Path):
        sensors = as_frame(sensors)
        if is_default(sensors.columns):
            if are_row_numbers(sensors.index) or sensors.shape[1] > 3:
                return sensors.to_numpy()
            sensors = sensors.set_axis(AXES[: sensors.shape[1]], axis=1)
    return read_sensors(sensors, coordinates, id_column, eta)


def read_sensors(
    source: Any, coordinates: str | None = None, id_column: str | int | None = None, eta: float = 0
) -> SensorFile:
    """Read a sensor file or a DataFrame; docs/files.md describes the format and the keys."""
    table = read_table(source, Expected(_header_score, _is_value, _MEGABYTES, MAX_SENSORS))
    table.refuse_summary()
    table = _with_plain_header(table) if table.names else _with_implied_header(table)
    positions = read_positions(table, coordinates, eta)
    setting_columns = {key: _setting_column(table, key) for key in SETTINGS}
    settings = {column: key for key, column in setting_columns.items() if column is not None}
    uses = positions.uses | settings
    table.refuse_thousands(table.cells[:, list(uses)].ravel().tolist(), list(uses))

    # Reports may call the sensors by any spare column, unless the user has chosen one.
    ids_at = _id_column(table, id_column)
    unused = [column for column in range(len(table.names)) if column not in (*uses, ids_at)]
    spare = [] if id_column else [each for each in unused if not _numbers_rows(table, each)]
    likely_ids = [column for column in spare if ids_at is None and _could_be_ids(table, column)]
    ids_at = min(likely_ids, default=ids_at)
    if ids_at is not None:
        uses[ids_at] = "id, unless the reports use another column" if likely_ids else "id"

    for column, name in enumerate(map(parsed, table.names)):
        units = f" ({', '.join(sorted(name.units))})" if column in uses and name.units else ""
        table.account.append(f"{table.title(column)}: {uses.get(column, 'ignored')}{units}")
    return SensorFile(
        path=table.path if table.path is FRAME else table.path.resolve(),
        ids=None if ids_at is None else _ids(table, ids_at),
        coordinates=tuple(map(tuple, positions.points.tolist())),
        in_degrees=positions.unit == "degrees",
        settings=tuple((key, _setting(table, key, column)) for column, key in settings.items()),
        namings=tuple((table.title(each), tuple(map(as_id, table.column(each)))) for each in spare),
        guessed=bool(likely_ids),
        unit=positions.unit,
        read_with=(coordinates, id_column),
        account=tuple(table.account),
    )


def _is_value(cell: str) -> bool:
    """A number, or one with a unit or a hemisphere; but `N1` and `2a` are more likely ids."""
    return is_number(cell) or (len(cell) > 2 and bool(quantity(cell) or angle(cell)))


def _header_score(cells: list[str], may_be_numbers: bool) -> int:
    """A header names axes and holds no number. The more columns it names, the better.

    Of two rows that name as many, such as `Survey,of,x,y` and `x,y`, the title has more words.
    """
    cells = cells[:_MOST_COLUMNS]
    axes = [name for name in map(parsed, cells) if name.key in AXES]
    names_axes = len(axes) > 1 or any(not axis.other_words for axis in axes)
    if not names_axes or any(map(is_number, cells)):
        return int(any(simplified(cell) in ("wkt", "geometry") for cell in cells))
    keys = [parsed(cell).key or is_called(cell, "id") for cell in cells]
    return 2 * _MOST_COLUMNS * len(set(keys) - {False}) - keys.count(False)


def _with_plain_header(table: Table) -> Table:
    """`x (m),y (m)` from `x,y` above `m,m`, and `x,y` from a column of `POINT (10 20)`."""
    pairs = list(zip(table.names, table.cells[0], strict=True))
    below_axes = [cell for name, cell in pairs if parsed(name).key in AXES]
    if not below_axes:
        for column in range(table.width):
            points = [_WKT_POINT.findall(cell) for cell in table.column(column)]
            if all(len(point) == 1 for point in points):
                others = [*table.names[:column], *table.names[column + 1 :]]
                cells = np.c_[np.delete(table.cells, column, 1), np.concatenate(points)]
                return replace(table, names=[*others, "x", "y"], cells=cells)
        return table
    units = [cell for cell in below_axes if cell != "-"]
    are_units = all(parsed(cell).units and not re.search(r"\d", cell) for cell in units)
    names_a_sensor = "-" in below_axes and table.cells[0, 0] not in ("", "-")
    if len(table) == 1 or names_a_sensor or not are_units:
        return table
    names = [f"{name} ({unit})" if unit else name for name, unit in pairs]
    return replace(table.take(slice(1, None)), names=names)


def _with_implied_header(table: Table) -> Table:
    """A file without a header holds coordinates, after an id if that is text."""
    first = table.column(0)
    width = 1 + np.flatnonzero((table.cells != "").any(axis=0))[-1]
    are_whole = all(re.fullmatch("[0-9]{1,18}", cell) for cell in first)
    could_be_ids = are_whole and len(set(first)) == len(first) > 1
    counts_up = could_be_ids and int(first[-1]) - int(first[0]) == len(first) - 1
    if width > 3 or (width == 3 and could_be_ids) or (width == 2 and counts_up):
        remedy = "add a header such as 'id,x,y' or 'id,latitude,longitude'"
        raise table.error(None, 0, f"this could be an id or a coordinate; {remedy}")
    has_ids = width > 1 and not any(map(is_number, first))
    return replace(table, names=(["id", "x", "y"] if has_ids else ["x", "y", "z"])[:width])


def _id_column(table: Table, wanted: str | int | None) -> int | None:
    """The column that the key `id_column` names, or else the one with the most usual name."""
    titles = [name.casefold() for name in table.names]
    if wanted is None:
        columns = table.called("id", range(table.width))
        if len(columns) > 1 and simplified(titles[columns[0]]) == simplified(titles[columns[1]]):
            problem = f"column {columns[0] + 1} already gives the id; set the key id_column"
            raise table.error(None, columns[1], problem)
        return columns[0] if columns else None
    if str(wanted).casefold() in titles:
        return titles.index(str(wanted).casefold())
    if isinstance(wanted, int) and wanted <= len(titles):
        return wanted - 1
    if str(wanted).casefold() != "row":
        raise table.error(None, 0, str(unknown("id_column", wanted, [*table.names, "row"])))
    return None


def _numbers_rows(table: Table, column: int) -> bool:
    """Whether these are the row numbers that pandas and R write without a name."""
    return is_called(table.name(column), "unnamed") and counts_rows(table.column(column))


def _could_be_ids(table: Table, column: int) -> bool:
    """Whether a column is text that differs in every row, and is not named as a remark."""
    cells = table.column(column)
    if is_called(table.name(column), "remark") or any(map(SPREADSHEET_ERROR.fullmatch, cells)):
        return False
    return len(set(cells) - {""}) == len(cells) > 1 and not all(map(is_number, cells))


def _ids(table: Table, column: int) -> tuple[str, ...]:
    table.refuse_spreadsheet_errors([column])
    line_of: dict[str, int] = {}
    for row, name in enumerate(map(as_id, table.column(column))):
        if not name:
            raise table.error(row, column, "the id is empty")
        if name in line_of:
            problem = f"the id {quoted(name)} is already used in row {line_of[name]}"
            raise table.error(row, column, problem)
        line_of[name] = table.lines[row]
    return tuple(line_of)


def _setting_column(table: Table, key: str) -> int | None:
    """Without such a column, numbers under a name such as `noise_level` are refused."""
    column = column_of(table, key)
    if column is not None:
        return column
    for column, name in enumerate(map(parsed, table.names)):
        spellings = ["".join(name.other_words), *name.other_words]
        is_hinted = name.key is None and any(is_called(each, f"like {key}") for each in spellings)
        if is_hinted and any(map(quantity, table.column(column))):
            remedy = f"if it is, name it '{key}', and otherwise delete it"
            raise table.error(None, column, f"this column may be a setting; {remedy}")
    return None


def _setting(table: Table, key: str, column: int) -> tuple[float | None, ...]:
    """Each sensor's setting as a plain number, or None where its cell is empty."""
    units, other_units = (_DECIBELS, _SHARES) if key == "noise_variance" else (_SHARES, _DECIBELS)
    units_in_name = parsed(table.name(column)).units
    if units_in_name.intersection(other_units):
        raise table.error(None, column, f"this unit is not read; give {key} as a plain number")
    if "%" in units_in_name and table.shows_percent:
        problem = "a cell shown as 1% holds 0.01, so the unit could count twice"
        remedy = "take the % out of the column's name, or format no cell as a percentage"
        raise table.error(None, column, f"{problem}; {remedy}")

    lowest, highest, in_words = _ALLOWED[key]
    values: list[float | None] = []
    references = {}  # -90 dBm and -120 dBW are the same power, but would be read as different
    for row, cell in enumerate(table.column(column)):
        if cell.lower() in EMPTY:
            values.append(None)
            continue
        value, unit = measure(table, row, column, {*units, "%"})
        if unit in _DECIBELS - {"dB"}:
            references[unit] = row
        if len(references) > 1:
            problem = f"this column mixes {' and '.join(references)}"
            raise table.error(row, column, f"{problem}; write all its values in one unit")
        if unit in _DECIBELS:
            value = 10 ** (min(value, _MOST_DECIBELS) / 10)
        value /= _SHARES.get(unit, 1)
        if not lowest <= value <= highest:
            raise table.error(row, column, f"{key} = {cell}: it must be {in_words}")
        values.append(value)
    return tuple(values)
