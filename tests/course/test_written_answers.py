"""What counts as a student's answer, and how the lecturer's page shows it."""

import json
from html.parser import HTMLParser

import pytest
from classroom import COURSE, CURRENT, answered, cell_with, handed_out
from hypothesis import given, settings
from hypothesis import strategies as st

from teaching import editions, nbgrader_course
from teaching.marking.model_chapters import recognise
from teaching.marking.rendering import as_html
from teaching.marking.student_notebook import Cell, cells_of, parsed
from teaching.marking.written_answers import is_attempted, written_answer
from wsnlib.commands import chapters

PATHS = {path.stem: path for path in chapters.notebooks()}
CHAPTERS = {chapter.name: chapter for chapter in CURRENT}
CHAPTER_2 = CHAPTERS["02_known_power"]
PIXEL = (
    "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAA"  # a PNG file of one pixel
    "DUlEQVR42mP8z8DwHwAFBQIAX8jx0gAAAABJRU5ErkJggg=="
)


def attempted(cells, chapter):
    return [exercise.number for exercise in chapter.exercises if is_attempted(cells, exercise)]


@pytest.mark.parametrize("name", PATHS)
def test_an_untouched_hand_out_has_no_answer(name):
    cells = parsed(editions.student_edition(editions.read(PATHS[name])).encode())
    assert attempted(cells, CHAPTERS[name]) == []
    assert recognise(cells, name, COURSE) == [CHAPTERS[name]]


def test_nor_has_one_that_nbgrader_released():
    preprocessors = pytest.importorskip("nbgrader.preprocessors")
    notebook = nbgrader_course.source_edition(editions.read(PATHS["02_known_power"]))
    for step in (
        preprocessors.ClearSolutions(code_stub={"python": "# Your code here"}),
        preprocessors.ClearHiddenTests(),
        preprocessors.ClearOutput(),
    ):
        notebook, _ = step.preprocess(notebook, {})
    assert attempted(cells_of(notebook), CHAPTER_2) == []


def test_a_comment_a_word_or_a_wrong_function_anywhere_is_an_answer():
    cells = parsed(answered("02", answer_2_1="# Your prediction: the corner", answer_2_2="No idea"))
    assert attempted(cells, CHAPTER_2) == ["2.1", "2.2"]
    elsewhere = [
        Cell("code", "def beliefs(llr, mass, presence):\n    return 1"),
        *parsed(answered("02")),
    ]
    assert attempted(elsewhere, CHAPTER_2) == ["2.3"]


def shown_for(source, **stored):
    notebook = handed_out("02")
    cell_with(notebook, "answer_2_2").update(source=source, **stored)
    cells = written_answer(parsed(json.dumps(notebook).encode()), CHAPTER_2.exercises[1])
    return "".join(map(as_html, cells))


@pytest.mark.parametrize(
    "source",
    [
        r"so $\frac{a_1 * b_1}{c * d}$ holds",
        "$$\nx\n= \\frac{a}{b}\n- c\n$$",
        r"\begin{align} x &= \frac{a}{b} \\ y &= 1 \end{align}",
        r"\(\frac{a}{b}\)",
    ],
)
def test_a_formula_is_typeset(source):
    html = shown_for(source)
    assert html.count("<mfrac>") == 1 and "\\frac" not in html and "<em>" not in html


def test_a_line_break_in_a_formula_is_kept():
    assert shown_for(r"$$p = 0.5 \\ 2 q = 1$$").count("<mtr>") == 2


def test_code_and_broken_formulas_are_shown_as_typed():
    html = shown_for(r"`$a$` and $\frac{1}{ < 2$")
    assert "<code>$a$</code>" in html and r"<code>$\frac{1}{ &lt; 2$</code>" in html


@pytest.mark.parametrize(
    ("source", "attachments"),
    [
        ("![photo](attachment:my%20page.png)", {"my page.png": {"image/png": PIXEL}}),
        ('<img src="attachment:a.png" width=300>', {"a.png": {"image/png": PIXEL}}),
        (f"![image.png](data:image/png;base64,{PIXEL})", {}),
    ],
)
def test_a_pasted_picture_is_shown_once(source, attachments):
    html = shown_for(source, attachments=attachments)
    assert html.count(f'src="data:image/png;base64,{PIXEL}"') == 1


@pytest.mark.parametrize("name", PATHS)
def test_every_formula_of_the_questions_and_model_solutions_is_typeset(name):
    for exercise in CHAPTERS[name].exercises:
        for cell in cells_of({"cells": [exercise.question, exercise.solution]}):
            assert cell.kind == "code" or "$" not in as_html(cell), exercise.number


class Tags(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.names = set()
        self.attributes = set()
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.names.add(tag)
        self.attributes.update(name for name, _ in attributes)


FRAGMENTS = [
    *["<script>x</script>", "<img src=x onerror=x>", "[a](javascript:x)", "<https://example.org>"],
    *["![a](b.png)", "![", "](", ")", '"', "$", "$$", r"\text{", "}", "`", "```", "\n", "\ue000"],
    *["0", " onclick=x ", "<style>", "&lt;", "|a|\n|-|\n|"],
]


@settings(max_examples=300, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from(FRAGMENTS), max_size=10), st.sampled_from(["markdown", "code"]))
def test_a_students_text_never_becomes_a_script_a_link_or_a_request(fragments, kind):
    text = "".join(fragments)
    tags = Tags(as_html(Cell(kind, text, printed=text)))
    assert not tags.names & {"script", "img", "a", "style"}
    assert not tags.attributes & {"src", "href", "onerror", "onclick"}
