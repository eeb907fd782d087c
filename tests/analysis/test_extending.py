"""The hooks: a law of one's own, a subclass, scores from elsewhere, and results on disk."""

import itertools
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import SMALL, count, patterns, uneven
from scipy.stats import norm

import wsnlib
from wsnlib import Scenario, compare, load, rules, simulate, statistics
from wsnlib.fusion import RULES

KEYS = {"sensors": 25, "position_bins": 6, "power_bins": 2}


class Narrow(Scenario):
    def __init__(self, width=0.05, **keys):
        self.width = width
        super().__init__(**keys)

    def log_gain(self, targets):
        return -(((np.atleast_2d(targets)[:, None] - self.positions) / self.width) ** 2).sum(axis=2)


@pytest.mark.slow
@pytest.mark.parametrize(
    "own",
    [Scenario(attenuation=lambda r: np.exp(-((r / 0.15) ** 2) / 2), **KEYS), Narrow(0.15, **KEYS)],
)
def test_ones_own_law_serves_every_function(own):
    same, bits = Scenario(attenuation="exponential", eta=0.15, **KEYS), np.eye(25)[:5]
    baseline = np.random.default_rng(0).normal(size=(1000, 25))
    for call in [
        lambda s: list(statistics(s, bits).values()),
        lambda s: wsnlib.sweep(s, "sensors", [4, 16], "bayes", 2000).pd,
        lambda s: wsnlib.required_snr(s, "glod", 0.5, runs=1000).value,
        lambda s: wsnlib.exact_roc(s, "cr").at(0.01),
        lambda s: wsnlib.detect(s.replace(sensors=9), bits[:, :9]).p_value,
        lambda s: wsnlib.watch(wsnlib.learn(s, baseline).scenario, bits).statistic,
    ]:
        assert_allclose(call(own), call(same), atol=1e-4)
    assert wsnlib.calibrate(own, "bayes", 1e-3).value == pytest.approx(
        wsnlib.calibrate(same, "bayes", 1e-3).value, abs=0.05
    )
    assert (
        type(own.replace(snr_db=1)) is type(own) and own.replace(snr_db=1).replace(snr_db=10) == own
    )


def test_a_law_that_ends_is_the_same_on_the_fast_path():
    s = Scenario(attenuation=lambda r: (r < 0.2) * 1.0, sensors=4, position_bins=12)
    bits = np.vstack([patterns(4), [np.nan, 1, 0, np.nan]])
    for rule, values in statistics(s, bits, RULES[1:]).items():
        assert_allclose(values, getattr(rules, rule)(s, bits), atol=1e-5)


def test_tables_are_not_reused_after_a_law_has_changed():
    scale, found = 0.1, []
    s = Scenario(attenuation=lambda r: 1 / (1 + r / scale), **KEYS)
    for scale in 0.1, 0.5:  # noqa: B007 (the law reads it)
        found.append(statistics(s, np.eye(25)[0], "bayes")["bayes"][0])
    assert abs(found[0] - found[1]) > 0.1 and Narrow(0.1) != Narrow(0.2)


@pytest.mark.parametrize(("law", "message"), [(np.log, "gives -"), (lambda r: max(r, 1), "array")])
def test_bad_laws(law, message):
    with pytest.raises(ValueError, match=f"attenuation.*{message}"):
        simulate(Scenario(attenuation=law, **KEYS), 10)


def test_compare_is_simulate_and_meets_a_closed_form():
    result = simulate(SMALL, 3000, rules=["cr", count])
    assert compare(result.null, result.target).table().equals(result.table())
    rng = np.random.default_rng(0)
    null, target = rng.standard_normal(50_000), rng.normal(2, 1, 5000)
    own = compare(null={"bayes": 1e-9 * np.exp(null)}, target={"bayes": 1e-9 * np.exp(target)})
    (row,) = own.table(pf=0.001).itertuples()
    assert row.low < norm.sf(norm.isf(0.001) - 2) < row.high < row.low + 0.06
    pf, pd = own.rates("bayes", 1e-9)
    assert pf.high - pf.low < 0.01 and pd.low < norm.sf(-2) < pd.high


@pytest.mark.parametrize(
    ("null", "message"),
    [
        ([1, 2], "name: scores"),
        ({"a": [np.nan]}, "NaN"),
        ({"a": [[1]]}, "per trial"),
        ({"b": [1]}, "names"),
    ],
)
def test_bad_scores(null, message):
    with pytest.raises(ValueError, match=message):
        compare(null, {"a": [1]})


def test_each_rule_gets_its_own_pen():
    scores = {name: np.arange(100.0) for name in ("mine", "_yours", "a$^$", "glod")}
    ax = compare(scores, scores).plot()
    legend = [text.get_text() for text in ax.figure.legends[0].get_texts()]
    assert legend == ["mine", "_yours", "a$^$", "G-LOD"]
    assert simulate(SMALL, 100, rules=[count]).plot(ax) is ax
    assert len({line.get_color() for line in ax.lines}) == 5 and ax.get_xscale() == "log"
    ax.figure.canvas.draw()
    plt.close(ax.figure)


