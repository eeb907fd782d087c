"""By default, `detect` and `watch` keep the nominal false-alarm rate, or else refuse."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from readings import (
    NINE,
    ORDINARY,
    SIXTEEN,
    as_csv,
    keys_of,
    table,
    with_common_cause,
    with_gaps,
    with_memory,
)
from reference import count

from wsnlib import Scenario, detect, learn, load, simulate, statistics, watch
from wsnlib.field.diagnosis import correlation_time
from wsnlib.field.quiet import carried_by

SITE = keys_of(NINE) + "baseline: baseline.csv\n"
ALL_FIRE = np.ones((1, 9))


def faults_of(readings):
    return carried_by(learn(NINE, readings).scenario).recording.faults


# The tests of a recording


@pytest.mark.parametrize("kind", ORDINARY)
def test_sound_baselines_pass_and_leave_the_model_alone(kind):
    rng = np.random.default_rng(0)
    for share_missing in [0, 0.15] * 8:
        readings = with_gaps(rng, ORDINARY[kind](rng, (300, 9)), share_missing)
        assert faults_of(readings) == {}
    learnt = learn(NINE, readings)
    bits = learnt.bits(readings[:20])
    plain = NINE.replace(local_pf=learnt.scenario.local_pf)
    assert detect(learnt.scenario, bits, pf=1e-4) == detect(plain, bits, pf=1e-4)
    assert watch(learnt.scenario, bits) == watch(plain, bits)


def test_a_harmless_correlation_passes_however_long_the_recording():
    assert faults_of(with_memory(np.random.default_rng(0), 40_000, 9, correlation=0.025)) == {}


def test_each_fault_is_found_alone():
    rng = np.random.default_rng(1)
    noise = rng.standard_normal((400, 9))
    time = np.linspace(0, 1, 400)[:, None]
    pair = np.where(np.arange(9) < 2, rng.standard_normal((400, 1)), 0)
    bursts = 3.0 * (np.arange(400) % 150 == 0)[:, None]
    for readings, kind, words in [
        (noise + 0.6 * time, "drift", "quarters, the sensors"),
        (noise + np.where(np.arange(9) == 4, 1.5 * time, 0), "drift", "sensor '5'"),
        (with_common_cause(rng, 400, 9, 0.14), "together", "have a correlation"),
        (noise + pair, "together", "'1' and '2'"),
        (noise + bursts, "together", "in 3 of its snapshots"),
        (with_memory(rng, 400, 9, 0.25), "memory", "correlated over time"),
    ]:
        ((found, finding),) = faults_of(readings).items()
        assert found == kind and words in finding


@pytest.mark.parametrize("correlation", [0, 0.5, 0.9])
def test_the_correlation_time_of_an_autoregression(correlation):
    series = with_memory(np.random.default_rng(0), 200_000, 1, correlation)[:, 0]
    assert correlation_time(series) == pytest.approx((1 + correlation) / (1 - correlation), 0.1)


# Ranks


def test_p_values_by_hand():
    scenario = Scenario(sensors=4, position_bins=2)
    quiet = [[0, 0, 0, 0]] * 6 + [[1, 0, 0, 0]] * 2 + [[1, 1, 0, 0]]
    bits = [[0, 0, 0, 0], [0, 0, 0, 1], [0, 1, 1, 0], [1, 1, 1, 0], [np.nan, 0, 1, 0], [np.nan] * 4]
    decided = detect(scenario, bits, "cr", pf=0.2, quiet=quiet, calibration="baseline")
    assert_allclose(decided.p_value, [1, 0.4, 0.2, 0.1, 0.2, 1])
    assert decided.present.tolist() == [False, False, True, True, True, False]


@given(st.sampled_from(["bayes", "glrt", "glod", "blod", "scan", count]), st.integers(0, 1000))
def test_p_values_count_ties_of_any_rule_and_are_never_below_the_models(rule, seed):
    quiet = np.random.default_rng(seed).random((50, 9)) < 0.12
    bits = quiet[:10, ::-1]  # the square turned half round, which ties but for rounding
    (null,) = statistics(NINE, quiet, rule).values()
    decided = detect(NINE, bits, rule, pf=0.9, quiet=quiet, calibration="baseline")
    at_least = (null >= decided.statistic[:, None] - 1e-5).sum(axis=1)
    by_model = detect(NINE, bits, rule, pf=0.9).p_value
    assert_allclose(decided.p_value, np.maximum((at_least + 1) / 51, by_model))


def test_each_half_of_a_baseline_is_judged_by_the_other():
    baseline = with_common_cause(np.random.default_rng(0), 198, 9)
    first, second = np.split(baseline, 2)
    tenth_largest = [np.sort(half, axis=0)[-10] for half in (first, second)]
    expected = np.vstack([first > tenth_largest[1], second > tenth_largest[0]])
    assert (expected == carried_by(learn(NINE, baseline).scenario).recording.ones.T).all()


def test_watchs_threshold_is_the_lowest_that_will_do_and_never_below_the_models():
    calm = watch(NINE, ALL_FIRE, 50, quiet=np.zeros((49, 9)), calibration="baseline")
    assert calm.threshold == np.log(50)

    quiet = with_common_cause(np.random.default_rng(0), 499, 9, 0.6) > 1.28
    raised = watch(NINE, quiet, 100, quiet=quiet)
    assert raised.threshold > np.log(100)
    assert raised.alarm.sum() <= 4  # so that new snapshots give about five
    assert watch(NINE, quiet, np.exp(0.98 * raised.threshold)).alarm.sum() > 4


# The rates that result


@pytest.mark.slow
@pytest.mark.parametrize("gaps", ["none", "in the baseline", "half the network later"])
def test_detect_holds_its_rate_when_sensors_share_a_cause(gaps):
    rng = np.random.default_rng(0)
    lost_before = 0.3 if gaps == "in the baseline" else 0
    lost_later = np.arange(9) < 4 if gaps == "half the network later" else 0
    by_model = []
    by_default = []
    for _ in range(30):
        learnt = learn(NINE, with_gaps(rng, with_common_cause(rng, 999, 9), lost_before))
        bits = learnt.bits(with_gaps(rng, with_common_cause(rng, 2000, 9), lost_later))
        by_model.append(detect(learnt.scenario, bits, pf=0.02, calibration="model").present)
        by_default.append(detect(learnt.scenario, bits, pf=0.02).present)
    assert np.mean(by_model) / 0.02 > 1.4
    assert 0.7 < np.mean(by_default) / 0.02 < 1.2


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["common cause", "memory", "memory and gaps"])
def test_watch_holds_its_rate(fault):
    rng = np.random.default_rng(0)
    by_model = []
    by_default = []
    for _ in range(8):
        if "memory" in fault:
            readings = with_memory(rng, 4000, 16, correlation=0.8)
        else:
            readings = with_common_cause(rng, 4000, 16)
        learnt = learn(SIXTEEN, with_gaps(rng, readings[:2000], 0.3 if "gaps" in fault else 0))
        bits = learnt.bits(readings[2000:])
        by_model.append(watch(learnt.scenario, bits, 200, calibration="model").alarm)
        by_default.append(watch(learnt.scenario, bits, 200).alarm)
    assert np.mean(by_model) * 200 > 3
    assert 0.3 < np.mean(by_default) * 200 < 1.5


def test_scattered_gaps_are_pooled_and_keep_the_rate():
    rng = np.random.default_rng(0)
    quiet = with_common_cause(rng, 5000, 16) > 1.645
    bits = with_gaps(rng, with_common_cause(rng, 20_000, 16) > 1.645, 0.3)
    decided = detect(SIXTEEN, bits, pf=0.03, quiet=quiet)
    assert decided.pooled.mean() > 0.9
    assert decided.present.mean() == pytest.approx(0.03, rel=0.2)


@pytest.mark.parametrize("fault", ["common cause", "every rate is higher", "one rate is higher"])
def test_quiet_reports_calibrate_a_site_of_bits(command, write, fault):
    rng = np.random.default_rng(0)
    bits = {
        "common cause": with_common_cause(rng, 8000, 9) > 1.28,
        "every rate is higher": rng.random((8000, 9)) < 0.15,
        "one rate is higher": rng.random((8000, 9)) < [0.9] + [0.1] * 8,
    }[fault].astype(int)
    write("quiet.csv", as_csv(bits[:4000]))
    reports = write("r.csv", as_csv(bits[4000:]))
    site = keys_of(NINE) + "quiet_reports: quiet.csv\n"
    by_model = table(command("detect", write("site.yaml", site + "calibration: model"), reports))
    by_default = table(command("detect", write("site.yaml", site), reports))
    assert by_default.present.mean() < 0.015 and by_model.present.mean() > 0.025
    assert_allclose(by_default.p_value, detect(NINE, bits[4000:], quiet=bits[:4000]).p_value, 1e-5)
    watched = table(command("watch", write("site.yaml", site), reports, "--run-length", 200))
    assert watched.alarm.mean() < 1.5 / 200


# Refusals


def numbers_in(refusal):
    """The rate or run length that a refusal offers, and the length that it asks for."""
    message = str(refusal.value)
    assert "`calibration: baseline` gives a best effort" in message
    supported = re.search(r"could support (?:pf =|a run length of) ([\d.]*\d)", message)
    return float(supported[1]), int(re.search(r"at least (\d+)", message)[1])


@pytest.mark.parametrize("seed", range(5))
def test_a_baseline_that_is_in_effect_too_short_is_told_what_it_supports(seed):
    scenario = learn(NINE, with_memory(np.random.default_rng(seed), 300, 9, 0.85)).scenario
    with pytest.raises(ValueError, match="too short for pf = 0.005.*correlated over time") as error:
        detect(scenario, ALL_FIRE, pf=0.005)
    pf, length = numbers_in(error)
    assert length > 300 and detect(scenario, ALL_FIRE, pf=pf).present[0]
    with pytest.raises(ValueError, match="too short"):
        detect(scenario, ALL_FIRE, pf=0.9 * pf)
    assert detect(scenario, ALL_FIRE, pf=0.005, calibration="baseline").present[0]

    with pytest.raises(ValueError, match="too short for a run length of 300") as error:
        watch(scenario, ALL_FIRE, 300)
    run_length, _ = numbers_in(error)
    assert watch(scenario, ALL_FIRE, run_length).threshold >= np.log(run_length)


def test_a_drifting_baseline_is_refused_at_any_rate():
    readings = np.random.default_rng(1).standard_normal((1000, 9))
    scenario = learn(NINE, readings + np.linspace(0, 1, 1000)[:, None]).scenario
    for decide, rate in (detect, {"pf": 0.2}), (watch, {"run_length": 10}):
        with pytest.raises(ValueError, match="drifts") as error:
            decide(scenario, ALL_FIRE, **rate)
        assert numbers_in(error)[1] > 1000
        assert decide(scenario, ALL_FIRE, **rate, calibration="baseline").statistic[0] > 0


@pytest.mark.slow
def test_the_length_that_watch_asks_for_is_where_false_alarms_become_too_frequent():
    rng = np.random.default_rng(0)
    faint = SIXTEEN.replace(snr_db=0)

    def alarms_per_run_length(snapshots):
        alarms = []
        for _ in range(25):
            learnt = learn(faint, rng.standard_normal((snapshots, 16)))
            bits = rng.standard_normal((1000, 16)) > learnt.thresholds
            alarms.append(watch(learnt.scenario, bits, 1000, calibration="model").alarm.sum())
        return np.mean(alarms)

    with pytest.raises(ValueError, match="estimated rate adds up") as error:
        watch(learn(faint, rng.standard_normal((39, 16))).scenario, np.zeros(16))
    assert alarms_per_run_length(39) > 3
    assert alarms_per_run_length(numbers_in(error)[1]) < 2


def test_what_no_best_effort_can_do():
    best_effort = {"calibration": "baseline"}
    too_few = np.vstack([np.zeros((98, 9)), np.full((5, 9), np.nan)])
    with pytest.raises(ValueError, match="98 snapshots is too short.*pf = 0.01.*at least 99,"):
        detect(NINE, ALL_FIRE, quiet=too_few, **best_effort)
    assert detect(NINE, ALL_FIRE, quiet=np.zeros((99, 9)), **best_effort).present[0]
    with pytest.raises(ValueError, match="run length of 1000.*at least 999,"):
        watch(NINE, ALL_FIRE, quiet=np.zeros((500, 9)), **best_effort)
    with pytest.raises(ValueError, match="needs the key baseline"):
        detect(NINE, ALL_FIRE, **best_effort)
    with pytest.raises(ValueError, match="quiet must hold bits"):
        detect(NINE, ALL_FIRE, quiet=np.full((99, 9), 2.5))
    with pytest.raises(ValueError, match="calibration = 'auto'"):
        detect(NINE, ALL_FIRE, calibration="auto")
    with pytest.raises(ValueError, match="no snapshot could raise an alarm.*fire together"):
        detect(NINE, ALL_FIRE, quiet=np.repeat(np.arange(200) % 20 == 0, 9).reshape(-1, 9))

    quiet = np.zeros((99, 9))
    quiet[:, 2] = np.nan
    with pytest.warns(UserWarning, match="never report in the quiet recording: '3'"):
        assert detect(NINE, np.eye(9)[2], "cr", quiet=quiet, **best_effort).p_value[0] == 1


# The baseline that a scenario carries


def test_a_learnt_scenario_keeps_its_baseline_or_refuses(tmp_path):
    baseline = with_common_cause(np.random.default_rng(0), 499, 9)
    learnt = learn(NINE, baseline)
    scenario = learnt.scenario
    simulate(scenario, 100, rules="cr").save(tmp_path / "run.npz")
    for copy in [
        scenario,
        pickle.loads(pickle.dumps(scenario)),
        load(tmp_path / "run.npz").scenario,
        scenario.replace(eta=0.4, snr_db=3, position_bins=5),
    ]:
        assert detect(copy, ALL_FIRE).p_value[0] >= 1 / 500
    bits = learnt.bits(baseline)
    assert detect(scenario, bits, quiet=bits) == detect(scenario, bits)

    for change in {"local_pf": 0.05}, {"bit_error": 0.1}:
        with pytest.raises(ValueError, match="changed after `learn`"):
            detect(scenario.replace(**change), ALL_FIRE)
        assert detect(scenario.replace(**change), ALL_FIRE, calibration="model").p_value[0] < 1e-6
    sound = np.random.default_rng(0).standard_normal((499, 9))
    assert detect(learn(scenario, sound).scenario, ALL_FIRE).p_value[0] < 1e-6


@pytest.mark.parametrize("calibration", [None, "model", "baseline"])
def test_the_commands_do_what_python_does(command, write, calibration):
    rng = np.random.default_rng(0)
    baseline = with_gaps(rng, with_common_cause(rng, 400, 9), 0.02).round(3)
    readings = with_common_cause(rng, 200, 9).round(3) + 0.5
    write("baseline.csv", as_csv(baseline))
    reports = write("r.csv", as_csv(readings))
    site = write("site.yaml", SITE + f"calibration: {calibration or 'null'}")
    learnt = learn(NINE, baseline)
    bits = learnt.bits(readings)

    expected = detect(learnt.scenario, bits, calibration=calibration).p_value
    assert_allclose(table(command("detect", site, reports)).p_value, expected, rtol=1e-5)
    from_file = command("watch", site, reports, "--run-length", 100)
    expected = watch(learnt.scenario, bits, 100, calibration=calibration).alarm
    assert table(from_file).alarm.tolist() == expected.tolist() and from_file.notes == ""
    assert command("watch", site, "-", "--run-length", 100, stdin=as_csv(readings)) == from_file
    if calibration != "model":
        refused = command("watch", site, reports)
        assert refused.code == 2 and "at least 999" in refused.notes and refused.printed == ""


# Real recordings. The keys are those of each folder's README, and the limits were set beforehand.


@pytest.mark.slow
def test_methane(shared):
    data = shared / "data/metec"
    site = Scenario(sensors=data / "sensors.csv", eta=30, alpha=2, position_bins=15)
    learnt = learn(site, data / "baseline.csv")
    quiet = learnt.bits(data / "quiet.csv")
    source = learnt.bits(data / "source.csv")
    for decide in detect, watch:
        with pytest.raises(ValueError, match="too short"):
            decide(learnt.scenario, quiet)
    for pf in 0.03, 0.05, 0.1:
        assert detect(learnt.scenario, quiet, pf=pf).present.mean() <= 2 * pf

    best_effort = {"calibration": "baseline"}
    assert detect(learnt.scenario, quiet, **best_effort).present.mean() <= 0.06
    assert detect(learnt.scenario, source, **best_effort).present.mean() >= 0.17
    assert watch(learnt.scenario, quiet, **best_effort).alarm.sum() <= 12
    times = pd.to_datetime(pd.read_csv(data / "source.csv").iloc[:, 0])
    alarms = times[watch(learnt.scenario, source, **best_effort).alarm]
    releases = pd.read_csv(data / "releases.csv", parse_dates=["start", "end"])
    noticed = [alarms.between(leak.start, leak.end).any() for leak in releases.itertuples()]
    assert sum(noticed) >= 8


@pytest.mark.slow
def test_radiation_counters(shared, command, write):
    data = shared / "data/irss"
    keys = f"sensors: {data}/sensors.csv\nbaseline: {data}/baseline.csv\n"
    keys += f"quiet_reports: {data}/quiet.csv\nlocal_pf: 0.1\neta: 150\nalpha: 2\nsnr_db: 5\n"
    keys += "position_bins: 20"
    site = write("site.yaml", keys)
    assert table(command("detect", site, data / "quiet.csv", "--pf", 0.05)).present.mean() <= 0.09
    with_source = command("detect", site, data / "source.csv", "--pf", 0.01)
    assert table(with_source).present.mean() >= 0.55
    assert "'det22' has no quiet reading" in with_source.notes
    assert "missing" not in with_source.notes
    assert "false-alarm rate found in quiet_reports: 0.0" in command("check", site).printed
    header, *lines = (data / "source.csv").read_text().splitlines(keepends=True)
    for start in range(0, 1080, 120):
        first_ten = write("run.csv", "".join([header, *lines[start : start + 10]]))
        assert table(command("watch", site, first_ten)).alarm.any()
