"""Delimited text as rows of cells.

The `csv` module splits the top of a file and the lines of a stream, whose rows may be of any kind.
The rest of a long recording goes to pandas, which is several times faster, if its rows are
equally wide.
"""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

from ..base.checks import InputError, logger
from .cells import GAPS, is_number, quantity
from .table import COMMENT_STARTS, LOOK_AHEAD, Expected, Row, Table, find_table, is_comment, trimmed

_SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
_SAMPLE_LINES = 20  # from which the separator is found, and with which a last line is compared
_TOP_CHARACTERS = 2**20  # within which the header must stand
_TOP_LINES = 2 * LOOK_AHEAD  # that are read first, to find the header and the layout
_FEWEST_LINES = 10  # that can show them
_SAMPLE_WIDTH = 1000  # characters of each line that show the separator


def read_delimited(text: str, path: Path, expected: Expected) -> Table:
    """The table in a text. Of a long recording only the top is read; see `completed`."""
    text = re.sub(r'\A"?sep=."?[,;\t]*(?=\n)', "", text)  # a hint that Excel understands
    if not re.search(r"[^,\s]", text):
        raise InputError(f"{path}: the file is empty")
    separator = _separator(text)
    end = len(text)
    if expected.is_recording:
        text = without_cut_line(text, separator, path)
        end = _end_of_top(text)
    rows = split(text[:end], separator, path)
    table = find_table(path, rows, expected, separator, quotes='\n"' in text[:end])
    if end < len(text):
        table.unread = (text.count("\n", 0, end) + 1, text[end:])
    table.account.append(f"text, separated by {_SEPARATORS[separator]}")
    return table


def _end_of_top(text: str) -> int:
    """Where a long recording can be cut between two rows. A short one is not cut."""
    lines = list(islice(io.StringIO(text[:_TOP_CHARACTERS]), _TOP_LINES))
    top = "".join(lines[:-1])
    is_long = len(lines) == _TOP_LINES or len(text) > _TOP_CHARACTERS
    ends_inside_quotes = top.count('"') % 2
    can_be_cut = len(lines) > _FEWEST_LINES and not ends_inside_quotes
    return len(top) if is_long and can_be_cut else len(text)


def completed(table: Table) -> Table:
    """The table with all its rows, if some were left unread."""
    if not table.unread:
        return table
    if regular := regular_rest(table):
        return table.joined(regular[0])
    line, text = table.unread
    return table.joined(table.with_rows(split(text, table.separator, table.path, line)))


def regular_rest(
    table: Table, numeric: Sequence[int] = (), decimal: str = "."
) -> tuple[Table, np.ndarray] | None:
    """The unread rows, and as floats their `numeric` columns, whose cells are left empty.

    It is None unless all the rows are equally wide, since pandas would not say which is not.
    """
    text, lines = _lines_of_data(table)
    separator = table.separator
    if separator == " ":
        text = text.replace("\t", " ")
    try:
        frame = pd.read_csv(
            io.BytesIO(text.encode()),
            sep=r"\s+" if separator == " " else separator,
            header=None,
            dtype={each: float if each in numeric else object for each in range(table.width)},
            decimal=decimal,
            keep_default_na=False,
            na_values=dict.fromkeys(numeric, GAPS),
            skipinitialspace=True,
        )
    except ValueError:
        return None
    count, width = frame.shape
    if count != len(lines) or width < table.width:
        return None
    # pandas fills up a short row without a word, but then a separator is missing.
    last = frame[table.width - 1].to_numpy()
    may_be_short = np.isnan(last).any() if last.dtype == float else "" in last
    if may_be_short and text.count(separator) != count * (width - 1):
        return None

    padding = {f" {separator}", " \n", ' "', '" ', "\t"} - {separator}
    is_padded = any(each in text for each in padding)
    cells = np.full(frame.shape, "", object)
    for column in set(range(width)).difference(numeric):
        cells[:, column] = _stripped(frame[column]) if is_padded else frame[column]
    if cells[:, table.width :].any():  # these should come only from trailing separators
        return None
    rest = replace(table, cells=cells[:, : table.width], lines=lines)
    return rest, frame[list(numeric)].to_numpy()


def _lines_of_data(table: Table) -> tuple[str, np.ndarray]:
    """The unread text without comments, empty rows and repeated headers, and its lines' numbers."""
    assert table.unread
    first_line, text = table.unread
    text = "\n" + text.rstrip("\n")
    starts = {*COMMENT_STARTS, *(next(filter(None, cells)) for cells in table.remarks)}
    blank = rf'[{re.escape(table.separator)} \t"]*+'
    suspect = re.compile(rf"\n{blank}(?:{'|'.join(map(re.escape, starts))}|(?=\n|\Z)).*")

    pieces = []
    left_out = []
    start = 0  # of the text that is not yet in `pieces`
    row = 0
    for match in suspect.finditer(text):
        if not _is_data(match[0][1:], table):
            pieces.append(text[start : match.start()])
            row += pieces[-1].count("\n")
            left_out.append(row)
            row += 1
            start = match.end()
    pieces.append(text[start:])
    lines = first_line + np.arange(row + pieces[-1].count("\n"))
    return "".join(pieces) + "\n", np.delete(lines, left_out)


