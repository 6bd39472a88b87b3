"""What the measures work out from an accelerometer: its correction, ENMO and the arm's angle."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

__all__ = ["corrected", "mean_angles", "mean_enmo", "running_median"]

_STEPS_PER_G, _MOST_G = np.float32(1 << 20), np.float32(1000)


def corrected(x: np.ndarray, gain: float, offset: float, every: int) -> np.ndarray:
    """float32: `gain * x + offset` for every so-manyth sample of one axis."""
    return x[::every] * np.float32(gain) + np.float32(offset)


def mean_enmo(x: np.ndarray, y: np.ndarray, z: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """The mean of max(norm - 1, 0) between the edges, over the samples that are there.

    Each sample is rounded down to a whole step first, so that any order of adding is exact.
    """
    with np.errstate(over="ignore"):
        above = np.clip(np.sqrt(x * x + y * y + z * z) - np.float32(1), 0, _MOST_G)
    return _means(np.floor(above * _STEPS_PER_G), edges) / float(_STEPS_PER_G)


def running_median(x: np.ndarray, window: int) -> np.ndarray:
    """float32: of each `window` consecutive values, which is odd. None of them may be NaN."""
    return np.partition(sliding_window_view(x, window), window // 2)[:, window // 2].copy()


def mean_angles(x: np.ndarray, y: np.ndarray, z: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """The mean elevation of z in degrees between the edges, over the finite samples."""
    x, y, z = (np.where(np.abs(axis) < _MOST_G, axis, np.nan).astype(float) for axis in (x, y, z))
    return _means(np.degrees(np.arctan2(z, np.sqrt(x * x + y * y))), edges)


def _means(values: np.ndarray, edges: np.ndarray) -> np.ndarray:
    cell = np.repeat(np.arange(len(edges) - 1), np.diff(edges))
    values = values[edges[0] : edges[-1]]
    there = ~np.isnan(values)
    count = np.bincount(cell[there], minlength=len(edges) - 1)
    return np.bincount(cell[there], values[there], len(count)) / np.where(count, count, np.nan)
