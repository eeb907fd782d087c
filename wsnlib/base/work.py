"""Long work: cut into parts, spread over threads, and shown on a progress bar."""

import threading
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import numba
from tqdm import tqdm

T = TypeVar("T")
DELAY = 2.0  # seconds of work before the bar appears; TQDM_DISABLE=1 hides it for good
_FORMAT = "{percentage:3.0f}%|{bar}| {elapsed}<{remaining}"


class _Bar(tqdm):
    """A progress bar that leaves the user's program as it was."""

    monitor_interval = 0  # start no thread to watch the bar


# tqdm's default lock comes from multiprocessing, and making it fixes the start method for good.
_Bar.set_lock(threading.RLock())


def parts(n: int, size: int) -> list[range]:
    """0 to n in ranges of `size`, which is taken to be at least 1."""
    size = max(size, 1)
    return [range(first, min(first + size, n)) for first in range(0, n, size)]


def with_progress(items: Sequence[T]) -> Iterable[T]:
    """The items, with a progress bar if there are several and they take long."""
    if len(items) <= 1:
        return items
    return _Bar(items, delay=DELAY, leave=False, bar_format=_FORMAT)


def in_threads(work: Callable[[Any], T], jobs: Sequence[Any]) -> list[T]:
    """`work(job)` for each job, on NUMBA_NUM_THREADS threads."""
    if len(jobs) == 1 or numba.config.NUMBA_NUM_THREADS == 1:  # a thread would only cost time
        return [work(job) for job in jobs]
    pool = ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS)
    try:
        return list(pool.map(work, jobs))
    finally:
        pool.shutdown(cancel_futures=True)  # after an error or Ctrl-C, start no further job
