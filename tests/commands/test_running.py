"""The Makefile and the runner, in processes of their own."""

import os
import shutil
import signal
import subprocess
import sys
from types import SimpleNamespace

import nbformat
import psutil
import pytest
from nbformat.v4 import new_code_cell, new_notebook, new_output
from tiny_study import stub, wait_until, waits_for, writes

from wsnlib.commands import runner

pytestmark = pytest.mark.slow

RUN_QUICK = [sys.executable, "-m", "wsnlib", "run", "quick"]


@pytest.fixture
def checkout(root, tmp_path):
    """The real Makefile and library, with two tiny notebooks."""
    folder = tmp_path / "my checkout"
    for name in "wsnlib", "params":
        shutil.copytree(root / name, folder / name)
    for name in "Makefile", "conftest.py":
        shutil.copy(root / name, folder)
    (folder / "notebooks").mkdir()
    for name in "01_a", "02_b":
        stub(folder / f"notebooks/{name}.ipynb", writes(f"{name}.txt"))
    (folder / "params/my own.yaml").write_text("seed: 1\nsensors: s.csv")
    (folder / "params/s.csv").write_text("x\n0\n1\n")
    return folder


def make(folder, *arguments):
    """Run make as if a conda environment named wsnlib, this very one, were active."""
    clean = {k: v for k, v in os.environ.items() if not k.startswith(("MAKE", "MFLAGS", "PARAMS"))}
    conda = {"CONDA_DEFAULT_ENV": "wsnlib", "CONDA_PREFIX": sys.prefix}
    command = ["make", "PARAMS=params/my own.yaml", *arguments]
    done = subprocess.run(command, cwd=folder, env=clean | conda, capture_output=True, text=True)
    return done, sorted(line[:2] for line in done.stdout.splitlines() if " s, into " in line)


def test_make_does_what_is_needed_and_no_more(checkout):
    out = checkout / "figures/my own"
    assert make(checkout)[1] == ["01", "02"] and not (checkout / ".venv").exists()
    assert make(checkout, "-q")[0].returncode == 0

    (out / "02_b.txt").unlink()
    assert make(checkout)[1] == ["02"]

    stub(checkout / "notebooks/02_b.ipynb", "open('02_b.txt', 'w').write('half')", "1 / 0")
    (checkout / "params/s.csv").write_text("x\n0\n2\n")
    failed, ran = make(checkout)
    assert (
        ran == ["01"] and "ZeroDivisionError" in failed.stderr and "Traceback" not in failed.stderr
    )
    assert (out / "02_b.txt").read_text() == "1"

    stub(checkout / "notebooks/02_b.ipynb", "open('new.txt', 'w').write('whole')")
    assert make(checkout)[1] == ["02"]
    assert sorted(os.listdir(out)) == [
        "01_a.txt",
        "README.md",
        "new.txt",
        "notebooks",
        "parameters.yaml",
        "wsnlib-manifest.json",
    ]

    with open(checkout / "wsnlib/commands/cli.py", "a") as source:
        source.write("# changed\n")
    assert make(checkout, "-q")[0].returncode == 0
    with open(checkout / "wsnlib/model.py", "a") as source:
        source.write("# changed\n")
    assert make(checkout, "-q")[0].returncode == 1


@pytest.mark.parametrize(("unit", "committed"), [(3, 2), (2, 3)])
def test_make_test_fails_if_either_part_does_whatever_the_users_profile(
    checkout, monkeypatch, unit, committed
):
    (checkout / "profile_default/startup").mkdir(parents=True)
    (checkout / "profile_default/startup/mine.py").write_text("print = repr")
    monkeypatch.setenv("IPYTHONDIR", str(checkout))
    monkeypatch.setenv("PYTEST_XDIST_AUTO_NUM_WORKERS", "1")
    (checkout / "tests").mkdir()
    (checkout / "tests/test_sum.py").write_text(f"def test_sum(): assert 1 + 1 == {unit}")
    (checkout / "notebooks/02_b.ipynb").unlink()
    output = new_output("stream", text=f"{committed}\n")
    cell = new_code_cell("print(1 + 1)", outputs=[output], execution_count=1)
    nbformat.write(new_notebook(cells=[cell]), checkout / "notebooks/01_a.ipynb")
    done = make(checkout, "--assume-old=lint", "test")[0]
    assert done.returncode != 0
    assert (done.stdout.count("1 failed"), done.stdout.count("1 passed")) == (1, 1)
    assert ("Cell outputs differ" in done.stdout) == (committed != 2)


