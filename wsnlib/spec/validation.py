"""From the keys that a user gave to a whole, consistent scenario.

A scenario is frozen, so its keys are written straight into its `vars`. A key that is not written
there has its default, which is an attribute of the class.
"""

import math
from typing import Any

import numpy as np

from ..base.checks import InputError, checked_keys, invalid_value
from .grid import masses
from .identity import GIVEN, KEPT_REGION, extra_attributes, given_keys
from .inputs import in_sensor_order, opened
from .region import check_not_corners, check_region, from_corners, share_inside
from .sensor_model import check_sensor_model
from .sensors import REACH, SETTINGS, SensorFile, without_settings

MAX_POSITIONS = 4_000_000
MAX_SENSOR_POWERS = 200_000  # sensors × powers
MAX_TABLE = 2e10  # sensors × powers × positions

_UNIT_SQUARE = ((0.0, 1.0), (0.0, 1.0))
# How these are read depends on other keys, so they are checked after the rest.
_DEPENDENT_KEYS = ("sensors", "region", *SETTINGS)


def validate(scenario: Any, keys: dict[str, Any], original: Any = None) -> None:
    """Give a new scenario its keys, each checked alone and then against the others.

    If it has no region, it takes that of the scenario `original`, provided that it fits.
    """
    vars(scenario)[GIVEN] = {}
    independent = {key: value for key, value in keys.items() if key not in _DEPENDENT_KEYS}
    _store(scenario, _with_plain_priors(independent))
    dependent = {key: keys[key] for key in _DEPENDENT_KEYS if key in keys}
    _store(scenario, _interpreted(scenario, dependent))

    _check_sensors(scenario)
    _take_settings_from_file(scenario)
    _resolve_region(scenario, original)
    _check_grid(scenario)
    if callable(scenario.sensor_model):
        check_sensor_model(scenario.sensor_model, scenario.each("local_pf"))


def copy_with(scenario: Any, keys: dict[str, Any]) -> Any:
    """A scenario of the same class and with the same extra attributes, but these keys."""
    inherited = given_keys(scenario)
    if "sensors" not in keys:
        if isinstance(scenario.sensors, SensorFile):  # a new setting overrides the file's column
            inherited["sensors"] = without_settings(scenario.sensors, keys)
    elif not isinstance(keys["sensors"], SensorFile):
        inherited.pop("coordinates", None)  # these two described the old sensors' table
        inherited.pop("id_column", None)
    if "region" in keys:
        inherited.pop("region_as", None)  # this described the old region
    elif inherited.get("region") is not None:
        inherited["region_as"] = "ranges"  # that is how it was read before

    copy = object.__new__(type(scenario))  # a subclass's __init__ may need arguments of its own
    vars(copy).update(extra_attributes(scenario))
    was_kept = KEPT_REGION in vars(scenario)
    if was_kept:
        del inherited["region"]  # it holds only for as long as the sensors lie within it
    may_keep = "region" not in keys and ("sensors" in keys or was_kept)
    validate(copy, inherited | keys, scenario if may_keep else None)
    return copy


def _store(scenario: Any, keys: dict[str, Any]) -> None:
    """Check each key against its annotation in the class, and record it as given."""
    values = checked_keys(type(scenario), keys)
    vars(scenario).update(values)
    vars(scenario)[GIVEN].update(values)


def _with_plain_priors(keys: dict[str, Any]) -> dict[str, Any]:
    """The same keys, with None for a prior given as `uniform`, and no mass where one is masked."""
    keys = dict(keys)
    for key, value in keys.items():
        if key.endswith("_prior"):
            is_uniform = isinstance(value, str) and value.lower() == "uniform"
            if is_uniform:
                keys[key] = None
            elif np.ma.isMaskedArray(value):
                keys[key] = value.filled(0)
    return keys


