"""G-LOD: the largest projection of the standardised bits on any position's unit vector.

Without gaps, a projection is a sum of rows, and maxima.py finds the largest. With gaps, each vector
is rescaled to length 1 over the sensors that reported. The statistic is then a quotient of two sums
of rows, for which we have no bound, so every position is visited.
"""

from functools import partial

import numpy as np

from .. import rules
from ..base.blocks import gaps_in
from ..base.work import parts
from ..model import Array
from ..scenario import Scenario
from ..spec.grid import Grid
from . import compiled
from .bounds import PEAK
from .maxima import BOX, Found, maxima
from .rows import Snapshots, add_rows, height, table_rows
from .tables import aligned, boxes_of, slab_tables, stored

# Limits for a vector's squared length over the sensors that reported.
_SHORT = 0.03  # below this, subtracting the gaps' terms would leave too few digits
_SHORTEST = 1e-200  # and below this, it may have underflowed
_VALUES_AT_A_TIME = 2**20  # snapshots × positions


def glod(scenario: Scenario, bits: Array, snapshots: Snapshots) -> Found:
    """G-LOD for these bits, which `snapshots` lists."""
    grid = scenario.known_grid
    if not snapshots.gaps:
        return maxima(scenario, grid, lod_table, snapshots)[PEAK]

    best = np.full(len(bits), -np.inf)
    where = np.zeros(len(bits), int)

    def search(tables: tuple[Array, ...], job: slice) -> None:
        z = rules.standardised(scenario, bits[job])
        lists = snapshots.rows, snapshots.spans[job]
        _search(*tables, *lists, z, best[job], where[job], aligned((2 * BOX,), float))

    size = 8 * (scenario.count + 2 * height(scenario, True))
    for tables in slab_tables(scenario, grid, BOX, size, _tables):
        snapshots.in_jobs(partial(search, tables))

    underflowed = np.flatnonzero(best == np.inf)
    by_gaps = np.lexsort(gaps_in(bits[underflowed]).T)  # rules.py is quickest in this order
    for part in parts(len(underflowed), _VALUES_AT_A_TIME // len(grid.mass)):
        some = underflowed[by_gaps[part]]
        surface = rules.lod_surface(scenario, bits[some])
        best[some] = surface.max(axis=1)
        where[some] = surface.argmax(axis=1)
    return Found(best, where)


def lod_table(scenario: Scenario, grid: Grid, some: np.ndarray, gaps: bool) -> Array:
    zero, one = rules.standardised(scenario, np.array([[0.0], [1.0]]))
    vectors = _unit_vectors(scenario, grid.positions[some])
    return table_rows(vectors * one, vectors * zero, gaps)


def _unit_vectors(scenario: Scenario, points: Array) -> Array:
    return rules.unit_vectors(rules.log_lod_weights(scenario, points))


def _tables(scenario: Scenario, grid: Grid, slab: range) -> tuple[Array, ...]:
    """For each box: its positions, their vectors, and rows for projections and squared lengths."""
    positions = stored(scenario, boxes_of, grid, BOX)[slab]
    vectors = _unit_vectors(scenario, grid.positions[positions.ravel()])
    projections = lod_table(scenario, grid, positions.ravel(), True)
    squares = table_rows(vectors**2, vectors**2, True)
    rows = aligned((len(slab), height(scenario, True), 2, BOX), float)
    rows[:, :-1] = np.reshape([projections, squares], (2, len(slab), BOX, -1)).transpose(1, 3, 0, 2)
    return positions, vectors.reshape(len(slab), BOX, -1), rows


@compiled
def _search(
    positions: Array,
    vectors: Array,
    table: Array,
    all_rows: Array,
    spans: Array,
    z: Array,
    best: Array,
    where: Array,
    summed: Array,
) -> None:
    """Raise each snapshot's `best` to its maximum in one slab, or to infinity on an underflow."""
    along = summed[:BOX]
    squared = summed[BOX:]
    for box in range(len(table)):
        for t in range(len(spans)):
            add_rows(table[box], all_rows[spans[t, 0] : spans[t, 1]], summed)
            # Comparing signed squares needs no root. This loop mostly spares the slower next one.
            limit = best[t] * abs(best[t])
            may_win = False
            for i in range(BOX):
                may_win |= (squared[i] < _SHORT) | (along[i] * abs(along[i]) > limit * squared[i])
            if not may_win:
                continue
            for i in range(BOX):
                projection = along[i]
                square = squared[i]
                if square < _SHORT:  # so add the terms of the sensors that reported instead
                    projection = square = 0.0
                    for k in range(z.shape[1]):
                        projection += vectors[box, i, k] * z[t, k]
                        square += vectors[box, i, k] ** 2 * (z[t, k] != 0)
                lod = projection / np.sqrt(square) if square > _SHORTEST else np.inf
                if lod > best[t]:
                    best[t] = lod
                    where[t] = positions[box, i]
