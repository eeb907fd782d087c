"""Decides whether one function in a student's notebook earns its points, and if not, why."""

import re
from pathlib import Path
from typing import NamedTuple

from wsnlib.course.answers import WrongAnswer

from ..editions import CHECK
from .marking_kernel import Failure, KernelLost, fresh_kernel
from .needed_cells import Step, select
from .student_notebook import Cell, calls_check

_SETUP_TAGS = {"parameters", "injected-parameters", "setup"}
_LONGEST_REASON = 500  # characters; an exception's message may hold a whole array
_STALE = (
    "The notebook's saved output says 'Correct', but its cells do not give that "
    "when they are run from the top."
)


class Verdict(NamedTuple):
    passed: bool
    reason: str = ""  # why not


class _Outcome(NamedTuple):
    """What went wrong in one run of the steps."""

    test_failures: list[Failure]
    cell_failures: list[Failure]


def hidden_test(function: str) -> str:
    """The code that raises unless this function is right."""
    return f'from wsnlib.course.exercises import mark\n\nmark("{function}", {function})'


def sentences(texts: list[str]) -> str:
    """The texts in one line, with a full stop between those that have no closing mark."""
    closed = [text if text.endswith((".", "?", "!")) else f"{text}." for text in texts[:-1]]
    return " ".join(closed + texts[-1:])


def _steps(cells: list[Cell], function: str, test: str) -> list[Step]:
    """The student's code, with the test wherever the student ran `check`, and at the end.

    A later cell may reuse a name that the answer needs, or define one that it lacked so far.
    """
    steps = []
    for cell in cells:
        if cell.kind == "code" and not CHECK.fullmatch(cell.source.strip()):
            steps.append(Step(cell.source, is_setup=bool(_SETUP_TAGS & set(cell.tags))))
        if calls_check(cell, function):
            steps.append(Step(test, is_test=True))
    steps.append(Step(test, is_test=True))
    return steps


def _run(steps: list[Step], folder: Path, seconds: float) -> _Outcome | None:
    """Run the steps in a new kernel until a test passes, and then return None."""
    outcome = _Outcome([], [])
    previous = None
    with fresh_kernel(folder) as kernel:
        for step in steps:
            if step.is_test and step == previous:
                continue  # nothing has changed since it failed
            previous = step
            try:
                failure = kernel.run(step.code, seconds)
            except KernelLost as loss:
                outcome.test_failures.append(Failure(KernelLost.__name__, str(loss)))
                break
            if step.is_test and not failure:
                return None
            if failure:
                failures = outcome.test_failures if step.is_test else outcome.cell_failures
                failures.append(failure)
    return outcome


def _reason(outcome: _Outcome, function: str) -> str:
    """The hint for the last version of the answer, or else why there is no answer to try."""
    hints = [failure for failure in outcome.test_failures if failure.kind == WrongAnswer.__name__]
    failure = (hints or outcome.test_failures)[-1]
    if failure.kind in (WrongAnswer.__name__, KernelLost.__name__, "TimeoutError"):
        reason = failure.message
    elif failure.kind == "NameError" and f"'{function}'" in failure.message:
        reason = f"The notebook defines no `{function}`."
    else:
        reason = f"{failure.kind}: {failure.message}"

    lacks_a_name = failure.kind == "NameError" or "NameError" in failure.message
    if lacks_a_name and outcome.cell_failures:
        cause = outcome.cell_failures[-1]
        reason = sentences([reason, f"An earlier cell raised {cause.kind}: {cause.message}"])
    printable = reason[:_LONGEST_REASON].encode("utf-8", "replace").decode()
    return re.sub(r"\s+", " ", printable).strip()


def examine(
    cells: list[Cell], function: str, folder: Path, seconds: float, test: str | None = None
) -> Verdict:
    """Run a student's cells in `folder`, each for at most `seconds`, and test the function.

    Only the cells that it seems to need are run at first. If it then fails, and the others could
    be the cause, the whole notebook is run.
    """
    steps = _steps(cells, function, test or hidden_test(function))
    selection = select(steps)
    outcome = _run(selection.steps, folder, seconds)
    if outcome is None:
        return Verdict(passed=True)

    # The saved outputs show that `check` accepted the function on the student's computer.
    was_accepted = any(f"Correct: {function} passes." in cell.printed for cell in cells)
    lacks_a_name = any(failure.kind == "NameError" for failure in outcome.cell_failures)
    if selection.steps != steps and (selection.in_doubt or lacks_a_name or was_accepted):
        whole = _run(steps, folder, seconds)
        if whole is None:
            return Verdict(passed=True)
        if whole.test_failures[0].kind != KernelLost.__name__:  # it got as far as the answer
            outcome = whole

    reason = _reason(outcome, function)
    if was_accepted:
        reason = sentences([reason, _STALE])
    return Verdict(passed=False, reason=reason)
