"""Whether the model can be trusted with the false-alarm rate, and what is done if it cannot.

By default, `detect` and `watch` follow these steps.

1. If there is no quiet recording, or it passes the tests in `diagnosis`, they use the model. If the
   only fault is that sensors fire more often than stated, the model gets the measured rates.
2. Otherwise they also compare new snapshots with the recorded ones.
3. If the recording drifts, or is in effect too short for the rate, they refuse.

`calibration: model` uses the model without any of these steps. `calibration: baseline` always takes
step 2, and refuses only a recording that has too few snapshots to rank a new one among.
"""

import math
import warnings
from typing import NamedTuple

import numpy as np
from scipy.special import bdtrc

from ..base.checks import Calibration, InputError, checked
from ..fusion import Table
from ..model import Array
from ..rules import llr_terms
from ..scenario import Scenario
from ..spec.identity import given_keys, is_subclassed
from .diagnosis import CHANCE, correlation_time
from .notes import some_of
from .quiet import Recording, carried_by, recording_of

ROUNDING = 1e-9
PLACES_TRIED = 200  # of the grid, to see how strong a typical target is


class Reference(NamedTuple):
    """What new snapshots are compared with, after steps 1 and 2. Its two checks are step 3."""

    scenario: Scenario  # the model, which may have been given measured rates
    silent: np.ndarray  # (K,): the sensors that are left out
    account: str  # how the threshold is set, and why
    rates_from: Recording | None = None  # if the model will do, but its rates are estimates
    quiet: Array | None = None  # recorded bits (n, K), if the model alone will not do
    correlation_time: float = 1  # how many of those snapshots count as one
    findings: str = ""  # why the model will not do, unless the user has said so
    drifts: bool = False

    def check_rate(self, pf: float) -> None:
        """Refuse a rate that `detect` could not keep."""
        if self.quiet is not None:
            lowest = self.correlation_time / (len(self.quiet) + self.correlation_time)
            unit = 10.0 ** (math.floor(math.log10(lowest)) - 1)  # to round it up to two digits
            at_best = math.ceil(lowest / unit - ROUNDING) * unit
            self._check_ranks(1 / pf, f"pf = {pf:.3g}", f"pf = {at_best:.3g}")

    def check_run_length(self, run_length: float) -> None:
        """Refuse a run length that `watch` could not keep."""
        longest = self.longest_run_length()
        goal = f"a run length of {run_length:g}"
        at_best = f"a run length of {np.floor(longest):g}"
        if self.quiet is not None:
            self._check_ranks(run_length, goal, at_best)
        elif self.rates_from and run_length > longest:
            why = " An error in an estimated rate adds up over time, as a faint target does."
            snapshots, divergence = _information(self.scenario, self.rates_from)
            needed = min(math.log(run_length) ** 2 / divergence, run_length / 2)
            length = self.rates_from.length
            too_short = _too_short(length, goal, why, at_best, needed * length / snapshots)
            raise InputError(f"{too_short} {_ways_out(length, run_length)}")

    def longest_run_length(self) -> float:
        """The longest that the quiet recording is long enough for."""
        if self.quiet is not None:
            return len(self.quiet) / self.correlation_time + 1
        if self.rates_from is None:
            return math.inf
        snapshots, divergence = _information(self.scenario, self.rates_from)
        with np.errstate(over="ignore"):
            return max(np.exp(np.sqrt(snapshots * divergence)), 2 * snapshots)

    def _check_ranks(self, one_in: float, goal: str, at_best: str) -> None:
        """Refuse one false alarm `one_in` so many snapshots, if the recording cannot support it.

        A new snapshot can rank as high as one in n + 1, if n recorded ones are independent. The
        message names what was asked for as `goal`, and what could be had as `at_best`.
        """
        assert self.quiet is not None
        length = len(self.quiet)
        needed = (one_in * (1 - ROUNDING) - 1) * self.correlation_time
        if self.drifts:
            raise InputError(
                f"the quiet recording cannot support {goal}, because {self.findings}. While the "
                "drift goes on, no rate can be promised. If it has ended, the recording could "
                f"support {at_best} at best. Remove the drift from the readings, or record at "
                f"least {max(math.ceil(needed), 2 * length)} snapshots, and enough for the levels "
                f"to rise and fall several times. {_ways_out(length, one_in)}"
            )
        if length < needed:
            why = f" The model does not fit it, because {self.findings}." if self.findings else ""
            too_short = _too_short(length, goal, why, at_best, needed)
            raise InputError(f"{too_short} {_ways_out(length, one_in)}")

    def without_silent(self, bits: Array) -> Array:
        """New bits, with gaps for the sensors on which the recording says nothing."""
        if self.quiet is None:
            return bits
        now_heard = np.flatnonzero(self.silent & ~np.isnan(bits).all(axis=0))
        if len(now_heard) == 0:
            return bits
        names = some_of([repr(self.scenario.network.names[sensor]) for sensor in now_heard])
        note = f"sensors left out, because they never report in the quiet recording: {names}"
        warnings.warn(note, stacklevel=3)
        return np.where(self.silent, np.nan, bits)


