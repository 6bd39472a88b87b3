"""Weighted reclassification of a label sequence."""

import numpy as np

from fastsax_kernels.jit._compile import frozen, kernel

__all__ = ["reclassify"]


def reclassify(labels: np.ndarray, window: int) -> np.ndarray:
    out = labels.copy()
    weight, slope = np.zeros((2, int(labels.max(initial=-1)) + 2), np.int64)
    _reclassify(frozen(labels), window // 2 + 1, weight, slope, out)
    return out


@kernel
def _reclassify(
    labels: np.ndarray, peak: int, weight: np.ndarray, slope: np.ndarray, out: np.ndarray
) -> None:
    for i in range(-peak, len(labels)):
        if i >= 0:
            heaviest, most, total = labels[i], 0, 0
            for label in range(len(weight) - 1):
                own = weight[label] - (peak if label == labels[i] else 0)
                total += own
                if own > most:
                    heaviest, most = label, own
            if labels[i] < 0 or 2 * most > total:
                out[i] = heaviest
            slope[labels[i]] -= 2
        if i + peak < len(labels):
            slope[labels[i + peak]] += 1
        if i >= peak:
            slope[labels[i - peak]] += 1
        for label in range(len(weight) - 1):
            weight[label] += slope[label]
