"""A tile holds sixteen windows side by side: each row is one instant of one signal, in 16 lanes.

This module fills a tile with a unit's signals, and turns a tile of features back into rows.
"""

from typing import Any

import numpy as np

from fastsax_kernels.jit._compile import helper
from fastsax_kernels.jit._simd import Code, cast, full, load, scratch, sqrt, store, transposed
from fastsax_kernels.jit._vector_type import I64, Memory, operation
from fastsax_kernels.rules.fusion import HEADING_FLOOR, LOG_FLOOR

LANES = 16
_SQUARE = LANES * LANES
Lanes = Any
Triple = tuple[Lanes, Lanes, Lanes]


def new_tile(rows: int) -> np.ndarray:
    """Zeros, with each row in one cache line."""
    memory = np.zeros((rows + 1) * LANES, np.float32)
    first = -memory.ctypes.data // memory.itemsize % LANES
    return memory[first : first + rows * LANES].reshape(rows, LANES)


@helper
def get(tile: np.ndarray, row: int) -> Lanes:
    return load(tile, row * LANES, LANES)


@helper
def put(tile: np.ndarray, row: int, value: Lanes) -> None:
    store(tile, row * LANES, value)


@helper
def every(value: float) -> Lanes:
    return full(value, LANES, np.float32)


@helper
def gather(
    samples: np.ndarray, step: int, lanes: int, window: int, frame: int, tile: np.ndarray
) -> None:
    """The frame means of one channel's next `lanes` windows, into the first rows of `tile`."""
    n = window // frame
    if frame == 1 and lanes == LANES and n >= LANES:
        for block in range(0, n, LANES):
            t = min(block, n - LANES)
            _transpose(samples, t, step, tile, t * LANES, LANES)
        return
    if lanes == LANES and window >= LANES:
        _gather_means(samples, step, window, frame, tile)
        return
    for lane in range(lanes):
        own = samples[lane * step : lane * step + window]
        for t in range(n):
            total = 0.0
            for sample in own[t * frame : (t + 1) * frame]:
                total += sample
            tile[t, lane] = total / frame
        for sample in own[n * frame :]:
            tile[0, lane] += 0 * sample  # A gap after the last frame is a gap all the same.


@helper
def _gather_means(
    samples: np.ndarray, step: int, window: int, frame: int, tile: np.ndarray
) -> None:
    """In float64 and in time order, so that a window's means are the same in a partial tile."""
    square, total = scratch(_SQUARE, np.float32), full(0, LANES, np.float64)
    t, left = 0, frame
    for block in range(0, window, LANES):
        first = min(block, window - LANES)
        _transpose(samples, first, step, square, 0, LANES)
        for i in range(block - first, LANES):
            total += load(square, i * LANES, LANES, np.float64)
            left -= 1
            if not left:
                put(tile, t, cast(total / frame, np.float32))
                t, left, total = t + 1, frame, full(0, LANES, np.float64)
    put(tile, 0, get(tile, 0) + cast(0 * total, np.float32))


@helper
def scatter(tile: np.ndarray, out: np.ndarray, column: int) -> None:
    """Each lane of a tile of at least `LANES` rows into its row of `out`, from `column` on."""
    if len(out) == LANES:
        for block in range(0, len(tile), LANES):
            i = min(block, len(tile) - LANES)
            _transpose(tile, i * LANES, LANES, out, column + i, out.shape[1])
        return
    for lane in range(len(out)):
        for i in range(len(tile)):
            out[lane, column + i] = tile[i, lane]


@helper
def derive(
    tile: np.ndarray, pitch: int, n: int, n_channels: int, n_sensors: int, upright: bool
) -> None:
    """The signals that follow the channels. Each has `n` rows, and one starts every `pitch`."""
    for sensor in range(n_sensors):
        for t in range(n):
            vector = _axes(tile, 3 * sensor * pitch + t, pitch)
            put(tile, (n_channels + sensor) * pitch + t, sqrt(_dot(vector, vector)))
    if not upright:
        return
    up, forward, sideways = _body_axes(tile, pitch, n)
    kind = n_sensors * pitch
    for sensor in range(n_sensors):
        for t in range(n):
            vector = _axes(tile, 3 * sensor * pitch + t, pitch)
            vertical = _dot(vector, up)
            level = _plus(vector, -1.0 * vertical, up)
            row = (n_channels + sensor) * pitch + t
            put(tile, row + kind, vertical)
            put(tile, row + 2 * kind, sqrt(_dot(level, level)))
            put(tile, row + 3 * kind, _dot(vector, forward))
            put(tile, row + 4 * kind, _dot(vector, sideways))


@helper
def _body_axes(tile: np.ndarray, pitch: int, n: int) -> tuple[Triple, Triple, Triple]:
    total = heading = every(0.0), every(0.0), every(0.0)
    for t in range(n):
        total = _plus(total, every(1.0), _axes(tile, t, pitch))
    up = _direction(total, n * LOG_FLOOR)
    for t in range(1, n - 1):
        vector = _axes(tile, t, pitch)
        change = _plus(_axes(tile, t + 1, pitch), every(-1.0), _axes(tile, t - 1, pitch))
        heading = _plus(heading, _dot(change, up), _plus(vector, -1.0 * _dot(vector, up), up))
    forward = _direction(heading, n * HEADING_FLOOR)
    sideways = (
        up[1] * forward[2] - up[2] * forward[1],
        up[2] * forward[0] - up[0] * forward[2],
        up[0] * forward[1] - up[1] * forward[0],
    )
    return up, forward, sideways


@helper
def _axes(tile: np.ndarray, row: int, pitch: int) -> Triple:
    return get(tile, row), get(tile, row + pitch), get(tile, row + 2 * pitch)


@helper
def _dot(a: Triple, b: Triple) -> Lanes:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@helper
def _plus(a: Triple, factor: Lanes, b: Triple) -> Triple:
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@helper
def _direction(vector: Triple, floor: float) -> Triple:
    scale = 1.0 / sqrt(_dot(vector, vector) + floor * floor)
    return vector[0] * scale, vector[1] * scale, vector[2] * scale


@operation
def _transpose(
    code: Code, source: Memory, start: Any, stride: Any, target: Memory, to: Any, to_stride: Any
) -> None:
    """A square of `LANES` rows, in registers."""

    def row(first: Any, stride: Any, i: int) -> Any:
        return code.add(first, code.mul(stride, I64(i)))

    rows = [load(code, source, row(start, stride, i), I64(LANES)) for i in range(LANES)]
    for i, values in enumerate(transposed(code, rows)):
        store(code, target, row(to, to_stride, i), values)
