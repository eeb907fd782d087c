"""G-LOD and the scan statistic: the largest of many sums, in float64.

At each position, both rules add a weight for every sensor that fired to the value for all zeros.
So a snapshot's values in a tile are the sum of a few rows of a table. No value in the tile can
exceed the sum of those rows' largest entries, so the tile is skipped if that sum is below a
value already found.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from .. import rules
from ..base.blocks import gaps_in, ones_in
from ..base.work import in_threads, parts, steps
from ..model import Array
from ..scenario import Scenario
from ..spec.caching import cached
from .compiling import compiled, inlined
from .lanes import WIDTH, Vector, aligned, load, maximum, smallest
from .rows import Rows, jobs_of, rows_of, sums_of_rows
from .tiles import NOWHERE, Found, keep_best, slabs, tiles_of

_ROOM_PER_SENSOR = 16  # entries of a slab: building the table takes several arrays of its size
_SHORTEST_SQUARED = 1e-200  # a direction whose squared length is below this has underflowed
_VALUES_AT_A_TIME = 2**22  # snapshots × positions, for the readable rule


def scan(scenario: Scenario, bits: Array) -> Found:
    """The scan statistic: `rules.scan`."""
    return _search(scenario, bits, _scan_rows, _raise_by_sums)


def glod(scenario: Scenario, bits: Array) -> Found:
    """G-LOD: `rules.glod`."""
    best = np.empty(len(bits))
    where = np.empty(len(bits), np.int64)
    has_gaps = gaps_in(bits).any(axis=1)

    whole = _search(scenario, bits[~has_gaps], _glod_rows, _raise_by_sums)
    best[~has_gaps] = whole.statistic
    where[~has_gaps] = whole.where

    # A gap changes G-LOD's denominator as well, so these statistics are not plain sums of rows.
    squares = _search(scenario, bits[has_gaps], _direction_rows, _raise_by_projections)
    best[has_gaps] = np.sign(squares.statistic) * np.sqrt(np.abs(squares.statistic))
    where[has_gaps] = squares.where

    # The remaining snapshots underflowed, so the readable rule computes them. It is quickest when
    # snapshots with the same gaps come together.
    left = np.flatnonzero(~np.isfinite(best))
    left = left[np.lexsort(gaps_in(bits[left]).T)]
    for piece in parts(len(left), _VALUES_AT_A_TIME // len(scenario.grid.mass)):
        snapshots = left[piece]
        surface = rules.lod_surface(scenario, bits[snapshots])
        best[snapshots] = surface.max(axis=1)
        where[snapshots] = surface.argmax(axis=1)
    return Found(best, where)


# The tables. Each of these gives 1 + K rows for each of N points, as an array (N, 1 + K).

_RowsAt = Callable[[Scenario, Array], Array]


def _rows(weights: Array, zero: Array | float, one: Array | float) -> Array:
    """The rows of Σ weight × value, where a sensor's value is `zero` or `one` as its bit is."""
    all_zeros = (weights * zero).sum(axis=1)
    return np.column_stack([all_zeros, weights * (one - zero)])


def _scan_rows(scenario: Scenario, points: Array) -> Array:
    return _rows(rules.within_radius(scenario, points), zero=0.0, one=1.0)


def _glod_rows(scenario: Scenario, points: Array) -> Array:
    zero, one = rules.standardised(scenario, np.array([[0.0], [1.0]]))
    return _rows(_directions(scenario, points), zero, one)


def _direction_rows(scenario: Scenario, points: Array) -> Array:
    """Row 1 + k is sensor k's weight itself, and row 0 is zero."""
    return _rows(_directions(scenario, points), zero=0.0, one=1.0)


def _directions(scenario: Scenario, points: Array) -> Array:
    """For each point, the unit vector on which G-LOD projects the standardised bits."""
    return rules.unit_vectors(rules.log_lod_weights(scenario, points))


class _Summands(NamedTuple):
    """The table of one slab."""

    table: Array  # (tiles, rows, WIDTH)
    largest: Array  # (rows, tiles): each row's largest entry in each tile
    probe: Array  # (rows, tiles): its entry at one position of the tile
    positions: np.ndarray  # (tiles × WIDTH,): which position of the grid each lane holds


