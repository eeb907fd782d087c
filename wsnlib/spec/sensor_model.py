"""A user's own sensor: a function (local_pf, snr) that gives the probability of sending a 1."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..base.checks import InputError
from ..model import Array

SensorModel = Callable[[Array, Array], Any]

# Certainty would make a log-likelihood ratio infinite, so probabilities are kept between these.
_LEAST = 1e-300
_MOST = 1 - 2**-53
_ROUNDING = 1e-9  # by which a formula may stray outside [0, 1]
_SILENT_ERROR = 1e-6  # relative: how far from `local_pf` the function may be without a signal

# The response to a faint signal is read off at these SNRs, each a quarter of the next.
_STEP = 4.0
_FAINT_SNRS = _STEP ** np.arange(-100, 11)
_FAINT_RISE = 1e-6  # relative: far above rounding, yet so small that the leading term is all of it
_SAME_EXPONENT = 0.01


def users_local_pd(sensor_model: SensorModel, local_pf: Array, snr: Array) -> Array:
    """The function's checked values, in the shape to which its two arguments broadcast."""
    local_pf, snr = np.broadcast_arrays(local_pf, snr)
    try:
        with np.errstate(all="ignore"):
            values = sensor_model(local_pf.copy(), snr.copy())
        hit = np.asarray(values, dtype=float).reshape(snr.shape)
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        raise InputError(
            f"sensor_model must take the arrays (local_pf, snr), and give a probability for each "
            f"of their entries: {error}"
        ) from error
    bad = ~((hit >= -_ROUNDING) & (hit <= 1 + _ROUNDING))  # NaN fails both tests
    if bad.any():
        raise InputError(
            f"sensor_model gives {hit[bad][0]:g} at local_pf = {local_pf[bad][0]:g} and "
            f"snr = {snr[bad][0]:g}: it must give a probability from 0 to 1"
        )
    return hit.clip(_LEAST, _MOST)


def check_sensor_model(sensor_model: SensorModel, local_pf: Array) -> None:
    """Refuse a function that does not give `local_pf` without a signal."""
    silent = users_local_pd(sensor_model, local_pf, np.zeros(len(local_pf)))
    bad = np.abs(silent - local_pf) > _SILENT_ERROR * local_pf
    if bad.any():
        raise InputError(
            f"sensor_model gives {silent[bad][0]:.9g} at snr = 0: without a signal it must give "
            f"local_pf, which is {local_pf[bad][0]:.9g}"
        )


class FaintResponse(NamedTuple):
    """A faint signal raises the probability of a 1 by slope × snr^exponent."""

    log_slope: Array  # (K,)
    exponent: float  # 1 if the sensor responds to the power, and 1/2 if to the amplitude


def faint_response(sensor_model: SensorModel, local_pf: Array) -> FaintResponse:
    """Measure the response at the lowest SNR at which it stands clear of rounding errors.

    On logarithmic axes the rise is then a straight line, whose gradient is the exponent.
    """
    silent = users_local_pd(sensor_model, local_pf, np.zeros(1))
    rise = users_local_pd(sensor_model, local_pf, _FAINT_SNRS[:, None]) - silent  # (SNRs, K)
    is_clear = np.abs(rise[:-2]) > _FAINT_RISE * local_pf * (1 - local_pf)
    first = is_clear.argmax(axis=0)
    three_in_a_row = np.take_along_axis(rise, first + np.arange(3)[:, None], axis=0)
    with np.errstate(all="ignore"):  # a probability that falls gives NaN, which is refused below
        log_rise = np.log(three_in_a_row)
        gradients = np.diff(log_rise, axis=0) / np.log(_STEP)
        exponent = float(gradients[0].mean())
        is_straight = np.ptp(gradients) < _SAME_EXPONENT and exponent > _SAME_EXPONENT
    if not (is_clear.any(axis=0).all() and is_straight):
        raise InputError(
            "the locally optimum rules, blod and glod, do not exist for this sensor_model: as snr "
            "rises from 0, every sensor's probability of a 1 must rise like the same power of it. "
            "Name the rules that you want, and leave those two out"
        )
    return FaintResponse(log_rise[0] - exponent * np.log(_FAINT_SNRS[first]), exponent)
