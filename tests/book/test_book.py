"""The book's files. Its pages are opened in a browser by the other tests in this folder."""

import html
import os
import re
import zipfile
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_markdown_cell, new_notebook

import wsnlib
from docs.book import building, equations, explorer, manual
from teaching import editions
from wsnlib.commands import chapters

pytestmark = pytest.mark.slow

NOTEBOOKS = {path.stem: path for path in chapters.notebooks()}
DOCS = Path(__file__).parents[2] / "docs"
SOLUTION = re.compile(r"Solution \d+[a-z]?\.\d|Marking scheme")


@pytest.fixture
def without_thresholds(monkeypatch):
    """The explorer's thresholds take seconds to find, and only a browser reads them."""
    monkeypatch.setattr(explorer, "setup", dict)


@pytest.fixture
def small_project(tmp_path, monkeypatch, without_thresholds):
    """A project with a changelog, and with pages that the README's table does not list."""
    texts = {
        "README.md": "| [Running](docs/running.md) | commands, and the output folder |",
        "CHANGELOG.md": "# Changes\n\nSee [this](docs/running.md#make), and [that](README.md#x).",
        "docs/running.md": "# Running\n\n## Make\n\n[Changes](../CHANGELOG.md)",
        "docs/claims.md": "# Claims\n\n[One](../notebooks/01_a.ipynb), [test](../tests/claim.py)",
        "docs/teaching.md": "# Teaching",
        "notebooks/01_a.ipynb": "",
        "tests/claim.py": "",
    }
    for name, text in texts.items():
        file = tmp_path / "project" / name
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(text, "utf-8")
    monkeypatch.setattr(manual, "PROJECT", tmp_path / "project")


def chapter(text, part="Basics"):
    return new_notebook(cells=[new_markdown_cell(text)], metadata={"chapter": {"part": part}})


def test_the_front_page_and_the_sidebar_reach_every_page(site):
    index = (site / "index.html").read_text("utf-8")
    for name in NOTEBOOKS:
        assert f'href="{name}.html"' in index
    for page in DOCS.glob("*.md"):
        assert f'href="docs/{page.stem}.html"' in index


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_every_solution_is_folded(site, name):
    page = (site / f"{name}.html").read_text("utf-8")
    cells = editions.read(NOTEBOOKS[name]).cells
    solutions = [cell for cell in cells if "solution" in editions.tags(cell)]
    folds = re.findall(r'<summary>Solution|class="collapsed[^>]*>Solution', page)
    assert len(folds) == len(solutions)
    assert not re.search(r"<details[^>]* open", page)


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_every_figure_is_described(site, name):
    page = (site / f"{name}.html").read_text("utf-8")
    cells = editions.read(NOTEBOOKS[name]).cells
    described = [figure for cell in cells for figure in cell.metadata.get("alt", {})]
    figures = [figure for figure in described if figure != "explorer"]
    descriptions = re.findall(r'<img alt="([^"]*)"[^>]* src="_images', page)
    assert len(descriptions) == len(figures)
    assert min(len(description) for description in descriptions) > 60


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_chapter_downloads_as_the_very_notebook_that_nbval_runs(site, name):
    page = (site / f"{name}.html").read_text("utf-8")
    link = re.search(rf'href="(_downloads/\w+/{name}\.ipynb)"', page)[1]
    assert nbformat.read(site / link, as_version=4) == editions.read(NOTEBOOKS[name])


def words_on(page):
    return html.unescape(re.sub("<[^>]+>", "", page.read_text("utf-8")))


def test_the_students_book_has_the_starter_code_and_no_solution(tmp_path, site, without_thresholds):
    notebooks = {name: editions.read(path) for name, path in NOTEBOOKS.items()}
    building.build(notebooks, tmp_path, solutions=False)
    for file in tmp_path.rglob("*"):
        if file.suffix in (".html", ".ipynb", ".py", ".md", ".txt", ".json"):
            assert not SOLUTION.search(file.read_text("utf-8")), file
    assert list(site.rglob("problems.py")) and not list(tmp_path.rglob("problems.py"))

    checked = [
        (name, exercise)
        for name, notebook in notebooks.items()
        for exercise in editions.exercises(notebook)
        if exercise.check
    ]
    assert checked
    for name, exercise in checked:
        (download,) = tmp_path.rglob(f"{name}.ipynb")
        downloaded_code = "\n".join(cell.source for cell in editions.read(download).cells)
        solution = exercise.solution.source
        assert solution in words_on(site / f"{name}.html")
        for text in words_on(tmp_path / f"{name}.html"), downloaded_code:
            assert exercise.solution.metadata.starter.strip() in text
            assert solution not in text
    check_the_wheel(tmp_path)


def check_the_wheel(book):
    """The front page offers wsnlib without solutions, under the name in its install line."""
    index = (book / "index.html").read_text("utf-8")
    wheel = book / re.search(r'href="(_downloads/\w+/[^"]+\.whl)"', index)[1]
    assert wheel.name.startswith(f"wsnlib-{wsnlib.__version__}-")
    assert f"./{wheel.name}[lab]" in index
    with zipfile.ZipFile(wheel) as archive:
        assert "wsnlib/rules.py" in archive.namelist()
        for name in archive.namelist():
            assert not SOLUTION.search(archive.read(name).decode(errors="replace")), name


