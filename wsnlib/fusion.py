"""From bits to statistics: the rules by name, a user's own beside them, in bounded memory."""

from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from . import kernel
from . import rules as readable
from .checks import InputError, refusal, unknown
from .kernel import Found
from .model import Array
from .scenario import Scenario
from .work import steps

KNOWN_POWER = ("glrt_known", "bayes_known")
UNKNOWN_POWER = ("glrt", "bayes", "gb1", "gb2")
PAPER_RULES = ("llr", "cr", *KNOWN_POWER, *UNKNOWN_POWER, "blod", "glod")
RULES = (*PAPER_RULES, "scan", "local_vote")

Rule = str | Callable[[Scenario, Array], Any]
Rules = Rule | Iterable[Rule] | Mapping[str, Rule] | None


def name_of(rule: Rule) -> str:
    return rule if isinstance(rule, str) else getattr(rule, "__name__", repr(rule))


def named(rules: Rules, clairvoyant: bool = False) -> dict[str, Rule]:
    """Rules in any accepted form as {name: rule}. `llr` needs a `clairvoyant` caller."""
    if rules is None:
        rules = PAPER_RULES[not clairvoyant :]
    elif isinstance(rules, str) or not isinstance(rules, Iterable):
        rules = [rules]
    pairs = rules.items() if isinstance(rules, Mapping) else [(name_of(r), r) for r in rules]
    chosen: dict[str, Rule] = {}
    for name, rule in pairs:
        if not callable(rule) and not (isinstance(rule, str) and rule in RULES):
            raise unknown("rule", rule, RULES)
        if rule == "llr" and not clairvoyant:
            raise InputError("rule 'llr' needs the true target, so only simulations have it")
        if chosen.setdefault(name, rule) != rule:
            raise InputError(f"two rules are named {name!r}: pass them as {{name: rule}}")
    if not chosen:
        raise refusal("rules", [], "at least one rule")
    return chosen


def checked_scenario(scenario: Any, key: str = "scenario") -> Scenario:
    if not isinstance(scenario, Scenario):
        raise refusal(key, scenario, "a wsnlib.Scenario")
    return scenario


def checked_bits(scenario: Scenario, bits: Any) -> Array:
    """`bits` as an (n, K) array of 0, 1 and NaN. A single snapshot counts as n = 1."""
    count = checked_scenario(scenario).count
    try:
        if hasattr(bits, "columns"):  # a data frame: match by id where it has them all
            by_id = scenario.ids and set(scenario.ids) <= set(bits.columns)
            bits = (bits[list(scenario.ids or ())] if by_id else bits).astype(float)
        if np.ma.isMaskedArray(bits):
            bits = np.ma.filled(bits.astype(float), np.nan)
        array = np.atleast_2d(bits)
        array = array if array.dtype.kind in "biuf" else array.astype(float)
    except (TypeError, ValueError):
        raise refusal("bits", bits, "an (n, K) array of 0, 1 and NaN") from None
    if array.ndim != 2 or array.shape[1] != count:
        raise InputError(f"bits has shape {np.shape(bits)}: it must be (n, {count}), by sensor")
    if (bad := (array != 0) & (array != 1) & (array == array)).any():
        row, column = np.argwhere(bad)[0]
        raise refusal(f"bits[{row}, {column}]", array[row, column], "0, 1, or NaN for no report")
    return array


