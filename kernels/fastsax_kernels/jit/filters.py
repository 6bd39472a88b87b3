"""A running median, then a causal low-pass, a cache-sized tile at a time.

The median of 3 or 5 is a network of minima and maxima. The low-pass does not wait for each output
in turn: 16 outputs and the next state are one matrix times 16 inputs and the last state.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from fastsax_kernels.jit import _simd as simd
from fastsax_kernels.jit._compile import aligned, frozen, helper, kernel

__all__ = ["denoise"]

_TILE = 512
_ROOM = _TILE + 16
_SECTIONS_PER_PASS = 3


def denoise(x: np.ndarray, median: int, sos: np.ndarray) -> np.ndarray:
    out, matrices = np.empty_like(x), _block_matrices(sos.tobytes())
    samples, ordered = aligned(_ROOM + median), np.empty(median + 24)
    _denoise(frozen(x), median, matrices, samples, ordered, np.empty((len(matrices), 9)), out)
    return out


@lru_cache(maxsize=64)
def _block_matrices(sos: bytes) -> np.ndarray:
    """Per pass, how 16 steps of the input and 6 states (rows) move 16 outputs and the states.

    Outputs and states are measured from where they would rest, so a constant stays exact. The
    rows are found by running the sections on one unit step or state each.
    """
    sections = np.frombuffer(sos).reshape(-1, 6)
    matrices = aligned(-(-len(sections) // _SECTIONS_PER_PASS) * 22 * 24).reshape(-1, 22, 24)
    matrices[:] = 0
    for first, matrix in zip(range(0, len(sections), _SECTIONS_PER_PASS), matrices, strict=True):
        steps, states = np.eye(22)[:16], np.eye(22)[16:].reshape(3, 2, 22)
        for i, step in enumerate(steps):
            lag = np.zeros(22)
            for state, (b0, b1, b2, _, a1, a2) in zip(states, sections[first:], strict=False):
                state -= np.outer([1 - b0, b2 - a2], step)
                before, lag = lag, b0 * lag + state[0]
                state[:] = b1 * before - a1 * lag + state[1], b2 * before - a2 * lag
            matrix[:, i] = lag
        matrix[:, 16:22] = states.reshape(6, 22).T
    return matrices


@helper
def _end_of_run(x: np.ndarray, start: int, stop: int, gap: bool) -> int:
    """Where the NaNs (if `gap`) or the finite samples from `start` on end; at most `stop`."""
    for i in range(start, stop, 16):
        simd.prefetch(x, i + _TILE, 16)
        value = simd.load_some(x, i, stop - i, 16, x.dtype)
        ends = simd.bits(value == value) if gap else simd.bits(value - value != 0)
        if ends:
            if abs(simd.lane(value, simd.lowest_bit(ends))) == np.inf:
                raise FloatingPointError
            return min(i + simd.lowest_bit(ends), stop)
    return stop


@helper
def _small_median(samples: np.ndarray, size: int, median: int, level: Any) -> None:
    for i in range(0, size, 8):
        a = simd.load(samples, i, 8)
        if median > 1:
            b, c = simd.load(samples, i + 1, 8), simd.load(samples, i + 2, 8)
            if median == 5:
                d, e = simd.load(samples, i + 3, 8), simd.load(samples, i + 4, 8)
                low = simd.maximum(simd.minimum(a, b), simd.minimum(d, e))
                a, b = low, simd.minimum(simd.maximum(a, b), simd.maximum(d, e))
            a = simd.maximum(simd.minimum(a, b), simd.minimum(simd.maximum(a, b), c))
        simd.store(level, 8 + i, a)


@helper
def _large_median(
    samples: np.ndarray, size: int, median: int, fresh: bool, ordered: np.ndarray, level: Any
) -> None:
    """Keeps the window sorted in `ordered[1:]`, and swaps samples in it without a branch."""
    if fresh:
        for j in range(len(ordered)):
            ordered[j] = -np.inf if j == 0 else samples[0] if j <= median else np.inf
    for i in range(-(median // 2) if fresh else 0, size):
        if i >= 0:
            level[8 + i] = ordered[1 + median // 2]
        leaving, entering = samples[max(i, 0)], samples[i + median]
        below, here = simd.load(ordered, 0, 8), simd.load(ordered, 1, 8)
        for j in range(1, median + 1, 8):
            above = simd.load(ordered, j + 1, 8)
            low = simd.where(below < leaving, below, here)
            high = simd.where(here < leaving, here, above)
            below, here = simd.load(ordered, j + 7, 8), simd.load(ordered, j + 8, 8)
            simd.store(ordered, j, simd.minimum(simd.maximum(low, entering), high))


@helper
def _low_pass(
    level: Any, size: int, matrices: np.ndarray, states: np.ndarray, which: int, steps: Any
) -> None:
    level[7], states[which, 8] = states[which, 8], level[7 + size]
    for i in range(0, size, 8):
        simd.store(steps, i, simd.load(level, 8 + i, 8) - simd.load(level, 7 + i, 8))
    simd.store(steps, size, simd.full(0, 16, np.float64))
    state, rows = simd.load(states, 9 * which, 8), 22 * 24 * which
    for i in range(0, size, 16):
        early = late = moved = simd.full(0, 8, np.float64)
        for j in range(16):
            row = rows + 24 * j
            # A late step moves the late outputs as an early one does the early, from one register.
            to_late = simd.load(matrices, row + 8 if j < 8 else row - 24 * 8, 8)
            if j < 8:
                early = simd.multiply_add(simd.load(matrices, row, 8), steps[i + j], early)
            late = simd.multiply_add(to_late, steps[i + j], late)
            moved = simd.multiply_add(simd.load(matrices, row + 16, 8), steps[i + j], moved)
        for j in range(6):
            row, amount = rows + 24 * (16 + j), simd.lane(state, j)
            early = simd.multiply_add(simd.load(matrices, row, 8), amount, early)
            late = simd.multiply_add(simd.load(matrices, row + 8, 8), amount, late)
            moved = simd.multiply_add(simd.load(matrices, row + 16, 8), amount, moved)
        simd.store(level, 8 + i, simd.load(level, 8 + i, 8) + early)
        simd.store(level, 16 + i, simd.load(level, 16 + i, 8) + late)
        state = moved
    # A state that dies away would linger among the denormal numbers, which are slow.
    simd.store(states, 9 * which, simd.where((state > 1e-290) | (state < -1e-290), state, 0))


@kernel(allocates=False)
def _denoise(
    x: np.ndarray,
    median: int,
    matrices: np.ndarray,
    samples: np.ndarray,
    ordered: np.ndarray,
    states: np.ndarray,
    out: np.ndarray,
) -> None:
    level, steps = simd.scratch(_ROOM, np.float64), simd.scratch(_ROOM, np.float64)
    half = median // 2
    for row in range(len(x)):
        at, row_end = row * x.shape[1], (row + 1) * x.shape[1]
        start = stop = at
        while at < row_end:
            if at == stop:
                start = stop = _end_of_run(x, at, row_end, True)
                for i in range(at, start, 16):
                    simd.store_some(out, i, start - i, simd.full(np.nan, 16, out.dtype))
                at = start
            stop = _end_of_run(x, stop, min(at + _TILE + half + 1, row_end), False)
            size = min(stop - at, _TILE)
            if size == 0:
                break
            before = max(start + half - at, 0)
            inside = min(stop + half - at, size + median)
            for i in range(before, inside, 8):
                simd.store(samples, i, simd.load_some(x, at - half + i, inside - i, 8, np.float64))
            for i in range(before):
                samples[i] = samples[before]
            for i in range(inside, size + median):
                samples[i] = samples[inside - 1]
            if median <= 5:
                _small_median(samples, size, median, level)
            else:
                _large_median(samples, size, median, at == start, ordered, level)
            for which in range(len(matrices)):
                if at == start:
                    simd.store(states, 9 * which, simd.full(0, 8, np.float64))
                    states[which, 8] = level[8]
                _low_pass(level, size, matrices, states, which, steps)
            for i in range(0, size, 8):
                simd.store_some(out, at + i, size - i, simd.load(level, 8 + i, 8))
            at += size
