"""Distributed detection of a non-cooperative target from one bit per sensor.

The model and fusion rules of D. Ciuonzo and P. Salvo Rossi, Information Fusion 36 (2017) 261-274.
Each of these names has its own help, with an example:

- `Scenario` is a network, its target and the search grid. Its defaults are the paper's.
- `statistics` applies fusion rules to bits.
- `simulate`, `exact_roc`, `sweep` and `required_snr` say how well the rules detect.
- `compare` does so for scores of your own, and `load` reads a saved result.
- `calibrate` finds the threshold for a false-alarm rate.
- `read_reports`, `learn`, `detect` and `watch` take recordings to alarms. They are loaded when
  first used, since they bring the readers of files with them.

To learn the source, read these modules in this order.

1. `model` has the formulas for one sensor and its link.
2. `scenario` applies them to a whole network.
3. `rules` has the fusion rules, as the paper writes them.
4. `fusion` computes those rules for many snapshots.
5. `simulation` draws the random trials.
6. `roc` turns the statistics of those trials into detection probabilities.
"""

import typing as _typing

from .analysis.calibration import calibrate
from .analysis.exact import exact_roc
from .analysis.scores import compare
from .analysis.stored import load
from .analysis.sweeps import required_snr, sweep
from .base import forwarding as _forwarding
from .base import lazy as _lazy
from .fusion import statistics
from .scenario import Scenario
from .simulation import simulate

__version__ = "1.3.1"
__all__ = [
    "Scenario",
    "calibrate",
    "compare",
    "detect",
    "exact_roc",
    "learn",
    "load",
    "read_reports",
    "required_snr",
    "simulate",
    "statistics",
    "sweep",
    "watch",
]

if _typing.TYPE_CHECKING:  # what editors see
    from .field.detection import detect
    from .field.learning import learn
    from .field.reports import read_reports
    from .field.watching import watch
else:
    __getattr__, __dir__ = _lazy.attach(
        __name__,
        {
            "detect": "field.detection",
            "learn": "field.learning",
            "read_reports": "field.reports",
            "watch": "field.watching",
        },
    )

_forwarding.install()
