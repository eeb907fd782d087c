"""The one style of all plots: each rule has its colour, dashes and marker in every figure.

A *look* is those three with a label, and a *pen* is a look as keywords for matplotlib. A name that
has no look of its own is given one. In the notebooks' figures that is a quiet spare look (`look`),
and where a user's rule stands beside ours it is a bold one (`pens`).
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple
from weakref import WeakKeyDictionary

from ..fusion import Rule

if TYPE_CHECKING:  # the command line needs the labels, but not matplotlib
    from matplotlib.axes import Axes
    from matplotlib.typing import LineStyleType

Pen = dict[str, Any]  # keywords for `matplotlib.axes.Axes.plot`

INKS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"]  # Okabe and Ito's
DASHES = ["-", "--", ":", "-."]
STYLE: dict[Any, Any] = {
    "font.size": 10,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.prop_cycle": f"cycler(color={INKS})",
    "grid.color": "#E8E8E8",
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "figure.constrained_layout.use": True,
    "pdf.fonttype": 42,
}


class Look(NamedTuple):
    """How a rule is drawn."""

    label: str  # in the legend
    colour: str
    dashes: LineStyleType
    marker: str


LOOKS = {
    "llr": Look("clairvoyant LLR", "#000000", ":", ""),
    "bayes_known": Look("optimum (Bayes, known power)", "#E8D63A", "-", ""),
    "glrt_known": Look("GLRT, known power", "#332288", (0, (5, 1)), "<"),
    "glrt": Look("GLRT", "#E69F00", "--", "s"),
    "bayes": Look("Bayes", "#0072B2", "-", "o"),
    "gb1": Look("GB1", "#009E73", "-.", "^"),
    "gb2": Look("GB2", "#CC79A7", (0, (1, 1)), "v"),
    "glod": Look("G-LOD", "#D55E00", "-", "D"),
    "blod": Look("B-LOD", "#56B4E9", (0, (4, 1, 1, 1, 1, 1)), "P"),
    "cr": Look("counting", "#444444", (0, (2, 2)), "x"),
    "point_optimal": Look("Point-optimal", "#7B2FBE", (0, (6, 1.2)), "d"),
    "scan": Look("scan", "#882255", (0, (3, 1)), "h"),
    "local_vote": Look("local vote", "#999933", (0, (5, 1, 1, 1)), "*"),
}

# Any other rule gets the next entry of each list. Their lengths share no factor, so a combination
# seldom repeats.
_SPARE_COLOURS = [
    "#117733",
    "#AA4499",
    "#332288",
    "#CC6677",
    "#AA7700",
    "#44AA99",
    "#6699CC",
    "#661100",
]
_SPARE_DASHES: list[LineStyleType] = ["-", "--", "-."]
_SPARE_MARKERS = ["p", "X", ">", "2", "8", "H", "1"]

# The other rules of each figure, in the order in which they were first drawn.
_others_by_figure: WeakKeyDictionary[object, list[str]] = WeakKeyDictionary()

# The bold looks of a user's rules, in turn. These lengths share no factor either.
_BOLD_COLOURS = ["#000000", "#117733", "#AA3377", "#332288", "#997700"]
_BOLD_DASHES = ["-", (0, (4, 1.2)), (0, (4, 1, 1, 1))]
_BOLD_MARKERS = [("*", 10), ("X", 7), ("p", 7), (">", 7)]  # with sizes that look alike
_BOLD_ZORDER = 4  # above every other line, which is also how a bold line is recognised


def look(rule: str, ax: Axes | None = None) -> Look:
    """A rule's label, colour, dashes and marker.

    The library's rules have fixed looks. Any other name gets the next look that is free in the
    figure of `ax`.
    """
    if rule in LOOKS:
        return LOOKS[rule]
    others = [] if ax is None else _others_by_figure.setdefault(ax.figure, [])
    if rule not in others:
        others.append(rule)
    turn = others.index(rule)
    return Look(
        label=rule,
        colour=_SPARE_COLOURS[turn % len(_SPARE_COLOURS)],
        dashes=_SPARE_DASHES[turn % len(_SPARE_DASHES)],
        marker=_SPARE_MARKERS[turn % len(_SPARE_MARKERS)],
    )


def label(rule: str) -> str:
    """A rule's short name for tables and sentences, such as "counting". Other names stay."""
    return "optimum" if rule == "bayes_known" else look(rule).label


def pen(rule: str, ax: Axes | None = None) -> Pen:
    """A rule's `look` as keywords for matplotlib, as in ``ax.plot(x, y, **pen("glod"))``."""
    rule_look = look(rule, ax)
    keywords: Pen = {
        "label": rule_look.label,
        "color": rule_look.colour,
        "linestyle": rule_look.dashes,
        "marker": rule_look.marker,
        "ms": 5.5,
        "mfc": "none",
    }
    if rule == "bayes_known":  # a broad band, behind the rules that lie on it
        keywords |= {"linewidth": 4.5, "zorder": 1.5}
    if rule == "glod":
        keywords |= {"mfc": rule_look.colour, "ms": 5}
    return keywords


def curve_pen(rule: str, ax: Axes | None = None) -> Pen:
    """The same, but with G-LOD thick and on top, since it is the curve to see first.

    `pen` itself sets no width for G-LOD, so that its callers can add one under either of
    Matplotlib's two names for it.
    """
    emphasis = {"linewidth": 2.2, "zorder": 3} if rule == "glod" else {}
    return pen(rule, ax) | emphasis


def pens(rules: Mapping[str, Rule], ax: Axes | None = None) -> dict[str, Pen]:
    """Pens for a figure in which the user's rules are to be seen first. They come first here too.

    A built-in rule keeps its look under another name, unless the figure has that rule twice.
    The bold looks that `ax` already shows are not used again.
    """
    lines = [] if ax is None else ax.lines
    taken = sum(line.get_zorder() == _BOLD_ZORDER for line in lines)
    others = {}
    users: dict[str, Pen] = {}
    chosen = list(rules.values())
    for name, rule in rules.items():
        if isinstance(rule, str) and rule in LOOKS and (name == rule or chosen.count(rule) == 1):
            others[name] = {"linewidth": 1.1} | pen(rule)
            if name != rule:
                others[name]["label"] = name
        else:
            users[name] = _bold_pen(name, turn=taken + len(users))
    return users | others


def _bold_pen(name: str, turn: int) -> Pen:
    """A dark, thick line with large markers, above all others. `turn` counts such lines."""
    marker, size = _BOLD_MARKERS[turn % len(_BOLD_MARKERS)]
    return {
        "label": name,
        "color": _BOLD_COLOURS[turn % len(_BOLD_COLOURS)],
        "linestyle": _BOLD_DASHES[turn % len(_BOLD_DASHES)],
        "linewidth": 2.0,
        "marker": marker,
        "ms": size,
        "zorder": _BOLD_ZORDER,
    }
