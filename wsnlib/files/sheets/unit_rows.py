"""The rows of units and other headings that a logger writes between its header and its data.

::

    TIMESTAMP,RECORD,n1,n2
    TS,RN,cpm,cpm                  <- units
    ,,Tot,Tot                      <- how the readings were made
    2024-05-13 08:00:00,0,83,110
"""

import re

from ...base.checks import logger
from ..cells import SPREADSHEET_ERROR, is_number, means_no_report
from ..reports.labels import is_label
from ..reports.times import is_time
from .sheet import Clues, IsValue, Row, Sheet, has_digit, quoted, simplified

MOST_UNIT_ROWS = 8
_FAILURE = re.compile("(?i)err|fail|fault|invalid")  # a sensor's complaint, and not a unit
_DASHES = re.compile("[-=]*")
_RECIPROCAL = re.compile(r"1 ?/ ?[^\W\d].*")  # a unit such as 1/min
_HEADING = re.compile(  # the first cell of a row that is a heading even if it is full of values
    r"""
      heading | units? | height | depth | elevation | altitude | gain | offset
    | (serial|channel) (number|no|nr)?
    | utc | gmt | ts | [ymdhs]* (yy|hhmm) [ymdhs]*      # the unit of the times: yyyy-mm-dd hh:mm
    """,
    re.VERBOSE,
)


def take_unit_rows(sheet: Sheet, clues: Clues) -> None:
    """Move the headings from the top of the rows to `sheet.unit_rows`."""
    if not sheet.header:
        return
    top = [cells for _, cells in sheet.rows[: MOST_UNIT_ROWS + 1]]
    timed = [cells for cells in top if any(map(is_time, cells))]
    reporting = [cells for cells in top if holds_a_report(cells, clues.is_value)]
    if not timed and not reporting:
        return
    data = (timed or reporting)[0]

    snapshots: list[Row] = []  # that only look like headings
    while sheet.rows[0].cells is not data:
        if not _looks_like_unit_row(sheet.rows[0].cells, data, clues.is_value):
            break
        row = sheet.rows.pop(0)
        if _could_be_snapshot(row.cells, sheet.names, clues):
            snapshots.append(row)
        else:
            _skip(row, sheet)
    sheet.rows[:0] = snapshots
    _note_snapshots_without_time(snapshots, sheet)
    if sheet.unit_rows:
        sheet.units = dict(enumerate(sheet.unit_rows[0]))


def _could_be_snapshot(cells: list[str], names: list[str], clues: Clues) -> bool:
    """Whether a row has valid reports, and a label that is not known to begin a heading.

    ::

        time,n1,n2
        height,2,2          <- a heading
        start,83,110        <- a snapshot
        08:01,107,97
    """
    if _DASHES.fullmatch(cells[0]) or _HEADING.fullmatch(simplified(cells[0].lstrip("(["))):
        return False
    if has_reciprocal_units(cells, clues.is_value):
        return False
    return clues.has_valid_reports is not None and clues.has_valid_reports(names, cells)


def _skip(row: Row, sheet: Sheet) -> None:
    line, cells = row
    sheet.unit_rows.append(cells)
    sheet.account.append(f"row {line} describes the columns, and is skipped")
    if has_digit(cells[0]) or any(map(is_number, cells)):  # so it could have been data
        label = quoted(cells[0])
        logger.warning("%s: row %d (%s) has no time, and is skipped", sheet.path, line, label)


def _note_snapshots_without_time(rows: list[Row], sheet: Sheet) -> None:
    """One note for each label, since a log has a row for each sensor under the same label."""
    first_line_of: dict[str, int] = {}
    for line, cells in rows:
        first_line_of.setdefault(cells[0], line)
    for label, line in first_line_of.items():
        doubt = f"row {line} ({quoted(label)}) has no time, but is read as a snapshot"
        remedy = "if it is a heading, delete it or change its first cell to 'heading'"
        logger.warning("%s: %s; %s", sheet.path, doubt, remedy)


def holds_a_report(cells: list[str], is_value: IsValue) -> bool:
    """Whether any cell is a value, other than a word for none or a unit such as 1/min."""
    values = [cell for cell in cells if is_value(cell) and not means_no_report(cell)]
    return not all(map(_RECIPROCAL.fullmatch, values))


def has_reciprocal_units(cells: list[str], is_value: IsValue) -> bool:
    """Whether a row's only values are units that could be taken for a reading of 1.

    ::

        time,n1,n2
        s,1/min,1/min           <- units
        08:00,1/min,3/min       <- readings
    """
    has_such_unit = any(map(_RECIPROCAL.fullmatch, cells))
    is_numbered = has_digit(cells[0]) and not _RECIPROCAL.fullmatch(cells[0])
    has_label = is_numbered or any(map(is_time, cells))
    return has_such_unit and not has_label and not holds_a_report(cells, is_value)


def _looks_like_unit_row(cells: list[str], data: list[str], is_value: IsValue) -> bool:
    """Whether a row has words where the first row of `data` has a time, or has values.

    None of these is a heading::

        time,,                  <- the labels' name, which `labels.take_index_name` takes
        t1,ERR,ERR              <- a snapshot that went wrong
        ,83,110                 <- a snapshot without a label
    """
    if any(cells) and all(map(_DASHES.fullmatch, cells)):  # a rule, or "no unit" throughout
        return not is_value(data[0]) or is_time(data[0])
    if has_reciprocal_units(cells, is_value):
        return True
    words = {
        column: cell
        for column, cell in enumerate(cells[: len(data)])
        if not is_value(cell) and not cell[:1].isdigit()
    }
    if all(map(is_label, words.values())) or any(map(SPREADSHEET_ERROR.fullmatch, cells)):
        return False
    if 0 in words and is_time(data[0]):  # even with numbers in it, as in `Serial,4711,4712`
        return True
    return _are_units(words, cells, data, is_value)


def _are_units(words: dict[int, str], cells: list[str], data: list[str], is_value: IsValue) -> bool:
    """Whether a row has nothing but these words, by column, and some stand above data."""
    has_label = has_digit(cells[0]) and not is_value(data[0])
    has_failed = any(map(_FAILURE.match, words.values()))
    if has_label or has_failed or holds_a_report(cells, is_value):
        return False
    below_words = [data[column] for column in words if data[column]]
    return any(is_value(cell) or is_time(cell) for cell in below_words)
