"""The claims of chapter 6b, about very rare false alarms and about formulas for the threshold."""

from functools import lru_cache

import numpy as np

import wsnlib
from wsnlib.analysis.calibration import deep_rocs
from wsnlib.roc import proportion, with_variance
from wsnlib.rules import log_lod_weights, unit_vectors

from .findings import ROUGHLY, beats, claim, false_alarms_between
from .set_ups import RATES, SEED, TRIALS, chapter
from .the_papers_rules import strict_sensors

RARE = 1e-8


@lru_cache(maxsize=1)
def rocs(scenario):
    """ROCs whose false alarms come from importance sampling."""
    rules = ["bayes_known", "point_optimal", "glod", "cr"]
    return deep_rocs(wsnlib.simulate(scenario, TRIALS, SEED, rules), SEED)


def at_rare_alarms(scenario, rule):
    return {RARE: rocs(scenario)[rule].pd(RARE)}


@claim("06b", "At a false-alarm rate of 10⁻⁸, the optimum beats G-LOD.")
def optimum_beats_glod(scenario):
    return beats(at_rare_alarms(scenario, "bayes_known"), at_rare_alarms(scenario, "glod"))


@claim("06b", "At that rate, G-LOD beats counting.")
def glod_beats_counting(scenario):
    return beats(at_rare_alarms(scenario, "glod"), at_rare_alarms(scenario, "cr"))


@claim(
    "06b",
    "At that rate and on perfect links, the OR rule beats the optimum for the paper's sensors.",
    not_in=("noisy",),
)
def or_rule_beats_the_optimum(scenario):
    return beats(strict_sensors(scenario, [RARE]), at_rare_alarms(scenario, "bayes_known"))


def weights_of_glod(scenario):
    """The chapter's u, (n, n, K), for any kind of sensor."""
    weights = unit_vectors(log_lod_weights(scenario, scenario.grid.positions))
    return weights.reshape(*scenario.shape, -1)


def false_alarms_of_glod(scenario, threshold):
    curve = rocs(scenario)["glod"]
    corner = np.count_nonzero(curve.thresholds > threshold)
    return with_variance(curve.roc.pf[corner], curve.null_variance[corner])


def davies_thresholds(scenario):
    code = chapter("06b")
    geometry = code.area_and_border(weights_of_glod(scenario))
    return {pf: code.davies_threshold(pf, *geometry) for pf in RATES}


@claim("06b", "The threshold from Davies' approximation gives over twice the nominal false alarms.")
def davies_fails_for_bits(scenario):
    return {
        pf: false_alarms_between(false_alarms_of_glod(scenario, threshold), pf, 2, np.inf)
        for pf, threshold in davies_thresholds(scenario).items()
    }


@claim("06b", "With Gaussian noise in place of the bits, it is right to within a factor of 1.5.")
def davies_fits_a_gaussian_field(scenario):
    weights = weights_of_glod(scenario).reshape(-1, scenario.count)
    draw = np.random.default_rng(SEED).standard_normal
    maxima = chapter("06b").field_maxima(weights, draw, TRIALS)
    findings = {}
    for pf, threshold in davies_thresholds(scenario).items():
        rate = proportion(np.mean(maxima > threshold), TRIALS)
        findings[pf] = false_alarms_between(rate, pf, 1 / ROUGHLY, ROUGHLY)
    return findings


def tilted_formula(scenario, rates):
    """That the formula's rate, divided by the true one, lies between 0.88 and 1.12."""
    code = chapter("06b")
    findings = {}
    for pf in rates:
        threshold = code.tilted_threshold(pf, weights_of_glod(scenario), scenario.rho0[0])
        rate = false_alarms_of_glod(scenario, threshold)
        findings[pf] = false_alarms_between(rate, pf, 1 / 1.12, 1 / 0.88)
    return findings


@claim("06b", "The tilted formula gives G-LOD's false-alarm rate to within 12 %.")
def tilted_formula_is_accurate(scenario):
    return tilted_formula(scenario, RATES)


@claim("06b", "It is also within 12 % at a rate of 10⁻⁸.")
def tilted_formula_at_rare_alarms(scenario):
    return tilted_formula(scenario, [RARE])
