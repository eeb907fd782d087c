"""What was released keeps working: module paths, names, stored files, and copied notebooks.

The files beside this one are from commit dc90e9f, and those in each folder from the commit that it
is named after. Their output folders are tried in tests/commands/test_output_folder.py.
"""

import pickle
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import papermill
import pytest

import wsnlib
from wsnlib.base import forwarding

HERE = Path(__file__).parent


def names_by_module(path):
    lines = path.read_text().splitlines()[1:]
    return {module: names.split() for module, names in (line.split(": ") for line in lines)}


FIRST_NAMES = names_by_module(HERE / "names.txt")
SECOND_NAMES = names_by_module(HERE / "3603fa3/names.txt")
THIRD_NAMES = names_by_module(HERE / "b7dd30d/names.txt")
FOURTH_NAMES = names_by_module(HERE / "52f4d34/names.txt")


@pytest.mark.parametrize("old", FIRST_NAMES)
def test_every_module_path_and_name_of_the_first_release(old):
    module = import_module(f"wsnlib.{old}")
    assert getattr(wsnlib, old) is module
    assert not [name for name in FIRST_NAMES[old] if not hasattr(module, name)]
    assert not hasattr(module, "never_existed")


@pytest.mark.parametrize("path", SECOND_NAMES)
def test_every_name_of_the_second_release(path):
    module = import_module(path)
    assert not [name for name in SECOND_NAMES[path] if not hasattr(module, name)]


@pytest.mark.parametrize("path", THIRD_NAMES)
def test_every_name_of_the_third_release(path):
    module = import_module(path)
    assert not [name for name in THIRD_NAMES[path] if not hasattr(module, name)]


@pytest.mark.parametrize("path", FOURTH_NAMES)
def test_every_name_of_the_fourth_release(path):
    module = import_module(path)
    assert not [name for name in FOURTH_NAMES[path] if not hasattr(module, name)]


def test_only_released_names_are_forwarded():
    assert {old for old in forwarding._MOVED_MODULES if "." not in old} <= set(FIRST_NAMES)
    for old, names in forwarding._MOVED_NAMES.items():
        assert set(names) <= set(FIRST_NAMES.get(old) or THIRD_NAMES[f"wsnlib.{old}"])
    assert not hasattr(import_module("wsnlib.plots"), "load")
    assert not hasattr(import_module("wsnlib.paper"), "load")


@pytest.mark.slow
def test_an_old_path_is_the_new_module_in_a_fresh_process():
    code = (
        "from wsnlib.kernel import glod; import wsnlib.plots as old; from wsnlib import tables\n"
        "from wsnlib.study import plots; assert old is plots and 'study' in plots.__spec__.name"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
    listed = subprocess.check_output([sys.executable, "-m", "wsnlib.runner", "example"], text=True)
    assert "01_model" in listed.split()


def test_a_saved_result_of_the_second_release_opens_whole():
    result = wsnlib.load(HERE / "3603fa3/results.npz")
    assert result.scenario.ids == ("gate", "roof", "shed")
    assert result.scenario.bit_error == (0, 0.01, 0.05)
    assert tuple(result.pd("blod", pf=0.1)) == pytest.approx((0.831667, 0.748501, 0.919777))

    again = wsnlib.simulate(result.scenario, runs=200, rules=["cr", "blod"])
    assert again.target["blod"] == pytest.approx(result.target["blod"])
    assert list(again.null["cr"]) == list(result.null["cr"])


def test_what_the_third_release_saved_or_pickled_opens_whole():
    stored = pickle.loads((HERE / "b7dd30d/objects.pickle").read_bytes())
    scenario = stored["scenario"]
    assert scenario.ids == ("gate", "roof", "shed")
    assert scenario.replace(snr_db=3).bit_error == (0, 0.01, 0.05)

    result = wsnlib.load(HERE / "b7dd30d/results.npz")
    assert result == stored["simulation"]
    assert result.pd("blod", pf=0.1) == stored["estimate"]
    assert result.roc("cr").at(0.1) == stored["roc"].at(0.1)
    assert wsnlib.calibrate(scenario, "cr", 0.01).value == stored["threshold"].value

    bits = [[1, 1, 1], [0, 0, 0], [1, 1, 1], [1, 0, 1]]
    assert list(wsnlib.detect(scenario, bits, "cr").present) == list(stored["detection"].present)
    for value in stored.values():  # showing a result reads all its fields
        assert repr(value) and value._repr_html_()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("commit", "name"),
    [
        ("dc90e9f", "02_known_power"),
        ("dc90e9f", "08_your_network"),
        ("3603fa3", "06_results"),
        ("3603fa3", "08_your_network"),
        ("b7dd30d", "06_results"),
        ("b7dd30d", "07_stress_tests"),
        ("b7dd30d", "08_your_network"),
    ],
)
def test_a_notebook_that_students_copied_runs_unchanged(root, tmp_path, commit, name):
    command = ["git", "show", f"{commit}:notebooks/{name}.ipynb"]
    shown = subprocess.run(command, cwd=root, capture_output=True)
    if shown.returncode:
        pytest.skip("this copy has no history")
    (tmp_path / "copy.ipynb").write_bytes(shown.stdout)
    keys = {"runs": 1000, "position_bins": 5, "sensors": 9, "out": "."}
    papermill.execute_notebook(
        tmp_path / "copy.ipynb", None, keys, cwd=tmp_path, progress_bar=False
    )
    assert list(tmp_path.glob("*.pdf"))
