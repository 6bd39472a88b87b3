"""sktime's PAA and SAX, on fastsax's kernels.

sktime clones and checks a transformer once for every series of a panel. These take all at once.
"""

from typing import Any

import numpy as np

from fastsax.compat._peers import importing
from fastsax.compat._rows import as_floats, frame_means, kernels, symbols_going_up

with importing("sktime"):
    import pandas as pd
    from scipy.stats import zscore
    from sktime.transformations.base import BaseTransformer
    from sktime.transformations.paa import PAA as _TheirPAA
    from sktime.transformations.sax import SAX as _TheirSAX

__all__ = ["PAA", "SAX"]


class _AllSeriesAtOnce(BaseTransformer):
    """For a transformer that has `_framing` and `_transform_rows`."""

    def transform(self, X: Any, y: Any = None) -> Any:
        whole = _array_panel(self, X)
        return super().transform(X, y) if whole is None else whole

    def _vectorize(self, methodname: str, **kwargs: Any) -> Any:
        whole = _frame_panel(self, *kwargs["X"]) if methodname == "transform" else None
        return super()._vectorize(methodname, **kwargs) if whole is None else whole

    def _transform(self, X: np.ndarray, y: Any = None) -> np.ndarray:
        series = _series(self, X)
        return super()._transform(X, y) if series is None else series


class PAA(_AllSeriesAtOnce, _TheirPAA):
    """Frame means of each series; see `sktime.transformations.paa.PAA`.

    >>> import numpy as np
    >>> from fastsax.compat.sktime import PAA
    >>> PAA(frames=4).fit_transform(np.arange(10.0)).tolist()
    [0.8, 3.2, 5.8, 8.2]
    """

    def _framing(self) -> tuple[int, int]:
        return self.frames, self.frame_size

    def _transform_rows(self, rows: np.ndarray) -> np.ndarray:
        return _frame_means(rows, *self._framing())


class SAX(_AllSeriesAtOnce, _TheirSAX):
    """The word of each series; see `sktime.transformations.sax.SAX`.

    >>> import numpy as np
    >>> from fastsax.compat.sktime import SAX
    >>> SAX(word_size=4, alphabet_size=4).fit_transform(np.arange(8.0)).tolist()
    [0, 1, 2, 3]
    """

    def _framing(self) -> tuple[int, int]:
        return self.word_size, self.frame_size

    def _transform_rows(self, rows: np.ndarray) -> np.ndarray:
        means = _frame_means(zscore(rows, axis=1), *self._framing())
        return symbols_going_up(means, self._get_breakpoints())


def _fits(model: Any, samples: int) -> bool:
    """Whatever does not is left to sktime to report."""
    n_frames, frame_size = model._framing()
    return type(frame_size or n_frames) is int and 1 <= (frame_size or n_frames) <= samples


def _batches(model: Any) -> bool:
    """A subclass with a `_transform` of its own has to see each series."""
    return type(model)._transform is _AllSeriesAtOnce._transform


def _series(model: Any, X: Any) -> np.ndarray | None:
    floats = as_floats(X) if type(X) is np.ndarray and X.size == len(X) else None
    if floats is None or X.ndim > 2 or not _fits(model, len(X)):
        return None
    (out,) = model._transform_rows(np.ascontiguousarray(floats).reshape(1, -1))
    n_frames, frame_size = model._framing()
    # sktime keeps the axis of a single column only where frames share samples.
    return out[:, None] if X.ndim == 2 and not frame_size and len(X) % n_frames else out


def _array_panel(model: Any, X: Any) -> np.ndarray | None:
    if type(X) is not np.ndarray or X.ndim != 3 or X.dtype.kind not in "fiu" or not X.size:
        return None
    config = model.get_config()
    converts = config["input_conversion"] == config["output_conversion"] == "on"
    if not (converts and _batches(model) and _fits(model, X.shape[2])):
        return None
    model.check_is_fitted()
    rows = np.ascontiguousarray(X, np.float64).reshape(-1, X.shape[2])
    return model._transform_rows(rows).reshape(*X.shape[:2], -1)


def _frame_panel(model: Any, X: Any, schema: Any) -> pd.DataFrame | None:
    """Any other panel or hierarchy, once sktime has checked it and given it a MultiIndex."""
    if not (_batches(model) and isinstance(X, pd.DataFrame) and X.index.nlevels > 1):
        return None
    numeric = all(isinstance(kind, np.dtype) and kind.kind in "fiu" for kind in X.dtypes)
    if not numeric or X.empty or not X.columns.is_unique or X.columns.nlevels > 1:
        return None
    keys = np.array(X.index.codes[:-1])
    starts = np.flatnonzero(np.append(True, (keys[:, 1:] != keys[:, :-1]).any(axis=0)))
    cases, sizes = X.index[starts].droplevel(-1), np.diff(starts, append=len(X))
    if not (cases.equals(schema.get_iter_indices()[0]) and _fits(model, int(sizes.min()))):
        return None
    values, owners, parts = X.to_numpy(np.float64).T, [], []
    for size in np.unique(sizes):
        chosen = np.flatnonzero(sizes == size)
        rows = values.take(starts[chosen, None] + np.arange(size), axis=1).reshape(-1, size)
        out = model._transform_rows(rows)
        owners.append(chosen.repeat(out.shape[1]))
        parts.append(out.reshape(len(values), -1))
    order, borders = kernels.bags.group_by(np.concatenate(owners), len(cases))
    owner = np.arange(len(cases)).repeat(np.diff(borders))
    levels = [cases.get_level_values(level)[owner] for level in range(cases.nlevels)]
    keeps_times = np.diff(borders) == sizes  # sktime numbers the frames of the other series.
    if keeps_times.all():
        times = X.index.get_level_values(-1)
    elif keeps_times.any():
        return None
    else:
        times = np.arange(len(owner)) - borders[owner]
    index = pd.MultiIndex.from_arrays([*levels, times])
    return pd.DataFrame(np.concatenate(parts, axis=1).T[order], index, X.columns)


def _frame_means(rows: np.ndarray, n_frames: int, frame_size: int) -> np.ndarray:
    samples = rows.shape[1]
    if not frame_size and samples % n_frames:
        return kernels.frames.repeated_means(np.ascontiguousarray(rows), n_frames)
    size = frame_size or samples // n_frames
    starts = np.arange(0, samples, size)
    bounds = np.stack([starts, np.minimum(starts + size, samples)], axis=1)
    means = frame_means(rows, bounds, pairwise=True)
    if missing := -samples % size:  # sktime fills a short last frame with its mean, which rounds.
        filled = np.hstack([rows[:, starts[-1] :], means[:, -1:].repeat(missing, axis=1)])
        means[:, -1:] = frame_means(filled, bounds[:1], pairwise=True)
    return means
