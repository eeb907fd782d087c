"""What the prose of notebooks 12 and 13 says, held against their committed tables."""

import pandas as pd
import pytest


@pytest.fixture
def table(root):
    def read(name, *index):
        rows = pd.read_csv(root / f"figures/paper/{name}.csv")
        return rows.set_index(list(index)).sort_index() if index else rows

    return read


def test_matching_the_sensors_is_nearly_as_good_as_matching_everything(table):
    noise = table("noise", "method", "noise")
    assert noise.pf[["matched", "sensors only"]].between(0.0085, 0.0115).all()
    assert (noise.pd["matched"] - noise.pd["sensors only"]).abs().max() < 0.01
    assert noise.pf["nominal", "student 3"] < 0.01 < noise.pf["nominal", "laplace"]
    assert noise.pf["nominal", "+3 dB"] > 0.5


def test_the_posterior_mean_is_best_at_every_snr(table):
    errors = table("position_error").pivot_table("rmse", index="snr_db", columns="estimator")
    best = errors[["mle", "posterior_mean", "centroid"]].idxmin(axis=1)
    assert (best == "posterior_mean").all()


def test_the_coverage_equals_the_level_unless_the_power_is_wrong(table):
    regions = table("position_coverage", "case")
    excess = regions.coverage - regions.level
    assert excess[["all targets", "detected targets"]].abs().max() < 0.015
    assert excess["a wide range of powers"].abs().max() < 0.08
    assert regions.coverage["power overrated by 10 dB"].max() < 0.5
