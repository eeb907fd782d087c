"""The kernel equals the readable rules: at the paper's size, at the extremes, and at random."""

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from reference import uneven
from scipy.special import logsumexp

from wsnlib import Scenario, detect, rules, statistics
from wsnlib.fast import tables
from wsnlib.fast.quadrature import shortcuts
from wsnlib.fusion import RULES, evaluate, named
from wsnlib.simulation import draw_bits, draw_targets

pytestmark = pytest.mark.filterwarnings("error")


def snapshots(s, n=6, gaps=False):
    rng = np.random.default_rng(0)
    odd = [np.zeros(s.count), np.ones(s.count), *(rng.random((2, s.count)) < 0.5)]
    bits = np.vstack([draw_bits(s, n, rng), draw_bits(s, draw_targets(s, n, rng), rng), odd])
    return np.where(rng.random(bits.shape) < 0.3 * gaps, np.nan, bits)


def assert_twins(s, bits):
    for rule, values in statistics(s, bits, RULES[1:]).items():
        assert np.isfinite(values).all()
        expected = getattr(rules, rule)(s, bits)
        rounding = 1e-13 * np.abs(rules.standardised(s, bits)).max() if "lod" in rule else 0
        assert_allclose(values, expected, rtol=1e-12, atol=1e-4 + rounding, err_msg=rule)


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize(
    "keys",
    [
        {"position_bins": 100},
        {"position_bins": 100, "bit_error": 0.1, "attenuation": "exponential"},
        {"sensors": 900},
        {"sensors": 900, "snr_db": 40},
        {"sensors": 1024, "eta": 0.05},
        {"local_pf": 1e-4, "eta": 0.1},
        {"sensor_model": lambda pf, snr: np.where(snr > 2, 1, (pf + snr / 9) * (snr < 1))},
        {"snr_db": 300},
        {"snr_db": 60, "attenuation": "exponential"},
        {"snr_db": -300},
        {"local_pf": 1e-12, "snr_db": 25},
        {"local_pf": 1e-300, "snr_db": 40},
        {"local_pf": 1 - 1e-15},
        {"bit_error": 0.5},
        {"attenuation": "exponential", "eta": 1e-3},
        {"snr_grid_db": list(range(-20, 61, 5))},
        {"snr_grid_db": [0, 30], "power_prior": [1, 1e-200]},
        {"position_prior": np.geomspace(1e-300, 1, 900), "snr_db": 25, "local_pf": 1e-9},
    ],
    ids=lambda keys: ",".join(keys),
)
def test_extremes(keys, gaps):
    s = Scenario(**{"position_bins": 12 if "sensors" in keys else 30} | keys)
    assert_twins(s, snapshots(s, gaps=gaps))


def with_a_spike(distance):
    return np.where(distance < 0.008, 30, np.exp(-((distance / 0.4) ** 2)))


LAWS = {
    "power law": "power_law",
    "exponential": "exponential",
    "disc": lambda distance: 1.0 * (distance < 0.3),
    "cusp": lambda distance: np.exp(-distance / 0.2),
    "spike": with_a_spike,
    "ripples": lambda distance: (1 + 0.02 * np.cos(150 * distance)) / (1 + 9 * distance**2),
}
SENSOR_MODELS = {
    "energy": "energy",
    "root": lambda pf, snr: pf + (1 - pf) * np.tanh(np.sqrt(snr) / 4),
    "notch": lambda pf, snr: pf + (1 - pf) * np.tanh(snr / 9) * (np.abs(snr - 9.9) > 0.05),
}
POWERS = [
    {},
    {"power_bins": 1},
    {"power_bins": 7, "power_spread": 0.13, "power_prior": [9, 1e-6, 0, 1, 1, 1, 1]},
    {"power_spread": 0.9},
    {"snr_grid_db": [30, -10, 10, 10, 10.5, 0]},
]


@st.composite
def on_a_fine_grid(draw):
    """Scenarios whose grids are fine enough for a quadrature to pay, whether or not it applies."""
    rng = np.random.default_rng(draw(st.integers(0, 2**16)))

    def one_of(*values):  # hypothesis would mostly change one key at a time
        return values[rng.integers(len(values))]

    bins = one_of((2000,), (60, 70), (60, 70), (150, 25), (8, 600), (30, 30, 30))
    s = Scenario(
        sensors=rng.random((one_of(2, 9) if len(bins) == 3 else one_of(3, 12, 40), len(bins))),
        region=[one_of([0, 1], [0, 1], [0.4, 0.6], [0.5, 0.52]) for _ in bins],
        position_bins=bins,
        attenuation=LAWS[one_of("power law", "power law", "exponential", "exponential", *LAWS)],
        sensor_model=SENSOR_MODELS[one_of("energy", "energy", "energy", *SENSOR_MODELS)],
        eta=one_of(0.01, 0.1, 0.2, 0.3, 0.5, 2),
        alpha=one_of(1, 2, 4, 4, 4, 40),
        snr_db=one_of(-100, 0, 10, 10, 10, 20, 40, 200),
        local_pf=one_of(1e-9, 0.001, 0.05, 0.05, 0.4),
        bit_error=one_of(0, 0, 0.1),
        **one_of({}, *POWERS),
    )
    x = s.centres[:, 0]
    edge = x > np.median(x)
    rough = [1.0 * edge, 0.01 + edge, 5 + edge, 1.0 * (np.sin(30 * x) > 0), 9 + rng.random(len(x))]
    bell = np.exp(-one_of(1, 10, 100) * ((s.centres - s.centres[0]) ** 2).sum(axis=1))
    prior = one_of(None, None, None, None, None, bell, bell, *rough)
    s = s.replace(position_prior=prior)
    two_targets = draw_bits(s, draw_targets(s, 16, rng), rng).reshape(2, 8, -1).any(axis=0)
    return s, np.vstack([snapshots(s, 8, gaps=one_of(False, True)), two_targets])


