"""A run replaces what a run wrote, and nothing else."""

import errno
import hashlib
import json
import os
import shutil
from pathlib import Path
from unittest.mock import Mock

import nbformat
import pytest
from tiny_study import run, stub, writes

from wsnlib.commands import chapters, execution, output_folder, results_index, runner
from wsnlib.commands.manifest import MANIFEST, Entry, Manifest
from wsnlib.study import params

RESULT = "known_power.pdf"  # every release wrote a file of this name
NEWER_RESULT = "more_bits.pdf"
TABLE = [f"table_2.{kind}" for kind in ("csv", "md", "tex")]


class InThisProcess(execution.Stage):
    """Runs the cells at once. What becomes of their files does not depend on a real kernel."""

    exit_code = 0

    def start(self, notebook, threads):
        self.notebook.write_text(json.dumps(notebook))
        self.run_here(notebook["cells"])
        process = Mock(returncode=self.exit_code)
        process.poll.return_value = self.exit_code
        return process

    def failure(self, exit_code):
        return "ValueError"


@pytest.fixture
def notebook(tmp_path, monkeypatch):
    """One tiny notebook in place of the study, and an empty folder to work in."""
    path = tmp_path / "01_a.ipynb"
    stub(path, writes(RESULT))
    monkeypatch.setattr(chapters, "notebooks", lambda only=None: [path])
    monkeypatch.setattr(runner, "Stage", InThisProcess)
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
    assert "(a%20new%20one.txt)" in Path("figures/mine/README-results.md").read_text()


def old_folder(root, folder, release, cleaned):
    """A folder with a release's own records. Its figure has been edited, and its table has not."""
    put(f"{folder}/{RESULT}", "polished")
    put(f"{folder}/layouts.csv", "old")
    put(f"{folder}/table_1.csv", "of another chapter")
    records = root / "tests/commands/old_folders" / release
    shutil.copytree(records, folder, dirs_exist_ok=True)
    if not cleaned:
        record = {"fingerprint": "0", "outputs": [RESULT, "layouts.csv", "parameters.yaml"]}
        if release == "10439f1":
            old = hashlib.sha256(b"old").hexdigest()
            record["digests"] = {RESULT: old, "layouts.csv": old}
        executed = nbformat.v4.new_notebook(metadata={"wsnlib": record})
        put(f"{folder}/notebooks/02_known_power.ipynb", nbformat.writes(executed))


@pytest.mark.parametrize("cleaned", [False, True])
@pytest.mark.parametrize("release", ["dc90e9f", "3603fa3", "10439f1"])
def test_a_folder_of_an_earlier_release_is_migrated(notebook, capsys, root, release, cleaned):
    folder = Path("figures/paper")
    old_folder(root, folder, release, cleaned)
    stub(notebook, writes(RESULT), writes("layouts.csv"))
    assert params.load(folder / "parameters.yaml").scenario == params.load("paper").scenario
    assert "holds the results of" in run(capsys, "run", "other/paper.yaml")[2]
    assert not (folder / MANIFEST).exists()

    assert run(capsys, "run", "paper")[0] == 0
    assert (folder / RESULT).read_text() == "0"
    assert [path.read_text() for path in folder.rglob("known_power*.pdf")].count("polished") == 1
    was_recorded = release == "10439f1" and not cleaned
    assert (folder / "known_power.edited-1.pdf").exists() == was_recorded
    assert (folder / "earlier-results/layouts.csv").exists() != was_recorded
    assert "up to date" in run(capsys, "run", "paper")[1]

    stub(notebook, writes("table_1.csv"))  # the other chapters' results are still known as such
    assert run(capsys, "run", "paper")[0] == 0
    assert (folder / "earlier-results/table_1.csv").read_text() == "of another chapter"


def test_a_migrated_index_keeps_its_captions_and_the_users_files_stay_theirs(
    notebook, capsys, root
):
    old_folder(root, "figures/paper", "10439f1", cleaned=True)
    put("figures/paper/mine.pdf")
    assert run(capsys, "run", "paper")[0] == 0
    assert "Table 1." in Path("figures/paper/README.md").read_text("utf-8")
    stub(notebook, writes("mine.pdf"))
    assert "mine.pdf is a file of your own" in run(capsys, "run", "paper")[2]


def test_every_file_of_a_fresh_clones_figures_is_a_result(root):
    folder = output_folder.OutputFolder(root / "figures/paper", "paper", params.load("paper"))
    assert set(folder.manifest.files) >= {path.name for path in folder.path.glob("*.png")}


def test_a_damaged_manifest_is_named_and_may_be_deleted(notebook, capsys):
    assert run(capsys, "run", "mine.yaml")[0] == 0
    put(f"figures/mine/{RESULT}", "polished")
    put(f"figures/mine/{MANIFEST}", "<<<<<<< HEAD")
    code, _, message = run(capsys, "run", "mine.yaml")
    assert code == 2 and "If you delete it" in message

    Path("figures/mine", MANIFEST).unlink()
    assert run(capsys, "run", "mine.yaml")[0] == 0
    assert Path("figures/mine/earlier-results", RESULT).read_text() == "polished"
    assert Manifest.read(Path("figures/mine")).owner == "./../../mine.yaml"


