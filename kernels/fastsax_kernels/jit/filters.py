"""A running median, then a causal low-pass, on eight stretches of signal at once.

Both wait for their last output, so one series cannot fill a vector. Each lane therefore works on
a stretch of its own, and takes the next when it is done. A stretch in the middle of a series
starts early enough for the filter to settle. Tiles are transposed on their way in and out.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from fastsax_kernels.jit import _simd as simd
from fastsax_kernels.jit._compile import aligned, frozen, helper, kernel
from fastsax_kernels.jit._vector_type import F64, I64, Memory, operation
from fastsax_kernels.rules.symbols import settling_samples

__all__ = ["denoise"]

_TILE = 64
_TILE_VALUES = 8 * _TILE
_STRETCH = 8192
_SECTIONS_PER_PASS = 3
_STATE = 4 * 8  # Of a section, in each lane: its last input, its last step and its last two lags.


def denoise(x: np.ndarray, median: int, sos: np.ndarray) -> np.ndarray:
    coefficients, settling = _lag_form(sos.tobytes())
    lead, width = _whole_tiles(settling + median // 2), (_TILE + median + 6) & -8
    rounds = x.size // (8 * max(_STRETCH, 16 * lead)) + 1
    # An odd number of tiles keeps the lanes from competing for the same cache sets.
    stretch = _whole_tiles(x.size // (8 * rounds) + 1) | _TILE
    samples = x.reshape(-1) if x.size >= width else np.append(x, np.zeros(width, x.dtype))
    room, states = aligned(8 * (width + median)), np.zeros(_STATE * len(coefficients))
    window, ordered, out = room[: 8 * width], room[8 * width :], np.empty_like(x)
    _denoise(frozen(samples), median, coefficients, lead, stretch, window, ordered, states, out)
    return out


def _whole_tiles(samples: int) -> int:
    return -(-samples // _TILE) * _TILE


@lru_cache(maxsize=64)
def _lag_form(sos: bytes) -> tuple[np.ndarray, int]:
    """The weights of each section's last two steps and lags, in whole passes; and the settling."""
    sections = np.frombuffer(sos).reshape(-1, 6)
    b0, _, b2, _, a1, a2 = sections.T
    weights = np.column_stack([1 - b0, b2 - a2, -a1, -a2])
    padded = np.pad(weights, [(0, -len(weights) % _SECTIONS_PER_PASS), (0, 0)])
    return np.ascontiguousarray(padded), settling_samples(sections)


def _of_lane(code: simd.Code, values: Memory, lane: int) -> Any:
    return code.load(values.address(code, I64(lane), I64))


@operation
def _gather(code: simd.Code, x: Memory, starts: Memory, i: Any, tile: Memory) -> None:
    """Samples `i` to `i + 8` after each lane's start become those rows of the tile."""
    places = [code.add(_of_lane(code, starts, lane), i) for lane in range(8)]
    rows = simd.transposed(code, [simd.load(code, x, place, I64(8), F64) for place in places])
    for step, row in enumerate(rows):
        simd.store(code, tile, code.mul(code.add(i, I64(step)), I64(8)), row)


@operation
def _scatter(
    code: simd.Code, tile: Memory, i: Any, out: Memory, starts: Memory, counts: Memory
) -> None:
    """The reverse, for as many samples as each lane has to write."""
    places = [code.mul(code.add(i, I64(step)), I64(8)) for step in range(8)]
    rows = simd.transposed(code, [simd.load(code, tile, place, I64(8)) for place in places])
    for lane, row in enumerate(rows):
        start, count = _of_lane(code, starts, lane), _of_lane(code, counts, lane)
        simd.store_some(code, out, code.add(start, i), code.sub(count, i), row)


@helper
def _end_of_run(x: np.ndarray, start: int, stop: int, gap: bool) -> int:
    """Where the NaNs (if `gap`) or the finite samples from `start` on end; at most `stop`."""
    for i in range(start, stop, 32):
        value = simd.load_some(x, i, stop - i, 32, x.dtype)
        ends = simd.bits(value == value) if gap else simd.bits(value - value != 0)
        if ends:
            end = i + simd.lowest_bit(ends)
            if end < stop and abs(x[end]) == np.inf:
                raise FloatingPointError
            return min(end, stop)
    return stop