@settings(max_examples=60)
@given(on_a_fine_grid())
def test_any_law_prior_and_range_of_powers(case):
    s, bits = case
    llr = rules.llr_surface(s, bits, s.grid)
    top = llr.max(axis=(1, 2))
    ratio = np.exp(llr - top[:, None, None])
    expected = {
        "glrt": top,
        "bayes": top + np.log(s.grid.mass @ ratio @ s.grid.power_mass),
        "gb1": top + np.log((s.grid.mass @ ratio).max(axis=1)),
        "gb2": top + np.log((ratio @ s.grid.power_mass).max(axis=1)),
    }
    for rule in "bayes_known", "glrt_known", "scan":
        expected[rule] = getattr(rules, rule)(s, bits)
    for rule, values in statistics(s, bits, list(expected)).items():
        tolerance = 5e-5 if rule in ("bayes", "bayes_known", "gb1") else 1e-10
        assert_allclose(values, expected[rule], rtol=0, atol=tolerance, err_msg=rule)
    few = bits[::8]  # rules.glod is slow when each snapshot has its own gaps
    assert_allclose(statistics(s, few, "glod")["glod"], rules.glod(s, few), rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("snr_db", [-7, -5, -3])
@pytest.mark.parametrize("count", [499, 800])
def test_the_rounding_of_many_equal_rows_does_not_add_up(count, snr_db):
    places = np.repeat(np.random.default_rng(0).random((2, 1)), count, axis=0)
    s = Scenario(sensors=places, region=[[0, 1]], position_bins=2, snr_db=snr_db)
    assert_twins(s, snapshots(s))


@pytest.mark.parametrize("count", [2, 4, 6, 10])
@pytest.mark.parametrize("decay", [12, 30])
def test_a_sharp_peak_is_not_missed_where_the_prior_is_small(count, decay):
    x = (np.arange(1600) + 0.5) / 1600
    s = Scenario(
        sensors=0.97 + 1e-4 * np.arange(count)[:, None],
        region=[[0, 1]],
        position_bins=len(x),
        attenuation="exponential",
        eta=0.002,
        position_prior=np.exp(-decay * x),
    )
    assert_twins(s, np.ones((1, count)))


def test_a_very_long_axis_gets_no_nodes():
    s = Scenario(sensors=[[0.2], [0.8]], region=[[0, 1]], position_bins=100_000)
    assert shortcuts(s, s.known_grid) == []


def test_a_spike_between_all_the_nodes_is_not_missed():
    """Each sensor in turn stands on a grid point, where alone its gain is large."""
    for place in np.arange(0.405, 0.5, 0.01):
        s = Scenario(sensors=[[place, 0.515]], region=[[0, 1]] * 2, attenuation=with_a_spike)
        assert_allclose(
            statistics(s, [1], "bayes")["bayes"], rules.bayes(s, np.ones((1, 1))), atol=1e-6
        )


@pytest.mark.parametrize("keys", [{}, {"snr_db": 20, "bit_error": 0.1}, {"position_bins": 20}])
def test_patterns_that_mirror_each_other_tie(keys):
    s = Scenario(**keys)
    squares = snapshots(s, 1000).reshape(-1, 8, 8)
    images = [squares, squares[:, ::-1], squares[:, ::-1, ::-1], squares.swapaxes(1, 2)]
    for rule, values in statistics(s, np.reshape(images, (-1, 64))).items():
        assert np.ptp(values.reshape(4, -1), axis=0).max() < (1e-13 if "lod" in rule else 2e-6)


@st.composite
def degenerate(draw):
    count, d, bins = draw(st.integers(1, 9)), draw(st.integers(1, 3)), draw(st.integers(1, 7))

    def each(*values):
        return draw(st.lists(st.sampled_from(values), min_size=count, max_size=count))

    s = Scenario(
        sensors=np.transpose([each(0, 0, 0.3, 1) for _ in range(d)]),  # shared places, and lines
        region=draw(st.sampled_from([None, [[-1, 2]] * d])),
        position_bins=bins,
        power_bins=draw(st.integers(1, 3)),
        attenuation=draw(st.sampled_from(["power_law", "exponential"])),
        eta=draw(st.sampled_from([1e-4, 0.02, 0.3, 1e3])),
        snr_db=draw(st.sampled_from([-300, -30, 10, 60, 300])),
        noise_variance=each(1e-6, 1, 1e6),
        local_pf=each(1e-100, 1e-9, 0.05, 1 - 1e-9),
        bit_error=each(0, 0.1, 0.5),
    )
    prior = np.random.default_rng(draw(st.integers(0, 9))).choice([0, 0, 1e-90, 1], len(s.mass))
    bits = np.array([each(0, 1), each(0, 1, np.nan), each(np.nan)])
    return s.replace(position_prior=prior + (not prior.any())), bits


@given(degenerate())
def test_degenerate_networks(case):
    s, bits = case
    assert_twins(s, bits)
    found = statistics(s, bits, RULES[1:])
    assert_allclose([values[2] for values in found.values()], 0, atol=1e-5)  # no reports
    for middle in "gb1", "gb2":
        assert (found["bayes"] - 1e-4 <= found[middle]).all()
        assert (found[middle] <= found["glrt"] + 1e-4).all()


@given(degenerate(), st.sampled_from(RULES[1:]))
def test_degenerate_networks_get_proper_p_values(case, rule):
    try:
        found = detect(*case, rule)
    except ValueError as refusal:  # many of these networks can tell nothing
        assert "no snapshot could raise an alarm" in str(refusal)
        return
    assert ((found.p_value > 0) & (found.p_value <= 1)).all()
    assert found.p_value[2] == 1 and np.isnan(found.position[2]).all()


def test_useless_links_carry_no_evidence():
    s = Scenario(bit_error=0.5, position_bins=10)
    found = statistics(s, snapshots(s))
    assert_allclose([found[rule] for rule in found if rule != "cr"], 0, atol=1e-5)


def test_glod_heeds_the_nearest_sensor_when_no_gain_is_left_in_floating_point():
    s = Scenario(sensors=[[0], [1]], region=[[0.1, 0.3]], attenuation="exponential", eta=1e-3)
    one, zero = np.sqrt(0.95 / 0.05), -np.sqrt(0.05 / 0.95)
    found = statistics(s, [[1, 0], [0, 1], [np.nan, 1]], ["glod", "blod"])
    assert_allclose(list(found.values()), [[one, zero, one]] * 2)


@pytest.mark.parametrize("slab", [2**26, 100_000])
def test_positions_are_the_maxima_in_one_slab_or_many(monkeypatch, slab):
    monkeypatch.setattr(tables, "SLAB", slab)
    s = uneven(30, position_bins=31, position_prior=np.random.default_rng(1).random(961) ** 8)
    bits, grid = snapshots(s, 20, gaps=True), s.grid
    assert_twins(s, bits)
    llr = rules.llr_surface(s, bits, grid)
    peak, evidence = llr.max(axis=2), logsumexp(llr, b=grid.power_mass, axis=2)
    surfaces = {"glrt": peak, "gb2": evidence, "glod": rules.lod_surface(s, bits)}
    surfaces |= {"gb1": peak + np.log(grid.mass), "bayes": evidence + np.log(grid.mass)}
    for rule, (_, where) in evaluate(s, bits, named(list(surfaces))).items():
        assert_allclose(surfaces[rule][range(len(bits)), where], surfaces[rule].max(1), atol=1e-4)


def test_neither_threads_nor_company_change_a_result(monkeypatch):
    s = Scenario(position_bins=40)
    bits, results = snapshots(s, 600), []
    for threads in 1, 5:
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        results.append(statistics(s, bits))
    for rule, alone in statistics(s, bits[700]).items():
        assert_array_equal(results[0][rule], results[1][rule])
        assert_allclose(alone[0], results[0][rule][700], rtol=1e-14)


@pytest.mark.parametrize(
    "keys",
    [
        {"position_bins": 3, "eta": 0.4, "snr_db": 20, "attenuation": "exponential"},
        {"sensors": 625, "position_bins": 3, "local_pf": 0.3, "eta": 0.2},
        {"sensors": 225, "position_bins": 14, "local_pf": 1e-4, "bit_error": 0.1, "eta": 0.4},
        {"position_bins": 20, "power_bins": 40, "power_prior": np.geomspace(1, 1e-9, 40)},
    ],
)
def test_a_few_powers_stand_for_all_or_give_way(keys):
    """Two targets of unlike strength, and patterns of any density, bend the sums the most."""
    s, rng = (
        Scenario(power_spread=0.14 if "power_bins" not in keys else 0.1, **keys),
        np.random.default_rng(0),
    )
    worlds = s.replace(snr_db=s.snr_db + 8), s.replace(snr_db=s.snr_db - 3)
    strong, weak = (draw_bits(world, draw_targets(s, 60, rng), rng) for world in worlds)
    bits = np.vstack([strong | weak, weak, rng.random((60, s.count)) < rng.random((60, 1))])
    assert len(shortcuts(s, s.grid)[0].grids[0].powers) <= 5
    for rule, values in statistics(s, bits, rules.UNKNOWN_POWER).items():
        assert_allclose(values, getattr(rules, rule)(s, bits), rtol=0, atol=3e-5)
