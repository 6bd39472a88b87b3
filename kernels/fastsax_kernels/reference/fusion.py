"""The features of the fusion method, and the scores of its linear model."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from fastsax_kernels.reference._fusion_signals import describe_windows
from fastsax_kernels.rules.fusion import (
    KURTOSIS_FLOOR,
    LOG_FLOOR,
    POWER_FLOOR,
    SPREAD_FLOOR,
    SYMBOL_CUTS,
    Layout,
)

__all__ = ["class_scores", "features"]


def features(x: np.ndarray, step: int, units: Sequence[Layout]) -> np.ndarray:
    """float32 `(channel, time)` -> `(window, feature)`, unit after unit.

    The row of a window with a gap holds a NaN.
    """
    return np.hstack(
        [
            describe_windows(x, step, unit, unit.n_features, partial(_describe, unit))
            for unit in units
        ]
    )


def class_scores(rows: np.ndarray, centre: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """float32 rows `(n, d)`, their centre `(d,)` and weights `(k, d)` -> float32 `(n, k)`."""
    return ((rows - centre).astype(np.float64) @ weights.T).astype(np.float32)


def _describe(unit: Layout, signals: np.ndarray) -> np.ndarray:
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
