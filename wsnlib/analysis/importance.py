"""A weighted sample of bit patterns that represents the null hypothesis, far into its tail.

This is importance sampling. Plain simulation sees a false alarm of rate 1e-8 once in 1e8 trials.
So patterns are drawn from a proposal distribution instead. It is a mixture of four parts, which
cover the ways in which a rule can be fooled:

    NULL      the null itself
    RAISED    every sensor's odds of a 1 raised alike
    TARGETS   the scenario's own targets
    PATCHES   targets with a sharp edge, which make a compact patch of sensors fire

Each of the last three comes in six strengths. A strength is an increase in the log odds, or a
target's power, and is chosen so that the bits have a given Kullback-Leibler divergence D from the
null. The typical patterns are then those that the null gives at a rate near e^-D, so the six
strengths together cover a wide range of rates.

A pattern's probability is known exactly under the null (P0) and under the mixture, so each
distinct pattern gets the Horvitz-Thompson weight P0 / P(drawn at least once). A pattern that is
all but sure to be drawn then has the weight P0, and adds no sampling error.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.special import expit, logit, logsumexp, rel_entr

from ..base.blocks import blocks, distinct
from ..fusion import log_bayes_factor
from ..model import Array
from ..scenario import Scenario
from ..spec.grid import Grid, pick
from .exact import all_patterns, pattern_probabilities

DRAWS = 100_000
ENUMERATED = 16  # with no more sensors reporting, listing every pattern beats drawing
DISTANCES = np.array([2.0, 5, 9, 14, 20, 28])  # the six Kullback-Leibler divergences D, in nats
# The shares of the draws.
NULL = 0.1
RAISED = 0.2
TARGETS = 0.35
PATCHES = 0.35

# The six strengths are interpolated from these.
_TRIED_RAISES = np.geomspace(0.01, 800, 400)  # of the log odds
_TRIED_LOG_SNRS = np.linspace(-8, 32, 81)  # ln of the power over the noise
_MOST_OF_DIVERGENCE = 0.9  # no strength goes beyond this share of the largest possible divergence

_POSITIONS = 512  # of targets, drawn for the mixture
_MOST_GAINS = 2**20  # positions × sensors: a network of thousands of sensors gets fewer positions
_POSITIONS_FOR_STRENGTHS = 32  # of those, enough to estimate the mean divergence
_AT_SENSORS = 0.5  # the weight of positions at sensors; the prior and the uniform grid have 1 each
_PATCH_SENSORS = 8  # about this many sensors lie within a patch's radius
_PATCH_REACH = 2.5  # that radius, in units of the patch's η
_PATCH_PLACES = 64  # the radius is the median over about this many grid points
_MOST_BITS = 2**27  # draws × sensors: a network of thousands of sensors gets fewer draws
_MOST_NULL = 0.6  # and the null then gets up to this share of them
_BITS_AT_A_TIME = 2**19
_BITS_WEIGHED_AT_A_TIME = 2**24
_ALMOST_ONE = 1 - 1e-16
_TINY_PROBABILITY = 1e-100


class NullSample(NamedTuple):
    """Distinct patterns, the null probability that each stands for, and its share of variance."""

    bits: Array  # (n, K) of bool; a missing sensor has False
    weight: Array  # (n,)
    variance: Array  # (n,)


def null_sample(scenario: Scenario, seed: int, missing: np.ndarray | None = None) -> NullSample:
    """Enumerate the patterns of the sensors that report, or sample them if they are many."""
    reporting = np.ones(scenario.count, bool) if missing is None else ~missing
    if reporting.sum() <= ENUMERATED:
        return _enumerated(scenario, reporting)
    return sampled(scenario, reporting, DRAWS, seed)


def _enumerated(scenario: Scenario, reporting: np.ndarray) -> NullSample:
    """Every pattern of the `reporting` sensors, with its exact probability."""
    count = int(reporting.sum())
    bits = np.zeros((2**count, scenario.count), bool)
    bits[:, reporting] = all_patterns(count)
    (weight,) = pattern_probabilities(scenario.rho0[None, reporting])
    return NullSample(bits, weight, np.zeros(len(bits)))


def sampled(scenario: Scenario, reporting: np.ndarray, draws: int, seed: int) -> NullSample:
    """Draw patterns of the `reporting` sensors, drop the repeats, and weigh the others."""
    draws = min(draws, _MOST_BITS // scenario.count)
    rng = np.random.default_rng(seed)
    mixture = _Mixture(scenario, reporting, rng)
    bits = mixture.draw(draws, rng)
    first, _ = distinct(bits)
    bits = bits[first]

    weight = np.empty(len(bits))
    seen = np.empty(len(bits))
    for block in blocks(scenario, len(bits), _BITS_WEIGHED_AT_A_TIME):
        with_gaps = np.where(reporting, bits[block], np.float32(np.nan))
        log_null, log_mixture = mixture.log_probabilities(with_gaps)
        seen[block], log_seen = _drawn_at_least_once(log_mixture, draws)
        weight[block] = np.exp(log_null - log_seen)
    return NullSample(bits, weight, variance=weight**2 * (1 - seen))


def _drawn_at_least_once(log_q: Array, draws: int) -> tuple[Array, Array]:
    """1 - (1 - q)^draws, and its logarithm, which holds even where that itself underflows."""
    q = np.minimum(np.exp(log_q), _ALMOST_ONE)
    seen = -np.expm1(draws * np.log1p(-q))
    log_seen = np.log(draws) + log_q  # for a tiny q, the chance is draws × q
    is_representable = seen > _TINY_PROBABILITY
    log_seen[is_representable] = np.log(seen[is_representable])
    return seen, log_seen


class _Targets(NamedTuple):
    """A part of the mixture: a target drawn from a grid, in a scenario with its own attenuation."""

    share: float
    scenario: Scenario
    grid: Grid


class _Mixture:
    """The proposal distribution. `reporting` (K,) marks the sensors that report."""

    def __init__(self, scenario: Scenario, reporting: Array, rng: np.random.Generator) -> None:
        self.scenario = scenario
        self.reporting = reporting
        # The null and its raised versions: each sensor's log odds of a 1, and the shares.
        self.log_odds = _raised_odds(scenario.rho0, reporting)
        # A large network gets fewer draws. They are taken from the other parts first, since the
        # usual false-alarm rates then rest on the null's own.
        cut = max(DRAWS * scenario.count / _MOST_BITS, 1)
        null = min(NULL * cut, _MOST_NULL)
        others = (1 - null) / (1 - NULL)
        self.odds_shares = [null] + [others * RAISED / len(DISTANCES)] * len(DISTANCES)
        sharp = _with_sharp_edge(scenario)
        self.targets = [
            _Targets(others * TARGETS, scenario, _target_grid(scenario, reporting, rng)),
            _Targets(others * PATCHES, sharp, _target_grid(sharp, reporting, rng)),
        ]

    def draw(self, draws: int, rng: np.random.Generator) -> Array:
        """Patterns (draws, K), each from a component of the mixture that is chosen at random."""
        rho = list(expit(self.log_odds))  # for each component, its bit probabilities (K,)
        chances = [np.array(self.odds_shares)]
        for share, assumed, grid in self.targets:
            gain = np.exp(assumed.log_gain(grid.positions))
            for power in grid.powers:
                rho.extend(assumed.bit_probabilities(power * gain)[0])
            chances.append(share * np.outer(grid.power_mass, grid.mass).ravel())
        component = pick(np.hstack(chances), rng.random(draws))
        rng.random(draws)  # unused, but what each seed gives depends on it

        rho_of = np.array(rho)
        bits = np.empty((draws, self.scenario.count), bool)
        for block in blocks(self.scenario, draws, _BITS_AT_A_TIME):
            bits[block] = rng.random(bits[block].shape) < rho_of[component[block]]
        return bits & self.reporting

    def log_probabilities(self, bits: Array) -> tuple[Array, Array]:
        """ln of each pattern's probability under the null, and under the whole mixture."""
        under_odds = _log_probabilities(self.scenario, bits, self.log_odds)
        log_null = under_odds[:, 0]
        columns = [under_odds]
        shares = list(self.odds_shares)
        for share, assumed, grid in self.targets:
            # Averaged over a grid's targets, the probability is the null's times the Bayes factor.
            columns.append(log_null + log_bayes_factor(assumed, grid, bits))
            shares.append(share)
        return log_null, logsumexp(np.column_stack(columns) + np.log(shares), axis=1)


