"""The site: the user's own network with its recordings, which notebook 08 studies.

A parameter file describes the site itself, or its key `network` names a second file that does.
The first file is then called the outer one, and the second the inner one.
"""

from ..base.checks import logger
from .paper import has_paper_network
from .params import Parameters, data_files, load, paper_values, shipped

# The keys with which the outer file may override the inner one. They say how the reports are
# judged, which files hold the recordings, and how those files are read.
_JUDGING_KEYS = ("rule", "pf", "seed", "calibration")
_RECORDING_KEYS = ("baseline", "reports", "quiet_reports")
_READING_KEYS = ("missing", "value_column", "interval", "row_order")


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
    """The site of a command: the file that `network` names, or else these parameters.

    A key that is written in the outer file wins, even if its value is the default. A notebook
    cannot do the same, because its parameter cell sets every key.
    """
    if not parameters.network:
        return parameters
    inner = site(parameters)
    for key in _JUDGING_KEYS:
        written = getattr(parameters, key)
        if key in parameters._written and written != getattr(inner, key):
            logger.warning(
                "%s = %s is used, as written beside network. Notebook 08 cannot tell a default "
                "value from a key that was left out, so it would take %s from %s",
                key,
                written,
                getattr(inner, key),
                parameters.network.name,
            )
            setattr(inner, key, written)
    return inner


def _with_changes(inner: Parameters, outer: Parameters) -> Parameters:
    """A site's own parameters, except where the outer ones differ from the defaults."""
    defaults = paper_values()
    for key in (*_JUDGING_KEYS, *_RECORDING_KEYS):
        if getattr(outer, key) != defaults[key]:
            setattr(inner, key, getattr(outer, key))
    for key in _READING_KEYS:
        value = getattr(outer.scenario, key)
        if value is not None:
            inner.scenario = inner.scenario.replace(**{key: value})
    return inner