# In place of `python`, it builds a .venv without pip, where "pip" only does the editable install.
PYTHON_WITHOUT_PIP = """\
import os, sys, sysconfig, venv
if sys.argv[1:3] == ["-m", "venv"]:
    venv.create(".venv", symlinks=True)
    packages = sysconfig.get_path("purelib", "venv", {"base": os.path.abspath(".venv")})
    install = f"import os; open({packages + '/wsnlib.pth'!r}, 'w').write(os.getcwd())"
    open(packages + "/pip.py", "w").write(install)
"""


@pytest.mark.parametrize("move", [shutil.copytree, os.rename])
def test_a_clone_that_was_copied_or_renamed_runs_its_own_library(root, tmp_path, move):
    first, second = tmp_path / "first", tmp_path / "the second"
    (first / "wsnlib").mkdir(parents=True)
    shutil.copy(root / "Makefile", first)
    for name in "requirements.txt", "pyproject.toml", "wsnlib/__init__.py":
        (first / name).touch()
    (first / "python.py").write_text(PYTHON_WITHOUT_PIP)
    arguments = "CONDA_DEFAULT_ENV=", f"PYTHON={sys.executable} python.py", ".venv/installed"
    assert make(first, *arguments)[0].returncode == 0

    move(first, second, **({"symlinks": True} if move is shutil.copytree else {}))
    assert "built for another folder" in make(second, *arguments)[0].stdout
    where = [second / ".venv/bin/python", "-I", "-c", "import wsnlib; print(wsnlib.__file__)"]
    assert subprocess.check_output(where, text=True).startswith(str(second))
    assert make(second, "-q", *arguments)[0].returncode == 0


def test_make_installs_into_no_other_conda_environment(root, checkout):
    for name in "requirements.txt", "pyproject.toml":
        shutil.copy(root / name, checkout)
    plan = make(checkout, "-n", "CONDA_DEFAULT_ENV=base")[0].stdout.splitlines()
    installs = [line for line in plan if "pip install" in line]
    assert not any("book" in line or "marking" in line for line in installs)
    assert installs and all(line.startswith(".venv/bin/python") for line in installs)


def test_any_name_of_a_file_stays_text(checkout, monkeypatch):
    name = "it's a(1) 5%: {0} $(shell touch x) `touch x` & touch x #"
    (checkout / "{home}").mkdir()
    (checkout / f"{{home}}/{name}.yaml").write_text("seed: 4")
    monkeypatch.setenv("HOME", str(checkout / "{home}"))
    done, ran = make(checkout, f"PARAMS=~/{name}.yaml")
    assert ran == ["01", "02"], done.stderr
    assert (checkout / "figures" / name / "01_a.txt").read_text() == "4"
    assert make(checkout, f"PARAMS=~/{name}.yaml", "-q")[0].returncode == 0
    assert not list(checkout.rglob("x"))


