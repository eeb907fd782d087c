"""Scenarios derived from another, where changing one key means adjusting others."""

from __future__ import annotations

from numbers import Real
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from ..base.checks import numeral
from ..model import Array
from ..scenario import Scenario
from ..spec.sensors import SETTINGS


def with_sensors_at(scenario: Scenario, positions: Array) -> Scenario:
    """Sensors at these positions, each with the settings of the nearest original one."""
    nearest = cdist(positions, scenario.positions).argmin(axis=1)
    settings = {key: scenario.each(key)[nearest] for key in SETTINGS}
    return scenario.replace(sensors=positions, region=scenario.box, region_as="ranges", **settings)


def regridded(scenario: Scenario, count: int) -> Scenario:
    """`count` sensors on the paper's grid: over the unit square, or another network's region."""
    on_unit_square = Scenario(sensors=count).positions
    count = len(on_unit_square)  # an int, however it was written
    if isinstance(scenario.sensors, int):
        sensors_differ = any(isinstance(getattr(scenario, key), tuple) for key in SETTINGS)
        if sensors_differ:
            return with_sensors_at(scenario, on_unit_square)
        return scenario.replace(sensors=count)

    # The grid lies along the region's two widest axes, and halfway along any third.
    low, high = scenario.box.T
    size = high - low
    widest_first = np.argsort(-size, kind="stable")
    fractions = np.full((count, len(size)), 0.5)
    if np.count_nonzero(size) >= 2:
        fractions[:, widest_first[:2]] = on_unit_square
    else:  # the region is a line, and the sensors stand in a row
        fractions[:, widest_first[0]] = np.arange(1, count + 1) / (count + 1)
    return with_sensors_at(scenario, low + fractions * size)


def rebinned(scenario: Scenario, bins: int) -> Scenario:
    """Another number of position bins, with the prior's mass shared out by overlap."""
    fresh = scenario.replace(position_bins=bins, position_prior=None)
    if scenario.position_prior is None:
        return fresh
    mass = scenario.mass.reshape(scenario.shape)
    for old, new in zip(scenario.shape, fresh.shape, strict=True):
        # This uses up the first axis and puts the new one last, so the axes end in their order.
        mass = np.tensordot(mass, _overlap(old, new), axes=(0, 0))
    return fresh.replace(position_prior=mass)


def _overlap(old: int, new: int) -> Array:
    """The share of each of `old` bins of an axis that lies in each of `new` bins, (old, new)."""
    edges = np.arange(new + 1) * old / new  # of the new bins, counted in old ones
    share_before_edge = np.clip(edges - np.arange(old)[:, None], 0, 1)
    return np.diff(share_before_edge, axis=1)


def coarsened(scenario: Scenario, bins: int) -> Scenario:
    """No more than `bins` position bins per axis."""
    return rebinned(scenario, bins) if max(scenario.shape) > bins else scenario


def confined(scenario: Scenario, span: tuple[float, float]) -> Scenario:
    """Target and search confined to these fractions of each axis, with a uniform prior."""
    low = scenario.box[:, :1]
    size = np.diff(scenario.box)
    box = low + size * np.array(span)
    region = scenario.as_given(box.T).T
    return scenario.replace(region=region, region_as="ranges", position_prior=None)


def varied(scenario: Scenario, key: str, value: Any) -> Scenario:
    """Like `scenario.replace(key=value)`, but also adjusts the keys that depend on that one."""
    if key == "sensors" and isinstance(numeral(value), Real):  # such as 16, but also 16.0
        return regridded(scenario, value)
    if key == "position_bins":
        return rebinned(scenario, value)
    if key == "power_bins":
        return scenario.replace(power_bins=value, snr_grid_db=None, power_prior=None)
    if key == "snr_grid_db":
        return scenario.replace(snr_grid_db=value, power_prior=None)
    return scenario.replace(**{key: value})
