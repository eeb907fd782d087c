"""The study's notebooks: which there are, what each needs, and which of them `--only` means."""

import json
import re
import sys
from dataclasses import dataclass, replace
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


@dataclass(frozen=True, eq=False)
class Chapter:
    """A notebook that is to be run, and what its metadata says under the key `chapter`."""

    path: Path
    notebook: dict[str, Any]
    item: str | None = None  # the one item that is wanted of it, or None for the whole notebook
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
        """All the cells, or only the one that makes the `item` and those that it needs."""
        cells = self.notebook["cells"]
        if self.item is None:
            return cells
        maker = next(index for index, cell in enumerate(cells) if _MAKES + self.item in tags(cell))
        preparing = [cell for cell in cells[:maker] if _PREPARING_TAGS.intersection(tags(cell))]
        return [*preparing, cells[maker]]

    @property
    def items(self) -> list[str]:
        """What those cells make. One cell may make several, such as a table in two layouts."""
        every_tag = [tag for cell in self.cells for tag in tags(cell)]
        return [tag.removeprefix(_MAKES) for tag in every_tag if tag.startswith(_MAKES)]

    @property
    def expected_files(self) -> list[str]:
        """The files that a run is sure to write."""
        files = []
        for item in self.items:
            kinds = ("csv", "md", "tex") if item.startswith("table") else ("pdf", "png")
            files += [f"{item}.{kind}" for kind in kinds]
        return files

    def wants(self, file_name: str) -> bool:
        """Whether this file of the notebook's is among those that were asked for."""
        return self.item is None or Path(file_name).stem in self.items

    def fingerprint(self, parameters: params.Parameters) -> str:
        """A hash of all that the results depend on: cells, parameters, data, code and environment.

        File dates could not tell whether results are up to date, for a copy or git changes them.
        """
        cells = [["".join(cell["source"]), cell["metadata"]] for cell in self.notebook["cells"]]
        texts = [self.notebook["metadata"], cells, parameters.as_yaml(), sys.prefix]
        texts += [version(package) for package in _PACKAGES]
        library = sorted([*_LIBRARY.rglob("*.py"), *_LIBRARY.rglob("*.json")])
        files = [path for path in library if path.parent.name != "commands"]
        files += parameters.files() if self.runs_extra_rules else params.data_files(parameters)
        if self.studies_site:
            for network in site(parameters), site(parameters, readings=True):
                texts.append(network.as_yaml())
                files += params.data_files(network)
        texts += [digest(path.read_bytes()) for path in files]
        return digest(json.dumps(texts, sort_keys=True).encode())


def tags(cell: Cell) -> list[str]:
    return cell["metadata"].get("tags", [])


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


def selected(only: str | None) -> list[Chapter]:
    """What `--only` asks for: chapters, or one item. `4.4` and `Fig. 4.4` are `figure_4_4`."""
    if not only or not re.match(r"(?i)fig|tab|\d+\.\d+$", only):
        return [Chapter.read(path) for path in notebooks(only)]
    kind = "table" if only.lower().startswith("tab") else "figure"
    item = "_".join([kind, *re.findall(r"\d+", only)])
    makers = {name: chapter for chapter in selected(None) for name in chapter.items}
    if item not in makers:
        raise unknown("figure or table", only, sorted(makers))
    return [replace(makers[item], item=item)]


def default_folder(source: str) -> Path:
    """Where the results of this parameter file go unless `--out` says otherwise."""
    return Path("figures", params.locate(source).stem)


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
        network = site(parameters)
        recorder = recorder_of(network)
        recorder.reference().check_rate(network.pf)
        for path in filter(None, [network.reports, network.quiet_reports]):
            recorder.read(path)
