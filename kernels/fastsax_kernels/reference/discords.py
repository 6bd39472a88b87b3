"""Discords (Keogh, Lin and Fu, 2005), by measuring every pair of windows."""

import numpy as np

from fastsax_kernels.reference._shapes import distances_from, shapes
from fastsax_kernels.reference.search import spaced
from fastsax_kernels.rules.search import ranked

__all__ = ["discords"]


def discords(
    x: np.ndarray, window: int, k: int, exclusion: int, least_variance: float | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Distances, starts and nearest neighbours of the up to `k` windows farthest from theirs.

    The neighbour is the earliest of equally near ones, and -1 for a distance of 0.
    """
    windows = shapes(x, window, least_variance)
    nearest, neighbours = np.empty(len(windows)), np.empty(len(windows), np.int64)
    for start, shape in enumerate(windows):
        distances = distances_from(shape, windows)
        distances[max(start - exclusion + 1, 0) : start + exclusion] = np.inf
        nearest[start], neighbours[start] = distances.min(), distances.argmin()
    starts = np.flatnonzero(np.isfinite(nearest))
    starts = starts[ranked(-nearest[starts], starts)]
    starts = starts[spaced(starts[:, None], k, exclusion)]
    return nearest[starts], starts, np.where(nearest[starts] > 0, neighbours[starts], -1)
