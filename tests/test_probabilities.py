"""Simulation, ROCs, exact results and sweeps."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from reference import patterns, uneven
from scipy.optimize import brentq
from scipy.stats import binom, poisson_binom

from wsnlib import Scenario, exact_roc, required_snr, simulate, statistics, sweep
from wsnlib.exact import count_probabilities
from wsnlib.roc import SampledRoc, levels
from wsnlib.simulation import draw_targets

SMALL = Scenario(sensors=9, position_bins=6, power_bins=2, eta=0.3)


def count(scenario, bits):
    return bits.sum(axis=1)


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


def test_randomising_at_ties_by_hand():
    roc = SampledRoc.of("cr", np.array([0.0, 0, 1, 2]), np.array([1.0, 1, 2, 3])).roc
    assert_allclose(roc, [[0, 0, 0.25, 0.5, 1], [0, 0.25, 0.5, 1, 1]])
    assert roc.at(0.375) == 0.75


@pytest.mark.parametrize(("dtype", "scale"), [("f8", 1e-20), ("f8", 1e9), ("f4", 1.0)])
def test_ties_split_by_rounding_are_rejoined_at_any_scale(dtype, scale):
    def blurred(scenario, bits):  # the count, give or take rounding that depends on the pattern
        blur = np.linspace(0.3, 0.9, 9, dtype=dtype)
        return (
            (bits.astype(dtype) * (blur + 0.1)).sum(1) - (bits.astype(dtype) * blur).sum(1)
        ) * scale

    result = simulate(SMALL, 2000, rules=["cr", blurred])
    assert len(np.unique(result.target["blurred"])) > 10
    assert_allclose(result.roc("blurred"), result.roc("cr"))


def test_symmetric_patterns_tie_in_every_rule():
    s, square = Scenario(), np.random.default_rng(0).random((30, 8, 8)) < 0.15
    turns = np.vstack([np.rot90(square, k, (1, 2)).reshape(30, 64) for k in range(4)])
    for rule, values in statistics(s, turns).items():
        assert (np.ptp(levels(rule, values)[0].reshape(4, 30), axis=0) == 0).all(), rule


def test_a_dense_run_of_values_is_not_one_tie():
    assert len(levels("bayes", np.linspace(0, 0.01, 100_000))[1]) > 1000


@given(
    *[st.lists(st.floats(allow_nan=False, width=32), min_size=20, max_size=20)] * 2,
    st.floats(0.01, 0.99),
)
def test_any_roc_rises_from_corner_to_corner(null, target, pf):
    curve = SampledRoc.of(count, np.array(null), np.array(target))
    for axis in curve.roc:
        assert axis[0] == 0 and axis[-1] == 1 and (np.diff(axis) >= 0).all()
    value, low, high = curve.pd(pf)
    assert 0 <= low <= value <= high <= 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: simulate(SMALL, 500).pd("cr", 0.01), "runs = 500 is too few.*at least 1000 "),
        (lambda: simulate(SMALL, 50).pd("cr", 0), "pf = 0"),
        (lambda: simulate(SMALL, 50, rules="cr").pd("glod", 0.5), "not simulated"),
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


def test_poisson_binomial():
    p = np.random.default_rng(0).random(30) ** 3
    assert_allclose(count_probabilities(p[None])[0], poisson_binom.pmf(range(31), p), rtol=1e-9)


def test_exact_counting_in_closed_form():
    s = Scenario(sensors=[[0.0]] * 40, snr_db=0)  # every sensor on top of the target
    pf, pd = exact_roc(s, "cr")
    assert_allclose(pf, binom.sf(range(40, -2, -1), 40, 0.05), rtol=1e-9)
    assert_allclose(
        pd, binom.sf(range(40, -2, -1), 40, reference.rho(s, [[0]], 1)[0, 0]), rtol=1e-9
    )


def test_enumeration_against_a_brute_force_integral():
    s, bits = uneven(6, d=1), patterns(6)
    mass = np.repeat(s.mass, 1000) / 1000
    target = reference.likelihood(s, bits, (np.arange(5000)[:, None] + 0.5) / 5000, s.power) @ mass
    order = np.argsort(-reference.statistics(s, bits)["gb2"])
    expected = [np.append(0, p[order].cumsum()) for p in (reference.null(s, bits), target)]
    assert_allclose(exact_roc(s, "gb2"), expected, atol=1e-6)
    assert_allclose(exact_roc(s, "cr"), exact_roc(s, count), atol=1e-12)


def test_nothing_beats_the_optimum_but_clairvoyance():
    s = uneven(8, d=1, position_bins=200, position_prior=None)
    rocs = {rule: exact_roc(s, rule) for rule in ("llr", *statistics(s, [0] * 8), "scan")}
    for pf in np.geomspace(1e-6, 0.9, 30):
        clairvoyant, *others = (roc.at(pf) for roc in rocs.values())
        assert max(others) - 1e-6 <= rocs["bayes_known"].at(pf) <= clairvoyant


@pytest.mark.parametrize("pf", [0.01, 0.1])
def test_intervals_cover_the_exact_value(pf):
    s, names = uneven(9), ["llr", "cr", "bayes", "glod", "blod"]
    exact = {rule: exact_roc(s, rule).at(pf) for rule in names}
    covered = dict.fromkeys(names, 0)
    for seed in range(400):
        result = simulate(s, 3000, seed, names)
        for rule in names:
            _, low, high = result.pd(rule, pf)
            covered[rule] += low <= exact[rule] <= high
    assert all(0.90 <= hits / 400 <= 0.99 for hits in covered.values()), covered


def test_the_committed_tables_match_an_independent_computation(root, shared):
    """nbval ties the notebook to the library, and test_notebooks.py this file to the notebook."""
    ours = pd.read_csv(root / "figures/paper/detection.csv")
    both = ours.merge(pd.read_csv(shared / "paper/tables.csv"), on=list(ours.columns[:4]))
    assert len(both) == 56 and (both.paper_x == both.paper_y).all()
    assert both.independent.between(both.low - 0.005, both.high + 0.005).all()  # its own error


def test_live_results_match_an_independent_computation(shared):
    table = pd.read_csv(shared / "paper/tables.csv")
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


def test_sweep_is_tidy_and_is_simulate():
    table = sweep(SMALL, "snr_db", [0, 15], ["cr", "glod"], runs=2000, pf=0.1)
    assert list(table) == ["snr_db", "rule", "pd", "low", "high"] and len(table) == 4
    assert tuple(table.iloc[3]) == (
        15,
        "glod",
        *simulate(SMALL.replace(snr_db=15), 2000).pd("glod", 0.1),
    )


@pytest.mark.parametrize("start", [-20, 40])
def test_required_snr_against_the_exact_root(start):
    def shortfall(snr):
        return exact_roc(SMALL.replace(snr_db=snr), "cr").at(0.01) - 0.8

    value, low, high = required_snr(SMALL.replace(snr_db=start), "cr", pd=0.8, runs=50_000)
    assert abs(value - brentq(shortfall, 0, 30)) < high - low < 0.6  # four standard errors


def test_progress_bar_only_on_long_work():
    code = """
import os, sys, time
del os.environ["TQDM_DISABLE"]
import wsnlib
scenario = wsnlib.Scenario(sensors=4)
wsnlib.simulate(scenario, 9, rules="cr")
sys.stderr.write("quick")
wsnlib.work.DELAY = 0.1
wsnlib.simulate(scenario, 9, rules=lambda _, bits: time.sleep(0.2) or bits[:, 0])
"""
    stderr = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
    assert stderr.startswith("quick") and "50%|" in stderr
