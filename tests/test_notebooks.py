"""What nbval cannot see in the committed notebooks, and the editions made from them."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import papermill
import pytest

from wsnlib import Scenario, paper, params, publish, runner
from wsnlib.exercises import check
from wsnlib.explorer import Explorer
from wsnlib.roc import Estimate, Roc

PATHS = {path.stem: path for path in runner.notebooks()}
COURSE = list(PATHS)[:6]


def read(name):
    return nbformat.read(PATHS[name], as_version=4)


def tagged(notebook, tag):
    return [cell for cell in notebook.cells if tag in cell.metadata.get("tags", [])]


def shown(notebook, kind="text/markdown"):
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    return [output.data[kind] for output in outputs if kind in output.get("data", {})]


@pytest.mark.parametrize("name", PATHS)
def test_committed_executed_clean_and_at_the_papers_size(name):
    notebook = read(name)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    assert not [o for cell in code for o in cell.outputs if o.get("name") == "stderr"]
    assert not re.search(
        r"papermill|widget-view|/home/|/Users/|site-packages", json.dumps(notebook)
    )
    assert all("microseconds(" in cell.source for cell in tagged(notebook, "nbval-ignore-output"))
    assert not [cell for cell in code if "NBVAL" in cell.source]

    (cell,) = tagged(notebook, "parameters")
    exec(cell.source, {}, values := {})
    assert set(papermill.inspect_notebook(PATHS[name])) == set(values)
    assert values.pop("out") is None and values.items() <= params.paper_values().items()


def test_committed_files_are_what_the_notebooks_show(root):
    folder, notebooks = root / "figures/paper", [read(name) for name in PATHS]
    texts = {text for notebook in notebooks for text in shown(notebook)}
    for path in folder.glob("*.md"):
        assert path.read_text(encoding="utf-8") in texts, path.name
    figures = ["figure_1_1", "figure_2_1", "figure_2_2", *(f"figure_4_{n}" for n in range(1, 8))]
    expected = [f"{figure}.{kind}" for figure in figures for kind in ("pdf", "png")]
    expected += [f"table_{n}.{kind}" for n in (1, 2, 3) for kind in ("csv", "md", "tex")]
    assert set(expected) <= set(os.listdir(folder))
    cells = pd.read_csv(folder / "detection.csv")
    ours = pd.concat(pd.read_csv(folder / f"table_{n}.csv") for n in (2, 3))
    assert list(cells.pd) == list(ours.ours)
    assert (folder / "parameters.yaml").read_text() == params.load("paper").as_yaml()
    readme = (root / "README.md").read_text(encoding="utf-8")
    for verdict, words in ("agrees", "agree"), ("above optimum", "exceed"):
        assert f"{(cells.verdict == verdict).sum()} {words}" in readme


def test_verdicts():
    ours, optimum = Estimate(0.70, 0.69, 0.71), Estimate(0.80, 0.79, 0.81)
    verdicts = [paper.verdict(printed, ours, optimum) for printed in (0.72, 0.75, 0.6, 0.83)]
    assert verdicts == ["agrees", "differs", "differs", "above optimum"]
    corners = paper.plain_thresholds(
        Roc(np.array([0, 0.004, 0.02, 1]), np.array([0, 0.6, 0.76, 1])), 0.01
    )
    assert paper.verdict(0.75, ours, optimum, corners) == "between thresholds"


def test_nbval_catches_a_wrong_rule(root, tmp_path):
    """Only B-LOD's weights are spoilt, and notebook 04 asserts nothing about B-LOD."""
    for name in "wsnlib", "params":
        shutil.copytree(root / name, tmp_path / name)
    shutil.copy(PATHS["04_bsc"], tmp_path)
    source = tmp_path / "wsnlib/rules.py"
    right = source.read_text(encoding="utf-8")
    wrong = right.replace(
        "(scenario.log_gain(grid.positions[p])", "(2 * scenario.log_gain(grid.positions[p])"
    )
    assert wrong != right
    source.write_text(wrong, encoding="utf-8")
    command = [
        sys.executable,
        "-m",
        "pytest",
        "-x",
        "--nbval",
        "--nbval-current-env",
        "04_bsc.ipynb",
    ]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 1 and "Cell outputs differ" in done.stdout


