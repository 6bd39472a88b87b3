"""The median and Butterworth filter, its design and the context that it needs."""

import math
from functools import lru_cache

import numpy as np

from fastsax_kernels._rules import settling_samples


@lru_cache(maxsize=256)
def design_lowpass(rate_hz: float, cutoff_hz: float, order: int) -> np.ndarray:
    """A Butterworth low-pass as second-order sections; none at or above Nyquist.

    Each section has gain 1 at 0 Hz, which the kernels rely on to start at rest.
    """
    sections = []
    if cutoff_hz < rate_hz / 2:
        k = math.tan(math.pi * cutoff_hz / rate_hz)
        if order % 2:
            sections.append(np.array([k, k, 0, k + 1, k - 1, 0]))
        for pair in reversed(range(order // 2)):
            damping = 2 * k * math.sin(math.pi * (2 * pair + 1) / (2 * order))
            poles = [k * k + damping + 1, 2 * (k * k - 1), k * k - damping + 1]
            sections.append(np.array([k * k, 2 * k * k, k * k, *poles]))
    sos = np.array([section / section[3] for section in sections]).reshape(-1, 6)
    sos.setflags(write=False)
    return sos


def halo_samples(median: int, sos: np.ndarray) -> tuple[int, int]:
    """The context before and after a block that gives it the whole signal's output, to rounding."""
    return median // 2 + settling_samples(sos), median // 2
