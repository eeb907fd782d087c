"""The k-out-of-n designs, against closed forms, enumeration and an exhaustive search."""

from itertools import product

import numpy as np
import pytest
from scipy.stats import binom, norm

import wsnlib
from wsnlib.analysis.k_out_of_n import best_design, local_rates

POSITIONS = np.array([[0.1, 0.2], [0.4, 0.4], [0.5, 0.6], [0.9, 0.3], [0.6, 0.9]])
VARIANCES = np.array([1.0, 0.5, 2.0, 1.0, 1.5])
BIT_ERRORS = np.array([0.0, 0.02, 0.001, 0.05, 0.01])


def uneven_network(**keys):
    return wsnlib.Scenario(
        sensors=POSITIONS, noise_variance=VARIANCES, bit_error=BIT_ERRORS, eta=0.3, **keys
    )


def at_least(k, sent):
    """The probability that k or more ones arrive, by listing every pattern."""
    arrives = sent * (1 - BIT_ERRORS) + (1 - sent) * BIT_ERRORS
    patterns = np.array([bits for bits in product([0, 1], repeat=5) if sum(bits) >= k])
    return np.where(patterns, arrives, 1 - arrives).prod(axis=1).sum()


@pytest.mark.parametrize("pf", [0.3, 0.01, 1e-8, 1e-14, 1e-290])
def test_the_or_and_the_and_rule_have_their_closed_forms(pf):
    rates = local_rates(wsnlib.Scenario(sensors=16), pf)
    assert list(rates) == list(range(1, 17))
    assert rates[1] == pytest.approx(-np.expm1(np.log1p(-pf) / 16), rel=1e-9, abs=0)
    assert rates[16] == pytest.approx(pf ** (1 / 16), rel=1e-9)


@pytest.mark.parametrize("pf", [0.01, 1e-8])
def test_on_noisy_links_just_the_possible_rules_are_listed(pf):
    rates = local_rates(wsnlib.Scenario(bit_error=0.1), pf)
    possible = [k for k in range(1, 65) if binom.sf(k - 1, 64, 0.1) < pf < binom.sf(k - 1, 64, 0.9)]
    assert list(rates) == possible
    for k, rate in rates.items():
        assert binom.sf(k - 1, 64, 0.1 + 0.8 * rate) == pytest.approx(pf, rel=1e-8, abs=0)


@pytest.mark.parametrize(("pf", "smallest_k"), [(0.1, 1), (0.01, 2), (1e-6, 4)])
def test_unequal_links_meet_the_false_alarm_rate(pf, smallest_k):
    rates = local_rates(uneven_network(), pf)
    assert min(rates) == smallest_k
    for k, rate in rates.items():
        assert at_least(k, rate) == pytest.approx(pf, rel=1e-9, abs=0)


def test_the_best_design_for_a_known_position_by_enumeration():
    scenario = uneven_network(region=[[0.45, 0.45], [0.5, 0.5]], region_as="ranges")
    distances = np.linalg.norm(POSITIONS - [0.45, 0.5], axis=1)
    signal = 10 * VARIANCES.mean() / (1 + (distances / 0.3) ** 4)
    detections = {
        k: at_least(k, 2 * norm.sf(norm.isf(rate / 2) / np.sqrt(1 + signal / VARIANCES)))
        for k, rate in local_rates(scenario, 0.01).items()
    }
    design = best_design(scenario, 0.01)
    assert design.k == max(detections, key=detections.get)
    assert design.pd == pytest.approx(detections[design.k])


@pytest.mark.parametrize("seed", range(12))
def test_the_search_finds_what_trying_every_k_finds(seed):
    rng = np.random.default_rng(seed)
    scenario = wsnlib.Scenario(
        sensors=rng.random((20, 2)),
        attenuation=["power_law", "exponential"][seed % 2],
        eta=rng.uniform(0.15, 0.6),
        snr_db=rng.uniform(-8, 12),
        bit_error=[0, 0, 0.002, 0.05][seed % 4],
        position_bins=2,
    )
    pf = [0.03, 0.001, 1e-7][seed % 3]
    detections = [
        wsnlib.exact_roc(scenario.replace(local_pf=rate), "cr").at(pf)
        for rate in local_rates(scenario, pf).values()
    ]
    assert best_design(scenario, pf).pd == pytest.approx(max(detections), rel=1e-3)


def test_an_impossible_rule_has_no_design():
    assert best_design(wsnlib.Scenario(bit_error=0.01), 0.01, among=[1]) is None
    assert best_design(wsnlib.Scenario(bit_error=0.5), 0.01) is None


@pytest.mark.parametrize(
    ("pf", "among", "named"), [(0, None, "pf"), (1, None, "pf"), (0.01, [0], "among")]
)
def test_bad_arguments_are_named(pf, among, named):
    with pytest.raises(ValueError, match=named):
        best_design(wsnlib.Scenario(), pf, among)


def test_most_keeps_the_smallest_possible_ks():
    assert list(local_rates(wsnlib.Scenario(bit_error=0.1), 0.01, most=2)) == [13, 14]


def test_a_rule_whose_bit_errors_use_up_the_whole_rate_is_impossible():
    sensor = wsnlib.Scenario(sensors=[[0.0]], bit_error=0.01)
    assert local_rates(sensor, 0.01) == {}
