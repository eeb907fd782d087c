"""Editions of the study: the committed notebooks and the students' copy.

The Makefile runs `python -m teaching.publish EDITION PARAMS`, where the edition is
refresh or coursework. PARAMS, a parameter file's path or name, is called
`source` below.
"""

import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import nbformat

from wsnlib.base.checks import InputError, logger
from wsnlib.base.disk import write_whole
from wsnlib.commands import chapters, runner
from wsnlib.commands.ownership import origin, other_owner, shipped_name
from wsnlib.study import params

from . import hand_out, nbgrader_course
from .editions import cleaned, read

_OWNER_FILE = ".parameters"  # in an edition's folder: which parameter file it was made from


def is_paper(source: str) -> bool:
    return shipped_name(source) == "paper"


def edition_folder(edition: str, source: str) -> Path:
    """Where this edition goes. Two parameter files of one name may not share a folder."""
    name = edition if is_paper(source) else f"{edition}-{params.locate(source).stem}"
    folder = Path("build", name)
    owner_file = folder / _OWNER_FILE
    if owner_file.exists():
        owner = other_owner(owner_file.read_text("utf-8"), source, folder)
        if owner:
            raise InputError(
                f"{folder} was made from {owner}; rename {source}, or remove that folder"
            )
    return folder


def record_owner(folder: Path, source: str) -> None:
    if not is_paper(source):
        write_whole(folder / _OWNER_FILE, origin(source, folder))


def committed() -> dict[str, Any]:
    """The notebooks as they are in the repository, by their names."""
    return {path.stem: read(path) for path in chapters.notebooks()}


def executed(source: str) -> dict[str, Any]:
    """The notebooks as run with these parameters, after running any that are out of date."""
    runner.run(source, only=None, out=None, force=False)
    folder = chapters.default_folder(source) / "notebooks"
    return {path.stem: cleaned(read(folder / path.name)) for path in chapters.notebooks()}


def _refresh(source: str) -> Path:
    if not is_paper(source):
        raise InputError(f"the committed notebooks use params/paper.yaml, not {source}")
    folder = params.shipped("notebooks")
    for name, notebook in executed(source).items():
        write_whole(folder / f"{name}.ipynb", nbformat.writes(notebook) + "\n")
    return folder


def _coursework(source: str, parameters: params.Parameters, folder: Path) -> None:
    course_folder = edition_folder("nbgrader", source)
    student = hand_out.personal(parameters)
    hand_out.write_hand_out(folder, committed(), student)
    if find_spec("nbgrader"):
        nbgrader_course.write_course(course_folder, committed(), student.keys, student.data)
        record_owner(course_folder, source)
    else:
        logger.warning("no nbgrader course was written: pip install -r requirements-marking.txt")


def publish(edition: str, source: str) -> Path:
    """Write one edition for the parameter file `source`, and return its folder."""
    if edition == "refresh":
        return _refresh(source)
    parameters = chapters.checked_study(source)
    folder = edition_folder(edition, source)
    _coursework(source, parameters, folder)
    record_owner(folder, source)
    return folder


if __name__ == "__main__":
    try:
        print(f"{sys.argv[1]}: written to {publish(sys.argv[1], sys.argv[2])}")
    except (InputError, runner.NotebookError) as error:
        print(f"wsnlib: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
