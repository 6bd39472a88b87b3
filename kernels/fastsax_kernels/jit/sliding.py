"""SAX in the arithmetic that gives saxpy's output to the last bit. Nothing may be reordered."""

import math

import numpy as np

from fastsax_kernels.jit._compile import frozen, helper, kernel

__all__ = ["shared_means", "sliding_words", "z_scores"]

_BATCH = 256
_HALF = 0.5
"""Passed at run time: the compiler would turn a known 0.5 into a root, which rounds otherwise."""


def z_scores(x: np.ndarray, least_variance: float) -> np.ndarray:
    out = np.empty(x.shape)
    _z_scores(frozen(x), least_variance, _HALF, out)
    return out


def shared_means(x: np.ndarray, n_frames: int) -> np.ndarray:
    out = np.empty((len(x), n_frames))
    _shared_means(frozen(x), out)
    return out


def sliding_words(
    x: np.ndarray, window: int, n_frames: int, cuts: np.ndarray, least_variance: float
) -> np.ndarray:
    out = np.empty((len(x) - window + 1, n_frames), np.uint8)
    room = np.empty((4, _BATCH))
    _sliding_words(frozen(x), window, frozen(cuts), least_variance, _HALF, room, out)
    return out


@helper
def _factor(variance: float, least_variance: float, half: float) -> float:
    if not variance >= least_variance:
        return 1.0
    if variance == 0:
        raise ZeroDivisionError("a flat series cannot be scaled; use a threshold above 0")
    return 1 / math.pow(variance, half)


@helper
def _borders(frame: int, n_frames: int, samples: int) -> tuple[float, float]:
    length = samples / n_frames
    return frame * length, (frame + 1) * length if frame + 1 < n_frames else float(samples)


@kernel
def _z_scores(x: np.ndarray, least_variance: float, half: float, out: np.ndarray) -> None:
    for row in range(len(x)):
        total = squares = 0.0
        for i in range(x.shape[1]):
            total += x[row, i]
        mean = total / x.shape[1]
        for i in range(x.shape[1]):
            squares += (x[row, i] - mean) * (x[row, i] - mean)
        factor = _factor(squares / x.shape[1], least_variance, half)
        for i in range(x.shape[1]):
            out[row, i] = (x[row, i] - mean) * factor


@kernel
def _shared_means(x: np.ndarray, out: np.ndarray) -> None:
    for row in range(len(x)):
        for frame in range(out.shape[1]):
            start, stop = _borders(frame, out.shape[1], x.shape[1])
            total = 0.0
            for i in range(int(start), math.ceil(stop)):
                total += x[row, i] * (min(stop, i + 1.0) - max(start, i + 0.0))
            out[row, frame] = total / (x.shape[1] / out.shape[1])


@kernel
def _sliding_words(
    x: np.ndarray,
    window: int,
    cuts: np.ndarray,
    least_variance: float,
    half: float,
    room: np.ndarray,
    out: np.ndarray,
) -> None:
    """Vector lanes hold neighbouring windows, so each keeps its own order of additions."""
    means, factors, totals, reached = room[0], room[1], room[2], room[3]
    length = window / out.shape[1]
    for first in range(0, len(out), _BATCH):
        words = out[first : first + _BATCH]
        lanes = len(words)
        for k in range(lanes):
            means[k] = factors[k] = totals[k] = 0.0
        for i in range(window):
            samples = x[first + i :]
            for k in range(lanes):
                means[k] += samples[k]
        for k in range(lanes):
            means[k] /= window
        for i in range(window):
            samples = x[first + i :]
            for k in range(lanes):
                factors[k] += (samples[k] - means[k]) * (samples[k] - means[k])
        for k in range(lanes):
            factors[k] = _factor(factors[k] / window, least_variance, half)
        for frame in range(out.shape[1]):
            start, stop = _borders(frame, out.shape[1], window)
            for i in range(int(start), math.ceil(stop)):
                samples, share = x[first + i :], min(stop, i + 1.0) - max(start, i + 0.0)
                for k in range(lanes):
                    totals[k] += (samples[k] - means[k]) * factors[k] * share
            for k in range(lanes):
                totals[k] /= length
                reached[k] = 0.0
            for cut in cuts:
                for k in range(lanes):
                    reached[k] += 0.0 if totals[k] < cut else 1.0
            for k in range(lanes):
                words[k, frame], totals[k] = np.int32(reached[k]), 0.0
