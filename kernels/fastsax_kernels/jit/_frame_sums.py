"""The sums of one window's frames, eight frames at a time, and of its samples and their squares.

The order of the additions, and so the rounding, is the same whatever the registers' width.
"""

from typing import Any

import numpy as np

from fastsax_kernels.jit import _simd as simd
from fastsax_kernels.jit._compile import helper

LANES = 8 if simd.WIDE else 4  # Of a register.
TILE = 256  # Frames whose layout is worked out at a time.
TILE_LOADS, TILE_WEIGHTS = 3 * TILE, 16 * TILE
_EIGHT_FRAMES = 8 * LANES
_AHEAD = 384  # How many samples ahead to prefetch.


@helper
def lay_out_tile(borders: np.ndarray, parts: int, loads: int, first: int, tile: tuple) -> None:
    """Split a tile of frames into a weighted head, whole loads, and a weighted tail.

    No load leaves the window. Frames past the last one repeat it with no weight.
    """
    (at, weights, sizes), n_segments = tile, len(borders) - 1
    last_load = max(borders[n_segments] // parts - 8, 0)
    for slot in range(min(TILE, (n_segments - first + 7) & -8)):
        frame = min(first + slot, n_segments - 1)
        start, stop = borders[frame], borders[frame + 1]
        head, end = (start // parts, (stop - 1) // parts + 1) if parts > 1 else (start, stop)
        inner = 8 * max(loads - 2, 0)
        body = min(head + 8, end - 1 - inner) if loads > 1 else end
        sizes[slot], at[2 * TILE + slot] = stop - start, body
        for side in range(min(loads, 2)):
            origin = min(body + inner if side else head, last_load)
            low = max(start, (body + inner) * parts) if side else start
            high = stop if side else min(stop, body * parts)
            at[side * TILE + slot] = origin
            for lane in range(0, 8, LANES):
                edges = (simd.lane_numbers(LANES, np.float64) + lane) * parts
                inside = simd.minimum(edges + parts, high - origin * parts)
                inside -= simd.maximum(edges, low - origin * parts)
                weight = simd.maximum(inside, 0) * (1 if first + slot < n_segments else 0)
                place = 8 * (side * TILE + (slot & -8) + lane) + LANES * (slot & 7)
                simd.store(weights, place, weight)


@helper
def short_frames(
    x: np.ndarray, start: int, shift: float, length: int, n_segments: int, out: np.ndarray, to: int
) -> tuple[Any, Any]:
    """Sums of frames of 1, 2 or 4 samples, and the sum and squares of the samples, in lanes."""
    total = simd.full(0, 8, np.float64)
    ahead = start + _AHEAD
    if length == 4:
        squares = simd.full(0, 32, np.float64)
        whole = n_segments & -8
        for frame in range(0, whole, 8):
            simd.prefetch(x, ahead + 4 * frame, 32)
            four = simd.load(x, start + 4 * frame, 32, np.float64) - shift
            squares = simd.multiply_add(four, four, squares)
            sums = simd.sum_neighbours(four, 8)
            total += sums
            simd.store(out, to + frame, sums)
        if whole < n_segments:
            at, left = start + 4 * whole, 4 * (n_segments - whole)
            four = simd.load_some(x, at, len(x) - at, 32, np.float64) - shift
            four = simd.where(simd.lane_numbers(32, np.int64) < left, four, 0)
            squares = simd.multiply_add(four, four, squares)
            sums = simd.sum_neighbours(four, 8)
            total += sums
            simd.store(out, to + whole, sums)
        return total, simd.sum_slices(squares, 8)
    squared = total
    for frame in range(0, n_segments, 8):
        simd.prefetch(x, ahead + length * frame, 16)
        if length == 2:
            two = simd.load(x, start + 2 * frame, 16, np.float64) - shift
            squared += simd.sum_slices(two * two, 8)
            sums = simd.sum_neighbours(two, 8)
        else:
            sums = simd.load(x, start + frame, 8, np.float64) - shift
            squared += sums * sums
        total += sums
        simd.store(out, to + frame, sums)
    return total, squared


@helper
def one_load_frames(
    x: np.ndarray, start: int, shift: float, frames: int, tile: tuple, out: np.ndarray, to: int
) -> tuple[Any, Any]:
    """`any_frames` where one load holds each frame and every weight is 0 or 1."""
    at, weights, sizes = tile
    total, squares = simd.full(0, 8, np.float64), simd.scratch(8, np.float64)
    simd.store(squares, 0, total)
    for j in range(0, frames, 8):
        simd.prefetch(x, start + at[j] + _AHEAD, 64)
        sums = simd.full(-0.0, 8, np.float64)
        for lane in range(0, 8, LANES):
            inside = simd.load(weights, 8 * (j + lane), _EIGHT_FRAMES) > 0
            value = simd.where(inside, simd.load_rows(x, start + lane, at, j, LANES) - shift, 0)
            sums += simd.sum_neighbours(value, 8)
            squared = simd.sum_slices(value * value, LANES)
            simd.store(squares, lane, simd.load(squares, lane, LANES) + squared)
        total += sums
        simd.store(out, to + j, sums / simd.load(sizes, j, 8))
    return total, simd.load(squares, 0, 8)


@helper
def any_frames(
    x: np.ndarray,
    start: int,
    shift: float,
    frames: int,
    parts: int,
    loads: int,
    tile: tuple,
    out: np.ndarray,
    to: int,
) -> tuple[Any, Any]:
    """Means of a tile that `lay_out_tile` has described. Sums are in parts of a sample."""
    at, _, sizes = tile
    total, squares = simd.full(0, 8, np.float64), simd.scratch(8, np.float64)
    simd.store(squares, 0, total)
    for j in range(0, frames, 8):
        simd.prefetch(x, start + at[j] + _AHEAD, 64)
        sums = simd.full(-0.0, 8, np.float64)
        for lane in range(0, 8, LANES):  # As much of each load as the registers hold.
            weighed, squared = _weighed(x, start, shift, tile, j, lane)
            if loads > 1:
                tails, tails_squared = _weighed(x, start, shift, tile, TILE + j, lane)
                weighed, squared = weighed + tails, squared + tails_squared
            if loads > 2:
                body = body_squared = simd.full(0, _EIGHT_FRAMES, np.float64)
                for i in range(lane, 8 * (loads - 2), 8):
                    value = simd.load_rows(x, start + i, at, 2 * TILE + j, LANES) - shift
                    body += value
                    body_squared = simd.multiply_add(value, value, body_squared)
                real = simd.lane_numbers(_EIGHT_FRAMES, np.int64) < LANES * (frames - j)
                weighed += simd.where(real, body * parts, 0)
                squared += simd.sum_slices(simd.where(real, body_squared, 0), LANES) * parts
            sums += simd.sum_neighbours(weighed, 8)
            simd.store(squares, lane, simd.load(squares, lane, LANES) + squared)
        total += sums
        simd.store(out, to + j, sums / simd.load(sizes, j, 8))
    return total, simd.load(squares, 0, 8)


@helper
def _weighed(
    x: np.ndarray, start: int, shift: float, tile: tuple, j: int, lane: int
) -> tuple[Any, Any]:
    weight = simd.load(tile[1], 8 * (j + lane), _EIGHT_FRAMES)
    value = simd.load_rows(x, start + lane, tile[0], j, LANES)
    value = simd.where(weight > 0, value - shift, 0)  # A neighbour's NaN must not get in.
    return weight * value, simd.sum_slices(weight * value * value, LANES)
