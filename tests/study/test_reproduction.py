"""The paper's printed values, the verdicts on them, and the cases that they are compared with."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import binom

import wsnlib
from wsnlib.roc import Estimate, Roc
from wsnlib.study import Study, paper
from wsnlib.study.reproduction import Cases

SMALL = {"runs": 2000, "position_bins": 6, "power_bins": 1}


@pytest.fixture(scope="module")
def cases():
    return Cases(Study(SMALL))


@pytest.mark.parametrize(
    "printed, expected",
    [
        (0.66, "differs"),
        (0.68, "agrees"),
        (0.72, "agrees"),
        (0.74, "differs"),
        (0.81, "differs"),  # 0.806 rounds to this, and is within the optimum's interval
        (0.82, "above optimum"),
    ],
)
def test_each_border_between_verdicts(printed, expected):
    ours = Estimate(0.70, 0.69, 0.71)
    optimum = Estimate(0.80, 0.79, 0.807)
    assert paper.verdict(printed, ours, optimum) == expected


def test_a_value_may_agree_and_lie_above_the_optimum():
    optimum = Estimate(0.857, 0.853, 0.861)
    assert paper.verdict(0.87, optimum, optimum) == "agrees"


def test_counting_is_between_thresholds_only_between_them():
    ours = Estimate(0.70, 0.69, 0.71)
    optimum = Estimate(0.90, 0.89, 0.91)
    corners = Roc(np.array([0.004, 0.014]), np.array([0.603, 0.757]))
    verdicts = [paper.verdict(p, ours, optimum, corners) for p in (0.59, 0.60, 0.76, 0.77)]
    assert verdicts == ["differs", "between thresholds", "between thresholds", "differs"]


@settings(derandomize=True, max_examples=30, deadline=None)
@given(pf=st.floats(1e-9, 0.9))
def test_plain_thresholds_are_neighbouring_counts(pf):
    rates = binom.sf(np.arange(64, -2, -1), 64, 0.05)
    corners = paper.plain_thresholds(Roc(rates, np.sqrt(rates)), pf)
    assert corners.pf.tolist() == [rates[rates <= pf].max(), rates[rates > pf].min()]
    assert corners.pd == pytest.approx(np.sqrt(corners.pf))


@pytest.mark.parametrize(
    "keys",
    [
        {"local_pf": 0.04},
        {"noisy_bit_error": 0.2},
        {"informative_span": [0.3, 0.7]},
        {"position_bins": 2, "position_prior": [[1, 1], [1, 2]]},
        {"power_bins": 3, "power_prior": [1, 1, 0]},
        {"power_bins": 3, "power_prior": [1, 1, 2]},
    ],
)
def test_another_set_up_has_no_printed_values(keys):
    other = Cases(Study(SMALL | keys))
    assert other.printed("main", "informative", "power_law", "glod").verdict == ""
    assert "printed" not in other.table("informative")[0]


def test_the_papers_layout_has_the_papers_order(cases):
    table = cases.in_paper_layout("informative", printed=True)
    rows = list(zip(*table.values(), strict=True))
    assert list(table)[1:] == [
        "power law, bit error 0",
        "exponential, bit error 0",
        "power law, bit error 0.1",
        "exponential, bit error 0.1",
    ]
    assert table["rule"] == ["GLRT", "Bayes", "GB1", "GB2", "B-LOD", "counting", "G-LOD"]
    assert rows[5] == ("counting", "0.97", "0.90", "0.72", "0.47")


def test_the_papers_layout_holds_our_values(cases):
    scenario = wsnlib.Scenario(
        attenuation="exponential", bit_error=0.1, position_bins=6, power_bins=1
    )
    glod = wsnlib.simulate(scenario, 2000, rules="glod").pd("glod", 0.01)
    column = cases.in_paper_layout("uninformative")["exponential, bit error 0.1"]
    assert column[-1] == f"{glod.value:.2f}"


def test_a_reader_is_told_that_the_verdict_is_on_the_printed_value(cases):
    short = [row["verdict"] for row in cases.table("uninformative")]
    in_words = [row["verdict"] for row in cases.table("uninformative", in_words=True)]
    assert in_words[short.index("above optimum")] == "printed value exceeds the optimum"
    assert all(verdict.startswith("printed value") for verdict in in_words)


def test_equal_links_are_tabled_once():
    cases = Cases(Study(SMALL | {"bit_error": 0.1}))
    assert len(cases.every) == 12
    assert [case.network for case in cases.tabled] == ["main"] * 4
