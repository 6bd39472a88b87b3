"""The layout of `quality.frame_tallies`, which both backends and the engine share."""

import numpy as np

FIELDS = ("count", "sum", "squares", "low", "at_low", "high", "at_high")
STEPS_PER_UNIT = 4096
MAX_STEPS = 1 << 20
"""Larger values count as this, so that the squares of 2**22 samples fit in an int64."""


def frame_edges(samples: int, frame: int, first_sample: int) -> np.ndarray:
    """Where frames meet within `samples` that begin at `first_sample`, with both ends."""
    if not samples:
        return np.zeros(1, np.int64)
    return np.arange(-(first_sample % frame), samples + frame, frame).clip(0, samples)
