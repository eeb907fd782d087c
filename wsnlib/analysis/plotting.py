"""Curves with their confidence bands, and the library's two figures: ROCs and sweeps.

The notebooks draw their curves with the same functions, through study/plots.py.
"""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.ticker import AutoLocator, LogLocator, MaxNLocator, NullFormatter
from numpy.typing import ArrayLike

from ..base.checks import InputError
from ..base.work import side_by_side
from ..fusion import Rule
from ..roc import Estimate, SampledRoc
from ..simulation import FEWEST_ALARMS, Simulation
from .looks import STYLE, Pen, pens
from .scores import OWN

PD = "$P_{d,0}$"
PF = "$P_{f,0}$"
LAWS = {"power_law": "power law", "exponential": "exponential"}
ROC_POINTS = 73  # the false-alarm rates at which a ROC is drawn

_DETECTION = f"detection probability {PD}"
_ESTIMATE = ["pd", "low", "high"]
_KEYS_IN_WORDS = {
    "sensors": "number of sensors $K$",
    "attenuation": "attenuation law",
    "eta": r"reach of the signal $\eta$",
    "alpha": r"decay exponent $\alpha$",
    "snr_db": "SNR (dB)",
    "design_snr_db": "design SNR (dB)",
    "local_pf": "sensors' false-alarm rate $P_{f,k}$",
    "bit_error": "bit-error probability $P_{e,k}$",
    "position_bins": "position bins along each axis",
}

# A figure of the library's own is printed at its true size, in one column of a journal.
_COLUMN_SIZE = (3.5, 2.6)  # inches, without the legend
_COLUMN_FONT = 8  # points
_LEGEND_LINE = 42  # characters, after which a long name continues on the next line


def plot_rocs(result: Simulation, ax: Axes | None) -> Axes:
    """What `Simulation.plot` draws."""
    axes = ax or _column_axes()
    # Scores from `compare` that bear the name of one of our rules are drawn as that rule.
    rules = {name: name if rule == OWN else rule for name, rule in result.rules.items()}
    lines = roc_bands(axes, result, _pens_for_print(rules, axes))
    axes.set(xlabel=f"false-alarm probability {PF}", ylabel=_DETECTION)
    _add_legend(axes, lines)
    return axes


