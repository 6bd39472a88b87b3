"""MINDIST for frames of unequal length, from symbols or frame means to symbols."""

import math

import numpy as np

from fastsax_kernels.jit._compile import frozen, kernel

__all__ = ["interval_distances"]

_BATCH = 512


def interval_distances(a: np.ndarray, b: np.ndarray, weights: np.ndarray) -> np.ndarray:
    out = np.zeros((a.shape[1], b.shape[1]))
    _distances(frozen(a), b.transpose(0, 2, 1).copy(), frozen(weights), out)
    return out


@kernel
def _distances(a: np.ndarray, b: np.ndarray, weights: np.ndarray, out: np.ndarray) -> None:
    """With `b` transposed, vector lanes hold different words, and a batch of them stays cached."""
    for first in range(0, out.shape[1], _BATCH):
        for i in range(len(out)):
            totals = out[i, first : first + _BATCH]
            for j in range(len(weights)):
                low, high, weight = a[0, i, j], a[1, i, j], weights[j]
                lows, highs = b[0, j, first:], b[1, j, first:]
                for k in range(len(totals)):
                    above, below = lows[k] - high, low - highs[k]
                    gap = above if above > below else below
                    gap = gap if gap > 0 else 0.0
                    totals[k] += weight * (gap * gap)
            for k in range(len(totals)):
                totals[k] = math.sqrt(totals[k])
