"""calibrate and detect, against enumeration and exact counting tails."""

import numpy as np
import pytest
from reference import count, uneven
from scipy.stats import binom

from wsnlib import (
    Scenario,
    calibrate,
    detect,
    exact_roc,
    load,
    simulate,
    statistics,
)
from wsnlib.analysis.calibration import deep_rocs
from wsnlib.analysis.exact import all_patterns

RATES = [1e-1, 1e-2, 1e-4, 1e-6, 1e-8]


@pytest.mark.slow
@pytest.mark.parametrize("bit_error", [0, 0.1])
def test_true_rates_on_twenty_sensors(bit_error):
    s, bits = uneven(20, local_pf=0.05, bit_error=bit_error, eta=0.2), all_patterns(20)
    null = np.exp(bits @ np.log(s.rho0) + ~bits @ np.log1p(-s.rho0))
    for rule, values in statistics(s, bits).items():
        for pf in RATES:
            t = calibrate(s, rule, pf)
            true = null[values > t.value].sum()
            assert t.reliable and t.pf.low <= t.pf.value <= pf
            assert true == pytest.approx(t.pf.value, rel=0.25), (rule, pf)
            assert rule == "cr" or true == pytest.approx(pf, rel=0.25), (rule, pf)


@pytest.mark.slow
@pytest.mark.parametrize("keys", [{}, {"bit_error": 0.1}, {"snr_db": -40}, {"snr_db": 80}])
def test_sampled_counting_tail_at_the_papers_size(keys):
    s = Scenario(**keys)
    for pf in RATES:
        t = calibrate(s, count, pf)
        assert t.pf.value / binom.sf(t.value, 64, s.rho0[0]) == pytest.approx(1, rel=0.25)
        assert binom.sf(t.value - 1, 64, s.rho0[0]) > 0.75 * pf  # no lower threshold would do


def test_a_discrete_statistic_gets_the_nearest_safe_threshold():
    t = calibrate(Scenario(), "cr", 0.01)
    assert t.value == 8 and t.pf.low == t.pf.high == pytest.approx(binom.sf(8, 64, 0.05))
    for rule in "cr", "bayes":  # even all ones is too common
        t = calibrate(Scenario(sensors=4), rule, 1e-8)
        assert t.pf.value == 0 and statistics(Scenario(sensors=4), [1] * 4)[rule] <= t.value


def test_too_few_effective_samples_are_refused():
    def alternating(scenario, bits):  # no proposal favours these patterns
        return bits[:, ::2].sum(axis=1) - bits[:, 1::2].sum(axis=1) + bits @ np.linspace(0, 0.1, 64)

    with pytest.raises(ValueError, match="too few samples"):
        calibrate(Scenario(position_bins=10), alternating, 1e-16)
    with pytest.raises(ValueError, match="too few samples"):
        detect(Scenario(position_bins=10), np.ones(64), "glod", pf=1e-60)


def test_deep_roc_against_the_exact_one():
    s = Scenario(position_bins=20)
    deep, exact = deep_rocs(simulate(s, 50_000, rules="cr"))["cr"], exact_roc(s, "cr")
    for pf in RATES:
        value, low, high = deep.pd(pf)
        assert abs(value - exact.at(pf)) < high - low < 0.03


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "keys",
    [
        {"bit_error": 0.5},
        {"bit_error": [0, 0.5] * 18},
        {"snr_db": -300},
        {"snr_db": 300},
        {"local_pf": 1e-30},
        {"local_pf": 1 - 1e-9},
        {"attenuation": "exponential", "eta": 1e-4},
    ],
    ids=lambda keys: str(keys)[:30],
)
def test_degenerate_networks_too_large_to_enumerate(keys):
    s = Scenario(sensors=36, position_bins=5, power_bins=2, **keys)
    bits = 1.0 * (np.random.default_rng(0).random((4000, 36)) < s.rho0)
    bits[2000:, :3] = np.nan
    result = simulate(s, 1000)
    for rule in "bayes", "glod", "blod", "cr":
        threshold = calibrate(s, rule, 0.05)
        assert np.isfinite([*result.pd(rule), *threshold.pf]).all()
        try:
            found = detect(s, bits, rule, pf=0.05)
        except ValueError as error:
            assert "no snapshot could raise" in str(error) and threshold.pf.value == 0
        else:
            assert (found.p_value > 0).all() and found.present.mean() < 0.065


def test_deep_rocs_say_that_a_loaded_result_lacks_its_function(tmp_path):
    path = tmp_path / "run.npz"
    simulate(Scenario(sensors=4), 100, rules={"mine": count}).save(path)
    with pytest.raises(ValueError, match="rule 'mine' was a function"):
        deep_rocs(load(path))


def test_deep_rocs_do_not_hold_one_beliefs_null_against_anothers_targets(tmp_path):
    truth = Scenario(sensors=4, position_bins=4)
    mistaken = simulate(truth, 100, rules="glod", assumed=truth.replace(eta=0.4))
    mistaken.save(tmp_path / "run.npz")
    for result in mistaken, load(tmp_path / "run.npz"):
        with pytest.raises(ValueError, match="built on `assumed`"):
            deep_rocs(result)
    believing_the_truth = simulate(truth, 100, rules="glod", assumed=truth.replace())
    assert deep_rocs(believing_the_truth) == deep_rocs(simulate(truth, 100, rules="glod"))