def plot_sweep(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw the result of `sweep`, with a curve and a 95 % band for each rule.

    Rules of your own are drawn boldly, and come first in the legend. If the key's values are
    not numbers, each gets a row, with a point and an error bar for each rule.

    Parameters
    ----------
    table : pandas.DataFrame
        A column for the key that was varied, and the columns ``rule``, ``pd``, ``low`` and
        ``high``.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure like that of `Simulation.plot`, which fits
        one column of a journal.

    Returns
    -------
    matplotlib.axes.Axes
        Save it with ``.figure.savefig("sweep.pdf")``.

    Examples
    --------
    >>> import wsnlib
    >>> table = wsnlib.sweep(wsnlib.Scenario(), "snr_db", [0, 5, 10], rules="cr", runs=2000)
    >>> wsnlib.plot_sweep(table).get_xlabel()
    'SNR (dB)'
    """
    key = _swept_key(table)
    axes = ax or _column_axes()
    are_numbers = pd.api.types.is_numeric_dtype(table[key]) and table[key].notna().all()
    pen_by_rule = _pens_for_print({name: name for name in table["rule"]}, axes)
    key_in_words = _KEYS_IN_WORDS.get(key, str(key).replace("_", " "))
    if are_numbers and table[key].nunique() > 1:
        lines = _curves_over_numbers(axes, table, key, pen_by_rule)
        axes.set(xlabel=key_in_words, ylabel=_DETECTION)
    else:
        lines = _points_by_value(axes, table, key, pen_by_rule)
        axes.set(xlabel=_DETECTION, ylabel=key_in_words)
    _add_legend(axes, lines)
    return axes


def _swept_key(table: pd.DataFrame) -> str:
    expected = "table must be what sweep returns, with one key's column and rule, pd, low and high"
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"{expected}, but it is a {type(table).__name__}")
    keys = [column for column in table.columns if column not in ["rule", *_ESTIMATE]]
    if len(keys) != 1 or len(table.columns) != 5:
        raise InputError(f"{expected}, but its columns are {list(table.columns)}")
    if table.empty:
        raise InputError(f"{expected}, but it has no rows")
    return keys[0]


def _curves_over_numbers(
    ax: Axes, table: pd.DataFrame, key: str, pen_by_rule: Mapping[str, Pen]
) -> list[Line2D]:
    lines = []
    for name, pen in pen_by_rule.items():
        rows = table[table["rule"] == name].sort_values(key)
        lines.append(band(ax, rows[key], rows[_ESTIMATE].to_numpy(), pen))

    values = table[key]
    spans_decades = 0 < 20 * values.min() <= values.max()
    if spans_decades and not str(key).endswith("_db"):
        plain_log(ax, "")
    elif pd.api.types.is_integer_dtype(values):
        ax.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
    return lines


def _points_by_value(
    ax: Axes, table: pd.DataFrame, key: str, pen_by_rule: Mapping[str, Pen]
) -> list[Line2D]:
    """The values have no order, so no line joins them."""
    words = table[key].map(_in_words)
    repeat = table.groupby([words, "rule"]).cumcount()  # two functions may have the same name
    cases = []
    for (name, _), rows in table.groupby([words, repeat], sort=False):
        cases.append((name, dict(zip(rows["rule"], rows[_ESTIMATE].to_numpy(), strict=True))))
    points = dots(ax, cases, pen_by_rule)
    return [points[rule] for rule in pen_by_rule]


def _in_words(value: Any) -> str:
    if pd.isna(value) is True:  # among numbers, pandas turns None into NaN
        return "None"
    name = getattr(value, "__name__", str(value))
    return textwrap.fill(LAWS.get(name, name), 16, max_lines=2, placeholder="…")


# Curves and axes


def band(ax: Axes, x: ArrayLike, estimates: Iterable[Sequence[float]], pen: Pen) -> Line2D:
    """Draw a line through the estimates' values, on a band from their lows to their highs."""
    value, low, high = np.array(list(estimates), dtype=float).T
    # A long curve has a marker on every 12th point. Each curve starts at another point, so that
    # those which coincide can all be seen.
    marked = (5 * len(ax.lines) % 12, 12) if len(value) > 30 else 1
    (line,) = ax.plot(x, value, markevery=marked, **pen)
    ax.fill_between(x, low, high, color=pen["color"], alpha=0.15, linewidth=0)
    return line


def dots(
    ax: Axes, cases: Sequence[tuple[str, Mapping[str, Any]]], pen_by_rule: Mapping[str, Pen]
) -> dict[str, Line2D]:
    """Draw a named row for each case, and in it each rule's estimate with its interval.

    Returns one point of each rule, for a legend.
    """
    points: dict[str, Line2D] = {}
    for row, (_, estimates) in enumerate(cases):
        heights = row + np.linspace(-0.5, 0.5, len(estimates) + 2)[1:-1]
        for height, (rule, (value, low, high)) in zip(heights, estimates.items(), strict=True):
            pen: Pen = pen_by_rule[rule] | {"linestyle": "none"}
            if not pen["marker"]:  # the bounds have none of their own
                pen |= {"marker": "o", "mfc": pen["color"]}
            if rule in points:
                del pen["label"]
            ax.plot([low, high], [height, height], color=pen["color"])
            (point,) = ax.plot([value], [height], **pen)
            points.setdefault(rule, point)
        if row % 2 == 0:
            ax.axhspan(row - 0.5, row + 0.5, color="#F4F4F4", zorder=0)
    ax.set_yticks(range(len(cases)), [name for name, _ in cases], parse_math=False)
    ax.set_ylim(len(cases) - 0.5, -0.5)
    ax.grid(False, axis="y")
    ax.locator_params(axis="x", nbins=6)
    return points


def roc_bands(ax: Axes, result: Simulation, pen_by_rule: Mapping[str, Pen]) -> list[Line2D]:
    """Draw these rules' ROCs, down to the lowest false-alarm rate that the runs resolve."""
    lowest = float(np.clip(FEWEST_ALARMS / result.runs, 1e-6, 0.5))
    rates = np.geomspace(lowest, 0.999, ROC_POINTS)

    def detections(name: str) -> list[Estimate]:
        """`result.pd(name, pf)` at each rate, for which the trials are sorted only once."""
        curve = SampledRoc.of(result.rules[name], result.null[name], result.target[name])
        return [curve.pd(float(pf)) for pf in rates]

    curves = zip(side_by_side(detections, list(pen_by_rule)), pen_by_rule.values(), strict=True)
    lines = [band(ax, rates, estimates, pen) for estimates, pen in curves]
    roc_axes(ax, lowest)
    return lines


def roc_axes(ax: Axes, lowest: float) -> None:
    """Set up a ROC's axes. A shared vertical axis is just long enough for every panel's curves."""
    sharing = ax.get_shared_y_axes().get_siblings(ax)
    lowest_pd = min(panel.dataLim.y0 for panel in sharing)
    bottom = np.floor(20 * np.clip(lowest_pd, 0, 0.9)) / 20  # down to a multiple of 0.05
    top = 1 + 0.02 * (1 - bottom)
    ax.set(xscale="log", xlim=(lowest, 1), ylim=(bottom, top), xlabel=PF, ylabel=PD)


def plain_log(ax: Axes, xlabel: str) -> None:
    """Make the horizontal axis logarithmic, with ordinary numbers, once the curves are drawn."""
    ax.set(xscale="log", xlabel=xlabel)
    low, high = ax.get_xlim()
    if high < 5 * low:  # so short an axis might hold only one of the ticks below
        ax.xaxis.set_major_locator(AutoLocator())
    else:
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,)))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter(NullFormatter())


