"""MINDIST and exact nearest neighbours."""

from itertools import pairwise

import numpy as np

from fastsax_kernels.jit import _simd as simd
from fastsax_kernels.jit._compile import frozen, helper, kernel
from fastsax_kernels.jit._count_search import CountSearch
from fastsax_kernels.jit._mindist import mindist
from fastsax_kernels.jit._neighbours import chunks_of, offer, panels_of

__all__ = ["distances_to_groups", "mindist", "nearest"]

_PANEL = 64 if simd.WIDE else 16  # References that four queries meet without leaving registers.
_FOURS = 128  # Fours of queries that stay in the cache while they meet every panel.


def nearest(queries: np.ndarray, references: np.ndarray, k: int) -> tuple[np.ndarray, np.ndarray]:
    """Rule out nearly every pair by a matrix product in float32, and measure the rest.

    The product's worst rounding is allowed for, so the answer is that of measuring every pair.
    Small counts, such as icons, are multiplied exactly, as bytes.
    """
    if len(queries) == 0:
        return np.empty((0, k)), np.empty((0, k), np.int64)
    squared, indices = _search_for(queries, references).among(slice(None), k)
    if k > 1:
        order = np.lexsort((indices, squared))
        squared, indices = (np.take_along_axis(found, order, 1) for found in (squared, indices))
    return np.sqrt(squared), indices


def distances_to_groups(
    queries: np.ndarray, references: np.ndarray, edges: np.ndarray
) -> np.ndarray:
    """The queries are prepared once for all groups, so this costs as much as one search."""
    search = _search_for(queries, references)
    return np.sqrt(np.hstack([search.among(slice(*group), 1)[0] for group in pairwise(edges)]))


def _search_for(queries: np.ndarray, references: np.ndarray) -> "CountSearch | _Search":
    return CountSearch.of(queries, references) or _Search(queries, references)


