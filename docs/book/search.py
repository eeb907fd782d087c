"""What the book's search must find, and a Sphinx extension that lets it find numbers like 4.4.

Sphinx ranks a main entry of the index above any match in the text. So the glossary's terms, the
topics of the manual's pages, and the numbers of figures, tables and exercises become such entries.
"""

import re
from collections.abc import Iterable
from pathlib import Path

from sphinx.application import Sphinx
from sphinx.search.en import SearchEnglish

_GLOSSARY = Path(__file__).parents[1] / "glossary.md"
_DOTTED_NUMBER = r"\d+[a-z]?\.\d+"  # 4.4, or 6b.1
# The opening of a caption or a question: "Fig. 4.4. ROCs", "*Table 2, regenerated", "**3.4 Derive"
_FIGURE = re.compile(rf"Fig\. ({_DOTTED_NUMBER})\. ")
_TABLE = re.compile(r"^\*Table (\d+)[.,] ", re.MULTILINE)
_EXERCISE = re.compile(rf"\*\*({_DOTTED_NUMBER}) ")


def index_entries(terms: Iterable[str]) -> str:
    """Markdown that leads a search for any of the terms to the text that follows it."""
    return "".join(f"~~~{{index}} ! {term.strip()}\n~~~\n\n" for term in terms if term.strip())


def terms_taught_in(chapter: str) -> list[str]:
    """The terms, and their abbreviations, whose row in the glossary links to this chapter."""
    row = rf"^\| ([^|$`]+?) \|.*\| \[\w+\]\(\.\./notebooks/{chapter}\.ipynb"
    first_cells = re.findall(row, _GLOSSARY.read_text("utf-8"), re.MULTILINE)
    return re.split(r"[(),]", ",".join(first_cells))


def numbered_names(text: str) -> list[str]:
    """What a reader may call the figure, table or exercise whose caption or question this is."""
    if figure := _FIGURE.match(text):
        return [figure[1], f"Figure {figure[1]}", f"Fig. {figure[1]}", f"Fig {figure[1]}"]
    if exercise := _EXERCISE.match(text):
        return [exercise[1], f"Exercise {exercise[1]}"]
    return [f"Table {number}" for number in _TABLE.findall(text)]


class _EnglishWithNumbers(SearchEnglish):
    """Takes a number such as 3.33 for one word, in the pages and in the reader's query."""

    js_splitter_code = (
        rf"var splitQuery = (query) => query.match(/{_DOTTED_NUMBER}|[\p{{L}}\p{{N}}_]+/gu) ?? [];"
    )

    def split(self, input: str) -> list[str]:
        return re.findall(rf"{_DOTTED_NUMBER}|\w+", input)


def setup(app: Sphinx) -> None:
    """Sphinx calls this when it loads the extension."""
    app.add_search_language(_EnglishWithNumbers)
