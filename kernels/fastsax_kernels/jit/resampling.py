"""Each output is one dot product, with no work spent on the samples that are thrown away."""

import numpy as np

from fastsax_kernels.jit import _simd as simd
from fastsax_kernels.jit._compile import frozen, kernel

__all__ = ["polyphase"]

_LANES = 16


def polyphase(x: np.ndarray, phases: np.ndarray, down: int, first: int, count: int) -> np.ndarray:
    out = np.empty(count, np.float32)
    _polyphase(frozen(x), frozen(phases), down, first, out)
    return out


@kernel(allocates=False)
def _polyphase(x: np.ndarray, phases: np.ndarray, down: int, first: int, out: np.ndarray) -> None:
    up, taps = phases.shape
    start, phase, whole = first // up, first % up, taps - taps % _LANES
    stride, turn = down // up, down % up
    for i in range(len(out)):
        sums = simd.full(0, _LANES, phases.dtype)
        for tap in range(0, whole, _LANES):
            weights = simd.load(phases, phase * taps + tap, _LANES)
            sums = simd.multiply_add(simd.load(x, start + tap, _LANES, phases.dtype), weights, sums)
        rest = simd.load_some(x, start + whole, taps - whole, _LANES, phases.dtype)
        weights = simd.load_some(phases, phase * taps + whole, taps - whole, _LANES, phases.dtype)
        out[i] = simd.sum_all(simd.multiply_add(rest, weights, sums))
        start, phase = start + stride, phase + turn
        if phase >= up:
            start, phase = start + 1, phase - up
