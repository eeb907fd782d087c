"""The package as students get it: a wheel whose notebooks have starter code and no solutions."""

import shutil
import tempfile
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder
from nbconvert.preprocessors import ClearOutputPreprocessor

from wsnlib.base.disk import write_whole
from wsnlib.study import params

from . import ROOT, editions

_PROJECT_FILES = ("pyproject.toml", "README.md", "LICENSE")
_PARAMETER_FILES = (*params.SHIPPED, "recordings")  # the last is chapter 8's second example
_IGNORED = shutil.ignore_patterns(".*", "__pycache__")


def copy_shipped_parameters(folder: Path) -> None:
    """Copy the parameter files that wsnlib needs. Any others may be the lecturer's own."""
    shutil.copytree(ROOT / "params" / "example", folder / "example", ignore=_IGNORED)
    for name in _PARAMETER_FILES:
        shutil.copy(ROOT / "params" / f"{name}.yaml", folder)


def _copy_project(project: Path) -> None:
    """Copy what the wheel is built from."""
    for name in _PROJECT_FILES:
        shutil.copy(ROOT / name, project)
    shutil.copytree(ROOT / "wsnlib", project / "wsnlib", ignore=_IGNORED)
    copy_shipped_parameters(project / "params")
    (project / "notebooks").mkdir()
    for path in params.notebooks():
        notebook, _ = ClearOutputPreprocessor().preprocess(editions.read(path), {})
        write_whole(project / "notebooks" / path.name, editions.student_edition(notebook))


def build_wheel(folder: Path) -> Path:
    """Write the wheel without solutions into this folder, and return its path."""
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as project:
        _copy_project(Path(project))
        (wheel,) = WheelBuilder(project).build(directory=str(folder.resolve()))
    return folder / Path(wheel).name
