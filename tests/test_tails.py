"""calibrate and detect, against enumeration and exact counting tails."""

import numpy as np
import pandas as pd
import pytest
import reference
from numpy.testing import assert_allclose
from reference import patterns, uneven
from scipy.stats import binom, poisson_binom

from wsnlib import (
    Scenario,
    calibrate,
    detect,
    detection,
    exact_roc,
    read_reports,
    simulate,
    statistics,
)
from wsnlib.calibration import deep_rocs
from wsnlib.exact import all_patterns

RATES = [1e-1, 1e-2, 1e-4, 1e-6, 1e-8]


def count(scenario, bits):
    """Counting in disguise, so that it is sampled like any other rule."""
    return np.nansum(bits, axis=1)


@pytest.mark.parametrize("bit_error", [0, 0.1])
def test_true_rates_on_twenty_sensors(bit_error):
    s, bits = uneven(20, local_pf=0.05, bit_error=bit_error, eta=0.2), all_patterns(20)
    null = np.exp(bits @ np.log(s.rho0) + ~bits @ np.log1p(-s.rho0))
    for rule, values in statistics(s, bits).items():
        for pf in RATES:
            t = calibrate(s, rule, pf)
            true = null[values > t.value].sum()
            assert t.reliable and t.pf.low <= t.pf.value <= pf
            assert true == pytest.approx(t.pf.value, rel=0.25), (rule, pf)
            assert rule == "cr" or true == pytest.approx(pf, rel=0.25), (rule, pf)


@pytest.mark.parametrize("keys", [{}, {"bit_error": 0.1}, {"snr_db": -40}, {"snr_db": 80}])
def test_sampled_counting_tail_at_the_papers_size(keys):
    s = Scenario(**keys)
    for pf in RATES:
        t = calibrate(s, count, pf)
        assert t.pf.value / binom.sf(t.value, 64, s.rho0[0]) == pytest.approx(1, rel=0.25)
        assert binom.sf(t.value - 1, 64, s.rho0[0]) > 0.75 * pf  # no lower threshold would do


def test_a_discrete_statistic_gets_the_nearest_safe_threshold():
    t = calibrate(Scenario(), "cr", 0.01)
    assert t.value == 8 and t.pf.low == t.pf.high == pytest.approx(binom.sf(8, 64, 0.05))
    for rule in "cr", "bayes":  # even all ones is too common
        t = calibrate(Scenario(sensors=4), rule, 1e-8)
        assert t.pf.value == 0 and statistics(Scenario(sensors=4), [1] * 4)[rule] <= t.value


def test_too_few_effective_samples_are_reported():
    def alternating(scenario, bits):  # no proposal favours these patterns
        return bits[:, ::2].sum(axis=1) - bits[:, 1::2].sum(axis=1) + bits @ np.linspace(0, 0.1, 64)

    with pytest.warns(UserWarning, match="effective samples"):
        assert not calibrate(Scenario(position_bins=10), alternating, 1e-16).reliable
    with pytest.warns(UserWarning, match="too few effective samples"):
        detect(Scenario(position_bins=10), np.ones(64), "glod", pf=1e-60)


def test_deep_roc_against_the_exact_one():
    s = Scenario(position_bins=20)
    deep, exact = deep_rocs(simulate(s, 50_000, rules="cr"))["cr"], exact_roc(s, "cr")
    for pf in RATES:
        value, low, high = deep.pd(pf)
        assert abs(value - exact.at(pf)) < high - low < 0.03


@pytest.mark.parametrize("rule", ["cr", "bayes", "glrt", "glod", "blod", "scan", count])
def test_p_values_count_ties_and_drop_missing_sensors(rule):
    s = uneven(6) if rule != "glrt" else Scenario(sensors=4, position_bins=4)
    for missing in [], [1], [0, 3]:
        bits = np.full((2 ** (s.count - len(missing)), s.count), np.nan)
        bits[:, np.setdiff1d(range(s.count), missing)] = patterns(s.count - len(missing))
        found = detect(s, bits, rule, pf=0.1)
        tail = (found.statistic >= found.statistic[:, None] - 1e-6) @ reference.null(s, bits)
        assert_allclose(found.p_value, tail, rtol=1e-9)
        assert (found.present == (tail <= 0.1)).all() and not found.pooled.any()
        assert np.isnan(found.position).all() == (rule in ("cr", "blod", count))


