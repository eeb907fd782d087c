"""The one place where the bytes of a user's file become text."""

import os
import re
import string
import unicodedata
from pathlib import Path

import chardet

from ..base.checks import InputError
from ..base.disk import read_bytes

MEGABYTE = 10**6
AS_CSV = "export the table as CSV with a header, or the sensors' positions as GeoJSON"
_PLAIN = string.printable.encode()
_WESTERN = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
_OTHER_ALPHABETS = ["cp1251", "cp1253", "cp932", "cp949", "gb18030"]


def read_within(path: Path, megabytes: int) -> bytes:
    """A file's bytes. A larger file than this is refused before any of it is read."""
    limit = megabytes * MEGABYTE
    if os.path.isfile(path) and os.path.getsize(path) > limit:
        raise too_large(path, f"{megabytes} MB")
    data = read_bytes(path, limit + 1)  # a pipe does not tell its size
    if len(data) > limit:
        raise too_large(path, f"{megabytes} MB")
    return data


def too_large(path: Path, limit: str) -> InputError:
    return InputError(f"{path}: this is too large; the limit is {limit}")


def decoded(data: bytes, path: Path) -> str:
    """Bytes as tidy text, without the zeros that a power cut leaves, or the end mark of DOS."""
    if not data.translate(None, _PLAIN):  # chardet is slow beside one line of a stream
        return tidied(data.decode())
    if b"\0" not in data.rstrip(b"\0"):  # in UTF-16, zero bytes are parts of characters
        data = data.rstrip(b"\0\x1a")
    # chardet would take a lone é for Cyrillic, but other alphabets have whole words of such bytes.
    has_such_words = not data.isascii() and re.search(rb"[\x80-\xff]{3}", data)
    encodings = _WESTERN + _OTHER_ALPHABETS if has_such_words else _WESTERN
    found = chardet.detect(data, include_encodings=encodings, max_bytes=len(data) + 1)["encoding"]
    text = data.decode(found, "replace") if found else "\0"
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file; {AS_CSV}")
    if not text.isascii() and "utf" not in str(found).lower() and _is_damaged_utf8(data):
        raise InputError(f"{path}: this text is damaged; save it in UTF-8")
    return tidied(text)


def _is_damaged_utf8(data: bytes) -> bool:
    """Whether half of what is not ASCII is valid UTF-8, as it hardly is in a code page."""
    text = data.decode("utf-8", "replace")
    return text.count("\ufffd") <= len(re.findall("[\x80-\ufffc]", text))


def tidied(text: str) -> str:
    """Text with plain spaces, one kind of line end, and no invisible characters."""
    if not text.isascii():
        text = re.sub("[\ufeff\u200b]", "", text)  # marks and spaces without width
        text = re.sub("[\xa0\u202f]", " ", text)  # spaces that do not break
        text = unicodedata.normalize("NFC", text)  # é as one character, not as e and an accent
    return re.sub("\r+\n?", "\n", text) if "\r" in text else text
