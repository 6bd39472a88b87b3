"""Z-normalisation, PAA and SAX, in float64 arithmetic whatever the input.

Two compiled loops serve every shape. They read each sample once, sum eight frames at a time, and
take the moments from the same loads. Subtracting a window's first sample keeps a large offset
from eating the variance.
"""

from functools import cache, lru_cache
from typing import Any

import numpy as np

from fastsax_kernels.jit import _simd as simd
from fastsax_kernels.jit._compile import aligned, frozen, helper, kernel
from fastsax_kernels.rules.symbols import MISSING, count_windows, flat_ratio, frame_borders

__all__ = ["digitize", "paa", "sax", "window_moments", "window_paa", "znormalize"]

_BATCH = 8  # Windows whose square roots and divisions share an instruction.
_TILE = 256  # Frames whose layout is worked out at a time.
_TILE_LOADS, _TILE_WEIGHTS = 3 * _TILE, 16 * _TILE
# Samples to prefetch ahead. float64 is bound by memory, where more hinders the processor's own.
_AHEAD_FLOAT32, _AHEAD_FLOAT64 = 1024, 64
_NO_SYMBOLS = np.empty(0, np.uint8)


def znormalize(x: np.ndarray) -> np.ndarray:
    out = np.empty_like(x)
    _znormalize(frozen(x), flat_ratio(x.dtype), out)
    return out


def paa(x: np.ndarray, n_segments: int, remainder: str) -> np.ndarray:
    out = np.empty((len(x), n_segments), x.dtype)
    _run(x, x.shape[1], 1, n_segments, remainder, None, False, out)
    return out


def digitize(values: np.ndarray, cuts: np.ndarray) -> np.ndarray:
    out = np.empty(values.shape, np.uint8)
    _digitize(frozen(values.reshape(-1)), _search_table(cuts.tobytes()), len(cuts), out.reshape(-1))
    return out


def sax(
    x: np.ndarray, window: int, step: int, n_segments: int, cuts: np.ndarray, normalize: bool
) -> np.ndarray:
    out = np.empty((len(x), count_windows(x.shape[1], window, step), n_segments), np.uint8)
    _run(x, window, step, n_segments, "fractional", cuts, normalize, out)
    return out


def window_paa(x: np.ndarray, window: int, step: int, n_segments: int) -> np.ndarray:
    out = np.empty((len(x), count_windows(x.shape[1], window, step), n_segments), x.dtype)
    _run(x, window, step, n_segments, "fractional", None, False, out)
    return out


def window_moments(x: np.ndarray, window: int, step: int) -> tuple[np.ndarray, np.ndarray]:
    mean, variance = np.empty((2, len(x), count_windows(x.shape[1], window, step)))
    _window_moments(frozen(x), window, step, flat_ratio(x.dtype), mean, variance)
    return mean, variance


def _run(
    x: np.ndarray,
    window: int,
    step: int,
    n_segments: int,
    remainder: str,
    cuts: np.ndarray | None,
    normalize: bool,
    out: np.ndarray,
) -> None:
    """Fill `out` with symbols, or with frame means if there are no cuts."""
    if out.size == 0:
        return
    samples, windows = x.reshape(-1), out.size // n_segments
    if window < 8:  # Each load takes eight samples.
        samples = np.append(samples, np.zeros(8, x.dtype))
    lay_out = _layout if n_segments <= _TILE else _layout.__wrapped__
    short, layout = lay_out(window, n_segments, remainder)
    placing = x.shape[1], windows // len(x), step, windows, n_segments
    frames = aligned(min(windows, _BATCH) * (n_segments + 7) + 32)
    if cuts is None:
        outputs = _search_table(b""), 0, _NO_SYMBOLS, out.reshape(-1)
    else:
        outputs = _search_table(cuts.tobytes()), len(cuts), out.reshape(-1), np.empty(0, x.dtype)
    _frames(short)(
        frozen(samples), *placing, *layout, normalize, flat_ratio(x.dtype), frames, *outputs
    )


