"""A notebook cell as HTML, with its formulas and pictures, for a page that needs no network.

The cell is a student's, so nothing in it may become a script, a link or a request. Raw HTML is
shown as text, formulas become MathML, which browsers draw by themselves, and the only pictures
are those stored in the notebook.
"""

import re
from html import escape
from typing import Any
from urllib.parse import unquote

import mistune
from math_core import LatexError, LatexToMathML

from .student_notebook import Cell, Picture

_LONGEST_TEXT = 20_000  # characters
_CUT_SHORT = "[This is cut short. Open the notebook for the rest.]"

# As in Jupyter, formulas are found before the Markdown is read, so that their stars, underscores
# and line breaks are left alone. Code comes first in the pattern, since a $ there is no formula.
_CODE_OR_FORMULA = re.compile(
    r"(?P<code>```.*?```|`[^`\n]+`|\\\$)"
    r"|\$\$(?P<displayed>.+?)\$\$"
    r"|\\\\?\[(?P<bracketed>.+?)\\\\?\]"
    r"|(?P<environment>\\begin\{(?P<name>[a-z]+\*?)\}.*?\\end\{(?P=name)\})"
    r"|\$(?P<inline>(?:[^$\n]|\n(?!\n))+?)\$"
    r"|\\\\?\((?P<parenthesised>.+?)\\\\?\)",
    re.DOTALL,
)
# While the Markdown is read, a formula's place is held by its number between two of these.
_MARKER = "\ue000"


def _picture(picture: Picture) -> str:
    return f'<img alt="A picture from the notebook" src="{escape(picture.data_url)}">'


class _Renderer(mistune.HTMLRenderer):
    """Writes none of the student's text into an attribute."""

    def __init__(self, pictures: tuple[Picture, ...]) -> None:
        super().__init__(escape=True)
        self.not_yet_shown = list(pictures)

    def link(self, text: str, url: str, title: str | None = None) -> str:
        is_web_address = url.startswith(("http:", "https:")) and url != text
        return f"{text} ({escape(url)})" if is_web_address else text

    def image(self, text: str, url: str, title: str | None = None) -> str:
        for picture in self.not_yet_shown:
            if unquote(url) == f"attachment:{picture.name}":
                self.not_yet_shown.remove(picture)
                return _picture(picture)
        return (
            f"[The picture {escape(unquote(url))} cannot be shown here. See the student's files.]"
        )

    def block_code(self, code: str, info: str | None = None) -> str:
        return f"<pre>{escape(code)}</pre>"


def _formula(match: re.Match[str]) -> str:
    """The formula as MathML, or as it was typed if it is not valid LaTeX."""
    displayed = match["displayed"] or match["bracketed"] or match["environment"]
    latex = displayed or match["inline"] or match["parenthesised"]
    if r"\\" in latex and r"\begin" not in latex:  # the converter would join the lines
        latex = rf"\begin{{gathered}}{latex}\end{{gathered}}"
    converter = LatexToMathML(allow_unreliable_rendering=True)
    try:
        return converter.convert_with_local_state(latex, displaystyle=bool(displayed))
    except LatexError:
        return f"<code>{escape(match[0])}</code>"


def _markdown(text: str, pictures: tuple[Picture, ...]) -> str:
    formulas: list[str] = []

    def set_aside(match: re.Match[str]) -> str:
        if match["code"]:
            return match[0]
        formulas.append(_formula(match))
        return f"{_MARKER}{len(formulas) - 1}{_MARKER}"

    renderer = _Renderer(pictures)
    read: Any = mistune.create_markdown(renderer=renderer, hard_wrap=True, plugins=["table"])
    html = read(_CODE_OR_FORMULA.sub(set_aside, text.replace(_MARKER, "")))
    for number, formula in enumerate(formulas):
        html = html.replace(f"{_MARKER}{number}{_MARKER}", formula)
    return html + "".join(map(_picture, renderer.not_yet_shown))


def _shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_TEXT else f"{text[:_LONGEST_TEXT]}\n\n{_CUT_SHORT}"


def as_typed(cell: Cell) -> str:
    """A cell's text, character for character."""
    return f"<pre>{escape(_shortened(cell.source))}</pre>"


def as_html(cell: Cell) -> str:
    """A Markdown cell as Jupyter shows it, and any other as its text, above what it printed."""
    if cell.kind == "markdown":
        return _markdown(_shortened(cell.source), cell.pictures)
    blocks = [as_typed(cell)]
    if cell.printed:
        blocks.append(f'<pre class="output">{escape(_shortened(cell.printed.rstrip()))}</pre>')
    blocks.extend(map(_picture, cell.pictures))
    return "\n".join(blocks)
