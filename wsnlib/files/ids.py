"""Which sensor a name in a report file means, and so which row is that file's header."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

from ..spec.sensors import Network
from .cells import as_id, bit, has_digit, is_number, simplified

SENSOR_COLUMN = re.compile(  # the names of a column that says which sensor a row is about
    r"(sensor|node|mote|device|station|detector|site|channel)(id|name|no|nr|number)?"
    r"|tag|id|name|variable|mac"
)
LOG_WIDTH = 20  # columns that are searched for a log's time and sensor
LABELS = ["label", "time", "timestamp", "datetime", "date", "snapshot", "epoch", "t", "index"]
CALENDAR = ["year", "month", "day", "hour", "minute", "second"]
_LOG_SCORE = 3  # of a log's header: more than the one id in each of its rows would get
_NUMBERED = re.compile(r"(\D*)([0-9]{1,18})")


def is_label(name: str) -> bool:
    """Whether a column of this name says which snapshot a row is, and so is no sensor."""
    return simplified(name) in (*LABELS, *CALENDAR, "record", "recno")


def names_a_log(cells: list[str]) -> bool:
    """Whether this could be the header of a row per report, such as `time,sensor,value`."""
    names = [simplified(cell) for cell in cells[:LOG_WIDTH]]
    names_time = any(re.search("time|date|snapshot|epoch|^t$|^label$", name) for name in names)
    names_sensor = any(map(SENSOR_COLUMN.fullmatch, names))
    return names_time and names_sensor and not any(map(is_number, cells))


def _without_case(name: str) -> str:
    """`gate` from `Gate`, or from `# gate` at the start of a header that is a comment."""
    return name.lstrip("# ").casefold()


def _loose(name: str) -> str:
    """What is left of an id after R, a spreadsheet or a logger has passed it on.

    Examples
    --------
    >>> [_loose(name) for name in ("old.mill", "Old Mill (cpm)", "X007")]
    ['old mill', 'old mill', '7']
    """
    if is_number(name) and not as_id(name).isdecimal():  # -7 is not 7, and 1,2 is not 1.2
        return name
    name = re.sub(r"(?s)[(\[].*", "", as_id(name).casefold())
    name = re.sub(r"[\W_]+", " ", name).strip()
    return re.sub(r"^x?0*(?=\d)", "", name)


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
        self._sensors_by_form: dict[Callable[[str], str], dict[str, int]] = {}
        for form in as_id, _without_case, _loose, _without_processing:
            sensor_of = {form(name): sensor for sensor, name in enumerate(ids)}
            if len(sensor_of) == len(set(ids)):
                self._sensors_by_form[form] = sensor_of

    def find(self, name: str) -> int | None:
        """The number, from 0, of the sensor that a name means."""
        for form, sensor_of in self._sensors_by_form.items():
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
        self.size = len(network.positions)
        self.by_order = str(network.id_column).casefold() == "row"
        self.ids = Naming("the sensors' ids", file.ids) if file and file.ids else None
        self.has_sure_ids = bool(file and file.ids and not file.guessed)
        self.spare = [
            Naming(f"the sensor file's {title}", names)
            for title, names in (file.namings if file else ())
            if len(set(names)) > self.size // 2
        ]

    def best(self, names: Iterable[str]) -> list[Naming]:
        """The namings that know most of these names. The sensors' ids win a tie."""
        names = set(names)
        counts = {self.ids: self.ids.count_in(names)} if self.ids and self.has_sure_ids else {}
        for naming in self.spare:
            count = naming.count_in(names)
            if count == self.size or not all(map(str.isdecimal, naming.ids)):  # no coincidence
                counts[naming] = count
        highest = max(counts.values(), default=0)
        best = [naming for naming, count in counts.items() if count == highest > 0]
        if not best and not self.has_sure_ids:
            return self._numberings(names)
        return best[:1] if self.ids in best else best

    def _numberings(self, names: set[str]) -> list[Naming]:
        """Names such as `s1`, `s2`, `s3` that number all the sensors, from 1 or from 0."""
        by_prefix = defaultdict(list)
        for match in filter(None, map(_NUMBERED.fullmatch, map(as_id, names))):
            by_prefix[match[1].lstrip("# ").casefold()].append((int(match[2]), match[0]))
        namings = []
        for _, numbered in sorted(by_prefix.items()):
            if len(numbered) != self.size:
                continue
            numbers, ids = zip(*sorted(numbered), strict=True)
            if numbers in (tuple(range(self.size)), tuple(range(1, self.size + 1))):
                namings.append(Naming("their rows", ids))
        for spare in self.spare if namings else []:  # `s1` could also be the plot 1 in any row
            plots = [int(match[2]) for match in map(_NUMBERED.fullmatch, spare.ids) if match]
            first = min(plots, default=0)
            if sorted(plots) == list(range(first, first + self.size)):
                namings.append(Naming(spare.title, [namings[0].ids[n - first] for n in plots]))
        return namings

    def header_score(self, cells: list[str], is_first: bool) -> int:
        """Two points for each sensor that a row names, if the row could be the header.

        Ids that are numbers could also be readings. They count only if they are most of the
        sensors, and then beside a name such as `time`, or in the first row that is so wide.
        """
        log_score = _LOG_SCORE if names_a_log(cells) else 0
        namings = self.best(cells)
        if not namings:
            return log_score
        ids = {cell for cell in set(cells) if namings[0].find(cell) is not None}
        others = set(cells) - ids - {""}
        has_label = any(map(is_label, others))
        if len(ids) < min(2, self.size):
            return log_score
        if all(map(is_number, ids)):
            words = [cell for cell in others if not is_number(cell)]
            could_be_bits = all(map(bit, ids | others))
            could_be_data = not is_first or could_be_bits or any(map(has_digit, words))
            is_minority = len(ids) <= self.size / 2 or len(ids) < len(others) - len(words)
            if is_minority or (could_be_data and not has_label):
                return log_score
        return max(log_score, 2 * len(ids) + int(has_label))
