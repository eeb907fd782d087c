"""How long a large report file takes to read, and how much memory, beside pandas.

Each figure comes from a fresh process: the least CPU time of three readings, and the most by which
the first of them raised the process's resident memory.
"""

import multiprocessing
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from tabulate import tabulate

import wsnlib
from wsnlib.files.reports import ReportReader

SENSORS = 100
NAMES = [f"s{sensor + 1}" for sensor in range(SENSORS)]
CASES = {  # the number of snapshots, whether they are readings, and whether the file is a log
    "a table of 4,000,000 bits": (40_000, False, False),
    "a table of 4,000,000 readings": (40_000, True, False),
    "a log of 1,000,000 bits": (10_000, False, True),
    "a log of 1,000,000 readings": (10_000, True, True),
}


def write(path: Path, snapshots: int, readings: bool, is_log: bool) -> None:
    values = np.random.default_rng(0).normal(100, 10, (snapshots, SENSORS)).round(3)
    times = pd.date_range("2024-05-13", periods=snapshots, freq="min", name="time")
    table = pd.DataFrame(values if readings else (values > 116).astype(int), times, NAMES)
    if is_log:
        table = table.rename_axis(columns="sensor").stack().rename("value")
    table.to_csv(path)


def peak_megabytes() -> float:
    unit = 1 if sys.platform == "darwin" else 1024  # bytes
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def measure(path: Path, readings: bool, is_log: bool, by_pandas: bool) -> tuple[float, float]:
    """Seconds and megabytes."""
    network = wsnlib.Scenario(sensors=SENSORS).network
    before = peak_megabytes()
    seconds = []
    megabytes = []
    for _ in range(3):
        start = time.process_time()
        if not by_pandas:
            ReportReader(network, readings).read(path)
        elif is_log:
            pd.read_csv(path).pivot(index="time", columns="sensor", values="value")
        else:
            pd.read_csv(path)
        seconds.append(time.process_time() - start)
        megabytes.append(peak_megabytes() - before)
    return min(seconds), megabytes[0]


def main() -> None:
    rows = []
    processes = multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1)
    with tempfile.TemporaryDirectory() as folder, processes:
        path = Path(folder, "reports.csv")
        for name, (snapshots, *kind) in CASES.items():
            processes.apply(write, (path, snapshots, *kind))
            seconds, memory = processes.apply(measure, (path, *kind, False))
            pandas_seconds, pandas_memory = processes.apply(measure, (path, *kind, True))
            size = path.stat().st_size / 1e6
            ratio = seconds / pandas_seconds
            rows.append([name, size, seconds, pandas_seconds, ratio, memory, pandas_memory])
    headers = ["reading", "file, MB", "s", "pandas, s", "ratio", "MB", "pandas, MB"]
    print(
        tabulate(rows, headers, "github", floatfmt=["", ".0f", ".2f", ".2f", ".1f", ".0f", ".0f"])
    )


if __name__ == "__main__":
    main()
