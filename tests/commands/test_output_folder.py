"""A run replaces what a run wrote, and nothing else."""

import errno
import os
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from tiny_study import run, stub, writes

from teaching import refresh
from wsnlib.commands import chapters, freshness, output_folder, results_index
from wsnlib.commands.results_index import Entry
from wsnlib.study import params

pytestmark = pytest.mark.slow

RESULT = "known_power.pdf"  # both releases wrote a file of this name
NEWER_RESULT = "more_bits.pdf"  # and only the second wrote this one


@pytest.fixture
def notebook(tmp_path, monkeypatch):
    """One tiny notebook in place of the study, and an empty folder to work in."""
    path = tmp_path / "01_a.ipynb"
    stub(path, writes(RESULT))
    monkeypatch.setattr(chapters, "notebooks", lambda only=None: [path])
    (tmp_path / "work/other").mkdir(parents=True)
    monkeypatch.chdir(tmp_path / "work")
    for name, seed in ("mine", 1), ("other/mine", 2), ("other/paper", 3):
        Path(f"{name}.yaml").write_text(f"seed: {seed}")
    return path


def put(path, text="the user's"):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(text)


def test_no_run_replaces_another_files_results(notebook, capsys):
    result = Path("figures/mine", RESULT)
    assert run(capsys, "run", "mine.yaml")[0] == 0
    shutil.rmtree("figures/mine/notebooks")  # as `make clean` does
    for options in [], ["--force"], ["--out", "figures/mine"]:
        code, _, message = run(capsys, "run", "other/mine.yaml", *options)
        assert code == 2 and "--replace" in message
    assert result.read_text() == "1"

    Path("mine.yaml").write_text("seed: 5")
    assert run(capsys, "run", "./other/../mine.yaml")[0] == 0
    assert result.read_text() == "5"
    assert run(capsys, "run", "other/mine.yaml", "--replace")[0] == 0
    assert result.read_text() == "2"


@pytest.mark.parametrize("folder", [".", "thesis/figures/ch1", "figures/mine"])
@pytest.mark.parametrize("name", ["notebooks/01_a.ipynb", "parameters.yaml", RESULT])
def test_a_users_own_files_are_never_overwritten(notebook, capsys, folder, name):
    put(f"{folder}/{name}", "seed: 9")
    code, _, message = run(capsys, "run", "mine.yaml", "--out", folder, "--force", "--replace")
    assert code == 2 and "of your own" in message
    assert Path(folder, name).read_text() == "seed: 9"


def test_a_file_of_the_papers_is_refused_before_anything_is_run_or_made(tmp_path, capsys):
    folder = tmp_path / "thesis/figures/ch1"
    put(folder / "figure_4_4.pdf")
    code, printed, message = run(capsys, "run", "quick", "--out", folder)
    assert (code, printed) == (2, "")
    assert "figure_4_4.pdf is a file of your own" in message
    assert os.listdir(folder) == ["figure_4_4.pdf"]


def test_a_cleaned_folder_knows_its_results_from_the_users_files(notebook, capsys):
    put("figures/mine/README.md", "# Index of results\n\nas I keep it")
    assert run(capsys, "run", "mine.yaml")[0] == 0
    shutil.rmtree("figures/mine/notebooks")
    put(f"figures/mine/{NEWER_RESULT}")

    stub(notebook, writes(NEWER_RESULT))
    assert f"{NEWER_RESULT} is a file of your own" in run(capsys, "run", "mine.yaml")[2]

    stub(notebook, writes("a new one.txt"))
    assert run(capsys, "run", "mine.yaml")[0] == 0
    assert not Path("figures/mine", RESULT).exists()  # for it would be stale
    assert Path("figures/mine", NEWER_RESULT).read_text() == "the user's"
    assert Path("figures/mine/README.md").read_text().endswith("as I keep it")
    assert list(results_index.read(Path("figures/mine"))) == ["a new one.txt"]


