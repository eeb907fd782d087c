"""The sum over a grid's positions of mass × likelihood ratio, at each of its powers.

The table holds logarithms to base 2, in fixed point: as whole multiples of a small unit. Logarithms
cannot overflow, and whole numbers add exactly. And 2^x is quick, since the whole part of x is the
exponent of a float.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from ..base.work import in_threads, parts
from ..model import Array
from ..scenario import Scenario
from ..spec.grid import Grid
from . import compiled, inlined
from .rows import Snapshots, add_rows, column_sum, four, height, llr_rows, sum_at
from .tables import PIECE, aligned, boxes_of, slab_tables, stored

BOX = 128  # positions: for 64 sensors, their rows at one power fit into the fastest cache

_NEGLIGIBLE = 1e-6  # all skipped boxes together hold less than this share of a sum
_GOLDEN_RATIO = 0.6180339887  # its multiples, modulo 1, spread evenly at every length
_NO_EXPONENT = -(2**40)  # that of an empty sum

# The binary places of the fixed point. 32 bits add twice as fast as 64, and serve if their range is
# enough, and if the rows are so few that their rounding errors cannot add up to 1e-4.
_NARROW_PLACES = 22
_WIDE_PLACES = 32
_MOST_NARROW_ROWS = 1000
_MOST_NARROW_DEPTH = 780  # of the 1,024 that fit; the rest is for a float32's exponents

# A float32 has 23 bits of fraction, and above them its exponent plus 127.
_FRACTION_BITS = 23
_BIAS = 127
# A box's terms are computed in float32, on a scale on which they are all below 2^_CEILING.
_CEILING = 110
_RELIABLE = -80  # a term that underflows is harmless beside a total of 2^_RELIABLE or more
# 2^(f - 1) for f from 1 to 2, to the precision of float32. The highest coefficient comes first.
_EXP2_POLYNOMIAL = Chebyshev.interpolate(np.exp2, 5, (1, 2)).convert(kind=Polynomial) / 2
_EXP2 = tuple(_EXP2_POLYNOMIAL.coef[::-1].astype(np.float32))


class _Table(NamedTuple):
    """The rows of one slab, in fixed point. Row 0 includes each position's mass."""

    tops: np.ndarray  # (boxes, powers, rows): each row's largest entry in each box
    depths: np.ndarray  # (boxes, powers, rows × BOX): how far each entry lies below that top


def log_sums(scenario: Scenario, grid: Grid, snapshots: Snapshots) -> Array:
    """ln Σ mass × ratio over every position of the grid, as an array (powers, n)."""
    # Each sum is held as total × 2^exponent, since it may be far beyond the range of a float.
    totals = np.zeros((len(grid.powers), len(snapshots.spans)))
    exponents = np.full(totals.shape, _NO_EXPONENT)
    negligible = _NEGLIGIBLE / (len(grid.mass) + BOX)

    def add(table: _Table, job: slice) -> None:
        scratch = aligned((BOX,), table.depths.dtype)
        sums = totals, exponents, job.start
        _add_boxes(*table, snapshots.rows, snapshots.spans[job], negligible, *sums, scratch)

    entry_bytes = 4 if scenario.count < _MOST_NARROW_ROWS else 8
    size = entry_bytes * height(scenario, snapshots.gaps) * len(grid.powers)
    for table in slab_tables(scenario, grid, BOX, size, _table, snapshots.gaps):
        snapshots.in_jobs(partial(add, table))
    return np.log(totals) + exponents * np.log(2)


def _scattered_boxes(scenario: Scenario, grid: Grid) -> tuple[np.ndarray, Array]:
    """The boxes, and ln of the mass of each of their positions.

    In a scattered order, a box near a snapshot's peak comes early, and more of the rest is skipped.
    """
    boxes = boxes_of(scenario, grid, BOX)
    log_mass = np.log(grid.mass[boxes])
    copies = slice(len(grid.mass) - 1, None)  # the last position is repeated to fill its box
    log_mass.flat[copies] -= np.log(log_mass.size - copies.start)
    scattered = np.argsort(np.arange(len(boxes)) * _GOLDEN_RATIO % 1)
    return boxes[scattered], log_mass[scattered]


