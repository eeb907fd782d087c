"""The coding exercises, each with its test cases, its right answer and its typical mistakes.

Each mistake is written as a function. If a student's function returns the same values as one of
them, `check` prints the hint that belongs to that mistake. Students never get this file:
`records` turns it into the numbers that `check` reads.

No entry changes what it accepts, because a class may still be working on it. A changed task gets a
function with a new name. The old entry can then be deleted, for `records` keeps its numbers.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.spatial.distance import cdist
from scipy.special import betaincinv, erfc, erfcinv, logit, ndtr, ndtri, softmax

from wsnlib.course.problems import Arguments
from wsnlib.model import Array, Values, through_channel

Formula = Callable[..., Any]


class Recipe(NamedTuple):
    """How the test cases and the hints of one exercise are made."""

    # Draws the arguments of case 0, 1, 2, ... The case's number fixes their shapes.
    arguments: Callable[[Generator, int], Arguments]
    # The answer. Its parameters are named as in the exercise.
    right: Formula
    # Each hint, with the wrong formula for which it is given.
    mistakes: dict[str, Formula]
    # The hint for any other wrong answer. It cannot name a cause.
    advice: str
    # The hint for results that are NaN or infinite.
    extremes: str = ""
    # The absolute error that is allowed, beside a small relative one.
    tolerance: float = 1e-9
    # The names of functions that the question rules out.
    forbidden: tuple[str, ...] = ()
    # If the question rules out loops: the names of each argument's axes.
    axes: tuple[str, ...] = ()


def _in_turn(choices: list[float], case: int) -> float:
    return choices[case % len(choices)]


# Exercise 1.3: the energy detector


def _detector_case(rng: Generator, case: int) -> Arguments:
    gain = np.append(0, rng.random(case + 2))
    power = rng.uniform(1, 20)
    noise_variance = rng.uniform(0.3, 3)
    local_pf = rng.uniform(0.01, 0.3)
    return gain, power, noise_variance, local_pf


def _exceedance(local_pf: Values, variance_ratio: Values) -> Array:
    """Eq. 2.8: how often y² exceeds its threshold if its variance grows by this ratio."""
    return erfc(erfcinv(local_pf) / np.sqrt(variance_ratio))


def _exceedance_one_tail(local_pf: Values, variance_ratio: Values) -> Array:
    """The same for a test on y, which is the wrong test."""
    return ndtr(ndtri(local_pf) / np.sqrt(variance_ratio))


def _exceedance_without_root(local_pf: Values, variance_ratio: Values) -> Array:
    """Eq. 2.8 with the square root left out."""
    threshold = ndtri(local_pf / 2) ** 2
    return 2 * ndtr(-threshold / variance_ratio)


def _local_detection(gain: Array, power: float, noise_variance: float, local_pf: float) -> Array:
    return _exceedance(local_pf, 1 + power * gain / noise_variance)


def _with_formula(exceedance: Formula) -> Formula:
    """The detection probability of a student who has this in place of Eq. 2.8."""
    return lambda gain, power, noise, local_pf: exceedance(local_pf, 1 + power * gain / noise)


_LOCAL_DETECTION = Recipe(
    arguments=_detector_case,
    right=_local_detection,
    mistakes={
        "A large y² comes from a large y of either sign.": (
            _with_formula(lambda local_pf, ratio: _exceedance(local_pf, ratio) / 2)
        ),
        "That is a test on y, not on y²: both tails count.": _with_formula(_exceedance_one_tail),
        "The threshold must share `local_pf` between the two tails.": (
            _with_formula(lambda local_pf, ratio: _exceedance(2 * local_pf, ratio))
        ),
        "Q takes a ratio of standard deviations, not of variances.": (
            _with_formula(lambda local_pf, ratio: _exceedance(local_pf, ratio**2))
        ),
        "Q takes the square root of γ over the variance.": _with_formula(_exceedance_without_root),
        "That is the probability that the sensor does not fire.": (
            _with_formula(lambda local_pf, ratio: 1 - _exceedance(local_pf, ratio))
        ),
        "`gain` is g² already.": (
            lambda gain, power, noise, local_pf: _local_detection(gain**2, power, noise, local_pf)
        ),
        "`power` is a variance already.": (
            lambda gain, power, noise, local_pf: _local_detection(gain, power**2, noise, local_pf)
        ),
        "The threshold γ grows with the noise variance.": (
            lambda gain, power, noise, local_pf: _exceedance(local_pf, noise + power * gain)
        ),
        "The noise is still there when the signal is.": (
            lambda gain, power, noise, local_pf: _exceedance(local_pf, power * gain / noise)
        ),
    },
    advice="Compare each step with Eq. 2.8.",
)


# Exercise 2.3: the posterior of "no target" and of each position


def _presence_case(rng: Generator, case: int) -> Arguments:
    """LLRs near 0, or all huge, or all tiny; in some cases most lie far below the best two."""
    positions = case + 3
    llr = rng.normal(_in_turn([0, 900, 0, -900], case), 2, positions)
    if case % 3 == 2:
        llr[2:] -= rng.uniform(2000, 4000, positions - 2)
    return rng.permutation(llr), rng.dirichlet(np.ones(positions)), rng.uniform(0.01, 0.6)


def _posterior(llr: Array, mass: Array) -> Array:
    return softmax(llr + np.log(mass))


def _with_no_target(llr: Array, prior: Array, prior_of_none: float) -> Array:
    return _posterior(np.append(0, llr), np.append(prior_of_none, prior))


def _beliefs(llr: Array, mass: Array, presence: float) -> Array:
    return _with_no_target(llr, presence * mass, 1 - presence)


_BELIEFS = Recipe(
    arguments=_presence_case,
    right=_beliefs,
    mistakes={
        "That takes for granted that there is a target.": (
            lambda llr, mass, presence: _posterior(llr, mass)
        ),
        "The probability that there is no target comes first.": (
            lambda llr, mass, presence: np.roll(_beliefs(llr, mass, presence), -1)
        ),
        "The prior masses have not been used.": (
            lambda llr, mass, presence: _beliefs(llr, np.full(len(llr), 1 / len(llr)), presence)
        ),
        "`mass` is the prior of a position only if there is a target.": (
            lambda llr, mass, presence: _with_no_target(llr, mass, 1 - presence)
        ),
        "`presence` is the probability that there is a target, not that there is none.": (
            lambda llr, mass, presence: _beliefs(llr, mass, 1 - presence)
        ),
        "The bits also change the probability that there is no target.": (
            lambda llr, mass, presence: np.append(1 - presence, presence * _posterior(llr, mass))
        ),
        "What is subtracted from the LLRs must be subtracted from that of no target too.": (
            lambda llr, mass, presence: _beliefs(llr - llr.max(), mass, presence)
        ),
    },
    advice="Treat no target as one more position. What are its prior and its LLR?",
    extremes=(
        "Some cases have LLRs near 900 or -900, and some have them thousands apart. "
        "What may be subtracted from all, so that none overflows?"
    ),
)


# Exercise 3.3: G-LOD


def _glod_case(rng: Generator, case: int) -> Arguments:
    snapshots = case + 2
    sensors = case + 4
    positions = case + 7
    nu = rng.normal(size=(snapshots, sensors))
    psi = rng.uniform(0.2, 3, sensors)
    gain = rng.random((positions, sensors))
    return nu, psi, gain


def _scores(nu: Array, psi: Array, gain: Array) -> Array:
    """The standardised score, (snapshots, positions)."""
    return nu @ gain.T / np.sqrt(gain**2 @ psi)


def _glod(nu: Array, psi: Array, gain: Array) -> Array:
    return _scores(nu, psi, gain).max(axis=1)


_GLOD = Recipe(
    arguments=_glod_case,
    right=_glod,
    mistakes={
        "Each score must be divided by its standard deviation.": (
            lambda nu, psi, gain: (nu @ gain.T).max(axis=1)
        ),
        "The Fisher information is a variance.": (
            lambda nu, psi, gain: (nu @ gain.T / (gain**2 @ psi)).max(axis=1)
        ),
        "Check the power of g in the denominator.": (
            lambda nu, psi, gain: (nu @ gain.T / np.sqrt(gain @ psi)).max(axis=1)
        ),
        "`gain` is g² already.": lambda nu, psi, gain: _glod(nu, psi, gain**2),
        "G-LOD takes the maximum over positions, not the average.": (
            lambda nu, psi, gain: _scores(nu, psi, gain).mean(axis=1)
        ),
        "The maximum is over positions, not over snapshots.": (
            lambda nu, psi, gain: _scores(nu, psi, gain).max(axis=0)
        ),
        "A negative score is evidence against a target, so keep its sign.": (
            lambda nu, psi, gain: np.abs(_scores(nu, psi, gain)).max(axis=1)
        ),
    },
    advice="Compare each sum with the chapter's formula for G-LOD.",
    axes=("snapshots sensors", "sensors", "positions sensors"),
)


# Exercise 4.3: the weight of a bit behind a noisy link


def _link_case(rng: Generator, case: int) -> Arguments:
    local_pd = rng.uniform(0.2, 0.95, case + 2)
    local_pf = rng.uniform(0.01, 0.2)
    bit_error = 0.0 if case == 0 else rng.uniform(0, 0.4)
    return local_pd, local_pf, bit_error


def _bit_weights(local_pd: Array, local_pf: float, bit_error: float) -> Array:
    rho1 = through_channel(local_pd, bit_error)
    rho0 = through_channel(local_pf, bit_error)
    return logit(rho1) - logit(rho0)


_BIT_WEIGHTS = Recipe(
    arguments=_link_case,
    right=_bit_weights,
    mistakes={
        "A 1 also takes the place of a 0, which had a term of its own.": (
            lambda pd, pf, error: np.log(through_channel(pd, error) / through_channel(pf, error))
        ),
        "The channel has not been used.": lambda pd, pf, error: _bit_weights(pd, pf, 0),
        "False alarms cross the channel too.": (
            lambda pd, pf, error: logit(through_channel(pd, error)) - logit(pf)
        ),
        "Errors flip bits both ways.": (
            lambda pd, pf, error: logit(pd + error * (1 - pd)) - logit(pf + error * (1 - pf))
        ),
        "The LLR takes natural logarithms.": (
            lambda pd, pf, error: _bit_weights(pd, pf, error) / np.log(10)
        ),
    },
    advice="Write the LLR's term for a 1 and for a 0, and subtract.",
)


# Exercise 5.3: the Bayesian rule by products


def _products_case(rng: Generator, case: int) -> Arguments:
    """As many sensors fire as the case's number says, so none in the first."""
    grid_points = case + 5
    sensors = case + 7
    base = rng.uniform(0.01, 1, grid_points)
    factors = rng.uniform(1, 9, (sensors, grid_points))
    fired = rng.permutation(sensors)[:case]
    return base, factors, fired


