"""Simulation, ROCs, exact results and sweeps."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import SMALL, count

from wsnlib import Scenario, exact_roc, required_snr, simulate
from wsnlib.simulation import draw_bits, draw_targets

TABLES = Path(__file__).parent / "data/tables.csv"


def test_seeded_and_the_same_trials_for_every_rule():
    alone, together = simulate(SMALL, 500, 3, "cr"), simulate(SMALL, 500, 3, ["llr", count, "gb1"])
    assert_array_equal(alone.null["cr"], together.null["count"])
    assert_array_equal(alone.target["cr"], together.target["count"])
    assert (
        alone.pd("cr", 0.1)
        == together.pd(count, 0.1)
        != simulate(SMALL, 500, 4, "cr").pd("cr", 0.1)
    )


def test_assumed_changes_the_rules_but_not_the_trials_or_the_bound():
    right, wrong = (simulate(SMALL, 500, assumed=s) for s in (None, SMALL.replace(bit_error=0.3)))
    for rule in "cr", "llr":
        assert_array_equal(right.target[rule], wrong.target[rule])
    assert wrong.target["bayes"].std() < right.target["bayes"].std() / 2
    with pytest.raises(ValueError, match="same 9 sensors"):
        simulate(SMALL, assumed=Scenario())


def test_targets_follow_the_prior_and_fill_their_bins():
    s = Scenario(sensors=[[0], [3]], position_bins=3, position_prior=[1, 0, 3])
    shares = np.histogram(draw_targets(s, 40_000, np.random.default_rng(0)), 6, (0, 3))[0] / 40_000
    assert_allclose(shares, [1 / 8, 1 / 8, 0, 0, 3 / 8, 3 / 8], atol=0.01)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: simulate(SMALL, 500).pd("cr", 0.01), "runs = 500 is too few.*at least 1000 "),
        (lambda: simulate(SMALL, 50).pd("cr", 0), "pf = 0"),
        (lambda: simulate(SMALL, 50, rules="cr").pd("glod", 0.5), "not simulated"),
        (lambda: simulate(SMALL, 50, rules={1: "cr"}).pd(2, 0.5), "these were: 1"),
        (lambda: simulate(SMALL, 50, rules="cr").rates("cr", np.nan), "threshold = nan"),
        (lambda: simulate(SMALL, 50, rules="cr").rates("cr", None), "threshold = None"),
        (lambda: simulate(SMALL, 10**12), "limit"),
        (lambda: simulate(Scenario(position_bins=1000), 10**7), "limit"),
        (lambda: simulate(SMALL, seed=-1), "seed = -1"),
        (lambda: simulate({"sensors": 4}), "Scenario"),
        (lambda: exact_roc(Scenario(), "glod"), "too many"),
        (lambda: required_snr(SMALL.replace(bit_error=0.5), "cr", runs=1000), "does not cross"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_the_committed_tables_match_an_independent_computation(root):
    """nbval ties the notebook to the library, and test_notebooks.py this file to the notebook."""
    ours = pd.read_csv(root / "figures/paper/detection.csv")
    both = ours.merge(pd.read_csv(TABLES), on=list(ours.columns[:4]))
    assert len(both) == 56 and (both.paper_x == both.paper_y).all()
    assert both.independent.between(both.low - 0.005, both.high + 0.005).all()  # its own error


@pytest.mark.slow
def test_live_results_match_an_independent_computation():
    table = pd.read_csv(TABLES)
    for (prior, law, error), rows in table.groupby(["prior", "attenuation", "bit_error"]):
        region = [[0.35, 0.65] if prior == "informative" else [0, 1]] * 2
        s = Scenario(
            attenuation=law, bit_error=error, region=region, position_bins=25, power_bins=3
        )
        result = simulate(s, seed=1, rules=list(rows.rule))
        for rule, value in zip(rows.rule, rows.independent, strict=True):
            _, low, high = result.pd(rule)
            assert low - 0.005 <= value <= high + 0.005, (prior, law, error, rule)
        counting = rows.independent[rows.rule == "cr"].item()
        assert exact_roc(s, "cr").at(0.01) == pytest.approx(counting, abs=6e-4)


def test_a_number_of_snapshots_may_come_from_numpy():
    from_numpy = draw_bits(SMALL, np.int64(30), np.random.default_rng(0))
    assert_array_equal(from_numpy, draw_bits(SMALL, 30, np.random.default_rng(0)))


def test_a_rule_may_be_named_by_a_number_and_may_be_a_method():
    class Counter:
        def predict(self, scenario, bits):
            return bits.sum(axis=1)

    counter = Counter()
    result = simulate(SMALL, 1000, rules={0.5: counter.predict, 2: "cr"})
    assert result.pd(0.5) == result.pd(counter.predict) == result.pd(2)
    assert result.table()["rule"].tolist() == [0.5, 2]
