"""The study's notebooks: which there are, what each needs, and which of them `--only` means."""

import json
import re
import sys
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ..base.checks import InputError, unknown
from ..study import params
from ..study.site import recorder_of, site
from .manifest import digest

# The paper's figures and tables, here called items, can be made one at a time. The cell tagged
# `makes-table_2` makes that one, and needs only the earlier cells with one of these tags.
_MAKES = "makes-"
_PREPARING_TAGS = {"parameters", "setup", "definitions"}

_LIBRARY = Path(__file__).parents[1]
_PACKAGES = ("numpy", "scipy", "numba", "pandas", "matplotlib")  # an upgrade may move a result

Cell = dict[str, Any]  # as a notebook's JSON has it


@dataclass(frozen=True)
class Chapter:
    """A notebook, and what its metadata says under the key `chapter`."""

    path: Path
    notebook: dict[str, Any]
    part: str = ""  # of the book
    seconds: float = 0  # of processor time at the paper's size, roughly; long chapters start first
    runs_alone: bool = False  # it measures time, so no other notebook may run beside it
    studies_site: bool = False  # it studies the user's own network, which it can do at any `pf`
    runs_extra_rules: bool = False  # it runs the user's code: `extra_rules` and `sensor_model`

    @classmethod
    def read(cls, path: Path) -> "Chapter":
        notebook = json.loads(path.read_bytes())
        return cls(path, notebook, **notebook["metadata"].get("chapter", {}))

    @property
    def name(self) -> str:
        return self.path.stem

    @property
    def cells(self) -> list[Cell]:
        return self.notebook["cells"]

    @property
    def items(self) -> list[str]:
        """The paper's figures and tables that it makes, such as `figure_4_4`."""
        return [item for cell in self.cells for item in _items(cell)]

    def keeps(self, file_name: str, item: str | None) -> bool:
        """Whether a run for this item keeps the file. A run of the whole chapter keeps them all.

        One cell may make several items, such as a table in two layouts. They are kept together.
        """
        if item is None:
            return True
        return Path(file_name).stem in _items(self.cells[self._maker(item)])

    def expected_files(self, item: str | None) -> list[str]:
        """The files that a run for this item, or of the whole chapter, is sure to keep."""
        files = []
        for name in self.items:
            kinds = ("csv", "md", "tex") if name.startswith("table") else ("pdf", "png")
            files += [f"{name}.{kind}" for kind in kinds]
        return [file for file in files if self.keeps(file, item)]

    def notebook_for(self, item: str | None) -> dict[str, Any]:
        """The whole notebook, or only the cell that makes this item and those that it needs."""
        if item is None:
            return self.notebook
        *earlier, maker = self.cells[: self._maker(item) + 1]
        preparing = [cell for cell in earlier if _PREPARING_TAGS.intersection(_tags(cell))]
        return self.notebook | {"cells": [*preparing, maker]}

    def fingerprint(self, parameters: params.Parameters) -> str:
        """A hash of all that the results depend on: cells, parameters, data, code and environment.

        File dates could not tell whether results are up to date, for a copy or git changes them.
        """
        cells = [["".join(cell["source"]), cell["metadata"]] for cell in self.cells]
        texts = [self.notebook["metadata"], cells, parameters.as_yaml(), sys.prefix]
        texts += [version(package) for package in _PACKAGES]
        files = _library_files()
        files += parameters.files() if self.runs_extra_rules else params.data_files(parameters)
        if self.studies_site:
            for network in site(parameters), site(parameters, readings=True):
                texts.append(network.as_yaml())
                files += params.data_files(network)
        texts += [digest(path.read_bytes()) for path in files]
        return digest(json.dumps(texts, sort_keys=True).encode())

    def _maker(self, item: str) -> int:
        return next(index for index, cell in enumerate(self.cells) if item in _items(cell))


def _library_files() -> list[Path]:
    """All of the package that a notebook may use, which is everything but the commands."""
    paths = sorted([*_LIBRARY.rglob("*.py"), *_LIBRARY.rglob("*.json")])
    return [path for path in paths if path.parent != _LIBRARY / "commands"]