def blocks(scenario: Scenario, n: int, entries: int = 2**26, most: int = 2**17) -> list[slice]:
    """n snapshots in equal parts, each of at most `most` snapshots and about `entries` bits."""
    parts = min(n, max(-(-n * scenario.count // entries), -(-n // most)))
    return [slice(n * i // parts, n * (i + 1) // parts) for i in range(parts)]


def distinct(flags: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For boolean rows: the index of one of each kind, and which kind each row is."""
    packed = np.packbits(flags, axis=1)
    packed = np.ascontiguousarray(np.pad(packed, [(0, 0), (0, -packed.shape[1] % 8)]))
    keys = packed.view(">u8" if packed.shape[1] == 8 else f"V{packed.shape[1]}").ravel()
    return np.unique(keys, return_index=True, return_inverse=True)[1:]


def distinct_patterns(bits: Array) -> tuple[np.ndarray, np.ndarray]:
    """`distinct` for bits with gaps."""
    gaps = bits != bits
    return distinct(np.hstack([bits == 1, gaps]) if gaps.any() else bits == 1)


@lru_cache(maxsize=4)
def _blod_weights(scenario: Scenario) -> Array:
    return readable.log_root_psi(scenario) + readable.log_mean_gain(scenario)


def _search(scenario: Scenario, bits: Array, wanted: set[Rule]) -> dict[Rule, Found]:
    """The rules that search the grid, evaluated once for each distinct pattern."""
    if not wanted & {*KNOWN_POWER, *UNKNOWN_POWER, "glod", "scan"}:
        return {}
    first, kind = distinct_patterns(bits)
    found, bits = dict[str, Found](), bits[first]
    if wanted & set(UNKNOWN_POWER):
        found |= kernel.grid_rules(scenario, scenario.grid, bits)
    if wanted & set(KNOWN_POWER):
        known = kernel.grid_rules(scenario, scenario.known_grid, bits)
        found |= {"glrt_known": known["glrt"], "bayes_known": known["bayes"]}
    if "glod" in wanted:
        found["glod"] = kernel.glod(scenario, bits)
    if "scan" in wanted:
        found["scan"] = kernel.scan(scenario, bits)
    return {name: Found(*(part[kind] for part in found[name])) for name in found if name in wanted}


def _direct(scenario: Scenario, bits: Array, name: str, rule: Rule) -> Array:
    if rule == "blod":
        return readable.blod(scenario, bits, _blod_weights(scenario))
    if isinstance(rule, str):
        return getattr(readable, rule)(scenario, bits)
    values = np.asarray(rule(scenario, bits.astype(float)))
    if values.shape != (len(bits),) or values.dtype.kind not in "biuf" or np.isnan(values).any():
        got = f"{values.dtype} values of shape {values.shape}"
        raise InputError(f"rule {name!r} gave {got}: it must give {len(bits)} numbers, none NaN")
    return values


def evaluate(scenario: Scenario, bits: Array, chosen: Mapping[str, Rule]) -> dict[str, Found]:
    """Statistics of checked bits. `where` is -1 for a rule that has no position."""
    results = {
        name: Found(np.empty(len(bits)), np.full(len(bits), -1, np.int32)) for name in chosen
    }
    wanted: set[Rule] = {rule for rule in chosen.values() if isinstance(rule, str)}
    most = 2**22 // max(len(scenario.grid.powers), 32)  # the kernel keeps a sum per power
    for block in steps(blocks(scenario, len(bits), most=most)):
        part = bits[block]
        found = _search(scenario, part, wanted)
        for name, rule in chosen.items():
            statistic, where = results[name]
            if isinstance(rule, str) and rule in found:
                statistic[block], where[block] = found[rule]
            else:
                pieces = blocks(scenario, len(part), 2**20)
                statistic[block] = np.hstack(
                    [_direct(scenario, part[p], name, rule) for p in pieces]
                )
    return results


def statistics(scenario: Scenario, bits: Any, rules: Rules = None) -> dict[str, Array]:
    """Each rule's statistic for each snapshot: bits (n, K) give {rule: (n,) array}.

    NaN in `bits` is a sensor that did not report. `rules` holds names, or functions
    `(scenario, bits) -> statistics`; the default is the paper's rules that need no true target.
    """
    found = evaluate(scenario, checked_bits(scenario, bits), named(rules))
    return {name: result.statistic for name, result in found.items()}


def resolution(rule: Rule, values: Array) -> Array:
    """How far above each value another may lie and still be the same value, split by rounding."""
    if rule in (*KNOWN_POWER, *UNKNOWN_POWER):  # the kernel multiplies in float32
        return np.full(len(values), 2e-6)
    size = np.where(np.isfinite(values), np.abs(values), 0)
    if not (size % 1).any():  # counts
        return np.zeros(len(values))
    # Any other statistic may have any scale, and a user's may be in single precision.
    with np.errstate(over="ignore"):
        single = (values.astype(np.float32) == values).all()
    return (1e-6 if single else 1e-13) * (size + np.median(size) / 10)
