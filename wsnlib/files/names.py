"""What the name of a column says: a meaning, and a unit."""

import re
from functools import lru_cache
from typing import NamedTuple

DEGREES = ("latitude", "longitude")
AXES = ("x", "y", "z", *DEGREES)
_KEYS = (*AXES, "noise_variance", "local_pf", "bit_error")

# For each meaning, the patterns of its names without case or punctuation, the surest first.
_VOCABULARY = {
    # The columns of a sensor file
    "id": "id sensorid nodeid moteid deviceid stationid mac(address)? sensor node mote device "
    "station name sensorname label",
    "x": "x xm (pos|location)x easting",
    "y": "y ym (pos|location)y northing",
    "z": "z zm (pos|location)z",
    "latitude": "latitude? lat gpslat(itude)?",
    "longitude": "longitude? lon lng long gpslon(gitude)?",
    "noise_variance": "noise(variance|var|power)",
    "local_pf": "(local)?pfa? falsealarm(s|rate|probability)?",
    "bit_error": "biterror(s|rate|probability)? ber bep pe",
    "like noise_variance": ".*(noi[sz]e|rausch|bruit|ruido|varian).* (sigma|σ)[2²]?",
    "like local_pf": "pfa? fpr? far .*(fals|fehlalarm).* lo[ck]alp.*",
    "like bit_error": "ber .*bit(er|fehler|flip).* (error|fehler)(rate|prob).*",
    "hemisphere": ".*h[eé]misph.* [nsew]{2}(ind.*)? north.*south east.*west "
    "(gps)?(lat|lo?ng?)?(itude)?hemi? (gps)?(lat|lo?ng?)(itude)?(ref|dir|side|sign|ns|ew).*",
    "zone": "(utm)?zone",
    "remark": ".*(note|comment|remark|descr|type|model|status|date|time|install|owner|addr).*",
    "detail": "serial.* floor level height elev.* alt.* depth gain offset",
    # The columns of a report file
    "time": "label time timestamp datetime date snapshot epoch t zeit(punkt|stempel)? index",
    "like time": ".*(time|date|snapshot|epoch|zeit).* t label",
    "calendar": "year month day hour minute second",
    "record": "record recno",
    "unnamed": r"(unnamed\d+)?",  # so says pandas of a column without a name
    "sensor": "(sensor|node|mote|device|station|detector|site|channel)(id|name|no|nr|number)? "
    "tag id name variable mac host",
    "value": "value reading bit state report decision detected alarm fired",
    "flag": ".*(bit|stat(e|us)|report|decision|detect|alarm|fired|flag|valid|quality).* ok",
    "health": ".*(valid|quality).* (crc)?ok v?batt?(ery)?(v|mv|volts?|voltage|level)?",
    "quantity": "(param(et(er|re|ro))?|quantity|variable|measure(ment|and)?|metric|pollutant"
    "|species|analyte|phenomenon|property|gas|messgrösse|grandeur)(name|code|type)?",
    "unit": "(units?|uom|unitofmeasure(ment)?|einheit|unité|unidad)(name|code)?",
    "type": "((sensor|data|value|reading)?type|kind|field|topic)(name|code)?",
    "channel": "ch .*(chan|[kc]anal|register|code).*",
    "circumstance": "tag dia dow gw .*(stat(e|us)|alarm|flag|qualit|batt|firmware|version|gateway"
    "|note|comment|remark|day|wochentag|jour|month|hour|minute|second|shift|phase|file|seq|hops).*",
    # The words in a column that name a quantity
    "measured": r"pm\d+ co2? no[2x]? o[23] so2 ch4 h2s nh3 t?voc dust smoke rh hum(idity)? "
    "temp(erature)? pressure cpm cps dose(rate)? batt(ery)? voltage rssi alpha beta gamma",
    # The words in a column that only say why a row was sent, or how things stood
    "reason": "ok normal alarm good idle .*(periodic|event|heartbeat|schedul|trigger|routine"
    "|regular|keepalive|poll|retr|timer|manual).*",
    # The labels of rows that are no data
    "heading": "heading units? height depth elevation altitude gain offset utc gmt ts "
    "(serial|channel)(number|no|nr)? [ymdhs]*(yy|hhmm)[ymdhs]*",
    "total": "totals? grandtotal summ?[ea]? somme average mean mittelwert moyenne promedio",
    "statistic": "avg median min(imum)? max(imum)? count std stdev sd",
}
_UNIT_SPELLINGS = {  # each unit, and the other words for it
    "mm": "millimetre millimetres millimeter millimeters",
    "cm": "centimetre centimetres centimeter centimeters",
    "m": "metre metres meter meters",
    "km": "kilometre kilometres kilometer kilometers",
    "in": "inch inches",
    "ft": "foot feet",
    "yd": "yard yards",
    "mi": "mile miles",
    "%": "pct perc percent percentage prozent pourcent",
    "‰": "permille",
    "dB": "db decibel decibels",
    "dBuV": "dbuv dbμv",
    "°": "º ˚ deg degree degrees dd dms ddm",
    "ddmm": "dddmm nmea",
    "rad": "radian radians",
    "min": "′ minute minutes mins minuten minutos",
    "sec": "″ second seconds secs sekunden secondes segundos",
    "n": "north nord norte",
    "s": "south sud süd sur sul",
    "e": "east est ost este",
    "w": "west ouest oeste",
    **dict.fromkeys(("dm", "nmi", "ppm", "dBm", "dBW", "dBFS", "dBV"), ""),
}
UNITS = {
    word.casefold(): unit
    for unit, words in _UNIT_SPELLINGS.items()
    for word in (unit, *words.split())
}
_FILLERS = {  # words that leave a name's meaning as it is
    *("sensor", "station", "node", "site", "device", "mote", "point", "link", "channel", "local"),
    *("pos", "position", "loc", "location", "coord", "coords", "coordinate", "coordinates"),
    *("gps", "geo", "utm", "wgs", "wgs84", "84", "decimal", "d", "of"),
}
_NOT_A_POSITION = {  # words that change it: x_error is no x
    *("err", "error", "std", "sd", "sigma", "accuracy", "max", "offset", "target", "source"),
}
_GLUED = re.compile(  # xkm, xpos, latmin
    r"^([xyz]|lat(?:itude)?|lo?ng?(?:itude)?)(?=([kcm]?m|ft|deg|min|sec)\b|loc|pos|coord)"
)
_LONGEST_NAME = 100  # characters that are looked at