@cached(maxsize=2)
def _summands(scenario: Scenario, slab: range, rows_at: _RowsAt) -> _Summands:
    grid = scenario.grid
    positions = tiles_of(grid).within(slab).index.ravel()
    rows = rows_at(scenario, grid.positions[positions])
    table = aligned((len(slab), 1 + scenario.count), np.float64)
    table[...] = rows.reshape(len(slab), WIDTH, -1).swapaxes(1, 2)
    return _Summands(
        table,
        largest=table.max(axis=2).T.copy(),
        probe=table[:, :, WIDTH // 2].T.copy(),
        positions=positions,
    )


# The search. A function of the type _Raise updates each snapshot's running maximum, `best`, with
# the values in one slab. If it finds a larger value, it sets `place` to that lane of the slab.

_Raise = Callable[[Scenario, Array, _Summands, Array, np.ndarray], None]


def _search(scenario: Scenario, bits: Array, rows_at: _RowsAt, raise_best: _Raise) -> Found:
    """The largest value over the grid, slab by slab and in threads."""
    result = Found(np.full(len(bits), -np.inf), np.zeros(len(bits), np.int64))
    if len(bits) == 0:
        return result

    def search_slab(summands: _Summands, snapshots: np.ndarray) -> None:
        best = result.statistic[snapshots]
        place = np.full(len(snapshots), NOWHERE)
        raise_best(scenario, bits.take(snapshots, axis=0), summands, best, place)
        result.statistic[snapshots] = best
        raised = place != NOWHERE
        result.where[snapshots[raised]] = summands.positions[place[raised]]

    # Sorting the snapshots by their numbers of ones helps the processor's branch prediction.
    jobs = jobs_of(np.argsort(np.count_nonzero(ones_in(bits), axis=1)))
    for slab in steps(slabs(scenario.grid, _ROOM_PER_SENSOR * scenario.count)):
        summands = _summands(scenario, slab, rows_at)
        in_threads(partial(search_slab, summands), jobs, shown=True)
    return result


def _raise_by_sums(
    scenario: Scenario, bits: Array, summands: _Summands, best: Array, place: np.ndarray
) -> None:
    rows = rows_of(ones_in(bits))
    reached = np.maximum(sums_of_rows(rows, summands.probe).max(axis=1), best)
    hopeful = sums_of_rows(rows, summands.largest) >= reached[:, None]  # (n, tiles)
    _best_sum(rows, summands.table, hopeful, best, place)


@compiled
def _best_sum(rows: Rows, table: Array, hopeful: Array, best: Array, place: Array) -> None:
    tiles, height, _ = table.shape
    for tile in range(tiles):
        row_0 = tile * height
        for t in range(len(best)):
            if not hopeful[t, tile]:
                continue
            values = load(table, row_0)
            for entry in range(rows.starts[t], rows.stops[t]):
                values = values + load(table, row_0 + rows.numbers[entry])
            keep_best(values, 1.0, tile, best, place, t)


def _raise_by_projections(
    scenario: Scenario, bits: Array, summands: _Summands, best: Array, place: np.ndarray
) -> None:
    _best_projection(rules.standardised(scenario, bits), summands.table, best, place)


@compiled
def _best_projection(z: Array, table: Array, best: Array, place: Array) -> None:
    """G-LOD for the standardised bits z (n, K), in which 0 is a gap.

    Each position's vector of weights is rescaled to length 1 over the sensors that reported. To
    avoid a square root at every position, this gives G-LOD times its own absolute value, which has
    its maximum at the same place. It gives NaN if those sensors' weights are too small to rescale.
    """
    tiles, height, _ = table.shape
    for tile in range(tiles):
        row_0 = tile * height
        for t in range(len(best)):
            along = load(table, row_0) * 0
            length_squared = along
            for k in range(z.shape[1]):
                if z[t, k] != 0:
                    weight = load(table, row_0 + 1 + k)
                    along = along + weight * z[t, k]
                    length_squared = length_squared + weight * weight
            if smallest(length_squared) < _SHORTEST_SQUARED:
                best[t] = np.nan
            keep_best(along / length_squared * _absolute(along), 1.0, tile, best, place, t)


@inlined
def _absolute(values: Vector) -> Vector:
    return maximum(values, values * -1)
