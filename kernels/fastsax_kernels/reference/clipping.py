"""Rebuilding clipped peaks, and the mean filter after it (Bernecker et al., section III)."""

from itertools import pairwise

import numpy as np

from fastsax_kernels.reference._stretches import stretches
from fastsax_kernels.rules.cyclic import CLIP_BAND

__all__ = ["mean_filter", "rebuild_peaks"]


def rebuild_peaks(x: np.ndarray, limit: float, steps: int, longest: int) -> np.ndarray:
    """Raise each run of 2 to `longest` equal samples at +-`limit`, by the slopes beside it.

    A run stays as it is unless it has `steps` samples without a gap on either side.
    """
    out = x.copy()
    for row, rebuilt in zip(x.astype(np.float64), out, strict=True):
        changes = np.flatnonzero(row[1:] != row[:-1]) + 1
        at_limit = np.abs(np.abs(row) - limit) <= CLIP_BAND * limit
        for a, after in pairwise(changes.tolist()):
            b, c = after - 1, after - a
            if not (2 <= c <= longest and at_limit[a] and steps <= a and b + steps < len(row)):
                continue
            if not np.isfinite(row[a - steps : after + steps]).all():
                continue
            rise, fall = (row[a] - row[a - steps]) / steps, (row[b] - row[b + steps]) / steps
            gain = np.sqrt(np.minimum(np.arange(c), np.arange(c)[::-1]))
            if c % 2 == 0:
                gain[c // 2 if abs(rise) > abs(fall) else c // 2 - 1] += 1
            rebuilt[a:after] = row[a] + gain * ((rise + fall) / 2)
    return out


def mean_filter(x: np.ndarray, width: int) -> np.ndarray:
    """The mean of an odd number of samples. Each stretch between gaps has its ends repeated."""
    out = x.copy()
    for row, filtered in zip(x.astype(np.float64), out, strict=True):
        for start, stop in stretches(row):
            padded = np.pad(row[start:stop], width // 2, "edge")
            filtered[start:stop] = sum(padded[k : k + stop - start] for k in range(width)) / width
    return out
