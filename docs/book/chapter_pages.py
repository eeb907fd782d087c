"""A notebook as a page of the book: solutions folded, pictures described, a link to download it."""

import base64
import copy
import json
import re
from pathlib import Path

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell

from teaching.editions import EMPTY_ANSWER, interleaved, student_edition, tags, with_starters

from . import explorer, search
from .manual import Manual

# The tags of cells whose code the reader may skip
_FOLDED_CODE = {"bookkeeping", "parameters", "setup"}


def write(name: str, notebook: NotebookNode, manual: Manual) -> None:
    """Write the notebook twice: for the reader to download, and as a page."""
    source = manual.source
    download = source / "downloads" / f"{name}.ipynb"
    if manual.solutions:
        nbformat.write(notebook, download)
        page = interleaved(copy.deepcopy(notebook))
    else:
        download.write_text(student_edition(copy.deepcopy(notebook)), "utf-8")
        page = with_starters(copy.deepcopy(notebook))
        page.cells = [cell for cell in page.cells if cell.source not in ("", EMPTY_ANSWER)]

    page.metadata["language_info"] = {"name": "python", "pygments_lexer": "ipython3"}
    page.cells = [_for_the_page(cell, manual) for cell in page.cells]
    for number, cell in enumerate(page.cells):
        _index_tables(cell)
        _describe_pictures(cell, source, f"pictures/{name}/{number}")
    opening = page.cells[0]  # the title and the question
    opening.source = search.index_entries(search.terms_taught_in(name)) + opening.source
    page.cells.insert(1, _download_link(name))
    nbformat.write(nbformat.from_dict(page), source / f"{name}.ipynb")


def _download_link(name: str) -> NotebookNode:
    link = f"[Download this chapter as a notebook](path:downloads/{name}.ipynb)"
    installed = "[wsnlib is installed](index.md#running-the-chapters)"
    return new_markdown_cell(f"{link}. It runs wherever {installed}.")


def _for_the_page(cell: NotebookNode, manual: Manual) -> NotebookNode:
    """The cell as the book shows it."""
    cell.metadata.pop("jupyter", None)  # JupyterLab's own folding
    if cell.cell_type == "markdown":
        return _text_for_the_page(cell, manual)
    if _shows_the_explorer(cell):
        return new_markdown_cell(explorer.as_markdown())

    # MyST-NB folds a cell's code for the tag hide-input, and its output too for hide-cell.
    if "solution" in tags(cell):
        cell.metadata.tags.append("hide-cell")
        cell.metadata["mystnb"] = {"code_prompt_show": "Solution", "code_prompt_hide": "Solution"}
    elif "exercise" in tags(cell):
        cell.outputs = []  # what the check said of the solution
    elif _FOLDED_CODE & set(tags(cell)):
        cell.metadata.tags.append("hide-input")
    return cell


def _text_for_the_page(cell: NotebookNode, manual: Manual) -> NotebookNode:
    cell.source = _indexed(manual.relinked(cell.source, "notebooks"), caption=cell.source)
    if "solution" in tags(cell):  # MyST-NB folds code cells only
        opening = '<details class="solution"><summary>Solution</summary>'
        cell.source = f"{opening}\n\n{cell.source}\n\n</details>"
    return cell


def _indexed(markdown: str, caption: str) -> str:
    """The Markdown, where a search will find it by the number in its caption, if there is one."""
    return search.index_entries(search.numbered_names(caption)) + markdown


def _index_tables(cell: NotebookNode) -> None:
    for output in cell.get("outputs", []):
        if markdown := output.get("data", {}).get("text/markdown"):
            output.data["text/markdown"] = _indexed(markdown, caption=markdown)


def _pictures(cell: NotebookNode) -> list[NotebookNode]:
    """The cell's outputs that are pictures."""
    return [output for output in cell.get("outputs", []) if "image/png" in output.get("data", {})]


def _name_of(picture: NotebookNode) -> str:
    """`Study.figure` and the explorer begin a picture's plain text with its name."""
    first_word = re.match(r"\w+", picture.data.get("text/plain", ""))
    return first_word[0] if first_word else "figure"


def _shows_the_explorer(cell: NotebookNode) -> bool:
    return any(_name_of(picture) == "explorer" for picture in _pictures(cell))


def _describe_pictures(cell: NotebookNode, source: Path, folder: str) -> None:
    """Turn the cell's pictures into files in `folder`, shown with their alternative text.

    Sphinx makes a picture of a given width a link to its file, so a tap on it enlarges it.
    """
    for number, picture in enumerate(_pictures(cell)):
        name = _name_of(picture)
        file = f"{folder}-{number}/{name}.png"
        (source / file).parent.mkdir(parents=True)
        (source / file).write_bytes(base64.b64decode(picture.data["image/png"]))

        caption = picture.metadata.get("alt", name)
        description = cell.metadata.get("alt", {}).get(name, caption)
        lines = [f"~~~{{image}} {file}", f":alt: {_as_option(description)}"]
        width = picture.metadata.get("image/png", {}).get("width")
        if width:
            lines.append(f":width: {width}px")
        picture.data = {"text/markdown": _indexed("\n".join([*lines, "~~~"]), caption)}
        picture.metadata = {}


def _as_option(text: str) -> str:
    """Text as the value of a directive's option: one quoted line, without the signs of maths."""
    return json.dumps(" ".join(text.replace("$", "").split()), ensure_ascii=False)
