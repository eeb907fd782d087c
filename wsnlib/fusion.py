"""The fusion centre: from bits and the names of rules to statistics, in bounded memory.

A rule that searches the grid is computed by its compiled version in fast/, which gives the same
numbers as rules.py, and the best position too. Any other rule, such as a user's, is simply called.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import rules as readable  # `rules` is the name of an argument here
from .base.blocks import blocks
from .base.checks import InputError, invalid_value, unknown
from .base.work import in_threads, with_progress
from .fast.maxima import NOWHERE, Found
from .fast.rows import llr_rows as llr_rows  # for `watch`, which adds the same rows
from .fast.search import bayes as log_bayes_factor  # over any grid, as importance sampling needs
from .fast.search import search
from .fast.terms import llr
from .fast.terms import rho1 as rho1  # for drawing bits, and for exact ROCs
from .model import Array
from .rules import KNOWN_POWER, UNKNOWN_POWER
from .scenario import Scenario, checked_scenario
from .spec.caching import one_call
from .spec.design import design_grid
from .spec.inputs import bit_array

# The paper's rules, without and with the clairvoyant one.
PRACTICAL_RULES = ("cr", *KNOWN_POWER, *UNKNOWN_POWER, "blod", "glod")
PAPER_RULES = ("llr", *PRACTICAL_RULES)
# Every built-in rule. To add one, write its function in rules.py and put its name here.
RULES = (*PAPER_RULES, "point_optimal", "scan", "local_vote")

Rule = str | Callable[[Scenario, Array], ArrayLike]
Rules = Rule | Iterable[Rule] | Mapping[str, Rule] | None
Table = ArrayLike | PathLike[str]  # bits or readings: an array (n, K), a DataFrame or a file

# How much is worked on at a time, to bound the memory.
_MOST_SNAPSHOTS = 2**17
_MOST_BITS = 2**27  # snapshots × sensors; a large network's tables are built anew for each block
_MOST_SUMS = 2**22  # snapshots × powers: the compiled rules keep a sum for each
_BITS_FOR_A_RULE = 2**20  # snapshots × sensors, in one call of a rule that is not compiled
_BITS_FOR_A_THREAD = 2**17  # the same for the clairvoyant rule, which runs in threads

_SCORED_AGAIN = 16  # snapshots, to check a user's rule
_SAME_SCORE = 1e-5  # relative, which allows for sums in single precision


def statistics(scenario: Scenario, bits: Table, rules: Rules = None) -> dict[str, Array]:
    """Compute each fusion rule's statistic for each snapshot.

    Parameters
    ----------
    scenario : Scenario
        The network, and what the rules assume of the target.
    bits : array (n, K), DataFrame or path
        A row for each snapshot and a column for each sensor: 0, 1, or NaN for no report.
        A single snapshot (K,) counts as n = 1.
    rules : str, callable, list or dict, optional
        A name, a function ``(scenario, bits)`` that gives n numbers, a list of either, or
        ``{name: rule}``. The default is the paper's "cr", "glrt_known", "bayes_known", "glrt",
        "bayes", "gb1", "gb2", "blod" and "glod". There are also "point_optimal", "scan" and
        "local_vote".

    Returns
    -------
    dict of str to array (n,)
        The statistics of each rule. Larger values are stronger evidence of a target.

    See Also
    --------
    detect : Decide, at a given false-alarm rate.

    Examples
    --------
    The counting rule sees only that there are four ones. G-LOD also sees if they are neighbours.

    >>> import numpy as np, wsnlib
    >>> bits = np.zeros((2, 64))
    >>> bits[0, [0, 1, 8, 9]] = 1  # all in one corner
    >>> bits[1, [0, 7, 56, 63]] = 1  # one in each corner
    >>> values = wsnlib.statistics(wsnlib.Scenario(position_bins=20), bits, ["cr", "glod"])
    >>> values["cr"]
    array([4., 4.])
    >>> values["glod"].round(1)
    array([7.8, 3.1])
    """
    with one_call():
        results = evaluate(scenario, checked_bits(scenario, bits), named(rules), locate=False)
    return {name: result.statistic for name, result in results.items()}


# What the user gave


def checked_bits(scenario: Scenario, bits: Table) -> Array:
    """`bits` as an (n, K) array of 0, 1 and NaN. A single snapshot counts as n = 1."""
    return bit_array(checked_scenario(scenario).network, bits)


def name_of(rule: Rule) -> str:
    """What a rule is called in results: a function goes by its own name."""
    return rule if isinstance(rule, str) else getattr(rule, "__name__", repr(rule))


def named(rules: Rules, clairvoyant: bool = False) -> dict[str, Rule]:
    """Turn rules in any accepted form into {name: rule}.

    The rule "llr" is allowed only if `clairvoyant` says that the caller knows the true target.
    """
    if rules is None:
        rules = PAPER_RULES if clairvoyant else PRACTICAL_RULES
    chosen: dict[str, Rule] = {}
    for name, rule in _with_names(rules):
        _check_rule(rule, clairvoyant)
        if name in chosen and chosen[name] != rule:
            raise InputError(f"two rules are named {name!r}: pass them as {{name: rule}}")
        chosen[name] = rule
    if not chosen:
        raise invalid_value("rules", [], "at least one rule")
    return chosen


def _with_names(rules: Any) -> list[tuple[str, Rule]]:
    if isinstance(rules, Mapping):
        return list(rules.items())
    if isinstance(rules, str) or not isinstance(rules, Iterable):
        rules = [rules]
    return [(name_of(rule), rule) for rule in rules]


def _check_rule(rule: Rule, clairvoyant: bool) -> None:
    if callable(rule):
        return
    if not isinstance(rule, str) or rule not in RULES:
        raise unknown("rule", rule, RULES)
    if rule == "llr" and not clairvoyant:
        raise InputError("rule 'llr' needs the true target, so only simulations have it")


# From checked bits to statistics


def evaluate(
    scenario: Scenario, bits: Array, chosen: Mapping[str, Rule], locate: bool = True
) -> dict[str, Found]:
    """The statistics of the `chosen` rules, by name.

    If asked to `locate`, each result's `where` is the number of the grid position that the rule
    points to, or NOWHERE for a rule that does not search the grid.
    """
    n = len(bits)
    results = {name: Found(np.empty(n), np.full(n, NOWHERE, np.int32)) for name in chosen}
    built_in = {rule for rule in chosen.values() if isinstance(rule, str)}
    most = min(_MOST_SNAPSHOTS, _MOST_SUMS // len(scenario.grid.powers))
    for block in with_progress(blocks(scenario, n, _MOST_BITS, most)):
        compiled = search(scenario, bits[block], built_in, locate)
        for name, rule in chosen.items():
            result = results[name]
            if isinstance(rule, str) and rule in compiled:
                result.statistic[block] = compiled[rule].statistic
                result.where[block] = compiled[rule].where
            else:
                result.statistic[block] = _in_pieces(scenario, bits[block], name, rule)
    for name, rule in chosen.items():
        if callable(rule) and n > 0:
            _check_repeats_itself(scenario, bits, name, rule, results[name].statistic)
    return results


def _check_repeats_itself(
    scenario: Scenario, bits: Array, name: str, rule: Rule, values: Array
) -> None:
    """Score a few snapshots again in other company, and refuse a rule that gives other numbers.

    A threshold that was found on some snapshots means nothing for others, unless each score
    depends on its own snapshot alone.
    """
    spread_out = np.linspace(len(bits) - 1, 0, min(len(bits), _SCORED_AGAIN)).astype(int)
    # These batches differ from the original in their order, their mean and their range.
    batches = [[*spread_out, values.argmax()], [values.argmin()] * 2]
    first = values[np.hstack(batches)]
    second = np.hstack([_call(scenario, bits[rows], name, rule) for rows in batches])
    size = np.quantile(np.nan_to_num(np.abs(first), posinf=0), 0.75)
    agree = np.isclose(first, second, rtol=_SAME_SCORE, atol=_SAME_SCORE * size)
    if not agree.all():
        raise InputError(
            f"rule {name!r} gave one snapshot the score {first[~agree][0]:.7g}, and then "
            f"{second[~agree][0]:.7g}: a score must depend only on its own snapshot, and not on "
            "other rows, on earlier calls or on chance"
        )


def _in_pieces(scenario: Scenario, bits: Array, name: str, rule: Rule) -> Array:
    """The statistics of a rule that is not compiled, a few snapshots at a time."""
    pieces = blocks(scenario, len(bits), _BITS_FOR_A_RULE)
    return np.hstack([_call(scenario, bits[piece], name, rule) for piece in pieces])


def _call(scenario: Scenario, bits: Array, name: str, rule: Rule) -> Array:
    """One call of a rule. What a user's function returns is checked."""
    if rule == "point_optimal":
        return log_bayes_factor(scenario, design_grid(scenario), bits)
    if isinstance(rule, str):
        return getattr(readable, rule)(scenario, bits)
    values = np.asarray(rule(scenario, bits.astype(float)))  # a copy, which the rule may change
    one_number_each = values.shape == (len(bits),) and values.dtype.kind in "biuf"
    if not one_number_each or np.isnan(values).any():
        got = f"{values.dtype} values of shape {values.shape}"
        raise InputError(f"rule {name!r} gave {got}: it must give {len(bits)} numbers, none NaN")
    return values


def clairvoyant(scenario: Scenario, bits: Array, targets: Array) -> Array:
    """The rule `llr`, which alone is told each snapshot's target."""

    def llr_of(piece: slice) -> Array:
        return llr(scenario, bits[piece], targets[piece])

    return np.hstack(in_threads(llr_of, blocks(scenario, len(bits), _BITS_FOR_A_THREAD)))
