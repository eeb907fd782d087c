"""The general claims of chapter 10.

Its source has 0 dB, so here the case that changes the SNR has 10 dB. Its false alarms are
measured by the average run length, which is the reciprocal of their rate.
"""

import numpy as np
import pandas as pd
import pytest
from claim_cases import CASES, INFORMATIVE, SPARSE, chapter, in_every_case, study_of

from wsnlib.study.delays import DelayExperiment, Detector, Method, Source

pytestmark = pytest.mark.slow

RUN_LENGTHS = [33, 100, 1000]
GUARANTEED = np.log(RUN_LENGTHS)
WEAK = [case for case in CASES if case != "0 dB"]
ANYWHERE = [case for case in WEAK if case not in INFORMATIVE]


class Experiment:
    """Chapter 10's recordings in one set-up."""

    def __init__(self, case, **changes):
        if case == "10 dB":
            self.study = study_of("main", **changes)
        else:
            self.study = study_of(case, snr_db=0, **changes)
        self.scenario = self.study.scenario
        self.code = chapter("10", study=self.study)
        self.recordings = DelayExperiment(self.study, self.scenario, RUN_LENGTHS)

    def delays(self, source, **methods):
        """A row for each run length. A bare `Method` gets the thresholds of the guarantee."""
        detectors = {}
        for name, method in methods.items():
            is_bare = isinstance(method, Method)
            detectors[name] = Detector(method, GUARANTEED, RUN_LENGTHS) if is_bare else method
        table = self.recordings.delays(source, detectors)
        return table.pivot(index="run_length", columns="method", values="delay")


def at(table, run_length):
    return table.xs(run_length, level="run_length")


def for_a_still_source(case):
    experiment = Experiment(case)
    code, scenario = experiment.code, experiment.scenario
    detectors = code.detectors_for(experiment.recordings, scenario)
    scores = code.standardised_scores(scenario)

    def step(C, bits, t):
        C = np.maximum(C + scores(bits) - 0.25, 0)
        return C, C.max(axis=1)

    gentler = Method(len(scenario.grid.mass), step)
    detectors["gentler_cusum"] = experiment.recordings.matched(gentler, detectors["watch"])
    delays = experiment.delays(code.still_source(scenario), **detectors)
    return delays.rename(columns={"count": "counting", "lod": "cusum"})


def still():
    return in_every_case(for_a_still_source, *WEAK, "10 dB")


def test_memory_helps_only_for_a_weak_source_and_rare_false_alarms():
    gain = still().snapshot / still().watch
    assert at(gain, 1000)[WEAK].min() > 2.5
    assert at(gain, 100)[WEAK].between(1, 2.2).all()
    assert at(gain, 33).max() < 1.15
    assert gain["10 dB"].max() < 1.1


@pytest.mark.parametrize("case", [case for case in WEAK if case != "noisy"])
def test_strict_sensors_do_not_replace_memory(case):
    """The OR rule's delay for one position is geometric, so its mean needs no recordings."""
    experiment = Experiment(case)
    scenario = experiment.scenario
    strict = scenario.replace(local_pf=1 - 0.999 ** (1 / scenario.count))
    targets = experiment.study.targets(4000, experiment.study.rng(1))
    delay = np.mean(1 / (1 - np.prod(1 - strict.rho1(targets), axis=1)))
    assert delay > 2 * still().watch[case, 1000]
    if case == "main":
        assert 90 < delay < 100


def test_how_much_of_the_delay_the_positions_save():
    saved = 1 - still().watch / still().counting
    assert at(saved, 1000)[["16 sensors", "informative"]].between(0.25, 0.4).all()
    assert at(saved, 1000)[WEAK].drop(["16 sensors", "informative"]).between(0.4, 0.65).all()
    assert (at(saved, 33)[WEAK] < at(saved, 1000)[WEAK]).all()


@pytest.mark.parametrize("case", WEAK)
def test_no_local_rate_lets_the_count_catch_up_with_watch(case):
    for rate in 0.01, 0.1, 0.2:
        experiment = Experiment(case, local_pf=rate)
        code, scenario = experiment.code, experiment.scenario
        delays = experiment.delays(code.still_source(scenario), m=code.count_recursion(scenario))
        assert delays.m[1000] > 1.2 * still().watch[case, 1000]


def test_the_cusum_falls_behind_because_it_subtracts_too_much():
    delays = at(still(), 1000)
    faint = delays.loc[["noisy", *SPARSE]]
    assert (faint.cusum > faint[["watch", "gentler_cusum"]].max(axis=1)).all()
    assert (faint.gentler_cusum < 1.1 * faint.watch).all()
    louder = delays.loc[["main", *INFORMATIVE]]
    assert (louder.cusum < 1.1 * louder.watch).all()
    assert (louder.gentler_cusum > 1.1 * louder.watch).all()


