"""A user's own rule, from the key `extra_rules` to the paper's figures and tables."""

import os
import re
import shutil
import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import wsnlib
from wsnlib.base.checks import InputError
from wsnlib.commands import cli
from wsnlib.study import Study, params, rule_loading, tables
from wsnlib.study.figure_output import as_png
from wsnlib.study.reproduction import Cases

SMALL = {"runs": 1000, "position_bins": 4, "power_bins": 1}
COUNT = "def count(scenario, bits):\n    return bits.sum(axis=1)\n"
AWKWARD_NAME = "_my $x^$ 50% *rule* | #1"


@pytest.fixture
def mine(write):
    """Write a rule's file, and a parameter file that names the rule on its second line."""

    def mine(code=COUNT, entry="Mine: rules.py:count"):
        write("rules.py", code)
        small = "".join(f"{key}: {value}\n" for key, value in SMALL.items())
        return write("mine.yaml", f"extra_rules:\n  {entry}\n{small}")

    return mine


def loaded(path):
    return rule_loading.load(params.load(path))


def count(scenario, bits):
    return bits.sum(axis=1)


@pytest.fixture(scope="module")
def cases():
    return Cases(Study(SMALL | {"extra_rules": {AWKWARD_NAME: count, "Scan": "scan"}}))


# The figures and tables


def test_a_rule_that_counts_gets_exactly_the_values_of_counting(cases):
    for case in cases.every:
        detection = cases.detection(*case)
        assert detection[AWKWARD_NAME] == detection["cr"]


def test_the_papers_rules_keep_their_values(cases):
    entries = cases.cells()
    is_extra = entries.rule.isin([AWKWARD_NAME, "Scan"])
    assert is_extra.sum() == 2 * 8
    assert entries[is_extra].paper.isna().all()
    assert entries[~is_extra].reset_index(drop=True).equals(Cases(Study(SMALL)).cells())


def test_both_layouts_have_the_rule_but_the_printed_table_has_not(cases):
    layout = pd.DataFrame(cases.in_paper_layout("informative")).set_index("rule")
    assert list(layout.loc[AWKWARD_NAME]) == list(layout.loc["counting"])
    assert [row["rule"] for row in cases.table("informative")].count(AWKWARD_NAME) == 4
    assert AWKWARD_NAME not in cases.in_paper_layout("informative", printed=True)["rule"]


def test_the_figure_leads_with_the_users_rules_and_glod(cases):
    figure = cases.rocs("main", "uninformative")
    assert [ax.get_title() for ax in figure.axes] == ["(a) power law", "(b) exponential"]
    labels = [text.get_text() for text in figure.legends[0].get_texts()]
    assert labels[:3] == [AWKWARD_NAME, "Scan", "G-LOD"]
    assert "counting, computed exactly" in labels
    for ax in figure.axes:
        lines = {line.get_label(): line for line in ax.lines}
        assert lines[AWKWARD_NAME].get_ydata() == pytest.approx(lines["counting"].get_ydata())
    assert as_png(figure, 30)  # matplotlib would fail on $x^$ if it read it as a formula
    plt.close(figure)


def test_a_name_stays_text_in_latex_and_csv():
    table = pd.DataFrame({"rule": [r"\input{x} 5% a--b", "*", "=1+1"]})
    latex = tables.as_latex(table)
    assert r"\input" not in latex
    assert r"5\% a-{}-b" in latex
    assert "{*}" in latex
    assert tables.as_csv(table).splitlines()[-1] == "'=1+1"


def test_the_manual_opens_with_the_shipped_example(root):
    manual = (root / "docs/extending.md").read_text("utf-8")
    code, keys = re.findall(r"^```\w+\n(.*?)^```", manual, re.M | re.S)[:2]
    assert code in (root / "params/own_rule.py").read_text("utf-8")
    assert keys.partition("\n")[2] in (root / "params/own_rule.yaml").read_text("utf-8")
    assert list(loaded(root / "params/own_rule.yaml")) == ["Pairs"]


