"""Parameter files."""

import pytest
from ruamel.yaml import YAML

from wsnlib import Scenario
from wsnlib.study import paper, params

SENSORS = "id,x,y,local_pf\nCafé,0.5,-1.25,0.02\nb,2,3.5,0.1\nc,4,0,0.05\n"


ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]


@pytest.fixture
def network(write):
    return Scenario(sensors=write("sensors.csv", SENSORS))


def test_paper_yaml_gives_every_key_and_the_defaults():
    assert set(params.paper_values()) == set(params.KEYS)
    assert params.load("paper").scenario == Scenario()


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_parameter_numbers_and_encodings(write, encoding):
    text = "# café\r\nruns: 2e5\r\npf:\t1e-3\r\nseed: 010\r\nsnr_grid_db: [1.0e1, -5]\r\n"
    found = params.load(write("p.yaml", text, encoding))
    assert (found.runs, found.pf, found.seed) == (200_000, 0.001, 10)
    assert found.scenario == Scenario(snr_grid_db=[10, -5])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("run: 5", "did you mean 'runs'"),
        ("runs: 5000\nruns: 6000", "line 2.*'runs' is repeated"),
        ("snr_db: .nan", "snr_db = "),
        ("snr_db: NaN", "snr_db = nan"),
        ("seed:", "seed = None"),
        ("seed: yes", "seed = 'yes'"),
        ("sensors: 50", "square"),
        ("fewer_sensors: 50", "square"),
        ("runs: 1e12", "limit"),
        ("runs: 100", "too few"),
        ("reports: absent.csv", "no such file"),
        ("rule: llr", "rule = 'llr'"),
        ("eta: [1", "line"),
        ("eta: {a: 1}", "line 1"),
        ("eta: &a [*a]", "line 1"),
        ("- 1", "key: value"),
    ],
)
def test_bad_parameters(write, text, message):
    with pytest.raises(ValueError, match=message):
        params.load(write("p.yaml", text)).check_study()


def test_resolved_parameters_read_back_from_anywhere(write, network, tmp_path):
    first = params.load(write("p.yaml", "sensors: sensors.csv\neta: 3"))
    assert first.scenario.region == ((0.5, 4), (-1.25, 3.5))
    (tmp_path / "out").mkdir()
    again = params.load(write("out/p.yaml", text := first.as_yaml(tmp_path / "out")))
    assert YAML(typ="safe").load(text)["sensors"] == "../sensors.csv"
    assert again.as_keys() == first.as_keys()


def test_printed_values_apply_only_to_the_papers_physics(write):
    assert paper.is_paper(params.load("quick")) and paper.is_paper(params.load(write("p.yaml", "")))
    for line in "sensors: 49", "bit_error: 0.01", "pf: 0.1", "eta: 0.3", "snr_grid_db: [10]":
        assert not paper.is_paper(params.load(write("p.yaml", line)))
