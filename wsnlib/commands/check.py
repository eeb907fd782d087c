"""`wsnlib check`: the resolved parameters as YAML, and in comments how each file was understood."""

from collections.abc import Iterator

import numpy as np

from ..base.checks import InputError, logger
from ..field.learning import Learnt
from ..field.watching import USUAL_RUN_LENGTH
from ..roc import proportion
from ..scenario import Scenario
from ..study import params
from ..study.site import named_site, recorder_of


def check(source: str) -> None:
    """Print the parameters. If they name recordings, refuse what `wsnlib detect` would refuse."""
    parameters = params.load(source)
    site = named_site(parameters)
    comments = [*_about_sensors(site.scenario), *_about_recordings(site)]
    try:
        parameters.check_study()
    except InputError as error:
        logger.warning("detect and watch accept this file, but not every notebook will: %s", error)
    if parameters.network:
        comments.insert(
            0,
            f"{parameters.network.name} is the site: rule {site.rule}, pf {site.pf:g}, "
            f"calibration {site.calibration or 'null'}",
        )
    print(parameters.as_yaml(), end="\n" if comments else "")
    for comment in comments:
        print("#", "".join(char if char.isprintable() else " " for char in comment))


def _about_sensors(scenario: Scenario) -> Iterator[str]:
    file = scenario.network.file
    if not file:
        return
    yield f"{file.path.name}: {scenario.count} sensors"
    for line in file.account:
        yield f"  {line}"
    unit = file.unit or "units of the file"
    if file.in_degrees:
        unit = "m"
        yield "  degrees, projected to metres north and east"
    extent = " by ".join(f"{size:.6g}" for size in np.ptp(scenario.positions, axis=0))
    region = " by ".join(f"{size:.6g}" for size in np.ptp(scenario.box, axis=1))
    yield f"  extent: {extent} {unit}; the region is {region}, and eta is {scenario.eta:g}"


def _about_recordings(site: params.Parameters) -> Iterator[str]:
    recorder = recorder_of(site)
    if not (site.baseline or site.reports or site.quiet_reports):
        return  # the file may be meant for the notebooks alone
    if site.reports:
        recorder.read_in_order(site.reports)  # this enters it in `recorder.accounts`
    later = np.empty((0, site.scenario.count))
    if site.quiet_reports:
        later = recorder.read_in_order(site.quiet_reports).bits
    decided = recorder.detect(later, site.rule, site.pf, site.seed)

    for path, (size, *account) in recorder.accounts.items():
        yield f"{path.name}: {size} of {'readings' if site.baseline else 'bits'}"
        for line in account:
            yield f"  {line}"
    if recorder.learnt:
        yield from _about_thresholds(recorder.learnt)
    if site.baseline or site.quiet_reports:
        reference = recorder.reference()
        yield f"detect: {reference.account}"
        try:
            reference.check_run_length(USUAL_RUN_LENGTH)
            yield f"watch: {reference.account}"
        except InputError as error:  # only reported, since watch may be given a shorter run length
            yield f"watch: refused, since {error}"
    if len(later):
        rate = proportion(float(decided.present.mean()), len(later))
        yield (
            f"false-alarm rate found in quiet_reports: {rate} at 95 % confidence "
            f"({decided.present.sum()} of {len(later)}), for pf = {site.pf:g}"
        )


def _about_thresholds(learnt: Learnt) -> Iterator[str]:
    yield "learnt from the baseline:"
    names = learnt.scenario.network.names
    rates = learnt.scenario.each("local_pf")
    for name, threshold, rate in zip(names, learnt.thresholds, rates, strict=True):
        if np.isnan(threshold):
            yield f"  {name!r}: left out"
        else:
            yield f"  {name!r}: fires above {threshold:.6g}, at the rate {rate:.3g}"