# Mistakes


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("Mine: absent.py:count", "there is no file .*absent.py"),
        ("Mine: rules.py", "must name a file and a function"),
        ("Mine: rules.py:cuont", "rules.py.*cuont.*count"),
        ("Mine: scna", "scna.*scan"),
        ("Mine:", "needs a rule"),
        ("G-LOD: rules.py:count", "already have a rule named 'G-LOD'"),
        ("cr: rules.py:count", "already have a rule named 'cr'"),
    ],
)
def test_a_wrong_entry_names_its_line(mine, entry, message):
    with pytest.raises(InputError, match=f"mine.yaml, line 2: .*{message}"):
        loaded(mine(entry=entry))


@pytest.mark.parametrize("value", ["rules.py:count", ["scan"], {"": "scan"}, {"a\nb": "scan"}])
def test_the_key_must_map_names_to_rules(value):
    with pytest.raises(InputError, match="extra_rules"):
        Study({"extra_rules": value})


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return bits.sum(axis=1", "line 2: .*SyntaxError"),
        ("return bits[:, 0]\nimport absent_module", "line 3: .*absent_module"),
        ("return 1 / 0", "line 2: the rule 'Mine' .*ZeroDivisionError"),
        ("raise SystemExit(0)", "line 2: .*SystemExit"),
        ("return bits.reshape(-1, 7, 7)[:, 0, 0]", "line 2: .*cannot reshape"),
        ("bits.sum(axis=1)", "line 1: .*object values"),
        ("return bits.sum()", r"line 1: .*shape \(\)"),
        ("return bits[:, 0] * float('nan')", "line 1: .*NaN"),
        ("return bits[:, 0] * 1j", "line 1: .*complex"),
    ],
)
def test_a_failing_rule_names_its_file_and_line(mine, body, message):
    with pytest.raises(InputError, match=f"rules.py, {message}"):
        loaded(mine(f"def count(scenario, bits):\n    {body}\n"))


def test_a_failing_rule_stops_the_run_before_anything_is_written(mine, tmp_path, capsys):
    path = mine("def count(bits):\n    return bits.sum(axis=1)\n")
    assert cli.main(["run", str(path), "--out", str(tmp_path / "out")]) == 2
    assert "rules.py, line 1" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


# The user's files


def test_a_module_beside_the_rule_is_followed_and_read_afresh(mine, write):
    path = mine("import weights\ndef count(s, bits):\n    return weights.W * bits.sum(axis=1)\n")
    for weight in 2, 3:
        module = write("weights.py", f"W = {weight}")
        assert loaded(path)["Mine"](wsnlib.Scenario(), np.ones((1, 64))) == [64 * weight]
    assert params.load(path).files() == [path.with_name("rules.py"), module]


def score_of_all_ones(rule):
    return rule(wsnlib.Scenario(), np.ones((1, 64)))[0]


def test_a_rule_opens_a_file_beside_it_and_unpickles_a_neighbours_class(mine, write, tmp_path):
    code = """
import pickle
with open("model.pickle", "rb") as file:
    MODEL = pickle.load(file)
def count(scenario, bits):
    with open("model.pickle", "rb") as file:
        assert type(pickle.load(file)) is type(MODEL)
    return MODEL.weight * bits.sum(axis=1)
"""
    write("models.py", "class Model:\n    weight = 3\n")
    model = write("model.pickle", b"cmodels\nModel\n(tR.")  # the instruction to call models.Model()
    path = mine(code)
    before = os.getcwd(), list(sys.path)
    assert score_of_all_ones(loaded(path)["Mine"]) == 3 * 64
    assert (os.getcwd(), sys.path) == before
    assert not {"rules", "models"} & sys.modules.keys()
    assert model in params.load(path).files()


