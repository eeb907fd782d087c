"""The quadratures and the bounds against their definitions, and that they do save work."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial import chebyshev
from numpy.testing import assert_allclose
from scipy.special import logsumexp

from wsnlib import Scenario, draw, rules
from wsnlib.fast import bounds, maxima, quadrature
from wsnlib.fast.rows import listed
from wsnlib.fast.search import llr_table
from wsnlib.spec.grid import lattice


@given(st.integers(1, 300), st.integers(1, 44))
def test_a_gauss_rule_gives_the_mean_of_any_polynomial_of_twice_its_order(bins, order):
    axis = np.linspace(-1, 1, bins)
    nodes, weights = quadrature.product_rule([axis], np.full(bins, 1 / bins), order)
    exact = chebyshev.chebvander(axis, 2 * order - 1).mean(axis=0)
    assert_allclose(weights @ chebyshev.chebvander(nodes[:, 0], 2 * order - 1), exact, atol=1e-6)


def test_the_weights_follow_any_prior_for_polynomials_of_a_lower_degree():
    axes = [np.linspace(0, 1, 30), np.linspace(2, 3, 4), np.linspace(-1, 0, 20)]
    mass = np.random.default_rng(0).dirichlet(np.ones(30 * 4 * 20))
    nodes, weights = quadrature.product_rule(axes, mass, 6)
    for degrees in (0, 0, 0), (5, 9, 1), (2, 1, 5):
        exact = mass @ (lattice(axes) ** degrees).prod(axis=1)
        assert_allclose(weights @ (nodes**degrees).prod(axis=1), exact, rtol=1e-10)


@pytest.mark.parametrize(
    "keys", [{}, {"attenuation": "exponential"}, {"position_prior": np.linspace(1, 9, 10_000)}]
)
def test_smooth_scenarios_need_at_most_a_tenth_of_the_positions(keys):
    s = Scenario(**keys)
    snapshots = listed(draw(s, 500, 0).target)
    cheap = [each for each in quadrature.shortcuts(s, s.grid) if len(each.nodes.mass) <= 1024]
    _, discrepancy = quadrature.attempt(s, cheap[-1], snapshots)
    assert (discrepancy < 1).mean() > 0.9


def test_the_bound_on_logaddexp_holds_and_is_close():
    gaps = np.linspace(0, 40, 4001)
    unit = np.float32(2**-20)
    in_units = (gaps / unit).astype(np.int32)
    above = [bounds.above_logaddexp(np.int32(0), -gap, unit) for gap in in_units]
    excess = np.multiply(above, unit) - np.logaddexp(0, -(in_units * unit))
    assert 0 < excess.min() < excess.max() < 0.002


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"snr_db": -60},
        {"power_prior": np.geomspace(1, 1e-9, 10), "snr_db": 20},
        {"power_spread": 1, "power_bins": 30},
        {"snr_grid_db": [0, 20, 40]},
        {"sensor_model": lambda pf, snr: pf + 0.9 * np.sin(snr) ** 2},
    ],
    ids=lambda keys: ",".join(keys),
)
def test_no_value_exceeds_the_bound_of_its_position_or_of_its_box(keys):
    s = Scenario(position_bins=32, **keys)
    tree = maxima.tree_of(s, s.grid, range(16), llr_table, False)
    form = bounds.form_of(s, s.grid)
    log_mass = np.log(s.grid.power_mass)

    def bound(table, snapshot, d, width):
        table = table.reshape(2 + s.count, -1)
        summed = table[0] + table[1:-1][snapshot == 1].sum(axis=0, dtype=np.int32)
        out = np.empty((2, width), np.int32)
        bounds.bound(summed, d, tree.unit, form.terms, form.moments, log_mass, out)
        return out * tree.unit + 1e-13

    bits = draw(s, 3, 0).target
    for snapshot, llr in zip(bits, rules.llr_surface(s, bits, s.grid), strict=True):
        values = np.array([llr.max(axis=1), logsumexp(llr, b=s.grid.power_mass, axis=1)])
        values = values[:, tree.positions]  # (2, boxes, positions)
        assert (values.max(axis=2) <= bound(tree.of_boxes, snapshot, 2, 16)).all()
        for box, table in enumerate(tree.of_positions):
            assert (values[:, box] <= bound(table, snapshot, 0, maxima.BOX)).all()
