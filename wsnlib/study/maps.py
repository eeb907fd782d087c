"""Pictures of a network: its sensors, a value over its region, and the system as a whole.

A region that is a line is drawn along the horizontal axis, and a volume is seen from above. Sensors
whose positions were given as latitude and longitude are drawn in metres, with north up.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Rectangle
from numpy.typing import ArrayLike

from ..analysis.looks import INKS
from ..model import Array
from ..scenario import Scenario

FIRED = INKS[1]
SILENT = "white"
_NO_REPORT = "#888888"
_TARGET = "#D81B60"  # it stands out from both ends of the maps' colour scale
_EDGE = "#222222"
_MOST_NAMES = 50  # more would hide each other

Keywords = dict[str, Any]


def sensors(
    ax: Axes, scenario: Scenario, bits: Array | None = None, names: bool = False, **pen: Any
) -> None:
    """Draw the sensors. With `bits`, those that fired are filled, and a cross means no report.

    `names` writes their ids beside them, and `pen` is passed on to `ax.scatter`.
    """
    points = _on_page(scenario, scenario.positions)
    placing = _prepare_axes(ax, scenario)
    size = min(34, 2200 / scenario.count)
    style: Keywords = {"s": size, "edgecolors": _EDGE, "linewidths": 0.7, "zorder": 3}
    style |= placing | pen
    if bits is None:
        style.setdefault("facecolors", SILENT)
        ax.scatter(*points.T, **style)
    else:
        ax.scatter(*points[bits == 1].T, facecolors=FIRED, label="sensor sent 1", **style)
        ax.scatter(*points[bits == 0].T, facecolors=SILENT, label="sensor sent 0", **style)
        absent = points[np.isnan(bits)]
        if len(absent):
            ax.scatter(*absent.T, marker="X", facecolors=_NO_REPORT, label="no report", **style)

    if names and scenario.ids and scenario.count <= _MOST_NAMES:
        font_size = 7 if max(map(len, scenario.ids)) < 12 else 5
        for name, point in zip(scenario.ids, points, strict=True):
            ax.annotate(
                name,
                xy=point,
                xycoords=placing.get("transform", "data"),
                xytext=(0, 5),
                textcoords="offset points",
                ha="center",
                size=font_size,
                parse_math=False,
            )


def mark(
    ax: Axes,
    scenario: Scenario,
    point: ArrayLike,
    label: str = "target",
    marker: str = "*",
    colour: str = _TARGET,
) -> None:
    """Mark a point, which is given in the units of `scenario.positions`."""
    x, y = _on_page(scenario, point).T
    size = 170 if marker == "*" else 60  # a star looks smaller than it is
    style: Keywords = {"s": size, "c": colour, "edgecolors": "k", "linewidths": 0.7, "zorder": 4}
    ax.scatter(x, y, marker=marker, label=label, **style, **_prepare_axes(ax, scenario))


def outline(ax: Axes, scenario: Scenario, **pen: Any) -> None:
    """Outline the region in which the target may be. `pen` is passed on to `Rectangle`."""
    (left, bottom), (right, top) = _on_page(scenario, scenario.box.T)
    is_line = len(_shown_axes(scenario)) == 1
    height = 1 if is_line else top - bottom  # on a line, the panel's whole height
    placing = _prepare_axes(ax, scenario)
    ax.add_patch(Rectangle((left, bottom), right - left, height, fill=False, **placing, **pen))
    ax.autoscale_view()


def field(
    ax: Axes, scenario: Scenario, values: Array, label: str, worst: bool = False, **colours: Any
) -> AxesImage | Line2D:
    """Draw a value for each of `scenario.grid.positions`: in colours, or as a curve along a line.

    A volume shows the largest value along its third axis, or with `worst` the smallest. `colours`
    is passed on to `ax.imshow`.
    """
    picture = on_bins(scenario, values, worst)
    ranges = scenario.box[_shown_axes(scenario)]
    if picture.ndim == 1:
        edges_and_centres = np.linspace(ranges[0, 0], ranges[0, 1], 2 * len(picture) + 1)
        (line,) = ax.plot(edges_and_centres[1::2], picture, ".-")
        ax.set_ylabel(label)
        _prepare_axes(ax, scenario)
        return line

    _prepare_axes(ax, scenario)
    # A region that is a single point would be invisible, so it is widened by eta to each side.
    margins = np.where(np.diff(ranges) > 0, 0, [-scenario.eta, scenario.eta])
    left, right, bottom, top = (ranges + margins).ravel()
    colours.setdefault("cmap", "cividis")
    image = ax.imshow(picture, origin="lower", extent=(left, right, bottom, top), **colours)
    ax.figure.colorbar(image, cax=ax.inset_axes((1.04, 0, 0.04, 1)), label=label)
    return image


def on_bins(scenario: Scenario, values: Array, worst: bool = False) -> Array:
    """The values as the picture that `field` draws, with its rows from the bottom up.

    A line gives a one-dimensional array, and a bin without prior mass is NaN.

    >>> on_bins(wsnlib.Scenario(position_bins=2), np.array([1, 2, 3, 4]))
    array([[1., 3.],
           [2., 4.]])
    """
    every_bin = np.full(len(scenario.mass), np.nan)
    every_bin[scenario.mass > 0] = values

    # Bring the shown axes to the front, the vertical one first, and flatten the hidden ones.
    shown = _shown_axes(scenario)[::-1]
    volume = np.moveaxis(every_bin.reshape(scenario.shape), shown, range(len(shown)))
    columns = volume.reshape(*volume.shape[: len(shown)], -1)
    extreme = np.fmin if worst else np.fmax  # these two pass over NaN
    return extreme.reduce(columns, axis=-1)


def system(ax: Axes, scenario: Scenario, target: Array, bits: Array) -> None:
    """Draw target, sensors, channels and fusion centre, in the manner of the paper's Fig. 1.1."""
    _ground(ax, scenario, target, bits)
    _channels_and_centre(ax)
    ax.set(xlim=(-0.06, 2.3), ylim=(-0.06, 1.06), aspect="equal")
    ax.set_axis_off()