class _Search:
    """Any numbers, centred and scaled so that a sketch in float32 loses as little as it can."""

    def __init__(self, queries: np.ndarray, references: np.ndarray) -> None:
        queries = queries.astype(np.promote_types(queries.dtype, references.dtype), copy=False)
        references = references.astype(queries.dtype, copy=False)
        self.queries, self.references = frozen(queries), frozen(references)
        sample = references[:: len(references) // 32 + 1]
        self.centre = np.sort(sample, axis=0)[len(sample) // 2].astype(np.float64)
        largest = max(max(float(x.max()), -float(x.min())) for x in (queries, references))
        self.scale = 1 / max(largest, 1e-150)
        rough, fours = self._sketch(self.queries), -(-len(queries) // 4)
        columns, used = np.empty((fours, rough.shape[1]), np.uint32), np.empty(fours, np.int64)
        self.packed = rough, np.empty(len(queries)), columns, used
        _pack(*self.packed)

    def among(self, rows: slice, k: int) -> tuple[np.ndarray, np.ndarray]:
        """Squared distances and indices, in no order."""
        references, (count, features) = self.references[rows], self.queries.shape
        squared, indices = np.full((count, k), np.inf), np.zeros((count, k), np.int64)
        limits, rounding = np.full(count, np.inf, np.float32), (features + 16) * 2.0**-22
        for first, chunk in chunks_of(references, _PANEL):
            panels = panels_of(self._sketch(chunk), _PANEL)
            _search(
                *(*self.packed, panels, self.scale**2, rounding, first),
                *(self.queries, references, limits, squared, indices),
            )
        return squared, indices

    def _sketch(self, rows: np.ndarray) -> np.ndarray:
        out = np.empty(rows.shape, np.float32)
        _centre(rows, self.centre, self.scale, out)
        return out


@kernel(allocates=False)
def _centre(rows: np.ndarray, centre: np.ndarray, scale: float, out: np.ndarray) -> None:
    for i in range(len(rows)):
        for j in range(len(centre)):
            out[i, j] = (rows[i, j] - centre[j]) * scale


@kernel(allocates=False)
def _pack(rough: np.ndarray, own: np.ndarray, columns: np.ndarray, used: np.ndarray) -> None:
    """Note the squared lengths; then keep, of each four rows, the columns that are not all 0."""
    depth, last = rough.shape[1], len(rough) - 1
    for q in range(len(rough)):
        length = simd.full(0, 16, np.float32)
        for j in range(0, depth, 16):
            values = simd.load_some(rough, q * depth + j, depth - j, 16, np.float32)
            length = simd.multiply_add(values, values, length)
        own[q] = simd.sum_all(length)
    for four in range(len(used)):
        q0, kept = 4 * four, 0
        q1, q2, q3 = min(q0 + 1, last), min(q0 + 2, last), min(q0 + 3, last)
        for j in range(depth):
            a, b, c, d = rough[q0, j], rough[q1, j], rough[q2, j], rough[q3, j]
            rough[q0, kept], rough[q1, kept], rough[q2, kept], rough[q3, kept] = a, b, c, d
            columns[four, kept] = j
            kept += (a != 0) | (b != 0) | (c != 0) | (d != 0)
        used[four] = kept


@kernel(allocates=False)
def _search(
    rough: np.ndarray,
    own: np.ndarray,
    columns: np.ndarray,
    used: np.ndarray,
    panels: np.ndarray,
    scale: float,
    rounding: float,
    first: int,
    queries: np.ndarray,
    references: np.ndarray,
    limits: np.ndarray,
    squared: np.ndarray,
    indices: np.ndarray,
) -> None:
    """A pair is measured if `|r|^2 - 2 q.r`, less its rounding, is within the query's limit."""
    depth, last = rough.shape[1], len(queries) - 1
    dots = simd.scratch(256, np.float32)
    zeros = simd.full(0, _PANEL, np.float32)
    for meeting in range((len(used) + _FOURS - 1) // _FOURS * len(panels)):
        batch, panel = meeting // len(panels), meeting % len(panels)
        base, length = panel * depth * _PANEL, zeros
        for j in range(depth):
            others = simd.load(panels, base + j * _PANEL, _PANEL)
            length = simd.multiply_add(others, others, length)
        start = first + panel * _PANEL
        real = simd.lane_numbers(_PANEL, np.int32) < min(len(references) - start, _PANEL)
        shortest = simd.where(real, length * (1 - rounding), np.nan)
        for four in range(batch * _FOURS, min((batch + 1) * _FOURS, len(used))):
            q0 = 4 * four
            q1, q2, q3 = min(q0 + 1, last), min(q0 + 2, last), min(q0 + 3, last)
            dot0 = dot1 = dot2 = dot3 = zeros
            for i in range(used[four]):
                others = simd.load(panels, base + columns[four, i] * _PANEL, _PANEL)
                dot0 = simd.multiply_add(others, rough[q0, i], dot0)
                dot1 = simd.multiply_add(others, rough[q1, i], dot1)
                dot2 = simd.multiply_add(others, rough[q2, i], dot2)
                dot3 = simd.multiply_add(others, rough[q3, i], dot3)
            simd.store(dots, 0, dot0)
            simd.store(dots, _PANEL, dot1)
            simd.store(dots, 2 * _PANEL, dot2)
            simd.store(dots, 3 * _PANEL, dot3)
            for q in range(q0, q3 + 1):
                at = (q - q0) * _PANEL
                score = simd.multiply_add(simd.load(dots, at, _PANEL), -2, shortest)
                close = simd.bits(score <= limits[q])
                while close:
                    lane = simd.lowest_bit(close)
                    close &= close - 1
                    distance = _squared_distance(queries, q, references, start + lane)
                    if distance < squared[q, 0]:
                        offer(squared, indices, q, distance, start + lane)
                        worst = squared[q, 0] * scale * (1 + rounding) + 1e-30
                        limits[q] = worst - own[q] * (1 - rounding) if squared[q, 0] else -np.inf
                        close &= simd.bits(score <= limits[q])


@helper
def _squared_distance(queries: np.ndarray, i: int, references: np.ndarray, j: int) -> float:
    features, total = queries.shape[1], simd.full(0, 32, np.float64)
    for at in range(0, features, 32):
        gap = simd.load_some(queries, i * features + at, features - at, 32, np.float64)
        gap -= simd.load_some(references, j * features + at, features - at, 32, np.float64)
        total = simd.multiply_add(gap, gap, total)
    return simd.sum_all(total)
