"""Statistics of one accelerometer that no turn or mirror changes, and a small neural network."""

from collections.abc import Sequence

import numpy as np

from fastsax_kernels.rules.everyday import (
    BAND_BINS,
    FRAME,
    LONGEST_LAGS,
    N_FRAMES,
    N_STATISTICS,
    PAIRS,
    POWER_FLOOR,
    SPREAD_FLOOR,
    TAPER,
    WEIGHT_FLOOR,
    WINDOW,
)

__all__ = ["body_statistics", "network_scores"]

_BATCH_WINDOWS = 2048


def body_statistics(x: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """float32 `(3, time)` -> float32 `(statistic, window)`, for the windows at `starts`.

    The column of a window with a gap holds a NaN.
    """
    out = np.empty((N_STATISTICS, len(starts)), np.float32)
    for first in range(0, len(starts), _BATCH_WINDOWS):
        batch = slice(first, first + _BATCH_WINDOWS)
        with np.errstate(invalid="ignore"):
            out[:, batch] = _describe(x[:, starts[batch, None] + np.arange(WINDOW)].astype(float))
    return out


def network_scores(
    features: np.ndarray, weights: Sequence[np.ndarray], biases: Sequence[np.ndarray]
) -> np.ndarray:
    """float32 `(feature, n)` -> `(output, n)`, through layers `(output, input)`.

    Every layer but the last is rectified.
    """
    values = features.astype(float)
    for depth, (weight, bias) in enumerate(zip(weights, biases, strict=True)):
        values = weight @ (np.maximum(values, 0) if depth else values) + bias[:, None]
    return values.astype(np.float32)


def _describe(windows: np.ndarray) -> np.ndarray:
    signals = _body_signals(windows)
    changes = np.diff(signals)
    power, change_power = (signals**2).mean(axis=-1), (changes**2).mean(axis=-1)
    z = signals / np.sqrt(power + SPREAD_FLOOR)[..., None]
    slopes = changes / np.sqrt(change_power + SPREAD_FLOOR)[..., None]
    spectrum = 2 * np.abs(np.fft.rfft(signals * TAPER)) ** 2 / (WINDOW * (TAPER**2).sum())
    bands = np.add.reduceat(spectrum, BAND_BINS, axis=-1)[..., :-1]
    frames = signals.reshape(4, -1, N_FRAMES, FRAME)

    sizes, shapes = [], []
    for signal in range(4):
        sizes += [*(bands[signal].T + POWER_FLOOR), power[signal] + POWER_FLOOR]
        sizes += [change_power[signal] + POWER_FLOOR, (z[signal] ** 4).mean(axis=-1) + 1]
        skews = [(each[signal] ** 3).mean(axis=-1) for each in (z, slopes)]
        low, high = -z[signal].min(axis=-1), z[signal].max(axis=-1)
        signed = [*skews, high - low]
        shapes += [*(signed if signal < 2 else np.abs(signed)), high + low]
    sizes += [*(frames[0].var(axis=-1).T + POWER_FLOOR)]
    sizes += [*(frames[1:].var(axis=-1).sum(axis=0).T + POWER_FLOOR)]
    sizes += [*((np.diff(frames[1:].mean(axis=-1)) ** 2).sum(axis=0).T + POWER_FLOOR)]
    for a, b in PAIRS:
        along = (z[a] * z[b]).mean(axis=-1)
        lead = (z[a, :, 1:] * z[b, :, :-1] - z[a, :, :-1] * z[b, :, 1:]).mean(axis=-1)
        shapes += [np.abs(along), np.abs(lead), along * lead]
    return np.array([*np.log(sizes), *shapes, *_rhythm(z)])


def _body_signals(windows: np.ndarray) -> np.ndarray:
    """`(signal, window, time)`, each without its mean."""
    mean, norm = windows.mean(axis=-1, keepdims=True), np.linalg.norm(windows, axis=0)
    length = np.linalg.norm(mean, axis=0)
    x, y, z = up = np.where(length > 0, mean, [[[0]], [[0]], [[1]]]) / np.where(length, length, 1)
    # Any two level axes will do (Duff et al. 2017), since they are then turned to the movement.
    sign = np.where(z < 0, -1, 1)
    a = -1 / (sign + z)
    level = [1 + sign * x * x * a, sign * x * y * a, -sign * x], [x * y * a, sign + y * y * a, -y]
    vertical, p, q = (((windows - mean) * axis).sum(axis=0) for axis in (up, *level))
    angle = np.arctan2(2 * (p * q).sum(axis=-1), (p * p - q * q).sum(axis=-1))[:, None] / 2
    major, minor = p * np.cos(angle) + q * np.sin(angle), q * np.cos(angle) - p * np.sin(angle)
    return np.array([norm - norm.mean(axis=-1, keepdims=True), vertical, major, minor])


def _rhythm(z: np.ndarray) -> list[np.ndarray]:
    """How well each signal repeats, and what the others do at the lag where one repeats.

    Gait sways to the other side after one step, and jumping does not.
    """
    lags = np.arange(1, LONGEST_LAGS[-1] + 1)
    echo = np.stack([(z[..., lag:] * z[..., :-lag]).mean(axis=-1) for lag in lags], axis=-1)
    rise = (echo - np.minimum.accumulate(echo, axis=-1)) / 2
    found = []
    for longest in LONGEST_LAGS:
        found += [*rise[..., :longest].max(axis=-1), *echo[..., :longest].min(axis=-1)]
        for guide in (0, 2):
            weight = rise[guide, :, :longest] ** 8
            weight /= weight.sum(axis=-1, keepdims=True) + WEIGHT_FLOOR
            found += [*(weight * echo[..., :longest]).sum(axis=-1), weight @ lags[:longest]]
    return found
