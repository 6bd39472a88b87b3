"""Z-normalisation, PAA and SAX."""

import numpy as np

from fastsax_kernels._rules import MISSING, count_windows, flat_ratio, frame_borders
from fastsax_kernels.jit._compile import frozen, helper, kernel

__all__ = ["digitize", "paa", "sax", "window_moments", "window_paa", "znormalize"]


def znormalize(x: np.ndarray) -> np.ndarray:
    out = np.empty_like(x)
    _znormalize(frozen(x), flat_ratio(x.dtype), out)
    return out


def paa(x: np.ndarray, n_segments: int, remainder: str) -> np.ndarray:
    out = np.empty((len(x), 1, n_segments), x.dtype)
    _paa(frozen(x), 1, *frame_borders(x.shape[1], n_segments, remainder), out)
    return out[:, 0]


def digitize(values: np.ndarray, cuts: np.ndarray) -> np.ndarray:
    out = np.empty(values.shape, np.uint8)
    _digitize(frozen(values.reshape(-1)), frozen(cuts), out.reshape(-1))
    return out


def sax(
    x: np.ndarray, window: int, step: int, n_segments: int, cuts: np.ndarray, normalize: bool
) -> np.ndarray:
    out = np.empty((len(x), count_windows(x.shape[1], window, step), n_segments), np.uint8)
    borders, parts = frame_borders(window, n_segments, "fractional")
    _sax(frozen(x), window, step, borders, parts, frozen(cuts), normalize, flat_ratio(x.dtype), out)
    return out


def window_paa(x: np.ndarray, window: int, step: int, n_segments: int) -> np.ndarray:
    out = np.empty((len(x), count_windows(x.shape[1], window, step), n_segments), x.dtype)
    _paa(frozen(x), step, *frame_borders(window, n_segments, "fractional"), out)
    return out


def window_moments(x: np.ndarray, window: int, step: int) -> tuple[np.ndarray, np.ndarray]:
    mean, variance = np.empty((2, len(x), count_windows(x.shape[1], window, step)))
    _window_moments(frozen(x), window, step, flat_ratio(x.dtype), mean, variance)
    return mean, variance


@helper
def _moments(x: np.ndarray, flat: float) -> tuple[float, float, float]:
    shift, total, count = np.nan, 0.0, 0
    for value in x:
        if value == value:
            if count == 0:
                shift = np.float64(value)
            total += value - shift
            count += 1
    mean, squares = total / count, 0.0
    for value in x:
        if value == value:
            squares += (value - shift - mean) ** 2
    if not squares < np.inf:
        raise FloatingPointError
    variance = squares / count
    return shift, mean, 0.0 if np.sqrt(variance) <= flat * abs(shift + mean) else variance


@helper
def _frame_mean(x: np.ndarray, start: int, stop: int, parts: int, shift: float) -> float:
    total = 0.0
    for i in range(start // parts, (stop + parts - 1) // parts):
        if abs(x[i]) == np.inf:
            raise FloatingPointError
        total += (x[i] - shift) * (min(stop, (i + 1) * parts) - max(start, i * parts))
    return total / (stop - start)


@helper
def _symbol(value: float, cuts: np.ndarray) -> int:
    reached = 0
    for cut in cuts:
        reached += value >= cut
    return reached if value == value else MISSING


@kernel
def _znormalize(x: np.ndarray, flat: float, out: np.ndarray) -> None:
    for row in range(len(x)):
        shift, mean, variance = _moments(x[row], flat)
        scale = 0.0 if variance == 0 else 1 / np.sqrt(variance)
        for i in range(x.shape[1]):
            out[row, i] = (x[row, i] - shift - mean) * scale + 0.0


@kernel
def _paa(x: np.ndarray, step: int, borders: np.ndarray, parts: int, out: np.ndarray) -> None:
    for row in range(len(x)):
        for i in range(out.shape[1]):
            samples = x[row, i * step :]
            for j in range(out.shape[2]):
                out[row, i, j] = _frame_mean(samples, borders[j], borders[j + 1], parts, 0.0)


@kernel
def _digitize(values: np.ndarray, cuts: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(values)):
        out[i] = _symbol(values[i], cuts)


@kernel
def _sax(
    x: np.ndarray,
    window: int,
    step: int,
    borders: np.ndarray,
    parts: int,
    cuts: np.ndarray,
    normalize: bool,
    flat: float,
    out: np.ndarray,
) -> None:
    for row in range(len(x)):
        for i in range(out.shape[1]):
            samples = x[row, i * step : i * step + window]
            shift, mean, variance = _moments(samples, flat) if normalize else (0.0, 0.0, 1.0)
            scale = 0.0 if variance == 0 else 1 / np.sqrt(variance)
            for j in range(out.shape[2]):
                frame = _frame_mean(samples, borders[j], borders[j + 1], parts, shift)
                out[row, i, j] = _symbol((frame - mean) * scale, cuts)


@kernel
def _window_moments(
    x: np.ndarray, window: int, step: int, flat: float, means: np.ndarray, variances: np.ndarray
) -> None:
    for row in range(len(x)):
        for i in range(means.shape[1]):
            shift, mean, variances[row, i] = _moments(x[row, i * step : i * step + window], flat)
            means[row, i] = shift + mean
