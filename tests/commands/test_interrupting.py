"""Ctrl-C may come at any moment while the runner waits for its notebooks."""

import sys
from concurrent.futures import Future
from threading import Thread

import pytest

from wsnlib.commands import runner


def interrupt_at(wanted_line):
    """A trace function that raises KeyboardInterrupt when so many lines have run."""
    lines = 0

    def trace(frame, event, argument):
        nonlocal lines
        lines += event == "line"
        if lines == wanted_line:
            raise KeyboardInterrupt
        return trace

    return trace


@pytest.mark.slow
def test_a_notebook_can_still_end_wherever_the_wait_is_interrupted(monkeypatch):
    """An interrupt inside `concurrent.futures.wait` can leave a future locked for ever."""
    monkeypatch.setattr(runner, "_WAIT_SECONDS", 0.001)
    for line in range(1, 60):
        jobs = runner._Jobs([], None, None, None, None)
        future = Future()
        jobs._running[future] = None
        tracer = sys.gettrace()
        with pytest.raises(KeyboardInterrupt):
            sys.settrace(interrupt_at(line))
            jobs._finish_one()
        sys.settrace(tracer)

        notebook = Thread(target=future.set_result, args=[None], daemon=True)
        notebook.start()
        notebook.join(timeout=10)
        assert not notebook.is_alive(), f"locked after {line} lines"
