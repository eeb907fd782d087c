"""A scenario in words: its `repr`, and the table that a notebook shows."""

import reprlib
from typing import Any

import numpy as np

from ..base.checks import keys_of
from ..base.results import Summary
from .identity import HINTS, given_keys
from .sensors import SETTINGS

_ALWAYS_SHOWN = ("attenuation", "eta", "alpha", "snr_db", *SETTINGS, "region")
_MOST_LISTED = 4  # a longer list of numbers is shown by its range


def described(scenario: Any) -> str:
    """The class, and the keys that were given."""
    given = given_keys(scenario)
    keys = [key for key in keys_of(scenario.__class__) if key in given and key not in HINTS]
    arguments = ", ".join(f"{key}={reprlib.repr(getattr(scenario, key))}" for key in keys)
    return f"{type(scenario).__name__}({arguments})"


def summary(scenario: Any) -> Summary:
    """The physical set-up, and whatever else was given."""
    grid = scenario.grid
    title = (
        f"{type(scenario).__name__} of {scenario.count:,} sensors in {len(scenario.box)}-D, "
        f"searched over {len(grid.mass):,} positions × {len(grid.powers)} powers"
    )
    shown = {*_ALWAYS_SHOWN, *given_keys(scenario)} - {"sensors", *HINTS}
    if scenario.attenuation != "power_law":
        shown.remove("alpha")
    rows = []
    for key in keys_of(scenario.__class__):
        value = getattr(scenario, key)
        if key in shown and value is not None:
            rows.append((key, _in_words(key, value)))
    return Summary(title, ("key", "value"), rows)


def _in_words(key: str, value: Any) -> str:
    if key == "region":
        return " × ".join(f"[{low:g}, {high:g}]" for low, high in value)
    if callable(value):
        return f"the function {getattr(value, '__name__', type(value).__name__)}"
    entries = np.array(value, dtype=object).ravel()
    if not all(isinstance(entry, float) for entry in entries):
        return ", ".join(f"{entry}".removesuffix(".0") for entry in entries)
    if len(entries) > _MOST_LISTED:
        return f"{len(entries):,} values from {entries.min():.3g} to {entries.max():.3g}"
    return ", ".join(f"{entry:g}" for entry in entries)
