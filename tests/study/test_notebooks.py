"""What nbval cannot see in the committed notebooks, and the editions made from them."""

import json
import os
import re
import shutil
import subprocess
import sys

import nbformat
import pandas as pd
import papermill
import pytest

import wsnlib
from teaching import editions
from wsnlib.study import params

PATHS = {path.stem: path for path in params.notebooks()}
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

    for cell in code:
        pictures = [o.data["text/plain"] for o in cell.outputs if "image/png" in o.get("data", {})]
        assert {re.match(r"\w+", text)[0] for text in pictures} == set(cell.metadata.get("alt", {}))
        assert not [text for text in pictures if text.strip().endswith(":")]  # nothing to compare
    questions = [c for c in tagged(notebook, "exercise") if c.cell_type == "markdown"]
    answers = tagged(notebook, "solution")
    assert [c.source[2:].split()[0] for c in questions] == [
        re.search(r"Solution (\d+b?\.\d)", c.source)[1] for c in answers
    ]
    assert not answers or notebook.cells.index(answers[0]) > notebook.cells.index(questions[-1]) + 1


@pytest.mark.parametrize("name", PATHS)
def test_the_parameter_cell_lists_the_keys_that_the_notebook_uses(name):
    notebook = read(name)
    (cell,) = tagged(notebook, "parameters")
    values = {}
    exec(cell.source, {}, values)
    described = papermill.inspect_notebook(PATHS[name])
    assert set(described) == set(values)
    assert all(parameter["help"] for parameter in described.values())

    assert values.pop("out") is None
    assert values.pop("region") is None  # it follows the sensors
    assert values.items() <= params.paper_values().items()

    code = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "code")
    used = set(re.findall(r"\bstudy\.(\w+)", code)) & set(params.KEYS)
    assert used | {"sensors", "snr_db", "local_pf", "position_bins"} <= set(values)


@pytest.mark.parametrize("name", PATHS)
def test_a_question_gives_the_signature_of_its_function_and_a_derivation_its_marks(name):
    for exercise in editions.exercises(read(name)):
        if exercise.function:
            starter = exercise.solution.metadata.starter
            signature = re.search(rf"def ({exercise.function}\(.*\)):", starter)[1]
            assert f"`{signature}`" in exercise.question.source
        if "Derive" in exercise.question.source[:20]:
            assert "**Marking scheme.**" in exercise.solution.source


def test_committed_files_are_what_the_notebooks_show(root):
    folder, notebooks = root / "figures/paper", [read(name) for name in PATHS]
    texts = {text for notebook in notebooks for text in shown(notebook)}
    only_saved = ["README", "table_2", "table_3", "above_optimum"]
    for path in set(folder.glob("*.md")) - {folder / f"{name}.md" for name in only_saved}:
        assert path.read_text(encoding="utf-8") in texts, path.name
    figures = ["figure_1_1", "figure_2_1", "figure_2_2", *(f"figure_4_{n}" for n in range(1, 8))]
    expected = [f"{figure}.{kind}" for figure in figures for kind in ("pdf", "png")]
    expected += [f"table_{n}.{kind}" for n in (1, 2, 3) for kind in ("csv", "md", "tex")]
    assert set(expected) <= set(os.listdir(folder))
    cells = pd.read_csv(folder / "detection.csv")
    ours = pd.concat(pd.read_csv(folder / f"table_{n}.csv") for n in (2, 3))
    assert list(cells.pd) == list(ours.ours)
    assert (folder / "parameters.yaml").read_text().split("\n", 1)[1] == params.load(
        "paper"
    ).as_yaml()
    index = (folder / "README.md").read_text("utf-8")
    unlisted = {path.name for path in folder.glob("*.*")} - set(re.findall(r"\]\((.*?)\)", index))
    assert unlisted <= {"README.md", "wsnlib-manifest.json"} and "|  |" not in index


@pytest.mark.parametrize("name", PATHS)
def test_further_reading_is_in_the_bibliography(root, name):
    bibliography = (root / "docs/bibliography.md").read_text("utf-8")
    prose = "\n".join(cell.source for cell in read(name).cells if cell.cell_type == "markdown")
    cited = re.findall(r"\[([^]]+)\]\(\.\./docs/bibliography\.md", prose)
    assert "## Further reading" in prose and cited
    assert not [work for work in cited if f"**{work}.**" not in bibliography]


@pytest.mark.slow
def test_nbval_catches_a_wrong_rule(root, tmp_path):
    """Only B-LOD's weights are spoilt, and notebook 04 asserts nothing about B-LOD."""
    for name in "wsnlib", "params":
        shutil.copytree(root / name, tmp_path / name)
    shutil.copy(PATHS["04_bsc"], tmp_path)
    source = tmp_path / "wsnlib/rules.py"
    right = source.read_text(encoding="utf-8")
    wrong = right.replace("log_gain = exponent * ", "log_gain = 2 * exponent * ")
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


@pytest.mark.parametrize("name", [name for name in PATHS if "09" < name < "14"])
def test_the_open_problems_use_public_names_alone(name):
    code = "\n".join(cell.source for cell in read(name).cells if cell.cell_type == "code")
    used = set(re.findall(r"\bwsnlib\.(\w+)", code))
    assert "study" in used and used <= {*wsnlib.__all__, "study", "course"}