def _log_probabilities(scenario: Scenario, bits: Array, log_odds: Array) -> Array:
    """ln of each pattern's probability, (n, rows), for each row of log odds (rows, K)."""
    log_one = -np.logaddexp(0, -log_odds.T)
    log_zero = -np.logaddexp(0, log_odds.T)
    pieces = [bits[block] for block in blocks(scenario, len(bits), _BITS_AT_A_TIME)]
    return np.vstack([(piece == 1) @ log_one + (piece == 0) @ log_zero for piece in pieces])


# The parts of the mixture


def _strengths(settings: Array, rho: Iterable[Array], rho0: Array, reporting: Array) -> Array:
    """The settings at which the bits have the divergences DISTANCES from the null.

    `rho` has the bit probabilities at each of the `settings` tried: (K,), or (positions, K).
    """
    by_sensor = (rel_entr(one, rho0) + rel_entr(1 - one, 1 - rho0) for one in rho)
    distance = np.array([(terms * reporting).sum(axis=-1).mean() for terms in by_sensor])
    distance = np.maximum.accumulate(distance)  # it must rise, to be interpolated
    # A small network cannot reach the largest divergence.
    shrink = min(1, _MOST_OF_DIVERGENCE * distance[-1] / DISTANCES[-1])
    return np.interp(DISTANCES * shrink, distance, settings)


