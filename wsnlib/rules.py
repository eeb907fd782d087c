"""The fusion rules, written so that they can be compared with the paper's equations.

A snapshot is one bit from each of the K sensors, with NaN for a sensor that did not report.
Each rule takes a scenario and n snapshots, bits (n, K), and returns n statistics. A bit is 1 with
probability ρ0 without a target, and ρ1 with one. Most rules are built on one of these:

    LLR   the log-likelihood ratio, ln P(bits | a given target) / P(bits | no target)
    LOD   the locally optimum detector: the LLR's slope at zero power, scaled to variance 1

The target is unknown, so a rule maximises or averages over a grid of candidate positions and
powers. The functions here hold n values for every candidate at once, so give them few snapshots.
`wsnlib.statistics` computes the same numbers in bulk, with the compiled versions in fast/.
"""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import logsumexp

from . import model
from .base.blocks import gaps_in
from .base.work import parts
from .model import Array
from .scenario import Scenario
from .spec.caching import cached
from .spec.design import design_grid
from .spec.grid import Grid
from .spec.sensor_model import faint_response

KNOWN_POWER = ("glrt_known", "bayes_known")
UNKNOWN_POWER = ("glrt", "bayes", "gb1", "gb2")

_GAINS_AT_A_TIME = 2**20  # positions × sensors, to bound the memory
_RIM = 1e-9  # relative: a sensor on the rim of a disc counts as inside, despite rounding


def llr_terms(scenario: Scenario, received: Array) -> tuple[Array, Array]:
    """What a 1 and a 0 add to the LLR (Eq. 3.35), given each sensor's signal power (..., K)."""
    one, zero = scenario.bit_probabilities(received)
    return np.log(one / scenario.rho0), np.log(zero / one_minus_rho0(scenario))


def one_minus_rho0(scenario: Scenario) -> Array:
    """1 - ρ0, accurate even when ρ0 is nearly 1."""
    return model.through_channel(1 - scenario.each("local_pf"), scenario.each("bit_error"))


def llr(scenario: Scenario, bits: Array, targets: Array) -> Array:
    """The clairvoyant LLR (Eq. 3.35): snapshot i is told its target's position, targets[i]."""
    one, zero = llr_terms(scenario, scenario.power * np.exp(scenario.log_gain(targets)))
    return ((bits == 1) * one + (bits == 0) * zero).sum(axis=1)


def llr_surface(scenario: Scenario, bits: Array, grid: Grid) -> Array:
    """The LLR of every snapshot for every candidate, (n, positions, powers)."""
    gain = np.exp(scenario.log_gain(grid.positions))
    layers = (llr_terms(scenario, power * gain) for power in grid.powers)
    return np.stack([(bits == 1) @ one.T + (bits == 0) @ zero.T for one, zero in layers], axis=2)


def cr(scenario: Scenario, bits: Array) -> Array:
    """The counting rule (Eq. 2.13)."""
    return (bits == 1).sum(axis=1).astype(float)


def glrt_known(scenario: Scenario, bits: Array) -> Array:
    """The best position's LLR, at known power (Eq. 3.5)."""
    return llr_surface(scenario, bits, scenario.known_grid).max(axis=(1, 2))


def bayes_known(scenario: Scenario, bits: Array) -> Array:
    """ln of the likelihood ratio averaged over positions, at known power (Eq. 3.7)."""
    grid = scenario.known_grid
    return logsumexp(llr_surface(scenario, bits, grid)[:, :, 0] + np.log(grid.mass), axis=1)


def glrt(scenario: Scenario, bits: Array) -> Array:
    """The largest LLR over positions and powers (Eq. 3.55)."""
    return llr_surface(scenario, bits, scenario.grid).max(axis=(1, 2))


def bayes(scenario: Scenario, bits: Array) -> Array:
    """ln of the likelihood ratio averaged over positions and powers (Eq. 3.56)."""
    grid = scenario.grid
    log_prior = np.log(grid.mass)[:, None] + np.log(grid.power_mass)
    return logsumexp(llr_surface(scenario, bits, grid) + log_prior, axis=(1, 2))


def gb1(scenario: Scenario, bits: Array) -> Array:
    """ln of the likelihood ratio, averaged over positions and maximised over powers (Eq. 3.18)."""
    grid = scenario.grid
    return logsumexp(llr_surface(scenario, bits, grid) + np.log(grid.mass)[:, None], 1).max(axis=1)


def gb2(scenario: Scenario, bits: Array) -> Array:
    """ln of the likelihood ratio, averaged over powers and maximised over positions (Eq. 3.21)."""
    grid = scenario.grid
    return logsumexp(llr_surface(scenario, bits, grid) + np.log(grid.power_mass), 2).max(axis=1)


# The locally optimum rules. The LOD is Σ ν g² / √(Σ ψ g⁴), summed over the sensors. Here ν is the
# slope of a bit's LLR in the received power, at 0 (Eq. 3.48), and ψ is the variance of ν without
# a target (Eq. 3.49). With z the standardised bit, ν = √ψ z, so the LOD is the projection of z on
# the unit vector along √ψ g². In logarithms, that direction can be computed even where the
# gains g² are too small for floating point. The paper's sensor responds in proportion to a faint
# signal's power. If a user's sensor responds like power^p instead, (g²)^p takes the place of g².