def start_and_hold(checkout):
    """Start a run, and return it once 01 is kept and 02 has written its file and waits."""
    out = checkout / "figures/quick"
    stub(checkout / "notebooks/02_b.ipynb", writes("02_b.txt", "'new'"), waits_for(checkout / "go"))
    process = subprocess.Popen(
        RUN_QUICK,
        cwd=checkout,
        stdout=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    assert process.stdout.readline().startswith("01_a: ")
    wait_until(lambda: list(out.glob("notebooks/*/*/02_b.txt")), process)
    return process


def wait_until_gone(processes):
    _, left = psutil.wait_procs(processes, timeout=5)
    assert processes and all(process.status() == psutil.STATUS_ZOMBIE for process in left)


@pytest.mark.parametrize(("how", "code"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_a_stopped_run_keeps_the_old_outputs_and_the_next_resumes(checkout, how, code):
    out = checkout / "figures/quick"
    subprocess.run([*RUN_QUICK, "--only", "02"], cwd=checkout, check=True)
    with start_and_hold(checkout) as process:
        descendants = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(how)
        try:
            assert process.wait(60) == code
        finally:
            process.kill()  # or leaving this block would wait for ever
    wait_until_gone(descendants)
    assert (out / "02_b.txt").read_text() == "0"

    (checkout / "go").touch()
    printed = subprocess.check_output(RUN_QUICK, cwd=checkout, text=True, timeout=300)
    assert "01_a: up to date" in printed
    assert (out / "02_b.txt").read_text() == "new"
    assert not [path for path in (out / "notebooks").iterdir() if path.is_dir()]


def test_ctrl_c_during_one_table_gives_the_same_exit_code(checkout):
    stub(checkout / "notebooks/01_a.ipynb", ("raise KeyboardInterrupt", "makes-table_2"))
    assert subprocess.run([*RUN_QUICK, "--only=table_2"], cwd=checkout).returncode == 130


def test_a_second_run_waits_for_the_first_and_says_so(checkout):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with (
        start_and_hold(checkout) as first,
        subprocess.Popen(RUN_QUICK, cwd=checkout, **pipes) as second,
    ):
        note = second.stderr.readline()
        (checkout / "go").touch()
        assert "another run is writing into figures/quick" in note
        assert second.stdout.read().count("up to date") == 2
        assert (first.wait(), second.wait()) == (0, 0)
    assert (checkout / "figures/quick/02_b.txt").read_text() == "new"


def test_a_run_finishes_when_nobody_reads_what_it_prints(checkout, monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")
    process = subprocess.Popen(RUN_QUICK, cwd=checkout, stdout=subprocess.PIPE)
    process.stdout.close()
    assert process.wait() == 0
    assert (checkout / "figures/quick/02_b.txt").exists()


def test_a_notebook_sees_its_own_library_and_nothing_of_others(checkout, monkeypatch):
    (checkout / "profile_default/startup").mkdir(parents=True)
    (checkout / "profile_default/startup/mine.py").write_text("import math; math.tau = 1")
    monkeypatch.setenv("IPYTHONDIR", str(checkout))
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")
    stub(checkout / "notebooks/01_a.ipynb", "import math; math.pi = 3")
    ratio = writes("b.txt", "math.pi / math.tau")
    library = writes("library.txt", "wsnlib.__file__")
    stub(checkout / "notebooks/02_b.ipynb", "import math, wsnlib", ratio, library)
    subprocess.run(RUN_QUICK, cwd=checkout, check=True)
    assert (checkout / "figures/quick/library.txt").read_text().startswith(str(checkout))
    assert (checkout / "figures/quick/b.txt").read_text() == "0.5"


def test_a_chapters_metadata_sets_its_turn(checkout, monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")
    stub(checkout / "notebooks/01_a.ipynb", "pass", seconds=50, runs_alone=True)
    stub(checkout / "notebooks/03_c.ipynb", "pass", seconds=20)
    printed = subprocess.check_output(RUN_QUICK, cwd=checkout, text=True)
    assert [line[:2] for line in printed.splitlines()] == ["03", "02", "01"]


@pytest.mark.parametrize(
    ("stop", "cause"),
    [
        ("import os; os._exit(1)", "its kernel died"),
        ("raise SystemExit", "a cell called sys.exit()"),
        ("exit()", ""),
    ],
)
def test_a_notebook_that_stops_early_is_one_line_and_exit_1(checkout, stop, cause):
    stub(checkout / "notebooks/01_a.ipynb", writes("a.txt"), stop, "import time; time.sleep(5)")
    done = subprocess.run([*RUN_QUICK, "--only=1"], cwd=checkout, capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert done.stderr.startswith(f"wsnlib: 01_a failed: {cause}")
    assert not (checkout / "figures/quick/a.txt").exists()


def test_a_library_that_is_edited_during_a_run_leaves_every_notebook_out_of_date(
    checkout, monkeypatch
):
    """A later notebook may load a simulation that an earlier one made with the old code."""
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")
    model = checkout / "wsnlib/model.py"
    edit = f"with open({str(model)!r}, 'a') as source: source.write('# changed')"
    stub(checkout / "notebooks/01_a.ipynb", edit)
    subprocess.run(RUN_QUICK, cwd=checkout, check=True)
    assert out_of_date(checkout) == ["01_a", "02_b"]


def out_of_date(checkout):
    listing = [sys.executable, "-m", "wsnlib.commands.runner", "quick"]
    return subprocess.check_output(listing, cwd=checkout, text=True).split()


@pytest.mark.parametrize(
    ("cores", "at_once", "other_seconds", "threads"),
    [(2, 2, [50, 50], 1), (2, 2, [30], 2), (2, 1, [], 2), (8, 3, [90, 90], 3), (8, 3, [90], 8)],
)
def test_cores_are_divided_only_if_other_notebooks_keep_them_busy(
    monkeypatch, cores, at_once, other_seconds, threads
):
    monkeypatch.setattr(runner.numba.config, "NUMBA_NUM_THREADS", cores)
    others = [SimpleNamespace(seconds=seconds) for seconds in other_seconds]
    assert runner._threads_for(SimpleNamespace(seconds=90), others, at_once) == threads
