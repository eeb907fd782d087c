"""The index of an output folder: each result with its caption, and the notebook that wrote it."""

import re
from collections import defaultdict
from pathlib import Path
from urllib.parse import quote

from .manifest import INDEX_OPENING, Entry

_LEAD = f"{INDEX_OPENING} [parameters.yaml](parameters.yaml) has the values of the latest run."
_TABLE_HEAD = "| files | caption | notebook |\n| --- | --- | --- |"
_OF_THE_PAPER = re.compile(r"(figure|table)_\d+(_\d+|_paper_layout)?")


def as_markdown(entries: dict[str, Entry]) -> str:
    """A row for each result, whose files share a stem. The paper's results come first."""
    files_by_stem = defaultdict(list)
    for name in sorted(entries):
        if entries[name].notebook:
            files_by_stem[Path(name).stem].append(name)

    def place(stem: str) -> tuple[str, str]:
        notebook = entries[files_by_stem[stem][0]].notebook
        return "" if _OF_THE_PAPER.fullmatch(stem) else notebook, stem

    rows = [_row(stem, files_by_stem[stem], entries) for stem in sorted(files_by_stem, key=place)]
    return "\n".join([_LEAD, "", _TABLE_HEAD, *rows, ""])


def _row(stem: str, files: list[str], entries: dict[str, Entry]) -> str:
    """Where a figure and the table of its numbers share a stem, the caption is the figure's."""
    links = ", ".join(f"[{Path(name).suffix[1:]}]({quote(name)})" for name in files)
    figure_first = sorted(files, key=lambda name: not name.endswith(".png"))
    captions = [entries[name].caption for name in figure_first if entries[name].caption]
    caption = " ".join(captions[0].split()).replace("|", "&#124;") if captions else ""
    return f"| `{stem}`: {links} | {caption} | {entries[files[0]].notebook} |"
