"""Thresholds, p-values and ROCs at false-alarm rates that plain simulation cannot reach.

importance.py gives a weighted sample of bit patterns under the null hypothesis. We sort a rule's
statistics on those patterns from the largest down. The running sum of their weights is then the
tail of the rule's null distribution.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..base.checks import InputError, Probability, Seed, checked
from ..base.estimate import NumberTuple, with_variance
from ..base.results import Displayed, Summary
from ..fusion import Rule, evaluate, named
from ..model import Array
from ..roc import Estimate, SampledRoc, cumulative, levels, weighted_rates
from ..scenario import Scenario, checked_scenario
from ..simulation import Simulation
from ..spec.caching import cached, one_call
from .exact import count_probabilities
from .importance import NullSample, null_sample
from .scores import OWN

ENOUGH = 100  # effective samples for a rate that is good to 20 % at 95 % confidence
_FEWEST_FOR_THRESHOLD = 25  # effective samples, for a rate that is good to 40 %
_FEWEST_FOR_P_VALUE = 10  # effective samples; a smaller p-value is given as an upper bound
_TOO_HIGH_FOR_A_HOLE = 1e-6  # if samples run out above this rate, no p-value beyond is trusted
_ROUNDING = 1e-12  # relative: a rate this little above `pf` is taken to be `pf`


def calibrate(scenario: Scenario, rule: Rule, pf: float = 1e-6, seed: int = 0) -> Threshold:
    """Find the lowest threshold at which a rule's false-alarm rate does not exceed `pf`.

    The rate is exact for "cr", and for any rule on up to 16 sensors. Otherwise it is estimated
    from 100,000 importance samples, which are enough for the paper's rules down to 1e-8. A
    network of more than 1,342 sensors gets fewer, to bound the memory.

    Parameters
    ----------
    scenario : Scenario
        The network, with every sensor reporting.
    rule : str or callable
        A name such as "bayes", "glod" or "cr", or a function ``(scenario, bits)``.
    pf : float, default 1e-6
        The false-alarm rate that must not be exceeded, for one snapshot.
    seed : int, default 0
        The seed of the importance samples.

    Returns
    -------
    Threshold
        Alarm when the statistic exceeds ``.value``. ``.pf`` is the rate reached.

    Raises
    ------
    ValueError
        If the rate would rest on fewer than 25 effective samples, which can happen for the rules
        "scan" and "local_vote", or for one of your own, at rates below 1e-8. With thousands
        of sensors and a signal that reaches few of them, it can happen below 1e-3.

    Examples
    --------
    >>> import wsnlib
    >>> threshold = wsnlib.calibrate(wsnlib.Scenario(), "cr", pf=1e-6)
    >>> threshold.value
    14.0
    >>> print(f"{threshold.pf.value:.1e}")  # a count has no threshold nearer to 1e-6
    4.7e-07
    """
    pf = checked("pf", pf, Probability)
    seed = checked("seed", seed, Seed)
    named([rule])  # this refuses an unknown rule
    with one_call():
        tail = full_tail(checked_scenario(scenario), rule, seed)
    tail.check_reaches(pf)
    return tail.threshold(pf)


class _ThresholdFields(NamedTuple):
    value: float
    pf: Estimate
    effective_samples: float


class Threshold(NumberTuple, Displayed, _ThresholdFields):
    """A threshold for a rule's statistic, and the false-alarm rate that it gives.

    It unpacks as the tuple of its three attributes. In arithmetic, and in a comparison with a
    number, it behaves as its value. To combine it with an array, write ``.value``.

    Attributes
    ----------
    value : float
        Raise the alarm when the statistic exceeds this.
    pf : Estimate
        The false-alarm rate that is then reached, with its 95 % interval. A statistic with few
        values may fall well short of the rate that was asked for.
    effective_samples : float
        How many false alarms a plain simulation would need to estimate `pf` as accurately.
        Infinite where the rate is exact.

    Examples
    --------
    >>> import wsnlib
    >>> threshold = wsnlib.calibrate(wsnlib.Scenario(), "cr", pf=0.01)
    >>> print(threshold.value, threshold.pf, threshold.reliable)
    8.0 0.00444 [0.00444, 0.00444] True
    """

    __slots__ = ()

    @property
    def reliable(self) -> bool:
        """Whether there are 100 effective samples or more, so that `pf` is good to 20 %."""
        return self.effective_samples >= ENOUGH

    def _summary(self) -> Summary:
        rows = [("false-alarm rate", str(self.pf))]
        if self.effective_samples < np.inf:
            verdict = "enough" if self.reliable else "too few to rely on"
            rows.append(("effective samples", f"{self.effective_samples:,.0f}: {verdict}"))
        return Summary("Threshold", ("alarm above", f"{self.value:.6g}"), rows)


class Tail(NamedTuple):
    """A statistic's null distribution: it exceeds `above[i]` with probability `rate[i]`."""

    above: Array  # thresholds, falling
    rate: Array  # rising from 0; one entry longer, for a threshold below every value
    variance: Array  # of each rate's estimate; 0 where it is exact

    @classmethod
    def of_values(cls, rule: Rule, values: Array, sample: NullSample) -> Tail:
        """Estimate the tail from a rule's statistics on a weighted sample of patterns."""
        rank, above = levels(rule, values)
        rate = weighted_rates(rank, sample.weight, len(above))
        return cls(above, rate, cumulative(rank, sample.variance, len(above)))

    @property
    def effective_samples(self) -> Array:
        """How many false alarms plain simulation would need to estimate each rate as accurately."""
        exact = np.full(len(self.rate), np.inf)
        return np.divide(self.rate**2, self.variance, out=exact, where=self.variance > 0)

    @property
    def reach(self) -> float:
        """The smallest positive rate that the sample can estimate.

        A hole is a rate that rests on too few samples. If there is one at a high rate, the sample
        has missed some ways of fooling the rule, and no rate below it counts.
        """
        rates = self.rate[1:]
        is_supported = self.effective_samples[1:] >= _FEWEST_FOR_P_VALUE
        hole = rates[~is_supported & (rates > _TOO_HIGH_FOR_A_HOLE)].max(initial=-1)
        usable = rates[is_supported & (rates > hole)]
        return max(float(usable.min(initial=1)), float(np.finfo(float).tiny))

    def threshold(self, pf: float) -> Threshold:
        """The lowest threshold whose rate is at most `pf`."""
        level = int(np.searchsorted(self.rate, pf * (1 + _ROUNDING), side="right")) - 1
        level = min(level, len(self.above) - 1)
        rate = with_variance(float(self.rate[level]), float(self.variance[level]))
        # No sample lies above the highest threshold, so its accuracy is judged by the next one.
        support = float(self.effective_samples[max(level, 1)])
        if level == 0 and support < ENOUGH:  # larger values may exist that were never drawn
            rate = Estimate(0.0, 0.0, self.reach)
        return Threshold(float(self.above[level]), rate, support)

    def reaches(self, pf: float) -> bool:
        """Whether enough samples lie near the threshold for `pf` to set it.

        Nor may they run out at a higher rate. That shows that the sample has missed some ways of
        fooling the rule, so the rates beyond are too low, however many samples they rest on.
        """
        higher = self.effective_samples[self.rate > pf]
        if (higher < _FEWEST_FOR_P_VALUE).any():
            return False
        return self.threshold(pf).effective_samples >= _FEWEST_FOR_THRESHOLD

    def check_reaches(self, pf: float) -> None:
        """Refuse a rate whose threshold would be little more than a guess."""
        if not self.reaches(pf):
            too_few = np.flatnonzero(self.effective_samples < _FEWEST_FOR_THRESHOLD).max()
            lowest = self.rate[too_few:][self.effective_samples[too_few:] >= ENOUGH].min(initial=1)
            raise InputError(
                f"pf = {pf:g}: too few samples of this rule's null distribution reach so low a "
                f"rate, and its threshold cannot be set. Ask for about {lowest:.1g} or more"
            )

    def p_values(self, statistic: Array) -> Array:
        """The probability of a statistic at least this large, but never less than `reach`."""
        # The first threshold that lies below each statistic. searchsorted needs a rising order.
        level = np.searchsorted(-self.above, -statistic, "right")
        return np.maximum(self.rate[level], self.reach)