def _likelihood_ratios(base: Values, factors: Array, fired: Array) -> Array:
    return base * factors[fired].prod(axis=0)


def _bayes_by_products(base: Array, factors: Array, fired: Array) -> float:
    return np.log(_likelihood_ratios(base, factors, fired).mean())


_BAYES_BY_PRODUCTS = Recipe(
    arguments=_products_case,
    right=_bayes_by_products,
    mistakes={
        "Each grid point must be weighted by its prior mass.": (
            lambda base, factors, fired: np.log(_likelihood_ratios(base, factors, fired).sum())
        ),
        "The statistic is a logarithm.": (
            lambda base, factors, fired: _likelihood_ratios(base, factors, fired).mean()
        ),
        "Silent sensors are evidence too.": (
            lambda base, factors, fired: np.log(_likelihood_ratios(1, factors, fired).mean())
        ),
        "That is the GLRT.": (
            lambda base, factors, fired: np.log(_likelihood_ratios(base, factors, fired).max())
        ),
        "Average the ratios, not their logarithms.": (
            lambda base, factors, fired: np.log(_likelihood_ratios(base, factors, fired)).mean()
        ),
    },
    advice="Work out one grid point by hand, with no sensor firing and with one.",
    forbidden=("exp", "exp2", "expm1", "logsumexp", "logaddexp", "logaddexp2"),
)


