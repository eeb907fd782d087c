"""The general claims of chapter 11."""

import numpy as np
import pandas as pd
import pytest
from claim_cases import (
    INFORMATIVE,
    PERFECT_LINKS,
    RATES,
    TRIALS,
    UNINFORMATIVE,
    at,
    at_each_rate,
    built_for,
    by_rate,
    chapter,
    in_every_case,
    study_of,
)
from scipy.stats import binom

import wsnlib

pytestmark = pytest.mark.slow

DESIGN_BEP = 0.1


class Experiment:
    """Chapter 11's statistic for the design BEP, and its distribution for each count."""

    def __init__(self, case):
        self.study = study_of(case)
        self.perfect = self.study.scenario
        self.design = self.perfect.replace(bit_error=DESIGN_BEP)
        self.rng = self.study.rng(5)
        code = self.code(0.01)
        shuffles = code.shuffles_for([self.perfect, self.design], TRIALS)
        self.by_count = code.statistics_by_count(self.design, shuffles, self.rng)

    def code(self, pf):
        return chapter("11", study=self.study, pf=pf, design_bep=DESIGN_BEP)

    def trials(self, links):
        """The bits that arrive over these links, and their statistics."""
        code = self.code(0.01)
        bits = code.draw_trials(links, TRIALS, self.rng)
        return bits, code.statistics_of(self.design, bits)

    def equal_links(self, links):
        bits, statistics = self.trials(links)
        knowing = self.code(0.01).statistics_of(links, bits)

        def measure(pf):
            code = self.code(pf)
            remedies = code.remedies(links, bits, statistics, self.by_count, self.rng)
            return {
                "known": code.known(knowing).value,
                "estimated": remedies["estimated"][1],
                "worst_case": remedies["worst case"][1],
                "conditional": remedies["conditional"][1],
                "conditional_excess": remedies["conditional"][0] / pf,
                "worst_case_excess": remedies["worst case"][0] / pf,
            }

        return by_rate(measure)

    def unlucky_excess(self, snapshots, pf):
        """Of the false alarms, relative to those with the true ρ0. Both come from the counts."""
        code = self.code(pf)
        sensors, rho0 = self.design.count, self.design.rho0[0]
        unlucky_rho0 = binom.ppf(0.05, snapshots * sensors, rho0) / (snapshots * sensors)
        thresholds = code.thresholds_for(self.by_count, [unlucky_rho0, rho0], pf)
        given_count = [code.share_above(values, thresholds) for values in self.by_count]
        unlucky, true = binom.pmf(range(sensors + 1), sensors, rho0) @ given_count
        return unlucky / true

    def unequal_links(self, bit_errors, snapshots=None):
        """The false-alarm rates, relative to the nominal one."""
        links = self.perfect.replace(bit_error=bit_errors)
        bits, statistics = self.trials(links)

        def measure(pf):
            code = self.code(pf)
            # The mean BEP is the design BEP, so a long pooled recording gives this threshold.
            row = {
                "pooled": code.worst_case(statistics, self.by_count, self.design)[0] / pf,
                "conditional": code.conditional(statistics, self.by_count, bits, self.rng)[0] / pf,
            }
            if snapshots:
                ones = self.rng.binomial(snapshots, links.rho0, (60, links.count))
                estimates = (ones / snapshots).clip(0.05, 0.5)
                thresholds = code.reweighted_thresholds(
                    bits.quiet, statistics.quiet, links.rho0, estimates, pf
                )
                rates = code.share_above(statistics.quiet, thresholds)
                row["each_link"] = np.quantile(rates, 0.95) / pf
            return row

        return by_rate(measure)

    def rebuilt_rule(self, bit_errors, snapshots):
        """Its mean results over a few recordings, beside those of a rule that knows the links."""
        links = self.perfect.replace(bit_error=bit_errors)
        code = self.code(0.01)
        bits = code.draw_trials(links, TRIALS, self.rng)
        fewer = code.Trials(bits.quiet, bits.target[:10_000])
        results = []
        for ones in self.rng.binomial(snapshots, links.rho0, (4, links.count)):
            rho0 = (ones / snapshots).clip(0.05, 0.5)
            belief = self.perfect.replace(bit_error=(rho0 - 0.05) / 0.9)
            statistics = code.statistics_of(belief, fewer)
            thresholds = [
                code.reweighted_thresholds(bits.quiet, statistics.quiet, links.rho0, rho0[None], pf)
                for pf in RATES
            ]
            results.append(
                [code.share_above(values, np.hstack(thresholds)) for values in statistics]
            )
        false_alarms, detected = np.mean(results, axis=0)
        knowing = [{"known": values} for values in code.statistics_of(links, fewer)]
        table = at_each_rate(wsnlib.compare(*knowing))
        return table.assign(excess=false_alarms / RATES, detected=detected)


