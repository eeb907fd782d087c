"""The advice of chapters 7, 7b, 8 and 14, on how to choose a rule and the sensors' threshold."""

import warnings

import numpy as np
import pandas as pd
import pytest
from claim_cases import (
    CASES,
    INFORMATIVE,
    PERFECT_LINKS,
    RATES,
    SEED,
    SPARSE,
    TRIALS,
    at,
    at_each_rate,
    built_for,
    by_rate,
    chapter,
    detection,
    in_every_case,
    scenario_of,
)
from notebook_code import definitions
from scipy.stats import binom, laplace

import wsnlib
from wsnlib.analysis.k_out_of_n import best_design, local_rates
from wsnlib.rules import llr_terms

pytestmark = pytest.mark.slow

ANYWHERE_IN_64_SENSORS = ["main", "exponential"]


# Chapters 7 and 7b


def with_wrong_beliefs(case):
    truth = scenario_of(case, position_bins=20)
    known = scenario_of(case)
    bins = int(np.ceil(np.ptp(truth.box[0]) / truth.eta))
    as_wide_as_eta = known.replace(position_bins=bins)
    wide_range = as_wide_as_eta.replace(snr_grid_db=range(-10, 31, 4))
    rules = {
        "optimum": "bayes_known",
        "glod": "glod",
        "cr": "cr",
        "few_bins": built_for(as_wide_as_eta, "bayes_known"),
        "advised": built_for(wide_range, "bayes"),
        "overrated": built_for(known.replace(snr_db=truth.snr_db + 10), "bayes_known"),
        "half_eta": built_for(known.replace(eta=truth.eta / 2), "bayes_known"),
        "double_eta": built_for(known.replace(eta=truth.eta * 2), "bayes_known"),
        "widened": built_for(truth.replace(eta=truth.eta * 2), "glod"),
    }
    return detection(truth, rules)


def test_the_advised_rule_stays_near_the_optimum():
    found = in_every_case(with_wrong_beliefs)
    assert (found.optimum - found.few_bins).max() < 0.01
    assert (found.optimum - found.advised).max() < 0.02


def test_a_wrong_guess_of_the_power_can_cost_the_whole_lead_over_glod():
    found = in_every_case(with_wrong_beliefs)
    lead = found.overrated - found.glod
    assert lead[["main", "noisy"]].min() > 0.01
    assert lead[["exponential", "eta 0.1"]].max() < 0.01


def test_too_small_an_eta_costs_bayes_its_lead_with_the_informative_prior():
    found = in_every_case(with_wrong_beliefs)
    worse = found[["half_eta", "double_eta"]].min(axis=1)
    share_kept = (worse - found.cr) / (found.optimum - found.cr)
    assert share_kept[ANYWHERE_IN_64_SENSORS + ["noisy", "eta 0.1"]].min() > 0.4
    assert ((found.half_eta - found.cr) / (found.optimum - found.cr))[INFORMATIVE].max() < 0.25


@pytest.mark.parametrize("case", ["main", "exponential", "noisy", "eta 0.1"])
def test_an_overrated_power_harms_mainly_through_the_silent_sensors(case):
    scenario = scenario_of(case)
    received = scenario.power * np.exp(scenario.log_gain(scenario.grid.positions))
    right_one, right_zero = llr_terms(scenario, received)
    wrong_one, wrong_zero = llr_terms(scenario, 10 * received)

    def bayes(adds_if_one, adds_if_zero):
        def rule(truth, bits):
            llr = bits @ (adds_if_one - adds_if_zero).T + adds_if_zero.sum(axis=1)
            return np.log(np.exp(llr).mean(axis=1))

        return rule

    rules = {"ones": bayes(wrong_one, right_zero), "zeros": bayes(right_one, wrong_zero)}
    found = detection(scenario, rules)
    assert (found.zeros < found.ones - 0.02).all()


def with_the_two_rivals(case):
    scenario = scenario_of(case, position_bins=20)
    rules = {"glod": "glod"}
    for rule, radii in {"scan": [1, 1.25, 1.5, 2], "local_vote": [0.5, 0.6, 1, 1.25]}.items():
        for radius in radii:
            disc = scenario.replace(radius=radius * scenario.eta)
            rules[f"{rule} {radius}"] = built_for(disc, rule)
    found = detection(scenario, rules)
    return found[["glod"]].assign(
        scan=found.filter(like="scan").max(axis=1),
        vote=found.filter(like="local_vote").max(axis=1),
    )


def test_where_a_tuned_rival_can_match_glod():
    found = in_every_case(with_the_two_rivals)
    assert (found.scan - found.glod)[[*INFORMATIVE, "0 dB"]].min() > -0.005
    assert (found.vote - found.glod)["noisy"].min() > -0.02
    assert (found[["scan", "vote"]].max(axis=1) < found.glod)[ANYWHERE_IN_64_SENSORS].all()


def test_a_wide_vote_works_once_nearby_sensors_fire_reliably():
    wide = scenario_of("main", radius=0.3)
    assert detection(wide, ["local_vote"]).local_vote.max() < 0.5
    assert detection(wide.replace(snr_db=20), ["local_vote", "cr"]).min(axis=None) > 0.95


