"""`wsnlib run`: execute the notebooks that are out of date, side by side, and keep their results.

`python -m wsnlib.commands.runner PARAMS` lists those notebooks; the Makefile asks it. So that this
is quick, Jupyter's packages are imported only once a notebook is to be run.
"""

import json
import math
import os
import sys
import time
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING, NamedTuple

import numba

from ..base.checks import InputError
from ..study import params, shared_simulations
from .chapters import (
    Chapter,
    cells_for,
    checked_study,
    default_folder,
    item_named,
    notebooks,
    selected,
    try_extra_rules,
)
from .freshness import OUT_OF_DATE, fingerprint, is_current
from .output_folder import OutputFolder, Results

if TYPE_CHECKING:
    from nbformat import NotebookNode

    from .execution import Execution

_MOST_KERNELS = 3  # more would take too much memory; further cores serve the kernels' threads
_WAIT_SECONDS = 0.5  # at a time, for Windows cannot interrupt a long wait
_CAPTIONS = ".captions"  # `Study.save` writes a line of JSON here for each file: name and caption


class NotebookError(RuntimeError):
    """A cell raised an exception."""


def run(
    source: str, only: str | None, out: Path | None, force: bool, replace: bool = False
) -> None:
    """Run those of the notebooks whose results in `out` are missing or out of date.

    `source` names the parameter file. The other arguments are the command's flags.
    """
    chapters = selected(only)
    item = item_named(only)
    reads_pf = not all(chapter.studies_site for chapter in chapters)
    parameters = checked_study(source, reads_pf)
    try_extra_rules(chapters, parameters)
    out = (out or default_folder(source)).expanduser()
    folder = OutputFolder(out, source, parameters, replace)

    expected = [
        name
        for chapter in chapters
        for name in chapter.expected_files()
        if chapter.keeps(name, item)
    ]
    folder.check(expected)
    with folder.locked():
        folder.check(expected)  # once more, for another run may have come first
        stale = []
        for chapter in chapters:
            if not force and is_current(chapter.path, parameters, out):
                _report(f"{item or chapter.name}: up to date")
            else:
                stale.append(chapter)
        if stale:
            _run_chapters(stale, item, parameters, folder)
        else:
            folder.write_parameters()


def run_notebook(notebook: Path, parameters: params.Parameters, out: Path) -> None:
    """Execute one notebook into a folder, whichever parameter file has used that before."""
    chapter = Chapter.read(notebook)
    try_extra_rules([chapter], parameters)
    folder = OutputFolder(out, None, parameters, replace=True)
    folder.check(chapter.expected_files())
    with folder.locked():
        _run_chapters([chapter], None, parameters, folder)


def _run_chapters(
    chapters: list[Chapter], item: str | None, parameters: params.Parameters, folder: OutputFolder
) -> None:
    """Run the chapters side by side, and then those that measure time, one after another."""
    longest_first = sorted(chapters, key=lambda chapter: chapter.seconds, reverse=True)
    together = [chapter for chapter in longest_first if not chapter.runs_alone]
    alone = [chapter for chapter in longest_first if chapter.runs_alone]
    with folder.scratch() as scratch:
        jobs = _Jobs(chapters, item, parameters, folder, scratch)
        jobs.run(together, at_once=min(numba.config.NUMBA_NUM_THREADS, _MOST_KERNELS))
        jobs.run(alone, at_once=1)


def _threads_for(chapter: Chapter, others: list[Chapter], at_once: int) -> int:
    """How many threads a notebook gets, if `at_once` run side by side and `others` are unfinished.

    Threads that compete for a core slow each other down. So the cores are divided among the
    notebooks, unless the others would end first and leave theirs idle.
    """
    cores: int = numba.config.NUMBA_NUM_THREADS
    other_work = sum(other.seconds for other in others)
    if others and other_work >= chapter.seconds * (at_once - 1):
        return math.ceil(cores / at_once)
    return cores


class _Job(NamedTuple):
    """A notebook that has been started."""

    chapter: Chapter
    execution: "Execution"
    fingerprint: str  # to be recorded with its results
    started: float  # by time.perf_counter


