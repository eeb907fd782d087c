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
    constants: np.ndarray  # (rows × boxes): the first term of each, in the last band
    of_positions: np.ndarray  # majorants (boxes, rows × bands × terms × BOX)
    values: Array  # (boxes, BOX, rows × powers)
    positions: np.ndarray  # (boxes, BOX): their numbers in the grid
    unit: float  # of the majorants
    moments: Array  # (bands, 6)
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
        summed = aligned((len(bands) * (tree.terms + tree.d) * max(boxes, BOX),), np.int32)
        spans = snapshots.spans[job]
        # Snapshots that will open the same boxes come together, and find their rows in the cache.
        likeliest = np.empty(len(spans), np.uint32)
        _guess_boxes(tree.constants, snapshots.rows, spans, summed[:boxes], likeliest)
        order = np.lexsort([np.diff(spans)[:, 0].astype(np.uint16), likeliest.astype(np.uint16)])
        scratch = (
            summed,
            aligned((2, boxes), np.int32),
            aligned((boxes, 2, BOX), np.int32),
            np.empty(boxes, bool),
            np.empty(len(grid.powers)),
        )
        lists = snapshots.rows, spans, order
        _search(*tree, grid.power_mass, *lists, best[job], where[job], *scratch)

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
    positions = boxes_of(scenario, grid, BOX)[slab]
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
    if slab.stop * BOX >= len(grid.mass):  # the copies that fill the last box must never be opened
        of_positions[-1, 0, :, 0, (len(grid.mass) - 1) % BOX + 1 :] -= RANGE * unit
    return Tree(
        of_boxes=rounded_up(of_boxes / unit).ravel(),
        constants=rounded_up(of_boxes[:, -1, :1] / unit).ravel(),
        of_positions=rounded_up(of_positions / unit).reshape(len(slab), -1),
        values=values.reshape(len(slab), BOX, -1),
        positions=positions,
        unit=float(unit),
        moments=np.array([band.moments for band in bands]),
        terms=terms,
        d=d,
    )


@compiled
def _guess_boxes(
    constants: np.ndarray,
    all_rows: np.ndarray,
    spans: np.ndarray,
    summed: np.ndarray,
    likeliest: np.ndarray,
) -> None:
    for t in range(len(spans)):
        add_rows(constants, all_rows[spans[t, 0] : spans[t, 1]], len(summed), summed)
        mask = _mask_for(len(summed))
        highest = np.int32(-RANGE)
        for i in range(len(summed)):
            highest = max(highest, _tagged(summed[i], i, mask))
        likeliest[t] = ~highest & mask


@compiled
def _search(
    of_boxes: np.ndarray,
    constants: np.ndarray,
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
    order: np.ndarray,
    best: Array,
    where: np.ndarray,
    summed: np.ndarray,
    box_bounds: np.ndarray,
    position_bounds: np.ndarray,
    is_open: np.ndarray,
    at_powers: Array,
) -> None:
    """Raise each snapshot's `best` to its maxima in one slab. The last five arrays are scratch."""
    boxes = box_bounds.shape[1]
    for t in order:
        rows = all_rows[spans[t, 0] : spans[t, 1]]
        add_rows(of_boxes, rows, len(moments) * (terms + d) * boxes, summed)
        bound(summed, terms, d, unit, moments, box_bounds)
        for padding in range(len(positions), boxes):
            _strike_out(box_bounds, padding)
        is_open[:] = False
        while True:
            box = _highest(box_bounds, best[t], unit)
            if box == NOWHERE:
                break
            inside = position_bounds[box]
            if is_open[box]:
                place = _highest(inside, best[t], unit)
                for power in range(len(at_powers)):
                    at_powers[power] = column_sum(values[box, place], rows, len(at_powers), power)
                _keep(at_powers, power_mass, positions[box, place], best[t], where[t])
                _strike_out(inside, place)
            else:
                add_rows(of_positions[box], rows, len(moments) * terms * inside.shape[1], summed)
                bound(summed, terms, 0, unit, moments, inside)
                is_open[box] = True
            _tighten(box_bounds, box, inside)


@inlined
def _tighten(box_bounds: np.ndarray, box: int, inside: np.ndarray) -> None:
    """Lower an open box's bounds to the largest of its positions' bounds."""
    peak = mean = np.int32(_STRUCK_OUT)
    for i in range(inside.shape[1]):
        peak = max(peak, inside[PEAK, i])
        mean = max(mean, inside[MEAN, i])
    box_bounds[PEAK, box] = peak
    box_bounds[MEAN, box] = mean


@inlined
def _highest(bounds: np.ndarray, best: Array, unit: float) -> int:
    """The entry whose bound exceeds a maximum by most, or nearly so, or else NOWHERE."""
    peak = _in_units(best[PEAK], unit)
    mean = _in_units(best[MEAN], unit)
    mask = _mask_for(bounds.shape[1])
    highest = np.int32(-1)
    for i in range(bounds.shape[1]):
        margin = max(np.int32(bounds[PEAK, i] - peak), np.int32(bounds[MEAN, i] - mean))
        highest = max(highest, _tagged(margin - 1, i, mask))
    return int(~highest & mask) if highest >= 0 else NOWHERE


@inlined
def _tagged(value: int, index: int, mask: int) -> np.int32:
    """A value with ~index in its lowest bits, so that a maximum tells where it was found."""
    return np.int32((value | mask) ^ index)


@inlined
def _mask_for(count: int) -> int:
    mask = 255
    while mask < count:
        mask = 2 * mask + 1
    return mask


@inlined
def _in_units(value: float, unit: float) -> np.int32:
    """A maximum in the bounds' unit, rounded down. Infinities lie just beyond the bounds."""
    return np.int32(np.floor(min(max(value / unit, -3.0 * RANGE), 3.0 * RANGE)))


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
