"""The checks of the coding exercises. They name a likely mistake, never the answer.

`check` is for students and `mark` for marking. Both test an answer in the same way and on the
same cases, so they accept the same answers.
"""

import inspect
import io
import traceback
import warnings
from collections.abc import Callable, Mapping
from contextlib import redirect_stderr, redirect_stdout
from typing import Any

import numpy as np

from ..base.checks import unknown
from . import answers
from .answers import Answer, WrongAnswer
from .judging import judge
from .problems import problems
from .race import RACES

PASSED = "Passed the hidden test."

_SECONDS = 20  # a third of what marking allows, for its computer may be slower


def _names() -> list[str]:
    """The functions that the exercises ask for."""
    return [*problems(), *RACES]


def _test_answer(name: str, function: Callable[..., Any]) -> Answer:
    """Raise `WrongAnswer`, or the function's own exception, unless it is right."""
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        if name in RACES:
            answer = Answer(name, function)
            RACES[name](answer)
        else:
            problem = problems()[name]
            answer = Answer(name, function, problem.forbidden)
            judge(problem, answer)
    return answer


def _raised(error: BaseException) -> str:
    return f"It raised {type(error).__name__}: {error}"


def _print_students_traceback(error: BaseException) -> None:
    """The traceback from the student's function on, without the frames that called it."""
    frames = traceback.extract_tb(error.__traceback__)
    first = 0
    for place, frame in enumerate(frames):
        if frame.filename == answers.__file__:
            first = place + 1
    print("Traceback (most recent call last):")
    print("".join(traceback.format_list(frames[first:])), end="")


def _exercise_name(answer: Any, variables: Mapping[str, Any]) -> str:
    """The function's own name or, as for a lambda, that of the variable which holds it."""
    name = getattr(answer, "__name__", repr(answer))
    if name in _names():
        return name
    return next((held for held in _names() if variables.get(held) is answer), name)


def check(answer: Callable[..., Any]) -> None:
    """Try your function for an exercise, and print how it did.

    It prints "Correct", or "Not yet" and a likely cause. An error in your function is shown, and
    does not stop the notebook. Marking uses the same cases, so "Correct" earns the points.

    Your function may use NumPy, SciPy and the functions that its notebook defines, unless the
    question rules them out. It may not have `wsnlib` do the work.

    Parameters
    ----------
    answer : callable
        The function itself, not its result. Keep the name that the starter code gives it, because
        the name tells which exercise it answers. A lambda that is assigned to that name will do.

    Raises
    ------
    InputError
        If it is given a function whose name belongs to no exercise. An answer never causes this.

    Examples
    --------
    >>> from wsnlib.course.exercises import check
    >>> def beliefs(llr, mass, presence):
    ...     return np.append(1 - presence, presence * mass)
    >>> check(beliefs)
    Not yet. The result does not change with `llr`.
    """
    caller = inspect.stack(context=0)[1].frame
    name = _exercise_name(answer, caller.f_globals | caller.f_locals)
    if not callable(answer):
        print(f"Not yet. Give `check` your function itself, not a {type(answer).__name__}.")
        return
    if name not in _names():
        if getattr(answer, "__name__", "").isidentifier():
            raise unknown("exercise", name, _names())
        print("Not yet. Assign your function to the name in the question, and check that name.")
        return
    try:
        seconds = _test_answer(name, answer).seconds
    except WrongAnswer as fault:
        print(f"Not yet. {fault}")
        return
    except (Exception, SystemExit) as error:
        print(f"Not yet. {_raised(error)}")
        _print_students_traceback(error)
        return
    if seconds > _SECONDS:
        print(
            f"Not yet. It is right, but took {seconds:.0f} s, and marking may not wait for it. "
            f"Bring it below {_SECONDS} s."
        )
    else:
        print(f"Correct: {name} passes.")


def mark(name: str, answer: Callable[..., Any], seed: int | None = None) -> None:
    """The hidden test: the same as `check`, but with an exception that says why an answer fails.

    Some courses' tests pass a `seed`. It is ignored, because different test cases could fail an
    answer that `check` has accepted.
    """
    if name not in _names():
        raise unknown("exercise", name, _names())
    if not callable(answer):
        raise TypeError(f"`{name}` is a {type(answer).__name__}, not a function")
    try:
        with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
            _test_answer(name, answer)
    except WrongAnswer:
        raise
    except (Exception, SystemExit) as error:
        raise WrongAnswer(_raised(error)) from error
    print(PASSED)
