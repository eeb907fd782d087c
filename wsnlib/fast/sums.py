"""The sum over a grid's positions of mass × likelihood ratio, at each of its powers.

The table holds logarithms to base 2, in fixed point: as whole multiples of a small unit. Logarithms
cannot overflow, and whole numbers add exactly. And 2^x is quick, since the whole part of x is the
exponent of a float.
"""

from functools import partial, reduce

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from ..base.work import in_threads
from ..model import Array
from ..scenario import Scenario
from ..spec.grid import Grid
from . import compiled, inlined
from .rows import Snapshots, add_rows, four, height, largest, llr_rows, sum_at
from .tables import aligned, boxes_of, slab_tables, stored

BOX = 128  # positions: for 64 sensors, their rows at one power fit into the fastest cache

# The table is in int32 if no sum of rows can overflow that, and if the rows are so few that their
# rounding errors cannot add up to 1e-4. Otherwise it is in float64, which takes twice as long.
_ONE = 2**22  # in fixed point, so an int32 holds up to 512
_MOST_WHOLE_ROWS = 1000
_LARGEST_WHOLE_SUM = 320 * _ONE  # the rest of that range is for the scale

# A sum may be far beyond the range of a float, so it is held as total × 2^scale. The scale starts
# low, and is raised whenever the terms of a box would overflow float32.
_HIGHEST = 110  # terms are clipped at 2^_HIGHEST
_LOWEST = -70  # a total of 2^_LOWEST still dwarfs the terms that underflow

# A float32 has 23 bits of fraction, and above them its exponent plus 127.
_FRACTION_BITS = 23
_BIAS = 127
# 2^(f - 1) for f from 1 to 2, to the precision of float32. The highest coefficient comes first.
_EXP2_POLYNOMIAL = Chebyshev.interpolate(np.exp2, 5, (1, 2)).convert(kind=Polynomial) / 2
_EXP2 = tuple(_EXP2_POLYNOMIAL.coef[::-1].astype(np.float32))


def log_sums(scenario: Scenario, grid: Grid, snapshots: Snapshots) -> Array:
    """ln Σ mass × ratio over every position of the grid, as an array (powers, n)."""

    def add_up(table: Array, lowest: Array, job: slice) -> Array:
        spans = snapshots.spans[job]
        scales = np.repeat(lowest[:, None] - _LOWEST, len(spans), axis=1)
        totals = np.zeros(scales.shape)
        _add_boxes(table, snapshots.rows, spans, totals, scales, aligned((BOX,), table.dtype))
        return np.log(totals) + scales * np.log(2)

    size = 4 * height(scenario, snapshots.gaps) * len(grid.powers)
    slabs = slab_tables(scenario, grid, BOX, size, _table, snapshots.gaps)
    each_slab = (np.hstack(snapshots.in_jobs(partial(add_up, *slab))) for slab in slabs)
    return reduce(np.logaddexp, each_slab)


def _table(scenario: Scenario, grid: Grid, slab: range, gaps: bool) -> tuple[Array, Array]:
    """A slab's rows (powers, boxes, rows × BOX), and a lower bound on log2 of each power's sums."""
    all_boxes = stored(scenario, boxes_of, grid, BOX)
    log_mass = np.log(grid.mass) - np.log(np.bincount(all_boxes.ravel()))  # copies share a mass
    boxes = all_boxes[slab]
    table = aligned((len(grid.powers), len(slab), height(scenario, gaps), BOX), float)

    def fill(box: int) -> None:
        rows = llr_rows(scenario, grid.positions[boxes[box]], grid.powers, gaps)
        rows[:, :, 0] += log_mass[boxes[box]]
        table[:, box, :-1] = rows.mT * (_ONE / np.log(2))

    in_threads(fill, range(len(slab)))
    # No snapshot's sum of rows lies outside these limits.
    lowest = table[:, :, 0] + np.minimum(table[:, :, 1:], 0).sum(axis=2)
    highest = table[:, :, 0] + np.maximum(table[:, :, 1:], 0).sum(axis=2)
    if max(-lowest.min(), highest.max()) < _LARGEST_WHOLE_SUM and scenario.count < _MOST_WHOLE_ROWS:
        table = np.rint(table, out=aligned(table.shape, np.int32), casting="unsafe")
    return table.reshape(len(grid.powers), len(slab), -1), lowest.max(axis=(1, 2)) // _ONE


@compiled
def _add_boxes(
    table: Array, all_rows: Array, spans: Array, totals: Array, scales: Array, scratch: Array
) -> None:
    """Add a slab to the sums (powers, n), and raise their scales where the terms require it.

    Snapshots are the innermost loop, so a box's rows stay in the cache while they all stream past.
    """
    for power in range(len(table)):
        for box in range(table.shape[1]):  # by index, or numba forgets that a box is contiguous
            for t in range(len(spans)):
                rows = all_rows[spans[t, 0] : spans[t, 1]]
                while True:
                    total = _sum_box(table[power, box], rows, scales[power, t], scratch)
                    if total < 2.0 ** (_HIGHEST - 1):
                        break
                    add_rows(table[power, box], rows, BOX, scratch)
                    raised = largest(scratch) // _ONE - _LOWEST
                    totals[power, t] *= 2.0 ** (scales[power, t] - raised)
                    scales[power, t] = raised
                totals[power, t] += total


@inlined
def _sum_box(table: Array, rows: Array, scale: float, scratch: Array) -> float:
    """Σ 2^(x - scale) over a box, where x is the sum of these rows.

    A loop over a fixed number of rows keeps their sum in the processor's registers.
    """
    if len(rows) == 4:
        return _sum_of_powers(table, four(rows, 0), None, scale)
    eight = four(rows, 0) + four(rows, 4)
    if len(rows) == 8:
        return _sum_of_powers(table, eight, None, scale)
    if len(rows) == 12:
        return _sum_of_powers(table, eight + four(rows, 8), None, scale)
    add_rows(table, rows[12:], BOX, scratch)
    return _sum_of_powers(table, eight + four(rows, 8), scratch, scale)


@inlined
def _sum_of_powers(
    table: Array, rows: tuple[int, ...], others: Array | None, scale: float
) -> float:
    number = table.dtype.type  # numba would otherwise widen every result to 64 bits
    low = number((scale - _BIAS) * _ONE)
    high = number((scale + _HIGHEST) * _ONE)
    total = np.float32(0)
    for i in range(BOX):
        x = number(sum_at(table, rows, BOX, i))
        if others is not None:
            x = number(x + others[i])
        total += _exp2(np.int32(min(max(x, low), high) - low))
    return float(total)


@inlined
def _exp2(x: np.int32) -> np.float32:
    """2^(x - _BIAS) for an x in fixed point, or 0 if x is below 1."""
    bits = x << 1  # which now has as many bits of fraction as a float32
    fraction_mask = 2**_FRACTION_BITS - 1
    one_plus_fraction = np.int32(bits & fraction_mask | _BIAS << _FRACTION_BITS).view(np.float32)
    power = _EXP2[0]
    for coefficient in _EXP2[1:]:
        power = power * one_plus_fraction + coefficient
    return power * np.int32(bits & ~fraction_mask).view(np.float32)
