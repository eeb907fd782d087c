"""The claims of chapters 1 to 6, which compare the paper's rules."""

import numpy as np

import wsnlib
from wsnlib.model import energy_threshold, local_pd
from wsnlib.roc import proportion

from .findings import all_of, beats, between, claim, closes_gap, keeps_up
from .set_ups import RATES, SEED, TRIALS, chapter, exact, simulated


def counting(scenario):
    return exact(wsnlib.exact_roc(scenario, "cr").at)


def strict_sensors(scenario, rates=RATES):
    """Counting, with the local rate that the OR rule needs on perfect links."""

    def detection_at(pf):
        local_pf = -np.expm1(np.log1p(-pf) / scenario.count)
        return wsnlib.exact_roc(scenario.replace(local_pf=local_pf), "cr").at(pf)

    return exact(detection_at, rates)


@claim(
    "01",
    "On perfect links, the OR rule with strict sensors beats counting with the paper's sensors.",
    not_in=("noisy",),
)
def strict_sensors_lead(scenario):
    return beats(strict_sensors(scenario), counting(scenario))


@claim(
    "01",
    "If the links flip one bit in a hundred, the paper's sensors beat the strict ones.",
    not_in=("noisy",),
)
def lenient_sensors_lead(scenario):
    flipping = scenario.replace(bit_error=0.01)
    return beats(counting(flipping), strict_sensors(flipping))


@claim("02", "The GLRT is within 0.02 of the optimum.")
def glrt_is_near_the_optimum(scenario):
    return keeps_up(simulated(scenario, "glrt_known"), simulated(scenario, "bayes_known"))


@claim("02", "The optimum is more than 0.02 ahead of counting.")
def optimum_leads_counting(scenario):
    return beats(simulated(scenario, "bayes_known"), simulated(scenario, "cr"), by=0.02)


@claim("02", "The optimum closes more than half of the gap from counting to the clairvoyant bound.")
def positions_close_half_of_the_gap(scenario):
    return closes_gap(*(simulated(scenario, rule) for rule in ("bayes_known", "cr", "llr")))


@claim("03", "The four searching rules are all within 0.02 of the optimum.")
def searching_rules_are_near_the_optimum(scenario):
    optimum = simulated(scenario, "bayes_known")
    searching = "glrt", "bayes", "gb1", "gb2"
    return all_of(keeps_up(simulated(scenario, rule), optimum) for rule in searching)


@claim("03", "G-LOD closes more than half of the gap from counting to the optimum.")
def glod_closes_half_of_the_gap(scenario):
    return closes_gap(*(simulated(scenario, rule) for rule in ("glod", "cr", "bayes_known")))


@claim("03", "The largest raw score, without standardising, is at most 0.02 behind G-LOD.")
def standardising_gains_little(scenario):
    # All sensors are alike, so their common factor c does not change the order of the scores.
    raw = chapter("03", c=1, rho0=scenario.rho0).largest_raw_score
    return keeps_up(simulated(scenario, raw), simulated(scenario, "glod"))


@claim("03", "Counting is at most 0.02 behind B-LOD.")
def blod_is_like_counting(scenario):
    return keeps_up(simulated(scenario, "cr"), simulated(scenario, "blod"))


@claim("03", "For a target of 0 dB, B-LOD beats G-LOD.")
def blod_leads_for_a_weak_target(scenario):
    weak = scenario.replace(snr_db=0)
    return beats(simulated(weak, "blod"), simulated(weak, "glod"))


@claim(
    "04",
    "Links that flip one bit in ten lower the detections of the optimum, both LODs and counting.",
    not_in=("noisy",),
)
def every_rule_loses_on_noisy_links(scenario):
    noisy = scenario.replace(bit_error=0.1)
    rules = "bayes_known", "glod", "blod", "cr"
    return all_of(beats(simulated(scenario, rule), simulated(noisy, rule)) for rule in rules)


def with_one_way_flips(scenario, one_to_zero, zero_to_one):
    """A scenario whose sensors stand for the original ones together with such links."""

    def received(p):
        return p * (1 - one_to_zero) + (1 - p) * zero_to_one

    def sensor(_, snr):
        if callable(scenario.sensor_model):
            return received(scenario.sensor_model(scenario.local_pf, snr))
        return received(local_pd(energy_threshold(scenario.local_pf, 1), 1 + snr))

    return scenario.replace(sensor_model=sensor, local_pf=received(scenario.local_pf))


@claim(
    "04",
    "The optimum detects more if the links flip a tenth of the ones than a tenth of the zeros.",
    not_in=("noisy",),
)
def flipped_zeros_do_more_harm(scenario):
    ones = with_one_way_flips(scenario, one_to_zero=0.1, zero_to_one=0)
    zeros = with_one_way_flips(scenario, one_to_zero=0, zero_to_one=0.1)
    return beats(simulated(ones, "bayes_known"), simulated(zeros, "bayes_known"))


@claim("04", "If every second link is useless, counting the good ones is within 0.02 of B-LOD.")
def counting_the_good_links(scenario):
    is_bad = np.arange(scenario.count) % 2 == 1
    patchy = scenario.replace(bit_error=np.where(is_bad, 0.5, scenario.bit_error))
    count_good_links = chapter("04", is_bad=is_bad).count_good_links
    return keeps_up(simulated(patchy, count_good_links), simulated(patchy, "blod"))


@claim("06", "Bayes beats G-LOD.")
def bayes_beats_glod(scenario):
    return beats(simulated(scenario, "bayes"), simulated(scenario, "glod"))


@claim("06", "G-LOD beats counting.")
def glod_beats_counting(scenario):
    return beats(simulated(scenario, "glod"), simulated(scenario, "cr"))


@claim("06", "G-LOD still beats counting if the target has 5 dB.", not_in=("0dB",))
def glod_beats_counting_at_5_db(scenario):
    return glod_beats_counting.measure(scenario.replace(snr_db=5))


@claim("06", "B-LOD beats counting.", shown_in="prior")
def blod_beats_counting(scenario):
    return beats(simulated(scenario, "blod"), simulated(scenario, "cr"))


@claim(
    "06",
    "With 49 sensors, two neighbouring ones in a corner are behind most of the false alarms that "
    "G-LOD adds at its kink, between the rates 0.02 and 0.03.",
    not_in=("K=16", "large"),
)
def corners_cause_the_kink(scenario):
    """The informative prior is the control, since G-LOD then does not search the corners."""
    network = scenario.replace(sensors=49, region=scenario.box)
    bits = wsnlib.draw(network, TRIALS, SEED).null
    statistic = wsnlib.statistics(network, bits, "glod")["glod"]
    low, high = np.quantile(statistic, [0.97, 0.98])
    added = bits[(statistic >= low) & (statistic <= high)].reshape(-1, 7, 7).astype(bool)
    turned = [np.rot90(added, turns, axes=(1, 2)) for turns in range(4)]
    has_pair = np.any([grid[:, 0, 0] & (grid[:, 0, 1] | grid[:, 1, 0]) for grid in turned], axis=0)
    share = proportion(has_pair.mean(), len(added))
    return {
        None: between(share, 0.5, np.inf, f"{100 * share.value:.0f} % of them have such a pair")
    }
