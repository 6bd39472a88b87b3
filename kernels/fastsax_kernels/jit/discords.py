"""Discords, from as few pairs of windows as will do.

Each window has an upper bound: the distance to the nearest neighbour seen so far. The window with
the highest one looks for a nearer, first among like SAX words (Keogh, Lin and Fu, 2005) and then
through the series. What it finds also serves the windows beside it, along the diagonal. A window
that has seen the whole series and is still the highest is the discord.
"""

import math
from typing import NamedTuple

import numpy as np

from fastsax_kernels.jit import _simd as simd
from fastsax_kernels.jit._compile import helper, kernel
from fastsax_kernels.jit._windows import (
    PADDING,
    Windows,
    by_word,
    describe,
    drift,
    squared_distance,
)
from fastsax_kernels.rules.search import RESOLUTION, rounded

__all__ = ["discords"]

_STRETCH = PADDING  # Windows that are scanned in one go.
_LEAF = 32
_GUESSES, _FARTHEST_GUESS = 8, 64
_PATIENCE = 8
_STEPS_PER_CALL = 1 << 29  # Python sees an interrupt only between two calls.
_OUT = -1.0


class _Screen(NamedTuple):
    """The series in float32, in overlapping parts that each have their own offset and scale."""

    part: int
    samples: np.ndarray
    gain: np.ndarray
    error: np.ndarray
    energy: np.ndarray
    shape: np.ndarray


class _Hunt(NamedTuple):
    exclusion: int
    bound: np.ndarray
    """Squared; `_OUT` for a window that cannot be a result."""
    neighbour: np.ndarray
    scanned: np.ndarray
    """How many stretches each window has seen; -1 before its guesses."""
    tour: np.ndarray
    """The order of the stretches, counted from a window's own."""
    order: np.ndarray
    rank: np.ndarray
    flats: np.ndarray
    """The first and the last flat window, which are near to all that have no likeness."""
    tree: np.ndarray
    """A tournament of the bounds, whose nodes may be out of date and so too high."""


