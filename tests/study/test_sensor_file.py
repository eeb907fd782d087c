"""A user's own sensor, from the key `sensor_model` of a parameter file to notebook 06."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import wsnlib
from wsnlib.base.checks import InputError
from wsnlib.commands import cli
from wsnlib.study import Study, params, rule_loading
from wsnlib.study.reproduction import Cases

SMALL = "runs: 1000\nposition_bins: 3\npower_bins: 1\nsensors: 16\nfewer_sensors: 9\n"
STEADY = """\
from scipy.stats import norm
open("imported.log", "w").close()
def steady(local_pf, snr):
    return norm.sf(norm.isf(local_pf) - snr**0.5)
"""


@pytest.fixture
def mine(write):
    """Write a sensor's file, and a parameter file that names it."""

    def mine(code=STEADY, value="sensor.py:steady", more=""):
        write("sensor.py", code)
        return write("mine.yaml", f"sensor_model: {value}\n{SMALL}{more}")

    return mine


def test_the_cases_follow_the_function(mine):
    cases = Cases(Study(params.load(mine()).as_keys(), any_sensor=True))
    scenario = wsnlib.Scenario(
        sensors=9,
        position_bins=3,
        power_bins=1,
        sensor_model=lambda pf, snr: norm.cdf(norm.ppf(pf) + np.sqrt(snr)),
    )
    direct = wsnlib.simulate(scenario, 1000, rules=["glod", "bayes"])
    detection = cases.detection("fewer", "uninformative", "power_law")
    for rule in direct.rules:
        assert detection[rule].value == pytest.approx(direct.pd(rule).value)


def test_only_the_papers_sensor_is_compared_with_the_paper(root):
    steady = f"{root / 'params/steady_signal.py'}:steady"
    assert not Study({"sensor_model": steady}, any_sensor=True).is_paper
    assert Study({"sensor_model": "Energy"}).is_paper


def test_the_manual_shows_the_shipped_example(root):
    manual = (root / "docs/extending.md").read_text("utf-8")
    (keys,) = re.findall(r"^# params/steady_signal.yaml\n(.*?)^```", manual, re.M | re.S)
    assert keys in (root / "params/steady_signal.yaml").read_text("utf-8")


def test_another_chapter_declines_without_importing_the_file(mine, tmp_path):
    with pytest.raises(InputError, match="the paper's sensor.*Notebook 06"):
        Study(params.load(mine()).as_keys())
    assert not (tmp_path / "imported.log").exists()


def test_the_key_is_written_back_and_its_files_count(mine, write, tmp_path):
    parameters = params.load(mine(f"import helper\n{STEADY}"))
    assert parameters.as_keys(tmp_path / "out")["sensor_model"] == "../sensor.py:steady"
    helper = write("helper.py", "")
    assert parameters.files() == [tmp_path / "sensor.py", helper]


@pytest.mark.parametrize(
    ("value", "body", "message"),
    [
        ("steady", "return snr", "sensor_model must be energy or a function in a file"),
        ("absent.py:steady", "return snr", "there is no file .*absent.py"),
        ("sensor.py:staedy", "return snr", "sensor_model: in .*sensor.py.*staedy.*steady"),
        ("sensor.py:steady", "return 1 / 0", "sensor.py, line 2: .*ZeroDivisionError"),
        ("sensor.py:steady", "return snr", "sensor.py, line 1: .*must give local_pf"),
        ("sensor.py:steady", "return pf + snr", "sensor.py, line 1: .*from 0 to 1"),
    ],
)
def test_a_mistake_is_reported_with_its_place(mine, value, body, message):
    with pytest.raises(InputError, match=message):
        rule_loading.load(params.load(mine(f"def steady(pf, snr):\n    {body}\n", value)))


def test_a_rule_may_use_the_sensor_from_other_threads(mine):
    code = f"""{STEADY}
from concurrent.futures import ThreadPoolExecutor
def count(scenario, bits):
    with ThreadPoolExecutor(2) as threads:
        list(threads.map(scenario.rho1, scenario.positions[:2], timeout=60))
    return bits.sum(axis=1)
"""
    path = mine(code, more="extra_rules:\n  Mine: sensor.py:count\n")
    assert list(rule_loading.load(params.load(path))) == ["Mine"]


@pytest.mark.parametrize(("command", "status"), [("check", 0), ("detect", 2), ("watch", 2)])
def test_no_other_command_imports_the_file_or_takes_the_papers_sensor(
    mine, write, tmp_path, capsys, command, status
):
    reports = write("reports.csv", ",".join("0" * 16) + "\n")
    files = [mine()] if command == "check" else [mine(), reports]
    assert cli.main([command, *map(str, files)]) == status
    printed = capsys.readouterr()
    assert "sensor.py:steady" in (printed.err if status else printed.out)
    assert not (tmp_path / "imported.log").exists()


@pytest.mark.parametrize(
    ("code", "only", "message"),
    [(STEADY, "2.1", "01_model builds on .* the paper's sensor"), ("1 / 0", "06", "line 1")],
)
def test_a_run_stops_before_anything_is_written(mine, tmp_path, capsys, code, only, message):
    out = tmp_path / "out"
    assert cli.main(["run", str(mine(code)), "--only", only, "--out", str(out)]) == 2
    assert re.search(message, capsys.readouterr().err)
    assert not out.exists()
    assert not (tmp_path / "imported.log").exists()


@pytest.mark.slow
def test_a_run_makes_notebook_06_and_notices_an_edit(mine, write, tmp_path, capsys):
    out = tmp_path / "out"
    command = ["run", str(mine()), "--out", str(out)]
    assert cli.main(command) == 0
    assert [path.stem for path in out.glob("notebooks/*.ipynb")] == ["06_results"]
    assert pd.read_csv(out / "table_2.csv").ours.max() > 0.5
    assert params.load(out / "parameters.yaml").files() == [tmp_path / "sensor.py"]

    capsys.readouterr()
    assert cli.main(command) == 0
    assert "06_results: up to date" in capsys.readouterr().out
    write("sensor.py", STEADY.replace("snr**0.5", "snr**0.5 / 100"))
    assert cli.main([*command, "--only", "table_2"]) == 0
    assert pd.read_csv(out / "table_2.csv").ours.max() < 0.05
