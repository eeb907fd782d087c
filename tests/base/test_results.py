"""Results that are tuples give a number or an error in arithmetic, and never a longer tuple."""

import operator

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wsnlib.analysis.calibration import Threshold
from wsnlib.base.results import same
from wsnlib.roc import Estimate, Roc

ESTIMATE = Estimate(0.75, 0.7, 0.8)
THRESHOLD = Threshold(14.0, ESTIMATE, np.inf)
ROC = Roc(np.array([0, 0.1, 1]), np.array([0, 0.6, 1]))

ARITHMETIC = [operator.add, operator.sub, operator.mul, operator.truediv, operator.pow]
ORDER = [operator.lt, operator.le, operator.gt, operator.ge]
SCALARS = [int, float, np.int64, np.float32, np.float64, np.array]


@pytest.mark.parametrize("result", [ESTIMATE, THRESHOLD])
@pytest.mark.parametrize("operation", [*ARITHMETIC, *ORDER, operator.eq, operator.ne])
@given(number=st.sampled_from([1, 2, 14]), kind=st.sampled_from(SCALARS))
def test_beside_a_number_a_result_is_its_value(result, operation, number, kind):
    scalar = kind(number)
    on_the_left = operation(result, scalar)
    on_the_right = operation(scalar, result)
    assert np.shape(on_the_left) == np.shape(on_the_right) == ()
    assert on_the_left == operation(result.value, scalar)
    assert on_the_right == operation(scalar, result.value)


def test_two_estimates_and_the_built_in_functions():
    lower = Estimate(0.25, 0.2, 0.3)
    assert [ESTIMATE + lower, ESTIMATE - lower, ESTIMATE / lower] == [1, 0.5, 3]
    assert type(sum([ESTIMATE, lower])) is float
    assert [round(ESTIMATE), round(ESTIMATE, 1), -ESTIMATE, abs(ESTIMATE)] == [1, 0.8, -0.75, 0.75]
    assert max(lower, ESTIMATE) is ESTIMATE


@pytest.mark.parametrize("operation", [*ARITHMETIC, *ORDER])
@pytest.mark.parametrize("several", [np.array([0.5, 0.75, 3]), pd.Series([0.5, 0.75, 3])])
def test_three_numbers_are_not_paired_with_value_low_and_high(operation, several):
    assert list(operation(several, ESTIMATE)) == list(operation(several, 0.75))
    assert list(operation(ESTIMATE, several)) == list(operation(0.75, several))


def test_they_are_still_tuples():
    value, low, high = ESTIMATE
    assert ESTIMATE == (value, low, high) == (ESTIMATE[0], *ESTIMATE[1:])
    assert {ESTIMATE: "found"}[0.75, 0.7, 0.8] == "found"
    assert ESTIMATE._replace(low=0) == Estimate(value=0.75, low=0, high=0.8)
    assert np.array([ESTIMATE, ESTIMATE]).shape == (2, 3)
    assert list(pd.DataFrame([ESTIMATE])) == ["value", "low", "high"]
    assert np.shape(ROC) == (2, 3)


def test_same_compares_arrays_whole_and_nan_with_nan():
    assert same({"a": [np.array([1, np.nan])]}, {"a": [np.array([1, np.nan])]})
    assert same(pd.Series([1, 2]), pd.Series([1, 2]))
    assert not same(np.ones(2), np.ones(1))
    assert not same(np.array(["a"]), np.array(["b"]))
    assert not same({"a": 1}, {"a": 1, "b": 2})