def full_tail(scenario: Scenario, rule: Rule, seed: int) -> Tail:
    """The null distribution when every sensor reports."""
    if rule == "cr":
        return _counting_tail(scenario)
    if callable(rule):  # a user's function may change, so its tail is never cached
        return _sampled_tail(scenario, rule, seed)
    return _cached_tail(scenario, rule, seed)


def _counting_tail(scenario: Scenario) -> Tail:
    """The exact distribution of the number of ones."""
    (probabilities,) = count_probabilities(scenario.rho0[None])
    above = np.arange(scenario.count, -1.0, -1)  # K, K - 1, ... 0
    rate = np.cumsum(np.append(0, probabilities[::-1]))
    return Tail(above, rate / rate[-1], variance=np.zeros(len(rate)))


def _sampled_tail(scenario: Scenario, rule: Rule, seed: int) -> Tail:
    sample = _cached_sample(scenario, seed)
    (result,) = evaluate(scenario, sample.bits, named([rule]), locate=False).values()
    return Tail.of_values(rule, result.statistic, sample)


_cached_sample = cached(maxsize=1)(null_sample)
_cached_tail = cached(maxsize=8)(_sampled_tail)


def deep_rocs(simulation: Simulation, seed: int = 0) -> dict[str, SampledRoc]:
    """Extend a simulation's ROCs to false-alarm rates of about 1e-10.

    Importance samples take the place of its trials without a target.

    Parameters
    ----------
    simulation : Simulation
        It must have been run without `assumed`. Its rules are applied anew, so a result from
        `load` will not do if one of them was a function.
    seed : int, default 0
        The seed of the importance samples.

    Returns
    -------
    dict of str to SampledRoc
        For each rule but the clairvoyant "llr". Each has ``.roc`` and ``.pd(pf)``.
    """
    scenario = checked_scenario(simulation.scenario)
    if simulation._mistaken:
        raise InputError(
            "this simulation's rules were built on `assumed`, which it does not keep: simulate "
            "without it, with a rule of your own that calls wsnlib.statistics(assumed, bits)"
        )
    chosen = {name: rule for name, rule in simulation.rules.items() if rule != "llr"}
    for name, rule in chosen.items():
        if rule == OWN:
            raise InputError(f"rule {name!r} was a function, which is not saved: simulate it again")
    with one_call():
        sample = _cached_sample(scenario, seed)
        null = evaluate(scenario, sample.bits, chosen, locate=False)
    weights = (sample.weight, sample.variance)
    return {
        name: SampledRoc.of(rule, null[name].statistic, simulation.target[name], weights)
        for name, rule in chosen.items()
    }
