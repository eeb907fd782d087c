"""The general claims of chapter 9."""

import numpy as np
import pandas as pd
import pytest
from claim_cases import (
    INFORMATIVE,
    PERFECT_LINKS,
    RATES,
    SPARSE,
    TRIALS,
    at,
    at_each_rate,
    chapter,
    in_every_case,
    study_of,
)

import wsnlib
from wsnlib.analysis.k_out_of_n import best_design

pytestmark = pytest.mark.slow

DECADES = np.array([0.1, 0.01, 0.001])
NATURAL = ("00", "01", "10", "11")
REPETITION = ("000", "111")
THERMOMETER = ("000", "001", "011", "111")
DENSE = ["main", "exponential", *INFORMATIVE]


class Experiment:
    """Chapter 9's trials in one set-up. As in that chapter, the target has 5 dB by default."""

    def __init__(self, case, snr_db=5):
        self.study = study_of(case) if case == "0 dB" else study_of(case, snr_db=snr_db)
        self.scenario = self.study.scenario
        rng = self.study.rng(2)
        targets = self.study.targets(TRIALS, rng)
        squares = rng.standard_normal((2, TRIALS, self.scenario.count), np.float32) ** 2
        self.code = chapter("09", study=self.study, targets=targets, squares=squares)

    def unquantized(self):
        energies = self.code.energies(self.scenario)
        statistics = [self.code.raw_statistics(self.scenario, energy) for energy in energies]
        return at_each_rate(wsnlib.compare(*statistics)).bayes_known

    def with_rates(self, rates, words, bit_error=0, rule="bayes"):
        links = self.scenario.replace(bit_error=bit_error)
        report = self.code.Report(np.array(rates), words)
        rng = self.study.rng(3)
        statistics = []
        for energy in self.code.energies(self.scenario):
            received = self.code.transmit(links, report, energy, rng)
            statistics.append({rule: getattr(self.code, rule)(links, report, received)})
        return at_each_rate(wsnlib.compare(*statistics))[rule]

    def designed(self, words, bit_error=0):
        report = self.code.design(self.scenario.replace(bit_error=bit_error), words)
        return self.with_rates(report.rates, words, bit_error)


def share_recovered(case, snr_db=5):
    """How much of what the paper's bit loses by quantizing each report recovers."""
    experiment = Experiment(case, snr_db)
    code = experiment.code
    paper = experiment.with_rates([0.05], code.ONE_BIT)
    found = pd.DataFrame(
        {
            "stricter_bit": experiment.with_rates([0.01], code.ONE_BIT),
            "or_rule": [best_design(experiment.scenario, pf, among=[1]).pd for pf in RATES],
            "decades": experiment.with_rates(DECADES, code.GRAY_2),
            "two_bits": experiment.designed(code.GRAY_2),
            "three_bits": experiment.designed(code.GRAY_3),
        }
    )
    return found.sub(paper, axis=0).div(experiment.unquantized() - paper, axis=0)


def share_recovered_at_10_db(case):
    return share_recovered(case, snr_db=10)


def weak_and_strong():
    weak = in_every_case(share_recovered, *PERFECT_LINKS)
    return weak, in_every_case(share_recovered_at_10_db, *DENSE, *SPARSE)


def test_how_much_of_the_loss_a_second_bit_recovers():
    weak, strong = weak_and_strong()
    assert pd.concat([weak, strong]).two_bits.between(0.28, 0.97).all()
    assert (strong.two_bits > weak.two_bits[strong.index]).all()
    assert (weak.two_bits["main"] > weak.two_bits["0 dB"]).all()
    assert (at(weak, 0.001).two_bits < at(weak, 0.03).two_bits).all()
    assert at(weak, 0.01).two_bits["16 sensors"] == pytest.approx(2 / 3, abs=0.1)
    assert at(weak, 0.01).two_bits["0 dB"] == pytest.approx(1 / 2, abs=0.1)