def check_eta(scenario: Scenario, is_given: bool | None = None) -> None:
    """Refuse the paper's `eta` for sensors that do not fit the paper's unit square."""
    if is_given is None:
        is_given = "eta" in given_keys(scenario)
    may_ignore_eta = callable(scenario.attenuation) or is_subclassed(scenario)
    extent = np.ptp(scenario.positions, axis=0).max()
    if extent > 1 + ROUNDING and not (is_given or may_ignore_eta):
        unit = "metres" if scenario.projection else "the units of their positions"
        raise InputError(
            f"eta is not set, and its default of {scenario.eta:g} suits the unit square, but these "
            f"sensors span {extent:.4g}. Set eta to the distance that a target's signal reaches, "
            f"in {unit}"
        )


def choose_reference(
    scenario: Scenario, quiet: Table | None, calibration: str | None, seed: int = 0
) -> Reference:
    """Take steps 1 and 2, with the recording `quiet` or else the scenario's own baseline."""
    calibration = checked("calibration", calibration, Calibration)
    carried = carried_by(scenario)
    baseline = carried.recording if carried and carried.is_current else None
    left_out = baseline.silent if baseline else np.zeros(scenario.count, bool)
    if calibration == "model":
        return Reference(scenario, left_out, "the model is used, as `calibration` says")

    recording = baseline
    if quiet is not None:
        recording = recording_of(scenario, quiet)
        if baseline and _gave_the_rates(recording, scenario):
            recording = baseline  # the same snapshots, but cross-fitted
    if recording is None:
        if carried and (carried.recording.faults or calibration == "baseline"):
            raise InputError(
                "this scenario's sensors, local_pf or bit_error were changed after `learn`, so its "
                "baseline can no longer calibrate it. Make the change first and learn again, or "
                "pass calibration='model' to trust the model"
            )
        if calibration == "baseline":
            raise InputError(
                "calibration = 'baseline': this needs the key baseline or quiet_reports (in "
                "Python, a scenario from `learn`, or `quiet`). Give one, or leave calibration out"
            )
        return Reference(scenario, left_out, "the model is used, and no quiet recording tests it")

    if calibration == "baseline":
        account = "the threshold comes from the quiet recording, as `calibration` says"
        return Reference(scenario, recording.silent, account, quiet=recording.complete_bits(seed))
    if recording.faults:
        return _calibrated(scenario, recording, seed)
    account = "the model is used, since the quiet recording passes its tests"
    if recording is baseline:
        return Reference(scenario, left_out, account, rates_from=recording)
    return _with_measured_rates(Reference(scenario, left_out, account), recording)


def _gave_the_rates(recording: Recording, scenario: Scenario) -> bool:
    """Whether these bits give, to the last digit, every rate that `learn` put in the scenario."""
    rates = (recording.ones.sum(axis=1) + 1) / (recording.heard.sum(axis=1) + 1)
    return bool((rates == scenario.rho0)[~recording.silent].all())


