"""The general claims of chapters 12 and 13."""

import numpy as np
import pandas as pd
import pytest
from claim_cases import (
    INFORMATIVE,
    RATES,
    SPARSE,
    TRIALS,
    at,
    at_each_rate,
    chapter,
    in_every_case,
    study_of,
)
from scipy.ndimage import maximum_filter
from scipy.spatial import KDTree
from scipy.special import softmax
from scipy.stats import laplace, norm, t

import wsnlib
from wsnlib.rules import llr_terms
from wsnlib.spec.grid import lattice

pytestmark = pytest.mark.slow

NOISES = {
    "+1 dB": norm(scale=10 ** (1 / 20)),
    "+3 dB": norm(scale=10 ** (3 / 20)),
    "laplace": laplace(scale=1 / np.sqrt(2)),
    "student 3": t(df=3, scale=1 / np.sqrt(3)),
}
CENTRE = np.array([0.5, 0.5])


# Chapter 12


def in_other_noise(case):
    """What each remedy detects, and the nominal design's false alarms relative to `pf`."""
    study = study_of(case)
    scenario = study.scenario
    code = chapter("12", NOISES=NOISES)
    signal = code.signal_power(scenario, study.targets(TRIALS, study.rng(1)))
    thresholds = [wsnlib.calibrate(scenario, "bayes_known", pf).value for pf in RATES]

    def nominal_rule(bits):
        return wsnlib.statistics(scenario, bits, "bayes_known")["bayes_known"]

    tables = {}
    for name, noise in NOISES.items():
        taus = [norm.isf(0.05 / 2), code.matched_tau(name, 0.05)]
        matched_rule = code.matched_rule(scenario, name)
        statistics = []
        for stream, power in enumerate([np.zeros_like(signal), signal], start=2):
            old, new = code.received_bits(scenario, noise, power, taus, study.rng(stream))
            statistics.append(
                {
                    "fusion_only": nominal_rule(old),
                    "sensors_only": nominal_rule(new),
                    "matched": matched_rule(scenario, new),
                }
            )
        false_alarms = np.mean(statistics[0]["fusion_only"][:, None] > thresholds, axis=0)
        tables[name] = at_each_rate(wsnlib.compare(*statistics)).assign(excess=false_alarms / RATES)
    return pd.concat(tables, axis=1)


def test_one_decibel_matters_more_at_lower_rates_and_less_with_few_sensors_or_noisy_links():
    excess = in_every_case(in_other_noise)["+1 dB"].excess
    assert excess.between(2.5, 22).all()
    assert (at(excess, 0.001) > at(excess, 0.01)).all()
    assert (at(excess, 0.01) > at(excess, 0.03)).all()
    assert set(at(excess, 0.01).nsmallest(2).index) == {"noisy", "16 sensors"}


def test_heavy_tails_do_less_harm_than_one_decibel():
    found = in_every_case(in_other_noise)
    assert (found["laplace"].excess < found["+1 dB"].excess).all()
    assert found["laplace"].excess.min() > 1 > found["student 3"].excess.max()


@pytest.mark.parametrize("noise", NOISES)
def test_matching_the_sensors_is_nearly_as_good_as_matching_everything(noise):
    found = in_every_case(in_other_noise)[noise]
    assert (found.matched - found.sensors_only).abs().max() < 0.015


def test_resetting_the_fusion_threshold_loses_in_stronger_noise_on_perfect_links_only():
    found = in_every_case(in_other_noise)
    for noise in "+1 dB", "+3 dB":
        loss = found[noise].matched - found[noise].fusion_only
        assert loss.drop(["noisy", "0 dB"]).min() > 0  # at 0 dB there is too little to lose
        assert loss["noisy"].max() < 0.005
    assert (found["laplace"].matched - found["laplace"].fusion_only).max() < 0.005


# Chapter 13


def position_estimates(case):
    study = study_of(case, position_bins=20)
    scenario = study.scenario
    code = chapter("13")
    targets = study.targets(6000, study.rng(1))

    def errors(network, places):
        bits = code.draw_bits(network, places, study.rng(2))
        return {name: code.rmse(x, places)[0] for name, x in code.estimate(network, bits).items()}

    row = errors(scenario, targets)
    row["strict_centroid"] = min(
        errors(scenario.replace(local_pf=rate), targets)["centroid"]
        for rate in (0.001, 0.003, 0.01)
    )
    strong = scenario.replace(snr_db=20)
    at_centre = errors(strong, np.tile(CENTRE, (3000, 1)))
    row["over_bound_at_20_db"] = at_centre["mle"] / code.cramer_rao(strong, CENTRE)

    bits = code.draw_bits(scenario, targets, study.rng(2))
    beliefs = {
        "right": [scenario.snr_db],
        "overrated": [scenario.snr_db + 10],
        "wide": study.wide_snr_grid_db,
    }
    for name, snrs_db in beliefs.items():
        row[name] = np.mean(code.mass_ahead(scenario, snrs_db, bits, targets) < 0.9)
    return pd.DataFrame([row])


