"""The small formulas that several methods scale and rate with."""

import numpy as np

from fastsax_kernels.rules.symbols import flat_ratio


def inverse_std(mean: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """0 for float32 values that are constant up to rounding, which are so scaled to zero."""
    std = np.sqrt(np.maximum(variance, 0))
    return 1 / np.where(std > flat_ratio(np.dtype(np.float32)) * np.abs(mean), std, np.inf)


def softmax(scores: np.ndarray) -> np.ndarray:
    """Along the last axis. SciPy's would add its import time to every prediction."""
    odds = np.exp(scores - scores.max(axis=-1, keepdims=True))
    return odds / odds.sum(axis=-1, keepdims=True)


def nearest_class(classes: np.ndarray, distance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From `(row, class)` distances: each row's nearest class, and a confidence in 0.5..1.

    The confidence is the runner-up's share of the two least distances.
    """
    if len(classes) == 1:
        return np.full(len(distance), classes[0]), np.ones(len(distance))
    best, second = np.partition(distance, 1, axis=1)[:, :2].T
    confidence = np.divide(second, best + second, out=np.full_like(best, 0.5), where=second > 0)
    return classes[distance.argmin(axis=1)], confidence