def _interpreted(scenario: Any, keys: dict[str, Any]) -> dict[str, Any]:
    """The same keys with the sensor file read, settings in its order, and corners as ranges."""
    keys = dict(keys)
    if "sensors" in keys:
        keys["sensors"] = opened(
            keys["sensors"], scenario.coordinates, scenario.id_column, scenario.eta
        )
    for key in SETTINGS:
        if key in keys:
            keys[key] = in_sensor_order(key, keys[key], keys.get("sensors"))
    if scenario.region_as == "corners" and keys.get("region") is not None:
        keys["region"] = from_corners(keys["region"])
        keys["region_as"] = "ranges"  # so that a copy does not convert it a second time
    return keys


def _check_sensors(scenario: Any) -> None:
    if scenario.projection and np.abs(scenario.positions).max() > REACH:
        raise invalid_value(
            "sensors", scenario.sensors, f"within {REACH / 1e3:g} km of their centre"
        )
    count = scenario.count
    for key in SETTINGS:
        value = getattr(scenario, key)
        if isinstance(value, tuple) and len(value) != count:
            raise invalid_value(key, value, f"one value, or one for each of the {count} sensors")


def _take_settings_from_file(scenario: Any) -> None:
    """A sensor file's column sets each sensor's value, and the key fills its empty cells."""
    for key, column in getattr(scenario.sensors, "settings", ()):
        from_key = scenario.each(key).tolist()
        is_complete = None not in column
        if key in given_keys(scenario) and is_complete and list(column) != from_key:
            allowed = (
                f"left out, since the sensor file {scenario.sensors} gives it for every sensor"
            )
            raise invalid_value(key, getattr(scenario, key), allowed)
        vars(scenario)[key] = tuple(
            fallback if cell is None else cell
            for cell, fallback in zip(column, from_key, strict=True)
        )


def _resolve_region(scenario: Any, original: Any) -> None:
    """Check a region that was given, or else choose one."""
    if scenario.region is not None:
        check_region(scenario.network, scenario.region)
        if not scenario.region_as:
            check_not_corners(scenario.network, scenario.region)
    elif isinstance(scenario.sensors, int):
        vars(scenario)["region"] = _UNIT_SQUARE
    elif original is not None and _lies_within(scenario, original):
        _store(scenario, {"region": original.region})
        vars(scenario)[KEPT_REGION] = True
    else:
        bounding_box = scenario.as_given(scenario.box.T).T
        vars(scenario)["region"] = tuple((low, high) for low, high in bounding_box.tolist())


def _lies_within(scenario: Any, other: Any) -> bool:
    """Whether all of a scenario's sensors stand within the region of another."""
    same_axes = scenario.positions.shape[1] == other.positions.shape[1]
    same_units = bool(scenario.projection) == bool(other.projection)
    return same_axes and same_units and share_inside(scenario.network, other.region) == 1


def _check_grid(scenario: Any) -> None:
    bins = scenario.position_bins
    if isinstance(bins, tuple) and len(bins) != len(scenario.box):
        raise invalid_value("position_bins", bins, f"one number, or {len(scenario.box)}")
    positions = math.prod(scenario.shape)
    if positions > MAX_POSITIONS:
        allowed = f"small enough for the limit of {MAX_POSITIONS:,} positions in all"
        raise invalid_value("position_bins", bins, allowed)

    powers = scenario.power_bins if scenario.snr_grid_db is None else len(scenario.snr_grid_db)
    sensor_powers = scenario.count * powers
    if sensor_powers > MAX_SENSOR_POWERS or sensor_powers * positions > MAX_TABLE:
        raise InputError(
            f"{scenario.count} sensors, {positions} positions (position_bins) and {powers} powers "
            f"(power_bins) pass a size limit: {MAX_TABLE:.0e} for the product of all three, "
            f"{MAX_SENSOR_POWERS:,} for sensors times powers"
        )
    masses("position_prior", scenario.position_prior, scenario.shape)  # these refuse a bad prior
    masses("power_prior", scenario.power_prior, (powers,))
