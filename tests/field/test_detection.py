"""Decisions and p-values, with and without gaps."""

import numpy as np
import pandas as pd
import pytest
import reference
from numpy.testing import assert_allclose
from reference import count, patterns, uneven
from scipy.stats import poisson_binom

from wsnlib import (
    Scenario,
    calibrate,
    detect,
    read_reports,
    watch,
)
from wsnlib.analysis.calibration import Tail
from wsnlib.analysis.importance import NullSample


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


@pytest.mark.slow
def test_scattered_gaps_are_pooled_and_keep_the_rate():
    s, rng = Scenario(position_bins=10, power_bins=2), np.random.default_rng(0)
    bits = (rng.random((30_000, 64)) < 0.05).astype(float)
    bits[rng.random(bits.shape) < 0.05] = np.nan
    bits[20_000:, :32] = np.nan  # and half the network fails for a while
    for rule in "bayes", "glod":
        found = detect(s, bits, rule, pf=0.02)
        for part in np.split(found.present, [20_000]):
            assert part.mean() == pytest.approx(0.02, rel=0.25)
    assert found.pooled.mean() > 0.9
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


def test_the_shared_sample_gives_each_set_of_gaps_its_own_p_value():
    s, rng = uneven(30), np.random.default_rng(0)
    bits = (rng.random((40, 30)) < np.linspace(0.05, 0.5, 40)[:, None]).astype(float)
    bits[rng.random(bits.shape) < 0.08] = np.nan
    sampled = detect(s, bits, count)
    exact = detect(s, bits, "cr").p_value
    assert exact.min() < 1e-4 and not sampled.pooled.any()
    assert_allclose(sampled.p_value, exact, rtol=0.25)
    assert detect(s, bits[-3:], count).p_value.tolist() == sampled.p_value[-3:].tolist()


def test_a_row_that_lacks_most_sensors_can_still_raise_a_rare_alarm():
    bits = np.zeros((2, 64))
    bits[0, 20:] = np.nan
    bits[0, :9] = 1
    s = Scenario(sensors=64, position_bins=4, power_bins=1)
    exact = detect(s, bits, "cr").p_value
    assert_allclose(detect(s, bits, count, pf=1e-6).p_value, exact, rtol=0.25)


@pytest.mark.parametrize("rule", ["cr", "bayes", "glod", count])
def test_a_network_too_small_for_the_rate_is_refused(rule):
    pair = Scenario(sensors=[[0], [1]], local_pf=0.2, position_bins=5)
    with pytest.raises(ValueError, match="smallest possible p-value is 0.04. The network is too"):
        detect(pair, [0, 0], rule)
    assert detect(pair, [[1, 1], [1, np.nan]], rule, pf=0.2).present[0]


def test_a_reach_that_is_forgotten_or_in_the_wrong_unit_is_refused():
    wide = Scenario(sensors=[[0, 0], [600, 0], [0, 600], [600, 600]], position_bins=8)
    for decide in detect, watch:
        with pytest.raises(ValueError, match="eta is not set.*span 600"):
            decide(wide, np.ones(4))
    with pytest.raises(ValueError, match=r"no snapshot could raise an alarm.*eta \(0.2\)"):
        detect(wide.replace(eta=0.2), np.ones(4))
    assert detect(wide.replace(eta=200), np.ones(4)).present[0]
    with pytest.raises(ValueError, match=r"no target could raise an alarm.*eta \(0.2\)"):
        watch(wide.replace(eta=0.2), np.ones(4))
    assert watch(wide.replace(eta=200), np.ones((3, 4))).alarm.any()


def test_watch_refuses_just_when_the_strongest_sequence_is_too_weak():
    # One sensor at the only position: a 1 has the ratio 0.053 / 0.05, so R = 1.06 + 1.06² + ...
    s = Scenario(sensors=[[0.5]], region=[[0, 1]], position_bins=1, power_bins=1, snr_db=-16)
    ratio = s.rho1([0.5]).item() / 0.05
    for run_length in range(10, 80, 6):
        if sum(ratio**j for j in range(1, run_length // 2 + 1)) >= run_length:
            assert watch(s, np.ones((run_length // 2, 1)), run_length).alarm.any()
        else:
            with pytest.raises(ValueError, match="no target could raise an alarm"):
                watch(s, [1], run_length)


@pytest.mark.parametrize("decide", [detect, watch])
def test_sensors_that_always_send_a_one_are_refused(decide):
    with pytest.raises(ValueError, match="holds only ones.*saturated"):
        decide(Scenario(sensors=4, position_bins=3), np.ones(4), quiet=np.ones((1000, 4)))


def test_a_rate_beyond_a_hole_in_the_sample_is_refused():
    # One heavy pattern alone stands for the rates near 1e-4, so others like it were missed.
    weight = np.repeat([1e-9, 1e-4, 1e-4], [1000, 1, 9000])
    sample = NullSample(np.empty(0), weight, variance=weight**2)
    tail = Tail.of_values("cr", -np.arange(len(weight), dtype=float), sample)
    assert tail.threshold(1e-6).reliable and tail.reaches(0.01)
    with pytest.raises(ValueError, match="Ask for about 0.01"):
        tail.check_reaches(1e-6)
    assert tail.p_values(np.zeros(1)) == pytest.approx(1e-3, rel=0.15)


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
