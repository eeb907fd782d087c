"""Draws docs/kernel.svg, and prints the numbers of docs/kernel.md.

Run it as `python docs/kernel_figure.py`. Both come from the kernel's own tables.
"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from wsnlib import Scenario, draw, rules
from wsnlib.fast import bounds, maxima, quadrature
from wsnlib.fast.rows import listed, llr_rows
from wsnlib.fast.search import llr_table
from wsnlib.fast.sums import log_sums

BLUE = "#0072b2"
PALE_BLUE = "#a6d3ee"
ORANGE = "#d55e00"
GREY = "#eeeeee"
BORDER = {"color": "#999999", "linewidth": 0.4, "rasterized": True}  # keeps the file small
MAP = {"origin": "lower", "extent": (0, 1, 0, 1), "interpolation": "none"}
BELOW = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "ncols": 3, "frameon": False}

scenario = Scenario()
grid = scenario.grid
trials = draw(scenario, 2000, 0)
# Six ones about a target, and two stray ones.
bits = np.zeros((1, scenario.count), bool)
bits[0, [12, 13, 20, 21, 22, 29, 40, 50]] = True


def draw_rows(ax):
    """The rows for four sensors on a line, and their sum for the bits 0 1 1 0."""
    line = Scenario(sensors=[[0.2], [0.4], [0.6], [0.8]], region=[[0, 1]])
    x = line.grid.positions
    (rows,) = llr_rows(line, x, np.array([line.power]), gaps=False)
    names = ["all zeros", *(f"sensor {k} fired" for k in range(4))]
    used = [0, 2, 3]
    curves = [*rows.T, rows[:, used].sum(axis=1)]
    labels = [f"row {row}: {name}" for row, name in enumerate(names)] + ["rows 0 + 2 + 3"]
    colours = [BLUE if row in used else "#bbbbbb" for row in range(len(names))] + [ORANGE]
    baselines = -5.5 * np.arange(len(curves))
    for curve, baseline, colour in zip(curves, baselines, colours, strict=True):
        ax.fill_between(x[:, 0], baseline, baseline + curve, color=colour, linewidth=0)
    ax.set_yticks(baselines, labels)
    ax.set(xlim=(0, 1), xlabel="the target's position", title="1. The bits 0 1 1 0 choose rows")


def draw_sensors(ax):
    ax.set(xticks=[], yticks=[])
    return ax.scatter(*scenario.positions[bits[0]].T, s=28, color=ORANGE, zorder=3, label="fired")


def draw_nodes(ax):
    ratio = np.exp(rules.llr_surface(scenario, bits, grid)[0]) @ grid.power_mass
    ax.imshow(ratio.reshape(scenario.shape).T, cmap="Blues", **MAP)
    nodes = quadrature.shortcuts(scenario, grid)[0].grids[0].positions
    dots = ax.scatter(*nodes.T, s=2, color="black", linewidth=0, label="node")
    ax.legend(handles=[draw_sensors(ax), dots], **BELOW)
    ax.set_title(f"2. A sum needs {len(nodes)} nodes")


def quadrature_errors(snapshots, order):
    """The error of each snapshot's log sum at the true power, with this many nodes on each axis."""
    known = scenario.known_grid
    axes = [np.unique(coordinates) for coordinates in grid.positions.T]
    coarse = quadrature.product_rule(known, axes, order)
    return np.abs(log_sums(scenario, coarse, snapshots) - log_sums(scenario, known, snapshots))


def draw_errors(ax):
    orders = np.arange(8, 28, 2)
    sides = [("with a target", trials.target, ORANGE, "o-"), ("without", trials.null, BLUE, "s--")]
    for label, side, colour, style in sides:
        errors = [quadrature_errors(listed(side), order).max() for order in orders]
        ax.semilogy(orders, errors, style, color=colour, markersize=4, label=label)
    ax.legend(frameon=False)
    ax.set(xlabel="nodes along each axis", ylabel="largest error of ln(sum)")
    ax.set_title("3. Its error falls quickly")


tree = maxima.tree_of(scenario, grid, range(-(-len(grid.mass) // maxima.BOX)), llr_table, False)


def opened_boxes(snapshot):
    """Which boxes the GLRT opens: those whose bound exceeds the maximum."""
    table = tree.of_boxes
    summed = table[0] + table[1:-1][snapshot].sum(axis=0, dtype=np.int32)
    _, terms = bounds.form_of(grid)
    limits = np.empty((2, table.shape[-1]), np.int32)
    bounds.bound(summed, terms, tree.unit, tree.moments, tree.log_mass, limits)
    best, _ = maxima.maxima(scenario, grid, llr_table, listed(snapshot[None]))
    return limits[bounds.PEAK, : len(tree.positions)] * tree.unit > best.statistic


def draw_boxes(ax):
    is_opened = opened_boxes(bits[0])
    box_of_position = np.empty(len(grid.mass), int)
    box_of_position[tree.positions] = np.arange(len(is_opened))[:, None]
    boxes = box_of_position.reshape(scenario.shape).T
    ax.imshow(is_opened[boxes], cmap=ListedColormap([GREY, PALE_BLUE]), **MAP)
    step = 1 / len(boxes)
    y, x = np.nonzero(np.diff(boxes, axis=1))
    ax.vlines((x + 1) * step, y * step, (y + 1) * step, **BORDER)
    y, x = np.nonzero(np.diff(boxes, axis=0))
    ax.hlines((y + 1) * step, x * step, (x + 1) * step, **BORDER)
    ax.legend(handles=[draw_sensors(ax), Patch(color=PALE_BLUE, label="opened")], **BELOW)
    ax.set_title(f"4. A maximum opens {is_opened.sum()} of {len(is_opened)} boxes")


def print_work():
    first = quadrature.shortcuts(scenario, grid)[0]
    for name, side in ("without a target", trials.null), ("with a target", trials.target):
        _, discrepancy = quadrature.attempt(scenario, first, listed(side))
        opened = [opened_boxes(snapshot == 1).sum() for snapshot in side[:500]]
        print(
            f"{name}: {side.sum(axis=1).mean():.1f} sensors fire, the first quadrature serves "
            f"{np.mean(discrepancy <= 1):.0%}, and {np.mean(opened):.1f} boxes are opened"
        )


plt.rcParams.update({"font.size": 10, "svg.hashsalt": "kernel"})
figure, axes = plt.subplots(2, 2, figsize=(8, 7), layout="constrained", facecolor="white")
for panel, ax in zip([draw_rows, draw_nodes, draw_errors, draw_boxes], axes.flat, strict=True):
    panel(ax)
figure.savefig(
    Path(__file__).with_name("kernel.svg"), dpi=200, metadata={"Date": None, "Creator": None}
)
print_work()
