"""A tile holds sixteen windows side by side: each row is one instant of one signal, in 16 lanes.

This module fills a tile with a unit's signals.
"""

from typing import Any

import numpy as np

from fastsax_kernels._fusion_layout import HEADING_FLOOR, LOG_FLOOR
from fastsax_kernels.jit._compile import helper
from fastsax_kernels.jit._simd import full, load, sqrt, store

LANES = 16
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
def gather(samples: np.ndarray, window: int, frame: int, tile: np.ndarray, lane: int) -> None:
    """One window of one channel, as frame means, into the first rows of `tile`."""
    n = window // frame
    if frame == 1:
        for t in range(n):
            tile[t, lane] = samples[t]
        return
    for t in range(n):
        total = 0.0
        for sample in samples[t * frame : (t + 1) * frame]:
            total += sample
        tile[t, lane] = total / frame
    for sample in samples[n * frame : window]:
        tile[0, lane] += 0 * sample  # A gap after the last frame is a gap all the same.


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
