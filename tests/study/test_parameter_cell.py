"""How the notebooks take their parameters, from papermill and from a reader."""

import json
import subprocess
import symtable
import sys

import nbformat
import pytest
from papermill.translators import translate_parameters

from wsnlib.study import Study, params

PATHS = {path.stem: path for path in params.notebooks()}


def code_cells(name):
    cells = nbformat.read(PATHS[name], 4).cells
    return [cell.source for cell in cells if cell.cell_type == "code"]


def injected(**keys):
    return translate_parameters("python3", "python", keys)


def run(*cells):
    """The variables of a kernel that has run these cells, with IPython's history of them."""
    variables = {"__name__": "__main__", "In": [""], "Study": Study}
    for cell in cells:
        variables["In"].append(cell)
        exec(cell, variables)
    return variables


PARAMETERS = code_cells("02_known_power")[0]
SITE_PARAMETERS = code_cells("08_your_network")[0]
SETUP = "study = Study(globals())"
CHAPTER = "network = study.coarse(4)\nreports = [0, 1]\nrule = max\nradius = 0.7"


@pytest.mark.parametrize("again", [[PARAMETERS, SETUP], [SETUP]], ids=["Run All", "one cell"])
def test_the_chapters_own_variables_are_not_taken_for_parameters(again):
    study = run(PARAMETERS, SETUP, CHAPTER, *again)["study"]
    assert study.as_keys() == params.load("paper").as_keys()


@pytest.mark.parametrize("name", PATHS)
def test_no_chapter_overwrites_a_parameter(name):
    """Otherwise its setup cell, if run again, would start from the overwritten value."""

    def assigned(cell):
        symbols = symtable.symtable(cell, name, "exec").get_symbols()
        return {symbol.get_name() for symbol in symbols if symbol.is_assigned()}

    parameters, *later = code_cells(name)
    chapter = "\n".join(later).replace("\npf = study.pf\n", "\n")
    assert not assigned(parameters) & assigned(chapter)


def test_a_reader_may_edit_the_parameter_cell_or_add_a_cell_below_it():
    edited = PARAMETERS.replace("snr_db = 10", "snr_db = 5")
    own_cell = "radius = 0.3\nK = 16"
    scenario = run(PARAMETERS, SETUP, CHAPTER, edited, own_cell, SETUP)["study"].scenario
    assert (scenario.snr_db, scenario.radius) == (5, 0.3)


@pytest.mark.parametrize("name", ["K", "Pe", "snr", "author"])
def test_an_injected_name_that_the_notebook_does_not_know_is_refused(name):
    with pytest.raises(ValueError, match=f"unknown parameter '{name}'"):
        run(PARAMETERS, injected(**{name: 16}), SETUP)


def test_a_given_default_counts_beside_a_column_of_the_sensor_file(write):
    sensors = str(write("s.csv", "x,y,bit_error\n0,0,0.1\n1,0,0.2\n0,1,0.3\n"))

    def bit_errors(**keys):
        study = run(PARAMETERS, injected(sensors=sensors, **keys), SETUP)["study"]
        return study.scenario.each("bit_error").tolist()

    assert bit_errors() == [0.1, 0.2, 0.3]
    with pytest.raises(ValueError, match="bit_error = 0.0: it must be left out"):
        bit_errors(bit_error=0)


@pytest.mark.parametrize(("beside", "pf"), [({}, 0.001), ({"pf": 0.01}, 0.01)])
def test_a_given_default_counts_beside_network(write, beside, pf):
    keys = beside | {"network": str(write("site.yaml", "sensors: 9\npf: 0.001"))}
    assert run(SITE_PARAMETERS, injected(**keys), SETUP)["study"].site().pf == pf

    as_the_runner_gives_them = params.load(write("outer.yaml", json.dumps(keys))).as_keys()
    study = run(SITE_PARAMETERS, injected(**as_the_runner_gives_them), SETUP)["study"]
    assert study.site().pf == pf


def test_the_default_region_suits_the_sensors():
    sensors = [[10.0, 10.0], [30.0, 50.0]]
    assert Study({"region": None}).scenario == params.load("paper").scenario
    assert Study({"region": None, "sensors": sensors}).scenario.box.max() > 1
    assert Study({"region": [[0, 1], [0, 1]], "sensors": sensors}).scenario.box.max() == 1


def test_names_of_files_and_folders_are_taken_as_a_shell_would(tmp_path, monkeypatch, write):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    write("site.yaml", "sensors: 9")
    Study({"out": 0}).save("a.txt", "a")
    Study({"out": "~/x", "network": "~/site.yaml"}).save("b.txt", "b")
    assert (tmp_path / "0/a.txt").exists() and (tmp_path / "x/b.txt").exists()


@pytest.mark.slow
def test_papermill_itself_fails_on_an_unknown_name(tmp_path):
    notebook = nbformat.read(PATHS["02_known_power"], 4)
    notebook.cells = notebook.cells[:3]
    nbformat.write(notebook, tmp_path / "in.ipynb")
    command = [sys.executable, "-m", "papermill", "in.ipynb", "out.ipynb", "-p", "snr", "5"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode != 0 and "did you mean 'snr_db'?" in done.stderr


@pytest.mark.parametrize(
    "cell",
    [
        "radius, K = 0.3, 16",
        "radius: float = 0.3",
        "r = radius = 0.3",
        "if runs > 0:\n    radius = 0.3",
    ],
)
def test_a_key_counts_however_the_cell_below_assigns_it(cell):
    assert run(PARAMETERS, cell, SETUP)["study"].scenario.radius == 0.3


def test_a_sensor_that_is_defined_below_the_parameter_cell_is_not_overlooked():
    cell = "def sensor_model(local_pf, snr):\n    return local_pf"
    with pytest.raises(ValueError, match="paper's sensor"):
        run(PARAMETERS, cell, SETUP)
