"""The largest value on a grid, by branch and bound.

The search has three levels: boxes, the positions in a box, and the powers at a position. The first
two have upper bounds (bounds.py), and the last has the rows themselves, in float64. The search
always takes the box with the highest bound. It opens that box, or if the box is open already, it
computes those of its positions that may win. It stops when no bound exceeds the best value so far.
So the result is exact, and only the time depends on the law.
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
from .rows import Snapshots, add_rows, height
from .tables import PIECE, aligned, boxes_of, slab_tables, stored

BOX = 64  # positions
NOWHERE = -1  # in place of a position's number

_VECTOR = 16  # numbers that a processor adds in one step, at most
_STRUCK_OUT = -4 * RANGE  # in place of the bound of a box that needs no more search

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
    scenario: Scenario,
    grid: Grid,
    rows_at: RowsAt,
    snapshots: Snapshots,
    with_mean: bool = False,
    slack: float = 0.0,
) -> tuple[Found, Found]:
    """The maxima PEAK and MEAN. The second is valid if asked for, or if there is one power.

    No value is sought that would raise a maximum by `slack` or less.
    """
    has_one_power = len(grid.powers) == 1
    best = np.full((len(snapshots.spans), 2), -np.inf)
    if has_one_power or not with_mean:
        best[:, MEAN] = np.inf  # nothing can beat this, so nothing is opened for it
    where = np.full(best.shape, NOWHERE)
    form = stored(scenario, bounds.form_of, grid)
    d = grid.positions.shape[1]
    rows = height(scenario, snapshots.gaps)

    def guess(tree: Tree, guesses: np.ndarray, job: slice) -> None:
        scratch = aligned((2, _whole_vectors(len(tree.positions))), np.int32)
        width = len(tree.of_boxes) // rows
        _guess(tree.of_boxes, width, snapshots.rows, snapshots.spans[job], scratch, guesses[job])

    def search(tree: Tree, order: np.ndarray, job: slice) -> None:
        boxes = _whole_vectors(len(tree.positions))
        scratch = (
            aligned((form.layers * (form.terms + d) * max(boxes, BOX),), np.int32),
            aligned((3, boxes), np.int32),
            aligned((boxes, 2, BOX), np.int32),
            np.empty(len(grid.powers)),
        )
        shape = d, form.terms, form.moments, np.log(grid.power_mass)
        lists = snapshots.rows, snapshots.spans, order[job]
        _search(*tree, *shape, *lists, slack, best, where, *scratch)

    size = rows * (8 * len(grid.powers) + 4 * form.layers * form.terms)
    for tree in slab_tables(scenario, grid, BOX, size, tree_of, rows_at, snapshots.gaps):
        # Snapshots that will open the same boxes come together, and find their rows in the cache.
        guesses = np.zeros(len(best), np.uint16)
        if not has_one_power:  # with one, the tables are too small for that to pay
            snapshots.in_jobs(partial(guess, tree, guesses))
        snapshots.in_jobs(partial(search, tree, np.argsort(guesses, kind="stable")))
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

    def fill(piece: range) -> float:
        """Fill in some boxes, and return the largest that a sum of their majorants can be."""
        some = slice(piece.start, piece.stop)
        table = rows_at(scenario, grid, positions[some].ravel(), gaps)
        table = table.reshape(len(grid.powers), len(piece), BOX, -1)
        values[some, :, :-1] = table.transpose(1, 2, 3, 0)
        at_positions = bounds.position_majorants(table, form)
        of_positions[some, :-1] = at_positions.transpose(2, 4, 0, 1, 3)
        in_boxes = bounds.box_majorants(at_positions, grid.positions[positions[some]])
        of_boxes[:-1, :, :, some] = in_boxes.transpose(3, 0, 1, 2)
        return max(np.abs(each).sum(axis=(1, -1)).max() for each in (at_positions, in_boxes))

    pieces = parts(len(slab), PIECE // values[0].size)
    largest_sum = max(*in_threads(fill, pieces), 1e-20)
    unit = 2 ** np.ceil(np.log2(largest_sum / RANGE))  # a count stays a whole number
    if slab.stop * BOX >= len(grid.mass):  # the copies that fill the last box need no search
        of_positions[-1, 0, :, 0, (len(grid.mass) - 1) % BOX + 1 :] -= RANGE * unit
    return Tree(
        of_boxes=bounds.rounded_up(of_boxes, unit).ravel(),
        of_positions=bounds.rounded_up(of_positions, unit).reshape(len(slab), -1),
        values=values.reshape(len(slab), BOX, -1),
        positions=positions,
        unit=float(unit),
    )


@compiled
def _guess(
    of_boxes: Array, width: int, all_rows: Array, spans: Array, constants: Array, guesses: Array
) -> None:
    """For each snapshot, the box whose majorant has the highest constant."""
    for t in range(len(spans)):
        add_rows(of_boxes, all_rows[spans[t, 0] : spans[t, 1]], width, constants[PEAK])
        guesses[t] = _highest(constants, np.int32(-RANGE), np.int32(RANGE))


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
    log_mass: Array,
    all_rows: Array,
    spans: Array,
    order: Array,
    slack: float,
    best: Array,
    where: Array,
    summed: Array,
    box_bounds: Array,
    position_bounds: Array,
    at_powers: Array,
) -> None:
    """Raise each snapshot's `best` to its maxima in one slab.

    The arguments are a `Tree`, the form of its majorants, the snapshots' lists with the order in
    which to take them, the slack, the results, and four arrays of scratch.
    """
    layers = len(log_mass) if terms == 1 else 1
    box_sums = summed[: layers * (terms + d) * box_bounds.shape[1]]
    position_sums = summed[: layers * terms * position_bounds.shape[2]]
    is_open = box_bounds[2]
    for t in order:
        rows = all_rows[spans[t, 0] : spans[t, 1]]
        add_rows(of_boxes, rows, len(box_sums), box_sums)
        bound(box_sums, d, unit, terms, moments, log_mass, box_bounds)
        box_bounds[:2, len(positions) :] = _STRUCK_OUT
        is_open[:] = False
        peak, mean = _to_beat(best[t], slack, unit)
        while True:
            box = _highest(box_bounds, peak, mean)
            if box == NOWHERE:
                break
            inside = position_bounds[box]
            if not is_open[box]:
                add_rows(of_positions[box], rows, len(position_sums), position_sums)
                bound(position_sums, 0, unit, terms, moments, log_mass, inside)
                is_open[box] = True
                # An open box is only as high as its highest position.
                box_bounds[PEAK, box] = _largest(inside[PEAK])
                box_bounds[MEAN, box] = _largest(inside[MEAN])
                continue
            first = _highest(inside, peak, mean)  # after this one, few others can still win
            for step in range(BOX):
                place = (first + step) % BOX
                if inside[PEAK, place] > peak or inside[MEAN, place] > mean:
                    add_rows(values[box, place], rows, len(at_powers), at_powers)
                    _record(at_powers, log_mass, positions[box, place], best[t], where[t])
                    peak, mean = _to_beat(best[t], slack, unit)
            box_bounds[:2, box] = _STRUCK_OUT


@inlined
def _largest(numbers: Array) -> float:
    largest = numbers[0]
    for i in range(len(numbers)):
        largest = max(largest, numbers[i])
    return largest


@inlined
def _to_beat(best: Array, slack: float, unit: float) -> tuple[np.int32, np.int32]:
    """The two maxima in the bounds' unit, rounded down. Infinities lie just beyond the bounds."""
    limit = 3.0 * RANGE
    peak = min(max((best[PEAK] + slack) / unit, -limit), limit)
    mean = min(max((best[MEAN] + slack) / unit, -limit), limit)
    return np.int32(np.floor(peak)), np.int32(np.floor(mean))


