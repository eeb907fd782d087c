"""Times must run forward, or backwards as a whole. Anything else needs the key `row_order`."""

import io
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wsnlib import load, read_reports, simulate
from wsnlib.files.order import in_time_order, timeline
from wsnlib.files.reports import ReportReader, Reports
from wsnlib.files.stream import stream_reports


def rows_taken(labels, row_order=None, values=None):
    labels = labels.split("|")
    values = np.reshape(values or range(len(labels)), (-1, 1)).astype(float)
    return timeline(Reports(labels, values), row_order, "r.csv").rows.tolist()


@pytest.mark.parametrize(
    "labels",
    [
        "08:00|08:01|08:05",
        "23:58|23:59|00:00",
        "1|2|10",
        "quiet|quiet|source",
        "t1|t2|t3",
        "08:00||08:02",
        "31/05/2024|01/06/2024|02/06/2024",
        "13 Mai 2024 08:00|13 Mai 2024 08:01|13 Mai 2024 08:02",
        "2024-10-27T02:59+02:00|2024-10-27T02:00+01:00|2024-10-27T02:01+01:00",
    ],
)
def test_labels_that_run_forward_or_say_nothing(labels):
    assert rows_taken(labels) == [0, 1, 2]


@pytest.mark.parametrize(
    "labels",
    [
        "08:02|08:01|08:00",
        "00:00|23:59|23:58",
        "3|2|1",
        "2024-05-14 0802|2024-05-14 0801|2024-05-14 0800",
        "5/14/24 1:00 PM|5/14/24 12:59 PM|5/14/24 11:00 AM",
        "Wed May 15 00:00:00 2024|Tue May 14 23:59:00 2024|Tue May 14 23:58:00 2024",
    ],
)
def test_newest_first_is_reversed(labels):
    assert rows_taken(labels) == [2, 1, 0]


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        ("08:00|08:00|08:01", "'08:00' is repeated"),
        ("08:00|08:01|08:00|08:01", "'08:00' is repeated"),
        ("08:01|08:01|08:00|08:00", "is repeated"),
        ("t1|t2|t1", "'t1' is repeated"),
        ("t3|t2|t1", "'t2' follows 't3'"),
        ("오전 8:02|오전 8:01", "may be out of order"),
        ("08:00|mast 2|08:01", "'mast 2' is no time"),
        ("08:02|08:03|08:00|08:01", "'08:00' follows '08:03'"),
        ("12:58|12:59|01:00", "'01:00' follows '12:59'"),
        ("12:59|01:00", "'01:00' follows '12:59'"),
        ("2024-05-14 08:00|2000-01-01 00:00", "out of order"),
        ("01/02/2024|02/01/2024", "cannot be told"),
    ],
)
def test_other_orders_are_refused_until_the_key_settles_them(labels, message):
    with pytest.raises(ValueError, match=f"r.csv: .*{message}.*row_order"):
        rows_taken(labels)
    assert rows_taken(labels, "as_written") == list(range(labels.count("|") + 1))


@given(st.lists(st.integers(0, 30), min_size=2, max_size=40))
def test_by_time_gives_each_snapshot_once_and_in_order(minutes):
    labels = [str(datetime(2024, 5, 13, 23, 50) + timedelta(minutes=each)) for each in minutes]
    reports = Reports(labels, np.reshape(minutes, (-1, 1)).astype(float))
    assert in_time_order(reports, "by_time", "").bits.ravel().tolist() == sorted(set(minutes))


def test_by_time_keeps_different_rows_of_one_time():
    assert rows_taken("2|1|1|1|3", "by_time", [5, 6, 7, 6, 8]) == [1, 2, 0, 4]
    with pytest.raises(ValueError, match="cannot tell where 'b' belongs"):
        rows_taken("b|a", "by_time")


def table_of(times, is_log):
    """The nth snapshot holds the readings n and -n."""
    if not is_log:
        return "time,n1,n2\n" + "".join(f"{time},{n},{-n}\n" for n, time in enumerate(times))
    rows = [f"{time},n1,{n}\n{time},n2,{-n}\n" for n, time in enumerate(times)]
    return "time,sensor,value\n" + "".join(rows)


@pytest.mark.parametrize("is_log", [False, True])
@pytest.mark.parametrize(
    "times", ["12:58 12:59 01:00 01:01", "8:00 8:00 8:01 8:01", "2:00 2:30 2:00 2:30"]
)
def test_a_faulty_clock_in_a_file_or_a_stream(read, times, is_log):
    text = table_of(times.split(), is_log)
    with pytest.raises(ValueError, match="row_order"):
        in_time_order(read(text), None, "r.csv")
    assert read(text, row_order="as_written").bits[:, 0].tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize("is_log", [False, True])
def test_by_time_skips_what_is_sent_again(read, is_log):
    header, rows = table_of(range(50), is_log).split("\n", 1)
    reports = read(f"{header}\n{rows}{rows}", row_order="by_time")
    assert in_time_order(reports, "by_time", "").bits[:, 0].tolist() == list(range(50))


def test_a_stream_answers_the_lines_before_a_fault(yard):
    for last in "2,5,6", "9,5,ERR":
        pipe = io.BufferedReader(io.BytesIO(f"{table_of('1234', False)}{last}\n".encode()))
        labels = []
        with pytest.raises(ValueError, match="standard input"):
            for piece in stream_reports(ReportReader(yard().network, True), pipe):
                labels += piece.labels
        assert labels == list("1234")


def test_a_log_that_is_sorted_by_sensor_and_has_a_gap(yard, write):
    path = write("r.csv", "t,sensor,value\na,n1,0\nc,n1,1\na,n2,0\nb,n2,1\nc,n2,0\n")
    assert read_reports(yard(), path).labels == ["a", "b", "c"]


def test_an_array_loses_its_labels_so_their_order_is_pointed_out(yard, write):
    path = write("r.csv", "time,n1,n2\n08:01,0,1\n08:00,1,1\n")
    with pytest.warns(UserWarning, match="before you call watch"):
        assert read_reports(yard(), path).labels == ["08:01", "08:00"]


def test_the_key_is_checked_and_stored(yard, tmp_path):
    simulate(yard(row_order="By time"), 20, rules="cr").save(tmp_path / "run.npz")
    assert load(tmp_path / "run.npz").scenario.row_order == "by_time"
    with pytest.raises(ValueError, match="as_written or by_time"):
        yard(row_order="sorted")


def test_times_right_of_the_sensors_under_any_name_are_checked(read):
    with pytest.raises(ValueError, match="'08:00' is repeated"):
        in_time_order(read("n1,n2,Zeitpunkt\n5,6,08:00\n5,6,08:00\n"), None, "r.csv")


def test_a_log_of_more_than_a_day_without_dates_loses_no_rows(yard, write):
    rows = [f"{hour % 24:02}:00,n{sensor},0\n" for hour in range(30) for sensor in (1, 2)]
    path = write("r.csv", "time,sensor,value\n" + "".join(rows))
    with pytest.raises(ValueError, match="row 50.*another report at the same time"):
        read_reports(yard(), path)
    assert len(read_reports(yard(row_order="as_written"), path).labels) == 30