def _with_measured_rates(stated: Reference, recording: Recording) -> Reference:
    """Correct the model for the sensors that send more ones than their rates explain.

    If the excess shows only in the total of several sensors, it is laid on all that share in it.
    """
    scenario = stated.scenario
    ones = recording.ones.sum(axis=1)
    reports = recording.heard.sum(axis=1)
    too_often = bdtrc(ones - 1, reports, scenario.rho0) < CHANCE / scenario.count
    expected = reports * scenario.rho0
    others = ~too_often
    total = reports[others].sum()
    if total and bdtrc(ones[others].sum() - 1, total, expected[others].sum() / total) < CHANCE:
        too_often = ones > expected
    if not too_often.any():
        return stated
    measured = (ones + 1) / (reports + 2)  # this includes the bit errors
    corrected = scenario.replace(
        local_pf=np.where(too_often, measured, scenario.each("local_pf")),
        bit_error=np.where(too_often, 0, scenario.each("bit_error")),
    )
    names = some_of([repr(scenario.network.names[k]) for k in np.flatnonzero(too_often)])
    account = f"the model is used, with the higher rates measured for {names}"
    return Reference(corrected, stated.silent, account, rates_from=recording)


def _calibrated(scenario: Scenario, recording: Recording, seed: int) -> Reference:
    """Step 2, for a recording that has failed its tests."""
    bits = recording.complete_bits(seed)
    findings = ", and ".join(recording.faults.values())
    tau = 1.0
    if recording.faults.keys() != {"together"}:  # drift and memory both tie snapshots together
        tau = correlation_time((bits == 1).sum(axis=1))
    if tau > 1:
        findings += f". Its snapshots count as only about {len(bits) / tau:.0f} independent ones"
    account = f"the threshold comes from the quiet recording, because {findings}"
    reference = Reference(scenario, recording.silent, account, quiet=bits, correlation_time=tau)
    return reference._replace(findings=findings, drifts="drift" in recording.faults)


def _information(scenario: Scenario, recording: Recording) -> tuple[float, float]:
    """n and D, which say how far the errors in rates that were estimated would mislead `watch`.

    Without a target, the log-likelihood ratio at a grid point has the mean -D in each snapshot,
    and a variance near 2D. Rates learnt from n snapshots put an error of variance 2D / n into that
    mean. Averaged over this error, the chance of reaching the threshold h = ln(run length) grows
    by the factor exp(h² / (n D)).

    So n should exceed h² / D. The fainter the target that is sought, the smaller D is. Evidence
    too faint to add up within a run length does little harm, so half a run length always suffices.
    """
    working = ~recording.silent
    snapshots = float(np.median(recording.heard.sum(axis=1)[working]))
    grid = scenario.grid
    positions = np.random.default_rng(0).choice(grid.positions, PLACES_TRIED, p=grid.mass)
    received = np.median(grid.powers) * np.exp(scenario.log_gain(positions))
    one, zero = llr_terms(scenario, received)
    mean_llr = scenario.rho0 * one + (1 - scenario.rho0) * zero  # (positions, K)
    return snapshots, max(float(np.median(-mean_llr[:, working].sum(axis=1))), ROUNDING)


def _too_short(length: int, goal: str, why: str, at_best: str, needed: float) -> str:
    return (
        f"a quiet recording of {length} snapshots is too short for {goal}.{why} It could support "
        f"{at_best}. For {goal} it needs at least {math.ceil(needed):.10g}, and several times that "
        "is better."
    )


def _ways_out(length: int, one_in: float) -> str:
    fewest = math.ceil(one_in * (1 - ROUNDING)) - 1
    condition = f" with {fewest} snapshots" if length < fewest else ""
    return (
        f"`calibration: baseline` gives a best effort{condition}, and `calibration: model` trusts "
        "the model, but false alarms may then be more frequent than you ask"
    )
