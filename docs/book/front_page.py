"""The front page: the explorer, each chapter's question, and the table of contents."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from string import Template

from nbformat import NotebookNode

from . import explorer

_TEMPLATE = Path(__file__).parent / "templates" / "index.md"
_PART_OF_THE_REST = "More chapters"  # for a notebook whose metadata names no part


def write(
    notebooks: Mapping[str, NotebookNode],
    manual_pages: list[str],
    reference_pages: list[str],
    source: Path,
) -> None:
    """Write index.md."""
    paragraphs = []
    for part_title, names in _chapters_by_part(notebooks).items():
        paragraphs.append(f"## {part_title}")
        paragraphs += [_announcement(name, notebooks[name]) for name in names]
        paragraphs.append(_sidebar_section(part_title, names))
    if manual_pages:
        paragraphs.append(_sidebar_section("Manual", manual_pages))
    paragraphs.append(_sidebar_section("Reference", reference_pages))

    template = Template(_TEMPLATE.read_text("utf-8"))
    text = template.substitute(explorer=explorer.as_markdown(), contents="\n\n".join(paragraphs))
    (source / "index.md").write_text(text, "utf-8")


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
    question = paragraphs[0].replace("](../docs/", "](docs/")
    return f"{link}\\\n{question}"


def _sidebar_section(caption: str, pages: Iterable[str]) -> str:
    return "\n".join(["```{toctree}", ":hidden:", f":caption: {caption}", "", *pages, "```"])