@pytest.mark.parametrize("name", COURSE)
def test_checks_fail_on_the_starter_and_pass_on_the_solution(name, capsys):
    notebook = read(name)
    student = nbformat.reads(publish.student_edition(read(name)), as_version=4)
    assert len([c for c in tagged(notebook, "exercise") if c.cell_type == "markdown"]) >= 3
    assert not tagged(student, "solution") and "starter" not in json.dumps(student)
    assert not {c.source for c in tagged(notebook, "solution")} & {c.source for c in student.cells}
    assert not any(cell.get("outputs") for cell in tagged(student, "exercise"))

    printed = [o.text for c in tagged(notebook, "exercise") for o in c.get("outputs", [])]
    passed = "".join(printed).count("Correct:")  # nbval holds these outputs to the solutions
    names = {}
    exec("import numpy as np, wsnlib; from wsnlib.exercises import check", names)
    for cell in tagged(student, "exercise"):
        if cell.cell_type == "code":
            exec(cell.source, names)
    output = capsys.readouterr().out
    assert output.count("Not yet.") == passed > 0 and "Correct" not in output
    assert "Not yet" not in "".join(printed)


def test_a_check_explains_a_typical_mistake(capsys):
    def glod(nu, psi, gain):
        return (nu @ gain.T / (gain**2 @ psi)).max(axis=1)

    def posterior(llr, mass):
        return np.exp(llr) * mass / (np.exp(llr) @ mass)

    check(glod)
    check(posterior)
    first, second = capsys.readouterr().out.splitlines()
    assert "is a variance" in first and "LLRs near 900" in second


def test_a_students_own_edition_runs_alone(tmp_path, monkeypatch, write):
    monkeypatch.chdir(tmp_path)
    write("s.csv", "id,x,local_pf\n$a^,0,0.1\nb,0.4,0.05\nc,1,0.02\n")
    source = write("ada.yaml", "seed: 7\nruns: 1000\nsensors: s.csv")
    shutil.move(publish.publish("coursework", str(source)), "hand-out")
    Path("s.csv").unlink()
    assert {path.name for path in PATHS.values()} < set(os.listdir("hand-out"))
    for name in "03_unknown_power", "08_your_network":
        done = papermill.execute_notebook(
            f"hand-out/{name}.ipynb", None, cwd="hand-out", progress_bar=False
        )
        assert "seed = 7" in tagged(done, "injected-parameters")[0].source and shown(
            done, "image/png"
        )


def test_pages_are_linked_and_self_contained(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pages = {
        p.name: p.read_text(encoding="utf-8") for p in publish.publish("html", "paper").iterdir()
    }
    assert set(pages) == {"index.html", *(f"{name}.html" for name in PATHS)}
    for page in pages.values():
        assert set(re.findall(r'href="([^"#]+)"', page)) <= set(pages)
        assert "<script" not in page
        prose = re.sub(r"<pre.*?</pre>|<style.*?</style>|<[^>]*>", "", page, flags=re.S)
        assert "$" not in prose and "\\" not in prose  # every equation was typeset
    for name in PATHS:
        page, notebook = pages[f"{name}.html"], read(name)
        assert f"{name}.html" in pages["index.html"]
        assert page.count("<img") == len(shown(notebook, "image/png"))
        assert page.count("<summary>Solution") == len(tagged(notebook, "solution"))


def test_the_explorer_follows_its_controls():
    explorer = Explorer(Scenario(snr_db=20))
    assert all(explorer.verdicts.values())
    pictures = [bytes(explorer.image.value)]
    changes = [(explorer.place[0], 0.9), (explorer.snr, 15), (explorer.bit_error, 0.1)]
    for control, value in [*changes, (explorer.law, "exponential"), (explorer.present, False)]:
        control.value = value
        pictures.append(bytes(explorer.image.value))
    assert len(set(pictures)) == 6 and not any(explorer.verdicts.values())
