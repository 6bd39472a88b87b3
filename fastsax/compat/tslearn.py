"""tslearn's PAA, SAX and 1d-SAX, on fastsax's kernels."""

from collections.abc import Iterator
from typing import Any, Self

import numpy as np

from fastsax.compat._peers import importing
from fastsax.compat._rows import (
    as_floats,
    bins_of,
    blocks,
    frame_bounds,
    frame_means,
    is_count,
    kernels,
    means_and_squares,
    near_a_cut,
    symbols_going_up,
)

with importing("tslearn"):
    from tslearn.metrics.cysax import cyslopes
    from tslearn.metrics.sax import _cdist_sax as _their_cdist
    from tslearn.piecewise import OneD_SymbolicAggregateApproximation as _TheirOneD
    from tslearn.piecewise import PiecewiseAggregateApproximation as _TheirPAA
    from tslearn.piecewise import SymbolicAggregateApproximation as _TheirSAX
    from tslearn.utils import to_time_series_dataset

__all__ = [
    "OneD_SymbolicAggregateApproximation",
    "PiecewiseAggregateApproximation",
    "SymbolicAggregateApproximation",
    "cdist_sax",
]


class PiecewiseAggregateApproximation(_TheirPAA):
    """Frame means of each series; see `tslearn.piecewise.PiecewiseAggregateApproximation`."""

    def _transform(self, X: np.ndarray, y: Any = None) -> np.ndarray:
        return _frame_means(self, X)


class SymbolicAggregateApproximation(_TheirSAX, PiecewiseAggregateApproximation):
    """A symbol for each frame; see `tslearn.piecewise.SymbolicAggregateApproximation`."""

    def _fit(self, X: np.ndarray, y: Any = None) -> Self:
        moments = _pooled_moments(X) if self.scale else None
        if moments is None:
            return super()._fit(X, y)
        with self._patch_attribute("scale", False):
            super()._fit(X, y)
        self.mu_, self.std_ = moments
        return self

    # No super() here: under a patch, tslearn's 1d-SAX calls this on instances of its own.
    def _transform(self, X: np.ndarray, y: Any = None) -> np.ndarray:
        parts = blocks(len(X), X[0].size) if self.scale and X.flags.c_contiguous else [slice(None)]
        means = [_frame_means(self, self._scale(X[part])) for part in parts]
        joined = np.concatenate(means) if len(means) > 1 else means[0]
        return symbols_going_up(joined, self.breakpoints_avg_)


class OneD_SymbolicAggregateApproximation(_TheirOneD, SymbolicAggregateApproximation):
    """Symbols for each frame's mean and slope; see tslearn's class of the same name."""

    def _transform(self, X: np.ndarray, y: Any = None) -> np.ndarray:
        levels = SymbolicAggregateApproximation._transform(self, X)
        slopes = symbols_going_up(self._get_slopes(self._scale(X)), self.breakpoints_slope_)
        return np.concatenate([levels, slopes], axis=2)

    def _get_slopes(self, X: np.ndarray) -> np.ndarray:
        floats = as_floats(X)
        if floats is None or not is_count(self.n_segments, X.shape[1]):
            return super()._get_slopes(X)
        slopes = np.empty((len(X), self.n_segments, X.shape[2]))
        for cases, size in _by_size(floats):
            series = floats[cases, :size]
            if size < self.n_segments or not np.isfinite(series).all():
                return super()._get_slopes(X)  # It raises.
            bounds = frame_bounds(size, self.n_segments, "floor")
            slopes[cases] = _frame_slopes(series, bounds, self.breakpoints_slope_)
        return slopes


def cdist_sax(
    dataset1: Any,
    breakpoints_avg: Any,
    size_fitted: int,
    dataset2: Any = None,
    n_jobs: int | None = None,
    verbose: int = 0,
) -> np.ndarray:
    """MINDIST between all pairs of words; see `tslearn.metrics.cdist_sax`."""
    second = None if dataset2 is None else _words(dataset2)
    return _cdist_sax(_words(dataset1), breakpoints_avg, size_fitted, second, n_jobs, verbose)


