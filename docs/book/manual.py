"""The pages of docs/ as the book's manual."""

import re
import shutil
from pathlib import Path

from wsnlib.study.params import shipped

# The file in [text](file) or ![text](file), and in <img src="file">, without any #section.
_LINKED_FILE = re.compile(r'(?:\]\(|src=")([^)"#\s]+)')
# These pages are for the lecturer and for contributors, and lead to the exercises' answers.
_NOT_FOR_STUDENTS = ("teaching.md", "contributing.md")
# | log-likelihood ratio (LLR) | The logarithm of ... | [2](../notebooks/02_known_power.ipynb) |
_GLOSSARY_ROW = re.compile(
    r"^\| (?P<term>[^|$`]+?) \|.*\| \[\w+\]\(\.\./notebooks/(?P<chapter>\w+)\.ipynb", re.MULTILINE
)


def _project() -> Path:
    return shipped("params").parent.resolve()


def terms_by_chapter() -> dict[str, list[str]]:
    """The glossary's terms and their abbreviations, under the chapter that teaches each."""
    glossary = _project() / "docs" / "glossary.md"
    text = glossary.read_text("utf-8") if glossary.exists() else ""
    terms: dict[str, list[str]] = {}
    for row in _GLOSSARY_ROW.finditer(text):
        names = [name.strip() for name in re.split(r"[(),]", row["term"]) if name.strip()]
        terms.setdefault(row["chapter"], []).extend(names)
    return terms


def _without_links_to(page_name: str, text: str) -> str:
    return re.sub(rf"\[([^\]]*)\]\({re.escape(page_name)}[^)]*\)", r"\1", text)


def write(source: Path, solutions: bool = True) -> list[str]:
    """Copy the pages, and return their names in the README's order.

    An installed package has no docs/, and its book has no manual.
    """
    project = _project()
    left_out = () if solutions else _NOT_FOR_STUDENTS
    pages = sorted(page for page in (project / "docs").glob("*.md") if page.name not in left_out)
    if not pages:
        return []

    (source / "docs").mkdir()
    for page in pages:
        text = page.read_text("utf-8")
        text = text.replace("](../notebooks/", "](../")  # the chapters lie at the book's top
        text = text.replace("```csv", "```text")  # Sphinx cannot colour CSV
        for page_name in left_out:
            text = _without_links_to(page_name, text)
        (source / "docs" / page.name).write_text(text, "utf-8")
        for link in _LINKED_FILE.findall(text):
            _copy_linked_file((page.parent / link).resolve(), project, source)

    # The README's last mention of each page is in its table of them.
    readme = (project / "README.md").read_text("utf-8")
    pages.sort(key=lambda page: readme.rfind(f"docs/{page.name}"))
    return [f"docs/{page.stem}" for page in pages]


def _copy_linked_file(file: Path, project: Path, source: Path) -> None:
    """Put a picture, or a file to download, at the same place in `source` as in the project."""
    is_a_page = file.suffix in (".md", ".ipynb")
    if is_a_page or not file.is_file() or not file.is_relative_to(project):
        return
    copy = source / file.relative_to(project)
    copy.parent.mkdir(parents=True, exist_ok=True)
    shutil.copy(file, copy)
