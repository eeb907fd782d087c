"""The book's explorer: its HTML, and the numbers that wsnlib hands to its scripts.

The page computes the statistics itself, in static/explorer-rules.js. Setting a threshold
takes thousands of simulated snapshots, too many for a phone. So the controls move in steps, and the
thresholds for every combination of steps are found here, when the book is built.
"""

import itertools
import json
from pathlib import Path
from string import Template
from typing import Any

import numpy as np

from wsnlib.analysis.calibration import calibrate
from wsnlib.fusion import statistics
from wsnlib.model import Array
from wsnlib.scenario import Scenario
from wsnlib.simulation import draw_bits

_TEMPLATES = Path(__file__).parent / "templates"
_MAP = '<canvas class="explorer-map" role="img" width="240" height="240"></canvas>'
_NO_MAP = (
    '<div class="explorer-map explorer-no-map">No map: a count ignores where the ones are.</div>'
)

# The steps of the controls
ATTENUATIONS = ("power_law", "exponential")
SNRS_DB = (-5, 0, 5, 10, 15, 20)
BIT_ERRORS = (0, 0.05, 0.1, 0.2)

# The explorer opens at an SNR at which the rules often disagree, with the target between sensors.
OPENING_SNR_DB = 5
TARGET = (0.28, 0.61)

PF = 0.01
POSITION_BINS = 30  # along each axis; few enough for a phone to keep up with a finger
QUIET_SNAPSHOTS = 40_000  # 400 false alarms, which fix their rate to about a tenth of itself

# Mirror images of a pattern have the same statistic, but for rounding, which differs between
# wsnlib and the browser. A threshold is raised by this much, so that all fall on one side of it.
_ROUNDING = 1e-4


def as_markdown() -> str:
    """The explorer, for a page in the book's top folder, from where its scripts are found."""
    card = Template((_TEMPLATES / "rule.html").read_text("utf-8"))
    cards = [
        card.substitute(rule="cr", label="Counting", map=_NO_MAP),
        card.substitute(rule="glod", label="G-LOD", map=_MAP),
        card.substitute(rule="bayes", label="Bayes", map=_MAP),
    ]
    html = Template((_TEMPLATES / "explorer.html").read_text("utf-8")).substitute(
        rules="".join(cards),
        pf_percent=f"{100 * PF:g}",
        position_bins=POSITION_BINS,
        quiet_snapshots=f"{QUIET_SNAPSHOTS:,}",
    )
    return f"```{{raw}} html\n{html}```"


def write_setup(static: Path) -> None:
    """Write the numbers as a script, since a page opened from a disk may not fetch JSON."""
    script = f"const EXPLORER_SETUP = {json.dumps(setup())};\n"
    (static / "explorer-setup.js").write_text(script, "utf-8")


def setup() -> dict[str, Any]:
    """The network, the thresholds for every setting of the controls, and the opening snapshots."""
    paper = Scenario(position_bins=POSITION_BINS)
    settings = []
    for attenuation, bit_error in itertools.product(ATTENUATIONS, BIT_ERRORS):
        settings += _settings(paper.replace(attenuation=attenuation, bit_error=bit_error))
    network = {
        "sensors": paper.positions.tolist(),
        "eta": paper.eta,
        "alpha": paper.alpha,
        "localPf": paper.local_pf,
        "noiseVariance": paper.noise_variance,
        "energyThreshold": paper.thresholds[0],
        "positionBins": POSITION_BINS,
        "positions": paper.grid.positions.tolist(),
    }
    return {
        "network": network,
        "snrsDb": SNRS_DB,
        "bitErrors": BIT_ERRORS,
        "settings": settings,
        "opening": _opening(paper.replace(snr_db=OPENING_SNR_DB), settings),
    }


def _opening(scenario: Scenario, settings: list[dict[str, Any]]) -> dict[str, Any]:
    """Two snapshots with the same number of ones: one around the target, and one from noise alone.

    Counting alarms on neither of them. They are the clearest examples among many draws. Each
    is given as a uniform random number for every sensor, which sends a 1 if that number is below
    its probability of a 1. That lets the page keep the noise as it is while the target moves.
    """
    chosen = (scenario.attenuation, scenario.bit_error, scenario.snr_db)
    setting = next(s for s in settings if (s["attenuation"], s["bitError"], s["snrDb"]) == chosen)
    thresholds = setting["thresholds"]
    ones = thresholds["cr"] - 1  # too few even for the next lower threshold
    draws = np.random.default_rng(0).random((2000, scenario.count))

    bits = draws < scenario.rho1(np.array(TARGET))
    candidates = np.flatnonzero(bits.sum(axis=1) == ones)
    distances = np.linalg.norm(scenario.positions - TARGET, axis=1)
    most_clustered = candidates[(bits[candidates] @ distances).argmin()]

    without_target = statistics(scenario, draws < scenario.rho0, ["cr", "glod"])
    candidates = np.flatnonzero(without_target["cr"] == ones)
    most_scattered = candidates[without_target["glod"][candidates].argmin()]
    return {
        "snrDb": scenario.snr_db,
        "target": TARGET,
        "clustered": draws[most_clustered].tolist(),
        "scattered": draws[most_scattered].tolist(),
    }


def _settings(scenario: Scenario) -> list[dict[str, Any]]:
    """What the page needs to know of this attenuation and bit error, for each step of the SNR."""
    quiet_bits = draw_bits(scenario, QUIET_SNAPSHOTS, np.random.default_rng(0))
    counting = calibrate(scenario, "cr", PF)  # exact, from the binomial distribution
    glod_threshold = _threshold(scenario, "glod", quiet_bits)

    settings = []
    for snr_db in SNRS_DB:
        at_snr = scenario.replace(snr_db=snr_db)
        bayes_threshold = _threshold(at_snr, "bayes", quiet_bits)  # Bayes alone is told the power
        settings.append(
            {
                "attenuation": scenario.attenuation,
                "bitError": scenario.bit_error,
                "snrDb": snr_db,
                "power": at_snr.power,
                "candidatePowers": at_snr.grid.powers.tolist(),
                "thresholds": {
                    "cr": counting.value,
                    "glod": glod_threshold,
                    "bayes": bayes_threshold,
                },
                "countingPf": counting.pf.value,
            }
        )
    return settings


def _threshold(scenario: Scenario, rule: str, quiet_bits: Array) -> float:
    """The value that the rule's statistic exceeds in no more than the share `PF` of these bits."""
    quiet_statistics = statistics(scenario, quiet_bits, rule)[rule]
    return float(np.quantile(quiet_statistics, 1 - PF, method="higher")) + _ROUNDING
