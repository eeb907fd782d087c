"""The rows below a header that are not data: comments, rows of units and repeated headers."""

import re

from ...base.checks import logger
from ..cells import SPREADSHEET_ERROR, is_number
from .sheet import MISSING, Clues, IsValue, Row, Sheet, width_of
from .unit_rows import take_unit_rows


def drop_remarks(sheet: Sheet, clues: Clues) -> None:
    """Drop comments, a logger's rows of units, and repeated headings."""
    sheet.rows = [row for row in sheet.rows if not _is_comment(row.cells, sheet.separator)]
    if clues.is_recording:
        take_unit_rows(sheet, clues)
    remarks = Remarks(sheet, clues.is_value)
    sheet.rows = [row for row in sheet.rows if not remarks.include(row)]


class Remarks:
    """The comments and repeated headings among the rows. Ask about each row once, in order.

    Files that were joined end to end repeat their titles, their header and their units.
    """

    def __init__(self, sheet: Sheet, is_value: IsValue) -> None:
        self._sheet = sheet
        self._in_heading = False
        self._headers = [] if _could_be_data(sheet.names, is_value) else [sheet.names]
        if sheet.names[:1] == [""]:  # as R wrote it, before `shape.name_row_names`
            self._headers.append(sheet.names[1:])

    def include(self, row: Row) -> bool:
        """Whether this row is a remark."""
        cells = row.cells
        if _is_comment(cells, self._sheet.separator) or cells in self._sheet.titles:
            return True
        continues_heading = self._in_heading and cells in self._sheet.unit_rows
        self._in_heading = cells in self._headers or continues_heading
        if cells == self._sheet.names and not self._in_heading:
            path = self._sheet.path
            logger.warning("%s: row %d equals the header, and is read as data", path, row.line)
        return self._in_heading


def _could_be_data(names: list[str], is_value: IsValue) -> bool:
    """Whether a row of data could equal this header, as the counts of the sensors 1, 2, 3 can."""
    names = names[: width_of(names)]
    return all(is_value(name) and (is_number(name) or name.isalpha()) for name in names)


def _is_comment(cells: list[str], separator: str) -> bool:
    """`# moved the mast` is a comment. `#3,0,1` is a row of data, and so is a lone `#N/A`."""
    first = cells[0]
    if first.startswith("```"):  # copied with the table from a page of Markdown
        return True
    if not first.startswith("#") or SPREADSHEET_ERROR.fullmatch(first):
        return False
    if separator == " ":
        return not re.match(r"#\d|#n/a", first.lower())
    is_alone = width_of(cells) == 1 and first.lower() not in MISSING
    return first.startswith("# ") or is_alone
