"""A table of text cells, and how it is found among the other rows of a file."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..base.checks import InputError
from .cells import (
    EMPTY,
    LONGEST_PHRASE,
    SPREADSHEET_ERROR,
    UNCOMPUTED,
    counts_rows,
    doubtful_thousands,
    has_digit,
    is_number,
    quoted,
)
from .names import is_called, simplified, sureness
from .text import tidied, too_large
from .times import is_time

Row = tuple[int, list[str]]  # its line in the file, from 1, and its cells
LOOK_AHEAD = 200  # rows that are searched for the header
_BY_CHANCE = 8  # digits of a header such as 1,2,3 that a row of readings may happen to repeat


class Expected(NamedTuple):
    """What the caller expects of a table, by which it is found among a file's other text."""

    header_score: Callable[[list[str], bool], int]  # of a row, and if numbers may be its names
    is_value: Callable[[str], bool]  # whether a cell could be data
    megabytes: int
    most_rows: int | None = None
    is_recording: bool = False  # a table of reports, whose last line may have been cut short


@dataclass
class Table:
    """Rows of text cells, which know their place in the file. Rows and columns count from 0."""

    path: Path
    names: list[str]  # the header; empty if there is none
    cells: np.ndarray  # (rows, columns) of str
    lines: np.ndarray  # of each row in the file
    header_line: int = 0
    separator: str = ""  # empty unless the file was delimited text
    account: list[str] = field(default_factory=list)  # how it was understood, for `wsnlib check`
    remarks: list[list[str]] = field(default_factory=list)  # rows to leave out if they come again
    shows_percent: bool = False  # a workbook with cells that show 0.01 as 1 %
    unread: tuple[int, str] | None = None  # of a long recording: a line, and the text from there on
    is_stream: bool = False  # so that further rows are still to come
    turned_from: "Table | None" = None  # the table in the file, if this is its transpose

    def __len__(self) -> int:
        return len(self.cells)

    @property
    def width(self) -> int:
        return self.cells.shape[1]

    def name(self, column: int) -> str:
        return self.names[column] if column < len(self.names) else ""

    def title(self, column: int) -> str:
        """How a message speaks of a column."""
        return quoted(self.name(column)) if self.name(column) else f"column {column + 1}"

    def column(self, column: int) -> list[str]:
        return self.cells[:, column].tolist()

    def rows(self) -> list[Row]:
        return list(zip(self.lines.tolist(), self.cells.tolist(), strict=True))

    def called(self, meaning: str, columns: Iterable[int]) -> list[int]:
        """Those of these columns whose names have a meaning, the surest first."""
        fitting = [column for column in columns if is_called(self.name(column), meaning)]
        return sorted(fitting, key=lambda column: -sureness(self.name(column), meaning))

    def copy(self) -> "Table":
        return replace(self, account=[*self.account], remarks=[*self.remarks])

    def take(self, rows: Any) -> "Table":
        """The table with only these rows."""
        return replace(self, cells=self.cells[rows], lines=self.lines[rows])

    def joined(self, later: "Table") -> "Table":
        """The table with further rows below its own."""
        cells = np.vstack([self.cells, later.cells])
        return replace(self, cells=cells, lines=np.r_[self.lines, later.lines], unread=None)

    def is_remark(self, cells: list[str]) -> bool:
        """Whether a row is a comment, or a title or a header that comes again."""
        return is_comment(cells, self.separator) or trimmed(cells) in self.remarks

    def with_rows(self, rows: Iterable[Row]) -> "Table":
        """The table with these rows in place of its own, but without comments and remarks."""
        width = self.width
        all_cells: list[str] = []
        lines = []
        for line, cells in rows:
            if self.is_remark(cells):
                continue
            if len(cells) < width or any(cells[width:]):
                problem = f"the row has {len(cells)} cells where {width} are expected"
                raise self._error(line, min(len(cells), width), problem)
            all_cells += cells[:width]
            lines.append(line)
        grid = np.fromiter(all_cells, object, len(all_cells)).reshape(-1, width)
        return replace(self, cells=grid, lines=np.array(lines, int))

    def error(self, row: int | None, column: int, problem: str) -> InputError:
        """An error at a cell, or at the column's name if `row` is None."""
        if self.turned_from:
            source_row = column - 1 if 0 < column < self.width else None
            return self.turned_from.error(source_row, 0 if row is None else row + 1, problem)
        if row is None:
            return self._error(self.header_line, column, problem)
        cell = self.cells[row, column]
        if cell == UNCOMPUTED:
            problem = "this formula was never computed; open the workbook and save it again"
        elif SPREADSHEET_ERROR.fullmatch(cell):
            remedy = "correct it, or if it stands for no report, list it in the key missing"
            problem = f"the cell holds the error {quoted(cell)}; {remedy}"
        return self._error(self.lines[row], column, problem)

    def error_at(self, cell: str, columns: Sequence[int], problem: str) -> InputError:
        """An error at the first place in these columns that holds this cell, which it quotes."""
        row, place = np.argwhere(self.cells[:, columns] == cell)[0]
        return self.error(row, columns[place], f"{quoted(cell)} {problem}")

    def _error(self, line: int, column: int, problem: str) -> InputError:
        place = f"{self.path}, row {line}, column {column + 1}"
        name = " ".join(self.name(column)[:LONGEST_PHRASE].split())
        return InputError(f"{place} ({name}): {problem}" if name else f"{place}: {problem}")

    def refuse_spreadsheet_errors(self, columns: Iterable[int]) -> None:
        """For columns of free text, in which `#REF!` would otherwise pass for a name."""
        for column in columns:
            for cell in filter(SPREADSHEET_ERROR.fullmatch, words_among(self.cells[:, column])):
                raise self.error_at(cell, [column], "")

    def refuse_thousands(self, cells: Sequence[str], columns: Sequence[int]) -> None:
        """Refuse a number among `cells`, which are from these columns, that has two meanings."""
        cell = doubtful_thousands(cells, self.separator)
        if cell:
            remedy = "use one decimal mark throughout, and no thousands separators"
            raise self.error_at(cell, columns, f"could be a fraction or thousands; {remedy}")

    def refuse_summary(self) -> None:
        """Below numbers, `Max` is a summary. Below names it may be one more, unlike `Total`."""
        if not len(self) or has_digit(simplified(self.cells[-1, 0])):
            return
        label = self.cells[-1, 0]
        is_statistic = is_called(label, "statistic") and has_digit(self.cells[0, 0])
        if is_statistic or is_called(label, "total"):
            raise self.error(-1, 0, f"{quoted(label)} may be a summary row; remove or rename it")


