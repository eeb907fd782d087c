"""`wsnlib run`: execute the notebooks that are out of date, side by side, and keep their results.

`python -m wsnlib.commands.runner PARAMS` lists those notebooks; the Makefile asks it.
"""

import math
import os
import subprocess
import sys
import time
from pathlib import Path

import numba

from ..base.checks import InputError
from ..study import params, rule_loading
from .chapters import Chapter, check_parameters, default_folder, selected, suited_to_sensor
from .execution import Stage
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
    parameters = params.load(source)
    chapters = suited_to_sensor(asked_for, parameters)
    check_parameters(chapters, parameters)
    if any(chapter.runs_extra_rules for chapter in chapters):
        rule_loading.load(parameters)  # so that an error in the user's code comes at once
    if len(chapters) < len(asked_for):
        _report(f"Only {chapters[0].name} runs, for the other notebooks need the paper's sensor.")

    folder = OutputFolder((out or default_folder(source)).expanduser(), source, parameters)
    with folder.opened(chapters, replace) as scratch:
        stale = {}
        for chapter in chapters:
            fingerprint = chapter.fingerprint(parameters)
            if not force and folder.is_current(chapter, fingerprint):
                _report(f"{chapter.item or chapter.name}: up to date")
            else:
                stale[chapter] = fingerprint
        if not stale:
            folder.store({}, {})  # the folder's owner may have been renamed
        elif chapters[0].item:
            _make_item(chapters[0], stale[chapters[0]], folder, scratch)
        else:
            _run_notebooks(stale, folder, scratch)


def _make_item(chapter: Chapter, fingerprint: str, folder: OutputFolder, scratch: Path) -> None:
    stage = Stage(scratch, folder.parameters.as_keys())
    try:
        stage.run_here(chapter.cells)
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        where = f"`--only {chapter.name}` saves a notebook that shows where"
        raise NotebookError(f"{chapter.item} failed: {error!r}; {where}") from error
    _keep(chapter, stage, fingerprint, folder)


def _run_notebooks(fingerprints: dict[Chapter, str], folder: OutputFolder, scratch: Path) -> None:
    """Run chapters side by side, the longest first, and then each that measures time alone.

    After a failure no further notebook starts, and those that are running finish.
    """
    waiting = sorted(fingerprints, key=lambda chapter: (chapter.runs_alone, -chapter.seconds))
    at_once = min(numba.config.NUMBA_NUM_THREADS, _MOST_KERNELS)
    running: dict[subprocess.Popen[bytes], tuple[Chapter, Stage]] = {}
    failures: list[Exception] = []
    try:
        while waiting or running:
            while waiting and len(running) < (1 if waiting[0].runs_alone else at_once):
                chapter = waiting.pop(0)
                others = [other for other in waiting if not other.runs_alone]
                others += [other for other, _ in running.values()]
                stage = Stage(scratch / chapter.name, folder.parameters.as_keys())
                process = stage.start(chapter.notebook, _threads_for(chapter, others, at_once))
                running[process] = chapter, stage
            process = _first_to_end(list(running))
            chapter, stage = running.pop(process)
            try:
                if process.returncode:
                    cause = stage.failure(process.returncode)
                    saved = folder.keep_failure(chapter, stage)
                    kind = InputError if cause.startswith("InputError") else NotebookError
                    raise kind(f"{chapter.name} failed: {cause}; see {saved}")
                _keep(chapter, stage, fingerprints[chapter], folder)
            except (InputError, NotebookError) as failure:
                failures.append(failure)
                waiting.clear()
    finally:
        for process in running:  # some are left only after Ctrl-C or an unforeseen error
            process.communicate()  # this closes its standard input, which ends it
    if failures:
        raise failures[0]


def _keep(chapter: Chapter, stage: Stage, fingerprint: str, folder: OutputFolder) -> None:
    """Store a chapter's results. Its `fingerprint` was taken before any notebook started."""
    if chapter.fingerprint(folder.parameters) != fingerprint:
        fingerprint = ""  # a file was edited during the run, so the results stay out of date
    folder.keep(chapter, stage, fingerprint)
    seconds = time.perf_counter() - stage.started
    _report(f"{chapter.item or chapter.name}: {seconds:.0f} s, into {folder.as_given}")


def _first_to_end(processes: list[subprocess.Popen[bytes]]) -> subprocess.Popen[bytes]:
    while True:
        for process in processes:
            if process.poll() is not None:
                process.communicate()
                return process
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
