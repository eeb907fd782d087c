"""What a stream gives does not depend on how its lines are cut into pieces on their way."""

import io

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from wsnlib.files.reports import ReportReader
from wsnlib.files.stream import stream_reports


class Pieces(io.BytesIO):
    """A pipe that gives so many bytes at a time."""

    def __init__(self, data, size):
        super().__init__(data)
        self.size = size

    def readinto(self, buffer):
        return super().readinto(memoryview(buffer)[: self.size])


def log(minutes):
    rows = [f"08:{time:02},n{n},a,{time + n}.5\n" for time in minutes for n in (1, 2)]
    return "".join(rows)


def answers(scenario, rows, size):
    """Each snapshot, then any error."""
    pipe = io.BufferedReader(Pieces(f"time,sensor,parameter,value\n{rows}".encode(), size))
    results = []
    try:
        for labels, values in stream_reports(ReportReader(scenario.network, True), pipe):
            results += zip(labels, map(str, values.tolist()), strict=True)
    except ValueError as error:
        results.append(str(error))
    return results


ODD_ROWS = [
    "08:25,n1,a,7\n",
    "08:25,n1,a,NA\n08:25,n2,a,0\n",
    "08:25,n1,a,7\n08:25,n1,a,8\n",
    "08:25,n1,a,7\n08:26,n1,a,8\n08:25,n2,a,9\n",
    "08:25,n1,b,7\n",
    "08:25,n1,a,7k\n",
    "08:25,n1,a,-\n",
    '08:25,n1,a,"1,234"\n',
    "08:25,n3,a,7\n",
    "noon,n1,a,7\n",
    log([24]),
    log(range(10, 25)),
]


@pytest.mark.parametrize("keys", [{}, {"interval": 60}, {"row_order": "by_time"}])
@pytest.mark.parametrize("rows", ODD_ROWS)
def test_an_odd_row_among_ordinary_ones(yard, keys, rows):
    text = log(range(25)) + rows + log(range(27, 30))
    in_pieces = answers(yard(**keys), text, 23)
    assert in_pieces == answers(yard(**keys), text, len(text) * 2)
    assert in_pieces[:25] == [
        (f"08:{t:02}" + ":00" * ("interval" in keys), str([t + 1.5, t + 2.5])) for t in range(25)
    ]


@settings(max_examples=10)
@given(size=st.integers(50, 3000))
@example(size=933)
def test_by_time_skips_rows_that_are_sent_again_from_long_ago(yard, size):
    site = yard(row_order="by_time")
    twice = log(range(40)) + log(range(45))
    assert answers(site, twice, size) == answers(site, log(range(45)), size)


@pytest.mark.parametrize("row_order", [None, "by_time"])
@pytest.mark.parametrize("size", [20, 2000])
def test_the_same_reports_at_the_same_hour_of_the_next_day_are_no_copies(yard, row_order, size):
    hours = [f"{hour % 24:02}:00" for hour in range(30)]
    rows = "".join(f"{hour},n{n},a,5\n" for hour in hours for n in (1, 2))
    assert answers(yard(row_order=row_order), rows, size) == [(h, "[5.0, 5.0]") for h in hours]


def rows_of(reports):
    """A log from words such as `08:00,n1,5`."""
    return "time,sensor,value\n" + "".join(f"{report}\n" for report in reports.split())


def test_under_a_stuck_clock_a_lost_row_displaces_no_other(read):
    text = rows_of("1,n1,1 1,n2,1 1,n1,2 1,n1,3 1,n2,3 1,n1,4 1,n2,4")
    values = read(text, row_order="as_written").bits
    assert_array_equal(values, [[1, 1], [2, np.nan], [3, 3], [4, 4]])


def test_a_file_may_list_the_rows_of_one_time_sensor_by_sensor(yard, write):
    path = write("r.csv", rows_of("1,n1,1 1,n1,2 1,n2,1 1,n2,2 2,n1,3 2,n2,3"))
    reports, _ = ReportReader(yard(row_order="as_written").network, True).read(path)
    assert reports.bits.tolist() == [[1, 1], [2, 2], [3, 3]]


def test_a_late_report_is_pointed_out_once_and_may_be_sent_again(yard, notes):
    late = "08:01,n2,a,3.5\n"
    rows = log(range(3)).replace(late, "") + late + log(range(3, 7)) + late + log([7])
    results = answers(yard(), rows, 15)
    assert [values for _, values in results[:3]] == ["[1.5, 2.5]", "[2.5, nan]", "[3.5, 4.5]"]
    assert results[-1] == ("08:07", "[8.5, 9.5]")
    assert notes() == "standard input: reports that come after a later snapshot are left out"


def test_a_row_without_a_report_completes_its_snapshot(yard):
    rows = log([0]) + "08:01,n1,a,5\n08:01,n2,a,NA\n08:02,n1,a,ERR\n"
    assert answers(yard(), rows, 15)[1] == ("08:01", "[5.0, nan]")


def test_a_sensor_that_falls_silent_is_not_taken_for_one_that_is_not_listed(read):
    later = " ".join(f"{time},n1,5 {time},n9,7" for time in range(20, 45))
    text = rows_of(" ".join(f"{time},n1,5 {time},n2,6" for time in range(20)) + " " + later)
    assert_array_equal(read(text).bits, [[5, 6]] * 20 + [[5, np.nan]] * 25)


def test_jitter_in_the_first_minutes(read):
    times = ["08:00:01", "08:00:59", "08:02:01", "08:02:59", "08:04:01", "08:05:01"]
    text = "time,n1,n2\n" + "".join(f"{time},{row},7\n" for row, time in enumerate(times))
    assert read(text, interval=60).bits[:, 0].tolist() == [0, 2, 4, 5]


def test_utf16_a_byte_at_a_time(yard):
    pipe = io.BufferedReader(Pieces("n1,n2\n0,1\n1,0\n".encode("utf-16"), 1))
    pieces = stream_reports(ReportReader(yard().network), pipe)
    assert [piece.bits.tolist() for piece in pieces] == [[[0, 1]], [[1, 0]]]
