"""The front page: the explorer, the wheel, each chapter's question, and the table of contents."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from string import Template

from nbformat import NotebookNode

from . import explorer
from .manual import Manual

_TEMPLATE = Path(__file__).parent / "templates" / "index.md"
_PART_OF_THE_REST = "More chapters"  # for a notebook whose metadata names no part


def write(
    notebooks: Mapping[str, NotebookNode],
    other_parts: Mapping[str, list[str]],
    wheel: Path,
    manual: Manual,
) -> None:
    """Write index.md. The pages of the `other_parts` follow the chapters in the sidebar."""
    paragraphs = []
    for part_title, names in _chapters_by_part(notebooks).items():
        paragraphs.append(f"## {part_title}")
        for name in names:
            paragraphs.append(manual.relinked(_announcement(name, notebooks[name]), "notebooks"))
        paragraphs.append(_sidebar_section(part_title, names))
    paragraphs += [_sidebar_section(title, pages) for title, pages in other_parts.items()]

    text = Template(_TEMPLATE.read_text("utf-8")).substitute(
        explorer=explorer.as_markdown(), wheel=wheel.name, contents="\n\n".join(paragraphs)
    )
    (manual.source / "index.md").write_text(text, "utf-8")


def _chapters_by_part(notebooks: Mapping[str, NotebookNode]) -> dict[str, list[str]]:
    """The notebooks' names under their parts, which come in the order of their first chapters."""
    chapters: dict[str, list[str]] = {}
    for name, notebook in notebooks.items():
        part_title = notebook.metadata.get("chapter", {}).get("part", _PART_OF_THE_REST)
        chapters.setdefault(part_title, []).append(name)
    return chapters


def _announcement(name: str, notebook: NotebookNode) -> str:
    """A link to the chapter, above the question that follows its title in its first cell."""
    heading, *paragraphs = notebook.cells[0].source.split("\n\n")
    link = f"**[{heading.lstrip('# ')}]({name}.ipynb)**"
    if not paragraphs:
        return link
    return f"{link}\\\n{paragraphs[0]}"


def _sidebar_section(caption: str, pages: Iterable[str]) -> str:
    return "\n".join(["```{toctree}", ":hidden:", f":caption: {caption}", "", *pages, "```"])
