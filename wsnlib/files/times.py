"""The times that labels spell, such as `2024-05-13 08:00:03` or `5/13/24 8:00 AM`."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from .cells import LONGEST_PHRASE, as_float, quoted

DAY = 86_400  # seconds
_MILLION = 10**6  # times are cut in whole microseconds, since 0.3 is not exact in binary
_MIDNIGHT_JUMP = 18 * 3600  # seconds; a time of day that jumps by more has passed midnight
_MANY_LABELS = 100  # beyond which pandas is the faster at ISO dates
_DATE = re.compile(
    r"\d{1,4}[-/. 年년]+(?:\d{1,2}|[^\W\d]{3,9})[-/., 月월]+\d{1,4}[日일]?"  # 13 May 2024
    r"|[^\W\d]{3,9}\.? \d{1,2},? \d{4}"  # May 13, 2024
)
_STAMP = re.compile(
    r"""(?: (?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\ (?!\d\d?:) )? (?P<before>.*?)
    (?<!\d) (?P<hour>\d\d?) (?: : | \ ?[h時时]\ ? ) (?P<minute>[0-5]?\d)?
    (?: [:分] (?P<second>[0-5]?\d(?:[.,]\d+)?)? 秒? )? \ ? (?: (?P<half>[ap])\.?m\.? | Uhr )?
    \ ? (?P<zone> [a-z]{2,3}t\b(?![-+]) | (?:z|utc|gmt)? (?:[-+]\d\d(?::?\d\d)?)? )
    (?: ,? (?P<after>\ .*) )?""",
    re.VERBOSE | re.IGNORECASE,
)
_WITHOUT_COLONS = [  # 202405130800 or 2024-05-13_08.00.00, and 2024 5 13 8
    re.compile(r"^((?:19|20)\d\d)-?(\d\d)-?(\d\d)[T_ ]?(\d\d)[-.]?(\d\d)[-.]?(\d\d)?(?=Z?$)"),
    re.compile(r"^(\d{4})[- ](\d\d?)[- ](\d\d?) (\d\d?)(?: (\d\d?))?(?: (\d\d?))?$"),
]
_UNIX = re.compile(r"[12][0-9]{9}((?:[0-9]{3}){0,3})(?:\.[0-9]+)?")  # in s, ms, µs or ns
_DATE_FORMATS = ["%Y %m %d", "%d %m %Y", "%d %m %y", "%m %d %Y", "%m %d %y"]
_DATE_FORMATS += ["%d %b %Y", "%d %B %Y", "%d %b %y", "%b %d %Y", "%B %d %Y", "%Y %b %d"]

_SECONDS_IN = {  # the words in a column's name that give its plain numbers a unit
    **dict.fromkeys(["us", "µs", "micros", "microseconds"], Decimal("0.000001")),
    **dict.fromkeys(["ms", "msec", "millis", "milliseconds"], Decimal("0.001")),
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], Decimal(1)),
    **dict.fromkeys(["min", "mins", "minute", "minutes"], Decimal(60)),
    **dict.fromkeys(["h", "hr", "hour", "hours"], Decimal(3600)),
    **dict.fromkeys(["d", "day", "days"], Decimal(DAY)),
}
_NAMES_A_CLOCK_FORMAT = re.compile(r"(?i)\b(h|min|m) ?: ?[ms]|hh|mmss|mm:ss|yy|\bhms?\b")
_MONTH_AND_DAY = "(0[1-9]|1[0-2])(0[1-9]|[12][0-9]|3[01])"
_CLOCK_DIGITS = re.compile(  # 20240513, 2024051308, 2405130800 and 080030 are not seconds
    rf"(199\d|20\d\d){_MONTH_AND_DAY}(([01]\d|2[0-4])(\d{{7}})?)?"
    rf"|2\d{_MONTH_AND_DAY}([01]\d|2[0-4])([0-5]\d){{1,2}}|0[1-9]([0-5]\d){{1,2}}([.,]\d+)?"
)


class Stamp(NamedTuple):
    """A written time, taken apart. The date stays text, for 05/03/2024 has two meanings."""

    day: str  # empty if there is only a time of day
    clock: float  # seconds since midnight
    zone: str  # such as Z, +02:00 or CEST; empty if none is written


@lru_cache(maxsize=8)
def stamp_of(label: str) -> Stamp | None:
    """A date, a time of day, or both. None if the label is none of these."""
    if len(label) > LONGEST_PHRASE:
        return None
    for form in _WITHOUT_COLONS:
        if form.match(label):
            label = form.sub(r"\1-\2-\3 \4:\5:\6", label)
    match = _STAMP.fullmatch(label)
    if not match:
        return Stamp(label, 0, "") if _DATE.fullmatch(label) else None
    before, hour, minute, second, half, zone, after = match.groups("")
    day = " ".join((before + after).split()).rstrip("T_,: ")
    hours = int(hour) % 12 + (12 if half.lower() == "p" else 0) if half else int(hour)
    clock = 3600 * hours + 60 * int(minute or 0) + as_float(second or "0")
    is_whole = _DATE.fullmatch(day) if day else len(minute) == 2
    return Stamp(day, clock, zone) if is_whole and clock <= DAY else None


def is_time(cell: str) -> bool:
    """Whether a cell is a date, a time of day, both, or a Unix time."""
    return bool(stamp_of(cell) or _UNIX.fullmatch(cell))


def _stamps(labels: Sequence[str]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The days, clocks and zones of these labels. The clock is NaN where a label is no time."""
    first = stamp_of(labels[0])
    is_iso = len(labels) > _MANY_LABELS and re.match(r"\d{4}-\d\d-", labels[0])
    if first and is_iso and (not first.zone or all(each.endswith(first.zone) for each in labels)):
        with suppress(ValueError):
            times = pd.to_datetime(labels, format="ISO8601", cache=False).tz_localize(None)
            midnight = times.normalize()
            codes, midnights = midnight.factorize()
            days = np.array(midnights.strftime("%Y-%m-%d"), object)[codes]
            clocks = (times - midnight).total_seconds().to_numpy()
            return days, clocks, np.full(len(labels), first.zone, object)
    stamps = np.array([stamp_of(label) or ("", np.nan, "") for label in labels], object)
    return stamps[:, 0], stamps[:, 1].astype(float), stamps[:, 2]


def moments(labels: Sequence[str]) -> np.ndarray:
    """The labels on one scale: times in seconds, and numbers as they are. Others are NaN.

    A time of day that jumps by more than 18 hours has passed midnight. Compare only the results
    of one call, since two calls may read 05/03/2024 differently.

    Examples
    --------
    >>> np.diff(moments(["13/05/2024 23:59", "14/05/2024 00:01"])).tolist()
    [120.0]
    >>> moments(["01/02/2024", "02/01/2024"]).tolist()  # which is the earlier?
    [nan, nan]
    """
    with suppress(ValueError):
        return np.array([as_float(label or "nan") for label in labels])
    days, clocks, zones = _stamps(labels)
    seconds = clocks - list(map(_offset, zones))
    dates = tuple(filter(None, dict.fromkeys(days)))
    if not dates:
        is_known = ~np.isnan(seconds)
        seconds[is_known] = np.unwrap(seconds[is_known], discont=_MIDNIGHT_JUMP, period=DAY)
        return seconds
    midnight_of = dict(zip(dates, _midnights(dates), strict=True))
    return seconds + [midnight_of.get(day, np.nan) for day in days]


@lru_cache(maxsize=64)
def _offset(zone: str) -> int:
    """Seconds ahead of UTC. A name such as CST has several meanings, and counts as none."""
    digits = re.sub(r"\D", "", zone).ljust(4, "0")
    seconds = 3600 * int(digits[:2]) + 60 * int(digits[2:])
    return -seconds if "-" in zone else seconds


@lru_cache(maxsize=8)
def _midnights(days: tuple[str, ...]) -> np.ndarray:
    """The second at which each day begins, if every way to read the dates orders them alike.

    05/03/2024 and 06/03/2024 are a day apart or a month apart, but the first is the earlier.
    """
    spaced = [re.sub(r"[-/., 年년月월日일]+", " ", day).strip() for day in days]
    readings = []
    for form in _DATE_FORMATS:
        if form.startswith("%m") and "." in days[0]:  # 05.03.2024 always has its day first
            continue
        with suppress(ValueError):
            dates = [datetime.strptime(words, form) for words in spaced]
            readings.append(np.array(dates, "datetime64[s]").astype(float))
    if len({tuple(np.argsort(reading)) for reading in readings}) == 1:
        return min(readings, key=np.ptp)
    return np.full(len(days), 0 if len(days) == 1 else np.nan)


def intervals_of(labels: list[str], seconds: float, column_name: str) -> tuple[np.ndarray, ...]:
    """The start of each time's interval as a label, and its delay in microseconds.

    Each day is cut into intervals from midnight on. Raises ValueError for what is no time.

    Examples
    --------
    >>> [each.item() for each in intervals_of(["13/05/24 8:00:17 PM"], 60, "time")]
    ['13/05/24 20:00:00', 17000000.0]
    >>> [each.item() for each in intervals_of(["1250"], 1, "t (ms)")]
    ['1000', 250000.0]
    """
    if stamp_of(labels[0]):
        unit = None
        days, clocks, zones = _stamps(labels)
        ticks = np.round(clocks * _MILLION)
    else:
        unit = _MILLION * max(_unit_of(label, column_name) for label in (labels[0], min(labels)))
        days = zones = np.full(len(labels), "")
        ticks = np.round(moments(labels) * float(unit))
    if not np.isfinite(ticks).all():
        raise ValueError(f"{quoted(labels[np.isfinite(ticks).argmin()])} is not a time")
    delays = ticks % (DAY * _MILLION) % max(round(seconds * _MILLION), 1)
    starts = (ticks - delays).astype(np.int64)
    is_new = np.ones(len(labels), bool)  # successive times in one interval share their label
    is_new[1:] = (starts[1:] != starts[:-1]) | (days[1:] != days[:-1]) | (zones[1:] != zones[:-1])
    names = [
        f"{(start / unit).normalize():f}" if unit else _written(day, start, zone)
        for day, start, zone in zip(
            days[is_new], starts[is_new].tolist(), zones[is_new], strict=True
        )
    ]
    return np.array(names, object)[is_new.cumsum() - 1], delays


def _written(day: str, microseconds: int, zone: str) -> str:
    minutes, rest = divmod(microseconds, 60 * _MILLION)
    second = f"{rest / _MILLION:09.6f}".rstrip("0").rstrip(".")
    space = " " if re.match("[A-Za-z]{3}", zone) else ""  # before CET, unlike Z or +02:00
    return f"{day} {minutes // 60:02}:{minutes % 60:02}:{second}{space}{zone}".lstrip()


def _unit_of(label: str, column_name: str) -> Decimal:
    """The seconds in one unit of a time that is a plain number."""
    if not re.fullmatch(r"[0-9]{1,19}([.,][0-9]{1,18})?", label):
        raise ValueError(f"{quoted(label)} is not a time")
    words = re.findall(r"[^\W\d_]+", column_name.lower())
    stated = min((_SECONDS_IN[word] for word in words if word in _SECONDS_IN), default=None)
    unix = _UNIX.fullmatch(label)
    # 2024051308 is also a Unix time, and a name such as `date_hour` does not say which is meant.
    has_sure_unit = stated == 1 if unix else stated is not None
    is_a_count = has_sure_unit or not {"unix", "epoch", "posix"}.isdisjoint(words)
    spells_a_clock = _CLOCK_DIGITS.fullmatch(label) and not is_a_count
    if spells_a_clock or _NAMES_A_CLOCK_FORMAT.search(column_name):
        raise ValueError(f"{quoted(label)} seems to be a date or a time without separators")
    if unix:
        return Decimal(10) ** -len(unix[1])
    is_serial_date = re.fullmatch(r"[3-6][0-9]{4}[.,][0-9]{4,}", label)  # a spreadsheet's days
    if not stated and (is_serial_date or not re.search("(?i)time|elapsed|^ts?$", column_name)):
        raise ValueError(f"{quoted(label)} is not a time")
    return stated or Decimal(1)