# Exercise 6.3: detection at an exact false-alarm rate


def _tied_scores_case(rng: Generator, case: int) -> Arguments:
    """Halved counts: nearly all values are tied, and they are not whole numbers."""
    null = rng.binomial(9 + case, 0.15, 900 + case) / 2
    target = rng.binomial(9 + case, 0.3, 700) / 2
    return null, target, rng.uniform(0.02, 0.3)


def _threshold(null: Array, pf: float) -> float:
    """The lowest value that at most a share `pf` of the null statistics exceed."""
    return np.quantile(null, 1 - pf, method="inverted_cdf")


def _detection_at(null: Array, target: Array, pf: float) -> float:
    threshold = _threshold(null, pf)
    unused = pf - np.mean(null > threshold)
    share_of_ties = unused / np.mean(null == threshold)
    return np.mean(target > threshold) + share_of_ties * np.mean(target == threshold)


_DETECTION_AT = Recipe(
    arguments=_tied_scores_case,
    right=_detection_at,
    mistakes={
        "Some of the allowed false alarms are unused: what about ties?": (
            lambda null, target, pf: np.mean(target > _threshold(null, pf))
        ),
        "Raising the alarm on every tie exceeds the allowed rate.": (
            lambda null, target, pf: np.mean(target >= _threshold(null, pf))
        ),
        "The threshold belongs in the upper tail.": (
            lambda null, target, pf: _detection_at(null, target, 1 - pf)
        ),
    },
    advice="Exercise 6.2 has the formula.",
)


