"""Seeded Monte Carlo trials under both hypotheses, the same for every rule (Section 4).

A trial draws a target from the prior, then the bits that reach the fusion centre, with that
target or without any, and gives them to each rule.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from os import PathLike
from typing import TYPE_CHECKING, SupportsFloat

import numpy as np

from .base.blocks import blocks
from .base.checks import InputError, Probability, Runs, Seed, checked, invalid_value
from .base.results import Displayed, Result, Summary
from .base.work import in_threads, with_progress
from .fusion import Rule, Rules, clairvoyant, evaluate, name_of, named, rho1
from .model import Array
from .roc import Estimate, Influence, Roc, SampledRoc, paired_difference, proportion
from .scenario import Scenario, checked_scenario
from .spec.caching import one_call
from .spec.grid import pick

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

FEWEST_ALARMS = 10  # expected false alarms below which a threshold is mostly guesswork
MAX_JOB = 1e15  # runs × sensors × grid cells; the paper's is 6.4e11

# Bits drawn from one stream of random numbers. Changing this would change every seed's trials.
_BITS_FOR_A_STREAM = 2**17
_RATES_SHOWN = (0.01, 0.1)  # a summary uses the first of these for which there are enough runs
_MOST_RUNS_SHOWN = 1_000_000  # sorting more would keep a notebook waiting


def simulate(
    scenario: Scenario,
    runs: int = 100_000,
    seed: int = 0,
    rules: Rules = None,
    assumed: Scenario | None = None,
) -> Simulation:
    """Run fusion rules on random trials, with a target and without one.

    Every rule meets the same trials. A target has the true power, and lies anywhere within a
    bin that is drawn by the position prior.

    Parameters
    ----------
    scenario : Scenario
        The world that the trials come from.
    runs : int, default 100_000
        The number of trials without a target, and of those with one. At most 2e7.
    seed : int, default 0
        The same seed gives the same trials, whatever the rules and the number of threads.
    rules : str, callable, list or dict, optional
        As for `statistics`. The default is the nine rules that are the default there, and the
        clairvoyant "llr", which is told where the target is.
    assumed : Scenario, optional
        What the fusion centre believes, if that is not the truth. It must have as many sensors.
        The rules are built for it, except for "llr", which always knows the truth.

    Returns
    -------
    Simulation
        The statistics. Ask it for ``.pd(rule)``, ``.difference(rule, other)``, ``.roc(rule)``,
        ``.table()`` or ``.plot()``.

    Examples
    --------
    >>> import wsnlib
    >>> scenario = wsnlib.Scenario(position_bins=20)
    >>> result = wsnlib.simulate(scenario, runs=20_000, rules=["cr", "glod"])
    >>> print(f"{result.pd('cr', pf=0.01):.2f}")
    0.74 [0.73, 0.76]
    >>> result.pd("glod") > result.pd("cr")
    True
    """
    runs = checked("runs", runs, Runs)
    seed = checked("seed", seed, Seed)
    belief = checked_belief(scenario, assumed)
    chosen = named(rules, clairvoyant=True)
    by_hypothesis = []
    with one_call():
        check_size(belief, runs)
        for present in (False, True):
            each_block = trials(scenario, runs, seed, present)
            by_hypothesis.append(_score(each_block, runs, chosen, scenario, belief))
    null, target = by_hypothesis
    return Simulation(scenario, runs, chosen, null, target, _mistaken=belief != scenario)


def _score(
    each_block: Iterator[tuple[slice, Array, Array]],
    runs: int,
    chosen: dict[str, Rule],
    truth: Scenario,
    belief: Scenario,
) -> dict[str, Array]:
    """Each rule's statistic in the trials of one hypothesis."""
    practical = {name: rule for name, rule in chosen.items() if rule != "llr"}
    statistics = {name: np.empty(runs) for name in chosen}
    for block, targets, bits in each_block:
        results = evaluate(belief, bits, practical, locate=False)
        for name in chosen:
            if name in practical:
                statistics[name][block] = results[name].statistic
            else:
                statistics[name][block] = clairvoyant(truth, bits, targets)
    return statistics


