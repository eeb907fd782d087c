"""The claims of chapters 11 to 13: unknown links, sensor positions, noise and target positions."""

from functools import lru_cache

import numpy as np
from scipy.stats import laplace, norm

import wsnlib
from wsnlib.roc import proportion
from wsnlib.study import sample_mean

from .findings import (
    NEARLY,
    ROUGHLY,
    Finding,
    all_of,
    beats,
    between,
    claim,
    false_alarms_between,
    keeps_up,
)
from .set_ups import FEWER_TRIALS, RATES, TRIALS, chapter, coarse, scored, simulated, study_of

DESIGN_BEP = 0.1
OWN_LINKS = {"not_in": ("noisy",)}
PAPERS_SENSOR = {"not_in": ("steady",)}


def optimum(scenario, bits):
    return wsnlib.statistics(scenario, bits, "bayes_known")["bayes_known"]


# Chapter 11


class UnknownLinks:
    """The chapter's statistic for the design BEP, and its distribution for each count of ones."""

    def __init__(self, scenario):
        self.design = coarse(scenario).replace(bit_error=DESIGN_BEP)
        self.study = study_of(scenario)
        self.code = chapter("11", study=self.study)
        shuffles = self.code.shuffles_for([self.design], TRIALS)
        self.by_count = self.code.statistics_by_count(self.design, shuffles, self.study.rng(5))

        # The BEP rises from 0 on the left to twice the design BEP on the right.
        from_left = scenario.positions[:, 0].argsort(kind="stable").argsort()
        rising = np.linspace(0, 2 * DESIGN_BEP, scenario.count)[from_left]
        self.uneven = self.design.replace(bit_error=rising)

    def quiet(self, links):
        """The bits that arrive over these links without a target, and their statistics."""
        bits = self.study.rng(6).random((TRIALS, links.count)) < links.rho0
        return bits, self.code.statistic(self.design, bits)


unknown_links = lru_cache(maxsize=1)(UnknownLinks)


def unlucky(rates):
    """The false-alarm rate that one recording in twenty exceeds.

    Its interval allows for the trials that measure the rates, but not for the choice of recordings.
    """
    return proportion(np.quantile(rates, 0.95), TRIALS)


def on_equal_links(scenario, snapshots):
    links = unknown_links(scenario)
    _, statistics = links.quiet(links.design)
    findings = {}
    for pf in RATES:
        estimated = chapter("11", pf=pf).estimated
        (rates,) = estimated([statistics], links.by_count, links.design, snapshots)
        findings[pf] = false_alarms_between(unlucky(rates), pf, -np.inf, ROUGHLY)
    return findings


@claim(
    "11",
    "If all links have a BEP of 0.1, 100 quiet snapshots keep the false alarms below 1.5 times "
    "the nominal rate, for 19 recordings in 20.",
)
def a_hundred_snapshots(scenario):
    return on_equal_links(scenario, 100)


@claim("11", "So do 300 quiet snapshots.")
def three_hundred_snapshots(scenario):
    return on_equal_links(scenario, 300)


@claim(
    "11",
    "If the BEP rises from 0 to 0.2 across the field, a threshold for its mean gives over 1.5 "
    "times the nominal rate.",
    **OWN_LINKS,
)
def pooling_fails_on_uneven_links(scenario):
    links = unknown_links(scenario)
    _, statistics = links.quiet(links.uneven)
    findings = {}
    for pf in RATES:
        (threshold,) = links.code.thresholds_for(links.by_count, links.design.rho0[0], pf)
        rate = proportion(np.mean(statistics > threshold), TRIALS)
        findings[pf] = false_alarms_between(rate, pf, ROUGHLY, np.inf)
    return findings


@claim(
    "11",
    "Estimating each of those links from 300 quiet snapshots keeps the false alarms below that, "
    "for 19 recordings in 20.",
    **OWN_LINKS,
)
def an_estimate_for_each_link(scenario):
    links = unknown_links(scenario)
    bits, statistics = links.quiet(links.uneven)
    rho0 = links.uneven.rho0
    ones = links.study.rng(7).binomial(300, rho0, (200, scenario.count))
    estimates = (ones / 300).clip(scenario.local_pf, 0.5)
    findings = {}
    for pf in RATES:
        thresholds = links.code.reweighted_thresholds(bits, statistics, rho0, estimates, pf)
        rates = links.code.share_above(statistics, thresholds)
        findings[pf] = false_alarms_between(unlucky(rates), pf, -np.inf, ROUGHLY)
    return findings


@claim(
    "11",
    "With position errors of η/2, the nominal rule is at most 0.02 behind the averaged rule and "
    "the scan statistic with a radius of η, 1.5η or 2η.",
    **PAPERS_SENSOR,
)
def no_remedy_for_position_errors(scenario):
    scenario = coarse(scenario)
    study = study_of(scenario)
    code = chapter("11", study=study)
    sigma = scenario.eta / 2
    trials = code.misplaced_trials(scenario, sigma, FEWER_TRIALS, study.rng(3))
    rho1 = code.averaged(scenario, sigma)
    nominal = scored(*(optimum(scenario, bits) for bits in trials))
    rivals = [scored(*(code.bayes(scenario, rho1, bits) for bits in trials))]
    for factor in 1, 1.5, 2:
        disc = scenario.replace(radius=factor * scenario.eta)
        rivals.append(scored(*(wsnlib.statistics(disc, bits, "scan")["scan"] for bits in trials)))
    return all_of(keeps_up(nominal, rival) for rival in rivals)


