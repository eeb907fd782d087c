"""The largest value on a grid, by branch and bound.

The search has three levels: boxes, the positions in a box, and the powers at a position. The first
two have upper bounds (bounds.py), and the last has the rows themselves, in float64. The search
always follows the highest bound: it opens that box, or if the box is open already, it computes that
position. It stops when no bound exceeds the best value so far. So the result is exact, and only
the time depends on the law.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ..base.work import in_threads, parts
from ..model import Array
from ..scenario import Scenario
from ..spec.grid import Grid
from . import bounds, compiled, inlined
from .bounds import MEAN, PEAK, RANGE, bound
from .rows import Snapshots, add_rows, column_sum, height
from .tables import PIECE, aligned, boxes_of, slab_tables, stored

BOX = 64  # positions
NOWHERE = -1  # in place of a position's number

_VECTOR = 16  # numbers that a processor adds in one step, at most
_STRUCK_OUT = -4 * RANGE  # in place of the bound of a position that has been computed

# Gives the rows (powers, positions, rows) at some of a grid's positions, which are given by their
# numbers. The last argument asks for the rows of missing reports.
RowsAt = Callable[[Scenario, Grid, np.ndarray, bool], Array]


class Found(NamedTuple):
    """A rule's statistics, and for each the index of its estimate of the position in the grid."""

    statistic: Array
    where: np.ndarray


class Tree(NamedTuple):
    """The three levels of one slab."""

    of_boxes: Array  # majorants (rows × layers × (terms + d) × boxes), in whole vectors
    of_positions: Array  # majorants (boxes, rows × layers × terms × BOX)
    values: Array  # (boxes, BOX, rows × powers)
    positions: Array  # (boxes, BOX): their numbers in the grid
    unit: float  # of the majorants


