"""Each sensor's bit probabilities and terms of the LLR, of which a simulation needs millions.

For the paper's sensor, most of their time is spent in SciPy's `erfc`, which takes one number at a
time. We write erfc(x) as exp(-x²) times a polynomial, and the processor then uses its vectors.
"""

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from scipy.spatial.distance import cdist
from scipy.special import erfcx

from .. import rules
from ..model import Array
from ..scenario import Scenario
from ..spec.identity import has_users_code
from . import compiled

_NEAR_ZERO = 1e-3  # below this x, 1 - erfc(x) would lose digits, and two terms of its series serve


def _smooth_part(u: Array) -> Array:
    """erfc(x) exp(x²) (x + 3), as a function of u = (x - 3) / (x + 3), which lies within ±1."""
    x = 3 * (1 + u) / (1 - u)
    return erfcx(x) * (x + 3)


_DEGREE = 21  # which gives it to 1e-14
_SMOOTH_PART = Chebyshev.interpolate(_smooth_part, _DEGREE).convert(kind=Polynomial).coef


def gain(scenario: Scenario, points: Array) -> Array:
    """g², as `exp(scenario.log_gain(points))`, but for the paper's laws without logarithms."""
    if has_users_code(scenario):
        return np.exp(scenario.log_gain(points))
    with np.errstate(over="ignore"):  # infinity gives a gain of 0
        squared = (cdist(points, scenario.positions) / scenario.eta) ** 2
        if scenario.attenuation == "exponential":
            return np.exp(-squared)
        return 1 / (1 + squared ** (scenario.alpha / 2))


def bit_probabilities(scenario: Scenario, received: Array) -> tuple[Array, Array]:
    """`scenario.bit_probabilities(received)`."""
    if callable(scenario.sensor_model):
        return scenario.bit_probabilities(received)
    variance = (scenario.each("noise_variance") + received).reshape(-1, scenario.count)
    exponent = -scenario.thresholds / 2 / variance
    one = np.exp(exponent)
    zero = np.empty_like(one)
    _finish(exponent, scenario.each("bit_error").copy(), one, zero)
    return one.reshape(received.shape), zero.reshape(received.shape)


@compiled
def _finish(exponent: Array, bit_error: Array, one: Array, zero: Array) -> None:
    """From -x² in `exponent` and exp(-x²) in `one` to the two probabilities (Eqs. 2.8 and 3.33)."""
    for n in range(len(one)):
        for k in range(len(bit_error)):
            x = np.sqrt(-exponent[n, k])
            reciprocal = 1 / (x + 3)
            u = (x - 3) * reciprocal
            smooth_part = 0.0
            for degree in range(_DEGREE, -1, -1):
                smooth_part = smooth_part * u + _SMOOTH_PART[degree]
            hit = one[n, k] * smooth_part * reciprocal
            miss = 1 - hit if x > _NEAR_ZERO else 2 / np.sqrt(np.pi) * x * (1 - x * x / 3)
            one[n, k] = bit_error[k] + (1 - 2 * bit_error[k]) * hit
            zero[n, k] = bit_error[k] + (1 - 2 * bit_error[k]) * miss


def llr_terms(scenario: Scenario, points: Array, powers: Array) -> tuple[Array, Array]:
    """`rules.llr_terms` for a target at each of these, as two arrays (powers, points, K)."""
    one, zero = bit_probabilities(scenario, powers[:, None, None] * gain(scenario, points))
    one /= scenario.rho0
    zero /= rules.one_minus_rho0(scenario)
    return np.log(one, out=one), np.log(zero, out=zero)


def is_narrow(powers: Array) -> bool:
    """Whether a few powers could stand for these: over so narrow a range, terms hardly bend."""
    return len(powers) > 4 and 1 < powers.max() / powers.min() < 1.3


def rho1(scenario: Scenario, targets: Array) -> Array:
    """`scenario.rho1(targets)`."""
    return bit_probabilities(scenario, scenario.power * gain(scenario, targets))[0]


def llr(scenario: Scenario, bits: Array, targets: Array) -> Array:
    """`rules.llr`, for snapshots without gaps."""
    one, zero = bit_probabilities(scenario, scenario.power * gain(scenario, targets))
    ratios = np.where(bits, one / scenario.rho0, zero / rules.one_minus_rho0(scenario))
    return np.log(ratios).sum(axis=1)
