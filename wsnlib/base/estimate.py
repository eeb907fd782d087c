"""A number with its 95 % interval, and the interval of a proportion."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

Z95 = 1.959964  # a standard normal variable lies within ±Z95 with probability 0.95


def _value_of(operand: Any) -> Any:
    return operand[0] if isinstance(operand, NumberTuple) else operand


def _as_left_operand(operation: Callable[[Any, Any], Any]) -> Any:
    return lambda self, other: operation(self[0], _value_of(other))


def _as_right_operand(operation: Callable[[Any, Any], Any]) -> Any:
    return lambda self, other: operation(other, self[0])


class NumberTuple(tuple[Any, ...]):
    """A base for named tuples that stand for their first field in arithmetic and comparisons."""

    __slots__ = ()
    # With these, NumPy and pandas leave `array * estimate` to the methods below.
    __array_priority__ = 100
    __pandas_priority__ = 5000

    __add__ = _as_left_operand(operator.add)
    __sub__ = _as_left_operand(operator.sub)
    __mul__ = _as_left_operand(operator.mul)
    __truediv__ = _as_left_operand(operator.truediv)
    __pow__ = _as_left_operand(operator.pow)
    __lt__ = _as_left_operand(operator.lt)
    __le__ = _as_left_operand(operator.le)
    __gt__ = _as_left_operand(operator.gt)
    __ge__ = _as_left_operand(operator.ge)
    __radd__ = _as_right_operand(operator.add)
    __rsub__ = _as_right_operand(operator.sub)
    __rmul__ = _as_right_operand(operator.mul)
    __rtruediv__ = _as_right_operand(operator.truediv)
    __rpow__ = _as_right_operand(operator.pow)

    def __float__(self) -> float:
        return float(self[0])

    def __round__(self, ndigits: int | None = None) -> Any:
        return round(self[0], ndigits)

    def __neg__(self) -> float:
        return -self[0]

    def __abs__(self) -> float:
        return abs(self[0])

    def __eq__(self, other: object) -> bool:
        if isinstance(other, tuple):
            return tuple(self) == tuple(other)
        return self[0] == other

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = tuple.__hash__


class _EstimateFields(NamedTuple):  # apart, because a NamedTuple itself may have no other bases
    value: float
    low: float
    high: float


class Estimate(NumberTuple, _EstimateFields):
    """A value and its 95 % confidence interval.

    It unpacks and indexes as the tuple ``(value, low, high)``. In arithmetic, in `round` and
    `float`, and in a comparison with a number, it stands for its value; the answer is then a
    plain number, without an interval.

    Attributes
    ----------
    value : float
        The estimate itself.
    low : float
        The interval's lower end.
    high : float
        Its upper end. Both ends equal `value` if that is exact.

    Examples
    --------
    >>> from wsnlib.roc import Estimate
    >>> detection = Estimate(0.75, 0.742, 0.758)
    >>> print(detection)
    0.75 [0.742, 0.758]
    >>> f"{detection:.0%}"
    '75% [74%, 76%]'
    >>> 100 * detection
    75.0
    >>> value, low, high = detection
    """

    __slots__ = ()

    def __format__(self, spec: str) -> str:
        value, low, high = (format(number, spec or ".3g") for number in self)
        return f"{value} [{low}, {high}]"

    def __str__(self) -> str:
        return format(self)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(f"{self:.4g}")


def proportion(p: float, n: float) -> Estimate:
    """The share `p` of `n` trials, with Wilson's 95 % interval. An infinite `n` makes it exact.

    >>> print(proportion(0.5, 100))
    0.5 [0.404, 0.596]
    """
    if n == 0:
        return Estimate(p, 0.0, 1.0)
    # The ends are the two x that solve (x - p)² = c x (1 - x).
    c = Z95**2 / n
    centre = p + c / 2
    half_width = math.sqrt(c * max(p * (1 - p), 0) + c**2 / 4)
    low = (centre - half_width) / (1 + c)
    high = (centre + half_width) / (1 + c)
    return Estimate(p, float(min(max(low, 0), p)), float(min(max(high, p), 1)))


def with_variance(p: float, variance: float) -> Estimate:
    """Wilson's interval for as many trials as would give the proportion `p` this variance."""
    trials = p * (1 - p) / variance if variance > 0 else math.inf
    return proportion(p, trials)
