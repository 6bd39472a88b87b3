"""Statistics and histograms of sliding windows, at a cost that barely grows with their overlap."""

from typing import Any

import numpy as np

from fastsax_kernels.jit import _simd as simd
from fastsax_kernels.jit._compile import frozen, helper, kernel
from fastsax_kernels.jit._vector_type import operation
from fastsax_kernels.jit.sax import digitize
from fastsax_kernels.rules.symbols import MISSING, count_windows

__all__ = ["window_histograms", "window_statistics"]

_PAIRS = 63  # Of the 64 samples whose sides fit into one integer.

Sums = tuple[Any, Any, Any, Any]
"""Eight lanes each: the sum and the sum of squares of shifted samples, the maximum, the minimum."""


def window_statistics(x: np.ndarray, window: int, step: int, count: int) -> np.ndarray:
    """Windows that share a sample are summed outwards from it, once to each side.

    So a sample is read twice however much they overlap. Nothing is ever subtracted from a running
    sum, which would let a spike or a gap spoil later windows, and the shared sample is a shift that
    keeps the variance under any offset. Only the crossings need a look at each whole window.
    """
    out = np.empty((len(x), count_windows(x.shape[1], window, step), count), x.dtype)
    left = np.empty((max(min(-(-window // step), out.shape[1]), 1), 4, 8))
    if not _statistics(frozen(x), window, step, left, out):
        raise FloatingPointError("infinite sample")
    return out


def window_histograms(x: np.ndarray, window: int, step: int, cuts: np.ndarray) -> np.ndarray:
    """Each sample is binned once. Counts follow the samples that enter and leave the window."""
    out = np.empty((len(x), count_windows(x.shape[1], window, step), len(cuts) + 1), x.dtype)
    _histograms(digitize(x, cuts), window, step, np.empty((2, MISSING + 1), np.int64), out)
    return out


@helper
def _nothing() -> Sums:
    zeros = simd.full(0, 8, np.float64)
    return zeros, zeros, zeros - np.inf, zeros + np.inf


@helper
def _include(sums: Sums, values: Any, shift: float) -> Sums:
    """A NaN shows in the sums, and leaves the extremes alone."""
    total, squares, high, low = sums
    shifted = values - shift
    return (
        total + shifted,
        simd.multiply_add(shifted, shifted, squares),
        simd.maximum(values, high),
        simd.minimum(values, low),
    )


@helper
def _extend(sums: Sums, x: np.ndarray, start: int, stop: int, shift: float) -> Sums:
    while start + 8 < stop:
        sums = _include(sums, simd.load(x, start, 8, np.float64), shift)
        start += 8
    # The shift is a sample of every window that gets these sums, so it is neutral padding.
    last = simd.load_some(x, start, x.size - start, 8, np.float64)
    return _include(
        sums, simd.where(simd.lane_numbers(8, np.int64) < stop - start, last, shift), shift
    )


@helper
def _highest(eight: Any) -> float:
    four = simd.maximum(simd.part(eight, 0, 4), simd.part(eight, 4, 4))
    two = simd.maximum(simd.part(four, 0, 2), simd.part(four, 2, 2))
    return simd.lane(simd.maximum(simd.part(two, 0, 1), simd.part(two, 1, 1)), 0)


@operation
def _count_ones(code: Any, integer: Any) -> Any:
    return code.ctpop(integer)


@helper
def _crossings(x: np.ndarray, start: int, stop: int, mean: float) -> int:
    """Samples are compared in their own type, and their sides become the bits of two integers."""
    level = x.dtype.type(mean)
    # A sample that equals the rounded mean still lies on one side of the exact one.
    equal_is_above, equal_is_below = -np.int64(level > mean), -np.int64(level < mean)
    crossings = 0
    for first in range(start, stop - 1, _PAIRS):
        values = simd.load_some(x, first, x.size - first, 64, x.dtype)
        greater, less = simd.bits(values > level), simd.bits(values < level)
        above, below = greater | ~less & equal_is_above, less | ~greater & equal_is_below
        pairs = above & below >> 1 | below & above >> 1
        crossings += _count_ones(pairs << 64 - min(stop - 1 - first, _PAIRS))
    return crossings


@kernel(allocates=False)
def _statistics(x: np.ndarray, window: int, step: int, left: np.ndarray, out: np.ndarray) -> bool:
    rows, windows, count = out.shape
    for row in range(rows):
        for first in range(0, windows, len(left)):
            group = min(len(left), windows - first)
            origin = row * x.shape[1] + first * step
            shift, sums = np.float64(x[row, (first + group - 1) * step]), _nothing()
            for i in range(group - 1, -1, -1):
                simd.store(left, 32 * i, sums[0])
                simd.store(left, 32 * i + 8, sums[1])
                simd.store(left, 32 * i + 16, sums[2])
                simd.store(left, 32 * i + 24, sums[3])
                if i:
                    sums = _extend(sums, x, origin + (i - 1) * step, origin + i * step, shift)
            sums, reached = _nothing(), origin + (group - 1) * step
            for i in range(group):
                stop, at = origin + i * step + window, first + i
                sums, reached = _extend(sums, x, reached, stop, shift), stop
                total = simd.sum_all(sums[0] + simd.load(left, 32 * i, 8))
                highs = simd.maximum(sums[2], simd.load(left, 32 * i + 16, 8))
                lows = simd.minimum(sums[3], simd.load(left, 32 * i + 24, 8))
                if simd.bits((highs > 1e150) | (lows < -1e150)):
                    return False
                mean = shift + total / window
                out[row, at, 0] = mean
                if count > 1:
                    squares = simd.sum_all(sums[1] + simd.load(left, 32 * i + 8, 8))
                    scatter = squares - total * (total / window)
                    out[row, at, 1] = np.sqrt((0.0 if scatter < 0 else scatter) / (window - 1))
                if count > 2:
                    gap = total - total  # NaN or 0.
                    out[row, at, 2], out[row, at, 3] = (
                        _highest(highs) + gap,
                        gap - _highest(0 - lows),
                    )
                    crossings = _crossings(x, stop - window, stop, mean)
                    out[row, at, 4] = crossings / (window - 1) + gap
    return True


@kernel(allocates=False)
def _histograms(
    bins: np.ndarray, window: int, step: int, counts: np.ndarray, out: np.ndarray
) -> None:
    """The counts have two rows, so that equal neighbours do not wait for each other."""
    for row in range(len(bins)):
        for i in range(out.shape[1]):
            stop = i * step + window
            if i == 0 or 2 * step > window:
                for each in range(out.shape[2]):
                    counts[0, each] = counts[1, each] = 0
                counts[0, MISSING] = counts[1, MISSING] = 0
                for at in range(stop - window, stop):
                    counts[at & 1, bins[row, np.uint64(at)]] += 1
            else:
                for at in range(stop - step, stop):
                    counts[0, bins[row, np.uint64(at)]] += 1
                    counts[1, bins[row, np.uint64(at - window)]] -= 1
            gap = np.nan if counts[0, MISSING] + counts[1, MISSING] else 0.0
            for each in range(out.shape[2]):
                out[row, i, each] = counts[0, each] + counts[1, each] + gap
