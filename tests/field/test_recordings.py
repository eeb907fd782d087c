"""Learning from a quiet recording, and watching over time."""

import io
import pickle
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose, assert_array_equal
from reference import SMALL, uneven
from scipy.special import logsumexp

from wsnlib import Scenario, detect, learn, watch
from wsnlib.commands import cli
from wsnlib.field.watching import Watcher
from wsnlib.files.reports import ReportReader
from wsnlib.files.stream import stream_reports
from wsnlib.rules import llr_surface
from wsnlib.simulation import draw_bits, draw_targets

LINE = Scenario(sensors=[[0], [1], [2]], eta=1, local_pf=0.25, position_bins=3, power_bins=1)


def test_thresholds_and_rates_by_hand():
    quiet = np.transpose([[1, 2, 3, 4, 5, 6, 7], [0, 0, 0, 5, 5, 5, 5], [3] * 7])
    with pytest.warns(UserWarning, match="'3' always reads 3"):
        learnt = learn(LINE, quiet)
    assert_array_equal(learnt.thresholds, [6, 5, np.nan])
    assert learnt.scenario.local_pf[:2] == (2 / 8, 1 / 8)
    assert_array_equal(
        learnt.bits([[6, 6, 9], [7, np.nan, 0]]), [[0, 1, np.nan], [1, np.nan, np.nan]]
    )


@pytest.mark.parametrize("counts", [False, True])
def test_the_rate_used_is_the_real_one(counts):
    rng, s = np.random.default_rng(0), Scenario(sensors=2500, local_pf=0.1, position_bins=1)
    draw = (lambda size: rng.poisson(4, size)) if counts else rng.standard_normal
    learnt = learn(s, draw((234 if counts else 24, 2500)))
    assert learnt.bits(draw((400, 2500))).mean() == pytest.approx(
        np.mean(learnt.scenario.local_pf), abs=0.004
    )
    assert np.mean(learnt.scenario.local_pf) < 0.085  # well short of the nominal rate


def test_errors_and_notes():
    with pytest.raises(ValueError, match="50 snapshots is too short.*at least 99"):
        learn(LINE.replace(local_pf=0.01), np.random.default_rng(0).random((50, 3)))
    with pytest.raises(ValueError, match="no threshold for any sensor"):
        learn(LINE, np.ones((9, 3)))
    with pytest.raises(ValueError, match="baseline"):
        watch(LINE, [[3.5, 2, 1]])
    with pytest.raises(ValueError, match="run_length = 0"):
        watch(LINE, [[0, 0, 0]], 0)
    with pytest.warns(UserWarning, match="bit_error is taken as 0"):
        assert (
            learn(LINE.replace(bit_error=0.1), np.arange(21).reshape(7, 3)).scenario.bit_error == 0
        )


def test_watch_against_the_sum_over_every_start():
    s, rng = uneven(5, snr_db=3), np.random.default_rng(3)
    bits = np.vstack([draw_bits(s, 15, rng), draw_bits(s, np.full((45, 2), 0.4), rng)]) * 1.0
    bits[:, 1:][rng.random((60, 4)) < 0.2] = np.nan
    points, mass, _, powers, weight = reference.grid(s)
    ratio = np.stack([reference.likelihood(s, bits, points, power) for power in powers], axis=2)
    ratio /= reference.null(s, bits)[:, None, None]
    found, first = watch(s, bits, 30), 0
    for t in range(60):
        terms = np.array([ratio[start : t + 1].prod(axis=0) for start in range(first, t + 1)])
        shares = terms.sum(axis=0) * np.outer(mass, weight)
        place = shares.sum(axis=1).argmax()
        assert found.statistic[t] == pytest.approx(np.log(shares.sum()))
        assert found.alarm[t] == (shares.sum() >= 30)
        assert_allclose(found.position[t], points[place])
        assert found.since[t] == first + terms[:, place, shares[place].argmax()].argmax()
        first = t + 1 if found.alarm[t] else first
    assert found.alarm.sum() > 1


def test_evidence_beyond_floating_point_rises_and_falls_as_in_logarithms():
    scenario = uneven(5, snr_db=20)
    bits = np.repeat([[1.0], [0.0]], [150, 600], axis=0) * np.ones(5)
    watcher = Watcher(scenario, 1000)
    watcher.threshold = np.inf  # as high as a very unruly baseline may set it
    grid = scenario.grid
    log_prior = np.log(np.outer(grid.mass, grid.power_mass))
    log_r = np.full(log_prior.shape, -np.inf)
    expected = []
    for llr in llr_surface(scenario, bits, grid):
        log_r = np.logaddexp(0, log_r) + llr
        expected.append(logsumexp(log_r + log_prior))
    assert max(expected) > 800 and expected[-1] < 500
    assert_allclose(watcher.feed(bits).statistic, expected, rtol=1e-9)


def test_results_compare_pickle_and_display():
    readings = np.random.default_rng(0).standard_normal((5000, 3))
    learnt = learn(LINE, readings)
    bits = learnt.bits(readings[:40] + 2)
    other_bits = learnt.bits(readings[:40])
    for result, other, title in [
        (learnt, learn(LINE, readings + 1), "thresholds for 3 of 3 sensors"),
        (
            detect(LINE, bits, pf=0.1),
            detect(LINE, other_bits, pf=0.1),
            "of 40 snapshots raise the alarm",
        ),
        (watch(LINE, bits), watch(LINE, other_bits), "at the threshold 6.908"),
    ]:
        pickled = pickle.dumps(result)
        assert len(pickled) < 10_000
        assert pickle.loads(pickled) == result
        assert result != other
        assert title in result._repr_html_()