def test_detect_agrees_with_calibrate_and_finds_the_place():
    s = Scenario(position_bins=20, snr_db=15)
    bits = np.random.default_rng(0).random((300, 64)) < s.rho1(np.array([0.3, 0.7]))
    found = detect(s, bits, pf=1e-8)
    assert 0 < found.present.mean() < 1
    assert (found.present == (found.statistic > calibrate(s, "bayes", 1e-8).value)).all()
    assert_allclose(np.median(found.position, axis=0), [0.3, 0.7], atol=0.05)
    assert 0 < detect(s, np.ones(64)).p_value[0] < 1e-10


def test_scattered_gaps_share_a_few_nulls_and_keep_the_rate(monkeypatch):
    s, rng, nulls = Scenario(position_bins=10, power_bins=2), np.random.default_rng(0), []
    sampled = detection.sampled
    monkeypatch.setattr(detection, "sampled", lambda *a: nulls.append(1) or sampled(*a))
    bits = (rng.random((60_000, 64)) < 0.05).astype(float)
    bits[rng.random(bits.shape) < 0.05] = np.nan
    bits[40_000:, :32] = np.nan  # and half the network fails for a while
    for rule in "bayes", "glod":
        found = detect(s, bits, rule, pf=0.02)
        for part in np.split(found.present, [40_000]):
            assert part.mean() == pytest.approx(0.02, rel=0.25)
    assert 0 < len(nulls) <= 2 * detection.POOLS and found.pooled.mean() > 0.9
    assert np.median(
        detect(s, bits, count).p_value / detect(s, bits, "cr").p_value
    ) == pytest.approx(1, abs=0.05)


def test_a_sampled_null_with_gaps_reaches_the_tail():
    s, bits = uneven(40), np.zeros((3, 40))
    bits[:, :15], bits[0, 15:22], bits[1, 15:28], bits[2, 15:33] = np.nan, 1, 1, 1
    exact = poisson_binom.pmf(np.arange(26), s.rho0[15:])[::-1].cumsum()[::-1][[7, 13, 18]]
    assert exact[2] < 1e-7
    assert_allclose(detect(s, bits, "cr").p_value, exact, rtol=1e-9)
    assert_allclose(detect(s, bits, count).p_value, exact, rtol=0.25)


@pytest.mark.parametrize("rule", ["cr", "bayes", "glod"])
def test_powder(shared, rule):
    folder = shared / "data" / "powder"
    s = Scenario(sensors=folder / "sensors.csv", eta=200, snr_db=30, local_pf=0.01)
    square = s.as_given(np.array([[-1200, -1200], [1200, 1200]])).T
    labels, bits = read_reports(s, folder / "reports.csv")
    found, truth = detect(s.replace(region=square), bits, rule), pd.read_csv(folder / "truth.csv")
    on = truth.present.to_numpy() == 1
    assert labels == list(truth.time) and np.isnan(bits).sum() == 771
    assert found.present[on].mean() > 0.98 and not found.present[~on].any()
    if rule == "bayes":
        true = s.projection.to_metres(truth[["latitude", "longitude"]].to_numpy()[on])
        error = np.linalg.norm(s.projection.to_metres(found.position[on]) - true, axis=1)
        assert np.median(error) < np.median(np.linalg.norm(true, axis=1))  # beats the centre


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "keys",
    [
        {"bit_error": 0.5},
        {"bit_error": [0, 0.5] * 18},
        {"snr_db": -300},
        {"snr_db": 300},
        {"local_pf": 1e-30},
        {"local_pf": 1 - 1e-9},
        {"attenuation": "exponential", "eta": 1e-4},
    ],
    ids=lambda keys: str(keys)[:30],
)
def test_degenerate_networks_too_large_to_enumerate(keys):
    s = Scenario(sensors=36, position_bins=5, power_bins=2, **keys)
    bits = 1.0 * (np.random.default_rng(0).random((4000, 36)) < s.rho0)
    bits[2000:, :3] = np.nan
    result = simulate(s, 1000)
    for rule in "bayes", "glod", "blod", "cr":
        found = detect(s, bits, rule, pf=0.05)
        assert (found.p_value > 0).all() and found.present.mean() < 0.065
        assert np.isfinite([*result.pd(rule), *calibrate(s, rule, 0.01).pf]).all()
