"""The largest value on a grid, by branch and bound.

The search has three levels: boxes, the positions in a box, and the powers at a position. The first
two have upper bounds (bounds.py), and the last has the rows themselves, in float64. The search
opens the box with the highest bound, and in it the position with the highest bound, until no bound
exceeds the best value so far. So the result is exact, and only the time depends on the law.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ..base.work import in_threads, parts
from ..model import Array
from ..scenario import Scenario
from ..spec.grid import Grid
from . import compiled, inlined
from .bounds import (
    MEAN,
    PEAK,
    RANGE,
    bands_of,
    bound,
    box_majorants,
    position_majorants,
    rounded_up,
)
from .rows import Snapshots, add_rows, column_sum, height
from .tables import PIECE, aligned, boxes_of, slab_tables, stored

BOX = 64  # positions
NOWHERE = -1  # in place of a position's number

_VECTOR = 16  # numbers that a processor adds in one step, at most
_STRUCK_OUT = -4 * RANGE  # in place of the bound of something that has been opened

# Gives the rows (powers, positions, rows) at some of a grid's positions, which are given by their
# numbers. The last argument asks for the rows of missing reports.
RowsAt = Callable[[Scenario, Grid, np.ndarray, bool], Array]


class Found(NamedTuple):
    """A rule's statistics, and for each the index of its estimate of the position in the grid."""

    statistic: Array
    where: np.ndarray


class Tree(NamedTuple):
    """The three levels of one slab."""

    of_boxes: np.ndarray  # majorants (rows × bands × (terms + d) × boxes), in whole vectors
    of_positions: np.ndarray  # majorants (boxes, rows × bands × terms × BOX)
    values: Array  # (boxes, BOX, rows × powers)
    positions: np.ndarray  # (boxes, BOX): their numbers in the grid
    unit: float  # of the majorants
    moments: Array  # (bands, 3)
    terms: int
    d: int


def maxima(
    scenario: Scenario, grid: Grid, rows_at: RowsAt, snapshots: Snapshots, with_mean: bool = False
) -> tuple[Found, Found]:
    """The maxima PEAK and MEAN. The second is valid if asked for, or if there is one power."""
    has_one_power = len(grid.powers) == 1
    best = np.full((len(snapshots.spans), 2), -np.inf)
    if has_one_power or not with_mean:
        best[:, MEAN] = np.inf  # nothing can beat this, so nothing is opened for it
    where = np.full(best.shape, NOWHERE)
    bands = stored(scenario, bands_of, grid)

    def search(tree: Tree, job: slice) -> None:
        boxes = _whole_vectors(len(tree.positions))
        scratch = (
            aligned((len(bands) * (tree.terms + tree.d) * max(boxes, BOX),), np.int32),
            aligned((4, boxes), np.int32),
            aligned((4, BOX), np.int32),
            np.empty(len(grid.powers)),
        )
        spans = snapshots.spans[job]
        _search(*tree, grid.power_mass, snapshots.rows, spans, best[job], where[job], *scratch)

    row_bytes = 8 * len(grid.powers) + 4 * len(bands) * bands[0].basis.shape[1]
    size = height(scenario, snapshots.gaps) * row_bytes
    for tree in slab_tables(scenario, grid, BOX, size, tree_of, rows_at, snapshots.gaps):
        snapshots.in_jobs(partial(search, tree))
    peak = Found(best[:, PEAK], where[:, PEAK])
    return peak, peak if has_one_power else Found(best[:, MEAN], where[:, MEAN])


def _whole_vectors(count: int) -> int:
    return count + -count % _VECTOR


