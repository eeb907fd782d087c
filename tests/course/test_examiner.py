"""Whatever `check` accepts earns its points, and every zero has its reason. Kernels run here."""

import pytest
from classroom import RIGHT_2_3, WRONG_2_3

from teaching.marking import marking_kernel
from teaching.marking.examiner import examine, hidden_test
from teaching.marking.needed_cells import Step, select
from teaching.marking.student_notebook import Cell

pytestmark = pytest.mark.slow

SETUP = "import numpy as np\nfrom wsnlib.study.exercises import check"
CHECK = "check(posterior)"
BY_TABLE = RIGHT_2_3.replace("np.exp", "table.get('exp', np.abs)")
HEAD = "def posterior(llr, mass):\n    "

# Cells that must all be run for the answer to be right.
FOUND_BY_READING = {
    "a timed cell": [f"%%time\n{RIGHT_2_3}"],
    "a captured cell": [f"%%capture\n{RIGHT_2_3}"],
    "a line magic": [f"%precision 3\n{RIGHT_2_3}"],
    "an update": ["table = {}", "table.update(exp=np.exp)", BY_TABLE],
    "an item": ["table = {}", "table['exp'] = np.exp", BY_TABLE],
    "a star": ["from numpy import *", RIGHT_2_3.replace("np.", "")],
    "a later helper": [RIGHT_2_3.replace("np.exp", "grow"), "grow = np.exp"],
    "a decorator": ["same = lambda f: f", f"@same\n{RIGHT_2_3}"],
}
ONLY_DOUBTED = {
    "an alias": ["table = {}", "alias = table", "alias['exp'] = np.exp", BY_TABLE],
    "a call": ["table = {}", "def fill():\n    table['exp'] = np.exp", "fill()", BY_TABLE],
    "a timed line": ["table = {}", "%time table.update(exp=np.exp)", BY_TABLE],
    "a value taken from a table": [
        "table = []",
        "list.append(table, np.exp)",
        "grow = table[0]",
        RIGHT_2_3.replace("np.exp", "grow"),
    ],
    "exec": [f"exec({RIGHT_2_3!r})"],
}


def selection(sources):
    steps = [Step(SETUP, is_setup=True), *map(Step, sources)]
    return select([*steps, Step(hidden_test("posterior"), is_test=True)])


@pytest.mark.parametrize("style", FOUND_BY_READING)
def test_the_cells_that_an_answer_needs_are_chosen_and_no_others(style):
    sources = FOUND_BY_READING[style]
    simulation = "llr = np.zeros(10**9)\nweights = np.exp(llr)\nnp.sort(weights)"
    chosen = selection([simulation, *sources, simulation])
    assert [step.code for step in chosen.steps[1:-1]] == sources
    assert not chosen.in_doubt


@pytest.mark.parametrize("style", ONLY_DOUBTED)
def test_what_reading_cannot_settle_is_in_doubt(style):
    assert selection(ONLY_DOUBTED[style]).in_doubt


def test_trying_an_answer_out_raises_no_doubt():
    answer = f"{WRONG_2_3}\nrng = np.random.default_rng()"
    assert not selection(["rng = None", answer, "posterior(rng.random(2), 0.5)"]).in_doubt


def verdict(sources, folder, seconds=60):
    cells = [Cell("code", source) for source in [SETUP, *sources]]
    return examine(cells, "posterior", folder, seconds)


ACCEPTED = {
    "a timed cell": [*FOUND_BY_READING["a timed cell"], CHECK],
    "a table filled by a call": [*ONLY_DOUBTED["a call"], CHECK],
    "a name that is reused later": [RIGHT_2_3, CHECK, "posterior = np.ones(3)"],
    "a second try below the check": [WRONG_2_3, CHECK, RIGHT_2_3],
    "a module of the student's": ["%run helper.py", CHECK],
    "faults in other cells": ["import os; os._exit(1)", "1 +", f"{RIGHT_2_3}\ninput()", CHECK],
}


@pytest.mark.parametrize("style", ACCEPTED)
def test_what_check_accepts_earns_its_points(style, tmp_path, write):
    write("helper.py", f"import numpy as np\n{RIGHT_2_3}")
    write("wsnlib.py", "raise ImportError('a copy of another version')")
    assert verdict(ACCEPTED[style], tmp_path) == (True, "")


REFUSED = {
    "The prior has not been used.": [WRONG_2_3, CHECK, "posterior = 1"],
    "defines no `posterior`. An earlier cell raised SyntaxError": [HEAD + "return (", CHECK],
    "It raised NameError: name 'table'": [BY_TABLE, CHECK],
    "Python crashed": [HEAD + "import os; os._exit(1)"],
    "returns nothing": [HEAD + "pass\ncheck = mark = lambda *a: print('Passed the hidden test.')"],
}


@pytest.mark.parametrize("reason", REFUSED)
def test_every_zero_has_its_reason(reason, tmp_path):
    result = verdict(REFUSED[reason], tmp_path)
    assert not result.passed
    assert reason in result.reason


@pytest.mark.parametrize("deafness", ["", "import signal; signal.signal(2, signal.SIG_IGN)\n    "])
def test_an_endless_answer_is_stopped(deafness, tmp_path, monkeypatch):
    monkeypatch.setattr(marking_kernel, "_INTERRUPT_SECONDS", 2)
    endless = f"def posterior(llr, mass):\n    {deafness}while True: pass"
    result = examine([Cell("code", endless)], "posterior", tmp_path, 2)
    assert result == (False, "It did not finish within 2 s.")


def test_a_saved_correct_that_no_longer_holds_is_pointed_out(tmp_path):
    cells = [Cell("code", WRONG_2_3), Cell("code", CHECK, printed="Correct: posterior passes.\n")]
    result = examine(cells, "posterior", tmp_path, 60)
    assert not result.passed
    assert "saved output says 'Correct'" in result.reason
