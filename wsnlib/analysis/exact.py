"""Exact ROCs, for the counting rule on any network and for any rule on a small one.

We list every outcome, with its statistic and its probabilities without a target and with one.
The ROC is the running sum of those probabilities, from the largest statistic down.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .. import rules as readable
from ..base.checks import InputError
from ..base.work import parts, with_progress
from ..fusion import Rule, evaluate, named, rho1
from ..model import Array
from ..roc import Roc, cumulative, levels
from ..scenario import Scenario
from ..simulation import checked_belief
from ..spec.caching import one_call
from ..spec.grid import lattice
from ..spec.identity import has_users_code

MAX_ENUMERATED = 22  # sensors
MAX_CLAIRVOYANT = 2**24  # pairs of a pattern and a target position

# The integral over the target's position.
_NODES_PER_ETA = 8  # along an axis
_MOST_NODES = 2e5  # in all, unless the bins themselves are more
_HIGHEST_ORDER = 500  # nodes along one axis of one bin
_ENTRIES_AT_A_TIME = 2**20
_ENTRIES_PER_SENSOR = 8  # more than a count needs, so that its arrays fit the processor's cache


def exact_roc(scenario: Scenario, rule: Rule, assumed: Scenario | None = None) -> Roc:
    """Compute a rule's ROC without sampling.

    The target's position is integrated by Gauss-Legendre quadrature within each bin.

    Parameters
    ----------
    scenario : Scenario
        The network and its target. Any network will do for "cr". For other rules every pattern
        of bits is listed, so it may have at most 22 sensors.
    rule : str or callable
        A name, or a function ``(scenario, bits)``. The clairvoyant "llr" depends on the target's
        position too, and is limited to 2²⁴ pairs of a pattern and a node of the quadrature.
    assumed : Scenario, optional
        What the fusion centre believes, as for `simulate`.

    Returns
    -------
    Roc
        The arrays ``.pf`` and ``.pd``; ``.at(pf)`` reads off one point.

    Examples
    --------
    >>> import wsnlib
    >>> roc = wsnlib.exact_roc(wsnlib.Scenario(position_bins=20), "cr")
    >>> round(roc.at(0.01), 3)
    0.746
    """
    belief = checked_belief(scenario, assumed)
    chosen = named([rule], clairvoyant=True)
    if rule != "cr" and scenario.count > MAX_ENUMERATED:
        raise InputError(
            f"sensors: {scenario.count} are too many to enumerate; the limit is {MAX_ENUMERATED}"
        )
    with one_call():
        if rule == "cr":
            outcomes = _counts(scenario)
        elif rule == "llr":
            outcomes = _patterns_and_targets(scenario)
        else:
            outcomes = _patterns(scenario, belief, chosen)
    rank, thresholds = levels(rule, outcomes.statistic)
    pf = cumulative(rank, outcomes.null, len(thresholds))
    pd = cumulative(rank, outcomes.target, len(thresholds))
    return Roc(pf / pf[-1], pd / pd[-1])  # each ends at 1, whatever the rounding


# The outcomes


class _Outcomes(NamedTuple):
    """Every possible outcome, with one entry for each in every field."""

    statistic: Array
    null: Array  # the probability without a target
    target: Array  # and with one


def _counts(scenario: Scenario) -> _Outcomes:
    """For the counting rule, an outcome is a number of ones."""
    (null,) = count_probabilities(scenario.rho0[None])
    target = np.zeros(scenario.count + 1)
    for p, weights in over_prior(scenario, _ENTRIES_PER_SENSOR * scenario.count):
        target += (weights[:, None] * count_probabilities(p)).sum(axis=0)
    return _Outcomes(np.arange(scenario.count + 1.0), null, target)


def _patterns(scenario: Scenario, belief: Scenario, chosen: dict[str, Rule]) -> _Outcomes:
    """For most rules, an outcome is a pattern of bits."""
    (result,) = evaluate(belief, all_patterns(scenario.count), chosen).values()
    (null,) = pattern_probabilities(scenario.rho0[None])
    # Given the target's position, a pattern's left and right halves are independent. So the
    # average over positions, for all pairs of halves, is one matrix product.
    half = scenario.count // 2
    target = np.zeros(2**scenario.count)
    for p, weights in over_prior(scenario, 2**half):
        left = pattern_probabilities(p[:, :half])
        right = pattern_probabilities(p[:, half:])
        target += ((left.T * weights) @ right).ravel()
    return _Outcomes(result.statistic, null, target)


def _patterns_and_targets(scenario: Scenario) -> _Outcomes:
    """For the clairvoyant rule, an outcome is a position of the target and a pattern."""
    bits = all_patterns(scenario.count)
    nodes, weights = _quadrature(scenario)
    if len(bits) * len(nodes) > MAX_CLAIRVOYANT:
        raise InputError(
            f"rule 'llr' depends on the target too: {len(bits)} patterns at {len(nodes)} positions "
            f"exceed the limit of {MAX_CLAIRVOYANT} pairs; lower position_bins, or simulate it"
        )
    one, zero = readable.llr_terms(scenario, scenario.power * np.exp(scenario.log_gain(nodes)))
    llr = one @ bits.T + zero @ ~bits.T  # (nodes, patterns), as are the next two
    null = weights[:, None] * pattern_probabilities(scenario.rho0[None])
    target = weights[:, None] * pattern_probabilities(scenario.rho1(nodes))
    return _Outcomes(llr.ravel(), null.ravel(), target.ravel())


# Their probabilities, for independent bits


def all_patterns(count: int) -> np.ndarray:
    """Every pattern of `count` bits, (2^count, count); sensor 0 changes slowest.

    Row i is the number i in binary.
    """
    numbers = np.arange(2**count, dtype=">u4")  # four bytes each, the highest first
    digits = np.unpackbits(numbers.view(np.uint8)).reshape(-1, 32)
    return digits[:, 32 - count :].astype(bool)


def pattern_probabilities(p: Array) -> Array:
    """The probability of each of `all_patterns`, for each row of bit probabilities (N, K)."""
    table = np.ones((len(p), 1))
    for k in reversed(range(p.shape[1])):  # put a 0, then a 1, before each pattern so far
        one = p[:, k, None]
        table = np.hstack([table * (1 - one), table * one])
    return table


def count_probabilities(p: Array, most: int | None = None) -> Array:
    """The distribution of the number of ones, (N, K + 1), for each row of p (N, K).

    This is the Poisson-binomial distribution. The sensors join one at a time: each leaves the
    count as it was, or raises it by one. If `most` is given, the last of most + 1 columns holds
    all the counts from there upward, which is much quicker in a large network.
    """
    if most is None:
        most = p.shape[1]
    by_count = np.zeros((most + 1, len(p)))
    by_count[0] = 1
    for joined, one in enumerate(np.ascontiguousarray(p.T), 1):
        k = min(joined, most)
        raised = by_count[:k] * one
        by_count[:k] *= 1 - one
        by_count[1 : k + 1] += raised
    return by_count.T


# The average over the target's position


def over_prior(scenario: Scenario, entries_per_node: int) -> Iterator[tuple[Array, Array]]:
    """The bit probabilities ρ1 (N, K) at the quadrature's nodes, and their weights, in pieces."""
    nodes, weights = _quadrature(scenario)
    for piece in with_progress(parts(len(nodes), _ENTRIES_AT_A_TIME // entries_per_node)):
        yield rho1(scenario, nodes[piece]), weights[piece]


def _quadrature(scenario: Scenario) -> tuple[Array, Array]:
    """Gauss-Legendre nodes and weights within every bin: targets are not confined to centres."""
    # Along each axis, nodes in [-1, 1] and weights that add up to 2.
    axes = [np.polynomial.legendre.leggauss(order) for order in _orders(scenario)]
    offsets = lattice([nodes / 2 for nodes, _ in axes]) * scenario.bin_size
    shares = lattice([weights / 2 for _, weights in axes]).prod(axis=1)
    grid = scenario.grid
    nodes = (grid.positions[:, None] + offsets).reshape(-1, len(axes))
    return nodes, np.outer(grid.mass, shares).ravel()


def _orders(scenario: Scenario) -> list[int]:
    """How many nodes a bin has along each axis: enough to resolve η, if that is affordable."""
    has_width = scenario.bin_size > 0
    dimensions = max(int(has_width.sum()), 1)
    per_bin = _MOST_NODES / len(scenario.grid.mass)
    affordable = int(np.clip(per_bin ** (1 / dimensions), 1, _HIGHEST_ORDER))
    if has_users_code(scenario):  # η may say nothing of how fast its gain changes
        needed = np.full(len(has_width), affordable)
    else:
        needed = np.ceil(_NODES_PER_ETA * scenario.bin_size / scenario.eta) + 1
    orders = np.where(has_width, np.minimum(needed, affordable), 1)
    return [int(order) for order in orders]
