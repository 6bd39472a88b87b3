"""Loops without branches, which the compiler turns into vectors."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fastsax_kernels.jit import _simd as simd
from fastsax_kernels.jit._compile import aligned, frozen, kernel

__all__ = ["corrected", "mean_angles", "mean_enmo", "running_median"]

_STEPS_PER_G, _MOST_G = np.float32(1 << 20), np.float32(1000)
_STEPS_PER_RADIAN = np.float32(1 << 28)
_LANES = 16
# atan(t) / t in powers of t * t, for t up to 1 (Abramowitz and Stegun 4.4.49), highest first.
_ATAN = tuple(
    np.float32(term)
    for term in (
        *(0.0028662257, -0.0161657367, 0.0429096138, -0.0752896400),
        *(0.1065626393, -0.1420889944, 0.1999355085, -0.3333314528, 1),
    )
)


def corrected(x: np.ndarray, gain: float, offset: float, every: int) -> np.ndarray:
    out = np.empty(-(-len(x) // every), np.float32)
    _corrected(frozen(x), np.float32(gain), np.float32(offset), every, out)
    return out


def mean_enmo(x: np.ndarray, y: np.ndarray, z: np.ndarray, edges: np.ndarray) -> np.ndarray:
    out = np.empty(len(edges) - 1)
    _mean_enmo(frozen(x), frozen(y), frozen(z), frozen(edges), out)
    return out


def running_median(x: np.ndarray, window: int) -> np.ndarray:
    """Sixteen stretches of the series go through a sorted window, each in a lane of its own."""
    count = len(x) - window + 1
    each = -(-count // _LANES)
    padded = np.pad(x, (0, each * _LANES - count))
    lanes = np.ascontiguousarray(sliding_window_view(padded, each + window - 1)[::each].T)
    ordered = aligned((window + 1) * _LANES, np.float32)
    ordered[:-_LANES], ordered[-_LANES:] = -np.inf, np.inf
    out = np.empty(lanes.shape, np.float32)
    _running_median(frozen(lanes), window, ordered, out)
    return out[window - 1 :].T.ravel()[:count]


def mean_angles(x: np.ndarray, y: np.ndarray, z: np.ndarray, edges: np.ndarray) -> np.ndarray:
    out = np.empty(len(edges) - 1)
    _mean_angles(frozen(x), frozen(y), frozen(z), frozen(edges), out)
    return np.degrees(out)


@kernel(allocates=False)
def _corrected(x: np.ndarray, gain: float, offset: float, every: int, out: np.ndarray) -> None:
    if every == 1:
        for i in range(len(out)):
            out[i] = x[i] * gain + offset
    else:
        for i in range(len(out)):
            out[i] = x[i * every] * gain + offset


@kernel(allocates=False)
def _mean_enmo(
    x: np.ndarray, y: np.ndarray, z: np.ndarray, edges: np.ndarray, out: np.ndarray
) -> None:
    f32 = np.float32
    for cell in range(len(out)):
        total, count = 0, np.int32(0)
        for i in range(np.uint64(edges[cell]), np.uint64(edges[cell + 1])):
            above = np.sqrt(x[i] * x[i] + y[i] * y[i] + z[i] * z[i]) - f32(1)
            count = np.int32(count + (above == above))
            above = above if above > 0 else f32(0)
            total += int(np.int32((above if above < _MOST_G else _MOST_G) * _STEPS_PER_G))
        out[cell] = total / count / _STEPS_PER_G


@kernel(allocates=False)
def _running_median(x: np.ndarray, window: int, ordered: np.ndarray, out: np.ndarray) -> None:
    lowest = simd.full(-np.inf, _LANES, np.float32)
    for step in range(len(x)):
        new = simd.load(x, step * _LANES, _LANES)
        old = simd.load(x, (step - window) * _LANES, _LANES) if step >= window else lowest
        below, current = lowest, simd.load(ordered, 0, _LANES)
        # One sweep closes the place of the old value and opens one for the new.
        for place in range(0, window * _LANES, _LANES):
            following = simd.load(ordered, place + _LANES, _LANES)
            kept = simd.where(current < old, current, following)
            simd.store(ordered, place, simd.minimum(simd.maximum(below, new), kept))
            below, current = kept, following
        simd.store(out, step * _LANES, simd.load(ordered, window // 2 * _LANES, _LANES))


@kernel(allocates=False)
def _mean_angles(
    x: np.ndarray, y: np.ndarray, z: np.ndarray, edges: np.ndarray, out: np.ndarray
) -> None:
    f32 = np.float32
    for cell in range(len(out)):
        total, count = 0, np.int32(0)
        for i in range(np.uint64(edges[cell]), np.uint64(edges[cell + 1])):
            level, height = np.sqrt(x[i] * x[i] + y[i] * y[i]), abs(z[i])
            there = (abs(x[i]) < _MOST_G) & (abs(y[i]) < _MOST_G) & (height < _MOST_G)
            steep = height > level
            ratio = (level if steep else height) / (height if steep else level)
            ratio = ratio if there & (ratio == ratio) else f32(0)
            angle = f32(0)
            for term in _ATAN:
                angle = angle * (ratio * ratio) + term
            angle = f32(np.pi / 2) - angle * ratio if steep & there else angle * ratio
            total += int(np.int32((-angle if z[i] < 0 else angle) * _STEPS_PER_RADIAN))
            count = np.int32(count + there)
        out[cell] = total / count / _STEPS_PER_RADIAN