def test_three_bits_come_close_to_unquantized_reports_unless_alarms_are_rare():
    three_bits = pd.concat(weak_and_strong()).three_bits
    assert three_bits.drop(0.001, level="pf").min() > 0.8
    assert at(three_bits, 0.001).min() == pytest.approx(0.6, abs=0.1)


def test_the_exact_thresholds_matter_little_on_perfect_links():
    share = pd.concat(weak_and_strong())
    assert (share.two_bits - share.decades).max() < 0.1


def test_one_strict_bit_rivals_two_bits_in_a_sparse_network_only():
    share = pd.concat(weak_and_strong())
    relative = share[["stricter_bit", "or_rule"]].max(axis=1) / share.two_bits
    is_sparse = relative.index.get_level_values("case").isin(SPARSE)
    assert relative[~is_sparse].max() < 0.5
    assert relative[is_sparse].min() > 0.6
    assert at(relative[is_sparse], 0.001).min() > 0.9


def on_noisy_links(case):
    experiment = Experiment(case)
    code = experiment.code
    columns = {
        "decades": experiment.with_rates(DECADES, code.GRAY_2, 0.1),
        "two_bits": experiment.designed(code.GRAY_2, 0.1),
        "gray": experiment.designed(code.GRAY_3, 0.1),
        "shared_energy": experiment.designed(THERMOMETER, code.shared_energy_error(0.1, 3)),
    }
    for links, error in {"": 0.1, "better_": 0.03}.items():
        columns[links + "bit"] = experiment.designed(code.ONE_BIT, error)
        columns[links + "repeated"] = experiment.designed(REPETITION, error)
        columns[links + "thermometer"] = experiment.designed(THERMOMETER, error)
    return pd.DataFrame(columns)


def test_thresholds_must_be_designed_for_noisy_links():
    found = in_every_case(on_noisy_links, *PERFECT_LINKS)
    assert ((found.decades - found.bit) / (found.two_bits - found.bit)).max() < 1 / 3
    assert (found.thermometer - found.gray).between(0, 0.05).all()


def test_repetition_achieves_less_on_better_links():
    found = in_every_case(on_noisy_links, *PERFECT_LINKS)
    share = (found.repeated - found.bit) / (found.thermometer - found.bit)
    better = (found.better_repeated - found.better_bit) / (
        found.better_thermometer - found.better_bit
    )
    assert (better < share).all()
    assert share.between(0.4, 0.85).all()


def test_little_of_the_gain_remains_if_the_bits_share_their_energy():
    found = in_every_case(on_noisy_links, *PERFECT_LINKS)
    assert ((found.shared_energy - found.bit) / (found.thermometer - found.bit)).max() < 0.2


def test_the_gray_code_is_to_blame_for_a_strong_target_but_not_for_a_weak_one():
    """The control keeps the thresholds, but puts the top level two flips from the lowest."""
    strong = Experiment("main", snr_db=10)
    gray = strong.code.GRAY_2
    one_bit = strong.with_rates([0.05], strong.code.ONE_BIT, 0.1, "glod")
    assert (strong.with_rates(DECADES, gray, 0.1, "glod") < one_bit - 0.1).all()
    assert (strong.with_rates(DECADES, NATURAL, 0.1, "glod") > one_bit).all()
    gain = strong.with_rates(DECADES, NATURAL, 0.1) - strong.with_rates(DECADES, gray, 0.1)
    assert gain.min() > 0.08

    weak = Experiment("main")
    gain = weak.with_rates(DECADES, NATURAL, 0.1) - weak.with_rates(DECADES, gray, 0.1)
    assert gain.max() < 0.01
    assert (weak.designed(NATURAL, 0.1) > 1.4 * weak.with_rates(DECADES, NATURAL, 0.1)).all()


@pytest.mark.parametrize("case", SPARSE)
def test_the_search_for_the_best_bit_includes_the_or_rule(case):
    study = study_of(case)
    best = chapter("09", study=study, n=20_000).best_bit(study.scenario)
    assert best.rates == pytest.approx([1 - 0.99 ** (1 / study.scenario.count)])
