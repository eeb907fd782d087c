"""The project's shape: imports, pins, packaging and the examples in the docs."""

import ast
import doctest
import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
import zipfile
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from ruamel.yaml import YAML

import wsnlib
from wsnlib.commands import cli
from wsnlib.study import params

ROOT = Path(__file__).parent.parent
INTEL_MAC = {"sys_platform": "darwin", "platform_machine": "x86_64"}
DOCS = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_importing_loads_no_plotting_or_jupyter():
    code = "import sys, wsnlib; wsnlib.simulate; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "numba" in loaded
    assert not {"matplotlib", "IPython", "papermill", "nbformat", "pandas"} & set(loaded)


def test_pins_project_and_conda_agree():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    text = "".join(path.read_text() for path in ROOT.glob("requirements*.txt"))
    pins = [Requirement(line) for line in text.splitlines() if line[0] != "#"]
    assert all(spec.operator == "==" for pin in pins for spec in pin.specifier)
    for text in project["dependencies"] + sum(project["optional-dependencies"].values(), []):
        wanted = Requirement(text)
        own = [pin for pin in pins if pin.name == canonicalize_name(wanted.name)]
        if wanted.marker and wanted.marker.evaluate(INTEL_MAC):
            own = [pin for pin in own if pin.marker.evaluate(INTEL_MAC)]
        assert own and all(spec.version in wanted.specifier for p in own for spec in p.specifier)
    conda = YAML(typ="safe").load((ROOT / "environment.yml").read_text())
    assert conda["name"] == project["name"]
    assert project["requires-python"].replace(">=", "python=") in conda["dependencies"]
    assert {"pip": ["-r requirements.txt", "-e ."]} in conda["dependencies"]


def imported_packages(folder):
    """The installed distributions that the code in a folder imports."""
    modules = set()
    for path in folder.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                modules |= {alias.name.split(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and node.level == 0:
                modules.add(node.module.split(".")[0])
    distributions = packages_distributions()
    return {canonicalize_name(distributions[name][0]) for name in modules & distributions.keys()}


@pytest.mark.parametrize("folder", ["wsnlib", "teaching", "tests", "benchmarks"])
def test_every_imported_package_is_declared_with_a_lower_bound(folder):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    texts = project["dependencies"] + extras["book"] + extras["marking"]
    if folder != "wsnlib":
        texts += extras["dev"] + extras["browser"]
    declared = {canonicalize_name(Requirement(text).name) for text in texts if ">=" in text}
    imported = imported_packages(ROOT / folder)
    assert "numpy" in imported
    assert imported - {"wsnlib"} <= declared


@pytest.mark.slow
def test_a_wheel_runs_away_from_the_checkout(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path / "site")
    shipped = tmp_path / "site" / "wsnlib"
    assert len(list(shipped.glob("notebooks/*.ipynb"))) == len(list(ROOT.glob("notebooks/*.ipynb")))
    assert (shipped / "py.typed").exists()
    assert list(tmp_path.glob("site/*.dist-info/licenses/LICENSE"))
    (shipped / "params" / "quick.yaml").write_text("runs: 1234")  # shows which copy was used
    command = [sys.executable, "-m", "wsnlib", "run", "quick", "--only", "01"]
    subprocess.run(
        command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(shipped.parent)}, check=True
    )
    assert "runs: 1234" in (tmp_path / "figures/quick/parameters.yaml").read_text()
    assert (tmp_path / "figures/quick/figure_1_1.pdf").exists()


@pytest.mark.parametrize("page", DOCS, ids=lambda page: page.name)
def test_docs_examples_and_links(page, tmp_path, monkeypatch, capsys):
    """Python blocks run; a block headed `# name` becomes that file; `wsnlib` commands run."""
    text, names = page.read_text(encoding="utf-8"), {}
    for link in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / link).exists(), link
    makefile = (ROOT / "Makefile").read_text()
    for target in re.findall(r"(?:^|`)make ([a-z]+)\b", text, re.M):
        assert f"\n{target}:" in makefile
    shutil.copytree(ROOT / "params", tmp_path / "params")
    monkeypatch.chdir(tmp_path)
    for kind, block in re.findall(r"^```(\w+)\n(.*?)^```", text, re.M | re.S):
        if kind == "python":
            exec(block, names)
        elif kind == "pycon":
            session = doctest.DocTestParser().get_doctest(block, names, page.name, None, 0)
            assert not doctest.DocTestRunner().run(session, clear_globs=False).failed
            names = session.globs
        elif kind in ("yaml", "csv"):
            (path := Path(block.split()[1])).write_text(block, encoding="utf-8")
            assert kind == "csv" or params.load(path)
        elif kind == "console":
            command, *shown = block.splitlines()
            capsys.readouterr()
            assert cli.main(shlex.split(command)[2:]) == 0
            assert capsys.readouterr().out.splitlines() == shown
        else:
            assert kind in (
                "sh",
                "text",
            )  # make and pip: test_running.py and the wheel test run these


def test_every_key_and_public_name_is_documented():
    assert not [
        k for k in params.KEYS if f"`{k}`" not in (ROOT / "docs/parameters.md").read_text("utf-8")
    ]
    assert not [
        n for n in wsnlib.__all__ if f"{n}(" not in (ROOT / "docs/api.md").read_text("utf-8")
    ]
    for module, name in re.findall(
        r"`(\w+)\.(\w+)`", (ROOT / "docs/equations.md").read_text("utf-8")
    ):
        assert hasattr(getattr(wsnlib, module), name)


def test_one_version_everywhere(capsys):
    citation = YAML(typ="safe").load((ROOT / "CITATION.cff").read_text())
    with pytest.raises(SystemExit):
        cli.main(["--version"])
    assert capsys.readouterr().out == f"wsnlib {citation['version']}\n"


@pytest.mark.slow
def test_it_runs_where_numba_can_keep_nothing(tmp_path):
    shutil.copytree(
        ROOT / "wsnlib", tmp_path / "wsnlib", ignore=shutil.ignore_patterns("__pycache__")
    )
    (tmp_path / "wsnlib/fast/__pycache__").touch()  # files in place of folders stop even root
    blocked = dict.fromkeys(
        ["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(tmp_path / "wsnlib/roc.py")
    )
    code = "import wsnlib as w; print(w.statistics(w.Scenario(sensors=1), [1], 'scan')['scan'])"
    assert (
        subprocess.check_output(
            [sys.executable, "-c", code], cwd=tmp_path, env=os.environ | blocked
        ).strip()
        == b"[1.]"
    )
