"""The site: the user's own network with its recordings, which notebook 08 studies.

A parameter file describes the site itself, or its key `network` names a second file that does.
The first file is then called the outer one, and the second the inner one.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from .paper import has_paper_network
from .params import JUDGING_KEYS, Parameters, data_files, load, shipped

if TYPE_CHECKING:
    from ..field.recorder import Recorder

# The keys with which the outer file may override the inner one. Beside those that say how the
# reports are judged, they say which files hold the recordings, and how those files are read.
_RECORDING_KEYS = ("baseline", "reports", "quiet_reports")
_READING_KEYS = ("missing", "value_column", "interval", "row_order", "keep_suspect_values")


def site(parameters: Parameters, readings: bool = False) -> Parameters:
    """The site's parameters. If these describe only the paper's network, an example is used.

    The example is simulated. Its recordings are bits or, with `readings`, measured values.
    """
    if parameters.network:
        return _with_changes(load(parameters.network), parameters)
    if not has_paper_network(parameters) or data_files(parameters):
        return parameters
    example = shipped("params") / "recordings.yaml" if readings else "example"
    return _with_changes(load(example), parameters)


def named_site(parameters: Parameters) -> Parameters:
    """The site of a command: the file that `network` names, or else these parameters."""
    return site(parameters) if parameters.network else parameters


def recorder_of(site: Parameters) -> Recorder:
    """What reads a site's recordings as bits, and holds the ones that calibrate its alarms."""
    from ..field.recorder import Recorder  # only now, so that other chapters start without it
    from ..field.trust import check_eta

    check_eta(site.scenario, is_given="eta" in site.given)
    return Recorder(site.scenario, site.baseline, site.quiet_reports, site.calibration)


def _with_changes(inner: Parameters, outer: Parameters) -> Parameters:
    """A site's own parameters, except for the keys that were given in the outer ones."""
    for key in (*JUDGING_KEYS, *_RECORDING_KEYS):
        if key in outer.given and getattr(outer, key) is not None:
            setattr(inner, key, getattr(outer, key))
    for key in _READING_KEYS:
        value = getattr(outer.scenario, key)
        if key in outer.given and value is not None:
            inner.scenario = inner.scenario.replace(**{key: value})
    return inner
