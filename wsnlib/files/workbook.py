"""The table in a workbook (.xlsx, .ods or .xls).

calamine reads the values. It would give an empty cell for an error, and for a formula that was
never computed, so these are first turned into text in the workbook's XML.
"""

import io
import re
import zipfile
from collections.abc import Iterator
from datetime import date, datetime, time
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import python_calamine as calamine

from ..base.checks import InputError
from .cells import UNCOMPUTED
from .table import LOOK_AHEAD, Expected, Row, Table, find_table, trimmed
from .text import MEGABYTE, tidied, too_large

ZIP = b"PK\x03\x04"  # how .xlsx and .ods begin
XLS = b"\xd0\xcf\x11\xe0"
_PERCENT = re.compile(r'numFmtId="(?:9|10)"|formatCode="[^"]{0,40}%|value-type="percentage"')
_XLSX_FORMULA = re.compile(  # a cell whose formula gives no text, and the value that it stores
    r"""<(?P<prefix>\w+:|)c\b (?=[^<>]*(?P<place>\ r="\w+")|)
    (?![^<>]*t="(?:str|s|inlineStr)")[^<>]*>\s*
    <(?P=prefix)f\b[^<>]*(?:/>|>[^<]*<[^<>]*>)\s*
    (?:<(?P=prefix)v\b[^<>]*>(?P<value>[^<]*)(?:</(?P=prefix)v>)?)?\s*</(?P=prefix)c>""",
    re.VERBOSE,
)
_ODS_FLAW = re.compile(  # the tag of a cell with an error, or with a formula but no value
    r"""<table:table-cell\b (?: [^<>]*"error"[^<>]*> | [^<>]*>(?=\s*<text:p>(?:\#|Err:))
    | (?P<uncomputed> (?![^<>]*:value-type=) [^<>]*:formula=[^<>]*> ) )""",
    re.VERBOSE,
)

Merge = tuple[tuple[int, int], tuple[int, int]]  # the row and column of its first and last cells


def read_workbook(data: bytes, path: Path, expected: Expected) -> Table:
    """The only visible sheet, or the only one with the header that is expected."""
    try:
        parts = _unpacked(data, path, expected.megabytes) if data.startswith(ZIP) else {}
        book = calamine.CalamineWorkbook.from_filelike(_packed(parts) or io.BytesIO(data))
        sheets = {
            about.name: _rows(book.get_sheet_by_name(about.name), parts.get("content.xml", ""))
            for about in book.sheets_metadata
            if about.visible == calamine.SheetVisibleEnum.Visible
            and about.typ == calamine.SheetTypeEnum.WorkSheet
        }
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic in calamine's Rust is no Exception
        cause = " ".join(str(error).split())[:100]
        problem = "this is no workbook, it is damaged, or a cell lies far from the table"
        raise InputError(f"{path}: {problem} ({cause}); export the table as CSV") from None

    filled = [name for name, rows in sheets.items() if rows]
    if not filled:
        raise InputError(f"{path}: the workbook is empty")
    name, *rivals = [name for name in filled if _has_header(sheets[name], expected)] or filled
    if rivals:
        problem = f"the table could be on sheet {name!r} or {rivals[0]!r}"
        raise InputError(f"{path}: {problem}; hide the other sheets, or save it by itself")
    table = find_table(path, sheets[name], expected)
    table.account.append(f"a workbook, sheet {name!r}")
    table.shows_percent = any(map(_PERCENT.search, parts.values()))
    return table


def _has_header(rows: list[Row], expected: Expected) -> bool:
    top = rows[:LOOK_AHEAD]
    return any(expected.header_score(trimmed(cells), line == top[0][0]) for line, cells in top)


