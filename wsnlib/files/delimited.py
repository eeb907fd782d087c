"""Delimited text as rows of cells.

The `csv` module splits the top of a file and the lines of a stream, whose rows may be of any kind.
The rest of a long recording goes to pandas, which is several times faster, if it is regular.
"""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..base.checks import InputError, logger
from .cells import GAPS, is_number, quantity
from .table import LOOK_AHEAD, Expected, Row, Table, find_table, is_comment, trimmed

_SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
_SAMPLE_LINES = 20  # from which the separator is found, and with which a last line is compared
_SAMPLE_WIDTH = 1000  # characters of each line that show the separator
_TOP = re.compile(rf"(?:.*\n?){{{LOOK_AHEAD + _SAMPLE_LINES}}}")  # where the header must stand
_TOP_CHARACTERS = 2**20


def read_delimited(text: str, path: Path, expected: Expected) -> Table:
    """The table in a text. Of a long recording only the top is read; see `completed`."""
    text = re.sub(r'\A"?sep=."?[,;\t]*(?=\n)', "", text)  # a hint that Excel understands
    if not re.search(r"[^,\s]", text):
        raise InputError(f"{path}: the file is empty")
    top = _TOP.findall(text[: text.find("\n", _TOP_CHARACTERS) + 1 or None])[0]
    separator = _separator(top)
    if expected.is_recording:
        text = without_cut_line(text, separator, path)
    ends_inside_quotes = top.count('"') % 2
    if not expected.is_recording or len(text) <= len(top) or ends_inside_quotes:
        top = text
    table = find_table(path, split(top, separator, path), expected, separator, '\n"' in top)
    if len(top) < len(text):
        table.unread = (top.count("\n") + 1, text[len(top) :])
    table.account.append(f"text, separated by {_SEPARATORS[separator]}")
    return table


def _separator(top: str) -> str:
    """What CleverCSV finds in the last of these lines, which are below any title."""
    lines = [line[:_SAMPLE_WIDTH] for line in top.split("\n") if re.match(r"(?!\s*#).*\w", line)]
    sample = "\n".join(line.strip(" ") for line in lines[-_SAMPLE_LINES:])
    sample = re.sub(" ?([\t;,|]) ?", r"\1", re.sub(" +", " ", sample))  # without padding
    last = re.sub('"[^"]*"', "text", sample).split("\n")[-3:]
    candidates = [each for each in _SEPARATORS if sum(each in row for row in last) > len(last) / 2]
    words = " ".join(last[-2:]).split(" ")
    if any(re.search("[\t;,|]", word) and not is_number(word) for word in words):
        candidates = [each for each in candidates if each != " "]  # spaces stand within cells too
    if len(candidates) < 2:
        return candidates[0] if candidates else ","
    import clevercsv  # slow to load, and most files leave no choice

    dialect = clevercsv.Detector().detect(sample, candidates)
    return (dialect and dialect.delimiter) or candidates[0]


def split(text: str, separator: str, path: Path, first_line: int = 1) -> Iterator[Row]:
    """The rows that hold anything, with no padding around their cells."""
    if separator == " ":
        text = re.sub(r"(?m)^ +| +$", "", re.sub("[ \t]+", " ", text))
    elif '" ' in text:
        text = re.sub(rf'" +(?={re.escape(separator)}|\n)', '"', text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    try:
        for padded in reader:
            cells = list(map(str.strip, padded))
            if any(cells):
                yield reader.line_num + first_line - 1, cells
    except csv.Error as error:
        problem = f"a quotation mark is out of place, or a cell is too long ({error})"
        raise InputError(f"{path}, row {reader.line_num + first_line - 1}: {problem}") from None


def completed(table: Table) -> Table:
    """The table with all its rows, if some were left unread."""
    if not table.unread:
        return table
    line, text = table.unread
    rest, _ = regular_rest(table)
    return table.joined(rest or table.with_rows(split(text, table.separator, table.path, line)))


def regular_rest(table: Table, numeric: Sequence[int] = ()) -> tuple[Table | None, Any]:
    """The unread rows, and as floats their `numeric` columns, whose cells are left empty.

    Both are None unless all the rows are equally wide, since pandas would not say which is not.
    """
    assert table.unread
    first_line, text = table.unread
    # Comments, repeated headers and rows of empty cells become empty lines, which pandas skips.
    gap = f'[ "\t{table.separator}]'
    remarks = [f"{gap}++".join(map(re.escape, filter(None, cells))) for cells in table.remarks]
    no_data = rf"\n{gap}*+(?:{'|'.join([*remarks, '# .*'])})?{gap}*+(?=\n)"
    data = re.sub(no_data, "\n", f"\n{text}\n").encode()
    line_ends = np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n"))
    lines = first_line + np.flatnonzero(np.diff(line_ends) > 1)
    above = "".join(table.cells[:, numeric].flat)
    try:
        frame = pd.read_csv(
            io.BytesIO(data),
            sep=r"\s+" if table.separator == " " else table.separator,
            header=None,
            dtype={each: float if each in numeric else object for each in range(table.width)},
            decimal="," if "," in above or (table.separator == ";" and "." not in above) else ".",
            keep_default_na=False,
            na_values=dict.fromkeys(numeric, GAPS),
            skipinitialspace=True,
        )
    except ValueError:
        return None, None
    cells = np.full(frame.shape, "", object)
    for column in set(frame).difference(numeric):
        cells[:, column] = list(map(str.strip, frame[column].to_numpy(na_value="")))
    last = frame.get(table.width - 1)
    if last is None or len(frame) != len(lines) or b"\n#" in data or cells[:, table.width :].any():
        return None, None
    # pandas fills up a short row without a word, but then a separator is missing.
    may_be_short = last.isna().any() if last.dtype == float else "" in last.to_numpy()
    if may_be_short and data.count(table.separator.encode()) != frame.size - len(frame):
        return None, None
    return replace(table, cells=cells[:, : table.width], lines=lines), frame[list(numeric)].values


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
    earlier = [row[-1].strip() for row in rows if len(row) == len(cells)]
    ends_inside_quotes = last.count('"') % 2 and re.search(r'(^|[,;|\t ])"[^"]*$', last)
    if ends_inside_quotes or len(cells) < len(trimmed(rows[-1])) or _is_unfinished(cell, earlier):
        logger.warning("%s: the last line, row %d, is cut short, and is left out", path, line)
        return text.removesuffix(last)

    sizes = [abs(number.value) for number in map(quantity, earlier) if number]
    if re.fullmatch("-?[1-9][0-9]{0,20}", cell) and len(earlier) > 1 and sizes:
        is_shorter = 10 ** len(cell.lstrip("-")) <= max(sizes)
        if is_shorter and abs(int(cell)) < min(sizes) / 2:
            problem = f"the line has no end, so its last number, {cell}, may be cut short"
            raise InputError(f"{path}, row {line}: {problem}; delete the line, or end it")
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
