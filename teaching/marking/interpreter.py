"""A Python in the sandbox for students' code, which may hang, crash or print without end."""

import json
import os
import select
import shutil
import signal
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from wsnlib.base.checks import InputError

from . import sandbox

_RUNNER = Path(__file__).with_name("cell_runner.py")
_START_SECONDS = 300
_INTERRUPT_SECONDS = 10
_LONGEST_REPLY = 2**16  # bytes
_CRASHED = "Python crashed, or was made to exit."


class Files(NamedTuple):
    """A student's files. The sandbox gets a copy, so the originals are never changed."""

    root: Path
    notebook_folder: Path = Path()  # relative to the root


class Failure(NamedTuple):
    """An exception in a cell."""

    kind: str  # such as NameError
    message: str


class InterpreterLost(Exception):
    """No more code can be run. The message says why."""


class Interpreter:
    """Runs cells, and tells only whether they raised. What they print is never collected."""

    def __init__(self, process: subprocess.Popen[bytes], requests: int, replies: int) -> None:
        self._process = process
        self._requests = requests
        self._replies = replies

    def run(self, code: str, seconds: float, only_definitions: bool = False) -> Failure | None:
        """Run one cell, and interrupt it after this many seconds."""
        request = json.dumps({"code": code, "only_definitions": only_definitions})
        self._send(request.encode() + b"\n", seconds)
        if self._has_replied(seconds):
            return self._reply()
        too_slow = f"It did not finish within {seconds:g} s."
        self._process.send_signal(signal.SIGINT)
        if not self._has_replied(_INTERRUPT_SECONDS):
            raise InterpreterLost(too_slow)
        self._reply()
        return Failure("TimeoutError", too_slow)

    def _send(self, request: bytes, seconds: float) -> None:
        """Write in pieces that cannot block, in case the other side has stopped reading."""
        for start in range(0, len(request), select.PIPE_BUF):
            _, ready, _ = select.select([], [self._requests], [], seconds)
            if not ready:
                raise InterpreterLost(_CRASHED)
            try:
                os.write(self._requests, request[start : start + select.PIPE_BUF])
            except BrokenPipeError:
                raise InterpreterLost(_CRASHED) from None

    def _has_replied(self, seconds: float) -> bool:
        ready, _, _ = select.select([self._replies], [], [], seconds)
        return bool(ready)

    def _reply(self) -> Failure | None:
        """A process that has ended gives an empty reply, which is not valid JSON."""
        try:
            reply = json.loads(os.read(self._replies, _LONGEST_REPLY))
            return None if reply is None else Failure(*map(str, reply))
        except (ValueError, TypeError, RecursionError):
            raise InterpreterLost(_CRASHED) from None


def _end(process: subprocess.Popen[bytes]) -> None:
    """End the process, and all that it has started."""
    with suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()


def _start(home: Path, folder: Path, cleanup: ExitStack) -> Interpreter:
    their_requests, requests = os.pipe()
    replies, their_replies = os.pipe()
    cleanup.callback(os.close, requests)
    cleanup.callback(os.close, replies)
    theirs = their_requests, their_replies
    process = subprocess.Popen(
        sandbox.python_command(home, str(home / "library" / _RUNNER.name), *map(str, theirs)),
        cwd=folder,
        env=sandbox.environment(home),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        pass_fds=theirs,
        start_new_session=True,
    )
    cleanup.callback(_end, process)
    for pipe in theirs:
        os.close(pipe)
    return Interpreter(process, requests, replies)


@contextmanager
def fresh_interpreter(files: Files) -> Iterator[Interpreter]:
    """A new Python in the sandbox, whose working folder is a copy of the notebook's."""
    with ExitStack() as cleanup:
        temporary = tempfile.TemporaryDirectory(prefix="wsnlib-", ignore_cleanup_errors=True)
        home = Path(cleanup.enter_context(temporary))
        sandbox.copy_library(home / "library")
        shutil.copy(_RUNNER, home / "library")
        shutil.copytree(files.root, home / "work", symlinks=True)
        interpreter = _start(home, home / "work" / files.notebook_folder, cleanup)
        try:
            has_started = interpreter.run("pass", _START_SECONDS) is None
        except InterpreterLost:
            has_started = False
        if not has_started:  # this is no student's fault, so nobody gets a zero for it
            raise InputError("no marks were written, because wsnlib does not load in the sandbox")
        yield interpreter
