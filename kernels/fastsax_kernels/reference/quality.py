"""What the quality checks need of a signal, in whole numbers, so that parts add up exactly."""

import numpy as np

from fastsax_kernels.rules.quality import FIELDS, MAX_STEPS, STEPS_PER_UNIT, frame_edges

__all__ = ["frame_tallies"]


def frame_tallies(x: np.ndarray, frame: int, first_sample: int) -> np.ndarray:
    """int64 `(field, row, frame)` over the non-NaN samples, each rounded to a whole step.

    Frames begin at every multiple of `frame`, and `x` begins at `first_sample`, so the first and
    the last may be short. A frame without a sample has its lowest above and its highest below
    every possible value.
    """
    starts = frame_edges(x.shape[1], frame, first_sample)[:-1]
    if not len(starts):
        return np.empty((len(FIELDS), len(x), 0), np.int64)
    present = ~np.isnan(x)
    limit = MAX_STEPS / STEPS_PER_UNIT
    steps = np.rint(np.where(present, x, 0).clip(-limit, limit) * STEPS_PER_UNIT).astype(np.int64)

    def total(values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, starts, axis=1, dtype=np.int64)

    def count_at(level: np.ndarray) -> np.ndarray:
        return total(present & (steps == level.repeat(np.diff(starts, append=x.shape[1]), axis=1)))

    low = np.minimum.reduceat(np.where(present, steps, MAX_STEPS + 1), starts, axis=1)
    high = np.maximum.reduceat(np.where(present, steps, -MAX_STEPS - 1), starts, axis=1)
    sums = total(present), total(steps), total(steps**2)
    return np.stack([*sums, low, count_at(low), high, count_at(high)])
