"""The claims of chapter 10. Its false-alarm rate is the reciprocal of the average run length."""

from functools import lru_cache

import numpy as np

from wsnlib.study import sample_mean
from wsnlib.study.delays import DelayExperiment, Detector, Source

from .findings import Finding, claim, scaled
from .set_ups import RATES, chapter, coarse, study_of

RUN_LENGTHS = [round(1 / pf) for pf in RATES]
GUARANTEED = np.log(RUN_LENGTHS)  # the thresholds of a Shiryaev-Roberts recursion
AT_1000 = {"shown_at": 0.001, "not_in": ("0dB",)}


class Experiment:
    """The chapter's recordings of a source of 0 dB."""

    def __init__(self, scenario):
        self.scenario = coarse(scenario).replace(snr_db=0)
        study = study_of(scenario)
        self.code = chapter("10", study=study)
        self.recordings = DelayExperiment(study, self.scenario, RUN_LENGTHS)
        self.watch = self.code.shiryaev_roberts(self.scenario)
        self.still = self.code.still_source(self.scenario)

    def delays(self, source, method, thresholds=GUARANTEED):
        """For each rate, a number for each recording. Their mean is the mean delay."""
        detector = Detector(method, thresholds, RUN_LENGTHS)
        self.recordings.delays(source, {"method": detector})
        shares = [self.recordings._shares[source, method, arl] for arl in RUN_LENGTHS]
        return dict(zip(RATES, shares, strict=True))


experiment_in = lru_cache(maxsize=1)(Experiment)


def shorter(first, second, factor=1):
    """That the first delay is less than `factor` times the second, on the same recordings."""
    return {
        pf: Finding(
            scaled(sample_mean(factor * second[pf] - first[pf]), 1 / first[pf].mean()),
            f"{first[pf].mean():.1f} against {second[pf].mean():.1f}",
        )
        for pf in RATES
    }


@claim("10", "`watch` is quicker than deciding on each snapshot alone.", **AT_1000)
def memory_helps(scenario):
    trials = experiment_in(scenario)
    thresholds = [trials.code.snapshot_threshold(trials.scenario, arl) for arl in RUN_LENGTHS]
    alone = trials.delays(trials.still, trials.code.shewhart(trials.scenario), np.array(thresholds))
    return shorter(trials.delays(trials.still, trials.watch), alone)


@claim("10", "It is also quicker than the recursion on the count.", **AT_1000)
def positions_help(scenario):
    trials = experiment_in(scenario)
    on_the_count = trials.delays(trials.still, trials.code.count_recursion(trials.scenario))
    return shorter(trials.delays(trials.still, trials.watch), on_the_count)


def on_a_walk(scenario, stride):
    """The delays of `watch`, and of the recursion that knows how the source walks."""
    trials = experiment_in(scenario)
    source = trials.code.walking_source(trials.scenario, stride)
    informed = trials.code.walking_recursion(trials.scenario, stride)
    return trials.delays(source, trials.watch), trials.delays(source, informed)


@claim(
    "10",
    "For a walk with steps of η/2, `watch` takes less than a quarter longer than a recursion that "
    "models the motion.",
    **AT_1000,
)
def a_slow_walk_needs_no_model(scenario):
    watch, informed = on_a_walk(scenario, scenario.eta / 2)
    return shorter(watch, informed, 1.25)


@claim("10", "With steps of 2η, the model saves over a fifth of the delay of `watch`.", **AT_1000)
def a_fast_walk_needs_a_model(scenario):
    watch, informed = on_a_walk(scenario, 2 * scenario.eta)
    return shorter(informed, watch, 0.8)


@claim("10", "If the sensors move, a model of that saves over a fifth of the delay.", **AT_1000)
def moving_sensors_need_a_model(scenario):
    trials = experiment_in(scenario)
    code = trials.code
    moments = code.patrol(trials.scenario)
    ratios = [code.likelihood_ratios(moment) for moment in moments]
    source = Source(lambda positions, t: moments[t % code.LAP].rho1(positions))
    informed = code.informed_recursion(
        trials.scenario.grid.mass, lambda W: W, lambda bits, t: ratios[t % code.LAP](bits)
    )
    return shorter(trials.delays(source, informed), trials.delays(source, trials.watch), 0.8)