def test_where_widening_helps():
    found = in_every_case(with_wrong_beliefs)
    gain = found.widened - found.glod
    share = gain / (found.optimum - found.glod)
    assert share[ANYWHERE_IN_64_SENSORS + ["noisy"]].min() > 0.5
    assert gain["0 dB"].min() > 0
    assert gain[SPARSE].drop(("16 sensors", 0.03)).max() < 0.02
    assert gain["16 sensors", 0.03] == pytest.approx(0.04, abs=0.01)

    confined = scenario_of("informative", sensors=16)
    widened = built_for(confined.replace(eta=2 * confined.eta), "glod")
    found = detection(confined, {"glod": "glod", "widened": widened})
    assert (found.widened - found.glod)[0.01] == pytest.approx(0.02, abs=0.015)


@pytest.mark.parametrize("case", ["main", "exponential", "noisy"])
def test_widening_helps_a_weak_target_only_if_there_is_a_maximum(case):
    weak = scenario_of(case, snr_db=0)
    sensors = {"torus": (9 * weak.positions - 0.5) / 8}
    code = definitions("07b", paper=weak, SENSORS=sensors)
    if case == "exponential":
        power_law = code["gains"]  # 1 / (1 + x⁴), from which we recover x² for exp(-x²)
        code["gains"] = lambda *where: np.exp(-np.sqrt(1 / power_law(*where) - 1))
    rng = np.random.default_rng(SEED)
    batches = [code["draw_reports"]("torus", TRIALS, rng) for _ in range(3)]

    def ratio_of_widened_to_plain(kind, combined_by):
        statistics = [{}, {}]
        for hypothesis, by_rule in enumerate(statistics):
            reports = np.vstack([batch[kind][hypothesis] for batch in batches])
            for name, factor in {"plain": 1, "widened": 2}.items():
                by_rule[name] = code["statistic"](reports, "torus", factor, combined_by)
        found = at_each_rate(wsnlib.compare(*statistics))
        return found.widened / found.plain

    assert ratio_of_widened_to_plain("bits", "maximum").min() > 1.05
    assert ratio_of_widened_to_plain("Gaussian", "maximum").min() > 1.05
    assert ratio_of_widened_to_plain("bits", "average").max() < 1.05


# Chapter 8


def correlated_readings(snapshots, sensors, rng):
    private = rng.standard_normal((snapshots, sensors))
    return np.sqrt(0.7) * private + np.sqrt(0.3) * rng.standard_normal((snapshots, 1))


def learn_without_notes(scenario, baseline):
    with warnings.catch_warnings(action="ignore"):  # we know that it is correlated
        return wsnlib.learn(scenario, baseline)


def excess_of_false_alarms_from_correlation(case):
    scenario = scenario_of(case)
    rng = np.random.default_rng(SEED)
    baseline = correlated_readings(30_000, scenario.count, rng)
    learnt = learn_without_notes(scenario, baseline)
    bits = correlated_readings(TRIALS, scenario.count, rng) > learnt.thresholds
    p_values = {
        "model": wsnlib.detect(learnt.scenario, bits).p_value,
        "baseline": wsnlib.detect(learnt.scenario, bits, quiet=learnt.bits(baseline)).p_value,
    }
    return by_rate(lambda pf: {name: np.mean(p <= pf) / pf for name, p in p_values.items()})


def test_correlation_misleads_a_larger_network_more_and_the_baseline_corrects_it():
    excess = in_every_case(excess_of_false_alarms_from_correlation, *PERFECT_LINKS)
    assert excess.model.min() > 2
    for case in ANYWHERE_IN_64_SENSORS + INFORMATIVE:
        assert (excess.model[case] > 1.3 * excess.model["16 sensors"]).all()
    assert (at(excess, 0.001).model > at(excess, 0.03).model).all()
    assert excess.baseline.max() < 1.5


def test_removing_the_common_rise_restores_the_detections():
    rng = np.random.default_rng(SEED)
    baseline = correlated_readings(30_000, 16, rng)
    with_target = correlated_readings(20_000, 16, rng)
    with_target[:, [0, 1, 4, 5]] += 2

    def detected(prepare):
        learnt = learn_without_notes(scenario_of("16 sensors"), prepare(baseline))
        bits = prepare(with_target) > learnt.thresholds
        p = wsnlib.detect(learnt.scenario, bits, quiet=learnt.bits(prepare(baseline))).p_value
        return by_rate(lambda pf: {"pd": np.mean(p <= pf)}).pd

    gain = detected(lambda x: x - np.median(x, axis=1, keepdims=True)) / detected(lambda x: x)
    assert gain[0.03] > 1.3
    assert gain[[0.01, 0.001]].min() > 3


# Chapter 14, and the sensors' threshold in chapter 7

LOCAL_RATES = [0.01, 0.02, 0.05, 0.1, 0.2]


