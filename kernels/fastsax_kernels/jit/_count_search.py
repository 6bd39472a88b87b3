"""Nearest neighbours among counts below 128, such as icons, by exact products of bytes.

A lane holds two or four counts of one reference, and a query meets only the columns of lanes where
it is not 0. Sums stay in the lane, so the narrow ones serve unless the rows are too long for them.
"""

from functools import cache
from typing import Any

import numpy as np

from fastsax_kernels.jit import _simd as simd
from fastsax_kernels.jit._compile import frozen, kernel
from fastsax_kernels.jit._neighbours import chunks_of, offer, panels_of

_PANEL_BYTES = 256 if simd.WIDE else 128  # Of a column: four registers.
_QUERIES = 256  # That stay in the cache while they meet every panel.
_MAX_FEATURES = 1 << 16


class CountSearch:
    """Queries, packed for any number of searches among the references."""

    @classmethod
    def of(cls, queries: np.ndarray, references: np.ndarray) -> "CountSearch | None":
        """None for other numbers, and on a processor that cannot multiply bytes."""
        if not simd.HAS_BYTE_DOT or queries.shape[1] > _MAX_FEATURES:
            return None
        counts = []
        for rows in (queries, references):
            if (small := _as_small_counts(rows)) is None:
                return None
            counts.append(small)
        return cls(*counts)

    def __init__(self, queries: np.ndarray, references: np.ndarray) -> None:
        self.own, self.lengths = _squared_lengths(queries), _squared_lengths(references)
        longest = max(self.own.max(), self.lengths.max())
        self.lane: np.dtype[Any] = np.dtype(np.int16 if longest < 2**15 - 1 else np.int32)
        self.references, lanes = references.view(self.lane), queries.view(self.lane)
        values, places = np.empty(lanes.size, self.lane), np.empty(lanes.size, np.uint32)
        self.packed = values, places, np.zeros(len(queries) + 1, np.uint64)
        _pack(frozen(lanes), _PANEL_BYTES // self.lane.itemsize, *self.packed)

    def among(self, rows: slice, k: int) -> tuple[np.ndarray, np.ndarray]:
        """Squared distances and indices, in no order."""
        count, width = len(self.own), _PANEL_BYTES // self.lane.itemsize
        squared, indices = np.full((count, k), np.inf), np.zeros((count, k), np.int64)
        for first, chunk in chunks_of(self.references[rows], width):
            panels = panels_of(chunk, width)
            lengths = np.full(len(panels) * width, np.iinfo(self.lane).max, self.lane)
            lengths[: len(chunk)] = self.lengths[rows][first : first + len(chunk)]
            _search(width, int(np.iinfo(self.lane).max))(
                *self.packed, self.own, panels, lengths, first, squared, indices
            )
        return squared, indices


def _as_small_counts(rows: np.ndarray) -> np.ndarray | None:
    """As bytes, padded to whole lanes."""
    if rows.dtype == np.uint8:
        if rows.max() > 127:
            return None
    else:
        wide, rows = frozen(rows), np.empty(rows.shape, np.uint8)
        may_be = np.array_equal(wide[0], np.clip(wide[0], 0, 127).astype(np.uint8))
        if not (may_be and _narrow(wide, rows)):
            return None
    return np.pad(rows, [(0, 0), (0, padding)]) if (padding := -rows.shape[1] % 4) else rows


def _squared_lengths(counts: np.ndarray) -> np.ndarray:
    out = np.empty(len(counts), np.int64)
    _add_squares(frozen(counts.view(np.int32)), out)
    return out


@kernel(allocates=False)
def _narrow(rows: np.ndarray, out: np.ndarray) -> bool:
    """Copy to bytes, and say whether all were whole numbers below 128."""
    for i in range(0, rows.size, 16):
        value = simd.load_some(rows, i, rows.size - i, 16, np.float64)
        count = simd.cast(simd.minimum(simd.maximum(value, 0), 127), np.int32)
        if simd.bits(simd.cast(count, np.float64) != value):
            return False
        simd.store_some(out, i, rows.size - i, count)
    return True


@kernel(allocates=False)
def _add_squares(lanes: np.ndarray, out: np.ndarray) -> None:
    depth = lanes.shape[1]
    for row in range(len(lanes)):
        total = simd.full(0, 16, np.int32)
        for j in range(0, depth, 16):
            counts = simd.load_some(lanes, row * depth + j, depth - j, 16, np.int32)
            total = simd.multiply_add(counts, counts, total)
        out[row] = simd.sum_all(total)


@kernel(allocates=False)
def _pack(
    lanes: np.ndarray, width: int, values: np.ndarray, places: np.ndarray, edges: np.ndarray
) -> None:
    """Each query's lanes that are not 0, and where their columns start in a panel."""
    kept = np.uint64(0)
    for row in range(len(lanes)):
        for column in range(lanes.shape[1]):
            value = lanes[row, column]
            values[kept], places[kept] = value, column * width
            kept += np.uint64(value != 0)
        edges[row + 1] = kept


@cache
def _search(width: int, never: int) -> Any:
    """The loop for one type of lane, of which `never` is the highest value."""

    @kernel(allocates=False)
    def search_counts(
        values: np.ndarray,
        places: np.ndarray,
        edges: np.ndarray,
        own: np.ndarray,
        panels: np.ndarray,
        lengths: np.ndarray,
        first: int,
        squared: np.ndarray,
        indices: np.ndarray,
    ) -> None:
        """A score, `|r|^2 - 2 q.r`, lies between `-|q|^2` and `|r|^2`, so it fits its lane."""
        numbers = simd.lane_numbers(width, panels.dtype)
        for batch in range(0, len(own), _QUERIES):
            for panel in range(len(panels)):
                base = panel * panels.shape[1] * width
                for q in range(batch, min(batch + _QUERIES, len(own))):
                    dots = simd.full(0, width, panels.dtype)
                    for i in range(edges[q], edges[q + 1]):
                        others = simd.load(panels, base + places[i], width)
                        dots = simd.multiply_add(values[i], others, dots)
                    scores = simd.load(lengths, panel * width, width) - dots - dots
                    best = simd.least(scores)
                    while best < never and own[q] + best < squared[q, 0]:
                        lane = simd.least(simd.where(scores == best, numbers, never))
                        index = first + panel * width + lane
                        offer(squared, indices, q, float(own[q] + best), index)
                        scores = simd.where(numbers == lane, never, scores)
                        best = simd.least(scores) if squared.shape[1] > 1 else never

    return search_counts
