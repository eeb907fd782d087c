"""The paper's Section 4: its twelve cases, the values that it prints, and the verdict on each.

reproduction.py simulates the cases. Nothing here plots, so the command line may import it.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from ..analysis.variations import confined, regridded
from ..roc import Estimate, Roc
from ..scenario import Scenario
from .params import Parameters

PRIORS = ("uninformative", "informative")
LAWS = ("power_law", "exponential")

# The rows of Tables 2 and 3, from the top.
TABLE_RULES = ("glrt", "bayes", "gb1", "gb2", "blod", "cr", "glod")
ROUNDING = 0.005  # the tables have two decimals
ALLOWANCE = 0.02  # for that rounding, the paper's own sampling error and its unstated layout

# What the tables hold fixed, beside the network.
_PF = 0.01
_NOISY_BIT_ERROR = 0.1
_INFORMATIVE_SPAN = (0.35, 0.65)

# Their columns, from the left: an attenuation law and a bit error.
_COLUMNS = [
    ("power_law", 0),
    ("exponential", 0),
    ("power_law", _NOISY_BIT_ERROR),
    ("exponential", _NOISY_BIT_ERROR),
]
_TABLE_2 = {
    "glrt": [0.87, 0.83, 0.49, 0.50],
    "bayes": [0.87, 0.83, 0.50, 0.51],
    "gb1": [0.87, 0.83, 0.50, 0.51],
    "gb2": [0.87, 0.83, 0.49, 0.50],
    "blod": [0.75, 0.55, 0.38, 0.23],
    "cr": [0.77, 0.55, 0.38, 0.23],
    "glod": [0.81, 0.81, 0.44, 0.44],
}
_TABLE_3 = {
    "glrt": [0.99, 0.99, 0.83, 0.83],
    "bayes": [0.99, 0.99, 0.84, 0.85],
    "gb1": [0.99, 0.99, 0.83, 0.85],
    "gb2": [0.99, 0.99, 0.84, 0.83],
    "blod": [0.98, 0.94, 0.78, 0.64],
    "cr": [0.97, 0.90, 0.72, 0.47],
    "glod": [0.98, 0.98, 0.78, 0.78],
}

# Each printed detection probability, as in PRINTED["informative", "power_law", 0.1, "glod"].
PRINTED = {
    (prior, law, bit_error, rule): value
    for prior, table in [("uninformative", _TABLE_2), ("informative", _TABLE_3)]
    for rule, row in table.items()
    for (law, bit_error), value in zip(_COLUMNS, row, strict=True)
}

# Each verdict is on the printed value. A table that shows ours beside it has to say so.
VERDICTS_IN_WORDS = {
    "agrees": "printed value agrees with ours",
    "between thresholds": "printed value lies between thresholds",
    "above optimum": "printed value exceeds the optimum",
    "differs": "printed value differs from ours",
}

# The keys that must have the paper's values. The law is not one: the paper uses both.
_NETWORK_KEYS = ("sensors", "eta", "alpha", "snr_db", "region", "power_spread", "snr_grid_db")
_SENSOR_KEYS = ("noise_variance", "local_pf", "bit_error")


class Case(NamedTuple):
    """One panel of the paper's Figs. 4.2 to 4.7."""

    network: str  # "fewer", "main" or "noisy"
    prior: str  # "uninformative" or "informative"
    law: str  # "power_law" or "exponential"


def networks(parameters: Parameters) -> dict[str, Scenario]:
    """The three networks by name. The main one is the parameters' own scenario."""
    return {
        "fewer": regridded(parameters.scenario, parameters.fewer_sensors),
        "main": parameters.scenario,
        "noisy": parameters.scenario.replace(bit_error=parameters.noisy_bit_error),
    }


def scenarios(parameters: Parameters) -> dict[Case, Scenario]:
    """The scenario of every case, in the order of the figures.

    The informative prior confines both the target and the search for it.
    """
    by_case = {}
    for (name, network), prior, law in product(networks(parameters).items(), PRIORS, LAWS):
        scenario = network.replace(attenuation=law)
        if prior == "informative":
            scenario = confined(scenario, parameters.informative_span)
        by_case[Case(name, prior, law)] = scenario
    return by_case


def has_paper_network(parameters: Parameters) -> bool:
    """Whether the sensors, the target and the priors are the paper's, on a grid of any size."""
    if parameters.has_own_sensor:
        return False
    given = parameters.scenario
    papers = Scenario()
    if any(getattr(given, key) != getattr(papers, key) for key in _NETWORK_KEYS):
        return False
    if any((given.each(key) != papers.each(key)).any() for key in _SENSOR_KEYS):
        return False
    return _has_uniform_priors(given)


def _has_uniform_priors(scenario: Scenario) -> bool:
    # The grid leaves out powers of zero mass, so equal masses alone do not show a uniform prior.
    if len(scenario.grid.powers) != scenario.power_bins:
        return False
    return bool(np.ptp(scenario.mass) == 0 and np.ptp(scenario.grid.power_mass) == 0)


def is_paper(parameters: Parameters) -> bool:
    """Whether the network, the false-alarm rate and the cases are those of Tables 2 and 3.

    `runs`, `seed` and the numbers of bins may have any value, for they change only how precisely
    the same quantities are computed.
    """
    return (
        has_paper_network(parameters)
        and parameters.pf == _PF
        and parameters.noisy_bit_error == _NOISY_BIT_ERROR
        and parameters.informative_span == _INFORMATIVE_SPAN
    )


def plain_thresholds(roc: Roc, pf: float) -> Roc:
    """The two corners of a ROC on either side of `pf`: the strict one, and then the lenient one.

    A count is a whole number, so its thresholds reach only a few rates. These are the nearest
    two that can be reached without randomising.
    """
    lenient = int(np.searchsorted(roc.pf, pf, side="right"))
    both = slice(lenient - 1, lenient + 1)
    return Roc(roc.pf[both], roc.pd[both])


def verdict(printed: float, ours: Estimate, optimum: Estimate, corners: Roc | None = None) -> str:
    """Compare a printed detection probability with ours, and with the best of any rule.

    `corners` are the `plain_thresholds` of the counting rule. The first verdict that applies is
    given, so a value may agree with ours and yet lie slightly above the optimum.
    """
    if corners is not None:
        strict, lenient = corners.pd
        if strict - ROUNDING <= printed <= lenient + ROUNDING:
            return "between thresholds"
    if ours.low - ALLOWANCE <= printed <= ours.high + ALLOWANCE:
        return "agrees"
    if printed - ROUNDING > optimum.high:
        return "above optimum"
    return "differs"
