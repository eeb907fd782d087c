"""Decisions, p-values and positions for recorded snapshots, with or without missing reports."""

from dataclasses import dataclass

import numpy as np

from ..base.checks import InputError, Probability, Seed, checked
from ..base.results import Displayed, Result, Summary
from ..fusion import Rule, Table, checked_bits, evaluate, name_of, named
from ..model import Array
from ..scenario import Scenario, checked_scenario
from ..spec.caching import one_call
from .nulls import Nulls
from .trust import check_eta, choose_reference

ROUNDING = 1e-12  # a p-value that exceeds pf only by rounding still raises the alarm
SHOWN_ROWS = 8


@dataclass(frozen=True, eq=False)
class Detection(Result, Displayed):
    """What `detect` decided, with one entry for each of the n snapshots.

    Attributes
    ----------
    present : array of bool, (n,)
        Whether the snapshot raises the alarm, which it does if `p_value` is at most `pf`.
    p_value : array, (n,)
        The chance, with no target, of a statistic at least this large. It is never 0.
    statistic : array, (n,)
        The rule's statistic.
    position : array, (n, d)
        Where the rule places the target, in the units in which the sensors were given. NaN if
        the rule gives none (``cr``, ``blod``, ``local_vote``) or no sensor reported.
    pooled : array of bool, (n,)
        Whether the p-value is approximate, because the snapshot shares its null distribution
        with others that have similar gaps.

    Examples
    --------
    >>> import wsnlib
    >>> decided = wsnlib.detect(wsnlib.Scenario(sensors=4), [[0, 0, 0, 0], [1, 1, 1, 0]], "cr")
    >>> decided.present.tolist(), decided.statistic.tolist()
    ([False, True], [0.0, 3.0])
    """

    present: Array
    p_value: Array
    statistic: Array
    position: Array
    pooled: Array

    def _summary(self) -> Summary:
        title = f"Detection: {self.present.sum()} of {len(self.present)} snapshots raise the alarm"
        if len(self.present) > SHOWN_ROWS:
            title += f"; the {SHOWN_ROWS} with the smallest p-values"
        rows = []
        for row in np.sort(np.argsort(self.p_value, kind="stable")[:SHOWN_ROWS]):
            rows.append(
                [
                    str(row),
                    "yes" if self.present[row] else "no",
                    f"{self.p_value[row]:.3g}",
                    f"{self.statistic[row]:.4g}",
                    as_place(self.position[row]),
                ]
            )
        return Summary(title, ["row", "present", "p_value", "statistic", "position"], rows)


def as_place(position: Array) -> str:
    """A position as text for a summary. Seven digits keep degrees to about ten metres."""
    if np.isnan(position).any():
        return ""
    return ", ".join(f"{coordinate:.7g}" for coordinate in position)


def places(scenario: Scenario, where: Array) -> Array:
    """The grid positions with these indices, in the sensors' own units; NaN for the index -1."""
    positions = scenario.as_given(scenario.grid.positions[where])
    return np.where(where[:, None] < 0, np.nan, positions)