def maxima(
    scenario: Scenario, grid: Grid, rows_at: RowsAt, snapshots: Snapshots, with_mean: bool = False
) -> tuple[Found, Found]:
    """The maxima PEAK and MEAN. The second is valid if asked for, or if there is one power."""
    has_one_power = len(grid.powers) == 1
    best = np.full((len(snapshots.spans), 2), -np.inf)
    if has_one_power or not with_mean:
        best[:, MEAN] = np.inf  # nothing can beat this, so nothing is opened for it
    where = np.full(best.shape, NOWHERE)
    form = stored(scenario, bounds.form_of, grid)
    d = grid.positions.shape[1]
    rows = height(scenario, snapshots.gaps)

    def search(tree: Tree, job: slice) -> None:
        boxes = _whole_vectors(len(tree.positions))
        summed = aligned((form.layers * (form.terms + d) * max(boxes, BOX),), np.int32)
        scratch = summed, aligned((3, boxes), np.int32), aligned((boxes, 2, BOX), np.int32)
        lists = snapshots.rows, snapshots.spans[job]
        # Snapshots that will open the same boxes come together, and find their rows in the cache.
        keys = np.empty(len(best[job]), int)
        _guess_boxes(tree.of_boxes, len(tree.of_boxes) // rows, *lists, scratch[1], keys)
        shape = d, form.terms, form.moments, grid.power_mass
        _search(*tree, *shape, *lists, np.argsort(keys), best[job], where[job], *scratch)

    size = rows * (8 * len(grid.powers) + 4 * form.layers * form.terms)
    for tree in slab_tables(scenario, grid, BOX, size, tree_of, rows_at, snapshots.gaps):
        snapshots.in_jobs(partial(search, tree))
    peak = Found(best[:, PEAK], where[:, PEAK])
    return peak, peak if has_one_power else Found(best[:, MEAN], where[:, MEAN])


def _whole_vectors(count: int) -> int:
    return count + -count % _VECTOR


def tree_of(scenario: Scenario, grid: Grid, slab: range, rows_at: RowsAt, gaps: bool) -> Tree:
    """Build a slab's table, and fit its majorants."""
    positions = boxes_of(scenario, grid, BOX)[slab]
    form = stored(scenario, bounds.form_of, grid)
    d = grid.positions.shape[1]
    rows = height(scenario, gaps)
    values = np.zeros((len(slab), BOX, rows, len(grid.powers)))
    of_positions = np.zeros((len(slab), rows, form.layers, form.terms, BOX))
    of_boxes = np.zeros((rows, form.layers, form.terms + d, _whole_vectors(len(slab))))

    def fill(piece: range) -> None:
        some = slice(piece.start, piece.stop)
        table = rows_at(scenario, grid, positions[some].ravel(), gaps)
        table = table.reshape(len(grid.powers), len(piece), BOX, -1)
        values[some, :, :-1] = table.transpose(1, 2, 3, 0)
        majorants = bounds.position_majorants(table, form)
        of_positions[some, :-1] = majorants.transpose(2, 4, 0, 1, 3)
        majorants = bounds.box_majorants(majorants, grid.positions[positions[some]])
        of_boxes[:-1, :, :, some] = majorants.transpose(3, 0, 1, 2)

    in_threads(fill, parts(len(slab), PIECE // values[0].size))

    largest_sum = max(np.abs(of_boxes).sum((0, 2)).max(), np.abs(of_positions).sum((1, 3)).max())
    unit = 2 ** np.ceil(np.log2(max(largest_sum, 1e-20) / RANGE))  # a count stays a whole number
    if slab.stop * BOX >= len(grid.mass):  # the copies that fill the last box need no search
        of_positions[-1, 0, :, 0, (len(grid.mass) - 1) % BOX + 1 :] -= RANGE * unit
    return Tree(
        of_boxes=bounds.rounded_up(of_boxes / unit).ravel(),
        of_positions=bounds.rounded_up(of_positions / unit).reshape(len(slab), -1),
        values=values.reshape(len(slab), BOX, -1),
        positions=positions,
        unit=float(unit),
    )


@compiled
def _guess_boxes(
    of_boxes: Array, width: int, all_rows: Array, spans: Array, scratch: Array, keys: Array
) -> None:
    """A key for each snapshot: the box with the highest constant, and then its number of rows."""
    for t in range(len(spans)):
        rows = all_rows[spans[t, 0] : spans[t, 1]]
        add_rows(of_boxes, rows, width, scratch[PEAK])
        box = _highest(scratch, best_peak=-np.inf, best_mean=np.inf, unit=1.0)
        keys[t] = box * len(all_rows) + len(rows)


@compiled
def _search(
    of_boxes: Array,
    of_positions: Array,
    values: Array,
    positions: Array,
    unit: float,
    d: int,
    terms: int,
    moments: Array,
    mass: Array,
    all_rows: Array,
    spans: Array,
    order: Array,
    best: Array,
    where: Array,
    summed: Array,
    box_bounds: Array,
    position_bounds: Array,
) -> None:
    """Raise each snapshot's `best` to its maxima in one slab.

    The arguments are a `Tree`, the form of its majorants, the snapshots' lists with the order in
    which to take them, the results, and three arrays of scratch.
    """
    layers = len(mass) if terms == 1 else 1
    box_sums = summed[: layers * (terms + d) * box_bounds.shape[1]]
    position_sums = summed[: layers * terms * position_bounds.shape[2]]
    is_open = box_bounds[2]
    for t in order:
        rows = all_rows[spans[t, 0] : spans[t, 1]]
        add_rows(of_boxes, rows, len(box_sums), box_sums)
        bound(box_sums, d, unit, terms, moments, mass, box_bounds)
        box_bounds[:2, len(positions) :] = _STRUCK_OUT
        is_open[:] = False
        while True:
            box = _highest(box_bounds, best[t, PEAK], best[t, MEAN], unit)
            if box == NOWHERE:
                break
            inside = position_bounds[box]
            if is_open[box]:
                place = _highest(inside, best[t, PEAK], best[t, MEAN], unit)
                _compute_position(
                    values[box, place], rows, mass, positions[box, place], best[t], where[t]
                )
                inside[:, place] = _STRUCK_OUT
            else:
                add_rows(of_positions[box], rows, len(position_sums), position_sums)
                bound(position_sums, 0, unit, terms, moments, mass, inside)
                is_open[box] = True
            # An open box is only as high as its highest position.
            box_bounds[PEAK, box] = _largest(inside[PEAK])
            box_bounds[MEAN, box] = _largest(inside[MEAN])


@inlined
def _largest(numbers: Array) -> int:
    largest = numbers[0]
    for i in range(len(numbers)):
        largest = max(largest, numbers[i])
    return largest


@inlined
def _highest(entries: Array, best_peak: float, best_mean: float, unit: float) -> int:
    """The entry whose bound exceeds a maximum by most, or nearly so, or else NOWHERE."""
    peak = _in_units(best_peak, unit)
    mean = _in_units(best_mean, unit)
    # The index replaces a margin's lowest bits, so that the maximum tells where it was found.
    index_bits = 255
    while index_bits < entries.shape[1]:
        index_bits = 2 * index_bits + 1
    highest = np.int32(-1)
    for i in range(entries.shape[1]):
        margin = max(np.int32(entries[PEAK, i] - peak), np.int32(entries[MEAN, i] - mean))
        rounded = (margin - 1) & ~index_bits  # negative unless the bound exceeds a maximum
        highest = max(highest, np.int32(rounded | i))
    return int(highest & index_bits) if highest >= 0 else NOWHERE


@inlined
def _in_units(value: float, unit: float) -> np.int32:
    """A maximum in the bounds' unit, rounded down. Infinities lie just beyond the bounds."""
    return np.int32(np.floor(min(max(value / unit, -3.0 * RANGE), 3.0 * RANGE)))


@inlined
def _compute_position(
    table: Array, rows: Array, mass: Array, position: int, best: Array, where: Array
) -> None:
    """Compute a position from its table (rows × powers), and record it if it beats a maximum."""
    peak = -np.inf
    for power in range(len(mass)):
        peak = max(peak, column_sum(table, rows, len(mass), power))
    if peak > best[PEAK]:
        best[PEAK] = peak
        where[PEAK] = position
    if peak > best[MEAN]:
        total = 0.0
        for power in range(len(mass)):
            total += mass[power] * np.exp(column_sum(table, rows, len(mass), power) - peak)
        mean = peak + np.log(total)
        if mean > best[MEAN]:
            best[MEAN] = mean
            where[MEAN] = position
