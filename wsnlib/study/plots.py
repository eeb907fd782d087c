"""The notebooks' figures of curves. They build on the library's plots, and share their style."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from ..analysis import plotting
from ..analysis.looks import DASHES as DASHES
from ..analysis.looks import INKS as INKS
from ..analysis.looks import STYLE, curve_pen
from ..analysis.looks import label as label
from ..analysis.looks import look as look
from ..analysis.looks import pen as pen
from ..analysis.plotting import LAWS as LAWS
from ..analysis.plotting import PD as PD
from ..analysis.plotting import PF as PF
from ..analysis.plotting import plain_log as plain_log
from ..model import Array
from ..roc import Estimate, Roc, SampledRoc
from ..simulation import Simulation

if TYPE_CHECKING:
    from ..field.watching import Watch

_MOST_VECTOR_POINTS = 5000  # more would make a PDF large and slow, so they become a bitmap


# The figure as a whole


def use_style() -> None:
    """Replace all the user's own matplotlib settings with the study's style."""
    # With its first figure, Jupyter applies the settings of the user's profile. Let it do so
    # here, before the study's settings are made.
    plt.close(plt.figure())
    plt.rcdefaults()
    plt.rcParams.update(STYLE)


def panels(
    *titles: str, columns: int = 0, height: float = 3.8, **shared: Any
) -> tuple[Figure, list[Axes]]:
    """Make a figure with a panel for each title.

    Parameters
    ----------
    *titles : str
        The panels' titles, which may be empty.
    columns : int, optional
        Panels in a row. By default they all stand side by side.
    height : float, default 3.8
        Of a row, in inches.
    **shared
        For `matplotlib.pyplot.subplots`, such as ``sharey=True``.

    Returns
    -------
    figure : matplotlib.figure.Figure
    axes : list of matplotlib.axes.Axes
        Row by row.

    Examples
    --------
    >>> fig, (left, right) = panels("power law", "exponential", sharey=True)
    >>> right.get_title()
    'exponential'
    """
    columns = columns or len(titles)
    rows = math.ceil(len(titles) / columns)
    width = 6.4 if columns == 1 else 9
    figure, axes = plt.subplots(
        rows, columns, figsize=(width, height * rows), squeeze=False, **shared
    )
    for ax, title in zip(axes.flat, titles, strict=False):
        ax.set_title(title)
    return figure, list(axes.flat)


def legend(figure: Figure) -> None:
    """Gather the labels of all panels into one legend below them, unless the figure has one."""
    if figure.legends:
        return
    handles: dict[str, Artist] = {}
    for ax in figure.axes:
        for handle, name in zip(*ax.get_legend_handles_labels(), strict=True):
            handles.setdefault(name, handle)
    plotting.legend_below(figure, list(handles.values()), list(handles), handlelength=2.8)


# Estimates


def curve(ax: Axes, rule: str, x: ArrayLike, estimates: Iterable[Sequence[float]]) -> None:
    """Draw a rule's line with its 95 % band, from a value, a low and a high for each `x`."""
    plotting.band(ax, x, estimates, curve_pen(rule, ax))


def sweep(ax: Axes, table: pd.DataFrame, xlabel: str, log: bool = False) -> None:
    """Draw what `wsnlib.sweep` returns, with a curve for each rule."""
    key = table.columns[0]
    for rule, rows in table.sort_values(key, kind="stable").groupby("rule", sort=False):
        curve(ax, str(rule), rows[key], rows[["pd", "low", "high"]].to_numpy())
    ax.set(xlabel=xlabel, ylabel=PD)
    if log:
        plain_log(ax, xlabel)


def dots(ax: Axes, cases: Mapping[str, Mapping[str, Estimate]], xlabel: str = PD) -> None:
    """Draw a row for each case, and in it a point with its interval for each rule."""
    pen_by_rule = {rule: curve_pen(rule, ax) for estimates in cases.values() for rule in estimates}
    plotting.dots(ax, list(cases.items()), pen_by_rule)
    ax.set_xlabel(xlabel)


