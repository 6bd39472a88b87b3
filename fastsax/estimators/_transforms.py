"""Transformers. Each gives one flat row for each case, and learns nothing but the input's shape."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils import Tags

from fastsax.arrays import checks
from fastsax.arrays.icons import icons, multichannel_icons
from fastsax.arrays.ragged import by_length
from fastsax.arrays.sax import paa, sax
from fastsax.arrays.windows import window_features
from fastsax.base.errors import InputError
from fastsax.estimators._series import (
    SeriesEstimator,
    batches,
    bind_method,
    whole_series_pieces,
)

_USUAL_SEGMENTS, _USUAL_NGRAM = 32, 3


class _Transform(ClassNamePrefixFeaturesOutMixin, TransformerMixin, SeriesEstimator):
    _allows_nan = True
    _preserved_dtypes: tuple[str, ...] = ("float64", "float32")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self._allows_nan
        tags.transformer_tags.preserves_dtype = list(self._preserved_dtypes)
        return tags

    def fit(self, X: Any, y: Any = None) -> Self:
        """Note the shape of the series, and check the parameters against it."""
        series = self._series(X, fitting=True)
        shortest = min(series, key=np.size) if series.dtype == object else series[0]
        self._n_features_out = self._describe(shortest[None]).size
        return self

    def transform(self, X: Any) -> np.ndarray:
        """`(case, feature)`."""
        series = self._series(X, fitting=False)
        if series.dtype == object:
            return np.stack(by_length("X", list(series), lambda same: self._rows(np.stack(same))))
        return self._rows(series)

    def _rows(self, series: np.ndarray) -> np.ndarray:
        rows = self._describe(series).reshape(len(series), -1)
        if rows.shape[1] != self._n_features_out:
            raise InputError(
                f"series of {series.shape[-1]} samples give other features than those of "
                f"{self.series_shape_[-1]}; cut them to one length"
            )
        return rows

    def _segments(self, given: int | None) -> int:
        return min(_USUAL_SEGMENTS, self.series_shape_[-1]) if given is None else given

    @abstractmethod
    def _describe(self, series: np.ndarray) -> np.ndarray: ...


class PAA(_Transform):
    """The frame means of `fastsax.paa`, channel after channel.

    Without `n_segments` there are 32 frames, or one for each sample of a shorter series.
    """

    def __init__(
        self,
        n_segments: int | None = None,
        *,
        remainder: str = "fractional",
        backend: str = "numba",
    ) -> None:
        self.n_segments, self.remainder, self.backend = n_segments, remainder, backend

    def _describe(self, series: np.ndarray) -> np.ndarray:
        n_segments = self._segments(self.n_segments)
        return paa(series, n_segments, remainder=self.remainder, backend=self.backend)


class SAX(_Transform):
    """The uint8 words of `fastsax.sax`, channel after channel. `n_segments` is as in `PAA`."""

    _preserved_dtypes = ()

    def __init__(
        self,
        n_segments: int | None = None,
        alphabet_size: int = 4,
        *,
        normalize: bool = True,
        backend: str = "numba",
    ) -> None:
        self.n_segments, self.alphabet_size = n_segments, alphabet_size
        self.normalize, self.backend = normalize, backend

    def _describe(self, series: np.ndarray) -> np.ndarray:
        return _words(self, series)


class Icons(_Transform):
    """The counts of `fastsax.icons` in the SAX word of each channel, as float32.

    `multichannel` adds the counts of `fastsax.multichannel_icons` for each three channels in turn.
    Without `ngram`, the runs have 3 symbols, or all those of a shorter word.
    """

    _preserved_dtypes = ("float32",)

    def __init__(
        self,
        n_segments: int | None = None,
        alphabet_size: int = 4,
        *,
        ngram: int | None = None,
        multichannel: bool = True,
        normalize: bool = True,
        backend: str = "numba",
    ) -> None:
        self.n_segments, self.alphabet_size, self.ngram = n_segments, alphabet_size, ngram
        self.multichannel, self.normalize, self.backend = multichannel, normalize, backend

    def _describe(self, series: np.ndarray) -> np.ndarray:
        words, size = _words(self, series), self.alphabet_size
        cases, channels, length = words.shape
        ngram = min(_USUAL_NGRAM, length) if self.ngram is None else self.ngram
        counts = [icons(words, size, ngram=ngram, backend=self.backend)]
        if checks.flag("multichannel", self.multichannel) and channels >= 3:
            sensors = words[:, : channels - channels % 3].reshape(cases, -1, 3, length)
            counts.append(multichannel_icons(sensors, size, backend=self.backend))
        # Unsigned counts would wrap around in the first subtraction of a later step.
        return np.hstack([each.reshape(cases, -1) for each in counts], dtype=np.float32)


class WindowFeatures(_Transform):
    """`fastsax.window_features` of each whole series, channel after channel."""

    def __init__(
        self,
        features: str = "fs3",
        *,
        value_range: tuple[float, float] | None = None,
        backend: str = "numba",
    ) -> None:
        self.features, self.value_range, self.backend = features, value_range, backend

    def _describe(self, series: np.ndarray) -> np.ndarray:
        length = series.shape[-1]
        return window_features(
            series,
            length,
            length,
            features=self.features,
            value_range=self.value_range,
            backend=self.backend,
        )


class FusionFeatures(_Transform):
    """The float32 statistics of the fusion method, with each series as one window.

    `rate_hz` and `channels` are as in `ActivityClassifier`.
    """

    _allows_nan, _preserved_dtypes = False, ("float32",)

    def __init__(
        self,
        *,
        rate_hz: float = 50.0,
        channels: Sequence[str] | None = None,
        icons: bool = False,
        backend: str = "numba",
    ) -> None:
        self.rate_hz, self.channels, self.icons, self.backend = rate_hz, channels, icons, backend

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Names such as `acc_x log std`."""
        super().get_feature_names_out(input_features)  # It checks them.
        return np.array(self._method(self.series_shape_).feature_names, object)

    def _describe(self, series: np.ndarray) -> np.ndarray:
        method = self._method(series.shape[1:])
        out = np.empty((len(series), method.n_features), np.float32)
        for batch in batches(series):
            out[batch] = whole_series_pieces(method, series[batch]).features
        return out

    def _method(self, series_shape: tuple[int, ...]) -> Any:
        choices = self.channels, self.rate_hz, self.backend, series_shape
        # Fitted pipelines rely on the columns of this recipe.
        return bind_method("fusion", {"icons": self.icons}, *choices, recipe=1)


def _words(transform: SAX | Icons, series: np.ndarray) -> np.ndarray:
    return sax(
        series,
        transform._segments(transform.n_segments),
        transform.alphabet_size,
        normalize=transform.normalize,
        backend=transform.backend,
    )
