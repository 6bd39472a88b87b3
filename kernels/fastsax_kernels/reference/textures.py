"""What fusion's second recipe adds: textures of a window, and means over neighbouring windows."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from fastsax_kernels.reference._fusion_signals import describe_windows
from fastsax_kernels.rules.fusion import SPREAD_FLOOR
from fastsax_kernels.rules.textures import Textures

__all__ = ["blend", "textures"]


def textures(x: np.ndarray, step: int, units: Sequence[Textures]) -> np.ndarray:
    """float32 `(channel, time)` -> `(window, feature)`, unit after unit.

    The row of a window with a gap holds a NaN.
    """
    return np.hstack(
        [
            describe_windows(x, step, each.unit, each.n_features, partial(_describe, each))
            for each in units
        ]
    )


def blend(tables: Sequence[np.ndarray], members: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Row `i` is the sum of the rows `members[i]` times `weights[i]`, of the tables side by side.

    All but `members` are float32. A row of weight 0 is left out, even if it holds a NaN.
    """
    rows = np.hstack(tables)
    out = np.zeros((len(members), rows.shape[1]), np.float32)
    for member, weight in zip(members.T, weights.T[..., None], strict=True):
        out += weight * np.where(weight != 0, rows[member], 0)
    return out


def _describe(unit: Textures, signals: np.ndarray) -> np.ndarray:
    parts = np.split(signals, unit.part_edges[1:-1], axis=-1)
    std = _fourth_root(np.array([part.std(axis=-1) for part in parts]))
    change = _fourth_root(np.array([np.abs(np.diff(part)).mean(axis=-1) for part in parts]))
    mean = np.array([part.mean(axis=-1) for part in parts])
    of_parts = [
        f(size, axis=0) for size in (std, change) for f in (np.min, np.max, np.mean, np.std)
    ]
    of_parts += [mean.min(axis=0), mean.max(axis=0), _fourth_root(mean.std(axis=0))]

    shares, filters = [], unit.filters
    for signal, offset, cuts in zip(filters.signal, filters.offset, filters.cuts, strict=True):
        frames = offset[:, None] + np.arange(signals.shape[-1] - offset.max())
        taps = signals[:, signal[:, None], frames]
        output = (taps[:, ::2] - taps[:, 1::2]).sum(axis=1)
        shares.append((output[:, None] > cuts[:, None]).mean(axis=-1))
    return np.hstack([np.stack(of_parts, axis=-1).reshape(len(signals), -1), *shares])


def _fourth_root(size: np.ndarray) -> np.ndarray:
    return (size + SPREAD_FLOOR) ** 0.25