def positions():
    return in_every_case(position_estimates).droplevel(1)


def test_the_posterior_mean_is_best_but_the_centroid_can_rival_the_mle():
    found = positions()
    assert (found.posterior_mean < found[["mle", "centroid", "strict_centroid"]].min(axis=1))[
        ["main", "exponential", "noisy", *INFORMATIVE]
    ].all()
    assert (found.posterior_mean < found[["mle", "centroid"]].min(axis=1)).all()
    assert (found.centroid < found.mle)[[*SPARSE, "0 dB"]].all()
    assert found.strict_centroid["main"] == pytest.approx(found.mle["main"], abs=0.01)


def test_the_bound_describes_a_strong_target_at_the_centre():
    assert positions().over_bound_at_20_db.between(1, 1.25).all()


def test_the_coverage_needs_the_right_power_or_a_wide_range():
    found = positions()
    assert found.right.between(0.885, 0.915).all()
    assert found.wide.between(0.9, 0.98).all()
    assert found.overrated.max() < 0.85
    assert set(found.overrated.nlargest(2).index) == set(INFORMATIVE)


@pytest.mark.parametrize("case", ["main", "exponential", "informative", "noisy", *SPARSE, "0 dB"])
def test_the_coverage_holds_among_the_detected_targets_at_every_rate(case):
    study = study_of(case, position_bins=20)
    scenario = study.scenario
    code = chapter("13")
    targets = study.targets(20_000, study.rng(1))
    bits = code.draw_bits(scenario, targets, study.rng(2))
    covered = code.mass_ahead(scenario, [scenario.snr_db], bits, targets) < 0.9
    statistic = wsnlib.statistics(scenario, bits, "bayes_known")["bayes_known"]
    for pf in RATES:
        detected = covered[statistic > wsnlib.calibrate(scenario, "bayes_known", pf).value]
        standard_error = np.sqrt(0.9 * 0.1 / len(detected))
        assert detected.mean() == pytest.approx(0.9, abs=0.01 + 3 * standard_error)


@pytest.mark.parametrize("case", ["main", "exponential", "noisy", *SPARSE])
def test_an_overrated_power_ruins_the_coverage_through_the_silent_sensors(case):
    study = study_of(case, position_bins=20)
    scenario = study.scenario
    targets = study.targets(4000, study.rng(1))
    bits = chapter("13").draw_bits(scenario, targets, study.rng(2))
    _, true_bin = KDTree(scenario.grid.positions).query(targets)
    received = scenario.power * np.exp(scenario.log_gain(scenario.grid.positions))
    right_one, right_zero = llr_terms(scenario, received)
    wrong_one, wrong_zero = llr_terms(scenario, 10 * received)

    def coverage(adds_if_one, adds_if_zero):
        posterior = softmax(bits @ adds_if_one.T + (1 - bits) @ adds_if_zero.T, axis=1)
        at_target = posterior[np.arange(len(bits)), true_bin]
        ahead = posterior > at_target[:, None] * (1 + 1e-9)
        return np.mean(posterior.sum(axis=1, where=ahead) < 0.9)

    assert coverage(wrong_one, right_zero) > 0.8
    assert coverage(right_one, wrong_zero) < 0.6


def test_distant_peaks_explain_only_part_of_the_gap_to_the_bound():
    """The control takes the local maximum that is nearest to the target, not the highest one."""
    study = study_of("main", position_bins=40)
    scenario = study.scenario
    code = chapter("13")
    candidates = scenario.grid.positions
    bits = code.draw_bits(scenario, np.tile(CENTRE, (6000, 1)), study.rng(3))
    log_l = code.log_likelihood_for(scenario.rho1(candidates))(bits)

    surfaces = log_l.reshape(-1, 40, 40)
    is_peak = surfaces == maximum_filter(surfaces, size=(1, 3, 3), mode="nearest")
    distance = np.linalg.norm(candidates - CENTRE, axis=1)
    nearest_peak = np.where(is_peak.reshape(log_l.shape), distance, np.inf).argmin(axis=1)

    highest = code.rmse(candidates[code.likeliest(log_l)], CENTRE)[0]
    nearest = code.rmse(candidates[nearest_peak], CENTRE)[0]
    share = (highest - nearest) / (highest - code.cramer_rao(scenario, CENTRE))
    assert share == pytest.approx(1 / 3, abs=0.1)


