"""What a cell of readings may hold, and the key `missing`."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy import inf, nan
from numpy.testing import assert_array_equal

from wsnlib import Scenario, load, simulate
from wsnlib.files.cells import reading
from wsnlib.files.reports import ReportReader
from wsnlib.spec.inputs import bit_array, report_array
from wsnlib.study import params


def table(*cells):
    """n1 reads these cells, while n2 reads 7."""
    rows = [f"08:0{minute}\t{cell}\t7\n" for minute, cell in enumerate(cells)]
    return "time\tn1\tn2\n" + "".join(rows)


UNITS = ["cpm", "µg/m³", "ug/m3", "°C", "%", "% RH", "dB(A)", "µSv/h", "m s^-1", "ppm CO2", "V"]


@pytest.mark.parametrize("unit", [*UNITS, *(f" {unit}" for unit in UNITS), " 1/min"])
@given(st.floats(allow_nan=False, allow_infinity=False))
def test_any_number_with_a_unit(unit, number):
    assert reading(f"{number!r}{unit}") == (number, unit.strip())


@pytest.mark.parametrize(
    "cell", ["0x1F", "1D3", "12:30", "5 to 7", "80-90", "1 234", "10³", "1½", "83 cpm 2", ">LOD"]
)
def test_what_only_begins_like_a_reading_is_none(cell):
    assert reading(cell) is None


def test_units_in_cells(read, notes):
    cells = ["83,5 µg/m³", "91ug/m3", "<85 UG/M3", "0", "NA"]
    assert_array_equal(read(table(*cells)).bits[:, 0], [83.5, 91, 85, 0, nan])
    assert not notes()


@pytest.mark.parametrize(
    "cells", [("83 ppm", "950 ppb"), ("900", "1.2k"), ("1.2k", "900"), ("3 mW", "3 MW")]
)
def test_a_sensor_that_changes_its_unit_is_refused(read, cells):
    with pytest.raises(ValueError, match=r"row 3, column 2 \(n1\).*in one unit"):
        read(table(*cells))


def test_a_unit_may_sometimes_be_left_out(read):
    assert read(table("83 cpm", "91")).bits[:, 0].tolist() == [83, 91]


def test_reports_must_keep_the_unit_of_the_baseline(write, yard):
    reader = ReportReader(yard().network, readings=True)
    reader.read(write("a.csv", "n1,n2 (ppm)\n1.9 ppm,2\n"))
    with pytest.raises(ValueError, match="row 1, column 2.*'ppb' here, but was 'ppm'"):
        reader.read(write("b.csv", "n1,n2 (ppb)\n1.9 ppm,2000\n"))
    with pytest.raises(ValueError, match="row 2, column 1.*'ppb' here, but was 'ppm'"):
        reader.read(write("c.csv", "n1,n2\n1900 ppb,2\n"))


def test_thousands_are_doubted_before_a_unit_too(read):
    with pytest.raises(ValueError, match="'1,234 cpm' could be a fraction or thousands"):
        read(table("950 cpm", "1,234 cpm"))
    with pytest.raises(ValueError, match="without thousands separators"):
        read(table("950", "1,234.5"))


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("<85", 85),
        ("< 0,5", 0.5),
        ("<=85", 85),
        ("≤85", 85),
        (">1000", 1000),
        ("≥ 1e3", 1000),
        ("<-110", -110),
        ("<LOD", -inf),
        ("< loq", -inf),
        ("BDL", -inf),
        (">range", inf),
    ],
)
def test_readings_beyond_a_limit(read, cell, value):
    assert read(table(cell, "90")).bits[:, 0].tolist() == [value, 90]


@pytest.mark.parametrize("readings", [True, False])
@pytest.mark.parametrize("word", ["unavailable", "Unknown", "NO DATA", "offline", "NAN", "n.a."])
def test_words_for_no_report(read, notes, readings, word):
    text = f"time,n1,n2\n08:00,{word},{word}\n08:01,1,{word}\n"
    assert_array_equal(read(text, readings).bits, [[nan, nan], [1, nan]])
    assert not notes()


@pytest.mark.parametrize("cell", ["ERR", "ND", "#DIV/0!"])
@pytest.mark.parametrize("label", ["08:0", "t"])
def test_an_unknown_word_is_refused_even_in_the_first_row(read, cell, label):
    with pytest.raises(ValueError, match=f"row 2, column 2.*'{cell}'.*key missing"):
        read(f"time,n1,n2\n{label}1,{cell},{cell}\n{label}2,1,2\n")


def test_declared_codes_match_as_numbers_and_words(read):
    cells = ["-9999", "-9999.00", "-9.999e3", "-9999 cpm", "err", "-999.9", "9999", "-9998"]
    values = read(table(*cells), missing=[-9999, "ERR", "-999.9"]).bits[:, 0]
    assert_array_equal(values, [nan] * 6 + [9999, -9998])


def test_a_code_says_nothing_of_the_decimal_mark(read):
    text = "time;n1;n2\n08:00;1,234;-999.9\n"
    assert_array_equal(read(text, missing=-999.9).bits, [[1.234, nan]])


def test_codes_among_bits_never_take_a_zero_or_a_one(read, yard):
    bits = read("n1,n2\n255,0\n1,-1\n", readings=False, missing=[255, -1, 0]).bits
    assert_array_equal(bits, [[nan, 0], [1, nan]])
    assert_array_equal(bit_array(yard(missing=[0, 255]).network, [[0, 255]]), [[0, nan]])


@pytest.mark.parametrize(
    "values",
    [
        np.array([[127, 5], [6, -999.9]]),
        np.array([[127, 5], [6, -999.9]], np.float32),
        np.array([[127, 5], [6, 127]], np.int8),
        [["ERR", 5], [6, "unavailable"]],
        pd.DataFrame([["ERR", 5], [6, 127]]),
        pd.DataFrame({"n2": [5, -999.9], "n1": [127, 6]}, dtype=np.float32),
        pd.DataFrame({"time": [1, 1, 2], "sensor": ["n1", "n2", "n1"], "value": ["ERR", 5, 6]}),
    ],
)
def test_codes_in_arrays_and_frames(yard, values):
    before = str(values)
    network = yard(missing=[127, -999.9, "ERR"]).network
    assert_array_equal(report_array(network, "quiet", values, readings=True), [[nan, 5], [6, nan]])
    assert str(values) == before


@pytest.mark.parametrize("missing", ["-9999, ERR", "-9999 127", "127,-9999", [[1]], True])
def test_what_is_no_list_of_codes_is_refused(missing):
    with pytest.raises(ValueError, match=r"missing = .*such as \[-9999, ERR\]"):
        Scenario(missing=missing)


@pytest.mark.parametrize(
    "missing", ["-9999", "ERR", "[-9999, ERR, '#DIV/0!', '-', NaN, null, inf, no]"]
)
def test_the_keys_survive_being_saved(write, tmp_path, missing):
    keys = f"sensors: 4\nposition_bins: 1\nmissing: {missing}\nvalue_column: cpm\ninterval: 0.5"
    parameters = params.load(write("p.yaml", keys))
    scenario = parameters.scenario
    simulate(scenario, 20, rules="cr").save(tmp_path / "run.npz")
    copies = [
        params.load(write("parameters.yaml", parameters.as_yaml())).scenario,
        load(tmp_path / "run.npz").scenario,
        scenario.replace(eta=1),
    ]
    for copy in copies:
        assert copy.missing == scenario.missing is not None
        assert (copy.value_column, copy.interval) == ("cpm", 0.5)