# Drawing the trials


def trials(
    scenario: Scenario, runs: int, seed: int, present: bool, for_training: bool = False
) -> Iterator[tuple[slice, Array, Array]]:
    """The trials with a target `present`, or without, in blocks: their numbers, targets and bits.

    A position is drawn even in a trial without a target, because `llr` needs one to test.
    """
    streams = np.random.default_rng(seed).spawn(4)  # independent of each other, for any two seeds
    null_rng, target_rng = streams[2:] if for_training else streams[:2]
    rng = target_rng if present else null_rng
    for block in with_progress(blocks(scenario, runs)):
        n = block.stop - block.start
        targets = draw_targets(scenario, n, rng)
        bits = draw_bits(scenario, targets if present else n, rng)
        yield block, targets, bits


def draw_targets(scenario: Scenario, n: int, rng: np.random.Generator) -> Array:
    """Draw positions of a target from the prior: a bin by its mass, then anywhere within it.

    Parameters
    ----------
    scenario : Scenario
        Its `region` and `position_prior` say where a target may be.
    n : int
        How many to draw.
    rng : numpy.random.Generator
        The source of random numbers.

    Returns
    -------
    array (n, d)
        In the units of the scenario's `positions`.
    """
    uniform = rng.random((n, 1 + len(scenario.box)))
    for_bin = uniform[:, 0]
    for_axes = uniform[:, 1:]
    if scenario.position_prior is None:  # no bins are needed, so every grid gets the same targets
        low, high = scenario.box.T
        return low + for_axes * (high - low)
    grid = scenario.grid
    centres = grid.positions[pick(grid.mass, for_bin)]
    return centres + (for_axes - 0.5) * scenario.bin_size


def draw_bits(scenario: Scenario, targets: Array | int, rng: np.random.Generator) -> Array:
    """Draw the bits that reach the fusion centre.

    Parameters
    ----------
    scenario : Scenario
        The network, and the target's power.
    targets : array (n, d) or int
        The target's position in each of n snapshots; or the number n, for no target.
    rng : numpy.random.Generator
        The source of random numbers.

    Returns
    -------
    array (n, K) of bool

    Examples
    --------
    >>> import numpy as np, wsnlib
    >>> bits = draw_bits(wsnlib.Scenario(), 1000, np.random.default_rng(0))
    >>> print(bits.shape, bits.mean().round(2))  # each fires with its local_pf
    (1000, 64) 0.05
    """
    if isinstance(targets, np.integer):
        targets = int(targets)
    n = targets if isinstance(targets, int) else len(targets)
    bits = np.empty((n, scenario.count), bool)
    # Each piece has its own stream of random numbers, so the order of the threads cannot matter.
    pieces = blocks(scenario, n, _BITS_FOR_A_STREAM)
    streams = rng.spawn(len(pieces))

    def draw(number: int) -> None:
        piece = pieces[number]
        uniform = streams[number].random(bits[piece].shape)
        if isinstance(targets, int):
            bits[piece] = uniform < scenario.rho0
        else:
            bits[piece] = uniform < rho1(scenario, targets[piece])

    in_threads(draw, range(len(pieces)))
    return bits


# What can be asked for


def _runs_to_resolve(pf: float) -> int:
    return math.ceil(FEWEST_ALARMS / pf - 1e-6)  # rounding must not ask for one run more


def check_resolves(runs: int, pf: float) -> None:
    """Refuse a false-alarm rate at which these runs would hold too few false alarms."""
    if runs < _runs_to_resolve(pf):
        raise InputError(
            f"runs = {runs} is too few to resolve pf = {pf:g}: it takes at least "
            f"{_runs_to_resolve(pf):.10g} runs"
        )


