"""How the paper's Figs. 4.2 to 4.7 are drawn, and the overview of its two tables."""

from collections.abc import Mapping
from string import ascii_lowercase
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend_handler import HandlerTuple
from matplotlib.lines import Line2D

from ..analysis import plotting
from ..analysis.looks import Pen, curve_pen, pens
from ..roc import Estimate, Roc
from ..rules import UNKNOWN_POWER
from ..simulation import Simulation
from . import paper, plots

_EXACT = "counting, computed exactly"
_HEIGHT = 4.4  # inches, with the paper's rules alone
_LEGEND_ROW = 0.22  # inches, added for each extra rule, whose name may need a row of its own

_OURS = plots.INKS[0]
_ABOVE_OPTIMUM = plots.INKS[1]
_LEAST_WIDTH = 0.32  # in probability: a narrower axis would make a small gap look large
_RIGHTMOST = 1.02  # leaves room for a marker at a probability of 1


# The ROCs


def rocs(panels: Mapping[str, tuple[Simulation, Roc]], extra_rules: list[str]) -> Figure:
    """One figure. Each panel has a title, a simulation, and the counting rule's exact ROC.

    A reader should see G-LOD first, and a user's own rule at once. The four searching rules
    nearly coincide with the optimum, so they are drawn thinly and share an entry of the legend.
    """
    titles = [f"({ascii_lowercase[number]}) {title}" for number, title in enumerate(panels)]
    height = _HEIGHT + _LEGEND_ROW * len(extra_rules)
    figure, axes = plots.panels(*titles, height=height)
    for ax, (trials, counting) in zip(axes, panels.values(), strict=True):
        pen_by_rule = _pens(trials, extra_rules)
        lines = dict(zip(pen_by_rule, plotting.roc_bands(ax, trials, pen_by_rule), strict=True))
        for rule, band in zip(pen_by_rule, ax.collections, strict=True):
            if rule in UNKNOWN_POWER:
                band.set_alpha(0.05)  # four bands lie on top of each other
        plots.exact(ax, counting, _EXACT)
        rings = ax.lines[-1]
    _legend(figure, lines, rings, [lines[name] for name in extra_rules])
    return figure


def _pens(trials: Simulation, extra_rules: list[str]) -> dict[str, Pen]:
    """A user's rules lie on top, but they are thinner than G-LOD, so that they cannot hide it."""
    pen_by_rule = {rule: curve_pen(rule) for rule in trials.rules if rule not in extra_rules}
    for rule in UNKNOWN_POWER:
        pen_by_rule[rule] |= {"linewidth": 0.7, "ms": 4.5, "mew": 0.8}
    bold = pens(trials.rules)
    for name in extra_rules:
        pen_by_rule[name] = bold[name] | {"linewidth": 1.6, "zorder": 4}
    return pen_by_rule


def _legend(
    figure: Figure, lines: dict[str, Line2D], rings: Line2D, extra_lines: list[Line2D]
) -> None:
    """The user's rules and G-LOD come first, and the two bounds last."""
    entries = [*extra_lines, lines["glod"], lines["blod"], lines["cr"], rings]
    handles: list[Any] = list(entries)
    labels = [str(line.get_label()) for line in entries]

    handles.append(tuple(lines[rule] for rule in UNKNOWN_POWER))  # four markers, side by side
    labels.append(", ".join(plots.label(rule) for rule in UNKNOWN_POWER))
    for bound in "bayes_known", "llr":
        handles.append(lines[bound])
        labels.append(str(lines[bound].get_label()))

    side_by_side = {tuple: HandlerTuple(ndivide=None, pad=0.1)}
    plotting.legend_below(
        figure, handles, labels, as_typed=True, handlelength=3.6, handler_map=side_by_side
    )


# One panel of the overview, which has a row for each rule of the tables


def draw_ours(ax: Axes, row: int, ours: Estimate) -> None:
    """Our value as a dot, on a bar for its interval."""
    ax.plot([ours.low, ours.high], [row, row], color=_OURS, linewidth=3)
    ax.plot([ours.value], [row], "o", color=_OURS, markersize=5, label="regenerated")


def draw_printed(ax: Axes, row: int, ours: Estimate, printed: float, verdict: str) -> None:
    """The printed value, tied to ours by a thin line."""
    if verdict == "above optimum":
        colour = _ABOVE_OPTIMUM
        ax.plot([printed], [row], "X", color=colour, label="printed, out of reach")
    else:
        colour = "black"
        ax.plot([printed], [row], "D", color=colour, markerfacecolor="none", label="printed")
    ax.plot([ours.value, printed], [row, row], color=colour, linewidth=0.7, zorder=1)


def draw_frame(ax: Axes, optimum: Estimate) -> None:
    """Fit the axes to what was drawn, name the rows, and shade all beyond the optimum."""
    left, right = ax.get_xlim()
    middle = (left + right) / 2
    width = max(right - left, _LEAST_WIDTH)
    right = min(middle + width / 2, _RIGHTMOST)

    colour = plots.look("bayes_known").colour
    ax.axvline(optimum.value, color=colour, linewidth=2.5, label="optimum", zorder=1)
    ax.axvspan(optimum.value, _RIGHTMOST, color="#EEEEEE", zorder=0)

    names = [plots.label(rule) for rule in paper.TABLE_RULES]
    ax.set(xlim=(right - width, right), ylim=(len(names) - 0.5, -0.5), xlabel=plots.PD)
    ax.set_yticks(range(len(names)), names)
    ax.grid(False, axis="y")
