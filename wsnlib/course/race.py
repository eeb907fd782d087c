"""The exercises that have no single answer: a student's own rule races against a simple one."""

from collections.abc import Callable
from functools import partial
from types import SimpleNamespace

import numpy as np

from ..model import Array
from ..scenario import Scenario
from ..simulation import simulate
from .answers import Answer, WrongAnswer

Statistic = Callable[[Array], Array]  # from bits to one score for each row

_SEED = 0
_RUNS = 20_000
_SAMPLE_ROWS = 40
_JITTER = 0.05  # of the scores' spread: room for a rule that breaks ties at random
_BIT_ERRORS = [0, 0.05, 0.2, 0.45]  # of a quarter of the links each


def _shuffled_network(rng: np.random.Generator) -> Scenario:
    """A rule must read the positions, and cannot take the columns of bits for the usual grid."""
    positions = rng.permutation(Scenario().positions)
    return Scenario(
        sensors=positions, region=[[0, 1], [0, 1]], attenuation="exponential", position_bins=20
    )


def _scores(statistic: Statistic, bits: Array) -> Array:
    scores = statistic(bits)
    if scores.shape != (len(bits),) or np.isnan(scores).any():
        raise WrongAnswer("It must return one number for each row of bits.")
    return scores


def _require_separate_rows(statistic: Statistic, sensors: int, rng: np.random.Generator) -> None:
    """Trials with and without a target come in separate batches.

    A rule that looked at a whole batch could tell them apart, and so beat even the optimum.
    """
    sparse = (rng.random((_SAMPLE_ROWS, sensors)) < 0.1).astype(float)
    dense = (rng.random((_SAMPLE_ROWS, sensors)) < 0.4).astype(float)
    together = _scores(statistic, np.vstack([sparse, dense]))
    apart = np.hstack([_scores(statistic, sparse), _scores(statistic, dense)])
    spread = np.std(together[np.isfinite(together)])
    if not np.allclose(together, apart, atol=_JITTER * spread):
        raise WrongAnswer("A row's statistic must depend on that row of bits alone.")


def _race(scenario: Scenario, statistic: Statistic, rival: str, rival_name: str, hint: str) -> None:
    """Print how the statistic did, and raise `WrongAnswer` unless it clearly beats the rival."""
    _require_separate_rows(statistic, scenario.count, np.random.default_rng(_SEED))
    first_scores: dict[bytes, float] = {}

    def yours(_: Scenario, bits: Array) -> Array:
        """A snapshot keeps its first score, as `simulate` demands even if ties fall at random."""
        scores = zip(bits, _scores(statistic, bits), strict=True)
        return np.array([first_scores.setdefault(row.tobytes(), score) for row, score in scores])

    result = simulate(scenario, _RUNS, _SEED, [yours, rival, "bayes_known"])
    student = result.pd("yours")
    to_beat = result.pd(rival)
    optimum = result.pd("bayes_known")
    print(f"yours {student:.3f}, {rival_name} {to_beat:.3f}, optimum {optimum:.3f}")
    if result.difference("yours", rival).low <= 0:
        raise WrongAnswer(f"It does not clearly beat {rival_name}. {hint}")


def _on_unequal_links(answer: Answer) -> None:
    rng = np.random.default_rng(_SEED)
    network = _shuffled_network(rng)
    bit_error = rng.permutation(np.resize(_BIT_ERRORS, network.count))
    statistic = partial(answer, network.positions, bit_error)
    hint = "Does it use both where the ones are and how far each can be trusted?"
    _race(network.replace(bit_error=bit_error), statistic, "blod", "B-LOD", hint)


def _on_perfect_links(answer: Answer) -> None:
    network = _shuffled_network(np.random.default_rng(_SEED))
    shown = SimpleNamespace(positions=network.positions, count=network.count)
    _race(network, partial(answer, shown), "cr", "counting", "Does it use where the ones are?")


# By the name of the student's function. Exercise 6.4 asks for the first, and the notebooks that
# were handed out with version 1 ask for the second.
RACES = {"my_fusion": _on_unequal_links, "my_rule": _on_perfect_links}
