"""Motifs (Mueen, Keogh, Zhu, Cash and Westover, 2009), by measuring every pair of windows."""

import numpy as np

from fastsax_kernels.reference._shapes import distances_from, shapes

__all__ = ["motifs"]


def motifs(x: np.ndarray, window: int, k: int, exclusion: int) -> tuple[np.ndarray, np.ndarray]:
    """Distances and `(k, 2)` starts. Each pair is the closest that the earlier ones leave free."""
    windows, distances, pairs = shapes(x, window), [], []
    for _ in range(k):
        closest = np.inf, 0, 0
        for first in range(len(windows) - exclusion):
            later = distances_from(windows[first], windows[first + exclusion :])
            closest = min(closest, (later.min(), first, first + exclusion + int(later.argmin())))
        if closest[0] == np.inf:
            break
        distances.append(closest[0])
        pairs.append(closest[1:])
        for start in closest[1:]:
            windows[max(start - exclusion + 1, 0) : start + exclusion] = np.nan
    return np.array(distances, np.float64), np.array(pairs, np.int64).reshape(-1, 2)
