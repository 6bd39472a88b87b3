"""A running median, then a causal low-pass."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

__all__ = ["denoise"]


def denoise(x: np.ndarray, median: int, sos: np.ndarray) -> np.ndarray:
    """Filter each stretch between gaps on its own. Raises FloatingPointError on infinity.

    `median` is odd. `sos` holds second-order sections `b0 b1 b2 1 a1 a2`, each with gain 1 at 0 Hz.
    """
    if np.isinf(x).any():
        raise FloatingPointError("infinite sample")
    out = np.full_like(x, np.nan)
    for row, series in enumerate(x):
        edges = np.flatnonzero(np.diff(~np.isnan(series), prepend=False, append=False))
        for start, stop in edges.reshape(-1, 2):
            padded = np.pad(series[start:stop].astype(np.float64), median // 2, mode="edge")
            stretch = np.sort(sliding_window_view(padded, median))[:, median // 2]
            for section in sos:
                stretch = _from_rest(stretch, section)
            out[row, start:stop] = stretch
    return out


def _from_rest(x: np.ndarray, section: np.ndarray) -> np.ndarray:
    """One section, written as how far it lags behind `x`, so that a constant stays exact."""
    b0, _, b2, _, a1, a2 = section.tolist()
    lag = [0.0, 0.0]
    for push in np.convolve(np.diff(x, prepend=x[0]), [1 - b0, b2 - a2])[:-1].tolist():
        lag.append(push - a1 * lag[-1] - a2 * lag[-2])
    return x - lag[2:]
