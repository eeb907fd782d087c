"""Notebook 14's table, against computations that share no code with it."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom, norm

PAPER = {"side": 8, "law": "power", "eta": 0.2, "bit_error": 0, "snr": 10}
CASES = {
    "paper": PAPER,
    "exponential": PAPER | {"law": "exponential"},
    "16 sensors": PAPER | {"side": 4},
    "eta 0.1": PAPER | {"eta": 0.1},
    "bit error 0.01": PAPER | {"bit_error": 0.01},
    "bit error 0.1": PAPER | {"bit_error": 0.1},
    "0 dB": PAPER | {"snr": 1},
}


@pytest.fixture
def table(root):
    return pd.read_csv(root / "figures/paper/local_threshold.csv")


def detection(k, local_pf, side, law, eta, bit_error, snr):
    """By the midpoint rule over a quarter of the square, and the count's Fourier transform."""
    along = np.arange(1, side + 1) / (side + 1)
    sensors = (along[:, None] + 1j * along).ravel()
    steps = (np.arange(20) + 0.5) / 40
    targets = (steps[:, None] + 1j * steps).ravel()
    distance = np.abs(targets[:, None] - sensors) / eta
    gain = np.exp(-(distance**2)) if law == "exponential" else 1 / (1 + distance**4)
    sent = 2 * norm.sf(norm.isf(local_pf / 2) / np.sqrt(1 + snr * gain))
    arrives = (sent * (1 - bit_error) + (1 - sent) * bit_error)[:, :, None]
    roots = np.exp(-2j * np.pi * np.arange(side**2 + 1) / (side**2 + 1))
    counts = np.fft.ifft((1 - arrives + arrives * roots).prod(axis=1).mean(axis=0)).real
    return counts[k:].sum()


def test_the_table_has_its_columns_and_rows(table):
    assert list(table) == ["case", "pf", "design", "local_pf", "k", "pd", "low", "high"]
    assert not table.duplicated(["case", "pf", "design"]).any()
    for case, keys in CASES.items():
        exact = {"k_out_of_n"} if keys["bit_error"] else {"k_out_of_n", "or"}
        rows = table[table.case == case]
        assert set(rows[rows.pf == 0.01].design) == exact | {"bayes_paper", "bayes_tuned"}
        assert set(rows[rows.pf == 1e-8].design) - {"bayes_paper"} == exact


@pytest.mark.parametrize("case", CASES)
def test_the_exact_designs_have_the_rates_that_they_claim(table, case):
    keys = CASES[case]
    for row in table[(table.case == case) & table.k.notna()].itertuples():
        rho0 = keys["bit_error"] + (1 - 2 * keys["bit_error"]) * row.local_pf
        false_alarms = binom.sf(row.k - 1, keys["side"] ** 2, rho0)
        assert false_alarms == pytest.approx(row.pf, rel=1e-3, abs=0)
        assert row.pd == pytest.approx(detection(int(row.k), row.local_pf, **keys), rel=2e-3)


def test_tuned_bayes_is_never_clearly_behind_a_design_that_it_could_copy(table):
    for _, rows in table.groupby(["case", "pf"]):
        for tuned in rows[rows.design == "bayes_tuned"].itertuples():
            assert tuned.high >= rows.low.max()
