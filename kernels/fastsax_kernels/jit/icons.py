"""Intelligent icons.

The codes of 32 runs are worked out at once. A small icon is then counted in one register, by
adding a row of the identity matrix per run, which spares the chain of increments in memory.
"""

import numpy as np

from fastsax_kernels.jit import _simd as simd
from fastsax_kernels.jit._compile import frozen, kernel
from fastsax_kernels.rules.symbols import MISSING, count_dtype

__all__ = ["icons", "multichannel_icons"]

_SMALL = 64
_IDENTITY_SIZE = (_SMALL + 1) * _SMALL  # With a row of zeros for the runs that are skipped.


def icons(words: np.ndarray, alphabet_size: int, ngram: int) -> np.ndarray:
    length = words.shape[1]
    counts = np.empty((len(words), alphabet_size**ngram), count_dtype(length))
    _count(frozen(words), alphabet_size, ngram, 1, length - ngram + 1, counts)
    return counts


def multichannel_icons(words: np.ndarray, alphabet_size: int) -> np.ndarray:
    rows, channels, length = words.shape
    counts = np.empty((rows, alphabet_size**channels), count_dtype(length))
    joined = words.reshape(rows, channels * length)
    _count(frozen(joined), alphabet_size, channels, length, length, counts)
    return counts


@kernel(allocates=False)
def _count(
    words: np.ndarray, alphabet_size: int, digits: int, stride: int, runs: int, counts: np.ndarray
) -> None:
    bins = counts.shape[1]
    small = bins <= _SMALL and counts.itemsize == 1
    codes, identity = simd.scratch(32, np.int32), simd.scratch(_IDENTITY_SIZE, np.uint8)
    for code in range(_SMALL + 1):
        simd.store(identity, _SMALL * code, simd.lane_numbers(_SMALL, np.uint8) == code)
    for row in range(len(words)):
        icon = simd.full(0, _SMALL, np.uint8)
        if not small:
            for i in range(bins):
                counts[row, i] = 0
        for first in range(0, runs, 32):
            code_of_run = simd.full(0, 32, np.int32)
            skipped = simd.lane_numbers(32, np.int32) >= runs - first
            for digit in range(digits):
                at = row * words.shape[1] + first + digit * stride
                symbol = simd.load_some(words, at, words.size - at, 32, np.uint8)
                code_of_run = code_of_run * alphabet_size + simd.cast(symbol, np.int32)
                skipped |= symbol == MISSING
            if small:
                simd.store(codes, 0, simd.where(skipped, _SMALL, code_of_run) * _SMALL)
                for i in range(32):
                    icon += simd.load(identity, codes[i], _SMALL)
            else:
                simd.store(codes, 0, simd.where(skipped, -1, code_of_run))
                for i in range(32):
                    if codes[i] >= 0:
                        counts[row, codes[i]] += 1
        if small:
            simd.store_some(counts, row * bins, bins, icon)
