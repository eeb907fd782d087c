"""Nothing that students are given holds a solution: not the wheel, and not their book."""

import ast
import doctest
import inspect
import os
import re
import subprocess
import sys
import zipfile
from contextlib import suppress
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
from classroom import CURRENT

import wsnlib
from teaching import ROOT, editions
from teaching.publish import committed
from teaching.wheel import build_wheel
from wsnlib.course.answers import WrongAnswer
from wsnlib.course.exercises import mark
from wsnlib.course.problems import problems

pytestmark = pytest.mark.slow

EXERCISES = [exercise for chapter in CURRENT for exercise in chapter.exercises]


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    with zipfile.ZipFile(build_wheel(folder)) as wheel:
        wheel.extractall(folder / "site")
    return folder / "site"


def test_the_wheel_holds_no_solution_and_no_marking_scheme(installed):
    notebooks = [editions.read(path) for path in installed.rglob("*.ipynb")]
    assert len(notebooks) == len(CURRENT)
    texts = [cell.source for notebook in notebooks for cell in notebook.cells]
    texts += [path.read_text("utf-8") for path in installed.rglob("*") if path.is_file()]
    everything = "\n".join(texts)
    assert not re.search(r"Solution \d|Marking scheme", everything)
    for exercise in EXERCISES:
        assert exercise.solution.source.splitlines()[-1] not in everything, exercise.number


def test_the_wheel_has_the_parameter_files_that_the_library_names(installed):
    code = "".join(path.read_text("utf-8") for path in installed.rglob("*.py"))
    named = {path.name for path in ROOT.glob("params/*.yaml") if f'"{path.name}"' in code}
    assert named and named <= {path.name for path in installed.glob("wsnlib/params/*")}


def test_the_wheel_runs_a_chapter_and_checks_its_starter_code(installed, tmp_path):
    command = [sys.executable, "-m", "wsnlib", "run", "quick", "--only", "01"]
    variables = os.environ | {"PYTHONPATH": str(installed)}
    subprocess.run(command, cwd=tmp_path, env=variables, check=True)
    executed = (tmp_path / "figures/quick/notebooks/01_model.ipynb").read_text("utf-8")
    assert "Not yet. The function returns nothing yet." in executed


def pages_of_code():
    """The code on each page of the students' book: the chapters, the manual and the reference."""
    for name, notebook in committed().items():
        cells = editions.with_starters(notebook).cells
        yield name, [cell.source for cell in cells if cell.cell_type == "code"]
    for path in [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("wsnlib/**/*.py")]:
        text = path.read_text("utf-8")
        blocks = re.findall(r"^```python\n(.*?)^```", text, re.M | re.S)
        for session in re.findall(r"^ *>>> .*\n(?: *\.\.\..*\n)*", text, re.M):
            blocks += [example.source for example in doctest.DocTestParser().get_examples(session)]
        yield path.name, blocks


def functions_in(blocks):
    """The functions that this code defines, with its imports and with no simulation run."""
    scenario = wsnlib.Scenario()
    variables = {"__name__": "__main__", "np": np, "wsnlib": wsnlib, "scenario": scenario}
    functions = []
    for statement in ast.parse("\n".join(blocks)).body:
        if isinstance(statement, ast.Import | ast.ImportFrom | ast.FunctionDef):
            with suppress(NameError, ImportError):  # it needs what an earlier example has made
                exec(ast.unparse(statement), variables)
                if isinstance(statement, ast.FunctionDef):
                    functions.append(variables[statement.name])
    return functions


def accepts(function, count):
    with suppress(TypeError):
        return bool(inspect.signature(function).bind(*range(count)))
    return False


def as_fusion_rule(function, positions, bit_error, bits):
    """A function of (scenario, bits) as an answer to Exercise 6.4."""
    shown = SimpleNamespace(positions=positions, count=len(positions), eta=0.2)
    return function(shown, bits)


def passes(name, function):
    with suppress(WrongAnswer):
        mark(name, function)
        return True
    return False


def checks_passed_by(function):
    """The exercises that a student could answer by renaming this function."""
    names = [exercise.function for exercise in EXERCISES if exercise.function]
    passed = []
    for name in names:
        count = len(problems()[name].parameters) if name in problems() else 3
        if accepts(function, count) and passes(name, function):
            passed.append(name)
    if accepts(function, 2) and passes("my_fusion", partial(as_fusion_rule, function)):
        passed.append("my_fusion")
    return passed


def test_no_function_in_the_students_book_passes_a_check(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tried = set()
    for page, blocks in pages_of_code():
        for function in functions_in(blocks):
            assert checks_passed_by(function) == [], f"{function.__name__} in {page}"
            tried.add(function.__name__)
    assert {"pairs", "chair_varshney"} < tried


def test_that_search_finds_a_solution_under_another_name():
    def weights(local_pd, local_pf, error):
        one = error + (1 - 2 * error) * local_pd
        null = error + (1 - 2 * error) * local_pf
        return np.log(one / (1 - one) * (1 - null) / null)

    assert checks_passed_by(weights) == ["bit_weights"]
