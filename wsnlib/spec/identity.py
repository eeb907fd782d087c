"""What makes a scenario the one that it is: its class, its keys, and a subclass's attributes.

All else on a scenario is computed from these, so these alone are compared and pickled.
"""

from functools import cached_property
from typing import Any

from ..base.checks import keys_of
from ..base.results import same

GIVEN = "_given"  # the attribute that holds the keys that the user gave, as a dict
KEPT_REGION = "_kept_region"  # set if `region` was not given, but kept when the sensors changed
BASELINE = "_baseline"  # set by `learn`: what it kept of its recording, as JSON text
# The hints are keys that only say how other keys are to be read, so comparisons ignore them.
HINTS = ("region_as", "coordinates", "id_column")


def is_subclassed(scenario: Any) -> bool:
    """Whether the scenario's class is a user's, and not `Scenario`, which we cannot import here."""
    return type(scenario).__module__ != "wsnlib.scenario"


def has_users_code(scenario: Any) -> bool:
    """Whether the scenario has a user's function or class, so that keys do not define it."""
    has_function = callable(scenario.attenuation) or callable(scenario.sensor_model)
    return has_function or is_subclassed(scenario)


def given_keys(scenario: Any) -> dict[str, Any]:
    """The keys that the user gave, with their checked values."""
    return dict(vars(scenario)[GIVEN])


def defining_attributes(scenario: Any) -> dict[str, Any]:
    """A scenario's attributes, without the cached ones that are computed from the others."""
    return {
        name: value
        for name, value in vars(scenario).copy().items()
        if not isinstance(getattr(type(scenario), name, None), cached_property)
    }


def extra_attributes(scenario: Any) -> dict[str, Any]:
    """What has been set on a scenario beside its keys, for example by a subclass."""
    ours = {*keys_of(scenario.__class__), GIVEN, KEPT_REGION}
    attributes = defining_attributes(scenario)
    return {name: value for name, value in attributes.items() if name not in ours}


def are_equal(first: Any, second: Any) -> bool:
    """Whether two scenarios have the same class, keys and extra attributes."""
    if type(first) is not type(second):
        return False
    keys = [key for key in keys_of(first.__class__) if key not in HINTS]
    same_keys = all(getattr(first, key) == getattr(second, key) for key in keys)
    return same_keys and same(extra_attributes(first), extra_attributes(second))
