"""The pages of docs/ and the changelog as the book's manual, and the links between all pages.

The book has the layout of the project, except that the chapters lie at its top.
"""

import posixpath
import re
import shutil
from dataclasses import dataclass
from pathlib import Path

from . import search

PROJECT = Path(__file__).resolve().parents[2]

# These are for the lecturer and for contributors, and hold the exercises' answers or lead to them.
_NOT_FOR_STUDENTS = (
    "docs/teaching.md",
    "docs/contributing.md",
    "teaching/",
    "tests/",
    "wsnlib/course/",
)
_PAGE = re.compile(r"notebooks/[^/]+\.ipynb|docs/[^/]+\.md|CHANGELOG\.md")
# [text](file#section), where the file is not an address on the web
_LINK = re.compile(r"\[(?P<text>[^\]]*)\]\((?P<file>[^)#:\s]+)(?P<section>#[^)]*)?\)")
# | [Extending](docs/extending.md) | your own rule, attenuation law or model |
_README_ROW = re.compile(r"^\| \[[^]]+\]\((?P<page>[^)]+)\) \| (?P<topics>.+) \|$", re.MULTILINE)


@dataclass
class Manual:
    """The manual of the book whose pages lie in `source`, with or without the `solutions`."""

    source: Path
    solutions: bool

    def write(self) -> list[str]:
        """Copy the pages, and return their names in the order of the README's table of them."""
        files = [*sorted(PROJECT.glob("docs/*.md")), *PROJECT.glob("CHANGELOG.md")]
        every_page = [file.relative_to(PROJECT).as_posix() for file in files]
        readme = (PROJECT / "README.md").read_text("utf-8")
        rows = _README_ROW.findall(readme)
        listed = {page: topics for page, topics in rows if page in every_page}
        in_order = [*listed, *(page for page in every_page if page not in listed)]
        pages = [page for page in in_order if not self._is_withheld(page)]

        (self.source / "docs").mkdir()
        for page in pages:
            text = self.relinked((PROJECT / page).read_text("utf-8"), posixpath.dirname(page))
            text = text.replace("```csv", "```text")  # Sphinx cannot colour CSV
            entries = search.index_entries(listed.get(page, "").split(","))
            (self.source / page).write_text(entries + text, "utf-8")
        return [page.removesuffix(".md") for page in pages]

    def relinked(self, markdown: str, folder: str) -> str:
        """Text from this folder of the project, with links that work in the book.

        A linked picture or other file is copied into the book. A link to something that the book
        leaves out becomes plain text, and a broken one stays for Sphinx to report.
        """

        def for_the_book(link: re.Match[str]) -> str:
            name = posixpath.normpath(posixpath.join(folder, link["file"]))
            file = PROJECT / name
            if name.startswith(("../", "/")) or not file.exists():
                return link[0]
            is_page = _PAGE.fullmatch(name)
            is_other_text = not is_page and file.suffix in (".md", ".ipynb")
            if self._is_withheld(name) or file.is_dir() or is_other_text:
                return link["text"]
            if not is_page:
                (self.source / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy(file, self.source / name)
            place = name.removeprefix("notebooks/") if is_page else name
            to_the_top = "../" if folder == "docs" else ""
            return f"[{link['text']}]({to_the_top}{place}{link['section'] or ''})"

        return _LINK.sub(for_the_book, markdown)

    def _is_withheld(self, name: str) -> bool:
        return not self.solutions and name.startswith(_NOT_FOR_STUDENTS)