def _table(scenario: Scenario, grid: Grid, slab: range, gaps: bool) -> _Table:
    boxes, log_mass = stored(scenario, _scattered_boxes, grid)
    shape = (len(slab), len(grid.powers), height(scenario, gaps))
    tops = np.zeros(shape)
    depths = np.zeros((*shape, BOX))

    def fill(piece: range) -> float:
        """Fill in some boxes, and return the deepest that a sum of their rows can be."""
        some = slab[piece.start : piece.stop]
        rows = llr_rows(scenario, grid.positions[boxes[some].ravel()], grid.powers, gaps)
        rows[:, :, 0] += log_mass[some].ravel()
        rows = rows.reshape(len(grid.powers), len(some), BOX, -1) / np.log(2)
        top = np.ceil(rows.max(axis=2, keepdims=True) * 2**_NARROW_PLACES) / 2**_NARROW_PLACES
        depth = top - rows
        tops[piece.start : piece.stop, :, :-1] = top[:, :, 0].swapaxes(0, 1)
        depths[piece.start : piece.stop, :, :-1] = depth.transpose(1, 0, 3, 2)
        return depth.sum(axis=3).max()

    deepest = max(in_threads(fill, parts(len(slab), PIECE // depths[0].size)))
    is_narrow = deepest < _MOST_NARROW_DEPTH and scenario.count < _MOST_NARROW_ROWS
    dtype, places = (np.uint32, _NARROW_PLACES) if is_narrow else (np.uint64, _WIDE_PLACES)
    depths *= 2**places
    whole = aligned((*shape[:2], depths[0, 0].size), dtype)
    np.rint(depths.reshape(whole.shape), out=whole, casting="unsafe")
    return _Table((tops * 2**places).astype(np.int64), whole)


@compiled
def _add_boxes(
    tops: np.ndarray,
    depths: np.ndarray,
    all_rows: np.ndarray,
    spans: np.ndarray,
    negligible: float,
    all_totals: Array,
    all_exponents: np.ndarray,
    first: int,
    scratch: np.ndarray,
) -> None:
    """Add a slab to the sums from number `first` on, but skip terms of a `negligible` share.

    Snapshots are the innermost loop, so a box's rows stay in the cache while they all stream past.
    """
    places = _places(depths)
    for box in range(len(tops)):
        for power in range(tops.shape[1]):
            totals = all_totals[power, first:]
            exponents = all_exponents[power, first:]
            for t in range(len(spans)):
                rows = all_rows[spans[t, 0] : spans[t, 1]]
                bound = column_sum(tops[box, power], rows, 1, 0)
                exponent = (bound >> places) + 1 - _CEILING
                # This runs once if the box matters, and again only if its terms underflowed.
                while _two_to(_CEILING + exponent - exponents[t]) > negligible * totals[t]:
                    top = bound - ((exponent - _BIAS) << places)
                    total = _sum_box(depths[box, power], rows, top, scratch)
                    if total >= 2.0**_RELIABLE:
                        larger = max(exponent, exponents[t])
                        totals[t] *= _two_to(exponents[t] - larger)
                        totals[t] += total * _two_to(exponent - larger)
                        exponents[t] = larger
                        break
                    exponent -= _CEILING - _RELIABLE


@inlined
def _places(table: np.ndarray) -> int:
    return _NARROW_PLACES if np.iinfo(table.dtype).bits == 32 else _WIDE_PLACES


@inlined
def _sum_box(table: np.ndarray, rows: np.ndarray, top: int, scratch: np.ndarray) -> float:
    """Σ 2^(x - _BIAS) over a box, where x is `top` less the sum of these rows.

    A loop over a fixed number of rows keeps their sum in the processor's registers.
    """
    if len(rows) == 4:
        return _sum_of_powers(table, four(rows, 0), None, top)
    eight = four(rows, 0) + four(rows, 4)
    if len(rows) == 8:
        return _sum_of_powers(table, eight, None, top)
    if len(rows) == 12:
        return _sum_of_powers(table, eight + four(rows, 8), None, top)
    add_rows(table, rows[12:], BOX, scratch)
    return _sum_of_powers(table, eight + four(rows, 8), scratch, top)


@inlined
def _sum_of_powers(table: Array, rows: tuple[int, ...], others: Array | None, top: int) -> float:
    whole = table.dtype.type  # numba would otherwise widen every result to 64 bits
    total = np.float32(0)
    for i in range(BOX):
        depth = whole(sum_at(table, rows, BOX, i))
        if others is not None:
            depth = whole(depth + others[i])
        x = whole(whole(top) - min(depth, whole(top)))
        total += _exp2(np.int32(x >> (_places(table) - _NARROW_PLACES)))
    return float(total)


@inlined
def _exp2(x: np.int32) -> np.float32:
    """2^(x - _BIAS) for an x in the narrow fixed point, or 0 if x is below 1."""
    bits = x << (_FRACTION_BITS - _NARROW_PLACES)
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
