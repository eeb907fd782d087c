"""A site's files and streams as bits, for the commands and for notebook 08."""

from __future__ import annotations

import io
from collections.abc import Iterator
from os import PathLike
from pathlib import Path

import numpy as np

from ..files.order import in_time_order
from ..files.reports import ReportReader, Reports
from ..files.stream import stream_reports
from ..model import Array
from ..scenario import Scenario
from .learning import Learnt, check_readings, fired, learn_from

STREAM = "standard input"
WINDOW = 200  # earlier snapshots of a stream, beside which new ones are searched for suspect values


class Recorder:
    """Reads a site's recordings as bits.

    With a `baseline`, the recordings hold readings, and thresholds that are learnt from the
    baseline turn them into bits. Without one they hold bits, and `quiet_reports` calibrate.

    Attributes
    ----------
    scenario : Scenario
        The scenario for `detect` and `watch`: with a baseline, the one that was learnt from it.
    quiet : array (n, K) or None
        Their argument `quiet`: the bits of `quiet_reports`, if there is no baseline.
    learnt : Learnt or None
        The thresholds, if there is a baseline.
    baseline : array, (n, K)
        The baseline's readings, the earliest first, if there is one.
    accounts : dict
        For each file that was read, a few lines on how it was understood.
    """

    def __init__(
        self, scenario: Scenario, baseline: Path | None, quiet_reports: Path | None = None
    ) -> None:
        self.reader = ReportReader(scenario.network, readings=baseline is not None)
        self.scenario = scenario
        self.accounts: dict[Path, list[str]] = {}
        self.learnt: Learnt | None = None
        self.quiet: Array | None = None
        if baseline is not None:
            self.baseline = self._values_in_order(baseline).bits
            self.learnt = learn_from(scenario, self.baseline, f"baseline {baseline}")
            self.scenario = self.learnt.scenario
        elif quiet_reports is not None:
            self.quiet = self.read_in_order(quiet_reports).bits

    def values(self, path: str | PathLike[str]) -> Reports:
        """Read a file without applying thresholds. With a baseline, its `bits` are readings."""
        reports, account = self.reader.read(path)
        self.accounts[Path(path)] = [f"{len(reports.labels)} snapshots", *account]
        return reports

    def read(self, path: str | PathLike[str]) -> Reports:
        """A file's labels and bits, in the file's order."""
        return self._as_bits(self.values(path), str(path))

    def read_in_order(self, path: str | PathLike[str]) -> Reports:
        """A file's labels and bits, with each snapshot once and in the order of time."""
        return self._as_bits(self._values_in_order(path), str(path))

    def stream(self, stream: io.BufferedReader) -> Iterator[Reports]:
        """The labels and bits of lines that arrive one by one."""
        latest = np.empty((0, self.scenario.count))
        for reports in stream_reports(self.reader, stream):
            if self.learnt:
                latest = np.vstack([latest[-WINDOW:], reports.bits])
                check_readings(self.learnt, latest, STREAM)
                reports = Reports(reports.labels, fired(reports.bits, self.learnt.thresholds))
            yield reports

    def _values_in_order(self, path: str | PathLike[str]) -> Reports:
        return in_time_order(self.values(path), self.scenario.row_order, str(path))

    def _as_bits(self, reports: Reports, source: str) -> Reports:
        if self.learnt is None:
            return reports
        check_readings(self.learnt, reports.bits, source)
        return Reports(reports.labels, fired(reports.bits, self.learnt.thresholds))
