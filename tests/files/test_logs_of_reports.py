"""Logs, which have a row per report, and the keys `value_column` and `interval`."""

import io
from datetime import datetime, timedelta

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy import nan
from numpy.testing import assert_array_equal

from wsnlib import Scenario
from wsnlib.files.reports import ReportReader, labelled_reports
from wsnlib.files.stream import stream_reports
from wsnlib.files.times import intervals_of
from wsnlib.spec.inputs import report_array

REPORTS = [("08:00", "n1", 83), ("08:00", "n2", 110), ("08:01", "n1", 107), ("08:01", "n2", 97)]
READINGS = [[83, 110], [107, 97]]


def log(header, *forms):
    """For each report, a row in each of these forms."""
    rows = [
        form.format(time=time, sensor=sensor, value=value) + "\n"
        for time, sensor, value in REPORTS
        for form in forms
    ]
    return header + "\n" + "".join(rows)


WITH_BATTERY = log("time,sensor,battery,cpm (1/min)", "{time},{sensor},3.6,{value}")
TWO_QUANTITIES = log(
    "time,sensor,parameter,value", "{time},{sensor},rh,50", "{time},{sensor},pm25,{value}"
)


# Which column


@pytest.mark.parametrize("value_column", ["cpm", "CPM (1/min)", 4])
def test_the_key_names_the_column(read, value_column):
    assert read(WITH_BATTERY, value_column=value_column).bits.tolist() == READINGS


@pytest.mark.parametrize(
    ("value_column", "message"),
    [
        ("cmp", "unknown value_column 'cmp'"),
        (5, "unknown value_column"),
        (2, "unknown value_column"),
    ],
)
def test_a_key_that_names_no_column_of_values(read, value_column, message):
    with pytest.raises(ValueError, match=message):
        read(WITH_BATTERY, value_column=value_column)


def test_the_key_does_not_concern_a_row_per_snapshot(read):
    assert read("n1,n2\n83,110\n107,97\n", value_column="cpm").bits.tolist() == READINGS


@pytest.mark.parametrize(
    "text",
    [
        WITH_BATTERY,
        WITH_BATTERY.replace("107", "ERR"),
        log("time,sensor,cpm,temp", "{time},{sensor},{value},21").replace("107", "ERR"),
        log("time,sensor,cpm,temp", "{time},{sensor},unavailable,21"),
        log("time,sensor,cpm,temp", "{time},{sensor},0,21"),
        log("time,sensor,cpm,battery", "{time},{sensor},ERR,3.6"),
    ],
)
def test_no_column_is_read_for_want_of_another(read, text):
    with pytest.raises(ValueError, match="set the key value_column"):
        read(text)


def test_no_column_of_bits_is_read_for_want_of_another(read):
    text = "time,sensor,motion,ok\n1,n1,0,1\n1,n2,ERR,1\n2,n1,1,1\n2,n2,0,1\n"
    with pytest.raises(ValueError, match="set the key value_column"):
        read(text, readings=False)


def test_a_bad_cell_is_named_where_it_stands(read):
    text = log("time,sensor,battery,reading", "{time},{sensor},3.6,{value}").replace("97", "ERR")
    with pytest.raises(ValueError, match=r"row 5, column 4 \(reading\): 'ERR'"):
        read(text)
    assert_array_equal(read(text, missing="ERR").bits, [[83, 110], [107, nan]])


def test_a_bad_cell_in_a_row_per_sensor_is_named_where_it_stands(write, yard):
    path = write("r.csv", "sensor,t1,t2\nn1,83 cpm,107 cpm\nn2,110 cpm,2 cps\n")
    with pytest.raises(ValueError, match=r"row 3, column 3 \(t2\)"):
        report_array(yard().network, "quiet", path, readings=True)


def test_words_and_flags_are_no_rivals(write, yard):
    text = log("time,sensor,cpm,link,state,note", "{time},{sensor},{value},online,2,-")
    path = write("r.csv", text.replace("online", "offline", 1))
    assert report_array(yard().network, "quiet", path, readings=True).tolist() == READINGS


