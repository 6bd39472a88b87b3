"""Sums, means and slopes of frames, added up in a stated order.

Rounding decides the symbol of a value that lies on a cut, so another library's symbols need its
order of additions. `pairwise` is NumPy's order along a contiguous axis; the other order runs from
left to right. Both add in the type of `x`. `bounds` is `(n_frames, 2)`, half-open.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

__all__ = ["frame_means", "frame_slopes", "repeated_means", "scale_windows", "window_sums"]


def frame_means(x: np.ndarray, bounds: np.ndarray, pairwise: bool) -> np.ndarray:
    """`(rows, n_frames)`. Frames may overlap."""
    means = [_sum(x[:, start:stop], pairwise) / (stop - start) for start, stop in bounds.tolist()]
    return np.stack(means, axis=1)


def repeated_means(x: np.ndarray, n_frames: int) -> np.ndarray:
    """Pairwise means of equal frames, once every sample is repeated `n_frames` times."""
    return np.repeat(x, n_frames, axis=1).reshape(len(x), n_frames, -1).mean(axis=2)


def frame_slopes(x: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """The least-squares slope of each frame, as in 1d-SAX (Malinowski et al., 2013); float64."""
    slopes = np.zeros((len(x), len(bounds)))
    for frame, (start, stop) in enumerate(bounds):
        time = np.arange(stop - start) - (stop - start - 1) / 2
        rise = x[:, start:stop].astype(np.float64) - x[:, start, None]
        slopes[:, frame] = (rise * time).sum(axis=1) / max((time**2).sum(), 0.5)
    return slopes


def window_sums(
    x: np.ndarray, window: int, step: int, centres: np.ndarray, squared: bool, pairwise: bool
) -> np.ndarray:
    """The sum of each window's distances from its centre; both are `(rows, n_windows)`."""
    distances = sliding_window_view(x, window, axis=1)[:, ::step] - centres[..., None]
    return _sum(distances * distances if squared else distances, pairwise)


def scale_windows(
    x: np.ndarray, window: int, step: int, centres: np.ndarray, scales: np.ndarray
) -> np.ndarray:
    """Each window less its centre, over its scale: `(rows * n_windows, window)`."""
    windows = sliding_window_view(x, window, axis=1)[:, ::step]
    return ((windows - centres[..., None]) / scales[..., None]).reshape(-1, window)


def _sum(x: np.ndarray, pairwise: bool) -> np.ndarray:
    return np.ascontiguousarray(x).sum(axis=-1) if pairwise else x.cumsum(axis=-1)[..., -1]
