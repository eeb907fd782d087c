"""The table in a workbook (.xlsx, .ods or .xls).

calamine reads the values. It gives an empty cell for an error, for a formula that was never
computed and for most of a merged range, so those are looked up separately and put back.
"""

import io
import re
import zipfile
from collections.abc import Iterator
from datetime import date, datetime, time
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import python_calamine as calamine

from ..base.checks import InputError
from .cells import UNCOMPUTED
from .table import LOOK_AHEAD, Expected, Row, Table, find_table
from .text import MEGABYTE, tidied, too_large

ZIP = b"PK\x03\x04"  # how .xlsx and .ods begin
XLS = b"\xd0\xcf\x11\xe0"
_PERCENT = re.compile(rb'numFmtId="(?:9|10)"|formatCode="[^"]{0,40}%|value-type="percentage"')
_MOST_REPEATS = 1000  # errors that are noted for one cell of an .ods file that stands for many

Grid = dict[int, dict[int, str]]  # the cells that are not empty, by row and column from 0


class _Block(NamedTuple):
    """A range of cells that all have one text. For a merged range it is None: its first cell's."""

    rows: range
    columns: range
    text: str | None = None


def read_workbook(data: bytes, path: Path, expected: Expected) -> Table:
    """The only visible sheet, or the only one with the header that is expected."""
    try:
        xml = _unpacked(data, path, expected.megabytes) if data.startswith(ZIP) else {}
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        name, grid = _chosen_sheet(book, path, expected)
        merges = book.get_sheet_by_name(name).merged_cell_ranges or []
        blocks = [
            _Block(range(top, bottom + 1), range(left, right + 1))
            for (top, left), (bottom, right) in merges
        ]
        if "content.xml" in xml:
            blocks += _ods_blocks(xml["content.xml"], name)
        elif "xl/workbook.xml" in xml:
            blocks += _xlsx_errors(data, xml, name)
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic in calamine's Rust is no Exception
        cause = " ".join(str(error).split())[:100]
        problem = "this is no workbook, it is damaged, or a cell lies far from the table"
        raise InputError(f"{path}: {problem} ({cause}); export the table as CSV") from None

    _fill(grid, blocks)
    table = find_table(path, _rows(grid), expected)
    table.account.append(f"a workbook, sheet {name!r}")
    table.shows_percent = any(map(_PERCENT.search, xml.values()))
    return table


def _unpacked(data: bytes, path: Path, megabytes: int) -> dict[str, bytes]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > megabytes * MEGABYTE:
            raise too_large(path, f"{megabytes} MB when it is unpacked")
        return {name: archive.read(name) for name in archive.namelist() if name.endswith(".xml")}


def _chosen_sheet(book: Any, path: Path, expected: Expected) -> tuple[str, Grid]:
    grids = {
        about.name: _grid(book.get_sheet_by_name(about.name))
        for about in book.sheets_metadata
        if about.visible == calamine.SheetVisibleEnum.Visible
        and about.typ == calamine.SheetTypeEnum.WorkSheet
    }
    filled = [name for name, grid in grids.items() if grid]
    if not filled:
        raise InputError(f"{path}: the workbook is empty")
    names = [name for name in filled if _has_header(grids[name], expected)] or filled
    if len(names) > 1:
        problem = f"the table could be on sheet {names[0]!r} or {names[1]!r}"
        raise InputError(f"{path}: {problem}; hide the other sheets, or save it by itself")
    return names[0], grids[names[0]]


def _has_header(grid: Grid, expected: Expected) -> bool:
    top = list(grid.values())[:LOOK_AHEAD]
    return any(expected.header_score(list(row.values()), row is top[0]) for row in top)


def _grid(sheet: Any) -> Grid:
    """The cells of a sheet, as the text that a CSV file would have."""
    first_row, first_column = sheet.start or (0, 0)
    rows = sheet.to_python(skip_empty_area=True)
    has_times = any(isinstance(value, datetime) for row in rows for value in row)
    grid = {}
    for number, row in enumerate(rows, first_row):
        texts = enumerate((_text(value, has_times) for value in row), first_column)
        cells = {column: text for column, text in texts if text}
        if cells:
            grid[number] = cells
    return grid


