"""What the commands behind `make html`, `make coursework` and `make refresh` have in common.

Each turns the notebooks into an edition of the study, such as "coursework". `source` is the path or
the name of the parameter file that it is made with.
"""

import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from wsnlib.base.checks import InputError
from wsnlib.base.disk import write_whole
from wsnlib.commands import chapters, runner
from wsnlib.study import params

from .editions import cleaned, read

_OWNER_FILE = ".parameters"  # in an edition's folder: which parameter file it was made from


def is_paper(source: str) -> bool:
    return params.shipped_name(source) == "paper"


def _owner_line(folder: Path, source: str) -> str:
    """Names the parameter file by a relative path, so that the two can be moved together."""
    name = params.shipped_name(source) or "./" + params.seen_from(folder, params.locate(source))
    return f"# Written by wsnlib, from {json.dumps(name)}\n"


def edition_folder(edition: str, source: str) -> Path:
    """Where this edition goes. Two parameter files of one name may not share a folder."""
    name = edition if is_paper(source) else f"{edition}-{params.locate(source).stem}"
    folder = Path("build", name)
    owner_file = folder / _OWNER_FILE
    if owner_file.exists() and owner_file.read_text("utf-8") != _owner_line(folder, source):
        raise InputError(
            f"{folder} was made from another parameter file; rename {source}, or remove that folder"
        )
    return folder


def record_owner(folder: Path, source: str) -> None:
    """Note in the folder which parameter file it was made from, for `edition_folder` to check."""
    if not is_paper(source):
        write_whole(folder / _OWNER_FILE, _owner_line(folder, source))


def checked_study(source: str) -> params.Parameters:
    """Parameters that every chapter will accept."""
    parameters = params.load(source)
    if parameters.has_own_sensor:
        raise InputError(params.NEEDS_PAPERS_SENSOR.format("most of the study"))
    chapters.check_parameters(chapters.selected(None), parameters)
    return parameters


def committed() -> dict[str, Any]:
    """The notebooks as they are in the repository, by their names."""
    return {path.stem: read(path) for path in chapters.notebooks()}


def executed(source: str) -> dict[str, Any]:
    """The notebooks as run with these parameters, after running any that are out of date."""
    runner.run(source, only=None, out=None, force=False)
    folder = chapters.default_folder(source) / "notebooks"
    return {path.stem: cleaned(read(folder / path.name)) for path in chapters.notebooks()}


def run_command(edition: str, write: Callable[[str], Path], source: str) -> None:
    """Write an edition and say where it is, or exit with one message."""
    try:
        print(f"{edition}: written to {write(source)}")
    except (InputError, runner.NotebookError) as error:
        print(f"wsnlib: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
