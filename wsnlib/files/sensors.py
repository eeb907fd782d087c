"""The reader of sensor files: ids, positions and each sensor's own settings."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..base.checks import InputError, unknown
from ..spec.sensors import MAX_SENSORS, SETTINGS, SensorFile
from . import frames
from .cells import (
    EMPTY,
    SPREADSHEET_ERROR,
    as_id,
    counts_rows,
    has_digit,
    is_number,
    quantity,
    quoted,
    simplified,
)
from .column_names import AXES, SHARES, UNITS, Name, parsed
from .positions import angle, read_positions
from .sources import read_table
from .table import Expected, Table

_MEGABYTES = 40
_MOST_COLUMNS = 500  # that are searched for known names
_MOST_DECIBELS = 400  # more than any allowed variance; far more would overflow
_NEVER_IDS = re.compile("note|comment|remark|descr|type|model|status|date|time|install|owner|addr")
_WKT_POINT = re.compile(r"(?i)POINT ?Z? ?\(([^ )]+) ([^ )]+)(?: [^ )]+)?\)")
_HINTS = {  # the names of columns that may have been meant as a setting
    "noise_variance": re.compile(r"noi[sz]e|rausch|bruit|ruido|varian|^(sigma|σ) ?[2²]?$"),
    "local_pf": re.compile(r"\b(pfa?|fp|far|fpr)\b|fals|fehlalarm|lo[ck]al ?p"),
    "bit_error": re.compile(r"\bber\b|bit ?(er|fehler|flip)|^(error|fehler) ?(rate|prob)"),
}
_REFERENCED_DECIBELS = re.compile(r"(?i)db(m|w|fs|[uµμ]?v)(?![a-z])")
_ALLOWED = {  # each setting's lowest value, its highest, and the same in words
    "noise_variance": (1e-30, 1e30, "positive"),
    "local_pf": (1e-300, 1 - 1e-16, "above 0 and below 1"),
    "bit_error": (0, 0.5, "from 0 to 0.5"),
}


def sensors_from_table(sensors: Any, coordinates: Any, id_column: Any, eta: float) -> Any:
    """The key `sensors` as a `SensorFile`, or as an array if it is a DataFrame with no names.

    The other arguments are the keys of those names, which say how the table is to be read.
    """
    if isinstance(sensors, Path):
        return read_sensors(sensors, coordinates, id_column, eta)
    if isinstance(sensors, SensorFile):  # it is read again only if it is to be read in another way
        if (coordinates, id_column) in (sensors.read_with, (None, None)):
            return sensors
        if sensors.path == frames.PATH:
            raise InputError("the keys coordinates and id_column must be given with the DataFrame")
        fresh = read_sensors(sensors.path, coordinates, id_column, eta)
        return replace(fresh, settings=sensors.settings)  # some may have been overridden

    frame = frames.as_frame(sensors)
    if frames.is_default(frame.columns):
        if frames.are_row_numbers(frame.index) or frame.shape[1] > 3:
            return frame.to_numpy()
        frame = frame.set_axis(["x", "y", "z"][: frame.shape[1]], axis=1)
    return read_sensors(frame, coordinates, id_column, eta)


def read_sensors(
    source: Any, coordinates: str | None = None, id_column: str | int | None = None, eta: float = 0
) -> SensorFile:
    """Read a sensor file or a DataFrame; docs/files.md describes the format and the keys."""
    table = read_table(source, Expected(_header_score, _is_value, _MEGABYTES, MAX_SENSORS))
    table = _with_units_in_names(_with_points_split(table))
    names = [parsed(name) for name in table.names or _implied_names(table)]
    setting_columns = _setting_columns(table, names)
    positions = read_positions(table, names, coordinates, eta)
    uses = positions.uses | {column: key for key, column in setting_columns.items()}
    table.refuse_thousands(table.cells[:, list(uses)].ravel().tolist(), list(uses))
    settings = [
        (key, _setting(table, names[column], key, column))
        for key, column in setting_columns.items()
    ]

    # Reports may call the sensors by any spare column, unless the user has chosen one.
    ids_at = _id_column(table, names, id_column)
    spare = [] if id_column else _spare_columns(table, names, taken={*uses, ids_at})
    likely_ids = [column for column in spare if _could_be_ids(table, column)]
    is_guessed = ids_at is None and bool(likely_ids)
    if is_guessed:
        ids_at = likely_ids[0]
    if ids_at is not None:
        uses[ids_at] = "id, unless the reports use another column" if is_guessed else "id"

    for column, name in enumerate(names):
        units = f" ({', '.join(sorted(name.units))})" if column in uses and name.units else ""
        table.account.append(f"{table.title(column)}: {uses.get(column, 'ignored')}{units}")
    return SensorFile(
        path=table.path if table.path is frames.PATH else table.path.resolve(),
        ids=None if ids_at is None else _ids(table, ids_at),
        coordinates=tuple(map(tuple, positions.points.tolist())),
        in_degrees=positions.unit == "degrees",
        settings=tuple(settings),
        namings=tuple((table.title(each), tuple(map(as_id, table.column(each)))) for each in spare),
        guessed=is_guessed,
        unit=positions.unit,
        read_with=(coordinates, id_column),
        account=tuple(table.account),
    )


# The header


def _is_value(cell: str) -> bool:
    """A number, or one with a unit or a hemisphere; but `N1` and `2a` are more likely ids."""
    return is_number(cell) or (len(cell) > 2 and bool(quantity(cell) or angle(cell)))


def _header_score(cells: list[str], is_first: bool) -> int:
    """A header names axes and holds no number. The more columns it names, the better.

    Of two rows that name as many, such as `Survey,of,x,y` and `x,y`, the title has more words.
    """
    names = [parsed(cell) for cell in cells[:_MOST_COLUMNS]]
    axes = [name for name in names if name.key in AXES]
    names_axes = len(axes) > 1 or any(not axis.other_words for axis in axes)
    if not names_axes or any(map(is_number, cells)):
        return int(any(simplified(cell) in ("wkt", "geometry") for cell in cells))
    keys = [name.key for name in names]
    return 2 * _MOST_COLUMNS * len(set(keys) - {None}) - keys.count(None)


def _with_points_split(table: Table) -> Table:
    """A column of `POINT (10 20)`, as GIS tools export it, becomes the columns x and y."""
    if any(parsed(name).key in AXES for name in table.names):
        return table
    for column in range(len(table.names)):
        points = [
            match.groups() for match in map(_WKT_POINT.fullmatch, table.column(column)) if match
        ]
        if len(points) == len(table):
            left, _, right = np.hsplit(table.cells, [column, column + 1])
            cells = np.hstack([left, np.array(points, object), right])
            names = [*table.names[:column], "x", "y", *table.names[column + 1 :]]
            return replace(table, names=names, cells=cells)
    return table


def _with_units_in_names(table: Table) -> Table:
    """A row of units, such as `,m,m` below `id,x,y`, is moved into the names: `id,x (m),y (m)`."""
    pairs = list(zip(table.names, table.cells[0], strict=False))
    below_axes = [cell for name, cell in pairs if parsed(name).key in AXES]
    are_units = all(
        cell == "-" or parsed(cell).units and not has_digit(cell) for cell in below_axes
    )
    names_a_sensor = "-" in below_axes and table.cells[0, 0] not in ("", "-")
    if not below_axes or not are_units or names_a_sensor or len(table) == 1:
        return table
    names = [f"{name} ({unit})" if unit else name for name, unit in pairs]
    return replace(table.take(slice(1, None)), names=names)


def _implied_names(table: Table) -> list[str]:
    """The columns of a file without a header: coordinates, after an id if that is text."""
    first = table.column(0)
    width = 1 + np.flatnonzero((table.cells != "").any(axis=0))[-1]
    are_whole = all(re.fullmatch("[0-9]{1,18}", cell) for cell in first)
    could_be_ids = are_whole and len(set(first)) == len(first) > 1
    counts_up = could_be_ids and int(first[-1]) - int(first[0]) == len(first) - 1
    if width > 3 or (width == 3 and could_be_ids) or (width == 2 and counts_up):
        remedy = "add a header such as 'id,x,y' or 'id,latitude,longitude'"
        raise table.error(None, 0, f"this could be an id or a coordinate; {remedy}")
    if width > 1 and not any(map(is_number, first)):
        return ["id", "x", "y"][:width]
    return ["x", "y", "z"][:width]


# The ids


def _id_column(table: Table, names: list[Name], wanted: str | int | None) -> int | None:
    """The column that the key `id_column` names, or else the one with the most usual name."""
    if wanted is None:
        ranks = {column: name.rank for column, name in enumerate(names) if name.key == "id"}
        surest = [column for column, rank in ranks.items() if rank == min(ranks.values())]
        if len(surest) > 1:
            problem = f"column {surest[0] + 1} already gives the id; set the key id_column"
            raise table.error(None, surest[1], problem)
        return surest[0] if surest else None
    titles = [name.casefold() for name in table.names]
    title = str(wanted).casefold()
    if title in titles:
        return titles.index(title)
    if isinstance(wanted, int) and wanted <= len(names):
        return wanted - 1
    if title != "row":
        raise table.error(None, 0, str(unknown("id_column", wanted, [*table.names, "row"])))
    return None


def _spare_columns(table: Table, names: list[Name], taken: set[int | None]) -> list[int]:
    """The unused columns, but for the row numbers that pandas and R write without a name."""
    spare = []
    for column in range(len(table.names)):
        is_unnamed = names[column].other_words[:1] in ((), ("unnamed",))
        if column not in taken and not (is_unnamed and counts_rows(table.column(column))):
            spare.append(column)
    return spare


def _could_be_ids(table: Table, column: int) -> bool:
    """Whether a column is text that differs in every row, and is not named as a remark."""
    cells = table.column(column)
    are_distinct = len(set(cells) - {""}) == len(cells) > 1
    is_remark = _NEVER_IDS.search(simplified(table.name(column)))
    has_error = any(map(SPREADSHEET_ERROR.fullmatch, cells))
    return are_distinct and not (all(map(is_number, cells)) or is_remark or has_error)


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


# Each sensor's own noise, rate or link


def _setting_columns(table: Table, names: list[Name]) -> dict[str, int]:
    """The column of each setting that the table has, in the order of SETTINGS."""
    columns: dict[str, int] = {}
    for column in sorted(range(len(table.names)), key=lambda column: names[column].rank):
        name = names[column]
        if name.key in columns:
            # Only an unusual name gives way, and only to a usual one: link_ber to ber.
            if name.is_usual or not names[columns[name.key]].is_usual:
                problem = f"column {columns[name.key] + 1} already gives the {name.key}"
                raise table.error(None, column, problem)
        elif name.key in SETTINGS:
            columns[name.key] = column
    _refuse_possible_settings(table, names, [key for key in SETTINGS if key not in columns])
    return {key: columns[key] for key in SETTINGS if key in columns}


def _refuse_possible_settings(table: Table, names: list[Name], absent: list[str]) -> None:
    """Refuse numbers under a name such as `noise_level`, which may be a variance or not."""
    for column, name in enumerate(names):
        for key in absent:
            is_hinted = name.key is None and _HINTS[key].search(" ".join(name.other_words))
            if is_hinted and any(map(quantity, table.column(column))):
                remedy = f"if it is, name it '{key}', and otherwise delete it"
                raise table.error(None, column, f"this column may be a setting; {remedy}")


def _setting(table: Table, name: Name, key: str, column: int) -> tuple[float | None, ...]:
    """Each sensor's setting as a plain number, or None where its cell is empty."""
    units = {"", "db"} if key == "noise_variance" else {"", *SHARES}
    unit_in_name = min(name.units & {"db", *SHARES}, default="")
    is_scaled = re.search(r"log|\de|10|hundred|thousand|million", name.remark)  # BER (1e-3)
    if is_scaled or unit_in_name not in units:
        raise table.error(None, column, f"this unit is not read; give {key} as a plain number")
    if unit_in_name == "%" and table.shows_percent:
        problem = "a cell shown as 1% holds 0.01, so the unit could count twice"
        remedy = "take the % out of the column's name, or format no cell as a percentage"
        raise table.error(None, column, f"{problem}; {remedy}")
    _refuse_mixed_decibels(table, column)

    lowest, highest, in_words = _ALLOWED[key]
    values: list[float | None] = []
    for row, cell in enumerate(table.column(column)):
        if cell.lower() in EMPTY:
            values.append(None)
            continue
        number = quantity(cell)
        unit = UNITS.get(number.unit.lower(), "?") if number and number.unit else unit_in_name
        if not number or unit not in {*units, "%"}:
            raise table.error(row, column, f"{quoted(cell)} is not a number")
        if unit == "db":
            value = 10 ** (min(number.value, _MOST_DECIBELS) / 10)
        else:
            value = number.value / SHARES.get(unit, 1)
        if not lowest <= value <= highest:
            raise table.error(row, column, f"{key} = {cell}: it must be {in_words}")
        values.append(value)
    return tuple(values)


def _refuse_mixed_decibels(table: Table, column: int) -> None:
    """Refuse -90 dBm beside -120 dBW. They are the same power, but would be read as different."""
    in_name = _REFERENCED_DECIBELS.search(table.name(column))
    spellings: dict[str, str] = {}
    for row, cell in enumerate(table.column(column)):
        unit = _REFERENCED_DECIBELS.search(cell) or in_name
        if unit and cell.lower() not in EMPTY:
            spellings.setdefault(unit[0].casefold().replace("μ", "u"), unit[0])
        if len(spellings) > 1:
            problem = f"this column mixes {' and '.join(spellings.values())}"
            raise table.error(row, column, f"{problem}; write all its values in one unit")
