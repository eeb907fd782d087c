"""Sweeps, and the SNR that a goal needs."""

import pytest
from reference import SMALL
from scipy.optimize import brentq

from wsnlib import Scenario, exact_roc, required_snr, simulate, sweep


def test_sweep_is_tidy_and_is_simulate():
    table = sweep(SMALL, "snr_db", [0, 15], ["cr", "glod"], runs=2000, pf=0.1)
    assert list(table) == ["snr_db", "rule", "pd", "low", "high"] and len(table) == 4
    assert tuple(table.iloc[3]) == (
        15,
        "glod",
        *simulate(SMALL.replace(snr_db=15), 2000).pd("glod", 0.1),
    )


@pytest.mark.parametrize("start", [-20, 40])
def test_required_snr_against_the_exact_root(start):
    def shortfall(snr):
        return exact_roc(SMALL.replace(snr_db=snr), "cr").at(0.01) - 0.8

    value, low, high = required_snr(SMALL.replace(snr_db=start), "cr", pd=0.8, runs=50_000)
    assert abs(value - brentq(shortfall, 0, 30)) < high - low < 0.6  # four standard errors


@pytest.mark.parametrize("count", [9.0, "9"])
def test_a_number_of_sensors_is_spread_over_the_region_however_it_is_written(count):
    corners = [[0, 0], [0, 10], [10, 0], [10, 10]]
    field = Scenario(sensors=corners, eta=4, position_bins=4)
    grid = [[x, y] for x in (2.5, 5, 7.5) for y in (2.5, 5, 7.5)]
    table = sweep(field, "sensors", [count, grid], "cr", runs=1000)
    assert table["pd"][0] == table["pd"][1]


def test_rules_that_can_be_listed_only_once_serve_every_value():
    assert len(sweep(SMALL, "snr_db", [0, 5], iter(["cr"]), runs=1000)) == 2


@pytest.mark.parametrize(
    ("key", "values", "message"),
    [
        ("snr_db", 5, "values = 5"),
        ("attenuation", "exponential", "values = 'exponential'"),
        (["snr_db", "eta"], [1], "key = "),
        ("sensors", [9.5], "sensors = 9.5"),
    ],
)
def test_a_sweep_needs_one_key_and_a_list_of_its_values(key, values, message):
    with pytest.raises(ValueError, match=message):
        sweep(SMALL, key, values, "cr", runs=1000)
