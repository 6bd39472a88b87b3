"""The mean and variance of windows. Each depends on its own samples alone, even in its rounding.

Samples count from the first of their window, so that a large offset does not eat the variance.
"""

import numpy as np

from fastsax_kernels.jit import _simd as simd
from fastsax_kernels.jit._compile import aligned, frozen, helper, kernel
from fastsax_kernels.rules.symbols import count_windows, flat_ratio

_STARTS = 1024  # Spans that grow together, which then stay in the first cache.


def window_moments(x: np.ndarray, window: int, step: int) -> tuple[np.ndarray, np.ndarray]:
    mean, variance = np.empty((2, len(x), count_windows(x.shape[1], window, step)))
    arguments = frozen(x), window, step, flat_ratio(x.dtype), mean, variance
    if 4 * step * window.bit_length() > window or mean.size == 0:
        _one_by_one(*arguments)
    else:
        at_once = min(max(_STARTS, 4 * window) // step, mean.shape[1])
        room = (at_once * step + window + 39) & -8
        _by_doubling(*arguments, at_once, *aligned(3 * room).reshape(3, room))
    return mean, variance


@helper
def first_sample(x: np.ndarray, start: int, window: int) -> float:
    """The first that is not NaN, or 0."""
    first = simd.lane(simd.load(x, start, 1, np.float64), 0)
    if first == first:
        return first
    for i in range(0, window, 8):
        values = simd.load_some(x, start + i, window - i, 8, np.float64)
        present = simd.bits(values == values)
        if present:
            return simd.lane(values, simd.lowest_bit(present))
    return 0.0


@helper
def sums_without_gaps(
    x: np.ndarray, start: int, window: int, shift: float
) -> tuple[float, float, float]:
    """The count, sum and sum of squares of the shifted samples that are not NaN."""
    count = total = squares = simd.full(0, 16, np.float64)
    for i in range(0, window, 16):
        value = simd.load_some(x, start + i, window - i, 16, np.float64)
        present = (value == value) & (simd.lane_numbers(16, np.int64) < window - i)
        value = simd.where(present, value - shift, 0)
        count = simd.where(present, count + 1, count)
        total += value
        squares = simd.multiply_add(value, value, squares)
    if not simd.sum_all(squares) < np.inf:
        raise FloatingPointError
    return simd.sum_all(count), simd.sum_all(total), simd.sum_all(squares)


@helper
def moments(x: np.ndarray, start: int, window: int, flat: float) -> tuple[float, float, float]:
    """A shift, and the mean and variance of the shifted samples."""
    shift, whole = first_sample(x, start, window), window & -16
    totals = squared = simd.full(0, 16, np.float64)
    for i in range(start, start + whole, 16):
        value = simd.load(x, i, 16, np.float64) - shift
        totals += value
        squared = simd.multiply_add(value, value, squared)
    if whole < window:
        value = simd.load_some(x, start + whole, window - whole, 16, np.float64) - shift
        value = simd.where(simd.lane_numbers(16, np.int64) < window - whole, value, 0)
        totals += value
        squared = simd.multiply_add(value, value, squared)
    count, total, squares = float(window), simd.sum_all(totals), simd.sum_all(squared)
    if not squares < np.inf:
        count, total, squares = sums_without_gaps(x, start, window, shift)
    mean = total / count
    variance, rounding = squares / count - mean * mean, flat * (shift + mean)
    return shift, mean, 0.0 if variance <= rounding * rounding else variance


@kernel(allocates=False)
def _one_by_one(
    x: np.ndarray, window: int, step: int, flat: float, means: np.ndarray, variances: np.ndarray
) -> None:
    for row in range(len(x)):
        for i in range(means.shape[1]):
            shift, mean, variances[row, i] = moments(x, row * x.shape[1] + i * step, window, flat)
            means[row, i] = shift + mean


@kernel(allocates=False)
def _by_doubling(
    x: np.ndarray,
    window: int,
    step: int,
    flat: float,
    means: np.ndarray,
    variances: np.ndarray,
    at_once: int,
    samples: np.ndarray,
    centres: np.ndarray,
    spreads: np.ndarray,
) -> None:
    """A span starts at each sample, and grows to a window by the binary digits of its length.

    Unlike a running sum, this carries no rounding from one window into the next.
    """
    doublings = 0
    while window >> doublings >= 16:
        doublings += 1
    for row in range(len(x)):
        for first in range(0, means.shape[1], at_once):
            count, start = min(at_once, means.shape[1] - first), row * x.shape[1] + first * step
            used = (count - 1) * step + window
            for i in range(0, used + 16, 16):
                simd.store(samples, i, simd.load_some(x, start + i, used - i, 16, np.float64))
            _start_spans(samples, centres, spreads, used, window >> doublings)
            for digit in range(doublings - 1, -1, -1):
                _double(samples, centres, spreads, used, window >> digit + 1)
                if window >> digit & 1:
                    _add_a_sample(samples, centres, spreads, used, (window >> digit) - 1)
            to, finite = row * means.shape[1] + first, simd.lane_numbers(8, np.int64) >= 0
            for i in range(0, count if step == 1 else 0, 8):
                mean = simd.load(samples, i, 8) + simd.load(centres, i, 8)
                variance, rounding = simd.load(spreads, i, 8), mean * flat
                finite &= variance < np.inf
                variance = simd.where(variance <= rounding * rounding, 0, variance)
                simd.store_some(means, to + i, count - i, mean)
                simd.store_some(variances, to + i, count - i, variance)
            if step == 1 and simd.bits(finite) == 255:
                continue
            for i in range(count):
                shift, centre, spread = samples[i * step], centres[i * step], spreads[i * step]
                if not spread < np.inf:  # It has a gap.
                    shift, centre, spread = moments(x, start + i * step, window, flat)
                floor = flat * (shift + centre)
                means[row, first + i] = shift + centre
                variances[row, first + i] = 0.0 if spread <= floor * floor else spread


@helper
def _start_spans(
    samples: np.ndarray, centres: np.ndarray, spreads: np.ndarray, used: int, length: int
) -> None:
    share = 1 / length
    for i in range(0, used - length + 1, 16):
        first = simd.load(samples, i, 16)
        total = squares = simd.full(0, 16, np.float64)
        for j in range(i + 1, i + length):
            value = simd.load(samples, j, 16) - first
            total += value
            squares = simd.multiply_add(value, value, squares)
        centre = total * share
        simd.store(centres, i, centre)
        simd.store(spreads, i, squares * share - centre * centre)


@helper
def _double(
    samples: np.ndarray, centres: np.ndarray, spreads: np.ndarray, used: int, length: int
) -> None:
    """Join each span with the one after it (Chan, Golub and LeVeque, 1979)."""
    for i in range(0, used - 2 * length + 1, 8):
        centre, later = simd.load(centres, i, 8), i + length
        apart = simd.load(samples, later, 8) - simd.load(samples, i, 8)
        half = (apart + (simd.load(centres, later, 8) - centre)) * 0.5
        within = simd.load(spreads, i, 8) + simd.load(spreads, later, 8)
        simd.store(centres, i, centre + half)
        simd.store(spreads, i, simd.multiply_add(within, 0.5, half * half))


@helper
def _add_a_sample(
    samples: np.ndarray, centres: np.ndarray, spreads: np.ndarray, used: int, length: int
) -> None:
    share = 1 / (length + 1)
    for i in range(0, used - length, 8):
        centre = simd.load(centres, i, 8)
        apart = simd.load(samples, i + length, 8) - simd.load(samples, i, 8) - centre
        moved = apart * share
        spread = simd.multiply_add(apart, moved, simd.load(spreads, i, 8))
        simd.store(centres, i, centre + moved)
        simd.store(spreads, i, spread * (length * share))
