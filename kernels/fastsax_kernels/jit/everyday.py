"""The everyday method's statistics and network, with one window in each lane of a vector.

No sum crosses lanes, so a window's answer does not depend on its neighbours or its position.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fastsax_kernels.jit import _simd as simd
from fastsax_kernels.jit._compile import aligned, frozen, helper, kernel
from fastsax_kernels.rules.everyday import (
    BAND_BINS,
    FRAME,
    LONGEST_LAGS,
    N_BANDS,
    N_FRAMES,
    N_SIZES,
    N_STATISTICS,
    PAIRS,
    POWER_FLOOR,
    SPREAD_FLOOR,
    TAPER,
    WEIGHT_FLOOR,
    WINDOW,
)

__all__ = ["body_statistics", "network_scores"]

F32 = np.float32
LANES = 16 if simd.WIDE else 8
_ROW = WINDOW * LANES
"""One signal of one tile of windows."""
_PAIR, _FOUR = 2 * LANES, 4 * LANES
_OUTPUTS_AT_ONCE = 4
_N_LAGS = LONGEST_LAGS[-1]
_FRAME_SIZES = 4 * (N_BANDS + 3)
_PAIR_SHAPES = N_SIZES + 16
_RHYTHM_SHAPES = _PAIR_SHAPES + 3 * len(PAIRS)

# About the window's middle the cosines are even and the sines odd, so half of each is enough.
_ANGLES = np.outer(np.arange(BAND_BINS[-1]), np.arange(WINDOW // 2) - (WINDOW - 1) / 2)
_WAVES = np.exp(2j * np.pi * _ANGLES / WINDOW) * TAPER[: WINDOW // 2]
_WAVES = (_WAVES * np.sqrt(2 / (WINDOW * (TAPER**2).sum()))).astype(np.complex64).view(F32)


def body_statistics(x: np.ndarray, starts: np.ndarray) -> np.ndarray:
    padded = np.pad(starts.astype(np.uint64), (0, -len(starts) % LANES))
    out = np.empty((N_STATISTICS, len(padded)), F32)
    _describe(
        frozen(x), padded, _WAVES, aligned(4 * _ROW, F32), aligned(4 * _ROW, F32),
        aligned(N_STATISTICS * LANES, F32), out,
    )  # fmt: skip
    np.log(out[:N_SIZES], out=out[:N_SIZES])
    return out[:, : len(starts)]


def network_scores(
    features: np.ndarray, weights: Sequence[np.ndarray], biases: Sequence[np.ndarray]
) -> np.ndarray:
    """A tile of windows goes through all layers while it is in the cache."""
    layers = [np.column_stack(layer) for layer in zip(biases, weights, strict=True)]
    layers = [np.pad(each, [(0, -len(each) % _OUTPUTS_AT_ONCE), (0, 0)]) for each in layers]
    shapes = np.array([each.shape for each in layers])
    packed = [each.reshape(-1, _OUTPUTS_AT_ONCE, each.shape[1]).swapaxes(1, 2) for each in layers]
    out = np.empty((len(biases[-1]), features.shape[1]), F32)
    _forward(
        frozen(np.ascontiguousarray(features)), np.concatenate(packed, axis=None, dtype=F32),
        shapes, aligned(2 * int(shapes.max()) * _PAIR, F32), out,
    )  # fmt: skip
    return out


@kernel(allocates=False)
def _forward(
    features: np.ndarray, packed: np.ndarray, shapes: np.ndarray, room: np.ndarray, out: np.ndarray
) -> None:
    n = features.shape[1]
    for first in range(0, n, _PAIR):
        source, target, at = 0, len(room) // 2, 0
        for row in range(len(features)):
            value = simd.load_some(features, row * n + first, n - first, _PAIR, F32)
            simd.store(room, row * _PAIR, value)
        for depth in range(len(shapes)):
            least = -np.inf if depth == len(shapes) - 1 else 0.0
            for output in range(0, shapes[depth, 0], _OUTPUTS_AT_ONCE):
                a, b = simd.full(packed[at], _PAIR, F32), simd.full(packed[at + 1], _PAIR, F32)
                c, d = simd.full(packed[at + 2], _PAIR, F32), simd.full(packed[at + 3], _PAIR, F32)
                for row in range(shapes[depth, 1] - 1):
                    at += _OUTPUTS_AT_ONCE
                    value = simd.load(room, source + row * _PAIR, _PAIR)
                    a = simd.multiply_add(value, packed[np.uint64(at)], a)
                    b = simd.multiply_add(value, packed[np.uint64(at + 1)], b)
                    c = simd.multiply_add(value, packed[np.uint64(at + 2)], c)
                    d = simd.multiply_add(value, packed[np.uint64(at + 3)], d)
                at += _OUTPUTS_AT_ONCE
                simd.store(room, target + output * _PAIR, simd.maximum(least, a))
                simd.store(room, target + (output + 1) * _PAIR, simd.maximum(least, b))
                simd.store(room, target + (output + 2) * _PAIR, simd.maximum(least, c))
                simd.store(room, target + (output + 3) * _PAIR, simd.maximum(least, d))
            source, target = target, source
        for row in range(len(out)):
            value = simd.load(room, source + row * _PAIR, _PAIR)
            simd.store_some(out, row * n + first, n - first, value)


@kernel(allocates=False)
def _describe(
    x: np.ndarray,
    starts: np.ndarray,
    waves: np.ndarray,
    signals: np.ndarray,
    spare: np.ndarray,
    found: np.ndarray,
    out: np.ndarray,
) -> None:
    for first in range(0, len(starts), LANES):
        for axis in range(3):
            for lane in range(LANES):
                for t in range(WINDOW):
                    at = np.uint64((axis + 1) * _ROW + t * LANES + lane)
                    signals[at] = x[axis, starts[first + lane] + np.uint64(t)]
        _to_body_signals(signals)
        _frames(signals, found)
        _bands(signals, waves, spare, found)
        _standardise(signals, found)
        _pairs(signals, found)
        _rhythm(signals, spare, found)
        for row in range(N_STATISTICS):
            simd.store(out, row * len(starts) + first, _get(found, row))


@helper
def _get(rows: np.ndarray, row: int) -> Any:
    return simd.load(rows, row * LANES, LANES)


@helper
def _put(rows: np.ndarray, row: int, value: Any) -> None:
    simd.store(rows, row * LANES, value)


@helper
def _size(value: Any) -> Any:
    return simd.maximum(value, 0 - value)


@helper
def _to_body_signals(s: np.ndarray) -> None:
    """From x, y and z in the last three of the four signals."""
    mx = my = mz = norm = pp = pq = simd.full(0, LANES, F32)
    for t in range(WINDOW):
        x, y, z = _get(s, WINDOW + t), _get(s, 2 * WINDOW + t), _get(s, 3 * WINDOW + t)
        length = simd.sqrt(x * x + y * y + z * z)
        _put(s, t, length)
        mx, my, mz, norm = mx + x, my + y, mz + z, norm + length
    length = simd.sqrt(mx * mx + my * my + mz * mz)
    ux, uy = simd.where(length > 0, mx / length, 0), simd.where(length > 0, my / length, 0)
    uz = simd.where(length > 0, mz / length, 1)
    sign = simd.where(uz < 0, simd.full(-1, LANES, F32), 1)
    a = -1 / (sign + uz)
    for t in range(WINDOW):
        x, y = _get(s, WINDOW + t) - mx / WINDOW, _get(s, 2 * WINDOW + t) - my / WINDOW
        z = _get(s, 3 * WINDOW + t) - mz / WINDOW
        shared = (x * ux + y * uy) * a - z
        p, q = x + sign * ux * shared, sign * y + uy * shared
        _put(s, t, _get(s, t) - norm / WINDOW)
        _put(s, WINDOW + t, x * ux + y * uy + z * uz)
        _put(s, 2 * WINDOW + t, p)
        _put(s, 3 * WINDOW + t, q)
        pp, pq = pp + p * p - q * q, pq + 2 * p * q
    # The direction at half the angle of (pp, pq), in the form that does not cancel.
    longer = simd.sqrt(pp * pp + pq * pq) + _size(pp) + 1e-15
    cos, sin = simd.where(pp < 0, pq, longer), simd.where(pp < 0, longer, pq)
    length = simd.sqrt(cos * cos + sin * sin)
    cos, sin = cos / length, sin / length
    for t in range(WINDOW):
        p, q = _get(s, 2 * WINDOW + t), _get(s, 3 * WINDOW + t)
        _put(s, 2 * WINDOW + t, p * cos + q * sin)
        _put(s, 3 * WINDOW + t, q * cos - p * sin)


@helper
def _frames(s: np.ndarray, found: np.ndarray) -> None:
    zero = simd.full(0, LANES, F32)
    for row in range(_FRAME_SIZES, N_SIZES):
        _put(found, row, zero + POWER_FLOOR)
    for signal in range(4):
        before = zero
        for frame in range(N_FRAMES):
            first, mean, spread = signal * WINDOW + frame * FRAME, zero, zero
            for t in range(first, first + FRAME):
                mean += _get(s, t) / FRAME
            for t in range(first, first + FRAME):
                spread += (_get(s, t) - mean) * (_get(s, t) - mean)
            row = _FRAME_SIZES + (N_FRAMES if signal else 0) + frame
            _put(found, row, _get(found, row) + spread / FRAME)
            if signal and frame:
                row += N_FRAMES - 1
                _put(found, row, _get(found, row) + (mean - before) * (mean - before))
            before = mean


@helper
def _bands(s: np.ndarray, waves: np.ndarray, folded: np.ndarray, found: np.ndarray) -> None:
    """The four signals lie side by side in one long vector, which keeps eight sums going."""
    for signal in range(4):
        for t in range(WINDOW // 2):
            early, late = _get(s, signal * WINDOW + t), _get(s, (signal + 1) * WINDOW - 1 - t)
            _put(folded, 8 * t + signal, early + late)
            _put(folded, 8 * t + 4 + signal, early - late)
    power = simd.scratch(_FOUR, F32)
    for band in range(N_BANDS):
        total = simd.full(POWER_FLOOR, _FOUR, F32)
        for k in range(BAND_BINS[band], BAND_BINS[band + 1]):
            even = odd = simd.full(0, _FOUR, F32)
            for t in range(0, WINDOW, 2):
                even = simd.multiply_add(simd.load(folded, t * _FOUR, _FOUR), waves[k, t], even)
                odd = simd.multiply_add(
                    simd.load(folded, (t + 1) * _FOUR, _FOUR), waves[k, t + 1], odd
                )
            total += even * even + odd * odd
        simd.store(power, 0, total)
        for signal in range(4):
            _put(found, signal * (N_BANDS + 3) + band, simd.load(power, signal * LANES, LANES))


@helper
def _standardise(s: np.ndarray, found: np.ndarray) -> None:
    for signal in range(4):
        first = signal * WINDOW
        square = cube = fourth = change_square = change_cube = simd.full(0, LANES, F32)
        low = high = before = _get(s, first)
        for t in range(first, first + WINDOW):
            value = _get(s, t)
            power, change, before = value * value, value - before, value
            square, cube, fourth = square + power, cube + power * value, fourth + power * power
            change_square += change * change
            change_cube += change * change * change
            low, high = simd.minimum(low, value), simd.maximum(high, value)
        square, change_square = square / WINDOW, change_square / (WINDOW - 1)
        scale = 1 / simd.sqrt(square + SPREAD_FLOOR)
        change_scale = 1 / simd.sqrt(change_square + SPREAD_FLOOR)
        for t in range(first, first + WINDOW):
            _put(s, t, _get(s, t) * scale)
        row = signal * (N_BANDS + 3) + N_BANDS
        _put(found, row, square + POWER_FLOOR)
        _put(found, row + 1, change_square + POWER_FLOOR)
        _put(found, row + 2, fourth * scale * scale * scale * scale / WINDOW + 1)
        row = N_SIZES + 4 * signal
        _put(found, row, cube * scale * scale * scale / WINDOW)
        _put(
            found, row + 1, change_cube * change_scale * change_scale * change_scale / (WINDOW - 1)
        )
        _put(found, row + 2, (high + low) * scale)
        _put(found, row + 3, (high - low) * scale)
        if signal >= 2:
            for signed in range(row, row + 3):
                _put(found, signed, _size(_get(found, signed)))


@helper
def _pairs(z: np.ndarray, found: np.ndarray) -> None:
    for pair in range(len(PAIRS)):
        a, b = PAIRS[pair][0] * WINDOW, PAIRS[pair][1] * WINDOW
        along, lead = _get(z, a) * _get(z, b), simd.full(0, LANES, F32)
        for t in range(1, WINDOW):
            along += _get(z, a + t) * _get(z, b + t)
            lead += _get(z, a + t) * _get(z, b + t - 1) - _get(z, a + t - 1) * _get(z, b + t)
        along, lead, row = along / WINDOW, lead / (WINDOW - 1), _PAIR_SHAPES + 3 * pair
        _put(found, row, _size(along))
        _put(found, row + 1, _size(lead))
        _put(found, row + 2, along * lead)


@helper
def _rhythm(z: np.ndarray, echo: np.ndarray, found: np.ndarray) -> None:
    zero = simd.full(0, LANES, F32)
    for lag in range(1, _N_LAGS + 1):
        a = b = c = d = zero
        for t in range(lag, WINDOW):
            a = simd.multiply_add(_get(z, t), _get(z, t - lag), a)
            b = simd.multiply_add(_get(z, WINDOW + t), _get(z, WINDOW + t - lag), b)
            c = simd.multiply_add(_get(z, 2 * WINDOW + t), _get(z, 2 * WINDOW + t - lag), c)
            d = simd.multiply_add(_get(z, 3 * WINDOW + t), _get(z, 3 * WINDOW + t - lag), d)
        share = 1 / (WINDOW - lag)
        _put(echo, 4 * lag, a * share)
        _put(echo, 4 * lag + 1, b * share)
        _put(echo, 4 * lag + 2, c * share)
        _put(echo, 4 * lag + 3, d * share)
    for reach in range(len(LONGEST_LAGS)):
        first = _RHYTHM_SHAPES + 18 * reach
        for signal in range(4):
            lowest, best = _get(echo, 4 + signal), zero
            total = a = b = c = d = lags = zero
            for lag in range(1, LONGEST_LAGS[reach] + 1):
                lowest = simd.minimum(lowest, _get(echo, 4 * lag + signal))
                weight = (_get(echo, 4 * lag + signal) - lowest) / 2
                best = simd.maximum(best, weight)
                weight = simd.where(weight > 0.001, weight * weight, 0)  # No slow denormals.
                weight *= weight
                weight *= weight
                total, lags = total + weight, lags + weight * lag
                a, b = a + weight * _get(echo, 4 * lag), b + weight * _get(echo, 4 * lag + 1)
                c, d = c + weight * _get(echo, 4 * lag + 2), d + weight * _get(echo, 4 * lag + 3)
            _put(found, first + signal, best)
            _put(found, first + 4 + signal, lowest)
            if signal % 2 == 0:
                row, share = first + 8 + 5 * (signal // 2), 1 / (total + WEIGHT_FLOOR)
                _put(found, row, a * share)
                _put(found, row + 1, b * share)
                _put(found, row + 2, c * share)
                _put(found, row + 3, d * share)
                _put(found, row + 4, lags * share)
