"""Ordinary files of sensors and of reports, each with the answer that a reader should give.

The answer is drawn first, and the file is then written from it with a random set of its author's
habits. Nothing here uses wsnlib, so the answers are independent of it.
"""

import math
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta

from .saving import Habits, Table, saved

KINDS = ["sensors", "table of bits", "table of readings", "log of bits", "log of readings"]


@dataclass
class Case:
    """One file, and what it means."""

    name: str
    habits: list[str]
    data: bytes
    ids: list[str] | None  # None if the sensors have none
    values: list[list[float]]  # the sensors' coordinates, or the snapshots in their true order
    labels: list[str] | None = None  # of the snapshots, where only one spelling is right
    settings: dict[str, list[float]] = field(default_factory=dict)  # columns of a sensor file
    keys: dict[str, object] = field(default_factory=dict)  # that the user would have to give
    can_be_streamed: bool = True  # whether docs/files.md allows it on standard input

    @property
    def holds_sensors(self) -> bool:
        return self.name.startswith("sensors")

    @property
    def holds_readings(self) -> bool:
        return "readings" in self.name


def ordinary_file(kind: str, number: int) -> Case:
    """The file of this kind and number, which is the same every time."""
    name = f"{kind} {number}"
    habits = Habits(name)
    if kind == "sensors":
        return _sensor_file(name, habits)
    recording = _Recording(habits, readings="readings" in kind)
    table = recording.as_log() if kind.startswith("log") else recording.as_table()
    data = saved(table, habits, may_be_joined=recording.can_be_streamed)
    return Case(
        name,
        habits.unusual,
        data,
        recording.ids if recording.has_ids else None,
        recording.values,
        labels=recording.labels,
        keys=recording.keys,
        can_be_streamed=recording.can_be_streamed and "a workbook" not in habits.unusual,
    )


PLACES = ["gate", "roof", "shed", "well", "barn", "mast", "pond", "dock", "silo"]
IDS = {
    "n1": lambda k: f"n{k + 1}",
    "words": lambda k: PLACES[k],
    "two words": lambda k: f"Old {PLACES[k]}",
    "accents": lambda k: f"Café-{PLACES[k]}",
    "S-01": lambda k: f"S-{k + 1:02}",
    "letters": lambda k: "ABCDEFGHI"[k],
    "from 1": lambda k: str(k + 1),
    "from 101": lambda k: str(101 + 3 * k),
    "007": lambda k: f"{k + 7:03}",
    "addresses": lambda k: f"b8:27:eb:4f:a{k}:1c",
}


def _ids(habits: Habits) -> list[str]:
    count = habits.pick("sensors", 4, 2, 3, 3, 6, 9)
    spelling = IDS[habits.pick("ids", *IDS, chance=0.7)]
    return [spelling(sensor) for sensor in range(count)]


def _as_rows(columns: list[tuple[str, list[str]]]) -> tuple[list[str], list[list[str]]]:
    """The header and the rows, from each column's name and cells."""
    rows = zip(*(cells for _, cells in columns), strict=True)
    return [name for name, _ in columns], [list(row) for row in rows]


def _numbers(count: int, first: int = 0) -> list[str]:
    return [str(first + number) for number in range(count)]


# Sensor files

LENGTHS = ["x,y", "X,Y", "x (m),y (m)", "x_m,y_m", "Easting,Northing", "POINT_X,POINT_Y", "x,y,z"]
DEGREES = ["lat,lon", "Latitude,Longitude", "lat,lng", "station_lat,station_lon"]
SETTINGS = {  # the name of a column: its key, and what it multiplies the values by
    "local_pf": ("local_pf", 1),
    "Pfa (%)": ("local_pf", 100),
    "bit_error": ("bit_error", 1),
    "BER": ("bit_error", 1),
    "noise_variance": ("noise_variance", 1),
}
REMARKS = {
    "notes": ["ok", "new battery", "ok", "", "leaning"],
    "type": ["PIR", "PIR", "radar"],
    "installed": ["2023-04-01", "2023-04-02", "2024-01-15"],
    "height": ["2", "2.5", "10"],
    "floor": ["0", "1"],
}


