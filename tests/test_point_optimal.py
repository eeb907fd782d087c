"""The Bayesian rule for one design power on a coarse grid."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import SMALL, patterns, uneven

import wsnlib
from wsnlib import Scenario, statistics
from wsnlib.spec.design import design_grid


def scores(scenario, bits):
    return statistics(scenario, bits, "point_optimal")["point_optimal"]


def test_in_the_papers_network_it_is_bayes_at_25_positions():
    bits = wsnlib.draw(Scenario(), 200).target
    known = statistics(Scenario(position_bins=5, snr_db=6), bits, "bayes_known")["bayes_known"]
    assert_allclose(scores(Scenario(design_snr_db=6), bits), known, atol=1e-4)


def test_it_never_reads_the_true_power():
    bits = patterns(7)
    other = uneven(snr_db=-20, snr_grid_db=[30], power_prior=None)
    assert_array_equal(scores(uneven(), bits), scores(other, bits))


NETWORKS = {
    "the paper's": {},
    "sparse": {"sensors": 16},
    "noisy": {"bit_error": 0.1},
    "slow decay": {"alpha": 2},
    "scattered": {"sensors": np.random.default_rng(0).random((30, 2)), "eta": 0.12},
    "a user's law": {"attenuation": lambda distance: np.exp(-5 * distance), "position_bins": 30},
}


@pytest.mark.parametrize("keys", NETWORKS.values(), ids=NETWORKS)
def test_it_is_near_the_optimum_below_and_above_its_design_power(keys):
    scenario = Scenario(**{"position_bins": 20} | keys)
    design_db = 10 * np.log10(design_grid(scenario).powers[0])
    rules = ["bayes_known", "point_optimal"]
    for snr_db in design_db - 6, design_db + 6:
        result = wsnlib.simulate(scenario.replace(snr_db=snr_db), 40_000, rules=rules)
        assert result.difference(*rules).low < 0.01


@pytest.mark.parametrize("network", ["the paper's", "noisy", "slow decay"])
def test_on_a_dense_grid_it_detects_about_60_percent_at_its_design_power(network):
    scenario = Scenario(**NETWORKS[network])
    snr_db = 10 * np.log10(design_grid(scenario).powers[0])
    result = wsnlib.simulate(scenario.replace(snr_db=snr_db), 10_000, rules="point_optimal")
    assert 0.54 < result.pd("point_optimal") < 0.66


@pytest.mark.parametrize("snr_db", [0, 10, 20])
@pytest.mark.parametrize(("count", "d", "seed"), [(12, 1, 1), (12, 2, 2), (11, 3, 3)])
def test_it_is_near_the_optimum_by_enumeration(count, d, seed, snr_db):
    scenario = uneven(count, d, seed, snr_db=snr_db, position_bins=12, position_prior=None)
    best = wsnlib.exact_roc(scenario, "bayes_known").at(0.01)
    assert best - wsnlib.exact_roc(scenario, "point_optimal").at(0.01) < 0.01


def test_a_candidate_stands_where_the_prior_has_its_mass():
    prior = np.zeros((100, 100))
    prior[3, 97] = 1
    assert_allclose(design_grid(Scenario(position_prior=prior)).positions, [[0.035, 0.975]])


def test_links_that_say_nothing_give_no_evidence():
    assert_allclose(scores(SMALL.replace(bit_error=0.5), patterns(9)), 0, atol=1e-6)


def test_it_decides_wherever_a_name_does():
    threshold = wsnlib.calibrate(SMALL, "point_optimal", 0.01)
    bits = patterns(9)
    alarms = wsnlib.detect(SMALL, bits, "point_optimal").present
    assert_array_equal(alarms, scores(SMALL, bits) > threshold.value)
    assert 0.005 < np.where(bits, 0.05, 0.95).prod(axis=1) @ alarms <= 0.01


def test_a_sharp_edge_gets_a_finer_grid_and_stays_near_the_optimum():
    scenario = Scenario(alpha=20, position_bins=30)
    result = wsnlib.simulate(scenario, 30_000, rules=["bayes_known", "point_optimal"])
    assert result.difference("bayes_known", "point_optimal").value < 0.01


def test_sensors_in_one_corner_get_a_design_that_serves_faint_targets_too():
    """At the power where 60 % are detected, the rule would lose nearly 0.03 here."""
    sensors = 0.5 * np.random.default_rng(7).random((80, 2))
    corner = Scenario(sensors=sensors, region=[[0, 1]] * 2, region_as="ranges", position_bins=20)
    for snr_db in 0, 4, 12, 24:
        rules = ["bayes_known", "point_optimal"]
        result = wsnlib.simulate(corner.replace(snr_db=snr_db), 60_000, rules=rules)
        assert result.difference(*rules).value < 0.012
