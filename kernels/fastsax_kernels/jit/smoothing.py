"""Weighted reclassification of a label sequence.

A class's weight is a triangle slid over its samples, so its second difference is nonzero only
where one of them enters, passes the centre or leaves. Two running sums give the weight back, 32
samples at a time, at a cost that does not depend on the window.
"""

import numpy as np

from fastsax_kernels.jit import _simd as simd
from fastsax_kernels.jit._compile import kernel

__all__ = ["reclassify"]


def reclassify(labels: np.ndarray, window: int) -> np.ndarray:
    peak, classes = window // 2 + 1, int(labels.max(initial=-1)) + 1
    lead_in = -(-peak // 32) * 32
    padded = np.empty(lead_in + 2 * peak + len(labels) + 32, np.int16)
    first = lead_in + peak
    padded[:first], padded[first + len(labels) :] = -1, -1
    padded[first : first + len(labels)] = labels
    weights, slopes = np.zeros((2, classes), np.int32 if peak**2 < 2**31 else np.int64)
    out = np.empty(len(labels), np.int16)
    _reclassify(padded, lead_in, peak, weights, slopes, out)
    return out


@kernel(allocates=False)
def _reclassify(
    padded: np.ndarray,
    lead_in: int,
    peak: int,
    weights: np.ndarray,
    slopes: np.ndarray,
    out: np.ndarray,
) -> None:
    for i in range(-lead_in, len(out), 32):
        at = i + lead_in
        leaving, own = simd.load(padded, at, 32), simd.load(padded, at + peak, 32)
        entering = simd.load(padded, at + 2 * peak, 32)
        heaviest, most = own, simd.full(0, 32, weights.dtype)
        total = most
        for label in range(len(weights)):
            bend = simd.cast(leaving == label, np.int16) + simd.cast(entering == label, np.int16)
            bend = simd.where(own == label, bend - 2, bend)
            if weights[label] == 0 and slopes[label] == 0 and not simd.bits(bend != 0):
                continue
            turn = simd.running_sum(bend)
            curve = simd.running_sum(turn)
            weight = simd.lane_numbers(32, weights.dtype) * slopes[label] + weights[label]
            weight += simd.cast(curve - turn, weights.dtype)
            weight = simd.where(own == label, weight - peak, weight)
            weights[label] += 32 * slopes[label] + simd.lane(curve, 31)
            slopes[label] += simd.lane(turn, 31)
            heaviest = simd.where(weight > most, label, heaviest)
            most = simd.maximum(most, weight)
            total += weight
        if i >= 0:
            wins = (own < 0) | (most > total - most)
            simd.store_some(out, i, len(out) - i, simd.where(wins, heaviest, own))
