"""The core works in a copy of the package from which every other folder has been deleted."""

import shutil
import subprocess
import sys
from pathlib import Path

import wsnlib

OUTER_FOLDERS = ("commands", "course", "field", "files", "study")

USE_OF_THE_CORE = """
import os
import numpy as np
import wsnlib

assert wsnlib.__file__.startswith(os.getcwd())
scenario = wsnlib.Scenario(sensors=np.array([[0.0], [0.5], [1.0]]), bit_error=[0, 0.1, 0])
assert wsnlib.statistics(scenario, [[1, None, 1]], ["cr"])["cr"].tolist() == [2]
assert wsnlib.calibrate(scenario, "cr", pf=1e-3).value == 2

result = wsnlib.simulate(scenario, runs=2000, rules=["cr"])
result.plot().figure.savefig("rocs.png")
wsnlib.plot_sweep(wsnlib.sweep(scenario, "snr_db", [0, 5], "cr", runs=1000))
result.save("result.npz")
simulated = wsnlib.load("result.npz").pd("cr", pf=0.1)
assert abs(simulated.value - wsnlib.exact_roc(scenario, "cr").at(0.1)) < 0.05
"""


def test_the_core_runs_without_the_other_folders(tmp_path):
    left_out = shutil.ignore_patterns(*OUTER_FOLDERS, "__pycache__")
    shutil.copytree(Path(wsnlib.__file__).parent, tmp_path / "wsnlib", ignore=left_out)
    subprocess.run([sys.executable, "-c", USE_OF_THE_CORE], cwd=tmp_path, check=True)


def test_the_other_folders_are_loaded_on_first_use_but_listed_before():
    code = f"""
import sys, wsnlib
assert {{"detect", "learn", "read_reports", "watch"}} <= set(dir(wsnlib))
wsnlib.statistics(wsnlib.Scenario(sensors=4), [[0, 1, 1, 0]], ["cr"])
assert not [name for name in {OUTER_FOLDERS} if "wsnlib." + name in sys.modules]
"""
    subprocess.run([sys.executable, "-c", code], check=True)
