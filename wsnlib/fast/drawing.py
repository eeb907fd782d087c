"""Drawing many bits with a target, without computing each one's probability.

A bit is 1 if a uniform random number is below ρ1, and computing ρ1 takes most of the time. But
under both of the paper's laws ρ1 falls with the distance, so a table of ρ1 at evenly spaced
distances bounds it from both sides. If the table says that ρ1 is between 0.30 and 0.31, then the
number 0.2 gives a 1 and the number 0.7 gives a 0. Only a snapshot with a number such as 0.305 needs
the formula. The bits are therefore the same as if the formula had been used throughout.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from .. import model
from ..model import Array
from ..scenario import Scenario
from ..spec.identity import has_users_code
from . import compiled

_STEPS = 1024  # how many steps the table takes to reach the largest distance
_FEWEST_TARGETS = 8 * _STEPS  # fewer would not repay making the table
_MOST_SENSORS = 256  # with more, too many snapshots hold a number that the table cannot decide


class Rho1Table(NamedTuple):
    step: float
    rho1: Array  # (_STEPS + 2, K), at the distances 0, step, 2 × step, ...


def rho1_table(scenario: Scenario, targets: Array) -> Rho1Table | None:
    """A table that reaches from every sensor to all these targets, or None if it would not help.

    A user's law need not fall with the distance, so it gets no table.
    """
    if has_users_code(scenario) or len(targets) < _FEWEST_TARGETS or scenario.count > _MOST_SENSORS:
        return None
    points = np.vstack([scenario.positions, targets])
    diagonal = np.linalg.norm([np.ptp(axis) for axis in points.T])  # no distance is larger
    if not 0 < diagonal < np.inf:
        return None
    step = float(diagonal / _STEPS)
    distances = step * np.arange(_STEPS + 2)  # the diagonal itself needs a row beyond it
    log_gain = model.log_gain(distances, scenario.attenuation, scenario.eta, scenario.alpha)
    rho1, _ = scenario.bit_probabilities(scenario.power * np.exp(log_gain)[:, None])
    return Rho1Table(step, rho1)


def below_rho1(
    scenario: Scenario, targets: Array, uniform: Array, table: Rho1Table | None
) -> np.ndarray:
    """`uniform < scenario.rho1(targets)`, for numbers of the shape (targets, K).

    The table must have been made for these targets, or for a set that includes them.
    """
    if table is None:
        return uniform < scenario.rho1(targets)
    bits = np.empty(uniform.shape, bool)
    undecided = np.zeros(len(uniform), bool)
    _look_up(table.rho1, table.step, cdist(targets, scenario.positions), uniform, bits, undecided)
    bits[undecided] = uniform[undecided] < scenario.rho1(np.asarray(targets)[undecided])
    return bits


@compiled
def _look_up(
    rho1: Array,
    step: float,
    distance: Array,
    uniform: Array,
    bits: np.ndarray,
    undecided: np.ndarray,
) -> None:
    for t in range(len(uniform)):
        for k in range(uniform.shape[1]):
            # The bound keeps the index within the table, whatever the rounding.
            nearer_row = min(int(distance[t, k] / step), _STEPS)
            certainly = uniform[t, k] < rho1[nearer_row + 1, k]
            possibly = uniform[t, k] < rho1[nearer_row, k]
            bits[t, k] = certainly
            if certainly != possibly:
                undecided[t] = True