# Legends


def legend_below(
    figure: Figure, handles: list[Any], labels: list[str], as_typed: bool = False, **options: Any
) -> float:
    """Put a legend below the panels, in as few rows as fit, and give its height in inches."""
    for rows in range(1, len(handles) + 1):
        legend = figure.legend(
            handles,
            [""] * len(labels) if as_typed else labels,
            ncols=math.ceil(len(handles) / rows),
            loc="outside lower center",
            columnspacing=1.3,
            **options,
        )
        if as_typed:
            _write_as_typed(legend, labels)
        width, height = np.divide(legend.get_window_extent().size, figure.dpi)
        if width < 0.97 * figure.get_figwidth() or rows == len(handles):
            return height
        legend.remove()
    return 0  # there is nothing to list


def _write_as_typed(legend: Legend, labels: Iterable[str]) -> None:
    """Fill in a legend that was made with empty labels.

    If matplotlib were given a user's names, it would hide one that begins with _, and read one
    that holds $ as a formula.
    """
    for text, name in zip(legend.get_texts(), labels, strict=True):
        text.set(text=name, parse_math=False)


# A figure for one column


class _PrintableFigure(Figure):
    """A figure that is saved with TrueType fonts. Publishers reject matplotlib's usual Type 3."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        options.setdefault("dpi", 300)
        with plt.rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):
            super().savefig(*arguments, **options)


def _column_axes() -> Axes:
    with plt.rc_context(STYLE | {"font.size": _COLUMN_FONT}):
        _, ax = plt.subplots(figsize=_COLUMN_SIZE, dpi=150, FigureClass=_PrintableFigure)
    ax.tick_params(labelsize=_COLUMN_FONT)  # ticks are made later, under the user's settings
    return ax


def _pens_for_print(rules: Mapping[str, Rule], ax: Axes) -> dict[str, Pen]:
    """The study's figures are reduced when they are printed. These are not, so the pens are."""
    return {
        name: pen | {"linewidth": 0.8 * pen["linewidth"], "ms": 0.7 * pen["ms"], "mew": 0.8}
        for name, pen in pens(rules, ax).items()
    }


def _add_legend(ax: Axes, lines: list[Line2D]) -> None:
    """In a figure of our own the legend stands below the axes, where it can cover no curve."""
    earlier = [line for line in ax.get_legend_handles_labels()[0] if line not in lines]
    handles = [*lines, *earlier]
    labels = [textwrap.fill(str(handle.get_label()), _LEGEND_LINE) for handle in handles]
    figure = ax.figure
    if isinstance(figure, _PrintableFigure):
        figure.legends.clear()
        style = {"fontsize": _COLUMN_FONT, "frameon": False, "handlelength": 2.6}
        height = legend_below(figure, handles, labels, as_typed=True, **style)
        figure.set_figheight(_COLUMN_SIZE[1] + height)
    else:
        _write_as_typed(ax.legend(handles, [""] * len(handles), handlelength=2.8), labels)