def _sensor_file(name: str, habits: Habits) -> Case:
    ids = _ids(habits)
    axes = habits.pick("axes", *LENGTHS, *DEGREES, *DEGREES, chance=0.7)
    points, columns = _positions(axes, len(ids), habits)
    settings = {}
    setting = habits.pick("setting", None, *SETTINGS)
    if setting:
        key, factor = SETTINGS[setting]
        settings[key] = [habits.choice([0.01, 0.02, 0.05, 0.1]) for _ in ids]
        columns.append((setting, [f"{value * factor:g}" for value in settings[key]]))
    id_name = habits.pick("id column", "id", "ID", "name", "Sensor", "node_id", "station", None)
    if id_name:
        columns.insert(0, (id_name, ids))
    remark = habits.pick("extra column", None, *REMARKS)
    if remark:
        columns.append((remark, [habits.choice(REMARKS[remark]) for _ in ids]))
    if habits.has("columns in any order", 0.2):
        habits.shuffle(columns)
    if habits.has("pandas' index"):
        columns.insert(0, ("", _numbers(len(ids))))

    header, rows = _as_rows(columns)
    heading = [header]
    if axes == "x,y" and habits.has("a row of units", 0.2):
        heading.append(["m" if column in ("x", "y") else "" for column in header])
    elif header == ["x", "y"] or (header == ["id", "x", "y"] and ids[0].isalpha()):
        heading = [] if habits.has("no header", 0.5) else heading
    data = saved(Table(heading, rows), habits)
    return Case(name, habits.unusual, data, ids if id_name else None, points, settings=settings)


def _positions(axes: str, count: int, habits: Habits):
    """Each sensor's coordinates, and the columns that state them."""
    names = axes.split(",")
    if axes in LENGTHS:
        step = habits.pick("steps of", 0.25, 1)
        points = [[habits.randrange(800) * step for _ in names] for _ in range(count)]
        return points, [
            (name, [f"{point[axis]:g}" for point in points]) for axis, name in enumerate(names)
        ]

    centre = habits.choice([(48, 16), (-33, -70), (40, -105)])
    points = [[whole + habits.randrange(1, 40) / 400 for whole in centre] for _ in range(count)]
    style = habits.pick("degrees", "signed", "with a letter", "with minutes and seconds")
    return points, [
        (name, [_angle(point[axis], sides, style) for point in points])
        for axis, (name, sides) in enumerate(zip(names, ["NS", "EW"], strict=True))
    ]


def _angle(degrees: float, sides: str, style: str) -> str:
    if style == "signed":
        return f"{degrees:.4f}"
    side = sides[0] if degrees > 0 else sides[1]
    if style == "with a letter":
        return f"{abs(degrees):.4f} {side}"
    minutes, seconds = divmod(round(abs(degrees) * 3600), 60)
    return f"{minutes // 60}°{minutes % 60:02}'{seconds:02}\"{side}"


# Recordings

START = datetime(2024, 5, 14, 12, 55, tzinfo=UTC)
TIMES = {
    "ISO": lambda time: f"{time:%Y-%m-%d %H:%M:%S}",
    "ISO with T and Z": lambda time: f"{time:%Y-%m-%dT%H:%M:%SZ}",
    "time of day": lambda time: f"{time:%H:%M}",
    "day first": lambda time: f"{time:%d.%m.%Y %H:%M}",
    "month first": lambda time: f"{time:%m/%d/%Y %I:%M} {'PM' if time.hour > 11 else 'AM'}",
    "Unix": lambda time: f"{time.timestamp():.0f}",
    "seconds": lambda time: f"{(time - START).total_seconds():.0f}",
    "counted": lambda time: f"{(time - START).total_seconds() / 60 + 1:.0f}",
    "t1": lambda time: f"t{(time - START).total_seconds() / 60 + 1:.0f}",
}
TIME_NAMES = ["time", "Time", "timestamp", "TIMESTAMP", "datetime", "t", "Zeit", "Time (UTC)"]
BITS = ["0 1", "0.0 1.0", "False True", "FALSE TRUE", "off on", "no yes"]
EXTRA_COLUMNS = {
    "battery": ["3.61", "3.6", "3.58"],
    "temperature": ["18.5", "19", "21.25"],
    "rssi": ["-71", "-80", "-66"],
    "hops": ["1", "2", "3"],
    "retries": ["0", "0", "1", "2"],
    "status": ["OK", "OK", "LOW_BATT"],
    "type": ["periodic", "event"],
    "gateway": ["gw-east", "gw-west"],
    "comment": ["", "", "", "wind"],
}
UNIT_ROWS = {  # the cell below the time's name, and the cells below the sensors'
    "units": [("", "cpm")],
    "units in brackets": [("[UTC]", "[µSv/h]")],
    "reciprocal units": [("s", "1/min")],
    "units and processing": [("TS", "cpm"), ("", "Avg")],
    "heights": [("height", "2")],
    "a line of dashes": [("----", "----")],
}


