"""`wsnlib run`: execute the notebooks that are out of date, side by side, and keep their results.

`python -m wsnlib.commands.runner PARAMS` lists those notebooks; the Makefile asks it.
"""

import math
import os
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import numba

from ..base.checks import InputError
from ..study import params
from .chapters import (
    Chapter,
    check_parameters,
    default_folder,
    item_named,
    selected,
    suited_to_sensor,
    try_users_code,
)
from .execution import Execution
from .output_folder import OutputFolder

_MOST_KERNELS = 3  # more would take too much memory; further cores serve the kernels' threads
_POLL_SECONDS = 0.05


class NotebookError(RuntimeError):
    """A notebook did not reach its last cell."""


def run(
    source: str, only: str | None, out: Path | None, force: bool, replace: bool = False
) -> None:
    """Run those of the notebooks whose results in `out` are missing or out of date.

    `source` names the parameter file. The other arguments are the command's flags.
    """
    asked_for = selected(only)
    item = item_named(only)
    parameters = params.load(source)
    chapters = suited_to_sensor(asked_for, parameters)
    check_parameters(chapters, parameters)
    try_users_code(chapters, parameters)
    if len(chapters) < len(asked_for):
        _report(f"Only {chapters[0].name} runs, for the other notebooks need the paper's sensor.")
    folder = OutputFolder((out or default_folder(source)).expanduser(), source, parameters)
    expected = [name for chapter in chapters for name in chapter.expected_files(item)]
    folder.check(expected, replace)

    with folder.locked() as scratch:
        folder.check(expected, replace)  # once more, for another run may have come first
        stale = []
        fingerprints = {chapter.name: chapter.fingerprint(parameters) for chapter in chapters}
        for chapter in chapters:
            if not force and folder.is_current(chapter, fingerprints[chapter.name], item):
                _report(f"{item or chapter.name}: up to date")
            else:
                stale.append(chapter)
        if stale:
            _Run(item, parameters, fingerprints, folder, scratch).finish(stale)
        else:
            folder.store({}, {}, obsolete=set())  # the folder's owner may have been renamed


@dataclass
class _Run:
    """Starts notebooks and keeps their results."""

    item: str | None  # the one figure or table that is wanted, or None for whole chapters
    parameters: params.Parameters
    fingerprints: dict[str, str]  # of each chapter, taken before any of them started
    folder: OutputFolder
    scratch: Path

    def finish(self, chapters: list[Chapter]) -> None:
        """Run the chapters side by side, and then those that measure time, one after another."""
        longest_first = sorted(chapters, key=lambda chapter: chapter.seconds, reverse=True)
        together = [chapter for chapter in longest_first if not chapter.runs_alone]
        alone = [chapter for chapter in longest_first if chapter.runs_alone]
        self._side_by_side(together, at_once=min(numba.config.NUMBA_NUM_THREADS, _MOST_KERNELS))
        self._side_by_side(alone, at_once=1)

    def _side_by_side(self, waiting: list[Chapter], at_once: int) -> None:
        """After a failure no further notebook starts, and those that are running finish."""
        running: dict[Execution, Chapter] = {}
        failures: list[Exception] = []
        try:
            while waiting or running:
                while waiting and len(running) < at_once:
                    chapter = waiting.pop(0)
                    threads = _threads_for(chapter, [*waiting, *running.values()], at_once)
                    running[self._start(chapter, threads)] = chapter
                execution = _first_to_end(list(running))
                try:
                    self._keep(running.pop(execution), execution)
                except (InputError, NotebookError) as failure:
                    failures.append(failure)
                    waiting.clear()
        finally:
            for execution in running:  # some are left only after Ctrl-C or an unforeseen error
                execution.stop()
        if failures:
            raise failures[0]

    def _start(self, chapter: Chapter, threads: int) -> Execution:
        notebook = chapter.notebook_for(self.item)
        stage = self.scratch / chapter.name
        return Execution(notebook, self.parameters.as_keys(), stage, threads)

    def _keep(self, chapter: Chapter, execution: Execution) -> None:
        """Store the results of a notebook that has ended, or raise its error."""
        cause = execution.failure()
        if cause:
            saved = self.folder.keep_failure(chapter, execution)
            kind = InputError if cause.startswith("InputError") else NotebookError
            raise kind(f"{chapter.name} failed: {cause}; see {saved}")
        fingerprint = self.fingerprints[chapter.name]
        if chapter.fingerprint(self.parameters) != fingerprint:
            fingerprint = ""  # a file was edited during the run, so the results stay out of date
        self.folder.keep(chapter, self.item, fingerprint, execution)
        seconds = time.perf_counter() - execution.started
        _report(f"{self.item or chapter.name}: {seconds:.0f} s, into {self.folder.as_given}")


def _first_to_end(executions: list[Execution]) -> Execution:
    while True:
        for execution in executions:
            if execution.process.poll() is not None:
                execution.stop()
                return execution
        time.sleep(_POLL_SECONDS)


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
    folder = OutputFolder(default_folder(source), source, parameters)
    for chapter in suited_to_sensor(selected(None), parameters):
        if not folder.is_current(chapter, chapter.fingerprint(parameters)):
            print(chapter.name)


if __name__ == "__main__":
    _list_stale(sys.argv[1])
