"""From statistics under both hypotheses to ROCs, and to probabilities with their intervals.

A rule alarms when its statistic exceeds a threshold. Lower the threshold past one value of the
statistic after another, and the rates of false alarm and of detection both rise in steps: those
are the corners of the receiver operating characteristic (ROC). With four trials of each kind:

    without a target   0 0 1 2        threshold   3     2     1     0     below 0
    with one           1 1 2 3        pf          0     0     1/4   1/2   1
                                      pd          0     1/4   1/2   1     1

A rate between two corners is reached by tossing a coin whenever the statistic lies on the
threshold, so the ROC joins the corners by straight lines.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .base.checks import invalid_value
from .base.estimate import Z95, with_variance
from .base.estimate import Estimate as Estimate
from .base.estimate import proportion as proportion
from .base.results import ArrayTuple, Displayed, Result, Summary
from .fusion import RULES, Rule
from .model import Array
from .rules import KNOWN_POWER, UNKNOWN_POWER

# Two values of a statistic this close are taken to be one value that rounding has split.
_KERNEL_ROUNDING = 2e-6  # absolute, for the likelihood rules, which fast/ computes in float32
_DOUBLE_ROUNDING = 1e-13  # relative, for our other rules, which are long sums in double precision
_USERS_ROUNDING = 2 * np.finfo(float).eps  # relative: all other digits of a user's score count
_NEARLY_CERTAIN = 1 - 1e-9
_WIDEST_TIE = 4  # times the rounding error: a wider run of close values is cut into several ties
_CLEAR_OF_TIES = 1e-4  # relative, and absolute near 0: far beyond any of these

_NO_VARIANCE = 1e-15  # a variance below this is rounding
_MOST_EFFICIENCY = 100  # bounds the factor by which ties raise the effective number of trials
_RATES_SHOWN = (0.001, 0.01, 0.1)


class _RocFields(NamedTuple):  # apart, because a NamedTuple itself may have no other bases
    pf: Array
    pd: Array


class Roc(ArrayTuple, Displayed, _RocFields):
    """A receiver operating characteristic: detection against false alarms.

    It unpacks as the tuple ``(pf, pd)``, so ``plt.plot(*roc)`` draws it. Each corner belongs to
    a threshold, and randomising between two thresholds reaches the line between their corners.

    Attributes
    ----------
    pf : array (corners,)
        The false-alarm rates, rising from 0 to 1.
    pd : array (corners,)
        The detection probabilities at those rates, rising from 0 to 1.

    Examples
    --------
    With a single sensor there are three corners: never alarm, alarm on a 1, and always alarm.

    >>> import wsnlib
    >>> pf, pd = wsnlib.exact_roc(wsnlib.Scenario(sensors=[[0.0]]), "cr")
    >>> pf.round(2), pd.round(2)
    (array([0.  , 0.05, 1.  ]), array([0.  , 0.55, 1.  ]))
    """

    __slots__ = ()

    def at(self, pf: ArrayLike) -> Any:
        """Give the detection probability at exactly this false-alarm rate, or at each of several.

        Parameters
        ----------
        pf : float or array_like
            From 0 to 1.

        Returns
        -------
        float, or an array with the shape of `pf`

        Examples
        --------
        >>> import wsnlib
        >>> wsnlib.exact_roc(wsnlib.Scenario(), "cr").at([0.01, 0.1]).round(2)
        array([0.75, 0.93])
        """
        if isinstance(pf, float):
            return _place_of(pf, self.pf).mean(self.pd)
        try:
            rates: Array = np.ma.filled(np.ma.array(pf, dtype=float), np.nan)
        except (TypeError, ValueError):
            raise invalid_value("pf", pf, "one or more probabilities from 0 to 1") from None
        detections = [self.at(float(rate)) for rate in rates.flat]
        return detections[0] if rates.ndim == 0 else np.reshape(detections, rates.shape)

    def _summary(self) -> Summary:
        rates = [pf for pf in _RATES_SHOWN if self.pf[0] <= pf <= self.pf[-1]]
        rows = [(f"{pf:g}", f"{self.at(pf):.3f}") for pf in rates]
        header = ("false-alarm rate", "detection probability")
        return Summary(f"ROC with {len(self.pf):,} corners", header, rows)


class _Place(NamedTuple):
    """A place on a ROC, as a test: it alarms above a threshold, and on it with some chance."""

    corner: int  # the last corner before this place
    chance: float  # how far the place lies towards the next corner, from 0 to 1

    def mean(self, totals: Array) -> float:
        """The rate of alarms here, from the rates at the corners."""
        return self._between(totals, self.chance)

    def mean_square(self, totals: Array) -> float:
        """The same for a total of squares: a trial on the threshold counts by chance²."""
        return self._between(totals, self.chance**2)

    def _between(self, totals: Array, fraction: float) -> float:
        step = totals[self.corner + 1] - totals[self.corner]
        return float(totals[self.corner] + fraction * step)


def _place_of(pf: float, rates: Array) -> _Place:
    """Where the false-alarm rate is `pf`, on a ROC whose corners have these `rates`."""
    if not 0 <= pf <= 1 + _DOUBLE_ROUNDING:
        raise invalid_value("pf", pf, "a probability from 0 to 1")
    corner = int(np.searchsorted(rates, pf, side="right")) - 1
    corner = min(corner, len(rates) - 2)  # the last corner has no next one
    step = rates[corner + 1] - rates[corner]
    if step == 0:
        return _Place(corner, 1.0)
    return _Place(corner, float(min((pf - rates[corner]) / step, 1)))


# Ties. Two patterns that mirror each other have the same statistic, but not in floating point.
# Were they told apart, a ROC would depend on the processor's rounding.


def resolution(rule: Rule, values: Array) -> Array:
    """How far above each value another may lie and still be the same value, split by rounding."""
    if rule in (*KNOWN_POWER, *UNKNOWN_POWER, "point_optimal"):
        return np.full(len(values), _KERNEL_ROUNDING)
    size = np.abs(values)
    size[~np.isfinite(size)] = 0
    are_counts = (size == np.floor(size)).all()
    if are_counts:
        return np.zeros(len(values))
    if rule not in RULES:
        # A confident classifier's probabilities crowd towards 1, where even the last bit counts.
        is_nearly_certain = (size < 1) & (size > _NEARLY_CERTAIN)
        return np.where(is_nearly_certain, 0, _USERS_ROUNDING * size)
    # A value near 0 may be the difference of larger ones, and carry their rounding.
    least_size = np.median(size) / 10
    return _DOUBLE_ROUNDING * (size + least_size)


def _starts_a_level(rising: Array, slack: Array) -> np.ndarray:
    """For distinct values in rising order: whether each is too far from the last to tie with it."""
    starts = np.ones(len(rising), bool)
    starts[1:] = rising[1:] - rising[:-1] > slack[:-1]
    if starts.all():
        return starts

    # Close values may follow each other in a run whose ends are too far apart to tie. Cut it.
    followers = np.flatnonzero(~starts)
    follows_a_start = starts[followers - 1]
    first_of_run = np.maximum.accumulate(np.where(follows_a_start, followers - 1, 0))
    widest = _WIDEST_TIE * slack[first_of_run]
    piece = (rising[followers] - rising[first_of_run]) // widest
    previous_piece = (rising[followers - 1] - rising[first_of_run]) // widest
    starts[followers] = piece > previous_piece
    return starts


def levels(rule: Rule, values: Array) -> tuple[np.ndarray, Array]:
    """Sort a statistic's values into levels of tied values, numbered from 0 at the top.

    Returns each value's level, which is its rank, and for each level a threshold that none of its
    values exceeds, but all those of the next higher level do. The values 5, 2, 5, 7 of a count
    have the ranks 1, 2, 1, 0 and the thresholds 7, 5, 2.
    """
    rising, place_in_rising = np.unique(values, return_inverse=True)
    slack = resolution(rule, rising)
    starts = _starts_a_level(rising, slack)
    rank = starts.sum() - np.cumsum(starts)

    # From the lowest level upward: its highest value, and the value that follows that.
    last = np.flatnonzero(np.append(starts[1:], True))
    following = np.append(rising[1:], np.inf)[last]
    thresholds = (rising + slack)[last]
    too_high = thresholds >= following
    thresholds[too_high] = np.nextafter(following[too_high], -np.inf)
    return rank[place_in_rising], thresholds[::-1]


def cumulative(rank: np.ndarray, weights: Array | None, count: int) -> Array:
    """The total weight of the top 0, 1, ... `count` ranks. Without `weights`, each value has 1."""
    return np.concatenate([[0.0], np.cumsum(np.bincount(rank, weights, count))])


def weighted_rates(rank: np.ndarray, probabilities: Array, count: int) -> Array:
    """`cumulative` for estimated probabilities, whose sum is only near 1, made to end at 1."""
    rates = np.minimum(cumulative(rank, probabilities, count), 1)
    rates[-1] = 1
    return rates


@dataclass(frozen=True, eq=False)
class SampledRoc(Result):
    """A ROC from samples, with what is needed to say how uncertain it is."""

    roc: Roc
    thresholds: Array  # of each corner but the last, which alarms always
    runs: int  # trials with a target
    null_runs: int  # and without one
    null_variance: Array | None = None  # of each false-alarm rate, if the null samples have weights

    @classmethod
    def of(
        cls, rule: Rule, null: Array, target: Array, weights: tuple[Array, Array] | None = None
    ) -> SampledRoc:
        """From a rule's statistics without a target and with one.

        Importance samples of the null come with `weights`: the probability that each stands
        for, and its contribution to the variance.
        """
        rank, thresholds = levels(rule, np.concatenate([null, target]))
        null_rank = rank[: len(null)]
        target_rank = rank[len(null) :]
        count = len(thresholds)
        pd = cumulative(target_rank, None, count) / len(target)
        if weights is None:
            pf = cumulative(null_rank, None, count) / len(null)
            return cls(Roc(pf, pd), thresholds, len(target), len(null))
        probabilities, variances = weights
        pf = weighted_rates(null_rank, probabilities, count)
        null_variance = cumulative(null_rank, variances, count)
        return cls(Roc(pf, pd), thresholds, len(target), len(null), null_variance)

    @classmethod
    def near(cls, rule: Rule, null: Array, target: Array, pf: float) -> SampledRoc:
        """The same ROC as `of` gives, but only about the rate `pf`, which takes far less sorting.

        All the values beyond each end of that stretch are counted as one.
        """
        low, high = _stretch(null, pf)
        values = []
        counts = []
        for side in null, target:
            inside = side[(side > low) & (side < high)]
            below = np.count_nonzero(side <= low)
            above = len(side) - len(inside) - below
            values.append(np.concatenate([inside, [low, high]]))
            counts.append(np.concatenate([np.ones(len(inside)), [below, above]]))
        rank, thresholds = levels(rule, np.concatenate(values))
        false_alarms = cumulative(rank[: len(values[0])], counts[0], len(thresholds))
        detections = cumulative(rank[len(values[0]) :], counts[1], len(thresholds))
        roc = Roc(false_alarms / len(null), detections / len(target))
        return cls(roc, thresholds, len(target), len(null))

    def pd(self, pf: float) -> Estimate:
        """The detection probability at `pf`.

        The interval combines two independent errors, as the root of the sum of their squares.
        One comes from counting the detections. The other comes from estimating the threshold:
        its true false-alarm rate is uncertain, and the ROC changes over that range of rates.
        """
        place = _place_of(pf, self.roc.pf)
        counted = _alarm_rate(place, self.roc.pd, self.runs)
        true_pf = self._true_pf(pf)
        pd = counted.value
        down = math.hypot(pd - counted.low, pd - self.roc.at(true_pf.low))
        up = math.hypot(counted.high - pd, self.roc.at(true_pf.high) - pd)
        return Estimate(pd, max(pd - down, 0.0), min(pd + up, 1.0))

    def slope(self, pf: float) -> float:
        """How fast detection grows with the false-alarm rate, over that uncertain range."""
        _, low, high = self._true_pf(pf)
        return (self.roc.at(high) - self.roc.at(low)) / (high - low)

    def alarms(self, statistics: Array, pf: float) -> Array:
        """Each trial's chance of an alarm at `pf`: 1 above the threshold, and 0 below it."""
        corner, chance = _place_of(pf, self.roc.pf)
        is_above = statistics > self.thresholds[corner]
        is_last = corner + 1 == len(self.thresholds)
        is_on_or_above = is_last or statistics > self.thresholds[corner + 1]
        return np.maximum(is_above, chance * is_on_or_above, dtype=float)

    def _true_pf(self, pf: float) -> Estimate:
        """The false-alarm rate that the threshold which was estimated for `pf` really has."""
        place = _place_of(pf, self.roc.pf)
        if self.null_variance is None:
            return _alarm_rate(place, self.roc.pf, self.null_runs)
        return with_variance(pf, place.mean_square(self.null_variance))


