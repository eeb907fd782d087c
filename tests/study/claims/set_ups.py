"""The set-ups in which each claim is tried, and the simulations that the claims share."""

from functools import lru_cache
from types import SimpleNamespace
from typing import NamedTuple

import wsnlib
from params.steady_signal import steady
from tests.notebook_code import definitions
from wsnlib.roc import Estimate
from wsnlib.study import Study

RATES = (0.03, 0.01, 0.001)
SEED = 0
TRIALS = 100_000  # under each hypothesis, so a hundred false alarms at the lowest rate
FEWER_TRIALS = 50_000  # for tuning, and for the chapters' own code, which is slower


class SetUp(NamedTuple):
    """The paper's main case, with some keys changed."""

    description: str
    changes: dict

    @property
    def scenario(self):
        return wsnlib.Scenario(position_bins=20, power_bins=3, **self.changes)


EXPONENTIAL = {"attenuation": "exponential"}
INFORMATIVE = {"region": [[0.35, 0.65], [0.35, 0.65]]}

# The names are the table's headings, so they are short.
SET_UPS = {
    "main": SetUp("the paper's main case", {}),
    "exp.": SetUp("the exponential law", EXPONENTIAL),
    "prior": SetUp("the informative prior", INFORMATIVE),
    "both": SetUp("the exponential law and the informative prior", EXPONENTIAL | INFORMATIVE),
    "α=2": SetUp("α = 2", {"alpha": 2}),
    "noisy": SetUp("links that flip one bit in ten", {"bit_error": 0.1}),
    "K=16": SetUp("16 sensors", {"sensors": 16}),
    "η=0.1": SetUp("η = 0.1", {"eta": 0.1}),
    "large": SetUp("a large field (256 sensors and η = 0.1)", {"sensors": 256, "eta": 0.1}),
    "0dB": SetUp("a weak target of 0 dB", {"snr_db": 0}),
    "steady": SetUp("a steady signal", {"sensor_model": steady}),
}


@lru_cache(maxsize=100)
def simulation(truth, rule, belief=None, runs=TRIALS, seed=SEED):
    """One rule's statistics. Scenarios with equally many sensors get the same random numbers."""
    return wsnlib.simulate(truth, runs, seed, {"rule": rule}, belief)


# A *design* says how well something detects at each false-alarm rate. It is a dict from the rate
# to a `Simulation` of one rule, named "rule", or else to an `Estimate` of the detections.


def simulated(truth, rule, belief=None):
    """The design of a rule, which is built for `belief` if that is given."""
    return dict.fromkeys(RATES, simulation(truth, rule, belief))


def scored(null, target):
    """The design of a rule whose statistics a chapter computed."""
    # Rounding lets mirror images of a pattern tie, as they do in the library's rules.
    return dict.fromkeys(RATES, wsnlib.compare({"rule": null.round(4)}, {"rule": target.round(4)}))


def tuned(rule, candidates_at):
    """The design of a rule in the best of the scenarios `candidates_at(pf)`, for each rate.

    The choice is made on other trials than those that score it.
    """

    def best_at(pf):
        def detection(candidate):
            return simulation(candidate, rule, runs=FEWER_TRIALS, seed=SEED + 1).pd("rule", pf)

        return max(candidates_at(pf), key=detection)

    return {pf: simulation(best_at(pf), rule) for pf in RATES}


def exact(detection_at, rates=RATES):
    """The design whose detection probability at the rate pf is exactly `detection_at(pf)`."""
    return {pf: Estimate(*[detection_at(pf)] * 3) for pf in rates}


def coarse(scenario):
    """A grid of 12 × 12 positions, on which the chapters' own code is quick enough."""
    return scenario.replace(position_bins=12)


def study_of(scenario):
    """What a chapter's functions draw their targets and their random numbers from."""
    return Study({"region": scenario.box.tolist(), "seed": SEED})


def chapter(number, **variables):
    """A chapter's functions and constants as attributes, given the variables that they use."""
    return SimpleNamespace(**definitions(number, **variables))
