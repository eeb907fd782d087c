"""Evidence added over time: a Shiryaev-Roberts statistic, averaged over the search grid.

A grid point is one candidate power at one candidate position. At each, every snapshot updates

    R ← (1 + R) × likelihood ratio.

Without a target every likelihood ratio has mean 1, whichever sensors report, so the prior's
average of R grows by one a snapshot on average. It therefore takes at least `run_length`
snapshots, on average, to reach `run_length`.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.special import logsumexp

from ..base.checks import InputError
from ..base.work import in_threads, parts, with_progress
from ..fusion import llr_rows
from ..model import Array
from ..scenario import Scenario

MOST_TERMS = 100_000_000  # sensors × points; their table takes 16 bytes for each
TERMS_AT_ONCE = 2**17  # bounds the memory used in building the table
RATIOS_AT_ONCE = 2**21  # snapshots × points; bounds the memory used in looking snapshots up
MOST_SNAPSHOTS_AT_ONCE = 4096
THREADS = 2  # the recursion takes a third of the time and runs on one, so more gain little
LARGEST = 1e250  # beyond this, or below its inverse, R is kept as a logarithm


class Likelihood(NamedTuple):
    """What one snapshot says about each grid point."""

    llr: Array  # the log-likelihood ratio (LLR) of a target at that point against none
    ratio: Array  # exp(llr), which may have overflowed


class Likelihoods:
    """A table from which any snapshot's LLR at every grid point is a sum of a few rows."""

    def __init__(self, scenario: Scenario) -> None:
        grid = scenario.grid
        sensors = scenario.count
        points = len(grid.powers) * len(grid.mass)
        if sensors * points > MOST_TERMS:
            raise InputError(
                f"{sensors} sensors times {points} grid points exceed watch's limit of "
                f"{MOST_TERMS:.0e}; lower position_bins or power_bins"
            )
        table = np.empty((1 + 2 * sensors, len(grid.powers), len(grid.mass)))
        for some in parts(len(grid.mass), TERMS_AT_ONCE // (sensors * len(grid.powers))):
            rows = llr_rows(scenario, grid.positions[some], grid.powers, gaps=True)
            table[:, :, some.start : some.stop] = rows.transpose(2, 0, 1)
        self._table = table.reshape(len(table), points)
        self._at_once = min(RATIOS_AT_ONCE // points, MOST_SNAPSHOTS_AT_ONCE)

    def of(self, bits: Array) -> Iterator[Likelihood]:
        """The likelihood of each snapshot in (n, K)."""
        for rows in with_progress(parts(len(bits), self._at_once)):
            shares = np.array_split(bits[rows], min(len(rows), THREADS))
            for likelihoods in in_threads(self._looked_up, shares):
                yield from likelihoods

    def _looked_up(self, bits: Array) -> list[Likelihood]:
        # Row 0 is the LLR of all zeros; then come what each sensor's 1 adds, and what its gap does.
        chosen_rows = np.column_stack([np.ones(len(bits)), bits == 1, np.isnan(bits)])
        llr = csr_array(chosen_rows) @ self._table
        with np.errstate(over="ignore"):
            return list(map(Likelihood, llr, np.exp(llr)))


class Evidence:
    """The statistic R of every grid point, since the last restart."""

    def __init__(self, scenario: Scenario) -> None:
        grid = scenario.grid
        self._mass = np.outer(grid.power_mass, grid.mass).ravel()
        self._shape = (len(grid.powers), len(grid.mass))
        self.restart()

    def restart(self) -> None:
        self._weight = np.zeros(len(self._mass))  # mass × R, so that the average is their sum
        self._log_weight: Array | None = None  # its logarithm, while it is out of range

    def add(self, snapshot: Likelihood) -> float:
        """Take one snapshot in, and return ln of the average R."""
        with np.errstate(all="ignore"):
            if self._log_weight is not None:
                log_before = np.logaddexp(self._log_weight, np.log(self._mass))
                return self._add_in_logs(log_before, snapshot)
            before = self._weight + self._mass
            self._weight = before * snapshot.ratio
            average = self._weight.sum()
            if 1 / LARGEST < average < LARGEST:
                return math.log(average)
            return self._add_in_logs(np.log(before), snapshot)

    def _add_in_logs(self, log_before: Array, snapshot: Likelihood) -> float:
        """The same step, several times slower, for evidence beyond floating point's range."""
        log_weight = log_before + snapshot.llr
        statistic = float(logsumexp(log_weight))
        if abs(statistic) < math.log(LARGEST):
            self._weight = np.exp(log_weight)
            self._log_weight = None
        else:
            self._weight = np.exp(log_weight - statistic)  # still in proportion, for `likeliest`
            self._log_weight = log_weight
        return statistic

    def after_repeats(self, snapshot: Likelihood, times: float) -> float:
        """ln of the average R after a restart and so many copies of one favourable snapshot.

        Each R is then the geometric series ratio + ratio² + ... + ratio^times.
        """
        llr = np.maximum(snapshot.llr, 1 / LARGEST)  # the formula is 0 / 0 for a ratio of 1
        log_series = times * llr + np.log(np.expm1(-times * llr) / np.expm1(-llr))
        return float(logsumexp(log_series, b=self._mass))

    def likeliest(self) -> tuple[int, int]:
        """The likeliest position, and the grid point of the likeliest power there."""
        weight = self._weight.reshape(self._shape)
        position = int(weight.sum(axis=0).argmax())
        power = int(weight[:, position].argmax())
        return position, power * self._shape[1] + position


class Onsets:
    """For every grid point, the snapshot at which a target there most likely appeared.

    That is where the stretch of snapshots begins whose LLRs, up to now, have the largest sum. A
    stretch whose sum has fallen to 0 can only harm, so a new one begins: the CUSUM recursion.
    """

    def __init__(self, scenario: Scenario) -> None:
        points = len(scenario.grid.powers) * len(scenario.grid.mass)
        self.rows = np.zeros(points, np.int64)
        self._best_sum = np.zeros(points)

    def restart(self) -> None:
        self._best_sum[:] = 0

    def add(self, snapshot: Likelihood, row: int) -> None:
        """Take one snapshot in. It begins a new stretch wherever the sum has fallen to 0."""
        np.putmask(self.rows, self._best_sum <= 0, row)
        np.maximum(self._best_sum, 0, out=self._best_sum)
        self._best_sum += snapshot.llr