def texts(values: pd.Series | pd.Index) -> np.ndarray:
    """A column of pandas as cells. Each distinct entry is converted only once."""
    if pd.api.types.infer_dtype(values).startswith("mixed"):  # lists cannot be factorized
        values = values.map(str, na_action="ignore")
    codes, distinct = values.factorize()  # a missing entry has the code -1
    words = list(map(str, distinct.tolist()))
    if not all(map(str.isascii, words)):
        words = list(map(tidied, words))
    return np.array([*map(str.strip, words), ""], object)[codes]


def words_among(cells: np.ndarray) -> np.ndarray:
    """The distinct cells that do not begin with a digit. Among a million times, they are few."""
    return pd.unique(cells[~np.char.isdecimal(cells.astype("U1"))])


def trimmed(cells: list[str]) -> list[str]:
    """A row without the empty cells at its end."""
    width = len(cells)
    while width and not cells[width - 1]:
        width -= 1
    return cells[:width]


def is_comment(cells: list[str], separator: str) -> bool:
    """`# moved the mast` is a comment. `#3,0,1` is a row of data, and so is a lone `#N/A`."""
    first = cells[0]
    if first[:1] not in "#`[" or first.lower() in EMPTY or SPREADSHEET_ERROR.fullmatch(first):
        return False
    is_one_text = separator == " " or not any(cells[1:])
    return bool(re.match(r"```|\[Data\]$|#(\D|$)" if is_one_text else "# ", first))


def find_table(
    path: Path, rows: Iterable[Row], expected: Expected, separator: str = "", quotes: bool = False
) -> Table:
    """The table among a file's rows. `quotes` says whether the rows begin with quoted cells."""
    rows = iter(rows)
    top = list(islice(rows, LOOK_AHEAD))
    start, has_header = _first_row([cells for _, cells in top], expected, separator)
    remarks = [trimmed(cells) for _, cells in top[:start]]
    remarks = [cells for cells in remarks if not all(map(expected.is_value, cells))]
    body = [cells for _, cells in top[start:] if not is_comment(cells, separator)]
    if not body:
        raise InputError(f"{path}: there are no rows of data")

    line, header = top[start - 1 if has_header else start]
    if has_header and len("".join(header)) > _BY_CHANCE and trimmed(header) not in remarks:
        remarks.append(trimmed(header))  # though it is all numbers
    body = [cells for cells in body if trimmed(cells) not in remarks] or body
    names = _names(trimmed(header), body, separator, quotes) if has_header else []
    widest = max(len(trimmed(cells)) for cells in body)
    width = len(names) or max(widest, min(map(len, body)))  # a last sensor may have sent nothing
    # A row of data that also stands above the header is no title, and counts where it comes again.
    strays = [row for row in remarks if len(row) == width and _holds_data(row, expected)]
    remarks = [row for row in remarks if row not in strays or row == trimmed(header)]
    table = Table(path, names, np.empty((0, width)), np.empty(0), line, separator, remarks=remarks)
    most_lines = 2 * expected.most_rows if expected.most_rows else None  # with room for comments
    table = table.with_rows(islice(chain(top[start:], rows), most_lines))
    if expected.most_rows and (len(table) > expected.most_rows or next(rows, None)):
        raise too_large(path, f"{expected.most_rows} rows")
    for name in filter(SPREADSHEET_ERROR.fullmatch, names):
        raise table.error(None, names.index(name), "the name holds a spreadsheet's error")

    if expected.is_recording:
        _refuse_reports_above(table, top[: max(start - 1, 0)], expected)
    if not len(table):
        raise InputError(f"{path}: there are no rows of data")
    return table