# Two quantities


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (TWO_QUANTITIES, {}),
        (TWO_QUANTITIES, {"value_column": "value"}),
        (TWO_QUANTITIES, {"interval": 60}),
        (TWO_QUANTITIES.replace("parameter", "Was"), {}),
        (
            log(
                "time,sensor,metric,value", "{time}:00,{sensor},rh,50", "{time}:30,{sensor},pm25,8"
            ),
            {},
        ),
    ],
)
def test_two_quantities_are_not_mixed(read, text, keys):
    with pytest.raises(ValueError, match="both 'rh' and 'pm25'.*value_column"):
        read(text, **keys)


def test_two_units_are_not_mixed(read):
    text = log("time,sensor,value,unit", "{time},{sensor},{value},ppm").replace("7,ppm", "7,ppb")
    with pytest.raises(ValueError, match="row 4.*both 'ppm' and 'ppb'"):
        read(text)


def test_the_key_chooses_a_quantity(read, notes):
    assert read(TWO_QUANTITIES, value_column="PM25").bits.tolist() == READINGS
    assert not notes()


# Intervals


@pytest.mark.parametrize(
    ("times", "interval", "labels"),
    [
        ("08:00:03 08:00:59.9 08:01:00 08:01:24", 60, ["08:00:00", "08:01:00"]),
        ("00:07 00:13 00:14 00:20", 420, ["00:07:00", "00:14:00"]),
        ("8:00:03CET 8:00:09CET 8:01:03CET 8:01:09CET", 60, ["08:00:00 CET", "08:01:00 CET"]),
        ("0.3 0.39 0.4 0.41", 0.1, ["0.3", "0.4"]),
        ("1715587203 1715587210 1715587263 1715587270", 60, ["1715587200", "1715587260"]),
        (
            "1715587203001 1715587210002 1715587263003 1715587270004",
            60,
            ["1715587200000", "1715587260000"],
        ),
        (
            "2024-05-13T23:59:03Z 2024-05-14T01:59:10+02:00 "
            "2024-05-14T00:00:03Z 2024-05-14T00:00:09Z",
            60,
            ["2024-05-13 23:59:00Z", "2024-05-14 00:00:00Z"],
        ),
        (
            "05/03/24_11:59:03PM 05/03/24_11:59:10PM 06/03/24_12:00:03AM 06/03/24_12:00:09AM",
            60,
            ["05/03/24 23:59:00", "06/03/24 00:00:00"],
        ),
    ],
)
@pytest.mark.parametrize("is_wide", [False, True])
def test_clocks_that_differ(read, notes, times, interval, labels, is_wide):
    text = "time,n1,n2\n" if is_wide else "time,sensor,value\n"
    for time, (_, sensor, value) in zip(times.split(), REPORTS, strict=True):
        if is_wide:
            text += f"{time},{value},\n" if sensor == "n1" else f"{time},,{value}\n"
        else:
            text += f"{time},{sensor},{value}\n"
    reports = read(text, interval=interval)
    assert reports.labels == labels
    assert reports.bits.tolist() == READINGS
    assert not notes()


def test_clocks_that_differ_are_refused_with_the_name_of_the_key(read):
    with pytest.raises(ValueError, match="set the key interval"):
        read("time,sensor,value\n08:00:03,n1,83\n08:00:10,n2,110\n08:01:03,n1,107\n")


def test_the_unit_of_plain_numbers_is_taken_from_their_name(read):
    text = "t (ms),n1,n2\n10,83,\n990,,110\n1000,107,97\n"
    assert read(text, interval=1).labels == ["0", "1000"]


def test_of_two_reports_in_an_interval_the_earlier_is_used(read):
    text = "time,sensor,value\n8:00:01,n1,NA\n8:00:02,n1,83\n8:00:03,n2,110\n8:00:59,n1,5\n"
    assert read(text, interval=60).bits.tolist() == READINGS[:1]


@pytest.mark.parametrize("name", ["label", "snapshot"])
def test_labels_that_are_no_times_cannot_be_gathered(read, name):
    with pytest.raises(ValueError, match="column 1.*'1' is not a time"):
        read(f"{name},n1,n2\n1,83,110\n2,107,97\n", interval=60)


def test_a_spreadsheets_serial_dates_are_not_taken_for_seconds(read):
    rows = "45425.333368,83,110\n45425.334062,107,97\n"
    with pytest.raises(ValueError, match="give their unit"):
        read("time,n1,n2\n" + rows, interval=60)
    assert read("time (days),n1,n2\n" + rows, interval=60).bits.tolist() == READINGS


