"""MINDIST by tables of vectors, with a word in each lane, so that sums run position by position."""

from functools import cache, lru_cache
from typing import Any

import numpy as np

from fastsax_kernels.jit import _simd as simd
from fastsax_kernels.jit._compile import aligned, frozen, helper, kernel
from fastsax_kernels.jit._vector_type import I64, Memory, operation
from fastsax_kernels.rules.symbols import MISSING, symbol_gaps

_MAX_TABLE_BYTES = 1 << 23
_WORDS_PER_TABLE = 2048
_FEW_WORDS = 48  # Too few to repay a table for each 16 of the others.
_GROUPS = 8  # Sums that run side by side, so that none waits for its last addition.
_GROUPS_ROWS = 32 * _GROUPS


def mindist(a: np.ndarray, b: np.ndarray, cuts: np.ndarray, length: int) -> np.ndarray:
    scale, size = length / a.shape[1], len(cuts) + 1
    span = 2 if size <= 4 else 1
    steps = 4 * -(-a.shape[1] // (4 * span))
    table_size = steps * (size + 1) ** span * 16
    directly = len(a) < 8 + size // 4 or len(b) < 3 or 8 * table_size > _MAX_TABLE_BYTES
    # The distance is symmetric, so either side may take the lanes.
    swap = len(b) < min(len(a), _FEW_WORDS) if directly else len(a) < min(len(b), _FEW_WORDS)
    a, b = (frozen(b), frozen(a)) if swap else (frozen(a), frozen(b))
    out = np.empty((len(a), len(b)))
    if directly:
        gaps = _gaps_to_groups(cuts.tobytes())
        _directly(gaps.shape[-1])(a, b, gaps, scale, out)
    else:
        rows = np.empty(min(len(a), _WORDS_PER_TABLE) * steps + 32, np.uint16)
        edges, table = _edges(cuts.tobytes()), aligned(table_size)
        _by_table(a, b, edges, size, span, steps, scale, rows, table, out)
    return np.ascontiguousarray(out.T) if swap else out


@lru_cache(maxsize=16)
def _gaps_to_groups(cuts: bytes) -> np.ndarray:
    """`(symbol, code, lane)`: the squared gaps to the 4, 2 or 1 symbols packed into a byte.

    The last symbol stands for a missing one.
    """
    size = len(cuts) // 8 + 1
    lanes = 4 if size <= 4 else 2 if size <= 16 else 1
    digits = np.indices([1 << 8 // lanes] * lanes).reshape(lanes, 256).T
    squared = np.pad(symbol_gaps(np.frombuffer(cuts)) ** 2, [(0, 1), (0, 256 - size)])
    gaps = aligned((size + 1) * digits.size).reshape(size + 1, 256, lanes)
    gaps[:] = squared[:, digits]
    return gaps


@lru_cache(maxsize=16)
def _edges(cuts: bytes) -> np.ndarray:
    """The lower and upper edge of each symbol's bin; a missing one has none."""
    inner = np.frombuffer(cuts)
    edges = np.repeat([[-np.inf], [np.inf]], MISSING + 1, axis=1)
    edges[0, 1 : len(inner) + 1] = edges[1, : len(inner)] = inner
    return edges


@operation
def _add_four_rows(
    code: simd.Code,
    totals: Any,
    table: Memory,
    rows: Memory,
    at: Any,
    pitch: Any,
    lanes: Any,
    unit: Any,
) -> Any:
    """Each run of `lanes` gains the rows `rows[at + run * pitch :][:4]` of the table, in order.

    Loads are what limits the speed, so one fetches all four of these 16-bit numbers. They
    count in `unit`s of elements.
    """
    runs = []
    for run in range(totals.type.count // lanes.constant):
        place = code.add(at, code.mul(pitch, I64(run)))
        four = code.load(rows.address(code, place, I64), align=1)
        total = simd.part(code, totals, I64(run * lanes.constant), lanes)
        for shift in range(0, 64, 16):
            row = code.and_(code.lshr(four, I64(shift)), I64(0xFFFF))
            total = code.fadd(total, simd.load(code, table, code.mul(row, unit), lanes))
        runs.append(total)
    return simd.joined(code, runs)


@helper
def _symbols(words: np.ndarray, at: int) -> Any:
    """32 of them, which may run on into the next words."""
    return simd.load_some(words, at, words.size - at, 32, np.uint8)


@helper
def _own_symbols(words: np.ndarray, word: int, start: int, missing: int) -> Any:
    """32 of one word as int16, with `missing` for those that are missing or beyond its end."""
    symbols = simd.minimum(_symbols(words, word * words.shape[1] + start), missing)
    inside = simd.lane_numbers(32, np.uint8) < min(words.shape[1] - start, 32)
    return simd.cast(simd.where(inside, symbols, missing), np.int16)


@cache
def _directly(lanes: int) -> Any:
    """For few words of `a`. One look-up serves `lanes` words of `b`, in a table of the cuts."""
    at_once, radix = lanes * _GROUPS, 1 << 8 // lanes
    group_size, spare_size = 32 * lanes, 32 * at_once

    @helper
    def encode(words: np.ndarray, at: int, pitch: int, own: Any, size: int, rows: Any) -> None:
        # A missing symbol of `b` counts as that of `a`, from which it has no gap.
        stand_in = simd.cast(simd.where(own == size, 0, own), np.uint8)
        for group in range(_GROUPS):
            code = simd.full(0, 32, np.uint8)
            simd.prefetch(words, at + 2048, group_size)
            for _ in range(lanes):
                symbols = simd.load(words, at, 32)
                code = code * radix + simd.where(symbols == MISSING, stand_in, symbols)
                at += pitch
            simd.store(rows, 32 * group, (own * 256 + simd.cast(code, np.int16)) * lanes)

    @kernel(allocates=False)
    def mindist_directly(
        a: np.ndarray, b: np.ndarray, gaps: np.ndarray, scale: float, out: np.ndarray
    ) -> None:
        size, length = len(gaps) - 1, a.shape[1]
        rows, spare = simd.scratch(_GROUPS_ROWS, np.int16), simd.scratch(spare_size, np.uint8)
        for first in range(0, len(b), at_once):
            for i in range(len(a)):
                totals = simd.full(0, at_once, np.float64)
                for start in range(0, length, 32):
                    own, at = _own_symbols(a, i, start, size), first * length + start
                    if at + at_once * length + 32 <= b.size:
                        encode(b, at, length, own, size, rows)
                    else:
                        for j in range(at_once):
                            simd.store(spare, 32 * j, _symbols(b, at + j * length))
                        encode(spare, 0, 32, own, size, rows)
                    for position in range(0, min(32, length - start), 4):
                        totals = _add_four_rows(totals, gaps, rows, position, 32, lanes, 1)
                simd.store_some(out, i * len(b) + first, len(b) - first, simd.sqrt(totals * scale))

    return mindist_directly


@kernel(allocates=False)
def _by_table(
    a: np.ndarray,
    b: np.ndarray,
    edges: np.ndarray,
    missing: int,
    span: int,
    steps: int,
    scale: float,
    rows: np.ndarray,
    table: np.ndarray,
    out: np.ndarray,
) -> None:
    """For 16 words of `b` at a time, tabulate what each `span` symbols in each place add to them.

    A missing symbol counts as `missing`, and so do those that fill a word up to its `steps`.
    """
    for first_of_a in range(0, len(a), _WORDS_PER_TABLE):
        count = min(_WORDS_PER_TABLE, len(a) - first_of_a)
        for i in range(count):
            _find_rows(a, first_of_a + i, missing, span, steps, rows, i * steps)
        # Backwards, since the last words' stores run over into the first ones' place.
        for first in range((len(b) - 1) & -16, -1, -16):
            _tabulate(b, first, edges, missing, span, steps, table)
            for i in range(0, count, 2):  # Two words, so that no sum waits for its last addition.
                j = min(i + 1, count - 1)
                at, next_at = (first_of_a + i) * len(b) + first, (first_of_a + j) * len(b) + first
                simd.prefetch(out, at + 16 * len(b), 24)
                simd.prefetch(out, next_at + 16 * len(b), 24)
                totals = simd.full(0, 32, np.float64)
                for step in range(i * steps, (i + 1) * steps, 4):
                    totals = _add_four_rows(totals, table, rows, step, (j - i) * steps, 16, 16)
                distances = simd.sqrt(totals * scale)
                simd.store_some(out, at, out.size - at, simd.part(distances, 0, 16))
                simd.store_some(out, next_at, out.size - next_at, simd.part(distances, 16, 16))


@helper
def _find_rows(
    a: np.ndarray, word: int, missing: int, span: int, steps: int, rows: np.ndarray, to: int
) -> None:
    """A word's rows of the table. The stores run over into the next word's place."""
    numbers = simd.lane_numbers(32, np.int16)
    for start in range(0, a.shape[1], 32):
        own = _own_symbols(a, word, start, missing)
        if span == 1:
            simd.store(rows, to + start, own * steps + numbers + start)
        else:
            pairs = simd.sum_neighbours(simd.where(numbers & 1 == 0, own * (missing + 1), own), 16)
            step = simd.lane_numbers(16, np.int16) + (start >> 1)
            simd.store(rows, to + (start >> 1), pairs * steps + step)


@helper
def _tabulate(
    b: np.ndarray,
    first: int,
    edges: np.ndarray,
    missing: int,
    span: int,
    steps: int,
    table: np.ndarray,
) -> None:
    """Symbol by symbol, so that the rows in use are together and fill the cache evenly."""
    lower, upper = simd.scratch(16, np.float64), simd.scratch(16, np.float64)
    symbols, pitch = missing + 1, 16 * steps
    for position in range(span * steps):
        for j in range(16):
            own = b[min(first + j, len(b) - 1), position] if position < b.shape[1] else MISSING
            lower[j], upper[j] = edges[0, own], edges[1, own]
        start = 16 * (position >> (span - 1))
        for symbol in range(symbols):
            above = simd.load(lower, 0, 16) - edges[1, symbol]
            below = edges[0, symbol] - simd.load(upper, 0, 16)
            gap = simd.maximum(simd.maximum(above, below), 0)
            if span == 1:
                simd.store(table, start + symbol * pitch, gap * gap)
            elif position % 2 == 0:
                simd.store(table, start + (symbol * symbols + missing) * pitch, gap * gap)
            else:
                for before in range(symbols):
                    at = start + before * symbols * pitch
                    alone = simd.load(table, at + missing * pitch, 16)
                    simd.store(table, at + symbol * pitch, alone + gap * gap)