def test_the_mle_approaches_the_bound_as_more_sensors_respond():
    code = chapter("13")
    ratios = []
    for sensors in 64, 256, 1024:
        study = study_of("main", sensors=sensors, position_bins=60)
        bits = code.draw_bits(study.scenario, np.tile(CENTRE, (2000, 1)), study.rng(3))
        error = code.rmse(code.estimate(study.scenario, bits)["mle"], CENTRE)[0]
        ratios.append(error / code.cramer_rao(study.scenario, CENTRE))
    assert ratios[0] > 1.25 > 1.12 > max(ratios[1:])


def test_noise_and_the_edge_both_pull_the_centroid_away():
    study = study_of("main")
    code = chapter("13")
    targets = study.targets(6000, study.rng(1))
    usual = study.scenario
    wide_axis = np.arange(-8, 18) / 9  # the usual spacing, continued well beyond the region
    without_edge = usual.replace(sensors=lattice([wide_axis, wide_axis]), region=usual.box)

    def error(network, snr_db, with_noise):
        scenario = network.replace(snr_db=snr_db)
        uniform = study.rng(2).random((len(targets), scenario.count))
        bits = uniform < scenario.rho1(targets)
        if not with_noise:
            bits &= uniform > scenario.rho0  # the others would have fired without a target
        return code.rmse(code.estimate(scenario, bits.astype(float))["centroid"], targets)[0]

    assert error(usual, 10, False) / error(usual, 10, True) == pytest.approx(2 / 3, abs=0.05)
    assert error(usual, 20, False) / error(usual, 20, True) == pytest.approx(0.9, abs=0.05)
    assert error(without_edge, 20, False) < error(usual, 20, True) / 3


def test_averaging_over_the_power_doubles_the_region():
    study = study_of("main", position_bins=20)
    scenario = study.scenario
    code = chapter("13")
    bits = code.draw_bits(scenario, study.targets(3000, study.rng(1)), study.rng(2))

    def mean_size(snrs_db):
        places = scenario.grid.positions
        rho1 = np.vstack([scenario.replace(snr_db=snr).rho1(places) for snr in snrs_db])
        pairs = softmax(code.log_likelihood_for(rho1)(bits), axis=1)
        posterior = pairs.reshape(len(bits), len(snrs_db), -1).sum(axis=1)
        return code.bins_needed(posterior, 0.9).mean()

    assert mean_size(study.wide_snr_grid_db) / mean_size([10]) == pytest.approx(2, abs=0.3)


# What chapters 7 and 8 say about positions


def with_a_coarse_grid_or_a_wrong_eta(case):
    study = study_of(case, position_bins=20)
    scenario = study.scenario
    code = chapter("13")
    targets = study.targets(3000, study.rng(1))

    strong = scenario.replace(snr_db=20)
    coarse = strong.replace(position_bins=int(np.ceil(np.ptp(strong.box[0]) / strong.eta)))
    bits = code.draw_bits(strong, targets, study.rng(2))
    errors = [
        code.rmse(code.estimate(belief, bits)["mle"], targets)[0] for belief in (coarse, strong)
    ]
    row = {"relative_error": errors[0] / errors[1]}

    bits = code.draw_bits(scenario, targets, study.rng(2))
    for factor in 0.5, 2:
        belief = scenario.replace(eta=factor * scenario.eta)
        row[factor] = np.mean(code.mass_ahead(belief, [scenario.snr_db], bits, targets) < 0.9)
    return pd.DataFrame([row])


def test_a_strong_target_is_located_better_with_bins_narrower_than_eta():
    relative_error = in_every_case(with_a_coarse_grid_or_a_wrong_eta).relative_error
    assert relative_error.max() == pytest.approx(1.4, abs=0.1)


def test_a_wrong_eta_can_make_the_posterior_too_confident():
    coverage = in_every_case(with_a_coarse_grid_or_a_wrong_eta)[[0.5, 2]]
    assert coverage.min(axis=1).max() < 0.88
