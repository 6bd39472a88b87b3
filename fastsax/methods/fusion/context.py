"""Which windows are averaged with a window, and by what weights.

Neighbours count by how alike they are in posture, vigour and rhythm. So noise averages out within
an activity, while the border between two unlike ones stays sharp.
"""

from typing import NamedTuple

import numpy as np

_MOST_ON_A_SIDE = 2  # More blur short bouts of like activities, such as stairs between walking.
_WEIGHT_OF_SECOND = 0.7
# A neighbour's weight falls to 1/e where every channel differs by this much in one respect.
_MEAN_SCALE, _LOG_STD_SCALE, _ROOT_SHARE_SCALE = 0.5, 1.0, 0.6
_STILL_STD = 0.02
"""In g or rad/s. Below this, one kind of stillness is as good as another."""


class Outline(NamedTuple):
    """The columns that windows are compared by, for each channel."""

    means: np.ndarray
    log_stds: np.ndarray
    root_shares: np.ndarray
    """Of the power in each band."""


def neighbours(window: int, step: int, reach_samples: float) -> np.ndarray:
    """In steps, with 0 in the middle. They do not overlap. Windows that lie apart have none."""
    stride = -(-window // step)
    count = min(int(reach_samples / (stride * step) + 1e-9), _MOST_ON_A_SIDE)
    return stride * np.arange(-count, count + 1) if step <= window else np.zeros(1, np.int64)


def weigh(
    features: np.ndarray, members: np.ndarray, outline: Outline
) -> tuple[np.ndarray, np.ndarray]:
    """The rows `members`, brought within `features`, and their weights, which add up to 1.

    A neighbour that holds a gap or lies outside gets 0, and a window with a gap all NaN.
    """
    middle, inside = members.shape[1] // 2, members.clip(0, len(features) - 1)
    with np.errstate(invalid="ignore", over="ignore"):
        mean, log_std, root_share = (features[:, columns].astype(np.float64) for columns in outline)
        vigour = np.log(np.exp(log_std) + _STILL_STD) / _LOG_STD_SCALE
        place = np.hstack([mean / _MEAN_SCALE, vigour, root_share / _ROOT_SHARE_SCALE])
        place[~np.isfinite(np.einsum("ij->i", features))] = np.nan
        difference = place[inside] - place[members[:, [middle]]]
        likeness = np.exp(-np.einsum("wmc,wmc->wm", difference, difference) / mean.shape[1])
        likeness[:, np.abs(np.arange(members.shape[1]) - middle) == 2] *= _WEIGHT_OF_SECOND
        weights = np.where((inside == members) & np.isfinite(likeness), likeness, 0)
        return inside, (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)
