"""The library's two figures show the numbers, fit one column, and put the user's rule first."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import wsnlib
from wsnlib.analysis.looks import LOOKS, pens
from wsnlib.analysis.plotting import plain_log
from wsnlib.fusion import RULES

AWKWARD_NAME = "_my $x^$ rule"


@pytest.fixture(autouse=True)
def no_figure_stays_open():
    yield
    plt.close("all")


def sweep_table(key, values, rules=("glod", AWKWARD_NAME)):
    rows = [
        (value, rule, 0.1 * place + 0.2, 0.1 * place + 0.1, 0.1 * place + 0.3)
        for place, value in enumerate(values)
        for rule in rules
    ]
    return pd.DataFrame(rows, columns=[key, "rule", "pd", "low", "high"])


def rocs(names):
    null = np.arange(1000.0)
    return wsnlib.compare(dict.fromkeys(names, null), dict.fromkeys(names, null + 100)).plot()


def test_every_built_in_rule_has_a_look_of_its_own():
    assert set(LOOKS) == set(RULES)
    assert len({look.colour for look in LOOKS.values()}) == len(RULES)


def test_a_renamed_rule_keeps_its_look_unless_it_is_there_twice():
    drawn = pens({"Davies": "glod", "cr": "cr", "again": "cr"})
    assert list(drawn) == ["again", "Davies", "cr"]
    assert drawn["Davies"]["color"] == LOOKS["glod"].colour
    assert drawn["again"]["color"] != drawn["cr"]["color"]


def test_a_roc_is_drawn_where_it_is():
    pf, detection = rocs(["shifted"]).lines[0].get_data()
    assert detection == pytest.approx(np.minimum(pf + 0.1, 1), abs=2e-3)


def test_a_sweep_is_drawn_in_the_order_of_its_values_and_with_the_users_rule_first():
    ax = wsnlib.plot_sweep(sweep_table("snr_db", [10, 0, 5]))
    mine, glod = ax.lines
    assert glod.get_xydata() == pytest.approx(np.array([[0, 0.3], [5, 0.4], [10, 0.2]]))
    assert [text.get_text() for text in ax.figure.legends[0].get_texts()] == [AWKWARD_NAME, "G-LOD"]
    assert mine.get_linewidth() > 1.5 * glod.get_linewidth()
    assert mine.get_zorder() > glod.get_zorder()


@pytest.mark.parametrize(
    ("values", "ticks"),
    [
        (["power_law", np.exp], ["power law", "exp"]),
        ([[1, 2], None], ["[1, 2]", "None"]),
        ([5], ["5"]),
        ([lambda distance: 1, lambda distance: 0], ["<lambda>", "<lambda>"]),
        ([None, 0.1, 0.2], ["None", "0.1", "0.2"]),
    ],
)
def test_values_without_an_order_each_get_a_place(values, ticks):
    ax = wsnlib.plot_sweep(sweep_table("attenuation", values))
    assert [tick.get_text() for tick in ax.get_yticklabels()] == ticks
    (legend,) = ax.figure.legends
    assert [text.get_text() for text in legend.get_texts()] == [AWKWARD_NAME, "G-LOD"]


@pytest.mark.parametrize(
    ("key", "values", "scale"),
    [
        ("local_pf", [1e-3, 0.1], "log"),
        ("bit_error", [0, 0.1], "linear"),
        ("snr_db", [1, 30], "linear"),
    ],
)
def test_only_decades_get_a_logarithmic_axis(key, values, scale):
    assert wsnlib.plot_sweep(sweep_table(key, values)).get_xscale() == scale


@pytest.mark.parametrize("low", [0.13, 1, 2.1, 5.5])
@pytest.mark.parametrize("ratio", [1.3, 4, 20, 67, 99, 101, 1e9])
def test_a_logarithmic_axis_has_several_labelled_ticks(low, ratio):
    ax = plt.subplot(xlim=(low, low * ratio))
    plain_log(ax, "")
    assert 2 <= sum(low <= tick <= low * ratio for tick in ax.get_xticks()) <= 10


@pytest.mark.parametrize(
    "table", [None, sweep_table("eta", []), sweep_table("eta", [1]).iloc[:, 1:]]
)
def test_another_table_is_refused(table):
    with pytest.raises(ValueError, match="what sweep returns"):
        wsnlib.plot_sweep(table)


@pytest.mark.parametrize("names", [["mine"], [*RULES, AWKWARD_NAME, "a long name " * 7]])
def test_a_figure_fits_one_column_and_its_legend_covers_nothing(names, tmp_path):
    with plt.rc_context({"pdf.fonttype": 3, "font.size": 20}):
        ax = rocs(names)
        ax.figure.savefig(tmp_path / "mine.pdf")
        ax.figure.canvas.draw()
    legend = ax.figure.legends[0].get_window_extent()
    assert ax.figure.get_figwidth() == 3.5
    assert all(ax.figure.bbox.contains(*corner) for corner in legend.corners())
    assert legend.y1 < ax.xaxis.label.get_window_extent().y0
    assert ax.bbox.height > 1.8 * ax.figure.dpi
    assert {tick.get_size() for tick in ax.get_xticklabels()} == {8}
    pdf = (tmp_path / "mine.pdf").read_bytes()
    assert b"/FontFile2" in pdf
    assert b"/Type3" not in pdf


def test_a_second_result_joins_the_legend_of_the_first():
    ax = rocs(["first"])
    wsnlib.compare({"second": np.arange(1000)}, {"second": np.arange(1000)}).plot(ax)
    (legend,) = ax.figure.legends
    assert [text.get_text() for text in legend.get_texts()] == ["second", "first"]


def test_given_axes_keep_their_size_and_their_own_curves():
    figure, ax = plt.subplots(figsize=(6, 4))
    ax.plot([0, 1], label="earlier")
    assert wsnlib.plot_sweep(sweep_table("eta", [1, 2]), ax) is ax
    assert figure.get_size_inches().tolist() == [6, 4]
    assert ax.get_legend().get_texts()[-1].get_text() == "earlier"
