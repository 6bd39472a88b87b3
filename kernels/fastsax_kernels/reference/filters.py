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
                stretch = stretch[0] + _from_rest(stretch - stretch[0], section)
            out[row, start:stop] = stretch
    return out


def _from_rest(x: np.ndarray, section: np.ndarray) -> np.ndarray:
    _, _, _, _, a1, a2 = section.tolist()
    y = [0.0, 0.0]
    for driven in np.convolve(x, section[:3])[: len(x)].tolist():
        y.append(driven - a1 * y[-1] - a2 * y[-2])
    return np.array(y[2:])