def standardised(scenario: Scenario, bits: Array) -> Array:
    """z = (bit - ρ0) / √(ρ0 (1 - ρ0)), and 0 for a missing report."""
    odds = np.sqrt(scenario.rho0 / one_minus_rho0(scenario))
    return (bits == 1) / odds - (bits == 0) * odds


def log_root_psi(scenario: Scenario) -> Array:
    """ln √ψ_k (Eq. 3.49): how much each bit tells about a faint signal."""
    noise = scenario.each("noise_variance")
    bit_error = scenario.each("bit_error")
    if callable(scenario.sensor_model):
        response = faint_response(scenario.sensor_model, scenario.each("local_pf"))
        slope = response.log_slope - response.exponent * np.log(noise)
        slope += model.log_contrast(bit_error)
    else:
        slope = model.log_slope(scenario.thresholds, noise, bit_error)
    return slope - np.log(scenario.rho0 * one_minus_rho0(scenario)) / 2


def _gain_exponent(scenario: Scenario) -> float:
    """The p in power^p, which is how the sensors respond to a faint signal."""
    if callable(scenario.sensor_model):
        return faint_response(scenario.sensor_model, scenario.each("local_pf")).exponent
    return 1.0


def log_lod_weights(scenario: Scenario, targets: Array) -> Array:
    """ln of each sensor's weight √ψ g² in the LOD for each of these targets, (N, K)."""
    return log_root_psi(scenario) + _gain_exponent(scenario) * scenario.log_gain(targets)


def unit_vectors(log_weights: Array) -> Array:
    """exp(log_weights) scaled to length 1 along the last axis; rows of -inf become 0."""
    peak = log_weights.max(axis=-1, keepdims=True)
    weights = np.exp(log_weights - np.where(peak > -np.inf, peak, 0))
    length = np.sqrt((weights**2).sum(axis=-1, keepdims=True))  # 0, or else at least 1
    return weights / np.maximum(length, 1)


@cached(maxsize=4)
def log_blod_weights(scenario: Scenario) -> Array:
    """ln of each sensor's weight in B-LOD: √ψ times its g² averaged over the position prior."""
    grid = scenario.grid
    exponent = _gain_exponent(scenario)
    partial_sums = []
    for p in parts(len(grid.mass), _GAINS_AT_A_TIME // scenario.count):  # some of the positions
        log_mass = np.log(grid.mass[p])[:, None]
        log_gain = exponent * scenario.log_gain(grid.positions[p])
        partial_sums.append(logsumexp(log_gain + log_mass, axis=0))
    return log_root_psi(scenario) + logsumexp(partial_sums, axis=0)


def blod(scenario: Scenario, bits: Array) -> Array:
    """The Bayesian LOD (Eq. 3.50). Its weights do not depend on the bits, so they are cached."""
    log_weights = log_blod_weights(scenario)
    gaps = gaps_in(bits)
    if gaps.any():  # each snapshot then has its own direction
        directions = unit_vectors(np.where(gaps, -np.inf, log_weights))
        return (directions * standardised(scenario, bits)).sum(axis=1)
    zero, one = unit_vectors(log_weights) * standardised(scenario, np.array([[0.0], [1.0]]))
    return zero.sum() + np.einsum("nk,k->n", bits, one - zero)


def lod_surface(scenario: Scenario, bits: Array) -> Array:
    """The locally optimum statistic for each candidate position, (n, positions)."""
    log_weights = log_lod_weights(scenario, scenario.grid.positions)
    z = standardised(scenario, bits)
    surface = np.empty((len(bits), len(log_weights)))
    # Snapshots that lack the same reports share their directions.
    masks, which = np.unique(np.isnan(bits), axis=0, return_inverse=True)
    for index, gaps in enumerate(masks):
        directions = unit_vectors(np.where(gaps, -np.inf, log_weights))
        surface[which == index] = z[which == index] @ directions.T
    return surface


def glod(scenario: Scenario, bits: Array) -> Array:
    """The generalized LOD (Eq. 3.61)."""
    return lod_surface(scenario, bits).max(axis=1)


# A rule that the paper does not have.


def point_optimal(scenario: Scenario, bits: Array) -> Array:
    """The Bayesian rule for one design power, on a grid whose spacing is about η."""
    grid = design_grid(scenario)
    return logsumexp(llr_surface(scenario, bits, grid)[:, :, 0] + np.log(grid.mass), axis=1)


# Two rivals that the paper cites.


def within_radius(scenario: Scenario, points: Array) -> Array:
    """1 where a sensor is within the scenario's `radius` (by default η) of a point, (N, K)."""
    radius = (scenario.radius or scenario.eta) * (1 + _RIM)
    return (cdist(points, scenario.positions) <= radius).astype(float)


def scan(scenario: Scenario, bits: Array) -> Array:
    """The most ones in a disc about any candidate position (Guerriero, Willett, Glaz, 2009)."""
    return ((bits == 1) @ within_radius(scenario, scenario.grid.positions).T).max(axis=1)


def local_vote(scenario: Scenario, bits: Array) -> Array:
    """How many sensors have more ones than zeros in their neighbourhood (Katenka et al., 2008)."""
    votes = np.nan_to_num(2.0 * bits - 1)  # +1 for a one, -1 for a zero, 0 for no report
    margin = votes @ within_radius(scenario, scenario.positions)
    return ((margin > 0) & ~np.isnan(bits)).sum(axis=1).astype(float)