def test_a_law_that_has_changed_is_not_served_from_old_tables():
    reach = [0.1]

    def law(distance):
        return np.exp(-distance / reach[0])

    scenario = SMALL.replace(attenuation=law)
    bits = np.eye(9)
    before = [detect(scenario, bits), watch(scenario, bits)]
    reach[0] = 0.4
    fresh = SMALL.replace(attenuation=lambda distance: np.exp(-distance / 0.4))
    after = [detect(scenario, bits), watch(scenario, bits)]
    assert after == [detect(fresh, bits), watch(fresh, bits)]
    assert after[0] != before[0] and after[1] != before[1]


@pytest.mark.slow
@pytest.mark.parametrize("gaps", ["none", "scattered", "half the network"])
def test_false_alarms_are_at_least_run_length_apart(gaps):
    s, rng = SMALL.replace(snr_db=0), np.random.default_rng(0)
    bits = draw_bits(s, 40_000, rng) * 1.0
    lost = {"none": 0, "scattered": 0.5, "half the network": np.arange(9) % 2}[gaps]
    bits[rng.random(bits.shape) < lost] = np.nan
    assert 50 <= len(bits) / watch(s, bits, 50).alarm.sum() < 100


def test_the_delay_at_0_db():
    s, rng, delays = (
        Scenario(snr_db=0, position_bins=20, power_bins=2),
        np.random.default_rng(0),
        [],
    )
    watcher = Watcher(s, 1000)
    for target in draw_targets(s, 300, rng):
        bits = draw_bits(s, np.tile(target, (400, 1)), rng)
        delays.append(next(n for n, row in enumerate(bits, 1) if watcher.feed(row[None]).alarm[0]))
    assert np.mean(delays) <= 20


@pytest.mark.parametrize("keys", [{"snr_db": -300}, {"bit_error": 0.5}])
def test_bits_that_say_nothing_are_refused(keys):
    with pytest.raises(ValueError, match="no target could raise an alarm"):
        watch(Scenario(position_bins=3, power_bins=1, **keys), np.ones(64))


@pytest.mark.parametrize("keys", [{"snr_db": 300}, {"snr_db": -100}, {"local_pf": 1e-300}])
def test_finite_at_the_extremes(keys):
    bits = np.repeat([[np.nan], [0], [1], [0]], [3, 300, 30, 30], axis=0) * np.ones(64)
    found = watch(Scenario(position_bins=3, power_bins=1, **keys), bits, 1e100)
    assert np.isfinite(found.statistic).all() and not found.alarm[:303].any()


def arriving(data, size):
    """A pipe that delivers `size` bytes at a time."""

    class Pipe(io.BytesIO):
        def readinto(self, buffer):
            return super().readinto(memoryview(buffer)[:size])

    return io.BufferedReader(Pipe(data))


@pytest.mark.parametrize("size", [2, 3, 1000])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("top", ["time;b;é\n", "A title\n\nsensor;b;é\r\ntime;;\r\n"])
def test_a_stream_reads_like_its_file(write, top, encoding, size):
    reader = ReportReader(Scenario(sensors=write("s.csv", "id,x\né,0\nb,1")).network, readings=True)
    data = (top + "1;0,5;2\n# pause\n\n2;;3\n3;1;4").encode(encoding)
    pieces = list(stream_reports(reader, arriving(data, size)))
    assert [label for piece in pieces for label in piece.labels] == ["1", "2", "3"]
    assert_array_equal(np.vstack([p.bits for p in pieces]), [[2, 0.5], [3, np.nan], [4, 1]])


def test_standard_input_is_answered_line_by_line(write):
    path = write("p.yaml", "sensors: 4\nposition_bins: 2")
    command = [sys.executable, "-m", "wsnlib", "watch", path, "-", "--run-length", "5e0"]
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen(command, text=True, bufsize=1, **pipes) as process:
        process.stdin.write("time,s1,s2,s3,s4\nt1,0,0,0,0\n")
        assert process.stdout.readline() == "label,alarm,statistic,since,x,y\n"
        assert process.stdout.readline().startswith("t1,0,")
        process.stdin.write("t2,1,1,1,1\n")
        assert process.stdout.readline().split(",")[1::2][:2] == ["1", "t2"]
        process.stdin.write("t3,1,7,1,1\n")
        assert process.wait(60) == 2 and "row 4, column 3" in process.stderr.read()


def test_a_long_stream_takes_no_more_memory(write, monkeypatch):
    path, held = write("p.yaml", "sensors: 1\nposition_bins: 1\npower_bins: 1"), []

    class Sink(io.StringIO):
        def write(self, text):
            if {"t1600,", "t4000,"} & {line[: line.find(",") + 1] for line in text.splitlines()}:
                held.append(tracemalloc.get_traced_memory()[0])

    lines = "time,s1\n" + "".join(f"t{n},0\n" for n in range(4001))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(arriving(lines.encode(), 50)))
    monkeypatch.setattr(sys, "stdout", Sink())
    tracemalloc.start()
    code = cli.main(["watch", str(path), "-"])
    tracemalloc.stop()
    assert code == 0 and held[1] - held[0] < 120_000  # all the labels would take twice that
