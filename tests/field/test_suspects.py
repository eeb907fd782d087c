"""Values that may not be readings are refused, and ordinary readings and real events are not."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from readings import FOUR, ORDINARY, as_csv, counts, keys_of, with_gaps, with_memory

from wsnlib import learn
from wsnlib.base.checks import InputError

SITE = keys_of(FOUR) + "baseline: baseline.csv\n"
KEEPING = FOUR.replace(keep_suspect_values=True)


def decibels(snapshots, seed=0):
    return np.round(np.random.default_rng(seed).normal(-92, 5, (snapshots, 4)))


def refusal(baseline, readings=None, scenario=FOUR):
    """The error's message, or "" if there is none."""
    try:
        learnt = learn(scenario, baseline)
        if readings is not None:
            learnt.bits(readings)
    except InputError as error:
        return str(error)
    return ""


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
        (counts, 6553.5, 1),
        (counts, 255, 2),
        (counts, 999.9, 2),
        (counts, 4294967295, 1),
        (counts, 9.97e36, 1),
        (counts, 8888, 5),
    ],
)
@pytest.mark.parametrize("where", ["baseline", "readings"])
def test_a_code_is_refused_unless_it_is_listed_or_kept(draw, code, times, where):
    tables = {"baseline": draw(200), "readings": draw(200, seed=1)}
    tables[where][: 2 * times : 2, 2] = code
    tables[where][1::6, 2] = np.nan
    message = refusal(**tables)
    assert f"{where}: sensor '3' reads {code:.12g} " in message
    assert "`missing`" in message and "keep_suspect_values" in message
    assert refusal(**tables, scenario=FOUR.replace(missing=code)) == ""
    assert refusal(**tables, scenario=KEEPING) == ""


def test_two_codes_do_not_hide_each_other():
    coded = counts(200, seed=1)
    coded[::10, :3] = 65535
    coded[::10, 3] = 32767
    coded[5::10, 3] = -9999
    for message in refusal(coded), refusal(counts(200), coded):
        assert all(word in message for word in ("65535", "32767", "-9999", "and 2 more"))


def test_a_listed_code_reads_as_a_gap(command, write):
    write("baseline.csv", as_csv(counts(200)))
    readings = counts(40, seed=1)
    readings[5:25, 1] = np.nan
    clean = command("detect", write("site.yaml", SITE), write("clean.csv", as_csv(readings)))
    coded = write("coded.csv", as_csv(readings, na_rep="65535"))
    refused = command("detect", write("site.yaml", SITE), coded)
    assert refused.code == 2 and "65535" in refused.notes and refused.printed == ""
    assert command("detect", write("site.yaml", SITE + "missing: 65535"), coded) == clean
    kept = write("outer.yaml", "network: plain.yaml\nkeep_suspect_values: true")
    write("plain.yaml", SITE)
    assert command("detect", kept, coded).code == 0


def test_a_ceiling_is_refused_only_if_it_keeps_a_sensor_from_firing():
    everywhere = np.minimum(counts(200), 108)
    assert "sensor '1' reads 108 in" in refusal(everywhere)
    assert "No snapshot could raise an alarm" in refusal(everywhere, scenario=KEEPING)
    assert "reads 105 in" in refusal(counts(200), np.minimum(counts(200, seed=1), 105))
    assert refusal(np.minimum(counts(2000), 120)) == ""

    in_one = np.minimum(counts(200), [108, 200, 200, 200])
    assert "saturated" in refusal(in_one)
    assert refusal(in_one, scenario=KEEPING) == ""


@pytest.mark.parametrize("ceiling", [3, 4, 7])
def test_small_counts_can_be_saturated_too(ceiling):
    assert "saturated" in refusal(np.minimum(counts(1000, mean=5), ceiling))


@pytest.mark.parametrize("rows", [[1], [3, 12, 20], [990, 998]])
def test_a_counter_whose_few_counts_come_close_together_is_not_stuck(rows):
    baseline = counts(1000, mean=0.5)
    baseline[:, 0] = 0
    baseline[rows, 0] = 1
    assert refusal(baseline) == ""
    baseline[300:, 1] = 0  # but this one has died
    assert "sensor '2' reads 0 in 70" in refusal(baseline)