def _ground(ax: Axes, scenario: Scenario, target: Array, bits: Array) -> None:
    """The left half of `system`: the network, scaled into the unit square."""
    everything = _on_page(scenario, np.vstack([target, scenario.positions, scenario.box.T]))
    middle = (everything.min(axis=0) + everything.max(axis=0)) / 2
    size = np.ptp(everything, axis=0).max() or scenario.eta

    def scaled(points: Array) -> Array:
        return (_on_page(scenario, points) - middle) / size + 0.5

    ground = Rectangle((-0.03, -0.03), 1.06, 1.06, fc="#FAFAFA", ec="#888888")
    ax.add_patch(ground)
    x, y = scaled(target)[0]
    for radius in np.linspace(0.4, 2, 5) * scenario.eta / size:  # the signature, as faint discs
        disc = ax.add_patch(Circle((x, y), radius, fc=INKS[4], ec="none", alpha=0.13))
        disc.set_clip_path(ground.get_path(), ground.get_transform())
    ax.scatter(x, y, marker="*", s=260, c=_TARGET, edgecolors="k", label="target", zorder=4)
    for bit, colour in (1, FIRED), (0, SILENT):
        x, y = scaled(scenario.positions)[bits == bit].T
        ax.scatter(x, y, c=colour, edgecolors=_EDGE, label=f"sensor sent {bit}", zorder=3)


def _channels_and_centre(ax: Axes) -> None:
    """The right half of `system`: three of the links, and the decision."""
    box: Keywords = {
        "ha": "center",
        "va": "center",
        "bbox": {"boxstyle": "round,pad=0.5", "fc": "white"},
    }
    arrow = {"arrowstyle": "-|>", "color": _EDGE}
    for y, k in (0.85, "1"), (0.5, "k"), (0.15, "K"):
        ax.annotate("", (1.22, y), (1.04, y), arrowprops=arrow)
        ax.annotate("", (1.82, 0.3 + 0.4 * y), (1.58, y), arrowprops=arrow)
        ax.text(1.4, y, f"channel\nflips with $P_{{e,{k}}}$", size=9, **box)
        ax.text(1.12, y + 0.03, f"$d_{k}$", ha="center")
        ax.text(1.7, 0.2 + 0.7 * y, f"$\\hat d_{k}$", ha="center")
    ax.text(2.05, 0.5, "fusion centre\n\n$\\Lambda(\\hat{\\mathbf{d}}) > \\bar\\gamma$ ?", **box)
    ax.annotate(
        "target\nor no target",
        (2.05, 0.35),
        (2.05, 0.1),
        ha="center",
        arrowprops=arrow | {"arrowstyle": "<|-"},
    )


# From the scenario's one, two or three axes to the page


def _shown_axes(scenario: Scenario) -> list[int]:
    """The one or two axes to draw, the horizontal first: those along which the region extends."""
    low, high = scenario.box.T
    axes = np.flatnonzero(high > low)[:2].tolist()
    if not axes:  # the region is a single point
        axes = list(range(len(low)))[:2]
    return axes[::-1] if scenario.projection else axes  # positions are (north, east)


def _on_page(scenario: Scenario, points: ArrayLike) -> Array:
    """Points as rows (x, y) on the page; y is 0 on a line."""
    shown = np.atleast_2d(points)[:, _shown_axes(scenario)]
    if shown.shape[1] == 1:
        return np.hstack([shown, np.zeros_like(shown)])
    return shown


def _prepare_axes(ax: Axes, scenario: Scenario) -> Keywords:
    """Label the axes, and give the keywords with which points are placed on them."""
    names = ["north (m)", "east (m)"] if scenario.projection else ["$x$", "$y$", "$z$"]
    axes = _shown_axes(scenario)
    ax.set_xlabel(names[axes[0]])
    if len(axes) == 2:
        ax.set(ylabel=names[axes[1]], aspect="equal")
        ax.grid(False)
        return {"clip_on": False}

    # On a line, points sit on the panel's lower edge, and the vertical axis is left to a curve.
    ends = _on_page(scenario, np.vstack([scenario.box.T, scenario.positions]))
    ax.update_datalim(ends, updatey=False)
    ax.autoscale_view(scaley=False)
    ax.yaxis.set_visible(bool(ax.lines))
    return {"transform": ax.get_xaxis_transform(), "clip_on": False}
