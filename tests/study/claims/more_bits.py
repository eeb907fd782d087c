"""The claims of chapter 9, about reports of several bits."""

from functools import lru_cache

import numpy as np

from .choosing_a_rule import tuned_bayes
from .findings import beats, claim, closes_gap, keeps_up
from .set_ups import FEWER_TRIALS, chapter, coarse, scored, study_of

DECADES = (0.1, 0.01, 0.001)
REPETITION = ("000", "111")
THERMOMETER = ("000", "001", "011", "111")

# These claims are about a target that is 5 dB weaker than the set-up's, as in the chapter.
ON_PERFECT_LINKS = {"not_in": ("noisy", "steady")}
ON_NOISY_LINKS = {"not_in": ("steady",)}


class Experiment:
    """The chapter's trials, in which all reports quantize the same energies."""

    def __init__(self, scenario):
        self.scenario = coarse(scenario).replace(snr_db=scenario.snr_db - 5)
        self.study = study_of(scenario)
        rng = self.study.rng(2)
        targets = self.study.targets(FEWER_TRIALS, rng)
        squares = rng.standard_normal((2, FEWER_TRIALS, scenario.count), np.float32) ** 2
        self.code = chapter("09", targets=targets, squares=squares)
        self.energies = self.code.energies(self.scenario)
        self.designs = {}

    def unquantized(self):
        statistics = [self.code.raw_statistics(self.scenario, energy) for energy in self.energies]
        return scored(*(each["bayes_known"] for each in statistics))

    def with_rates(self, rates, words, bit_error=0):
        key = tuple(rates), words, bit_error
        if key not in self.designs:
            links = self.scenario.replace(bit_error=bit_error)
            report = self.code.Report(np.array(rates), words)
            rng = self.study.rng(3)
            arrived = [self.code.transmit(links, report, energy, rng) for energy in self.energies]
            self.designs[key] = scored(*(self.code.bayes(links, report, each) for each in arrived))
        return self.designs[key]

    def designed(self, words, bit_error=0):
        report = self.code.design(self.scenario.replace(bit_error=bit_error), words)
        return self.with_rates(report.rates, words, bit_error)

    def one_bit(self):
        return self.with_rates([self.scenario.local_pf], self.code.ONE_BIT)


experiment_in = lru_cache(maxsize=1)(Experiment)


@claim(
    "09",
    "On perfect links, a second bit recovers over half of what the paper's bit loses by "
    "quantizing.",
    **ON_PERFECT_LINKS,
)
def a_second_bit(scenario):
    trials = experiment_in(scenario)
    return closes_gap(trials.designed(trials.code.GRAY_2), trials.one_bit(), trials.unquantized())


@claim("09", "Three bits recover over four fifths of it.", **ON_PERFECT_LINKS)
def three_bits(scenario):
    trials = experiment_in(scenario)
    three = trials.designed(trials.code.GRAY_3)
    return closes_gap(three, trials.one_bit(), trials.unquantized(), share=0.8)


@claim(
    "09",
    "Two bits with the rates 0.1, 0.01 and 0.001 are within 0.02 of the designed ones.",
    **ON_PERFECT_LINKS,
)
def decades_will_do(scenario):
    trials = experiment_in(scenario)
    gray = trials.code.GRAY_2
    return keeps_up(trials.with_rates(DECADES, gray), trials.designed(gray))


@claim(
    "09",
    "Two bits are more than 0.02 ahead of one bit, even if that has its best local rate.",
    **ON_PERFECT_LINKS,
)
def two_bits_beat_the_best_bit(scenario):
    trials = experiment_in(scenario)
    return beats(trials.designed(trials.code.GRAY_2), tuned_bayes(trials.scenario), by=0.02)


@claim(
    "09",
    "On links that flip one bit in ten, designed thresholds for two bits beat those rates.",
    **ON_NOISY_LINKS,
)
def noisy_links_need_a_design(scenario):
    trials = experiment_in(scenario)
    gray = trials.code.GRAY_2
    return beats(trials.designed(gray, 0.1), trials.with_rates(DECADES, gray, 0.1))


@claim(
    "09",
    "On those links, sending one bit three times gains over half of what a thermometer code does.",
    **ON_NOISY_LINKS,
)
def repetition_on_noisy_links(scenario):
    trials = experiment_in(scenario)
    codes = REPETITION, trials.code.ONE_BIT, THERMOMETER
    return closes_gap(*(trials.designed(words, 0.1) for words in codes))
