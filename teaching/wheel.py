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


def _copy_project(project: Path) -> None:
    """Copy what the wheel is built from. Other parameter files are private, and stay behind."""
    for name in _PROJECT_FILES:
        shutil.copy(ROOT / name, project)
    ignored = shutil.ignore_patterns(".*", "__pycache__")
    shutil.copytree(ROOT / "wsnlib", project / "wsnlib", ignore=ignored)
    shutil.copytree(ROOT / "params" / "example", project / "params" / "example", ignore=ignored)
    for name in params.SHIPPED:
        shutil.copy(ROOT / "params" / f"{name}.yaml", project / "params")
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
