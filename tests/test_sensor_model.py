"""A user's own sensor, which the trials, the rules and the analyses all follow."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import patterns, uneven
from scipy.stats import laplace, norm

import wsnlib
from wsnlib import Scenario, rules
from wsnlib.fusion import RULES


def energy(local_pf, snr):
    return 2 * norm.sf(norm.isf(local_pf / 2) / np.sqrt(1 + snr))


def steady(local_pf, snr):
    return norm.sf(norm.isf(local_pf) - np.sqrt(snr))


def steady_in_laplace_noise(local_pf, snr):
    return laplace.sf(laplace.isf(local_pf) - np.sqrt(2 * snr))


def test_the_papers_sensor_as_a_function_changes_nothing():
    paper = uneven()
    own = uneven(sensor_model=energy)
    expected = wsnlib.simulate(paper, 500, rules=RULES)
    found = wsnlib.simulate(own, 500, rules=RULES)
    for rule in RULES:
        assert_allclose(found.target[rule], expected.target[rule], atol=1e-4, err_msg=rule)


@pytest.mark.parametrize(
    ("sensor", "density"),
    [
        (steady, lambda local_pf: norm.pdf(norm.isf(local_pf))),
        (steady_in_laplace_noise, lambda local_pf: np.sqrt(2) * local_pf),
    ],
)
def test_a_steady_signal_is_weighted_by_its_amplitude(sensor, density):
    s = uneven(sensor_model=sensor)
    bits = patterns(s.count)
    slope = (1 - 2 * s.each("bit_error")) * density(s.each("local_pf"))
    slope /= np.sqrt(s.each("noise_variance"))
    score = slope * (bits - s.rho0) / (s.rho0 * (1 - s.rho0))
    information = slope**2 / (s.rho0 * (1 - s.rho0))
    g = np.exp(s.log_gain(s.grid.positions) / 2)
    mean_g = s.grid.mass @ g

    found = wsnlib.statistics(s, bits, ["glod", "blod"])
    assert_allclose(found["glod"], (score @ g.T / np.sqrt(g**2 @ information)).max(1), atol=1e-4)
    assert_allclose(found["blod"], score @ mean_g / np.sqrt(mean_g**2 @ information), atol=1e-4)


@pytest.mark.parametrize("snr_db", [0, 10, 60])
def test_the_kernel_follows_the_sensor_even_when_it_is_certain_to_fire(snr_db):
    s = Scenario(sensors=9, position_bins=30, sensor_model=steady, snr_db=snr_db)
    bits = patterns(9)[::7]
    for rule, values in wsnlib.statistics(s, bits, RULES[1:]).items():
        assert_allclose(values, getattr(rules, rule)(s, bits), atol=1e-4, err_msg=rule)


def test_trials_and_exact_results_meet_a_closed_form():
    s = Scenario(sensors=[[0.0]], sensor_model=steady, snr_db=3, noise_variance=4, bit_error=0.1)
    pd = 0.1 + 0.8 * norm.sf(norm.isf(0.05) - 10 ** (3 / 20))
    assert wsnlib.exact_roc(s, "cr").at(0.14) == pytest.approx(pd)
    assert wsnlib.draw(s, 40_000).target.mean() == pytest.approx(pd, abs=0.01)


@pytest.mark.parametrize(
    ("sensor", "message"),
    [
        (lambda local_pf, snr: local_pf / 2 + 0 * snr, "without a signal it must give local_pf"),
        (lambda local_pf, snr: local_pf + snr, "a probability from 0 to 1"),
        (lambda snr: snr, "must take the arrays"),
        (lambda local_pf, snr: local_pf.max(), "for each of their entries"),
        (lambda local_pf, snr: local_pf / (1 + snr), "blod and glod, do not exist"),
        (lambda local_pf, snr: np.where(snr > 1, 0.9, local_pf), "blod and glod, do not exist"),
        (lambda local_pf, snr: local_pf, "blod and glod, do not exist"),
        ("steady", "energy, or a function"),
    ],
)
def test_bad_sensors(sensor, message):
    with pytest.raises(ValueError, match=message):
        wsnlib.simulate(Scenario(sensors=4, position_bins=3, sensor_model=sensor), 10)


@pytest.mark.parametrize("name", ["bit_probabilities", "rho0", "rho1", "thresholds"])
def test_half_of_the_model_cannot_be_changed(name):
    with pytest.raises(ValueError, match=f"overrides {name}.*sensor_model"):
        type("Changed", (Scenario,), {name: None})
    with pytest.raises(ValueError, match="sensor_model"):
        type("Mixed", (type("Mixin", (), {name: None}), Scenario), {})
