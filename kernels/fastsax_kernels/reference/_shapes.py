"""The z-normalised windows that searches compare, and the distance between them."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fastsax_kernels.rules.search import LARGEST_SAMPLE, rounded
from fastsax_kernels.rules.symbols import flat_ratio


def shapes(x: np.ndarray, window: int, least_variance: float | None = None) -> np.ndarray:
    """`(..., start, window)`: all 0 where a window is flat, and all NaN where it has a gap.

    With `least_variance` no window is flat, and one that varies less is centred but not scaled.
    """
    if (np.abs(x) > np.float64(LARGEST_SAMPLE)).any():
        raise FloatingPointError("infinite sample")
    windows = sliding_window_view(x.astype(np.float64), window, axis=-1)
    shifted = windows - windows[..., :1]
    mean, deviation = shifted.mean(axis=-1, keepdims=True), shifted.std(axis=-1, keepdims=True)
    if least_variance is None:
        flat = deviation <= flat_ratio(x.dtype) * np.abs(windows[..., :1] + mean)
        return (shifted - mean) / np.where(flat, np.inf, deviation)
    scaled = (deviation > 0) & (deviation**2 >= least_variance)
    return (shifted - mean) / np.where(scaled, deviation, 1)


def distances_from(shape: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Infinite where either has a gap."""
    squares = ((others - shape) ** 2).sum(axis=1)
    return np.where(np.isnan(squares), np.inf, rounded(np.sqrt(squares)))
