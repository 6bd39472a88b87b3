"""Rebuilding clipped peaks, and the mean filter after it."""

import math

import numpy as np

from fastsax_kernels.jit import _simd as simd
from fastsax_kernels.jit._compile import frozen, helper, kernel
from fastsax_kernels.rules.cyclic import CLIP_BAND

__all__ = ["mean_filter", "rebuild_peaks"]

_LANES = 16


def rebuild_peaks(x: np.ndarray, limit: float, steps: int, longest: int) -> np.ndarray:
    out = x.copy()
    _rebuild_peaks(frozen(np.ascontiguousarray(x)), float(limit), steps, longest, out)
    return out


@kernel(allocates=False)
def _rebuild_peaks(x: np.ndarray, limit: float, steps: int, longest: int, out: np.ndarray) -> None:
    # Clipping is rare, so vectors of samples are searched for the first two of a run.
    end, band = x.shape[1] - steps - 1, CLIP_BAND * limit
    for row in range(len(x)):
        for i in range(steps, end, _LANES):
            before = simd.load_some(x[row], i - 1, end - i, _LANES, np.float64)
            here = simd.load_some(x[row], i, end - i, _LANES, np.float64)
            after = simd.load_some(x[row], i + 1, end - i, _LANES, np.float64)
            beyond = simd.maximum(here, 0.0 - here) - limit
            runs = simd.bits(
                (before != here) & (here == after) & (beyond <= band) & (beyond >= -band)
            )
            while runs:
                _rebuild_run(x[row], i + simd.lowest_bit(runs), steps, longest, out[row])
                runs &= runs - 1


@helper
def _rebuild_run(x: np.ndarray, a: int, steps: int, longest: int, out: np.ndarray) -> None:
    level, b = np.float64(x[a]), a
    while b + 1 < len(x) and x[b + 1] == level:
        b += 1
    c = b - a + 1
    if c > longest or b + steps >= len(x):
        return
    for k in range(1, steps + 1):
        if not (math.isfinite(x[a - k]) and math.isfinite(x[b + k])):
            return
    rise, fall = (level - x[a - steps]) / steps, (level - x[b + steps]) / steps
    summit = -1 if c % 2 else c // 2 - int(abs(rise) <= abs(fall))
    for k in range(c):
        gain = math.sqrt(min(k, c - 1 - k)) + (k == summit)
        out[a + k] = level + gain * ((rise + fall) / 2)


def mean_filter(x: np.ndarray, width: int) -> np.ndarray:
    out = np.empty(x.shape, x.dtype)
    _mean_filter(frozen(np.ascontiguousarray(x)), width, out)
    return out


@kernel(allocates=False)
def _mean_filter(x: np.ndarray, width: int, out: np.ndarray) -> None:
    # Each window is summed afresh, a vector of them at a time: a running sum would be scalar,
    # and its rounding would depend on where a block starts. Ends and gaps are mended after.
    samples, half = x.shape[1], width // 2
    for row in range(len(x)):
        for i in range(0, samples, _LANES):
            spoiled = (1 << min(_LANES, samples - i)) - 1
            if half <= i <= samples - half - _LANES:
                total = simd.full(0.0, _LANES, np.float64)
                for k in range(i - half, i + half + 1):
                    total += simd.load(x[row], k, _LANES, np.float64)
                simd.store(out[row], i, total / width)
                spoiled = simd.bits(total - total != 0)
            while spoiled:
                place = i + simd.lowest_bit(spoiled)
                out[row, place] = _mean_within_stretch(x[row], place, half)
                spoiled &= spoiled - 1


@helper
def _mean_within_stretch(x: np.ndarray, i: int, half: int) -> float:
    if not math.isfinite(x[i]):
        return x[i]
    low = high = i
    while low > max(i - half, 0) and math.isfinite(x[low - 1]):
        low -= 1
    while high < min(i + half, len(x) - 1) and math.isfinite(x[high + 1]):
        high += 1
    total = 0.0
    for k in range(i - half, i + half + 1):
        total += x[min(max(k, low), high)]
    return total / (2 * half + 1)
