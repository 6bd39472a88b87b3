"""Features of segments, and the length of their cycle.

Each span is copied once into a float64 buffer that stays in the cache, and every sum over it is a
vectorised dot product. Unsigned indices spare Numba the check for negative ones.
"""

import math

import numpy as np
from numba import uintp

from fastsax_kernels._cyclic import NEARLY_BEST, PEAK_BAR_STEP, PEAK_COUNT, RIDGE
from fastsax_kernels._rules import flat_ratio
from fastsax_kernels.jit._compile import frozen, kernel

__all__ = ["autoregression", "cycle_lengths", "peak_amplitude", "triaxial_features"]


def autoregression(x: np.ndarray, bounds: np.ndarray, order: int) -> np.ndarray:
    weights = np.zeros((len(x), len(bounds), order))
    normal = np.empty((order + 1, order + 1))
    _autoregression(*_with_buffer(x, bounds), flat_ratio(x.dtype), normal, weights)
    return weights


@kernel(reorder=True)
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
            energy = _deviations(x, row, bounds[span, 0], n, flat, buffer, 0)
            if n <= order or energy == 0:
                continue
            for q in range(order + 1):
                total = 0.0
                for i in range(order, n):
                    total += series[uintp(i)] * series[uintp(i - q)]
                normal[0, q] = total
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


@kernel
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
            start, n = uintp(bounds[span, 0]), bounds[span, 1] - bounds[span, 0]
            extreme, signed = 0.0, 0.0
            for i in range(uintp(n)):
                if abs(x[row, start + i]) > extreme:
                    extreme, signed = abs(x[row, start + i]), x[row, start + i]
            sign = np.sign(signed)
            for i in range(uintp(n)):
                heights[i] = sign * x[row, start + i]
            bar, lowered, peaks, total = extreme, 0, 0, 0.0
            while extreme > 0:
                place, highest = 0, -np.inf
                for j in range(n):
                    if heights[j] > highest:
                        place, highest = j, heights[j]
                while highest < bar and peaks < PEAK_COUNT and bar > floor:
                    lowered += 1
                    bar = extreme * (1 - PEAK_BAR_STEP * lowered)
                if highest < bar:
                    break
                peaks, total = peaks + 1, total + highest
                for j in range(max(place - distance, 0), min(place + distance + 1, n)):
                    heights[uintp(j)] = -np.inf
            amplitude[row, span] = sign * (total / peaks if peaks >= PEAK_COUNT else 1)


def triaxial_features(x: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    features = np.empty((len(bounds), 5))
    # NumPy's arccos is vectorised, Numba's is not.
    tilt = np.arccos(np.clip(x[2], -1, 1), dtype=np.float64)
    _triaxial_features(*_with_buffer(x, bounds), tilt, flat_ratio(x.dtype), features)
    return features


@kernel(reorder=True)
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
        xx = _deviations(x, 0, start, n, flat, buffer, 0)
        yy = _deviations(x, 1, start, n, flat, buffer, 1)
        zz = _deviations(x, 2, start, n, flat, buffer, 2)
        area = angle = xy = xz = yz = 0.0
        for i in range(n):
            at = uintp(start + i)
            area += abs(np.float64(x[0, at])) + abs(x[1, at]) + abs(x[2, at])
            angle += tilt[at]
            xy += buffer[0, i] * buffer[1, i]
            xz += buffer[0, i] * buffer[2, i]
            yz += buffer[1, i] * buffer[2, i]
        features[span, 0], features[span, 1] = area / n, angle / n
        features[span, 2] = xy / math.sqrt(xx * yy) if xx * yy else 0.0
        features[span, 3] = xz / math.sqrt(xx * zz) if xx * zz else 0.0
        features[span, 4] = yz / math.sqrt(yy * zz) if yy * zz else 0.0


def cycle_lengths(x: np.ndarray, bounds: np.ndarray, longest: int) -> np.ndarray:
    found = np.zeros((len(bounds), 2))
    x, bounds, buffer = _with_buffer(x, bounds)
    energy, r = np.empty((2, buffer.shape[1])), np.empty(buffer.shape[1])
    _cycle_lengths(x, bounds, buffer, longest, flat_ratio(x.dtype), energy, r, found)
    return found


@kernel(reorder=True)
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
            total += _deviations(x, row, bounds[span, 0], n, flat, buffer, row)
        if lags > n or not 0 < total < np.inf:
            continue
        early = late = 0.0
        for i in range(n):
            for row in range(len(x)):
                early += buffer[row, i] ** 2
                late += buffer[row, uintp(n - 1 - i)] ** 2
            energy[0, i], energy[1, i] = early, late
        for lag in range(lags):
            products = 0.0
            for row in range(len(x)):
                for i in range(n - lag):
                    products += buffer[row, i] * buffer[row, uintp(i + lag)]
            both = energy[0, n - 1 - lag] * energy[1, n - 1 - lag]
            r[lag] = np.rint(products / math.sqrt(both) * 1e9) / 1e9 if both > 0 else 0.0
        first = 1
        while first < lags and r[first - 1] >= 0:
            first += 1
        highest = 0.0
        for lag in range(first, lags - 1):
            if r[lag - 1] < r[lag] >= r[lag + 1]:
                highest = max(highest, r[lag])
        for lag in range(first, lags - 1):
            before, top, after = r[lag - 1], r[lag], r[lag + 1]
            if before < top >= after and top > 0 and top >= NEARLY_BEST * highest:
                found[span, 0] = lag + (before - after) / (2 * (before - 2 * top + after))
                found[span, 1] = top
                break


@kernel(reorder=True)
def _deviations(
    x: np.ndarray, row: int, start: int, n: int, flat: float, buffer: np.ndarray, into: int
) -> float:
    """Put a span less its mean into a row of the buffer; returns its sum of squares."""
    origin, total, squares = np.float64(x[row, start]), 0.0, 0.0
    for i in range(n):
        buffer[into, i] = x[row, uintp(start + i)] - origin
        total += buffer[into, i]
    mean = total / n
    for i in range(n):
        buffer[into, i] -= mean
        squares += buffer[into, i] ** 2
    if squares <= n * (flat * (origin + mean)) ** 2:
        for i in range(n):
            buffer[into, i] = 0.0
        return 0.0
    return squares


def _with_buffer(x: np.ndarray, bounds: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    buffer = np.empty((len(x), np.diff(bounds).max(initial=0)))
    return frozen(np.ascontiguousarray(x)), frozen(np.ascontiguousarray(bounds)), buffer
