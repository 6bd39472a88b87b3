"""SAX in the arithmetic that gives saxpy's output to the last bit. All samples are float64.

Sums run from left to right, and the borders of frames are rounded multiples of their length.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

__all__ = ["shared_means", "sliding_words", "z_scores"]


def z_scores(x: np.ndarray, least_variance: float) -> np.ndarray:
    """Each row with mean 0, and with deviation 1 if its variance reaches the least.

    Raises ZeroDivisionError if that leaves a variance of 0 to divide by.
    """
    centred = x - x.cumsum(axis=1)[:, -1:] / x.shape[1]
    variances = ((centred * centred).cumsum(axis=1)[:, -1] / x.shape[1]).tolist()
    factors = [1 / math.pow(v, 0.5) if v >= least_variance else 1.0 for v in variances]
    return centred * np.array(factors)[:, None]


def shared_means(x: np.ndarray, n_frames: int) -> np.ndarray:
    """Frame means `(rows, n_frames)`; a sample on a border counts in part on either side."""
    length = x.shape[1] / n_frames
    means = np.empty((len(x), n_frames))
    for frame in range(n_frames):
        start, stop = frame * length, (frame + 1) * length if frame + 1 < n_frames else x.shape[1]
        inside = np.arange(math.floor(start), math.ceil(stop))
        shares = np.minimum(stop, inside + 1) - np.maximum(start, inside)
        means[:, frame] = (x[:, inside] * shares).cumsum(axis=1)[:, -1] / length
    return means


def sliding_words(
    x: np.ndarray, window: int, n_frames: int, cuts: np.ndarray, least_variance: float
) -> np.ndarray:
    """The uint8 word of every window of one series. NaN gets the highest symbol."""
    means = shared_means(z_scores(sliding_window_view(x, window), least_variance), n_frames)
    return np.searchsorted(cuts, means, side="right").astype(np.uint8)
