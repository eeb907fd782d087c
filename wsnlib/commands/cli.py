"""The `wsnlib` command: its arguments, its notes on standard error, and its exit codes.

The library is imported only after the arguments are parsed, so `--help` answers at once.
"""

import argparse
import atexit
import gc
import io
import logging
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .. import __version__

_FAILURE = 1
_BAD_INPUT = 2
_INTERRUPTED = 130  # what shells report after Ctrl-C


def _parser() -> argparse.ArgumentParser:
    about = "Distributed detection of a non-cooperative target (Ciuonzo and Salvo Rossi, 2017)."
    params_help = "a parameter file, or the name of a built-in one: paper, quick or example"
    parser = argparse.ArgumentParser(prog="wsnlib", description=about)
    parser.add_argument("--version", action="version", version=f"wsnlib {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    run = commands.add_parser("run", help="run the notebooks and write their figures and tables")
    run.add_argument("params", nargs="?", default="paper", metavar="PARAMS", help=params_help)
    run.add_argument(
        "--only",
        metavar="WHAT",
        action="append",  # so that a second one is refused, and does not replace the first
        help="run one notebook (03), a range (01-06), or the one that writes a result "
        "(figure_4_4, table_2)",
    )
    run.add_argument(
        "--out",
        metavar="DIR",
        type=Path,
        help="the folder for the results (default: figures/<name of PARAMS>)",
    )
    run.add_argument(
        "--force", action="store_true", help="run notebooks even if their results are up to date"
    )
    run.add_argument(
        "--replace",
        action="store_true",
        help="overwrite results that came from another parameter file",
    )

    show = commands.add_parser("check", help="print the parameters, and how each file was read")
    show.add_argument("params", metavar="PARAMS", help=params_help)

    detect = commands.add_parser(
        "detect",
        help="decide for each recorded snapshot whether a target is present, and print CSV",
    )
    detect.add_argument("params", metavar="PARAMS", help=params_help)
    detect.add_argument(
        "reports",
        metavar="REPORTS",
        help="a table of reports, usually with a row per snapshot and a column per sensor",
    )
    detect.add_argument(
        "--rule", metavar="R", help="the fusion rule (default: the key `rule` in PARAMS, or bayes)"
    )
    detect.add_argument(
        "--pf",
        metavar="P",
        help="the false-alarm rate to allow (default: the key `pf` in PARAMS, or 0.01)",
    )

    watch = commands.add_parser(
        "watch", help="add up the evidence over time, raise alarms, and print CSV"
    )
    watch.add_argument("params", metavar="PARAMS", help=params_help)
    watch.add_argument(
        "reports", metavar="REPORTS", help="a table of reports, or - to read it from standard input"
    )
    watch.add_argument(
        "--run-length",
        metavar="N",
        default=1000,
        help="the least mean number of snapshots between false alarms (default: 1000)",
    )
    return parser


def _call(given: argparse.Namespace) -> None:
    if given.command == "run":
        from .runner import run

        only = given.only[0] if given.only else None
        run(given.params, only, given.out, given.force, given.replace)
    elif given.command == "check":
        from .check import check

        check(given.params)
    elif given.command == "detect":
        from .detect_and_watch import detect

        detect(given.params, given.reports, given.rule, given.pf)
    else:
        from .detect_and_watch import watch

        watch(given.params, given.reports, given.run_length)


@contextmanager
def _notes_on_standard_error() -> Iterator[None]:
    """Warnings and notes, a line each. A file may be read twice, but each note comes once."""
    from ..base.checks import logger

    already_given = set()

    def is_new(note: logging.LogRecord) -> bool:
        if note.getMessage() in already_given:
            return False
        already_given.add(note.getMessage())
        return True

    def log_warning(message: Warning | str, *_: Any, **__: Any) -> None:
        logger.warning("%s", message)

    logging.basicConfig(format="wsnlib: %(message)s")
    logger.addFilter(is_new)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = log_warning
            yield
    finally:
        logger.removeFilter(is_new)


def _print_error(error: Exception | str) -> None:
    print("wsnlib:", *str(error).splitlines(), file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command; the exit code is 2 for bad input and 1 for a failure."""
    parser = _parser()
    arguments = parser.parse_args(argv)
    if arguments.command == "run" and len(arguments.only or []) > 1:
        parser.error("--only takes one notebook, range or result; run the command once for each")
    # Searching the imported libraries for garbage, often and again at exit, takes most of a second.
    gc.set_threshold(500_000)
    atexit.register(gc.freeze)

    from ..base import work
    from ..base.checks import InputError
    from . import runner

    if not sys.stderr.isatty():
        work.DELAY = float("inf")  # no progress bar in a log file
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    try:
        with _notes_on_standard_error():
            _call(arguments)
            print(end="", flush=True)  # so that a closed pipe is met here, and not at exit
    except BrokenPipeError:  # the reader of the printed table, such as `head`, has seen enough
        runner.discard_output()
    except (InputError, OSError) as error:
        _print_error(error)
        return _BAD_INPUT
    except runner.NotebookError as error:
        _print_error(error)
        return _FAILURE
    except KeyboardInterrupt:
        _print_error("interrupted; the results that were finished are saved")
        return _INTERRUPTED
    return 0
