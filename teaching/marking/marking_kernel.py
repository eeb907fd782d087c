"""A Jupyter kernel for students' code, which may hang, crash or print without end."""

import os
import queue
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import KernelManager

from wsnlib.base.checks import InputError

_START_SECONDS = 300
_INTERRUPT_SECONDS = 10
_POLL_SECONDS = 0.5
# wsnlib is loaded before the student's folder is entered: no copy there can take its place, and
# the time that loading takes is not the student's.
_PREPARE = "import wsnlib.course.exercises as _; __import__('os').chdir({folder!r})"


class Failure(NamedTuple):
    """An exception in the kernel."""

    kind: str  # such as NameError
    message: str


class KernelLost(Exception):
    """The kernel can run no more code. The message says why."""


class MarkingKernel:
    """Runs code, and tells only whether it raised. What it prints is never collected."""

    def __init__(self, manager: KernelManager, client: Any) -> None:
        self._manager = manager
        self._client = client

    def run(self, code: str, seconds: float) -> Failure | None:
        """Run one cell, and interrupt it after this many seconds."""
        request = self._client.execute(code, allow_stdin=False, stop_on_error=False)
        reply = self._reply(request, seconds)
        if reply is None:
            too_slow = f"It did not finish within {seconds:g} s."
            self._manager.interrupt_kernel()
            if self._reply(request, _INTERRUPT_SECONDS) is None:
                raise KernelLost(too_slow)
            return Failure("TimeoutError", too_slow)
        if reply["status"] == "ok":
            return None
        return Failure(reply.get("ename", "Error"), reply.get("evalue", ""))

    def _reply(self, request: str, seconds: float) -> dict[str, Any] | None:
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            try:
                message = self._client.get_shell_msg(timeout=_POLL_SECONDS)
            except queue.Empty:
                if not self._manager.is_alive():
                    raise KernelLost("Python crashed, or was made to exit.") from None
                continue
            if message["parent_header"].get("msg_id") == request:
                return message["content"]
        return None


def _start(manager: KernelManager, home: str) -> None:
    """Start without the lecturer's own IPython profile, and with plots that open no window."""
    variables = os.environ | {"IPYTHONDIR": home, "MPLBACKEND": "agg", "TQDM_DISABLE": "1"}
    manager.start_kernel(
        cwd=home,
        env=variables,
        extra_arguments=["--HistoryManager.enabled=False"],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )


@contextmanager
def fresh_kernel(folder: Path) -> Iterator[MarkingKernel]:
    """A new kernel in this folder. It is this very Python, whatever kernels are installed."""
    manager = KernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    with ExitStack() as stack:
        _start(
            manager, stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
        )
        stack.callback(manager.shutdown_kernel, now=True)
        client = manager.blocking_client()
        client.start_channels(stdin=False, hb=False, control=False)
        stack.callback(client.stop_channels)
        kernel = MarkingKernel(manager, client)
        try:
            client.wait_for_ready(_START_SECONDS)
            failure = kernel.run(_PREPARE.format(folder=str(folder.resolve())), _START_SECONDS)
        except (RuntimeError, KernelLost) as error:
            failure = Failure(type(error).__name__, str(error))
        if failure:  # this is no student's fault, so nobody gets a zero for it
            raise InputError(f"no kernel for marking starts: {failure.kind}: {failure.message}")
        yield kernel
