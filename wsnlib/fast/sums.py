"""The sum over a grid's positions of mass × likelihood ratio, at each of its powers.

The table holds logarithms to base 2, in fixed point: as whole multiples of a small unit. Logarithms
cannot overflow. Whole numbers add exactly in any order, so patterns that mirror each other get the
same terms. And 2^x is quick, since the whole part of x is the exponent of a float.
"""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from ..base.work import in_threads, parts
from ..model import Array
from ..scenario import Scenario
from ..spec.grid import Grid
from . import compiled, inlined
from .rows import Snapshots, add_rows, height, llr_rows
from .tables import PIECE, aligned, boxes_of, slabs, stored

BOX = 128  # positions: for 64 sensors, their rows at one power fit into the fastest cache

_FEWEST_PLACES = 22  # binary places of the fixed point
_MOST_ROUNDING = 5e-5  # in a snapshot's LLR, even if every row is rounded in the same direction
_NEGLIGIBLE = 1e-7  # all skipped boxes together hold less than this share of a sum
_GOLDEN_RATIO = 0.6180339887  # its multiples, modulo 1, spread evenly at every length
_NO_EXPONENT = -(2**40)  # that of an empty sum

# 2^x for x from 0 to 1, to the precision of float32. The highest coefficient comes first.
_EXP2_POLYNOMIAL = Chebyshev.interpolate(np.exp2, 5, (0, 1)).convert(kind=Polynomial)
_EXP2 = tuple(_EXP2_POLYNOMIAL.coef[::-1].astype(np.float32))
_LOWEST_EXPONENT = -64  # a term so far below the largest adds nothing to it
_HALVES = 0.5 ** np.arange(1 - _LOWEST_EXPONENT)
_FLOAT32_BIAS = 127
_FLOAT32_PLACES = 23


class _Table(NamedTuple):
    """The rows of one slab, in fixed point. Row 0 includes each position's mass."""

    tops: np.ndarray  # (boxes, powers, rows): each row's largest entry in each box
    below: np.ndarray  # (boxes, powers, rows, BOX): each entry less that top, so 0 or negative


def log_sums(scenario: Scenario, grid: Grid, snapshots: Snapshots) -> Array:
    """ln Σ mass × ratio over every position of the grid, as an array (n, powers)."""
    # Each sum is held as total × 2^exponent, where the largest term so far is about 2^exponent.
    totals = np.zeros((len(snapshots.spans), len(grid.powers)))
    exponents = np.full(totals.shape, _NO_EXPONENT)
    places = _places(scenario)
    depth = math.ceil(math.log2(len(grid.mass) / _NEGLIGIBLE))

    def add(table: _Table, job: slice) -> None:
        scratch = aligned((BOX,), table.below.dtype)
        spans = snapshots.spans[job]
        _add_boxes(
            *table, places, depth, snapshots.rows, spans, totals[job], exponents[job], scratch
        )

    entries = height(scenario, snapshots.gaps) * len(grid.powers)
    for slab in slabs(grid, BOX, entries):
        snapshots.in_jobs(partial(add, stored(scenario, _table, grid, slab, snapshots.gaps)))
    return np.log(totals) + exponents * np.log(2)


def _places(scenario: Scenario) -> int:
    """How many binary places the fixed point has. Each row is rounded by half of the last one."""
    most_rows = 1 + scenario.count
    return max(_FEWEST_PLACES, math.ceil(math.log2(most_rows * np.log(2) / 2 / _MOST_ROUNDING)))


def _scattered_boxes(scenario: Scenario, grid: Grid) -> tuple[np.ndarray, Array]:
    """The boxes, and ln of the mass of each of their positions.

    In a scattered order, a box near a snapshot's peak comes early, and more of the rest is skipped.
    """
    boxes = boxes_of(scenario, grid, BOX)
    log_mass = np.log(grid.mass[boxes])
    log_mass.flat[len(grid.mass) :] += _LOWEST_EXPONENT * np.log(2)  # copies that fill the last box
    scattered = np.argsort(np.arange(len(boxes)) * _GOLDEN_RATIO % 1)
    return boxes[scattered], log_mass[scattered]


