"""The reader of sensor files: ids, positions and per-sensor settings."""

import re
from typing import Any

from ...base.checks import logger, unknown
from ...spec.sensors import MAX_SENSORS, Naming, SensorFile
from ..cells import angle, is_number, quantity, refuse_thousands
from ..sheets.frame import PATH as FRAME_PATH
from ..sheets.sheet import (
    Sheet,
    as_id,
    counts_rows,
    has_digit,
    quoted,
    simplified,
    too_many_rows,
    width_of,
)
from ..sheets.source import read_sheet
from .column_names import AXES, Name, parsed
from .positions import read_positions, split_points
from .settings import read_setting, setting_columns

_MOST_COLUMNS = 500  # that are searched for known names
_NEVER_IDS = re.compile("note|comment|remark|descr|type|model|status|date|time|install|owner|addr")


def read_sensors(
    path: Any, coordinates: str | None = None, id_column: str | int | None = None, eta: float = 0
) -> SensorFile:
    """Read a sensor file or a DataFrame; docs/files.md describes the format and the keys."""
    sheet = _sensor_sheet(path)
    names = [parsed(name) for name in (sheet.names if sheet.header else _implied_names(sheet))]

    columns = setting_columns(sheet, names)
    positions = read_positions(sheet, names, coordinates, eta)
    uses = positions.uses | {column: key for key, column in columns.items()}
    sheet.refuse_error_cells(list(uses))
    refuse_thousands(sheet, list(uses))
    settings = tuple(
        (key, read_setting(sheet, names[column], key, column)) for key, column in columns.items()
    )

    # Reports may call the sensors by any spare column, unless the user has chosen one.
    ids_at = _id_column(sheet, names, id_column)
    spare = [] if id_column else _spare_columns(sheet, names, taken={*uses, ids_at})
    likely_ids = [column for column in spare if _could_be_ids(sheet, column)]
    is_guessed = ids_at is None and bool(likely_ids)
    if is_guessed:
        ids_at = likely_ids[0]
    if ids_at is not None:
        uses[ids_at] = "id, unless the reports use another column" if is_guessed else "id"

    _give_account(sheet, names, uses, ids_at)
    return SensorFile(
        path=FRAME_PATH if sheet.path is FRAME_PATH else sheet.path.resolve(),
        ids=None if ids_at is None else _ids(sheet, ids_at),
        coordinates=tuple(map(tuple, positions.points.tolist())),
        in_degrees=positions.unit == "degrees",
        settings=settings,
        namings=tuple(_naming(sheet, column) for column in spare),
        guessed=is_guessed,
        unit=positions.unit,
        read_with=(coordinates, id_column),
        account=tuple(sheet.account),
    )


# The table and its header


def _sensor_sheet(path: Any) -> Sheet:
    sheet = read_sheet(path, _header_score, _is_value, MAX_SENSORS)
    if len(sheet.rows) > MAX_SENSORS:
        raise too_many_rows(sheet.path, MAX_SENSORS)
    del sheet.names[width_of(sheet.names) :]
    if sheet.header and not any(parsed(name).key in AXES for name in sheet.names):
        split_points(sheet)
    _take_row_of_units(sheet)
    return sheet


def _is_value(cell: str) -> bool:
    """A number, or one with a unit or a hemisphere; but `N1` and `2a` are more likely ids."""
    return is_number(cell) or (len(cell) > 2 and bool(quantity(cell) or angle(cell)))


def _header_score(cells: list[str]) -> int:
    """A header names axes and holds no number. The more columns it names, the better.

    Of two rows that name as many, the one with fewer other words is not the title::

        Survey,of,x,y
        x,y
    """
    names = [parsed(cell) for cell in cells[:_MOST_COLUMNS]]
    axes = [name for name in names if name.key in AXES]
    names_axes = len(axes) > 1 or any(not axis.other_words for axis in axes)
    if not names_axes or any(map(is_number, cells)):
        has_points = any(simplified(cell) in ("wkt", "geometry") for cell in cells[:_MOST_COLUMNS])
        return 1 if has_points else 0
    keys = [name.key for name in names]
    known_count = len(set(keys) - {None})
    return 2 * _MOST_COLUMNS * known_count - keys.count(None)


def _take_row_of_units(sheet: Sheet) -> None:
    """Move a row of units into the names.

    ::

        id,x,y           id,x (m),y (m)
        ,m,m        ->   gate,10,20
        gate,10,20
    """
    pairs = list(zip(sheet.names, sheet.rows[0].cells, strict=False))
    below_axes = [cell for name, cell in pairs if parsed(name).key in AXES]
    are_units = all(map(_is_unit, below_axes))
    names_a_sensor = "-" in below_axes and sheet.rows[0].cells[0] not in ("", "-")
    if below_axes and are_units and not names_a_sensor and len(sheet.rows) > 1:
        sheet.names[: len(pairs)] = [f"{name} ({unit})" if unit else name for name, unit in pairs]
        del sheet.rows[0]


