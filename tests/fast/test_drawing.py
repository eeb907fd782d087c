"""Bits drawn with a table of ρ1 are those that the formula gives."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wsnlib import Scenario
from wsnlib.fast.drawing import below_rho1, rho1_table
from wsnlib.simulation import draw_bits

TARGETS = 10_000


@settings(max_examples=25)
@given(
    attenuation=st.sampled_from(["power_law", "exponential"]),
    dimensions=st.integers(1, 3),
    eta=st.sampled_from([1e-4, 0.2, 50]),
    snr_db=st.sampled_from([-40, 10, 90]),
    seed=st.integers(0, 99),
)
def test_the_table_never_changes_a_bit(attenuation, dimensions, eta, snr_db, seed):
    rng = np.random.default_rng(seed)
    scenario = Scenario(
        sensors=rng.random((5, dimensions)),
        attenuation=attenuation,
        eta=eta,
        snr_db=snr_db,
        local_pf=rng.uniform(0.001, 0.6, 5),
        noise_variance=rng.uniform(0.5, 2, 5),
        bit_error=[0, 0.01, 0.1, 0.3, 0.5],
        position_bins=2,
    )
    targets = rng.uniform(-0.5, 1.5, (TARGETS, dimensions))
    targets[:5] = scenario.positions
    rho1 = scenario.rho1(targets)
    table = rho1_table(scenario, targets)
    assert table is not None

    hard_to_decide = rho1 * rng.choice([1 - 1e-9, 1 + 1e-9], rho1.shape)
    for uniform in rng.random(rho1.shape), hard_to_decide:
        assert np.array_equal(below_rho1(scenario, targets, uniform, table), uniform < rho1)


def test_a_law_that_rises_with_the_distance_is_followed():
    def ring(distance):
        return (np.abs(distance - 0.5) < 1e-5).astype(float)

    scenario = Scenario(sensors=[[0.0], [1.2]], attenuation=ring, snr_db=80)
    bits = draw_bits(scenario, np.full((TARGETS, 1), 0.5), np.random.default_rng(0))
    assert bits.mean(axis=0) == pytest.approx([1, 0.05], abs=0.01)


def test_targets_that_all_lie_on_the_only_sensor():
    scenario = Scenario(sensors=[[0.3, 0.3]])
    targets = np.full((TARGETS, 2), 0.3)
    bits = draw_bits(scenario, targets, np.random.default_rng(0))
    assert bits.mean() == pytest.approx(0.555, abs=0.02)
