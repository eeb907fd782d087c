"""The signal path as pure formulas: attenuation, energy detector, channel.

A target of power θ (also written σs²) reaches a sensor with the power θg². The amplitude factor g
falls with distance, and g² is called the gain. The sensor's sample y is that signal plus normal
noise of variance σw². If y² exceeds the threshold γ, the sensor fires, which means that it sends
a 1. Its link flips the bit with probability Pe.

Equation numbers are those of the paper's preprint, arXiv:1612.06081.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import erf, erfc, erfcinv

from .base.checks import InputError

Array = NDArray[Any]
Values = Array | float
Law = str | Callable[..., Any]

_LARGEST_AMPLITUDE = 1e30  # its square, times any power that is allowed, is still a float
_NEAR_ZERO = 1e-4  # a probability below this loses digits if it is computed as 1 - p


def log_gain(distance: Array, attenuation: Law, eta: float, alpha: float) -> Array:
    """ln g² at a distance from the target: Eq. 2.3 (power law) or Eq. 2.4 (exponential).

    The logarithm still tells two far sensors apart after g² itself has underflowed.
    """
    if callable(attenuation):
        return _users_log_gain(distance, attenuation)
    if attenuation == "exponential":
        return -((distance / eta) ** 2)
    with np.errstate(divide="ignore"):  # ln 0 = -inf is right at the target itself
        exponent = alpha * np.log(distance / eta)
    # This is -ln(1 + e^exponent), written so that it cannot overflow.
    return -np.maximum(exponent, 0) - np.log1p(np.exp(-np.abs(exponent)))


def _users_log_gain(distance: Array, law: Callable[..., Any]) -> Array:
    """The same for a user's function, which gives the g of Eq. 2.1 for an array of distances."""
    with np.errstate(all="ignore"):
        try:
            g = np.broadcast_to(np.asarray(law(distance.copy()), dtype=float), distance.shape)
        except (TypeError, ValueError) as error:
            raise InputError(
                f"attenuation must give a g for each distance in an array: {error}"
            ) from error
        bad = ~((g >= 0) & (g < _LARGEST_AMPLITUDE))  # NaN fails both tests
        if bad.any():
            where = f"attenuation gives {g[bad][0]:g} at the distance {distance[bad][0]:g}"
            raise InputError(f"{where}: g must be finite, and 0 or more")
        return 2 * np.log(g)


def energy_threshold(local_pf: Values, noise_variance: Values) -> Array:
    """The γ at which the test y² > γ (Eq. 2.7) has false-alarm rate `local_pf` (Eq. 2.8)."""
    return 2 * noise_variance * erfcinv(local_pf) ** 2


def local_pd(threshold: Values, variance: Values) -> Array:
    """Probability that y² > γ when y is zero-mean normal with this variance (Eq. 2.8)."""
    return erfc(np.sqrt(threshold / (2 * variance)))


def through_channel(p: Values, bit_error: Values) -> Array:
    """Probability of receiving a 1 that was sent with probability `p` (Eq. 3.33)."""
    return np.asarray(bit_error + (1 - 2 * bit_error) * p)


def bit_probabilities(threshold: Array, variance: Array, bit_error: Array) -> tuple[Array, Array]:
    """Probabilities of receiving a 1 and a 0, each accurate even when the other is nearly 1."""
    hit = local_pd(threshold, variance)
    miss = 1 - hit
    tiny = miss < _NEAR_ZERO
    if tiny.any():
        miss[tiny] = erf(np.sqrt((threshold / (2 * variance))[tiny]))
    return through_channel(hit, bit_error), through_channel(miss, bit_error)


def log_contrast(bit_error: Array) -> Array:
    """ln(1 - 2Pe), the factor by which a link shrinks any change in the probability of a 1."""
    with np.errstate(divide="ignore"):  # a link with Pe = 1/2 passes nothing on
        return np.log(1 - 2 * bit_error)


def log_slope(threshold: Array, noise_variance: Array, bit_error: Array) -> Array:
    """ln of how fast P(1 received) grows with the received power θg², at θ = 0.

    The slope is (1 - 2Pe) p_w(τ) τ / σw² with τ² = γ / σw² and p_w the standard normal
    density. The locally optimum rules weigh each bit by it (Eqs. 3.48 and 3.49).
    """
    tau2 = threshold / noise_variance
    channel = log_contrast(bit_error)
    return channel - tau2 / 2 + np.log(tau2 / (2 * np.pi)) / 2 - np.log(noise_variance)
