"""Fast versions of the rules that search the grid, and of the probabilities behind them.

This package may import `rules` and the layers below it.

docs/kernel.md explains the method, with a picture. Read the modules in this order:

    search.py       the entry point: which method serves which rule
    terms.py        what each sensor adds to the LLR
    rows.py         a statistic as the sum of a few rows of a table
    tables.py       cutting the grid into pieces, and caching their tables
    sums.py         the sum of the likelihood ratios over a grid
    quadrature.py   the same sum from far fewer points, by Gauss quadrature
    bounds.py       upper bounds on a sum of rows, at a position and in a box of positions
    maxima.py       the largest value on a grid, by branch and bound
    glod.py         G-LOD, which is such a maximum unless reports are missing

Throughout, n is the number of snapshots at hand and t is the index of one of them. A "ratio" is a
likelihood ratio, and a "gap" is a missing report.
"""

from collections.abc import Callable
from typing import Any

import numba
from numba.extending import register_jitable

_OPTIONS: dict[str, Any] = {
    "nogil": True,  # so that several threads can run a loop at once
    "error_model": "numpy",  # a division needs no test for zero
    "fastmath": {"reassoc", "contract", "nnan", "nsz"},  # sums and maxima may use vectors
    "_nrt": False,  # the loops allocate nothing, so they need not count references
}

# For a helper of a loop: its code is put in place of each call.
inlined = register_jitable(forceinline=True, **_OPTIONS)


def compiled(loop: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a loop on its first call, and keep the machine code on disk for the next process.

    Pass it only arrays and numbers: numba's cache breaks when a class in a signature is renamed.
    """
    try:
        return numba.njit(cache=True, **_OPTIONS)(loop)
    except RuntimeError:  # there is no folder that numba may write to
        return numba.njit(**_OPTIONS)(loop)
