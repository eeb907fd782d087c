"""Cutting the grid into pieces, and caching their tables.

A box is a fixed number of neighbouring positions. Neighbours have similar statistics, so one bound
tells whether a whole box matters. The sums and the maxima each have their own size of box, and
neither has to do with `scenario.box`. A slab is as many boxes as memory allows at a time.
"""

import math
import random
import threading
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import cachetools
import numpy as np

from ..base.work import parts
from ..model import Array
from ..scenario import Scenario
from ..spec.caching import cached
from ..spec.grid import Grid

T = TypeVar("T")

SLAB = 2**26  # bytes of a table that are built and searched at a time
PIECE = 2**17  # entries that NumPy computes in one step, which then stay in the processor's cache

_BYTES_FOR_A_SCENARIO = 1.5e9
_MOST_BYTES_FOR_A_TABLE = 600e6  # a larger one would only push the others out of the cache
_CACHE_LINE = 64  # bytes
_DIGITS = 9  # sides that agree to this many decimals are equally long, whatever the rounding


def stored(scenario: Scenario, build: Callable[..., T], *args: Any) -> T:
    """`build(scenario, *args)`, from the scenario's cache if it is there."""
    return _cache_of(scenario)(build, *args)


@cached(maxsize=2)
def _cache_of(scenario: Scenario) -> Callable[..., Any]:
    # Tables are used in a cycle, so the least recently used one is the very next that is needed.
    # If they do not all fit, it is better to drop one at random.
    cache: Any = cachetools.RRCache(_BYTES_FOR_A_SCENARIO, random.Random(0).choice, _bytes_in)

    @cachetools.cached(cache, lock=threading.Lock())
    def look_up(build: Callable[..., Any], *args: Any) -> Any:
        return build(scenario, *args)

    return look_up


def _bytes_in(value: Any) -> int:
    if isinstance(value, tuple):
        return sum(map(_bytes_in, value))
    return getattr(value, "nbytes", 0)


def slab_tables(
    scenario: Scenario, grid: Grid, box: int, size: int, build: Callable[..., T], *args: Any
) -> Iterator[T]:
    """`build(scenario, grid, slab, *args)` for each slab, which is a range of the grid's boxes.

    A box has `box` positions, and each of those takes `size` bytes in the table.
    """
    for slab in parts(math.ceil(len(grid.mass) / box), SLAB // (box * size)):
        if len(grid.mass) * size <= _MOST_BYTES_FOR_A_TABLE:
            yield stored(scenario, build, grid, slab, *args)
        else:
            yield build(scenario, grid, slab, *args)


def boxes_of(scenario: Scenario, grid: Grid, size: int) -> np.ndarray:
    """The numbers of the positions in each box, (boxes, size). The last box may repeat one."""
    order = _neighbours_together(grid.positions, np.arange(len(grid.mass)), size)
    return np.pad(order, (0, -len(order) % size), "edge").reshape(-1, size)


def _neighbours_together(points: Array, index: np.ndarray, size: int) -> np.ndarray:
    """`index`, ordered so that each `size` points in turn lie close together.

    As in a k-d tree, the points are cut in two across the longest side of their bounding box, and
    each part is cut again in the same way. Every cut falls after a whole number of boxes.
    """
    if len(index) <= size:
        return index
    coordinates = points.take(index, axis=0).T.copy()
    longest = np.ptp(coordinates, axis=1).round(_DIGITS).argmax()
    index = index[np.argsort(coordinates[longest], kind="stable")]
    boxes = math.ceil(len(index) / size)
    halves = np.split(index, [boxes // 2 * size])
    return np.concatenate([_neighbours_together(points, half, size) for half in halves])


def aligned(shape: tuple[int, ...], dtype: Any) -> np.ndarray:
    """An array of zeros that starts on a cache line, so that a vector is read in one step."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -raw.ctypes.data % _CACHE_LINE
    return raw[start : start + size].view(dtype).reshape(shape)
