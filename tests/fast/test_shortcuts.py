"""The quadratures and the bounds against their definitions, and that they do save work."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial import chebyshev
from numpy.testing import assert_allclose
from scipy.special import logsumexp
from scipy.stats import norm

from wsnlib import Scenario, draw, rules
from wsnlib.fast import bounds, maxima, quadrature
from wsnlib.fast.rows import listed
from wsnlib.fast.search import llr_table
from wsnlib.spec.grid import Grid, lattice


def on_a_lattice(axes, mass):
    return Grid(lattice(axes), mass / mass.sum(), np.ones(1), np.ones(1))


def sine(x, axis, order):
    """The variable, from -1 to 1 along the axis, in which a quadrature is exact for polynomials."""
    angle = np.arccos(np.tanh(8 / order))
    return np.sin(np.interp(x, axis[[0, -1]], [-angle, angle])) / np.sin(angle)


@given(st.integers(2, 300), st.integers(2, 44), st.sampled_from([1, 1.5]))
def test_a_gauss_rule_gives_the_mean_of_any_polynomial_of_twice_its_order(bins, order, unevenness):
    axis = np.linspace(1, 2, bins) ** unevenness
    rule = quadrature.product_rule(on_a_lattice([axis], np.ones(bins)), [axis], order)
    exact, at_nodes = (
        chebyshev.chebvander(sine(x, axis, order), 2 * order - 1)
        for x in (axis, rule.positions[:, 0])
    )
    assert_allclose(rule.mass @ at_nodes, exact.mean(axis=0), atol=1e-6)


def test_the_weights_follow_any_prior_for_polynomials_of_a_lower_degree():
    axes = [np.linspace(0, 1, 30), np.linspace(2, 3, 4), np.linspace(-1, 0, 20)]
    grid = on_a_lattice(axes, np.random.default_rng(0).random(30 * 4 * 20))
    rule = quadrature.product_rule(grid, axes, 6)

    def mean(nodes, degrees):
        sines = [sine(x, axis, 6) for x, axis in zip(nodes.positions.T, axes, strict=True)]
        return nodes.mass @ (np.transpose(sines) ** degrees).prod(axis=1)

    for degrees in (0, 0, 0), (5, 9, 1), (2, 1, 5):
        assert_allclose(mean(rule, degrees), mean(grid, degrees), rtol=1e-9)


def test_the_nodes_give_a_narrow_peak_ten_times_better_than_those_of_legendre():
    axis = (np.arange(1000) + 0.5) / 1000
    rule = quadrature.product_rule(on_a_lattice([axis], np.ones(1000)), [axis], 22)
    legendre_nodes, legendre_weights = np.polynomial.legendre.leggauss(22)

    def error(nodes, weights):
        peaks = norm(np.linspace(0.3, 0.7, 50)[:, None], 0.05)
        return np.abs(peaks.pdf(nodes) @ weights - 1).max()

    theirs = error((legendre_nodes + 1) / 2, legendre_weights / 2)
    assert error(rule.positions[:, 0], rule.mass) < theirs / 10


@pytest.mark.parametrize(
    "keys", [{}, {"attenuation": "exponential"}, {"position_prior": np.linspace(1, 9, 10_000)}]
)
def test_smooth_scenarios_need_at_most_a_tenth_of_the_positions(keys):
    s = Scenario(**keys)
    snapshots = listed(draw(s, 500, 0).target)
    cheap = [each for each in quadrature.shortcuts(s, s.grid) if len(each.grids[0].mass) <= 1024]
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
    _, terms = bounds.form_of(s.grid)

    def bound(table, snapshot):
        summed = table[0] + table[1:-1][snapshot == 1].sum(axis=0, dtype=np.int32)
        out = np.empty((2, table.shape[-1]), np.int32)
        bounds.bound(summed, terms, tree.unit, tree.moments, tree.log_mass, out)
        return out * tree.unit + 1e-13

    bits = draw(s, 3, 0).target
    for snapshot, llr in zip(bits, rules.llr_surface(s, bits, s.grid), strict=True):
        values = np.array([llr.max(axis=1), logsumexp(llr, b=s.grid.power_mass, axis=1)])
        values = values[:, tree.positions]  # (2, boxes, positions)
        assert (values.max(axis=2) <= bound(tree.of_boxes, snapshot)).all()
        for box, table in enumerate(tree.of_positions):
            assert (values[:, box] <= bound(table, snapshot)).all()