@helper
def _small_median(window: np.ndarray, median: int, level: Any) -> None:
    """Of 1, 3 or 5. Two neighbouring windows share all but an end, so they go together."""
    for i in range(0, _TILE_VALUES, 16):
        first, last = simd.load(window, i, 8), simd.load(window, i + 8 * median, 8)
        if median > 1:
            a, b = simd.load(window, i + 8, 8), simd.load(window, i + 16, 8)
            if median == 5:
                c, d = simd.load(window, i + 24, 8), simd.load(window, i + 32, 8)
                second = simd.maximum(simd.minimum(a, b), simd.minimum(c, d))
                a, b = second, simd.minimum(simd.maximum(a, b), simd.maximum(c, d))
            low, high = simd.minimum(a, b), simd.maximum(a, b)
            first = simd.maximum(low, simd.minimum(first, high))
            last = simd.maximum(low, simd.minimum(last, high))
        simd.store(level, i, first)
        simd.store(level, i + 8, last)


@helper
def _large_median(window: np.ndarray, median: int, ordered: np.ndarray, level: Any) -> None:
    """Keeps the window, less its newest sample, sorted. One comes and one goes without a branch."""
    middle = 8 * (median // 2)
    for i in range(0, _TILE_VALUES, 8):
        leaving, entering = simd.load(window, i, 8), simd.load(window, i + 8 * (median - 1), 8)
        here = simd.load(ordered, 0, 8)
        merged = simd.minimum(here, entering)
        low = simd.maximum(simd.load(ordered, middle - 8, 8), entering)
        simd.store(level, i, simd.minimum(low, simd.load(ordered, middle, 8)))
        for j in range(0, 8 * (median - 1), 8):
            above = simd.load(ordered, j + 8, 8)
            following = simd.minimum(simd.maximum(here, entering), above)
            simd.store(ordered, j, simd.where(merged < leaving, merged, following))
            here, merged = above, following


@helper
def _section(value: Any, state: tuple, weights: tuple) -> tuple[Any, tuple]:
    """Written as how far the output lags behind the input, so that a constant stays exact."""
    last_value, last_step, last_lag, older_lag = state
    step = value - last_value
    lag = simd.multiply_add(last_step, weights[1], older_lag * weights[3])
    lag = simd.multiply_add(last_lag, weights[2], simd.multiply_add(step, weights[0], lag))
    return value - lag, (value, step, lag, last_lag)


@helper
def _resume(coefficients: np.ndarray, states: np.ndarray, section: int) -> tuple[tuple, tuple]:
    at, weights = _STATE * section, simd.load(coefficients, 4 * section, 4)
    lags = simd.load(states, at + 16, 16)
    # A lag that dies away would linger among the denormal numbers, which are slow.
    lags = simd.where((lags > 1e-290) | (lags < -1e-290), lags, 0)
    value, step = simd.load(states, at, 8), simd.load(states, at + 8, 8)
    return (value, step, simd.part(lags, 0, 8), simd.part(lags, 8, 8)), (
        simd.lane(weights, 0),
        simd.lane(weights, 1),
        simd.lane(weights, 2),
        simd.lane(weights, 3),
    )


@helper
def _pause(states: np.ndarray, section: int, state: tuple) -> None:
    for i in range(4):
        simd.store(states, _STATE * section + 8 * i, state[i])


@kernel(allocates=False)
def _denoise(
    x: np.ndarray,
    median: int,
    coefficients: np.ndarray,
    lead: int,
    stretch: int,
    window: np.ndarray,
    ordered: np.ndarray,
    states: np.ndarray,
    out: np.ndarray,
) -> None:
    """A lane is at `places`, reads `firsts:ends` with the edges repeated, writes `starts:stops`."""
    places = simd.scratch(8, np.int64)
    firsts, ends = simd.scratch(8, np.int64), simd.scratch(8, np.int64)
    starts, stops = simd.scratch(8, np.int64), simd.scratch(8, np.int64)
    origins, counts = simd.scratch(8, np.int64), simd.scratch(8, np.int64)
    level = simd.scratch(_TILE_VALUES, np.float64)
    for lane in range(8):
        places[lane] = starts[lane] = stops[lane] = 0
    half, width = median // 2, len(window) // 8
    filling = (half + _TILE - 1) // _TILE * _TILE if median > 5 else 0
    at = run_start = run_end = row_end = 0
    while True:
        for lane in range(8):
            while places[lane] >= stops[lane] and at < out.size:
                if at == row_end:
                    row_end += out.shape[1]
                if at == run_end:
                    run_start = run_end = _end_of_run(x, at, row_end, True)
                    for i in range(at, run_start, 16):
                        simd.store_some(out, i, run_start - i, simd.full(np.nan, 16, out.dtype))
                    at = run_start
                run_end = _end_of_run(x, run_end, min(at + stretch + half + 1, row_end), False)
                if at == run_end:
                    continue
                first = max(run_start, at - lead)
                places[lane], firsts[lane], ends[lane] = first - filling, first, run_end
                starts[lane], at = at, min(at + stretch, run_end)
                stops[lane] = at
                for i in range(lane, len(states), _STATE):
                    states[i] = x[first]
                    states[i + 8] = states[i + 16] = states[i + 24] = 0.0
                for i in range(median if filling else 0):
                    ordered[8 * i + lane] = x[first] if i < median - 1 else np.inf

        place = simd.load(places, 0, 8)
        busy = place < simd.load(stops, 0, 8)
        if not simd.bits(busy):
            return
        count = simd.minimum(simd.load(stops, 0, 8) - place, _TILE)
        simd.store(counts, 0, simd.where(place >= simd.load(starts, 0, 8), count, 0))
        origin = simd.minimum(simd.maximum(place - half, 0), len(x) - width)
        simd.store(origins, 0, origin)
        for i in range(0, width, 8):
            _gather(x, origins, i, window)
        early, late = origin < simd.load(firsts, 0, 8), place + _TILE + half > simd.load(ends, 0, 8)
        at_edge = simd.bits(busy & (early | late | (origin != place - half)))
        while at_edge:
            lane = simd.lowest_bit(at_edge)
            at_edge &= at_edge - 1
            opening, size = places[lane] - half, _TILE + 2 * half
            first, last = firsts[lane], ends[lane] - 1
            wrong_until = min(first - opening, size) if origins[lane] == opening else size
            for i in range(wrong_until):
                window[8 * i + lane] = x[min(max(opening + i, first), last)]
            for i in range(max(last + 1 - opening, 0), size):
                window[8 * i + lane] = x[last]

        if median <= 5:
            _small_median(window, median, level)
        else:
            _large_median(window, median, ordered, level)
        for section in range(0, len(coefficients), _SECTIONS_PER_PASS):
            state0, weights0 = _resume(coefficients, states, section)
            state1, weights1 = _resume(coefficients, states, section + 1)
            state2, weights2 = _resume(coefficients, states, section + 2)
            for i in range(_TILE):
                # Each lane fetches its next stretch, and where it will write the next tiles.
                upcoming = places[i & 7] + (i & -8)
                simd.prefetch(x, upcoming + 8 * stretch, 1)
                simd.prefetch(out, upcoming + 2 * _TILE, 1)
                value, state0 = _section(simd.load(level, 8 * i, 8), state0, weights0)
                value, state1 = _section(value, state1, weights1)
                value, state2 = _section(value, state2, weights2)
                simd.store(level, 8 * i, value)
            _pause(states, section, state0)
            _pause(states, section + 1, state1)
            _pause(states, section + 2, state2)
        for i in range(0, _TILE, 8):
            _scatter(level, i, out, places, counts)
        simd.store(places, 0, simd.where(busy, place + _TILE, place))
