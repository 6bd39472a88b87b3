"""Cutting a signal into gestures, and their frames.

Unsigned indices spare Numba the check for negative ones, which would keep loops scalar.
"""

import numpy as np
from numba import uintp

from fastsax_kernels._cyclic import slope_weights
from fastsax_kernels._rules import flat_ratio
from fastsax_kernels.jit._compile import frozen, kernel

__all__ = ["fractional_paa", "gaussian_cuts", "span_moments", "variable_paa"]

_TILE = 1024


def gaussian_cuts(x: np.ndarray, sigma: float) -> tuple[np.ndarray, np.ndarray]:
    weights = slope_weights(sigma, x.dtype)
    # Room for the worst case costs nothing until it is written to.
    bounds, swings = np.empty((len(x), 2), np.int64), np.empty((len(x), 2))
    padded, slope = np.empty(_TILE + 2 * len(weights) + 1, x.dtype), np.empty(_TILE + 1, x.dtype)
    count = _gaussian_cuts(frozen(np.ascontiguousarray(x)), weights, padded, slope, bounds, swings)
    return bounds[:count].copy(), swings[:count].copy()


@kernel
def _gaussian_cuts(
    x: np.ndarray,
    weights: np.ndarray,
    padded: np.ndarray,
    slope: np.ndarray,
    bounds: np.ndarray,
    swings: np.ndarray,
) -> int:
    # One tap at a time over a tile in the L1 cache vectorises without regrouping any sum, so
    # the slopes, and with them the cuts, are those of the reference to the bit.
    taps, count, stop = len(weights), 0, -1
    while stop + 1 < len(x):
        start = stop = stop + 1
        while stop < len(x) and np.isfinite(x[uintp(stop)]):
            stop += 1
        if stop == start:
            continue
        bounds[count, 0], before, rise, fall = start, 0.0, 0.0, 0.0
        for first in range(start, stop - 1, _TILE):
            sloped = min(_TILE + 1, stop - 1 - first)
            for j in range(sloped + 2 * taps):
                padded[j] = x[uintp(min(max(first - taps + 1 + j, start), stop - 1))]
            for j in range(min(_TILE, sloped) + 1):
                slope[j] = 0
            for k in range(taps):
                weight, later, earlier = weights[k], uintp(taps + k), uintp(taps - 1 - k)
                for j in range(uintp(sloped)):
                    slope[j] += weight * (padded[later + j] - padded[earlier + j])
            for j in range(min(_TILE, sloped)):
                here = np.float64(slope[j])
                turns_up = (before <= 0) & (here > 0)
                turns_flat = (before != 0) & (here == 0) & (slope[j + 1] == 0)
                if (turns_up | turns_flat) and first + j > start:
                    bounds[count, 1] = bounds[count + 1, 0] = first + j
                    swings[count, 0], swings[count, 1] = rise, fall
                    count, rise, fall = count + 1, 0.0, 0.0
                rise += max(here, 0.0)
                fall -= min(here, 0.0)
                before = here
        bounds[count, 1], swings[count, 0], swings[count, 1] = stop, rise, fall
        count += 1
    return count


def variable_paa(x: np.ndarray, bounds: np.ndarray, n_segments: int, keep: int) -> np.ndarray:
    means = np.empty((len(x), len(bounds), keep), x.dtype)
    _variable_paa(*_contiguous(x, bounds), n_segments, means)
    return means


@kernel
def _variable_paa(x: np.ndarray, bounds: np.ndarray, n_segments: int, means: np.ndarray) -> None:
    # Frames are a few samples long: a scalar sum beats setting up a vector one.
    keep = means.shape[2]
    for row in range(len(x)):
        for span in range(len(bounds)):
            samples = bounds[span, 1] - bounds[span, 0]
            length = samples // n_segments
            first = bounds[span, 0] + (samples // max(length, 1) - keep) // 2 * length
            for frame in range(keep):
                total = 0.0
                for i in range(first + frame * length, first + (frame + 1) * length):
                    total += x[row, uintp(i)]
                means[row, span, frame] = total / length if length else np.nan


def fractional_paa(x: np.ndarray, bounds: np.ndarray, n_segments: int) -> np.ndarray:
    means = np.empty((len(x), len(bounds), n_segments), x.dtype)
    _fractional_paa(*_contiguous(x, bounds), means)
    return means


@kernel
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


@kernel(reorder=True)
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
