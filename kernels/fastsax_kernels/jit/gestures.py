"""Cutting a signal into gestures, and their frames.

Unsigned indices spare Numba the check for negative ones, which would keep loops scalar.
"""

import numpy as np
from numpy import uintp

from fastsax_kernels.jit import _simd as simd
from fastsax_kernels.jit._compile import frozen, helper, kernel
from fastsax_kernels.rules.cyclic import slope_weights
from fastsax_kernels.rules.symbols import flat_ratio

__all__ = ["fractional_paa", "gaussian_cuts", "span_moments", "variable_paa"]

_LANES = 32


def gaussian_cuts(x: np.ndarray, sigma: float) -> tuple[np.ndarray, np.ndarray]:
    weights = slope_weights(sigma, x.dtype)
    # Room for the worst case costs nothing until it is written to.
    bounds, swings = np.empty((len(x), 2), np.int64), np.empty((len(x), 2))
    padded, slope = (
        np.empty(_LANES + 2 * len(weights), x.dtype),
        np.empty(len(x) + 2 * _LANES, x.dtype),
    )
    count = _gaussian_cuts(frozen(np.ascontiguousarray(x)), weights, padded, slope, bounds, swings)
    return bounds[:count].copy(), swings[:count].copy()


@kernel(allocates=False)
def _gaussian_cuts(
    x: np.ndarray,
    weights: np.ndarray,
    padded: np.ndarray,
    slope: np.ndarray,
    bounds: np.ndarray,
    swings: np.ndarray,
) -> int:
    count, stop = 0, -1
    while stop + 1 < len(x):
        start, stop = stop + 1, _next_gap(x, stop + 1)
        if stop == start:
            continue
        _fill_slopes(x, start, stop, weights, padded, slope)
        first, bounds[count, 0] = count, start
        for i in range(start + 1, stop - 1, _LANES):
            before, here = simd.load(slope, i - 1, _LANES), simd.load(slope, i, _LANES)
            turns_flat = (before != 0) & (here == 0) & (simd.load(slope, i + 1, _LANES) == 0)
            turns = simd.bits(((before <= 0) & (here > 0)) | turns_flat)
            turns &= (1 << min(stop - 1 - i, _LANES)) - 1
            while turns:
                bounds[count, 1] = bounds[count + 1, 0] = i + simd.lowest_bit(turns)
                count, turns = count + 1, turns & (turns - 1)
        bounds[count, 1], count = stop, count + 1
        for span in range(first, count):
            rise = fall = simd.full(0.0, 16, np.float64)
            for i in range(bounds[span, 0], bounds[span, 1], 16):
                inside = simd.lane_numbers(16, np.float64) < bounds[span, 1] - i
                value = simd.where(inside, simd.load(slope, i, 16, np.float64), 0.0)
                rise, fall = rise + simd.maximum(value, 0.0), fall - simd.minimum(value, 0.0)
            swings[span, 0], swings[span, 1] = simd.sum_all(rise), simd.sum_all(fall)
    return count


@helper
def _next_gap(x: np.ndarray, start: int) -> int:
    for i in range(start, len(x), _LANES):
        value = simd.load_some(x, i, len(x) - i, _LANES, x.dtype)
        gaps = simd.bits(value - value != 0)
        if gaps:
            return i + simd.lowest_bit(gaps)
    return len(x)


@helper
def _fill_slopes(
    x: np.ndarray, start: int, stop: int, weights: np.ndarray, padded: np.ndarray, slope: np.ndarray
) -> None:
    # Each lane adds up its taps in the reference's order, so the slopes, and with them the cuts,
    # are the same to the bit.
    taps = len(weights)
    for i in range(start, stop - 1, _LANES):
        total, low = simd.full(0.0, _LANES, x.dtype), i - taps + 1
        if start <= low and low + len(padded) <= stop:
            for k in range(taps):
                total += (simd.load(x, i + 1 + k, _LANES) - simd.load(x, i - k, _LANES)) * weights[
                    k
                ]
        else:
            for j in range(len(padded)):
                padded[j] = x[min(max(low + j, start), stop - 1)]
            for k in range(taps):
                later, earlier = taps + k, taps - 1 - k
                total += (
                    simd.load(padded, later, _LANES) - simd.load(padded, earlier, _LANES)
                ) * weights[k]
        simd.store(slope, i, total)
    slope[stop - 1] = 0


