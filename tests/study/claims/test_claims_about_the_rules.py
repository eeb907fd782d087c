"""The general claims of chapters 1 to 6b, which compare the paper's rules."""

from itertools import combinations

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
    UNINFORMATIVE,
    at,
    at_each_rate,
    by_rate,
    chapter,
    detection,
    in_every_case,
    scenario_of,
    study_of,
)
from scipy.special import logsumexp

import wsnlib
from wsnlib.analysis.calibration import deep_rocs
from wsnlib.analysis.k_out_of_n import best_design

pytestmark = pytest.mark.slow

SEARCHING = ["glrt", "bayes", "gb1", "gb2"]
STRONG_TARGET = [case for case in CASES if case != "0 dB"]


# Chapter 1


def lead_of_strict_sensors(case):
    lenient = scenario_of(case)

    def leads(pf):
        strict = lenient.replace(local_pf=1 - (1 - pf) ** (1 / lenient.count))
        row = {}
        for links, error in {"perfect": 0, "flipping": 0.01}.items():
            strict_roc = wsnlib.exact_roc(strict.replace(bit_error=error), "cr")
            lenient_roc = wsnlib.exact_roc(lenient.replace(bit_error=error), "cr")
            row[links] = strict_roc.at(pf) - lenient_roc.at(pf)
        return row

    return by_rate(leads)


def test_strict_sensors_lead_only_on_perfect_links():
    lead = in_every_case(lead_of_strict_sensors, *PERFECT_LINKS)
    assert lead.flipping.max() < 0
    assert lead.perfect[["main", "exponential", "exponential, informative", *SPARSE]].min() > 0
    assert lead.perfect["informative"].max() < 0
    assert lead.perfect["0 dB"].abs().max() < 0.01


# Chapters 2 and 3


def the_rules(case):
    scenario = scenario_of(case, power_bins=3)
    noise = scenario.each("noise_variance")
    code = chapter("03", noise=noise, tau=np.sqrt(scenario.thresholds / noise))
    names = ["llr", "bayes_known", "glrt_known", *SEARCHING, "glod", "blod", "cr"]
    return detection(scenario, {name: name for name in names} | {"raw": code.largest_raw_score})


def test_the_searching_rules_are_close_to_the_optimum_and_ahead_of_counting():
    found = in_every_case(the_rules)
    for rule in "glrt_known", *SEARCHING:
        assert (found.bayes_known - found[rule]).max() < 0.02
        assert (found[rule] > found.cr).all()
    assert (found.bayes_known - found.cr)["0 dB"].max() < 0.02


def test_where_positions_close_half_of_the_gap_to_the_clairvoyant_bound():
    found = in_every_case(the_rules)
    share = (found.glrt_known - found.cr) / (found.llr - found.cr)
    assert share[["main", "exponential", *INFORMATIVE]].min() > 0.5
    assert share[["noisy", "0 dB", *SPARSE]].max() < 0.5


def test_how_much_of_the_gap_to_the_optimum_glod_closes():
    found = in_every_case(the_rules)
    share = (found.glod - found.cr) / (found.bayes_known - found.cr)
    assert share["main", 0.01] > 0.5
    assert share["16 sensors", 0.03] < 0.25
    assert share[STRONG_TARGET].drop(("16 sensors", 0.03)).between(0.3, 0.85).all()
    assert (found.glod - found.cr)["0 dB"].max() < 0.002


def test_standardising_never_gains_much():
    found = in_every_case(the_rules)
    assert (found.glod - found.raw).max() < 0.02


def test_blod_is_like_counting_if_the_target_may_be_anywhere_and_like_glod_if_not():
    found = in_every_case(the_rules)
    assert (found.blod - found.cr)[UNINFORMATIVE].abs().max() < 0.02
    assert (found.blod - found.glod)[INFORMATIVE].abs().max() < 0.02


def test_blod_and_counting_lose_nothing_to_a_target_that_makes_no_clusters():
    heard_everywhere = scenario_of("0 dB", eta=5)
    found = detection(heard_everywhere, ["bayes_known", "blod", "cr"])
    assert (found.bayes_known - found[["blod", "cr"]].min(axis=1)).max() < 0.015


