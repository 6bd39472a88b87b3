"""Motifs, from the diagonals of the matrix of all pairs.

Along a diagonal, the product of two windows follows from the one before in two multiplications.
A tile of 32 diagonals starts from exact products and runs in float32. Only where that, with all
the error it may have gathered, comes near enough to matter does the tile run again in float64.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from fastsax_kernels.jit import _simd as simd
from fastsax_kernels.jit._compile import helper, kernel
from fastsax_kernels.jit._windows import Windows, by_word, describe, drift, squared_distance
from fastsax_kernels.jit.search import spaced
from fastsax_kernels.rules.search import RESOLUTION, ranked, rounded

__all__ = ["motifs"]

_LANES = 32
_LOUDER = 1e6
_PAIRS_PER_CALL = 1 << 26  # Python sees an interrupt only between two calls.


class _Screen(NamedTuple):
    """In float32, and in `unit`s so that products stay in range."""

    unit: float
    rise: np.ndarray
    swing: np.ndarray
    norm: np.ndarray
    peaks: np.ndarray
    """The largest norm of each `_LANES` windows, in float64."""


class _Rows(NamedTuple):
    """For each window, the nearest of the later ones. Flat windows are left out."""

    exclusion: int
    norm: np.ndarray
    """NaN for a window that is flat, has a gap or lies too near to a result."""
    low: np.ndarray
    high: np.ndarray
    """The squared distance lies between the two. With no partner, none is nearer than `low`."""
    partner: np.ndarray


def motifs(x: np.ndarray, window: int, k: int, exclusion: int) -> tuple[np.ndarray, np.ndarray]:
    search = _Search(describe(x, window), exclusion)
    found: list[tuple[float, int, int]] = []
    while len(found) < k:
        closest = search.closest_flat_pair()
        closest = min(closest, search.closest_pair(closest[0], k - len(found)))
        if closest[0] == math.inf:
            break
        found.append(closest)
        for start in closest[1:]:
            search.bar(slice(max(start - exclusion + 1, 0), start + exclusion))
    table = np.array(found, np.float64).reshape(-1, 3)
    return rounded(np.sqrt(table[:, 0])), table[:, 1:].astype(np.int64)


class _Search:
    def __init__(self, windows: Windows, exclusion: int) -> None:
        self.windows, self.exclusion = windows, exclusion
        self.is_free, self.is_flat = windows.gain >= 0, windows.gain == 0
        norm, size = np.where(windows.gain > 0, windows.norm, np.nan), len(windows.gain)
        low = np.where(windows.gain > 0, 0, np.inf)
        self.rows = _Rows(exclusion, norm, low, low.copy(), np.full(size, -1))
        unit = float(windows.norm.max()) or 1.0
        single = [(each / unit).astype(np.float32) for each in (windows.rise, windows.swing, norm)]
        peaks = np.maximum.reduceat(windows.norm, np.arange(0, size, _LANES))
        self.screen = _Screen(unit, single[0], single[1], single[2], peaks)
        self.tile = max(1024, 4 * windows.length)
        self.guesses = self._guesses()

    def bar(self, starts: slice) -> None:
        self.is_free[starts] = False
        self.rows.norm[starts] = self.screen.norm[starts] = np.nan
        self.rows.low[starts] = np.inf

    def closest_flat_pair(self) -> tuple[float, int, int]:
        """Two flat windows are at no distance, and a flat one is equally far from all others."""
        flat = np.flatnonzero(self.is_flat & self.is_free)
        if not len(flat):
            return math.inf, 0, 0
        other = np.flatnonzero(~self.is_flat & self.is_free)
        unlike = float(rounded(np.sqrt(self.windows.length))) ** 2
        pairs = [(math.inf, 0, 0)]
        for square, firsts, seconds in (
            (0.0, flat, flat),
            (unlike, flat, other),
            (unlike, other, flat),
        ):
            if len(firsts) and len(later := seconds[seconds >= firsts[0] + self.exclusion]):
                pairs.append((square, int(firsts[0]), int(later[0])))
        return min(pairs)

    def closest_pair(self, rival: float, wanted: int) -> tuple[float, int, int]:
        """Of windows that are not flat. It may give up on one farther than `rival`."""
        low, partner = self.rows.low, self.rows.partner
        while True:
            first = int(low.argmin())
            if low[first] > rival or low[first] == math.inf:
                return math.inf, 0, 0
            is_known = (partner >= 0) & self.is_free[partner]
            if is_known[first]:
                return float(low[first]), first, int(partner[first])
            nearest = min(rival, low[is_known].min(initial=math.inf))
            self._sweep(np.flatnonzero(~is_known & (low <= nearest) & (low < math.inf)), wanted)

    def _guesses(self) -> tuple[np.ndarray, np.ndarray]:
        """Neighbours in the order of SAX words, as squared distances and pairs, nearest first."""
        order = by_word(self.windows)
        order = order[self.windows.gain[order] > 0]
        pairs = np.column_stack([order[:-1], order[1:]])
        pairs = pairs[np.abs(pairs[:, 0] - pairs[:, 1]) >= self.exclusion]
        pairs = np.ascontiguousarray(pairs[:: -(-self.windows.length // 64)])
        squares = self._measure(pairs)
        return np.sort(squares), pairs[np.argsort(squares)]

    def _measure(self, pairs: np.ndarray) -> np.ndarray:
        squares, size = np.empty(len(pairs)), max(_PAIRS_PER_CALL // self.windows.length, 1)
        for first in range(0, len(pairs), size):
            _measure(self.windows, pairs[first : first + size], squares[first : first + size])
        return squares

    def _ceiling(self, squares: np.ndarray, pairs: np.ndarray, wanted: int) -> float:
        """A distance that the wanted pairs are likely to stay under. If not, it costs a sweep."""
        free = np.flatnonzero(self.is_free[pairs].all(axis=1))
        picks = spaced(pairs[free], 2 * wanted - 1, self.exclusion)
        return squares[free[picks[-1]]] if len(picks) == 2 * wanted - 1 else math.inf

    def _sweep(self, starts: np.ndarray, wanted: int) -> None:
        """Finds the partners of these windows, as far as they are near enough to matter."""
        windows, (_, _, low, high, partner) = self.windows, self.rows
        ceiling = self._ceiling(*self.guesses, wanted)
        near = np.empty(0, np.int64)
        while len(starts):
            tile, starts = np.split(starts, [np.searchsorted(starts, starts[0] + self.tile)])
            low[tile], high[tile], partner[tile] = ceiling, ceiling, -1
            is_wanted = np.zeros(tile[-1] + 1 - tile[0], bool)
            is_wanted[tile - tile[0]] = True
            room = np.empty(len(is_wanted)), np.empty(len(is_wanted), np.float32)
            step = _LANES * (_PAIRS_PER_CALL // _LANES // (len(is_wanted) + windows.length) + 1)
            for column in range(tile[0] + self.exclusion, windows.total, step):
                columns = column, min(column + step, windows.total)
                _run_tiles(windows, self.screen, self.rows, tile[0], is_wanted, columns, *room)
            paired = tile[partner[tile] >= 0]
            low[tile] = np.nextafter(ceiling, math.inf)
            low[paired] = self._measure(np.column_stack([paired, partner[paired]]))
            if len(paired) and len(starts):
                near = np.append(near[low[near] <= ceiling], paired)
                near = near[ranked(low[near], near)]
                pairs = np.column_stack([near, partner[near]])
                ceiling = min(ceiling, self._ceiling(low[near], pairs, wanted))
            if ceiling == 0 and len(paired):
                return  # Later windows lose every tie, so they can wait.


@kernel(allocates=False)
def _measure(windows: Windows, pairs: np.ndarray, out: np.ndarray) -> None:
    for number in range(len(pairs)):
        out[number] = squared_distance(windows, pairs[number, 0], pairs[number, 1])


@helper
def _product_needed(windows: Windows, rows: _Rows, i: int) -> float:
    """To come as near as the partner so far, per unit of the other window's norm."""
    if rows.high[i] == 0 and rows.partner[i] >= 0:
        return math.nan  # The columns come in order, so none can win the tie.
    return (1 - rows.high[i] / (2 * windows.length)) * rows.norm[i]


