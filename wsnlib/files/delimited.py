"""Delimited text as rows of cells.

The `csv` module splits the top of a file and the lines of a stream, whose rows may be of any kind.
The rest of a long recording goes to pandas, which is several times faster, if it is regular.
"""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path

import clevercsv
import numpy as np
import pandas as pd

from ..base.checks import InputError, logger
from .cells import GAPS, is_number, quantity
from .table import LOOK_AHEAD, Expected, Row, Table, find_table, is_comment, refuse_summary, trimmed

_SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
_SAMPLE_LINES = 20  # from which the separator is found, and with which a last line is compared
_TOP_CHARACTERS = 2**20  # within which the header must stand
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
        top = list(islice(io.StringIO(text[:_TOP_CHARACTERS]), 2 * LOOK_AHEAD))
        whole_lines = "".join(top[:-1])
        is_long = len(top) == 2 * LOOK_AHEAD or len(text) > _TOP_CHARACTERS
        if is_long and len(top) > 10 and whole_lines.count('"') % 2 == 0:
            end = len(whole_lines)
    rows = split(text[:end], separator, path)
    table = find_table(path, rows, expected, separator, quotes='\n"' in text[:end])
    if end < len(text):
        table.unread = (text.count("\n", 0, end) + 1, text[end:])
    table.account.append(f"text, separated by {_SEPARATORS[separator]}")
    return table


def completed(table: Table) -> Table:
    """The table with all its rows, if some were left unread."""
    if not table.unread:
        return table
    line, text = table.unread
    regular = regular_rest(table)
    rows = split(text, table.separator, table.path, line)
    rest = regular[0] if regular else table.with_rows(rows)
    table = table.joined(rest)
    refuse_summary(table)
    return table


def regular_rest(
    table: Table, numeric: Sequence[int] = (), decimal: str = "."
) -> tuple[Table, np.ndarray] | None:
    """The unread rows, and as floats their `numeric` columns, whose cells are left empty.

    It is None unless each line is a whole row of data, since pandas would not say so.
    """
    assert table.unread
    line, text = table.unread
    text = text.rstrip("\n")
    separator = table.separator
    padding = {f" {separator}", " \n", "\t"} - {separator}
    empty_row = f"\n{separator * (table.width - 1)}\n"
    if any(map(f"\n{text}\n".__contains__, ["#", empty_row, *padding])):
        return None
    types = {column: object for column in range(table.width)} | dict.fromkeys(numeric, float)
    try:
        frame = pd.read_csv(
            io.BytesIO(text.encode()),
            sep=separator,
            header=None,
            dtype=types,
            decimal=decimal,
            keep_default_na=False,
            na_values=dict.fromkeys(numeric, GAPS),
            skipinitialspace=True,
        )
    except ValueError:
        return None
    count, width = frame.shape
    last = frame[width - 1]  # pandas pads a short row, but then a separator is missing
    may_be_padded = (last.isna() | (last == "")).any()
    is_whole = not may_be_padded or text.count(separator) == count * (width - 1)
    is_whole = is_whole and count == text.count("\n") + 1
    starts = {"", *(cells[0] for cells in table.remarks)}
    if not is_whole or width != table.width or (0 not in numeric and starts & set(frame[0])):
        return None
    cells = np.full(frame.shape, "", object)
    for column in set(range(width)).difference(numeric):
        cells[:, column] = frame[column]
    rest = replace(table, cells=cells, lines=line + np.arange(count))
    return rest, frame[list(numeric)].to_numpy()


def _separator(text: str) -> str:
    """What CleverCSV finds in some lines that are far enough down to be below any title."""
    top = islice(io.StringIO(text[:_TOP_CHARACTERS]), LOOK_AHEAD + _SAMPLE_LINES)
    lines = [line[:_SAMPLE_WIDTH].strip(" \n") for line in top if re.match(r"(?!\s*#).*\w", line)]
    sample = "\n".join(lines[-_SAMPLE_LINES:])
    sample = re.sub(" ?([\t;,|]) ?", r"\1", re.sub(" +", " ", sample))  # padding
    last = re.sub('"[^"]*"', "text", sample).split("\n")[-3:]
    majority = len(last) // 2 + 1
    candidates = [each for each in _SEPARATORS if sum(each in line for line in last) >= majority]
    words = " ".join(last[-2:]).split(" ")
    if any(re.search("[\t;,|]", word) and not is_number(word) for word in words):
        candidates = [each for each in candidates if each != " "]  # spaces stand within cells too
    dialect = clevercsv.Detector().detect(sample, candidates) if len(candidates) > 1 else None
    return dialect.delimiter if dialect and dialect.delimiter else [*candidates, ","][0]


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
