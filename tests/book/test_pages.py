"""The book's pages in Chromium, opened from the disk as a reader without a server opens them."""

import re
from pathlib import Path

import numpy as np
import pytest
from devices import LAPTOP, PHONE

expect = pytest.importorskip("playwright.sync_api").expect

pytestmark = [pytest.mark.slow, pytest.mark.browser]

PAGE_FAULTS = (Path(__file__).parent / "page_faults.js").read_text("utf-8")


def test_nothing_is_cut_off_on_any_page(visit, site):
    page = visit("index.html", PHONE)
    files = [*site.glob("*.html"), *site.glob("docs/*.html"), *site.glob("reference/*.html")]
    faults = []
    for file in files:
        if file.name != "search.html":  # it is empty until something is asked
            page.goto(file.as_uri())
            faults += [f"{file.name}, phone: {fault}" for fault in page.evaluate(PAGE_FAULTS)]
            page.set_viewport_size(LAPTOP["viewport"])  # quicker than typesetting it again
            faults += [f"{file.name}, laptop: {fault}" for fault in page.evaluate(PAGE_FAULTS)]
            page.goto("about:blank")
            page.set_viewport_size(PHONE["viewport"])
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


@pytest.mark.parametrize("name", ["docs/parameters.html", "docs/equations.html"])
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


def search(visit, query):
    """The links that a search finds, once it has finished."""
    page = visit(f"search.html?q={query}")
    page.get_by_text("Search finished").wait_for()
    return page.locator("ul.search a")


@pytest.mark.parametrize(
    ("query", "page"),
    [
        ("G-LOD", "03_unknown_power"),
        ("binary symmetric channel", "04_bsc"),
        ("own rule", "docs/extending"),
    ],
)
def test_a_search_first_finds_the_page_that_teaches_the_term(visit, query, page):
    assert search(visit, query).first.get_attribute("href").startswith(page)


@pytest.mark.parametrize(
    ("query", "target"),
    [
        ("4.4", "img[src*=figure_4_4]"),
        ("figure 4.5", "img[src*=figure_4_5]"),
        ("Table 3", "section em:text-matches('^Table 3')"),
        ("exercise 6b.1", "strong:text-matches('^6b.1 ')"),
    ],
)
def test_a_search_for_a_number_leads_to_its_figure_table_or_exercise(visit, query, target):
    link = search(visit, query).first
    link.click()
    link.page.wait_for_url("**/*#index-*")
    link.page.evaluate("MathJax.startup.promise")
    expect(link.page.locator(target).first).to_be_in_viewport(timeout=60_000)


def test_a_search_finds_the_number_of_an_equation_in_the_text(visit):
    pages = search(visit, "3.33").evaluate_all("links => links.map(a => a.getAttribute('href'))")
    assert "docs/equations.html" in pages and "01_model.html" not in pages


def test_the_contents_drawer_closes_over_the_chosen_section(visit):
    page = visit("docs/extending.html", PHONE)
    page.locator(".secondary-toggle:visible").first.tap()
    link = page.locator("dialog[open] a").nth(2)
    section = link.get_attribute("href")
    link.tap()
    assert page.locator("dialog[open]").count() == 0
    expect(page.locator(f"{section} > :is(h2, h3)")).to_be_in_viewport(timeout=60_000)


def test_the_copy_button_copies_the_install_line(visit):
    page = visit("index.html", permissions=["clipboard-read", "clipboard-write"])
    page.locator("button.copybtn").first.click()
    copied = page.evaluate("navigator.clipboard.readText()").strip()
    assert re.fullmatch(r'pip install "\./wsnlib-\S+\.whl\[lab\]"', copied)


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
