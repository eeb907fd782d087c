"""Who handed in what. The names at the top of the class's folder, or zip file, tell:

Ada Byron_1234567_assignsubmission_file/...    Moodle: a name and an id
byronada_LATE_123_456_01_model-1.ipynb         Canvas: a name, an id, the file's id and name
ada/...   ada.zip   ada_01_model.ipynb         by hand: a name

An export is the whole class's work, as Moodle or Canvas gives it to the lecturer.
"""

import re
import unicodedata
from contextlib import ExitStack
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from wsnlib.base.checks import InputError, logger

from .archives import Entry, Unreadable, folder_entries, open_zip, zip_entries

# Moodle can also export without folders, and then the file's own name follows.
_MOODLE = re.compile(r"(?P<name>.*?)_(?P<id>\d+)_assignsubmission_[a-z]+(_(?P<file>.*))?")
_CANVAS = re.compile(
    r"(?P<name>.*?)_(?P<late>LATE_|late_)?(?P<id>\d+)_"
    r"(?P<rest>(?P<file_id>[1-9]\d*)_(?P<file>.+)|(text|link)\.html)"
)
_RESUBMITTED = re.compile(r"-(?P<attempt>\d+)(?=\.\w+$)")  # the -1 of 01_model-1.ipynb
_COPY = r"( ?\(\d+\)|-Copy\d+|-\d+)?"  # what browsers and Jupyter add to a second file's name
_LISTS_AND_NOTES = (".csv", ".xlsx", ".ods", ".txt", ".md", ".json", ".yaml", ".log")
_EARLIER_MARKS = re.compile(r"(marks(-\d+)?\.csv|written-answers(-\d+)?\.html|feedback(-\d+)?)")


class Student(NamedTuple):
    name: str
    id: str = ""  # Moodle's or Canvas's


class Upload(NamedTuple):
    """One file or folder of a student's. Its entry has the path that the student gave it."""

    student: Student
    entry: Entry
    version: tuple[int, int] = (0, 0)  # Canvas's attempt and file id: the higher, the later
    late: bool = False

    @property
    def series(self) -> str:
        """What a file has in common with its resubmissions."""
        return _RESUBMITTED.sub("", "/".join(self.entry.names))


def _student(name: str, identity: str = "") -> Student:
    """macOS stores an accent apart from its letter. NFC makes both spellings one student."""
    return Student(unicodedata.normalize("NFC", name).strip(), identity)


def _moodle_upload(entry: Entry) -> Upload | None:
    match = _MOODLE.fullmatch(entry.names[0])
    if not match:
        return None
    own_name = (match["file"],) if match["file"] else ()
    names = own_name + entry.names[1:]
    return Upload(_student(match["name"], match["id"]), entry._replace(names=names or entry.names))


def _canvas_upload(entry: Entry, chapters: list[str]) -> Upload | None:
    match = _CANVAS.fullmatch(entry.names[0])
    is_loose_file = len(entry.names) == 1 and entry.open is not None
    # In ada_2024_10_over_time.ipynb the 10 belongs to a chapter's name, and is no file id.
    if not match or not is_loose_file or match["rest"].startswith(tuple(chapters)):
        return None
    name = match["file"] or match["rest"]
    resubmitted = _RESUBMITTED.search(name)
    attempt = int(resubmitted["attempt"]) if resubmitted else 0
    if name.endswith(".py"):
        name = _RESUBMITTED.sub("", name)  # the notebook imports it by its first name
    return Upload(
        _student(match["name"], match["id"]),
        entry._replace(names=(name,)),
        version=(attempt, int(match["file_id"] or 0)),
        late=bool(match["late"]),
    )


def _plain_upload(entry: Entry, chapters: list[str]) -> Upload:
    """The student is the folder's name, or what the file's name has beside a chapter's."""
    top = entry.names[0]
    if len(entry.names) > 1 or entry.open is None:
        return Upload(_student(top), entry)
    stem = PurePosixPath(top).stem.removesuffix(".ipynb")
    name = re.sub(f"({'|'.join(chapters)}){_COPY}", "", stem).strip("_- ")
    return Upload(_student(name or stem), entry)


def _by_top_name(entries: list[Entry]) -> dict[str, list[Entry]]:
    groups: dict[str, list[Entry]] = {}
    for entry in entries:
        groups.setdefault(entry.names[0], []).append(entry)
    return groups


def _inside(group: list[Entry]) -> list[Entry]:
    """What is in the folder that these entries share."""
    return [entry.below_top() for entry in group if len(entry.names) > 1]