def _is_unit(cell: str) -> bool:
    """A dash says that there is none."""
    return cell == "-" or (bool(parsed(cell).units) and not has_digit(cell))


def _implied_names(sheet: Sheet) -> list[str]:
    """The columns of a file without a header: coordinates, after an id if that is text.

    A first column of whole numbers could be either, and is refused::

        1 21.5 23
        2 24.5 20
    """
    first = sheet.column(0)
    width = width_of(sheet.rows[0].cells)
    are_whole = all(re.fullmatch("[0-9]{1,18}", cell) for cell in first)
    could_be_ids = are_whole and len(set(first)) == len(first) > 1
    counts_up = could_be_ids and int(first[-1]) - int(first[0]) == len(first) - 1
    if width > 3 or (width == 3 and could_be_ids) or (width == 2 and counts_up):
        remedy = "add a header such as 'id,x,y' or 'id,latitude,longitude'"
        raise sheet.header_error(0, f"this could be an id or a coordinate; {remedy}")
    if width > 1 and not any(map(is_number, first)):
        return ["id", "x", "y"][:width]
    return ["x", "y", "z"][:width]


# The ids


def _id_column(sheet: Sheet, names: list[Name], wanted: str | int | None) -> int | None:
    """The column that the key `id_column` names, or else the one with the most usual name."""
    if wanted is None:
        return _usual_id_column(sheet, names)
    titles = [name.casefold() for name in sheet.names]
    title = str(wanted).casefold()
    if title in titles:
        return titles.index(title)
    if isinstance(wanted, int) and wanted <= len(names):
        return wanted - 1
    if title == "row":
        return None
    raise sheet.header_error(0, str(unknown("id_column", wanted, [*sheet.names, "row"])))


def _usual_id_column(sheet: Sheet, names: list[Name]) -> int | None:
    ranks = {column: name.rank for column, name in enumerate(names) if name.key == "id"}
    surest = [column for column, rank in ranks.items() if rank == min(ranks.values())]
    if len(surest) > 1:
        raise sheet.header_error(surest[1], f"column {surest[0] + 1} already gives the id")
    return surest[0] if surest else None


def _spare_columns(sheet: Sheet, names: list[Name], taken: set[int | None]) -> list[int]:
    """The unused columns, but for the row numbers that pandas and R write without a name."""
    spare = []
    for column in range(len(sheet.names)):
        is_unnamed = names[column].other_words[:1] in ((), ("unnamed",))
        numbers_rows = is_unnamed and counts_rows(sheet.column(column))
        if column not in taken and not numbers_rows:
            spare.append(column)
    return spare


def _could_be_ids(sheet: Sheet, column: int) -> bool:
    """Whether a column is text that differs in every row, and is not named as a remark."""
    cells = sheet.column(column)
    are_distinct = len(set(cells) - {""}) == len(cells) > 1
    is_remark = _NEVER_IDS.search(simplified(sheet.names[column]))
    has_error_cell = any(cell in sheet.error_cells for cell in cells)
    return are_distinct and not (all(map(is_number, cells)) or is_remark or has_error_cell)


def _ids(sheet: Sheet, column: int) -> tuple[str, ...]:
    sheet.refuse_error_cells([column])
    line_of: dict[str, int] = {}
    for line, cells in sheet.rows:
        sensor_id = as_id(cells[column])
        if not sensor_id:
            raise sheet.error(line, column, "the id is empty")
        if sensor_id in line_of:
            problem = f"the id {quoted(sensor_id)} is already used in row {line_of[sensor_id]}"
            raise sheet.error(line, column, problem)
        line_of[sensor_id] = line
    return tuple(line_of)


def _naming(sheet: Sheet, column: int) -> Naming:
    return sheet.title(column), tuple(map(as_id, sheet.column(column)))


# What the user is told


def _give_account(
    sheet: Sheet, names: list[Name], uses: dict[int, str], ids_at: int | None
) -> None:
    """Record each column's use, and note what might be a unit that was not understood."""
    for column, name in enumerate(names):
        title = sheet.title(column)
        if column != ids_at and _may_hide_a_unit(name, is_used=column in uses):
            logger.warning("%s: if %s names a unit, that unit is not understood", sheet.path, title)
        use = uses.get(column, "ignored")
        if column in uses and name.units:
            use += f" ({', '.join(sorted(name.units))})"
        sheet.account.append(f"{title}: {use}")


def _may_hide_a_unit(name: Name, is_used: bool) -> bool:
    """As `x (furlongs)` and a column `unit` may, but not `x (from the gate)` or `x (2024)`."""
    if is_used:
        return bool(name.remark) and not re.search(r"\d|from|measured", name.remark)
    return name.other_words in (("unit",), ("units",))