def _unpacked(data: bytes, path: Path, megabytes: int) -> dict[str, str]:
    """The files in the archive. In Latin-1, any bytes are text."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > megabytes * MEGABYTE:
            raise too_large(path, f"{megabytes} MB when it is unpacked")
        return {name: archive.read(name).decode("latin-1") for name in archive.namelist()}


def _packed(parts: dict[str, str]) -> io.BytesIO | None:
    """The archive again, with text in place of errors and of formulas that were never computed."""
    asks_to_compute = bool(re.search('fullCalcOnLoad="(1|true)"', parts.get("xl/workbook.xml", "")))
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, xml in parts.items():
            if name == "content.xml":
                xml = _ODS_FLAW.sub(_as_ods_text, xml)
            elif name.startswith("xl/worksheets/"):
                xml = _with_formulas_shown(xml, asks_to_compute)
                xml = re.sub(r""" t=["']e["']""", ' t="str"', xml)
            archive.writestr(name, xml.encode("latin-1"))
    file.seek(0)
    return file if parts else None


def _as_ods_text(flaw: re.Match[str]) -> str:
    tag = re.sub(r' \w+:(string-)?value(-type)?="[^"]*"', "", flaw[0])
    text = f' office:string-value="{UNCOMPUTED}"' if flaw["uncomputed"] else ""
    return tag.replace("table-cell", f'table-cell office:value-type="string"{text}', 1)


def _with_formulas_shown(xml: str, asks_to_compute: bool) -> str:
    """Programs that cannot compute formulas store nothing, or store 0 and ask that it be done."""
    stored = {formula["value"] for formula in _XLSX_FORMULA.finditer(xml)}
    no_values = {None, "", "0"} if asks_to_compute and stored <= {None, "", "0"} else {None, ""}
    as_text = rf'<c\g<place> t="str"><v>{UNCOMPUTED}</v></c>'

    def shown(formula: re.Match[str]) -> str:
        return formula.expand(as_text) if formula["value"] in no_values else formula[0]

    return _XLSX_FORMULA.sub(shown, xml) if stored & no_values else xml


def _rows(sheet: Any, ods_xml: str) -> list[Row]:
    """The rows as a CSV file would have them, with a merged range's value in all of its cells."""
    values = sheet.to_python(skip_empty_area=True)
    has_times = any(isinstance(value, datetime) for row in values for value in row)
    cells = np.array([[_text(value, has_times) for value in row] for row in values], object)
    if not cells.any():
        return []
    for merge in sheet.merged_cell_ranges or _ods_merges(ods_xml, sheet.name):
        (top, left), (bottom, right) = np.subtract(merge, sheet.start)
        if 0 <= top < cells.shape[0] and 0 <= left < cells.shape[1]:
            # A name or a title that is merged across columns stays in the first of them.
            is_data = any(re.match(r"[-+<>]?\d", cell) for cell in cells[top])
            cells[top : bottom + 1, left : (right if is_data else left) + 1] = cells[top, left]
    margin = (cells != "").any(axis=0).argmax()
    rows = enumerate(cells[:, margin:].tolist(), sheet.start[0] + 1)
    return [(line, row) for line, row in rows if any(row)]


def _text(value: Any, has_times: bool) -> str:
    if isinstance(value, float):
        return str(value).removesuffix(".0")
    if type(value) is date and has_times:  # calamine gives midnight as a mere date
        return str(datetime.combine(value, time()))
    return tidied(str(value)).strip()


def _ods_merges(xml: str, sheet_name: str) -> Iterator[Merge]:
    """calamine does not list these. A cell does not say where it is, but how often it comes."""
    if "-spanned" not in xml:
        return
    space = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
    tables = ElementTree.fromstring(xml.encode("latin-1")).iter(f"{space}table")
    table = next(table for table in tables if table.get(f"{space}name") == sheet_name)
    row = 0
    for cells in table.iter(f"{space}table-row"):
        column = 0
        for cell in cells:
            height = int(cell.get(f"{space}number-rows-spanned", 1))
            width = int(cell.get(f"{space}number-columns-spanned", 1))
            if height * width > 1:
                yield (row, column), (row + height - 1, column + width - 1)
            column += int(cell.get(f"{space}number-columns-repeated", 1))
        row += int(cells.get(f"{space}number-rows-repeated", 1))
