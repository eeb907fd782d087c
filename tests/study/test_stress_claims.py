"""What the prose of notebooks 07 and 07b says, held against their committed tables."""

import numpy as np
import pandas as pd
import pytest

import wsnlib
from wsnlib.analysis.exact import all_patterns
from wsnlib.study import plots

POINT_OPTIMAL = plots.label("point_optimal")


@pytest.fixture
def table(root):
    def read(name, *index):
        rows = pd.read_csv(root / f"figures/paper/{name}.csv")
        return rows.set_index(list(index)).sort_index() if index else rows

    return read


def test_bins_no_wider_than_eta_cost_nothing(table):
    grids = table("stress_bin_width")
    assert grids[grids.width <= 1].loss.max() < 0.005
    assert grids[grids.width > 2].loss.min() > 0.01


def test_a_wrong_guess_loses_to_glod_under_one_law_only(table):
    guesses = table("stress_guess", "attenuation")
    worse_guess = guesses[["Bayes, 10 dB too low", "Bayes, 10 dB too high"]].min(axis=1)
    assert worse_guess["power law"] > guesses["G-LOD"]["power law"]
    assert worse_guess["exponential"] < guesses["G-LOD"]["exponential"]
    assert (guesses["Bayes, -10 to 30 dB"] > guesses["G-LOD high"]).all()


def test_only_faults_of_the_quiet_field_move_the_false_alarms(table):
    rates = table("stress_model", "fault").pf
    quiet_field = ["unknown bit errors", "noise 3 dB higher"]
    assert rates[quiet_field].min() > 0.2
    assert rates.drop(quiet_field).between(0.008, 0.012).all()


def test_the_three_predictions_about_widening(table):
    controls = table("widened_controls", "case")
    gain = controls["G-LOD on 2 η"] - controls["G-LOD"]
    assert gain["known position, 10 dB"] > 0
    assert gain["known position, 0 dB"] < -0.01
    assert gain["sharp edge, 10 dB"] < -0.01


def test_the_widened_glod_lies_between_the_or_rule_and_counting():
    scenario = wsnlib.Scenario(sensors=4, position_bins=4, attenuation="exponential")
    bits = all_patterns(4)
    rho0 = 0.05

    def standardised(ones, sensors):
        return (ones - sensors * rho0) / np.sqrt(sensors * rho0 * (1 - rho0))

    def glod(eta):
        return wsnlib.statistics(scenario.replace(eta=eta), bits, "glod")["glod"]

    assert glod(1e4) == pytest.approx(standardised(bits.sum(axis=1), 4), abs=1e-4)
    assert glod(0.02) == pytest.approx(standardised(bits.any(axis=1), 1), abs=1e-4)


def test_the_rivals_lie_between_counting_and_glod_and_two_rules_near_the_optimum(table):
    rules = table("which_rule", "rule")
    rivals = rules.loc[["scan", "local vote"]]
    assert (rivals["lead over counting low"] > 0).all()
    assert (rivals["lead over G-LOD high"] < 0).all()
    advised = rules.detection[[POINT_OPTIMAL, "Bayes searching -10 to 30 dB"]]
    assert (rules.detection["optimum"] - advised).max() < 0.01


def test_the_point_optimal_rule_loses_far_less_than_glod_on_either_grid(table):
    losses = table("point_optimal", "set-up")
    assert losses[POINT_OPTIMAL].max() < 0.015
    assert (losses[["G-LOD", "G-LOD, coarse grid"]].min(axis=1) > 3 * losses[POINT_OPTIMAL]).all()
    widened = table("widened_losses", "set-up")["widened G-LOD, coarse grid"]
    assert (widened < losses["G-LOD"] / 2).all()


def test_which_change_repairs_each_weakness_of_the_point_optimal_rule(table):
    detection = table("point_optimal_limits", "rule")
    loss = detection.loc["optimum"] - detection
    changes = ["the same on the fine grid", "the same, designed 5 dB higher"]

    def repairs(case):
        return list(loss[case][changes] < loss[case][POINT_OPTIMAL] / 3)

    assert loss["sharp edge, 10 dB"][POINT_OPTIMAL] < 0.005
    assert repairs("sharp edge, 15 dB") == [False, True]
    assert repairs("false-alarm rate 1e-08, 15 dB") == [False, True]
    assert loss["sharp edge, 15 dB"]["G-LOD"] < loss["sharp edge, 15 dB"][POINT_OPTIMAL]


def test_no_grid_lifts_glod_to_the_point_optimal_rule(table):
    detection = table("detection_against_cost", "rule").pd
    assert detection["glod"].max() < detection["point_optimal"] - 0.02
