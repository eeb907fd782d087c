"""Simulated readings and sites, which the tests of this folder share."""

import io

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from wsnlib import Scenario

FOUR = Scenario(sensors=4, local_pf=0.1, position_bins=3, power_bins=1)
NINE = Scenario(sensors=9, local_pf=0.1, position_bins=4, power_bins=1)
SIXTEEN = Scenario(sensors=16, position_bins=4, power_bins=1)

ORDINARY = {
    "normal": lambda rng, shape: rng.standard_normal(shape),
    "energies": lambda rng, shape: rng.chisquare(1, shape),
    "rare counts": lambda rng, shape: rng.poisson(0.1, shape),
    "few counts": lambda rng, shape: rng.poisson(2, shape),
    "counts": lambda rng, shape: rng.poisson(100, shape),
    "whole dBm": lambda rng, shape: np.round(rng.normal(-92, 0.7, shape)),
    "heavy tail": lambda rng, shape: np.round(5 * rng.lognormal(0, 1.5, shape)),
}


def keys_of(scenario):
    """The lines of a parameter file for one of the scenarios above."""
    keys = ("sensors", "local_pf", "position_bins", "power_bins")
    return "".join(f"{key}: {getattr(scenario, key)}\n" for key in keys)


def counts(snapshots, mean=100, seed=0):
    return np.random.default_rng(seed).poisson(mean, (snapshots, 4)).astype(float)


def with_common_cause(rng, snapshots, sensors, correlation=0.3):
    private = np.sqrt(1 - correlation) * rng.standard_normal((snapshots, sensors))
    return private + np.sqrt(correlation) * rng.standard_normal((snapshots, 1))


def with_memory(rng, snapshots, sensors, correlation):
    warm_up = 200
    shocks = rng.standard_normal((warm_up + snapshots, sensors))
    return lfilter([1], [1, -correlation], shocks, axis=0)[warm_up:]


def with_gaps(rng, readings, share):
    return np.where(rng.random(readings.shape) < share, np.nan, readings)


def as_csv(readings, **options):
    columns = [f"s{number + 1}" for number in range(readings.shape[1])]
    times = pd.date_range("2025-01-01", periods=len(readings), freq="min", name="time")
    return pd.DataFrame(readings, times, columns).to_csv(**options)


def table(outcome):
    assert outcome.code == 0, outcome.notes
    return pd.read_csv(io.StringIO(outcome.printed))
