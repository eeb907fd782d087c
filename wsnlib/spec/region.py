"""The region in which the target may be, and the two ways in which people write one."""

from typing import Any

import numpy as np

from ..base.checks import InputError, invalid_value, plain
from .sensors import REACH, Network

_CORNERS = "for two opposite corners, set the key region_as to corners"
_NEARLY_ALL = 0.9  # of the sensors
_FAR_MORE = 3  # times as many sensors


def from_corners(region: Any) -> Any:
    """Two opposite corners as a [low, high] pair per axis."""
    try:
        first, second = np.array(plain(region), dtype=float)
        return [sorted(pair) for pair in zip(first.tolist(), second.tolist(), strict=True)]
    except (TypeError, ValueError):
        raise invalid_value("region", region, "two opposite corners, as region_as says") from None


def check_region(network: Network, region: Any) -> None:
    """Refuse a region that does not fit the network: in its axes, their order, or its place."""
    d = network.positions.shape[1]
    if len(region) != d or (np.diff(network.box(region)) < 0).any():
        raise invalid_value("region", region, f"{d} [low, high] pairs, one per axis; {_CORNERS}")
    if network.projection and np.abs(network.box(region)).max() > REACH:
        allowed = f"[[south, north], [west, east]] in degrees, near the sensors; {_CORNERS}"
        raise invalid_value("region", region, allowed)


def share_inside(network: Network, region: Any) -> float:
    """The share of the sensors that stand within a region."""
    low, high = network.box(region).T
    inside = (network.positions >= low) & (network.positions <= high)
    return float(inside.all(axis=1).mean())


def check_not_corners(network: Network, region: Any) -> None:
    """On a plane, two corners look like two ranges. Refuse a region if corners fit far better.

    [[0, 10], [20, 30]] is x from 0 to 10 and y from 20 to 30. Whoever meant the corners (0, 10)
    and (20, 30) has most likely put the sensors between those.
    """
    if len(region) != 2:
        return
    as_ranges = share_inside(network, region)
    as_corners = share_inside(network, from_corners(region))
    if network.file:
        is_doubtful = as_corners > _FAR_MORE * as_ranges
    else:  # in a simulated network, people often study a small patch
        is_doubtful = as_corners >= _NEARLY_ALL and as_ranges == 0
    if is_doubtful:
        raise InputError(
            f"region = {plain(region)} holds {as_ranges:.0%} of the sensors as a [low, high] pair "
            f"per axis, and {as_corners:.0%} as two corners; set the key region_as to ranges or "
            "to corners"
        )
