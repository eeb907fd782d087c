"""Calls a student's function, and watches that it keeps to the exercise's rules.

Python reports each function that starts (`sys.setprofile`) and each line that runs
(`sys.settrace`). That shows what an answer really does, under whatever names it does it.
"""

import copy
import io
import os
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import redirect_stdout
from pathlib import Path
from types import FrameType
from typing import Any

import numpy as np

from ..model import Array
from .problems import chapter_functions

# Eq. 3.33 is no exercise's answer, so this one function of the library may always be called.
_ALWAYS_ALLOWED = "through_channel"
# The final separator keeps out a folder beside the library, such as wsnlib-env.
_LIBRARY = f"{Path(__file__).parents[1]}{os.sep}"


class WrongAnswer(Exception):
    """Its message is what the student is told."""


def _package(frame: FrameType) -> str:
    """The package whose code runs in this frame. For a notebook's code that is `__main__`."""
    module = frame.f_globals.get("__name__") or "__main__"
    return module.partition(".")[0]


def _in_library(frame: FrameType) -> bool:
    return frame.f_code.co_filename.startswith(_LIBRARY)


def _callers(frame: FrameType) -> Iterator[FrameType]:
    """The frames that led to this one, back to the student's answer, which this module calls."""
    caller = frame.f_back
    while caller is not None and caller.f_globals is not globals():
        yield caller
        caller = caller.f_back


def _as_numbers(result: Any) -> Array:
    if result is None or result is ...:
        raise WrongAnswer("The function returns nothing yet.")
    try:
        return np.array(result, dtype=float)
    except (TypeError, ValueError):
        raise WrongAnswer(f"It returns a {type(result).__name__}, not numbers.") from None


class Answer:
    """A student's function for one exercise."""

    def __init__(
        self, exercise: str, function: Callable[..., Any], forbidden: Sequence[str] = ()
    ) -> None:
        self.function = function
        self.forbidden = forbidden
        self.seconds = 0.0  # processor time of all calls so far
        self._chapter_functions = chapter_functions(exercise)
        self._student_packages = {"__main__", getattr(function, "__module__", None)}
        self._offence = ""

    def __call__(self, *arguments: Any) -> Array:
        """The function's result. It gets copies, so that it may change them."""
        copies = copy.deepcopy(arguments)
        previous = sys.getprofile()
        start = time.thread_time()
        sys.setprofile(self._notice)
        try:
            result = self.function(*copies)
        finally:
            sys.setprofile(previous)
        self.seconds += time.thread_time() - start
        if self._offence:
            raise WrongAnswer(self._offence)
        return _as_numbers(result)

    def lines_run(self, *arguments: Any) -> int:
        """How many lines of Python one call runs, those of NumPy and SciPy included."""
        lines = 0

        def count(frame: FrameType, event: str, _: Any) -> Any:
            nonlocal lines
            if event == "line":
                lines += 1
            return count

        previous = sys.gettrace()
        with redirect_stdout(io.StringIO()):
            sys.settrace(count)
            try:
                self.function(*arguments)
            finally:
                sys.settrace(previous)
        return lines

    def _notice(self, frame: FrameType, event: str, _: Any) -> None:
        """Remember the first rule that is broken. The answer could catch an exception."""
        if event != "call" or self._offence:
            return
        if _in_library(frame) and not self._may_use_library(frame):
            name = frame.f_code.co_name
            self._offence = f"It calls wsnlib's `{name}`. Write the formula out yourself."
        elif self.forbidden and _package(frame) in self._student_packages:
            self._notice_forbidden_names(frame)

    def _may_use_library(self, frame: FrameType) -> bool:
        """The chapter's own functions may call wsnlib, and so may Python during an import."""
        if frame.f_code.co_name == _ALWAYS_ALLOWED:
            return True
        for caller in _callers(frame):
            if _in_library(caller):
                return True  # that call has been judged already
            outermost_name = caller.f_code.co_qualname.partition(".")[0]
            if outermost_name in self._chapter_functions or _package(caller) == "importlib":
                return True
        return False

    def _notice_forbidden_names(self, frame: FrameType) -> None:
        """Look at the names in a function's code, for Python reports no call of `np.exp`."""
        names = {frame.f_code.co_qualname}
        for name in frame.f_code.co_names:
            value = frame.f_globals.get(name)
            names.add(getattr(value, "__name__", name))  # sees through `import exp as e`
        for name in self.forbidden:
            if name in names:
                self._offence = f"It uses `{name}`, which the question rules out."
                return