def test_the_full_book_offers_the_same_wheel(site):
    check_the_wheel(site)


def test_the_reference_has_the_public_names_their_results_and_the_helpers(site):
    library = (site / "reference/library.html").read_text("utf-8")
    for name in wsnlib.__all__:
        assert f'id="wsnlib.{name}"' in library
    results = (site / "reference/results.html").read_text("utf-8")
    for name in ["Simulation.pd", "Estimate", "Roc", "Threshold", "Detection", "Learnt", "Watch"]:
        assert re.search(rf'id="wsnlib\.[\w.]+\.{name}"', results), name
    helpers = (site / "reference/helpers.html").read_text("utf-8")
    for name in ["Study.figure", "say", "plots.panels"]:
        assert f'id="wsnlib.study.{name}"' in helpers
    assert 'id="wsnlib.course.exercises.check"' in helpers


def test_new_pages_and_chapters_find_their_places(tmp_path, small_project):
    notebooks = {
        "01_a": chapter("# A new title\n\nAre the [claims](../docs/claims.md) true?"),
        "02_b": chapter("# Second", part="Extras"),
        "03_c": chapter("# Third"),
    }
    building.build(notebooks, tmp_path / "book")

    def links(page, within):
        text = (tmp_path / "book" / page).read_text("utf-8")
        part = re.search(f"{within}.*?</(article|nav)>", text, re.DOTALL)[0]
        return dict(re.findall(r'<a [^>]*href="([^"]+)">(?:<[^>]+>)*([^<]+)', part))

    sidebar = links("index.html", within='<nav class="bd-links')
    assert list(sidebar.values())[:7] == [
        *["A new title", "Third", "Second"],
        *["Running", "Claims", "Teaching", "Changes"],
    ]
    assert links("index.html", within="<article")["docs/claims.html"] == "claims"
    assert links("CHANGELOG.html", within="<article") == {"docs/running.html#make": "this"}
    assert links("docs/running.html", within="<article") == {"../CHANGELOG.html": "Changes"}
    assert list(links("docs/claims.html", within="<article").values()) == ["One", "test"]


def test_the_students_book_follows_no_link_to_the_answers(tmp_path, small_project):
    students = manual.Manual(tmp_path / "source", solutions=False)
    text = "[plan](teaching.md#week), [test](../tests/claim.py), [paper](https://arxiv.org/x.md)"
    assert students.relinked(text, "docs") == "plan, test, [paper](https://arxiv.org/x.md)"
    assert not list(tmp_path.glob("source/**/*.py"))


def test_a_broken_link_fails_the_build_and_keeps_the_old_book(tmp_path, small_project):
    folder = tmp_path / "book"
    folder.mkdir()
    (folder / "old.html").touch()
    with pytest.raises(ValueError, match="02_absent"):
        building.build({"01_a": chapter("# One\n\nA [link](02_absent.ipynb).")}, folder)
    assert os.listdir(folder) == ["old.html"]


def test_a_users_book_shows_the_parameters_behind_its_outputs(tmp_path, monkeypatch, write):
    def build(notebooks, folder, solutions):
        folder.mkdir(parents=True)
        built.update(notebooks)

    built = {}
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(building, "build", build)
    monkeypatch.setattr(
        building, "executed", lambda _: {"01": editions.read(NOTEBOOKS["01_model"])}
    )
    write("s.csv", "x\n0\n0.4\n1\n")
    write("r.py", "def ones(scenario, bits):\n    return bits.sum(axis=1)")
    source = write("mine.yaml", "snr_db: 5\nsensors: s.csv\nextra_rules: {Ones: r.py:ones}")
    assert building.publish("html", str(source)) == Path("build/html-mine")

    (cell,) = [cell for cell in built["01"].cells if "injected-parameters" in editions.tags(cell)]
    assert "snr_db = 5" in cell.source
    assert 'sensors = "s.csv"' in cell.source
    assert '"r.py:ones"' in cell.source and str(tmp_path) not in cell.source
    assert "image/png" in nbformat.writes(built["01"])


@pytest.mark.parametrize(
    ("tex", "statements"),
    [
        (r"a = b + c, \qquad d = (e + f)", [["a", "= b", "+ c,"], ["d", "= (e + f)"]]),
        (
            r"\sum_{k=1}^K x^+ \approx \frac{a + b}{2}",
            [[r"\sum_{k=1}^K x^+", r"\approx \frac{a + b}{2}"]],
        ),
        (r"\left. a + b \right| = \{c + d\}", [[r"\left. a + b \right|", r"= \{c + d\}"]]),
        (
            r"\begin{cases} a = 1 \quad b \end{cases}",
            [[r"\begin{cases} a = 1 \quad b \end{cases}"]],
        ),
        (r"a\ = b", [["a~", "= b"]]),
        (r"a \leftarrow b + c", [[r"a \leftarrow b", "+ c"]]),
    ],
)
def test_an_equation_is_cut_only_outside_groups_and_brackets(tex, statements):
    assert equations.statements(tex) == statements
