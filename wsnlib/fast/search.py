"""The entry point: the rules that search the grid, evaluated once for each distinct pattern."""

from collections.abc import Collection

import numpy as np

from .. import rules
from ..base.blocks import distinct_patterns, gaps_in
from ..base.work import parts
from ..model import Array
from ..rules import KNOWN_POWER, UNKNOWN_POWER
from ..scenario import Scenario
from ..spec.grid import Grid
from .bounds import PEAK
from .maxima import NOWHERE, Found, maxima
from .quadrature import quick_log_sums
from .rows import Snapshots, listed, llr_rows, table_rows
from .tables import stored

_SEARCHING = {*KNOWN_POWER, *UNKNOWN_POWER, "glod", "scan"}
_AT_KNOWN_POWER = {"glrt_known": "glrt", "bayes_known": "bayes"}  # the same rules, on another grid

# For G-LOD with missing reports.
_POSITIONS_AT_A_TIME = 512
_SHORTEST = 1e-100  # the square of a shorter direction may have underflowed
_VALUES_AT_A_TIME = 2**20  # snapshots × positions, or snapshots × sensors


def search(
    scenario: Scenario, bits: Array, names: Collection[str], locate: bool
) -> dict[str, Found]:
    """Compute those of the named rules that search the grid.

    The positions in the results are valid only if `locate` is true.
    """
    wanted = _SEARCHING.intersection(names)
    if not wanted:
        return {}
    first, kind = distinct_patterns(bits)
    patterns = bits.take(first, axis=0)
    snapshots = listed(patterns)

    results: dict[str, Found] = {}
    if unknown_power := wanted.intersection(UNKNOWN_POWER):
        results |= _likelihood_rules(scenario, scenario.grid, snapshots, unknown_power, locate)
    if known_power := {_AT_KNOWN_POWER[name] for name in wanted.intersection(KNOWN_POWER)}:
        found = _likelihood_rules(scenario, scenario.known_grid, snapshots, known_power, locate)
        results |= {f"{name}_known": result for name, result in found.items()}
    if "glod" in wanted:
        results["glod"] = _glod(scenario, patterns)
    if "scan" in wanted:
        ones = listed(patterns == 1)
        results["scan"], _ = maxima(scenario, scenario.known_grid, _scan_table, ones)

    # Each snapshot gets the result of its pattern.
    return {
        name: Found(results[name].statistic[kind], results[name].where[kind]) for name in wanted
    }


def bayes(scenario: Scenario, grid: Grid, bits: Array) -> Array:
    """The rule `bayes` over any grid."""
    return _likelihood_rules(scenario, grid, listed(bits), {"bayes"}, False)["bayes"].statistic


def _likelihood_rules(
    scenario: Scenario, grid: Grid, snapshots: Snapshots, wanted: set[str], locate: bool
) -> dict[str, Found]:
    """Those of GLRT, Bayes, GB1 and GB2 that are wanted."""
    results = {}
    if wanted & {"glrt", "gb2"}:
        peak, mean = maxima(scenario, grid, llr_table, snapshots, "gb2" in wanted)
        results = {"glrt": peak, "gb2": mean}
    if wanted & {"gb1", "bayes"}:
        sums = quick_log_sums(scenario, grid, snapshots)  # (powers, n)
        gb1 = sums.max(axis=0)
        bayes = gb1 + np.log(np.einsum("j,jn->n", grid.power_mass, np.exp(sums - gb1)))
        gb1_where = bayes_where = np.full(len(gb1), NOWHERE)
        if locate:  # these two rules point to the position that adds most to their sums
            rows_at = _weighted_llr_table if np.ptp(grid.mass) > 0 else llr_table
            peak, mean = maxima(scenario, grid, rows_at, snapshots, "bayes" in wanted)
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


def _lod_table(scenario: Scenario, grid: Grid, some: np.ndarray, gaps: bool) -> Array:
    zero, one = rules.standardised(scenario, np.array([[0.0], [1.0]]))
    directions = _directions(scenario, grid.positions[some])
    return table_rows(directions * one, directions * zero, gaps)


# G-LOD


def _directions(scenario: Scenario, points: Array) -> Array:
    """For each point, the unit vector on which G-LOD projects the standardised bits."""
    return rules.unit_vectors(rules.log_lod_weights(scenario, points))


def _glod(scenario: Scenario, bits: Array) -> Found:
    grid = scenario.known_grid
    gaps = gaps_in(bits)
    if not gaps.any():
        return maxima(scenario, grid, _lod_table, listed(bits))[PEAK]

    result = Found(np.empty(len(bits)), np.empty(len(bits), int))
    whole = ~gaps.any(axis=1)
    if whole.any():
        result.statistic[whole], result.where[whole] = _glod(scenario, bits[whole])
    left = np.flatnonzero(~whole)
    left = left[np.lexsort(gaps[left].T)]  # rules.py is quickest if equal gaps come together
    for part in parts(len(left), _VALUES_AT_A_TIME // max(len(grid.mass), scenario.count)):
        surface = _lod_with_gaps(scenario, bits[left[part]])
        result.statistic[left[part]] = surface.max(axis=1)
        result.where[left[part]] = surface.argmax(axis=1)
    return result


def _lod_with_gaps(scenario: Scenario, bits: Array) -> Array:
    """`rules.lod_surface` by matrix products.

    Each position's direction is rescaled to length 1 over the sensors that reported. That makes the
    statistic a quotient, which is no sum of rows, so every position is visited.
    """
    z = rules.standardised(scenario, bits)
    reported = (z != 0).astype(float)
    surface = np.empty((len(bits), len(scenario.grid.mass)))
    has_underflowed = np.zeros(len(bits), bool)
    for points in parts(surface.shape[1], _POSITIONS_AT_A_TIME):
        weights, squares = stored(scenario, _weights, points)
        length = np.sqrt(reported @ squares)
        has_underflowed |= length.min(axis=1) < _SHORTEST
        with np.errstate(all="ignore"):
            np.divide(z @ weights, length, out=surface[:, points.start : points.stop])
    if has_underflowed.any():
        surface[has_underflowed] = rules.lod_surface(scenario, bits[has_underflowed])
    return surface


def _weights(scenario: Scenario, points: range) -> tuple[Array, Array]:
    weights = _directions(scenario, scenario.grid.positions[points]).T
    return weights, weights**2
