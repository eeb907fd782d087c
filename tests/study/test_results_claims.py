"""What the prose of notebooks 06 and 06b says, held against their committed tables."""

import pandas as pd
import pytest


@pytest.fixture
def table(root):
    def read(name, *index):
        return pd.read_csv(root / f"figures/paper/{name}.csv").set_index(list(index)).sort_index()

    return read


def test_power_law_data_explains_the_twenty_entries_but_not_their_columns(table):
    misses = table("above_optimum_explanations", "explanation")
    stated = misses.loc["exponential law, as stated"]
    others = misses.drop(stated.name)
    assert misses["mean miss"].idxmin() == "power law throughout"
    assert (others["mean miss"] < stated["mean miss"] / 5).all()
    assert misses["mean miss, B-LOD and counting"].idxmin() == stated.name


def test_the_ranking_holds_up_to_three_per_cent_and_is_narrow_just_above(table):
    by_rate = table("ranking_by_rate", "false-alarm rate")
    low_rates = by_rate.loc[:0.034, ["Bayes beats G-LOD", "G-LOD beats counting"]]
    assert low_rates.shape == (4, 2)
    assert (low_rates == "12 of 12").all(axis=None)
    assert by_rate["G-LOD's lead"][0.034].startswith("0.002 to")


def test_glod_fails_to_beat_counting_only_at_0_db_with_the_uninformative_prior(table):
    rows = table("ranking_elsewhere", "change", "prior", "law")
    failures = rows[rows["G-LOD low"] <= rows["counting high"]]
    assert [case[:2] for case in failures.index] == [("SNR 0 dB", "uninformative")] * 2


def test_the_other_conclusions_have_limits_in_sparse_networks(table):
    rows = table("ranking_elsewhere", "change", "prior", "law")
    best = rows[["Bayes", "GLRT", "G-LOD", "B-LOD", "counting"]].idxmax(axis=1)
    assert set(best) == {"Bayes"}
    sparse = rows.loc["16 sensors", "informative", "power law"]
    assert sparse["B-LOD high"] < sparse["counting low"]
    unlike = rows[rows.Bayes - rows.GLRT > 0.02]
    assert {case[:2] for case in unlike.index} == {
        ("16 sensors", "informative"),
        ("η = 0.1", "informative"),
    }


def test_glod_finds_three_targets_for_five_at_rare_alarms(table):
    detection = table("rare_alarms", "rule")[["power law", "exponential"]]
    ratios = detection.loc["G-LOD"] / detection.loc["Bayes"]
    assert list(ratios) == pytest.approx([0.6, 0.6], abs=0.04)
    assert detection.loc["optimum"].max() < 0.5


def test_davies_formula_fits_the_control_and_not_the_bits(table):
    fields = table("davies_control", "field")
    bits = fields.loc["bits"]
    assert round(bits["the formula's threshold"], 1) == 3.5
    assert round(bits["true 1 % threshold"], 1) == 5.5
    assert round(bits["false-alarm rate there"], 2) == 0.17
    assert fields["false-alarm rate there"]["Gaussian control"] == pytest.approx(0.01, rel=0.15)


def test_the_tilted_formula_holds_unless_the_network_is_sparse(table):
    ratio = table("tilted_formula", "case", "pf").ratio
    sparse = ["16 sensors", "η = 0.1"]
    assert ratio.drop(sparse).between(0.85, 1.15).all()
    for case in sparse:
        assert ratio[case].min() < 0.5
