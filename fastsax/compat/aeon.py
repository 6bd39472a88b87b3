"""aeon's PAA, SAX and their MINDIST functions, on fastsax's kernels."""

import math
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fastsax.arrays.containers import unpacked
from fastsax.base.errors import InputError
from fastsax.compat._peers import importing
from fastsax.compat._rows import (
    as_floats,
    bins_of,
    frame_bounds,
    frame_means,
    is_count,
    kernels,
    means_and_squares,
    near_a_cut,
    symbols_going_up,
    window_blocks,
)
from fastsax_kernels.jit._compile import helper, kernel
from fastsax_kernels.rules.symbols import count_windows

with importing("aeon"):
    from aeon.transformations.collection.dictionary_based import PAA as _TheirPAA
    from aeon.transformations.collection.dictionary_based import SAX as _TheirSAX
    from aeon.utils.numba.general import AEON_NUMBA_STD_THRESHOLD
    from aeon.utils.validation import check_n_jobs

__all__ = [
    "PAA",
    "SAX",
    "mindist_paa_sax_distance",
    "mindist_paa_sax_pairwise_distance",
    "mindist_sax_distance",
    "mindist_sax_pairwise_distance",
]


class PAA(_TheirPAA):
    """Frame means of each channel; see aeon's `PAA`."""

    def _check_X(self, X: Any) -> dict:
        return _checked(super()._check_X, X)

    def _transform(self, X: np.ndarray, y: Any = None) -> np.ndarray:
        floats = as_floats(X)
        if floats is None or not is_count(self.n_segments, X.shape[2]):
            return super()._transform(X if floats is None else floats, y)
        _check_jobs(self, X.shape[2])
        return _frame_means(floats, self.n_segments, alone=X[..., 0].size == 1)