def tree_of(scenario: Scenario, grid: Grid, slab: range, rows_at: RowsAt, gaps: bool) -> Tree:
    """Build a slab's table, and fit its majorants."""
    positions = stored(scenario, boxes_of, grid, BOX)[slab]
    bands = stored(scenario, bands_of, grid)
    fits = [np.linalg.pinv(band.basis, rcond=1e-6) for band in bands]
    terms = len(fits[0])
    d = grid.positions.shape[1]
    rows = height(scenario, gaps)
    values = np.zeros((len(slab), BOX, rows, len(grid.powers)))
    of_positions = np.zeros((len(slab), rows, len(bands), terms, BOX))
    of_boxes = np.zeros((rows, len(bands), terms + d, _whole_vectors(len(slab))))

    def fill(piece: range) -> None:
        some = slice(piece.start, piece.stop)
        table = rows_at(scenario, grid, positions[some].ravel(), gaps)
        table = table.reshape(len(grid.powers), len(piece), BOX, -1)
        values[some, :, :-1] = table.transpose(1, 2, 3, 0)
        points = grid.positions[positions[some]]
        for number, band in enumerate(bands):
            majorants = position_majorants(table, band, fits[number])
            of_positions[some, :-1, number] = majorants.transpose(1, 3, 0, 2)
            of_boxes[:-1, number, :, some] = box_majorants(majorants, points).transpose(2, 0, 1)

    in_threads(fill, parts(len(slab), PIECE // values[0].size))

    largest_sum = max(np.abs(of_boxes).sum((0, 2)).max(), np.abs(of_positions).sum((1, 3)).max())
    unit = 2 ** np.ceil(np.log2(max(largest_sum, 1e-20) / RANGE))  # a count stays a whole number
    return Tree(
        of_boxes=rounded_up(of_boxes / unit).ravel(),
        of_positions=rounded_up(of_positions / unit).reshape(len(slab), -1),
        values=values.reshape(len(slab), BOX, -1),
        positions=positions,
        unit=float(unit),
        moments=np.array([band.moments for band in bands]),
        terms=terms,
        d=d,
    )


@compiled
def _search(
    of_boxes: np.ndarray,
    of_positions: np.ndarray,
    values: Array,
    positions: np.ndarray,
    unit: float,
    moments: Array,
    terms: int,
    d: int,
    power_mass: Array,
    all_rows: np.ndarray,
    spans: np.ndarray,
    best: Array,
    where: np.ndarray,
    summed: np.ndarray,
    box_bounds: np.ndarray,
    position_bounds: np.ndarray,
    at_powers: Array,
) -> None:
    """Raise each snapshot's `best` to its maxima in one slab. The last four arrays are scratch."""
    boxes = box_bounds.shape[1]
    for t in range(len(spans)):
        rows = all_rows[spans[t, 0] : spans[t, 1]]
        add_rows(of_boxes, rows, len(moments) * (terms + d) * boxes, summed)
        bound(summed, terms, d, boxes, unit, moments, box_bounds)
        for padding in range(len(positions), boxes):
            _strike_out(box_bounds, padding)
        while True:
            box = _take_highest(box_bounds, boxes, best[t], unit)
            if box == NOWHERE:
                break
            add_rows(of_positions[box], rows, len(moments) * terms * BOX, summed)
            bound(summed, terms, 0, BOX, unit, moments, position_bounds)
            while True:
                place = _take_highest(position_bounds, BOX, best[t], unit)
                if place == NOWHERE:
                    break
                for power in range(len(at_powers)):
                    at_powers[power] = column_sum(values[box, place], rows, len(at_powers), power)
                _keep(at_powers, power_mass, positions[box, place], best[t], where[t])


@inlined
def _take_highest(bounds: np.ndarray, width: int, best: Array, unit: float) -> int:
    """Strike out the entry whose bound exceeds a maximum by most, and return it; or NOWHERE."""
    peak = _in_units(best[PEAK], unit)
    mean = _in_units(best[MEAN], unit)
    highest = np.int32(0)
    for i in range(width):
        highest = max(highest, _margin(bounds, i, peak, mean))
    if highest == 0:
        return NOWHERE
    first = np.int32(width)
    for i in range(width):
        first = min(first, np.int32(i if _margin(bounds, i, peak, mean) == highest else width))
    _strike_out(bounds, first)
    return int(first)


@inlined
def _in_units(value: float, unit: float) -> np.int32:
    """A maximum in the bounds' unit, rounded down. Infinities lie just beyond the bounds."""
    return np.int32(np.floor(min(max(value / unit, -3.0 * RANGE), 3.0 * RANGE)))


@inlined
def _margin(bounds: np.ndarray, i: int, peak: np.int32, mean: np.int32) -> np.int32:
    return max(np.int32(bounds[PEAK, i] - peak), np.int32(bounds[MEAN, i] - mean))


@inlined
def _strike_out(bounds: np.ndarray, i: int | np.int32) -> None:
    bounds[PEAK, i] = _STRUCK_OUT
    bounds[MEAN, i] = _STRUCK_OUT


@inlined
def _keep(values: Array, mass: Array, position: int, best: Array, where: np.ndarray) -> None:
    """Record a position if its `values` at the powers beat a maximum."""
    peak = values[0]
    for value in values:
        peak = max(peak, value)
    if peak > best[PEAK]:
        best[PEAK] = peak
        where[PEAK] = position
    if peak > best[MEAN]:
        total = 0.0
        for power in range(len(values)):
            total += mass[power] * np.exp(values[power] - peak)
        mean = peak + np.log(total)
        if mean > best[MEAN]:
            best[MEAN] = mean
            where[MEAN] = position
