"""Z-normalisation, PAA and SAX, in float64 arithmetic whatever the input.

Three compiled loops serve every shape. They read each sample once, sum eight frames at a time, and
take the moments from the same loads. Subtracting a window's first sample keeps a large offset
from eating the variance.
"""

from functools import cache, lru_cache
from typing import Any

import numpy as np

from fastsax_kernels.jit import _simd as simd
from fastsax_kernels.jit._compile import aligned, frozen, helper, kernel
from fastsax_kernels.jit._frame_sums import (
    LANES,
    TILE,
    TILE_LOADS,
    TILE_WEIGHTS,
    any_frames,
    lay_out_tile,
    one_load_frames,
    short_frames,
)
from fastsax_kernels.jit._moments import first_sample, moments, sums_without_gaps, window_moments
from fastsax_kernels.rules.symbols import MISSING, count_windows, flat_ratio, frame_borders

__all__ = ["digitize", "paa", "sax", "window_moments", "window_paa", "znormalize"]

_BATCH = 8  # Windows whose square roots and divisions share an instruction.
_SYMBOLS = 4 * LANES  # Made at a time.
_FEW_CUTS = 7 if simd.WIDE else 40  # Up to here, comparing with each is quicker than `take`.
_SHORT, _ONE_LOAD, _ANY = "1, 2 or 4 samples", "up to 8 whole samples", "any"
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
    _digitize(frozen(values.reshape(-1)), *_search_table(cuts.tobytes()), out.reshape(-1))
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
    lay_out = _layout if n_segments <= TILE else _layout.__wrapped__
    kind, layout = lay_out(window, n_segments, remainder)
    placing = x.shape[1], windows // len(x), step, windows, n_segments
    frames = aligned(min(windows, _BATCH) * (n_segments + 7) + 32)
    if cuts is None:
        outputs = *_search_table(b""), _NO_SYMBOLS, out.reshape(-1)
    else:
        outputs = *_search_table(cuts.tobytes()), out.reshape(-1), np.empty(0, x.dtype)
    _frames(kind)(
        frozen(samples), *placing, *layout, normalize, flat_ratio(x.dtype), frames, *outputs
    )


