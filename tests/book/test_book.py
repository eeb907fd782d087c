"""The book: its files, and its pages in Chromium where that is installed.

The pages are opened from the disk, as a reader without a server would open them.
"""

import os
import re
from pathlib import Path

import nbformat
import numpy as np
import pytest
from devices import LAPTOP, PHONE
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

import wsnlib
from docs import book
from docs.book import equations, front_page, manual, reference
from teaching import editions
from wsnlib.commands import chapters

pytestmark = pytest.mark.slow

NOTEBOOKS = {path.stem: path for path in chapters.notebooks()}
DOCS = Path(__file__).parents[2] / "docs"
PAGE_FAULTS = (Path(__file__).parent / "page_faults.js").read_text("utf-8")


def read_notebooks():
    return {name: editions.read(path) for name, path in NOTEBOOKS.items()}


# The files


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
    descriptions = re.findall(r'<img alt="([^"]*)" src="_images', page)
    assert len(descriptions) == len(figures)
    assert min(len(description) for description in descriptions) > 60


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_chapter_downloads_as_the_very_notebook_that_nbval_runs(site, name):
    page = (site / f"{name}.html").read_text("utf-8")
    link = re.search(rf'href="(_downloads/\w+/{name}\.ipynb)"', page)[1]
    assert nbformat.read(site / link, as_version=4) == editions.read(NOTEBOOKS[name])


def test_the_students_book_has_the_starter_code_and_no_solution(tmp_path, site):
    book.build(read_notebooks(), tmp_path, solutions=False)
    texts = [
        file.read_text("utf-8")
        for file in tmp_path.rglob("*")
        if file.suffix in (".html", ".ipynb", ".py", ".md", ".txt", ".json")
    ]
    assert not any(re.search(r"Solution \d+[a-z]?\.\d|Marking scheme", text) for text in texts)
    assert list(site.rglob("problems.py")) and not list(tmp_path.rglob("problems.py"))

    page = re.sub("<[^>]+>", "", (tmp_path / "02_known_power.html").read_text("utf-8"))
    (download,) = tmp_path.rglob("02_known_power.ipynb")
    for text in page, download.read_text("utf-8"):
        assert "def beliefs(llr, mass, presence):" in text and "check(beliefs)" in text
        assert "weights / weights.sum()" not in text


def test_the_reference_has_the_public_names_their_results_and_the_helpers(site):
    library = (site / "reference/library.html").read_text("utf-8")
    for name in wsnlib.__all__:
        assert f'id="wsnlib.{name}"' in library
    results = (site / "reference/results.html").read_text("utf-8")
    for name in ["Simulation.pd", "Estimate", "Roc", "Threshold", "Detection", "Learnt", "Watch"]:
        assert re.search(rf'id="wsnlib\.[\w.]+\.{name}"', results), name
    helpers = (site / "reference/helpers.html").read_text("utf-8")
    for name in ["Study.figure", "say", "plots.rocs"]:
        assert f'id="wsnlib.study.{name}"' in helpers
    assert 'id="wsnlib.course.exercises.check"' in helpers


def test_the_helpers_are_those_that_a_notebook_uses():
    code = """
%matplotlib inline
from wsnlib.study import plots as drawing, say
from wsnlib.rules import llr
drawing.rocs(ax, result, color=drawing.INKS[0])
"""
    notebook = new_notebook(cells=[new_code_cell(code)])
    assert reference.helpers([notebook]) == ["wsnlib.study.say", "wsnlib.study.plots.rocs"]


def test_a_chapter_stands_in_the_part_that_its_metadata_names(tmp_path):
    notebooks = {}
    for name, title in [("01_a", "Basics"), ("02_b", "Extras"), ("03_c", "Basics")]:
        cells = [new_markdown_cell(f"# {name}\n\nWhy?")]
        notebooks[name] = new_notebook(cells=cells, metadata={"chapter": {"part": title}})
    front_page.write(notebooks, [], [], tmp_path)
    index = (tmp_path / "index.md").read_text("utf-8")
    assert ":caption: Basics\n\n01_a\n03_c\n```" in index
    assert ":caption: Extras\n\n02_b\n```" in index


def test_a_broken_link_fails_the_build_and_keeps_the_old_book(tmp_path, monkeypatch):
    monkeypatch.setattr(manual, "write", lambda *_: [])  # its links lead to the real chapters
    (tmp_path / "old.html").touch()
    cell = new_markdown_cell("# One\n\nA [link](02_absent.ipynb).")
    with pytest.raises(ValueError, match="02_absent"):
        book.build({"01_one": new_notebook(cells=[cell])}, tmp_path)
    assert os.listdir(tmp_path) == ["old.html"]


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


# The pages in a browser