def test_rows_without_labels_stay_as_they_are(read):
    assert read("n1,n2\n83,110\n107,97\n", interval=60).bits.tolist() == READINGS


@given(st.lists(st.integers(0, 600), min_size=1, max_size=20, unique=True), st.integers(1, 400))
def test_intervals_agree_with_pandas(yard, seconds, interval):
    """In any order of rows. pandas counts from the first day's midnight, so there is one day."""
    seconds = list({second // interval: second for second in seconds}.values())
    times = [datetime(2024, 5, 13) + timedelta(seconds=second) for second in seconds]
    wide = pd.DataFrame({"n1": seconds, "n2": range(len(seconds))}, pd.Index(times, name="time"))
    expected = wide.sort_index().resample(f"{interval}s").first().dropna()

    network = yard(interval=interval, row_order="by_time").network
    long = wide.reset_index().melt("time", var_name="sensor")
    by_position = wide.sort_index().set_axis([0, 1], axis=1)
    for frame in long, wide.sort_index(), by_position:
        labels, values = labelled_reports(network, "quiet", frame, readings=True)
        assert labels == [str(time) for time in expected.index]
        assert_array_equal(values, expected)


@pytest.mark.parametrize("zone", ["", "Z", "+05:30"])
def test_many_times_are_cut_like_a_few(zone):
    """Only the many go to pandas."""
    times = pd.date_range("2024-05-13 23:00", periods=300, freq="37500ms")
    labels = [f"{time.isoformat()}{zone}" for time in times]
    starts, _ = intervals_of(labels, 420, "time")
    assert starts.tolist() == [intervals_of([label], 420, "time")[0][0] for label in labels]


# On standard input


def test_a_snapshot_of_a_log_is_answered_without_waiting_for_the_next(yard):
    class Pipe(io.RawIOBase):
        lines = log("time,sensor,value", "{time},{sensor},{value}").encode().splitlines(True)

        def readable(self):
            return True

        def readinto(self, buffer):
            line = self.lines.pop(0)
            buffer[: len(line)] = line
            return len(line)

    reader = ReportReader(yard(interval=60).network, readings=True)
    pieces = stream_reports(reader, io.BufferedReader(Pipe()))
    assert next(pieces).labels == ["08:00:00"]
    assert len(Pipe.lines) == 2
    assert next(pieces).labels == ["08:01:00"]


def streamed(scenario, text):
    reader = ReportReader(scenario.network, readings=True)
    pieces = stream_reports(reader, io.BufferedReader(io.BytesIO(text.encode())))
    return [row for piece in pieces for row in piece.bits]


def test_a_report_that_comes_too_late(yard):
    text = "time,sensor,value\n1,n1,5\n1,n2,6\n2,n1,7\n3,n1,9\n2,n2,8\n3,n2,10\n"
    reader = ReportReader(yard().network, readings=True)
    pieces = stream_reports(reader, io.BufferedReader(io.BytesIO(text.encode())))
    assert [label for piece in pieces for label in piece.labels] == ["1", "2", "3"]
    assert_array_equal(streamed(yard(), text), [[5, 6], [7, nan], [9, 10]])
    with pytest.raises(ValueError, match="row 10.*out of order"):
        streamed(yard(), text.replace("2,n2,8\n", "") + "4,n1,1\n5,n1,1\n5,n2,1\n2,n2,8\n")


def test_an_unknown_sensor_that_joins_a_log_later(read):
    text = "time,sensor,value\n1,n1,0\n1,n2,1\n2,n1,1\n2,n3,1\n2,n2,0\n"
    assert read(text).bits.tolist() == [[0, 1], [1, 0]]
    with pytest.raises(ValueError, match="row 5.*unknown sensor id 'n3'"):
        read(text, readings=False)


def test_tables_that_cannot_be_watched_as_they_come(yard):
    by_sensor = "".join(f"{time},{sensor},5\n" for sensor in ("n1", "n2") for time in range(30))
    with pytest.raises(ValueError, match="sorted by sensor.*as a file"):
        streamed(yard(), "time,sensor,value\n" + by_sensor)
    with pytest.raises(ValueError, match="a row per sensor.*as a file"):
        streamed(yard(), "sensor,t1,t2\nn1,83,107\nn2,110,97\n")


def test_a_log_of_sensors_without_ids(read):
    text = log("time,sensor,value", "{time},{sensor},{value}").replace("n1", "n3")
    values = read(
        text.replace("n2", "s1").replace("n3", "s2"), scenario=Scenario(sensors=[[0], [1]])
    )
    assert values.bits.tolist() == [[110, 83], [97, 107]]


# Further columns that do not concern the reports


def log_of_bits(name, cells, bits="0110", value_name="motion"):
    rows = [
        f"{time},{sensor},{bit},{cell}\n"
        for (time, sensor, _), bit, cell in zip(REPORTS, bits, cells.split(), strict=True)
    ]
    return f"time,sensor,{value_name},{name}\n" + "".join(rows)


@pytest.mark.parametrize(
    "cells", ["1 2 2 3", "1 1 1 2", "0 0 12 0", "1.0 2.0 1.0 1.0", "1 0.5 1 1"]
)
def test_a_count_is_no_rival_to_bits(write, yard, cells):
    path = write("r.csv", log_of_bits("hops", cells))
    assert report_array(yard().network, "bits", path).tolist() == [[0, 1], [1, 0]]


@pytest.mark.parametrize(
    ("name", "bits"),
    [("tamper", ["0", "255", "1", "0"]), ("tamper", ["0", "-1", "1", "0"]), ("ok", "0210")],
)
def test_a_code_among_bits_does_not_pass_the_choice_to_a_flag(read, name, bits):
    with pytest.raises(ValueError, match="set the key value_column"):
        read(log_of_bits(name, "1 0 1 1", bits), readings=False)


@pytest.mark.parametrize("name", ["type", "kind", "topic", "parameter"])
def test_words_that_change_between_times_do_not_stop_a_log_of_bits(read, name):
    text = log_of_bits(name, "event periodic periodic event", value_name="value")
    assert read(text, readings=False).bits.tolist() == [[0, 1], [1, 0]]


def test_a_changing_type_among_readings_is_read(read):
    text = log_of_bits("type", "event periodic periodic event", [83, 110, 107, 97], "value")
    assert read(text).bits.tolist() == READINGS


def test_two_types_at_one_time_are_two_quantities(read):
    text = log("time,sensor,type,value", "{time},{sensor},door,0", "{time},{sensor},motion,1")
    with pytest.raises(ValueError, match="both 'door' and 'motion'.*value_column"):
        read(text, readings=False)
    assert read(text, readings=False, value_column="motion").bits.all()


# Digits that are not seconds


@pytest.mark.parametrize(
    ("name", "times"),
    [
        ("time", "2024051308 2024051309"),
        ("hour", "2024051308 2024051309"),
        ("time", "2405130800 2405130801"),
        ("time", "240513080030 240513080130"),
        ("time", "20240513 20240514"),
        ("time", "080030 080130"),
        ("time (h:m:s)", "080030 080130"),
        ("time (h:m:s)", "120030 120130"),
        ("time_hhmm", "1200 1201"),
    ],
)
def test_the_digits_of_a_clock_are_not_taken_for_seconds(read, name, times):
    text = f"{name},n1,n2\n" + "".join(f"{time},83,110\n" for time in times.split())
    with pytest.raises(ValueError, match="column 1.*without separators"):
        read(text, interval=60)


@pytest.mark.parametrize("name", ["time (s)", "unix_time"])
def test_a_name_can_say_that_such_digits_are_seconds(read, name):
    text = f"{name},n1,n2\n2024051308,83,\n2024051309,,110\n"
    assert read(text, interval=60).bits.tolist() == READINGS[:1]


@given(st.permutations(range(16)))
def test_by_time_sorts_a_log_in_any_order(yard, order):
    times = [0, 60, 130, 500, 510, 2000, 2060, 9000]
    log = pd.DataFrame({"time": times * 2, "sensor": ["n1"] * 8 + ["n2"] * 8, "value": times * 2})
    network = yard(row_order="by_time").network
    _, values = labelled_reports(network, "quiet", log.iloc[order].reset_index(drop=True), True)
    assert values.T.tolist() == [times, times]


def test_an_id_in_letters_of_full_width(read):
    text = log("time,sensor,value", "{time},{sensor},{value}").replace("n1", "ｎ１", 1)
    assert read(text).bits.tolist() == READINGS
