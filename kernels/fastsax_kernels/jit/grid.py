"""Each is one pass with no array in between."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided

from fastsax_kernels.jit import _simd as simd
from fastsax_kernels.jit._compile import frozen, kernel

__all__ = ["extremes", "interpolate", "is_on_grid", "step_range"]

_LANES = 8


def step_range(time: np.ndarray) -> tuple[float, float]:
    return _step_range(_plain(time))


def extremes(values: np.ndarray) -> tuple[float, bool]:
    return _extremes(*_flat(values), values.shape[1])


def is_on_grid(time: np.ndarray, origin: float, scale: float, first: int, slack: float) -> bool:
    return _is_on_grid(_plain(time), float(origin), float(scale), float(first), float(slack))


def interpolate(
    time: np.ndarray, origin: float, scale: float, values: np.ndarray, start: int, stop: int
) -> np.ndarray:
    out = np.empty((len(values), stop - start), np.float32)
    _interpolate(_plain(time), float(origin), float(scale), *_flat(values), float(start), out)
    return out


def _flat(values: np.ndarray) -> tuple[np.ndarray, int]:
    """As one row and its stride, so that a slice needs neither a copy nor a loop of its own."""
    (rows, columns), (stride, step) = values.shape, values.strides
    if values.flags.c_contiguous or step != values.itemsize or stride <= 0:
        return frozen(values.ravel()), columns
    size = (rows - 1) * stride // step + columns
    return as_strided(values, (size,), (step,), writeable=False), stride // step


def _plain(array: np.ndarray) -> np.ndarray:
    return frozen(np.ascontiguousarray(array))


@kernel(allocates=False)
def _step_range(time: np.ndarray) -> tuple[float, float]:
    lows, highs = simd.full(np.inf, 16, np.float64), simd.full(-np.inf, 16, np.float64)
    at = 0
    while at + 16 < len(time):
        steps = simd.load(time, at + 1, 16) - simd.load(time, at, 16)
        lows, highs = simd.minimum(steps, lows), simd.maximum(steps, highs)
        at += 16
    low, high = np.inf, -np.inf
    for i in range(16):
        low = simd.lane(lows, i) if simd.lane(lows, i) < low else low
        high = simd.lane(highs, i) if simd.lane(highs, i) > high else high
    for i in range(at, len(time) - 1):
        step = time[i + 1] - time[i]
        low, high = step if step < low else low, step if step > high else high
    return low, high


@kernel(allocates=False)
def _extremes(values: np.ndarray, stride: int, count: int) -> tuple[Any, bool]:
    largest, has_zeros = simd.full(0, 16, np.float32), False
    for at in range(0, count, 16):
        zeros = (1 << min(count - at, 16)) - 1
        for row in range(3):
            some = simd.load_some(values, row * stride + at, count - at, 16, np.float32)
            largest = simd.maximum(simd.maximum(some, 0 - some), largest)  # A NaN loses.
            zeros &= simd.bits(some == 0)
        has_zeros |= zeros != 0
    size = np.float32(0)
    for i in range(16):
        size = simd.lane(largest, i) if simd.lane(largest, i) > size else size
    return size, has_zeros


@kernel(allocates=False)
def _is_on_grid(time: np.ndarray, origin: float, scale: float, first: float, slack: float) -> bool:
    misses = 0
    for i in range(len(time)):
        misses += abs((time[i] - origin) * scale - (first + np.float64(np.int32(i)))) > slack
    return misses == 0


@kernel(allocates=False)
def _interpolate(
    time: np.ndarray,
    origin: float,
    scale: float,
    values: np.ndarray,
    stride: int,
    start: float,
    out: np.ndarray,
) -> None:
    # Near the grid's own rate, each grid point's left sample is the one after its predecessor's.
    # A vector takes that for granted, and is kept up to the first lane in which it is wrong.
    lanes, count, last = simd.lane_numbers(_LANES, np.float64), out.shape[1], len(time) - 1
    done = left = 0
    while done < count:
        while left < last and (time[np.uint64(left + 1)] - origin) * scale <= start + done:
            left += 1
        points, rows, since = lanes + (start + done), lanes + np.float64(left), done
        while left + _LANES <= last and done + _LANES <= count:
            before = (simd.load(time, left, _LANES) - origin) * scale
            after = (simd.load(time, left + 1, _LANES) - origin) * scale
            # By way of the row's number, as np.interp rounds it.
            shares = (1.0 / (after - before)) * (points - before) + rows - rows
            weights = simd.cast(shares, np.float32)
            for channel in range(len(out)):
                low = simd.load(values, channel * stride + left, _LANES)
                high = simd.load(values, channel * stride + left + 1, _LANES)
                line = simd.where(weights > 0, (high - low) * weights + low, low)
                simd.store(out, channel * count + done, line)
            wrong = simd.bits((points < before) | (points >= after) | (shares >= 1.0))
            if wrong:
                done, left = done + simd.lowest_bit(wrong), left + simd.lowest_bit(wrong)
                break
            done, left, points, rows = done + _LANES, left + _LANES, points + _LANES, rows + _LANES
        if done > since:
            left -= 1
            continue
        row = np.float64(left)
        if left < last:
            early, late = (time[left] - origin) * scale, (time[left + 1] - origin) * scale
            row += (1.0 / (late - early)) * (start + done - early)
        at = np.int64(row)
        weight = np.float32(row - at)
        for channel in range(len(out)):
            value = values[np.uint64(channel * stride + at)]
            if weight > 0:
                value += (values[np.uint64(channel * stride + at + 1)] - value) * weight
            out[channel, done] = value
        done += 1
