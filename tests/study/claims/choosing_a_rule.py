"""The claims of chapters 7, 7b and 14, on how to choose a rule and the sensors' threshold."""

from functools import lru_cache

import numpy as np
from scipy.special import logsumexp

from wsnlib.analysis.k_out_of_n import best_design, local_rates
from wsnlib.rules import llr_terms

from .findings import all_of, beats, claim, closes_gap, keeps_up
from .rare_alarms import at_rare_alarms
from .set_ups import chapter, coarse, exact, simulated, tuned
from .the_papers_rules import strict_sensors


def optimum(scenario):
    return simulated(scenario, "bayes_known")


def with_bins_as_wide_as_eta(scenario):
    return scenario.replace(position_bins=int(np.ceil(np.ptp(scenario.box[0]) / scenario.eta)))


@claim("07", "With bins no wider than η, Bayes is within 0.01 of the optimum.")
def few_bins_are_enough(scenario):
    few_bins = simulated(scenario, "bayes_known", with_bins_as_wide_as_eta(scenario))
    return keeps_up(few_bins, optimum(scenario), within=0.01)


@claim("07", "If it also searches all powers from −10 to 30 dB, it is within 0.02 of the optimum.")
def a_wide_range_does_little_harm(scenario):
    belief = with_bins_as_wide_as_eta(scenario).replace(snr_grid_db=range(-10, 31, 4))
    return keeps_up(simulated(scenario, "bayes", belief), optimum(scenario))


@claim("07", "Bayes still beats G-LOD if its guess of the power is 10 dB too high.")
def an_overrated_power(scenario):
    belief = scenario.replace(snr_db=scenario.snr_db + 10)
    return beats(simulated(scenario, "bayes_known", belief), simulated(scenario, "glod"))


@claim(
    "07",
    "With that guess, Bayes detects more if only the ones are weighted wrongly than if only the "
    "zeros are.",
)
def the_harm_comes_through_the_silent_sensors(scenario):
    received = scenario.power * np.exp(scenario.log_gain(coarse(scenario).grid.positions))
    right_one, right_zero = llr_terms(scenario, received)
    wrong_one, wrong_zero = llr_terms(scenario, 10 * received)

    def bayes(adds_if_one, adds_if_zero):
        def rule(_, bits):
            llr = bits @ (adds_if_one - adds_if_zero).T + adds_if_zero.sum(axis=1)
            return logsumexp(llr, axis=1).round(8)

        return simulated(scenario, rule)

    return beats(bayes(wrong_one, right_zero), bayes(right_one, wrong_zero))


@claim("07", "Bayes still beats counting if it assumes half or twice the true η.")
def a_wrong_eta(scenario):
    beliefs = [scenario.replace(eta=factor * scenario.eta) for factor in (0.5, 2)]
    counting = simulated(scenario, "cr")
    return all_of(beats(simulated(scenario, "bayes_known", each), counting) for each in beliefs)


def with_the_best_radius(scenario, rule, radii):
    return tuned(rule, lambda pf: [scenario.replace(radius=r * scenario.eta) for r in radii])


@claim("07", "G-LOD beats the scan statistic, even if that has its best radius.")
def glod_beats_the_scan(scenario):
    scan = with_the_best_radius(scenario, "scan", [1, 1.25, 1.5, 2])
    return beats(simulated(scenario, "glod"), scan)


@claim("07", "G-LOD beats the local vote, even if that has its best radius.")
def glod_beats_the_vote(scenario):
    vote = with_the_best_radius(scenario, "local_vote", [0.6, 0.8, 1, 1.25])
    return beats(simulated(scenario, "glod"), vote)


@claim("07b", "The point-optimal rule is within 0.01 of the optimum.")
def point_optimal_is_near_the_optimum(scenario):
    return keeps_up(simulated(scenario, "point_optimal"), optimum(scenario), within=0.01)


@claim("07b", "It is also within 0.01 if the target is 5 dB weaker or stronger.")
def point_optimal_follows_the_envelope(scenario):
    others = [scenario.replace(snr_db=scenario.snr_db + change) for change in (-5, 5)]
    return all_of(point_optimal_is_near_the_optimum.measure(other) for other in others)


@claim("07b", "It beats G-LOD.")
def point_optimal_beats_glod(scenario):
    return beats(simulated(scenario, "point_optimal"), simulated(scenario, "glod"))


@lru_cache(maxsize=2)
def coarse_glod(factor):
    return chapter("07b").coarse_glod(factor)


@claim("07b", "It beats G-LOD on the same coarse grid.")
def point_optimal_beats_coarse_glod(scenario):
    return beats(simulated(scenario, "point_optimal"), simulated(scenario, coarse_glod(1)))


@claim("07b", "It beats G-LOD at a false-alarm rate of 10⁻⁸.")
def point_optimal_at_rare_alarms(scenario):
    return beats(at_rare_alarms(scenario, "point_optimal"), at_rare_alarms(scenario, "glod"))


@claim("07b", "On the coarse grid, assuming twice the true η removes over half of G-LOD's loss.")
def widening_helps(scenario):
    widened = simulated(scenario, coarse_glod(2))
    return closes_gap(widened, simulated(scenario, coarse_glod(1)), optimum(scenario))


def tuned_counting(scenario):
    return exact(lambda pf: best_design(scenario, pf).pd)


def tuned_bayes(scenario):
    """The optimum at the best of several local rates, among them those that suit counting."""

    def candidates_at(pf):
        rates = {0.003, 0.01, 0.02, 0.05, 0.1, 0.2, best_design(scenario, pf).local_pf}
        rates.update(local_rates(scenario, pf, most=3).values())
        return [scenario.replace(local_pf=rate) for rate in sorted(rates)]

    return tuned("bayes_known", candidates_at)


@claim(
    "14",
    "On perfect links, the OR rule is at most 0.02 behind Bayes with the paper's local rate.",
    not_in=("noisy",),
)
def or_rule_rivals_the_optimum(scenario):
    return keeps_up(strict_sensors(scenario), optimum(scenario))


@claim(
    "14",
    "On perfect links, counting is within 0.03 of Bayes if both have their best local rate.",
    not_in=("noisy",),
)
def tuned_counting_is_enough(scenario):
    return keeps_up(tuned_counting(scenario), tuned_bayes(scenario), within=0.03)


@claim("14", "On links that flip one bit in ten, tuned Bayes is over 0.03 ahead of tuned counting.")
def bayes_earns_its_cost_on_noisy_links(scenario):
    noisy = scenario.replace(bit_error=0.1)
    return beats(tuned_bayes(noisy), tuned_counting(noisy), by=0.03)
