"""From a unit's channels to the signals that fusion describes, a batch of windows at a time."""

from collections.abc import Callable

import numpy as np

from fastsax_kernels.rules.fusion import HEADING_FLOOR, LOG_FLOOR, Layout
from fastsax_kernels.rules.symbols import count_windows

_BATCH_SAMPLES = 1 << 14


def describe_windows(
    x: np.ndarray,
    step: int,
    unit: Layout,
    n_features: int,
    describe: Callable[[np.ndarray], np.ndarray],
) -> np.ndarray:
    """`describe` turns `(window, signal, frame)` into `(window, feature)`."""
    starts = np.arange(count_windows(x.shape[1], unit.window, step)) * step
    out = np.empty((len(starts), n_features), np.float32)
    batch = max(_BATCH_SAMPLES // unit.window, 1)
    for first in range(0, len(starts), batch):
        windows = x[:, starts[first : first + batch, None] + np.arange(unit.window)].swapaxes(0, 1)
        out[first : first + batch] = describe(_signals(_frames(windows, unit), unit))
    return out


def _frames(windows: np.ndarray, unit: Layout) -> np.ndarray:
    """`(window, channel, frame)`. Samples after the last whole frame count only as gaps."""
    samples = windows[:, unit.rows].astype(np.float64)
    samples[np.isnan(samples).any(axis=-1)] = np.nan
    used = samples[..., : unit.n_frames * unit.frame]
    return used.reshape(*used.shape[:2], unit.n_frames, unit.frame).mean(axis=-1)


def _signals(channels: np.ndarray, unit: Layout) -> np.ndarray:
    sensors = channels[:, : 3 * unit.n_sensors].reshape(len(channels), -1, 3, unit.n_frames)
    magnitude = np.linalg.norm(sensors, axis=2)
    if not unit.upright:
        return np.hstack([channels, magnitude])

    def along(direction: np.ndarray) -> np.ndarray:
        return np.einsum("wsat,wa->wst", sensors, direction)

    up = _direction(sensors[:, 0].mean(axis=-1), LOG_FLOOR)
    vertical = along(up)
    level = sensors - vertical[:, :, None] * up[:, None, :, None]
    # Forward is where the level acceleration points while the vertical one rises.
    rise = vertical[:, 0, 2:] - vertical[:, 0, :-2]
    heading = np.einsum("wat,wt->wa", level[:, 0, :, 1:-1], rise) / unit.n_frames
    forward = _direction(heading, HEADING_FLOOR)
    across, sideways = np.linalg.norm(level, axis=2), along(np.cross(up, forward))
    return np.hstack([channels, magnitude, vertical, across, along(forward), sideways])


def _direction(vector: np.ndarray, floor: float) -> np.ndarray:
    return vector / np.sqrt((vector**2).sum(axis=-1, keepdims=True) + floor**2)