def test_saved_results_open_without_what_made_them(write, tmp_path):
    sensors = write("s.csv", "site,lat,lon,ber\na,40,10,0.1\nb,40.01,10.01,\n")
    for s in uneven(), Scenario(sensors=sensors, position_bins=2), Narrow(**KEYS):
        result = simulate(s, 1000, rules={"a/b": lambda s, bits: bits[:, 0], "mine": "bayes"})
        result.save(tmp_path / "run")
        sensors.unlink(missing_ok=True)
        again = load(tmp_path / "run")
        assert again.table().equals(result.table()) and again.runs == 1000
        assert again.scenario == (None if isinstance(s, Narrow) else s)
        assert_array_equal(again.target["a/b"], result.target["a/b"])


def test_format_1_still_opens():
    result = load(Path(__file__).parents[1] / "released/results-1.npz")
    assert result.scenario == Scenario(sensors=4, position_bins=2)
    assert_array_equal(result.target["cr"], simulate(result.scenario, 20, rules="cr").target["cr"])


def test_other_files_are_refused_and_never_unpickled(tmp_path):
    class LeavesATrace:
        def __reduce__(self):
            return Path.touch, (tmp_path / "trace",)

    np.savez(tmp_path / "pickle.npz", about=np.array([LeavesATrace()], object))
    np.savez(tmp_path / "later.npz", about='{"format": "wsnlib results", "version": 2}')
    for name, message in ("pickle", "damaged"), ("later", "version 2"), ("none", "cannot be read"):
        with pytest.raises(ValueError, match=message):
            load(tmp_path / f"{name}.npz")
    assert not (tmp_path / "trace").exists()


def test_a_bad_value_for_a_subclass_key_is_refused_by_name():
    class Raised(Scenario):
        height: float = 1.0

    assert Raised(height=2).height == 2
    with pytest.raises(ValueError, match=r"height = 'tall': it must be .*valid number"):
        Raised(height="tall")


def standardised_count(scenario, bits):
    ones = bits.sum(axis=1)
    return (ones - ones.mean()) / (ones.std() + 1)


def running_mean(scenario, bits):
    return np.cumsum(bits.sum(axis=1)) / np.arange(1, len(bits) + 1)


def share_of_the_largest(scenario, bits):
    return (bits.sum(axis=1) + 1) / (bits.sum(axis=1).max() + 1)


def jittered(scenario, bits):
    return bits.sum(axis=1) + np.random.default_rng(0).random(len(bits)) / 100


def counting_its_calls(scenario, bits, calls=itertools.count()):  # noqa: B008
    return bits.sum(axis=1) + next(calls)


@pytest.mark.parametrize(
    "rule", [standardised_count, running_mean, share_of_the_largest, jittered, counting_its_calls]
)
def test_a_rule_that_disagrees_with_itself_is_refused(rule):
    for call in (
        lambda: simulate(SMALL, 1000, rules=rule),
        lambda: wsnlib.exact_roc(SMALL, rule),
        lambda: wsnlib.calibrate(SMALL, rule, 0.01),
        lambda: wsnlib.detect(SMALL, np.ones(9), rule),
    ):
        with pytest.raises(ValueError, match=f"{rule.__name__}.*only on its own snapshot"):
            call()


def test_a_rule_in_single_precision_or_with_infinite_scores_is_not():
    weights = np.random.default_rng(0).normal(size=(9, 40)).astype("f4")

    def network(scenario, bits):
        return np.tanh(bits.astype("f4") @ weights) @ weights[0]

    def certain(scenario, bits):
        return np.where(bits.sum(axis=1) > 2, np.inf, -np.inf)

    assert list(simulate(SMALL, 1000, rules=[network, certain]).rules) == ["network", "certain"]


def test_trials_to_train_on_follow_the_model_and_are_not_those_of_simulate():
    scenario = uneven()
    training = wsnlib.draw(scenario, 20_000, seed=3)
    assert training == wsnlib.draw(scenario, 20_000, seed=3)
    assert_allclose(training.null.mean(axis=0), scenario.rho0, atol=0.015)
    surprise = training.target - scenario.rho1(training.positions)
    assert_allclose(surprise.T @ (training.positions - 0.5) / 20_000, 0, atol=0.005)
    assert_allclose(surprise.mean(axis=0), 0, atol=0.015)
    for seed in range(6):
        tested = simulate(scenario, 20_000, seed, "cr")
        for trained in training.null, training.target:
            for counts in tested.null["cr"], tested.target["cr"]:
                assert abs(np.corrcoef(trained.sum(axis=1), counts)[0, 1]) < 0.03
    with pytest.raises(ValueError, match="runs = .*at most 3,125,000"):
        wsnlib.draw(Scenario(), 10**7)
