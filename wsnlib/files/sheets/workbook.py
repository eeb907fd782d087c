"""The table in a workbook (.xlsx, .ods or .xls), read by calamine."""

import io
import re
import zipfile
from datetime import date, datetime, time
from pathlib import Path
from typing import Any, NamedTuple

from ...base.checks import InputError, logger
from ..text import ZIP, tidied
from . import header, remarks, shape
from .sheet import MISSING, Clues, Row, Sheet, too_many_rows
from .workbook_xml import UNCOMPUTED, HiddenContent, Merge, read_hidden_content

BYTES_PER_ROW = 4000  # turns a limit on a table's rows into one on its size
_MOST_BYTES = 2**30  # unpacked, where the rows are not limited
_ROWS_IN_MOST_BYTES = 10**6  # roughly, for the message
_MOST_CELLS = 10**8  # of a sheet, once it has been widened to hold its error cells
_PERCENT = re.compile(rb'numFmtId="(?:9|10)"|formatCode="[^"]{0,40}%|value-type="percentage"')
_FAR_CELL = "a cell lies far from the table; clear it, or save the table as CSV"


class _Table(NamedTuple):
    """The part of a sheet that is in use."""

    rows: list[Row]
    first_column: int  # of the sheet, from 0


def read_workbook(data: bytes, path: Path, clues: Clues) -> Sheet:
    """The only visible sheet, or the only one with the header that is looked for."""
    try:
        xml_files = _unpacked(data, path, clues.most_rows) if data.startswith(ZIP) else {}
        tables = _visible_tables(data, path)
        name = _chosen_table(tables, path, clues)
        hidden = read_hidden_content(xml_files, name)
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic in calamine's Rust is no Exception
        if "Cell limit exceeded" in str(error):
            raise InputError(f"{path}: {_FAR_CELL}") from None
        cause = " ".join(str(error).split())[:100]
        problem = f"this is no workbook, or it is damaged ({cause})"
        raise InputError(f"{path}: {problem}; export the table as CSV") from None

    sheet = Sheet(path, "", None, tables[name].rows, [f"a workbook, sheet {name!r}"])
    sheet.shows_percent = any(map(_PERCENT.search, xml_files.values()))
    _find_table(sheet, tables[name].first_column, hidden or HiddenContent(), clues)
    if hidden is None and not all(all(cells) for _, cells in sheet.rows):
        logger.warning(
            "%s: in this format an error or a merged cell looks empty; .xlsx is safer", path
        )
    return sheet


