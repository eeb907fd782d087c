"""Curves with their confidence bands, and the library's two figures: ROCs and sweeps.

The notebooks draw their curves with the same functions, through study/plots.py.
"""

from __future__ import annotations

import textwrap
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter
from matplotlib.transforms import ScaledTranslation, blended_transform_factory
from numpy.typing import ArrayLike

from ..base.checks import InputError
from ..fusion import Rule
from ..model import Array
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
_LEGEND_GAP = 0.4  # inches below the axes, which leaves room for their label
_LEGEND_LINE = 42  # characters, after which a long name continues on the next line


def plot_rocs(result: Simulation, ax: Axes | None) -> Axes:
    """What `Simulation.plot` draws."""
    axes = ax or _column_axes()
    rates = resolved_rates(result.runs)
    # Scores from `compare` that bear the name of one of our rules are drawn as that rule.
    rules = {name: name if rule == OWN else rule for name, rule in result.rules.items()}
    lines = []
    for name, pen in _pens_for_print(rules, axes).items():
        lines.append(band(axes, rates, detections(result, name, rates), pen))
    roc_axes(axes, rates[0])
    axes.set(xlabel=f"false-alarm probability {PF}", ylabel=_DETECTION)
    _add_legend(axes, lines, below=ax is None)
    return axes


def plot_sweep(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw the result of `sweep`, with a curve and a 95 % band for each rule.

    Rules of your own are drawn boldly, and come first in the legend. If the key's values are
    not numbers, each gets a place on the axis, with a point and an error bar for each rule.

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
    draw = _curves_over_numbers if are_numbers and table[key].nunique() > 1 else _points_by_value
    rules = {name: name for name in table["rule"]}
    lines = draw(axes, table, key, _pens_for_print(rules, axes))
    axes.set(xlabel=_KEYS_IN_WORDS.get(key, str(key).replace("_", " ")), ylabel=_DETECTION)
    _add_legend(axes, lines, below=ax is None)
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
    """The values have no order, so no line joins them. Each has its rules side by side."""
    places, values = pd.factorize(table[key].map(_in_words))
    shifts = np.linspace(-0.3, 0.3, len(pen_by_rule) + 2)[1:-1]
    lines = []
    for shift, (name, pen) in zip(shifts, pen_by_rule.items(), strict=True):
        is_this_rule = (table["rule"] == name).to_numpy()
        x = places[is_this_rule] + shift
        rows = table[is_this_rule]
        ax.vlines(x, rows["low"], rows["high"], color=pen["color"], linewidth=1)
        lines += ax.plot(x, rows["pd"], **as_points(pen))
    names = [textwrap.fill(value, 16, max_lines=2, placeholder="…") for value in values]
    ax.set_xticks(range(len(names)), names, parse_math=False)
    ax.set_xlim(-0.5, len(names) - 0.5)
    return lines


def _in_words(value: Any) -> str:
    if pd.isna(value) is True:  # among numbers, pandas turns None into NaN
        return "None"
    name = getattr(value, "__name__", str(value))
    return LAWS.get(name, name)


# Curves and axes


def band(ax: Axes, x: ArrayLike, estimates: Iterable[Sequence[float]], pen: Pen) -> Line2D:
    """Draw a line through the estimates' values, on a band from their lows to their highs."""
    value, low, high = np.array([tuple(each) for each in estimates], dtype=float).T
    # A long curve has a marker on every 12th point. Each curve starts at another point, so that
    # those which coincide can all be seen.
    marked = (5 * len(ax.lines) % 12, 12) if len(value) > 30 else 1
    (line,) = ax.plot(x, value, markevery=marked, **pen)
    ax.fill_between(x, low, high, color=pen["color"], alpha=0.15, linewidth=0)
    return line


def as_points(pen: Pen) -> Pen:
    """The same pen without its line. The bounds have no marker of their own, and get a disc."""
    disc = {} if pen["marker"] else {"marker": "o", "mfc": pen["color"]}
    return pen | {"linestyle": "none"} | disc


def detections(result: Simulation, name: str, rates: Array) -> list[Estimate]:
    """`result.pd(name, pf)` at each of many rates, for which the trials are sorted only once."""
    curve = SampledRoc.of(result.rules[name], result.null[name], result.target[name])
    return [curve.pd(float(pf)) for pf in rates]


def resolved_rates(runs: int) -> Array:
    """The false-alarm rates at which a ROC from this many runs is drawn."""
    lowest = np.clip(FEWEST_ALARMS / runs, 1e-6, 0.5)
    return np.geomspace(lowest, 0.999, ROC_POINTS)


def roc_axes(ax: Axes, lowest: float) -> None:
    """Set up a ROC's axes. A shared vertical axis is just long enough for every panel's curves."""
    sharing = ax.get_shared_y_axes().get_siblings(ax)
    lowest_pd = min(panel.dataLim.y0 for panel in sharing)
    bottom = np.floor(20 * np.clip(lowest_pd, 0, 0.9)) / 20  # down to a multiple of 0.05
    top = 1 + 0.02 * (1 - bottom)
    ax.set(xscale="log", xlim=(lowest, 1), ylim=(bottom, top), xlabel=PF, ylabel=PD)


def plain_log(ax: Axes, xlabel: str) -> None:
    """Make the horizontal axis logarithmic, with ordinary numbers on it.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        With its curves already drawn.
    xlabel : str
        The axis's label.
    """
    ax.set(xscale="log", xlabel=xlabel)
    low, high = ax.get_xlim()
    ticks_in_a_decade = (1, 2, 5) if high < 60 * low else (1,)
    ax.xaxis.set_major_locator(LogLocator(subs=ticks_in_a_decade))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter(NullFormatter())


def write_as_typed(legend: Legend, labels: Iterable[str]) -> None:
    """Fill in a legend that was made with empty labels.

    If matplotlib were given a user's names, it would hide one that begins with _, and read one
    that holds $ as a formula.
    """
    for text, name in zip(legend.get_texts(), labels, strict=True):
        text.set(text=name, parse_math=False)


def size_in_inches(legend: Legend) -> Array:
    """The width and the height of a legend."""
    with warnings.catch_warnings():  # letters that a font lacks are reported when they are drawn
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
        return np.divide(legend.get_window_extent().size, legend.figure.dpi)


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


def _add_legend(ax: Axes, lines: list[Line2D], below: bool) -> None:
    """In a figure of our own the legend stands below the axes, where it can cover no curve."""
    if not below:
        earlier = [line for line in ax.get_legend_handles_labels()[0] if line not in lines]
        handles = [*lines, *earlier]
        legend = ax.legend(handles, [""] * len(handles), handlelength=2.8, loc="best")
        write_as_typed(legend, [str(handle.get_label()) for handle in handles])
        return

    figure: Any = ax.figure
    lowered = ax.transAxes + ScaledTranslation(0, -_LEGEND_GAP, figure.dpi_scale_trans)
    labels = [textwrap.fill(str(line.get_label()), _LEGEND_LINE) for line in lines]
    width, height = _COLUMN_SIZE
    for columns in 3, 2, 1:
        legend = ax.legend(
            lines,
            [""] * len(lines),
            ncols=columns,
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            bbox_transform=blended_transform_factory(figure.transFigure, lowered),
            fontsize=_COLUMN_FONT,
            frameon=False,
            handlelength=2.6,
            columnspacing=1,
        )
        write_as_typed(legend, labels)
        legend_width, legend_height = size_in_inches(legend)
        if legend_width < 0.97 * width:
            break
    figure.set_figheight(height + legend_height)