def with_a_vague_power(case):
    scenario = scenario_of(case)
    span_db = scenario.snr_db + np.linspace(-40, 20, 13)
    even = scenario.replace(snr_grid_db=span_db)
    lopsided = even.replace(power_prior=10 ** (-span_db / 10))
    found = detection(lopsided, ["bayes_known", *SEARCHING])
    return found.assign(even_prior=detection(even, ["bayes"]).bayes)


def test_a_wide_range_of_powers_does_little_harm():
    found = in_every_case(with_a_vague_power)
    assert (found.bayes_known - found[SEARCHING].min(axis=1)).max() < 0.04


def test_it_is_the_wrong_prior_that_puts_bayes_last():
    found = at(in_every_case(with_a_vague_power), 0.01).loc["main"]
    assert found[SEARCHING].idxmin() == "bayes"
    assert found.even_prior > found[SEARCHING].max()


@pytest.mark.parametrize("case", INFORMATIVE)
def test_glod_leads_counting_on_a_weak_target_by_ignoring_distant_sensors(case):
    scenario = scenario_of(case, snr_db=0)
    found = detection(scenario, ["glod", "blod", "cr"])
    assert (found.blod > found.glod).all()

    from_centre = np.linalg.norm(scenario.positions - 0.5, axis=1)
    nearby = scenario.replace(sensors=scenario.positions[from_centre < 0.3], region=scenario.box)
    counting_nearby = [wsnlib.exact_roc(nearby, "cr").at(pf) for pf in RATES]
    assert ((counting_nearby - found.cr) / (found.glod - found.cr)).min() > 0.5


# Chapter 4


def loss_by_kind_of_error(case, **changes):
    """What the optimum loses on links that flip only ones, and on links that flip only zeros."""
    study = study_of(case, **changes)
    scenario = study.scenario
    sent = [scenario.rho0, scenario.rho1(study.targets(TRIALS, study.rng(1)))]
    uniform = study.rng(2).random((TRIALS, scenario.count), np.float32)

    def optimum(one_to_zero, zero_to_one):
        def received(p):
            return p * (1 - one_to_zero) + (1 - p) * zero_to_one

        rho0 = received(scenario.rho0)
        rho1 = received(scenario.rho1(scenario.grid.positions))
        adds_if_one = np.log(rho1 / rho0)
        adds_if_zero = np.log((1 - rho1) / (1 - rho0))
        statistics = []
        for p in sent:
            bits = (uniform < received(p)).astype(float)
            llr = bits @ (adds_if_one - adds_if_zero).T + adds_if_zero.sum(axis=1)
            statistics.append({"optimum": logsumexp(llr, axis=1).round(8)})
        return at_each_rate(wsnlib.compare(*statistics)).optimum

    perfect = optimum(0, 0)
    return pd.DataFrame({"ones": perfect - optimum(0.1, 0), "zeros": perfect - optimum(0, 0.1)})


def test_flipped_zeros_do_most_of_the_harm_if_the_sensors_seldom_fire():
    loss = in_every_case(loss_by_kind_of_error, *PERFECT_LINKS)
    assert (loss.zeros > 3 * loss.ones).all()
    control = loss_by_kind_of_error("main", local_pf=0.5)
    assert (control.zeros / control.ones).between(2 / 3, 3 / 2).all()


@pytest.mark.parametrize("case", PERFECT_LINKS)
def test_every_rule_loses_on_noisy_links(case):
    rules = ["llr", "bayes_known", "glod", "blod", "cr"]
    noisy = detection(scenario_of(case, bit_error=0.1), rules)
    assert (noisy < in_every_case(the_rules).loc[case, rules]).all(axis=None)


def with_every_second_link_useless(case):
    scenario = scenario_of(case)
    is_bad = np.arange(scenario.count) % 2 == 1
    patchy = scenario.replace(bit_error=np.where(is_bad, 0.5, scenario.bit_error))
    code = chapter("04", is_bad=is_bad)
    return detection(patchy, {"blod": "blod", "good": code.count_good_links, "cr": "cr"})


def test_counting_the_good_links_matches_blod_unless_the_prior_is_informative():
    found = in_every_case(with_every_second_link_useless)
    assert (found.cr < in_every_case(the_rules).cr / 2).all()
    lead = found.blod - found.good
    assert lead[UNINFORMATIVE].max() < 0.03
    assert lead[INFORMATIVE].min() > 0
    assert lead["exponential, informative"].between(0.07, 0.16).all()


