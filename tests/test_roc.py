"""ROCs, ties and intervals."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from reference import SMALL, count, uneven
from scipy.special import expit
from scipy.stats import norm

from wsnlib import Scenario, calibrate, compare, exact_roc, simulate, statistics
from wsnlib.roc import SampledRoc, levels


def test_randomising_at_ties_by_hand():
    roc = SampledRoc.of("cr", np.array([0.0, 0, 1, 2]), np.array([1.0, 1, 2, 3])).roc
    assert_allclose(roc, [[0, 0, 0.25, 0.5, 1], [0, 0.25, 0.5, 1, 1]])
    assert roc.at(0.375) == 0.75


@pytest.mark.parametrize("pf", [-0.1, 5, np.nan])
def test_a_roc_is_read_only_at_probabilities(pf):
    sampled = SampledRoc.of("cr", np.array([0.0, 0, 1, 2]), np.array([1.0, 1, 2, 3]))
    for read in sampled.roc.at, sampled.pd:
        with pytest.raises(ValueError, match="from 0 to 1"):
            read(pf)
    assert (sampled.roc.at(0), sampled.roc.at(1)) == (0.25, 1)


@pytest.mark.parametrize("scale", [1e-20, 0.3, 1e9 / 7])
def test_ties_split_by_rounding_are_rejoined_at_any_scale(scale):
    def blurred(scenario, bits):  # the count, give or take a last bit that depends on the pattern
        return bits.sum(axis=1) * scale * (1 + bits[:, 0] * 2.0**-52)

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


@pytest.mark.slow
@pytest.mark.parametrize("pf", [0.01, 0.1])
def test_intervals_cover_the_exact_value(pf):
    s, names = uneven(9), ["llr", "cr", "bayes", "glod", "blod"]
    exact = {rule: exact_roc(s, rule).at(pf) for rule in names}
    pairs = [("bayes", "glod"), ("blod", "cr"), ("glod", "cr")]
    covered = dict.fromkeys(names + pairs, 0)
    for seed in range(400):
        result = simulate(s, 3000, seed, names)
        for rule in names:
            _, low, high = result.pd(rule, pf)
            covered[rule] += low <= exact[rule] <= high
        for rule, other in pairs:
            _, low, high = result.difference(rule, other, pf)
            covered[rule, other] += low <= exact[rule] - exact[other] <= high
    assert all(0.90 <= hits / 400 <= 0.99 for hits in covered.values()), covered


def test_a_roc_is_read_at_an_array_of_rates():
    roc = SampledRoc.of("cr", np.array([0.0, 0, 1, 2]), np.array([1.0, 1, 2, 3])).roc
    assert roc.at([0.25, 0.375]).tolist() == [0.5, 0.75]
    assert roc.at(np.array([[0], [1]])).tolist() == [[0.25], [1]]
    assert roc.at([]).shape == (0,) and type(roc.at(np.float32(0.5))) is float
    for wrong in [0.1, 2], [[0.1], 0.2], "often", None, np.ma.array([0.1], mask=True):
        with pytest.raises(ValueError, match="from 0 to 1"):
            roc.at(wrong)


def pd_by_counting(null, target, pf):
    """The randomised test at exactly `pf`, in which only equal scores are tied."""
    threshold = np.sort(null)[::-1][int(pf * len(null))]
    chance = (pf - np.mean(null > threshold)) / np.mean(null == threshold)
    return np.mean(target > threshold) + chance * np.mean(target == threshold)


@pytest.mark.parametrize(("dtype", "shift"), [("f4", 8), ("f8", 25), ("f4", -25)])
def test_a_confident_classifiers_probabilities_are_kept_apart(dtype, shift):
    rng = np.random.default_rng(0)
    null, target = (expit(3 * rng.normal(mean, 1, 20_000) + shift).astype(dtype) for mean in (0, 2))
    with warnings.catch_warnings(action="error"):
        result = compare({"net": null}, {"net": target})
    assert result.pd("net").value == pytest.approx(pd_by_counting(null, target, 0.01), abs=1e-3)


def test_a_rule_that_returns_probabilities_is_as_good_as_the_count_behind_them():
    def confident(scenario, bits):
        return expit(0.4 * bits.sum(axis=1) + 12).astype("f4")

    assert_allclose(exact_roc(SMALL, confident), exact_roc(SMALL, "cr"), atol=1e-9)
    assert calibrate(SMALL, confident, 1e-3).pf.value == pytest.approx(
        calibrate(SMALL, "cr", 1e-3).pf.value
    )


@pytest.mark.parametrize("name", ["mine", "bayes"])
@pytest.mark.parametrize(
    "score",
    [
        lambda z: -norm.sf(3 * z + 3),
        lambda z: (10_000 + z / 100).astype("f4"),
        lambda z: 1e6 + z * 1e-6,
        lambda z: np.where(z < 0, z, z * 1e-12),
    ],
)
def test_a_users_distinct_scores_stay_distinct(name, score):
    rng = np.random.default_rng(0)
    null, target = (score(rng.normal(mean, 1, 20_000)) for mean in (0, 2))
    found = compare({name: null}, {name: target}).pd(name).value
    assert found == pytest.approx(pd_by_counting(null, target, 0.01), abs=1e-3)


@pytest.mark.parametrize("pf", [0.01, 0.1])
@pytest.mark.parametrize("correlation", [0, 0.9, 0.999])
def test_the_paired_difference_covers_a_closed_form(correlation, pf):
    """Two normal scores share most of their noise, and a target shifts them by 2 and by 1.95."""
    truth = norm.sf(norm.isf(pf) - 2) - norm.sf(norm.isf(pf) - 1.95)
    rng = np.random.default_rng(1)
    covariance = [[1, correlation], [correlation, 1]]
    hits = 0
    for _ in range(400):
        null = rng.multivariate_normal([0, 0], covariance, 5000).T
        target = rng.multivariate_normal([2, 1.95], covariance, 3000).T
        result = compare({"a": null[0], "b": null[1]}, {"a": target[0], "b": target[1]})
        _, low, high = result.difference("a", "b", pf)
        hits += low <= truth <= high
    assert 0.92 <= hits / 400 <= 0.995


@given(st.integers(0, 50), st.floats(0.02, 0.99))
def test_a_difference_is_that_of_the_two_detection_probabilities(seed, pf):
    result = simulate(SMALL, 500, seed, ["cr", "blod"])
    value, low, high = result.difference("cr", "blod", pf)
    assert value == pytest.approx(result.pd("cr", pf) - result.pd("blod", pf))
    assert result.difference("blod", "cr", pf) == (-value, -high, -low)
    assert result.difference("cr", "cr", pf) == (0, 0, 0)


def test_scores_from_different_trials_have_no_paired_difference():
    scores = {"a": np.arange(2000.0), "b": np.arange(3000.0)}
    with pytest.raises(ValueError, match="same trials"):
        compare(scores, scores).difference("a", "b")


@given(
    st.sampled_from(["cr", "bayes", "glod", count]),
    st.sampled_from([20, 300, 5000]),
    st.sampled_from([0.002, 0.01, 0.3, 0.99]),
    st.sampled_from([np.negative, np.round, np.sign, expit, lambda x: 1e-6 * x]),
    st.sampled_from([1, 9, np.inf]),
)
def test_the_stretch_near_a_rate_gives_what_the_whole_roc_does(rule, runs, pf, shape, largest):
    null, target = shape(np.random.default_rng(runs).normal([[0], [2]], size=(2, runs)))
    for values in null, target:
        values[values > 1] *= largest
    whole = SampledRoc.of(rule, null, target)
    near = SampledRoc.near(rule, null, target, pf)
    assert_allclose(near.pd(pf), whole.pd(pf), rtol=1e-12)
    assert_allclose(near.slope(pf), whole.slope(pf), rtol=1e-9, atol=1e-12)
    assert_allclose(near.alarms(target, pf), whole.alarms(target, pf), rtol=1e-12)
