"""Distributed detection of a non-cooperative target from one bit per sensor.

The model and fusion rules of D. Ciuonzo and P. Salvo Rossi, Information Fusion 36 (2017) 261-274.
The names below are the stable interface; docs/api.md describes them.
"""

from .calibration import calibrate
from .detection import detect
from .exact import exact_roc
from .fusion import statistics
from .report_file import read_reports
from .scenario import Scenario
from .simulation import simulate
from .sweeps import required_snr, sweep

__all__ = [
    "Scenario",
    "calibrate",
    "detect",
    "exact_roc",
    "read_reports",
    "required_snr",
    "simulate",
    "statistics",
    "sweep",
]