def _raised_odds(rho0: Array, reporting: Array) -> Array:
    """Log odds of a 1 for each sensor: a row for the null, then one for each strength."""
    rho = expit(logit(rho0) + _TRIED_RAISES[:, None])
    raises = _strengths(_TRIED_RAISES, rho, rho0, reporting)
    return logit(rho0) + np.append(0, raises)[:, None]


def _target_grid(scenario: Scenario, reporting: Array, rng: np.random.Generator) -> Grid:
    """A sample of target positions, with a power for each of the six strengths.

    Some rules ignore the prior, or even the region. So some positions are drawn by the prior,
    as many evenly from the grid, and some from among the sensors' own.
    """
    grid = scenario.grid
    places = np.vstack([grid.positions, scenario.positions])
    on_grid = grid.mass + 1 / len(grid.mass)
    on_sensors = np.full(scenario.count, _AT_SENSORS / scenario.count)
    positions = min(_POSITIONS, _MOST_GAINS // scenario.count)
    drawn = pick(np.append(on_grid, on_sensors), rng.random(positions))

    log_powers = np.log(np.mean(scenario.noise_variance)) + _TRIED_LOG_SNRS
    gain = np.exp(scenario.log_gain(places[drawn[:_POSITIONS_FOR_STRENGTHS]]))
    rho = (scenario.bit_probabilities(power * gain)[0] for power in np.exp(log_powers))
    powers = np.exp(_strengths(log_powers, rho, scenario.rho0, reporting))

    index, times = np.unique(drawn, return_counts=True)
    return Grid(places[index], times / positions, powers, np.full(len(powers), 1 / len(powers)))


def _with_sharp_edge(scenario: Scenario) -> Scenario:
    """The same network, with an attenuation function that drops sharply after a few sensors."""
    positions = scenario.grid.positions
    places = positions[:: len(positions) // _PATCH_PLACES + 1]
    neighbour = min(_PATCH_SENSORS, scenario.count)
    distances, _ = KDTree(scenario.positions).query(places, [neighbour])
    reach = np.median(distances)
    eta = reach / _PATCH_REACH if reach > 0 else scenario.eta
    return scenario.replace(attenuation="exponential", eta=eta)
