"""Simulated delays and run lengths, against waiting times that have a closed form."""

import numpy as np
import pytest

from wsnlib.study import Study
from wsnlib.study.delays import DelayExperiment, Method, Source, mean_time

FIRST_SENSOR = Method(0, lambda memory, bits, t: (memory, bits[:, 0]))


def experiment_with(local_pf, run_lengths=(1,)):
    study = Study({"sensors": 4, "local_pf": local_pf, "position_bins": 2})
    return DelayExperiment(study, study.scenario, run_lengths)


def test_the_mean_time_allows_for_recordings_that_end_too_soon():
    snapshot = np.arange(1, 1001)[:, None]
    maxima = snapshot >= [200, 500, 300, np.inf]
    assert mean_time(maxima, 0.5).value == pytest.approx(2000 / 3)


def test_without_any_alarm_the_mean_time_has_only_a_lower_bound():
    _, low, high = mean_time(np.zeros((1000, 4)), 0.5)
    assert (1 - 1 / low) ** 4000 == pytest.approx(0.025, rel=0.01)
    assert high == np.inf


@pytest.mark.parametrize("probability", [0.2, 0.0005])
def test_the_delay_of_one_sensor_is_one_over_its_probability(probability):
    """At the lower probability, about half of the recordings end without an alarm."""
    experiment = experiment_with(local_pf=0.02)
    detector = experiment.detector(FIRST_SENSOR, np.array([0.5]))
    source = Source(lambda positions, t: np.full(4, probability), last_change=0)
    (row,) = experiment.delays(source, {"first": detector}).itertuples()
    assert row.low < 1 / probability < row.high < 1.3 * row.low
    assert row.measured_run_length == pytest.approx(1 / 0.02, rel=0.2)


def test_a_saving_is_paired_recording_by_recording():
    """One method alarms exactly one snapshot after the other, however long that one waits."""
    late = Method(1, lambda memory, bits, t: (bits[:, :1], memory[:, 0]))
    experiment = experiment_with(local_pf=0.02)
    first = experiment.detector(FIRST_SENSOR, np.array([0.5]))
    second = experiment.detector(late, np.array([0.5]))
    source = Source(lambda positions, t: np.full(4, 0.05), last_change=0)
    experiment.delays(source, {"first": first, "second": second})
    assert tuple(experiment.saving(source, first, second, 1)) == pytest.approx((1, 1, 1))


def test_a_moving_source_is_heard_from_where_it_has_gone():
    """It advances by 10 in each snapshot, and the sensors fire once it is beyond 45."""
    experiment = experiment_with(local_pf=0.02)
    source = Source(
        rho1=lambda positions, t: (positions[:, :1] > 45).astype(float),
        move=lambda positions, rng: positions + 10,
    )
    detector = experiment.detector(FIRST_SENSOR, np.array([0.5]))
    assert experiment.delays(source, {"first": detector}).delay.tolist() == [5]
