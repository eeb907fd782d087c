"""The sum over a grid's positions of mass × likelihood ratio, at each of its powers.

The table holds logarithms to base 2, in fixed point: as whole multiples of a small unit. Logarithms
cannot overflow, and whole numbers add exactly. And 2^x is quick, since the whole part of x is the
exponent of a float.
"""

from functools import partial

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from ..base.work import in_threads
from ..model import Array
from ..scenario import Scenario
from ..spec.grid import Grid
from . import compiled, inlined
from .rows import Snapshots, add_rows, four, height, llr_rows, sum_at
from .tables import aligned, boxes_of, slab_tables, stored

BOX = 192  # positions: fewer would add overhead, and more would not stay in the processor's cache

_NEGLIGIBLE = 1e-6  # all skipped boxes together hold less than this share of a sum
_NO_EXPONENT = -(2**40)  # that of an empty sum

# The table is in uint32 if no sum of rows can overflow that, and if the rows are so few that their
# rounding errors cannot add up to 1e-4. Otherwise it is in float64, which takes twice as long.
_ONE = 2**22  # in fixed point, so a uint32 holds up to 1,024
_MOST_WHOLE_DEPTH = 780 * _ONE  # the rest of that range is for a float32's exponents
_MOST_WHOLE_ROWS = 1000

# A float32 has 23 bits of fraction, and above them its exponent plus 127.
_FRACTION_BITS = 23
_BIAS = 127
# A box's terms are computed in float32, on a scale on which they are all below 2^_CEILING.
_CEILING = 110
_RELIABLE = -80  # a term that underflows is harmless beside a total of 2^_RELIABLE or more
# 2^(f - 1) for f from 1 to 2, to the precision of float32. The highest coefficient comes first.
_EXP2_POLYNOMIAL = Chebyshev.interpolate(np.exp2, 5, (1, 2)).convert(kind=Polynomial) / 2
_EXP2 = tuple(_EXP2_POLYNOMIAL.coef[::-1].astype(np.float32))


def log_sums(scenario: Scenario, grid: Grid, snapshots: Snapshots) -> Array:
    """ln Σ mass × ratio over every position of the grid, as an array (powers, n)."""
    # Each sum is held as total × 2^exponent, since it may be far beyond the range of a float.
    totals = np.zeros((len(grid.powers), len(snapshots.spans)))
    exponents = np.full(totals.shape, _NO_EXPONENT)
    negligible = _NEGLIGIBLE / (len(grid.mass) + BOX)

    def add(tops: Array, depths: Array, job: slice) -> None:
        lists = snapshots.rows, snapshots.spans[job]
        sums = totals, exponents, job.start
        _add_boxes(tops, depths, *lists, negligible, *sums, aligned((BOX,), depths.dtype))

    entry_bytes = 4 if scenario.count < _MOST_WHOLE_ROWS else 8
    size = entry_bytes * height(scenario, snapshots.gaps) * len(grid.powers)
    for table in slab_tables(scenario, grid, BOX, size, _table, snapshots.gaps):
        snapshots.in_jobs(partial(add, *table))
    return np.log(totals) + exponents * np.log(2)


