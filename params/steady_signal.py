"""A sensor of one's own. steady_signal.yaml regenerates the paper's results with it."""

import numpy as np
from scipy.stats import norm


def steady(local_pf, snr):
    """A constant signal in normal noise, compared with a threshold."""
    return norm.sf(norm.isf(local_pf) - np.sqrt(snr))
