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

from .cells import LONGEST_PHRASE

DAY = 86_400  # seconds
_LONGEST_LONE_STEP = 11 * 3600  # seconds; a 12-hour clock goes back by more when it reaches 1:00
_MIDNIGHT_JUMP = 18 * 3600  # seconds; a time of day that jumps by more has passed midnight
_MANY_LABELS = 100  # beyond which pandas is the faster at ISO dates
_DATE = re.compile(
    r"[0-9]{1,4}[-/. ]+(?:[0-9]{1,2}|[^\W\d]{3,9})[-/., ]+[0-9]{1,4}"  # 2024-05-13, 13 May 2024
    r"|[^\W\d]{3,9}\.? [0-9]{1,2},? [0-9]{4}"  # May 13, 2024
)
_RESPELLINGS = {  # other ways to write a time, and how each becomes a usual one
    re.compile(r"(\d{4})[年년] ?(\d+)[月월] ?(\d+)[日일] ?"): r"\1-\2-\3 ",
    re.compile(r"(\d+)[時时] ?(\d\d)分(\d\d)秒"): r"\1:\2:\3",
    re.compile(r"(\d+) ?[h時时] ?(\d\d)分?$"): r"\1:\2",  # 08h30
    re.compile(r"(/\d{4}):"): r"\1 ",  # 14/May/2024:08:30:00
    re.compile(r" Uhr$"): "",
}
_WEEKDAY = re.compile(r"(?i)^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ")
_HOUR_AND_MINUTE = re.compile(r"[0-9]{1,2}:[0-5][0-9]")
_CLOCK = re.compile(
    r"(?i)([0-9]+):([0-9]+)(?::([0-5][0-9](?:[.,][0-9]+)?))? ?(?:([ap])\.?m\.?)?"
    r" ?([a-z]{2,3}t\b(?![-+])|(?:z|utc|gmt)?(?:[-+][0-9]{2}(?::?[0-9]{2})?)?)(,? .*)?"
)
_COMPACT = re.compile(  # 202405130800, 2024-05-13 0800 or 2024-05-13_08.00.00
    r"((?:19|20)\d\d)-?(\d\d)-?(\d\d)[T_ ]?(\d\d)[-.]?([0-5]\d)[-.]?(\d\d)?(Z?)"
)
_SPACED = re.compile(r"(\d{4})[- ](\d\d?)[- ](\d\d?) (\d\d?)(?: (\d\d?))?(?: (\d\d?))?()")
_UNIX = re.compile(r"[12][0-9]{9}((?:[0-9]{3}){0,3})(?:\.[0-9]+)?")  # in s, ms, µs or ns
_DATE_FORMATS = ["%Y %m %d", "%d %m %Y", "%d %m %y", "%m %d %Y", "%m %d %y"]
_DATE_FORMATS += ["%d %b %Y", "%d %B %Y", "%d %b %y", "%b %d %Y", "%B %d %Y", "%Y %b %d"]

