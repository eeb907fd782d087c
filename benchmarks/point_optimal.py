"""What the point-optimal rule loses to the optimum: `python benchmarks/point_optimal.py`.

This prints the table under "The point-optimal rule" in docs/api.md. A loss is the paired difference
of the two rules' detection probabilities, at 1 % of false alarms. All seeds are fixed.
"""

import numpy as np
from tabulate import tabulate

import wsnlib
from wsnlib.analysis.variations import coarsened
from wsnlib.fusion import Rule
from wsnlib.spec.design import design_grid
from wsnlib.study import params

RUNS = 40_000
BINS = 20  # along each axis, for the optimum
SNRS_DB = np.arange(0, 45, 4)
SHIFTS_DB = [-4, -2, 0, 2, 4, 6]  # of the design power, from its default
LAYOUTS = 20  # of each kind
EXTENTS = {"over the whole square": [1, 1], "in its left half": [0.5, 1], "on one edge": [1, 0]}


def designed_for(network: wsnlib.Scenario, design_snr_db: float) -> Rule:
    designed = network.replace(design_snr_db=design_snr_db)
    return lambda _, bits: wsnlib.statistics(designed, bits, "point_optimal")["point_optimal"]


def worst_losses(network: wsnlib.Scenario) -> tuple[float, float]:
    """The largest loss at any of the true SNRs, with the default design power and with the best."""
    network = coarsened(network, BINS)
    default_db = 10 * np.log10(design_grid(network).powers[0] / np.mean(network.noise_variance))
    rules = {f"{shift} dB": designed_for(network, default_db + shift) for shift in SHIFTS_DB}
    losses = []
    for snr_db in SNRS_DB:
        truth = network.replace(snr_db=snr_db)
        result = wsnlib.simulate(truth, RUNS, rules=rules | {"optimum": "bayes_known"})
        losses.append([result.difference("optimum", name).value for name in rules])
    worst = np.max(losses, axis=0)
    return worst[SHIFTS_DB.index(0)], worst.min()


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
        default, best = np.transpose([worst_losses(network) for network in networks])
        rows.append([name, np.median(default), max(default), np.median(best), max(best)])
    header = ["networks", "median", "largest", "median, best design", "largest, best design"]
    print(tabulate(rows, header, "github", floatfmt=".3f"))


if __name__ == "__main__":
    main()
