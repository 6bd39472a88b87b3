"""How well each cadence explains the tones in a window of acceleration."""

import numpy as np

from fastsax_kernels.rules.cadence import SERIES, WAVES
from fastsax_kernels.rules.everyday import WINDOW

__all__ = ["cadence_fits"]


def cadence_fits(x: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """float32 `(4, time)`, the norm and the three axes -> float32 `(cadence, window)`.

    A window's best cadence has 1. One with a gap has only zeros.
    """
    power = np.abs(x[:, starts[:, None] + np.arange(WINDOW)] @ WAVES.T) ** 2
    fit = SERIES @ np.sqrt(np.hstack([power[0], power[1:].sum(axis=0)])).T
    best = fit.max(axis=0)
    with np.errstate(invalid="ignore"):
        return np.where(best > 0, (fit / best) ** 2, 0).astype(np.float32)
