"""The kernel's own bit probabilities equal those that SciPy's error function gives."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from wsnlib import Scenario, rules
from wsnlib.fast import terms

RATES = st.sampled_from([1e-300, 1e-9, 0.05, 0.5, 0.999, 1 - 1e-12])


@given(st.lists(RATES, min_size=1, max_size=40), st.sampled_from([0, 1e-9, 0.1, 0.5]))
def test_both_probabilities_keep_their_digits_however_small(local_pf, bit_error):
    sensors = np.arange(len(local_pf))[:, None]
    s = Scenario(sensors=sensors, local_pf=local_pf, bit_error=bit_error, noise_variance=3)
    received = np.outer([0, *np.geomspace(1e-9, 1e40, 300)], np.ones(s.count))
    assert_allclose(terms.bit_probabilities(s, received), s.bit_probabilities(received), rtol=1e-10)


@given(
    attenuation=st.sampled_from(["power_law", "exponential", lambda d: np.abs(np.sin(9 * d))]),
    eta=st.sampled_from([1e-30, 1e-4, 0.2, 50]),
    alpha=st.sampled_from([0.5, 3, 4, 400]),
    snr_db=st.sampled_from([-40, 10, 90]),
)
def test_any_law_gives_the_scenarios_rho1_and_the_readable_llr(attenuation, eta, alpha, snr_db):
    rng = np.random.default_rng(0)
    keys = {"attenuation": attenuation, "eta": eta, "alpha": alpha, "snr_db": snr_db}
    s = Scenario(sensors=rng.random((5, 2)), bit_error=[0, 0.01, 0.1, 0.3, 0.5], **keys)
    targets = np.vstack([s.positions, rng.uniform(-0.5, 1.5, (200, 2))])
    bits = rng.random((len(targets), s.count)) < 0.5
    assert_allclose(terms.rho1(s, targets), s.rho1(targets), rtol=1e-12)
    assert_allclose(terms.llr(s, bits, targets), rules.llr(s, bits, targets), atol=1e-9)
