"""A site's files and streams as bits, for the commands and for notebook 08."""

import io
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..files.order import in_time_order
from ..files.reports import ReportReader, Reports
from ..files.stream import stream_reports
from ..model import Array
from ..scenario import Scenario
from .detection import Detection, detect
from .learning import Learnt, bits_of, learn_from
from .trust import Reference, choose_reference

STREAM = "standard input"
WINDOW = 200  # earlier snapshots of a stream, beside which new ones are searched for suspect values


class Recorder:
    """Reads a site's recordings as bits, and judges them as its key `calibration` says.

    With a `baseline`, the recordings hold readings, and thresholds that are learnt from the
    baseline turn them into bits. Without one they hold bits, and `quiet_reports` calibrate.
    """

    def __init__(
        self,
        scenario: Scenario,
        baseline: Path | None,
        quiet_reports: Path | None,
        calibration: str | None,
    ) -> None:
        self.reader = ReportReader(scenario.network, readings=baseline is not None)
        self.scenario = scenario  # with a baseline, the one that is learnt from it
        self.calibration = calibration
        self.accounts: dict[Path, list[str]] = {}  # how each file was understood
        self.learnt: Learnt | None = None
        self.quiet: Array | None = None  # the argument `quiet` of `detect` and `watch`
        if baseline is not None:
            self.baseline = self._values_in_order(baseline).bits
            self.learnt = learn_from(scenario, self.baseline, f"baseline {baseline}")
            self.scenario = self.learnt.scenario
        elif quiet_reports is not None and calibration != "model":
            self.quiet = self.read_in_order(quiet_reports).bits

    def detect(self, bits: Array, rule: str, pf: float, seed: int) -> Detection:
        """`wsnlib.detect` at this site."""
        return detect(
            self.scenario, bits, rule, pf, seed, quiet=self.quiet, calibration=self.calibration
        )

    def reference(self) -> Reference:
        """What sets the threshold of an alarm at this site, and which rates that can support."""
        return choose_reference(self.scenario, self.quiet, self.calibration)

    def verdict(self) -> str:
        """What the tests of the quiet recording found, and what therefore sets the threshold."""
        return self.reference().account

    def longest_run_length(self, scenario: Scenario) -> float:
        """The longest that `watch` accepts for `scenario`, which is this site on any grid."""
        return choose_reference(scenario, self.quiet, self.calibration).longest_run_length()

    def read(self, path: Path | str) -> Reports:
        """A file's labels and bits, in the file's order."""
        return self._as_bits(self._values(path), str(path))

    def read_in_order(self, path: Path | str) -> Reports:
        """A file's labels and bits, with each snapshot once and in the order of time."""
        return self._as_bits(self._values_in_order(path), str(path))

    def stream(self, stream: io.BufferedReader) -> Iterator[Reports]:
        """The labels and bits of lines that arrive one by one."""
        earlier = np.empty((0, self.scenario.count))
        for labels, values in stream_reports(self.reader, stream):
            latest = np.vstack([earlier, values])
            bits = bits_of(self.learnt, latest, STREAM) if self.learnt else latest
            yield Reports(labels, bits[len(earlier) :])
            earlier = latest[-WINDOW:]

    def _values(self, path: Path | str) -> Reports:
        reports, account = self.reader.read(path)
        missing = f"{np.isnan(reports.bits).mean():.0%} of the reports are missing"
        self.accounts[Path(path)] = [f"{len(reports.labels)} snapshots", *account, missing]
        return reports

    def _values_in_order(self, path: Path | str) -> Reports:
        return in_time_order(self._values(path), self.scenario.row_order, str(path))

    def _as_bits(self, reports: Reports, source: str) -> Reports:
        if self.learnt is None:
            return reports
        return Reports(reports.labels, bits_of(self.learnt, reports.bits, source))
