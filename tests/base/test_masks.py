"""The number under a mask never passes for a value."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import wsnlib
from wsnlib import Scenario

PAIR = Scenario(sensors=[[0.0], [1.0]], position_bins=2)


@pytest.mark.parametrize("container", [list, tuple, np.ma.array])
def test_a_masked_bit_is_a_missing_report(container):
    rows = container([np.ma.array([1, 1], mask=[0, 1]), np.ma.array([1, 1])])
    assert wsnlib.statistics(PAIR, rows, ["cr"])["cr"].tolist() == [1, 2]
    with_gap = wsnlib.detect(PAIR, [[1, np.nan], [1, 1]], rule="cr")
    assert_array_equal(wsnlib.detect(PAIR, rows, rule="cr").statistic, with_gap.statistic)


def test_a_target_cannot_be_where_the_prior_is_masked():
    masked = np.ma.array([[1.0, 9.0], [3.0, np.nan]], mask=[[0, 1], [0, 1]])
    scenario = Scenario(position_bins=2, position_prior=masked)
    assert scenario == Scenario(position_bins=2, position_prior=[[1, 0], [3, 0]])


def test_nor_can_it_have_a_masked_power():
    masked = np.ma.array([1.0, 9.0], mask=[0, 1])
    keys = {"snr_grid_db": [0, 10]}
    assert Scenario(power_prior=masked, **keys) == Scenario(power_prior=[1, 0], **keys)


@pytest.mark.parametrize(
    ("key", "values"),
    [
        ("bit_error", [0.1, 0.2]),
        ("snr_grid_db", [0.0, 10.0]),
        ("sensors", [[0.0], [1.0]]),
        ("region", [[0.0, 1.0]]),
    ],
)
def test_other_keys_have_no_meaning_for_a_mask(key, values):
    masked = np.ma.array(values)
    PAIR.replace(**{key: masked})  # with nothing masked, it is an ordinary array
    masked[(0,) * masked.ndim] = np.ma.masked
    with pytest.raises(ValueError, match=key):
        PAIR.replace(**{key: masked})
