"""Measuring the delays and average run lengths of change detectors by simulation.

A change detector watches a recording, which is a sequence of snapshots, until its statistic
exceeds a threshold. The mean time to that alarm is the delay if a source is present, and the
average run length if none is. Chapter 10 (notebooks/10_over_time.ipynb) uses this module.

One simulation serves every threshold. It keeps the running maximum of each recording's statistic,
and the alarm for a threshold comes when that maximum first exceeds it.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..model import Array
from ..scenario import Scenario
from .notebook import Study

_LONGEST_WITHOUT_SOURCE = 1000  # snapshots in one recording
_LONGEST_WITH_SOURCE = 1500
_RANDOM_STREAM = 4  # every method gets this one, and so sees the same sources and the same bits


class Method(NamedTuple):
    """A change detector's recursion, for n recordings at once.

    Attributes
    ----------
    size : int
        How many numbers it remembers for each recording. They are all zero at first.
    step : callable
        From the memory (n, size), the new bits (n, K) and the time t, which starts at 0, it
        computes the new memory and the statistic (n,).

    Examples
    --------
    >>> counting = Method(0, lambda memory, bits, t: (memory, bits.sum(axis=1)))
    >>> counting.step(np.zeros((1, 0)), np.array([[1, 0, 1]]), 0)[1].tolist()
    [2]
    """

    size: int
    step: Callable[[Array, Array, int], tuple[Array, Array]]


class Source(NamedTuple):
    """How a source behaves over time, for n recordings at once.

    Attributes
    ----------
    rho1 : callable
        From the sources' positions (n, d) and the time t, it computes each sensor's probability
        of a 1, (n, K).
    move : callable or None
        From the positions and a random generator, it computes the next positions. With None the
        source stands still.
    last_change : float
        The last time t at which the probabilities are computed. Later snapshots reuse them, so
        this is 0 for a source that never changes, and must stay infinite for one that moves.

    Examples
    --------
    >>> scenario = wsnlib.Scenario()
    >>> still = Source(lambda positions, t: scenario.rho1(positions), last_change=0)
    >>> still.rho1(np.array([[0.3, 0.6]]), 0).shape
    (1, 64)
    """

    rho1: Callable[[Array, int], Array]
    move: Callable[[Array, np.random.Generator], Array] | None = None
    last_change: float = np.inf


class Detector(NamedTuple):
    """A method with its thresholds, and the average run lengths that they were measured to give.

    Attributes
    ----------
    method : Method
        The recursion.
    thresholds : ndarray
        One for each nominal run length of the experiment, in rising order.
    run_lengths : list of float
        The measured average run length at each threshold. The nominal ones are in
        `DelayExperiment.run_lengths`.
    """

    method: Method
    thresholds: Array
    run_lengths: list[float]


class MeanTime(NamedTuple):
    """A mean number of snapshots, and its 95 % interval."""

    value: float
    low: float
    high: float


class DelayExperiment:
    """Simulated recordings of one network, on which change detectors are compared.

    Parameters
    ----------
    study : Study
        It gives the seed, the prior of the sources' positions and the number of recordings.
    scenario : Scenario
        The network, which determines the bits when there is no source.
    run_lengths : sequence of int
        The nominal average run lengths, in rising order. A detector has a threshold for each.

    Examples
    --------
    >>> study = Study({"runs": 2000})
    >>> DelayExperiment(study, study.scenario, [30, 100]).run_lengths
    [30, 100]
    """

    def __init__(self, study: Study, scenario: Scenario, run_lengths: Sequence[int]) -> None:
        self.run_lengths = list(run_lengths)
        self._study = study
        self._scenario = scenario
        self._recordings = max(study.sweep_runs // 60, 60)

    def detector(self, method: Method, thresholds: Array) -> Detector:
        """Give a method these thresholds, and measure its average run length at each.

        Parameters
        ----------
        method : Method
            The recursion.
        thresholds : ndarray
            One for each nominal run length, in rising order.

        Returns
        -------
        Detector
            With the fields `method`, `thresholds` and `run_lengths`.

        Examples
        --------
        >>> study = Study({"runs": 2000})
        >>> clock = Method(1, lambda memory, bits, t: (memory + 1, memory[:, 0] + 1))
        >>> DelayExperiment(study, study.scenario, [30]).detector(clock, [29.5]).run_lengths
        [30.0]
        """
        maxima = self._without_source(method, stop_above=thresholds[-1])
        return _measured(method, thresholds, maxima)

    def delays(self, source: Source, detectors: Mapping[str, Detector]) -> pd.DataFrame:
        """Measure each detector's mean delay for a source that is there from the first snapshot.

        Parameters
        ----------
        source : Source
            Each recording has its own, which starts at a position drawn from the prior.
        detectors : dict
            ``{name: Detector}``. All of them see the same recordings.

        Returns
        -------
        pandas.DataFrame
            A row for each detector and nominal run length. The columns are `method`,
            `run_length`, `delay`, the ends `low` and `high` of its 95 % interval, and
            `measured_run_length`.

        Examples
        --------
        >>> study = Study({"runs": 2000})
        >>> experiment = DelayExperiment(study, study.scenario, [30])
        >>> clock = Method(1, lambda memory, bits, t: (memory + 1, memory[:, 0] + 1))
        >>> still = Source(lambda positions, t: study.scenario.rho1(positions), last_change=0)
        >>> experiment.delays(still, {"clock": experiment.detector(clock, [29.5])}).delay.tolist()
        [30.0]
        """
        rows = []
        for name, (method, thresholds, measured_run_lengths) in detectors.items():
            maxima = self._running_maxima(
                method, source, self._recordings, _LONGEST_WITH_SOURCE, thresholds[-1]
            )
            settings = zip(self.run_lengths, thresholds, measured_run_lengths, strict=True)
            for nominal, threshold, measured in settings:
                rows.append([name, nominal, *mean_time(maxima, threshold), measured])
        columns = ["method", "run_length", "delay", "low", "high", "measured_run_length"]
        return pd.DataFrame(rows, columns=columns)

    def _without_source(self, method: Method, stop_above: float) -> Array:
        """Running maxima without a source. These recordings are long, so there are fewer."""
        no_source = Source(lambda positions, t: self._scenario.rho0, last_change=0)
        recordings = self._recordings // 4
        return self._running_maxima(
            method, no_source, recordings, _LONGEST_WITHOUT_SOURCE, stop_above
        )

    def _running_maxima(
        self, method: Method, source: Source, recordings: int, snapshots: int, stop_above: float
    ) -> Array:
        """The largest statistic so far, (snapshots, recordings).

        A recording is no longer followed once its statistic has exceeded `stop_above`.
        """
        rng = self._study.rng(_RANDOM_STREAM)
        positions = self._study.targets(recordings, rng)
        memory: Array = np.zeros((recordings, method.size), np.float32)
        statistics = np.full((snapshots, recordings), -np.inf, np.float32)
        probabilities = np.zeros((recordings, self._scenario.count))
        running = np.arange(recordings)

        for t in range(snapshots):
            if source.move:
                positions = source.move(positions, rng)
            if t <= source.last_change:
                probabilities[running] = source.rho1(positions[running], t)
            # Finished recordings draw too, so that the bits do not depend on the method.
            uniform = rng.random(probabilities.shape, np.float32)
            bits = uniform[running] < probabilities[running]
            memory, statistics[t, running] = method.step(memory, bits, t)

            goes_on = statistics[t, running] <= stop_above
            if not goes_on.all():
                running = running[goes_on]
                memory = memory[goes_on]
            if len(running) == 0:
                break
        return np.maximum.accumulate(statistics)


def _measured(method: Method, thresholds: Array, maxima: Array) -> Detector:
    """A detector whose run lengths are measured from these running maxima without a source."""
    run_lengths = [mean_time(maxima, threshold).value for threshold in thresholds]
    return Detector(method, thresholds, run_lengths)


def mean_time(maxima: Array, threshold: float) -> MeanTime:
    """The mean time to an alarm, from running maxima of the shape (snapshots, recordings).

    Recordings that end without an alarm are the slow ones, and must not be left out. So the
    estimate is the number of snapshots watched, divided by the number of alarms. This is the usual
    estimate for censored waiting times with a geometric distribution, for which a long wait makes
    an alarm neither more nor less likely. If every recording has an alarm it is the plain mean.
    If none has, it is the number of snapshots watched. The true mean may then be far larger, so
    the interval has no upper end.
    """
    recordings = maxima.shape[1]
    alarmed = maxima[-1] > threshold
    watched = (maxima <= threshold).sum(axis=0)
    watched[alarmed] += 1  # the snapshot of the alarm itself
    alarms = max(alarmed.sum(), 1)
    mean = float(watched.sum() / alarms)
    if not alarmed.any():
        # With this mean time, so many snapshots pass without an alarm with a probability of 2.5 %.
        shortest = mean / -np.log(0.025)
        return MeanTime(mean, max(shortest, 1), np.inf)

    # The standard error of a ratio of two sums.
    error = np.std(watched - mean * alarmed) * np.sqrt(recordings) / alarms
    return MeanTime(mean, max(mean - 1.96 * error, 1), mean + 1.96 * error)
