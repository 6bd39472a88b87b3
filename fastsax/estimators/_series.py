"""What all estimators share: their input, and how it becomes a method's recordings."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils import Tags, get_tags
from sklearn.utils.validation import check_is_fitted, validate_data

from fastsax.arrays import checks
from fastsax.arrays.mapping import kernels_of
from fastsax.base.errors import InputError
from fastsax.base.names import split_names
from fastsax.methods import method_type
from fastsax.methods.base import Method
from fastsax.methods.pieces import Pieces
from fastsax.methods.windowing import WindowMethod
from fastsax.readers.synthetic import SIX_CHANNELS

_BATCH_VALUES = 1 << 20


class SeriesEstimator(BaseEstimator):
    _shortest = 1

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        return tags

    def _series(self, X: Any, *, fitting: bool) -> np.ndarray:
        """Checked floats, `(case, channel, time)`."""
        if not fitting:
            check_is_fitted(self)
        X = validate_data(
            self,
            X,
            reset=fitting,
            dtype=[np.float64, np.float32],
            allow_nd=True,
            ensure_all_finite="allow-nan" if get_tags(self).input_tags.allow_nan else True,
            ensure_min_features=self._shortest if fitting else 1,
        )
        series = X[:, None] if X.ndim == 2 else X
        if series.ndim != 3 or not series.shape[1] or series.shape[2] < self._shortest:
            raise InputError(
                f"X has shape {X.shape}; pass (case, time) or (case, channel, time) with "
                f"at least {self._shortest} samples of time"
            )
        if fitting:
            self.series_shape_ = series.shape[1:]
        elif series.shape[1:] != self.series_shape_:
            raise InputError(
                f"X has (channel, time) = {series.shape[1:]}, and fit had {self.series_shape_}; "
                "pass series of the same shape"
            )
        return series


class ArrayTrack:
    """A recording in memory."""

    def __init__(self, signal: np.ndarray) -> None:
        self.signal = np.ascontiguousarray(signal, np.float32).view()
        self.signal.setflags(write=False)
        self.samples = signal.shape[1]

    def read(self, start: int, stop: int) -> np.ndarray:
        return np.ascontiguousarray(self.signal[:, start:stop])


def bind_method(
    name: str,
    settings: Mapping[str, Any] | None,
    channels: Sequence[str] | None,
    rate_hz: float,
    backend: str,
    series_shape: tuple[int, ...],
) -> Method:
    """Unless the settings say otherwise, a method with fixed windows gets one to a series."""
    kind, (n_channels, length) = method_type(str(name)), series_shape
    rate_hz, backend = checks.real("rate_hz", rate_hz, positive=True), kernels_of(backend).backend
    if not isinstance(settings, Mapping | None):
        raise InputError(f"settings is {settings!r}; pass a dict such as {{'window_s': 2}}")
    given = {str(key).strip().lower(): value for key, value in (settings or {}).items()}
    if issubclass(kind, WindowMethod) and not given.keys() & {"window_s", "overlap", "step_s"}:
        given |= {"window_s": length / rate_hz, "step_s": (length + 1) / rate_hz}
    return kind(kind.settings_type.parse(given), _names(channels, n_channels), rate_hz, backend)


def batches(series: np.ndarray) -> list[slice]:
    """Few enough cases at a time that their features stay in the processor's cache."""
    size = max(min(_BATCH_VALUES // series[0].size, 256), 1)
    return [slice(start, start + size) for start in range(0, len(series), size)]


def takes_whole_series(method: Method, length: int) -> bool:
    """Whether each series is one window, which can be described together with the others."""
    return (
        isinstance(method, WindowMethod)
        and (method.window, method.step) == (length, length + 1)
        and method.adapted_to is None
    )


def whole_series_pieces(method: Method, series: np.ndarray) -> Pieces:
    """One call for all series: they are joined into a track, with a gap after each."""
    cases, channels, length = series.shape
    joined = np.empty((channels, cases, length + 1), np.float32)
    with np.errstate(over="ignore"):
        joined[..., :length], joined[..., length] = series.swapaxes(0, 1), np.nan
    track = ArrayTrack(joined.reshape(channels, -1))
    pieces, _ = method.extract(track, 0, track.samples, {}, None)
    if len(pieces) < cases:
        raise InputError("X is too large for float32; give acceleration in g and rotation in rad/s")
    return pieces


def _names(channels: Sequence[str] | None, count: int) -> list[str]:
    if channels is None:
        usual = count in (1, 3, 6)
        return list(SIX_CHANNELS[:count]) if usual else [f"channel{i}" for i in range(count)]
    names = [name.lower() for name in split_names(channels)]
    if len(names) != count or len(set(names)) != count:
        raise InputError(f"X has {count} channels; give channels {count} different names")
    return names