@pytest.mark.parametrize(
    "released",
    [
        ["parameters.yaml"],
        ["3603fa3/parameters.yaml"],
        ["3603fa3/parameters.yaml", "3603fa3/README.md"],
        ["b7dd30d/parameters.yaml", "b7dd30d/README.md"],
    ],
)
def test_folders_that_earlier_releases_wrote(notebook, capsys, root, released):
    for name in RESULT, "table_2.csv":
        put(f"anywhere/{name}", "old")
    for name in released:
        shutil.copy(root / "tests/released" / name, "anywhere")
    assert params.load("anywhere/parameters.yaml").scenario == params.load("paper").scenario

    put("same.yaml", "# the paper's values, in another file")
    assert run(capsys, "run", "same.yaml", "--out", "anywhere")[0] == 0
    assert Path("anywhere", RESULT).read_text() == "0"
    assert "table_2.csv" in results_index.read(Path("anywhere"))  # it stays known as a result


def test_a_folder_of_the_first_release_has_only_that_releases_results(notebook, capsys, root):
    stub(notebook, writes(NEWER_RESULT))
    for name in "mine", "paper":
        put(f"figures/{name}/{NEWER_RESULT}")
        shutil.copy(root / "tests/released/parameters.yaml", f"figures/{name}")
    assert "of your own" in run(capsys, "run", "mine.yaml")[2]
    assert "holds the results of paper" in run(capsys, "run", "other/paper.yaml")[2]


def test_every_file_of_a_fresh_clones_figures_is_a_result(root, tmp_path):
    shutil.copytree(
        root / "figures/paper", tmp_path / "paper", ignore=shutil.ignore_patterns("notebooks")
    )
    folder = output_folder.OutputFolder(tmp_path / "paper", "paper", params.load("paper"))
    names = set(os.listdir(folder.path)) - {"README.md", "parameters.yaml"}
    folder.check(names)
    put(folder.path / "mine.pdf")
    with pytest.raises(ValueError, match="mine.pdf is a file of your own"):
        folder.check(["mine.pdf"])


def test_a_file_named_paper_is_not_the_papers(notebook, root):
    put("figures/paper/parameters.yaml", (root / "figures/paper/parameters.yaml").read_text())
    with pytest.raises(ValueError, match="committed notebooks use"):
        refresh.refresh("other/paper.yaml")


def test_the_file_that_is_run_stays_as_it_is(notebook, capsys):
    put("parameters.yaml", "seed: 9  # mine")
    assert run(capsys, "run", "parameters.yaml", "--out", ".")[0] == 0
    assert Path("parameters.yaml").read_text() == "seed: 9  # mine"
    assert Path(RESULT).read_text() == "9"


def test_a_result_that_became_a_link_or_private_stays_so(notebook, capsys):
    result = Path("figures/mine", RESULT)
    assert run(capsys, "run", "mine.yaml")[0] == 0
    in_thesis = result.rename("in_thesis.pdf").absolute()
    in_thesis.chmod(0o600)
    result.symlink_to(in_thesis)

    put("mine.yaml", "seed: 5")
    assert run(capsys, "run", "mine.yaml")[0] == 0
    assert result.is_symlink() and in_thesis.read_text() == "5"
    assert in_thesis.stat().st_mode & 0o777 == 0o600


def test_an_edited_result_is_neither_up_to_date_nor_lost(notebook, capsys, caplog):
    result = Path("figures/mine", RESULT)
    assert run(capsys, "run", "mine.yaml")[0] == 0
    for number in 1, 2:
        result.write_text(f"polished {number}")
        assert "up to date" not in run(capsys, "run", "mine.yaml")[1]
        assert result.read_text() == "1"
        assert f"kept as known_power.edited-{number}.pdf" in caplog.text
    copies = sorted(result.parent.glob("*.edited-*"))
    assert [copy.read_text() for copy in copies] == ["polished 1", "polished 2"]
    assert "up to date" in run(capsys, "run", "mine.yaml")[1]


