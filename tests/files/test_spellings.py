"""Each kind of table that was once misread or refused, in several spellings."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from wsnlib import Scenario, detect, read_reports, statistics
from wsnlib.files.angles import angle
from wsnlib.files.reports import ReportReader
from wsnlib.spec.inputs import bit_array

SITE = "id,x,y\ngate,10,20\nroof,95,35\nshed,180,15\n"
WIDE = "time,shed,gate,roof\n2024-03-01 10:30:00,0,1,\n2024-03-01 11:30:00,1,0,0\n"
BITS = [[1, np.nan, 0], [0, 0, 1]]
TIMES = ["2024-03-01 10:30:00", "2024-03-01 11:30:00"]
DEGREES = [[-33.5125, -70.25], [-33.5, -70.2625]]


@pytest.fixture
def site(write):
    return Scenario(sensors=write("site.csv", SITE), eta=80, position_bins=4)


@pytest.mark.parametrize(
    "text",
    [
        "site,x,y\ngate,10,20\nroof,95,35\nshed,180,15\n",
        "x,y,colour,Standort\n10,20,red,gate\n95,35,blue,roof\n180,15,tan,shed\n",
        "id,x,y,where\n1,10,20,gate\n2,95,35,roof\n3,180,15,shed\n",
        '"","x","y"\n"gate",10,20\n"roof",95,35\n"shed",180,15\n',
        '"x" "y"\n"gate" 10 20\n"roof" 95 35\n"shed" 180 15\n',
        "x y\ngate 10 20\nroof 95 35\nshed 180 15\n",
        '"site" "x" "y"\n"1" "gate" 10 20\n"2" "roof" 95 35\n"3" "shed" 180 15\n',
        ",code,sensor_x,sensor_y\n0,gate,10,20\n1,roof,95,35\n2,shed,180,15\n",
        "WKT,tag\nPOINT (10 20),gate\nPOINT (95 35),roof\nPOINT (180 15),shed\n",
        "id,x,y\n,m,m\ngate,10,20\nroof,95,35\nshed,180,15\n",
        "id,x,y\n,-,-\ngate,10,20\nroof,95,35\nshed,180,15\n",
        "id,x,y,x_error,accel_z\ngate,10 m,20 m,1,9\nroof,95 m,35 m,1,9\nshed,180 m,15 m,1,9\n",
    ],
)
def test_ids_are_found_by_their_content(write, text):
    s = Scenario(sensors=write("s.csv", text))
    assert s.positions.tolist() == [[10, 20], [95, 35], [180, 15]]
    assert_array_equal(read_reports(s, write("r.csv", WIDE)).bits, BITS)


def test_numbers_as_ids_under_any_name(write):
    s = Scenario(sensors=write("s.csv", "plot,x\n2,0\n3,1\n1,2\n"))
    assert_array_equal(read_reports(s, write("r.csv", "t,1,2,3\n5,0,1,\n6,1,0,0\n")).bits, BITS)
    numbered = write("r.csv", "s1,s2,s3\n1,,0\n0,0,1\n")
    with pytest.raises(ValueError, match="rows or the sensor file's 'plot'.*id_column"):
        read_reports(s, numbered)
    assert_array_equal(read_reports(s.replace(id_column="row"), numbered).bits, BITS)


@pytest.mark.parametrize(
    ("sensors", "header", "message"),
    [
        ("site,x\na,0\nb,1\nc,2\n", "p,q,r", "unknown sensor id 'p'"),
        ("site,x\na,0\nb,1\nc,2\n", "c,b,q", "unknown sensor id 'q'"),
        ("site,x\na,0\nb,1\nb,2\n", "c,b,a", "empty or repeated entries"),
        ("site,next,x\na,b,0\nb,c,1\nc,a,2\n", "c,b,a", "'site' or .*'next'.*id_column"),
    ],
)
def test_names_on_both_sides_are_never_matched_by_order(write, sensors, header, message):
    with pytest.raises(ValueError, match=message):
        read_reports(Scenario(sensors=write("s.csv", sensors)), write("r.csv", header + "\n1,0,0"))


def test_a_key_chooses_the_id_column(write):
    s = Scenario(sensors=write("s.csv", "site,next,x\na,b,0\nb,c,1\nc,a,2\n"), id_column="Next")
    assert read_reports(s, write("r.csv", "c,b,a\n1,0,0")).bits.tolist() == [[0, 1, 0]]


@pytest.mark.parametrize(
    "text",
    [
        "lat,lon\n33.5125 S,70.25 W\n33.5 S,70.2625 W\n",
        "lat;lon\nS33,5125;W70,25\nS33,5;W70,2625\n",
        "lat\tlon\n33° 30′ 45″ S\t70° 15′ W\n33°30'S\t70°15'45''W\n",
        "lat,lon\n-33:30:45,-70:15:00\n-33 30 0,-70 15 45\n",
        "lat,lon\nS 33 30.75,W 70 15\n33d30mS,70d15m45sW\n",
        "lat,hem,lon,hem\n33.5125,South,70.25,West\n33.5,South,70.2625,West\n",
        "lat,lon,LatitudeRef,LongitudeRef\n33.5125,70.25,S,W\n33.5,70.2625,S,W\n",
        "lat,lon,hemisphere\n33.5125,70.25,SW\n33.5,70.2625,SW\n",
        "lat,dir,lon,dir\n33.5125,S,70.25,W\n33.5,S,70.2625,W\n",
        "Latitud (Sur),Longitud (Oeste)\n33.5125,70.25\n33.5,70.2625\n",
        "lat,,,lon,,,k\n-33,30,45,-70,15,0,a\n-33,30,0,-70,15,45,b\n",
        "lat_S,lon_W\n33.5125,70.25\n33.5,70.2625\n",
        "Latitude [deg south],Longitude (deg E)\n33.5125,-70.25\n33.5,-70.2625\n",
        "lat_deg,lat_min,lat_sec,lon_deg,lon_min,lon_sec\n-33,30,45,-70,15,0\n-33,30,0,-70,15,45\n",
        "lat_d,lat_m,lat_s,lon_d,lon_m,lon_s\n-33,30,45,-70,15,0\n-33,30,0,-70,15,45\n",
        "lat,min,NS,lon,min,EW\n33,30.75,S,70,15,W\n33,30,S,70,15.75,W\n",
        "lat (ddmm),N/S,lon (dddmm),E/W\n3330.75,S,07015.00,W\n3330.00,S,07015.75,W\n",
        "X (deg),Y (deg)\n-70.25,-33.5125\n-70.2625,-33.5\n",
        "X,Y\n70.25W,33.5125S\n70.2625W,33.5S\n",
        "decimalLatitude,decimalLongitude,lat_error\n-33.5125,-70.25,1\n-33.5,-70.2625,1\n",
        "buoy.lat,buoy.lng\n-33.5125,-70.25\n-33.5,-70.2625\n",
    ],
)
def test_hemispheres_and_minutes(write, text):
    s = Scenario(sensors=write("s.csv", text))
    assert s.projection
    assert_allclose(s.sensors.coordinates, DEGREES, rtol=1e-12)


@given(st.integers(0, 179), st.integers(0, 59), st.integers(0, 5999), st.sampled_from("NSEW"))
def test_any_degrees_minutes_and_seconds(degrees, minutes, hundredths, side):
    written = angle(f"{degrees}°{minutes:02}'{hundredths / 100}\"{side}")
    assert written == (pytest.approx(degrees + minutes / 60 + hundredths / 360_000), side.lower())


@pytest.mark.parametrize(
    ("text", "keys", "points"),
    [
        ("X,Y\n-70.25,-33.5125\n-70.2625,-33.5\n", {"coordinates": "degrees"}, DEGREES),
        ("X,Y\n100.25,50\n100.5,50\n", {"coordinates": "Lengths"}, [[100.25, 50], [100.5, 50]]),
        ("x_km,y [ft]\n0.5,100\n1,0\n", {"coordinates": "m"}, [[500, 30.48], [1000, 0]]),
        ("x,y\n100,50\n101,51\n", {"coordinates": "lengths"}, [[100, 50], [101, 51]]),
        ("x,y\n1 km,2 m\n3 m,4 cm\n", {"coordinates": "m"}, [[1000, 2], [3, 0.04]]),
    ],
)
def test_what_is_ambiguous_is_refused_until_a_key_settles_it(write, text, keys, points):
    path = write("s.csv", text)
    with pytest.raises(ValueError, match="set the key coordinates"):
        Scenario(sensors=path, eta=80)
    assert_allclose(
        Scenario(sensors=path, eta=80, **keys).replace(eta=1).sensors.coordinates, points
    )


@pytest.mark.parametrize(
    ("column", "cell", "key", "value"),
    [
        ("BER (%)", "0.5", "bit_error", 0.005),
        ("ber_pct", "0.5", "bit_error", 0.005),
        ("bit error rate in per cent", "0.5%", "bit_error", 0.005),
        ("BER [ppm]", "20", "bit_error", 2e-5),
        ("Pfa %", "2", "local_pf", 0.02),
        ("noise_variance (dB)", "3", "noise_variance", 10**0.3),
        ("noise_dBm", "-90", "noise_variance", 1e-9),
        ("noise variance", "-10 dB", "noise_variance", 0.1),
    ],
)
def test_units_of_settings(write, column, cell, key, value):
    s = Scenario(sensors=write("s.csv", f"x,{column}\n0,{cell}\n"))
    assert getattr(s, key) == (pytest.approx(value),)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,BER (1e-3)\n0,0.2\n", "unit is not read"),
        ("x,ber (dB)\n0,0.2\n", "unit is not read"),
        ("lat,lon (°W)\n33,-70\n", "either hemisphere"),
        ("lat,lon\n33 E,70 N\n", "wrong hemisphere"),
        ("lat,lon\n33.5+,70\n", "not a number or an angle"),
        ("lat,lon\n3330.75,7015\n", "ddmm"),
        ("lat,lon\n33 15'',70\n", "not a number or an angle"),
        ("lat,lon\n33°75',70\n", "not a number or an angle"),
        ('<?xml version="1.0"?>\n<kml xmlns="x">', "format is not read; export"),
        ("lat,min,lon,min\n33,75,70,15\n", "minutes and seconds must be from 0 to 60"),
        ("lat (km),lon (km)\n33,70\n", "unit is not read.*name the columns x and y"),
        ("lat (microdeg),lon\n33,70\n", "unit is not read"),
        ("lat,lon,hemisphere\n33,70,up\n", "a hemisphere must be N, S, E or W"),
        ("lat,lon,z\n33,70,5\n", "longitude alone"),
        ("x (100 m)\n5\n", "unit is not read"),
        ("x\n1e999\n", "must be finite"),
        ("x,ber,pe\n0,0.1,0.2\n", "column 2 already gives the bit_error"),
        ("x,ber\n0,low\n", "'low' is not a number"),
        ("id,ID,x\na,b,0\n", "column 1 already gives the id"),
        ("id,x\na,0\n,1\n", "the id is empty"),
        ('{"type": "Polygon"}', "holds no GeoJSON points"),
        ('<gpx version="1.1">', "format is not read; export"),
        ('{"type": "Feature", "geometry": {"type": "Polygon"}}', "not one point"),
    ],
)
def test_refused_sensor_files(write, text, message):
    with pytest.raises(ValueError, match=message):
        Scenario(sensors=write("s.csv", text))


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("lat,lon\n33,70\n", {"coordinates": "km"}, "the key coordinates says km"),
        ("x\n33\n", {"coordinates": "degrees"}, "degrees need two axes"),
        ("name,x\na,0\n", {"id_column": "nme"}, "unknown id_column 'nme': did you mean 'name'"),
    ],
)
def test_keys_that_contradict_the_sensor_file(write, text, keys, message):
    with pytest.raises(ValueError, match=message):
        Scenario(sensors=write("s.csv", text), **keys)


def test_a_key_chooses_between_lengths_and_degrees(write):
    path = write("s.csv", "x,y,lat,lon\n1,2,33,70\n")
    assert Scenario(sensors=path, coordinates="lengths").sensors.coordinates == ((1, 2),)
    assert Scenario(sensors=path, coordinates="degrees").sensors.coordinates == ((33, 70),)


def test_geojson(write):
    features = [
        {"type": "Feature", "geometry": {"type": "Point", "coordinates": [lon, lat, 500]}}
        | {"properties": {"tag": name, "ber": 0.1, "x": 0}}
        for name, (lat, lon) in zip("ab", DEGREES, strict=True)
    ]
    whole = {"type": "FeatureCollection", "features": features}
    s = Scenario(sensors=write("s.json", json.dumps(whole), "utf-16"))
    assert (s.ids, s.bit_error) == (("a", "b"), (0.1, 0.1))
    assert_allclose(s.sensors.coordinates, DEGREES)
    with pytest.raises(ValueError, match="EPSG:4326"):
        Scenario(sensors=write("s.json", json.dumps(whole | {"crs": "EPSG::32633"})))


@pytest.mark.parametrize("kind", ["xlsx", "ods"])
def test_a_workbook_with_both_tables(root, kind):
    """Saved by pandas: a sheet of remarks, the reports from cell B3 on, and the sensors."""
    path = root / f"tests/files/site.{kind}"
    s = Scenario(sensors=path)
    labels, bits = read_reports(s, path)
    assert s.positions.tolist() == [[1.5], [2], [3]] and labels == ["2024-03-01 00:00:00", TIMES[1]]
    assert_array_equal(bits, BITS)


def test_doubtful_workbooks(tmp_path):
    import openpyxl

    book = openpyxl.Workbook()
    book.active.append(["x", "BER (%)"])
    book.active.append([1, 0.001])
    book.active["B2"].number_format = "0.00%"
    for change, message in [
        (lambda: None, "count twice"),
        (lambda: book.copy_worksheet(book.active), "could be on sheet"),
        (lambda: book.active.cell(1_000_000, 16_000, 1), "far from the table"),
    ]:
        change()
        book.save(tmp_path / "s.xlsx")
        with pytest.raises(ValueError, match=message):
            Scenario(sensors=tmp_path / "s.xlsx")


LONG = [(TIMES[1], "shed", 1), (TIMES[0], "shed", 0), (TIMES[0], "gate", 1)]
LONG += [(TIMES[1], "gate", 0), (TIMES[1], "roof", 0)]


@pytest.mark.parametrize(
    "text",
    [
        "Datum;Zeit;shed;gate;roof\n2024-03-01;10:30:00;No;YES;\n2024-03-01;11:30:00;yes;no;no\n",
        "date time shed gate roof\n2024-03-01 10:30:00 F T NA\n2024-03-01 11:30:00 T F F\n",
        WIDE.replace("time", "sensor").replace("roof\n", "roof\ntime,,,\n"),
        ",v,v,v\n" + WIDE.replace("time", "id").replace("roof\n", "roof\nwhen,,,\n"),
        f'"shed" "gate" "roof"\n"{TIMES[0]}" 0 1 NA\n"{TIMES[1]}" 1 0 0\n',
        f"shed\tgate\troof\n{TIMES[0]}\t0\t1\t<NA>\n{TIMES[1]}\t1\t0\t0\n",
        f"time,shed,gate,roof,valid\n{TIMES[0]},0,1,,yes\n{TIMES[1]},1,0,0,yes\n",
        f"sensor,{TIMES[0]},{TIMES[1]}\nshed,0,1\ngate,1,0\nroof,,0\n",
        "time,sensor,value\n" + "".join("{},{},{}\n".format(*row) for row in LONG),
        "wer;volts;wann;an\n" + "".join("{1};3,1;{0};{2}\n".format(*row) for row in LONG),
        "".join("{},{},{}\n".format(*row) for row in LONG),
        f"time,sensor,value\n{TIMES[0]},ROOF,\n"
        + "".join("{},{},{}\n".format(*row) for row in LONG),
        ",timestamp,node,bit\n"
        + "".join("{},{},{},{}\n".format(n, *r) for n, r in enumerate(LONG)),
    ],
)
def test_layouts_of_reports(write, site, text):
    labels, bits = read_reports(site, write("r.csv", text))
    assert labels == TIMES
    assert_array_equal(bits, BITS)


@pytest.mark.parametrize(
    ("text", "label"),
    [
        ("date,time,s1,s2\n2024-03-01,0830,0,1\n2024-03-01,0831,0,1\n", "2024-03-01 0830"),
        ("date,hour,s1,s2\n2024-03-01,8,0,1\n2024-03-01,9,0,1\n", "2024-03-01 8"),
        ("station,time,s1,s2\nyard,8:30,0,1\nyard,8:31,0,1\n", "8:30"),
        ("2024-03-01,8:30,0,1\n2024-03-01,8:31,0,1\n", "2024-03-01 8:30"),
    ],
)
def test_labels_in_several_columns(write, text, label):
    labels, bits = read_reports(Scenario(sensors=[[0], [1]]), write("r.csv", text))
    assert labels[0] == label
    assert bits.tolist() == [[0, 1], [0, 1]]


def test_a_snapshot_without_reports_is_no_index_name(write, site):
    assert len(read_reports(site, write("r.csv", WIDE.replace("0,1,\n", ",,\n"))).bits) == 2


def test_ids_that_r_has_changed(write):
    s = Scenario(sensors=write("s.csv", "id,x\nyard-1,0\n007,1\nold mill,2\n"))
    path = write("r.csv", "old.mill,yard.1,X007\n0,1,NA\n1,0,0\n")
    assert_array_equal(read_reports(s, path).bits, BITS)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,sensor,value\n1.1,gate,0\n1.2,roof,1\n1.3,shed,0\n2.1,gate,1\n", "line up.*export"),
        ("time,sensor\n1,gate\n2,roof\n2,gate\n", "without values; export"),
        ("time,sensor,value\n1,gate,1\n1,roof,1\n2,gate,1\n", "only ones"),
        ("time,sensor,value\n1,gate,1\n1,gate,0\n", "row 3.*another report"),
        ("time,sensor,a,b\n1,gate,1,0\n1,roof,0,1\n", "name that column 'value'"),
        ("time,gate,roof,shed\n1,3.5,2,7\n", "not a bit.*baseline"),
        ("3.5,2.5,7.5\n4.5,2.5,7.5\n", "not a bit.*baseline"),
    ],
)
def test_refused_reports(write, site, text, message):
    with pytest.raises(ValueError, match=message):
        read_reports(site, write("r.csv", text))


def test_thousands_of_long_ids(write):
    ids = [f"{k:08x}-1111-4222-8333-444455556666" for k in range(3600)]
    rows = "".join(f"{name},{k}\n" for k, name in enumerate(ids))
    s = Scenario(sensors=write("s.csv", "id,x\n" + rows), position_bins=2)
    path = write("r.csv", ",".join(ids[::-1]) + "\n1" + ",0" * 3599)
    assert read_reports(s, path).bits.argmax() == 3599


def test_region_as_two_corners(site, caplog):
    with pytest.raises(ValueError, match="region_as to ranges or to corners"):
        site.replace(region=[[0, 5], [250, 300]])
    for corners in [[0, 5], [250, 300]], [[250, 5], [0, 300]]:
        assert site.replace(region=corners, region_as="corners").replace(eta=1).region == (
            (0, 250),
            (5, 300),
        )
    far = site.replace(region=[[0, 5], [250, 300]], region_as="ranges")
    assert far.replace(eta=1).region == ((0, 5), (250, 300)) and not caplog.text
    with pytest.raises(ValueError, match="67% as two corners"):
        site.replace(region=[[0, 5], [100, 300]])


@pytest.mark.parametrize("law", ["Power law", "POWER-LAW", "PowerLaw"])
def test_a_law_in_any_case(law):
    assert Scenario(attenuation=law) == Scenario()


@pytest.mark.parametrize("dtype", [float, object, "Int8", "boolean", "Float64", "category"])
def test_a_frame_of_bits_means_what_its_file_means(site, dtype):
    frame = pd.DataFrame({"shed": [0, 1], "gate": [1, 0], "roof": [None, 0]}).astype(dtype)
    expected = statistics(site, BITS, "glod")["glod"]
    long = frame.rename_axis(index="time", columns="sensor").stack().reset_index(name="value")
    for form in (
        frame,
        frame.assign(time=TIMES),
        frame.set_axis(pd.to_datetime(TIMES)),
        frame.T,
        long,
    ):
        assert_array_equal(statistics(site, form, "glod")["glod"], expected)
    assert detect(site, frame.iloc[0], "glod").statistic == expected[0]
    positional = frame[list(site.ids)].set_axis(range(3), axis=1)
    assert_array_equal(statistics(site, positional, "glod")["glod"], expected)
    assert len(statistics(site, frame.reindex(range(4)), "cr")["cr"]) == 4
    with pytest.raises(ValueError, match="DataFrame.*unknown sensor id 'gat'"):
        statistics(site, frame.rename(columns={"gate": "gat"}))


def test_a_frame_of_sensors_means_what_its_file_means():
    frame = pd.DataFrame(DEGREES, pd.Index(["a", "b"]), ["lat", "lon"]).convert_dtypes()
    s = Scenario(
        sensors=frame.assign(ber=pd.array([0.1, pd.NA])), local_pf=pd.Series({"b": 0.2, "a": 0.1})
    )
    assert (s.ids, s.bit_error, s.local_pf) == (("a", "b"), (0.1, 0), (0.1, 0.2)) and s.projection
    assert Scenario(sensors=pd.DataFrame([[1, 2], [3, 5]])) == Scenario(sensors=[[1, 2], [3, 5]])
    assert Scenario(sensors=pd.DataFrame([[1], [3]], ["p", "q"])).ids == ("p", "q")
    with pytest.raises(ValueError, match="could be degrees"):
        Scenario(sensors=frame.set_axis(["y", "x"], axis=1))


def test_check_shows_how_files_were_understood(write):
    write(
        "s.csv",
        "site,lat (°S),lon,BER (%),owner\ngate,33,70,1,x\nroof,33.01,70,1,x\nshed,33,70,1,x",
    )
    write("r.csv", WIDE.replace("\n", ",battery\n"))
    path = write("p.yaml", "sensors: s.csv\neta: 80\nreports: r.csv")
    out = subprocess.check_output([sys.executable, "-m", "wsnlib", "check", path], encoding="utf-8")
    for said in (
        "'BER (%)': bit_error (%)",
        "'owner': ignored",
        "extent: 1109",
        "ignored: 'battery'",
    ):
        assert said in out


@pytest.mark.parametrize("column", ["name", "id", "mast"])
def test_sensors_named_after_the_compass_draw_no_note(write, caplog, column):
    text = f"lon,lat,{column}\n-105.1397,40.5954,S\n-105.1402,40.5961,NW\n-105.1405,40.5957,W\n"
    s = Scenario(sensors=write("s.csv", text))
    assert s.ids == ("S", "NW", "W")
    assert not caplog.text


def readings(write, ids, text):
    rows = "".join(f"{name},{k}\n" for k, name in enumerate(ids.split()))
    s = Scenario(sensors=write("s.csv", "id,x\n" + rows) if ids else [[0], [1], [2]])
    return (
        ReportReader(s.network, readings=True)
        .read(write("r.csv", text.replace(" / ", "\n")))[0]
        .bits
    )


@pytest.mark.parametrize(
    ("ids", "text"),
    [
        ("", "5,6,7 / 1,3,2"),
        ("", "12:00,5,6,7 / 12:01,1,3,2"),
        ("", ",0,1,2 / 0,5,6,7 / 1,1,3,2"),
        ("3 1 2", "5,6,7 / 1,3,2"),
        ("3 1 2", "Zeit,1,2,3 / 1,6,7,5 / 2,3,2,1"),
        ("3 1 2", "1,2,3 / 6,7,5 / 3,2,1"),
        ("1.1 1.2 2.1", "time,2.1,1.1,1.2 / 1,7,5,6 / 2,2,1,3"),
        ("3 1 2", "time,sensor,value / 2,1,3 / 1,3,5 / 1,1,6 / 1,2,7 / 2,2,2 / 2,3,1"),
        ("a b c", "sensor,rssi,ts / a,5,100 / b,6,100 / c,7,100 / a,1,101 / b,3,101 / c,2,101"),
        ("a b c", "t,sensor,n,alarm / 1,a,5,0 / 1,b,6,0 / 1,c,7,1 / 2,a,1,0 / 2,b,3,0 / 2,c,2,0"),
        ("a b c", "year,month,day,a,b,c / 2024,1,1,5,6,7 / 2024,1,2,1,3,2"),
    ],
)
def test_readings_that_look_like_ids_or_times(write, ids, text):
    assert readings(write, ids, text).tolist() == [[5, 6, 7], [1, 3, 2]]


@pytest.mark.parametrize(
    ("ids", "text", "message"),
    [
        ("101 102 103", "Zeit,103,102,104 / 12:00,5,6,7", "unknown sensor id '104'"),
        ("101 102 103", "101,102,104 / 5,6,7", "unknown sensor id '104'"),
        ("a b c", "0,1,2 / 5,6,7", "a header or a snapshot"),
        ("a b", "id,lat,lon,rssi / a,48,16,-70 / b,48,17,-71", "must be a snapshot"),
        ("a b", "run,time,sensor,value / 1,1,a,5 / 1,1,b,5 / 2,1,a,5 / 2,1,b,5", "another report"),
        ("a b", "time,a,b / 1,5,6 / Max,5,6", "may be a summary"),
        ("", "101,102,103" + " / 5,6,7" * 5, "a header or a snapshot"),
        ("", "4,6,8" + " / 3.5,6.1,9.2" * 5, "a header or a snapshot"),
    ],
)
def test_refused_readings(write, ids, text, message):
    with pytest.raises(ValueError, match=message):
        readings(write, ids, text)


@pytest.mark.parametrize("header", ["101,102,103,104", "90,100,110,120"])
def test_a_header_of_evenly_spaced_numbers_is_no_snapshot(write, header):
    reader = ReportReader(Scenario(sensors=4).network, readings=True)
    with pytest.raises(ValueError, match="a header or a snapshot"):
        reader.read(write("r.csv", header + "\n88,121,99,103" * 6))


def test_numbered_labels_that_pandas_has_named_are_ids():
    s = Scenario(sensors=pd.DataFrame({"id": [2, 0, 1], "x": [0, 1, 2]}))
    long = pd.DataFrame({"time": 1, "sensor": [0, 1, 2], "value": [1, 0, 0]})
    row = long.set_index("sensor").value
    for form in (
        long,
        long.pivot(index="time", columns="sensor", values="value"),
        row,
        [row],
        long.set_index(["time", "sensor"]).value,
    ):
        assert bit_array(s.network, form).tolist() == [[0, 1, 0]]
