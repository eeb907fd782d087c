"""Whether the model can be trusted with the false-alarm rate, and what is done if it cannot.

By default, `detect` and `watch` follow these steps.

1. If there is no quiet recording, or it passes the tests in `diagnosis`, they use the model. If the
   only fault is that sensors fire more often than stated, the model gets the measured rates.
2. Otherwise they also compare new snapshots with the recorded ones.
3. If the recording drifts, or is in effect too short for the rate, they refuse.

`calibration: model` uses the model without any of these steps. `calibration: baseline` always takes
step 2, and refuses only a recording that has too few snapshots to rank a new one among.
"""

from __future__ import annotations

import math
from typing import Annotated, Literal, NamedTuple

import numpy as np

from ..base.checks import InputError, Spelt, checked
from ..fusion import Table
from ..model import Array
from ..rules import llr_terms
from ..scenario import Scenario
from ..spec.identity import given_keys, is_subclassed
from .diagnosis import correlation_time, fire_too_often
from .notes import note, some_of
from .quiet import Recording, carried_by, recording_of

Calibration = Annotated[Literal["model", "baseline"] | None, Spelt, "model, baseline or null"]

ROUNDING = 1e-9
PLACES_TRIED = 200  # of the grid, to see how strong a typical target is


class Goal(NamedTuple):
    """A false-alarm rate that is to be kept."""

    one_in: float  # 1 / pf, or the run length
    is_watch: bool

    def __str__(self) -> str:
        if self.is_watch:
            return f"a run length of {self.one_in:g}"
        return f"pf = {1 / self.one_in:.3g}"

    @property
    def snapshots(self) -> int:
        """The fewest among which a new snapshot can rank as high as one in `one_in`."""
        return max(math.ceil(self.one_in * (1 - ROUNDING)) - 1, 1)

    def at_best(self, one_in: float) -> Goal:
        """A goal a little short of `one_in`, in round numbers that a user can copy."""
        if self.is_watch:
            return self._replace(one_in=math.floor(one_in))
        unit = 10.0 ** (math.floor(math.log10(1 / one_in)) - 1)
        return self._replace(one_in=1 / (math.ceil(1 / one_in / unit - ROUNDING) * unit))


class Reference(NamedTuple):
    """What new snapshots are compared with."""

    scenario: Scenario  # the model, which may have been given measured rates
    silent: np.ndarray  # (K,): the sensors that are left out
    account: str  # how the threshold is set, and why
    quiet: Array | None = None  # recorded bits (n, K), if the model alone will not do
    correlation_time: float = 1  # how many of those snapshots count as one

    def without_silent(self, bits: Array) -> Array:
        """New bits, with gaps for the sensors on which the recording says nothing."""
        if self.quiet is None:
            return bits
        now_heard = np.flatnonzero(self.silent & ~np.isnan(bits).all(axis=0))
        if len(now_heard) == 0:
            return bits
        names = some_of([repr(self.scenario.network.names[sensor]) for sensor in now_heard])
        note(f"sensors left out, because they never report in the quiet recording: {names}")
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
    scenario: Scenario, quiet: Table | None, calibration: str | None, goal: Goal, seed: int = 0
) -> Reference:
    """Follow the steps above, with the recording `quiet` or else the scenario's own baseline."""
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

    if calibration == "baseline" or recording.faults:
        return _calibrated(scenario, recording, goal, seed, is_best_effort=bool(calibration))
    account = "the model is used, since the quiet recording passes its tests"
    rates_are_estimates = recording is baseline
    if not rates_are_estimates:
        scenario, corrected = _with_measured_rates(scenario, recording)
        if corrected:
            rates_are_estimates = True
            account = f"the model is used, with the higher rates measured for {some_of(corrected)}"
    if goal.is_watch and rates_are_estimates:
        _check_rates_for_watch(scenario, recording, goal)
    return Reference(scenario, left_out, account)


