"""The mathematics of notebooks 12 and 13, against quadrature and enumeration."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from notebook_code import definitions
from numpy.testing import assert_allclose
from reference import patterns, uneven
from scipy.integrate import quad
from scipy.stats import chi2, laplace, norm, t

import wsnlib

LAWS = ["power_law", "exponential"]
NOISES = {
    "+2 dB": norm(scale=10**0.1),
    "laplace": laplace(scale=0.5**0.5),
    "student 3": t(df=3, scale=3**-0.5),
}
quickly = settings(max_examples=40, derandomize=True, deadline=None)


@pytest.fixture(scope="module")
def noise():
    return definitions("12", NOISES=NOISES)


@pytest.fixture(scope="module")
def position():
    return definitions("13")


def probabilities(rho, bits):
    """The probability of each pattern (n, K) under each row of rho (N, K), as (n, N)."""
    return np.where(bits[:, None] == 1, rho, 1 - rho).prod(axis=2)


# Notebook 12


def fires_by_convolution(name, tau, signal):
    """P(|signal + noise| > τ), by integrating over the signal's value."""

    def integrand(z):
        return norm.pdf(z) * 2 * NOISES[name].sf(tau - np.sqrt(signal) * z)

    return quad(integrand, -12, 12, points=[min(tau / np.sqrt(signal), 11)])[0]


@pytest.mark.parametrize("name", NOISES)
@pytest.mark.parametrize(("tau", "signal"), [(0.5, 0.1), (1.96, 10), (6, 1), (3, 1000)])
def test_the_scale_mixture_is_the_convolution(noise, name, tau, signal):
    expected = fires_by_convolution(name, tau, signal)
    assert noise["fires"](name, tau, signal) == pytest.approx(expected, rel=1e-5)


@quickly
@given(st.sampled_from(list(NOISES)), st.floats(-9, -0.01))
def test_a_matched_threshold_gives_the_rate_asked_for(noise, name, exponent):
    rate = 10**exponent
    tau = noise["matched_tau"](name, rate)
    assert noise["fires"](name, tau, 0) == pytest.approx(rate, rel=1e-4)


def test_the_matched_rule_is_the_likelihood_ratio(noise):
    scenario = uneven(3, position_bins=2, position_prior=[[1, 2], [3, 4]])
    distance = np.linalg.norm(scenario.grid.positions[:, None] - scenario.positions, axis=2)
    signal = scenario.power / (1 + (distance / scenario.eta) ** 4) / scenario.noise_variance
    tau = -np.log(scenario.local_pf) / np.sqrt(2)  # Laplace's quantile
    sent = np.vectorize(fires_by_convolution)("laplace", tau, signal)
    flip = np.array(scenario.bit_error)
    rho1 = sent * (1 - flip) + (1 - sent) * flip

    bits = patterns(3)
    with_target = probabilities(rho1, bits) @ scenario.grid.mass
    without = probabilities(scenario.rho0[None], bits)[:, 0]
    statistic = noise["matched_rule"](scenario, "laplace")(scenario, bits)
    assert_allclose(statistic, np.log(with_target / without), atol=1e-6)


@pytest.mark.parametrize("name", NOISES)
def test_the_analogue_samples_fire_as_the_formula_says(noise, name):
    scenario = uneven(3)
    signal = np.tile([0.01, 1, 10], (100_000, 1))
    rng = np.random.default_rng(0)
    (bits,) = noise["received_bits"](scenario, NOISES[name], signal, [1.5], rng)
    sent = np.vectorize(fires_by_convolution)(name, 1.5, signal[0])
    flip = np.array(scenario.bit_error)
    assert_allclose(bits.mean(axis=0), sent * (1 - flip) + (1 - sent) * flip, atol=0.006)


def test_countings_false_alarms_by_hand(noise):
    """Two sensors at 0.1: both fire with 0.01 and one with 0.18, so 0.1 takes a fair coin."""
    rate = noise["counting_false_alarms"](2, 0.1, np.array([0.1, 0.5]), 0.1)
    assert_allclose(rate, [0.1, 0.25 + 0.5 / 2])


