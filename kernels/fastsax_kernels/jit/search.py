"""The windows that are most like a query.

Blocks of windows pass through ever dearer tests, the most promising first: a lower bound from 16
frame means, one from all samples in float32, and the exact distance. Each bound allows for its own
rounding, so where float32 cannot tell, the exact distance decides.
"""

import math
from collections.abc import Iterator

import numpy as np

from fastsax_kernels.jit import _simd as simd
from fastsax_kernels.jit._compile import aligned, frozen, helper, kernel
from fastsax_kernels.reference._shapes import shapes
from fastsax_kernels.rules.search import LARGEST_SAMPLE, ranked, rounded
from fastsax_kernels.rules.symbols import flat_ratio

__all__ = ["shortlist", "spaced"]

_BLOCK = 64
_FRAMES = 16
_STEPS_PER_CALL = 1 << 27  # Python sees an interrupt only between two calls.
_FFT_STEPS = 600  # A Fourier transform costs as much per sample as a window of this length.
_NO_PRODUCTS = np.empty((0, 0))


def shortlist(x: np.ndarray, query: np.ndarray, k: int, gap: int) -> tuple[np.ndarray, np.ndarray]:
    blocks = _Blocks(frozen(x), query)
    bounds = blocks.coarse_bounds()
    is_coarse, may_transform = np.ones(len(bounds), bool), query.shape[1] > _FFT_STEPS
    distances, starts = np.empty(0), np.empty(0, np.int64)
    # What a window has to beat: the distance and the block of the k-th result so far.
    limit, last_block, length, batch = math.inf, -1, 0, k + 4
    most = int(min(2 * k * gap, x.shape[1]))  # Each result rules out fewer than `2 * gap` windows.
    while True:
        hopeful = np.flatnonzero(bounds <= limit)
        hopeful = hopeful[(bounds[hopeful] < limit) | (hopeful <= last_block)]
        if not len(hopeful):
            return distances[:length], starts[:length]
        coarse = hopeful[is_coarse[hopeful]]
        if may_transform and length and len(coarse) * query.shape[1] > len(bounds) * _FFT_STEPS:
            bounds, may_transform = np.maximum(bounds, blocks.fourier_bounds()), False
            continue
        coarse = _lowest(coarse, bounds, 4 * batch)
        bounds[coarse] = np.maximum(bounds[coarse], blocks.fine_bounds(coarse))
        is_coarse[coarse] = False
        chosen = _lowest(hopeful[~is_coarse[hopeful] & (bounds[hopeful] <= limit)], bounds, batch)
        batch *= 4
        if not len(chosen):
            continue
        bounds[chosen] = math.nan
        worst = distances[-1] if len(distances) == most else math.inf
        more_distances, more_starts = blocks.measure(chosen, worst)
        distances, starts = np.append(distances, more_distances), np.append(starts, more_starts)
        order = ranked(distances, starts)[:most]
        distances, starts = distances[order], starts[order]
        picks = spaced(starts[:, None], k, gap)
        limit, last_block, length = math.inf, -1, len(starts)
        if len(picks) == k:
            limit, last_block = distances[picks[-1]], starts[picks[-1]] // _BLOCK
            length = picks[-1] + 1


def spaced(starts: np.ndarray, k: int, gap: int) -> np.ndarray:
    picks = np.empty(min(k, len(starts)), np.int64)
    slots = np.full(4 << (len(picks) * starts.shape[1]).bit_length(), -1)
    return picks[: _spaced(frozen(np.ascontiguousarray(starts)), gap, slots, picks)]


def _lowest(blocks: np.ndarray, bounds: np.ndarray, count: int) -> np.ndarray:
    """Of equal bounds the earliest, which are the ones that can win a tie."""
    if len(blocks) <= count:
        return blocks
    values = bounds[blocks]
    cut = np.partition(values, count)[count]
    return np.append(blocks[values < cut], blocks[values == cut])[:count]


