"""What the drop-in modules share: the kernels, and a few steps on rows of samples."""

import contextlib
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from fastsax.base.errors import InputError
from fastsax_kernels import Kernels
from fastsax_kernels.rules.symbols import MISSING, count_windows, frame_borders

kernels = Kernels("numba")

_BLOCK_SAMPLES = 1 << 16
"""Steps that follow each other on this many samples find them in the cache."""


@contextlib.contextmanager
def using(backend: str) -> Iterator[None]:
    """For tests and benchmarks, since the libraries' signatures have no room for `backend=`."""
    before = vars(kernels)
    kernels.__dict__ = vars(Kernels(backend))
    try:
        yield
    finally:
        kernels.__dict__ = before


def is_count(value: Any, most: int) -> bool:
    whole = isinstance(value, int | np.integer) and type(value) is not bool
    return whole and 1 <= value <= most


def as_floats(x: np.ndarray) -> np.ndarray | None:
    """In the type that NumPy would average in; None if the kernels do not take that."""
    if np.ma.is_masked(x):
        return None
    if x.dtype.kind in "biu":
        return x.astype(np.float64)
    return x if x.dtype in (np.float32, np.float64) else None


def blocks(rows: int, samples_per_row: int) -> Iterator[slice]:
    size = max(_BLOCK_SAMPLES // samples_per_row, 1)
    return (slice(start, min(start + size, rows)) for start in range(0, rows, size))


def window_blocks(
    x: np.ndarray, window: int, step: int
) -> Iterator[tuple[tuple[slice, slice], np.ndarray]]:
    """Ranges of rows and of windows, and their samples: few enough to copy out every window."""
    n_windows = count_windows(x.shape[1], window, step)
    for rows in blocks(len(x), n_windows * window):
        for windows in blocks(n_windows, window):
            samples = x[rows, windows.start * step : (windows.stop - 1) * step + window]
            yield (rows, windows), np.ascontiguousarray(samples)


def frame_bounds(samples: int, n_frames: int, remainder: str) -> np.ndarray:
    return np.array(list(pairwise(frame_borders(samples, n_frames, remainder)[0].tolist())))


def frame_means(x: np.ndarray, bounds: np.ndarray, *, pairwise: bool) -> np.ndarray:
    """Along the last axis of an array of any shape and layout."""
    rows = np.ascontiguousarray(x).reshape(-1, x.shape[-1])
    return kernels.frames.frame_means(rows, bounds, pairwise).reshape(*x.shape[:-1], -1)


def means_and_squares(
    x: np.ndarray, window: int, step: int, *, pairwise: bool = True
) -> tuple[np.ndarray, np.ndarray]:
    """Each window's mean and its sum of squared deviations, rounded as in `np.std`."""
    zeros = np.zeros((len(x), count_windows(x.shape[1], window, step)), x.dtype)
    means = kernels.frames.window_sums(x, window, step, zeros, False, pairwise) / window
    return means, kernels.frames.window_sums(x, window, step, means, True, pairwise)


def symbols_going_up(values: np.ndarray, cuts: np.ndarray) -> np.ndarray:
    """As `np.digitize`: a value on a cut goes up, and NaN gets the highest symbol."""
    cuts = np.ascontiguousarray(cuts, np.float64)
    if not (0 < len(cuts) < MISSING and np.isfinite(cuts).all()):
        return np.searchsorted(cuts, values, side="right")
    symbols = kernels.sax.digitize(np.ascontiguousarray(values, np.float64), cuts)
    return np.minimum(symbols, len(cuts), out=symbols).astype(np.intp)


def near_a_cut(values: np.ndarray, cuts: np.ndarray, rounding: Any) -> np.ndarray:
    """Where a change of `rounding` could change the symbol."""
    return symbols_going_up(values - rounding, cuts) != symbols_going_up(values + rounding, cuts)


def bins_of(symbols: np.ndarray, cuts: Any) -> np.ndarray:
    """The lower and the upper edge of each symbol's bin, stacked."""
    edges = np.concatenate([[-np.inf], np.asarray(cuts, np.float64), [np.inf]])
    if symbols.size and not 0 <= symbols.min() <= symbols.max() < len(edges) - 1:
        raise InputError(
            f"the symbols run from {symbols.min()} to {symbols.max()}, but the breakpoints make "
            f"only {len(edges) - 1} bins; pass those of the transformer that made the words"
        )
    return np.stack([edges[:-1][symbols], edges[1:][symbols]])