def discords(
    x: np.ndarray, window: int, k: int, exclusion: int, least_variance: float | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    windows = describe(x, window, least_variance)
    screen, hunt = _screen(windows), _hunt(windows, exclusion)
    found: list[tuple[float, int, int]] = []
    while len(found) < k and hunt.tree[1] != _OUT:
        start = _next_discord(windows, screen, hunt)
        if start >= 0:
            square = hunt.bound[start]
            found.append((square, start, hunt.neighbour[start] if square else -1))
            hunt.bound[max(start - exclusion + 1, 0) : start + exclusion] = _OUT
    squares, starts, neighbours = np.array(found, np.float64).reshape(-1, 3).T
    return rounded(np.sqrt(squares)), starts.astype(np.int64), neighbours.astype(np.int64)


def _screen(windows: Windows) -> _Screen:
    part = -(-windows.length // _STRETCH) * _STRETCH
    samples = np.zeros(-(-windows.total // part) * (part + windows.length), np.float32)
    gain, error, energy = np.full((3, len(windows.gain)), np.nan, np.float32)
    screen = _Screen(part, samples, gain, error, energy, np.empty(windows.length, np.float32))
    _fill_screen(windows, screen)
    return screen


def _hunt(windows: Windows, exclusion: int) -> _Hunt:
    leaves = 1 << (windows.total // _LEAF).bit_length()
    bound, whole = np.full(leaves * _LEAF, _OUT), np.flatnonzero(windows.gain >= 0)
    if len(whole):
        bound[whole[(whole - exclusion >= whole[0]) | (whole + exclusion <= whole[-1])]] = np.inf
    order, rank = by_word(windows), np.empty(windows.total, np.int64)
    rank[order] = np.arange(windows.total)
    flats = np.flatnonzero(windows.gain == 0)
    # Steps of the golden ratio reach every kind of passage early.
    tour = np.argsort(np.arange(-(-windows.total // _STRETCH)) * 0.6180339887498949 % 1)
    return _Hunt(
        exclusion,
        bound,
        np.full(windows.total, -1),
        np.full(windows.total, -1, np.int32),
        tour,
        order,
        rank,
        flats[[0, -1]] if len(flats) else flats,
        np.full(2 * leaves, np.inf),
    )


@kernel(allocates=False)
def _fill_screen(windows: Windows, screen: _Screen) -> None:
    x, window = windows.samples, windows.length
    for first in range(0, windows.total, screen.part):
        stop = min(first + screen.part, windows.total)
        offset, largest = x[first] + windows.lead[first], 1e-300
        for i in range(first, stop + window - 1):
            largest = max(largest, abs(x[i] - offset))
        moved = first // screen.part * window
        for i in range(first, stop + window - 1):
            screen.samples[moved + i] = (x[i] - offset) * (1 / largest)
        for i in range(first, stop):
            gain, level = windows.gain[i], abs(x[i] - offset + windows.lead[i])
            size = windows.norm[i] + math.sqrt(window) * (level + largest * 2.0**-100)
            in_range = gain * largest < 1e25
            screen.gain[i] = gain * largest if in_range else 0.0
            screen.error[i] = (window + 8) * 2.0**-24 * gain * size if in_range else 1e25
            screen.energy[i] = (windows.norm[i] * gain) ** 2 * (1 - 2.0**-20)


@kernel(allocates=False)
def _next_discord(windows: Windows, screen: _Screen, hunt: _Hunt) -> int:
    """Its start; -1 if there is none, or if it is time for a pause."""
    steps = 0
    while steps < _STEPS_PER_CALL:
        i = _highest(hunt.bound, hunt.tree)
        if hunt.bound[i] == _OUT:
            break
        if hunt.bound[i] == 0 or hunt.scanned[i] == len(hunt.tour):
            return i
        before = hunt.neighbour[i]
        steps += 256 * windows.length
        if not _guess(windows, hunt, i):
            steps += _scan(windows, screen, hunt, i) * _STRETCH * windows.length
        if hunt.neighbour[i] != before:
            _follow_diagonal(windows, hunt, i, hunt.neighbour[i])
    return -1


@helper
def _highest(bound: np.ndarray, tree: np.ndarray) -> int:
    """The earliest window with the highest bound. It mends the tree where it passes."""
    leaves = len(tree) // 2
    while True:
        node = 1
        while node < leaves:
            node = 2 * node + (tree[2 * node + 1] > tree[2 * node])
        first = (node - leaves) * _LEAF
        tops = simd.load(bound, first, 4)
        for i in range(4, _LEAF, 4):
            tops = simd.maximum(tops, simd.load(bound, first + i, 4))
        top = max(simd.lane(tops, 0), simd.lane(tops, 1), simd.lane(tops, 2), simd.lane(tops, 3))
        if top == tree[node]:
            return first + simd.lowest_bit(simd.bits(simd.load(bound, first, _LEAF) == top))
        tree[node] = top
        while node > 1:
            node >>= 1
            tree[node] = max(tree[2 * node], tree[2 * node + 1])


@helper
def _offer(windows: Windows, hunt: _Hunt, i: int, j: int) -> None:
    square = squared_distance(windows, i, j)
    if square < hunt.bound[i] or (square == hunt.bound[i] and j < hunt.neighbour[i]):
        hunt.bound[i], hunt.neighbour[i] = square, j


@helper
def _guess(windows: Windows, hunt: _Hunt, i: int) -> bool:
    """Measures the neighbour so far, and the first time a few likely ones. Whether that helped."""
    before, tries = hunt.bound[i], 0
    for turn in range(-1 - len(hunt.flats), 2 * _FARTHEST_GUESS):
        if turn < 0:
            j = hunt.neighbour[i] if turn == -1 - len(hunt.flats) else hunt.flats[-1 - turn]
        else:
            place = hunt.rank[i] + (turn // 2 + 1) * (1 if turn % 2 else -1)
            j = hunt.order[place] if 0 <= place < windows.total else -1
        if j >= 0 and abs(i - j) >= hunt.exclusion:
            _offer(windows, hunt, i, j)
            tries += 1
        if hunt.scanned[i] >= 0 or tries > _GUESSES or hunt.bound[i] == 0:
            break
    hunt.scanned[i] = max(hunt.scanned[i], 0)
    return hunt.bound[i] < before


@helper
def _scan(windows: Windows, screen: _Screen, hunt: _Hunt, i: int) -> int:
    """Goes on through the series until the bound falls. Returns how many stretches that took."""
    x, window, before, count = windows.samples, windows.length, hunt.bound[i], 0
    size = windows.norm[i] * windows.gain[i]
    to_unit = 1 / windows.norm[i] if size else 0.0
    for t in range(window):
        screen.shape[t] = (x[i + t] - x[i] - windows.lead[i]) * to_unit
    floor = size * size * (1 - 2.0**-20) - 4 * RESOLUTION * math.sqrt(before) - RESOLUTION**2
    nearness = simd.scratch(64, np.float32)
    while hunt.scanned[i] < len(hunt.tour) and hunt.bound[i] == before:
        stretch = (i // _STRETCH + hunt.tour[hunt.scanned[i]]) % len(hunt.tour) * _STRETCH
        moved = stretch // screen.part * window
        for first in range(stretch, stretch + _STRETCH, 64):
            product = simd.full(0.0, 64, np.float32)
            for t in range(window):
                samples = simd.load(screen.samples, moved + first + t, 64)
                product = simd.multiply_add(samples, screen.shape[t], product)
            product = product * simd.load(screen.gain, first, 64) + simd.load(
                screen.error, first, 64
            )
            near = product * (2 * size) - simd.load(screen.energy, first, 64)
            left = simd.bits(near >= floor - hunt.bound[i] * (1 + 2.0**-20))
            if left:
                simd.store(nearness, 0, near)
            while left and hunt.bound[i]:
                best, others = -1, left
                while others:
                    lane = simd.lowest_bit(others)
                    others &= others - 1
                    if abs(first + lane - i) < hunt.exclusion:
                        left ^= 1 << lane
                    elif best < 0 or nearness[lane] > nearness[best]:
                        best = lane
                if best < 0 or nearness[best] < floor - hunt.bound[i] * (1 + 2.0**-20):
                    break
                _offer(windows, hunt, i, first + best)
                left ^= 1 << best
        hunt.scanned[i] += 1
        count += 1
        if count * _STRETCH * window > _STEPS_PER_CALL:
            break
    return count


@helper
def _follow_diagonal(windows: Windows, hunt: _Hunt, i: int, j: int) -> None:
    """Lowers the bounds on both sides of a pair, at a few steps each, for as long as that helps."""
    _, window, total, _, norm, gain, rise, swing = windows
    if gain[i] * gain[j] == 0:
        return
    reach, leeway = 2 * window + 32, 8 * RESOLUTION * math.sqrt(window)
    energy = (norm[i] * gain[i]) ** 2 + (norm[j] * gain[j]) ** 2
    start = (energy - hunt.bound[i] - leeway - energy * drift(window, 0)) / 2 / gain[i] / gain[j]
    for step in range(-1, 2, 2):
        a, b, product, peak_a, peak_b, misses = i, j, start, norm[i], norm[j], 0
        for _ in range(min(reach, min(i, j) if step < 0 else total - 1 - max(i, j))):
            from_a, from_b = min(a, a + step), min(b, b + step)
            product += step * (rise[from_a] * swing[from_b] + rise[from_b] * swing[from_a])
            a, b, misses = a + step, b + step, misses + 1
            peak_a, peak_b = max(peak_a, norm[a]), max(peak_b, norm[b])
            least = product - drift(window, reach) * peak_a * peak_b
            energy = (norm[a] * gain[a]) ** 2 + (norm[b] * gain[b]) ** 2
            square = energy - 2 * least * gain[a] * gain[b] + leeway + energy * drift(window, 0)
            if square < hunt.bound[a]:
                hunt.bound[a], hunt.neighbour[a], misses = square, b, 0
            if square < hunt.bound[b]:
                hunt.bound[b], hunt.neighbour[b] = square, a
            if misses > _PATIENCE:
                break
