"""The features of the fusion method, and the scores of its linear model."""

from collections.abc import Sequence

import numpy as np

from fastsax_kernels.rules.fusion import (
    HEADING_FLOOR,
    KURTOSIS_FLOOR,
    LOG_FLOOR,
    POWER_FLOOR,
    SPREAD_FLOOR,
    SYMBOL_CUTS,
    Layout,
)
from fastsax_kernels.rules.symbols import count_windows

__all__ = ["class_scores", "features"]

_BATCH_SAMPLES = 1 << 14


def features(x: np.ndarray, step: int, units: Sequence[Layout]) -> np.ndarray:
    """float32 `(channel, time)` -> `(window, feature)`, unit after unit.

    The row of a window with a gap holds a NaN.
    """
    window = units[0].window
    starts = np.arange(count_windows(x.shape[1], window, step)) * step
    out = np.empty((len(starts), sum(unit.n_features for unit in units)), np.float32)
    batch = max(_BATCH_SAMPLES // window, 1)
    for first in range(0, len(starts), batch):
        windows = x[:, starts[first : first + batch, None] + np.arange(window)].swapaxes(0, 1)
        described = [_describe(_signals(_frames(windows, unit), unit), unit) for unit in units]
        out[first : first + batch] = np.hstack(described)
    return out


def class_scores(rows: np.ndarray, centre: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """float32 rows `(n, d)`, their centre `(d,)` and weights `(k, d)` -> float32 `(n, k)`."""
    return ((rows - centre).astype(np.float64) @ weights.T).astype(np.float32)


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


def _describe(signals: np.ndarray, unit: Layout) -> np.ndarray:
    mean, std = signals.mean(axis=-1), signals.std(axis=-1)
    centred = signals - mean[..., None]
    z = centred / (std[..., None] + SPREAD_FLOOR)
    changes = [signals[..., lag:] - signals[..., :-lag] for lag in unit.change_lags]
    slopes = [change / (_rms(change)[..., None] + SPREAD_FLOOR) for change in changes]
    spectrum = np.abs(np.fft.rfft(centred * unit.taper, unit.n_bins)) ** 2
    power = np.add.reduceat(spectrum, unit.band_bins[:-1], axis=-1)
    share = power / (power.sum(axis=-1, keepdims=True) + POWER_FLOOR)

    sizes = [
        std + LOG_FLOOR,
        (z**2 * z**2).mean(axis=-1) + KURTOSIS_FLOOR,
        *(np.abs(change).mean(axis=-1) + LOG_FLOOR for change in changes),
        *np.moveaxis(power + POWER_FLOOR, -1, 0),
    ]
    shapes = [
        mean,
        np.abs(mean),
        np.sqrt(std + SPREAD_FLOOR),
        np.sqrt(_rms(changes[0]) + SPREAD_FLOOR),
        (z**2 * z).mean(axis=-1),
        z.min(axis=-1),
        z.max(axis=-1),
        *((z >= side * cut).mean(axis=-1) for cut in SYMBOL_CUTS for side in (-1, 1)),
        *((slope**2 * slope).mean(axis=-1) for slope in slopes),
        *(_lagged(z, z, lag) for lag in unit.echo_lags),
        *np.moveaxis(np.sqrt(share), -1, 0),
    ]
    first, second = unit.pairs.T
    a, b = z[:, first], z[:, second]
    pairs = [
        (a * b).mean(axis=-1),
        (slopes[0][:, first] * slopes[0][:, second]).mean(axis=-1),
        np.abs(a * b).mean(axis=-1),
        *(_lagged(a, b, lag) - _lagged(b, a, lag) for lag in unit.lead_lags),
        (a * b).mean(axis=-1) ** 2,
    ]
    kinds = np.log(sizes), np.array(shapes), np.array(pairs)
    return np.hstack([np.moveaxis(kind, 0, -1).reshape(len(signals), -1) for kind in kinds])


def _rms(values: np.ndarray) -> np.ndarray:
    return np.sqrt((values**2).mean(axis=-1))


def _lagged(later: np.ndarray, earlier: np.ndarray, lag: int) -> np.ndarray:
    return (later[..., lag:] * earlier[..., :-lag]).mean(axis=-1)