class SAX(_TheirSAX):
    """A word for each channel, or for each of its windows; see aeon's `SAX`."""

    def _check_X(self, X: Any) -> dict:
        return _checked(super()._check_X, X)

    def _transform(self, X: np.ndarray, y: Any = None) -> np.ndarray:
        self._validate_window_parameters(X.shape[2])
        floats = as_floats(X)
        if floats is None or not is_count(self.n_segments, X.shape[2]):
            return super()._transform(X, y)
        check_n_jobs(self.n_jobs)
        try:
            with np.errstate(all="ignore"):
                symbols = self._symbols(floats)
        except FloatingPointError:
            return super()._transform(X, y)
        return symbols if self.alphabet is None else np.asarray(self.alphabet)[symbols]

    def _symbols(self, X: np.ndarray) -> np.ndarray:
        windowed, scaling = self.window_size is not None, not self.znormalized
        window, step = (self.window_size, self.stride) if windowed else (X.shape[2], 1)
        if scaling and not windowed and not X.flags.c_contiguous:
            X, scaling = self._z_normalize(X), False  # NumPy's sums follow the layout.
        rows = X.reshape(-1, X.shape[2])
        shape = len(rows), count_windows(X.shape[2], window, step)
        symbols = np.empty((*shape, self.n_segments), np.intp)
        means, scales = np.zeros(shape, X.dtype), np.ones(shape, X.dtype)
        for where, piece in window_blocks(rows, window, step):
            if scaling:
                means[where], scales[where] = moments = _moments(piece, window, step)
                windows = kernels.frames.scale_windows(piece, window, step, *moments)
            else:
                windows = sliding_window_view(piece, window, 1)[:, ::step].reshape(-1, window)
            words = self._words(windows, alone=means.size == 1)
            symbols[where] = words.reshape(len(piece), -1, self.n_segments)
        if not windowed:
            return symbols.reshape(*X.shape[:2], -1)
        self._window_means_, self._window_stds_ = (
            moment.reshape(*X.shape[:2], -1, 1) if scaling else None for moment in (means, scales)
        )
        return symbols.reshape(*X.shape[:2], -1, self.n_segments)

    def _words(self, rows: np.ndarray, *, alone: bool) -> np.ndarray:
        means = _frame_means(rows, self.n_segments, alone=alone)
        if not np.isfinite(means).all():
            raise FloatingPointError
        if rows.shape[1] % self.n_segments:
            # The compiler picks the order of aeon's sums over uneven frames, so aeon has to
            # average the rows in which that order could move a frame across a cut.
            largest = max(float(rows.max()), -float(rows.min()))
            rounding = 2.0**-51 * largest * (rows.shape[1] // self.n_segments + 2)
            tied = near_a_cut(means.astype(np.float64), self.breakpoints, rounding)
            if tied.any():
                close = tied.any(axis=1)
                means[close] = _TheirPAA._transform(self, rows[close, None])[:, 0]
        return symbols_going_up(means, self.breakpoints)


# Compiled under their public names, since aeon's can be called from compiled code.
@kernel
def mindist_sax_distance(x: np.ndarray, y: np.ndarray, breakpoints: np.ndarray, n: int) -> float:
    """MINDIST between the words of two series of `n` samples."""
    if x.ndim != 1 or y.ndim != 1:
        raise ValueError("x and y must be single words with one axis; use the pairwise function")
    total = 0.0
    for i in range(_common_length(x, y)):
        low, high = _bin(x[i], breakpoints)
        total += _weighted_gap(low, high, y[i], breakpoints, i, len(x), n)
    return math.sqrt(total)


@kernel
def mindist_paa_sax_distance(
    x_paa: np.ndarray, y_sax: np.ndarray, breakpoints: np.ndarray, n: int
) -> float:
    """MINDIST between the frame means of one series of `n` samples and the word of another."""
    if x_paa.ndim != 1 or y_sax.ndim != 1:
        raise ValueError("x_paa and y_sax must have one axis; use the pairwise function")
    total = 0.0
    for i in range(_common_length(x_paa, y_sax)):
        total += _weighted_gap(x_paa[i], x_paa[i], y_sax[i], breakpoints, i, len(x_paa), n)
    return math.sqrt(total)


def mindist_sax_pairwise_distance(
    X: np.ndarray, y: np.ndarray, breakpoints: np.ndarray, n: int, n_jobs: int = 1
) -> np.ndarray:
    """MINDIST between all words in `X` and all in `y`, or in `X` again if `y` is None."""
    words = _collection("X", X, "iu")
    return _distances(bins_of(words, breakpoints), words if y is None else y, breakpoints, n)


def mindist_paa_sax_pairwise_distance(
    X: np.ndarray, y: np.ndarray, breakpoints: np.ndarray, n: int, n_jobs: int = 1
) -> np.ndarray:
    """MINDIST between all frame means in `X` and all words in `y`."""
    means = _collection("X", X, "fiu")
    return _distances(np.array([means, means], np.float64), y, breakpoints, n)


@helper
def _common_length(x: np.ndarray, y: np.ndarray) -> int:
    if len(x) != len(y):
        raise ValueError("the two series differ in their number of frames")
    return len(x)


@helper
def _bin(symbol: int, cuts: np.ndarray) -> tuple[float, float]:
    if symbol < 0 or symbol > len(cuts):
        raise ValueError("a symbol has no bin; pass the breakpoints that made the words")
    above = np.int64(symbol)
    return cuts[above - 1] if above else -np.inf, cuts[above] if above < len(cuts) else np.inf


@helper
def _weighted_gap(
    low: float, high: float, symbol: int, cuts: np.ndarray, frame: int, n_frames: int, samples: int
) -> float:
    bottom, top = _bin(symbol, cuts)
    gap = bottom - high if bottom > high else low - top if low > top else 0.0
    return (samples // n_frames + (frame < samples % n_frames)) * (gap * gap)


def _collection(name: str, series: Any, kinds: str) -> np.ndarray:
    """As `(cases, channels, frames)`."""
    array = np.asarray(unpacked(name, series, gaps_allowed=False))
    if array.dtype.kind not in kinds or not 1 <= array.ndim <= 3 or not array.size:
        raise InputError(
            f"{name} has type {array.dtype} and shape {array.shape}; it must hold "
            f"{'numbers' if 'f' in kinds else 'integer symbols'} as (cases, frames) or "
            "(cases, channels, frames)"
        )
    return array.reshape(len(array) if array.ndim > 1 else 1, -1, array.shape[-1])


def _distances(boxes: np.ndarray, y: Any, cuts: np.ndarray, samples: int) -> np.ndarray:
    words = _collection("y", y, "iu")
    if boxes.shape[2:] != words.shape[1:]:
        raise InputError(
            f"X has (channels, frames) = {boxes.shape[2:]} and y has {words.shape[1:]}; "
            "transform both with the same settings"
        )
    cases, channels, n_frames = words.shape
    lengths = np.diff(frame_bounds(samples, n_frames, "longer_first"))[:, 0].astype(np.float64)
    return kernels.intervals.interval_distances(
        np.ascontiguousarray(boxes).reshape(2, boxes.shape[1], -1),
        bins_of(words.reshape(cases, -1), cuts),
        np.tile(lengths, channels),
    )


def _checked(check: Any, X: Any) -> dict:
    """aeon's check outlasts the transform, so it gets only the cases that it might object to."""
    if type(X) is not np.ndarray or X.ndim not in (2, 3) or X.dtype.kind not in "fiu" or not X.size:
        return check(X)
    samples = X.shape[-1]
    with np.errstate(all="ignore"):
        spread = np.abs(X[..., [samples // 2, -1]].astype(np.float64) - X[..., :1])
        # Two samples `d` apart give a deviation of `d / sqrt(2 n)` or more; aeon warns below 1e-7.
        varied = np.maximum(spread[..., 0], spread[..., 1]) > 1e-6 * math.sqrt(2 * samples)
        suspect = np.logical_not(varied.reshape(len(X), -1).all(axis=1))
        if np.isnan(X.min()):
            return check(X)
    suspect[0] = True
    return {**check(X[suspect]), "n_cases": len(X)}


def _check_jobs(model: Any, samples: int) -> None:
    if samples % model.n_segments:
        check_n_jobs(model.n_jobs)


def _frame_means(x: np.ndarray, n_frames: int, *, alone: bool) -> np.ndarray:
    """aeon's even frames come out pairwise only for a single series; its uneven ones in float64."""
    bounds = frame_bounds(x.shape[-1], n_frames, "longer_first")
    if x.shape[-1] % n_frames == 0:
        return frame_means(x, bounds, pairwise=alone)
    means = frame_means(x.astype(np.float64, copy=False), bounds, pairwise=False)
    return means.astype(x.dtype, copy=False)


def _moments(rows: np.ndarray, window: int, step: int) -> tuple[np.ndarray, np.ndarray]:
    means, squares = means_and_squares(rows, window, step)
    deviations = np.sqrt(squares / window)
    deviations[deviations <= AEON_NUMBA_STD_THRESHOLD] = 1
    return means, deviations
