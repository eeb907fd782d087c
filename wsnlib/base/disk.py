"""Reading and writing the files that a user names, and CSV rows that are safe to open."""

import csv
import io
import os
import re
import secrets
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from boltons.fileutils import atomic_save

from .checks import InputError

_SIGNED_NUMBER = re.compile(r"[-+](\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?|-inf")
_FORMULA_STARTS = ("=", "+", "-", "@")


def as_path(path: Any) -> Path:
    """A user's name for a file, with `~` standing for their home folder."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path is a {type(path).__name__}: it must be the name of a file")
    return Path(os.path.expanduser(path))


def read_bytes(path: Path, most: int = -1) -> bytes:
    """The file's first `most` bytes, or all."""
    try:
        with open(path, "rb") as file:
            return file.read(most)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None


def write_whole(path: Path, content: str | bytes) -> None:
    """Replace a file's content in one step, so that a failure leaves the old content.

    A symbolic link stays a link, and the file that it points to gets the content. A file that
    exists keeps its permissions. A pipe or a device is simply written to.
    """
    data = content.encode() if isinstance(content, str) else content
    draft = f".wsnlib-draft-{secrets.token_hex(8)}"
    try:
        if path.exists() and not path.is_file():
            path.write_bytes(data)
        else:
            with atomic_save(os.path.realpath(path), part_file=draft) as file:
                file.write(data)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror})") from None


def _not_a_formula(text: str) -> str:
    """Text that a spreadsheet will not run as a formula: `=1+1` becomes `'=1+1`."""
    if text.lstrip().startswith(_FORMULA_STARTS) and not _SIGNED_NUMBER.fullmatch(text):
        return "'" + text
    return text


def csv_line(cells: Iterable[Any]) -> str:
    """One row. Some spreadsheets split at ; or a tab, so a row with those is quoted throughout."""
    texts = [_not_a_formula(str(cell)) for cell in cells]
    line = io.StringIO()
    if re.search("[;\t\r]", "".join(texts)):
        writer = csv.writer(line, lineterminator="\n", quoting=csv.QUOTE_ALL)
    else:
        writer = csv.writer(line, lineterminator="\n")
    writer.writerow(texts)
    return line.getvalue()