@pytest.mark.parametrize("name", ["rules.py", "signal.py", "numpy.py", "my rules.v2.py"])
def test_two_folders_may_use_the_same_names(mine, write, tmp_path, name):
    code = "def count(s, bits):\n    from parts import w\n    return w.W * bits.sum(axis=1)\n"
    for folder, weight in ("a", 2), ("b", 3):
        (tmp_path / folder / "parts").mkdir(parents=True)
        write(f"{folder}/{name}", code)
        write(f"{folder}/parts/w.py", f"W = {weight}")
    rules = loaded(mine(entry=f"A: a/{name}:count\n  B: b/{name}:count"))
    assert [score_of_all_ones(rules[name]) for name in "ABA"] == [128, 192, 128]
    assert sys.modules["numpy"] is np


@pytest.mark.slow
def test_numbas_cache_is_shared_with_a_plain_import(mine, tmp_path):
    path = mine("""
import numba
@numba.njit(cache=True)
def double(x):
    return 2 * x
def count(scenario, bits):
    double(1.0)
    return bits.sum(axis=1) + sum(double.stats.cache_hits.values())
""")
    assert score_of_all_ones(loaded(path)["Mine"]) == 64  # compiled
    assert score_of_all_ones(loaded(path)["Mine"]) == 65  # found in the cache
    code = "import rules; rules.double(1.0); assert rules.double.stats.cache_hits"
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)


@pytest.mark.slow
@pytest.mark.parametrize("command", ["check", "detect", "watch"])
def test_only_running_the_notebooks_imports_the_file(mine, write, command):
    path = mine(f"open(__file__ + '.imported', 'w').close()\n{COUNT}")
    trace = path.with_name("rules.py.imported")
    reports = write("reports.csv", ",".join("0" * 64) + "\n")
    files = [path] if command == "check" else [path, reports]
    assert cli.main([command, *map(str, files)]) == 0
    assert not trace.exists()
    loaded(path)
    assert trace.exists()


# Whole runs


@pytest.mark.slow
def test_the_verdict_on_extra_rules(mine, tmp_path):
    # With one position to search, "the optimum" is so far from the true one that counting wins.
    code = f"{COUNT}def first(scenario, bits):\n    return bits[:, 0]\n"
    path = mine(code, "Mine: rules.py:count\n  First: rules.py:first")
    path.write_text(path.read_text().replace("position_bins: 4", "position_bins: 1"))
    out = tmp_path / "out"
    command = ["run", str(path), "--only", "06_results", "--out", str(out)]
    assert cli.main(command) == 0

    verdicts = pd.read_csv(out / "extra_rules.csv", index_col="rule")
    assert verdicts["beats counting"].to_dict() == {"Mine": "0 of 12", "First": "0 of 12"}
    assert verdicts["loses to G-LOD"]["First"] == "12 of 12"
    shown = (out / "notebooks/06_results.ipynb").read_text("utf-8")
    assert "Warning: Mine clearly beats the optimum" in shown
    assert "Warning: First" not in shown
    assert {"Mine", "First"} < set(pd.read_csv(out / "detection.csv").rule)


@pytest.mark.slow
def test_a_built_in_rule_is_registered_in_one_place(root, tmp_path):
    for name in "wsnlib", "params":
        shutil.copytree(root / name, tmp_path / name)
    with open(tmp_path / "wsnlib/rules.py", "a", encoding="utf-8") as rules:
        rules.write(COUNT)
    fusion = tmp_path / "wsnlib/fusion.py"
    source = fusion.read_text("utf-8")
    fusion.write_text(source.replace('"local_vote")', '"local_vote", "count")'), "utf-8")
    code = f"""
import wsnlib
from wsnlib.study import Study
from wsnlib.study.reproduction import Cases
cases = Cases(Study({SMALL | {"extra_rules": {"New": "count"}, "rule": "count"}}))
cases.rocs("main", "informative")
wsnlib.simulate(cases.study.scenario, 1000, rules="count").plot()
detection = cases.detection("main", "informative", "power_law")
assert detection["New"] == detection["cr"]
"""
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)