def test_exercise_12_3_against_the_chi_squared_distribution(noise):
    rates = np.array([1e-6, 0.05, 0.3])
    variance = 10 ** (noise["noise_margin_db"](rates, 3) / 10)
    assert_allclose(chi2.sf(chi2.isf(rates, 1) / variance, 1), 3 * rates)


# Notebook 13


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("axes", [1, 2, 3])
def test_fisher_information_is_the_covariance_of_the_score(position, law, axes):
    scenario = uneven(6, d=axes, attenuation=law)
    target = np.array([0.4, 0.55, 0.3])[:axes]
    bits = patterns(6)
    steps = 1e-6 * np.eye(axes)
    above = np.log(probabilities(scenario.rho1(target + steps), bits))
    below = np.log(probabilities(scenario.rho1(target - steps), bits))
    score = (above - below) / 2e-6
    covariance = score.T @ (score * probabilities(scenario.rho1(target), bits))

    assert_allclose(position["fisher_information"](scenario, target), covariance, rtol=1e-5)
    bound = np.sqrt(np.trace(np.linalg.inv(covariance)))
    assert position["cramer_rao"](scenario, target) == pytest.approx(bound, rel=1e-5)


def test_a_sensor_under_the_target_says_nothing_of_its_position(position):
    scenario = uneven(4)
    gradient = position["rho_gradient"](scenario, scenario.positions[0])
    assert not gradient[0].any()
    assert np.isfinite(gradient).all()


def test_one_sensor_cannot_place_a_target_in_the_plane(position):
    assert position["cramer_rao"](uneven(1), np.array([0.4, 0.55])) == np.inf


def test_the_estimates_for_every_pattern(position):
    scenario = uneven(6)
    grid = scenario.grid
    bits = patterns(6)
    likelihood = probabilities(scenario.rho1(grid.positions), bits)
    joint = likelihood * grid.mass

    estimates = position["estimate"](scenario, bits)
    assert_allclose(estimates["mle"], grid.positions[likelihood.argmax(axis=1)])
    mean = joint @ grid.positions / joint.sum(axis=1, keepdims=True)
    assert_allclose(estimates["posterior_mean"], mean)
    assert_allclose(estimates["centroid"][0], [0.5, 0.5])
    assert_allclose(estimates["centroid"][3], scenario.positions[4:].mean(axis=0))


def test_the_mle_is_the_position_that_detect_gives(position):
    scenario = uneven(6, position_prior=None)
    bits = patterns(6)
    mle = position["estimate"](scenario, bits)["mle"]
    for rule in "glrt_known", "bayes_known":
        assert_allclose(wsnlib.detect(scenario, bits, rule).position, mle)


@pytest.mark.parametrize("snrs_db", [[10], [0, 15]])
def test_coverage_over_every_pattern_and_cell(position, snrs_db):
    """A region passes its level by less than one cell, and its coverage is its mass."""
    scenario = uneven(4)
    grid = scenario.grid
    bits = patterns(4)
    joint = 0
    for snr in snrs_db:
        rho1 = scenario.replace(snr_db=snr).rho1(grid.positions)
        joint += probabilities(rho1, bits) * grid.mass / len(snrs_db)

    every_pattern = np.repeat(bits, len(grid.mass), axis=0)
    every_cell = np.tile(grid.positions, (len(bits), 1))
    ahead = position["mass_ahead"](scenario, snrs_db, every_pattern, every_cell)
    covered = (ahead < 0.8).reshape(joint.shape)

    for row, inside in zip(joint, covered, strict=True):
        likeliest_first = np.argsort(-row)
        size = position["bins_needed"](row / row.sum(), 0.8)
        assert set(np.flatnonzero(inside)) == set(likeliest_first[:size])
    assert 0.8 <= joint[covered].sum() < 0.85


@quickly
@given(st.lists(st.integers(1, 99), min_size=1, max_size=7, unique=True), st.integers(0, 98))
def test_no_fewer_cells_reach_the_level(position, weights, percent):
    posterior = np.array(weights) / sum(weights)
    level = (percent + 0.5001) / 100
    subsets = np.array(list(itertools.product([0, 1], repeat=len(weights))))
    fewest = subsets[subsets @ posterior >= level].sum(axis=1).min()
    assert position["bins_needed"](posterior, level) == fewest
