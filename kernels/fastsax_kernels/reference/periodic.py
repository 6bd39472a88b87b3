"""The autocorrelation period search (Bernecker et al., algorithm 2). `x` is `(axes, time)`.

A gap on any axis counts as an end of the data. `threshold` is above 0.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fastsax_kernels.reference._stretches import stretches
from fastsax_kernels.rules.cyclic import TIE
from fastsax_kernels.rules.symbols import flat_ratio

__all__ = ["find_repeats", "follow_repeat"]


def find_repeats(
    x: np.ndarray, starts: int, reference: int, max_shift: int, threshold: float
) -> np.ndarray:
    """int64 rows of start, stop and shift: the repeats that begin in the first `starts` samples."""
    repeats = []
    for start, end in stretches(x):
        while start < min(starts, end - 2 * reference + 1):
            pattern = x[:, start : start + reference]
            ahead = x[:, start + reference : min(start + max_shift + reference, end)]
            correlation = _correlations(pattern, ahead)
            on_any_axis = correlation.max(axis=0)
            best = int(np.argmax(on_any_axis >= on_any_axis.max() - TIE))
            if correlation[:, best].min() >= threshold - TIE:
                shift = reference + best
                stop = start + _follow(x[:, start:end], pattern, shift, threshold)
                repeats.append((start, stop, shift))
                start = stop
            else:
                start += 1
    return np.array(repeats, np.int64).reshape(-1, 3)


def follow_repeat(x: np.ndarray, pattern: np.ndarray, shift: int, threshold: float) -> int:
    """Where a repeat stops, given that `x` begins with one of its matches."""
    return _follow(x[:, : stretches(x)[0][1]], pattern, shift, threshold)


def _follow(x: np.ndarray, pattern: np.ndarray, shift: int, threshold: float) -> int:
    stop, reference = shift, pattern.shape[1]
    while (
        stop + reference <= x.shape[1]
        and _correlations(pattern, x[:, stop : stop + reference]).min() >= threshold - TIE
    ):
        stop += shift
    return min(stop, x.shape[1])


def _correlations(pattern: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Pearson's correlation of the pattern with each window of `x`, `(axes, windows)`."""
    windows = sliding_window_view(x, pattern.shape[1], axis=1)
    return np.einsum("at,awt->aw", _unit_deviations(pattern), _unit_deviations(windows))


def _unit_deviations(windows: np.ndarray) -> np.ndarray:
    """Each window less its mean, scaled to length 1; all 0 for a flat one."""
    origin, samples = windows[..., :1].astype(np.float64), windows.shape[-1]
    shifted = windows - origin
    mean = shifted.sum(axis=-1, keepdims=True) / samples
    deviations = shifted - mean
    squares = (deviations**2).sum(axis=-1, keepdims=True)
    flat = squares <= samples * (flat_ratio(windows.dtype) * (origin + mean)) ** 2
    return deviations / np.where(flat, np.inf, np.sqrt(squares))
