"""Long work: cut into parts, spread over threads, and shown on one progress bar."""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar
from typing import Any, NamedTuple, TypeVar

import numba
from tqdm import tqdm

T = TypeVar("T")
DELAY = 2.0  # seconds of work before the bar appears; TQDM_DISABLE=1 hides it for good
_FORMAT = "{percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
_NEARLY_FULL = 0.9999  # the bar stops here, since tqdm warns if rounding takes it past its end


class _Bar(tqdm):
    """A progress bar that leaves the user's program as it was."""

    monitor_interval = 0  # start no thread to watch the bar


# tqdm's default lock comes from multiprocessing, and making it fixes the start method for good.
_Bar.set_lock(threading.RLock())


class _Stretch(NamedTuple):
    """The stretch of the bar that the next loop is to fill."""

    bar: tqdm
    length: float  # the whole bar has length 1


_stretch: ContextVar[_Stretch | None] = ContextVar("progress", default=None)


def parts(n: int, size: int) -> list[range]:
    """0 to n in ranges of `size`, which is taken to be at least 1."""
    size = max(size, 1)
    return [range(first, min(first + size, n)) for first in range(0, n, size)]


def steps(items: Sequence[T]) -> Iterator[T]:
    """Yield the items, and move the progress bar as each is done.

    Loops may be nested. The outermost opens the bar and gives each item an equal stretch of
    it, which the first loop that runs within that item divides again.
    """
    outer = _stretch.get()
    if outer is not None:
        try:
            yield from _filling(outer, items)
        finally:
            _stretch.set(_Stretch(outer.bar, 0.0))  # none is left for a second loop
        return
    with _Bar(total=1.0, delay=DELAY, miniters=0, leave=False, bar_format=_FORMAT) as bar:
        try:
            yield from _filling(_Stretch(bar, 1.0), items)
        finally:
            _stretch.set(None)


def _filling(stretch: _Stretch, items: Sequence[T]) -> Iterator[T]:
    bar = stretch.bar
    start = bar.n
    share = stretch.length / max(len(items), 1)
    for done, item in enumerate(items, 1):
        _stretch.set(_Stretch(bar, share))
        yield item
        reached = min(start + done * share, _NEARLY_FULL)
        bar.update(max(reached - bar.n, 0))


def in_threads(work: Callable[[Any], T], jobs: Sequence[Any], shown: bool = False) -> list[T]:
    """`work(job)` for each job, on NUMBA_NUM_THREADS threads; `shown` moves the progress bar."""
    if len(jobs) == 1:
        return [work(jobs[0])]
    if numba.config.NUMBA_NUM_THREADS == 1:  # another thread would only cost time
        in_turn = steps(jobs) if shown else jobs
        return [work(job) for job in in_turn]
    pool = ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS)
    try:
        futures = [pool.submit(work, job) for job in jobs]
        awaited = steps(futures) if shown else futures
        return [future.result() for future in awaited]
    finally:
        pool.shutdown(cancel_futures=True)  # after an error or Ctrl-C, start no further job