# Chapter 6


def test_the_informative_prior_helps_counting_only_because_its_square_is_central():
    def counting(region):
        roc = wsnlib.exact_roc(scenario_of("main", region=region), "cr")
        return np.array([roc.at(pf) for pf in RATES])

    anywhere = counting([[0, 1], [0, 1]])
    assert (counting([[0.35, 0.65], [0.35, 0.65]]) > anywhere).all()
    assert (counting([[0, 0.3], [0, 0.3]]) < anywhere).all()


@pytest.mark.parametrize("change", [*SPARSE, "0 dB"])
@pytest.mark.parametrize("case", ["main", "exponential", *INFORMATIVE])
def test_the_ranking_in_sparse_networks_and_for_a_weak_target(case, change):
    found = detection(scenario_of(case, **CASES[change]), ["bayes", "glod", "cr"])
    assert (found.bayes > found.glod).all()
    lead = found.glod - found.cr
    if change == "0 dB" and case not in INFORMATIVE:
        assert lead.max() < 0.001
    elif (case, change) == ("main", "16 sensors"):
        assert abs(lead[0.03]) < 0.01 < lead[[0.01, 0.001]].min()
    else:
        assert lead.min() > 0.005


@pytest.mark.parametrize("case", ["main", "exponential"])
def test_the_kinks_fade_if_ones_are_common_for_any_reason(case):
    def depth_of_kinks(**changes):
        """How far G-LOD's ROC dips below a straight line between two of its points."""
        scenario = scenario_of(case, position_bins=20, **changes)
        roc = wsnlib.simulate(scenario, 3 * TRIALS, SEED, "glod").roc("glod")
        curve = np.array([roc.at(pf) for pf in np.linspace(0.01, 0.15, 57)])
        dips = []
        for first, last in combinations(range(len(curve)), 2):
            line = np.linspace(curve[first], curve[last], last - first + 1)
            dips.append(np.max(line - curve[first : last + 1]))
        return max(dips)

    usual = depth_of_kinks()
    assert depth_of_kinks(bit_error=0.1) < usual / 2
    assert depth_of_kinks(local_pf=0.14) < usual / 2


# Chapter 6b


def at_rare_false_alarms(case):
    scenario = scenario_of(case)
    rocs = deep_rocs(wsnlib.simulate(scenario, 40_000, SEED, ["bayes", "glod", "cr"]), SEED)
    row = {rule: roc.pd(1e-8).value for rule, roc in rocs.items()}
    design = best_design(scenario, 1e-8, among=[1])
    row["or_rule"] = design.pd if design else np.nan
    return pd.DataFrame([row])


def test_rare_false_alarms_under_the_other_law_and_for_a_weak_target():
    found = in_every_case(at_rare_false_alarms).droplevel(1)
    assert found.bayes.max() < 0.5
    assert found.loc["0 dB"].max() < 0.001
    strong = found.loc[STRONG_TARGET]
    assert (strong[["bayes", "glod"]].min(axis=1) > strong.cr).all()
    assert (strong.bayes > strong.glod).drop(SPARSE).all()  # those detect too few to tell
    assert list(strong.index[strong.or_rule < strong.bayes]) == ["informative"]


def excess_of_false_alarms_by_davies(case):
    scenario = scenario_of(case, position_bins=20)
    code = chapter("06b")
    weights = code.unit_weights(scenario)
    geometry = code.area_and_border(weights.reshape(20, 20, -1))
    rng = np.random.default_rng(SEED)
    bits = code.field_maxima(weights, code.from_bits(scenario.rho0[0], rng), TRIALS)
    gaussian = code.field_maxima(weights, rng.standard_normal, TRIALS)

    def excess(pf):
        threshold = code.davies_threshold(pf, *geometry)
        return {
            "bits": np.mean(bits > threshold) / pf,
            "control": np.mean(gaussian > threshold) / pf,
        }

    return by_rate(excess)


def test_davies_formula_fails_for_bits_in_every_case_and_never_for_the_control():
    excess = in_every_case(excess_of_false_alarms_by_davies)
    assert excess.control.between(0.75, 1.25).all()
    assert excess.bits.min() > 2.5
    for pf in RATES:
        assert set(at(excess, pf).bits.nlargest(2).index) == set(SPARSE)
