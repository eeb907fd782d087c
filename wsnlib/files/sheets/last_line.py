"""The last line of a recording that was copied, or lost its power, in the middle of a write.

Only a line without a line end is suspected. Many whole files lack the last one too, so the line
is dropped only if it shows the cut.
"""

import codecs
import re
from collections.abc import Sequence
from statistics import median

from ...base.checks import logger
from ..cells import means_no_report
from ..reports.times import is_time
from .sheet import IsValue, Row, Sheet, quoted, width_of

ROWS_COMPARED = 20  # the last line is compared with so many above it


def without_debris(data: bytes) -> bytes:
    """Text without the zero bytes, or the half of a character, that a cut can leave at its end."""
    text = data.rstrip(b"\0")
    if b"\0" in text or not text:  # UTF-16, or no text at all
        return data
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        whole = decoder.decode(text)
    except UnicodeDecodeError:
        return text
    is_surely_utf8 = not whole.isascii()
    return whole.encode() if is_surely_utf8 else text


def ends_inside_quotes(line: str) -> bool:
    """Whether a line stops within a quoted cell, as `"2024-05-14 08:5` does."""
    return line.count('"') % 2 == 1 and re.search(r'(^|[,;|\t ])"[^"]*$', line) is not None


def note_cut(place: object, line: int) -> None:
    logger.warning("%s: the last line, row %d, is cut short, and is left out", place, line)


def is_whole(last: Row, above: Sequence[Row], sheet: Sheet, is_value: IsValue) -> bool:
    """Whether to keep a last row that has no line end. There is a note if it is in doubt.

    ::

        08:58,128 cpm,137 cpm      08:58,128 cpm,137 cpm      08:58,128,137
        08:59,13                   08:59,135 cpm,12           08:59,135,12
        a cell is missing          a cell is unfinished       kept, with a note
    """
    if not above:
        return True
    if len(last.cells) < max(width_of(sheet.names), width_of(above[-1].cells)):
        note_cut(sheet.path, last.line)
        return False

    column = len(last.cells) - 1
    cell = last.cells[column]
    earlier = [cells[column] for _, cells in above if column < len(cells)]
    earlier = [other for other in earlier if is_value(other) or is_time(other)]
    earlier = [other for other in earlier if not means_no_report(other)]
    if means_no_report(cell) or not earlier:
        return True
    if _is_unfinished(cell, earlier, is_value):
        note_cut(sheet.path, last.line)
        return False
    if len(cell) < median(map(len, earlier)):
        doubt = f"its last cell, {quoted(cell)}, may be cut short"
        logger.warning("%s: row %d has no line end, and %s", sheet.path, last.line, doubt)
    return True


def _is_unfinished(cell: str, earlier: list[str], is_value: IsValue) -> bool:
    """Whether a cell has only the beginning of the form of those above it.

    `12` is unfinished below `137 cpm`, but not below `1.5`, for a number may be whole.
    """
    form = _form(cell)
    forms = set(map(_form, earlier))
    if form in forms:
        return False
    longer = [other for other in forms if other.startswith(form)]
    if is_value(cell):
        return any(not other.endswith("0") for other in longer)
    return bool(longer)


def _form(cell: str) -> str:
    """A cell with 0 in place of each run of digits; a time keeps the number of its digits."""
    digits = "[0-9]" if re.search("[0-9][-/:]", cell) else "[0-9]+"
    return re.sub(digits, "0", cell)
