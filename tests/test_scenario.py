import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

from wsnlib import Scenario


def test_defaults_are_the_papers():
    s = Scenario()
    assert_allclose(np.unique(s.positions), np.arange(1, 9) / 9)
    assert_allclose(np.unique(s.grid.positions), np.linspace(0.005, 0.995, 100))
    assert_allclose(s.grid.powers, np.linspace(9.1, 10.9, 10))


def test_power_is_relative_to_the_mean_noise():
    s = Scenario(sensors=4, noise_variance=[1, 1, 2, 4], snr_db=20, snr_grid_db=[0, 10])
    assert_allclose([s.power, *s.grid.powers], [200, 2, 20])


def test_immutable_and_comparable():
    points = np.array([[0.0, 1], [2, 5]])
    s = Scenario(sensors=points)
    points[0, 0] = 9
    assert s.region == ((0, 2), (1, 5))
    with pytest.raises(AttributeError):
        s.eta = 1
    with pytest.raises(ValueError, match="read-only"):
        s.positions[0, 0] = 1
    assert {s.replace(eta=1).replace(eta=0.2), pickle.loads(pickle.dumps(s))} == {s}


def test_a_default_region_follows_the_sensors_and_a_given_one_stays():
    assert Scenario().replace(sensors=[[3], [7]]).region == ((3, 7),)
    assert Scenario(region=[[0, 2], [0, 2]]).replace(sensors=[[1, 1]]).region == ((0, 2), (0, 2))
    assert Scenario(sensors=[[0, 4], [1, 4]]).shape == (100, 1)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        *[("sensors", v) for v in (50, 0, -4, 6.25, True, [], [1, 2], [[1], [1, 2]], 10**8)],
        *[("sensors", v) for v in ([[0, 0, 0, 0]], [[np.nan, 0]], "absent.csv", None)],
        *[("eta", v) for v in (0, -1, np.nan, np.inf, "wide", None, [1])],
        *[("local_pf", v) for v in (0, 1, [0.1, 0.2])],
        *[("region", v) for v in ([[1, 0], [0, 1]], [[0, 1]], [0, 1])],
        *[("position_bins", v) for v in (0, 2.5, 10**5, [3, 3, 3])],
        *[
            ("position_prior", v)
            for v in ([1, 2], np.zeros(10_000), -np.ones(10_000), [[1], [1, 2]])
        ],
        ("attenuation", "linear"),
        ("bit_error", 0.6),
        ("noise_variance", 0),
        ("power_spread", 1.5),
        ("snr_grid_db", []),
        ("power_prior", [1]),
        ("radius", -1),
        ("coordinates", "leagues"),
        ("missing", True),
        ("value_column", 0),
        ("interval", 0),
    ],
    ids=lambda value: str(value)[:20],
)
def test_refusals_name_the_key_and_what_is_allowed(key, value):
    with pytest.raises(ValueError, match=f"^{key} = .*it must be"):
        Scenario(**{key: value})


def test_unknown_key_and_size_limit():
    with pytest.raises(ValueError, match="did you mean 'snr_db'"):
        Scenario(snr=3)
    with pytest.raises(ValueError, match="size limit"):
        Scenario(sensors=10_000, position_bins=2000)


def test_new_sensors_keep_the_region_if_they_lie_within_it():
    inside = [[0.4, 0.4], [0.6, 0.7]]
    outside = [[2, 2], [3, 5]]
    kept = Scenario().replace(sensors=inside)
    assert kept.region == kept.replace(eta=1).replace(sensors=inside[:1]).region == ((0, 1), (0, 1))
    assert kept.replace(region=None).region == ((0.4, 0.6), (0.4, 0.7))
    for scenario in Scenario(), kept, kept.replace(eta=1):
        assert scenario.replace(sensors=outside).region == ((2, 3), (2, 5))
    assert kept.replace(sensors=[[0.2], [0.3]]).region == ((0.2, 0.3),)
    assert Scenario(sensors=[[0, 0], [9, 9]]).replace(sensors=4).region == ((0, 1), (0, 1))
    given = Scenario(region=[[0, 1], [0, 1]])
    assert given.replace(sensors=outside).region == given.region