def _table(scenario: Scenario, grid: Grid, slab: range, gaps: bool) -> tuple[Array, Array]:
    """A slab's rows, of which row 0 includes the mass. They are given as their *tops* in each box,
    (boxes, powers, rows), and their *depths* below those, (boxes, powers, rows, BOX)."""
    all_boxes = stored(scenario, boxes_of, grid, BOX)
    log_mass = np.log(grid.mass) - np.log(np.bincount(all_boxes.ravel()))  # copies share a mass
    # In a random order, a box near the peak comes early, and more of the rest is skipped.
    boxes = np.random.default_rng(0).permutation(all_boxes)[slab]
    tops = np.zeros((len(slab), len(grid.powers), height(scenario, gaps)))
    depths = aligned((*tops.shape, BOX), float)

    def fill(box: int) -> float:
        """Fill in a box, and return the deepest that a sum of its rows can be."""
        rows = llr_rows(scenario, grid.positions[boxes[box]], grid.powers, gaps)
        rows[:, :, 0] += log_mass[boxes[box]]
        rows *= _ONE / np.log(2)
        top = np.ceil(rows.max(axis=1))
        tops[box, :, :-1] = top / _ONE
        depths[box, :, :-1] = top[:, :, None] - rows.mT
        return depths[box].sum(axis=1).max()

    deepest = max(in_threads(fill, range(len(slab))))
    if deepest < _MOST_WHOLE_DEPTH and scenario.count < _MOST_WHOLE_ROWS:
        return tops, np.rint(depths, out=aligned(depths.shape, np.uint32), casting="unsafe")
    return tops, depths


@compiled
def _add_boxes(
    tops: Array,
    depths: Array,
    all_rows: Array,
    spans: Array,
    negligible: float,
    all_totals: Array,
    all_exponents: Array,
    first: int,
    scratch: Array,
) -> None:
    """Add a slab to the sums from number `first` on, but skip terms of a `negligible` share.

    Snapshots are the innermost loop, so a box's rows stay in the cache while they all stream past.
    """
    for box in range(len(tops)):
        for power in range(tops.shape[1]):
            totals = all_totals[power, first:]
            exponents = all_exponents[power, first:]
            for t in range(len(spans)):
                rows = all_rows[spans[t, 0] : spans[t, 1]]
                bound = 0.0
                for start in range(0, len(rows), 4):
                    bound += sum_at(tops[box, power], four(rows, start), 1, 0)
                exponent = np.int64(bound) + 1 - _CEILING
                # This runs once if the box matters, and again only if its terms underflowed.
                while _two_to(_CEILING + exponent - exponents[t]) > negligible * totals[t]:
                    level = (bound - exponent + _BIAS) * _ONE  # of the bound, on this scale
                    total = _sum_box(depths[box, power], rows, level, scratch)
                    if total >= 2.0**_RELIABLE:
                        larger = max(exponent, exponents[t])
                        totals[t] *= _two_to(exponents[t] - larger)
                        totals[t] += total * _two_to(exponent - larger)
                        exponents[t] = larger
                        break
                    exponent -= _CEILING - _RELIABLE  # so the terms stay below the ceiling


@inlined
def _sum_box(table: Array, rows: np.ndarray, level: float, scratch: Array) -> float:
    """Σ 2^(x - _BIAS) over a box, where x is `level` less the sum of these rows.

    A loop over a fixed number of rows keeps their sum in the processor's registers.
    """
    if len(rows) == 4:
        return _sum_of_powers(table, four(rows, 0), None, level)
    eight = four(rows, 0) + four(rows, 4)
    if len(rows) == 8:
        return _sum_of_powers(table, eight, None, level)
    if len(rows) == 12:
        return _sum_of_powers(table, eight + four(rows, 8), None, level)
    add_rows(table, rows[12:], scratch)
    return _sum_of_powers(table, eight + four(rows, 8), scratch, level)


@inlined
def _sum_of_powers(
    table: Array, rows: tuple[int, ...], others: Array | None, level: float
) -> float:
    number = table.dtype.type  # numba would otherwise widen every result to 64 bits
    total = np.float32(0)
    for i in range(BOX):
        depth = number(sum_at(table, rows, BOX, i))
        if others is not None:
            depth = number(depth + others[i])
        total += _exp2(np.int32(number(level) - min(depth, number(level))))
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


@inlined
def _two_to(exponent: int) -> np.float64:
    """2^exponent, or about 1e±270 if it is beyond that."""
    # A float64 has 52 bits of fraction, and above them its exponent plus 1023.
    return np.int64((min(max(exponent, -900), 900) + 1023) << 52).view(np.float64)
