"""Which sensor a name in a report file means, and so which row is that file's header."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from ..spec.sensors import Network
from .cells import as_id, bit, has_digit, is_number
from .names import is_called, is_label

LOG_WIDTH = 20  # columns that are searched for a log's time and sensor
_LOG_SCORE = 3  # of a log's header: more than the one id in each of its rows would get
_NUMBERED = re.compile(r"(\D*)([0-9]{1,18})")


def names_a_log(cells: list[str]) -> bool:
    """Whether this could be the header of a row per report, such as `time,sensor,value`."""
    names_time = any(is_called(cell, "like time") for cell in cells[:LOG_WIDTH])
    names_sensor = any(is_called(cell, "sensor") for cell in cells[:LOG_WIDTH])
    return names_time and names_sensor and not any(map(is_number, cells))


def _loose(name: str) -> str:
    """What is left of an id after R, a spreadsheet or a logger has passed it on.

    Examples
    --------
    >>> [_loose(name) for name in ("old.mill", "Old Mill (cpm)", "X007")]
    ['old mill', 'old mill', '7']
    """
    if is_number(name) and not as_id(name).isdecimal():  # -7 is not 7, and 1,2 is not 1.2
        return name
    name = re.sub(r"(?s)[(\[].*", "", unicodedata.normalize("NFKC", as_id(name)).casefold())
    return re.sub(r"^x?0*(?=\d)", "", re.sub(r"[\W_]+", " ", name).strip())


def _without_processing(name: str) -> str:
    """`n1` from `n1_Avg`: a logger adds how it made the reading from its samples."""
    return re.sub(" (avg|tot|smp)$", "", _loose(name))


class Naming:
    """One way to call the sensors, such as one column of the sensor file.

    A name is compared with the ids exactly, then without case, then loosely. A looser form is
    used only if it still tells all the ids apart.
    """

    def __init__(self, title: str, ids: Sequence[str]) -> None:
        self.title = title  # for messages
        self.ids = ids
        forms = [as_id, str.casefold, _loose, _without_processing]
        lookups = [(form, {form(name): n for n, name in enumerate(ids)}) for form in forms]
        self._lookups = [each for each in lookups if len(each[1]) == len(set(ids))]

    def find(self, name: str) -> int | None:
        """The number, from 0, of the sensor that a name means."""
        for form, sensor_of in self._lookups:
            key = form(name)
            if key and key in sensor_of:
                return sensor_of[key]
        return None

    def count_in(self, names: Iterable[str]) -> int:
        """How many sensors these names mean."""
        return len({self.find(name) for name in set(names)} - {None})


class Roster:
    """All the ways in which a table may call the sensors of one network."""

    def __init__(self, network: Network) -> None:
        file = network.file
        self.network = network
        self.size = len(network.positions)
        self.ids = Naming("the sensors' ids", file.ids) if file and file.ids else None
        self._has_sure_ids = bool(file and file.ids and not file.guessed)
        self._spare = [
            Naming(f"the sensor file's {title}", names)
            for title, names in (file.namings if file else ())
            if len(set(names)) > self.size // 2
        ]

    def best(self, names: Iterable[str]) -> list[Naming]:
        """The namings that know most of these names. The sensors' ids win a tie."""
        names = set(names)
        counts = {self.ids: self.ids.count_in(names)} if self.ids and self._has_sure_ids else {}
        for naming in self._spare:
            count = naming.count_in(names)
            if count == self.size or not all(map(str.isdecimal, naming.ids)):  # no coincidence
                counts[naming] = count
        highest = max(counts.values(), default=0)
        best = [naming for naming, count in counts.items() if count == highest > 0]
        if not best and not self._has_sure_ids:
            return self._numberings(names)
        return best[:1] if self.ids in best else best

    def _numberings(self, names: set[str]) -> list[Naming]:
        """Names such as `s1`, `s2`, `s3` that number all the sensors, from 1 or from 0."""
        by_prefix = defaultdict(list)
        for match in filter(None, map(_NUMBERED.fullmatch, map(as_id, names))):
            by_prefix[match[1].lstrip("# ").casefold()].append(match[0])
        namings = []
        for _, ids in sorted(by_prefix.items()):
            if places := self._places(ids):
                namings.append(Naming("their rows", [ids[each] for each in np.argsort(places)]))
        for spare in self._spare if namings else []:  # `s1` could also be the plot 1 in any row
            if places := self._places(spare.ids):
                namings.append(Naming(spare.title, [namings[0].ids[each] for each in places]))
        return namings

    def _places(self, names: Sequence[str]) -> list[int]:
        """The numbers in these names, counted from 0, if they are one for each sensor."""
        numbers = [int(match[2]) for match in map(_NUMBERED.fullmatch, names) if match]
        places = numbers if 0 in numbers else [number - 1 for number in numbers]
        return places if len(places) == self.size and sorted(places) == [*range(self.size)] else []

    def header_score(self, cells: list[str], may_be_numbers: bool) -> int:
        """Two points for each sensor that a row names, if the row could be the header.

        Ids that are numbers could also be readings. They count only if they are most of the
        sensors, and then beside a name such as `time`, or if the caller says that they may.
        """
        log_score = _LOG_SCORE if names_a_log(cells) else 0
        namings = self.best(cells)[:1]
        ids = {cell for naming in namings for cell in cells if naming.find(cell) is not None}
        if len(ids) < min(2, self.size):
            return log_score
        others = set(cells) - ids - {""}
        has_label = any(map(is_label, others))
        if all(map(is_number, ids)):
            words = [cell for cell in others if not is_number(cell)]
            could_be_bits = all(map(bit, ids | others))
            could_be_data = not may_be_numbers or could_be_bits or any(map(has_digit, words))
            is_minority = len(ids) <= self.size / 2 or len(ids) < len(others) - len(words)
            if is_minority or (could_be_data and not has_label):
                return log_score
        return max(log_score, 2 * len(ids) + int(has_label))
