"""Bins that follow each row's own values. Rows and cuts are float64."""

import numpy as np

__all__ = ["bin_rows", "quantile_cuts", "uniform_cuts"]


def quantile_cuts(x: np.ndarray, n_bins: int, least_gap: float) -> np.ndarray:
    """`(rows, n_bins - 1)`. A cut within `least_gap` of the next is dropped: it becomes inf."""
    cuts = np.percentile(x, np.linspace(0, 100, n_bins + 1)[1:-1], axis=1).T.copy()
    cuts[:, :-1][np.abs(np.diff(cuts)) <= least_gap] = np.inf
    return cuts


def uniform_cuts(x: np.ndarray, n_bins: int) -> np.ndarray:
    """`(rows, n_bins - 1)` cuts in equal steps between a row's extremes."""
    low, high = x.min(axis=1, keepdims=True), x.max(axis=1, keepdims=True)
    return low + np.arange(1, n_bins) * ((high - low) / n_bins)


def bin_rows(x: np.ndarray, cuts: np.ndarray, first: np.integer) -> np.ndarray:
    """`first`, in its own type, plus how many of its row's cuts each value exceeds.

    A single row of cuts serves all. Raises FloatingPointError for a value that is not finite.
    """
    if not np.isfinite(x).all():
        raise FloatingPointError("a sample is not finite")
    return first + (x[:, :, None] > cuts[:, None]).sum(axis=2, dtype=first.dtype)
