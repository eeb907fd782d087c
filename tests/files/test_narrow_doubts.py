"""Pairs of tables that differ in one detail. One has a single meaning, and the other has not."""

import pytest
from numpy.testing import assert_allclose

from wsnlib import Scenario
from wsnlib.files.order import in_time_order
from wsnlib.files.reports import ReportReader


def lines(text):
    return text.replace(" / ", "\n") + "\n"


@pytest.mark.parametrize(
    ("clear", "first_position", "doubtful", "message"),
    [
        ("lat,lon / 33 30,70", (33.5, 70), "lat,lon / 33.5 30,70", "not a number or an angle"),
        ("lat,lon / S 33,70", (-33, 70), "lat,lon / S 33 N,70", "not a number or an angle"),
        ("lat,min,lon / 33,30,70", (33.5, 70), "lat,min,lon / 33,,70", "from 0 to 60"),
        ("lat (°S),lon / -33 S,70", (-33, 70), "lat (°S),lon / -33,70", "either hemisphere"),
        ("lat (deg m),lon / 33 30,70", (33.5, 70), "lat (dd mm),lon / 3330,70", "unit is not read"),
        (
            "lat,lon,k / 48,9,N / 48.01,9,S / 48,9.01,S",
            (48, 9),
            "lat,lon,k / 0.01,9,N / 0.01,9,S / 0.02,9,S",
            "may give the hemisphere",
        ),
        (
            "lat,lon,k / -33,-70,S / -33.01,-70,S",
            (-33, -70),
            "lat,lon,k / 33,-70,S / 33.01,-70,S",
            "may give the hemisphere",
        ),
        ("x,y / 5 m,6 m", (5, 6), "x,y / 5 kg,6 kg", "not a number"),
        ("x,y / 5,6", (5, 6), "x,y / <5,6", "not a number"),
        ("x (m),y (m),z / 5,6,7", (5, 6, 7), "x (km),y (km),z / 5,6,7", "mix the units"),
        ("x,y / 500,95 / 500.5,95", (500, 95), "x,y / 100,45 / 100.5,45", "could be degrees"),
        ("7,3 / 2,9", (7, 3), "1,3 / 2,9", "an id or a coordinate"),
        ("x,x_error / 5,1", (5,), "x_error,y_error / 5,1", "positions need"),
    ],
)
def test_sensor_files(write, clear, first_position, doubtful, message):
    sensors = Scenario(sensors=write("s.csv", lines(clear))).sensors
    assert_allclose(sensors.coordinates[0], first_position)
    with pytest.raises(ValueError, match=message):
        Scenario(sensors=write("s.csv", lines(doubtful)))


@pytest.mark.parametrize(
    ("clear", "doubtful", "message"),
    [
        ("5,6 / 7,8", "1,5,6 / 1,7,8", "do not clearly fit"),
        ("1,5,6 / 2,7,8", "5 / 7", "do not clearly fit"),
        ("n1,5,7 / n2,6,8", "sensor,t1,mean / n1,5,7 / n2,6,8", "must be a snapshot"),
        ("n1,n2 / 5,6 / 7,8", "n1,n2 / cpm,cpm", "is not a number"),
        ("t,n1,n2 / 1,5,6 / 2,7,8", "t,n1,n2 / 1,5,6 / 1,7,8", "is repeated"),
        (
            "time,sensor,value / 1,n1,5 / 1,n2,6 / 1,n3,0 / 2,n1,7 / 2,n2,8",
            "time,sensor,value / 1,n1,5 / 1,n2,6 / 1,,0 / 2,n1,7 / 2,n2,8",
            "unknown sensor id ''",
        ),
        (
            "time,sensor,value / 1,n1,5 / 1,n2,6 / 2,n1,7 / 2,n2,8",
            "time,sensor,value / 1,n1,5 / 1,n3,6 / 2,n1,7 / 2,n3,8",
            "unknown sensor id 'n3'",
        ),
        (
            "time,sensor,type,value / 1,n1,a,5 / 1,n2,b,6 / 2,n1,a,7 / 2,n2,b,8",
            "time,sensor,type,value / 1,n1,a,5 / 1,n2,a,6 / 2,n1,b,7 / 2,n2,a,8",
            "both 'a' and 'b'",
        ),
    ],
)
def test_report_files(write, yard, clear, doubtful, message):
    def read(text):
        reports, _ = ReportReader(yard().network, readings=True).read(write("r.csv", lines(text)))
        return in_time_order(reports, None, "r.csv").bits.tolist()

    assert read(clear) == [[5, 6], [7, 8]]
    with pytest.raises(ValueError, match=message):
        read(doubtful)


def test_a_logs_column_of_units_is_held_against_the_baselines(write, yard):
    log = "time,sensor,unit,value\n1,n1,{0},5\n1,n2,{0},6\n"
    reader = ReportReader(yard().network, readings=True)
    reader.read(write("a.csv", log.format("ppm")))
    assert reader.read(write("b.csv", log.format("PPM")))[0].bits.tolist() == [[5, 6]]
    with pytest.raises(ValueError, match="'ppb' here, but was '(ppm|PPM)'"):
        reader.read(write("c.csv", log.format("ppb")))