def _table(scenario: Scenario, grid: Grid, slab: range, gaps: bool) -> _Table:
    boxes, log_mass = stored(scenario, _scattered_boxes, grid)
    shape = (len(slab), len(grid.powers), height(scenario, gaps))
    tops = np.zeros(shape, np.int64)
    below = aligned((*shape, BOX), np.int64)
    units = 2 ** _places(scenario) / np.log(2)  # in one unit of the LLR

    def fill(piece: range) -> None:
        some = slab[piece.start : piece.stop]
        rows = llr_rows(scenario, grid.positions[boxes[some].ravel()], grid.powers, gaps)
        rows[:, :, 0] += log_mass[some].ravel()
        rows = np.rint(rows * units).reshape(len(grid.powers), len(some), BOX, -1)
        rows = rows.transpose(1, 0, 3, 2)
        top = rows.max(axis=3, keepdims=True)
        tops[piece.start : piece.stop, :, :-1] = top[..., 0]
        below[piece.start : piece.stop, :, :-1] = rows - top

    in_threads(fill, parts(len(slab), PIECE // below[0].size))

    # Narrow numbers add twice as fast, if no sum of rows can leave their range.
    deepest = below.sum(axis=2).min() - 2 ** _places(scenario)
    if deepest < np.iinfo(np.int32).min:
        return _Table(tops, below)
    narrow = aligned(below.shape, np.int32)
    narrow[...] = below
    return _Table(tops, narrow)


@compiled
def _add_boxes(
    tops: np.ndarray,
    below: np.ndarray,
    places: int,
    depth: int,
    all_rows: np.ndarray,
    spans: np.ndarray,
    totals: Array,
    exponents: np.ndarray,
    scratch: np.ndarray,
) -> None:
    """Add a slab's terms to the sums, but skip boxes that are 2^depth times below an earlier term.

    Snapshots are the innermost loop, so a box's rows stay in the cache while they all stream past.
    """
    whole = below.dtype.type  # numba would otherwise widen every result to 64 bits
    for box in range(len(tops)):
        for power in range(tops.shape[1]):
            for t in range(len(spans)):
                rows = all_rows[spans[t, 0] : spans[t, 1]]
                bound = 0
                for row in rows:
                    bound += tops[box, power, row]
                before = exponents[t, power]
                if bound >> places < before - depth:
                    continue

                add_rows(below[box, power], rows, BOX, scratch)
                largest = scratch[0]
                for i in range(BOX):
                    largest = max(largest, scratch[i])
                exponent = (bound + largest) >> places
                total = _sum_of_powers(scratch, whole(bound - (exponent << places)), places, whole)

                after = max(before, exponent)
                totals[t, power] *= _HALVES[min(after - before, -_LOWEST_EXPONENT)]
                totals[t, power] += total * _HALVES[min(after - exponent, -_LOWEST_EXPONENT)]
                exponents[t, power] = after


@inlined
def _sum_of_powers(values: np.ndarray, offset: int, places: int, whole: Any) -> float:
    """Σ 2^x for x = values + offset, in fixed point. The largest x is from 0 to 1."""
    places &= 31  # this changes nothing, but tells the compiler that narrow shifts will do
    unit = np.float32(1 / (1 << places))
    total = 0.0  # in float64, so that the order of the terms does not matter
    for i in range(BOX):
        x = whole(values[i] + offset)
        fraction = np.float32(np.int32(x & ((1 << places) - 1))) * unit
        term = _EXP2[0]
        for coefficient in _EXP2[1:]:
            term = term * fraction + coefficient
        exponent = max(whole(x >> places), whole(_LOWEST_EXPONENT))
        total += term * np.int32((exponent + _FLOAT32_BIAS) << _FLOAT32_PLACES).view(np.float32)
    return total
