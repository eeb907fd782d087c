"""Long work: cut into parts, spread over threads, and shown on a progress bar."""

import math
import threading
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from typing import Any, TypeVar

import numba
from tqdm import tqdm

T = TypeVar("T")
DELAY = 2.0  # seconds of work before the bar appears; TQDM_DISABLE=1 hides it for good
_FORMAT = "{percentage:3.0f}%|{bar}| {elapsed}<{remaining}"

# Within a job of `in_threads`, `_shared.running` is the set of threads that are at such a job.
_shared = threading.local()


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


def in_threads(work: Callable[[Any], T], jobs: Sequence[Any], most: int | None = None) -> list[T]:
    """`work(job)` for each job, on NUMBA_NUM_THREADS threads, and at `most` so many at a time.

    A job may call this too, and then shares the threads with the other jobs that are running.
    """
    sharers = getattr(_shared, "running", {threading.get_ident()}).copy()
    if threading.get_ident() not in sharers:
        raise CancelledError
    share = math.ceil(numba.config.NUMBA_NUM_THREADS / len(sharers))
    threads = min(share, most or share, len(jobs))
    if threads <= 1:  # a thread would only cost time
        return [work(job) for job in jobs]
    running: set[int] = set()

    def run(job: Any) -> T:
        _shared.running = running
        running.add(threading.get_ident())
        try:
            return work(job)
        finally:
            running.discard(threading.get_ident())

    with ThreadPoolExecutor(threads) as pool:
        try:
            return list(pool.map(run, jobs))
        finally:
            running.clear()  # after an error or Ctrl-C, a job ends when it next calls `in_threads`


def side_by_side(work: Callable[[Any], T], jobs: Sequence[Any]) -> list[T]:
    """For jobs as large as a simulation: one would leave cores idle, and many would fill memory."""
    return in_threads(work, jobs, most=2)