class _Recording:
    """A few snapshots of one site, which can be laid out as a table or as a log."""

    def __init__(self, habits: Habits, readings: bool) -> None:
        self.habits = habits
        self.readings = readings
        self.ids = _ids(habits)
        self.has_ids = self.ids[0] != "n1" or not habits.has("sensors without ids", 0.3)
        self.keys: dict[str, object] = {}
        self.labels: list[str] | None = None
        self.can_be_streamed = True
        self.length = habits.pick("snapshots", 10, 2, 3, 30, chance=0.2)
        self.values, self.cells = self._readings() if readings else self._bits()
        self._lose_reports()

    def _draw(self, choices: list[float]) -> list[list[float]]:
        return [[self.habits.choice(choices) for _ in self.ids] for _ in range(self.length)]

    def _bits(self):
        words = self.habits.pick("bits", *BITS, chance=0.3).split()
        values = self._draw([0, 0, 1])
        if self.habits.has("a steady state", 0.2):
            values[1::2] = [list(row) for row in values[: self.length - 1 : 2]]
        return values, [[words[bit] for bit in row] for row in values]

    def _readings(self):
        scales = {
            "counts": range(60, 140),
            "small counts": range(7),
            "decimals": [quarter / 4 for quarter in range(400)],
            "negative": range(-95, -60),
        }
        values = self._draw(list(scales[self.habits.pick("readings", *scales, chance=0.6)]))
        unit = self.habits.pick("unit in each cell", "", " cpm", "ppm", chance=0.1)
        return values, [[f"{value:g}{unit}" for value in row] for row in values]

    def _lose_reports(self) -> None:
        """Each snapshot loses one report at most, and there are many snapshots that lose none."""
        self.gap = self.habits.pick("no report", None, "", "", "NA", "NaN", "null", "-9999")
        if self.gap == "-9999":
            self.keys["missing"] = -9999
        if self.gap is not None:
            for snapshot in self.habits.sample(range(self.length), 1 + self.length // 6):
                sensor = self.habits.randrange(len(self.ids))
                self.values[snapshot][sensor] = math.nan
                self.cells[snapshot][sensor] = self.gap

    def _time_columns(self, may_repeat: bool) -> list[tuple[str, list[str]]]:
        """One column of times, or one of dates and one of times. The clock may be faulty."""
        habits = self.habits
        faults = ["is reset", "has 12 hours", "passes midnight", "ends summer time"]
        if may_repeat:
            faults.append("is coarse")
        if self.length == 2:  # nobody could tell two such rows from a table that is newest first
            faults.remove("ends summer time")
        self.fault = habits.pick("the clock", None, *faults, chance=0.2)
        if self.fault not in (None, "passes midnight"):
            self.keys["row_order"] = "as_written"
        times = [self._time(snapshot) for snapshot in range(self.length)]
        if self.fault in ("has 12 hours", "passes midnight"):
            style = "time of day"
        elif self.fault:
            style = habits.pick("times", "ISO", "day first", "Unix")
        else:
            style = habits.pick("times", *TIMES, chance=0.6)
        self.style = style
        self.labels = [TIMES[style](time) for time in times]
        if style in ("ISO", "day first") and habits.has("date and time apart", 0.2):
            dates, clocks = zip(*map(str.split, self.labels), strict=True)
            return [("Date", list(dates)), ("Time", list(clocks))]
        return [(habits.pick("time column", *TIME_NAMES), self.labels)]

    def _time(self, snapshot: int) -> datetime:
        time = START + timedelta(minutes=snapshot)
        is_late = snapshot >= self.length / 2
        match self.fault:
            case "is reset" if is_late:
                return time.replace(year=2000, month=1, day=1) - timedelta(hours=12)
            case "ends summer time" if is_late:
                return time - timedelta(hours=1)
            case "has 12 hours":
                return time.replace(hour=time.hour % 12 or 12)
            case "passes midnight":
                return time + timedelta(hours=11)
            case "is coarse":
                return START + timedelta(minutes=snapshot // 4)
        return time

    def _extra_columns(self, length: int, chance: float) -> list[tuple[str, list[str]]]:
        names = {self.habits.pick("extra", None, *EXTRA_COLUMNS, chance=chance) for _ in range(2)}
        return [
            (name, [self.habits.choice(cells) for _ in range(length)])
            for name, cells in EXTRA_COLUMNS.items()
            if name in names
        ]

    def _written_order(self) -> list[int]:
        """The snapshots in the order in which they are saved."""
        order = list(range(self.length))
        if self.fault or self.length < 10 or self.style in ("seconds", "counted", "t1"):
            return order
        cut = self.habits.randrange(2, self.length - 3)
        mishaps = {
            "pages swapped": order[cut:] + order[:cut],
            "one comes late": order[:cut] + order[cut + 1 :] + [cut],
            "one is sent twice": order[: cut + 1] + order[cut:],
            "exports overlap": order[: cut + 3] + order[cut:],
            "shuffled": self.habits.sample(order, self.length),
        }
        mishap = self.habits.pick("rows", None, *mishaps, chance=0.25)
        if mishap is None:
            return order
        self.keys["row_order"] = "by_time"
        self.can_be_streamed = False
        return mishaps[mishap]

    def as_table(self) -> Table:
        """A row per snapshot, or now and then a row per sensor."""
        habits = self.habits
        times = []
        if not habits.has("no times", 0.15):
            times = self._time_columns(may_repeat=True)
        sensors = [(name, [row[k] for row in self.cells]) for k, name in enumerate(self.ids)]
        if len(times) == 1 and not self.fault and habits.has("a row per sensor", 0.07):
            self.can_be_streamed = False
            return Table([["sensor", *self.labels]], [[name, *cells] for name, cells in sensors])
        if habits.has("no header", 0.08):
            return Table([], _as_rows(times + sensors)[1])

        if habits.has("sensors in any order", 0.3):
            habits.shuffle(sensors)
        extras = self._extra_columns(self.length, chance=0.15)
        if not self.readings and any(cells[0] in ("0", "1") for _, cells in extras):
            self.can_be_streamed = False  # in the first row, a count looks like an unknown sensor
        if times and habits.has("a record number", 0.08):
            extras.append(("RECORD", _numbers(self.length)))
        order = habits.pick("columns", "usual", "extras first", "times last", chance=0.2)
        if extras and not times and order == "extras first":
            self.keys["row_order"] = "as_written"  # the first of them serves as the labels
        columns = {
            "usual": times + sensors + extras,
            "extras first": times + extras + sensors,
            "times last": sensors + extras + times,
        }[order]
        if not times or (order == "times last" and times[0][0] == "Zeit"):
            self.labels = None
        if times and habits.has("pandas' index", 0.06):
            columns.insert(0, ("", _numbers(self.length)))

        header, rows = _as_rows(columns)
        has_real_times = bool(times) and self.style not in ("seconds", "counted", "t1", "Unix")
        if has_real_times and not self.fault and habits.has("newest first", 0.08):
            self.can_be_streamed = False
            rows.reverse()
        elif times and self.labels:
            rows = [rows[snapshot] for snapshot in self._written_order()]
        heading = [header]
        if has_real_times and header[0] == times[0][0]:
            for first, rest in UNIT_ROWS.get(
                habits.pick("below", None, *UNIT_ROWS, chance=0.2), []
            ):
                heading.append([first, *(rest if name in self.ids else "" for name in header[1:])])
        return Table(heading, rows)

    def as_log(self) -> Table:
        """A row per report."""
        habits = self.habits
        times = self._time_columns(may_repeat=False)
        sensors = list(range(len(self.ids)))
        if habits.has("sensors in any order", 0.3):
            habits.shuffle(sensors)
        reports = [(snapshot, sensor) for snapshot in self._written_order() for sensor in sensors]
        if self.gap == "" and habits.has("no row for no report", 0.7):
            reports = [(n, sensor) for n, sensor in reports if self.cells[n][sensor]]
        if habits.has("sorted by sensor"):
            self.can_be_streamed = False
            reports.sort(key=lambda report: report[1])

        sensor_name = habits.pick("sensor column", "sensor", "node", "sensor_id", "Device", "id")
        usual_names = ["value", "Value", "reading" if self.readings else "state"]
        own_name = "cpm" if self.readings else "motion"
        value_name = habits.pick("value column", *usual_names, own_name, own_name, chance=0.6)
        columns = [(name, [cells[n] for n, _ in reports]) for name, cells in times]
        if self.style == "ISO" and not self.fault and habits.has("clocks that differ", 0.15):
            self.keys["interval"] = 60
            self.labels = None
            name, cells = columns.pop()
            late = zip(cells, reports, strict=True)
            columns.append((name, [f"{cell[:-2]}{5 * k + 3:02}" for cell, (_, k) in late]))
        columns.insert(
            habits.pick("sensor's place", len(columns), 0, chance=0.2),
            (sensor_name, [self.ids[sensor] for _, sensor in reports]),
        )
        columns.append((value_name, [self.cells[n][sensor] for n, sensor in reports]))
        extras = self._extra_columns(len(reports), chance=0.3)
        if extras and value_name == own_name:
            has_numbers = any(cell[-1:].isdigit() for _, cells in extras for cell in cells)
            if self.readings and has_numbers:
                self.keys["value_column"] = own_name  # only the user can know
            else:
                self.can_be_streamed = False
        if habits.has("pandas' index", 0.06):
            columns.insert(0, ("", _numbers(len(reports))))
        header, rows = _as_rows(columns + extras)
        rows = [rows[reports.index(report)] for report in reports]  # a repeat is an exact copy
        is_plain = len(header) == 3 and self.has_ids and not self.ids[0].isdigit()
        if is_plain and ":" in rows[0][0] and habits.has("no header"):
            return Table([], rows)
        return Table([header], rows)
