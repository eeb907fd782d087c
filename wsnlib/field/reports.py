"""Recorded reports, matched to a scenario's sensors."""

import warnings
from os import PathLike

from ..files.order import disorder
from ..files.reports import ReportReader, Reports
from ..files.times import moments
from ..scenario import Scenario, checked_scenario


def read_reports(scenario: Scenario, path: str | PathLike[str]) -> Reports:
    """Read a file of bits, and put its columns in the order of the scenario's sensors.

    Parameters
    ----------
    scenario : Scenario
        The network. Its keys `missing`, `value_column`, `interval` and `row_order` say how the
        table is read.
    path : str or path
        A text file or a workbook, with a row for each snapshot or for each report.

    Returns
    -------
    Reports
        A pair: `labels`, a list with a string for each snapshot, and `bits`, an array (n, K) with
        NaN for no report.

    Warns
    -----
    UserWarning
        If the labels show that rows are repeated or out of order. They are kept as they are.

    Examples
    --------
    >>> import pathlib, tempfile, wsnlib
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "reports.csv")
    ...     _ = path.write_text("time,s1,s2,s3,s4\\n12:00,0,1,,0\\n")
    ...     labels, bits = wsnlib.read_reports(wsnlib.Scenario(sensors=4), path)
    >>> labels, bits.tolist()
    (['12:00'], [[0.0, 1.0, nan, 0.0]])
    """
    reports, _ = ReportReader(checked_scenario(scenario).network).read(path)
    note_disorder(reports, scenario.row_order, str(path))
    return reports


def note_disorder(reports: Reports, row_order: str | None, source: str) -> None:
    """Warn of rows that are out of order. In an array they lose the labels that show it."""
    if row_order != "as_written" and (fault := disorder(reports.labels, moments(reports.labels))):
        note = f"{source}: {fault}; put the rows in order before you call watch"
        warnings.warn(note, stacklevel=3)