def _calls(items: int, steps_each: int) -> Iterator[slice]:
    size = max(_STEPS_PER_CALL // steps_each, 1)
    return (slice(start, start + size) for start in range(0, items, size))


class _Blocks:
    """The three tests, for blocks given by their numbers."""

    def __init__(self, x: np.ndarray, query: np.ndarray) -> None:
        self.x, self.window, self.flat = x, query.shape[1], flat_ratio(x.dtype)
        self.shape = np.ascontiguousarray(shapes(query, self.window)[:, 0])
        self.unit = self.shape / math.sqrt(self.window)
        self.count = (x.shape[1] - self.window) // _BLOCK + 1

    def coarse_bounds(self) -> np.ndarray:
        run = min(max(24, 4 * self.window // _BLOCK), self.count)
        frame = max(self.window // _FRAMES, 1)
        return self._bounds(np.arange(0, self.count, run), run, frame)[: self.count]

    def fine_bounds(self, blocks: np.ndarray) -> np.ndarray:
        return self._bounds(blocks, 1, 1)

    def fourier_bounds(self) -> np.ndarray:
        """As tight as the fine ones, at a cost that does not grow with the window."""
        size = 4 << self.window.bit_length()
        run, spectrum = (size - self.window) // _BLOCK, np.fft.rfft(self.unit, size).conj()
        bounds = []
        for block in range(0, self.count, run):
            part = self.x[:, block * _BLOCK :][:, : run * _BLOCK + self.window - 1].astype(float)
            part -= np.take_along_axis(part, np.isnan(part).argmin(axis=1)[:, None], axis=1)
            part[np.isnan(part)] = 0
            products = np.fft.irfft(np.fft.rfft(part, size) * spectrum)
            bounds.append(self._bounds(np.array([block]), run, 1, np.ascontiguousarray(products)))
        return np.concatenate(bounds)[: self.count]

    def measure(self, blocks: np.ndarray, worst: float) -> tuple[np.ndarray, np.ndarray]:
        """The distances and starts of their windows that have no gap, and are not worse."""
        squares, samples = np.zeros((len(blocks), _BLOCK)), np.empty(_BLOCK + self.window)
        for part in _calls(len(blocks), _BLOCK * self.shape.size):
            _measure(self.x, self.shape, self.flat, blocks[part], samples, squares[part])
        distances = rounded(np.sqrt(squares))
        rows, columns = (distances <= worst).nonzero()
        return distances[rows, columns], blocks[rows] * _BLOCK + columns

    def _bounds(
        self, firsts: np.ndarray, run: int, frame: int, products: np.ndarray = _NO_PRODUCTS
    ) -> np.ndarray:
        """For `run` blocks from each of `firsts`, by frames of `frame` samples."""
        channels, used = len(self.unit), self.window // frame * frame
        frames = self.unit[:, :used].reshape(channels, -1, frame).sum(axis=2) / math.sqrt(frame)
        energy = self.unit.any(axis=1).astype(np.float64)
        rest = np.sqrt(np.maximum(energy - (frames**2).sum(axis=1), 0) + 2.0**-40) * (frame > 1)
        frames = frames[:, : 0 if len(products) else None].astype(np.float32)
        size = run * _BLOCK + self.window + 32
        room = aligned(size), aligned(size), aligned(size, np.float32), aligned(size, np.float32)
        query, out = (self.window, frame, frames, rest, energy), np.empty((len(firsts), run))
        for part in _calls(len(firsts), run * _BLOCK * (frames.size + 1)):
            if not _bound(self.x, self.flat, query, products, firsts[part], room, out[part]):
                raise FloatingPointError("infinite sample")
        return rounded(np.sqrt(self.window * out.ravel()))


@helper
def _running_sums(
    x: np.ndarray, at: int, available: int, size: int, shift: float, room: tuple
) -> float:
    """Of the shifted samples and their squares; gaps and the end count as 0. Returns the last."""
    sums, squares = room[0], room[1]
    sums[0] = squares[0] = 0.0
    total = energy = simd.full(0.0, 4, np.float64)
    for i in range(0, size, 4):
        if i + 4 <= available:
            y = simd.load(x, at + i, 4, np.float64) - shift
        else:
            y = simd.load_some(x, at + i, max(available - i, 0), 4, np.float64) - shift
            y = simd.where(simd.lane_numbers(4, np.int64) < available - i, y, 0.0)
        y = simd.where(y == y, y, 0.0)
        rising, rising_squares = simd.running_sum(y), simd.running_sum(y * y)
        simd.store(sums, i + 1, total + rising)
        simd.store(squares, i + 1, energy + rising_squares)
        total, energy = total + simd.lane(rising, 3), energy + simd.lane(rising_squares, 3)
    return simd.lane(energy, 0)


@kernel(allocates=False)
def _bound(
    x: np.ndarray,
    flat: float,
    query: tuple,
    products: np.ndarray,
    firsts: np.ndarray,
    room: tuple,
    out: np.ndarray,
) -> bool:
    """The least squared distance per sample in each block; False if a sample is too large.

    The product of two shapes is that of their frames, plus at most that of the norms of the rest.
    """
    window, frame, frames, rest, energy = query
    sums, squares, pieces, least = room
    count = out.shape[1] * _BLOCK
    size = count + window - 1
    for run in range(len(firsts)):
        first, known = firsts[run] * _BLOCK, 0.0
        available = min(size, x.shape[1] - first)
        for i in range(0, count, 32):
            simd.store(least, i, simd.full(0.0, 32, np.float32))
        for channel in range(len(x)):
            shift = math.nan
            for i in range(available):
                shift = x[channel, first + i]
                if shift == shift:
                    break
            at = channel * x.shape[1] + first
            total = _running_sums(x, at, available, size + 16, shift, room)
            if abs(shift) > LARGEST_SAMPLE or total > 4 * size * LARGEST_SAMPLE**2:
                return False
            if total == 0:  # All gap, or all flat.
                known += energy[channel] if shift == shift else math.inf
                continue
            scale = 1 / math.sqrt(total)
            weight, mean_weight = scale / math.sqrt(frame), scale * math.sqrt(frame) / window
            for i in range(0, size - frame + 1, 8):
                piece = simd.load(sums, i + frame, 8) - simd.load(sums, i, 8)
                simd.store(pieces, i, piece * weight)
            # Rounding errors, with the whole run's energy as 1.
            of_sums, of_products = size * 2.0**-50, (frames.shape[1] + 16) * 2.0**-23
            too_flat = 16 * of_sums + 2 * window * (flat * (abs(shift) * scale + 1)) ** 2
            for i in range(0, count, 32):
                sum_ = simd.load(sums, i + window, 32) - simd.load(sums, i, 32)
                square = simd.load(squares, i + window, 32) - simd.load(squares, i, 32)
                square = simd.multiply_add(sum_ * (-1 / window), sum_, square)
                spread = simd.cast(square * (scale * scale), np.float32)
                centre = simd.cast(sum_ * mean_weight, np.float32)
                product = explained = simd.full(0.0, 32, np.float32)
                for j in range(frames.shape[1]):
                    value = simd.load(pieces, i + j * frame, 32) - centre
                    product = simd.multiply_add(value, frames[channel, j], product)
                    explained = simd.multiply_add(value, value, explained)
                if len(products):
                    given = simd.load(products, channel * products.shape[1] + i, 32)
                    product = simd.cast(given * scale, np.float32)
                inverse = 1 / simd.sqrt(spread)
                error = (inverse * of_sums + 2.0**-22) * inverse + of_products
                left = simd.maximum(1 - explained * inverse * inverse, 0.0) + 3 * error
                likeness = product * inverse + error + rest[channel] * simd.sqrt(left)
                bound = simd.maximum(1 + energy[channel] - 2 * likeness, 0.0)
                bound = simd.where(spread > too_flat, bound, 0.0)
                simd.store(least, i, simd.load(least, i, 32) + bound)
        for block in range(out.shape[1]):
            lows = simd.load(least, block * _BLOCK, 8)
            for i in range(8, _BLOCK, 8):
                lows = simd.minimum(lows, simd.load(least, block * _BLOCK + i, 8))
            lowest = math.inf
            for i in range(8):
                lowest = min(lowest, simd.lane(lows, i))
            out[run, block] = known + lowest * (1 - len(x) * 2.0**-23)
    return True


@kernel(allocates=False)
def _measure(
    x: np.ndarray,
    shape: np.ndarray,
    flat: float,
    blocks: np.ndarray,
    samples: np.ndarray,
    out: np.ndarray,
) -> None:
    """Each window has a lane to itself, so its distance does not depend on where it lies."""
    window = shape.shape[1]
    for block in range(len(blocks)):
        for channel in range(len(x)):
            for i in range(len(samples)):
                at = blocks[block] * _BLOCK + i
                samples[i] = x[channel, at] if at < x.shape[1] else math.nan
            for i in range(0, _BLOCK, 16):
                first = simd.load(samples, i, 16)
                total = spread = square = simd.full(0.0, 16, np.float64)
                for t in range(window):
                    total += simd.load(samples, i + t, 16) - first
                mean = total / window
                for t in range(window):
                    centred = simd.load(samples, i + t, 16) - first - mean
                    spread = simd.multiply_add(centred, centred, spread)
                deviation, level = simd.sqrt(spread / window), (first + mean) * flat
                gain = simd.where(deviation > simd.maximum(level, 0 - level), 1 / deviation, 0.0)
                for t in range(window):
                    centred = simd.load(samples, i + t, 16) - first - mean
                    apart = simd.multiply_add(centred, gain, -shape[channel, t])
                    square = simd.multiply_add(apart, apart, square)
                place = block * _BLOCK + i
                simd.store(out, place, simd.load(out, place, 16) + square)


@helper
def _slot(cell: int, slots: np.ndarray) -> int:
    return (cell * 0x1E3779B97F4A7C15 >> 24) & (len(slots) - 1)


@kernel(allocates=False)
def _spaced(starts: np.ndarray, gap: int, slots: np.ndarray, picks: np.ndarray) -> int:
    """Picked starts are hashed by `start // gap`, so only three cells can hold one that is near."""
    count = 0
    for row in range(len(starts)):
        if count == len(picks):
            break
        is_free = True
        for column in range(starts.shape[1]):
            start = starts[row, column]
            for cell in range(start // gap - 1, start // gap + 2):
                slot = _slot(cell, slots)
                while slots[slot] >= 0:
                    is_free &= abs(slots[slot] - start) >= gap
                    slot = (slot + 1) & (len(slots) - 1)
        if is_free:
            picks[count], count = row, count + 1
            for column in range(starts.shape[1]):
                slot = _slot(starts[row, column] // gap, slots)
                while slots[slot] >= 0:
                    slot = (slot + 1) & (len(slots) - 1)
                slots[slot] = starts[row, column]
    return count