# ROCs


def rocs(ax: Axes, simulation: Simulation, rules: Iterable[str] | None = None) -> None:
    """Draw these rules' ROCs, or all, down to the lowest false-alarm rate that the runs resolve."""
    pen_by_rule = {rule: curve_pen(rule, ax) for rule in rules or simulation.rules}
    plotting.roc_bands(ax, simulation, pen_by_rule)


def deep_rocs(ax: Axes, curves: Mapping[str, SampledRoc], lowest: float) -> None:
    """Draw each rule's ROC from importance sampling, down to the false-alarm rate `lowest`."""
    rates = np.geomspace(lowest, 0.999, plotting.ROC_POINTS)
    for rule, sampled in curves.items():
        curve(ax, rule, rates, [sampled.pd(pf) for pf in rates])
    plotting.roc_axes(ax, lowest)


def exact(ax: Axes, roc: Roc, label: str = "exact") -> None:
    """Draw an exact ROC as small rings, over the simulated curves that `ax` already has."""
    rates = np.geomspace(*ax.get_xlim(), 20)[1:-1]
    rates = rates[rates <= 1]  # an axis may have a margin
    detections = [roc.at(pf) for pf in rates]
    ax.plot(rates, detections, "ko", ms=3, mfc="w", mew=0.8, label=label, zorder=5)


# Recordings


def decisions(ax: Axes, labels: Sequence[str], p_values: Array, pf: float) -> None:
    """Draw each snapshot's p-value, the smallest at the top, and the level at which it alarms."""
    rows = np.arange(len(labels))
    alarm = p_values <= pf
    style: dict[str, Any] = {"ms": 4, "rasterized": len(rows) > _MOST_VECTOR_POINTS}
    ax.plot(rows[~alarm], p_values[~alarm], ".", c="#888888", label="no alarm", **style)
    ax.plot(rows[alarm], p_values[alarm], "^", c=INKS[1], label="alarm", **style)
    ax.axhline(pf, color="k", linewidth=0.7, label="threshold")
    _snapshot_axis(ax, labels)
    ax.set(yscale="log", ylabel="p-value")
    ax.invert_yaxis()


def evidence(ax: Axes, labels: Sequence[str], watched: Watch, run_length: float) -> None:
    """Draw what `wsnlib.watch` found, with a band from each alarm back to its `since`.

    The threshold is the logarithm of `run_length`, unless `watched` has a threshold of its own.
    """
    alarms = np.flatnonzero(watched.alarm)
    as_bitmap = len(labels) > _MOST_VECTOR_POINTS
    ax.plot(watched.statistic, c=INKS[0], lw=0.9, label="evidence so far", rasterized=as_bitmap)
    ax.plot(alarms, watched.statistic[alarms], "^", c=INKS[1], ms=4, label="alarm")

    starts_and_widths = [(watched.since[row] - 0.5, row - watched.since[row] + 1) for row in alarms]
    ax.broken_barh(
        starts_and_widths,
        (0, 1),  # the panel's whole height
        transform=ax.get_xaxis_transform(),
        color=INKS[4],
        alpha=0.2,
        lw=0,
        label="from the likeliest arrival to the alarm",
    )
    threshold = np.log(run_length) if np.isnan(watched.threshold) else watched.threshold
    ax.axhline(threshold, color="k", linewidth=0.7, label="threshold")
    ax.set_ylabel("$\\ln R$")
    _snapshot_axis(ax, labels)


def _snapshot_axis(ax: Axes, labels: Sequence[str]) -> None:
    """Four of the labels, cut short and with the date above the time."""
    ticks = np.unique(np.linspace(0, len(labels) - 1, 4).astype(int))
    names = [" ".join(labels[tick][:24].split()).replace(" ", "\n", 1) for tick in ticks]
    ax.set_xticks(ticks, names, parse_math=False)
    ax.set_xlabel("snapshot")
