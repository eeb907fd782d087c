"""Distributed detection of a non-cooperative target from one bit per sensor.

The model and fusion rules of D. Ciuonzo and P. Salvo Rossi, Information Fusion 36 (2017) 261-274.
Each of these names has its own help, with an example:

- `Scenario` is a network, its target and the search grid. Its defaults are the paper's.
- `statistics` applies fusion rules to bits.
- `simulate`, `exact_roc`, `sweep` and `required_snr` say how well the rules detect.
- `compare` does so for scores of your own, and `draw` gives trials to train a rule on.
- `plot_sweep` draws a sweep, and `load` reads a saved result.
- `calibrate` finds the threshold for a false-alarm rate.
- `read_reports`, `learn`, `detect` and `watch` take recordings to alarms.

To learn the source, read these modules in this order.

1. `model` has the formulas for one sensor and its link.
2. `scenario` applies them to a whole network.
3. `rules` has the fusion rules, as the paper writes them.
4. `fusion` computes those rules for many snapshots.
5. `simulation` draws the random trials.
6. `roc` turns the statistics of those trials into detection probabilities.
"""

import lazy_loader as _lazy_loader

__version__ = "2.0.0"

# __init__.pyi lists the public names. Each is imported when it is first used.
__getattr__, __dir__, _names = _lazy_loader.attach_stub(__name__, __file__)
_MODULES = ("model", "scenario", "rules", "fusion", "simulation", "roc")
__all__ = [name for name in _names if name not in _MODULES]
