"""Logs as loggers write them: rows that are repeated or out of order."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from wsnlib import Scenario, learn, watch
from wsnlib.field.order import timeline
from wsnlib.field.recorder import Recorder
from wsnlib.field.watching import Watcher
from wsnlib.files.reports.report_file import Reports

FOUR = Scenario(sensors=4, local_pf=0.1, position_bins=3, power_bins=1)
NETWORK = "sensors: 4\nlocal_pf: 0.1\nposition_bins: 3\npower_bins: 1\n"
SITE = NETWORK + "baseline: baseline.csv\n"
NAMES = ["s1", "s2", "s3", "s4"]


def counts(snapshots, mean=100, seed=0):
    return np.random.default_rng(seed).poisson(mean, (snapshots, 4)).astype(float)


def as_frame(values):
    times = pd.date_range("2024-05-14 08:00", periods=len(values), freq="min", name="time")
    return pd.DataFrame(values, times, NAMES)


@pytest.fixture
def site(write):
    write("baseline.csv", as_frame(counts(200)).to_csv())
    return write("site.yaml", SITE)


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


def test_a_baseline_counts_each_snapshot_once_and_is_tested_in_the_order_of_time():
    baseline = as_frame(counts(200))
    with pytest.warns(UserWarning, match="each snapshot counts once"):
        assert learn(FOUR, pd.concat([baseline, baseline[:90]])) == learn(FOUR, baseline)