@inlined
def _highest(entries: Array, peak: np.int32, mean: np.int32) -> int:
    """The entry whose bound exceeds a maximum by most, or nearly so, or else NOWHERE."""
    # The index replaces a margin's lowest bits, so that the maximum tells where it was found.
    index_bits = 255
    while index_bits < entries.shape[1]:
        index_bits = 2 * index_bits + 1
    highest = np.int32(-1)
    for i in range(entries.shape[1]):
        margin = max(np.int32(entries[PEAK, i] - peak), np.int32(entries[MEAN, i] - mean))
        rounded = (margin - 1) & ~index_bits  # negative unless the bound exceeds a maximum
        highest = max(highest, np.int32(rounded | np.int32(i)))
    return int(highest & index_bits) if highest >= 0 else NOWHERE


@inlined
def _record(at_powers: Array, log_mass: Array, position: int, best: Array, where: Array) -> None:
    """Record a position if its values at the powers beat a maximum."""
    peak = _largest(at_powers)
    if peak > best[PEAK]:
        best[PEAK] = peak
        where[PEAK] = position
    if peak > best[MEAN]:
        total = 0.0
        for power in range(len(log_mass)):
            total += np.exp(at_powers[power] + log_mass[power] - peak)
        mean = peak + np.log(total)
        if mean > best[MEAN]:
            best[MEAN] = mean
            where[MEAN] = position
