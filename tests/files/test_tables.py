"""Sensor, report and parameter files, as people save them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from wsnlib import Scenario, read_reports

SENSORS = "id,x,y,local_pf\nCafé,0.5,-1.25,0.02\nb,2,3.5,0.1\nc,4,0,0.05\n"
REPORTS = "time,c,Café,b\n2024-01-01 10:00:00,0,1,NA\n2024-01-01 10:00:05,1,0,0\n"
BITS = [[1, np.nan, 0], [0, 0, 1]]
FORMS = {
    "clean": lambda t: t,
    "semicolons and decimal commas": lambda t: t.replace(",", ";").replace(".", ","),
    "tabs": lambda t: t.replace(",", "\t"),
    "aligned with spaces": lambda t: t.replace(",", "   ").replace("\n", " \n  "),
    "padded": lambda t: t.replace(",", " , "),
    "quoted": lambda t: "".join('"' + line.replace(",", '","') + '"\n' for line in t.splitlines()),
    "title": lambda t: "Survey 3, north field\n\n" + t,
    "comment": lambda t: "# saved by hand\n" + t + "# the end\n",
    "empty rows": lambda t: t.replace("\n", "\n,,,\n\n"),
    "upper-case header": lambda t: t.split("\n", 1)[0].upper() + "\n" + t.split("\n", 1)[1],
    "extra column": lambda t: t.replace("\n", ",notes\n"),
    "trailing separator": lambda t: t.replace("\n", ",\n"),
    "Excel's hint": lambda t: "sep=;\n" + t.replace(",", ";"),
}
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]


@pytest.fixture
def network(write):
    return Scenario(sensors=write("sensors.csv", SENSORS))


@pytest.mark.parametrize("form", FORMS)
@given(encoding=st.sampled_from(ENCODINGS), newline=st.sampled_from(["\n", "\r\n", "\r"]))
def test_any_form_reads_like_the_clean_file(write, form, encoding, newline):
    files = [
        write(name, FORMS[form](text).replace("\n", newline), encoding)
        for name, text in [("s.txt", SENSORS), ("r.txt", REPORTS)]
    ]
    s = Scenario(sensors=files[0])
    assert s.ids == ("Café", "b", "c") and s.local_pf == (0.02, 0.1, 0.05)
    assert s.positions.tolist() == [[0.5, -1.25], [2, 3.5], [4, 0]]
    labels, bits = read_reports(s, files[1])
    assert labels == ["2024-01-01 10:00:00", "2024-01-01 10:00:05"]
    assert_array_equal(bits, BITS)


@pytest.mark.parametrize(
    ("text", "ids"),
    [
        ("moteid x_location y_location\n01 0.5 1\n02 2 3\n", ("01", "02")),
        ("name,MAC,Y (m),X (m)\nn,a:1,1,0.5\nn,a:2,3,2\n", ("a:1", "a:2")),
        ("id,x,y\n1.0,0.5,1.0\n2.0,2.0,3.0\n", ("1", "2")),
        ("# x y\n5e-1 1\n2 3\n", None),
        ("0.5,1\n2,3\n", None),
        ("0,5;1\n2;3\n", None),
        ("0,5 1\n2 3\n", None),
        ("My sensors\na,0.5,1\nb,2,3\n", ("a", "b")),
    ],
)
def test_usual_names_and_no_header(write, text, ids):
    s = Scenario(sensors=write("s.csv", text))
    assert s.positions.tolist() == [[0.5, 1], [2, 3]] and s.ids == ids


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,x\na,1\na,2\n", r"row 3, column 1 \(id\).*already used in row 2"),
        ("id,x,y\na,1,\n", r"row 2, column 3 \(y\).*not a number"),
        ("id,x,y\na,-,-\nb,1,2\n", "row 2, column 2.*not a number"),
        ("x,y\n1,nan\n", "row 2, column 2.*not a number"),
        ("x,y\n1,5,2,5\n", "row 2, column 3.*4 cells"),
        ("x,bit_error\n1,0.7\n", "row 2, column 2.*0 to 0.5"),
        ("x,bit_eror\n1,0.1\n", "row 1, column 2.*name it 'bit_error'"),
        ("lat,lon\n-111,40\n", "row 2, column 1.*-90 to 90"),
        ("x,y,lat,lon\n1,2,3,4\n", "row 1.*positions need"),
        ("x,X\n1,2\n", "row 1, column 2.*already gives"),
        ("east,north\n1,2\n", "row 1.*positions need"),
        ("1 21.5 23\n2 24.5 20\n", "row 1, column 1.*id or a coordinate"),
        ("40.761,-111.846\n40.764,-111.837\n", "row 1.*could be degrees"),
        ('x,y\n"1,200",3.5\n', "row 2, column 1.*thousands"),
        ('id,x\n"a,1\nb,2\n', "quotation mark"),
        ("id,x\na,1\nb,2\nTotal,3\n", "row 4, column 1.*summary row"),
        ("id,x\nété,1\nçà,2\n".encode() + b"\xff,3\n", "damaged; save it in UTF-8"),
        ("x,y\n", "no rows"),
        ("\n", ": the file is empty"),
        (b"PK\x03\x04...", ": this is no workbook"),
    ],
)
def test_bad_sensor_files(write, text, message):
    with pytest.raises(ValueError, match=f"s.csv.*{message}"):
        Scenario(sensors=write("s.csv", text))


@pytest.mark.parametrize(
    ("ids", "encoding"),
    [
        (("Северные ворота", "Крыша"), "cp1251"),
        (("Πύλη", "αποθήκη", "Βόρεια"), "cp1253"),
        (("北門", "屋上", "センサー"), "cp932"),
        (("Süd", "b"), "cp1252"),
        (("Öl", "Größe"), "cp1252"),
    ],
)
def test_code_pages(write, ids, encoding):
    text = "id,x\n" + "".join(f"{name},{x}\n" for x, name in enumerate(ids))
    assert Scenario(sensors=write("s.csv", text, encoding)).ids == ids


def test_degrees_become_metres_and_come_back(write):
    s = Scenario(sensors=write("s.csv", "lng,lat\n179.995,44.995\n-179.995,45.005\n"))
    assert_allclose(np.ptp(s.positions, axis=0), [1111.32, 788.47], atol=0.02)  # WGS 84 at 45°
    assert_allclose(s.region, [[44.995, 45.005], [179.995, -179.995]])
    assert_allclose(s.replace(region=s.region).box, s.box, atol=1e-6)
    with pytest.raises(ValueError, match="south, north"):
        s.replace(region=[[0, 1], [0, 1]])


def test_a_column_and_a_key_for_the_same_setting(write, network):
    assert network.replace(eta=1).local_pf == (0.02, 0.1, 0.05)
    assert network.replace(local_pf=0.3).replace(eta=1).local_pf == 0.3
    with pytest.raises(ValueError, match="local_pf = 0.3.*sensor file"):
        Scenario(sensors=network.sensors, local_pf=0.3)
    assert Scenario(sensors=write("s.csv", "x,pf\n0,\n1,10%\n"), local_pf=0.3).local_pf == (
        0.3,
        0.1,
    )


@pytest.mark.parametrize(
    "text",
    [
        "Café,b,c\nTRUE,,false\n0.0,False,1.0\n",
        "Café;b;c\n1,0;NaN;0,0\n0;0;1\n",
        "1,,0\n0,0,1\n",
        "b,1,NA,0\nx,0,0,1\n",
        ",Café,b,c\n0,1,,0\n1,0,0,1\n",
        "Café,b,c,battery\n1,,0,3.1\nCafé,b,c,battery\n0,0,1,3\n",
    ],
)
def test_forms_of_reports(write, network, text):
    assert_array_equal(read_reports(network, write("r.csv", text)).bits, BITS)


@pytest.mark.parametrize("header", ["t,3,1,2", "t,s2,s0,s1", "when,S3,S1,S2"])
def test_sensors_without_ids_are_matched_by_number(write, header):
    path = write("r.csv", f"{header}\n5,0,1,\n6,1,0,0\n")
    labels, bits = read_reports(Scenario(sensors=[[0], [1], [2]]), path)
    assert labels == ["5", "6"]
    assert_array_equal(bits, BITS)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Café,b,c\n0,0,0\n0,2,0\n", r"row 3, column 2 \(b\).*'2' is not a bit"),
        ("Café,b,c,d\n0,0,0,1\n", "row 1, column 4.*unknown sensor id 'd'"),
        ("Cafe,b,c\n0,0,0\n", "row 1, column 1.*did you mean 'Café'"),
        ("Café,b,c,b\n0,0,0,1\n", "row 1, column 4.*also in column 2"),
        ("Café,b\n0,0\n", "row 1.*no column for sensor 'c'"),
        ("Café,b,c\n0,0,0\n0,1\n", "row 3, column 3.*2 cells"),
        ("p,q,r\n0,0,0\n", "row 1, column 1.*unknown sensor id"),
        ("0,1,0,1\n1,1,0,1\n", "row 1.*add a header"),
        ("2,2,0\n0,0,1\n", "row 1, column 1.*unknown sensor id '2'"),
    ],
)
def test_bad_report_files(write, network, text, message):
    with pytest.raises(ValueError, match=f"r.csv, {message}"):
        read_reports(network, write("r.csv", text))


def test_reports_compare_as_values(write, network):
    reports = read_reports(network, write("r.csv", REPORTS))
    assert reports == read_reports(network, write("same.csv", REPORTS.replace(",", ";")))
    assert reports != read_reports(network, write("other.csv", REPORTS.replace("NA", "0")))


@pytest.mark.parametrize(
    ("name", "cells"),
    [("noise_variance", ["-90 dBm", "-120 dBW"]), ("noise (dBm)", ["-90", "-120dBW"])],
)
def test_decibels_with_two_references_are_not_mixed(write, name, cells):
    path = write("s.csv", f"x,{name}\n0,{cells[0]}\n1,{cells[1]}\n")
    with pytest.raises(ValueError, match="row 3, column 2.*mixes dBm and dBW"):
        Scenario(sensors=path)
