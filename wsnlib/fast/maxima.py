"""The largest value on a grid, by branch and bound.

The search has three levels: boxes, the positions in a box, and the powers at a position. The first
two have upper bounds (bounds.py), and the last has the rows themselves, in float64. The search
always takes the box with the highest bound. It opens that box, or if the box is open already, it
computes those of its positions that may win. It stops when no bound exceeds the best value so far.
So the result is exact, and only the time depends on the law.
"""

import math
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

    of_boxes: Array  # majorants (rows, layers, terms + d, boxes), in whole vectors
    of_positions: Array  # majorants (boxes, rows, layers, terms, BOX)
    values: Array  # (boxes, BOX, rows, powers)
    positions: Array  # (boxes, BOX): their numbers in the grid
    unit: float  # of the majorants
    moments: Array  # of the prior of the powers
    log_mass: Array  # ln of that prior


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

    def guess(tree: Tree, guesses: np.ndarray, job: slice) -> None:
        scratch = aligned((2, tree.of_boxes.shape[-1]), np.int32)
        _guess(tree.of_boxes, snapshots.rows, snapshots.spans[job], scratch, guesses[job])

    def search(tree: Tree, order: np.ndarray, job: slice) -> None:
        scratch = (
            aligned(tree.of_boxes.shape[1:], np.int32),
            aligned(tree.of_positions.shape[2:], np.int32),
            aligned((3, tree.of_boxes.shape[-1]), np.int32),
            aligned((len(tree.positions), 2, BOX), np.int32),
            np.empty(len(grid.powers)),
        )
        lists = snapshots.rows, snapshots.spans, order[job]
        _search(*tree, *lists, slack, best, where, *scratch)

    entry_bytes = 8 * len(grid.powers) + 4 * math.prod(bounds.form_of(grid))
    size = entry_bytes * height(scenario, snapshots.gaps)
    for tree in slab_tables(scenario, grid, BOX, size, tree_of, rows_at, snapshots.gaps):
        # Snapshots that will open the same boxes come together, and find their rows in the cache.
        guesses = np.zeros(len(best), np.uint16)
        if not has_one_power:  # with one, the tables are too small for that to pay
            snapshots.in_jobs(partial(guess, tree, guesses))
        snapshots.in_jobs(partial(search, tree, np.argsort(guesses, kind="stable")))
    peak = Found(best[:, PEAK], where[:, PEAK])
    return peak, peak if has_one_power else Found(best[:, MEAN], where[:, MEAN])


def tree_of(scenario: Scenario, grid: Grid, slab: range, rows_at: RowsAt, gaps: bool) -> Tree:
    """Build a slab's table, and fit its majorants."""
    positions = stored(scenario, boxes_of, grid, BOX)[slab]
    layers, terms = bounds.form_of(grid)
    d = grid.positions.shape[1]
    rows = height(scenario, gaps)
    values = np.zeros((len(slab), BOX, rows, len(grid.powers)))
    of_positions = np.zeros((len(slab), rows, layers, terms, BOX))
    of_boxes = np.zeros((rows, layers, terms + d, len(slab) + -len(slab) % _VECTOR))

    def fill(piece: range) -> float:
        """Fill in some boxes, and return the largest that a sum of their majorants can be."""
        some = slice(piece.start, piece.stop)
        table = rows_at(scenario, grid, positions[some].ravel(), gaps)
        table = table.reshape(len(grid.powers), len(piece), BOX, -1)
        values[some, :, :-1] = table.transpose(1, 2, 3, 0)
        at_positions = bounds.position_majorants(table, grid)
        of_positions[some, :-1] = at_positions.transpose(2, 4, 0, 1, 3)
        in_boxes = bounds.box_majorants(at_positions, grid.positions[positions[some]])
        of_boxes[:-1, :, :, some] = in_boxes.transpose(3, 0, 1, 2)
        return max(np.abs(each).sum(axis=(1, -1)).max() for each in (at_positions, in_boxes))

    pieces = parts(len(slab), PIECE // values[0].size)
    largest_sum = max(*in_threads(fill, pieces), 1e-20)
    unit = 2 ** np.ceil(np.log2(largest_sum / RANGE))  # a count stays a whole number
    if slab.stop * BOX >= len(grid.mass):  # the copies that fill the last box need no search
        of_positions[-1, 0, :, 0, (len(grid.mass) - 1) % BOX + 1 :] -= RANGE * unit
    majorants = bounds.rounded_up(of_boxes, unit), bounds.rounded_up(of_positions, unit)
    prior = bounds.moments_of(grid), np.log(grid.power_mass)
    return Tree(*majorants, values, positions, float(unit), *prior)


@compiled
def _guess(
    of_boxes: Array, all_rows: Array, spans: Array, constants: Array, guesses: Array
) -> None:
    """For each snapshot, the box whose majorant has the highest constant. Any box would do."""
    for t in range(len(spans)):
        add_rows(of_boxes, all_rows[spans[t, 0] : spans[t, 1]], constants[PEAK])
        guesses[t] = _highest(constants, np.int32(-RANGE), np.int32(RANGE))


@compiled
def _search(
    of_boxes: Array,
    of_positions: Array,
    values: Array,
    positions: Array,
    unit: float,
    moments: Array,
    log_mass: Array,
    all_rows: Array,
    spans: Array,
    order: Array,
    slack: float,
    best: Array,
    where: Array,
    box_sums: Array,
    position_sums: Array,
    box_bounds: Array,
    position_bounds: Array,
    at_powers: Array,
) -> None:
    """Raise each snapshot's `best` to its maxima in one slab.

    The arguments are a `Tree`, the snapshots' lists with the order in which to take them, the
    slack, the results, and five arrays of scratch.
    """
    terms = position_sums.shape[1]
    is_open = box_bounds[2]  # a third row, below those for PEAK and MEAN
    for t in order:
        rows = all_rows[spans[t, 0] : spans[t, 1]]
        add_rows(of_boxes, rows, box_sums)
        bound(box_sums, terms, unit, moments, log_mass, box_bounds)
        box_bounds[:2, len(positions) :] = _STRUCK_OUT
        is_open[:] = False
        peak, mean = _to_beat(best[t], slack, unit)
        while True:
            box = _highest(box_bounds, peak, mean)
            if box == NOWHERE:
                break
            inside = position_bounds[box]
            if not is_open[box]:
                add_rows(of_positions[box], rows, position_sums)
                bound(position_sums, terms, unit, moments, log_mass, inside)
                is_open[box] = True
                # An open box is only as high as its highest position.
                box_bounds[PEAK, box] = _largest(inside[PEAK])
                box_bounds[MEAN, box] = _largest(inside[MEAN])
                continue
            while True:
                place = _highest(inside, peak, mean)
                if place == NOWHERE:
                    break
                add_rows(values[box, place], rows, at_powers)
                position = positions[box, place]
                _record(PEAK, _largest(at_powers), position, best[t], where[t])
                if inside[MEAN, place] > mean:
                    _record(MEAN, _log_mean_exp(at_powers, log_mass), position, best[t], where[t])
                peak, mean = _to_beat(best[t], slack, unit)
                inside[:, place] = _STRUCK_OUT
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
def _log_mean_exp(at_powers: Array, log_mass: Array) -> float:
    peak = _largest(at_powers)
    total = 0.0
    for power in range(len(log_mass)):
        total += np.exp(at_powers[power] + log_mass[power] - peak)
    return peak + np.log(total)


@inlined
def _record(kind: int, value: float, position: int, best: Array, where: Array) -> None:
    if value > best[kind]:
        best[kind] = value
        where[kind] = position
