"""Whether wsnlib reads an ordinary file correctly.

Only released names are used here, so that any release can be judged in the same way.
"""

import contextlib
import csv
import io
import json
import logging
import random
import warnings
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np

import wsnlib
from wsnlib.commands import cli
from wsnlib.field.recorder import Recorder

from .generator import Case

RIGHT = "right"
REFUSED = "refused"
WRONG = "wrong"


class Verdict(NamedTuple):
    outcome: str  # RIGHT, REFUSED or WRONG
    detail: str = ""


def routes(case: Case) -> list[str]:
    """The ways by which this file can reach wsnlib."""
    if case.holds_sensors:
        return ["read"]
    if case.is_displaced:  # only `watch` has to put the rows in order
        return ["watch"]
    return ["read", "watch", "stream"] if case.can_be_streamed else ["read", "watch"]


def verdict(case: Case, route: str, folder: Path) -> Verdict:
    """Save the file in a folder, and judge what wsnlib makes of it. Notes are not judged."""
    path = folder / "table.csv"
    path.write_bytes(case.data)
    logging.disable(logging.WARNING)
    try:
        with warnings.catch_warnings(action="ignore"):
            if case.holds_sensors:
                difference = _difference_in_sensors(case, path)
            elif route == "read":
                difference = _difference_in_reports(case, path)
            else:
                difference = _difference_in_watching(case, path, is_streamed=route == "stream")
    except ValueError as error:
        return Verdict(REFUSED, str(error).replace(str(folder), "").strip())
    finally:
        logging.disable(logging.NOTSET)
    return Verdict(WRONG, difference) if difference else Verdict(RIGHT)


def _are_close(found, expected) -> bool:
    return np.shape(found) == np.shape(expected) and np.allclose(
        found, expected, rtol=1e-9, atol=0, equal_nan=True
    )


def _difference_in_sensors(case: Case, path: Path) -> str:
    scenario = wsnlib.Scenario(sensors=path, eta=50, position_bins=2)
    if not _are_close(scenario.sensors.coordinates, case.values):
        return f"the coordinates are {scenario.sensors.coordinates}"
    if case.ids and scenario.ids != tuple(case.ids):
        return f"the ids are {scenario.ids}"
    for key, values in case.settings.items():
        if not _are_close(getattr(scenario, key), values):
            return f"{key} is {getattr(scenario, key)}"
    return ""


def _difference_in_reports(case: Case, path: Path) -> str:
    keys = _site(case, path.parent) | case.keys
    baseline = keys.pop("baseline", None)
    for key in case.keys:
        if not hasattr(wsnlib.Scenario(), key):
            raise ValueError(f"there is no key {key}")
    labels, values = Recorder(wsnlib.Scenario(**keys), baseline).values(path)
    if case.is_newest_first:
        labels, values = labels[::-1], values[::-1]
    if not _are_close(values, case.values):
        return f"the values are {values.tolist()}"
    if case.labels and labels != case.labels:
        return f"the labels are {labels}"
    return ""


def _difference_in_watching(case: Case, path: Path, is_streamed: bool) -> str:
    """`watch` adds up evidence, so it shows whether the snapshots come in their true order."""
    site = _site(case, path.parent)
    plain = _plain_table(case, case.values, path.with_name("plain.csv"))
    expected = _watched(site, plain, is_streamed=False)
    found = _watched(site | case.keys, path, is_streamed)
    return "" if found == expected else f"the statistics are {found}, not {expected}"


def _watched(keys: dict, path: Path, is_streamed: bool) -> list[str]:
    parameters = path.with_name("site.yaml")
    lines = [f"{key}: {json.dumps(value, default=str)}\n" for key, value in keys.items()]
    parameters.write_text("".join(lines))
    output, messages = io.StringIO(), io.StringIO()
    with (
        path.open() as stream,
        mock.patch("sys.stdin", stream),
        contextlib.redirect_stdout(output),
        contextlib.redirect_stderr(messages),
    ):
        status = cli.main(["watch", str(parameters), "-" if is_streamed else str(path)])
    if status:
        raise ValueError(messages.getvalue().splitlines()[-1])
    return [row["statistic"] for row in csv.DictReader(output.getvalue().splitlines())]


def _site(case: Case, folder: Path) -> dict:
    """The keys of a site for these reports, whose other files are as plain as can be."""
    count = len(case.values[0])
    rows = [f"{50 * sensor},{sensor**2}" for sensor in range(count)]
    if case.ids:
        rows = ["id,x,y", *map(",".join, zip(case.ids, rows, strict=True))]
    else:
        rows = ["x,y", *rows]
    sensors = folder / "sensors.csv"
    sensors.write_text("\n".join(rows) + "\n", encoding="utf-8")
    keys = {"sensors": sensors, "eta": 50, "local_pf": 0.2, "position_bins": 2, "power_bins": 1}
    if case.holds_readings:
        draws = random.Random(0)
        low, high = np.nanmin(case.values) - 1, np.nanmax(case.values)
        quiet = [[round(draws.uniform(low, high), 2) for _ in range(count)] for _ in range(20)]
        keys["baseline"] = _plain_table(case, quiet, folder / "baseline.csv")
    return keys


def _plain_table(case: Case, values: list[list[float]], path: Path) -> Path:
    names = case.ids or [f"s{sensor + 1}" for sensor in range(len(values[0]))]
    rows = [["label", *names]]
    rows += [[f"08:{minute:02}", *map(str, row)] for minute, row in enumerate(values)]
    path.write_text("".join(",".join(row) + "\n" for row in rows), encoding="utf-8")
    return path