def simplified(name: str) -> str:
    """A name without case, padding, punctuation or a unit in brackets."""
    return re.sub(r"(?s)[(\[].*|[\W_]", "", name[:_LONGEST_NAME].casefold())


@lru_cache(maxsize=4096)
def sureness(name: str, meaning: str) -> int:
    """How surely a name has this meaning. It is 0 if the name does not have it."""
    patterns = _VOCABULARY[meaning].split()
    fits = [bool(re.fullmatch(pattern, simplified(name))) for pattern in patterns]
    return len(fits) - fits.index(True) if any(fits) else 0


def is_called(name: str, *meanings: str) -> bool:
    return any(sureness(name, meaning) for meaning in meanings)


def is_label(name: str) -> bool:
    """Whether a column of this name says which snapshot a row is, and so is no sensor."""
    return is_called(name, "time", "calendar", "record")


class Name(NamedTuple):
    """The name of a column in a sensor file, taken apart."""

    key: str | None  # an axis or a setting, or None if the name is neither
    doubt: int  # 0 for `lat`, 1 for `lat_deg`, 2 for `station_lat` and 3 for `buoy_lat`
    units: frozenset[str]  # the points of the compass count too
    other_words: tuple[str, ...]  # those that are not understood
    remark: str  # the same, of the words in brackets


@lru_cache(maxsize=1024)
def parsed(name: str) -> Name:
    """Look for a key in all the words, then without units, then without fillers, then in one.

    Examples
    --------
    >>> [parsed(name).key for name in ("station_lat", "BER (%)", "x_km", "x_error")]
    ['latitude', 'bit_error', 'x', None]
    >>> sorted(parsed("Latitude [deg south]").units)
    ['s', '°']
    """
    head, _, bracket = name[:_LONGEST_NAME].replace("[", "(").replace("（", "(").partition("(")
    words = _words(head)
    units = frozenset(UNITS[word] for word in words + _words(bracket) if word in UNITS)
    remark = " ".join(word for word in _words(bracket) if word not in {*UNITS, *_FILLERS})
    without_units = [word for word in words if word not in UNITS]
    telling = [word for word in without_units if word not in _FILLERS]
    if "".join(telling) in ("noise", "noisefloor") and any("dB" in unit for unit in units):
        return Name("noise_variance", 1, units, (), remark)
    for doubt, some_words in enumerate([words, without_units, telling]):
        if key := _key_of("".join(some_words)):
            return Name(key, doubt, units, (), remark)

    axis_words = [word for word in telling if _key_of(word) in AXES]
    if len(axis_words) == 1 and _NOT_A_POSITION.isdisjoint(telling):
        telling.remove(axis_words[0])
        return Name(_key_of(axis_words[0]), 3, units, tuple(telling), remark)
    return Name(None, 0, units, tuple(without_units), remark)


def _key_of(spelling: str) -> str | None:
    return next((key for key in _KEYS if sureness(spelling, key)), None)


def _words(text: str) -> list[str]:
    """The words and signs of a name, in lower case."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text.replace("dB", "db"))  # decimalLatitude
    text = re.sub(r"per[ _]?(cent|mille)", r"per\1", _GLUED.sub(r"\1 ", text.casefold()))
    words = re.findall(r"[%‰°º˚′″]|[^\W_º]+", text.translate(str.maketrans("'\"％", "′″%")))
    # "in" means inches only at the end, and not in "x in km".
    return [word for word in words[:-1] if word != "in"] + words[-1:]