@lru_cache(maxsize=256)
def _layout(window: int, n_segments: int, remainder: str) -> tuple[str, tuple]:
    """The kind of frames; then samples in use, borders, parts a sample and loads a frame."""
    length, left_over = divmod(window, n_segments)
    if not left_over and (length == 4 or (length < 3 and n_segments % 8 == 0)):
        return _SHORT, (window, np.empty(0, np.int64), 1, 0)
    borders, parts = frame_borders(window, n_segments, remainder)
    used = int(borders[-1]) // parts
    widest = -(-used // n_segments) + (parts > 1)
    kind = _ONE_LOAD if widest <= 8 and parts == 1 else _ANY
    return kind, (used, borders, parts, -(-widest // 8))


@lru_cache(maxsize=256)
def _search_table(cuts: bytes) -> tuple[np.ndarray, int]:
    """The cuts dealt into groups, one per column, padded with NaN; and how many groups are full."""
    count = len(cuts) // 8
    size = 1 if count <= _FEW_CUTS else count // 8 + 1
    table = np.full((max(count, 8) if size == 1 else 8, size), np.nan)
    table.flat[:count] = np.frombuffer(cuts)
    return table.T.copy(), count // size


@helper
def _symbols(value: Any, table: np.ndarray, groups: int) -> Any:
    """Count the cuts that the values reach: the last of each group, then those in their group."""
    last = len(table) - 1
    symbol = simd.full(0, _SYMBOLS, np.int64)
    for j in range(groups):
        symbol = simd.where(value >= table[last, j], symbol + 1, symbol)
    if last:
        group = symbol
        symbol *= last + 1
        for j in range(last):
            symbol = simd.where(value >= simd.take(table, 8 * j, group), symbol + 1, symbol)
    return simd.where(value == value, symbol, MISSING)


@cache
def _frames(kind: str) -> Any:
    """The loop for one kind of frames; each compiles only its own part."""
    short, one_load = kind == _SHORT, kind == _ONE_LOAD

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
        groups: int,
        symbols: np.ndarray,
        means: np.ndarray,
    ) -> None:
        tile = (
            simd.scratch(TILE_LOADS, np.int64),
            simd.scratch(TILE_WEIGHTS, np.float64),
            simd.scratch(TILE, np.float64),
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
                for j in range(0, n_segments if 0 <= earlier < windows else 0, _SYMBOLS):
                    held, to = (
                        simd.load(frames, slot * pitch + j, _SYMBOLS),
                        earlier * n_segments + j,
                    )
                    if groups:
                        value = simd.multiply_add(held, to_mean, -centres[slot]) * scales[slot]
                        symbol = _symbols(value, table, groups)
                        simd.store_some(symbols, to, len(symbols) - to, symbol)
                    else:
                        simd.store_some(means, to, len(means) - to, held * to_mean)
                if not short or slot >= batch:
                    simd.store(totals, 8 * slot, simd.full(0, 8, np.float64))
                    simd.store(squares, 8 * slot, simd.full(0, 8, np.float64))
                if slot >= batch:
                    continue
                start = starts[slot] = row_start + column * step
                shift = shifts[slot] = first_sample(x, start, window) if normalize else 0.0
                column += 1
                if column == per_row:
                    row_start, column = row_start + row_length, 0
                if short:
                    total, squared = short_frames(
                        x, start, shift, length, n_segments, frames, slot * pitch
                    )
                    simd.store(totals, 8 * slot, total)
                    simd.store(squares, 8 * slot, squared)
            if not short:
                for first in range(0, n_segments if batch > 0 else 0, TILE):
                    count = min(n_segments - first, TILE)
                    if done == 0 or n_segments > TILE:
                        lay_out_tile(borders, parts, loads, first, tile)
                    for slot in range(batch):
                        start, shift, to = starts[slot], shifts[slot], slot * pitch + first
                        if one_load:
                            total, squared = one_load_frames(
                                x, start, shift, count, tile, frames, to
                            )
                        else:
                            total, squared = any_frames(
                                x, start, shift, count, parts, loads, tile, frames, to
                            )
                        simd.store(totals, 8 * slot, simd.load(totals, 8 * slot, 8) + total)
                        simd.store(squares, 8 * slot, simd.load(squares, 8 * slot, 8) + squared)

            centre = simd.sum_neighbours(simd.load(totals, 0, 64), 8) / (window * parts)
            power = simd.sum_neighbours(simd.load(squares, 0, 64), 8) / (window * parts)
            gapped = simd.bits(power < np.inf) ^ 255
            while gapped:
                slot = simd.lowest_bit(gapped)
                gapped &= gapped - 1
                present = sums_without_gaps(x, starts[slot], window, shifts[slot])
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
def _digitize(values: np.ndarray, table: np.ndarray, groups: int, out: np.ndarray) -> None:
    for i in range(0, len(values), _SYMBOLS):
        value = simd.load_some(values, i, len(values) - i, _SYMBOLS, np.float64)
        simd.store_some(out, i, len(values) - i, _symbols(value, table, groups))


@kernel(allocates=False)
def _znormalize(x: np.ndarray, flat: float, out: np.ndarray) -> None:
    samples = x.shape[1]
    for row in range(len(x)):
        start, stop = row * samples, (row + 1) * samples
        shift, mean, variance = moments(x, start, samples, flat)
        scale = 0.0 if variance == 0 else 1 / np.sqrt(variance)
        for i in range(start, stop, 16):
            value = simd.load_some(x, i, stop - i, 16, np.float64)
            simd.store_some(out, i, stop - i, (value - shift - mean) * scale + 0.0)
