"""`wsnlib detect` and `wsnlib watch`: a line of CSV for each snapshot."""

import io
import sys
from collections.abc import Iterable, Iterator
from typing import cast

import numpy as np

from ..base.checks import Probability, checked, logger, numeral, spelt
from ..base.disk import csv_line
from ..base.work import parts
from ..field import detection
from ..field.watching import RunLength, Watch, Watcher
from ..files.reports import Reports
from ..fusion import named
from ..model import Array
from ..scenario import Scenario
from ..study import params
from ..study.site import named_site, recorder_of

ROWS_AT_ONCE = 500  # watch prints the results for a file in pieces of this many rows
SPARE_LABELS = 200  # labels that may accumulate before those that are not needed are deleted


def detect(source: str, reports: str, rule: str | None, pf: str | None) -> None:
    """Decide on each snapshot alone. `rule` and `pf` default to the parameter file's."""
    site = named_site(params.load(source))
    (rule_name,) = named(site.rule if rule is None else spelt(rule))
    rate = checked("pf", site.pf if pf is None else numeral(pf), Probability)
    recorder = recorder_of(site)
    recording = recorder.read(reports)

    scenario = recorder.scenario
    decided = detection.detect(
        scenario,
        recording.bits,
        rule_name,
        rate,
        site.seed,
        quiet=recorder.quiet,
        calibration=site.calibration,
    )
    if decided.pooled.any():
        pooled = decided.pooled.sum()
        logger.warning(
            "the p-values of %d snapshots are approximate, because each shares a null distribution "
            "with others that have similar gaps",
            pooled,
        )

    sys.stdout.write(csv_line(["label", "present", "p_value", "statistic", *_axes(scenario)]))
    for row, label in enumerate(recording.labels):
        cells = [
            label,
            int(decided.present[row]),
            f"{decided.p_value[row]:.6g}",
            _rounded(decided.statistic[row]),
            *_coordinates(decided.position[row]),
        ]
        sys.stdout.write(csv_line(cells))


def watch(source: str, reports: str, run_length: float | str) -> None:
    """Add up the evidence in a file, or with "-" in the lines that arrive on standard input."""
    site = named_site(params.load(source))
    length = checked("run_length", numeral(run_length), RunLength)
    recorder = recorder_of(site)
    pieces: Iterable[Reports]
    if reports == "-":
        pieces = recorder.stream(cast(io.BufferedReader, sys.stdin.buffer))
    else:
        pieces = _in_pieces(recorder.read_in_order(reports))

    watcher = Watcher(recorder.scenario, length, recorder.quiet, site.calibration)
    past = _PastLabels()
    # The header is printed with the first result, so that invalid input prints nothing.
    header = csv_line(["label", "alarm", "statistic", "since", *_axes(recorder.scenario)])
    for piece in pieces:
        past.add(piece.labels, first_row=watcher.row)
        lines = _watch_lines(piece.labels, watcher.feed(piece.bits), past)
        print(header, *lines, sep="", end="", flush=True)
        header = ""
        past.keep_only(watcher.starts)


class _PastLabels:
    """The labels of the rows that the column `since` may yet name, in bounded memory."""

    def __init__(self) -> None:
        self.of_row: dict[int, str] = {}
        self._most = SPARE_LABELS

    def add(self, labels: list[str], first_row: int) -> None:
        self.of_row.update(enumerate(labels, first_row))

    def keep_only(self, rows: Array) -> None:
        """Forget the other rows' labels, once there are enough to make the search worthwhile."""
        if len(self.of_row) > self._most:
            needed = self.of_row.keys() & np.unique(rows).tolist()
            self.of_row = {row: self.of_row[row] for row in needed}
            self._most = 2 * len(self.of_row) + SPARE_LABELS


def _in_pieces(reports: Reports) -> Iterator[Reports]:
    for rows in parts(len(reports.labels), ROWS_AT_ONCE):
        yield Reports(reports.labels[rows.start : rows.stop], reports.bits[rows.start : rows.stop])


def _watch_lines(labels: list[str], watched: Watch, past: _PastLabels) -> Iterator[str]:
    for row, label in enumerate(labels):
        cells = [
            label,
            int(watched.alarm[row]),
            _rounded(watched.statistic[row]),
            past.of_row[watched.since[row]],
            *_coordinates(watched.position[row]),
        ]
        yield csv_line(cells)


def _axes(scenario: Scenario) -> list[str]:
    if scenario.projection:
        return ["latitude", "longitude"]
    return ["x", "y", "z"][: len(scenario.box)]


def _coordinates(position: Array) -> list[str]:
    return ["" if np.isnan(coordinate) else f"{coordinate:.10g}" for coordinate in position]


def _rounded(statistic: float) -> str:
    return f"{round(statistic, 6) + 0:.10g}"  # adding 0 turns -0.0 into 0.0
