"""Many snapshots: cut into blocks of bounded size, and sorted into distinct patterns."""

import math
from typing import Any

import numpy as np

_WORD = 8  # bytes in the largest whole number that NumPy sorts


def blocks(scenario: Any, n: int, entries: int = 2**26, most: int = 2**17) -> list[slice]:
    """n snapshots in equal blocks, each of at most `most` snapshots and about `entries` bits."""
    needed = max(math.ceil(n * scenario.count / entries), math.ceil(n / most))
    number = min(needed, n)
    return [slice(n * i // number, n * (i + 1) // number) for i in range(number)]


def gaps_in(bits: np.ndarray) -> np.ndarray:
    """Where reports are missing. This is `np.isnan`, which is slow on booleans."""
    if bits.dtype.kind == "f":
        return np.isnan(bits)
    return np.zeros(bits.shape, bool)


def as_flags(bits: np.ndarray) -> np.ndarray:
    """Bits (n, K) as booleans: K that mark the ones and, if there is any gap, K that mark gaps."""
    if bits.dtype == bool:
        return bits.copy()
    ones = bits == 1
    gaps = gaps_in(bits)
    return np.hstack([ones, gaps]) if gaps.any() else ones


def distinct(flags: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For boolean rows: the index of one of each kind, and which kind each row is.

    The rows 01, 00, 01 give `first` = [1, 0] and `kind` = [1, 0, 1]: flags[first][kind] is flags.
    `np.unique(flags, axis=0)` is slow, so each row is first packed into a single value.
    """
    packed = np.packbits(flags, axis=1)
    padding = -packed.shape[1] % _WORD
    packed = np.ascontiguousarray(np.pad(packed, [(0, 0), (0, padding)]))
    width = packed.shape[1]
    # A whole number in the machine's own byte order sorts fastest. Wider rows are raw bytes.
    keys = packed.view(">u8").astype(np.uint64) if width == _WORD else packed.view(f"V{width}")

    # `return_index` would need a stable sort, which takes several times as long.
    kinds, kind = np.unique(keys.ravel(), return_inverse=True)
    first = np.full(len(kinds), len(flags))
    np.minimum.at(first, kind, np.arange(len(flags)))
    return first, kind
