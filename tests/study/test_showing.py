"""Tables and figures: a user's names stay text, and nbval has something to compare."""

import os

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pandas as pd
import papermill
import pytest

from wsnlib import Scenario
from wsnlib.roc import Estimate
from wsnlib.study import Study, maps, notebook, plots, tables
from wsnlib.study.figure_output import summarise


def test_ids_stay_text_in_every_table_format():
    table = pd.DataFrame({"id": [r"=a_b|$\x$&"], "p": [Estimate(0.5, 0.25, 0.75)]})
    assert r"=a\_b\textbar{}\${\textbackslash}x\$\&" in tables.as_latex(table)
    assert "=a&#95;b&#124;&#36;&#92;x&#36;&#38;" in tables.as_markdown(table)
    assert tables.as_csv(table) == "id,p,p low,p high\n'=a_b|$\\x$&,0.5,0.25,0.75\n"
    assert (
        tables.as_csv(pd.DataFrame({"@id": ["x;=2+2"], "n": -1.5})) == '\'@id,n\n"x;=2+2","-1.5"\n'
    )
    assert tables.markdown_text("a\n\n# b") == "a &#35; b"


def test_latex_needs_no_package():
    text = tables.as_latex(pd.DataFrame({"id": ["Δ2 é 门 Ж ą"]}))
    assert r"\ensuremath{\Delta}2 \'e {[}U+95E8{]} {[}U+0416{]} {[}U+0105{]}" in text
    assert tables.as_latex(pd.DataFrame({"id": ["".join(map(chr, range(0x2300)))]})).isascii()


@pytest.fixture
def shown(monkeypatch):
    outputs = []
    monkeypatch.setattr(notebook, "display", lambda data, **_: outputs.append(data))
    return outputs


@pytest.mark.filterwarnings("error::UserWarning")
def test_letters_come_from_an_installed_font(shown):
    study = Study({})
    figure, (ax,) = plots.panels("")
    sensors = pd.DataFrame({"x": [0, 1]}, ["ⓐ", "b"])  # matplotlib brings a font with the first
    maps.sensors(ax, Scenario(sensors=sensors), names=True)
    study.figure(figure, "names", "Names.")
    assert [len(text.get_fontfamily()) for text in ax.texts] == [2, 1]


X = np.linspace(0, 1, 21)


def peak(at):
    return np.maximum(0.1 - np.abs(X - at), 0)


DRAWINGS = {
    "a curve, sideways": lambda ax, at: ax.plot(X + at, X),
    "a curve, upwards": lambda ax, at: ax.plot(X, X + at),
    "a peak over the same x": lambda ax, at: ax.plot(X, peak(at)),
    "two points": lambda ax, at: ax.plot([2, 10], [at, 0.8]),
    "one point": lambda ax, at: ax.plot([at], [0.8]),
    "a vertical line": lambda ax, at: ax.axvline(at),
    "scattered points": lambda ax, at: ax.scatter([at, 1], [0, 1]),
    "an estimate": lambda ax, at: plots.dots(ax, {"case": {"cr": Estimate(at, 0.1, 0.7)}}),
    "bars": lambda ax, at: ax.bar([0, 1], [at, 1]),
    "bars that change places": lambda ax, at: ax.bar(X, peak(at), width=0.05),
    "an image, sideways": lambda ax, at: ax.imshow(np.outer(peak(0.5), peak(at))),
    "an image, upwards": lambda ax, at: ax.imshow(np.outer(peak(at), peak(0.5))),
}


@pytest.mark.parametrize("drawing", DRAWINGS)
def test_a_figures_summary_sees_what_moves_and_not_rounding(drawing):
    def drawn(at):
        figure, (ax,) = plots.panels("")
        DRAWINGS[drawing](ax, at)
        plt.close(figure)
        return summarise(figure)

    assert drawn(0.3) != drawn(0.4)
    assert drawn(0.3) == drawn(0.3 + 1e-14)


def test_a_figure_with_nothing_to_compare_does_not_stop_a_run(shown, tmp_path):
    Study({"out": tmp_path}).figure(plots.panels("")[0], "blank", "Nothing.")
    assert sorted(os.listdir(tmp_path)) == ["blank.pdf", "blank.png"]


@pytest.mark.slow
def test_an_ipython_profile_does_not_reach_the_figures_in_jupyter(tmp_path, monkeypatch):
    (tmp_path / "profile_default").mkdir()
    profile = "c.InlineBackend.rc = {'font.size': 30, 'lines.marker': 'o'}"
    (tmp_path / "profile_default/ipython_kernel_config.py").write_text(profile)
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    code = """
import matplotlib
from wsnlib.study import Study, plots
Study({})
matplotlib.pyplot.close(plots.panels("")[0])
print(matplotlib.rcParams["font.size"], matplotlib.rcParams["lines.marker"])
"""
    source = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)])
    nbformat.write(source, tmp_path / "mine.ipynb")
    executed = papermill.execute_notebook(
        tmp_path / "mine.ipynb", None, kernel_name="python3", language="python", progress_bar=False
    )
    assert executed.cells[0].outputs[-1].text == "10.0 None\n"
