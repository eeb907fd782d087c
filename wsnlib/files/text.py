"""The one place where the bytes of a user's file become text."""

import os
import re
import unicodedata
from pathlib import Path

import chardet

from ..base.checks import InputError
from ..base.disk import read_bytes

MEGABYTE = 10**6
_ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
_ENCODINGS += ["cp1252", "cp932", "cp949", "gb18030"]  # other code pages are mistaken for cp1252


def read_text(path: Path) -> str:
    """A file as text, whichever way it was saved."""
    return decoded(read_bytes(path), path)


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
    """Bytes as tidy text."""
    found = chardet.detect(data, include_encodings=_ENCODINGS, max_bytes=len(data) + 1)
    text = data.decode(found["encoding"], "replace") if found["encoding"] else None
    if text is None or "\0" in text:
        raise InputError(f"{path}: this is not a text file; save it as text in UTF-8")
    return tidied(text)


def tidied(text: str) -> str:
    """Text with plain spaces, one kind of line end, and no invisible characters."""
    if not text.isascii():
        text = re.sub("[\ufeff\u200b]", "", text)  # marks and spaces without width
        text = re.sub("[\xa0\u202f]", " ", text)  # spaces that do not break
        text = unicodedata.normalize("NFC", text)  # é as one character, not as e and an accent
    return re.sub("\r+\n?", "\n", text) if "\r" in text else text