@lru_cache(maxsize=256)
def _layout(window: int, n_segments: int, remainder: str) -> tuple[bool, tuple]:
    """Whether frames are short; then samples in use, borders, parts a sample and loads a frame."""
    length, left_over = divmod(window, n_segments)
    if not left_over and (length == 4 or (length < 3 and n_segments % 8 == 0)):
        return True, (window, np.empty(0, np.int64), 1, 0)
    borders, parts = frame_borders(window, n_segments, remainder)
    used = int(borders[-1]) // parts
    widest = -(-used // n_segments) + (parts > 1)
    return False, (used, borders, parts, -(-widest // 8))


@lru_cache(maxsize=256)
def _search_table(cuts: bytes) -> np.ndarray:
    """The cuts dealt into eight groups, one per column, and padded with NaN."""
    count = len(cuts) // 8
    table = np.full((8, count // 8 + 1), np.nan)
    table.flat[:count] = np.frombuffer(cuts)
    return table.T.copy()


@helper
def _symbols(value: Any, table: np.ndarray, cuts: int) -> Any:
    """Count the cuts that 32 values reach: the last of each group, then those in their group."""
    last = len(table) - 1
    symbol = simd.full(0, 32, np.uint8)
    for j in range(cuts // len(table) if last else cuts):
        symbol = simd.where(value >= table[last, j], symbol + 1, symbol)
    if last:
        group = simd.cast(symbol, np.int64)
        symbol *= last + 1
        for j in range(last):
            symbol = simd.where(value >= simd.take(table, 8 * j, group), symbol + 1, symbol)
    return simd.where(value == value, symbol, MISSING)


@helper
def _first_sample(x: np.ndarray, start: int, window: int) -> float:
    """The first that is not NaN, or 0."""
    first = simd.lane(simd.load(x, start, 1, np.float64), 0)
    if first == first:
        return first
    for i in range(0, window, 8):
        values = simd.load_some(x, start + i, window - i, 8, np.float64)
        present = simd.bits(values == values)
        if present:
            return simd.lane(values, simd.lowest_bit(present))
    return 0.0


@helper
def _sums(x: np.ndarray, start: int, window: int, shift: float) -> tuple[float, float, float]:
    """The count, sum and sum of squares of the shifted samples that are not NaN."""
    count = total = squares = simd.full(0, 16, np.float64)
    for i in range(0, window, 16):
        value = simd.load_some(x, start + i, window - i, 16, np.float64)
        present = (value == value) & (simd.lane_numbers(16, np.int64) < window - i)
        value = simd.where(present, value - shift, 0)
        count = simd.where(present, count + 1, count)
        total += value
        squares = simd.multiply_add(value, value, squares)
    if not simd.sum_all(squares) < np.inf:
        raise FloatingPointError
    return simd.sum_all(count), simd.sum_all(total), simd.sum_all(squares)


@helper
def _moments(x: np.ndarray, start: int, window: int, flat: float) -> tuple[float, float, float]:
    """A shift, and the mean and variance of the shifted samples."""
    shift, whole = _first_sample(x, start, window), window & -16
    totals = squared = simd.full(0, 16, np.float64)
    for i in range(start, start + whole, 16):
        value = simd.load(x, i, 16, np.float64) - shift
        totals += value
        squared = simd.multiply_add(value, value, squared)
    if whole < window:
        value = simd.load_some(x, start + whole, window - whole, 16, np.float64) - shift
        value = simd.where(simd.lane_numbers(16, np.int64) < window - whole, value, 0)
        totals += value
        squared = simd.multiply_add(value, value, squared)
    count, total, squares = float(window), simd.sum_all(totals), simd.sum_all(squared)
    if not squares < np.inf:
        count, total, squares = _sums(x, start, window, shift)
    mean = total / count
    variance, rounding = squares / count - mean * mean, flat * (shift + mean)
    return shift, mean, 0.0 if variance <= rounding * rounding else variance


@helper
def _lay_out(borders: np.ndarray, parts: int, loads: int, first: int, tile: tuple) -> None:
    """Split a tile of frames into a weighted head, whole loads, and a weighted tail.

    No load leaves the window. Frames past the last one repeat it with no weight.
    """
    (at, weights, sizes), n_segments = tile, len(borders) - 1
    last_load = max(borders[n_segments] // parts - 8, 0)
    edges = simd.lane_numbers(8, np.float64) * parts
    for slot in range(min(_TILE, (n_segments - first + 7) & -8)):
        frame = min(first + slot, n_segments - 1)
        start, stop = borders[frame], borders[frame + 1]
        head, end = (start // parts, (stop - 1) // parts + 1) if parts > 1 else (start, stop)
        inner = 8 * max(loads - 2, 0)
        body = min(head + 8, end - 1 - inner) if loads > 1 else end
        sizes[slot], at[2 * _TILE + slot] = stop - start, body
        for side in range(min(loads, 2)):
            origin = min(body + inner if side else head, last_load)
            low = max(start, (body + inner) * parts) if side else start
            high = stop if side else min(stop, body * parts)
            inside = simd.minimum(edges + parts, high - origin * parts)
            inside -= simd.maximum(edges, low - origin * parts)
            at[side * _TILE + slot] = origin
            weight = simd.maximum(inside, 0) * (1 if first + slot < n_segments else 0)
            simd.store(weights, 8 * (side * _TILE + slot), weight)


@helper
def _short_frames(
    x: np.ndarray, start: int, shift: float, length: int, n_segments: int, out: np.ndarray, to: int
) -> tuple[Any, Any]:
    """Sums of frames of 1, 2 or 4 samples, and the sum and squares of the samples, in lanes."""
    total = simd.full(0, 8, np.float64)
    ahead = start + (_AHEAD_FLOAT32 if x.itemsize == 4 else _AHEAD_FLOAT64)
    if length == 4:
        squares = simd.full(0, 32, np.float64)
        for frame in range(0, n_segments, 8):
            simd.prefetch(x, ahead + 4 * frame, 32)
            left = 4 * (n_segments - frame)
            four = simd.load_some(x, start + 4 * frame, left, 32, np.float64) - shift
            if left < 32:
                four = simd.where(simd.lane_numbers(32, np.int16) < left, four, 0)
            squares = simd.multiply_add(four, four, squares)
            sums = simd.sum_neighbours(four, 8)
            total += sums
            simd.store(out, to + frame, sums)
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
def _any_frames(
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
    """Means of a tile that `_lay_out` has described. Sums are in parts of a sample."""
    at, weights, sizes = tile
    total = squares = simd.full(0, 8, np.float64)
    for j in range(0, frames, 8):
        weighed, squared = _weighed(x, start, shift, at, weights, j)
        if loads > 1:
            tails, tails_squared = _weighed(x, start, shift, at, weights, _TILE + j)
            weighed, squared = weighed + tails, squared + tails_squared
        if loads > 2:
            body = body_squared = simd.full(0, 64, np.float64)
            for i in range(0, 8 * (loads - 2), 8):
                value = simd.load_rows(x, start + i, at, 2 * _TILE + j, np.float64) - shift
                body += value
                body_squared = simd.multiply_add(value, value, body_squared)
            real = simd.lane_numbers(64, np.int16) < 8 * (frames - j)
            weighed += simd.where(real, body * parts, 0)
            squared += simd.sum_slices(simd.where(real, body_squared, 0), 8) * parts
        sums = simd.sum_neighbours(weighed, 8)
        total, squares = total + sums, squares + squared
        simd.store(out, to + j, sums / simd.load(sizes, j, 8))
    return total, squares


@helper
def _weighed(
    x: np.ndarray, start: int, shift: float, at: Any, weights: Any, j: int
) -> tuple[Any, Any]:
    weight, value = simd.load(weights, 8 * j, 64), simd.load_rows(x, start, at, j, np.float64)
    value = simd.where(weight > 0, value - shift, 0)  # A neighbour's NaN must not get in.
    return weight * value, simd.sum_slices(weight * value * value, 8)


@cache
def _frames(short: bool) -> Any:
    """The loop for frames of 1, 2 or 4 samples, or for any; each compiles only its own part."""

    @kernel(allocates=False)
    def frames_of_windows(
        x: np.ndarray,
        row_length: int,
        per_row: int,
        step: int,
        windows: int,
        n_segments: int,
        window: int,
        borders: np.ndarray,
        parts: int,
        loads: int,
        normalize: bool,
        flat: float,
        frames: np.ndarray,
        table: np.ndarray,
        cuts: int,
        symbols: np.ndarray,
        means: np.ndarray,
    ) -> None:
        tile = (
            simd.scratch(_TILE_LOADS, np.int64),
            simd.scratch(_TILE_WEIGHTS, np.float64),
            simd.scratch(_TILE, np.float64),
        )
        starts, shifts = simd.scratch(8, np.int64), simd.scratch(8, np.float64)
        totals, squares = simd.scratch(64, np.float64), simd.scratch(64, np.float64)
        centres, scales = simd.scratch(8, np.float64), simd.scratch(8, np.float64)
        pitch, length = (n_segments + 7) & -8, window // n_segments
        to_mean = 1 / length if short else 1.0
        row_start = column = 0
        for done in range(0, windows + _BATCH, _BATCH):
            batch = min(_BATCH, windows - done)
            for slot in range(_BATCH):
                # The batch before is written between the reads of this one, to keep memory busy.
                # Each store runs over into the next window's place, which is written after it.
                earlier = done - _BATCH + slot
                for j in range(0, n_segments if 0 <= earlier < windows else 0, 32):
                    held, to = simd.load(frames, slot * pitch + j, 32), earlier * n_segments + j
                    if cuts:
                        value = simd.multiply_add(held, to_mean, -centres[slot]) * scales[slot]
                        symbol = _symbols(value, table, cuts)
                        simd.store_some(symbols, to, len(symbols) - to, symbol)
                    else:
                        simd.store_some(means, to, len(means) - to, held * to_mean)
                if not short or slot >= batch:
                    simd.store(totals, 8 * slot, simd.full(0, 8, np.float64))
                    simd.store(squares, 8 * slot, simd.full(0, 8, np.float64))
                if slot >= batch:
                    continue
                start = starts[slot] = row_start + column * step
                shift = shifts[slot] = _first_sample(x, start, window) if normalize else 0.0
                column += 1
                if column == per_row:
                    row_start, column = row_start + row_length, 0
                if short:
                    total, squared = _short_frames(
                        x, start, shift, length, n_segments, frames, slot * pitch
                    )
                    simd.store(totals, 8 * slot, total)
                    simd.store(squares, 8 * slot, squared)
            if not short:
                for first in range(0, n_segments if batch > 0 else 0, _TILE):
                    count = min(n_segments - first, _TILE)
                    if done == 0 or n_segments > _TILE:
                        _lay_out(borders, parts, loads, first, tile)
                    for slot in range(batch):
                        total, squared = _any_frames(
                            x,
                            starts[slot],
                            shifts[slot],
                            count,
                            parts,
                            loads,
                            tile,
                            frames,
                            slot * pitch + first,
                        )
                        simd.store(totals, 8 * slot, simd.load(totals, 8 * slot, 8) + total)
                        simd.store(squares, 8 * slot, simd.load(squares, 8 * slot, 8) + squared)

            centre = simd.sum_neighbours(simd.load(totals, 0, 64), 8) / (window * parts)
            power = simd.sum_neighbours(simd.load(squares, 0, 64), 8) / (window * parts)
            gapped = simd.bits(power < np.inf) ^ 255
            while gapped:
                slot = simd.lowest_bit(gapped)
                gapped &= gapped - 1
                present = _sums(x, starts[slot], window, shifts[slot])
                others = simd.lane_numbers(8, np.int64) != slot
                centre = simd.where(others, centre, present[1] / present[0])
                power = simd.where(others, power, present[2] / present[0])
            scale = simd.full(1, 8, np.float64)
            if normalize:
                variance, rounding = (
                    power - centre * centre,
                    (simd.load(shifts, 0, 8) + centre) * flat,
                )
                scale = simd.where(variance > rounding * rounding, 1 / simd.sqrt(variance), 0)
            simd.store(centres, 0, centre if normalize else scale * 0)
            simd.store(scales, 0, scale)

    return frames_of_windows


@kernel(allocates=False)
def _digitize(values: np.ndarray, table: np.ndarray, cuts: int, out: np.ndarray) -> None:
    for i in range(0, len(values), 32):
        value = simd.load_some(values, i, len(values) - i, 32, np.float64)
        simd.store_some(out, i, len(values) - i, _symbols(value, table, cuts))


@kernel(allocates=False)
def _znormalize(x: np.ndarray, flat: float, out: np.ndarray) -> None:
    samples = x.shape[1]
    for row in range(len(x)):
        start, stop = row * samples, (row + 1) * samples
        shift, mean, variance = _moments(x, start, samples, flat)
        scale = 0.0 if variance == 0 else 1 / np.sqrt(variance)
        for i in range(start, stop, 16):
            value = simd.load_some(x, i, stop - i, 16, np.float64)
            simd.store_some(out, i, stop - i, (value - shift - mean) * scale + 0.0)


@kernel(allocates=False)
def _window_moments(
    x: np.ndarray, window: int, step: int, flat: float, means: np.ndarray, variances: np.ndarray
) -> None:
    for row in range(len(x)):
        for i in range(means.shape[1]):
            shift, mean, variances[row, i] = _moments(x, row * x.shape[1] + i * step, window, flat)
            means[row, i] = shift + mean
