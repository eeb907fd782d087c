"""What earlier releases stored opens whole.

The files beside this one are from commit dc90e9f, and those in each folder from the commit that it
is named after. Their output folders are tried in tests/commands/.
"""

import pickle
from pathlib import Path

import pytest

import wsnlib

HERE = Path(__file__).parent


@pytest.mark.parametrize("commit", ["3603fa3", "10439f1"])
def test_a_saved_result_opens_whole(commit):
    result = wsnlib.load(HERE / commit / "results.npz")
    assert result.scenario.ids == ("gate", "roof", "shed")
    assert result.scenario.bit_error == (0, 0.01, 0.05)
    assert tuple(result.pd("blod", pf=0.1)) == pytest.approx((0.831667, 0.748501, 0.919777))

    again = wsnlib.simulate(result.scenario, runs=200, rules=["cr", "blod"])
    assert again.target["blod"] == pytest.approx(result.target["blod"])
    assert list(again.null["cr"]) == list(result.null["cr"])


def test_a_pickled_simulation_and_its_scenario_open_whole():
    result = pickle.loads((HERE / "10439f1/simulation.pickle").read_bytes())
    assert result == wsnlib.load(HERE / "10439f1/results.npz")
    assert result.scenario.replace(snr_db=3).bit_error == (0, 0.01, 0.05)
    assert result.scenario.sensor_model == "energy"
    assert "blod" in result._repr_html_()


def test_pickled_thresholds_open_but_do_not_judge_readings_without_their_baseline():
    learnt = pickle.loads((HERE / "10439f1/learnt.pickle").read_bytes())
    assert (learnt.thresholds < [1, 50, 20, 20]).tolist() == [False, True, False, False]
    assert learnt.scenario.count == 4
    with pytest.raises(ValueError, match="Call `learn` on the baseline again"):
        learnt.bits([[1, 50, 20, -9999]])
