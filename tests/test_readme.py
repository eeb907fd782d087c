"""Each number among the README's findings is the one in the committed results."""

import pandas as pd
import pytest


@pytest.fixture(scope="module")
def readme(root):
    return " ".join((root / "README.md").read_text("utf-8").split())


@pytest.fixture(scope="module")
def results(root):
    """Looks up the one row of a result file that has the given values."""

    def row(name, **values):
        table = pd.read_csv(root / f"figures/paper/{name}.csv")
        for column, value in values.items():
            table = table[table[column] == value]
        assert len(table) == 1
        return table.iloc[0]

    return row


def percent(probability, decimals=0):
    return f"{100 * probability:.{decimals}f} %"


def test_the_papers_main_case(readme, results):
    case = {"attenuation": "power_law", "bit_error": 0}
    counting = results("detection", prior="uninformative", rule="cr", **case).pd
    glod = results("detection", prior="uninformative", rule="glod", **case).pd
    optimum = results("table_2", law="power law", rule="G-LOD", **{"bit error": 0}).optimum
    assert (
        f"counting detects {percent(counting)} of the targets, G-LOD {percent(glod)}, "
        f"and the best possible rule for these sensors {percent(optimum)}"
    ) in readme


def test_how_much_of_the_paper_reproduces(readme, results, root):
    entries = pd.read_csv(root / "figures/paper/detection.csv")
    verdicts = entries.verdict.value_counts()
    assert f"Of the {len(entries)} entries in its tables, {verdicts['agrees']} agree" in readme
    assert f"Another {verdicts['between thresholds']} belong to counting" in readme
    assert f"The remaining {verdicts['above optimum']} exceed" in readme
    assert set(entries[entries.verdict == "above optimum"].attenuation) == {"exponential"}

    ranking = results("ranking_by_rate", **{"false-alarm rate": 0.01})
    assert ranking["Bayes beats G-LOD"] == ranking["G-LOD beats counting"] == "12 of 12"


def test_the_sensors_threshold(readme, results):
    def detection(case, design):
        return results("local_threshold", case=case, pf=0.01, design=design).pd

    def detects(case, design):
        return percent(detection(case, design))

    assert (
        f"any single 1 detects {detects('16 sensors', 'or')} of the targets, while the best rule "
        f"with the paper's thresholds detects {detects('16 sensors', 'bayes_paper')}"
    ) in readme
    for case, rival in ("bit error 0.1", "k_out_of_n"), ("steady signal, 5 dB", "or"):
        assert detection(case, "bayes_paper") > detection(case, rival)


def test_the_point_optimal_rule(readme, results):
    row = results("point_optimal", **{"set-up": "main case"})
    assert f"tries {row.positions} positions" in readme
    assert f"at worst about {100 * row['Point-optimal']:.1f} points below" in readme
    assert f"G-LOD is up to {100 * row['G-LOD']:.1f} points below" in readme


def test_the_tilted_formula(readme, results):
    ratio = results("tilted_formula", case="paper", pf=0.01).ratio
    assert f"version of it gives {percent(0.01 / ratio, 1)}" in readme


def test_the_delays(readme, results):
    case = {"source": "still", "run_length": 1000}
    added_up = results("over_time", method="watch", **case).delay
    alone = results("over_time", method="snapshot", **case).delay
    assert "one false alarm in 1,000 snapshots" in readme
    assert f"after {added_up:.0f} snapshots on average, compared with {alone:.0f} if" in readme


def test_the_noise_level(readme, results):
    nominal = results("noise", noise="0 dB", method="nominal").pf
    louder = results("noise", noise="+1 dB", method="nominal").pf
    assert f"rises from {percent(nominal)} to {percent(louder, 1)}" in readme


def test_the_example_rule_is_the_shipped_one(readme, root):
    code = (root / "params/own_rule.py").read_text("utf-8")
    assert " ".join(code[code.index("import") :].split()) in readme
