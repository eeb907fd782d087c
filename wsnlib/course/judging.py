"""Tests an answer on a problem's cases, and finds the most useful thing to say if it fails."""

import numpy as np

from ..model import Array
from .answers import Answer, WrongAnswer
from .problems import Arguments, Problem

_RELATIVE_TOLERANCE = 1e-5
_NEARLY = 1e-3  # an error below this is taken for a lack of digits, not for a wrong formula
# The lengths of an axis at which an answer's lines are counted, to see whether it loops.
_SHORT_AXIS = 3
_LONG_AXIS = 2000


def judge(problem: Problem, answer: Answer) -> None:
    """Raise `WrongAnswer` unless the answer is right in every case and keeps the rules."""
    results = [answer(*case) for case in problem.cases]
    if not _all_agree(results, problem.expected, problem.tolerance):
        raise WrongAnswer(_diagnosis(problem, answer, results))
    if _has_forbidden_loop(problem, answer):
        raise WrongAnswer("The numbers are right, but it loops, which the question rules out.")


def _agree(result: Array, expected: Array, tolerance: float) -> bool:
    if result.shape != expected.shape:
        return False
    return np.allclose(result, expected, _RELATIVE_TOLERANCE, tolerance, equal_nan=True)


def _all_agree(results: list[Array], expected: list[Array], tolerance: float) -> bool:
    return all(_agree(*pair, tolerance) for pair in zip(results, expected, strict=True))


def _diagnosis(problem: Problem, answer: Answer, results: list[Array]) -> str:
    """What to tell a student whose results are wrong: the most specific thing that is true."""
    for hint, mistaken in problem.mistakes.items():
        if _all_agree(results, mistaken, problem.tolerance):
            return hint

    expected = problem.expected
    pairs = list(zip(results, expected, strict=True))
    for result, right in pairs:
        if result.shape != right.shape:
            return f"The result has shape {result.shape}, not {right.shape}."
    if not all(np.isfinite(result).all() for result in results):
        return f"Some results are NaN or infinite. {problem.extremes}".strip()
    if _all_agree(results, expected, _NEARLY):
        error = max(np.abs(result - right).max() for result, right in pairs)
        return f"It is close, but off by up to {error:.1g}. Is something rounded or approximated?"

    ignored = _ignored_argument(problem, answer, results)
    if ignored:
        return f"The result does not change with `{ignored}`."
    passed = sum(_agree(result, right, problem.tolerance) for result, right in pairs)
    return f"It is right in {passed} of {len(pairs)} cases. {problem.advice}"


def _ignored_argument(problem: Problem, answer: Answer, results: list[Array]) -> str | None:
    """The first argument that can be drawn anew without any change in the answer's results."""
    for place, name in enumerate(problem.parameters):
        changed_cases = [
            (*case[:place], other[place], *case[place + 1 :])
            for case, other in zip(problem.cases, problem.other_cases, strict=True)
        ]
        if _all_agree([answer(*case) for case in changed_cases], results, problem.tolerance):
            return name
    return None


def _stretched(problem: Problem, axis: str, length: int) -> Arguments:
    """Arguments in which this axis has the given length, and every other is short."""
    rng = np.random.default_rng(0)
    shapes = [[length if name == axis else 2 for name in names] for names in problem.axes]
    return tuple(rng.random(shape) for shape in shapes)


def _has_forbidden_loop(problem: Problem, answer: Answer) -> bool:
    """A loop runs more lines on a longer axis, be it `for`, a comprehension or `np.vectorize`."""
    for axis in sorted({name for names in problem.axes for name in names}):
        short = _stretched(problem, axis, _SHORT_AXIS)
        long = _stretched(problem, axis, _LONG_AXIS)
        extra_lines = answer.lines_run(*long) - answer.lines_run(*short)
        if extra_lines > _LONG_AXIS / 2:
            return True
    return False
