"""The set-ups and false-alarm rates in which the chapters' general claims are tried.

A chapter simulates only a few set-ups, so that it stays short and quick. The tests in this folder
run its own code in all of these, and check both where its text says that a claim holds and where
the text says that it fails. Their bounds leave room for sampling error, which is about 0.02 in a
detection probability at the lowest rate.
"""

from functools import cache
from types import SimpleNamespace

import pandas as pd
from notebook_code import definitions

import wsnlib
from wsnlib.study import Study

SMALL_SQUARE = [[0.35, 0.65], [0.35, 0.65]]

# Each set-up is the paper's main case with these changes.
CASES = {
    "main": {},
    "exponential": {"attenuation": "exponential"},
    "informative": {"region": SMALL_SQUARE},
    "exponential, informative": {"attenuation": "exponential", "region": SMALL_SQUARE},
    "noisy": {"bit_error": 0.1},
    "16 sensors": {"sensors": 16},
    "eta 0.1": {"eta": 0.1},
    "0 dB": {"snr_db": 0},
}
INFORMATIVE = ["informative", "exponential, informative"]
UNINFORMATIVE = [case for case in CASES if case not in INFORMATIVE]
SPARSE = ["16 sensors", "eta 0.1"]
PERFECT_LINKS = [case for case in CASES if case != "noisy"]

RATES = [0.03, 0.01, 0.001]
SEED = 0
TRIALS = 100_000  # a hundred false alarms at the lowest rate


def study_of(case, **changes):
    """The study of a set-up, with a known power and a coarse grid."""
    bins = 6 if case in INFORMATIVE else 12
    return Study({"position_bins": bins, "power_bins": 1, "seed": SEED} | CASES[case] | changes)


def scenario_of(case, **changes):
    return study_of(case, **changes).scenario


def chapter(number, **variables):
    """A chapter's functions and constants as attributes, given the variables that they use."""
    return SimpleNamespace(**definitions(number, **variables))


def at_each_rate(result, rules=None):
    """The detection probabilities of a simulation: a row for each rate, a column for each rule."""
    columns = {}
    for rule in rules or result.null:
        columns[rule] = [result.pd(rule, pf).value for pf in RATES]
    return pd.DataFrame(columns, index=pd.Index(RATES, name="pf"))


def detection(scenario, rules, belief=None):
    """The same for these rules, which are built for `belief` if that is given."""
    return at_each_rate(wsnlib.simulate(scenario, TRIALS, SEED, rules, belief))


@cache  # several tests read the same table
def in_every_case(measure, *only):
    """The tables that `measure(case)` returns, one below the other, indexed by case first."""
    return pd.concat({case: measure(case) for case in only or CASES}, names=["case"])


def by_rate(measure):
    """A table with a row for each rate, from a function of the rate that returns a dict."""
    return pd.DataFrame([measure(pf) for pf in RATES], index=pd.Index(RATES, name="pf"))


def at(table, pf):
    """The part of such a table that is for one rate, indexed by case."""
    return table.xs(pf, level="pf")


def built_for(belief, rule):
    """One of the library's rules, built for `belief` whatever scenario is simulated."""
    return lambda truth, bits: wsnlib.statistics(belief, bits, rule)[rule]