def run_record(executed: Path) -> dict[str, Any] | None:
    """What the runner noted in an executed notebook, or None if the runner did not write it."""
    try:
        return dict(json.loads(executed.read_bytes())["metadata"]["wsnlib"])
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _tags(cell: Cell) -> list[str]:
    return cell["metadata"].get("tags", [])


def _items(cell: Cell) -> list[str]:
    return [tag.removeprefix(_MAKES) for tag in _tags(cell) if tag.startswith(_MAKES)]


def notebooks(only: str | None = None) -> list[Path]:
    """All the notebooks, the one with this number or name, or a range such as 01-06."""
    paths = params.notebooks()
    chosen = [path for path in paths if only is None or _is_meant(path, only)]
    if not chosen:
        raise unknown("notebook", only, [path.stem for path in paths])
    return chosen


def _is_meant(path: Path, only: str) -> bool:
    number = path.stem[:2]
    span = re.fullmatch(r"([0-9]{1,2})-([0-9]{1,2})", only)
    if span:
        return int(span[1]) <= int(number) <= int(span[2])
    with_letter = path.stem.partition("_")[0]  # 06 means 06 and 06b, but 06b means only itself
    return only.zfill(2) in (number, path.stem, path.name) or only.zfill(3) == with_letter


def item_named(only: str | None) -> str | None:
    """The item that `--only` asks for, if any: `4.4` and `Fig. 4.4` are `figure_4_4`."""
    if not only or not re.match(r"(?i)fig|tab|\d+\.\d+$", only):
        return None
    kind = "table" if only.lower().startswith("tab") else "figure"
    return "_".join([kind, *re.findall(r"\d+", only)])


def selected(only: str | None) -> list[Chapter]:
    """The chapters that `--only` asks for, or the one that makes the item that it asks for."""
    item = item_named(only)
    if item is None:
        return [Chapter.read(path) for path in notebooks(only)]
    chapters = [Chapter.read(path) for path in notebooks()]
    makers = {name: chapter for chapter in chapters for name in chapter.items}
    if item not in makers:
        raise unknown("figure or table", only, sorted(makers))
    return [makers[item]]


def default_folder(source: str) -> Path:
    """Where the results of this parameter file go unless `--out` says otherwise."""
    return Path("figures", params.locate(source).stem)


def checked_study(source: str) -> params.Parameters:
    """Parameters that every chapter will accept."""
    parameters = params.load(source)
    if parameters.has_own_sensor:
        raise InputError(params.NEEDS_PAPERS_SENSOR.format("most of the study"))
    check_parameters(selected(None), parameters)
    return parameters


def suited_to_sensor(chapters: list[Chapter], parameters: params.Parameters) -> list[Chapter]:
    """Those of the chapters that can run with this `sensor_model`. There must be one."""
    if not parameters.has_own_sensor:
        return chapters
    suited = [chapter for chapter in chapters if chapter.runs_extra_rules]
    if not suited:
        raise InputError(params.NEEDS_PAPERS_SENSOR.format(chapters[0].name))
    return suited


def check_parameters(chapters: list[Chapter], parameters: params.Parameters) -> None:
    """Raise at once any error about the parameters that these chapters would raise later."""
    parameters.check_study(reads_pf=not all(chapter.studies_site for chapter in chapters))
    if any(chapter.studies_site for chapter in chapters):
        _check_recordings(site(parameters))


def _check_recordings(network: params.Parameters) -> None:
    from ..field.trust import Goal, choose_reference  # only now, for it loads pandas

    recorder = recorder_of(network)
    goal = Goal(1 / network.pf, is_watch=False)
    choose_reference(recorder.scenario, recorder.quiet, network.calibration, goal)
    for path in network.reports, network.quiet_reports:
        if path:
            recorder.read(path)


def try_users_code(chapters: list[Chapter], parameters: params.Parameters) -> None:
    """Try the user's code if a chapter is about to run it, so that an error comes at once."""
    has_code = parameters.extra_rules or parameters.has_own_sensor
    if has_code and any(chapter.runs_extra_rules for chapter in chapters):
        from ..study import rule_loading

        rule_loading.load(parameters)
