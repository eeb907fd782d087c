"""The columns of a sensor file that give each sensor its own noise, rate or link."""

import re
from difflib import get_close_matches
from typing import NamedTuple

from ...base.checks import logger
from ...spec.sensors import SETTINGS
from ..cells import quantity
from ..sheets.sheet import MISSING, Row, Sheet, quoted
from .column_names import SHARES, UNITS, Name


class _Allowed(NamedTuple):
    """What a setting may be."""

    lowest: float
    highest: float
    in_words: str
    units: set[str]


_ALLOWED = {
    "noise_variance": _Allowed(1e-30, 1e30, "positive", {"db"}),
    "local_pf": _Allowed(1e-300, 1 - 1e-16, "above 0 and below 1", set(SHARES)),
    "bit_error": _Allowed(0, 0.5, "from 0 to 0.5", set(SHARES)),
}
_MOST_DECIBELS = 400  # out of range anyway; far more would overflow
_REFERENCED_DECIBELS = re.compile(r"(?i)db(m|w|fs|[uµμ]?v)(?![a-z])")
_HINTS_AT_A_SETTING = {"noise", "ber", "pf", "pfa", "alarm", "bit"}
_TYPO_SIMILARITY = 0.85


def setting_columns(sheet: Sheet, names: list[Name]) -> dict[str, int]:
    """The column of each setting that the sheet has, in the order of SETTINGS."""
    columns: dict[str, int] = {}
    surest_first = sorted(range(len(sheet.names)), key=lambda column: names[column].rank)
    for column in surest_first:
        key = names[column].key
        if key is None:
            _doubt_unknown_column(sheet, names[column], column)
        elif key in columns:
            # Only an unusual name gives way, and only to a usual one: link_ber to ber.
            if names[column].is_usual or not names[columns[key]].is_usual:
                problem = f"column {columns[key] + 1} already gives the {key}"
                raise sheet.header_error(column, problem)
        elif key in SETTINGS:
            columns[key] = column
    return {key: columns[key] for key in SETTINGS if key in columns}


def _doubt_unknown_column(sheet: Sheet, name: Name, column: int) -> None:
    """Refuse `bit_eror`, and note that `noise_level` is ignored."""
    title = sheet.names[column].lower()[:100]
    near = get_close_matches(title, SETTINGS, n=1, cutoff=_TYPO_SIMILARITY)
    if near:
        raise sheet.header_error(column, f"unknown column; did you mean '{near[0]}'?")
    if _HINTS_AT_A_SETTING.intersection(name.other_words):
        known = ", ".join(SETTINGS)
        logger.warning(
            "%s: %s is ignored; the settings are %s", sheet.path, sheet.title(column), known
        )


def read_setting(sheet: Sheet, name: Name, key: str, column: int) -> tuple[float | None, ...]:
    """Each sensor's setting as a plain number, or None where its cell is empty."""
    unit = min(name.units & {"db", *SHARES}, default="")
    is_scaled = re.search(r"log|\de|10|hundred|thousand|million", name.remark)  # BER (1e-3)
    if is_scaled or (unit and unit not in _ALLOWED[key].units):
        raise sheet.header_error(column, f"this unit is not read; give {key} as a plain number")
    if unit == "%" and sheet.shows_percent:
        problem = "a cell shown as 1% holds 0.01, so the unit could count twice"
        remedy = "take the % out of the column's name, or format no cell as a percentage"
        raise sheet.header_error(column, f"{problem}; {remedy}")
    values = tuple(_value(sheet, row, column, key, unit) for row in sheet.rows)
    _refuse_mixed_decibels(sheet, column)
    return values


def _refuse_mixed_decibels(sheet: Sheet, column: int) -> None:
    """Refuse -90 dBm beside -120 dBW. They are the same power, but would be read as different.

    A cell without a unit has the unit of the column's name.
    """
    in_name = _REFERENCED_DECIBELS.search(f"{sheet.name(column)} {sheet.unit(column)}")
    first_unit = ""
    for line, cells in sheet.rows:
        in_cell = _REFERENCED_DECIBELS.search(cells[column])
        unit = in_cell or in_name
        if not unit or cells[column].lower() in MISSING:
            continue
        first_unit = first_unit or unit[0]
        if _spelling(unit[0]) != _spelling(first_unit):
            problem = f"this column mixes {first_unit} and {unit[0]}, which are not converted"
            raise sheet.error(line, column, f"{problem}; write all its values in one unit")


def _spelling(unit: str) -> str:
    return unit.casefold().replace("μ", "u")


def _value(sheet: Sheet, row: Row, column: int, key: str, unit_in_name: str) -> float | None:
    cell = row.cells[column]
    if cell.lower() in MISSING:
        return None
    allowed = _ALLOWED[key]
    number = quantity(cell)
    unit = UNITS.get(number.unit.lower()) if number and number.unit else unit_in_name
    if not number or unit not in {"", "%", *allowed.units}:
        raise sheet.error(row.line, column, f"{quoted(cell)} is not a number")

    value = number.value
    if unit == "db":
        value = 10 ** (min(value, _MOST_DECIBELS) / 10)
    elif unit in SHARES:
        value /= SHARES[unit]
    if not allowed.lowest <= value <= allowed.highest:
        raise sheet.error(row.line, column, f"{key} = {cell}: it must be {allowed.in_words}")
    return value
