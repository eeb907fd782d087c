"""Time this commit beside another: `python benchmarks/against.py COMMIT [WHAT ...]`.

Each WHAT is a notebook or a result, as for `wsnlib run --only`, or `all` for the whole study. The
default is one figure and notebook 06. Both commits are cloned afresh and use this Python, so run
it in an environment that suits both.
"""

import os
import pickle
import shutil
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas
import psutil
from bench import HARD_CASES, PAPERS_CASES, TRIALS, show

ROOT = Path(__file__).parent.parent
DEFAULT = ["figure_4_4", "06_results"]
KERNEL_ROUNDS = 3
KERNEL_TIMING = """
import pickle, sys; sys.path.insert(0, "benchmarks")
from bench import FOUR, seconds, snapshots, wsnlib
for keys, trials in pickle.loads({cases!r}):
    scenario = wsnlib.Scenario(**keys)
    bits = snapshots(scenario, trials)
    wsnlib.statistics(scenario, bits[::10], FOUR)  # build the tables
    print(1e6 * seconds(lambda: wsnlib.statistics(scenario, bits, FOUR)) / len(bits))
"""
COMPILING = "import wsnlib; wsnlib.simulate(wsnlib.Scenario(position_bins=5), 10_000)"


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    peak_gigabytes: float  # the resident size of all processes together


def clone(commit, folder):
    shutil.rmtree(folder, ignore_errors=True)
    subprocess.run(["git", "clone", "-q", ROOT, folder], check=True)
    subprocess.run(["git", "checkout", "-q", commit], cwd=folder, check=True)
    return folder


def environment(folder):
    return os.environ | {"PYTHONPATH": str(folder), "TQDM_DISABLE": "1"}


def python(folder, code):
    """What this code prints with the clone's wsnlib."""
    return subprocess.check_output(
        [sys.executable], input=code, text=True, cwd=folder, env=environment(folder)
    )


def cost_of(what, folder):
    """Run part of the study at the paper's size, into a new output folder."""
    command = [sys.executable, "-m", "wsnlib", "run", "paper", "--out", f"build/{what}"]
    if what != "all":
        command += ["--only", what]
    start = time.perf_counter()
    cpu_before = os.times().children_user + os.times().children_system
    process = psutil.Popen(command, cwd=folder, env=environment(folder), stdout=sys.stderr)
    peak = 0
    while process.poll() is None:
        try:
            family = [process, *process.children(recursive=True)]
            resident = sum(member.memory_info().rss for member in family)
        except psutil.NoSuchProcess:  # a kernel has just ended
            continue
        peak = max(peak, resident)
        time.sleep(0.25)
    if process.returncode:
        sys.exit(f"{what} failed in {folder}")
    cpu_after = os.times().children_user + os.times().children_system
    return Cost(time.perf_counter() - start, cpu_after - cpu_before, peak / 1e9)


def kernel_microseconds(folder):
    """Per trial of the four grid rules, in each case of `make bench`."""
    cases = [(keys, TRIALS) for keys in PAPERS_CASES.values()]
    cases += [(keys, TRIALS // 5) for keys in HARD_CASES.values()]
    printed = python(folder, KERNEL_TIMING.format(cases=pickle.dumps(cases)))
    return list(map(float, printed.split()))


def largest_change(theirs, ours):
    """In any entry of Tables 2 and 3, between two output folders."""
    before, after = (pandas.read_csv(folder / "detection.csv").pd for folder in (theirs, ours))
    return (after - before).abs().max()


def row(what, theirs, ours):
    return {
        "what": what,
        sys.argv[1]: f"{theirs:.3g}",
        "HEAD": f"{ours:.3g}",
        "ratio": f"{ours / theirs:.2f}",
    }


def main():
    theirs = clone(sys.argv[1], ROOT / "build/against/theirs")
    ours = clone("HEAD", ROOT / "build/against/ours")
    parts = sys.argv[2:] or DEFAULT
    for folder in theirs, ours:
        python(folder, COMPILING)

    rows = []
    for what in parts:
        their_cost = cost_of(what, theirs)
        our_cost = cost_of(what, ours)
        rows.append(row(f"{what}, s", their_cost.seconds, our_cost.seconds))
        rows.append(row(f"{what}, CPU s", their_cost.cpu_seconds, our_cost.cpu_seconds))
        rows.append(row(f"{what}, peak GB", their_cost.peak_gigabytes, our_cost.peak_gigabytes))

    their_kernel = []
    our_kernel = []
    for _ in range(KERNEL_ROUNDS):  # in turns, so that a slow spell of the machine hits both
        their_kernel.append(kernel_microseconds(theirs))
        our_kernel.append(kernel_microseconds(ours))
    medians = np.median([their_kernel, our_kernel], axis=1).T
    for case, times in zip(PAPERS_CASES | HARD_CASES, medians, strict=True):
        rows.append(row(f"kernel, {case}, µs", *times))
    show("In one run, with the kernel compiled beforehand", rows)
    if "06_results" in parts:
        change = largest_change(theirs / "build/06_results", ours / "build/06_results")
        print(f"\nThe largest change in Tables 2 and 3 is {change:.5f}.")


if __name__ == "__main__":
    main()
