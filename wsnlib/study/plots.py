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
from ..fusion import UNKNOWN_POWER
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
        panel_legend = ax.get_legend()
        if panel_legend:
            panel_legend.remove()
        for handle, name in zip(*ax.get_legend_handles_labels(), strict=True):
            handles.setdefault(name, handle)
    legend_below(figure, list(handles.values()), list(handles), handlelength=2.8)


def legend_below(
    figure: Figure, handles: list[Any], labels: list[str], as_typed: bool = False, **options: Any
) -> None:
    """Put a legend below the panels, where it covers nothing, in as few rows as fit."""
    for rows in range(1, len(handles) + 1):
        box = figure.legend(
            handles,
            [""] * len(labels) if as_typed else labels,
            ncols=math.ceil(len(handles) / rows),
            loc="outside lower center",
            columnspacing=1.3,
            **options,
        )
        if as_typed:
            plotting.write_as_typed(box, labels)
        width, _ = plotting.size_in_inches(box)
        if width < 0.97 * figure.get_figwidth() or rows == len(handles):
            return
        box.remove()


# Estimates


def curve(ax: Axes, rule: str, x: ArrayLike, estimates: Iterable[Sequence[float]]) -> None:
    """Draw a rule's line with its 95 % band.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        Where to draw.
    rule : str
        Its name, which sets its look and its label.
    x : array_like, shape (n,)
        The horizontal positions.
    estimates : iterable of Estimate
        n of them, or any rows of value, low and high.

    Examples
    --------
    >>> fig, (ax,) = panels("")
    >>> curve(ax, "glod", [5, 10], [(0.35, 0.33, 0.37), (0.82, 0.81, 0.83)])
    >>> ax.lines[0].get_label()
    'G-LOD'
    """
    line = plotting.band(ax, x, estimates, curve_pen(rule, ax))
    if rule in UNKNOWN_POWER and 6 <= np.size(x) <= 30:
        # GLRT, Bayes, GB1 and GB2 nearly coincide, so they take turns to mark the points.
        line.set_markevery((UNKNOWN_POWER.index(rule), len(UNKNOWN_POWER)))


def sweep(ax: Axes, table: pd.DataFrame, xlabel: str, log: bool = False) -> None:
    """Draw what `wsnlib.sweep` returns: a curve for each rule.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        Where to draw.
    table : pandas.DataFrame
        The swept key in its first column, then `rule`, `pd`, `low` and `high`.
    xlabel : str
        The swept key in words.
    log : bool, default False
        Whether the horizontal axis is logarithmic.

    Examples
    --------
    >>> table = wsnlib.sweep(wsnlib.Scenario(), "snr_db", [5, 10], ["cr"], runs=1000)
    >>> fig, (ax,) = panels("")
    >>> sweep(ax, table, "SNR (dB)")
    >>> ax.lines[0].get_label()
    'counting'
    """
    key = table.columns[0]
    for rule, rows in table.sort_values(key, kind="stable").groupby("rule", sort=False):
        curve(ax, str(rule), rows[key], rows[["pd", "low", "high"]].to_numpy())
    ax.set(xlabel=xlabel, ylabel=PD)
    if log:
        plain_log(ax, xlabel)


def dots(ax: Axes, cases: Mapping[str, Mapping[str, Estimate]], xlabel: str = PD) -> None:
    """Draw a row for each case, and in it a point with its interval for each rule.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        Where to draw.
    cases : dict
        ``{case: {rule: Estimate}}``, from the top down.
    xlabel : str, optional
        By default the detection probability.

    Examples
    --------
    >>> fig, (ax,) = panels("")
    >>> dots(ax, {"ideal links": {"cr": Estimate(0.75, 0.74, 0.76)}})
    >>> ax.get_yticklabels()[0].get_text()
    'ideal links'
    """
    for row, estimates in enumerate(cases.values()):
        heights = row + np.linspace(-0.5, 0.5, len(estimates) + 2)[1:-1]
        for height, (rule, (value, low, high)) in zip(heights, estimates.items(), strict=True):
            style = plotting.as_points(curve_pen(rule, ax))
            ax.plot([low, high], [height, height], color=style["color"])
            ax.plot([value], [height], **style)
        if row % 2 == 0:
            ax.axhspan(row - 0.5, row + 0.5, color="#F4F4F4", zorder=0)
    ax.set_yticks(range(len(cases)), list(cases), parse_math=False)
    ax.set(xlabel=xlabel, ylim=(len(cases) - 0.5, -0.5))
    ax.grid(False, axis="y")
    ax.locator_params(axis="x", nbins=6)


# ROCs


def rocs(ax: Axes, simulation: Simulation, rules: Iterable[str] | None = None) -> None:
    """Draw simulated ROCs, down to the lowest false-alarm rate that the runs resolve.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        Where to draw.
    simulation : Simulation
        From `wsnlib.simulate` or `wsnlib.compare`.
    rules : iterable of str, optional
        Those to draw, in this order. By default all that were simulated.

    Examples
    --------
    >>> fig, (ax,) = panels("")
    >>> rocs(ax, wsnlib.simulate(wsnlib.Scenario(), runs=1000, rules="cr"))
    >>> float(ax.get_xlim()[0])
    0.01
    """
    rates = plotting.resolved_rates(simulation.runs)
    for rule in rules or simulation.rules:
        curve(ax, rule, rates, plotting.detections(simulation, rule, rates))
    plotting.roc_axes(ax, rates[0])


