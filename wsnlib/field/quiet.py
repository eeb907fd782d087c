"""A quiet recording: the bits that a network sent with no target, and what the tests found in them.

`learn` attaches its baseline to the scenario that it returns. There it is kept as one string of
JSON, so that it is compared, pickled and saved with the scenario as a plain value.
"""

import base64
import json
from typing import NamedTuple

import numpy as np

from ..base.checks import InputError
from ..files.order import in_time_order
from ..files.reports import labelled_reports
from ..fusion import Table, checked_bits
from ..model import Array
from ..scenario import Scenario
from ..spec.identity import BASELINE
from ..spec.inputs import is_file, is_frame, report_array
from . import diagnosis
from .notes import source_name

UNKNOWN = -1  # stands for a gap where bits are compared, since NaN equals nothing


class Recording(NamedTuple):
    """Quiet bits in the order of time, with a row for each sensor."""

    ones: Array  # (K, n) of bool; a baseline's are cross-fitted
    heard: Array  # (K, n) of bool: where there is a report
    faults: diagnosis.Faults

    @property
    def length(self) -> int:
        return self.heard.shape[1]

    @property
    def silent(self) -> np.ndarray:
        """Which sensors never report."""
        return np.logical_not(self.heard.any(axis=1))

    def complete_bits(self, seed: int) -> Array:
        """The bits (n, K) with their gaps filled. Only a silent sensor keeps its gaps."""
        bits = np.where(self.heard, self.ones, np.float32(np.nan)).T
        _fill_gaps(bits, np.random.default_rng(seed))
        return bits

    def attach_to(self, scenario: Scenario) -> None:
        """Let a newly made scenario carry this recording as its baseline."""
        packed = np.packbits([self.ones, self.heard])
        stored = {
            "sensors": scenario.network.names,
            "rates": scenario.rho0.tolist(),
            "faults": self.faults,
            "snapshots": self.length,
            "bits": base64.b64encode(packed.tobytes()).decode(),
        }
        vars(scenario)[BASELINE] = json.dumps(stored)


class Carried(NamedTuple):
    """The baseline that a scenario carries."""

    recording: Recording
    is_current: bool  # whether the scenario still has the sensors and the rates that were learnt


def carried_by(scenario: Scenario) -> Carried | None:
    """What `attach_to` left on this scenario, or on the one from which it was copied."""
    if BASELINE not in vars(scenario):
        return None
    stored = json.loads(vars(scenario)[BASELINE])
    shape = (2, len(stored["sensors"]), stored["snapshots"])
    packed = np.frombuffer(base64.b64decode(stored["bits"]), np.uint8)
    ones, heard = np.unpackbits(packed, count=int(np.prod(shape))).view(bool).reshape(shape)
    has_same_sensors = stored["sensors"] == list(scenario.network.names)
    is_current = has_same_sensors and stored["rates"] == scenario.rho0.tolist()
    return Carried(Recording(ones, heard, stored["faults"]), is_current)


def in_order(scenario: Scenario, key: str, table: Table, readings: bool = False) -> Array:
    """A table's values (n, K), the earliest first. An array has no times, and is taken as it is."""
    if not (is_frame(table) or is_file(table, readings)):
        return report_array(scenario.network, key, table, readings)
    as_written = labelled_reports(scenario.network, key, table, readings)
    return in_time_order(as_written, scenario.row_order, source_name(key, table)).bits


def recording_of(scenario: Scenario, quiet: Table) -> Recording:
    """Read and test a table of quiet bits. Snapshots without any report are dropped."""
    source = source_name("quiet", quiet)
    values = in_order(scenario, "quiet", quiet)
    try:
        bits = checked_bits(scenario, values)
    except InputError as error:
        raise InputError(f"{source} must hold bits: {error}") from None
    bits = bits[~np.isnan(bits).all(axis=1)].T
    if not bits.size:
        raise InputError(f"{source} is too short: it holds no report")
    ones = bits == 1
    heard = ~np.isnan(bits)
    if (ones == heard).all():
        raise InputError(
            f"{source} holds only ones, so no snapshot could raise an alarm. The sensors seem to "
            "be saturated: raise their thresholds, or check that 0 stands for no detection"
        )
    faults = diagnosis.faults(ones.astype(np.float32), ones, heard, scenario.network.names)
    return Recording(ones, heard, faults)


def _fill_gaps(bits: Array, rng: np.random.Generator) -> None:
    """Give each gap in (n, K) the bit that its sensor sent in a similar snapshot.

    A snapshot with fewer reports has fewer chances of a large statistic, so gaps would lower the
    threshold. The donor has the same *activity*, the share of the other sensors that sent a 1, and
    the sensor's own bits just before and after it are the same too. That preserves the correlation
    between sensors and over time, which bits drawn at random would weaken.
    """
    ones = (bits == 1).sum(axis=1)
    reports = (~np.isnan(bits)).sum(axis=1)
    for column in bits.T:
        is_gap = np.isnan(column)
        if is_gap.all() or not is_gap.any():
            continue
        activity = (ones - (column == 1)) / np.maximum(reports - ~is_gap, 1)
        padded = np.pad(np.where(is_gap, UNKNOWN, column), 1, constant_values=UNKNOWN)
        neighbours = np.column_stack([padded[:-2], padded[2:]])  # (n, 2): before and after
        for context in np.unique(neighbours[is_gap], axis=0):
            gaps = np.flatnonzero(is_gap & (neighbours == context).all(axis=1))
            fits = ((neighbours == context) | (context == UNKNOWN)).all(axis=1) & ~is_gap
            donors = np.flatnonzero(fits if fits.any() else ~is_gap)
            column[gaps] = column[_rows_with_activity(activity[gaps], donors, activity, rng)]
        ones += is_gap & (column == 1)
        reports += is_gap


def _rows_with_activity(
    wanted: Array, candidates: np.ndarray, activity: Array, rng: np.random.Generator
) -> np.ndarray:
    """For each wanted activity, a random candidate row that has it, or else the next higher."""
    candidates = rng.permutation(candidates)
    candidates = candidates[np.argsort(activity[candidates], kind="stable")]
    first = np.searchsorted(activity[candidates], wanted, side="left")
    beyond = np.searchsorted(activity[candidates], wanted, side="right")
    chosen = rng.integers(first, np.maximum(beyond, first + 1))
    return candidates[np.minimum(chosen, len(candidates) - 1)]
