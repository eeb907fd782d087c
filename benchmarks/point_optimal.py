"""What the point-optimal rule loses to the optimum: `python benchmarks/point_optimal.py`.

This prints the table under "The point-optimal rule" in docs/api.md. A loss is the paired difference
of the two rules' detection probabilities, at 1 % of false alarms. All seeds are fixed.
"""

import numpy as np
from tabulate import tabulate

import wsnlib
from wsnlib.analysis.variations import coarsened
from wsnlib.study import params

RUNS = 40_000
BINS = 20  # along each axis, for the optimum
SNRS_DB = np.arange(0, 45, 4)
LAYOUTS = 20  # of each kind
EXTENTS = {"over the whole square": [1, 1], "in its left half": [0.5, 1], "on one edge": [1, 0]}


def worst_loss(network: wsnlib.Scenario) -> float:
    """The largest loss at any of the true SNRs."""
    losses = []
    for snr_db in SNRS_DB:
        truth = coarsened(network, BINS).replace(snr_db=snr_db)
        result = wsnlib.simulate(truth, RUNS, rules=["bayes_known", "point_optimal"])
        losses.append(result.difference("bayes_known", "point_optimal").value)
    return max(losses)


def random_network(rng: np.random.Generator, extent: list[float]) -> wsnlib.Scenario:
    """From 8 to 120 sensors, scattered over this part of the unit square."""
    sensors = extent * rng.random((rng.integers(8, 121), 2))
    return wsnlib.Scenario(sensors=sensors, region=[[0, 1], [0, 1]], region_as="ranges")


def main() -> None:
    rng = np.random.default_rng(0)
    groups = {
        "the paper's": [wsnlib.Scenario()],
        "`params/example.yaml`": [params.load("example").scenario],
    }
    for place, extent in EXTENTS.items():
        networks = [random_network(rng, extent) for _ in range(LAYOUTS)]
        groups[f"{LAYOUTS} random layouts {place}"] = networks

    rows = []
    for name, networks in groups.items():
        losses = [worst_loss(network) for network in networks]
        rows.append([name, np.median(losses), max(losses)])
    print(tabulate(rows, ["networks", "median", "largest"], "github", floatfmt=".3f"))


if __name__ == "__main__":
    main()
