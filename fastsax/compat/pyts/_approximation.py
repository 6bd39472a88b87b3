"""PAA, binning and SAX of whole series."""

import warnings
from functools import cache
from typing import Any

import numpy as np

from fastsax.compat._peers import importing
from fastsax.compat._rows import blocks, frame_means, kernels

with importing("pyts"):
    from pyts import approximation, preprocessing
    from pyts.utils import segmentation
    from scipy.special import ndtri
    from sklearn.utils import check_array

PUBLIC = "fastsax.compat.pyts"
"""The module that pickles name."""

_MOST_BINS = 256
"""Beyond this, pyts's search beats counting comparisons."""


class PiecewiseAggregateApproximation(approximation.PiecewiseAggregateApproximation):
    """Frame means of each series; see `pyts.approximation.PiecewiseAggregateApproximation`."""

    __module__ = PUBLIC

    def transform(self, X: Any) -> np.ndarray:
        rows = _matrix(X, dtype="numeric")
        window, n_frames = self._check_params(rows.shape[1])
        if window == 1:
            return check_array(X)
        bounds = frames_of(rows.shape[1], window, self.overlapping, n_frames)
        means = frame_means(rows.astype(np.float64, copy=False), bounds, pairwise=False)
        if not np.isfinite(means).all():  # The frames cover every sample.
            check_array(X)
        return means


class KBinsDiscretizer(preprocessing.KBinsDiscretizer):
    """Bins each series by its own values; see `pyts.preprocessing.KBinsDiscretizer`."""

    __module__ = PUBLIC

    def transform(self, X: Any) -> np.ndarray:
        rows = _matrix(X)
        self._check_params(rows.shape[1])
        bins = _binned(self, rows, np.int64(0)) if self.n_bins <= _MOST_BINS else None
        return super().transform(X) if bins is None else bins


class SymbolicAggregateApproximation(approximation.SymbolicAggregateApproximation):
    """A letter for each sample; see `pyts.approximation.SymbolicAggregateApproximation`."""

    __module__ = PUBLIC

    def transform(self, X: Any) -> np.ndarray:
        rows = _matrix(X)
        alphabet = self._check_params(rows.shape[1])
        # The default letters follow each other in Unicode, so counting from "a" spells them.
        bins = _binned(self, rows, np.uint32(ord("a")) if self.alphabet is None else np.int64(0))
        if bins is None:
            return super().transform(X)
        if self.alphabet is None:
            return bins.view("U1")
        return bins if isinstance(alphabet, str) else alphabet.take(bins)


def frames_of(samples: int, window: int, overlapping: bool, n_frames: int | None) -> np.ndarray:
    if window == 1:
        return np.arange(samples)[:, None] + np.arange(2)
    return np.stack(segmentation(samples, window, overlapping, n_frames)[:2], axis=1)


def cuts_of(rows: np.ndarray, n_bins: int, strategy: str) -> np.ndarray:
    """A row of cuts for each row, or one for all."""
    if strategy == "normal":
        return _normal_cuts(int(n_bins))
    if strategy == "uniform":
        return kernels.bins.uniform_cuts(rows, int(n_bins))
    return kernels.bins.quantile_cuts(rows, int(n_bins), 1e-8)


def lost_a_bin(cuts: np.ndarray) -> np.ndarray:
    """The rows whose quantiles coincide."""
    lost = cuts == np.inf
    return lost.any(axis=1) if lost.any() else np.zeros(len(cuts), bool)


def warn_of_lost_bins(lost: np.ndarray) -> None:
    if lost.any():
        message = _warning_about_row_0().replace("[0]", str(np.flatnonzero(lost)))
        warnings.warn(message, UserWarning, stacklevel=3)


def _matrix(X: Any, dtype: Any = np.float64) -> np.ndarray:
    """The caller finds NaN and infinity as it goes, which saves a pass over the samples."""
    if type(X) is np.ndarray and X.dtype == np.float64 and X.ndim == 2 and X.size:
        return X
    return check_array(X, dtype=dtype)


def _binned(settings: Any, rows: np.ndarray, first: np.integer) -> np.ndarray | None:
    """None if a sample is not finite, which is left to pyts to report."""
    cuts = []
    try:
        with np.errstate(all="ignore"):
            if settings.strategy == "normal":
                shared = cuts_of(rows, settings.n_bins, "normal")
                return kernels.bins.bin_rows(np.ascontiguousarray(rows), shared, first)
            out = np.empty(rows.shape, first.dtype)
            for block in blocks(*rows.shape):
                samples = np.ascontiguousarray(rows[block])
                cuts.append(cuts_of(samples, settings.n_bins, settings.strategy))
                out[block] = kernels.bins.bin_rows(samples, cuts[-1], first)
    except FloatingPointError:
        return None
    if settings.strategy == "quantile" and settings.raise_warning:
        warn_of_lost_bins(lost_a_bin(np.concatenate(cuts)))
    return out


@cache
def _normal_cuts(n_bins: int) -> np.ndarray:
    return ndtri(np.linspace(0, 1, n_bins + 1)[None, 1:-1])


@cache
def _warning_about_row_0() -> str:
    """In pyts's own words, so that a filter on them keeps working."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        try:
            KBinsDiscretizer(n_bins=3)._compute_bins(np.zeros((1, 3)), 1, 3, "quantile")
        except UserWarning as warning:
            return str(warning)
    return "equal quantiles leave fewer bins in the rows [0]"
