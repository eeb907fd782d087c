"""Logs as loggers write them: values that are no readings, rows out of order, and sites' keys."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy.signal import lfilter

from wsnlib import Scenario, learn, read_reports, watch
from wsnlib.field.order import timeline
from wsnlib.field.reports import Recorder
from wsnlib.field.watching import Watcher
from wsnlib.files.reports.report_file import Reports

FOUR = Scenario(sensors=4, local_pf=0.1, position_bins=3, power_bins=1)
NETWORK = "sensors: 4\nlocal_pf: 0.1\nposition_bins: 3\npower_bins: 1\n"
SITE = NETWORK + "baseline: baseline.csv\n"
NAMES = ["s1", "s2", "s3", "s4"]


def counts(snapshots, mean=100, seed=0):
    return np.random.default_rng(seed).poisson(mean, (snapshots, 4)).astype(float)


def decibels(snapshots, seed=0):
    return np.round(np.random.default_rng(seed).normal(-92, 5, (snapshots, 4)))


def as_frame(values):
    times = pd.date_range("2024-05-14 08:00", periods=len(values), freq="min", name="time")
    return pd.DataFrame(values, times, NAMES)


def notes_on(baseline, readings=None):
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        learnt = learn(FOUR, baseline)
        if readings is not None:
            learnt.bits(readings)
    return " ".join(str(note.message) for note in notes)


@pytest.fixture
def site(write):
    write("baseline.csv", as_frame(counts(200)).to_csv())
    return write("site.yaml", SITE)


# Values


@pytest.mark.parametrize(
    ("draw", "code", "times"),
    [
        (decibels, 127, 1),
        (decibels, 127, 100),
        (decibels, 0, 12),
        (decibels, -200, 6),
        (counts, -9999, 1),
        (counts, -1, 3),
        (counts, 65535, 1),
        (counts, 255, 2),
        (counts, 999.9, 2),
        (counts, 4294967295, 1),
        (counts, 9.97e36, 1),
        (counts, 8888, 5),
    ],
)
@pytest.mark.parametrize("where", ["baseline", "readings"])
def test_a_code_is_named_with_its_sensor(draw, code, times, where):
    tables = {"baseline": draw(200), "readings": draw(200, seed=1)}
    tables[where][: 2 * times : 2, 2] = code
    notes = notes_on(**tables)
    assert f"{where}: sensor '3' reads {code:.12g} " in notes
    assert "`missing`" in notes and "asked for" not in notes


def test_two_codes_do_not_hide_each_other_and_many_sensors_make_one_note():
    baseline = counts(200)
    baseline[::10] = 65535
    baseline[5::10, 3] = -9999
    notes = notes_on(baseline)
    assert "reads 65535" in notes and "reads -9999" in notes and "and 2 more" in notes
    assert notes.count("`missing`") == 1


def test_a_declared_code_draws_no_note_and_reads_as_a_gap(command, write, site):
    readings = as_frame(counts(40, seed=1))
    readings.iloc[5:25, 1] = np.nan
    clean = command("detect", site, write("clean.csv", readings.to_csv()))
    coded = write("coded.csv", readings.to_csv(na_rep="65535"))
    assert "65535" in command("detect", site, coded).notes
    assert command("detect", write("site.yaml", SITE + "missing: 65535"), coded) == clean


def test_a_ceiling_is_named_only_if_it_keeps_a_sensor_from_firing():
    assert "sensor '1' reads 108 in" in notes_on(np.minimum(counts(200), 108))
    assert "reads 112 in" in notes_on(np.minimum(counts(120), 112))
    assert "reads 105 in" in notes_on(counts(200), np.minimum(counts(200, seed=1), 105))
    assert notes_on(np.minimum(counts(2000), 120)) == ""


@pytest.mark.parametrize("levels", [[20] * 60 + [19, 18, 17, 16, 15] * 4, [20] * 60 + [19] * 20])
def test_a_coarse_sensor_that_has_drifted_down_is_not_called_saturated(levels):
    rng = np.random.default_rng(0)
    baseline = np.round(rng.normal(22, 1, (200, 4)))
    later = np.round(rng.normal(22, 1, (80, 4)))
    later[:, 0] = levels
    notes = notes_on(baseline, later)
    assert "sensor '1' reads 20 in 60" in notes and "saturated" not in notes


def test_a_sensor_at_the_highest_value_that_it_has_ever_read_is_called_saturated():
    assert "saturated" in notes_on(np.minimum(counts(200), 108))
    later = counts(60, seed=1)
    later[10:25, 3] = 150
    assert "stuck or saturated" in notes_on(counts(200), later)


@pytest.mark.parametrize("value", [121, 100, 80])
@pytest.mark.parametrize("where", ["baseline", "readings"])
def test_a_stuck_sensor(value, where):
    tables = {"baseline": counts(200), "readings": counts(60, seed=1)}
    tables[where][10:25, 3] = value
    notes = notes_on(**tables)
    assert f"sensor '4' reads {value} in 1" in notes
    assert "stuck" in notes and "`missing`" in notes


@pytest.mark.parametrize("mean", [0.5, 100])
@pytest.mark.parametrize("wrap", [np.inf, 4096])
def test_running_totals(mean, wrap):
    totals = counts(200, mean).cumsum(axis=0) % wrap
    assert "running total" in notes_on(totals)
    assert "running total" in notes_on(as_frame(totals)[::-1])
    assert "running total" in notes_on(counts(200, mean), totals)


def test_a_strong_target_draws_no_note():
    rng = np.random.default_rng(0)
    for _ in range(20):
        loud = counts(100, seed=1)
        loud[40:70, :2] = rng.poisson(rng.uniform(200, 70_000), (30, 2))
        assert notes_on(counts(200), loud) == ""

        steady = decibels(100, seed=1)
        steady[20:] = np.round(rng.normal(-40, 0.4, (80, 4)))
        assert notes_on(decibels(200), steady) == ""


@pytest.mark.parametrize("floor", [-np.inf, 0])
def test_slow_coarse_readings_are_not_called_stuck(floor):
    rng = np.random.default_rng(0)
    for _ in range(10):
        slow = lfilter([1], [1, -0.9], rng.standard_normal((2000, 4)), axis=0)
        readings = np.maximum(np.round(slow / 2), floor)
        assert "`missing`" not in notes_on(readings[:500], readings[500:])


def test_suspect_values_in_a_stream_are_noted_once(command, site):
    readings = counts(1500, seed=1)
    readings[100:, 0] = 121
    readings[-1, 1] = 65535
    notes = command("watch", site, "-", stdin=as_frame(readings).to_csv()).notes
    assert notes.count("sensor '1' reads 121") == 1
    assert "sensor '2' reads 65535 once" in notes


# Order


def target_arrives():
    readings = counts(40, seed=1)
    readings[25:, :2] += 25
    return as_frame(readings)


@pytest.mark.parametrize("spelling", ["%Y-%m-%d %H:%M", "%m/%d/%Y %I:%M %p", "%d.%m.%Y %H:%M:%S"])
@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (np.arange(40)[::-1], "backwards"),
        (np.r_[20:40, 0:20], "out of order"),
        (np.r_[0:30, 10:40], "rows repeat earlier ones (20 of 60"),
        (np.arange(40).repeat(2), "rows repeat earlier ones (40 of 80"),
    ],
)
def test_watch_takes_a_file_in_the_order_of_time(command, write, site, spelling, rows, words):
    readings = target_arrives()
    clean = command("watch", site, write("r.csv", readings.to_csv(date_format=spelling)))
    assert clean.notes == "" and ",1," in clean.printed
    mixed = command("watch", site, write("r.csv", readings.iloc[rows].to_csv(date_format=spelling)))
    assert mixed.printed == clean.printed
    assert words in mixed.notes


@given(st.permutations(range(12)), st.lists(st.integers(0, 11), max_size=3, unique=True))
@pytest.mark.filterwarnings("ignore:bits")
def test_a_frames_answers_stay_beside_their_rows(shuffled, repeated):
    bits = as_frame(np.random.default_rng(0).integers(0, 2, (12, 4)))
    clean = watch(FOUR, bits, 20)
    rows = np.array(shuffled + repeated)
    mixed = watch(FOUR, bits.iloc[rows], 20)
    assert_array_equal(mixed.statistic, clean.statistic[rows])
    assert_array_equal(rows[mixed.since], clean.since[rows])
    assert_array_equal(mixed.alarm[:12], clean.alarm[shuffled])
    assert mixed.alarm.sum() == clean.alarm.sum() > 0


@pytest.mark.parametrize(
    ("labels", "values", "rows"),
    [
        ("08:00 08:00 08:01 08:01", [0, 0, 0, 1], [0, 1, 2, 3]),  # a coarse clock
        ("02:00 02:30 02:00 02:30", [0, 0, 0, 1], [0, 1, 2, 3]),  # a clock set back
        ("23:58 23:59 00:00 00:01", [0, 0, 0, 0], [0, 1, 2, 3]),
        ("2358 2359 0 1", [0, 0, 0, 0], [0, 1, 2, 3]),
        ("30 20 10 0", [0, 0, 0, 0], [3, 2, 1, 0]),
        ("off off off off on", [0, 0, 0, 0, 1], [0, 1, 2, 3, 4]),
        ("run1-1 run1-2 run1-1 run1-2", [0, 1, 0, 1], [0, 1]),
    ],
)
def test_rows_move_only_if_the_labels_are_sure(labels, values, rows):
    reports = Reports(labels.split(), np.array(values, float)[:, None])
    assert timeline(reports).rows.tolist() == rows


def test_a_stream_skips_repeats_and_notes_a_step_back(command, site):
    readings = target_arrives()
    clean = command("watch", site, "-", stdin=readings.to_csv())
    assert clean.notes == ""
    resent = command("watch", site, "-", stdin=readings.iloc[np.r_[0:30, 10:40]].to_csv())
    assert resent.printed == clean.printed and resent.notes.count("repeats are skipped") == 1
    backwards = command("watch", site, "-", stdin=readings[::-1].to_csv())
    assert backwards.notes.count("the times run backwards") == 1
    assert len(backwards.printed.splitlines()) == 41


def test_a_line_that_is_sent_again_alone_gets_no_answer():
    recorder = Recorder(FOUR, None)
    watcher = Watcher(FOUR, 1000)
    rows = [f"08:0{minute},0,1,0,0\n" for minute in (0, 1, 2, 3, 3, 4)]
    lines = "".join(["time,s1,s2,s3,s4\n", *rows]).encode()

    class Trickle(io.BytesIO):
        def readinto(self, buffer):
            return super().readinto(memoryview(buffer)[:4])

    with pytest.warns(UserWarning, match="repeats are skipped"):
        pieces = list(recorder.stream(io.BufferedReader(Trickle(lines))))
    assert [len(watcher.feed(piece.bits).alarm) for piece in pieces] == [1, 1, 1, 1, 0, 1]


def test_detect_decides_on_every_row_and_notes_repeats(command, write, site):
    readings = target_arrives()
    assert command("detect", site, write("r.csv", readings[::-1].to_csv())).notes == ""
    twice = command("detect", site, write("r.csv", pd.concat([readings, readings]).to_csv()))
    assert len(twice.printed.splitlines()) == 81 and "rows repeat" in twice.notes


def test_bits_that_lose_their_labels_come_with_a_warning(write):
    with pytest.warns(UserWarning, match="newest first; put the rows in order") as notes:
        learn(FOUR, counts(200)).bits(target_arrives()[::-1])
    assert notes[0].filename == __file__
    with pytest.warns(UserWarning, match="newest first; put the rows in order"):
        read_reports(FOUR, write("r.csv", as_frame(np.eye(4, dtype=int))[::-1].to_csv()))


def test_a_baseline_counts_each_snapshot_once_and_is_tested_in_the_order_of_time():
    baseline = as_frame(counts(200))
    with pytest.warns(UserWarning, match="each snapshot counts once"):
        assert learn(FOUR, pd.concat([baseline, baseline[:90]])) == learn(FOUR, baseline)
    sluggish = as_frame(lfilter([1], [1, -0.7], counts(200) - 100, axis=0))
    assert "correlated over time" in notes_on(sluggish.sample(frac=1, random_state=0))


# Keys


@pytest.mark.parametrize(
    "keys",
    ["rule: cr\npf: 0.001", "calibration: baseline\npf: 0.05", "missing: 99", "interval: 120"],
)
def test_a_sites_keys_hold_behind_network_and_beside_it(command, write, site, keys):
    readings = target_arrives()
    reports = write("r.csv", readings[1::2].to_csv())
    write("baseline.csv", as_frame(counts(400))[::2].to_csv())
    plain = command("detect", site, reports)
    direct = command("detect", write("real.yaml", SITE + keys), reports)
    assert direct.code == 0 and direct.printed != plain.printed
    assert command("detect", write("outer.yaml", "network: real.yaml"), reports) == direct
    assert command("detect", write("outer.yaml", "network: site.yaml\n" + keys), reports) == direct


@pytest.mark.parametrize(("inner", "outer"), [("pf: 0.2", "pf: 0.01"), ("rule: cr", "rule: bayes")])
def test_a_default_that_is_written_beside_network_wins(command, write, site, inner, outer):
    reports = write("r.csv", target_arrives().to_csv())
    plain = command("detect", site, reports)
    assert command("detect", write("real.yaml", SITE + inner), reports).printed != plain.printed
    beside = command("detect", write("outer.yaml", "network: real.yaml\n" + outer), reports)
    assert beside.printed == plain.printed


def test_check_only_notes_what_the_notebooks_cannot_do(command, write):
    checked = command("check", write("site.yaml", NETWORK + "pf: 1e-6"))
    assert checked.code == 0 and "pf: 1.0e-06" in checked.printed
    assert "not every notebook" in checked.notes
    assert command("check", write("site.yaml", NETWORK)).notes == ""


def test_check_refuses_what_detect_refuses(command, write, site):
    checked = command("check", write("site.yaml", SITE + "calibration: baseline\npf: 0.001"))
    assert checked.code == 2 and "at least 999" in checked.notes
