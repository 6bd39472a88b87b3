"""Each is one pass with no array in between."""

import numpy as np

from fastsax_kernels.jit import _simd as simd
from fastsax_kernels.jit._compile import frozen, kernel

__all__ = ["extremes", "interpolate", "is_on_grid", "step_range"]

_LANES = 8
_SIZE_BITS, _INFINITY_BITS = 0x7FFFFFFF, 0x7F800000


def step_range(time: np.ndarray) -> tuple[float, float]:
    return _step_range(_plain(time))


def extremes(values: np.ndarray) -> tuple[float, bool]:
    largest, least = _extremes(*(_plain(row).view(np.int32) for row in values))
    return float(np.int32(largest).view(np.float32)), least == 0


def is_on_grid(time: np.ndarray, origin: float, scale: float, first: int, slack: float) -> bool:
    return _is_on_grid(_plain(time), float(origin), float(scale), float(first), float(slack))


def interpolate(
    time: np.ndarray, origin: float, scale: float, values: np.ndarray, start: int, stop: int
) -> np.ndarray:
    out = np.empty((len(values), stop - start), np.float32)
    if values.strides[1] != values.itemsize or values.strides[0] <= 0:
        values = values.copy()
    # As one row, so that a slice of a wider array needs neither a copy nor a loop of its own.
    stride = values.strides[0] // values.itemsize
    size = (len(values) - 1) * stride + len(time)
    flat = np.lib.stride_tricks.as_strided(values, (size,), (values.itemsize,), writeable=False)
    _interpolate(_plain(time), float(origin), float(scale), flat, stride, float(start), out)
    return out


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
def _extremes(x: np.ndarray, y: np.ndarray, z: np.ndarray) -> tuple[int, int]:
    # Without their signs, floats are ordered as their bits are, and integers' extremes vectorise.
    i32 = np.int32
    largest, least = i32(0), i32(1)
    for i in range(len(x)):
        a, b, c = i32(x[i] & _SIZE_BITS), i32(y[i] & _SIZE_BITS), i32(z[i] & _SIZE_BITS)
        least = min(least, i32(a | b | c))
        largest = max(largest, a if a <= _INFINITY_BITS else i32(0))
        largest = max(largest, b if b <= _INFINITY_BITS else i32(0))
        largest = max(largest, c if c <= _INFINITY_BITS else i32(0))
    return largest, least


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
        point = start + done
        while left < last and (time[np.uint64(left + 1)] - origin) * scale <= point:
            left += 1
        if left + _LANES <= last and done + _LANES <= count:
            points, rows = lanes + point, lanes + np.float64(left)
            before = (simd.load(time, left, _LANES) - origin) * scale
            after = (simd.load(time, left + 1, _LANES) - origin) * scale
            # By way of the row's number, as np.interp rounds it.
            shares = (1.0 / (after - before)) * (points - before) + rows - rows
            wrong = simd.bits((points < before) | (points >= after) | (shares >= 1.0))
            weights = simd.cast(shares, np.float32)
            for channel in range(len(out)):
                low = simd.load(values, channel * stride + left, _LANES)
                high = simd.load(values, channel * stride + left + 1, _LANES)
                line = simd.where(weights > 0, (high - low) * weights + low, low)
                simd.store(out, channel * count + done, line)
            if not wrong:  # A branch, so that the next vector need not wait for it.
                done, left = done + _LANES, left + _LANES - 1
                continue
            kept = simd.lowest_bit(wrong)
            if kept:
                done, left = done + kept, left + kept - 1
                continue
        row = np.float64(left)
        if left < last:
            since, until = (time[left] - origin) * scale, (time[left + 1] - origin) * scale
            row += (1.0 / (until - since)) * (point - since)
        at = np.int64(row)
        weight = np.float32(row - at)
        for channel in range(len(out)):
            value = values[np.uint64(channel * stride + at)]
            if weight > 0:
                value += (values[np.uint64(channel * stride + at + 1)] - value) * weight
            out[channel, done] = value
        done += 1
