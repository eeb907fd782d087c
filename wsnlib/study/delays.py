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

from ..base.estimate import Estimate
from ..model import Array
from ..scenario import Scenario
from .notebook import Study, sample_mean

_LONGEST_WITHOUT_SOURCE = 1000  # snapshots in one recording
_LONGEST_WITH_SOURCE = 1500
_RANDOM_STREAM = 4  # every method gets this one, and so sees the same sources and the same bits


class Method(NamedTuple):
    """A change detector's recursion, for n recordings at once.

    From the memory (n, size), the new bits (n, K) and the time t, which starts at 0, `step`
    computes the new memory and the statistic (n,).
    """

    size: int  # how many numbers it remembers for each recording; they are all zero at first
    step: Callable[[Array, Array, int], tuple[Array, Array]]


class Source(NamedTuple):
    """How a source behaves over time, for n recordings at once."""

    # From the sources' positions (n, d) and the time t to each sensor's probability of a 1, (n, K).
    rho1: Callable[[Array, int], Array]
    # From the positions to the next positions, or None if the source stands still.
    move: Callable[[Array, np.random.Generator], Array] | None = None
    # The last time at which `rho1` changes. Later snapshots reuse its value.
    last_change: float = np.inf


class Detector(NamedTuple):
    """A method with a threshold for each nominal run length of the experiment."""

    method: Method
    thresholds: Array  # in rising order
    run_lengths: list[float]  # the average run length that was measured at each


class DelayExperiment:
    """Simulated recordings of one network, on which change detectors are compared.

    `run_lengths` are the nominal average run lengths, in rising order. The study gives the seed,
    the prior of the sources' positions and the number of recordings.
    """

    def __init__(self, study: Study, scenario: Scenario, run_lengths: Sequence[int]) -> None:
        self.run_lengths = list(run_lengths)
        self._study = study
        self._scenario = scenario
        self._recordings = max(study.sweep_runs // 60, 60)
        self._shares: dict[tuple[Source, Method, int], Array] = {}  # by nominal run length

    def detector(self, method: Method, thresholds: Array) -> Detector:
        """Give a method these thresholds, and measure its average run length at each."""
        no_source = Source(lambda positions, t: self._scenario.rho0, last_change=0)
        recordings = self._recordings // 4  # these are long, so there are fewer
        maxima = self._running_maxima(
            method, no_source, recordings, _LONGEST_WITHOUT_SOURCE, thresholds[-1]
        )
        run_lengths = [mean_time(maxima, threshold).value for threshold in thresholds]
        return Detector(method, thresholds, run_lengths)

    def delays(self, source: Source, detectors: Mapping[str, Detector]) -> pd.DataFrame:
        """Each detector's mean delay at each nominal run length, with its 95 % interval.

        The source is there from the first snapshot. In each recording it starts at a position
        drawn from the prior, and all the detectors see the same recordings.
        """
        rows = []
        for name, (method, thresholds, measured_run_lengths) in detectors.items():
            maxima = self._running_maxima(
                method, source, self._recordings, _LONGEST_WITH_SOURCE, thresholds[-1]
            )
            settings = zip(self.run_lengths, thresholds, measured_run_lengths, strict=True)
            for nominal, threshold, measured in settings:
                rows.append([name, nominal, *mean_time(maxima, threshold), measured])
                self._shares[source, method, nominal] = _shares_of_mean(maxima, threshold)
        columns = ["method", "run_length", "delay", "low", "high", "measured_run_length"]
        return pd.DataFrame(rows, columns=columns)

    def saving(
        self, source: Source, first: Detector, second: Detector, run_length: int
    ) -> Estimate:
        """By how much the first's mean delay is shorter than the second's, on the same recordings.

        `delays` must have measured both on this source.
        """
        of_first = self._shares[source, first.method, run_length]
        of_second = self._shares[source, second.method, run_length]
        return sample_mean(of_second - of_first)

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


def mean_time(maxima: Array, threshold: float) -> Estimate:
    """The mean time to an alarm, from running maxima of the shape (snapshots, recordings).

    Recordings that end without an alarm are the slow ones, and must not be left out. So the
    estimate is the number of snapshots watched, divided by the number of alarms. This is the usual
    estimate for censored waiting times with a geometric distribution, for which a long wait makes
    an alarm neither more nor less likely. If every recording has an alarm it is the plain mean.
    If none has, it is the number of snapshots watched. The true mean may then be far larger, so
    the interval has no upper end.
    """
    shares = _shares_of_mean(maxima, threshold)
    mean = float(shares.mean())
    if (maxima[-1] > threshold).any():
        margin = 1.96 * shares.std() / np.sqrt(len(shares))
        return Estimate(mean, max(mean - margin, 1), mean + margin)
    # With this mean time, so many snapshots pass without an alarm with a probability of 2.5 %.
    shortest = mean / -np.log(0.025)
    return Estimate(mean, max(shortest, 1), np.inf)


def _shares_of_mean(maxima: Array, threshold: float) -> Array:
    """A number for each recording, such that their mean is `mean_time` and has its standard error.

    If every recording has an alarm, these are simply the times to the alarms.
    """
    alarmed = maxima[-1] > threshold
    watched = (maxima <= threshold).sum(axis=0)
    watched[alarmed] += 1  # the snapshot of the alarm itself
    alarms = max(alarmed.sum(), 1)
    mean = watched.sum() / alarms
    # This is the delta method for a ratio of two sums.
    residuals = watched - mean * alarmed
    return mean + (residuals - residuals.mean()) * len(watched) / alarms
