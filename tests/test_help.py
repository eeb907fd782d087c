"""What Jupyter and editors show: signatures, help, and a cell's last line."""

import dataclasses
import inspect

import jedi
import numpy as np
import pytest
from IPython.core.formatters import DisplayFormatter
from reference import SMALL

import wsnlib
from wsnlib import Scenario, calibrate, compare, exact_roc, simulate
from wsnlib.analysis.calibration import Threshold
from wsnlib.roc import Estimate, Roc
from wsnlib.simulation import Simulation

FUNCTIONS = ["statistics", "simulate", "exact_roc", "calibrate", "sweep", "required_snr"]
FUNCTIONS += ["compare", "draw", "load"]
METHODS = [
    method
    for kind in (Scenario, Simulation, Roc)
    for name, method in vars(kind).items()
    if inspect.isfunction(method) and not name.startswith("_")
]


def shown(value):
    """The HTML that a notebook gets."""
    formats, _ = DisplayFormatter().format(value)
    return formats["text/html"]


def test_the_signature_of_scenario_has_every_key_with_its_default():
    parameters = inspect.signature(Scenario).parameters
    defaults = {name: parameter.default for name, parameter in parameters.items()}
    assert defaults == {field.name: field.default for field in dataclasses.fields(Scenario)}
    assert Scenario(**defaults) == Scenario()


@pytest.mark.slow
def test_an_editor_sees_the_keys_without_running_the_code(root):
    script = jedi.Script("import wsnlib\nwsnlib.Scenario(", project=jedi.Project(root))
    (signature,) = script.get_signatures()
    assert [key.name for key in signature.params] == list(inspect.signature(Scenario).parameters)


@pytest.mark.parametrize(
    "function",
    [Scenario, *METHODS, *(getattr(wsnlib, name) for name in FUNCTIONS)],
    ids=lambda function: function.__name__,
)
def test_help_names_every_argument_and_types_are_short(function):
    signature = inspect.signature(function)
    assert "numpy." not in str(signature)
    lines = inspect.getdoc(function).splitlines()
    described = {line.split(" : ")[0].lstrip("*") for line in lines}
    assert set(signature.parameters) - {"self"} <= described


def test_a_scenario_shows_its_set_up():
    scenario = Scenario(bit_error=np.linspace(0, 0.2, 64), missing=[-9999, "ERR"])
    text = shown(scenario)
    assert "64 sensors in 2-D, searched over 10,000 positions × 10 powers" in text
    assert "64 values from 0 to 0.2" in text
    assert "-9999, ERR" in text


def test_results_show_their_numbers():
    result = simulate(SMALL, 1000, rules="cr")
    roc = exact_roc(SMALL, "cr")
    threshold = calibrate(SMALL, "cr", 0.01)
    for value, expected in [
        (result, f"{result.pd('cr').value:.3f}"),
        (roc, f"{roc.at(0.01):.3f}"),
        (threshold, f"{threshold.pf.value:.3g}"),
        (Threshold(1.5, Estimate(0.1, 0.0, 0.3), 7.0), "too few to rely on"),
    ]:
        assert expected in shown(value)


@pytest.mark.parametrize(("runs", "expected"), [(5, "mine"), (100, "pf = 0.1")])
def test_a_result_with_few_runs_shows_what_it_can(runs, expected):
    scores = {"mine": np.arange(runs)}
    assert expected in shown(compare(scores, scores))


def test_a_users_text_stays_text():
    scenario = Scenario(sensors=4, value_column="<i>ppm")
    for value in scenario, simulate(scenario, 1000, rules={"<i>mine": "cr"}):
        html = shown(value)
        assert "<i>" not in html
        assert "&lt;i&gt;" in html


def test_within_a_list_each_takes_one_line():
    formats, _ = DisplayFormatter().format([Scenario(eta=1), Estimate(0.5, 0.25, 0.75)])
    assert formats["text/plain"] == "[Scenario(eta=1.0), 0.5 [0.25, 0.75]]"