@pytest.mark.parametrize("value", [150, 121, 100, 80])
@pytest.mark.parametrize("where", ["baseline", "readings"])
def test_a_stuck_sensor(value, where):
    tables = {"baseline": counts(200), "readings": counts(60, seed=1)}
    tables[where][10:25, 3] = value
    tables[where][15, 3] = np.nan
    assert f"sensor '4' reads {value} in 1" in refusal(**tables)
    assert refusal(**tables, scenario=KEEPING) == ""


@pytest.mark.parametrize("mean", [0.5, 100])
@pytest.mark.parametrize("wrap", [np.inf, 4096])
def test_running_totals(mean, wrap):
    totals = counts(200, mean).cumsum(axis=0) % wrap
    assert "running total" in refusal(totals)
    assert "running total" in refusal(counts(200, mean), totals)
    assert "running total" in refusal(counts(200, mean), totals[::-1])


def test_bits_in_place_of_readings():
    bits = np.random.default_rng(0).random((200, 4)) < 0.2
    for baseline in counts(200), counts(200, mean=1), decibels(200):
        assert "only zeros and ones" in refusal(baseline, bits, KEEPING)
    assert "only zeros and ones" in refusal(counts(200), bits[:1])
    assert "quiet_reports" in refusal(bits)
    assert refusal(counts(200, mean=0.1), bits) == ""


@pytest.mark.parametrize("kind", ORDINARY)
def test_ordinary_readings_are_not_refused(kind):
    rng = np.random.default_rng(0)
    for share_missing in [0, 0.15] * 25:
        readings = with_gaps(rng, ORDINARY[kind](rng, (900, 4)), share_missing)
        assert refusal(readings[:300], readings[300 : 300 + rng.integers(1, 600)]) == ""


@pytest.mark.parametrize("floor", [-np.inf, 0])
def test_slow_coarse_readings_are_not_called_stuck(floor):
    rng = np.random.default_rng(0)
    for _ in range(20):
        readings = np.maximum(np.round(with_memory(rng, 2000, 4, 0.9) / 2), floor)
        assert refusal(readings[:500], readings[500:]) == ""


def test_real_events_are_not_refused():
    rng = np.random.default_rng(0)
    time = np.arange(100)[:, None]
    for _ in range(20):
        loud = counts(100, seed=1)
        loud[40:70, :2] = rng.poisson(rng.uniform(200, 70_000), (30, 2))
        approaching = rng.poisson(100 * 1.06**time * np.ones(4))
        passing = rng.poisson(100 + 9000 * np.exp(-(((time - 50) / 12) ** 2)) * [1, 0.5, 0, 0])
        for event in loud, approaching, approaching[::-1], np.minimum(passing, 4095):
            assert refusal(counts(200), event) == ""

        steady = decibels(100, seed=1)
        steady[20:] = np.round(rng.normal(-40, 0.4, (80, 4)))
        assert refusal(decibels(200), steady) == ""


def test_a_sensor_that_stays_stuck_after_an_event_is_refused():
    readings = counts(100, seed=1)
    readings[30:35, :2] += 400
    readings[35:, 0] = 600
    assert "sensor '1' reads 600" in refusal(counts(200), readings)


ODD = st.sampled_from([np.nan, np.inf, -np.inf, 0, 1, -1, 2.5, 255, 1e300, -1e300])


@given(arrays(float, (20, 4), elements=ODD), arrays(float, (9, 4), elements=ODD))
@pytest.mark.filterwarnings("ignore:sensors left out")
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_any_numbers_give_the_right_bits_or_a_refusal(baseline, later):
    for scenario in FOUR, KEEPING:
        if refusal(baseline, later, scenario) == "":
            learnt = learn(scenario, baseline)
            assert ((learnt.bits(later) == 1) == (later > learnt.thresholds)).all()
        refusal(counts(50), later, scenario)


def test_a_stream_ends_at_a_suspect_value(command, write):
    write("baseline.csv", as_csv(counts(200)))
    readings = counts(300, seed=1)
    readings[100:, 0] = 121
    refused = command("watch", write("site.yaml", SITE), "-", stdin=as_csv(readings))
    assert refused.code == 2 and "standard input: sensor '1' reads 121" in refused.notes