@pytest.mark.parametrize("then", [["--only", "table_2"], []])
@pytest.mark.parametrize("first", [["--only", "table_2"], []])
@pytest.mark.parametrize("name", ["table_2.tex", "README.md", "parameters.yaml"])
def test_an_edit_survives_a_run_of_one_table_and_make_clean(notebook, capsys, first, then, name):
    stub(notebook, writes(RESULT), ("\n".join(map(writes, TABLE)), "makes-table_2"))
    assert run(capsys, "run", "mine.yaml", *first)[0] == 0
    assert Path("figures/mine", RESULT).exists() == (not first)
    assert "up to date" in run(capsys, "run", "mine.yaml", "--only", "table_2")[1]
    put(f"figures/mine/{name}", "polished")
    shutil.rmtree("figures/mine/notebooks")

    assert run(capsys, "run", "mine.yaml", *then)[0] == 0
    assert [path.read_text() for path in Path("figures/mine").glob("*.edited-*")] == ["polished"]


def test_one_table_with_other_values_leaves_its_chapter_out_of_date(notebook, capsys):
    stub(notebook, writes(RESULT), ("\n".join(map(writes, TABLE)), "makes-table_2"))
    assert run(capsys, "run", "mine.yaml")[0] == 0
    put("mine.yaml", "seed: 5")
    assert run(capsys, "run", "mine.yaml", "--only", "table_2")[0] == 0
    assert Path("figures/mine", RESULT).read_text() == "1"
    for seed in 1, 5:
        put("mine.yaml", f"seed: {seed}")
        assert "up to date" not in run(capsys, "run", "mine.yaml")[1]
        assert Path("figures/mine/table_2.md").read_text() == str(seed)


def test_an_executed_notebook_that_was_edited_is_kept(notebook, capsys):
    executed = Path("figures/mine/notebooks/01_a.ipynb")
    assert run(capsys, "run", "mine.yaml")[0] == 0
    put(executed, executed.read_text().replace("out = None", "my_idea = 1"))
    for _ in range(2):
        assert run(capsys, "run", "mine.yaml", "--force")[0] == 0
    (copy,) = Path("figures/mine").glob("*.edited-*")  # where `make clean` leaves it
    assert "my_idea" in copy.read_text()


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


def test_the_index_gives_each_result_one_caption():
    entries = {
        "rules.csv": Entry("04_bsc", "Its numbers."),
        "rules.pdf": Entry("04_bsc"),
        "rules.png": Entry("04_bsc", "All | rules."),
        "table_2.csv": Entry("06_results", "Table 2."),
    }
    text = results_index.as_markdown(entries)
    assert "| All &#124; rules. | 04_bsc |" in text and "Its numbers" not in text
    assert text.index("table_2") < text.index("rules.csv")


def test_a_file_system_without_locks_is_named(notebook, capsys, monkeypatch):
    def no_locks(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", no_locks)
    code, _, message = run(capsys, "run", "mine.yaml")
    assert code == 2 and str(Path("figures/mine")) in message and "--out" in message


@pytest.mark.parametrize("next_exit_code", [1, 0])
def test_an_edit_of_a_failed_notebook_is_kept(notebook, capsys, monkeypatch, next_exit_code):
    monkeypatch.setattr(InThisProcess, "exit_code", 1)
    assert run(capsys, "run", "mine.yaml")[0] == 1
    failed = Path("figures/mine/notebooks/01_a.failed.ipynb")
    failed.write_text(failed.read_text().replace("out = None", "my_repair = 1"))

    monkeypatch.setattr(InThisProcess, "exit_code", next_exit_code)
    run(capsys, "run", "mine.yaml")
    assert "my_repair" in Path("figures/mine/01_a.failed.edited-1.ipynb").read_text()
    assert failed.exists() == bool(next_exit_code)


@pytest.mark.parametrize(
    ("error", "code"), [("1 / 0", 1), ("raise SystemExit", 1), ("wsnlib.Scenario(eta=0)", 2)]
)
def test_a_table_that_fails_is_one_line_and_replaces_nothing(notebook, capsys, error, code):
    cell = "\n".join(map(writes, TABLE))
    stub(notebook, (cell, "makes-table_2"))
    assert run(capsys, "run", "mine.yaml", "--only", "table_2")[0] == 0
    put("mine.yaml", "seed: 5")
    stub(notebook, (f"import wsnlib\nprint('noise')\n{cell}\n{error}", "makes-table_2"))
    failed, printed, message = run(capsys, "run", "mine.yaml", "--only", "table_2")
    assert (failed, printed, message.count("\n")) == (code, "", 1)
    assert Path("figures/mine/table_2.md").read_text() == "1"
    assert "WSNLIB_CAPTIONS" not in os.environ
