"""What a stream gives does not depend on how its lines are cut into pieces on their way."""

import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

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
@settings(max_examples=3)
@given(size=st.integers(15, 300))
def test_an_odd_row_among_ordinary_ones(yard, keys, rows, size):
    text = log(range(25)) + rows + log(range(27, 30))
    in_pieces = answers(yard(**keys), text, size)
    assert in_pieces == answers(yard(**keys), text, len(text) * 2)
    assert in_pieces[:25] == [
        (f"08:{t:02}" + ":00" * ("interval" in keys), str([t + 1.5, t + 2.5])) for t in range(25)
    ]


@settings(max_examples=20)
@given(size=st.integers(15, 3000))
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
