"""The one place where the bytes of a user's file become text."""

import codecs
import re
import unicodedata
from pathlib import Path

from charset_normalizer import from_bytes

from ..base.checks import InputError, logger
from ..base.disk import read_bytes

ZIP = b"PK\x03\x04"  # how .xlsx and .ods begin
WORKBOOK = (ZIP, b"\xd0\xcf\x11\xe0")  # and .xls
_GZIP = b"\x1f\x8b"
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = [f"cp{n}" for n in (*range(1250, 1259), 874, 932, 949)] + ["gb18030", "big5"]
_LONGEST_RUN = 10_000  # spaces or digits in a row: no real file has more, and they slow patterns


def read_text(path: Path) -> str:
    """A file as text, whichever way it was saved."""
    return decoded(read_bytes(path), path)


def decoded(data: bytes, path: Path) -> str:
    """A file's bytes as tidy text."""
    if data.startswith((*WORKBOOK, _GZIP)):
        raise InputError(f"{path}: this is a workbook or an archive; save it as text")
    try:
        return tidied(data.decode(_encoding(data, path)), path)
    except UnicodeError as error:
        raise InputError(f"{path}: the text is damaged ({error})") from None


def _encoding(data: bytes, path: Path) -> str:
    """What the file's mark says; or else UTF-8, the Western code page, or a guess with a note."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    if data.count(0) > len(data) / 5:  # UTF-16 without a mark: ASCII has a zero byte beside it
        zeros_come_second = data[1::2].count(0) > data[::2].count(0)
        return "utf-16-le" if zeros_come_second else "utf-16-be"
    if _is_utf8(data, path):
        return "utf-8"
    if _is_western(data):
        return "cp1252"
    guess = from_bytes(data, cp_isolation=_CODE_PAGES).best()
    encoding = guess.encoding if guess else "latin-1"
    logger.warning("%s is not Unicode and was read as %s; UTF-8 is safer", path, encoding)
    return encoding


def _is_utf8(data: bytes, path: Path) -> bool:
    """Text that is UTF-8 in all but a few places is damaged, and not in another encoding."""
    try:
        data.decode("utf-8")
    except UnicodeDecodeError as error:
        lenient = data.decode("utf-8", "replace")
        damaged = lenient.count("\ufffd")
        beyond_ascii = len(re.findall("[^\0-\x7f]", lenient))
        if damaged < beyond_ascii / 3:
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(f"{path}, row {line}: a damaged byte in UTF-8 text") from None
        return False
    return True


def _is_western(data: bytes) -> bool:
    """Western text has accents here and there; runs of them mean another alphabet."""
    try:
        data.decode("cp1252")
    except UnicodeDecodeError:
        return False
    return not re.search(rb"[\x80-\xff]{4}", data)


def tidied(text: str, path: Path, first_line: int = 1) -> str:
    """Text with plain spaces, \\n line ends, and no invisible characters."""
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file")
    text = text.replace("\x1a", "")  # the end-of-file mark of DOS
    if not text.isascii():
        text = re.sub("[\ufeff\u200b]", "", text)  # marks and spaces without width
        text = re.sub("[\xa0\u202f]", " ", text)  # spaces that do not break
        text = unicodedata.normalize("NFC", text)  # é as one character, not as e and an accent
    if "\r" in text:
        text = re.sub("\r+\n?", "\n", text)
    _refuse_long_runs(text, path, first_line)
    return text


def _refuse_long_runs(text: str, path: Path, first_line: int) -> None:
    for start in range(0, len(text) - _LONGEST_RUN + 1, _LONGEST_RUN // 2):
        piece = text[start : start + _LONGEST_RUN]
        if piece.isdigit() or not piece.strip(" "):
            line = first_line + text.count("\n", 0, start)
            problem = f"{_LONGEST_RUN:,} digits or spaces in a row are too many"
            raise InputError(f"{path}, row {line}: {problem}")