def with_each_local_rate(case, **changes):
    """The optimum at several local rates, and the best k-out-of-n design.

    The best of these local rates is chosen on the trials that score it, which slightly favours it.
    """
    scenario = scenario_of(case, **changes)
    columns = {}
    for rate in LOCAL_RATES:
        columns[rate] = detection(scenario.replace(local_pf=rate), ["bayes_known"]).bayes_known
    return pd.DataFrame(columns).assign(counting=[best_design(scenario, pf).pd for pf in RATES])


def with_each_local_rate_on_noisy_links(case):
    return with_each_local_rate(case, bit_error=0.1)


def with_strict_sensors(case):
    """The optimum at the local rates for k = 2 and 3. At that for k = 1 it is the OR rule."""
    scenario = scenario_of(case)

    def measure(pf):
        rates = local_rates(scenario, pf, most=3)
        row = {}
        for k in 2, 3:
            found = detection(scenario.replace(local_pf=rates[k]), ["bayes_known"])
            row[f"k = {k}"] = found.bayes_known[pf]
        return row

    return by_rate(measure)


def test_the_best_local_rate_is_higher_on_noisy_links():
    perfect = in_every_case(with_each_local_rate, *PERFECT_LINKS)[LOCAL_RATES]
    noisy = in_every_case(with_each_local_rate_on_noisy_links, *PERFECT_LINKS)[LOCAL_RATES]
    assert (noisy.idxmax(axis=1) > perfect.idxmax(axis=1)).all()
    assert (noisy.max(axis=1) - noisy[0.05]).max() < 0.05

    loss_of_usual_rate = perfect.max(axis=1) - perfect[0.05]
    assert loss_of_usual_rate["main", 0.001] > loss_of_usual_rate["main", 0.01]
    assert loss_of_usual_rate[SPARSE].min() > loss_of_usual_rate["main", 0.01]


def test_where_counting_with_strict_sensors_is_enough():
    found = in_every_case(with_each_local_rate, *PERFECT_LINKS)
    strict = in_every_case(with_strict_sensors, *PERFECT_LINKS)
    loss = pd.concat([found[LOCAL_RATES], strict], axis=1).max(axis=1) - found.counting
    assert loss.drop("exponential, informative").max() < 0.03
    assert loss["exponential, informative", 0.001] == pytest.approx(0.07, abs=0.02)
    assert (found.counting - found[0.05])[SPARSE].min() > 0.1


def test_bayes_earns_its_cost_on_noisy_links_if_many_sensors_hear_a_strong_target():
    found = in_every_case(with_each_local_rate_on_noisy_links, *PERFECT_LINKS)
    lead = found[LOCAL_RATES].max(axis=1) - found.counting
    assert lead[ANYWHERE_IN_64_SENSORS + INFORMATIVE].min() > 0.07
    assert lead[[*SPARSE, "0 dB"]].max() < 0.05
    glod_lead = detection(scenario_of("noisy"), ["glod"]).glod - found.counting["main"]
    assert (glod_lead / lead["main"]).between(0.25, 0.65).all()


@pytest.mark.parametrize("case", INFORMATIVE)
@pytest.mark.parametrize("change", ["0 dB", "noisy"])
def test_counting_only_the_nearby_sensors_recovers_much_of_the_lead_of_bayes(case, change):
    scenario = scenario_of(case, **CASES[change])
    from_centre = np.linalg.norm(scenario.positions - 0.5, axis=1)
    networks = [
        scenario.replace(sensors=scenario.positions[from_centre < radius], region=scenario.box)
        for radius in (0.2, 0.25, 0.3, 0.37)
    ]
    bayes = detection(scenario, ["bayes_known"]).bayes_known
    everyone = np.array([best_design(scenario, pf).pd for pf in RATES])
    nearby = np.array([max(best_design(network, pf).pd for network in networks) for pf in RATES])
    share = (nearby - everyone) / (bayes - everyone)
    assert share.min() > (0.5 if change == "0 dB" else 0.4)


@pytest.mark.parametrize("case", [case for case in CASES if case != "0 dB"])
def test_the_local_rate_with_the_best_deflection_is_too_lenient_for_a_strong_target(case):
    scenario = scenario_of(case)
    rate = chapter("14").best_for_faint_signals(scenario.bit_error)
    by_deflection = detection(scenario.replace(local_pf=rate), ["bayes_known"]).bayes_known
    assert rate > 0.05
    assert (by_deflection < detection(scenario, ["bayes_known"]).bayes_known).all()


@pytest.mark.parametrize("sensors", [16, 64])
@pytest.mark.parametrize("pf", RATES)
def test_heavy_tails_harm_the_or_rule_far_more_than_lenient_sensors(sensors, pf):
    """Without a target, the law, the prior and the SNR play no part in counting."""

    def in_laplace_noise(local_pf):
        return chapter("14").real_rate(local_pf, laplace(scale=1 / np.sqrt(2)))

    strict = 1 - (1 - pf) ** (1 / sensors)
    or_rule = binom.sf(0, sensors, in_laplace_noise(strict))
    lenient = chapter("12").counting_false_alarms(sensors, 0.05, in_laplace_noise(0.05), pf)
    assert or_rule > 3 * lenient
