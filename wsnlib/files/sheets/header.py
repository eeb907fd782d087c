"""Which row of a file is the header of its table.

The first of these rules that applies decides, and `find_header` takes them in this order.

1. If some of the first `LOOK_AHEAD` rows name the axes or the sensors, the header is the first of
   those with the best score. The caller supplies the score, which for reports comes from
   `reports.report_header`. A row gets no score if the rows above it show that it is data which
   happen to spell the ids (see `_is_inside_table`).
2. Otherwise the header is the row above the first row of data, if it is wide enough. A row of data
   is one that is mostly values. In a table of reports the row above it may hold units, and the
   header is then the row of names above those.
3. Otherwise the table has no header.

Whatever stands above the header is dropped, with a note if it looks like a recording's data. In a
table without a header, whatever stands above the first row of data is dropped.
"""

from ...base.checks import logger
from ..cells import is_number
from ..reports.labels import is_label
from ..reports.times import is_time
from .sheet import Clues, IsValue, Row, Sheet, width_of

LOOK_AHEAD = 200  # rows searched for the header


def find_header(sheet: Sheet, clues: Clues) -> None:
    """Take the header, and whatever is above it, out of the rows."""
    rows = sheet.rows
    header_at = _best_scoring_row(rows[:LOOK_AHEAD], clues)
    if header_at is not None:  # rule 1
        _take_header(sheet, header_at, clues)
        return

    data_at = _first_data_row(rows, clues)
    if 0 < data_at < len(rows) and _is_wide_enough(rows[data_at - 1], rows[data_at]):  # rule 2
        header_at = _names_above_units(rows, data_at - 1) if clues.is_recording else data_at - 1
        _take_header(sheet, header_at, clues)
        return

    sheet.rows = rows[data_at:]  # rule 3


def _take_header(sheet: Sheet, index: int, clues: Clues) -> None:
    above = [cells for _, cells in sheet.rows[:index]]
    sheet.titles = [cells for cells in above if not holds_data(cells, clues.is_value)]
    sheet.header = sheet.rows[index]
    if clues.is_recording:
        _note_data_above(sheet, index, clues.is_value)
    sheet.rows = sheet.rows[index + 1 :]


def _note_data_above(sheet: Sheet, index: int, is_value: IsValue) -> None:
    """Rows of values that fit the header may be reports, as when two files have been joined.

    ::

        08:00,83,110
        time,gate,roof
    """
    header = sheet.rows[index]
    lines = [
        line
        for line, cells in sheet.rows[:index]
        if holds_data(cells, is_value) and width_of(cells) == width_of(header.cells) > 2
    ]
    if lines:
        logger.warning(
            "%s: row %d is taken for the header, so the values above it, from row %d on, are left "
            "out. If they are reports, move the header to the top",
            sheet.path,
            header.line,
            lines[0],
        )


def holds_data(cells: list[str], is_value: IsValue) -> bool:
    """Whether most of a row is values, leaving aside its first cell, which may be a label."""
    is_rule = all(cell.startswith("---") for cell in cells)
    if cells[0].startswith("# ") or is_rule:
        return False
    after_label = cells[1 : width_of(cells)] or cells[:1]
    return sum(map(is_value, after_label)) > len(after_label) / 2


# Rule 1: a header with known names


def _best_scoring_row(rows: list[Row], clues: Clues) -> int | None:
    """The first of the rows that look most like the header, if any looks like it at all."""
    scores: list[int] = []
    header_widths: set[int] = set()
    widest_data = 0
    for _, cells in rows:
        is_inside_table = _is_inside_table(cells, header_widths, widest_data, clues.is_value)
        scores.append(0 if is_inside_table else clues.header_score(cells))
        if scores[-1]:
            header_widths.add(len(cells))
        if holds_data(cells, clues.is_value):
            widest_data = max(widest_data, width_of(cells))
    best = max(scores, default=0)
    return scores.index(best) if best else None


def _is_inside_table(
    cells: list[str], header_widths: set[int], widest_data: int, is_value: IsValue
) -> bool:
    """Whether a row is data that merely spell the ids, to judge by the widths of the rows above.

    A row of mere numbers is data if a row above it has a score, or is data and at least as wide.
    Any other row that is mostly values is data only if a row above it has a score and the same
    length, and it has no name such as `time` itself. For the sensors 1, 2 and 3, both second rows
    here are data::

        5,6,7          t,sensor,value,status
        1,3,2          1,2,3,ok
    """
    if all(is_number(cell) for cell in cells if cell):
        return bool(header_widths) or widest_data >= width_of(cells)
    is_below_header = len(cells) in header_widths
    is_data = holds_data(cells, lambda cell: is_value(cell) or is_number(cell))
    return is_below_header and is_data and not any(map(is_label, cells))


# Rule 2: a header with unknown names


def _first_data_row(rows: list[Row], clues: Clues) -> int:
    """The first row that is mostly values; or else the first like a log's `08:00,gate,1`.

    If there is neither, it is the second row, so that a message can name the first as the header.
    """
    for index, (_, cells) in enumerate(rows):
        with_next = rows[index : index + 2]
        if holds_data(cells, clues.is_value) and not _names_look_like_values(with_next):
            return _first_of_timed_rows(rows, index)
    for index, (_, cells) in enumerate(rows):
        has_time_and_value = any(map(is_time, cells)) and any(map(clues.is_value, cells))
        if clues.is_recording and len(cells) >= 3 and has_time_and_value:
            return _first_of_timed_rows(rows, index)
    return min(1, len(rows))


def _first_of_timed_rows(rows: list[Row], index: int) -> int:
    """Go up from a row of data while the rows have their times in the same columns.

    ::

        when,left,right
        08:00,ERR,ERR      <- data, though it has no value
        08:01,83,110
    """
    pattern = list(map(is_time, rows[index].cells))
    while any(pattern) and index > 0 and list(map(is_time, rows[index - 1].cells)) == pattern:
        index -= 1
    return index


def _names_look_like_values(two_rows: list[Row]) -> bool:
    """Whether numbers with letters stand above plain numbers, as names do.

    ::

        time,10cm,20cm
        08:00,4.1,3.9
    """
    if len(two_rows) < 2:
        return False
    upper, lower = two_rows
    below_names = [
        below
        for above, below in zip(upper.cells, lower.cells, strict=False)
        if above[:1].isdigit() and above[-1].isalpha() and not is_number(above)
    ]
    return any(map(is_number, below_names)) and not any(map(is_number, upper.cells))


def _is_wide_enough(names: Row, data: Row) -> bool:
    """A header may be one cell short, as R writes it, unless it reads like a title.

    ::

        left middle right        My sensors
        a 0.5 1 2                a,0.5,1
    """
    reads_like_title = any(" " in cell for cell in names.cells) or width_of(names.cells) < 3
    allowance = 0 if reads_like_title else 1
    return width_of(names.cells) >= width_of(data.cells) - allowance


def _names_above_units(rows: list[Row], start: int) -> int:
    """Climb from a row whose words repeat to one whose words differ. Units repeat; names do not.

    ::

        time,s2,s1
        ,cpm,cpm      <- `start`
        08:00,83,110
    """
    for index in range(start, -1, -1):
        cells = rows[index].cells
        words = [cell for cell in cells if cell]
        if len(cells) != len(rows[start].cells) or len(words) < len(cells) / 2:
            break
        if len(set(words)) == len(words):
            return index
    return start