def _text(value: Any, has_times: bool) -> str:
    if isinstance(value, float):
        return str(value).removesuffix(".0")
    if type(value) is date and has_times:  # calamine gives midnight as a mere date
        return str(datetime.combine(value, time()))
    return tidied(str(value)).strip()


def _fill(grid: Grid, blocks: list[_Block]) -> None:
    """Write in the errors, and then give each cell of a merged range the range's value.

    A name or a title that is merged across columns stays in the first of them.
    """
    width = 1 + max(max(cells) for cells in grid.values())
    for rows, columns, error in sorted(blocks, key=lambda block: block.text is None):
        if error:
            grid.setdefault(rows.start, {}).update(dict.fromkeys(columns, error))
            continue
        text = grid.get(rows.start, {}).get(columns.start, "")
        first_row = grid.get(rows.start, {}).values()
        is_heading = not any(re.match(r"[-+<>]?\d", cell) for cell in first_row)
        filled = columns[:1] if is_heading else columns[: width - columns.start]
        for row in filter(grid.__contains__, rows):
            grid[row].update(dict.fromkeys(filled, text))


def _rows(grid: Grid) -> Iterator[Row]:
    """The rows, without the empty margin at their left."""
    used = {column for cells in grid.values() for column in cells}
    columns = range(min(used), max(used) + 1)
    for row in sorted(grid):
        yield row + 1, [grid[row].get(column, "") for column in columns]


def _xlsx_errors(data: bytes, xml: dict[str, bytes], name: str) -> list[_Block]:
    """openpyxl shows errors and formulas. It is slow, so it is asked only if there are any."""
    if not any(re.search(rb"""t=["']e["']|[<:]f[ />]""", part) for part in xml.values()):
        return []
    import openpyxl

    errors = []
    formulas = []
    stored = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)[name]
    typed = openpyxl.load_workbook(io.BytesIO(data), read_only=True)[name]
    stored.reset_dimensions()  # some programs state them wrongly
    typed.reset_dimensions()
    for stored_row, typed_row in zip(stored.rows, typed.rows, strict=True):
        for cell, source in zip(stored_row, typed_row, strict=True):
            if cell.data_type == "e":
                errors.append((cell, cell.value or UNCOMPUTED))
            elif source.data_type == "f" and cell.data_type not in ("s", "str", "inlineStr"):
                formulas.append(cell)

    # Programs that cannot compute formulas store no value, or store 0 and ask for a recalculation.
    asks = re.search(rb'fullCalcOnLoad="(1|true)"', xml["xl/workbook.xml"])
    zeros_stand_in = asks and not any(cell.value for cell in formulas)
    errors += [(cell, UNCOMPUTED) for cell in formulas if cell.value is None or zeros_stand_in]
    return [
        _Block(range(cell.row - 1, cell.row), range(cell.column - 1, cell.column), text)
        for cell, text in errors
    ]


def _ods_blocks(xml: bytes, name: str) -> Iterator[_Block]:
    """The errors and the merged ranges. A cell does not say where it is, but how often it comes."""
    if not re.search(rb'formula|-spanned|"error"', xml):
        return
    tables = ElementTree.fromstring(xml).iterfind(".//{*}table")
    table = next(table for table in tables if _attributes(table).get("name") == name)
    row = 0
    for cells in table.iterfind(".//{*}table-row"):
        column = 0
        for cell in cells:
            about = _attributes(cell)
            repeats = int(about.get("number-columns-repeated", 1))
            rows = range(row, row + int(about.get("number-rows-spanned", 1)))
            columns = range(column, column + int(about.get("number-columns-spanned", 1)))
            if len(rows) > 1 or len(columns) > 1:
                yield _Block(rows, columns)
            shown = cell.findtext("{*}p")
            has_value = shown is not None or any(key.endswith("value") for key in about)
            has_failed = not has_value or re.match(r"#\S+$|Err:\d", shown or "")
            if about.get("value-type") == "error" or ("formula" in about and has_failed):
                repeated = range(column, column + min(repeats, _MOST_REPEATS))
                yield _Block(rows, repeated, shown or UNCOMPUTED)
            column += repeats
        row += int(_attributes(cells).get("number-rows-repeated", 1))


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    """An element's attributes, by their names without namespaces."""
    return {name.rpartition("}")[2]: value for name, value in element.attrib.items()}
