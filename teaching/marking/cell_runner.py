"""The program inside the sandbox, which runs a notebook's cells as `interpreter` sends them.

It is copied beside the sandbox's own wsnlib, and started with the numbers of two pipes. Each
request is a line of JSON that holds a cell. Each reply is a line with the first exception that the
cell raised, or null.
"""

import ast
import json
import os
import signal
import sys
from importlib import import_module
from pathlib import Path
from typing import Any

from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

_DEFINITIONS = (ast.Import, ast.ImportFrom, ast.FunctionDef, ast.ClassDef)
_LONGEST_MESSAGE = 500  # characters; an exception's message may hold a whole array


class _Shell(InteractiveShell):
    def enable_gui(self, gui: Any = None) -> None:
        """`%matplotlib inline` calls this, and there is nothing to set up."""


def _run_cell(shell: Any, code: str, only_definitions: bool) -> BaseException | None:
    """Run a cell's statements, and return the first exception.

    Unlike Jupyter, go on after a statement that fails. An import that works only on the student's
    computer, such as that of google.colab, then takes nothing else with it.
    """
    first_error = None
    for statement in ast.parse(shell.transform_cell(code)).body:
        if only_definitions and not isinstance(statement, _DEFINITIONS):
            continue
        try:
            exec(compile(ast.Module([statement], []), "<cell>", "exec"), shell.user_ns)
        except (Exception, SystemExit) as error:
            first_error = first_error or error
    return first_error


def _serve(requests: int, replies: int) -> None:
    # wsnlib is loaded before the student's folder can be seen: no copy there can take its place,
    # and the time that loading takes is not the student's.
    sys.path.insert(0, str(Path(__file__).parent))
    import_module("wsnlib.course.exercises")
    sys.path.insert(0, "")
    shell = _Shell.instance(config=Config(HistoryManager={"enabled": False}))
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job would ignore it

    for line in os.fdopen(requests):
        try:
            failure = _run_cell(shell, **json.loads(line))
        except BaseException as error:  # a syntax error, or the interruption of a slow cell
            failure = error
        reply = None
        if failure is not None:
            reply = [type(failure).__name__, str(failure)[:_LONGEST_MESSAGE]]
        os.write(replies, json.dumps(reply).encode() + b"\n")


if __name__ == "__main__":
    _serve(int(sys.argv[1]), int(sys.argv[2]))