@helper
def _peak(screen: _Screen, first: int, count: int) -> float:
    peak = 0.0
    for group in range(first // _LANES, (first + count) // _LANES + 1):
        peak = max(peak, screen.peaks[group])
    return peak


@kernel(allocates=False)
def _run_tiles(
    windows: Windows,
    screen: _Screen,
    rows: _Rows,
    first: int,
    is_wanted: np.ndarray,
    columns: tuple[int, int],
    needed: np.ndarray,
    single: np.ndarray,
) -> None:
    """The diagonals that leave row `first` in the given range of columns."""
    for t in range(len(is_wanted)):
        needed[t] = _product_needed(windows, rows, first + t) if is_wanted[t] else math.nan
        single[t] = needed[t] / screen.unit
    row_peak = _peak(screen, first, len(is_wanted))
    for column in range(columns[0], columns[1], _LANES):
        steps = min(len(is_wanted), windows.total - column)
        peaks = row_peak * _peak(screen, column, steps + _LANES) / screen.unit**2
        error = (_doubt(windows.length, steps) + (steps + 16) * 2.0**-22) * peaks
        exact = _products(windows, first, column)
        product = simd.cast(exact * (1 / screen.unit**2) + error, np.float32)
        surplus = simd.full(-1.0, _LANES, np.float32)
        for t in range(steps):
            i, j = np.uint64(first + t), column + t  # Unsigned, it needs no check for a sign.
            here = simd.multiply_add(
                simd.load(screen.norm, j, _LANES), -single[np.uint64(t)], product
            )
            surplus = simd.maximum(here, surplus)
            change = simd.load(screen.swing, j, _LANES) * screen.rise[i]
            product += simd.multiply_add(simd.load(screen.rise, j, _LANES), screen.swing[i], change)
        if simd.bits(surplus >= 0.0) or not error > 2.0**-90:  # Or float32 has underflowed.
            _run_again(windows, rows, first, column, needed[:steps], exact)
            for t in range(steps):
                single[t] = needed[t] / screen.unit


@helper
def _doubt(window: int, steps: int) -> float:
    """The drift, and what the rounding of a distance amounts to in a product."""
    return drift(window, steps) + 4 * RESOLUTION / math.sqrt(window)


@helper
def _products(windows: Windows, i: int, j: int) -> Any:
    """Of the centred window `i` with those from `j` on."""
    x = windows.samples
    products, origin = simd.full(0.0, _LANES, np.float64), simd.load(x, j, _LANES)
    for t in range(windows.length):
        centred = x[np.uint64(i + t)] - x[i] - windows.lead[i]
        products = simd.multiply_add(simd.load(x, j + t, _LANES) - origin, centred, products)
    return products


@helper
def _run_again(
    windows: Windows, rows: _Rows, first: int, column: int, needed: np.ndarray, exact: Any
) -> None:
    """A tile in float64. It starts afresh where a far louder passage has left its error."""
    doubt = _doubt(windows.length, len(needed))
    held, errors = simd.scratch(_LANES, np.float64), simd.scratch(_LANES, np.float64)
    products, row_peak, peaks = exact, 0.0, simd.full(0.0, _LANES, np.float64)
    for t in range(len(needed)):
        i, j = first + t, column + t
        row_peak = max(row_peak, windows.norm[i])
        peaks = simd.maximum(peaks, simd.load(windows.norm, j, _LANES))
        norms = simd.load(rows.norm, j, _LANES)
        left = simd.bits(simd.multiply_add(peaks, row_peak * doubt, products) >= norms * needed[t])
        if left:
            if left & simd.bits(peaks * row_peak > norms * (rows.norm[i] * _LOUDER)):
                products = _products(windows, i, j)
                row_peak, peaks = windows.norm[i], simd.load(windows.norm, j, _LANES)
            simd.store(held, 0, products)
            simd.store(errors, 0, peaks * (row_peak * doubt))
            while left:
                lane = simd.lowest_bit(left)
                left &= left - 1
                _offer(windows, rows, i, j + lane, held[lane], errors[lane])
            needed[t] = _product_needed(windows, rows, i)
        change = simd.load(windows.swing, j, _LANES) * windows.rise[i]
        products += simd.multiply_add(simd.load(windows.rise, j, _LANES), windows.swing[i], change)


@helper
def _offer(windows: Windows, rows: _Rows, i: int, j: int, product: float, error: float) -> None:
    """The pair is measured only if the error of its product leaves the matter open."""
    scale = 2 * windows.gain[i] * windows.gain[j]
    low = 2 * windows.length - (product + error) * scale
    high = low + 2 * error * scale
    if high < rows.low[i]:
        rows.low[i], rows.high[i], rows.partner[i] = low, high, j
    elif low <= rows.high[i] and (rows.high[i] > 0 or rows.partner[i] < 0):
        if rows.low[i] < rows.high[i]:
            rows.low[i] = rows.high[i] = squared_distance(windows, i, rows.partner[i])
        square = squared_distance(windows, i, j)
        if square < rows.high[i] or (square == rows.high[i] and rows.partner[i] < 0):
            rows.low[i], rows.high[i], rows.partner[i] = square, square, j
