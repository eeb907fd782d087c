"""`wsnlib detect` and `wsnlib watch`: a line of CSV for each snapshot."""

import io
import sys
from typing import cast

import numpy as np

from ..base.checks import Probability, checked, logger, numeral, spelt
from ..base.disk import csv_line
from ..field.watching import RunLength, Watcher
from ..fusion import named
from ..model import Array
from ..scenario import Scenario
from ..study import params
from ..study.site import named_site, recorder_of

SPARE_LABELS = 200  # labels that may accumulate before those that are not needed are deleted


def detect(source: str, reports: str, rule: str | None, pf: str | None) -> None:
    """Decide on each snapshot alone. `rule` and `pf` default to the parameter file's."""
    site = named_site(params.load(source))
    (rule_name,) = named(site.rule if rule is None else spelt(rule))
    rate = checked("pf", site.pf if pf is None else numeral(pf), Probability)
    recorder = recorder_of(site)
    labels, bits = recorder.read(reports)
    decided = recorder.detect(bits, rule_name, rate, site.seed)
    if decided.pooled.any():
        logger.warning(
            "the p-values of %d snapshots are approximate, because each shares a null distribution "
            "with others that have similar gaps",
            decided.pooled.sum(),
        )

    sys.stdout.write(_header(site.scenario, "present", "p_value", "statistic"))
    for row, label in enumerate(labels):
        p_value = f"{decided.p_value[row]:.6g}"
        cells = [label, int(decided.present[row]), p_value, _rounded(decided.statistic[row])]
        sys.stdout.write(_line(cells, decided.position[row]))


def watch(source: str, reports: str, run_length: float | str) -> None:
    """Add up the evidence in a file, or with "-" in the lines that arrive on standard input."""
    site = named_site(params.load(source))
    length = checked("run_length", numeral(run_length), RunLength)
    recorder = recorder_of(site)
    if reports == "-":
        pieces = recorder.stream(cast(io.BufferedReader, sys.stdin.buffer))
    else:
        pieces = iter([recorder.read_in_order(reports)])
    watcher = Watcher(recorder.scenario, length, recorder.quiet, site.calibration)

    # The header is printed with the first result, so that invalid input prints nothing.
    lines = [_header(site.scenario, "alarm", "statistic", "since")]
    label_of: dict[int, str] = {}  # the rows that the column `since` may yet name
    most_labels = SPARE_LABELS
    for labels, bits in pieces:
        label_of.update(enumerate(labels, watcher.row))
        watched = watcher.feed(bits)
        for row, label in enumerate(labels):
            since = label_of[watched.since[row]]
            cells = [label, int(watched.alarm[row]), _rounded(watched.statistic[row]), since]
            lines.append(_line(cells, watched.position[row]))
        print("".join(lines), end="", flush=True)
        lines = []
        if len(label_of) > most_labels:  # so that an endless stream needs only bounded memory
            label_of = {row: label_of[row] for row in label_of.keys() & watcher.starts()}
            most_labels = 2 * len(label_of) + SPARE_LABELS


def _header(scenario: Scenario, *columns: str) -> str:
    axes = ["latitude", "longitude"] if scenario.projection else ["x", "y", "z"]
    return csv_line(["label", *columns, *axes[: len(scenario.box)]])


def _line(cells: list[object], position: Array) -> str:
    coordinates = ["" if np.isnan(value) else f"{value:.10g}" for value in position]
    return csv_line([*cells, *coordinates])


def _rounded(statistic: float) -> str:
    return f"{round(statistic, 6) + 0:.10g}"  # adding 0 turns -0.0 into 0.0