def test_an_edited_result_that_moves_to_another_notebook_is_not_lost(notebook, capsys, monkeypatch):
    result = Path("figures/mine", RESULT)
    assert run(capsys, "run", "mine.yaml")[0] == 0
    result.write_text("polished")
    successor = shutil.copy(notebook, notebook.with_name("01b_a.ipynb"))
    monkeypatch.setattr(chapters, "notebooks", lambda only=None: [successor])
    assert run(capsys, "run", "mine.yaml")[0] == 0
    assert [copy.read_text() for copy in result.parent.glob("*.edited-*")] == ["polished"]


def test_a_mixture_of_old_and_new_files_is_not_up_to_date(notebook, capsys, monkeypatch):
    stub(notebook, writes("a.txt"), writes("b.txt"))
    assert run(capsys, "run", "mine.yaml")[0] == 0
    write_whole = output_folder.write_whole

    def stop_at_b(path, content):
        if path.name == "b.txt":
            raise KeyboardInterrupt
        write_whole(path, content)

    put("mine.yaml", "seed: 5")
    with monkeypatch.context() as patch:
        patch.setattr(output_folder, "write_whole", stop_at_b)
        assert run(capsys, "run", "mine.yaml")[0] == 130
    assert Path("figures/mine/a.txt").read_text() == "5"

    put("mine.yaml", "seed: 1")  # back to the values of the last whole run
    assert run(capsys, "run", "mine.yaml")[0] == 0
    assert Path("figures/mine/a.txt").read_text() == "1"


def test_an_edit_of_a_cells_metadata_is_not_lost_to_an_old_executed_notebook(notebook, capsys):
    assert run(capsys, "run", "mine.yaml")[0] == 0
    assert "up to date" in run(capsys, "run", "mine.yaml")[1]
    edited = nbformat.read(notebook, 4)
    edited.cells[1].metadata["starter"] = "# begin here"
    nbformat.write(edited, notebook)
    assert "up to date" not in run(capsys, "run", "mine.yaml")[1]


def test_the_index_gives_each_result_one_caption(tmp_path):
    entries = {
        "rules.csv": Entry("Its numbers.", "04_bsc"),
        "rules.pdf": Entry("", "04_bsc"),
        "rules.png": Entry("All | rules.", "04_bsc"),
        "table_2.csv": Entry("Table 2.", "06_results"),
    }
    results_index.write(tmp_path, entries)
    text = (tmp_path / "README.md").read_text()
    assert "| All &#124; rules. | 04_bsc |" in text and "Its numbers" not in text
    assert text.index("table_2") < text.index("Further results") < text.index("rules.csv")

    results_index.write(tmp_path, results_index.read(tmp_path))
    assert (tmp_path / "README.md").read_text() == text


@pytest.mark.parametrize(
    "stop", ["sys.exit()", "sys.exit(0)", "raise SystemExit", "sys.exit(3)", "exit()"]
)
def test_a_notebook_that_stops_early_has_failed_and_loses_nothing(notebook, capsys, stop):
    assert run(capsys, "run", "mine.yaml")[0] == 0
    stub(notebook, f"import sys; {stop}", "import time; time.sleep(5)", writes(RESULT))
    code, _, message = run(capsys, "run", "mine.yaml")
    assert code == 1 and "01_a failed" in message
    assert Path("figures/mine", RESULT).read_text() == "1"


def test_a_file_system_without_locks_is_named(notebook, capsys, monkeypatch):
    def no_locks(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", no_locks)
    code, _, message = run(capsys, "run", "mine.yaml")
    assert code == 2 and str(Path("figures/mine")) in message and "--out" in message


def test_whatever_the_notebooks_import_can_make_them_out_of_date():
    cells = [cell for path in params.notebooks() for cell in nbformat.read(path, 4).cells]
    lines = {line for cell in cells for line in cell.source.splitlines()}
    modules = {line.split()[1] for line in lines if line.startswith("from wsnlib")}
    code = f"""
import sys, {", ".join(modules)}
for name, module in sys.modules.items():
    if name.startswith("wsnlib"):
        print(module.__file__)
"""
    files = subprocess.check_output([sys.executable, "-c", code], text=True).splitlines()
    assert any(file.endswith("problems.py") for file in files)
    assert set(map(Path, files)) <= set(freshness._library_files())
