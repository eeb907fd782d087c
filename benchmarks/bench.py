"""`make bench`: speed and memory, as ratios within one run. docs/performance.md has the method."""

import multiprocessing
import platform
import resource
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numba
import numpy as np
from scipy.special import erfc
from tabulate import tabulate

import wsnlib
from wsnlib import rules
from wsnlib.simulation import draw_bits, draw_targets
from wsnlib.spec.grid import lattice

FOUR = rules.UNKNOWN_POWER
TRIALS = 50_000  # per hypothesis
ROUNDS = 5
PAPERS_CASES = {
    "the paper's case": {},
    "bit error 0.1": {"bit_error": 0.1},
    "the informative prior": {"region": [[0.35, 0.65]] * 2},
}
HARD_CASES = {
    "256 sensors, η = 0.1": {"sensors": 256, "eta": 0.1},
    "a sloping prior": {"position_prior": np.linspace(1, 2, 10_000)},
    "a rough prior": {"position_prior": np.random.default_rng(0).random(10_000)},
    "exponential law, η = 0.03": {"attenuation": "exponential", "eta": 0.03},
    "powers from -10 to 26 dB": {"snr_grid_db": range(-10, 30, 4)},
}


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def snapshots(scenario, n):
    """n without a target, then n with one."""
    rng = np.random.default_rng(0)
    return np.vstack([draw_bits(scenario, x, rng) for x in (n, draw_targets(scenario, n, rng))])


def show(title, rows):
    print(f"\n{title}\n\n{tabulate(rows, 'keys', 'github', disable_numparse=True)}", flush=True)


def affine(scenario):
    """The LLR as bits @ weights + constant, with a column per cell."""
    grid = scenario.grid
    received = grid.powers[:, None, None] * np.exp(scenario.log_gain(grid.positions))
    one, zero = rules.llr_terms(scenario, received)
    return (one - zero).reshape(-1, scenario.count).T.copy(), zero.sum(axis=2).ravel()


def baseline(grid, weights, constant, bits):
    """A float64 matrix product in batches of 100, and one `exp` shared by the four rules."""
    results = []
    for batch in bits.reshape(-1, 100, bits.shape[1]):
        llr = batch @ weights
        llr += constant
        top = llr.max(axis=1)
        llr -= top[:, None]
        ratio = np.exp(llr, out=llr).reshape(100, len(grid.powers), -1)
        sums = ratio @ grid.mass
        others = sums @ grid.power_mass, sums.max(axis=1), (grid.power_mass @ ratio).max(axis=1)
        results.append([top, *(top + np.log(other) for other in others)])
    return np.hstack(results)


def kernel_row(name, keys, trials):
    scenario = wsnlib.Scenario(**keys)
    bits = snapshots(scenario, trials)
    few = bits[::100].astype(float)  # the baseline costs the same for every pattern
    plain = partial(baseline, scenario.grid, *affine(scenario), few)
    ours = partial(wsnlib.statistics, scenario, bits, FOUR)
    error = np.abs(np.array(list(ours().values()))[:, ::100] - plain()).max()
    rounds = [(seconds(plain) / len(few), seconds(ours) / len(bits)) for _ in range(ROUNDS)]
    slow, fast = 1e6 * np.median(rounds, axis=0)
    return {
        "case": name,
        "baseline, µs": f"{slow:.0f}",
        "kernel, µs": f"{fast:.1f}",
        "× baseline": f"{slow / fast:.0f}",
        "error": f"{error:.0e}",
    }