def _gave_the_rates(recording: Recording, scenario: Scenario) -> bool:
    """Whether these bits give, to the last digit, every rate that `learn` put in the scenario."""
    rates = (recording.ones.sum(axis=1) + 1) / (recording.heard.sum(axis=1) + 1)
    return bool((rates == scenario.rho0)[~recording.silent].all())


def _with_measured_rates(scenario: Scenario, recording: Recording) -> tuple[Scenario, list[str]]:
    """The scenario corrected for the sensors that fire more often than it says, and their names."""
    ones = recording.ones.sum(axis=1)
    reports = recording.heard.sum(axis=1)
    too_often = fire_too_often(ones, reports, scenario.rho0)
    if not too_often.any():
        return scenario, []
    measured = (ones + 1) / (reports + 2)  # this includes the bit errors
    corrected = scenario.replace(
        local_pf=np.where(too_often, measured, scenario.each("local_pf")),
        bit_error=np.where(too_often, 0, scenario.each("bit_error")),
    )
    return corrected, [repr(scenario.network.names[k]) for k in np.flatnonzero(too_often)]


def _calibrated(
    scenario: Scenario, recording: Recording, goal: Goal, seed: int, is_best_effort: bool
) -> Reference:
    """Steps 2 and 3."""
    bits = recording.complete_bits(seed)
    findings = ", and ".join(recording.faults.values())
    if is_best_effort:
        if recording.length < goal.snapshots:
            raise _too_short(recording, goal, recording.length + 1, goal.snapshots)
        account = "the threshold comes from the quiet recording, as `calibration` says"
        return Reference(scenario, recording.silent, account, bits)

    tau = 1.0  # the correlation time: how many snapshots count as one independent one
    if recording.faults.keys() != {"together"}:
        tau = correlation_time((bits == 1).sum(axis=1))
    effective = recording.length / tau
    needed = max(math.ceil((goal.one_in * (1 - ROUNDING) - 1) * tau), 1)
    if tau > 1:
        findings += f". Its snapshots count as only about {effective:.0f} independent ones"
    if "drift" in recording.faults:
        raise InputError(
            f"the quiet recording cannot support {goal}, because {findings}. While the drift goes "
            f"on, no rate can be promised. If it has ended, the recording could support "
            f"{goal.at_best(effective + 1)} at best. Remove the drift from the readings, or record "
            f"at least {max(needed, 2 * recording.length)} snapshots, and enough for the levels to "
            f"rise and fall several times. {_ways_out(recording, goal)}"
        )
    if recording.length < needed:
        why = f" The model does not fit it, because {findings}."
        raise _too_short(recording, goal, effective + 1, needed, why)
    account = f"the threshold comes from the quiet recording, because {findings}"
    return Reference(scenario, recording.silent, account, bits, tau)


def _check_rates_for_watch(scenario: Scenario, recording: Recording, goal: Goal) -> None:
    """Refuse if the errors in rates that were estimated from a recording would mislead `watch`.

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
    divergence = max(float(np.median(-mean_llr[:, working].sum(axis=1))), ROUNDING)

    needed = min(math.log(goal.one_in) ** 2 / divergence, goal.one_in / 2)
    if snapshots < needed:
        longest = max(math.exp(math.sqrt(snapshots * divergence)), 2 * snapshots)
        why = " An error in a sensor's estimated rate adds up over time, as a faint target does."
        with_gaps = math.ceil(needed * recording.length / snapshots)
        raise _too_short(recording, goal, longest, with_gaps, why)


def _too_short(
    recording: Recording, goal: Goal, supported: float, needed: int, why: str = ""
) -> InputError:
    return InputError(
        f"a quiet recording of {recording.length} snapshots is too short for {goal}.{why} It "
        f"could support {goal.at_best(supported)}. For {goal} it needs at least {needed:.10g}, "
        f"and several times that is better. {_ways_out(recording, goal)}"
    )


def _ways_out(recording: Recording, goal: Goal) -> str:
    condition = f" with {goal.snapshots} snapshots" if recording.length < goal.snapshots else ""
    return (
        f"`calibration: baseline` gives a best effort{condition}, and `calibration: model` trusts "
        "the model, but false alarms may then be more frequent than you ask"
    )
