"""Reads the cells of a notebook as a student left it."""

import json
import re
from typing import Any, NamedTuple

PICTURE_TYPES = ("image/png", "image/jpeg", "image/gif", "image/webp")  # none can hold a script
# Colab does not attach a pasted picture to the cell, but writes its bytes into the text.
_DATA_URL = re.compile(r"data:image/(png|jpeg|gif|webp);base64,[A-Za-z0-9+/=]+")


class Picture(NamedTuple):
    """A picture that was pasted into a cell, or that the cell drew."""

    name: str  # by which Markdown refers to it; empty for an output
    data_url: str


class Cell(NamedTuple):
    """What marking needs to know of a cell."""

    kind: str  # "code", "markdown" or "raw"
    source: str
    grade_id: str = ""  # nbgrader's, such as answer_3_4
    printed: str = ""  # the text among its saved outputs
    pictures: tuple[Picture, ...] = ()


def _text(lines: str | list[str]) -> str:
    """A notebook stores text whole or as lines. Half a surrogate pair could not be written out."""
    return "".join(lines).encode("utf-8", "replace").decode()


def _pictures_in(bundle: dict[str, Any], name: str = "") -> list[Picture]:
    """An attachment or an output may offer its picture in several formats. One is enough."""
    for kind in PICTURE_TYPES:
        encoded = re.sub(r"\s", "", _text(bundle.get(kind, "")))
        data_url = f"data:{kind};base64,{encoded}"
        if _DATA_URL.fullmatch(data_url):
            return [Picture(name, data_url)]
    return []


def _cell(stored: dict[str, Any]) -> Cell:
    source = _text(stored["source"])
    pictures = []
    for name, bundle in (stored.get("attachments") or {}).items():
        pictures += _pictures_in(bundle, name)
    if stored["cell_type"] == "markdown":
        for number, pasted in enumerate(_DATA_URL.finditer(source)):
            pictures.append(Picture(f"pasted-{number}", pasted[0]))
            source = source.replace(pasted[0], f"attachment:pasted-{number}", 1)

    printed = ""
    for output in stored.get("outputs") or []:
        shown = output.get("data", {})
        drawn = _pictures_in(shown)
        pictures += drawn
        if not drawn:  # a picture's text says no more than "<Figure size 640x480>"
            text = output.get("text") or shown.get("text/markdown") or shown.get("text/plain", "")
            printed += _text(text)

    metadata = stored.get("metadata") or {}
    return Cell(
        kind=stored["cell_type"],
        source=source,
        grade_id=str((metadata.get("nbgrader") or {}).get("grade_id", "")),
        printed=printed,
        pictures=tuple(pictures),
    )


def cells_of(notebook: Any) -> list[Cell]:
    """The cells of a notebook, which need not be valid by the letter of the format."""
    return [_cell(stored) for stored in notebook["cells"]]


def parsed(content: bytes) -> list[Cell] | None:
    """The cells in a notebook file, or None if it is not one."""
    try:
        return cells_of(json.loads(content))
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError):
        return None


def calls_check(cell: Cell, function: str) -> bool:
    """Whether this cell has the function checked."""
    call = rf"^[^#\n]*\bcheck\(\s*{function}\s*\)"
    return cell.kind == "code" and bool(re.search(call, cell.source, re.MULTILINE))