def variable_paa(x: np.ndarray, bounds: np.ndarray, n_segments: int, keep: int) -> np.ndarray:
    means = np.empty((len(x), len(bounds), keep), x.dtype)
    _variable_paa(*_contiguous(x, bounds), n_segments, means)
    return means


@kernel(allocates=False)
def _variable_paa(x: np.ndarray, bounds: np.ndarray, n_segments: int, means: np.ndarray) -> None:
    # Most frames are a few samples long: one masked load, and no loop of unknown length.
    keep = means.shape[2]
    for span in range(len(bounds)):
        samples = bounds[span, 1] - bounds[span, 0]
        length = samples // n_segments
        first = bounds[span, 0] + (samples // max(length, 1) - keep) // 2 * length
        for row in range(len(x)):
            for frame in range(keep):
                at, total = row * x.shape[1] + first + frame * length, 0.0
                if length > 4:
                    totals = simd.full(0.0, 8, np.float64)
                    for i in range(0, length, 8):
                        totals += simd.load_some(x, at + i, length - i, 8, np.float64)
                    total = simd.sum_all(totals)
                else:
                    total = simd.sum_all(simd.load_some(x, at, length, 4, np.float64))
                means[row, span, frame] = total / length


def fractional_paa(x: np.ndarray, bounds: np.ndarray, n_segments: int) -> np.ndarray:
    means = np.empty((len(x), len(bounds), n_segments), x.dtype)
    _fractional_paa(*_contiguous(x, bounds), means)
    return means


@kernel(allocates=False)
def _fractional_paa(x: np.ndarray, bounds: np.ndarray, means: np.ndarray) -> None:
    # A sample has n_segments parts and a frame as many as the span has samples: no division
    # finds a border.
    parts = means.shape[2]
    for row in range(len(x)):
        for span in range(len(bounds)):
            i, left = bounds[span, 0], parts
            samples = bounds[span, 1] - i
            for frame in range(parts):
                total, wanted = 0.0, samples
                while wanted >= left:
                    total += left * np.float64(x[row, uintp(i)])
                    i, wanted, left = i + 1, wanted - left, parts
                if wanted:
                    total += wanted * np.float64(x[row, uintp(i)])
                    left -= wanted
                means[row, span, frame] = total / samples


def span_moments(x: np.ndarray, bounds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    mean, variance = np.empty((2, len(x), len(bounds)))
    _span_moments(*_contiguous(x, bounds), flat_ratio(x.dtype), mean, variance)
    return mean, variance


@kernel(reorder=True, allocates=False)
def _span_moments(
    x: np.ndarray, bounds: np.ndarray, flat: float, mean: np.ndarray, variance: np.ndarray
) -> None:
    # One pass; measuring from the first sample keeps the variance beside a large offset.
    for row in range(len(x)):
        for span in range(len(bounds)):
            start, stop = uintp(bounds[span, 0]), uintp(bounds[span, 1])
            origin, total, squares = np.float64(x[row, start]), 0.0, 0.0
            for i in range(start, stop):
                value = x[row, i] - origin
                total += value
                squares += value * value
            above = total / (stop - start)
            spread = squares / (stop - start) - above * above
            mean[row, span] = origin + above
            variance[row, span] = spread if spread > (flat * (origin + above)) ** 2 else 0.0


def _contiguous(x: np.ndarray, bounds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return frozen(np.ascontiguousarray(x)), frozen(np.ascontiguousarray(bounds))
