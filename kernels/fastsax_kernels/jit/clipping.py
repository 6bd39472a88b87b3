"""Rebuilding clipped peaks, and the mean filter after it."""

import math

import numpy as np
from numba import uintp

from fastsax_kernels._cyclic import CLIP_BAND
from fastsax_kernels.jit._compile import frozen, kernel

__all__ = ["mean_filter", "rebuild_peaks"]

_TILE = 512


def rebuild_peaks(x: np.ndarray, limit: float, steps: int, longest: int) -> np.ndarray:
    out = x.copy()
    _rebuild_peaks(frozen(np.ascontiguousarray(x)), float(limit), steps, longest, out)
    return out


@kernel
def _rebuild_peaks(x: np.ndarray, limit: float, steps: int, longest: int, out: np.ndarray) -> None:
    # Clipping is rare, so a branch-free look at each tile skips most of the signal.
    samples, band = x.shape[1], CLIP_BAND * limit
    for row in range(len(x)):
        for first in range(steps, samples - steps, _TILE):
            stop, suspect = min(first + _TILE, samples - steps), False
            for i in range(uintp(first), uintp(stop)):
                suspect |= (x[row, i] == x[row, i + uintp(1)]) & (abs(x[row, i]) > limit - 2 * band)
            for a in range(first, stop if suspect else first):
                level = np.float64(x[row, uintp(a)])
                if not abs(abs(level) - limit) <= band or x[row, a - 1] == level:
                    continue
                b = a
                while b + 1 < samples and x[row, b + 1] == level:
                    b += 1
                c = b - a + 1
                usable = 2 <= c <= longest and b + steps < samples
                for k in range(1, steps + 1):
                    usable = usable and np.isfinite(x[row, a - k]) and np.isfinite(x[row, b + k])
                if not usable:
                    continue
                rise, fall = (
                    (level - x[row, a - steps]) / steps,
                    (level - x[row, b + steps]) / steps,
                )
                summit = -1 if c % 2 else c // 2 - (abs(rise) <= abs(fall))
                for k in range(c):
                    gain = math.sqrt(min(k, c - 1 - k)) + (k == summit)
                    out[row, a + k] = level + gain * ((rise + fall) / 2)


def mean_filter(x: np.ndarray, width: int) -> np.ndarray:
    out = np.empty(x.shape, x.dtype)
    _mean_filter(frozen(np.ascontiguousarray(x)), width, np.empty(_TILE), out)
    return out


@kernel
def _mean_filter(x: np.ndarray, width: int, totals: np.ndarray, out: np.ndarray) -> None:
    # Each window is summed afresh, a vector of them at a time: a running sum would be scalar,
    # and its rounding would depend on where a block starts. Ends and gaps are mended after.
    samples, half = x.shape[1], width // 2
    for row in range(len(x)):
        for first in range(0, samples, _TILE):
            count = min(_TILE, samples - first)
            inner = min(max(half - first, 0), count)
            outer = max(min(samples - half - first, count), inner)
            for j in range(count):
                totals[j] = 0.0 if inner <= j < outer else np.nan
            for k in range(first - half, first + half + 1):
                for j in range(inner, outer):
                    totals[uintp(j)] += x[row, uintp(k + j)]
            whole = True
            for j in range(count):
                out[row, uintp(first + j)] = totals[j] / width
                whole &= np.isfinite(totals[j])
            for i in range(first, first if whole else first + count):
                if not np.isfinite(x[row, i]):
                    out[row, i] = x[row, i]
                elif not np.isfinite(totals[i - first]):
                    low = high = i
                    while low > max(i - half, 0) and np.isfinite(x[row, low - 1]):
                        low -= 1
                    while high < min(i + half, samples - 1) and np.isfinite(x[row, high + 1]):
                        high += 1
                    total = 0.0
                    for k in range(i - half, i + half + 1):
                        total += x[row, min(max(k, low), high)]
                    out[row, i] = total / width
