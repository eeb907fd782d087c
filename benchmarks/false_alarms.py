"""False alarms and refusals of `detect` and `watch`: `python benchmarks/false_alarms.py`.

This prints the figures under "What it achieves" in docs/your-network.md. The readings are simulated
from a fixed seed, and there is never a target, so every alarm is a false one.
"""

from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter
from tabulate import tabulate

import wsnlib

SCENARIO = wsnlib.Scenario(sensors=16, position_bins=4, power_bins=1)
PF = 0.01
RUN_LENGTH = 200
BASELINES = 40  # for each row of the table
LATER_SNAPSHOTS = 1500  # that follow each baseline
WARM_UP = 300  # snapshots that are thrown away, so that the readings forget their start
COLUMNS = ["`detect`, model", "`detect`, default", "`watch`, model", "`watch`, default"]

SOUND_BASELINES = 400  # of each kind and length
SOUND_LENGTHS = (200, 1000)
SOUND_KINDS = [
    lambda rng, shape: rng.standard_normal(shape),
    lambda rng, shape: rng.poisson(100, shape),
    lambda rng, shape: rng.poisson(0.2, shape),
    lambda rng, shape: np.round(rng.normal(-92, 0.7, shape)),  # whole decibels
    lambda rng, shape: np.round(5 * rng.lognormal(0, 1.5, shape)),  # a heavy tail
]


class Case(NamedTuple):
    description: str
    length: int  # of the baseline
    between_sensors: float = 0  # the correlation of any two sensors in one snapshot
    over_time: float = 0  # the correlation of a sensor's successive readings
    missing: float = 0  # the share of the baseline's readings that are lost
    drift: float = 0  # standard deviations by which the readings rise during the baseline


CASES = [
    Case("independent", 1000),
    Case("correlation 0.3 between sensors", 1000, between_sensors=0.3),
    Case("the same, with 30 % of the baseline missing", 1000, between_sensors=0.3, missing=0.3),
    Case("correlation 0.8 over time", 2000, over_time=0.8),
    Case("the same, with 30 % of the baseline missing", 2000, over_time=0.8, missing=0.3),
    Case("correlation 0.95 over time", 200, over_time=0.95),
    Case("a steady drift", 1000, drift=0.3),
]


def readings(case, rng):
    """Normal readings (snapshots, K) of a baseline, and of the time that follows it."""
    snapshots = case.length + LATER_SNAPSHOTS
    private = rng.standard_normal((WARM_UP + snapshots, SCENARIO.count))
    common = rng.standard_normal((WARM_UP + snapshots, 1))
    shocks = np.sqrt(1 - case.between_sensors) * private + np.sqrt(case.between_sensors) * common
    values = lfilter([1], [1, -case.over_time], shocks, axis=0)[WARM_UP:]
    values += case.drift * np.arange(snapshots)[:, None] / case.length
    baseline, later = np.split(values, [case.length])
    baseline[rng.random(baseline.shape) < case.missing] = np.nan
    return baseline, later


def by_detect(scenario, bits, calibration):
    return wsnlib.detect(scenario, bits, pf=PF, calibration=calibration).present.mean() / PF


def by_watch(scenario, bits, calibration):
    watched = wsnlib.watch(scenario, bits, RUN_LENGTH, calibration=calibration)
    return watched.alarm.mean() * RUN_LENGTH


def times_nominal(case, rng):
    """The four false-alarm rates after one baseline, over the nominal ones; NaN for a refusal."""
    baseline, later = readings(case, rng)
    learnt = wsnlib.learn(SCENARIO, baseline)
    bits = learnt.bits(later)
    rates = []
    for rate in by_detect, by_watch:
        for calibration in "model", None:
            try:
                rates.append(rate(learnt.scenario, bits, calibration))
            except ValueError:
                rates.append(np.nan)
    return rates


def entry(rates):
    """The mean of the rates that were not refused, with its standard error."""
    answered = rates[~np.isnan(rates)]
    parts = []
    if len(answered) > 1:
        parts.append(f"{answered.mean():.2f} ± {answered.std(ddof=1) / len(answered) ** 0.5:.2f}")
    if len(answered) < len(rates):
        parts.append(f"{len(rates) - len(answered)} refused")
    return "; ".join(parts)


def is_refused(draw, length, rng):
    """Whether any step refuses a sound baseline, or as many sound readings after it."""
    baseline, later = np.split(draw(rng, (2 * length, SCENARIO.count)), 2)
    try:
        learnt = wsnlib.learn(SCENARIO, baseline)
        bits = learnt.bits(later)[:1]
        wsnlib.detect(learnt.scenario, bits, "cr")
        wsnlib.watch(learnt.scenario, bits)
    except ValueError:
        return True
    return False


def main():
    rows = []
    for case in CASES:
        rng = np.random.default_rng(0)
        rates = np.array([times_nominal(case, rng) for _ in range(BASELINES)])
        rows.append([case.description, case.length, *map(entry, rates.T)])
    print(tabulate(rows, ["readings", "n", *COLUMNS], "github", disable_numparse=True))

    rng = np.random.default_rng(0)
    for length in SOUND_LENGTHS:
        refused = [is_refused(draw, length, rng) for draw in SOUND_KINDS * SOUND_BASELINES]
        print(f"sound baselines of {length} snapshots: {sum(refused)} of {len(refused)} refused")


if __name__ == "__main__":
    main()