def _refuse_reports_above(table: Table, titles: list[Row], expected: Expected) -> None:
    """Reports stand above the header if files were joined and the first of them had none."""
    for line, cells in titles:
        starts_like_data = is_time(cells[0]) or is_number(cells[0])
        is_as_wide = len(trimmed(cells)) == table.width > 1
        if starts_like_data and is_as_wide and _holds_data(cells, expected):
            header = f"the header in row {table.header_line}"
            remedy = f"move {header} to the top, or delete what is above it"
            raise InputError(f"{table.path}, row {line}: this could be a report; {remedy}")


def _first_row(rows: list[list[str]], expected: Expected, separator: str) -> tuple[int, bool]:
    """Where the table's body begins, and whether the row above that is its header.

    The header is the row that names most of what is expected, such as the sensors' ids. If no row
    names anything, it is the first row above the data that is as wide as they are.
    """
    widths = [len(trimmed(cells)) for cells in rows]
    scores: list[int] = []
    for row, cells in enumerate(rows):
        # Ids that are numbers look like readings, unless only titles such as `Site:` stand above.
        as_wide = (rows[above] for above in range(row) if widths[above] == widths[row])
        is_first = all(above[0].endswith(":") for above in as_wide)
        is_no_data = not all(map(expected.is_value, cells[1:]))
        scores.append(expected.header_score(cells, is_first or is_no_data))
        is_below_header = not scores[row] and widths[row] == widths[np.argmax(scores)]
        if any(scores) and is_below_header and _holds_data(cells, expected):
            break
    if any(scores):
        return scores.index(max(scores)) + 1, True

    candidates = [row for row, cells in enumerate(rows) if not is_comment(cells, separator)]
    start = next((row for row in candidates if _holds_data(rows[row], expected)), None)
    if start is None:  # a message can then say what is wrong with the names
        return min(candidates, default=0) + 1, True
    width = widths[start]
    for row in candidates[: candidates.index(start)]:
        lacks_first_name = widths[row] == width - 1 > 1 and " " not in "".join(rows[row])  # as in R
        if width <= widths[row] <= len(rows[start]) or lacks_first_name:
            return row + 1, True
    return start, False


def _holds_data(cells: list[str], expected: Expected) -> bool:
    """Whether a row is mostly values after its label, or has a time and ends in a value."""
    if expected.is_recording and len(cells[0]) > 1 and is_called(cells[0], "time"):
        return False  # the names `10cm` and `20cm` look like readings
    after_label = trimmed(cells)[1:] or cells[:1]
    if sum(map(expected.is_value, after_label)) > len(after_label) / 2:
        return not all(cell.startswith("---") for cell in cells)
    return expected.is_recording and any(map(is_time, cells)) and expected.is_value(cells[-1])


def _names(header: list[str], body: list[list[str]], separator: str, quotes: bool) -> list[str]:
    """A name for each column, though the header may be one short.

    ::

        time gate roof                "gate" "roof"
        2024-03-01 10:30 0 1          "10:30" 0 1
    """
    if separator == " " and header[0] == "#":
        header = header[1:]
    if any(len(cells) != len(header) + 1 for cells in body):
        return header
    first_row = body[0]
    for column in range(len(header) if separator == " " else 0):
        if is_time(" ".join(first_row[column : column + 2])) and ":" in first_row[column + 1]:
            return [*header[:column], "date", "time", *header[column + 1 :]]

    # R writes no name above its row names. The header could also have lost its last name.
    row_names = [cells[0] for cells in body]
    if len(set(row_names)) < len(row_names) or not all(cells[-1] for cells in body):
        return header
    first_name_suits = is_called(header[0], "id", "sensor", "like time")
    if counts_rows(row_names):
        is_certain = not is_number(first_row[1]) or (separator != "," and not first_name_suits)
    else:
        is_certain = not first_name_suits and not any(map(is_number, row_names))
    return ["", *header] if is_certain or quotes else header
