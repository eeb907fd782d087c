"""The functions of notebook 06b, against closed forms and enumeration."""

import numpy as np
import pytest
from notebook_code import definitions
from reference import patterns
from scipy.special import expit, logit, logsumexp
from scipy.stats import binom, chi2, norm

import wsnlib


@pytest.fixture(scope="module")
def chapter():
    return definitions("06b")


def test_importance_sampling_finds_a_binomial_tail(chapter):
    estimate = chapter["importance_estimate"](40, 15, 0.4, np.random.default_rng(1))
    assert estimate == pytest.approx(binom.sf(14, 40, 0.05), rel=0.1)


def test_the_or_rule_of_one_sensor_is_the_energy_detector(chapter):
    # The target is on the sensor, so the reading's variance is 1 + 10.
    scenario = wsnlib.Scenario(sensors=[[0.5]], region=[[0.499, 0.501]], position_bins=3)
    expected = chi2.sf(chi2.isf(1e-8, 1) / 11, 1)
    assert chapter["or_rule"](scenario, 1e-8) == pytest.approx(expected, rel=1e-3)
    assert np.isnan(chapter["or_rule"](scenario.replace(bit_error=0.1), 1e-8))


def test_area_and_border_of_a_patch_of_a_sphere(chapter):
    longitude, latitude = np.meshgrid(np.linspace(0, 2, 60), np.linspace(0, 1, 60))
    ring = np.cos(latitude)
    points = np.dstack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)])
    expected = 2 * np.sin(1), 2 + 2 * np.cos(1) + 1 + 1
    assert chapter["area_and_border"](points) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("t", [1.5, 3, 6])
def test_davies_formula_is_exact_for_a_hemisphere(chapter, t):
    """The maximum of u·z is |z| if z is above the equator, and else its length in that plane."""
    exact = (chi2.sf(t**2, 3) + chi2.sf(t**2, 2)) / 2
    assert chapter["davies_rate"](t, 2 * np.pi, 2 * np.pi) == pytest.approx(exact)


def test_a_single_candidate_has_the_normal_threshold(chapter):
    assert chapter["davies_threshold"](1e-6, 0, 0) == pytest.approx(norm.isf(1e-6))


def test_the_fields_variance_and_maxima_by_enumeration(chapter):
    scenario = wsnlib.Scenario(sensors=9, local_pf=0.2, position_bins=3)
    bits = patterns(9)
    probability = np.where(bits == 1, 0.2, 0.8).prod(axis=1)
    u = chapter["unit_weights"](scenario)
    field = chapter["standardise"](bits, 0.2) @ u.T
    assert probability @ field**2 == pytest.approx(1)

    draw = chapter["from_bits"](0.2, np.random.default_rng(0))
    maxima = chapter["field_maxima"](u, draw, 20_500)
    glod = wsnlib.statistics(scenario, bits, "glod")["glod"]
    assert len(maxima) == 20_500
    assert maxima.mean() == pytest.approx(probability @ glod, abs=0.03)


@pytest.mark.parametrize("ones", [15, 30, 60])
def test_the_saddlepoint_density_of_equal_weights_is_the_binomial(chapter, ones):
    """Stirling's formula is the only approximation here. The smallest probability is 1e-51."""
    step = 1 / np.sqrt(100 * 0.05 * 0.95)  # what a further one adds to Z
    _, _, density = chapter["saddlepoint"]((ones - 5) * step, np.full((1, 100), 0.1), 0.05)
    assert density[0] * step / binom.pmf(ones, 100, 0.05) == pytest.approx(1, abs=0.01)


def test_a_threshold_that_all_ones_cannot_reach_has_no_density(chapter):
    _, _, density = chapter["saddlepoint"](9, np.full((1, 4), 0.5), 0.05)  # at most 8.72
    assert density[0] == 0


def test_for_many_symmetric_bits_the_tilted_formula_is_davies(chapter):
    scenario = wsnlib.Scenario(sensors=1024, eta=0.4, position_bins=20)
    u = chapter["unit_weights"](scenario).reshape(20, 20, -1)
    davies = chapter["davies_rate"](3, *chapter["area_and_border"](u))
    assert chapter["tilted_rate"](3, u, 0.5) == pytest.approx(davies, rel=0.05)


def rate_by_a_mixture_of_tilts(t, u, rho0, tilts):
    """P(G-LOD > t), without the library. Any tilts would do; good ones only lower the variance."""
    rng = np.random.default_rng(0)
    q = expit(logit(rho0) + tilts[:, None] * u / np.sqrt(rho0 * (1 - rho0)))
    bits = rng.random((20_000, u.shape[1])) < q[rng.integers(len(q), size=20_000)]
    log_ratios = bits @ np.log(q / rho0).T + ~bits @ np.log((1 - q) / (1 - rho0)).T
    weights = len(q) * np.exp(-logsumexp(log_ratios, axis=1))
    glod = ((bits - rho0) @ u.T).max(axis=1) / np.sqrt(rho0 * (1 - rho0))
    return np.mean(weights * (glod > t))


@pytest.mark.parametrize("rate", [1e-2, 1e-5, 1e-8])
@pytest.mark.parametrize("keys", [{}, {"attenuation": "exponential"}, {"bit_error": 0.1}])
def test_the_tilted_threshold_gives_its_rate(chapter, keys, rate):
    scenario = wsnlib.Scenario(position_bins=20, **keys)
    u = chapter["unit_weights"](scenario)
    rho0 = scenario.rho0[0]
    t = chapter["tilted_threshold"](rate, u.reshape(20, 20, -1), rho0)
    tilts, _, _ = chapter["saddlepoint"](t, u, rho0)
    tilts = np.minimum(tilts, 5)  # a larger one would make some bits certain
    assert rate / rate_by_a_mixture_of_tilts(t, u, rho0, tilts) == pytest.approx(1, abs=0.2)
