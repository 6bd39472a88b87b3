"""Z-normalisation, PAA and SAX (Lin, Keogh, Lonardi and Chiu, 2003).

All but `digitize` raise FloatingPointError where they meet infinity.
"""

from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fastsax_kernels.rules.symbols import MISSING, flat_ratio, frame_borders

__all__ = ["digitize", "paa", "sax", "window_moments", "window_paa", "znormalize"]


def znormalize(x: np.ndarray) -> np.ndarray:
    """Each row with mean 0 and deviation 1 over its non-NaN samples; a flat row becomes 0."""
    _, shifted, mean, variance = _moments(x)
    return _z_scores(shifted, mean, variance).astype(x.dtype)


def paa(x: np.ndarray, n_segments: int, remainder: str) -> np.ndarray:
    """Frame means, `(rows, n_segments)`; NaN where the frame has one."""
    return _frame_means(x, n_segments, remainder).astype(x.dtype)


def digitize(values: np.ndarray, cuts: np.ndarray) -> np.ndarray:
    """How many cuts each value reaches."""
    symbols = np.searchsorted(cuts, values, side="right")
    return np.where(np.isnan(values), MISSING, symbols).astype(np.uint8)


def sax(
    x: np.ndarray, window: int, step: int, n_segments: int, cuts: np.ndarray, normalize: bool
) -> np.ndarray:
    """One word per window, `(rows, n_windows, n_segments)`."""
    windows = _windows(x, window, step)
    if not normalize:
        return digitize(_frame_means(windows, n_segments, "fractional"), cuts)
    # Averaging before scaling keeps a frame of whole numbers that lies on the mean exactly on it.
    _, shifted, mean, variance = _moments(windows)
    frames = _frame_means(shifted, n_segments, "fractional")
    return digitize(_z_scores(frames, mean, variance), cuts)


def window_paa(x: np.ndarray, window: int, step: int, n_segments: int) -> np.ndarray:
    """Fractional frame means of each window, `(rows, n_windows, n_segments)`."""
    return paa(_windows(x, window, step), n_segments, "fractional")


def window_moments(x: np.ndarray, window: int, step: int) -> tuple[np.ndarray, np.ndarray]:
    """Mean and variance of each window's non-NaN samples; both NaN where it has none."""
    shift, _, mean, variance = _moments(_windows(x, window, step))
    return (shift + mean)[..., 0], variance[..., 0]


def _windows(x: np.ndarray, window: int, step: int) -> np.ndarray:
    if window > x.shape[1]:
        return np.empty((len(x), 0, window), x.dtype)
    return sliding_window_view(x, window, axis=1)[:, ::step]


def _frame_means(x: np.ndarray, n_segments: int, remainder: str) -> np.ndarray:
    borders, parts = frame_borders(x.shape[-1], n_segments, remainder)
    means = np.empty((*x.shape[:-1], n_segments))
    for frame, (start, stop) in enumerate(pairwise(borders)):
        first, end = start // parts, -(-stop // parts)
        parts_inside = np.diff(np.clip(np.arange(first, end + 1) * parts, start, stop))
        samples = _finite(x[..., first:end]).astype(np.float64)
        with np.errstate(over="raise"):
            means[..., frame] = (samples * parts_inside).sum(axis=-1) / (stop - start)
    return means


def _moments(x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """A shift that removes any large offset, the shifted samples, and their mean and variance."""
    shift = np.fmin.reduce(_finite(x), axis=-1, keepdims=True).astype(np.float64)
    count = (~np.isnan(x)).sum(axis=-1, keepdims=True)
    with np.errstate(invalid="ignore", over="raise"):
        shifted = x - shift
        mean = np.nansum(shifted, axis=-1, keepdims=True) / count
        variance = np.nansum((shifted - mean) ** 2, axis=-1, keepdims=True) / count
    flat = np.sqrt(variance) <= flat_ratio(x.dtype) * np.abs(shift + mean)
    return shift, shifted, mean, np.where(flat, 0.0, variance)


def _z_scores(values: np.ndarray, mean: np.ndarray, variance: np.ndarray) -> np.ndarray:
    return (values - mean) / np.where(variance == 0, np.inf, np.sqrt(variance)) + 0.0


def _finite(x: np.ndarray) -> np.ndarray:
    if np.isinf(x).any():
        raise FloatingPointError("infinite sample")
    return x
