"""How both backends rank distances between windows."""

import numpy as np

RESOLUTION = 2.0**-36
"""Distances are multiples of this, so that equal shapes tie whatever the rounding."""

LARGEST_SAMPLE = 1e150


def rounded(distances: np.ndarray) -> np.ndarray:
    return np.rint(distances / RESOLUTION) * RESOLUTION


def ranked(distances: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """The order from near to far. A tie goes to the earlier start."""
    order = np.argsort(distances)
    in_order = distances[order]
    return np.lexsort((starts, distances)) if (in_order[1:] == in_order[:-1]).any() else order
