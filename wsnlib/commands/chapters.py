"""The study's notebooks: which there are, what each needs, and which of them `--only` means."""

import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..base.checks import unknown
from ..field.recorder import Recorder
from ..field.trust import Goal, choose_reference
from ..study import params
from ..study.site import site

# The paper's figures and tables, here called items, can be made one at a time. The cell tagged
# `makes-table_2` makes that one, and needs only the earlier cells with one of these tags.
_MAKES = "makes-"
_PREPARING_TAGS = {"parameters", "setup", "definitions"}

Cell = dict[str, Any]  # as a notebook's JSON has it


@dataclass(frozen=True)
class Chapter:
    """A notebook, and what its metadata says under the key `chapter`."""

    path: Path
    cells: list[Cell]
    metadata: dict[str, Any]

    @classmethod
    def read(cls, path: Path) -> "Chapter":
        notebook = json.loads(path.read_bytes())
        return cls(path, notebook["cells"], notebook["metadata"].get("chapter", {}))

    @property
    def name(self) -> str:
        return self.path.stem

    @property
    def seconds(self) -> float:
        """Its processor time at the paper's size, roughly. Long chapters are started first."""
        return self.metadata.get("seconds", 0)

    @property
    def runs_alone(self) -> bool:
        """Whether it measures time, so that no other notebook may run beside it."""
        return self.metadata.get("runs_alone", False)

    @property
    def studies_site(self) -> bool:
        """Whether it studies the user's own network, which it can do at any `pf`."""
        return self.metadata.get("studies_site", False)

    @property
    def runs_extra_rules(self) -> bool:
        """Whether it imports and runs the rules that the key `extra_rules` names."""
        return self.metadata.get("runs_extra_rules", False)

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
        together = next(_items(cell) for cell in self.cells if item in _items(cell))
        return Path(file_name).stem in together

    def expected_files(self) -> list[str]:
        """The files that it is sure to write: those of its items."""
        files = []
        for item in self.items:
            kinds = ("csv", "md", "tex") if item.startswith("table") else ("pdf", "png")
            files += [f"{item}.{kind}" for kind in kinds]
        return files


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


def cells_for(cells: list[Cell], item: str) -> list[Cell]:
    """The cell that makes one figure or table, and those before it that it needs."""
    maker = next(index for index, cell in enumerate(cells) if item in _items(cell))
    preparing = [cell for cell in cells[:maker] if _PREPARING_TAGS.intersection(_tags(cell))]
    return [*preparing, cells[maker]]


def default_folder(source: str) -> Path:
    """Where the results of this parameter file go unless `--out` says otherwise."""
    return Path("figures", params.locate(source).stem)


def checked_study(source: str, reads_pf: bool = True) -> params.Parameters:
    """Parameters that every notebook will accept, with the files that they name.

    `reads_pf` is as for `Parameters.check_study`.
    """
    parameters = params.load(source)
    parameters.check_study(reads_pf)
    network = site(parameters)
    recorder = Recorder(network.scenario, network.baseline, network.quiet_reports)
    goal = Goal(1 / network.pf, is_watch=False)
    choose_reference(recorder.scenario, recorder.quiet, network.calibration, goal)
    for path in network.reports, network.quiet_reports:
        if path:
            recorder.read(path)
    return parameters


def try_extra_rules(chapters: list[Chapter], parameters: params.Parameters) -> None:
    """Try the user's rules if a chapter is about to run them, so that an error comes at once."""
    if parameters.extra_rules and any(chapter.runs_extra_rules for chapter in chapters):
        from ..study import rule_loading

        rule_loading.load(parameters)
