"""Cutting a signal into gestures, and their frames (Cenedese, Minetto, Susto and Terzi, 2016).

`bounds` is int64 `(k, 2)`: half-open ranges of the time axis.
"""

import numpy as np

from fastsax_kernels.reference._stretches import stretches
from fastsax_kernels.reference.sax import paa, window_moments
from fastsax_kernels.rules.cyclic import slope_weights

__all__ = ["fractional_paa", "gaussian_cuts", "span_moments", "variable_paa"]


def gaussian_cuts(x: np.ndarray, sigma: float) -> tuple[np.ndarray, np.ndarray]:
    """Cut one series at the minima of its Gaussian smoothing, and where that turns flat.

    Returns bounds that tile each stretch between gaps, and `(k, 2)` for how far the smoothed
    series rises and falls in each. A stretch is smoothed alone, with its end values repeated.
    """
    weights = slope_weights(sigma, x.dtype)
    bounds: list[tuple[int, int]] = []
    swings = []
    for start, stop in stretches(x):
        padded, n = np.pad(x[start:stop], len(weights), "edge"), stop - start
        slope = np.zeros(n + 1, x.dtype)  # From each sample to the next; 0 from the last one on.
        for k, weight in enumerate(weights):
            later, earlier = padded[len(weights) + 1 + k :], padded[len(weights) - k :]
            slope[: n - 1] += weight * (later[: n - 1] - earlier[: n - 1])
        before, here, after = slope[: n - 1], slope[1:n], slope[2:]
        turns_up = (before <= 0) & (here > 0)
        turns_flat = (before != 0) & (here == 0) & (after == 0)
        cuts = np.flatnonzero((turns_up | turns_flat)[: n - 2]) + 1
        bounds += zip(start + np.append(0, cuts), start + np.append(cuts, n), strict=True)
        for part in np.split(slope.astype(np.float64), cuts):
            swings.append((part[part > 0].sum(), -part[part < 0].sum()))
    return np.array(bounds, np.int64).reshape(-1, 2), np.array(swings).reshape(-1, 2)


def variable_paa(x: np.ndarray, bounds: np.ndarray, n_segments: int, keep: int) -> np.ndarray:
    """The central `keep` means of frames of n // n_segments samples, `(rows, k, keep)`.

    NaN for a span of under `n_segments` samples, and for a frame that holds a NaN.
    """
    means = np.full((len(x), len(bounds), keep), np.nan, x.dtype)
    for span, (start, stop) in enumerate(bounds):
        if length := (stop - start) // n_segments:
            first = start + ((stop - start) // length - keep) // 2 * length
            frames = x[:, first : first + keep * length].reshape(len(x), keep, length)
            means[:, span] = frames.mean(axis=2, dtype=np.float64)
    return means


def fractional_paa(x: np.ndarray, bounds: np.ndarray, n_segments: int) -> np.ndarray:
    """Means of equal frames that share the samples on their borders; no span may be empty."""
    means = np.empty((len(x), len(bounds), n_segments), x.dtype)
    for span, (start, stop) in enumerate(bounds):
        means[:, span] = paa(x[:, start:stop], n_segments, "fractional")
    return means


def span_moments(x: np.ndarray, bounds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """float64 mean and variance, each `(rows, k)`, of spans that are not empty and hold no gap."""
    moments = np.empty((2, len(x), len(bounds), 1))
    for span, (start, stop) in enumerate(bounds):
        moments[:, :, span] = window_moments(x[:, start:stop], stop - start, 1)
    return moments[0, ..., 0], moments[1, ..., 0]