def _stretch(null: Array, pf: float) -> tuple[float, float]:
    """Two values well clear of every threshold whose rate could be `pf`, and of its ties."""
    expected = pf * len(null)
    doubt = 2 * Z95 * (math.sqrt(expected) + Z95)  # twice the reach of the rate's interval
    most = min(int(expected + doubt), len(null))
    largest = np.sort(np.partition(null, -most)[-most:])
    low = largest[0]
    high = largest[-max(int(expected - doubt), 1)]
    if math.isinf(low) or math.isinf(high):
        return -np.inf, np.inf
    clearance = _CLEAR_OF_TIES * (1 + max(abs(low), abs(high)))
    return low - clearance, high + clearance


def _alarm_rate(place: _Place, rates: Array, runs: int) -> Estimate:
    """The rate of alarms at a place, from `runs` trials of equal weight.

    No coin is really tossed: a trial on the threshold counts as a fraction of an alarm. That
    varies less than a coin does, so the estimate is as good as one from more trials.
    """
    p = place.mean(rates)
    variance = place.mean_square(rates) - p**2
    efficiency = p * (1 - p) / variance if variance > _NO_VARIANCE else 1
    return proportion(p, runs * min(efficiency, _MOST_EFFICIENCY))


class Influence(NamedTuple):
    """What each trial adds to a rule's estimated detection probability, to first order."""

    target: Array  # a detection counts as 1
    null: Array  # a false alarm pushes the threshold up, and so counts as minus the ROC's slope

    @classmethod
    def of(cls, curve: SampledRoc, null: Array, target: Array, pf: float) -> Influence:
        return cls(curve.alarms(target, pf), -curve.slope(pf) * curve.alarms(null, pf))


def paired_difference(first: Influence, second: Influence) -> Estimate:
    """The first rule's detection probability minus the second's, from the same trials.

    This is the delta method. Where both rules decide alike, their errors cancel, among the trials
    that set the thresholds just as among those with a target.
    """
    with_target = first.target - second.target
    without_target = first.null - second.null
    variance = with_target.var() / len(with_target) + without_target.var() / len(without_target)
    # As in Wilson's interval, seeing no disagreement does not prove that there is none.
    half_width = Z95 * np.sqrt(variance + (Z95 / len(with_target)) ** 2)
    value = float(with_target.mean())
    return Estimate(value, float(max(value - half_width, -1)), float(min(value + half_width, 1)))
