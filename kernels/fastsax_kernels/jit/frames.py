"""Sums, means and slopes of frames, added up in a stated order. Nothing here may be reordered."""

import numpy as np

from fastsax_kernels.jit._compile import frozen, helper, kernel

__all__ = ["frame_means", "frame_slopes", "repeated_means", "scale_windows", "window_sums"]

_LANES, _LEAF = 8, 128
"""NumPy halves a sum until the parts have at most `_LEAF` terms, and adds those in `_LANES`."""


def frame_means(x: np.ndarray, bounds: np.ndarray, pairwise: bool) -> np.ndarray:
    out = np.empty((len(x), len(bounds)), x.dtype)
    lengths = (bounds[:, 1] - bounds[:, 0]).astype(x.dtype)
    if pairwise and lengths.max() >= _LANES:
        _pairwise_frames(frozen(x), frozen(bounds), *_stacks(x), out)
        out /= lengths
    else:
        _running_frames(frozen(x), bounds.astype(np.uint64), lengths, out)
    return out


def repeated_means(x: np.ndarray, n_frames: int) -> np.ndarray:
    out = np.empty((len(x), n_frames), x.dtype)
    _repeated_sums(frozen(x), np.empty(x.shape[1], x.dtype), *_stacks(x), out)
    out /= x.shape[1]
    return out


def frame_slopes(x: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    out = np.empty((len(x), len(bounds)))
    _moments_of_time(frozen(x.astype(np.float64, copy=False)), frozen(bounds), out)
    lengths = (bounds[:, 1] - bounds[:, 0]).astype(np.float64)
    out /= np.maximum(lengths * (lengths**2 - 1) / 12, 0.5)
    return out


def window_sums(
    x: np.ndarray, window: int, step: int, centres: np.ndarray, squared: bool, pairwise: bool
) -> np.ndarray:
    out = centres.copy()
    _window_sums(frozen(x), window, step, squared, pairwise, *_stacks(x), out)
    return out


def scale_windows(
    x: np.ndarray, window: int, step: int, centres: np.ndarray, scales: np.ndarray
) -> np.ndarray:
    out = np.empty((*centres.shape, window), x.dtype)
    _scale_windows(frozen(x), step, frozen(centres), frozen(scales), out)
    return out.reshape(-1, window)


def _stacks(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Room for `_pairwise`, since Numba cannot cache a function that calls itself."""
    return np.empty(64, np.int64), np.empty(64, x.dtype)


@helper
def _term(value: float, centre: float, squared: bool) -> float:
    distance = value - centre
    return distance * distance if squared else distance


@helper
def _leaf(x: np.ndarray, centre: float, squared: bool) -> float:
    """Eight sums that do not wait for each other, then whatever is left over."""
    a = b = c = d = e = f = g = h = x.dtype.type(0)
    rounds = len(x) // _LANES
    for i in range(rounds):
        at = np.uint64(i * _LANES)  # Unsigned indices need no check for a negative one.
        a += _term(x[at], centre, squared)
        b += _term(x[at + np.uint64(1)], centre, squared)
        c += _term(x[at + np.uint64(2)], centre, squared)
        d += _term(x[at + np.uint64(3)], centre, squared)
        e += _term(x[at + np.uint64(4)], centre, squared)
        f += _term(x[at + np.uint64(5)], centre, squared)
        g += _term(x[at + np.uint64(6)], centre, squared)
        h += _term(x[at + np.uint64(7)], centre, squared)
    total = ((a + b) + (c + d)) + ((e + f) + (g + h))
    for i in range(rounds * _LANES, len(x)):
        total += _term(x[i], centre, squared)
    return total


@helper
def _pairwise(
    x: np.ndarray, centre: float, squared: bool, right_sizes: np.ndarray, left_sums: np.ndarray
) -> float:
    start, size, depth = 0, len(x), 0
    while True:
        while size > _LEAF:
            left = size // 2 // _LANES * _LANES
            right_sizes[depth] = size - left
            size, depth = left, depth + 1
        total = _leaf(x[start : start + size], centre, squared)
        start += size
        while depth > 0 and right_sizes[depth - 1] == 0:
            depth -= 1
            total += left_sums[depth]
        if depth == 0:
            return total
        size, right_sizes[depth - 1], left_sums[depth - 1] = right_sizes[depth - 1], 0, total


@kernel
def _running_frames(
    x: np.ndarray, bounds: np.ndarray, lengths: np.ndarray, out: np.ndarray
) -> None:
    """Each division overlaps with the next frame's sum, and so costs nothing."""
    for row in range(len(x)):
        for frame in range(len(bounds)):
            total, at = x.dtype.type(0), bounds[frame, 0]
            while at < bounds[frame, 1]:
                total += x[row, at]
                at += np.uint64(1)
            out[row, frame] = total / lengths[frame]


@kernel
def _pairwise_frames(
    x: np.ndarray, bounds: np.ndarray, sizes: np.ndarray, sums: np.ndarray, out: np.ndarray
) -> None:
    for row in range(len(x)):
        for frame in range(len(bounds)):
            samples = x[row, bounds[frame, 0] : bounds[frame, 1]]
            out[row, frame] = _pairwise(samples, x.dtype.type(0), False, sizes, sums)


@kernel
def _repeated_sums(
    x: np.ndarray, copies: np.ndarray, sizes: np.ndarray, sums: np.ndarray, out: np.ndarray
) -> None:
    """Holds the copies of one frame at a time, so memory does not grow with their number."""
    for row in range(len(x)):
        sample, left = -1, 0
        for frame in range(out.shape[1]):
            for i in range(len(copies)):
                if left == 0:
                    sample, left = sample + 1, out.shape[1]
                copies[i] = x[row, sample]
                left -= 1
            out[row, frame] = _pairwise(copies, x.dtype.type(0), False, sizes, sums)


@kernel
def _moments_of_time(x: np.ndarray, bounds: np.ndarray, out: np.ndarray) -> None:
    for row in range(len(x)):
        for frame in range(len(bounds)):
            samples = x[row, bounds[frame, 0] : bounds[frame, 1]]
            total, middle = 0.0, (len(samples) - 1) / 2
            for i in range(len(samples)):
                total += (samples[i] - samples[0]) * (i - middle)
            out[row, frame] = total


@kernel
def _window_sums(
    x: np.ndarray,
    window: int,
    step: int,
    squared: bool,
    pairwise: bool,
    sizes: np.ndarray,
    sums: np.ndarray,
    out: np.ndarray,
) -> None:
    for row in range(len(x)):
        for i in range(out.shape[1]):
            samples, centre = x[row, i * step : i * step + window], out[row, i]
            if pairwise:
                total = _pairwise(samples, centre, squared, sizes, sums)
            else:
                total = x.dtype.type(0)
                for value in samples:
                    total += _term(value, centre, squared)
            out[row, i] = total


@kernel
def _scale_windows(
    x: np.ndarray, step: int, centres: np.ndarray, scales: np.ndarray, out: np.ndarray
) -> None:
    for row in range(len(x)):
        for i in range(out.shape[1]):
            samples, centre, scale = x[row, i * step :], centres[row, i], scales[row, i]
            for j in range(out.shape[2]):
                out[row, i, j] = (samples[j] - centre) / scale
