"""Intelligent icons: how often each short run of symbols occurs (Pappa et al.)."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fastsax_kernels.rules.symbols import MISSING, count_dtype

__all__ = ["icons", "multichannel_icons"]


def icons(words: np.ndarray, alphabet_size: int, ngram: int) -> np.ndarray:
    """Words `(n, w)` -> counts `(n, alphabet_size**ngram)` of the runs along each word."""
    runs = sliding_window_view(words, ngram, axis=1)
    return _count(runs, alphabet_size).astype(count_dtype(words.shape[1]))


def multichannel_icons(words: np.ndarray, alphabet_size: int) -> np.ndarray:
    """Words `(n, p, w)` -> counts `(n, alphabet_size**p)` of the runs across the channels."""
    return _count(words.transpose(0, 2, 1), alphabet_size).astype(count_dtype(words.shape[2]))


def _count(runs: np.ndarray, alphabet_size: int) -> np.ndarray:
    rows, _, length = runs.shape
    bins = alphabet_size**length
    code = runs @ alphabet_size ** np.arange(length)[::-1] + bins * np.arange(rows)[:, None]
    whole = (runs != MISSING).all(axis=2)
    return np.bincount(code[whole], minlength=rows * bins).reshape(rows, bins)