def _unpacked(data: bytes, path: Path, most_rows: int | None) -> dict[str, bytes]:
    """The files within a workbook, unless it is too large to open."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if any(name.endswith(".kml") for name in archive.namelist()):
            raise InputError(f"{path}: KML is not read; export the points as GeoJSON or CSV")
        members = [
            member
            for member in archive.infolist()
            if member.filename.endswith((".xml", ".rels", ".bin"))
        ]
        most_bytes = BYTES_PER_ROW * most_rows if most_rows else _MOST_BYTES
        if sum(member.file_size for member in members) > most_bytes:
            raise too_many_rows(path, most_rows or _ROWS_IN_MOST_BYTES)
        return {member.filename: archive.read(member) for member in members}


def _visible_tables(data: bytes, path: Path) -> dict[str, _Table]:
    import python_calamine as calamine

    book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
    tables = {}
    for about in book.sheets_metadata:
        is_visible = about.visible == calamine.SheetVisibleEnum.Visible
        if is_visible and about.typ == calamine.SheetTypeEnum.WorkSheet:
            # calamine limits the size of the part in use, but not of the empty margin around it.
            sheet = book.get_sheet_by_name(about.name)
            first_row, first_column = sheet.start or (0, 0)
            values = sheet.to_python(skip_empty_area=True)
            tables[about.name] = _Table(_rows(values, first_row + 1, path), first_column)
    return tables


def _rows(values: list[list[Any]], first_line: int, path: Path) -> list[Row]:
    """The rows that hold anything, as the text that a CSV file would have."""
    timed_columns = {
        column for row in values for column, value in enumerate(row) if isinstance(value, datetime)
    }
    rows = []
    for line, row in enumerate(values, first_line):
        cells = [_text(value, column in timed_columns, path) for column, value in enumerate(row)]
        if any(cells):
            rows.append(Row(line, cells))
    return rows


def _text(value: Any, is_among_times: bool, path: Path) -> str:
    if type(value) is date and is_among_times:  # calamine gives midnight as a mere date
        return str(datetime.combine(value, time()))
    if isinstance(value, str):
        return tidied(value, path).strip()
    if isinstance(value, float):
        return str(value).removesuffix(".0")
    return str(value)


def _chosen_table(tables: dict[str, _Table], path: Path, clues: Clues) -> str:
    filled = [name for name, table in tables.items() if table.rows]
    with_header = [
        name
        for name in filled
        if any(clues.header_score(row.cells) for row in tables[name].rows[: header.LOOK_AHEAD])
    ]
    names = with_header or filled
    if not names:
        raise InputError(f"{path}: the workbook is empty")
    if len(names) > 1:
        problem = f"the table could be on sheet {names[0]!r} or {names[1]!r}"
        raise InputError(
            f"{path}: {problem}; hide the other sheets, or save the table as a file of its own"
        )
    return names[0]


def _find_table(sheet: Sheet, first_column: int, hidden: HiddenContent, clues: Clues) -> None:
    """Put back what calamine leaves out, cut off the empty margin, and find the header."""
    blank_columns = min(_first_filled(cells) for _, cells in sheet.rows)
    sheet.rows = [Row(line, cells[blank_columns:]) for line, cells in sheet.rows]
    margin = first_column + blank_columns
    _write_errors(sheet, hidden, margin)
    cells_at = dict(sheet.rows)

    header.find_header(sheet, clues)
    for merge in hidden.merges:
        _fill(sheet, merge, cells_at, margin)
    for column, name in enumerate(sheet.names):
        if name in sheet.error_cells:
            raise sheet.header_error(column, sheet.error_cells[name])
    remarks.drop_remarks(sheet, clues)
    shape.check_rows(sheet)


def _first_filled(cells: list[str]) -> int:
    return next(column for column, cell in enumerate(cells) if cell)


def _write_errors(sheet: Sheet, hidden: HiddenContent, margin: int) -> None:
    """Write each error into its cell, where a reader that uses the cell will meet it."""
    errors = [
        error._replace(column=error.column - margin)
        for error in hidden.errors
        if error.column >= margin
    ]
    cells_at = dict(sheet.rows)
    width = max([len(sheet.rows[0].cells)] + [error.column + 1 for error in errors])
    lines = sorted(cells_at.keys() | {error.line for error in errors})
    if len(lines) * width > _MOST_CELLS:
        raise InputError(f"{sheet.path}: {_FAR_CELL}")
    for line in lines:
        cells = cells_at.setdefault(line, [])
        cells += [""] * (width - len(cells))
    sheet.rows = [Row(line, cells_at[line]) for line in lines]

    for error in errors:
        cells_at[error.line][error.column] = error.text
        if error.text == UNCOMPUTED:
            remedy = "open the workbook in a spreadsheet program, and save it"
            sheet.error_cells[error.text] = f"this formula was never computed; {remedy}"
        elif error.text.lower() not in MISSING:
            sheet.error_cells[error.text] = (
                f"the cell holds the error {error.text}; correct it, or clear it"
            )

    # #N/A is how a spreadsheet says "no value", but also what a failed look-up leaves.
    absent = [error for error in errors if error.text.lower() in MISSING]
    if absent:
        place = f"{len(absent)} in all, the first in row {absent[0].line}"
        logger.warning("%s: the error #N/A is read as an empty cell (%s)", sheet.path, place)


def _fill(sheet: Sheet, merge: Merge, cells_at: dict[int, list[str]], margin: int) -> None:
    """Give each cell of a merged range in the data the value that the range shows.

    Of the header, only a name that is merged with the cell above it is filled in::

        |          |   position  |
        | local_pf |------+------|
        |          |  x   |  y   |
        |----------+------+------|
        |   0.2    |  0   |  0   |
        |          |  60  |  0   |
    """
    first_cells = cells_at.get(merge.lines.start, [])
    left = merge.columns.start - margin
    if not 0 <= left < len(first_cells) or not first_cells[left] or not sheet.rows:
        return
    value = first_cells[left]
    if merge.lines.start < sheet.rows[0].line:
        if sheet.header and sheet.header.line in merge.lines:
            sheet.names[left] = value
        return

    right = min(merge.columns.stop - margin, len(first_cells))
    for line in range(merge.lines.start, min(merge.lines.stop, sheet.rows[-1].line + 1)):
        if line in cells_at:
            cells_at[line][left:right] = [value] * (right - left)
    account = "each cell of a merged range has the range's value"
    if account not in sheet.account:
        sheet.account.append(account)
        logger.warning("%s: %s, from row %d on", sheet.path, account, merge.lines.start)
