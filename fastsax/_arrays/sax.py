"""Breakpoints, PAA and SAX."""

from functools import cache
from statistics import NormalDist

import numpy as np

from fastsax._arrays import checks


def breakpoints(alphabet_size: int, *, mean: float = 0.0, std: float = 1.0) -> np.ndarray:
    """The `alphabet_size - 1` cuts that split a Gaussian into equally likely bins."""
    cuts = _standard_cuts(checks.alphabet(alphabet_size))
    return checks.real("mean", mean) + checks.real("std", std, positive=True) * cuts


@cache
def _standard_cuts(alphabet_size: int) -> np.ndarray:
    cuts = np.array([NormalDist().inv_cdf(i / alphabet_size) for i in range(1, alphabet_size)])
    cuts = (cuts - cuts[::-1]) / 2  # Symmetric to the last bit.
    cuts.setflags(write=False)
    return cuts
