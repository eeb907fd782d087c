"""Decides whether one function in a student's notebook earns its points, and if not, why."""

import re
from typing import NamedTuple

from wsnlib.course.answers import WrongAnswer

from ..editions import CHECK
from .interpreter import Failure, Files, InterpreterLost, fresh_interpreter
from .student_notebook import Cell, calls_check

# Where the notebooks that were handed out with version 1 look for `check` and `mark`.
_FORMER_MODULE = re.compile(r"\bwsnlib\.(study\.)?exercises\b")
_STALE = (
    "The notebook's saved output says 'Correct', but its cells do not give that "
    "when they are run from the top."
)


class Verdict(NamedTuple):
    passed: bool
    reason: str = ""  # why not


class _Step(NamedTuple):
    """Code to run: a cell of the notebook, or the hidden test."""

    code: str
    is_test: bool = False


class _Outcome(NamedTuple):
    """How one run of the steps ended, and what went wrong on the way."""

    passed: bool
    test_failures: list[Failure]
    cell_failures: list[Failure]

    @property
    def hints(self) -> list[Failure]:
        """The failures in which the test found the function, and could say what is wrong."""
        return [failure for failure in self.test_failures if failure.kind == WrongAnswer.__name__]


def hidden_test(function: str) -> str:
    """The code that raises unless this function is right."""
    return f'from wsnlib.course.exercises import mark\n\nmark("{function}", {function})'


def sentences(texts: list[str]) -> str:
    """The texts in one line, with a full stop between those that have no closing mark."""
    closed = [text if text.endswith((".", "?", "!")) else f"{text}." for text in texts[:-1]]
    return " ".join(closed + texts[-1:])


def _migrated(code: str) -> str:
    return _FORMER_MODULE.sub("wsnlib.course.exercises", code)


def _steps(cells: list[Cell], function: str, test: str) -> list[_Step]:
    """The student's code, with the test wherever the student ran `check`, and at the end.

    A later cell may reuse a name that the answer needs, or define one that it lacked so far.
    """
    test_step = _Step(_migrated(test), is_test=True)
    steps = []
    for cell in cells:
        if cell.kind == "code" and not CHECK.fullmatch(cell.source.strip()):
            steps.append(_Step(_migrated(cell.source)))
        if calls_check(cell, function):
            steps.append(test_step)
    if test_step not in steps[-1:]:
        steps.append(test_step)
    return steps


def _run(steps: list[_Step], files: Files, seconds: float, only_definitions: bool) -> _Outcome:
    """Run the steps in a new interpreter, until a test passes."""
    outcome = _Outcome(passed=False, test_failures=[], cell_failures=[])
    with fresh_interpreter(files) as interpreter:
        for step in steps:
            try:
                failure = interpreter.run(step.code, seconds, only_definitions and not step.is_test)
            except InterpreterLost as loss:
                outcome.test_failures.append(Failure(InterpreterLost.__name__, str(loss)))
                break
            if step.is_test and not failure:
                return outcome._replace(passed=True)
            if failure:
                failures = outcome.test_failures if step.is_test else outcome.cell_failures
                failures.append(failure)
    return outcome


def _reason(outcome: _Outcome, function: str) -> str:
    """The hint for the last version of the answer, or else why there is no answer to try."""
    failure = (outcome.hints or outcome.test_failures)[-1]
    if failure.kind in (WrongAnswer.__name__, InterpreterLost.__name__, "TimeoutError"):
        reason = failure.message
    elif failure.kind == "NameError" and f"'{function}'" in failure.message:
        reason = f"The notebook defines no `{function}`."
    else:
        reason = f"{failure.kind}: {failure.message}"

    lacks_a_name = failure.kind == "NameError" or "NameError" in failure.message
    if lacks_a_name and outcome.cell_failures:
        cause = outcome.cell_failures[0]  # the later failures may only follow from it
        reason = sentences([reason, f"The first cell to fail raised {cause.kind}: {cause.message}"])
    printable = reason.encode("utf-8", "replace").decode()
    return re.sub(r"\s+", " ", printable).strip()


def examine(
    cells: list[Cell],
    function: str,
    files: Files,
    seconds: float,
    test: str | None = None,
    attempted: bool = True,
) -> Verdict:
    """Run a student's cells, each for at most `seconds`, and test the function.

    Most answers need nothing but the notebook's imports and definitions, so those are tried first.
    If the function then fails, the whole notebook is run, unless it still has only starter code.
    `attempted` says whether the student has written anything for this exercise.
    """
    steps = _steps(cells, function, test or hidden_test(function))
    outcome = _run(steps, files, seconds, only_definitions=True)
    if outcome.passed:
        return Verdict(passed=True)

    # The saved outputs show that `check` accepted the function on the student's computer.
    was_accepted = any(f"Correct: {function} passes." in cell.printed for cell in cells)
    has_only_starter = outcome.hints and not attempted and not was_accepted
    if not has_only_starter:
        whole = _run(steps, files, seconds, only_definitions=False)
        if whole.passed:
            return Verdict(passed=True)
        if whole.hints or not outcome.hints:  # a crash may have kept it from the answer
            outcome = whole

    reason = _reason(outcome, function)
    if was_accepted:
        reason = sentences([reason, _STALE])
    return Verdict(passed=False, reason=reason)
