"""A window's features: its own statistics, those of its surroundings, and its tilt from upright."""

from functools import reduce

import numpy as np

from fastsax_kernels import Kernels
from fastsax_kernels.rules.everyday import FRAME, N_STATISTICS, STATISTICS, WINDOW

STEP = 2 * FRAME
REACH = 8
"""The surroundings are this many windows to each side, some ten seconds."""

_POOLED = [
    STATISTICS.index(name)
    for name in (
        *(
            f"{s} {size}"
            for s in ("norm", "vertical", "major", "minor")
            for size in ("power", "jerk")
        ),
        *("norm kurtosis", "norm skew", "norm jerk skew", "vertical skew", "vertical jerk skew"),
        *(f"{s} repeats within a {lag}" for s in ("norm", "major") for lag in ("step", "stride")),
        *(f"{s} echo at norm's step" for s in ("norm", "major", "minor")),
        *("norm's step", "norm's stride", "major's stride"),
        *("vertical with major", "vertical ahead of major"),
    )
]
# The frames that each tilt is taken over. The window speaks for the middle two.
_TILT_FRAMES = {"start": (0, 2), "middle": (3, 4), "next": (4, 5), "end": (6, 8), "whole": (0, 8)}
_SPREAD_FLOOR = 1e-2

NAMES = (
    *STATISTICS,
    *(f"{STATISTICS[row]}, {what} nearby" for what in ("mean", "spread") for row in _POOLED),
    *(f"tilt, {name}" for name in (*_TILT_FRAMES, "nearby")),
    "upright is known",
)
WIDTHS = {"window": N_STATISTICS, "nearby": N_STATISTICS + 2 * len(_POOLED), "upright": len(NAMES)}
"""Each kind of feature comes after the one before, so a network reads the first so many."""


def describe(x: np.ndarray, upright: np.ndarray, out: np.ndarray, kernels: Kernels) -> None:
    """Fill `(feature, window)` for the windows that tile `x`, but for `REACH` at each end.

    `upright` is `(3, window)` for all of them, and 0 where unknown. Gaps give NaN.
    """
    statistics = kernels.everyday.body_statistics(x, np.arange(upright.shape[1]) * STEP)
    tilts = _tilts(x, upright)
    out[:N_STATISTICS] = statistics[:, REACH:-REACH]

    whole = np.isfinite(statistics[_POOLED]).all(axis=0)
    pooled = np.vstack([statistics[_POOLED], tilts[-1:]])
    pooled[:, ~whole] = 0
    count = np.maximum(_sums_nearby(whole.astype(np.float32)), 1)
    mean, square = _sums_nearby(pooled) / count, _sums_nearby(pooled[:-1] ** 2) / count
    middle, last = N_STATISTICS + len(_POOLED), WIDTHS["nearby"]
    out[N_STATISTICS:middle] = mean[:-1]
    out[middle:last] = np.sqrt(np.maximum(square - mean[:-1] ** 2, 0) + _SPREAD_FLOOR)
    out[last : last + len(tilts)] = tilts[:, REACH:-REACH]
    out[len(NAMES) - 2] = mean[-1]
    out[len(NAMES) - 1] = upright[:, REACH:-REACH].any(axis=0)


def _sums_nearby(values: np.ndarray) -> np.ndarray:
    """By doubling. Unlike a running sum, it rounds alike wherever a block starts."""
    sums, width = values, 1
    while width < 2 * REACH:
        sums, width = sums[..., :-width] + sums[..., width:], 2 * width
    return sums[..., :-1] + values[..., width:]


def _tilts(x: np.ndarray, upright: np.ndarray) -> np.ndarray:
    """In radians; 0 where upright is unknown."""
    tilts = np.zeros((len(_TILT_FRAMES), upright.shape[1]), np.float32)
    if not upright.any():
        return tilts
    frames, stride = sum_frames(x, FRAME), STEP // FRAME
    for tilt, (first, last) in zip(tilts, _TILT_FRAMES.values(), strict=True):
        stop = frames.shape[1] - WINDOW // FRAME + 1
        gravity = reduce(np.add, (frames[:, at : stop + at : stride] for at in range(first, last)))
        length = np.sqrt((gravity**2).sum(axis=0))
        tilt[:] = np.arccos(np.clip((gravity * upright).sum(axis=0) / (length + 1e-6), -1, 1))
    return tilts * upright.any(axis=0)


def sum_frames(x: np.ndarray, frame: int) -> np.ndarray:
    """For a power of two that divides the length. Several times faster than `sum` on short rows."""
    while frame > 1:
        x, frame = x[..., ::2] + x[..., 1::2], frame // 2
    return x