# Chapter 12

NOISES = {
    "1 dB": norm(scale=10 ** (1 / 20)),
    "3 dB": norm(scale=10 ** (3 / 20)),
    "laplace": laplace(scale=1 / np.sqrt(2)),
}


@lru_cache(maxsize=len(NOISES))
def remedies(scenario, noise):
    """The designs that reset the fusion threshold, match the sensors, or match everything."""
    scenario = coarse(scenario)
    study = study_of(scenario)
    code = chapter("12", NOISES=NOISES)
    signal = code.signal_power(scenario, study.targets(FEWER_TRIALS, study.rng(1)))
    taus = [norm.isf(scenario.local_pf / 2), code.matched_tau(noise, scenario.local_pf)]
    by_hypothesis = [
        code.received_bits(scenario, NOISES[noise], power, taus, study.rng(stream))
        for stream, power in enumerate([np.zeros_like(signal), signal], start=2)
    ]
    old, new = zip(*by_hypothesis, strict=True)
    matched_rule = code.matched_rule(scenario, noise)
    return {
        "fusion only": scored(*(optimum(scenario, bits) for bits in old)),
        "sensors only": scored(*(optimum(scenario, bits) for bits in new)),
        "matched": scored(*(matched_rule(scenario, bits) for bits in new)),
    }


@claim("12", "Noise that is 1 dB too strong more than doubles the false alarms.", **PAPERS_SENSOR)
def one_decibel(scenario):
    nominal = coarse(scenario)
    real_rate = 2 * NOISES["1 dB"].sf(norm.isf(scenario.local_pf / 2))
    trials = simulated(nominal.replace(local_pf=real_rate), "bayes_known", belief=nominal)
    findings = {}
    for pf in RATES:
        rate, _ = trials[pf].rates("rule", wsnlib.calibrate(nominal, "bayes_known", pf).value)
        findings[pf] = false_alarms_between(rate, pf, 2, np.inf)
    return findings


@claim(
    "12",
    "In noise that is 3 dB too strong, and in Laplace noise, matching only the sensors' "
    "thresholds is within 0.02 of matching everything.",
    **PAPERS_SENSOR,
)
def matching_the_sensors_is_enough(scenario):
    designs = [remedies(scenario, noise) for noise in ("3 dB", "laplace")]
    return all_of(keeps_up(each["sensors only"], each["matched"]) for each in designs)


@claim(
    "12",
    "At 3 dB, matching the sensors beats resetting only the fusion threshold.",
    **PAPERS_SENSOR,
)
def resetting_the_fusion_threshold_loses(scenario):
    designs = remedies(scenario, "3 dB")
    return beats(designs["sensors only"], designs["fusion only"])


# Chapter 13

LOCATED = 6000  # targets
LEVEL = 0.9


def snapshots_to_locate(scenario):
    """The chapter's code, the targets and their bits."""
    study = study_of(scenario)
    code = chapter("13")
    targets = study.targets(LOCATED, study.rng(1))
    return code, targets, code.draw_bits(scenario, targets, study.rng(2))


def smaller_error(scenario, first, second):
    code, targets, bits = snapshots_to_locate(scenario)
    estimates = code.estimate(scenario, bits)
    ours, theirs = [((estimates[name] - targets) ** 2).sum(axis=1) for name in (first, second)]
    numbers = f"an RMSE of {np.sqrt(ours.mean()):.3f} against {np.sqrt(theirs.mean()):.3f}"
    return {None: Finding(sample_mean(theirs - ours), numbers)}


@claim("13", "The posterior mean has a smaller mean squared error than the MLE.")
def the_posterior_mean_is_best(scenario):
    return smaller_error(scenario, "posterior_mean", "mle")


@claim("13", "The MLE has a smaller one than the centroid of the sensors that fire.")
def the_mle_beats_the_centroid(scenario):
    return smaller_error(scenario, "mle", "centroid")


def coverage_between(scenario, snrs_db, low, high):
    code, targets, bits = snapshots_to_locate(scenario)
    covered = code.mass_ahead(scenario, snrs_db, bits, targets) < LEVEL
    coverage = proportion(covered.mean(), LOCATED)
    return {None: between(coverage, low, high, f"a coverage of {coverage.value:.2f}")}


@claim("13", "With the right power, the 90 % credible region has a coverage within 0.02 of that.")
def the_right_power_covers(scenario):
    return coverage_between(scenario, [scenario.snr_db], LEVEL - NEARLY, LEVEL + NEARLY)


@claim("13", "With a power that is 10 dB too high, its coverage is more than 0.02 too low.")
def an_overrated_power_does_not(scenario):
    return coverage_between(scenario, [scenario.snr_db + 10], -np.inf, LEVEL - NEARLY)


@claim("13", "Averaging over the powers from −10 to 30 dB gives a coverage of at least 90 %.")
def a_wide_range_covers(scenario):
    return coverage_between(scenario, range(-10, 31, 4), LEVEL, np.inf)
