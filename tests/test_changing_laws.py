"""A user's law or subclass may change between two calls, and no table outlives that."""

import numpy as np
import pytest

import wsnlib
from wsnlib import Scenario, rules, statistics
from wsnlib.fast import sums
from wsnlib.fusion import RULES, evaluate, named

KEYS = {"sensors": 9, "position_bins": 10, "power_bins": 2}
BITS = np.array([[1, 1, 0, 0, 0, 0, 0, 0, 0], [0, 0, np.nan, 0, 1, 0, 0, 0, 0]])


def with_a_law(setting):
    def law(distance):  # only the few distances below the setting feel a change
        return (0.08 / np.maximum(distance, setting["value"])) ** 1.5

    return Scenario(attenuation=law, **KEYS)


def with_its_own_gain(setting):
    class Mine(Scenario):
        def log_gain(self, targets):
            return np.minimum(super().log_gain(targets), -10 * setting["value"])

    return Mine(**KEYS)


def with_its_own_power(setting):
    class Mine(Scenario):
        @property
        def power(self):
            return 1 / setting["value"]

    return Mine(**KEYS)


def with_its_own_settings(setting):
    class Mine(Scenario):
        def each(self, key):
            return np.full(9, setting["value"]) if key == "local_pf" else super().each(key)

    return Mine(**KEYS)


CALLS = {
    "statistics": lambda s: np.array(list(statistics(s, BITS).values())),
    "evaluate": lambda s: evaluate(s, BITS, named("bayes"))["bayes"].statistic,
    "simulate": lambda s: wsnlib.simulate(s, 50, rules="glrt").null["glrt"],
    "calibrate": lambda s: wsnlib.calibrate(s, "bayes", 0.01).value,
    "exact_roc": lambda s: wsnlib.exact_roc(s, "gb2").at(0.01),
    "detect": lambda s: wsnlib.detect(s, BITS).statistic,
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
@pytest.mark.parametrize(
    "make", [with_a_law, with_its_own_gain, with_its_own_power, with_its_own_settings]
)
def test_a_changed_scenario_answers_as_a_new_one(make, call):
    setting = {"value": 0.09}
    scenario = make(setting)
    before = call(scenario)
    setting["value"] = 0.02
    after = call(scenario)
    assert np.array_equal(after, call(make({"value": 0.02})))
    assert not np.array_equal(after, before)


@pytest.mark.parametrize("rule", RULES[1:])
def test_every_rule_follows_the_law(rule):
    setting = {"value": 0.09}
    scenario = with_a_law(setting)
    statistics(scenario, BITS, rule)
    setting["value"] = 0.02
    expected = getattr(rules, rule)(scenario, BITS)
    assert statistics(scenario, BITS, rule)[rule] == pytest.approx(expected, abs=1e-5)


def test_a_rule_may_change_a_law_between_its_own_calls():
    setting = {"value": 0.09}
    scenario = with_a_law(setting)

    def gain_from_a_sharper_law(_, bits):
        values = []
        for value in 0.09, 0.02:
            setting["value"] = value
            values.append(statistics(scenario, bits, "glrt")["glrt"])
        return values[1] - values[0]

    (gain,) = statistics(scenario, BITS, gain_from_a_sharper_law).values()
    assert gain.max() > 0.1


@pytest.fixture
def tables_built(monkeypatch):
    """A list that grows by one whenever the kernel builds a table for a sum."""
    slabs = []
    build = sums._table

    def counting(scenario, grid, slab, gaps):
        slabs.append(slab)
        return build(scenario, grid, slab, gaps)

    monkeypatch.setattr(sums, "_table", counting)
    return slabs


@pytest.mark.parametrize("make", [with_a_law, with_its_own_gain])
def test_one_call_builds_its_table_once(make, tables_built):
    wsnlib.simulate(make({"value": 0.05}), 300_000, rules="bayes")  # three blocks a hypothesis
    assert len(tables_built) == 1


def test_the_papers_laws_keep_their_tables_from_call_to_call(tables_built):
    for _ in range(2):
        statistics(Scenario(eta=0.123, **KEYS), BITS, "bayes")
    assert len(tables_built) == 1
