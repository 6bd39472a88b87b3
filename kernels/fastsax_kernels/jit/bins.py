"""Bins that follow each row's own values."""

from functools import lru_cache

import numpy as np

from fastsax_kernels.jit._compile import frozen, helper, kernel

__all__ = ["bin_rows", "quantile_cuts", "uniform_cuts"]

_RUN = 2048
"""Samples that stay in the fastest cache while the cuts pass over them."""


def quantile_cuts(x: np.ndarray, n_bins: int, least_gap: float) -> np.ndarray:
    out = np.empty((len(x), n_bins - 1))
    # NumPy sorts with vector instructions, which beats selecting even a few ranks without them.
    _interpolate(np.sort(x, axis=1), _ranks(x.shape[1], n_bins), least_gap, out)
    return out


def uniform_cuts(x: np.ndarray, n_bins: int) -> np.ndarray:
    extremes = np.empty((2, len(x)), np.int64)
    _extremes(frozen(x.view(np.int64)), extremes)
    low, high = extremes.view(np.float64)[..., None]
    return low + np.arange(1, n_bins) * ((high - low) / n_bins)


def bin_rows(x: np.ndarray, cuts: np.ndarray, first: np.integer) -> np.ndarray:
    out = np.empty(x.shape, first.dtype)
    padded = np.full((len(cuts), -(-cuts.shape[1] // 4) * 4), np.inf)
    padded[:, : cuts.shape[1]] = cuts
    shape = len(cuts), -1  # Rows that share their cuts are one long row.
    if x.size and not _bin_rows(frozen(x.reshape(shape)), padded, int(first), out.reshape(shape)):
        raise FloatingPointError("a sample is not finite")
    return out


@lru_cache(maxsize=64)
def _ranks(samples: int, n_bins: int) -> np.ndarray:
    return frozen((samples - 1) * (np.linspace(0, 100, n_bins + 1)[1:-1] / 100))


@kernel
def _interpolate(ordered: np.ndarray, ranks: np.ndarray, least_gap: float, out: np.ndarray) -> None:
    for row in range(len(ordered)):
        for j in range(len(ranks)):
            below = int(ranks[j])
            share = ranks[j] - below
            low, high = ordered[row, below], ordered[row, min(below + 1, ordered.shape[1] - 1)]
            # From the nearer end, as np.percentile does.
            cut = low + (high - low) * share if share < 0.5 else high - (high - low) * (1 - share)
            out[row, j] = cut
            if j > 0 and abs(cut - out[row, j - 1]) <= least_gap:
                out[row, j - 1] = np.inf


@helper
def _sortable(bits: int) -> int:
    """Turns a float's bits into an integer of the same rank, and back."""
    return bits ^ ((bits >> 63) & 0x7FFFFFFFFFFFFFFF)


@kernel
def _extremes(bits: np.ndarray, out: np.ndarray) -> None:
    """The minimum of integers vectorises; that of floats does not while they may be NaN."""
    for row in range(len(bits)):
        low = high = _sortable(bits[row, 0])
        for i in range(bits.shape[1]):
            key = _sortable(bits[row, i])
            low, high = min(low, key), max(high, key)
        out[0, row], out[1, row] = _sortable(low), _sortable(high)


@kernel
def _bin_rows(x: np.ndarray, cuts: np.ndarray, first: int, out: np.ndarray) -> bool:
    """Counts comparisons with four cuts at a time, which vectorises where a search would branch."""
    finite = True
    for row in range(len(x)):
        for start in range(0, x.shape[1], _RUN):
            values, bins = x[row, start : start + _RUN], out[row, start : start + _RUN]
            for i in range(len(values)):
                finite &= abs(values[i]) < np.inf
                bins[i] = first
            for j in range(0, cuts.shape[1], 4):
                a, b, c, d = cuts[row, j], cuts[row, j + 1], cuts[row, j + 2], cuts[row, j + 3]
                for i in range(len(values)):
                    value = values[i]
                    bins[i] += (value > a) + (value > b) + (value > c) + (value > d)
    return finite