def deep_rocs(ax: Axes, curves: Mapping[str, SampledRoc], lowest: float) -> None:
    """Draw ROCs whose false-alarm rates come from importance sampling.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        Where to draw.
    curves : dict
        A curve for each rule, from ``wsnlib.analysis.calibration.deep_rocs``.
    lowest : float
        The false-alarm rate at the left edge.

    Examples
    --------
    >>> from wsnlib.analysis import calibration
    >>> curves = calibration.deep_rocs(wsnlib.simulate(wsnlib.Scenario(), 1000, rules="cr"), 0)
    >>> fig, (ax,) = panels("")
    >>> deep_rocs(ax, curves, lowest=1e-8)
    >>> float(ax.get_xlim()[0])
    1e-08
    """
    rates = np.geomspace(lowest, 0.999, plotting.ROC_POINTS)
    for rule, sampled in curves.items():
        curve(ax, rule, rates, [sampled.pd(pf) for pf in rates])
    plotting.roc_axes(ax, lowest)


def exact(ax: Axes, roc: Roc, label: str = "exact") -> None:
    """Draw an exact ROC as small rings, over the simulated curves.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        On which `rocs` has drawn.
    roc : Roc
        From `wsnlib.exact_roc`.
    label : str, optional
        The rings' entry in the legend, such as "counting, exact".

    Examples
    --------
    >>> scenario = wsnlib.Scenario(position_bins=10)
    >>> fig, (ax,) = panels("")
    >>> rocs(ax, wsnlib.simulate(scenario, runs=1000, rules="cr"))
    >>> exact(ax, wsnlib.exact_roc(scenario, "cr"))
    >>> [line.get_label() for line in ax.lines]
    ['counting', 'exact']
    """
    rates = np.geomspace(*ax.get_xlim(), 20)[1:-1]
    rates = rates[rates <= 1]  # an axis may have a margin
    detections = [roc.at(pf) for pf in rates]
    ax.plot(rates, detections, "ko", ms=3, mfc="w", mew=0.8, label=label, zorder=5)


# Recordings


def decisions(ax: Axes, labels: Sequence[str], p_values: Array, pf: float) -> None:
    """Draw each snapshot's p-value, the smallest at the top, and the level at which it alarms.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        Where to draw.
    labels : sequence of str
        The n snapshots' labels, of which a few mark the axis.
    p_values : ndarray, shape (n,)
        From `wsnlib.detect`.
    pf : float
        The false-alarm rate that was asked for.

    Examples
    --------
    >>> fig, (ax,) = panels("")
    >>> decisions(ax, ["12:00", "12:01"], np.array([0.6, 0.002]), pf=0.01)
    >>> [line.get_label() for line in ax.lines]
    ['no alarm', 'alarm', 'threshold']
    """
    rows = np.arange(len(labels))
    alarm = p_values <= pf
    style: dict[str, Any] = {"ms": 4, "rasterized": len(rows) > _MOST_VECTOR_POINTS}
    ax.plot(rows[~alarm], p_values[~alarm], ".", c="#888888", label="no alarm", **style)
    ax.plot(rows[alarm], p_values[alarm], "^", c=INKS[1], label="alarm", **style)
    ax.axhline(pf, color="k", linewidth=0.7, label="threshold")
    _snapshot_axis(ax, labels)
    ax.set(yscale="log", ylabel="p-value")
    ax.invert_yaxis()


def evidence(ax: Axes, labels: Sequence[str], found: Watch, run_length: float) -> None:
    """Draw what `wsnlib.watch` found, with a band from each alarm back to its `since`.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        Where to draw.
    labels : sequence of str
        The snapshots' labels, of which a few mark the axis.
    found : Watch
        What `wsnlib.watch` returned.
    run_length : float
        The average run length that `watch` was given. Its logarithm is the threshold, unless
        `found` has a threshold of its own.

    Examples
    --------
    >>> watched = wsnlib.watch(wsnlib.Scenario(sensors=4, position_bins=2), np.eye(4))
    >>> fig, (ax,) = panels("")
    >>> evidence(ax, ["a", "b", "c", "d"], watched, run_length=1000)
    >>> [line.get_label() for line in ax.lines]
    ['evidence so far', 'alarm', 'threshold']
    """
    alarms = np.flatnonzero(found.alarm)
    as_bitmap = len(labels) > _MOST_VECTOR_POINTS
    ax.plot(found.statistic, c=INKS[0], lw=0.9, label="evidence so far", rasterized=as_bitmap)
    ax.plot(alarms, found.statistic[alarms], "^", c=INKS[1], ms=4, label="alarm")

    starts_and_widths = [(found.since[row] - 0.5, row - found.since[row] + 1) for row in alarms]
    ax.broken_barh(
        starts_and_widths,
        (0, 1),  # the panel's whole height
        transform=ax.get_xaxis_transform(),
        color=INKS[4],
        alpha=0.2,
        lw=0,
        label="from the likeliest arrival to the alarm",
    )
    threshold = np.log(run_length) if np.isnan(found.threshold) else found.threshold
    ax.axhline(threshold, color="k", linewidth=0.7, label="threshold")
    ax.set_ylabel("$\\ln R$")
    _snapshot_axis(ax, labels)


def _snapshot_axis(ax: Axes, labels: Sequence[str]) -> None:
    """Four of the labels, cut short and with the date above the time."""
    ticks = np.unique(np.linspace(0, len(labels) - 1, 4).astype(int))
    names = [" ".join(labels[tick][:24].split()).replace(" ", "\n", 1) for tick in ticks]
    ax.set_xticks(ticks, names, parse_math=False)
    ax.set_xlabel("snapshot")