# Exercise 9.3: the Fisher information that a quantizer keeps


def _rates_case(rng: Generator, case: int) -> Arguments:
    return (np.cumprod(rng.uniform(0.2, 0.8, case + 1)),)


def _passing_slopes(rates: Array) -> Array:
    """How fast the probability of passing each threshold rises with the SNR, at 0."""
    tau = -ndtri(rates / 2)
    return tau * np.exp(-(tau**2) / 2) / np.sqrt(2 * np.pi)


def _information_of_levels(rates: Array) -> Array:
    slopes = -np.diff(_passing_slopes(rates), prepend=0, append=0)
    probabilities = -np.diff(rates, prepend=1, append=0)
    return slopes**2 / probabilities


def _information_kept(rates: Array) -> float:
    return 2 * _information_of_levels(rates).sum()


_INFORMATION_KEPT = Recipe(
    arguments=_rates_case,
    right=_information_kept,
    mistakes={
        "That is the information itself, and not yet its share of the energy's.": (
            lambda rates: _information_of_levels(rates).sum()
        ),
        "The lowest level carries information too.": (
            lambda rates: 2 * _information_of_levels(rates)[1:].sum()
        ),
        "The thresholds are not independent bits: take the probabilities of the levels.": (
            lambda rates: 2 * np.sum(_passing_slopes(rates) ** 2 / (rates * (1 - rates)))
        ),
    },
    advice="With one threshold, your result should be that of Exercise 9.2.",
)


# Exercise 10.3: the CUSUM of a network


def _llr_stream_case(rng: Generator, case: int) -> Arguments:
    """In every third case the LLRs are so low that the statistic is often negative."""
    snapshots = case + 6
    positions = case + 2
    return (rng.normal(_in_turn([0, 0.5, -2], case), 1, (snapshots, positions)),)


def _cusum(llr: Array) -> Array:
    """By its definition: try every time of arrival and every position."""
    largest = []
    for now in range(1, len(llr) + 1):
        since_each_arrival = [llr[arrival:now].sum(axis=0) for arrival in range(now)]
        largest.append(np.max(since_each_arrival))
    return np.array(largest)


