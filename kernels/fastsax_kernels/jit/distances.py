"""MINDIST and exact nearest neighbours."""

from functools import lru_cache
from itertools import pairwise

import numpy as np

from fastsax_kernels.jit import _simd as simd
from fastsax_kernels.jit._compile import aligned, frozen, helper, kernel
from fastsax_kernels.rules.symbols import MISSING, symbol_gaps

__all__ = ["distances_to_groups", "mindist", "nearest"]

_MAX_TABLE_BYTES = 1 << 23
_QUERIES_PER_TABLE = 2048
_PANEL = 64 if simd.WIDE else 16  # References that four queries meet without leaving registers.
_FOURS = 128  # Fours of queries that stay in the cache while they meet every panel.
_CHUNK_VALUES = 1 << 20
_MAX_BYTE_FEATURES = 2**31 // 127**2


def mindist(a: np.ndarray, b: np.ndarray, cuts: np.ndarray, length: int) -> np.ndarray:
    """For 16 words of `b` at a time, tabulate what each symbol in each position adds to them.

    A word of `a` then costs one vector addition per position, or per two for a small alphabet.
    """
    out, scale, size = np.empty((len(a), len(b))), length / a.shape[1], len(cuts) + 1
    squared, edges = _gaps_and_edges(cuts.tobytes())
    span = 2 if size <= 4 else 1
    steps = -(-a.shape[1] // span)
    table_size = steps * (size + 1) ** span * 16
    if len(a) < 8 + size // 4 or len(b) < 3 or 8 * table_size > _MAX_TABLE_BYTES:
        # The distance is symmetric, and a single column of `out` is as good as a row.
        few, many, found = (b, a, out.reshape(1, -1)) if len(b) == 1 else (a, b, out)
        _mindist_directly(frozen(few), frozen(many), squared, scale, found)
    else:
        rows, table = (
            np.empty((min(len(a), _QUERIES_PER_TABLE), steps), np.uint32),
            aligned(table_size),
        )
        _mindist_by_table(frozen(a), frozen(b), edges, size, span, scale, rows, table, out)
    return out


def nearest(queries: np.ndarray, references: np.ndarray, k: int) -> tuple[np.ndarray, np.ndarray]:
    """Rule out nearly every pair by a matrix product in bytes or float32, and measure the rest.

    The product's worst rounding is allowed for, so the answer is that of measuring every pair.
    """
    if len(queries) == 0:
        return np.empty((0, k)), np.empty((0, k), np.int64)
    squared, indices = _Search(queries, references).among(slice(None), k)
    if k > 1:
        order = np.lexsort((indices, squared))
        squared, indices = (np.take_along_axis(found, order, 1) for found in (squared, indices))
    return np.sqrt(squared), indices


def distances_to_groups(
    queries: np.ndarray, references: np.ndarray, edges: np.ndarray
) -> np.ndarray:
    """The queries are prepared once for all groups, so this costs as much as one search."""
    search = _Search(queries, references)
    return np.sqrt(np.hstack([search.among(slice(*group), 1)[0] for group in pairwise(edges)]))


@lru_cache(maxsize=16)
def _gaps_and_edges(cuts: bytes) -> tuple[np.ndarray, np.ndarray]:
    """Squared gaps of any two symbols, and the edges of their bins; a missing one has none."""
    inner = np.frombuffer(cuts)
    edges = np.repeat([[-np.inf], [np.inf]], MISSING + 1, axis=1)
    edges[0, 1 : len(inner) + 1] = edges[1, : len(inner)] = inner
    return np.pad(symbol_gaps(inner) ** 2, (0, MISSING - len(inner))), edges


@kernel(allocates=False)
def _mindist_directly(
    a: np.ndarray, b: np.ndarray, squared: np.ndarray, scale: float, out: np.ndarray
) -> None:
    """Four words of `b` at a time, which share the look-up of a row and wait for no other sum."""
    last = len(b) - 1
    for j0 in range(0, len(b), 4):
        j1, j2, j3 = min(j0 + 1, last), min(j0 + 2, last), min(j0 + 3, last)
        for i in range(len(a)):
            sum0 = sum1 = sum2 = sum3 = 0.0
            for position in range(a.shape[1]):
                own = a[i, position]
                sum0 += squared[own, b[j0, position]]
                sum1 += squared[own, b[j1, position]]
                sum2 += squared[own, b[j2, position]]
                sum3 += squared[own, b[j3, position]]
            out[i, j0], out[i, j1] = np.sqrt(scale * sum0), np.sqrt(scale * sum1)
            out[i, j2], out[i, j3] = np.sqrt(scale * sum2), np.sqrt(scale * sum3)


@kernel(allocates=False)
def _mindist_by_table(
    a: np.ndarray,
    b: np.ndarray,
    edges: np.ndarray,
    missing: int,
    span: int,
    scale: float,
    rows: np.ndarray,
    table: np.ndarray,
    out: np.ndarray,
) -> None:
    """The table has a row for each `span` symbols. A missing one counts as `missing` and adds 0."""
    lower, upper = simd.scratch(16, np.float64), simd.scratch(16, np.float64)
    symbols, length, steps = missing + 1, a.shape[1], rows.shape[1]
    per_step = symbols * symbols if span == 2 else symbols
    for first_query in range(0, len(a), len(rows)):
        queries = min(len(rows), len(a) - first_query)
        for i in range(queries):
            for step in range(steps):
                row = min(a[first_query + i, span * step], missing)
                if span == 2:
                    second = a[first_query + i, 2 * step + 1] if 2 * step + 1 < length else MISSING
                    row = row * symbols + min(second, missing)
                rows[i, step] = 16 * (step * per_step + row)
        for first in range(0, len(b), 16):
            for position in range(length):
                for j in range(16):
                    own = b[min(first + j, len(b) - 1), position]
                    lower[j], upper[j] = edges[0, own], edges[1, own]
                start = position // span * per_step
                for symbol in range(symbols):
                    above = simd.load(lower, 0, 16) - edges[1, symbol]
                    below = edges[0, symbol] - simd.load(upper, 0, 16)
                    gap = simd.maximum(simd.maximum(above, below), 0)
                    if span == 1:
                        simd.store(table, 16 * (start + symbol), gap * gap)
                    elif position % 2 == 0:
                        simd.store(table, 16 * (start + symbol * symbols + missing), gap * gap)
                    else:
                        for row in range(start, start + per_step, symbols):
                            alone = simd.load(table, 16 * (row + missing), 16)
                            simd.store(table, 16 * (row + symbol), alone + gap * gap)
            for i in range(queries):
                at = (first_query + i) * len(b) + first
                simd.prefetch(out, at + 16 * len(b), 24)
                total = simd.full(0, 16, np.float64)
                for step in range(steps):
                    total += simd.load(table, rows[i, step], 16)
                simd.store_some(out, at, len(b) - first, simd.sqrt(total * scale))


class _Search:
    """Queries, sketched and packed for any number of searches among the references."""

    def __init__(self, queries: np.ndarray, references: np.ndarray) -> None:
        small_queries = _as_small_counts(queries)
        small_references = None if small_queries is None else _as_small_counts(references)
        if small_queries is not None and small_references is not None:
            queries, references = small_queries, small_references
            self.sketch: _Bytes | _Floats = _Bytes(queries)
        else:
            queries = queries.astype(np.promote_types(queries.dtype, references.dtype), copy=False)
            references = references.astype(queries.dtype, copy=False)
            self.sketch = _Floats(queries, references)
        self.queries, self.references = frozen(queries), frozen(references)
        rough, fours = self.sketch(queries), -(-len(queries) // 4)
        columns, used = np.empty((fours, rough.shape[1]), np.uint32), np.empty(fours, np.int64)
        self.packed = rough, np.empty(len(queries)), columns, used
        _pack(*self.packed)

    def among(self, rows: slice, k: int) -> tuple[np.ndarray, np.ndarray]:
        """Squared distances and indices, in no order."""
        references, sketch, count = self.references[rows], self.sketch, len(self.queries)
        squared, indices = np.full((count, k), np.inf), np.zeros((count, k), np.int64)
        limits = np.full(count, np.inf, np.float32)
        size = max(_CHUNK_VALUES // (references.shape[1] * _PANEL), 1) * _PANEL
        for first in range(0, len(references), size):
            panels = _panels(sketch(references[first : first + size]))
            _search(
                *(*self.packed, panels, sketch.scale**2, sketch.rounding, sketch.exact, first),
                *(self.queries, references, limits, squared, indices),
            )
        return squared, indices


class _Bytes:
    """Counts below 128, four to an int32. Rare ones go together, so that most int32 are 0."""

    scale, rounding, exact = 1.0, 2.0**-20, True

    def __init__(self, queries: np.ndarray) -> None:
        sample = queries[:: len(queries) // 256 + 1]
        self.order = np.argsort(np.count_nonzero(sample, axis=0), kind="stable").astype(np.uint32)

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        out = np.zeros((len(rows), -(-rows.shape[1] // 4)), np.int32)
        _reorder(frozen(rows), self.order, out.view(np.uint8))
        return out


class _Floats:
    """Any numbers, centred and scaled so that float32 loses as little as it can."""

    exact = False

    def __init__(self, queries: np.ndarray, references: np.ndarray) -> None:
        sample = references[:: len(references) // 32 + 1]
        self.centre = np.sort(sample, axis=0)[len(sample) // 2].astype(np.float64)
        largest = max(max(float(x.max()), -float(x.min())) for x in (queries, references))
        self.scale = 1 / max(largest, 1e-150)
        self.rounding = (queries.shape[1] + 16) * 2.0**-22

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        out = np.empty(rows.shape, np.float32)
        _centre(frozen(rows), self.centre, self.scale, out)
        return out


def _as_small_counts(rows: np.ndarray) -> np.ndarray | None:
    if not simd.HAS_BYTE_DOT or rows.shape[1] > _MAX_BYTE_FEATURES:
        return None
    if rows.dtype == np.uint8:
        return rows if rows.max() < 128 else None
    if not np.array_equal(rows[0], np.clip(rows[0], 0, 127).astype(np.uint8)):
        return None
    out = np.empty(rows.shape, np.uint8)
    return out if _narrow(frozen(rows), out) else None


def _panels(rows: np.ndarray) -> np.ndarray:
    """`(panels, features, _PANEL)`: the rows transposed in groups, the last one padded."""
    (whole, left_over), depth = divmod(len(rows), _PANEL), rows.shape[1]
    panels = aligned((whole + (left_over > 0)) * depth * _PANEL, rows.dtype).reshape(
        -1, depth, _PANEL
    )
    panels[:whole] = rows[: whole * _PANEL].reshape(whole, _PANEL, depth).transpose(0, 2, 1)
    panels[whole:] = 0
    panels[whole:, :, :left_over] = rows[whole * _PANEL :].T
    return panels


@kernel(allocates=False)
def _reorder(rows: np.ndarray, order: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(rows)):
        for j in range(len(order)):
            out[i, j] = rows[i, order[j]]


@kernel(allocates=False)
def _centre(rows: np.ndarray, centre: np.ndarray, scale: float, out: np.ndarray) -> None:
    for i in range(len(rows)):
        for j in range(len(centre)):
            out[i, j] = (rows[i, j] - centre[j]) * scale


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


@helper
def _offer(squared: np.ndarray, indices: np.ndarray, row: int, distance: float, index: int) -> None:
    """Replace the worst of a query's neighbours, which are kept as a heap with it on top."""
    at, k = 0, squared.shape[1]
    while 2 * at + 1 < k:
        child = 2 * at + 1
        if child + 1 < k and (
            squared[row, child + 1] > squared[row, child]
            or (
                squared[row, child + 1] == squared[row, child]
                and indices[row, child + 1] > indices[row, child]
            )
        ):
            child += 1
        if squared[row, child] <= distance:
            break
        squared[row, at], indices[row, at] = squared[row, child], indices[row, child]
        at = child
    squared[row, at], indices[row, at] = distance, index


@kernel(allocates=False)
def _pack(rough: np.ndarray, own: np.ndarray, columns: np.ndarray, used: np.ndarray) -> None:
    """Note the squared lengths; then keep, of each four rows, the columns that are not all 0."""
    depth, last = rough.shape[1], len(rough) - 1
    for q in range(len(rough)):
        length = simd.full(0, 16, rough.dtype)
        for j in range(0, depth, 16):
            values = simd.load_some(rough, q * depth + j, depth - j, 16, rough.dtype)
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
    exact: bool,
    first: int,
    queries: np.ndarray,
    references: np.ndarray,
    limits: np.ndarray,
    squared: np.ndarray,
    indices: np.ndarray,
) -> None:
    """A pair is measured if `|r|^2 - 2 q.r`, less its rounding, is within the query's limit."""
    depth, last = rough.shape[1], len(queries) - 1
    dots, lengths = simd.scratch(256, rough.dtype), simd.scratch(_PANEL, rough.dtype)
    zeros = simd.full(0, _PANEL, rough.dtype)
    for meeting in range((len(used) + _FOURS - 1) // _FOURS * len(panels)):
        batch, panel = meeting // len(panels), meeting % len(panels)
        base, length = panel * depth * _PANEL, zeros
        for j in range(depth):
            others = simd.load(panels, base + j * _PANEL, _PANEL)
            length = simd.multiply_add(others, others, length)
        simd.store(lengths, 0, length)
        start = first + panel * _PANEL
        real = simd.lane_numbers(_PANEL, np.int32) < min(len(references) - start, _PANEL)
        shortest = simd.where(real, simd.cast(length, np.float32) * (1 - rounding), np.nan)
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
                score = simd.multiply_add(simd.load(dots, at, _PANEL, np.float32), -2, shortest)
                close = simd.bits(score <= limits[q])
                while close:
                    lane = simd.lowest_bit(close)
                    close &= close - 1
                    if exact:
                        distance = own[q] + lengths[lane] - 2.0 * dots[at + lane]
                    else:
                        distance = _squared_distance(queries, q, references, start + lane)
                    if distance < squared[q, 0]:
                        _offer(squared, indices, q, distance, start + lane)
                        # Among whole numbers, only a distance lower by 1 can do better.
                        worst = (squared[q, 0] - exact) * scale * (1 + rounding) + 1e-30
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
