"""Constants and small rules that both backends follow."""

import cmath
import math

import numpy as np

MISSING = 255
"""The symbol of a frame that holds a NaN."""

REMAINDERS = ("fractional", "floor", "longer_first", "drop")


def flat_ratio(dtype: np.dtype) -> float:
    """A series is constant up to rounding if its deviation is at most this times its mean.

    float32 has no digits to spare; float64 leaves room for the rounding of earlier arithmetic.
    """
    return 2.0**-23 if dtype == np.float32 else 2.0**-48


def count_windows(samples: int, window: int, step: int) -> int:
    return max((samples - window) // step + 1, 0)


def count_dtype(word_length: int) -> np.dtype:
    return np.min_scalar_type(word_length)


def frame_borders(samples: int, n_segments: int, remainder: str) -> tuple[np.ndarray, int]:
    """Where the frames meet, counted in parts of a sample, and how many parts a sample has."""
    frame = np.arange(n_segments + 1)
    length, left_over = divmod(samples, n_segments)
    if remainder == "drop" or left_over == 0:
        return frame * length, 1
    if remainder == "floor":
        return frame * samples // n_segments, 1
    if remainder == "longer_first":
        return frame * length + np.minimum(frame, left_over), 1
    return frame * samples, n_segments


def symbol_gaps(cuts: np.ndarray) -> np.ndarray:
    """The distance between the inner edges of each two symbols' bins; 0 for neighbours."""
    lower, upper = np.append(-np.inf, cuts), np.append(cuts, np.inf)
    above = np.maximum(lower[:, None] - upper, 0)
    return above + above.T


def settling_samples(sos: np.ndarray) -> int:
    """After how many samples a filter has forgotten its state, to float64 rounding."""
    radius = 0.01
    for a1, a2 in sos[:, 4:].tolist():
        radius = max(radius, abs(abs(a1) + cmath.sqrt(a1 * a1 - 4 * a2)) / 2)
    return math.ceil(math.log(2.0**-58) / math.log(radius)) + 2 * len(sos) if len(sos) else 0
