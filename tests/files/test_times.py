"""Labels as times."""

from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wsnlib.files.times import moments

FORMATS = [
    "%Y-%m-%d %H:%M:%S",
    "%Y-%m-%dT%H:%M:%S.%fZ",
    "%Y/%m/%d %I:%M:%S %p",
    "%d.%m.%Y %H:%M:%S",
    "%d-%b-%Y %H:%M:%S UTC",
    "%B %d, %Y %H:%M:%S",
    "%a %b %d %H:%M:%S %Y",
    "%H:%M:%S %d.%m.%Y",
    "%Y年%m月%d日 %H時%M分%S秒",
    "%d/%b/%Y:%H:%M:%S +0000",
    "%d.%m.%Y %H:%M:%S Uhr",
    "%Y%m%dT%H%M%S",
    "%Y %m %d %H %M %S",
]


@pytest.mark.parametrize("form", FORMATS)
@given(st.datetimes(datetime(2002, 1, 1), datetime(2060, 1, 1)))
def test_a_written_time_is_its_unix_time(form, time):
    time = time.replace(microsecond=0, tzinfo=UTC)
    for count in 1, 200:
        assert set(moments([time.strftime(form)] * count)) == {time.timestamp()}


@pytest.mark.parametrize(
    ("earlier", "later", "seconds"),
    [
        ("2024-10-27T02:59:00+02:00", "2024-10-27T02:00:00+01:00", 60),
        ("2024-05-13 08:00-0330", "2024-05-13 11:31Z", 60),
        ("5/13/24 11:59 PM", "5/14/24 12:01 AM", 120),
        ("05/03/2024 23:59", "06/03/2024 00:00", 60),
        ("2024-05-13", "2024-05-13 24:00", 86_400),
        ("2024-05-13 08:00 CEST", "2024-05-13 08:01 CEST", 60),
        ("8:00", "08:00:01,5", 1.5),
        ("1715587200", "1715587260.5", 60.5),
        ("8h59", "9h00", 60),
        ("23:59", "00:01", 120),
    ],
)
def test_the_time_between_two_labels(earlier, later, seconds):
    first, second = moments([earlier, later])
    assert second - first == seconds


@pytest.mark.parametrize(
    "labels",
    [
        ["t1", "t2"],
        ["08:00", ""],
        ["45:10", "45:11"],
        ["01/02/2024", "02/01/2024"],
        ["2024-02-29", "2024-02-30"],
        ["2024-05-13 08:00", "08:01"],
    ],
)
def test_labels_that_are_not_certainly_times(labels):
    assert np.isnan(moments(labels)).any()
