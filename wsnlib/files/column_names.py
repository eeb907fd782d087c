"""What the name of a column in a sensor file says: a meaning, and a unit."""

import re
from functools import lru_cache
from typing import NamedTuple

DEGREES = ("latitude", "longitude")
AXES = ("x", "y", "z", *DEGREES)

SHARES = {"%": 100.0, "‰": 1e3, "ppm": 1e6}  # how many of each make a whole

# The usual names of each column, without case or punctuation. Of several columns that could be
# the id, the one whose name comes first here wins.
_AXIS = "{0} {0}m {0}loc {0}location {0}pos {0}position {0}coord {0}coordinate pos{0} location{0}"
_SPELLINGS = {
    "id": "id sensorid nodeid moteid deviceid stationid mac macaddress sensor node mote device "
    "station name sensorname label",
    "x": _AXIS.format("x") + " easting",
    "y": _AXIS.format("y") + " northing",
    "z": _AXIS.format("z"),
    "latitude": "latitude lat latitud latdeg latitudedeg",
    "longitude": "longitude longitud lon lng long londeg lngdeg longitudedeg",
    "noise_variance": "noisevariance noisevar noisepower",
    "local_pf": "localpf localpfa pf pfa falsealarm falsealarms falsealarmrate "
    "falsealarmprobability",
    "bit_error": "biterror biterrors biterrorrate biterrorprobability ber bep pe",
}
_KEY_OF = {spelling: key for key, spellings in _SPELLINGS.items() for spelling in spellings.split()}

# A name's rank says how surely it is understood. The usual spellings come first, in their order.
_RANK_OF = {spelling: rank for rank, spelling in enumerate(_KEY_OF)}
_WITH_UNIT = len(_RANK_OF)  # x_km
_WITH_FILLER = _WITH_UNIT + 1  # station_lat
_WITH_OTHER_WORDS = _WITH_UNIT + 2  # buoy_lat
_NOT_UNDERSTOOD = _WITH_UNIT + 3

_UNIT_SPELLINGS = {  # each unit, and the other words for it
    "mm": "millimetre millimetres millimeter millimeters",
    "cm": "centimetre centimetres centimeter centimeters",
    "dm": "",
    "m": "metre metres meter meters",
    "km": "kilometre kilometres kilometer kilometers",
    "in": "inch inches",
    "ft": "foot feet",
    "yd": "yard yards",
    "mi": "mile miles",
    "nmi": "",
    "%": "pct perc percent percentage prozent pourcent",
    "‰": "permille",
    "ppm": "",
    "db": "decibel decibels dbm dbw dbfs dbuv dbμv dbv",
    "°": "º ˚ deg degree degrees dd dms ddm",
    "ddmm": "dddmm nmea",
    "rad": "radian radians",
    "min": "′ minute minutes mins minuten minutos",
    "sec": "″ second seconds secs sekunden secondes segundos",
    "n": "north nord norte",
    "s": "south sud süd sur",
    "e": "east est ost este",
    "w": "west ouest oeste",
}
UNITS = {word: unit for unit, words in _UNIT_SPELLINGS.items() for word in (unit, *words.split())}

_FILLERS = {  # words that leave a name's meaning as it is
    *("sensor", "station", "node", "site", "device", "mote", "point", "link", "channel", "local"),
    *("pos", "position", "loc", "location", "coord", "coords", "coordinate", "coordinates"),
    *("gps", "geo", "utm", "wgs", "wgs84", "84", "decimal", "d", "of"),
}
_NOT_A_POSITION = {  # words that change it: x_error is no x
    *("err", "error", "std", "sd", "sigma", "accuracy", "max", "offset", "target", "source"),
}
_GLUED_UNIT = re.compile(r"([xyz])([kcm]m|ft)|(lat|long?)(min|sec)")  # xkm, latmin
_LONGEST_NAME = 100  # characters that are looked at


class Name(NamedTuple):
    """A column's name, taken apart."""

    key: str | None  # "id", one of AXES or SETTINGS, or None if it is not understood
    rank: int  # lower is surer
    units: frozenset[str]  # keys of _UNIT_SPELLINGS; the points of the compass count too
    other_words: tuple[str, ...]  # those that are not understood
    remark: str  # the same, of the words in brackets

    @property
    def is_usual(self) -> bool:
        """Whether the name is one of the usual spellings."""
        return self.rank < _WITH_UNIT


@lru_cache(maxsize=1024)
def parsed(name: str) -> Name:
    """Take a name apart.

    Examples
    --------
    >>> [parsed(name).key for name in ("station_lat", "BER (%)", "x_km", "x_error")]
    ['latitude', 'bit_error', 'x', None]
    >>> sorted(parsed("Latitude [deg south]").units)
    ['s', '°']
    """
    name = name[:_LONGEST_NAME].replace("％", "%")
    head, *bracket = re.split(r"[(\[]", name, maxsplit=1)
    words = _words(head)
    bracketed = _words("".join(bracket))
    remark = " ".join(word for word in bracketed if word not in UNITS and word not in _FILLERS)

    spelling = "".join(words)
    glued = _GLUED_UNIT.fullmatch(spelling)
    if glued:
        words = [word for word in glued.groups() if word]
    units = frozenset(UNITS[word] for word in words + bracketed if word in UNITS)
    if spelling in _KEY_OF:
        return Name(_KEY_OF[spelling], _RANK_OF[spelling], units, (), remark)
    return _unusual_name([word for word in words if word not in UNITS], units, remark)


def _unusual_name(words: list[str], units: frozenset[str], remark: str) -> Name:
    """Look for a meaning in the words without their units, then without fillers, then in one."""
    telling = [word for word in words if word not in _FILLERS]
    for rank, spelling in (_WITH_UNIT, "".join(words)), (_WITH_FILLER, "".join(telling)):
        if "db" in units and spelling in ("noise", "noisefloor"):
            return Name("noise_variance", rank, units, (), remark)
        if _KEY_OF.get(spelling) not in (None, "id"):
            return Name(_KEY_OF[spelling], rank, units, (), remark)

    axis_words = [word for word in telling if _KEY_OF.get(word) in AXES]
    if len(axis_words) == 1 and _NOT_A_POSITION.isdisjoint(telling):
        other_words = tuple(word for word in telling if word not in axis_words)
        return Name(_KEY_OF[axis_words[0]], _WITH_OTHER_WORDS, units, other_words, remark)
    return Name(None, _NOT_UNDERSTOOD, units, tuple(words), remark)


def _words(text: str) -> list[str]:
    """The words and signs of a name, in lower case."""
    text = text.replace("dB", "db")
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).casefold()  # decimalLatitude
    text = re.sub(r"per[ _]?(cent|mille)", r"per\1", text)
    text = text.replace("'", " ′ ").replace('"', " ″ ")
    words = re.findall(r"[%‰°º˚′″]|[^\W_º]+", text)
    # "in" means inches only at the end, and not in "x in km".
    return [word for word in words[:-1] if word != "in"] + words[-1:]
