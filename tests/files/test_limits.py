"""Any bytes give a result or one clear line. Were a limit missing, these would hang or crash."""

import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wsnlib import Scenario, load, simulate
from wsnlib.base.checks import InputError
from wsnlib.commands import cli
from wsnlib.files.reports import MEGABYTES, ReportReader
from wsnlib.files.sensors import read_sensors
from wsnlib.files.stream import stream_reports
from wsnlib.spec.inputs import report_array
from wsnlib.study import params

LAUGHS = "eta: [&a0 [1, 1]" + "".join(f", &a{n + 1} [{f'*a{n},' * 900}]" for n in range(2)) + "]"
WORDS = (
    "id x y lat lon time sensor value a b c 0 1 0.5 -3 1e9 NA on ² S W ° \" ' # % (km) (dB) min "
    '2024-01-01 10:00 POINT(1 {"type": [ ] : &a *a - sensors: eta: region: coordinates: é'
)
PIECES = st.sampled_from([*WORDS.split(), *[",", "\n"] * 12, ";", "\t", " ", " ", "\r", "\0"])
CELLS = st.sampled_from(["", *WORDS.split()[:24]])
TABLES = st.integers(1, 5).flatmap(
    lambda n: st.lists(st.lists(CELLS, min_size=n, max_size=n), max_size=5)
)
ANYTHING = st.one_of(
    st.binary(max_size=60),
    st.lists(PIECES, max_size=40).map(lambda pieces: "".join(pieces).encode()),
    TABLES.map(lambda rows: "\n".join(map(",".join, rows)).encode()),
)


@pytest.mark.parametrize(
    ("keys", "sensors", "message"),
    [
        (LAUGHS, "", "aliases"),
        (
            "eta: " + "[" * 1000 + "]" * 1000,
            "",
            "lists up to 4 deep",
        ),
        ("eta: [[[[[1]]]]]", "", "lists up to 4 deep"),
        ("eta: " + "1" * 30_000, "", "eta = "),
        ("sensors: 1000000", "", "within the limit of 10000 sensors"),
        ("sensors: [" + "[1, 2]," * 10**6 + "]", "", "the limit is 2 MB"),
        ("sensors: s.csv", "x,y\n1," + "1" * 30_000 + "z", "not a number"),
        ("sensors: s.csv", "x,y\n1," + "1" * 9_000 + "z", "not a number"),
        ("sensors: s.csv", "x y\n1 2\n1" + " " * 100_000 + "z", "not a number"),
        ("sensors: s.csv", "x,y\n" + "1,2\n" * 10**6, "the limit is 10000 rows"),
        ("sensors: s.csv", '{"a":' + "[" * 5000, "damaged"),
    ],
    ids=lambda value: value[:12],
)
def test_limits(write, tmp_path, capsys, keys, sensors, message):
    write("s.csv", sensors)
    assert cli.main(["check", str(write("p.yaml", keys))]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    line = line.replace(str(tmp_path), "")  # the folder is named after this test
    assert message in line
    assert len(line) < 600


@pytest.mark.parametrize(
    ("rows", "cell"),
    [(10_001, "1"), (5_000, "1," + "a" * 8_200)],
    ids=["rows", "bytes"],
)
def test_each_limit_of_a_sensor_file(write, rows, cell):
    with pytest.raises(InputError, match="the limit is (10000 rows|40 MB)"):
        read_sensors(write("s.csv", "x,note\n" + f"{cell},\n" * rows))


def test_a_huge_report_file_is_refused_unread(yard, tmp_path):
    with open(tmp_path / "r.csv", "wb") as file:
        file.truncate(MEGABYTES * 10**6 + 1)  # which takes no room on the disk
    with pytest.raises(InputError, match="the limit is 200 MB"):
        ReportReader(yard().network).read(tmp_path / "r.csv")


def test_modest_aliases_still_read(write):
    parameters = params.load(write("p.yaml", "region: [&side [0, 2], *side]"))
    assert parameters.scenario.region == ((0, 2), (0, 2))


def sensors_in_stream(reader, data):
    pieces = list(stream_reports(reader, io.BufferedReader(io.BytesIO(data))))
    return pieces[0].bits.shape[1]


@pytest.mark.slow
@settings(max_examples=500)
@given(ANYTHING)
def test_any_bytes(write, data):
    path = write("upload.dat", data)
    named = Scenario(sensors=write("s.csv", "site,x\na,0\nb,1\n")).network
    bare = Scenario(sensors=[[0], [1]], interval=60, missing=-3).network
    for read in (
        lambda: Scenario(sensors=path).count >= 1,
        lambda: params.load(path).runs >= 1,
        lambda: report_array(named, "bits", path).shape[1] == 2,
        lambda: report_array(bare, "quiet", path, readings=True).shape[1] == 2,
        lambda: sensors_in_stream(ReportReader(named, readings=True), data) == 2,
    ):
        try:
            assert read()
        except InputError as error:
            assert "upload.dat" in str(error) or "standard input" in str(error)
            assert len(str(error).splitlines()) == 1


@given(st.floats(0, 1, exclude_max=True), st.integers(1, 255), st.booleans())
def test_a_damaged_result_is_refused_or_unharmed(write, tmp_path, where, change, cut):
    result = simulate(Scenario(sensors=4, position_bins=1), 20, rules="cr")
    result.save(tmp_path / "run.npz")
    data = bytearray((tmp_path / "run.npz").read_bytes())
    place = int(where * len(data))
    data[place] ^= change
    try:
        loaded = load(write("bad.npz", bytes(data[:place] if cut else data)))
    except InputError as error:
        assert "bad.npz" in str(error)
    else:
        assert (loaded.target["cr"] == result.target["cr"]).all()
        assert loaded.scenario == result.scenario
