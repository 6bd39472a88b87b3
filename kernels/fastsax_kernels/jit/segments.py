"""Features of segments, and the length of their cycle.

Each span is copied once into a float64 buffer that stays in the cache. Zeros follow it there, so
every sum runs over whole vectors.
"""

import math

import numpy as np

from fastsax_kernels.jit import _simd as simd
from fastsax_kernels.jit._compile import frozen, helper, kernel
from fastsax_kernels.rules.cyclic import NEARLY_BEST, PEAK_BAR_STEP, PEAK_COUNT, RIDGE
from fastsax_kernels.rules.symbols import flat_ratio

__all__ = ["autoregression", "cycle_lengths", "peak_amplitude", "triaxial_features"]

_LAGS_AT_ONCE = 64


def autoregression(x: np.ndarray, bounds: np.ndarray, order: int) -> np.ndarray:
    weights = np.zeros((len(x), len(bounds), order))
    normal = np.empty((order + 1, order + 1))
    _autoregression(*_with_buffer(x, bounds), flat_ratio(x.dtype), normal, weights)
    return weights


@kernel(allocates=False)
def _autoregression(
    x: np.ndarray,
    bounds: np.ndarray,
    buffer: np.ndarray,
    flat: float,
    normal: np.ndarray,
    weights: np.ndarray,
) -> None:
    # normal[p, q] sums the products at lags p and q. Only its first row takes a pass over the
    # span: each other entry differs from its upper left neighbour by two products.
    order, series = weights.shape[2], buffer[0]
    for row in range(len(x)):
        for span in range(len(bounds)):
            n = bounds[span, 1] - bounds[span, 0]
            energy = _deviations(x[row], bounds[span, 0], n, flat, series)
            if n <= order or energy == 0:
                continue
            for q in range(order + 1):
                normal[0, q] = _dot(series, order, series, order - q, n - order)
            for p in range(1, order + 1):
                for q in range(p, order + 1):
                    change = series[order - p] * series[order - q] - series[n - p] * series[n - q]
                    normal[p, q] = normal[p - 1, q - 1] + change
            for p in range(1, order + 1):
                normal[p, p] += RIDGE * energy
            for p in range(1, order + 1):
                for q in range(p + 1, order + 1):
                    factor = normal[p, q] / normal[p, p]
                    normal[0, q] -= factor * normal[0, p]
                    for r in range(q, order + 1):
                        normal[q, r] -= factor * normal[p, r]
            for p in range(order, 0, -1):
                total = normal[0, p]
                for q in range(p + 1, order + 1):
                    total -= normal[p, q] * weights[row, span, q - 1]
                weights[row, span, p - 1] = total / normal[p, p]


def peak_amplitude(x: np.ndarray, bounds: np.ndarray, distance: int, floor: float) -> np.ndarray:
    amplitude = np.empty((len(x), len(bounds)))
    _peak_amplitude(*_with_buffer(x, bounds), distance, float(floor), amplitude)
    return amplitude


@kernel(allocates=False)
def _peak_amplitude(
    x: np.ndarray,
    bounds: np.ndarray,
    buffer: np.ndarray,
    distance: int,
    floor: float,
    amplitude: np.ndarray,
) -> None:
    # Peaks come out highest first wherever the bar stands, so the bar only has to follow them:
    # one pass for each peak, not one for each step of the bar.
    heights = buffer[0]
    for row in range(len(x)):
        for span in range(len(bounds)):
            start, n = bounds[span, 0], bounds[span, 1] - bounds[span, 0]
            for i in range(0, n, 8):
                value = simd.load_some(x[row], start + i, n - i, 8, np.float64)
                simd.store(heights, i, simd.maximum(value, 0.0 - value))
            place, extreme = _highest(heights, n)
            sign = np.sign(x[row, start + place])
            for i in range(0, n, 8):
                simd.store(
                    heights, i, simd.load_some(x[row], start + i, n - i, 8, np.float64) * sign
                )
            bar, lowered, peaks, total = extreme, 0, 0, 0.0
            while extreme > 0:
                place, highest = _highest(heights, n)
                while highest < bar and peaks < PEAK_COUNT and bar > floor:
                    lowered += 1
                    bar = extreme * (1 - PEAK_BAR_STEP * lowered)
                if highest < bar:
                    break
                peaks, total = peaks + 1, total + highest
                for i in range(max(place - distance, 0), min(place + distance + 1, n)):
                    heights[i] = -np.inf
            amplitude[row, span] = sign * (total / peaks if peaks >= PEAK_COUNT else 1)