def _cdist_sax(
    dataset1: np.ndarray,
    breakpoints: Any,
    original_size: int,
    dataset2: np.ndarray | None = None,
    n_jobs: int | None = None,
    verbose: int = 0,
    be: Any = None,
) -> np.ndarray:
    """What tslearn's nearest-neighbour estimators call."""
    pair = dataset1, dataset1 if dataset2 is None else dataset2
    if not all(_is_words(words) and words.shape[1:] == dataset1.shape[1:] for words in pair):
        return _their_cdist(dataset1, breakpoints, original_size, dataset2, n_jobs, verbose, be)
    _, n_frames, channels = dataset1.shape
    lengths = np.diff(frame_bounds(original_size, n_frames, "floor")).astype(np.float64)
    a, b = (bins_of(words.reshape(len(words), -1), breakpoints) for words in pair)
    return kernels.intervals.interval_distances(a, b, lengths.repeat(channels))


def _is_words(dataset: Any) -> bool:
    whole = type(dataset) is np.ndarray and dataset.dtype.kind in "iu"
    return whole and dataset.ndim == 3 and dataset.size > 0


def _words(dataset: Any) -> np.ndarray:
    if type(dataset) is np.ndarray and dataset.ndim == 2 and _is_words(dataset[..., None]):
        return dataset[..., None]
    return dataset if _is_words(dataset) else to_time_series_dataset(dataset, dtype=int)


def _by_size(X: np.ndarray) -> Iterator[tuple[Any, int]]:
    """The cases of each length, which does not count the NaN that pads a series."""
    if not np.isnan(X[:, -1]).all(axis=1).any():
        yield slice(None), X.shape[1]
        return
    present = ~np.isnan(X).all(axis=2)
    sizes = (X.shape[1] - present[:, ::-1].argmax(axis=1)) * present.any(axis=1)
    cases, borders = kernels.bags.group_by(sizes, X.shape[1] + 1)
    for size in np.flatnonzero(np.diff(borders)).tolist():
        yield cases[borders[size] : borders[size + 1]], size


def _frame_means(model: Any, X: np.ndarray) -> np.ndarray:
    floats = as_floats(X) if X.ndim == 3 and X.size else None
    if floats is None or not is_count(model.n_segments, X.shape[1]):
        return _TheirPAA._transform(model, X)
    # NumPy sums pairwise only along the axis that is closest in memory.
    pairwise = X.shape[2] == 1 or abs(X.strides[1]) < abs(X.strides[2])
    out = np.empty((len(X), model.n_segments, X.shape[2]))
    for cases, size in _by_size(floats):
        if size < model.n_segments:
            out[cases] = _TheirPAA._transform(model, X[cases])
            continue
        bounds = frame_bounds(size, model.n_segments, "floor")
        means = frame_means(floats[cases].swapaxes(1, 2), bounds, pairwise=pairwise).swapaxes(1, 2)
        if len(means) == len(X):
            return np.ascontiguousarray(means, np.float64)
        out[cases] = means
    return out


def _pooled_moments(X: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """Mean and deviation of a single channel without gaps; None for other data."""
    if X.ndim != 3 or X.shape[2] != 1 or X.dtype != np.float64 or not X.size:
        return None
    (mean,), (squares,) = means_and_squares(np.ascontiguousarray(X).reshape(1, -1), X.size, 1)
    deviation = np.sqrt(squares / X.size)
    return (mean, np.where(deviation == 0, 1, deviation)) if np.isfinite(deviation[0]) else None


def _frame_slopes(series: np.ndarray, bounds: np.ndarray, cuts: np.ndarray) -> np.ndarray:
    """tslearn's solver rounds in its own way, so it gets the frames whose slope is on a cut."""
    rows = np.ascontiguousarray(series.swapaxes(1, 2)).reshape(-1, series.shape[1])
    slopes = kernels.frames.frame_slopes(rows, bounds).reshape(len(series), -1, len(bounds))
    slopes = slopes.swapaxes(1, 2)
    largest = np.maximum(rows.max(axis=1), -rows.min(axis=1)).reshape(len(series), 1, -1)
    lengths = np.diff(bounds)
    rounding = 16 * np.finfo(series.dtype).eps * largest / lengths
    tied = (near_a_cut(slopes, cuts, rounding) & (lengths > 1)).any(axis=2)
    for length in np.unique(lengths[tied.any(axis=0)]):
        cases, frames = np.nonzero(tied & (lengths[:, 0] == length))
        samples = series[cases[:, None], bounds[frames, :1] + np.arange(length)]
        numbers, firsts = kernels.bags.number_words(samples.reshape(len(cases), -1).view(np.uint8))
        slopes[cases, frames] = np.array([cyslopes(samples[first]) for first in firsts])[numbers]
    return slopes