class _Jobs:
    """Starts notebooks and keeps their results.

    Each notebook runs in a kernel of its own, and a thread does nothing but wait for that kernel.
    All else, and so all writing into the output folder, is done by the calling thread.
    """

    def __init__(
        self,
        chapters: list[Chapter],
        item: str | None,
        parameters: params.Parameters,
        folder: OutputFolder,
        scratch: Path,
    ) -> None:
        self._item = item
        self._parameters = parameters
        self._folder = folder
        self._scratch = scratch
        self._share_simulations = len(chapters) > 1
        # Taken before any notebook starts, for one may load what an earlier one has simulated.
        self._fingerprints = {
            chapter.name: fingerprint(chapter, parameters) for chapter in chapters
        }
        self._running: dict[Future[NotebookNode], _Job] = {}
        self._ended: SimpleQueue[Future[NotebookNode]] = SimpleQueue()

    def run(self, chapters: list[Chapter], at_once: int) -> None:
        """After a failure no further notebook starts, and those that are running finish."""
        waiting = list(chapters)
        failures: list[Exception] = []
        with ThreadPoolExecutor(at_once) as threads:
            try:
                while waiting or self._running:
                    if waiting and len(self._running) < at_once:
                        chapter = waiting.pop(0)
                        others = [*waiting, *(job.chapter for job in self._running.values())]
                        self._start(chapter, _threads_for(chapter, others, at_once), threads)
                        continue
                    try:
                        self._finish_one()
                    except (InputError, NotebookError) as failure:
                        failures.append(failure)
                        waiting.clear()
            finally:
                self._kill_all()  # some are left only after Ctrl-C or an unforeseen error
        if failures:
            raise failures[0]

    def _start(self, chapter: Chapter, kernel_threads: int, threads: ThreadPoolExecutor) -> None:
        import nbformat

        from .execution import Execution

        stage = self._scratch / chapter.name  # the kernel's working folder
        stage.mkdir()

        # If the notebook or its inputs were edited since the run began, it runs in its new form.
        # But it then shares no simulation with the others, and its results stay out of date.
        at_first = self._fingerprints[chapter.name]
        is_unchanged = fingerprint(Chapter.read(chapter.path), self._parameters) == at_first
        shares = self._share_simulations and is_unchanged
        variables = {
            "NUMBA_NUM_THREADS": str(kernel_threads),
            "WSNLIB_CAPTIONS": str(stage / _CAPTIONS),
            shared_simulations.FOLDER_VARIABLE: str(self._scratch) if shares else "",
        }
        job = _Job(
            chapter,
            Execution(stage, variables),
            at_first if is_unchanged else OUT_OF_DATE,
            time.perf_counter(),
        )
        notebook = nbformat.read(chapter.path, as_version=4)
        if self._item:
            notebook.cells = cells_for(notebook.cells, self._item)
        keys = self._parameters.as_keys() | {"out": "."}
        future = threads.submit(job.execution.run, notebook, keys)
        self._running[future] = job
        future.add_done_callback(self._ended.put)

    def _finish_one(self) -> None:
        """Wait for any notebook to end, and keep its results or raise its error."""
        # Ctrl-C cannot harm this queue. In `concurrent.futures.wait` it could leave a future
        # locked, and that notebook's thread would then never end.
        future = None
        while future is None:
            with suppress(Empty):
                future = self._ended.get(timeout=_WAIT_SECONDS)
        job = self._running.pop(future)
        results = self._results(job, self._executed(job, future))
        if self._item:
            self._folder.keep_one(job.chapter, results)
        else:
            self._folder.keep_all(job.chapter, results)
        seconds = time.perf_counter() - job.started
        _report(f"{self._item or job.chapter.name}: {seconds:.0f} s, into {self._folder.as_given}")

    def _executed(self, job: _Job, future: "Future[NotebookNode]") -> "NotebookNode":
        """The executed notebook, or an error of one line."""
        from nbclient.exceptions import DeadKernelError
        from papermill import PapermillExecutionError

        failed = f"{job.chapter.name} failed"
        try:
            return future.result()
        except PapermillExecutionError as error:
            saved = self._folder.keep_failure(job.chapter, job.execution.saved_notebook)
            kind = InputError if error.ename == "InputError" else NotebookError
            raise kind(f"{failed}: {error.ename}: {error.evalue}; see {saved}") from None
        except DeadKernelError:
            raise NotebookError(f"{failed}: its kernel died; is memory short?") from None
        except RuntimeError as error:  # what Jupyter raises when a kernel does not start
            raise NotebookError(f"{failed}: {error}") from None

    def _results(self, job: _Job, executed: "NotebookNode") -> Results:
        """The files that the notebook wrote, without the captions' file and the notebook."""
        stage = job.execution.stage
        files = [
            path
            for path in sorted(stage.iterdir())
            if path.is_file()
            and path.suffix not in ("", ".ipynb")
            and job.chapter.keeps(path.name, self._item)
        ]
        captions = {}
        if (stage / _CAPTIONS).exists():
            lines = (stage / _CAPTIONS).read_text("utf-8").splitlines()
            captions = dict(json.loads(line) for line in lines)
        return Results(executed, job.fingerprint, files, captions)

    def _kill_all(self) -> None:
        """A kernel that is only just starting cannot be killed yet, so try until all have ended."""
        while not all(future.done() for future in self._running):
            for job in self._running.values():
                job.execution.kill()
            wait(self._running, timeout=0.1)


def _report(line: str) -> None:
    """Say how far the run is. If nobody reads that, as in `wsnlib run | true`, the run goes on."""
    try:
        print(line, flush=True)
    except OSError:
        discard_output()


def discard_output() -> None:
    """Send all further standard output, and what is still in its buffer, nowhere."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _list_stale(source: str) -> None:
    parameters = params.load(source)
    out = default_folder(source)
    print(*(path.stem for path in notebooks() if not is_current(path, parameters, out)))


if __name__ == "__main__":
    _list_stale(sys.argv[1])
