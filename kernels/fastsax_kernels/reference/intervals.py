"""MINDIST for frames of unequal length, from symbols or frame means to symbols."""

import numpy as np

__all__ = ["interval_distances"]


def interval_distances(a: np.ndarray, b: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The least weighted Euclidean distance between boxes, `(m, k)`.

    `a` is `(2, m, w)` and `b` is `(2, k, w)`: the lower ends of the intervals, then the upper.
    A symbol stands for its bin, and a frame mean for an interval of no width.
    """
    (a_low, a_high), (b_low, b_high) = a[:, :, None], b
    total = np.zeros((a.shape[1], b.shape[1]))
    for j, weight in enumerate(weights):
        gap = np.fmax(np.fmax(b_low[:, j] - a_high[..., j], a_low[..., j] - b_high[:, j]), 0)
        total += weight * (gap * gap)
    return np.sqrt(total)