def _without_wrapper(entries: list[Entry], chapters: list[str]) -> list[Entry]:
    """Drop a single folder around everything, unless it holds chapters and so is a student's."""
    groups = _by_top_name(entries)
    if len(groups) != 1 or _MOODLE.fullmatch(entries[0].names[0]):
        return entries
    inner = _inside(entries)
    holds_chapters = any(entry.names[0].removesuffix(".ipynb") in chapters for entry in inner)
    return entries if holds_chapters or not inner else inner


def _is_export(entries: list[Entry], chapters: list[str], alone: bool) -> bool:
    """Whether these are a whole class's files.

    One student's files may look like Canvas's by chance. So they must show two students, unless
    their folder or zip file is `alone`, with nothing else handed in beside it.
    """
    if any(map(_moodle_upload, entries)):
        return True
    uploads = [_canvas_upload(entry, chapters) for entry in entries]
    students = {upload.student for upload in uploads if upload}
    fewest_students = 1 if alone else 2
    return all(uploads) and len(students) >= fewest_students


def _zipped_export(
    entry: Entry, chapters: list[str], alone: bool, open_files: ExitStack
) -> list[Entry]:
    """What is in this zip file if it is an export, which then stays open; otherwise nothing."""
    assert entry.open is not None
    with ExitStack() as stack:
        try:
            archive = open_zip(stack.enter_context(entry.open()))
        except (Unreadable, OSError):
            return []  # it is taken for a student's, whose row will say what is wrong with it
        inner = _without_wrapper(zip_entries(archive), chapters)
        if not _is_export(inner, chapters, alone):
            return []
        open_files.enter_context(stack.pop_all())
        return inner


def _with_exports_opened(
    entries: list[Entry], chapters: list[str], open_files: ExitStack
) -> list[Entry]:
    """The lecturer's folder may hold the export itself, zipped or unpacked."""
    groups = _by_top_name(entries)
    alone = len(groups) == 1
    result = []
    for group in groups.values():
        first = group[0]
        if _moodle_upload(first) or _canvas_upload(first, chapters):
            result += group
        elif first.is_zip and len(first.names) == 1:
            result += _zipped_export(first, chapters, alone, open_files) or group
        elif _is_export(_inside(group), chapters, alone):
            result += _inside(group)
        else:
            result += group
    return result


def _without_earlier_marks(entries: list[Entry]) -> list[Entry]:
    """An earlier run's results lie among the students' work, and are no student's."""
    result = []
    for name, group in _by_top_name(entries).items():
        has_work = any(entry.is_notebook or entry.is_zip for entry in group)
        if has_work or not _EARLIER_MARKS.fullmatch(name):
            result += group
    return result


def _class_entries(handed_in: Path, chapters: list[str], open_files: ExitStack) -> list[Entry]:
    problem = "it must be a folder of handed-in work, or a zip file of it"
    try:
        if handed_in.is_dir():
            return folder_entries(handed_in)
        if handed_in.is_file():
            archive = open_zip(open_files.enter_context(handed_in.open("rb")))
            return _without_wrapper(zip_entries(archive), chapters)
    except Unreadable as error:
        problem = f"{error}; {problem}"
    except OSError as error:
        problem = f"it cannot be read ({error.strerror})"
    raise InputError(f"HANDED_IN = '{handed_in}': {problem}")


def _belongs_to_nobody(entry: Entry) -> bool:
    """A list or a note that lies loose among the students' files is the lecturer's."""
    if entry.names[0] == "..":
        return True
    is_loose_file = len(entry.names) == 1 and entry.open is not None
    is_list_or_note = entry.names[0].lower().endswith(_LISTS_AND_NOTES)
    return is_loose_file and is_list_or_note and not entry.is_notebook


def uploads_by_student(
    handed_in: Path, chapters: list[str], open_files: ExitStack
) -> dict[Student, list[Upload]]:
    """All that each student handed in, in order of their names. `chapters` are names like 01_model.

    Nothing is unpacked yet, so the zip files stay open as long as `open_files` does.
    """
    entries = _without_earlier_marks(_class_entries(handed_in, chapters, open_files))
    # An export that was unpacked and marked on its own has such results inside it too.
    entries = _without_earlier_marks(_with_exports_opened(entries, chapters, open_files))
    uploads: dict[Student, list[Upload]] = {}
    for entry in entries:
        upload = _moodle_upload(entry) or _canvas_upload(entry, chapters)
        if not upload and _belongs_to_nobody(entry):
            logger.warning("%s is left out: its name shows no student", "/".join(entry.names))
            continue
        upload = upload or _plain_upload(entry, chapters)
        uploads.setdefault(upload.student, []).append(upload)

    if not any(upload.entry.open for files in uploads.values() for upload in files):
        raise InputError(f"HANDED_IN = '{handed_in}': it holds no handed-in work")
    students = sorted(uploads, key=lambda student: (student.name.casefold(), student))
    return {student: uploads[student] for student in students}
