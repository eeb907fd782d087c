"""Whatever `check` accepts earns its points, and every zero has its reason."""

import pytest
from classroom import RIGHT_2_3, WRONG_2_3

from teaching.marking import interpreter
from teaching.marking.examiner import examine
from teaching.marking.interpreter import Files
from teaching.marking.student_notebook import Cell

pytestmark = pytest.mark.slow

SETUP = "import numpy as np\nfrom wsnlib.course.exercises import check"
CHECK = "check(beliefs)"
BY_TABLE = RIGHT_2_3.replace("np.exp", "table.get('exp', np.abs)")
HEAD = "def beliefs(llr, mass, presence):\n    "


def verdict(sources, folder, seconds=60, **options):
    cells = [Cell("code", source) for source in sources]
    return examine(cells, "beliefs", Files(folder), seconds, **options)


ACCEPTED = {
    "magics and a table": ["%%time\ntable = {}", "%time table.update(exp=np.exp)", BY_TABLE],
    "a name that is reused later": [RIGHT_2_3, CHECK, "def beliefs(): ..."],
    "a second try below the check": [WRONG_2_3, CHECK, RIGHT_2_3],
    "a module of the student's": ["from helper import beliefs", CHECK],
    "faults in other cells": ["import os; os._exit(1)", "1 +", f"{RIGHT_2_3}\ninput()", CHECK],
}


@pytest.mark.parametrize("style", ACCEPTED)
def test_what_check_accepts_earns_its_points(style, tmp_path, write):
    write("helper.py", f"import numpy as np\n{RIGHT_2_3}")
    write("wsnlib.py", "raise ImportError('a copy of another version')")
    assert verdict([SETUP, *ACCEPTED[style]], tmp_path) == (True, "")


def test_an_import_from_colab_costs_no_points(tmp_path):
    assert verdict([f"from google.colab import drive\n{SETUP}", RIGHT_2_3], tmp_path).passed


def test_the_former_place_of_check_is_migrated(tmp_path):
    test = "from wsnlib.study.exercises import mark\nmark('beliefs', beliefs, 1); check"
    sources = [SETUP.replace("course", "study"), RIGHT_2_3]
    assert verdict(sources, tmp_path, test=test).passed


REFUSED = {
    "The prior masses have not been used.": [WRONG_2_3, CHECK, "beliefs = 1"],
    "no `beliefs`. The first cell to fail raised SyntaxError": [HEAD + "return (", CHECK],
    "'table' is not defined. The first cell to fail raised ModuleNotFoundError": [
        "%matplotlib inline",
        "from google.colab import drive",
        "table = drive.mount()",
        BY_TABLE,
    ],
    "Python crashed": [HEAD + "import os; os._exit(1)"],
    "returns nothing": [HEAD + "pass\ncheck = mark = lambda *a: print('Passed the hidden test.')"],
}


@pytest.mark.parametrize("reason", REFUSED)
def test_every_zero_has_its_reason(reason, tmp_path):
    result = verdict([SETUP, *REFUSED[reason]], tmp_path)
    assert not result.passed
    assert reason in result.reason


@pytest.mark.parametrize("deafness", ["", "import signal; signal.signal(2, signal.SIG_IGN)\n    "])
def test_an_endless_answer_is_stopped(deafness, tmp_path, monkeypatch):
    monkeypatch.setattr(interpreter, "_INTERRUPT_SECONDS", 1)
    endless = f"{HEAD}{deafness}while True: pass"
    assert verdict([endless], tmp_path, 2) == (False, "It did not finish within 2 s.")


def test_a_saved_correct_that_no_longer_holds_is_pointed_out(tmp_path):
    cells = [Cell("code", WRONG_2_3), Cell("code", CHECK, printed="Correct: beliefs passes.\n")]
    result = examine(cells, "beliefs", Files(tmp_path), 60)
    assert not result.passed
    assert "saved output says 'Correct'" in result.reason