_CUSUM = Recipe(
    arguments=_llr_stream_case,
    right=_cusum,
    mistakes={
        "That assumes that the source was there from the start.": (
            lambda llr: np.cumsum(llr, axis=0).max(axis=1)
        ),
        "The source arrives no later than the present snapshot, so the result may be negative.": (
            lambda llr: np.maximum(_cusum(llr), 0)
        ),
        "The source stands still, so take the maximum over the positions last.": (
            lambda llr: _cusum(llr.max(axis=1, keepdims=True))
        ),
        "Return the LLR, not the likelihood ratio.": lambda llr: np.exp(_cusum(llr)),
    },
    advice="Follow one position through the chapter's bits 0, 1, 1 by hand.",
)


# Exercise 11.3: an unknown bit error


def _quiet_case(rng: Generator, case: int) -> Arguments:
    """Some recordings have fewer ones than any bit error explains, and some have more."""
    share_of_ones = _in_turn([0.3, 0.01, 0.4, 0.8, 0.25, 0.35], case)
    quiet = rng.random((40 + case, 9)) < share_of_ones
    return quiet.astype(float), rng.uniform(0.05, 0.15)


def _unclipped_error(quiet: Array, local_pf: float) -> float:
    return (quiet.mean() - local_pf) / (1 - 2 * local_pf)


def _estimate_bit_error(quiet: Array, local_pf: float) -> float:
    return np.clip(_unclipped_error(quiet, local_pf), 0, 0.5)


_ESTIMATE_BIT_ERROR = Recipe(
    arguments=_quiet_case,
    right=_estimate_bit_error,
    mistakes={
        "By chance the estimate may leave the range from 0 to 0.5.": _unclipped_error,
        "A bit error is at most 0.5.": (
            lambda quiet, local_pf: np.clip(_unclipped_error(quiet, local_pf), 0, 1)
        ),
        "Bit errors also turn some false alarms into zeros.": (
            lambda quiet, local_pf: np.clip(quiet.mean() - local_pf, 0, 0.5)
        ),
        "Some ones are the sensors' own false alarms, not bit errors.": lambda quiet, local_pf: (
            np.clip(quiet.mean(), 0, 0.5)
        ),
    },
    advice="Solve Eq. 3.33 for the bit error.",
    tolerance=1e-4,  # a numerical maximum of the likelihood is a right answer too
)


# Exercise 12.3: how much more noise a sensor tolerates


def _margin_case(rng: Generator, case: int) -> Arguments:
    return rng.uniform(0.001, 0.1, case + 2), rng.uniform(1.2, 4)


def _noise_margin_db(local_pf: Array, factor: float) -> Array:
    return 20 * np.log10(erfcinv(local_pf) / erfcinv(factor * local_pf))


_NOISE_MARGIN_DB = Recipe(
    arguments=_margin_case,
    right=_noise_margin_db,
    mistakes={
        "That compares standard deviations, and the question asks about variances.": (
            lambda local_pf, factor: _noise_margin_db(local_pf, factor) / 2
        ),
        "The sensor tests y², so both tails count.": (
            lambda local_pf, factor: _noise_margin_db(2 * local_pf, factor)
        ),
        "More false alarms need stronger noise, not weaker.": (
            lambda local_pf, factor: -_noise_margin_db(local_pf, factor)
        ),
        "That is the ratio of the variances, and not yet in decibels.": (
            lambda local_pf, factor: 10 ** (_noise_margin_db(local_pf, factor) / 10)
        ),
    },
    advice="How many standard deviations of the real noise must the threshold be from zero?",
)


# Exercise 13.3: where to send a search party


def _search_case(rng: Generator, case: int) -> Arguments:
    """The candidates lie on a line, in a plane or in space."""
    candidates = case + 15
    positions = rng.random((candidates, 1 + case % 3))
    return rng.dirichlet(np.ones(candidates)), positions, rng.uniform(0.2, 0.45)