@helper
def _highest(heights: np.ndarray, n: int) -> tuple[int, float]:
    """The first of the highest."""
    most = simd.full(-np.inf, 16, np.float64)
    simd.store(heights, n, most)
    for i in range(0, n, 16):
        most = simd.maximum(simd.load(heights, i, 16), most)
    half = simd.maximum(simd.part(most, 0, 8), simd.part(most, 8, 8))
    highest = -np.inf
    for lane in range(8):
        highest = max(highest, simd.lane(half, lane))
    for i in range(0, n, 16):
        found = simd.bits(simd.load(heights, i, 16) == highest)
        if found:
            return i + simd.lowest_bit(found), highest
    return 0, highest


def triaxial_features(x: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    features = np.empty((len(bounds), 5))
    # NumPy's arccos is vectorised, Numba's is not.
    tilt = np.arccos(np.clip(x[2], -1, 1), dtype=np.float64)
    _triaxial_features(*_with_buffer(x, bounds), tilt, flat_ratio(x.dtype), features)
    return features


@kernel(allocates=False)
def _triaxial_features(
    x: np.ndarray,
    bounds: np.ndarray,
    buffer: np.ndarray,
    tilt: np.ndarray,
    flat: float,
    features: np.ndarray,
) -> None:
    for span in range(len(bounds)):
        start, n = bounds[span, 0], bounds[span, 1] - bounds[span, 0]
        xx = _deviations(x[0], start, n, flat, buffer[0])
        yy = _deviations(x[1], start, n, flat, buffer[1])
        zz = _deviations(x[2], start, n, flat, buffer[2])
        xy, xz = _dot(buffer[0], 0, buffer[1], 0, n), _dot(buffer[0], 0, buffer[2], 0, n)
        yz = _dot(buffer[1], 0, buffer[2], 0, n)
        area = angle = simd.full(0.0, 8, np.float64)
        for i in range(0, n, 8):
            angle += simd.load_some(tilt, start + i, n - i, 8, np.float64)
            for axis in range(3):
                value = simd.load_some(x[axis], start + i, n - i, 8, np.float64)
                area += simd.maximum(value, 0.0 - value)
        features[span, 0], features[span, 1] = simd.sum_all(area) / n, simd.sum_all(angle) / n
        features[span, 2] = xy / math.sqrt(xx * yy) if xx * yy else 0.0
        features[span, 3] = xz / math.sqrt(xx * zz) if xx * zz else 0.0
        features[span, 4] = yz / math.sqrt(yy * zz) if yy * zz else 0.0


def cycle_lengths(x: np.ndarray, bounds: np.ndarray, longest: int) -> np.ndarray:
    found = np.zeros((len(bounds), 2))
    rows, bounds, buffer = _with_buffer(x, bounds)
    energy, r = np.empty((2, buffer.shape[1]))
    _cycle_lengths(rows, bounds, buffer, longest, flat_ratio(x.dtype), energy, r, found)
    return found


@kernel(allocates=False)
def _cycle_lengths(
    x: np.ndarray,
    bounds: np.ndarray,
    buffer: np.ndarray,
    longest: int,
    flat: float,
    energy: np.ndarray,
    r: np.ndarray,
    found: np.ndarray,
) -> None:
    for span in range(len(bounds)):
        n = bounds[span, 1] - bounds[span, 0]
        lags, total = min(longest, 2 * n // 3) + 2, 0.0
        for row in range(len(x)):
            total += _deviations(x[row], bounds[span, 0], n, flat, buffer[row])
        if lags > n or not 0 < total < np.inf:
            continue
        _autocorrelate(buffer, n, lags, energy, r)
        first = 1
        while first < lags and r[first - 1] >= 0:
            first += 1
        highest = 0.0
        for lag in range(first, lags - 1):
            if r[lag - 1] < r[lag] >= r[lag + 1]:
                highest = max(highest, r[lag])
        for lag in range(first, lags - 1):
            before, top, after = r[lag - 1], r[lag], r[lag + 1]
            if not (before < top >= after and top > 0):
                continue
            summit = top + (after - before) ** 2 / (8 * (2 * top - before - after))
            if summit >= NEARLY_BEST * highest:
                found[span, 0] = lag + (before - after) / (2 * (before - 2 * top + after))
                found[span, 1] = top
                break


@helper
def _autocorrelate(rows: np.ndarray, n: int, lags: int, energy: np.ndarray, r: np.ndarray) -> None:
    # The vectors run across the lags, so each sample is one multiply-add for 8 of them.
    for lag in range(0, lags, _LAGS_AT_ONCE):
        products = simd.full(0.0, _LAGS_AT_ONCE, np.float64)
        for row in range(len(rows)):
            for i in range(n - lag):
                later = simd.load(rows[row], i + lag, _LAGS_AT_ONCE)
                products = simd.multiply_add(later, rows[row, i], products)
        simd.store(r, lag, products)
    for i in range(0, n, 8):
        squares = simd.full(0.0, 8, np.float64)
        for row in range(len(rows)):
            value = simd.load(rows[row], i, 8)
            squares += value * value
        simd.store(energy, i, squares)
    early = late = 0.0
    for i in range(n):
        early, late, lag = early + energy[i], late + energy[n - 1 - i], n - 1 - i
        if lag < lags:
            both = early * late
            r[lag] = np.rint(r[lag] / math.sqrt(both) * 1e9) / 1e9 if both > 0 else 0.0


@kernel(allocates=False)
def _deviations(row: np.ndarray, start: int, n: int, flat: float, into: np.ndarray) -> float:
    """Write a span less its mean, all 0 if it is flat; returns its sum of squares."""
    origin = row[start]
    total = squares = zero = simd.full(0.0, 8, np.float64)
    for i in range(0, n, 8):
        inside = simd.lane_numbers(8, np.float64) < n - i
        value = simd.where(
            inside, simd.load_some(row, start + i, n - i, 8, np.float64) - origin, zero
        )
        total, squares = total + value, squares + value * value
        simd.store(into, i, value)
    mean = simd.sum_all(total) / n
    energy = simd.sum_all(squares) - n * mean**2
    varies = not energy <= n * (flat * (origin + mean)) ** 2
    for i in range(0, n, 8):
        simd.store(into, i, simd.load(into, i, 8) - mean if varies else zero)
    simd.store(into, n, simd.full(0.0, _LAGS_AT_ONCE, np.float64))
    return energy if varies else 0.0


@helper
def _dot(a: np.ndarray, i: int, b: np.ndarray, j: int, n: int) -> float:
    """Of `n` values from `a[i]` and `b[j]` on, where zeros follow those of `a`."""
    total = simd.full(0.0, 16, np.float64)
    for k in range(0, n, 16):
        total = simd.multiply_add(simd.load(a, i + k, 16), simd.load(b, j + k, 16), total)
    return simd.sum_all(total)


def _with_buffer(x: np.ndarray, bounds: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """One compiled loop serves both types of input; converting costs less than the loops do."""
    buffer = np.empty((len(x), np.diff(bounds).max(initial=0) + _LAGS_AT_ONCE))
    return frozen(np.ascontiguousarray(x, np.float64)), frozen(np.ascontiguousarray(bounds)), buffer
