"""The entry point: the rules that search the grid, evaluated once for each distinct pattern."""

from collections.abc import Collection

import numpy as np

from .. import rules
from ..base.blocks import as_flags, distinct
from ..model import Array
from ..rules import KNOWN_POWER, UNKNOWN_POWER
from ..scenario import Scenario
from ..spec.grid import Grid
from .glod import glod
from .maxima import NOWHERE, Found, maxima
from .quadrature import quick_log_sums
from .rows import Snapshots, listed, llr_rows, table_rows

_SEARCHING = {*KNOWN_POWER, *UNKNOWN_POWER, "glod", "scan"}
_AT_KNOWN_POWER = {"glrt_known": "glrt", "bayes_known": "bayes"}  # the same rules, on another grid

# Differences that are not worth a search.
_ROUNDING = 1e-12  # of an LLR, which at a very low SNR is nothing else
_LESS_THAN_ONE = 0.999  # of a count


def search(
    scenario: Scenario, bits: Array, names: Collection[str], locate: bool
) -> dict[str, Found]:
    """Compute those of the named rules that search the grid.

    The positions in the results are valid only if `locate` is true.
    """
    wanted = _SEARCHING.intersection(names)
    if not wanted:
        return {}
    first, kind = distinct(as_flags(bits))
    patterns = bits.take(first, axis=0)
    snapshots = listed(patterns)

    results: dict[str, Found] = {}
    if unknown_power := wanted.intersection(UNKNOWN_POWER):
        results |= _likelihood_rules(scenario, scenario.grid, snapshots, unknown_power, locate)
    if known_power := {_AT_KNOWN_POWER[name] for name in wanted.intersection(KNOWN_POWER)}:
        found = _likelihood_rules(scenario, scenario.known_grid, snapshots, known_power, locate)
        results |= {f"{name}_known": result for name, result in found.items()}
    if "glod" in wanted:
        results["glod"] = glod(scenario, patterns, snapshots)
    if "scan" in wanted:
        ones = listed(patterns == 1)
        results["scan"], _ = maxima(
            scenario, scenario.known_grid, _scan_table, ones, slack=_LESS_THAN_ONE
        )

    # Each snapshot gets the result of its pattern.
    return {name: Found(*(each.take(kind) for each in results[name])) for name in wanted}


def bayes(scenario: Scenario, grid: Grid, bits: Array) -> Array:
    """The rule `bayes` over any grid."""
    return _likelihood_rules(scenario, grid, listed(bits), {"bayes"}, False)["bayes"].statistic


def _likelihood_rules(
    scenario: Scenario, grid: Grid, snapshots: Snapshots, wanted: set[str], locate: bool
) -> dict[str, Found]:
    """Those of GLRT, Bayes, GB1 and GB2 that are wanted."""
    results = {}
    if wanted & {"glrt", "gb2"}:
        peak, mean = maxima(scenario, grid, llr_table, snapshots, "gb2" in wanted, _ROUNDING)
        results = {"glrt": peak, "gb2": mean}
    if wanted & {"gb1", "bayes"}:
        sums = quick_log_sums(scenario, grid, snapshots)  # (powers, n)
        gb1 = sums.max(axis=0)
        bayes = gb1 + np.log(np.einsum("j,jn->n", grid.power_mass, np.exp(sums - gb1)))
        gb1_where = bayes_where = np.full(len(gb1), NOWHERE)
        if locate:  # these two rules point to the position that adds most to their sums
            rows_at = _weighted_llr_table if np.ptp(grid.mass) > 0 else llr_table
            peak, mean = maxima(scenario, grid, rows_at, snapshots, "bayes" in wanted, _ROUNDING)
            gb1_where = peak.where
            bayes_where = mean.where
        results["gb1"] = Found(gb1, gb1_where)
        results["bayes"] = Found(bayes, bayes_where)
    return results


# The tables whose maxima are sought. Each of these has the type `maxima.RowsAt`.


def llr_table(scenario: Scenario, grid: Grid, some: np.ndarray, gaps: bool) -> Array:
    return llr_rows(scenario, grid.positions[some], grid.powers, gaps)


def _weighted_llr_table(scenario: Scenario, grid: Grid, some: np.ndarray, gaps: bool) -> Array:
    rows = llr_table(scenario, grid, some, gaps)
    rows[:, :, 0] += np.log(grid.mass[some])
    return rows


def _scan_table(scenario: Scenario, grid: Grid, some: np.ndarray, gaps: bool) -> Array:
    inside = rules.within_radius(scenario, grid.positions[some])
    return table_rows(inside, np.zeros_like(inside), gaps)
