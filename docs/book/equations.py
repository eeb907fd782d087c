r"""A Sphinx extension that lets a displayed equation break across lines on a narrow screen.

MathJax draws an equation as one picture. So we cut it into pieces, which the browser sets one
after another like words, starting a new line only when it must. The equation

    a = b + c, \qquad d = (e + f)

holds two statements. The first has the pieces `a`, `= b` and `+ c,`; the second has `d` and
`= (e + f)`. The browser breaks between statements if that is enough. A single piece that is wider
than the screen is shrunk by book.css.
"""

import re
from typing import Any

from docutils import nodes

# One step of TeX: a command such as \sum, an escaped character such as \{, or any other character.
_TOKEN = re.compile(r"\\[a-zA-Z]+|\\.|.", re.DOTALL)

_BETWEEN_STATEMENTS = {r"\qquad", r"\quad"}
_STARTS_A_PIECE = {"=", "+", r"\approx"}
_TAKES_THE_NEXT_TOKEN = {"^", "_", r"\not"}  # as in x^+

# TeX cannot be cut inside a group, and should not be cut inside brackets.
_OPENS_GROUP = {"{", r"\left", r"\begin"}
_CLOSES_GROUP = {"}", r"\right", r"\end"}
_OPENS_BRACKET = {"(", "[", r"\{"}
_CLOSES_BRACKET = {")", "]", r"\}"}


def _cut_before(tex: str, marks: set[str]) -> list[str]:
    """Cut `tex` before each of the `marks` that stands outside all groups and brackets."""
    pieces = [""]
    open_groups = 0
    open_brackets = 0
    previous = ""
    for token in _TOKEN.findall(tex):
        outside = open_groups == 0 and open_brackets == 0
        if token in marks and outside and previous not in _TAKES_THE_NEXT_TOKEN:
            pieces.append("")
        elif token in _OPENS_GROUP:
            open_groups += 1
        elif token in _CLOSES_GROUP:
            open_groups -= 1
        elif token in _OPENS_BRACKET:
            open_brackets += 1
        elif token in _CLOSES_BRACKET:
            open_brackets -= 1
        pieces[-1] += "~" if token == r"\ " else token  # the same space, but safe to strip
        previous = token
    return [piece.strip() for piece in pieces if piece.strip()]


def statements(tex: str) -> list[list[str]]:
    """The statements of a displayed equation, each as a list of its pieces."""
    cut = []
    for statement in _cut_before(tex, _BETWEEN_STATEMENTS):
        without_gap = re.sub(r"^\\q?quad\b", "", statement)
        cut.append(_cut_before(without_gap, _STARTS_A_PIECE))
    return [pieces for pieces in cut if pieces]


def _breakable(tex: str) -> nodes.Element:
    """The equation as a paragraph of statements, which hold a picture for each piece."""
    equation = nodes.paragraph(classes=["equation"])
    for first, *others in statements(tex):
        statement = nodes.inline(classes=["statement"])
        statement += nodes.math(text=r"\displaystyle " + first)
        for piece in others:
            # The empty group keeps the space that TeX puts before a sign.
            statement += nodes.math(text=r"\displaystyle {}" + piece)
        equation += statement
    return equation


def _make_equations_breakable(_app: Any, page: nodes.document) -> None:
    for block in list(page.findall(nodes.math_block)):
        is_numbered = block.get("label") or r"\tag" in block.astext()
        if not is_numbered:  # only a whole equation can carry its number
            block.replace_self(_breakable(block.astext()))


def setup(app: Any) -> dict[str, bool]:
    """Sphinx calls this when it loads the extension."""
    app.connect("doctree-read", _make_equations_breakable)
    return {"parallel_read_safe": True}
