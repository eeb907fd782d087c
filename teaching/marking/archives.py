"""Folders and zip files as lists of entries, and their unpacking within limits."""

import io
import os
import re
import zipfile
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import takewhile
from pathlib import Path
from typing import BinaryIO, NamedTuple

# The limits for one student.
MAX_MEGABYTES = 200
MAX_FILES = 2000
MAX_DEPTH = 3  # zip files, one inside the other

_MAX_BYTES = MAX_MEGABYTES * 10**6
_MAX_FOLDERS = 30
_SYSTEM_FILES = ("__MACOSX", "__pycache__", "Thumbs.db", "desktop.ini")
_NOTEBOOK = re.compile(r"\.ipynb(\.json|\.txt)?$", re.IGNORECASE)  # some browsers add an ending
_ENCRYPTED_FLAG = 0x1
_UTF8_FLAG = 0x800


class Unreadable(Exception):
    """Its message says why a file cannot be had."""


class Entry(NamedTuple):
    """A file, or a folder, that has not been read yet."""

    names: tuple[str, ...]  # its path: the folders, then its own name
    size: int  # in bytes
    open: Callable[[], BinaryIO] | None  # None for a folder

    @property
    def is_zip(self) -> bool:
        return self.open is not None and self.names[-1].lower().endswith(".zip")

    @property
    def is_notebook(self) -> bool:
        return self.open is not None and bool(_NOTEBOOK.search(self.names[-1]))

    def below_top(self) -> "Entry":
        """The same entry, as seen from inside the first folder of its path."""
        return self._replace(names=self.names[1:])


class Unpacked(NamedTuple):
    """A file that has been copied into the scratch folder."""

    entry: Entry
    folder: Path  # where the copy lies
    content: bytes


def _is_system_file(name: str) -> bool:
    """Hidden files, such as Jupyter's checkpoints, and what operating systems leave about."""
    if name in _SYSTEM_FILES or name.startswith("._"):
        return True
    is_moodles = "_assignsubmission_" in name  # a student with one name may have "." for the other
    return name.startswith(".") and name != ".." and not is_moodles


def _printable(name: str) -> str:
    """A file's name need not be valid text, but what is written into the marks must be."""
    return name.encode("utf-8", "replace").decode()


def _open_file(path: Path) -> BinaryIO:
    # A link that came out of a student's zip file could lead to any of the lecturer's files.
    if path.is_symlink() or not path.is_file():
        raise Unreadable("it is a link, or not an ordinary file")
    return path.open("rb")


def folder_entries(folder: Path, above: tuple[str, ...] = ()) -> list[Entry]:
    """Everything below a folder. Links are not followed."""
    entries = []
    for path in sorted(folder.iterdir()):
        names = (*above, _printable(path.name))
        if _is_system_file(path.name):
            continue
        if path.is_dir() and not path.is_symlink() and os.access(path, os.R_OK | os.X_OK):
            entries.append(Entry(names, 0, None))
            entries.extend(folder_entries(path, names))
        else:
            size = path.stat().st_size if path.is_file() else 0
            entries.append(Entry(names, size, partial(_open_file, path)))
    return entries


def _member_names(member: zipfile.ZipInfo) -> tuple[str, ...]:
    path = member.filename
    if not member.flag_bits & _UTF8_FLAG:
        with suppress(UnicodeError):  # many tools write UTF-8 and do not say so
            path = path.encode("cp437").decode("utf-8")
    return tuple(name for name in re.split(r"[/\\]", path) if name not in ("", "."))


def _open_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> BinaryIO:
    if member.flag_bits & _ENCRYPTED_FLAG:
        raise Unreadable("it is encrypted")
    # With other methods, Python cannot stop a small file from swelling without bound.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise Unreadable("it is compressed by an unusual method")
    try:
        with archive.open(member) as stream:
            return io.BytesIO(stream.read(_MAX_BYTES))
    except Exception:  # zipfile and zlib have many kinds of error for a damaged file
        raise Unreadable("it is damaged") from None


def open_zip(file: BinaryIO) -> zipfile.ZipFile:
    """The zip archive in this file."""
    try:
        return zipfile.ZipFile(file)
    except Exception:
        raise Unreadable("it is damaged, or not a zip file") from None


def zip_entries(archive: zipfile.ZipFile) -> list[Entry]:
    """Everything in a zip archive."""
    entries = []
    for member in archive.infolist():
        names = _member_names(member)
        # A system file is ignored, but its folder is listed: it may be all that shows a student.
        visible = tuple(takewhile(lambda name: not _is_system_file(name), names))
        if not visible:
            continue
        is_folder = visible != names or member.filename.endswith(("/", "\\"))
        opener = None if is_folder else partial(_open_member, archive, member)
        entries.append(Entry(visible, member.file_size, opener))
    return entries


def notebooks_first(entry: Entry) -> tuple[bool, bool, int]:
    """A sort key: notebooks first, then zip files, so that nothing else uses up the limits."""
    return not entry.is_notebook, not entry.is_zip, entry.size


class Unpacker:
    """Copies one student's files into a scratch folder, and never outside it."""

    def __init__(self, scratch: Path) -> None:
        self.scratch = scratch
        self.left_out: dict[str, list[str]] = {}  # the files' paths, by the reason
        self._bytes_left = _MAX_BYTES
        self._files_left = MAX_FILES

    def unpack(self, entry: Entry, depth: int = 0) -> list[Unpacked]:
        """Copy a file, or all that is in a zip file. `depth` counts the zip files around it."""
        if entry.open is None:
            return []
        try:
            self._charge(entry)
            with entry.open() as file:
                content = file.read()
            if entry.is_zip:
                return self._unpack_zip(entry, content, depth + 1)
            return [self._write(entry, content)]
        except Unreadable as error:
            reason = str(error)
        except OSError as error:
            reason = f"it cannot be copied ({error.strerror})"
        self.left_out.setdefault(reason, []).append("/".join(entry.names))
        return []

    def _charge(self, entry: Entry) -> None:
        if entry.size > self._bytes_left:
            raise Unreadable(f"it passes the limit of {MAX_MEGABYTES} MB for each student")
        if self._files_left == 0:
            raise Unreadable(f"it passes the limit of {MAX_FILES} files for each student")
        self._bytes_left -= entry.size
        self._files_left -= 1

    def _unpack_zip(self, entry: Entry, content: bytes, depth: int) -> list[Unpacked]:
        """Its files go into a folder that has the zip file's name."""
        if depth > MAX_DEPTH:
            raise Unreadable(f"it passes the limit of {MAX_DEPTH} zip files inside each other")
        files = []
        for inner in sorted(zip_entries(open_zip(io.BytesIO(content))), key=notebooks_first):
            files += self.unpack(inner._replace(names=entry.names + inner.names), depth)
        return files

    def _write(self, entry: Entry, content: bytes) -> Unpacked:
        if ".." in entry.names:
            raise Unreadable("its path leads out of its folder")
        # Windows would take these characters for a drive or a folder, or refuse them.
        names = [re.sub(r'[\\:*?"<>|\x00-\x1f]', "_", name) for name in entry.names]
        path = self.scratch.joinpath(*names)
        if len(names) > _MAX_FOLDERS:
            raise Unreadable(f"it lies more than {_MAX_FOLDERS} folders deep")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
        return Unpacked(entry, path.parent, content)