def _success_at(places: Array, posterior: Array, positions: Array, radius: float) -> Array:
    """The probability of finding the target from each of these places."""
    return (cdist(places, positions) <= radius) @ posterior


def _best_search(posterior: Array, positions: Array, radius: float) -> float:
    return _success_at(positions, posterior, positions, radius).max()


_BEST_SEARCH = Recipe(
    arguments=_search_case,
    right=_best_search,
    mistakes={
        "The most probable candidate need not be the best place to go.": (
            lambda p, positions, radius: _success_at(positions, p, positions, radius)[p.argmax()]
        ),
        "The posterior mean need not be the best place to go.": (
            lambda p, positions, radius: _success_at(p[None] @ positions, p, positions, radius)[0]
        ),
        "That compares a squared distance with the radius.": (
            lambda p, positions, radius: _best_search(p, positions, np.sqrt(radius))
        ),
        "Return only the probability at the best candidate.": (
            lambda p, positions, radius: _success_at(positions, p, positions, radius)
        ),
    },
    advice="Find the probability of success for one candidate first.",
)


# Exercise 14.3: the local false-alarm rate of a k-out-of-n rule


def _design_case(rng: Generator, case: int) -> Arguments:
    """The links are perfect in case 0. In every fourth case, bit errors alone exceed `pf`."""
    n = int(rng.integers(20, 60))
    pf = rng.uniform(0.002, 0.05)
    if case == 0:
        return 1, n, pf, 0.0
    if case % 4 == 3:
        return int(rng.integers(1, 3)), n, pf, rng.uniform(0.05, 0.2)
    return int(rng.integers(7, 15)), n, pf, rng.uniform(0.005, 0.02)


def _received_rate(k: int, n: int, pf: float) -> float:
    """The ρ0 at which k or more of n ones arrive with the probability `pf`."""
    return betaincinv(k, n - k + 1, pf)


def _unclipped_rate(k: int, n: int, pf: float, bit_error: float) -> float:
    return (_received_rate(k, n, pf) - bit_error) / (1 - 2 * bit_error)


def _local_rate(k: int, n: int, pf: float, bit_error: float) -> float:
    return max(_unclipped_rate(k, n, pf, bit_error), 0)


_LOCAL_RATE = Recipe(
    arguments=_design_case,
    right=_local_rate,
    mistakes={
        "Exactly `k` ones raise the alarm too, but `binom.sf(k, ...)` leaves them out.": (
            lambda k, n, pf, error: _local_rate(k + 1, n, pf, error)
        ),
        "That is the rate at which ones arrive. The channel has not been used.": (
            lambda k, n, pf, error: _received_rate(k, n, pf)
        ),
        "Bit errors also turn some of a sensor's ones into zeros.": (
            lambda k, n, pf, error: max((_received_rate(k, n, pf) - error) / (1 - error), 0)
        ),
        "Eq. 3.33 also multiplies the local rate by a factor.": (
            lambda k, n, pf, error: max(_received_rate(k, n, pf) - error, 0)
        ),
        "A rate cannot be negative. Return 0 if bit errors alone exceed `pf`.": _unclipped_rate,
    },
    advice="Find the probability with which a 1 may arrive, and then solve Eq. 3.33.",
    extremes="In some cases bit errors alone exceed `pf`, and the answer is then 0.",
)

RECIPES = {
    "local_detection": _LOCAL_DETECTION,
    "beliefs": _BELIEFS,
    "glod": _GLOD,
    "bit_weights": _BIT_WEIGHTS,
    "bayes_by_products": _BAYES_BY_PRODUCTS,
    "detection_at": _DETECTION_AT,
    "information_kept": _INFORMATION_KEPT,
    "cusum": _CUSUM,
    "estimate_bit_error": _ESTIMATE_BIT_ERROR,
    "noise_margin_db": _NOISE_MARGIN_DB,
    "best_search": _BEST_SEARCH,
    "local_rate": _LOCAL_RATE,
}