def _is_data(line: str, table: Table) -> bool:
    try:
        rows = list(split(line, table.separator, table.path))
    except InputError:  # it will come again, with the right number of the line
        return True
    return any(not table.is_remark(cells) for _, cells in rows)


def _stripped(cells: pd.Series) -> np.ndarray:
    codes, distinct = pd.factorize(cells.to_numpy())
    return np.array([cell.strip() for cell in distinct], object)[codes]


def _separator(text: str) -> str:
    """What CleverCSV finds in some lines that are far enough down to be below any title."""
    top = islice(io.StringIO(text[:_TOP_CHARACTERS]), LOOK_AHEAD + _SAMPLE_LINES)
    lines = [line[:_SAMPLE_WIDTH].strip(" \n") for line in top if re.match(r"(?!\s*#).*\w", line)]
    sample = "\n".join(lines[-_SAMPLE_LINES:])
    sample = re.sub(" +", " ", sample)
    sample = re.sub(" ?([\t;,|]) ?", r"\1", sample)  # padding
    last = re.sub('"[^"]*"', "text", sample).split("\n")[-3:]
    majority = len(last) // 2 + 1
    candidates = [each for each in _SEPARATORS if sum(each in line for line in last) >= majority]
    words = " ".join(last[-2:]).split(" ")
    if any(re.search("[\t;,|]", word) and not is_number(word) for word in words):
        candidates = [each for each in candidates if each != " "]  # spaces stand within cells too
    if len(candidates) > 1:
        import clevercsv  # slow to load, and most files leave no choice

        dialect = clevercsv.Detector().detect(sample, candidates)
        if dialect and dialect.delimiter:
            return dialect.delimiter
    return candidates[0] if candidates else ","


def split(text: str, separator: str, path: Path, first_line: int = 1) -> Iterator[Row]:
    """The rows that hold anything, with no padding around their cells."""
    if separator == " ":
        text = text.replace("\t", " ")
    elif '" ' in text:
        text = re.sub(rf'" +(?={re.escape(separator)}|\n)', '"', text)
    lines = map(str.strip, io.StringIO(text)) if separator == " " else io.StringIO(text)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    try:
        for padded in reader:
            cells = list(map(str.strip, padded))
            if any(cells):
                yield reader.line_num + first_line - 1, cells
    except csv.Error as error:
        problem = f"a quotation mark is out of place, or a cell is too long ({error})"
        raise InputError(f"{path}, row {reader.line_num + first_line - 1}: {problem}") from None


def without_cut_line(text: str, separator: str, path: Path, first_line: int = 1) -> str:
    """A recording without a last line that was visibly cut short while it was being written.

    Only a line without a line end is suspected, and many whole files end in such a line::

        08:58,128,137      08:58,128 cpm,137 cpm      08:58,128,137
        08:59,13           08:59,135 cpm,12           08:59,135,12
        left out           left out                   refused
    """
    if text.endswith("\n"):
        return text
    *above, last = text.rsplit("\n", _SAMPLE_LINES)[-_SAMPLE_LINES:]
    try:
        *rows, cells = csv.reader([*above, last], delimiter=separator, skipinitialspace=True)
    except csv.Error:  # which `split` will put into words
        return text
    rows = [row for row in rows if any(row) and not is_comment(row, separator)]
    if not rows or not last.strip(separator + " ") or is_comment(cells, separator):
        return text
    line = first_line + text.count("\n")
    cell = cells[-1].strip()
    earlier = [row[len(cells) - 1].strip() for row in rows if len(row) == len(cells)]
    ends_inside_quotes = last.count('"') % 2 and re.search(r'(^|[,;|\t ])"[^"]*$', last)
    if ends_inside_quotes or len(cells) < len(trimmed(rows[-1])) or _is_unfinished(cell, earlier):
        logger.warning("%s: the last line, row %d, is cut short, and is left out", path, line)
        return text.removesuffix(last)
    if _may_lack_a_digit(cell, earlier):
        problem = f"the line has no end, so its last number, {cell}, may be cut short"
        raise InputError(f"{path}, row {line}: {problem}; delete the line, or end it with Enter")
    return text


def _is_unfinished(cell: str, earlier: list[str]) -> bool:
    """Whether a cell has only the beginning of the form of those above it.

    `12` is unfinished below `137 cpm`, but not below `1.5`, for a number may be whole.
    """
    forms = {_form(other) for other in earlier if other[:1].isdigit()}
    form = _form(cell.rstrip("\ufffd"))  # which is what remains of half a character
    if not cell or form in forms or len(earlier) < 2:
        return False
    longer = [other for other in forms if other.startswith(form)]
    return any(not other.endswith("0") or not is_number(cell) for other in longer)


def _form(cell: str) -> str:
    """A cell with 0 in place of each run of digits; a time keeps the number of its digits."""
    return re.sub("[0-9]" if re.search("[0-9][-/:]", cell) else "[0-9]+", "0", cell)


def _may_lack_a_digit(cell: str, earlier: list[str]) -> bool:
    """Whether a whole number is shorter than some above it, and far smaller than all of them."""
    sizes = [abs(number.value) for number in map(quantity, earlier) if number]
    if not re.fullmatch("-?[1-9][0-9]{0,20}", cell) or len(earlier) < 2 or not sizes:
        return False
    return abs(int(cell)) < min(sizes) / 2 and 10 ** len(cell.lstrip("-")) <= max(sizes)