def for_changing_sources(case):
    """The share of the delay that the informed recursion saves, and the count's own delay."""
    experiment = Experiment(case)
    code, scenario = experiment.code, experiment.scenario
    moments = code.patrol(scenario)
    ratios = [code.likelihood_ratios(moment) for moment in moments]
    changing = {
        "puff": (code.spreading_source(scenario), code.spreading_recursion(scenario)),
        "patrol": (
            Source(lambda positions, t: moments[t % code.LAP].rho1(positions)),
            code.informed_recursion(
                scenario.grid.mass, lambda W: W, lambda bits, t: ratios[t % code.LAP](bits)
            ),
        ),
    }
    for name, stride in {"slow": scenario.eta / 2, "fast": 2 * scenario.eta}.items():
        source = code.walking_source(scenario, stride)
        changing[name] = (source, code.walking_recursion(scenario, stride))

    columns = {}
    for name, (source, informed) in changing.items():
        delays = experiment.delays(source, watch=code.shiryaev_roberts(scenario), informed=informed)
        columns[name] = 1 - delays.informed / delays.watch
    walking, _ = changing["slow"]
    columns["counting"] = experiment.delays(walking, m=code.count_recursion(scenario)).m
    return pd.DataFrame(columns)


def test_when_a_model_of_the_motion_shortens_the_delay():
    saved = in_every_case(for_changing_sources, *WEAK, "10 dB")
    assert saved.slow.max() < 0.2
    assert saved.puff[WEAK].max() < 0.22
    assert at(saved, 1000).patrol[WEAK].min() > 0.2
    assert at(saved, 1000).fast[ANYWHERE].min() > 0.2
    assert saved.fast[[*INFORMATIVE, "10 dB"]].max() < 0.1
    assert at(saved, 33).fast.max() < 0.12


def test_a_walking_source_is_found_sooner_only_if_a_still_one_can_hide_at_the_edge():
    walking = at(in_every_case(for_changing_sources, *WEAK, "10 dB"), 1000).counting
    relative = walking / at(still(), 1000).counting
    assert relative[ANYWHERE].max() < 0.85
    assert relative[INFORMATIVE].between(0.95, 1.05).all()


@pytest.mark.parametrize("case", ["main", "exponential", "noisy"])
def test_watch_copes_with_a_slow_walk_because_it_allows_for_new_arrivals(case):
    experiment = Experiment(case)
    code, scenario = experiment.code, experiment.scenario
    ratios = code.likelihood_ratios(scenario)
    mass = np.float32(scenario.grid.mass)
    T = code.transition(scenario.grid.positions, scenario.eta / 2)

    def without_later_arrivals(predict):
        def step(W, bits, t):
            W = (mass if t == 0 else predict(W)) * ratios(bits)
            return W, np.log(W.sum(axis=1) + np.finfo(np.float32).tiny)

        return Method(len(mass), step)

    delays = experiment.delays(
        code.walking_source(scenario, scenario.eta / 2),
        still=without_later_arrivals(lambda W: W),
        informed=without_later_arrivals(lambda W: W @ T),
    )
    assert delays.still[1000] > 2 * delays.informed[1000]


def tracking_errors(case):
    """The settled error of the Bayes filter, and of filters that forget at several speeds."""
    study = study_of(case, position_bins=30 if case == "eta 0.1" else 20)
    scenario = study.scenario
    code = chapter("10")
    walker = code.walking_source(scenario, scenario.eta / 2)
    T = code.transition(scenario.grid.positions, scenario.eta / 2)
    ratios = code.likelihood_ratios(scenario)

    def settled_error(predict):
        rng = study.rng(3)
        positions = study.targets(300, rng)
        posterior = scenario.grid.mass
        errors = []
        for t in range(60):
            positions = walker.move(positions, rng)
            rho1 = walker.rho1(positions, t)
            posterior = predict(posterior) * ratios(rng.random(rho1.shape) < rho1)
            posterior /= posterior.sum(axis=1, keepdims=True)
            errors.append(np.linalg.norm(posterior @ scenario.grid.positions - positions, axis=1))
        return np.mean(errors[30:])

    row = {"informed": settled_error(lambda posterior: posterior @ T)}
    for power in 0.3, 0.5, 0.7, 0.85, 1:
        row[power] = settled_error(lambda posterior, power=power: posterior**power)
    return pd.DataFrame([row])


def test_forgetting_tracks_a_source_almost_as_well_as_a_model_of_its_motion():
    errors = in_every_case(tracking_errors).droplevel(1)
    relative = errors.drop(columns="informed").div(errors.informed, axis=0)
    assert relative[1].min() > 1.5  # this one never forgets, like `watch`
    assert relative.loc["main"].idxmin() == 0.5
    assert relative.loc["main"].min() < 1.1
    assert relative.min(axis=1).max() < 1.35
