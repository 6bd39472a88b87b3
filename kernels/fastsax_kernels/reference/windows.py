"""The features of sliding windows that Dehghani's thesis compares.

Both give `(rows, n_windows, n_features)` in the type of `x`, all NaN for a window with a gap.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fastsax_kernels.rules.symbols import count_windows

__all__ = ["window_histograms", "window_statistics"]

_BATCH_VALUES = 1 << 20


def window_statistics(x: np.ndarray, window: int, step: int, count: int) -> np.ndarray:
    """The first `count` of: mean, standard deviation, maximum, minimum, mean-crossing rate.

    Raises FloatingPointError for a window with a value too large to square.
    """
    return _per_window(partial(_statistics, count), x, window, step, count)


def window_histograms(x: np.ndarray, window: int, step: int, cuts: np.ndarray) -> np.ndarray:
    """The samples in each of the `len(cuts) + 1` bins. A value on a cut goes up."""
    return _per_window(partial(_histograms, cuts), x, window, step, len(cuts) + 1)


def _statistics(count: int, windows: np.ndarray) -> np.ndarray:
    if (np.abs(windows) > 1e150).any():
        raise FloatingPointError("infinite sample")
    # Counting from the first sample keeps the mean of a flat window exactly on it.
    shifted = windows - windows[:, :1]
    columns = [windows[:, 0] + shifted.mean(axis=1)]
    if count > 1:
        columns.append(shifted.std(axis=1, ddof=1))
    if count > 2:
        side = np.sign(windows - columns[0][:, None])
        crossings = side[:, 1:] * side[:, :-1] < 0
        columns += [windows.max(axis=1), windows.min(axis=1), crossings.mean(axis=1)]
    return np.column_stack(columns)


def _histograms(cuts: np.ndarray, windows: np.ndarray) -> np.ndarray:
    bins = np.searchsorted(cuts, windows, side="right")
    return np.column_stack([(bins == each).sum(axis=1) for each in range(len(cuts) + 1)])


def _per_window(
    describe: Callable, x: np.ndarray, window: int, step: int, width: int
) -> np.ndarray:
    out = np.empty((len(x), count_windows(x.shape[1], window, step), width), x.dtype)
    batch = _BATCH_VALUES // window + 1
    for row, features in zip(x, out, strict=True):
        for first in range(0, len(features), batch):
            windows = sliding_window_view(row, window)[::step][first : first + batch]
            gap = np.isnan(windows).any(axis=1, keepdims=True)
            described = describe(windows.astype(np.float64))
            features[first : first + batch] = np.where(gap, np.nan, described)
    return out
