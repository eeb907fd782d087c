"""The mathematics of notebooks 07 and 07b, against enumeration."""

import numpy as np
import pytest
from notebook_code import definitions
from numpy.testing import assert_allclose
from reference import patterns, uneven

import wsnlib

LAWS = ["power_law", "exponential"]


@pytest.fixture(scope="module")
def stress():
    return definitions("07_stress_tests") | definitions("07b")


def probabilities(rho, bits):
    """The probability of each pattern (n, K) under each row of rho (N, K), as (n, N)."""
    return np.where(bits[:, None] == 1, rho, 1 - rho).prod(axis=2)


def test_a_weight_is_what_turning_on_a_bit_adds_to_the_llr(stress):
    scenario = uneven(4)
    target = np.array([[0.3, 0.6]])
    bits = np.vstack([np.zeros(4), np.eye(4)])
    ratio = probabilities(scenario.rho1(target), bits) / probabilities(scenario.rho0[None], bits)
    llr = np.log(ratio[:, 0])
    weights = stress["llr_weights"](scenario, np.exp(scenario.log_gain(target)))
    assert_allclose(weights[0], llr[1:] - llr[0])


def test_twice_the_noise_keeps_the_target_and_the_thresholds(stress):
    scenario = uneven(5)
    louder = stress["with_twice_the_noise"](scenario)
    assert_allclose(louder.each("noise_variance"), 2 * scenario.each("noise_variance"))
    assert_allclose(louder.thresholds, scenario.thresholds)
    assert louder.power == pytest.approx(scenario.power)


def test_widening_helps_without_any_sampling(stress):
    """Every pattern of 16 sensors, as many to the signature as in the paper."""
    scenario = wsnlib.Scenario(sensors=16, eta=0.36, position_bins=6)
    plain = wsnlib.exact_roc(scenario, "glod").at(0.01)
    widened = wsnlib.exact_roc(scenario, stress["glod_on"](2)).at(0.01)
    assert plain < widened < wsnlib.exact_roc(scenario, "bayes_known").at(0.01)


@pytest.mark.parametrize("law", LAWS)
def test_for_a_vanishing_design_power_the_point_optimal_rule_is_blod(stress, law):
    scenario = wsnlib.Scenario(sensors=9, attenuation=law, position_bins=5)
    bits = patterns(9)
    scores = stress["designed_for"](-50)(scenario, bits)
    blod = wsnlib.statistics(scenario, bits, "blod")["blod"]
    assert_allclose(scores / scores.max(), blod / blod.max(), atol=1e-3)


def test_the_point_optimal_rule_touches_the_envelope_at_its_design_power(stress):
    scenario = wsnlib.Scenario(sensors=9, position_bins=5, snr_db=13)

    def loss(design_db):
        rule = stress["designed_for"](design_db)
        best = wsnlib.exact_roc(scenario, "bayes_known").at(0.01)
        return best - wsnlib.exact_roc(scenario, rule).at(0.01)

    assert loss(13) == pytest.approx(0, abs=1e-6)
    assert loss(-10) > 1e-3


@pytest.mark.parametrize("factor", [1, 2])
def test_coarse_glod_is_glod_on_five_bins_a_side(stress, factor):
    bits = wsnlib.draw(wsnlib.Scenario(), 50).target
    coarse = wsnlib.Scenario(position_bins=5, eta=0.2 * factor)
    expected = wsnlib.statistics(coarse, bits, "glod")["glod"]
    assert_allclose(stress["coarse_glod"](factor)(wsnlib.Scenario(), bits), expected, atol=1e-4)
