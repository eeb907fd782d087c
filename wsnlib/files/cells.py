"""What one cell may hold: a number with its unit, a bit or a reading."""

import math
import re
import reprlib
from collections.abc import Collection, Sequence
from functools import lru_cache
from typing import NamedTuple

LONGEST = 400  # characters of a cell that is parsed; a float written out in full has fewer
LONGEST_PHRASE = 60  # characters of a time or an angle, and of a cell in a message
DIGITS = r"(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)"  # 12, 12.5, 12,5 or .5
_NUMBER = rf"[-+−]?{DIGITS}(?:[eE][-+]?[0-9]+)?|{DIGITS}-"  # SAP writes its minus last
_READING = re.compile(
    rf"""
    (?P<limit> [<>]=? | [≤≥] )? \ ? (?P<number> {_NUMBER} )
    (?P<unit>
        (?<=[0-9]) (?! [dex]-?[0-9] )         # 1D3 and 0x1 are numbers in other notations
        (?: \ 1/ | \ ? [a-zµμΩω°º℃%‰/(\[] )
        (?: [^\W\d_] | [-°%‰/·*^.()\[\]\ ]
          | (?<![\ .])[1-4](?![^\ /)\]])      # a power or a formula: m3, s^-1, CO2
        ){{0,23}}
    )?
    """,
    re.VERBOSE | re.IGNORECASE,
)
_LIMIT = r"l?lo[dq]|uloq|[lmu]?[dqr]l|min|max|limit|range"
_BELOW_LIMIT = re.compile(rf"-inf|(?:<=?|≤|below) ?(?:{_LIMIT})|bdl|bl[dq]|bql|blo[dq]")
_ABOVE_RANGE = re.compile(r"\+?inf|(?:>=?|≥|above|over) ?(?:uloq|max|limit|range)")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")

EMPTY = {"", "na", "nan", "n/a", "#n/a", "<na>", "null", "none"}  # an empty cell, spelt out
GAPS = {"", "NA", "NaN", "nan", "NAN", "N/A", "null", "NULL", "None"}  # its usual spellings
DASHES = {"-", "--", "–", "—", "−", "."}  # no report, or else how a spreadsheet shows 0
NO_REPORT = {
    *EMPTY,
    *DASHES,
    *("---", "----", "--.-", "---.-", "?"),
    *("unavailable", "unknown", "undefined", "missing", "offline", "disconnected", "timeout"),
    *("not available", "no data", "nodata", "no_data", "no reading", "no value", "no signal"),
    *("nil", "n.a.", "n.a", "k.a.", "#nv", "#n/d", "nat", "-nan", "nan(ind)", "-nan(ind)", "\\n"),
}
_ONES = {"true", "t", "on", "yes", "y", "ja", "oui", "wahr", "vrai", "verdadero"}
_ZEROS = {"false", "f", "off", "no", "n", "nein", "non", "falsch", "faux", "falso"}

# The errors of Excel and LibreOffice in any language: #DIV/0!, #NAME?, #BEZUG!, Err:502
SPREADSHEET_ERROR = re.compile(r"#[^\W\d][\w/]*[!?]|#[¡¿][\w/]*[!?]|Err:\d{3}")
FAILURE = re.compile(r"(?i)err|fail|fault|invalid|n\.?/?d\.?$|#")  # a complaint, and not a unit
UNCOMPUTED = "#FORMULA?"  # stands in the cell of a formula that has no stored value

_shortener = reprlib.Repr()
_shortener.maxstring = LONGEST_PHRASE


class Quantity(NamedTuple):
    """A number, and the unit that is written after it."""

    value: float
    unit: str = ""


def as_float(number: str) -> float:
    if number.endswith("-"):
        number = "-" + number[:-1]
    return float(number.replace(",", ".").replace("−", "-"))


def _reading_match(cell: str) -> re.Match[str] | None:
    return _READING.fullmatch(cell) if len(cell) <= LONGEST else None


def quantity(cell: str) -> Quantity | None:
    """A number with or without a unit, as in `12,5 km`."""
    match = _reading_match(cell)
    return reading(cell) if match and not match["limit"] else None


def is_number(cell: str) -> bool:
    """Whether a cell is a number beyond doubt. `2a` is not, for it may be a name."""
    number = quantity(cell)
    return number is not None and number.unit in ("", "°", "%")


@lru_cache(maxsize=4096)
def reading(cell: str) -> Quantity | None:
    """What a sensor measured: NaN for no report, or None if the cell is no reading.

    A reading beyond a limit is read as that limit. If the limit is not given, the reading is
    lower, or higher, than any number.

    Examples
    --------
    >>> reading("83,5 µg/m³")
    Quantity(value=83.5, unit='µg/m³')
    >>> [reading(cell).value for cell in ("<85", "<LOD", "unavailable")]
    [85.0, -inf, nan]
    """
    match = _reading_match(cell)
    if match:
        return Quantity(as_float(match["number"]), (match["unit"] or "").strip())
    word = cell.lower()
    if _BELOW_LIMIT.fullmatch(word):
        return Quantity(-math.inf)
    if _ABOVE_RANGE.fullmatch(word):
        return Quantity(math.inf)
    return Quantity(math.nan) if word in NO_REPORT else None


@lru_cache(maxsize=64)
def bit(cell: str) -> Quantity | None:
    """0, 1, NaN for no report, or None if the cell is none of these."""
    word = cell.lower()
    if re.fullmatch(r"[01]([.,]0*)?(e\+?0+)?", word):
        return Quantity(float(word[0]))
    if word in _ONES or word in _ZEROS:
        return Quantity(float(word in _ONES))
    return Quantity(math.nan) if word in NO_REPORT else None


def unusual_mark(separator: str) -> str:
    """The decimal mark that a file with this separator is less likely to use."""
    return "." if separator == ";" else ","


def doubtful_thousands(cells: Collection[str], separator: str) -> str | None:
    """A cell such as 1,234 or 1.234, if the other cells cast doubt on its being a fraction.

    That is so if both marks are in use, or if its mark is unusual in a file with this separator
    and never stands before other than three digits::

        x,y               x;y
        "1,200",3.5       1.200;950
    """
    text = "\n".join(cells)
    unusual = unusual_mark(separator)
    if unusual not in text:
        return None
    numbers = {cell: match["number"] for cell in cells if (match := _reading_match(cell))}
    marked = [cell for cell, number in numbers.items() if re.search("[.,]", number)]
    doubtful = [cell for cell in marked if _THOUSANDS.fullmatch(numbers[cell])]
    marks = set("".join(numbers.values())) & {".", ","}
    # A point is common even among semicolons, so there it is doubted only beside hundreds.
    has_hundreds = any(re.fullmatch(r"\d{3}", number) for number in numbers.values())
    is_unusual = marks == {unusual} and (unusual == "," or has_hundreds)
    if doubtful and (len(marks) == 2 or (is_unusual and doubtful == marked)):
        return doubtful[0]
    return None


def quoted(cell: str) -> str:
    """A cell in a message: on one line, and not too long."""
    return _shortener.repr(cell)


def as_id(cell: str) -> str:
    """An id is text, but a program may have saved the id 7 as 7.0."""
    whole = cell.removesuffix(".0")
    return whole if whole.isdecimal() else cell


def has_digit(text: str) -> bool:
    return text[:1].isdecimal() or re.search(r"\d", text) is not None


def counts_rows(cells: Sequence[str]) -> bool:
    """Whether a column only numbers its rows, from 0 or from 1."""
    first = 1 if cells[0] == "1" else 0
    return all(cell == str(number) for number, cell in enumerate(cells, first))