def with_unknown_links(case):
    experiment = Experiment(case)
    positions = experiment.perfect.positions
    sensors = len(positions)

    # Three patterns with the same mean BEP and the same spread.
    rising = np.linspace(0, 2 * DESIGN_BEP, sensors)
    from_left = positions[:, 0].argsort(kind="stable").argsort()
    from_centre = np.linalg.norm(positions - 0.5, axis=1).argsort(kind="stable").argsort()
    row, column = np.divmod(np.arange(sensors), round(np.sqrt(sensors)))
    chessboard = DESIGN_BEP + rising.std() * (-1.0) ** (row + column)

    tables = {
        "perfect": experiment.equal_links(experiment.perfect),
        "noisy": experiment.equal_links(experiment.design),
        "unlucky": by_rate(lambda pf: {n: experiment.unlucky_excess(n, pf) for n in (100, 300)}),
        "one_side": experiment.unequal_links(rising[from_left], snapshots=300),
        "middle": experiment.unequal_links(rising[::-1][from_centre], snapshots=300),
        "rebuilt": experiment.rebuilt_rule(rising[from_left], snapshots=300),
        "chessboard": experiment.unequal_links(chessboard),
    }
    return pd.concat(tables, axis=1)


def links():
    return in_every_case(with_unknown_links, *PERFECT_LINKS)


def test_on_equal_links_estimating_is_nearly_as_good_as_knowing():
    for found in links().perfect, links().noisy:
        loss = found.known - found.estimated
        assert loss.drop(0.001, level="pf").max() < 0.03
        assert at(loss, 0.001).max() < 0.05  # both thresholds rest on only a hundred false alarms
        assert found.conditional_excess.between(0.7, 1.3).all()
        assert (found.conditional < 0.82 * found.known).all()


def test_the_worst_case_design_is_safe_and_what_it_costs_on_perfect_links():
    found = links().perfect
    assert found.worst_case_excess.max() < 1
    loss = 1 - found.worst_case / found.known
    assert loss.drop(INFORMATIVE).min() > 0.5
    assert loss[INFORMATIVE].drop(0.001, level="pf").max() < 0.55
    assert loss["informative", 0.01] == pytest.approx(1 / 3, abs=0.05)

    behind = found.conditional < found.worst_case
    assert behind[["informative", "16 sensors"]].all()
    assert not behind.drop(["informative", "16 sensors"]).any()


def test_how_long_a_recording_of_equal_links_must_be():
    excess = links().unlucky
    assert excess[100].max() > 1.5 > excess[300].max()
    assert excess[100]["16 sensors", 0.01] > excess[100]["main", 0.01]
    assert excess[100]["main", 0.001] > excess[100]["main", 0.01]


def test_unequal_links_cause_false_alarms_only_if_the_bad_ones_are_neighbours():
    assert links().chessboard.max(axis=None) < 1.1
    one_side = links().one_side[["pooled", "conditional"]]
    assert one_side.loc[["main", "exponential"]].min(axis=None) > 2
    assert (one_side.loc["main", 0.001] > one_side.loc["main", 0.01]).all()
    assert one_side.loc[[*INFORMATIVE, "16 sensors"]].max(axis=None) < 1.7
    assert one_side.loc["informative", 0.01].between(1.15, 1.5).all()
    assert links().middle.loc[INFORMATIVE, ["pooled", "conditional"]].min(axis=None) > 3


def test_three_hundred_snapshots_suffice_for_an_estimate_of_each_link():
    assert links().one_side.each_link.max() < 1.6
    assert links().middle.each_link.max() < 1.6
    rebuilt = links().rebuilt
    excess = rebuilt.excess.groupby("pf").mean()
    assert 1 < excess[0.03] < excess[0.001] < 1.7
    assert (rebuilt.detected - rebuilt.known).abs().max() < 0.04


def with_position_errors(case):
    study = study_of(case)
    scenario = study.scenario
    code = chapter("11", study=study)
    rules = {"nominal": "bayes_known", "cr": "cr"}
    for radius in 1, 1.5, 2, 2.5:
        rules[f"scan {radius}"] = built_for(scenario.replace(radius=radius * scenario.eta), "scan")

    tables = {}
    for name, sigma in {"none": 0, "half": scenario.eta / 2, "whole": scenario.eta}.items():
        rho1 = code.averaged(scenario, sigma)
        statistics = []
        for bits in code.misplaced_trials(scenario, sigma, TRIALS, study.rng(3)):
            averaged = {"averaged": code.bayes(scenario, rho1, bits)}
            statistics.append(averaged | wsnlib.statistics(scenario, bits, rules))
        found = at_each_rate(wsnlib.compare(*statistics))
        tables[name] = found.assign(scan=found.filter(like="scan").max(axis=1))
    return pd.concat(tables, axis=1)


def test_what_position_errors_cost():
    found = in_every_case(with_position_errors)
    loss = found["none"].nominal - found.half.nominal
    assert loss.between(0, 0.12).all()
    assert loss.idxmax() == ("exponential", 0.001)
    assert loss.max() == pytest.approx(0.1, abs=0.02)
    assert (found.half.averaged - found.half.nominal).max() < 0.02
    assert at(found.whole.averaged - found.whole.nominal, 0.03)[UNINFORMATIVE].min() > 0


def test_the_scan_statistic_is_never_clearly_more_robust():
    found = in_every_case(with_position_errors)
    for errors in found.half, found.whole:
        assert (errors.scan - errors.nominal).max() < 0.01