_SECONDS_IN = {  # the words in a column's name that give its plain numbers a unit
    "ms|msec|millis|milliseconds": Decimal("0.001"),
    "us|µs|micros|microseconds": Decimal("0.000001"),
    "min|mins|minutes?": Decimal(60),
    "h|hr|hours?": Decimal(3600),
    "d|days?": Decimal(DAY),
    "s|secs?|seconds?": Decimal(1),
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


def stamp_of(label: str) -> Stamp | None:
    """A date, a time of day, or both. None if the label is none of these."""
    if len(label) > LONGEST_PHRASE:
        return None
    return _usual_stamp(label) or _usual_stamp(_respelt(label))


def _respelt(label: str) -> str:
    for spelling, usual in _RESPELLINGS.items():
        label = spelling.sub(usual, label).strip()
    return label


def _usual_stamp(label: str) -> Stamp | None:
    found = _HOUR_AND_MINUTE.search(label)
    if found:
        clock, rest = _clock(label[found.start() :])
        day = _day(label[: found.start()] + rest)
        return Stamp(day, *clock) if clock and day is not None else None
    digits = _COMPACT.fullmatch(label) or _SPACED.fullmatch(label)
    if digits:
        *fields, zone = digits.groups()
        year, month, date, hour, minute, second = (int(field or 0) for field in fields)
        return Stamp(f"{year}-{month:02}-{date:02}", 3600 * hour + 60 * minute + second, zone)
    return Stamp(label, 0, "") if _DATE.fullmatch(label) else None


@lru_cache(maxsize=1024)
def _day(text: str) -> str | None:
    day = _WEEKDAY.sub("", " ".join(text.split())).rstrip("T_, ")
    return day if not day or _DATE.fullmatch(day) else None


@lru_cache(maxsize=DAY)
def _clock(text: str) -> tuple[tuple[float, str] | None, str]:
    """The seconds since midnight and the zone, if the text begins with them, and what follows."""
    match = _CLOCK.fullmatch(text)
    if not match:
        return None, ""
    hour, minute, second, half, zone, rest = match.groups("")
    hours = int(hour)
    if half:
        hours = hours % 12 + (12 if half in "pP" else 0)
    clock = 3600 * hours + 60 * int(minute) + float(second.replace(",", ".") or 0)
    if clock > DAY:
        return None, ""
    return (clock, zone), rest.lstrip(",")


def is_time(cell: str) -> bool:
    """Whether a cell is a date, a time of day, both, or a Unix time."""
    return bool(stamp_of(cell) or _UNIX.fullmatch(cell))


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
        return np.array([float(label.replace(",", ".") or "nan") for label in labels])
    if len(labels) > _MANY_LABELS and re.match(r"\d{4}-\d\d-", labels[0]):
        with suppress(ValueError):
            times = pd.to_datetime(list(labels), format="ISO8601", utc=True, cache=False)
            return (times - pd.Timestamp(0, tz="UTC")).total_seconds().to_numpy()
    stamps = [stamp_of(label) or Stamp("", np.nan, "") for label in labels]
    seconds = np.array([stamp.clock - _offset(stamp.zone) for stamp in stamps])
    days = tuple(dict.fromkeys(stamp.day for stamp in stamps if stamp.day))
    if not days:
        is_known = ~np.isnan(seconds)
        seconds[is_known] = np.unwrap(seconds[is_known], discont=_MIDNIGHT_JUMP, period=DAY)
        return seconds
    midnight_of = dict(zip(days, _midnights(days), strict=True))
    return seconds + [midnight_of.get(stamp.day, np.nan) for stamp in stamps]


def is_newest_first(times: np.ndarray) -> bool:
    """Whether time only runs backwards. A single long step may be a clock's fault instead."""
    steps = np.diff(times[~np.isnan(times)])
    steps_back = steps[steps < 0]
    if (steps > 0).any() or len(steps_back) == 0:
        return False
    return len(steps_back) > 1 or -steps_back[0] < _LONGEST_LONE_STEP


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
    readings = []
    for form in _DATE_FORMATS:
        if form.startswith("%m") and "." in days[0]:  # 05.03.2024 always has its day first
            continue
        with suppress(ValueError):
            dates = [datetime.strptime(re.sub(r"[-/., ]+", " ", day), form) for day in days]
            readings.append(np.array(dates, "datetime64[s]").astype(float))
    if len({tuple(np.argsort(reading)) for reading in readings}) == 1:
        return min(readings, key=np.ptp)
    return np.full(len(days), 0 if len(days) == 1 else np.nan)


def interval_of(label: str, seconds: float, column_name: str) -> tuple[str, float]:
    """The start of the interval in which a time falls, and the seconds since that start.

    Each day is cut into intervals from midnight on. Raises ValueError for what is no time.

    Examples
    --------
    >>> interval_of("13/05/24 8:00:17 PM", 60, "time")
    ('13/05/24 20:00:00', 17.0)
    >>> interval_of("1250", 1, "t (ms)")
    ('1000', 0.25)
    """
    stamp = stamp_of(label)
    if stamp:
        start, delay = _interval_of_clock(stamp.clock, stamp.zone, seconds)
        return f"{stamp.day} {start}".lstrip(), delay
    unit = _unit_of_number(label, column_name)
    time = Decimal(label.replace(",", ".")) * unit  # in binary, 0.3 s is short of three tenths
    remainder = time % DAY % max(Decimal(str(seconds)), Decimal("1e-9"))
    return f"{((time - remainder) / unit).normalize():f}", float(remainder)


@lru_cache(maxsize=DAY)
def _interval_of_clock(clock: float, zone: str, seconds: float) -> tuple[str, float]:
    ticks = round(clock * 1e6)  # microseconds
    delay = ticks % max(round(seconds * 1e6), 1)
    whole_seconds, fraction = divmod(ticks - delay, 10**6)
    minutes, second = divmod(whole_seconds, 60)
    start = f"{minutes // 60:02}:{minutes % 60:02}:{second:02}"
    if fraction:
        start += f".{fraction:06}".rstrip("0")
    is_named_zone = re.match("[A-Za-z]{3}", zone)  # CET, unlike Z or +02:00
    return start + (f" {zone}" if is_named_zone else zone), delay / 1e6


def _unit_of_number(label: str, column_name: str) -> Decimal:
    """The seconds in one unit of a time that is a plain number."""
    stated = _stated_unit(column_name)
    if re.fullmatch(r"[0-9]{1,19}([.,][0-9]{1,18})?", label):
        unix = _UNIX.fullmatch(label)
        has_fitting_unit = stated == 1 if unix else stated is not None
        is_a_count = has_fitting_unit or re.search("(?i)unix|epoch|posix", column_name)
        spells_a_clock = _CLOCK_DIGITS.fullmatch(label) and not is_a_count
        if spells_a_clock or _NAMES_A_CLOCK_FORMAT.search(column_name):
            raise ValueError("seems to be a date or a time of day without separators")
        if unix:
            return Decimal(10) ** -len(unix[1])
        is_serial_date = re.fullmatch(r"[3-6][0-9]{4}[.,][0-9]{4,}", label)  # a spreadsheet's days
        if stated or (re.search("(?i)time|elapsed|^ts?$", column_name) and not is_serial_date):
            return stated or Decimal(1)
    raise ValueError("is not a time")


@lru_cache(maxsize=8)
def _stated_unit(column_name: str) -> Decimal | None:
    words = re.findall(r"[^\W\d_]+", column_name.lower())
    for spellings, seconds in _SECONDS_IN.items():
        if any(re.fullmatch(spellings, word) for word in words):
            return seconds
    return None
