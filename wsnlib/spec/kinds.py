"""The kinds of value that `Scenario`'s keys may have, as types that pydantic checks."""

import math
import re
from collections.abc import Callable
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, InstanceOf

from ..base.checks import BitError, Decibels, Number, Positive, Rate, Spelt, Whole, such_that
from .sensors import MAX_SENSORS, METRES, SensorFile

COORDINATES = ("degrees", "lengths", *METRES)


def _one_code(code: Any) -> Any:
    """One code of `missing`. A logger may write `null`, `NaN` or `inf`, so these stay words.

    Text such as `-9999, ERR` is refused, because it is a list that lacks its brackets.
    """
    if code is None:
        return "null"
    if isinstance(code, float) and not math.isfinite(code):
        return str(code)
    if isinstance(code, str) and re.search(r"[,;] |^[-+\d.]+[ ;][-+\d]|,[-+]", code):
        raise ValueError("a list without its brackets would match no entry")
    return code


def _is_a_layout(sensors: Any) -> bool:
    """Whether this is a square number, or points that all have 1, all 2 or all 3 coordinates."""
    if isinstance(sensors, int):
        return sensors <= MAX_SENSORS and math.isqrt(sensors) ** 2 == sensors
    points = getattr(sensors, "coordinates", sensors)
    dimensions = {len(point) for point in points}
    return len(points) <= MAX_SENSORS and dimensions in ({1}, {2}, {3})


_Code = Annotated[Number | str, BeforeValidator(_one_code)]
_Coordinate = Annotated[Number, Field(ge=-1e30, le=1e30)]
_Points = tuple[tuple[_Coordinate, ...], ...]
_Count = Annotated[Whole, Field(ge=1)]
_Masses = tuple[Annotated[Number, Field(ge=0)], ...]

Sensors = Annotated[_Count | _Points | InstanceOf[SensorFile], such_that(_is_a_layout)]
Law = Annotated[Literal["power_law", "exponential"], Spelt] | Callable[..., Any]
SensorModel = Annotated[Literal["energy"], Spelt] | Callable[..., Any]
Variances = Positive | tuple[Positive, ...]
Rates = Rate | tuple[Rate, ...]
BitErrors = BitError | tuple[BitError, ...]
Ranges = tuple[tuple[_Coordinate, _Coordinate], ...]
PositionBins = _Count | tuple[_Count, ...]
PowerBins = Annotated[_Count, Field(le=1000)]
Fraction = Annotated[Number, Field(ge=0, le=1)]
Levels = Annotated[tuple[Decibels, ...], Field(min_length=1, max_length=1000)]
Prior = _Masses | tuple[_Masses, ...] | tuple[tuple[_Masses, ...], ...]
RegionAs = Annotated[Literal["ranges", "corners"], Spelt]
Coordinates = Annotated[str, such_that(lambda word: word in COORDINATES), Spelt]
Column = _Count | str
Codes = Annotated[tuple[_Code, ...] | _Code, Field(union_mode="left_to_right")]
Interval = Annotated[Number, Field(gt=0, le=86_400)]
RowOrder = Annotated[Literal["as_written", "by_time"], Spelt]