def check_size(scenario: Scenario, runs: int) -> None:
    """Refuse a simulation that would not end in any reasonable time."""
    grid = scenario.grid
    size = runs * scenario.count * len(grid.mass) * len(grid.powers)
    if size > MAX_JOB:
        allowed = f"within the limit of {MAX_JOB:.0e} for runs × sensors × grid cells ({size:.1e})"
        raise invalid_value("runs", runs, allowed)


def checked_belief(scenario: Scenario, assumed: Scenario | None) -> Scenario:
    """The scenario that the fusion centre works with."""
    count = checked_scenario(scenario).count
    if assumed is None:
        return scenario
    if checked_scenario(assumed, "assumed").count != count:
        raise invalid_value("assumed", assumed, f"a scenario with the same {count} sensors")
    return assumed


# The result


@dataclass(frozen=True, eq=False)
class Simulation(Result, Displayed):
    """Each rule's statistic in trials without a target and with one.

    `simulate`, `compare` and `load` return this. In its methods, `rule` is a rule's name, or
    the function itself if it was one.

    Attributes
    ----------
    scenario : Scenario or None
        The world that the trials came from. None for scores from `compare`, and for a loaded
        result whose scenario had a function or a class of your own.
    runs : int
        The number of trials without a target.
    rules : dict of str to rule
        The rules, by their names.
    null : dict of str to array (runs,)
        Each rule's statistics without a target.
    target : dict of str to array
        And with one. They are as many, unless they came from `compare`.

    Examples
    --------
    >>> import wsnlib
    >>> result = wsnlib.simulate(wsnlib.Scenario(), runs=20_000, rules="cr")
    >>> result.null["cr"].shape
    (20000,)
    >>> pf, pd = result.rates("cr", threshold=8)  # alarm at nine ones or more
    >>> print(f"{pf.value:.3f} {pd.value:.2f}")
    0.004 0.69
    >>> result.table(pf=0.01).round(2)
      rule    pd   low  high
    0   cr  0.74  0.73  0.76
    """

    scenario: Scenario | None
    runs: int
    rules: dict[str, Rule] = field(repr=False)
    null: dict[str, Array] = field(repr=False)
    target: dict[str, Array] = field(repr=False)
    # Whether the rules were built for another scenario, by `assumed`.
    _mistaken: bool = field(default=False, repr=False, compare=False, kw_only=True)

    def pd(self, rule: Rule, pf: float = 0.01) -> Estimate:
        """Give a rule's detection probability at a false-alarm rate.

        Parameters
        ----------
        rule : str or callable
            One of `rules`.
        pf : float, default 0.01
            The false-alarm rate. It is met exactly, by randomising at ties.

        Returns
        -------
        Estimate
            With a 95 % interval that allows for the threshold being estimated too.

        Raises
        ------
        ValueError
            If ``runs * pf`` is below 10: too few false alarms to place a threshold.
        """
        pf = checked("pf", pf, Probability)
        check_resolves(len(self.null[self._name(rule)]), pf)
        return self._near(self._name(rule), pf).pd(pf)

    def difference(self, rule: Rule, other: Rule, pf: float = 0.01) -> Estimate:
        """Give one rule's detection probability minus another's, on the same trials.

        Use this to tell whether one rule beats another: it does if ``low`` is above 0. Because
        both met the same trials, the interval is often much narrower than those of `pd`.

        Parameters
        ----------
        rule : str or callable
            One of `rules`.
        other : str or callable
            Another. Scores from `compare` must list the same trials in the same order.
        pf : float, default 0.01
            The false-alarm rate, as for `pd`.

        Returns
        -------
        Estimate
            With a 95 % interval that allows for both thresholds being estimated.

        Examples
        --------
        >>> import wsnlib
        >>> scenario = wsnlib.Scenario(position_bins=20)
        >>> result = wsnlib.simulate(scenario, runs=20_000, rules=["cr", "glod"])
        >>> result.difference("glod", "cr").low > 0
        True
        """
        pf = checked("pf", pf, Probability)
        first = self._name(rule)
        second = self._name(other)
        for trials in self.null, self.target:
            if len(trials[first]) != len(trials[second]):
                raise InputError(f"{first!r} and {second!r} were not scored on the same trials")
        check_resolves(len(self.null[first]), pf)
        if first == second:
            return Estimate(0.0, 0.0, 0.0)
        return paired_difference(self._influence(first, pf), self._influence(second, pf))

    def roc(self, rule: Rule) -> Roc:
        """Give a rule's whole ROC.

        Parameters
        ----------
        rule : str or callable
            One of `rules`.

        Returns
        -------
        Roc
            The arrays ``pf`` and ``pd``, from (0, 0) to (1, 1).
        """
        name = self._name(rule)
        return SampledRoc.of(self.rules[name], self.null[name], self.target[name]).roc

    def rates(self, rule: Rule, threshold: float) -> tuple[Estimate, Estimate]:
        """Give the rates of the test ``statistic > threshold``.

        Parameters
        ----------
        rule : str or callable
            One of `rules`.
        threshold : float
            On the scale of the rule's statistic, such as the value from `calibrate`.

        Returns
        -------
        pf, pd : Estimate
            The false-alarm rate and the detection probability, with Wilson's 95 % intervals.
        """
        if not isinstance(threshold, SupportsFloat) or math.isnan(threshold):
            raise invalid_value("threshold", threshold, "a number")
        name = self._name(rule)
        return _share_above(self.null[name], threshold), _share_above(self.target[name], threshold)

    # These three load what they need only when they are called, so that importing stays quick.

    def table(self, pf: float = 0.01) -> DataFrame:
        """Tabulate every rule's detection probability.

        Parameters
        ----------
        pf : float, default 0.01
            The false-alarm rate, as for `pd`.

        Returns
        -------
        pandas.DataFrame
            A row for each rule, with the columns ``rule``, ``pd``, ``low`` and ``high``.
        """
        import pandas

        rows = [(name, *self.pd(name, pf)) for name in self.rules]
        return pandas.DataFrame(rows, columns=["rule", "pd", "low", "high"])

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the ROCs with their 95 % bands. Rules of your own are bold, and come first.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, in a new figure that is 3.5 inches wide, which is one
            column of a journal.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from .analysis.plotting import plot_rocs

        return plot_rocs(self, ax)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the result as plain data, which `load` reads.

        Parameters
        ----------
        path : str or path
            The file, a NumPy archive; by custom it ends in ``.npz``. It is replaced if it exists.
        """
        from .analysis.stored import save

        save(self, path)

    def _name(self, rule: Rule) -> str:
        """The name under which a rule was simulated: a function may have been given another."""
        for name, simulated in self.rules.items():
            if rule == name or (callable(rule) and rule == simulated):
                return name
        name = name_of(rule)
        if name not in self.rules:
            names = ", ".join(map(str, self.rules))
            raise InputError(f"rule {name!r} was not simulated; these were: {names}")
        return name

    def _near(self, name: str, pf: float) -> SampledRoc:
        return SampledRoc.near(self.rules[name], self.null[name], self.target[name], pf)

    def _influence(self, name: str, pf: float) -> Influence:
        return Influence.of(self._near(name, pf), self.null[name], self.target[name], pf)

    def _summary(self) -> Summary:
        title = f"Simulation of {self.runs:,} runs"
        if self.scenario is not None:
            title += f" of {self.scenario!r}"
        resolved = [pf for pf in _RATES_SHOWN if self.runs >= _runs_to_resolve(pf)]
        if not resolved or self.runs > _MOST_RUNS_SHOWN:
            return Summary(title, ["rule"], [[str(name)] for name in self.rules])
        pf = resolved[0]
        rows = []
        for name in self.rules:
            value, low, high = self.pd(name, pf)
            rows.append((str(name), f"{value:.3f}", f"{low:.3f} to {high:.3f}"))
        return Summary(title, ("rule", f"detection at pf = {pf:g}", "95 % interval"), rows)


def _share_above(statistics: Array, threshold: float) -> Estimate:
    return proportion(float(np.mean(statistics > threshold)), len(statistics))
