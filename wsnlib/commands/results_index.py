"""The index of a folder of results: each file with its caption, and the notebook that wrote it.

Each run reads the index back before it rewrites it. A notebook can therefore update its own rows
and leave the others, and a folder's results are still known when its executed notebooks are gone,
as they are in a fresh clone.
"""

import re
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote, unquote

from ..base.disk import write_whole

_FILE_NAMES = ("README.md", "README-results.md")  # the second, if the first is the user's own
_OPENING = "# Index of results\n\nWritten by `wsnlib run`."
_LEAD = f"{_OPENING} [parameters.yaml](parameters.yaml) has the values of the latest run."
_TABLE_HEAD = "| files | caption | notebook |\n| --- | --- | --- |"

# | `table_2`: [csv](table_2.csv), [md](table_2.md) | Table 2. Detection ... | 06_results |
_ROW = re.compile(r"^\| `.+?`: (?P<links>.*?) \| (?P<caption>.*) \| (?P<notebook>.*) \|$", re.M)
_OF_THE_PAPER = re.compile(r"(figure|table)_\d+(_\d+|_paper_layout)?")
_LINK_TARGET = re.compile(r"\]\((.*?)\)")


class Entry(NamedTuple):
    """What the index says of one file."""

    caption: str
    notebook: str


def read(folder: Path) -> dict[str, Entry]:
    """The entries by file name. There are none if the folder has no index."""
    path = _location(folder)
    if path is None or not path.exists():
        return {}
    entries = {}
    for row in _ROW.finditer(path.read_text("utf-8", "replace")):
        for target in _LINK_TARGET.findall(row["links"]):
            entries[Path(unquote(target)).name] = Entry(row["caption"], row["notebook"])
    return entries


def write(folder: Path, entries: dict[str, Entry]) -> None:
    """Write a row for each result, whose files share a stem. The paper's results come first."""
    path = _location(folder)
    if path is None:
        return
    files_by_stem = defaultdict(list)
    for name in sorted(entries):
        files_by_stem[Path(name).stem].append(name)

    stems = sorted(files_by_stem)
    of_the_paper = [stem for stem in stems if _OF_THE_PAPER.fullmatch(stem)]
    further = [stem for stem in stems if stem not in of_the_paper]
    further.sort(key=lambda stem: entries[files_by_stem[stem][0]].notebook)

    blocks = [_LEAD]
    sections = {"The paper's figures and tables": of_the_paper, "Further results": further}
    for title, section in sections.items():
        if section:
            rows = [_row(stem, files_by_stem[stem], entries) for stem in section]
            blocks += [f"## {title}", "\n".join([_TABLE_HEAD, *rows])]
    write_whole(path, "\n\n".join(blocks) + "\n")


def _location(folder: Path) -> Path | None:
    """Where the index is, or else the first name for it that no file of the user's has."""
    paths = [folder / name for name in _FILE_NAMES]
    for path in paths:
        if path.is_file() and path.read_text("utf-8", "replace").startswith(_OPENING):
            return path
    return next((path for path in paths if not path.exists()), None)


def _row(stem: str, files: list[str], entries: dict[str, Entry]) -> str:
    """Where a figure and the table of its numbers share a stem, the caption is the figure's."""
    links = ", ".join(f"[{Path(name).suffix[1:]}]({quote(name)})" for name in files)
    figure_first = sorted(files, key=lambda name: not name.endswith(".png"))
    captions = [entries[name].caption for name in figure_first if entries[name].caption]
    caption = " ".join(captions[0].split()).replace("|", "&#124;") if captions else ""
    return f"| `{stem}`: {links} | {caption} | {entries[files[0]].notebook} |"