@pytest.mark.parametrize("device", [LAPTOP, PHONE], ids=["laptop", "phone"])
def test_nothing_is_cut_off_on_any_page(visit, site, device):
    page = visit("index.html", device)
    files = [*site.glob("*.html"), *site.glob("docs/*.html"), *site.glob("reference/*.html")]
    faults = []
    for file in files:
        if file.name != "search.html":  # it is empty until something is asked
            page.goto(file.as_uri())
            faults += [f"{file.name}: {fault}" for fault in page.evaluate(PAGE_FAULTS)]
    assert faults == []


@pytest.mark.parametrize(
    ("spoiling_style", "fault"),
    [
        ("pre { white-space: pre !important }", "is cut off"),
        ("article table { min-width: 40em }", "sticks out"),
        (".equation svg { max-width: 2em !important }", "is shrunk"),
    ],
)
def test_a_spoilt_page_is_noticed(visit, spoiling_style, fault):
    page = visit("03_unknown_power.html", PHONE)
    page.add_style_tag(content=spoiling_style)
    assert any(line.startswith(fault) for line in page.evaluate(PAGE_FAULTS))


def test_the_pieces_of_an_equation_share_a_baseline(visit):
    """MathJax draws each piece with its baseline at y = 0."""
    page = visit("03_unknown_power.html")
    page.evaluate("MathJax.startup.promise")
    statement = page.locator(".statement:has([data-mml-node=mfrac]):has(.math + .math)").first
    baselines = statement.locator("mjx-container > svg").evaluate_all(
        "pieces => pieces.map(piece => piece.getScreenCTM().f)"
    )
    assert len(baselines) > 1
    assert np.ptp(baselines) < 1.5  # pixels


def test_a_table_too_wide_for_a_phone_names_the_column_of_each_cell(visit):
    page = visit("06_results.html", PHONE)
    page.evaluate(PAGE_FAULTS)  # it unfolds everything
    table = page.locator("table.stacked").first
    headings = table.locator("th").all_text_contents()
    labels = table.locator("tbody tr").last.locator(".column-name:visible").all_text_contents()
    assert labels == headings


@pytest.mark.parametrize("name", ["docs/kernel.html", "docs/equations.html"])
def test_a_short_word_of_code_is_not_broken_on_a_phone(visit, name):
    page = visit(name, PHONE)
    page.evaluate(PAGE_FAULTS)  # it lets the page settle
    words = page.locator("article :is(h2, table.stacked td) code .pre")
    lines = words.evaluate_all(
        "words => words.map(w => w.offsetHeight / parseFloat(getComputedStyle(w).lineHeight))"
    )
    assert round(max(lines)) == 1


def test_a_phone_stacks_narrow_columns_of_sentences_but_not_the_papers_tables(visit):
    page = visit("docs/parameters.html", PHONE)
    page.evaluate(PAGE_FAULTS)
    assert page.locator("table.stacked", has_text="position_prior").count() == 1

    page = visit("06_results.html", PHONE)
    page.evaluate(PAGE_FAULTS)
    assert page.locator("table.compact", has_text="exponential, bit error 0.1").count() == 4


def test_the_shape_of_an_array_is_no_link(visit):
    page = visit("reference/helpers.html")
    assert "ndarray, shape" in page.locator("article").first.inner_text()
    assert page.locator("article a[href$='Scenario.shape']").count() == 0


def test_the_search_needs_no_server(visit):
    page = visit("search.html?q=Fisher")
    page.locator("ul.search a[href*='03_unknown_power']").first.wait_for()


@pytest.mark.parametrize(
    ("term", "chapter"), [("G-LOD", "03_unknown_power"), ("binary symmetric channel", "04_bsc")]
)
def test_a_search_for_a_term_finds_the_chapter_that_teaches_it_first(visit, term, chapter):
    page = visit(f"search.html?q={term}")
    assert chapter in page.locator("ul.search a").first.get_attribute("href")


def test_the_copy_button_copies_the_install_line(visit):
    page = visit("index.html", permissions=["clipboard-read", "clipboard-write"])
    page.locator("button.copybtn").first.click()
    assert page.evaluate("navigator.clipboard.readText()").strip() == "pip install ."


def brightness(locator):
    """Of the element's background, from 0 for black to 255 for white."""
    colour = locator.evaluate("element => getComputedStyle(element).backgroundColor")
    red_green_blue = re.findall(r"\d+", colour)[:3]
    return np.mean([int(channel) for channel in red_green_blue])


def test_pages_follow_the_systems_darkness_and_figures_keep_their_paper(visit):
    light = visit("index.html", color_scheme="light")
    dark = visit("05_complexity.html", color_scheme="dark")
    assert brightness(light.locator("body")) > 200
    assert brightness(dark.locator("body")) < 50
    assert brightness(dark.locator("article img").first) == 255
