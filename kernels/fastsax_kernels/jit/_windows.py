"""What discords and motifs know of each window, and the exact distance between two."""

import math
from typing import NamedTuple

import numpy as np

from fastsax_kernels.jit import _simd as simd
from fastsax_kernels.jit._compile import helper, kernel
from fastsax_kernels.rules.search import LARGEST_SAMPLE, RESOLUTION
from fastsax_kernels.rules.symbols import flat_ratio

PADDING = 256
"""This many windows with a gap follow the last one, so that vectors need no masks."""

_FRAMES = 8
_SYMBOL_BITS = 4


class Windows(NamedTuple):
    samples: np.ndarray
    """float64. A gap repeats the sample before it."""
    length: int
    total: int
    lead: np.ndarray
    """The mean less the first sample. The mean itself would lose digits to a large offset."""
    norm: np.ndarray
    """Of the centred window."""
    gain: np.ndarray
    """What normalises the centred window: 0 if it is flat, and NaN if it has a gap."""
    rise: np.ndarray
    swing: np.ndarray
    """From windows `i, j` to the next two, the product of the centred windows grows by
    `rise[i] * swing[j] + rise[j] * swing[i]` (Zimmerman et al., 2019)."""


def describe(x: np.ndarray, window: int, least_variance: float | None = None) -> Windows:
    total = len(x) - window + 1
    samples, gaps = np.empty(len(x) + PADDING), np.isnan(x)
    samples[: len(x)] = x
    if has_gaps := gaps.any():
        held = np.maximum.accumulate(np.where(gaps, gaps.argmin(), np.arange(len(x))))
        samples[: len(x)] = 0 if gaps.all() else x[held]
    samples[len(x) :] = samples[len(x) - 1]
    if max(samples.max(), -samples.min()) > LARGEST_SAMPLE:
        raise FloatingPointError("infinite sample")
    windows = Windows(samples, window, total, *np.zeros((5, total + PADDING)))
    flat = flat_ratio(x.dtype) if least_variance is None else 0.0
    shares = 1 / np.maximum(np.arange(window + 1), 1)
    _describe(windows, shares, flat, float(least_variance or 0))
    windows.gain[total:] = np.nan
    if has_gaps:
        seen = np.append(0, gaps.cumsum())
        windows.gain[:total][seen[window:] > seen[:total]] = np.nan
    return windows


def by_word(windows: Windows) -> np.ndarray:
    """The starts in the order of their SAX words, which brings like windows together.

    All symbols' first bits count before any second one, as in iSAX (Shieh and Keogh, 2008).
    """
    sums = np.append(0, np.cumsum(windows.samples - windows.samples[0]))
    keys = np.empty(windows.total + 16, np.int64)
    _words(windows, sums, keys)
    keys = np.sort(keys[: windows.total])
    return keys & (2**31 - 1)


@helper
def squared_distance(windows: Windows, i: int, j: int) -> float:
    """The square of the rounded distance; NaN for a gap. It is the same for `j, i`."""
    x, lead, gain = windows.samples, windows.lead, windows.gain
    squares, whole = simd.full(0.0, 8, np.float64), windows.length // 8 * 8
    for t in range(0, whole, 8):
        one = (simd.load(x, i + t, 8) - x[i] - lead[i]) * gain[i]
        other = (simd.load(x, j + t, 8) - x[j] - lead[j]) * gain[j]
        squares = simd.multiply_add(one - other, one - other, squares)
    square = simd.sum_all(squares)
    for t in range(whole, windows.length):
        apart = (x[i + t] - x[i] - lead[i]) * gain[i] - (x[j + t] - x[j] - lead[j]) * gain[j]
        square += apart * apart
    distance = np.rint(math.sqrt(square) * (1 / RESOLUTION)) * RESOLUTION
    return distance * distance


@helper
def drift(window: int, steps: int) -> float:
    """How far a product may be off after `steps` along a diagonal, in float64.

    It is a share of the largest norm that was passed on one side, times that on the other.
    """
    return (window + steps) * 2.0**-48


@kernel(allocates=False)
def _describe(windows: Windows, shares: np.ndarray, flat: float, least_variance: float) -> None:
    """A window is the end of one stretch of its length and the start of the next.

    Their moments are merged. Nothing is ever taken out of a sum, so a loud passage leaves no
    error in the quiet one after it.
    """
    x, window, total, lead, norm, gain, rise, swing = windows
    for first in range(0, total, window):
        border = first + window - 1
        sum_ = mean = spread = 0.0
        for i in range(border, first - 1, -1):
            value, before = x[i] - x[border], mean
            sum_ += value
            mean = sum_ * shares[border - i + 1]
            spread += (value - before) * (value - mean)
            if i < total:
                lead[i], norm[i] = sum_, spread
        sum_ = mean = spread = 0.0
        for i in range(first, min(border + 1, total)):
            after = i - first
            value, before = x[border + after] - x[border], mean
            sum_ += value
            mean = sum_ * shares[after]
            spread += (value - before) * (value - mean)
            apart = lead[i] * shares[window - after] - mean
            between = apart * apart * (after * shares[window] * (window - after))
            variance = max(norm[i] + spread + between, 0.0) * shares[window]
            lead[i] = (lead[i] + sum_) * shares[window] - (x[i] - x[border])
            deviation = math.sqrt(variance)
            norm[i] = deviation * math.sqrt(window)
            gain[i] = 1 / deviation if variance >= least_variance else 1.0
            if deviation <= flat * abs(x[i] + lead[i]):
                gain[i] = 0.0
    for i in range(total - 1):
        rise[i] = (x[i + window] - x[i]) / 2
        swing[i] = x[i + window] - x[i + 1] - lead[i + 1] - lead[i]


@kernel(allocates=False)
def _words(windows: Windows, sums: np.ndarray, keys: np.ndarray) -> None:
    """Each key is a word with its bits interleaved, and then the start."""
    frames = min(_FRAMES, windows.length)
    frame = windows.length // frames
    for i in range(0, windows.total, 8):
        mean = simd.load(windows.samples, i, 8) - windows.samples[0] + simd.load(windows.lead, i, 8)
        gain, key = simd.load(windows.gain, i, 8), simd.lane_numbers(8, np.int64) + i
        for number in range(frames):
            at = i + number * frame
            score = (
                (simd.load(sums, at + frame, 8) - simd.load(sums, at, 8)) * (1 / frame) - mean
            ) * gain
            for level in range(_SYMBOL_BITS):
                above, half_bin = score > 0.0, 0.8 / (1 << level)
                key = simd.where(above, key + (1 << (62 - level * _FRAMES - number)), key)
                score = simd.where(above, score - half_bin, score + half_bin)
        simd.store(keys, i, key)
