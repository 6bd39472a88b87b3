"""Intelligent icons."""

import numpy as np

from fastsax_kernels._rules import MISSING, count_dtype
from fastsax_kernels.jit._compile import frozen, kernel

__all__ = ["icons", "multichannel_icons"]


def icons(words: np.ndarray, alphabet_size: int, ngram: int) -> np.ndarray:
    rows, length = words.shape
    counts = np.zeros((rows, alphabet_size**ngram), count_dtype(length))
    _count(frozen(words), alphabet_size, ngram, 1, length - ngram + 1, counts)
    return counts


def multichannel_icons(words: np.ndarray, alphabet_size: int) -> np.ndarray:
    rows, channels, length = words.shape
    counts = np.zeros((rows, alphabet_size**channels), count_dtype(length))
    joined = words.reshape(rows, channels * length)
    _count(frozen(joined), alphabet_size, channels, length, length, counts)
    return counts


@kernel
def _count(
    words: np.ndarray, alphabet_size: int, digits: int, stride: int, runs: int, counts: np.ndarray
) -> None:
    for row in range(len(words)):
        for run in range(runs):
            code, whole = 0, True
            for digit in range(digits):
                symbol = words[row, run + digit * stride]
                code = code * alphabet_size + symbol
                whole &= symbol != MISSING
            if whole:
                counts[row, code] += 1
