"""Logs as loggers write them: rows that are repeated or out of order."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from wsnlib import Scenario, learn, watch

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


def target_arrives():
    readings = counts(40, seed=1)
    readings[25:, :2] += 25
    return as_frame(readings)


@pytest.mark.parametrize("spelling", ["%Y-%m-%d %H:%M", "%m/%d/%Y %I:%M %p", "%d.%m.%Y %H:%M:%S"])
@pytest.mark.parametrize("rows", [np.r_[20:40, 0:20], np.r_[0:30, 10:40], np.arange(40)[::-1]])
def test_watch_takes_a_file_in_the_order_of_time(command, write, site, spelling, rows):
    readings = target_arrives()
    clean = command("watch", site, write("r.csv", readings.to_csv(date_format=spelling)))
    assert clean.notes == "" and ",1," in clean.printed
    path = write("r.csv", readings.iloc[rows].to_csv(date_format=spelling))
    if rows[0] != 39:  # only a table that is newest first needs no key
        refused = command("watch", site, path)
        assert refused.code == 2 and refused.printed == "" and "row_order" in refused.notes
        write("site.yaml", SITE + "row_order: by_time")
    assert command("watch", site, path).printed == clean.printed


@given(st.permutations(range(12)), st.lists(st.integers(0, 11), max_size=3, unique=True))
def test_a_frames_answers_stay_beside_their_rows(shuffled, repeated):
    bits = as_frame(np.random.default_rng(0).integers(0, 2, (12, 4)))
    clean = watch(FOUR, bits, 20)
    rows = np.array(shuffled + repeated)
    mixed = watch(FOUR.replace(row_order="by_time"), bits.iloc[rows], 20)
    assert_array_equal(mixed.statistic, clean.statistic[rows])
    assert_array_equal(rows[mixed.since], clean.since[rows])
    assert_array_equal(mixed.alarm[:12], clean.alarm[shuffled])
    assert mixed.alarm.sum() == clean.alarm.sum() > 0


def test_a_baseline_counts_each_snapshot_once():
    baseline = as_frame(counts(200))
    twice = pd.concat([baseline, baseline[:90]])
    with pytest.raises(ValueError, match="is repeated.*row_order"):
        learn(FOUR, twice)
    by_time = FOUR.replace(row_order="by_time")
    assert learn(by_time, twice) == learn(by_time, baseline)


def test_bits_that_leave_as_an_array_warn_of_their_order():
    learnt = learn(FOUR, counts(200))
    with pytest.warns(UserWarning, match="out of order.*before you call watch"):
        learnt.bits(as_frame(counts(9, seed=1))[::-1])
