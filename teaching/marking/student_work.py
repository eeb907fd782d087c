"""From one student's uploads to the notebooks that are to be marked, chapter by chapter."""

from pathlib import Path
from typing import NamedTuple

from .archives import Unpacked, Unpacker, notebooks_first
from .hand_ins import Upload
from .interpreter import Files
from .model_chapters import ModelChapter, recognise
from .student_notebook import Cell, parsed

_MOST_NAMED = 3  # files in one note
_MOST_VERSIONS = 10  # of one chapter, since each must be run
# Files that may hold answers, which the lecturer should look at.
_DOCUMENTS = (".pdf", ".docx", ".odt", ".html", ".jpg", ".jpeg", ".png", ".7z", ".rar", ".gz")


class Notebook(NamedTuple):
    """One of a student's notebooks."""

    name: str  # its path, as the student knows it
    cells: list[Cell]
    chapter: ModelChapter  # the edition that it was made from
    files: Files  # all the student's, in the scratch folder
    upload: Upload  # itself, or the zip file that held it


class Work(NamedTuple):
    notebooks: dict[str, list[Notebook]]  # by the chapter's number; a student may have several
    notes: list[str]


def _listed(names: list[str]) -> str:
    named = ", ".join(names[:_MOST_NAMED])
    if len(names) > _MOST_NAMED:
        return f"{named} and {len(names) - _MOST_NAMED} more"
    return named


def _path(file: Unpacked) -> str:
    return "/".join(file.entry.names)


def _unpacking_order(upload: Upload) -> tuple[bool, bool, tuple[int, int], int]:
    """Notebooks come first. A resubmitted file comes after its original, and so replaces it."""
    not_notebook, not_zip, size = notebooks_first(upload.entry)
    return not_notebook, not_zip, upload.version, size


def _add_notebook(
    work: Work, file: Unpacked, upload: Upload, scratch: Path, chapters: list[ModelChapter]
) -> None:
    name = _path(file)
    cells = parsed(file.content)
    if cells is None:
        work.notes.append(f"{name} cannot be read as a notebook")
        return
    answered = recognise(cells, file.entry.names[-1], chapters)
    if not answered:
        work.notes.append(f"{name} has none of the exercises")
    for chapter in answered:
        if chapter.exercises:
            files = Files(scratch, file.folder.relative_to(scratch))
            notebook = Notebook(name, cells, chapter, files, upload)
            work.notebooks.setdefault(chapter.number, []).append(notebook)


def _is_superseded(notebook: Notebook, others: list[Notebook]) -> bool:
    upload = notebook.upload
    return any(
        other.upload.series == upload.series and other.upload.version > upload.version
        for other in others
    )


def _latest(notebooks: list[Notebook], notes: list[str]) -> list[Notebook]:
    """One chapter's notebooks, without those that were resubmitted and without mere copies."""
    distinct: list[Notebook] = []
    for notebook in notebooks:
        if _is_superseded(notebook, notebooks):
            notes.append(f"{notebook.name} was not marked, for it was resubmitted")
        elif all(notebook.cells != other.cells for other in distinct):
            distinct.append(notebook)
    surplus = [notebook.name for notebook in distinct[_MOST_VERSIONS:]]
    if surplus:
        notes.append(f"not marked, past {_MOST_VERSIONS} versions of a chapter: {_listed(surplus)}")
    return distinct[:_MOST_VERSIONS]


def _notes_on_other_files(names: list[str], has_notebooks: bool) -> list[str]:
    if not has_notebooks:
        only = f", only {_listed(names)}" if names else ""
        return [f"no notebook was found{only}"]
    documents = [name for name in names if name.lower().endswith(_DOCUMENTS)]
    if documents:
        return [f"also handed in, and not read: {_listed(documents)}"]
    return []


def gather(uploads: list[Upload], scratch: Path, chapters: list[ModelChapter]) -> Work:
    """Unpack a student's uploads into `scratch`. Whatever is wrong with them becomes a note."""
    work = Work({}, [])
    unpacker = Unpacker(scratch)
    has_notebooks = False
    other_files = []
    for upload in sorted(uploads, key=_unpacking_order):
        for file in unpacker.unpack(upload.entry):
            if file.entry.is_notebook:
                has_notebooks = True
                _add_notebook(work, file, upload, scratch, chapters)
            else:
                other_files.append(_path(file))

    for number, notebooks in work.notebooks.items():
        work.notebooks[number] = _latest(notebooks, work.notes)
    for reason, names in unpacker.left_out.items():
        work.notes.append(f"left out, because {reason}: {_listed(names)}")
    work.notes.extend(_notes_on_other_files(other_files, has_notebooks))
    if any(upload.late for upload in uploads):
        work.notes.append("handed in late")
    return work
