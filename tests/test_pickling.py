"""Scenarios and results as values: pickled, copied, saved and compared."""

import copy
import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from reference import SMALL

from wsnlib import Scenario, calibrate, compare, exact_roc, load, simulate, statistics

DATA = Path(__file__).parent / "data"
SITE = "site,lat,lon,ber\na,40,10,0.1\nb,40.01,10.01,\nc,40.003,10.007,0.2\n"
READING_KEYS = {"missing": [-9999, "ERR"], "value_column": "ppm", "interval": 60}


def unpickled(value):
    return pickle.loads(pickle.dumps(value))


each_way_to_copy = pytest.mark.parametrize("copied", [unpickled, copy.copy, copy.deepcopy])


class Shadowed(Scenario):
    def __init__(self, shadow, **keys):
        self.shadow = np.array(shadow)
        self.label = "north field"
        super().__init__(**keys)

    def log_gain(self, targets):
        return super().log_gain(targets) - self.shadow


def arrays_of(scenario):
    names = ["positions", "thresholds", "rho0", "box", "bin_size", "centres", "mass"]
    arrays = [getattr(scenario, name) for name in names]
    return [*arrays, *vars(scenario.grid).values(), *vars(scenario.known_grid).values()]


@pytest.fixture
def site(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("site.csv").write_text(SITE)
    return Scenario(sensors="site.csv", position_bins=2, eta=500)


@pytest.mark.parametrize("scenario", [Scenario(), Shadowed([0, 1, 2, 3], sensors=4)])
def test_a_used_scenario_pickles_small(scenario):
    arrays_of(scenario)
    assert len(pickle.dumps(scenario)) < 1000


def test_a_used_result_pickles_to_the_size_of_its_statistics():
    result = simulate(Scenario(), 1000, rules="blod")
    result.pd("blod")
    assert len(pickle.dumps(result)) < 2 * 8 * 1000 + 1500
    assert unpickled(result).pd("blod") == result.pd("blod")


@each_way_to_copy
def test_arrays_come_back_the_same_and_read_only(copied, site):
    for scenario in SMALL, site, Shadowed([0, 1, 2, 3], sensors=4):
        before = arrays_of(scenario)
        in_a_result = copied(simulate(scenario, 5, rules="cr")).scenario
        for twin in copied(scenario), in_a_result:
            assert twin == scenario
            assert hash(twin) == hash(scenario)
            for array, original in zip(arrays_of(twin), before, strict=True):
                assert_array_equal(array, original)
                assert not array.flags.writeable


@each_way_to_copy
def test_a_subclass_keeps_its_attributes(copied):
    scenario = Shadowed([0, 1, 2, 3], sensors=4, position_bins=2)
    twin = copied(scenario)
    assert twin.label == "north field"
    assert statistics(twin, [0, 0, 1, 1]) == statistics(scenario, [0, 0, 1, 1])
    assert twin != Shadowed([0, 1, 2, 4], sensors=4, position_bins=2)


def test_what_3603fa3_stored_of_a_site_still_opens(site):
    expected = simulate(site, 20, rules="cr")
    Path("site.csv").unlink()
    result = load(DATA / "site-3603fa3.npz")
    assert result.roc("cr") == expected.roc("cr")
    assert result.scenario.ids == ("a", "b", "c")
    assert result.scenario.bit_error == (0.1, 0, 0.2)
    assert result.scenario.grid == site.grid


@pytest.mark.parametrize("key", READING_KEYS)
def test_the_keys_for_reading_reports_are_kept_and_compared(key, site):
    scenario = site.replace(**{key: READING_KEYS[key]})
    assert scenario != site
    assert scenario.replace(**{key: None}) == site
    assert getattr(scenario.replace(sensors=4), key) == getattr(scenario, key)
    simulate(scenario, 5, rules="cr").save("run.npz")
    for twin in unpickled(scenario), load("run.npz").scenario:
        assert twin == scenario
        assert getattr(twin.network, key) == getattr(scenario.network, key)


@pytest.mark.parametrize(
    "make",
    [
        lambda s: simulate(s, 100, rules=["cr", "blod"]),
        lambda s: simulate(s, 100, rules="cr").roc("cr"),
        lambda s: simulate(s, 100, rules="cr").pd("cr", 0.1),
        lambda s: simulate(s, 100, rules="cr").rates("cr", 1),
        lambda s: compare({"mine": s.rho0}, {"mine": s.thresholds}),
        lambda s: exact_roc(s, "cr"),
        lambda s: calibrate(s, "cr", 0.01),
        lambda s: s.replace(snr_db=s.local_pf).grid,
    ],
)
def test_results_are_equal_when_their_numbers_are(make):
    result = make(SMALL)
    same = unpickled(make(SMALL))
    other = make(SMALL.replace(local_pf=0.2))
    assert (result == same) is True
    assert (result != same) is False
    assert (result == other) is False
    assert (result != other) is True
    assert result != "a result"


def test_simulations_of_one_scenario_differ_by_their_trials():
    assert simulate(SMALL, 100, 0, "cr") != simulate(SMALL, 100, 1, "cr")