def kernel():
    rows = [kernel_row(name, keys, TRIALS) for name, keys in PAPERS_CASES.items()]
    rows += [kernel_row(name, keys, TRIALS // 5) for name, keys in HARD_CASES.items()]
    show("The four grid rules, per snapshot", rows)
    ideal, noisy = (float(row["× baseline"]) for row in rows[:2])
    print(f"\nGeometric mean of the first two: {np.sqrt(ideal * noisy):.0f} times the baseline.")


def latency():
    rows = []
    bits = snapshots(wsnlib.Scenario(), 50)
    wsnlib.statistics(wsnlib.Scenario(position_bins=2), bits)  # load the compiled code
    for number, rule in enumerate(["cr", "blod", "point_optimal", "glod", "bayes", "glrt"]):
        scenario = wsnlib.Scenario(radius=1 + number)  # an unused key, so that no table is shared
        first, *later = (seconds(partial(wsnlib.statistics, scenario, row, rule)) for row in bits)
        times = {"first, ms": f"{1e3 * first:.0f}", "later, µs": f"{1e6 * np.median(later):.0f}"}
        rows.append({"rule": rule} | times)
    show("One decision", rows)


def beside_numpy(n, folder):
    """Pairs of a public function and the obvious NumPy for the same job, on n trials."""
    scenario = wsnlib.Scenario(sensors=49, eta=0.25, local_pf=0.03)
    rng = np.random.default_rng(0)
    bits = snapshots(scenario, n // 2).astype(float)
    weights = rng.random(scenario.count)
    null, target = rng.normal([[0], [1]], size=(2, n))
    result = wsnlib.compare({"score": null}, {"score": target})
    file = Path(folder, "result.npz")
    result.save(file)

    def simulate():
        distance = np.linalg.norm(rng.random((n, 1, 2)) - scenario.positions, axis=2)
        received = scenario.power / (1 + (distance / scenario.eta) ** 4)
        rho1 = erfc(np.sqrt(scenario.thresholds / (2 + 2 * received)))
        return [(rng.random(rho1.shape) < rho).sum(axis=1) for rho in (scenario.rho0, rho1)]

    def roc():
        is_target = np.argsort(-np.concatenate([null, target])) >= n
        return np.cumsum(~is_target) / n, np.cumsum(is_target) / n

    return {
        "statistics, counting": (
            partial(wsnlib.statistics, scenario, bits, "cr"),
            partial(bits.sum, axis=1),
        ),
        "statistics, B-LOD": (
            partial(wsnlib.statistics, scenario, bits, "blod"),
            lambda: (bits - scenario.rho0) @ weights,
        ),
        "simulate, counting": (partial(wsnlib.simulate, scenario, n, rules="cr"), simulate),
        "Simulation.pd": (
            partial(result.pd, "score"),
            lambda: np.mean(target > np.quantile(null, 0.99)),
        ),
        "Simulation.roc": (partial(result.roc, "score"), roc),
        "load": (partial(wsnlib.load, file), lambda: dict(np.load(file))),
    }


def functions():
    rows = {}
    with tempfile.TemporaryDirectory() as folder:
        for n in 2_000, 200_000:
            for name, pair in beside_numpy(n, folder).items():
                ours, numpys = (min(seconds(job) for _ in range(3)) for job in pair)
                row = rows.setdefault(name, {"function": name})
                row |= {
                    f"{n:,}: ms": f"{1e3 * ours:.2f}",
                    f"{n:,}: × NumPy": f"{ours / numpys:.1f}",
                }
    show("Other functions, by the number of trials", list(rows.values()))


def watching():
    """`wsnlib watch paper -` beside `wsnlib.watch`, less what each takes for one snapshot."""
    rows = []
    command = [sys.executable, "-m", "wsnlib", "watch", "paper", "-"]
    scenario = wsnlib.Scenario()

    def piped(bits):
        lines = "".join(",".join(map(str, row)) + "\n" for row in bits.astype(int))
        subprocess.run(command, input=lines, text=True, capture_output=True, check=True)

    for name, bits in zip(
        ["no target", "a target"], np.split(snapshots(scenario, 2001), 2), strict=True
    ):
        for way, work in ("standard input", piped), ("Python", partial(wsnlib.watch, scenario)):
            rate = 2000 / (seconds(partial(work, bits)) - seconds(partial(work, bits[:1])))
            rows.append({"snapshots with": name, "from": way, "a second": f"{rate:.0f}"})
    show("watch, at the paper's grid", rows)


def _measured(prepare):
    wsnlib.simulate(wsnlib.Scenario(sensors=4, position_bins=2), 10)  # load the compiled code
    elapsed = seconds(prepare())
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return elapsed, peak / (1e6 if sys.platform == "darwin" else 1e3)


def compare(title, jobs):
    """Each job's time and peak memory in a new process."""
    results = []
    context = multiprocessing.get_context("forkserver")
    for job in jobs.values():
        with ProcessPoolExecutor(1, context) as pool:
            results.append(pool.submit(_measured, job).result())
    rows = [
        {"job": name, "s": f"{elapsed:.1f}", "peak MB": f"{megabytes:.0f}"}
        for name, (elapsed, megabytes) in zip(jobs, results, strict=True)
    ]
    show(title, rows)


def simulation(runs=100_000, **keys):
    return partial(wsnlib.simulate, wsnlib.Scenario(**keys), runs)


def one_snapshot(sensors):
    scenario = wsnlib.Scenario(sensors=sensors, eta=0.02, position_bins=50)
    return partial(wsnlib.statistics, scenario, snapshots(scenario, 1)[1])


def with_gaps(n):
    bits = snapshots(wsnlib.Scenario(), n // 2).astype(np.float32)
    bits[np.random.default_rng(1).random(bits.shape, np.float32) < 0.05] = np.nan
    return bits


def detection(n, gaps):
    bits = with_gaps(n) if gaps else snapshots(wsnlib.Scenario(), n // 2)
    return partial(wsnlib.detect, wsnlib.Scenario(), bits)


def pooling():
    """How far a pooled p-value lies from that of the snapshot's own null, near the threshold."""
    scenario = wsnlib.Scenario(position_bins=20)
    bits = with_gaps(20_000)
    rows = []
    for rule in "bayes", "glod", "blod":
        together = wsnlib.detect(scenario, bits, rule)
        near = np.flatnonzero(together.pooled & (np.abs(np.log10(together.p_value) + 2) < 0.5))[:40]
        ratio = together.p_value[near] / wsnlib.detect(scenario, bits[near], rule).p_value
        spread = {"least": ratio.min(), "median": np.median(ratio), "most": ratio.max()}
        rows.append({"rule": rule} | {name: f"{value:.2f}" for name, value in spread.items()})
    show("Pooled p-value over own p-value, for 40 snapshots near 0.01", rows)


if __name__ == "__main__":
    threads = numba.config.NUMBA_NUM_THREADS
    print(f"{platform.machine()}, {threads} threads, numba {numba.__version__}")
    kernel()
    latency()
    functions()
    watching()
    dense = lattice([np.arange(1, n + 1) / (n + 1) for n in (32, 20)])
    growth = {
        "the paper's size": simulation,
        "10 × runs": partial(simulation, 1_000_000),
        "10 × sensors": partial(simulation, sensors=dense, region=[[0, 1], [0, 1]]),
        "10 × grid": partial(simulation, position_bins=[400, 250]),
        "one snapshot of 10,000 sensors": partial(one_snapshot, 10_000),
    }
    compare("Growth", growth)
    sizes = {
        "100,000 snapshots, complete": partial(detection, 100_000, False),
        "100,000, with 5 % gaps": partial(detection, 100_000, True),
    }
    compare("detect, Bayes", sizes)
    pooling()