def detect(
    scenario: Scenario,
    bits: Table,
    rule: Rule = "bayes",
    pf: float = 0.01,
    seed: int = 0,
    *,
    quiet: Table | None = None,
    calibration: str | None = None,
) -> Detection:
    """Decide for each snapshot alone whether a target is present.

    Parameters
    ----------
    scenario : Scenario
        The network, and the target that is sought.
    bits : array (n, K), DataFrame or path
        A row for each snapshot and a column for each sensor: 0, 1, or NaN for no report. A missing
        sensor drops out of that snapshot's statistic and of its null distribution.
    rule : str or callable, default "bayes"
        A name such as "bayes", "glod" or "cr", or a function of (scenario, bits).
    pf : float, default 0.01
        The nominal false-alarm rate: the share of quiet snapshots that may raise the alarm.
    seed : int, default 0
        The seed of the random samples from which p-values are estimated.
    quiet : array, DataFrame or path, optional
        Bits that were recorded with no target. A scenario from `learn` brings its own.
    calibration : {None, "model", "baseline"}, optional
        By default the model of independent sensors is used if there is no quiet recording, or if
        it passes its tests. Otherwise a snapshot is also ranked among the n quiet ones, and its
        p-value is at least (m + 1) / (n + 1), where m of them have a statistic as large.
        "baseline" always ranks, and makes a best effort where the default would refuse. "model"
        ignores the recording.

    Returns
    -------
    Detection
        The arrays `present`, `p_value`, `statistic`, `position` and `pooled`, in the order of
        the rows of `bits`.

    Raises
    ------
    ValueError
        If the quiet recording cannot support `pf`, because it drifts or is in effect too short, or
        if no possible snapshot could raise the alarm. The message says what would work.

    Notes
    -----
    The model's p-values are exact for ``cr`` and for up to 16 reporting sensors. Otherwise they
    are importance-sampled, and stop at the smallest rate that the samples support.

    Examples
    --------
    Four sensors in a corner fire:

    >>> import numpy as np, wsnlib
    >>> scenario = wsnlib.Scenario(sensors=16, position_bins=10)
    >>> bits = np.isin(range(16), [0, 1, 4, 5])
    >>> decided = wsnlib.detect(scenario, bits, "glod")
    >>> bool(decided.present[0]), bool(decided.position.max() < 0.4)
    (True, True)

    That means little at a site where they do so in 3 of 99 quiet snapshots:

    >>> quiet = np.zeros((99, 16))
    >>> quiet[[10, 40, 70]] = bits
    >>> wsnlib.detect(scenario, bits, "glod", quiet=quiet).p_value.tolist()
    [0.04]
    """
    pf = checked("pf", pf, Probability)
    seed = checked("seed", seed, Seed)
    chosen = named([rule])
    if isinstance(rule, str) and rule != "cr":
        check_eta(checked_scenario(scenario))
    bits = checked_bits(scenario, bits)
    reference = choose_reference(scenario, quiet, calibration, seed)
    reference.check_rate(pf)
    bits = reference.without_silent(bits)
    missing = np.isnan(bits)

    with one_call():
        (best,) = evaluate(reference.scenario, bits, chosen).values()
        nulls = Nulls(reference, rule, pf, seed)
        p_value, pooled = nulls.p_values(missing, best.statistic)
        present = p_value <= pf * (1 + ROUNDING)
        if not present.any():
            _check_can_alarm(nulls)
    position = places(scenario, np.where(missing.all(axis=1), -1, best.where))
    return Detection(present, p_value, best.statistic, position, pooled)


def _check_can_alarm(nulls: Nulls) -> None:
    """Refuse if no snapshot could have a p-value as small as `pf`, and name the likely cause."""
    by_model = nulls.smallest_by_model()
    smallest = max(by_model, nulls.smallest_by_rank())
    if smallest <= nulls.pf * (1 + ROUNDING):
        return
    if by_model <= nulls.pf * (1 + ROUNDING):
        cause = (
            "So often do the sensors fire together in the quiet recording. Raise pf, lower "
            "local_pf, or remove the common cause from the readings"
        )
    elif nulls.chance_that_all_fire() > nulls.pf:
        cause = (
            "The network is too small for that rate, since its working sensors all fire by "
            "chance more often. Raise pf, lower local_pf, add sensors, or use watch"
        )
    else:
        cause = (
            f"The rule {name_of(nulls.rule)!r} gives too many snapshots its highest value. Check "
            f"that eta ({nulls.scenario.eta:g}) and any radius are in the units of the sensors' "
            "positions, and check snr_db and region. Otherwise raise pf, or choose another rule"
        )
    raise InputError(
        f"no snapshot could raise an alarm at pf = {nulls.pf:g}, because the smallest possible "
        f"p-value is {smallest:.3g}. {cause}"
    )
