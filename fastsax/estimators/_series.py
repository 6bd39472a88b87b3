"""What all estimators share: their input, and how it becomes a method's recordings."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils import Tags, get_tags
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from fastsax.archive.rates import resampling_ratio
from fastsax.arrays import checks
from fastsax.arrays.containers import FEW, is_table, require_time_last, unpacked
from fastsax.arrays.mapping import kernels_of
from fastsax.arrays.ragged import by_length, ragged_series
from fastsax.base.channels import accelerometers
from fastsax.base.errors import InputError
from fastsax.base.names import split_names
from fastsax.base.recording import axes
from fastsax.methods import method_type
from fastsax.methods.base import Method
from fastsax.methods.pieces import Pieces
from fastsax.methods.windowing import WindowMethod
from fastsax.readers.synthetic import SIX_CHANNELS

_BATCH_VALUES = 1 << 20


class SeriesEstimator(BaseEstimator):
    _any_length = False

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        return tags

    def _series(self, X: Any, *, fitting: bool) -> np.ndarray:
        """Checked floats, `(case, channel, time)`; if lengths differ, an object for each case."""
        if not fitting:
            check_is_fitted(self)
        # A wide table's rows are cases, whatever their index.
        if not (is_table(X) and len(X.columns) >= FEW):
            require_time_last("X", X)
        names_time = "time" in getattr(X, "dims", ())
        X = X if is_table(X) else unpacked("X", X, gaps_allowed=True)
        rules = {
            "dtype": [np.float64, np.float32],
            "allow_nd": True,
            "ensure_all_finite": "allow-nan" if get_tags(self).input_tags.allow_nan else True,
        }
        if (ragged := ragged_series(X)) is not None:
            cases = by_length("X", ragged, lambda same: self._shaped(check_array(same, **rules)))
            series = np.fromiter(cases, object, len(cases))
            shape = min(case.shape for case in cases)
            if fitting:
                for stale in "n_features_in_", "feature_names_in_":
                    if hasattr(self, stale):
                        delattr(self, stale)
        else:
            series = self._shaped(validate_data(self, X, reset=fitting, **rules))
            shape = series.shape[1:]
        if fitting:
            if shape[1] < FEW <= shape[0] and not names_time:
                raise InputError(
                    f"X has {shape[0]} channels of {shape[1]} samples, which looks like (case, "
                    "time, channel); pass X.swapaxes(1, 2), or if it is as meant, a DataArray "
                    "whose last dimension is 'time'"
                )
            self.series_shape_, self._any_length = shape, ragged is not None
        elif shape[0] != self.series_shape_[0] or (
            shape != self.series_shape_ and ragged is None and not self._any_length
        ):
            raise InputError(
                f"X has (channel, time) = {shape}, and fit had {self.series_shape_}; "
                "pass series of the same shape"
            )
        return series

    def _shaped(self, X: np.ndarray) -> np.ndarray:
        series = X[:, None] if X.ndim == 2 else X
        if series.ndim != 3 or not series.shape[1] or series.shape[2] < 2:
            column = " and so 1 feature(s)" * (X.shape[1:] == (1,))  # As scikit-learn words it.
            raise InputError(
                f"X has shape {X.shape}{column}; pass (case, time) or (case, channel, time) with "
                "time last and at least 2 samples long, and one series as a row"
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
    recipe: int | None = None,
) -> Method:
    """Unless the settings say otherwise, a method with fixed windows gets one to a series."""
    kind, (n_channels, length) = method_type(str(name)), series_shape
    kind = kind.of_recipe(recipe or kind.recipe)
    rate_hz, backend = checks.real("rate_hz", rate_hz, positive=True), kernels_of(backend).backend
    if not isinstance(settings, Mapping | None):
        raise InputError(f"settings is {settings!r}; pass a dict such as {{'window_s': 2}}")
    given = {str(key).strip().lower(): value for key, value in (settings or {}).items()}
    if issubclass(kind, WindowMethod) and not given.keys() & {"window_s", "overlap", "step_s"}:
        given |= {"window_s": length / rate_hz, "step_s": (length + 1) / rate_hz}
    names = _names(channels, n_channels)
    if kind.one_accelerometer:
        if not (sensors := accelerometers(names)):
            raise InputError(
                f"the {kind.name} method needs an accelerometer's three axes; name them in "
                "channels, such as acc_x, acc_y, acc_z"
            )
        names = list(axes(sensors[0]))
    return kind(kind.settings_type.parse(given), names, kind.own_rate_hz or rate_hz, backend)


def track_for(
    method: Method, signal: np.ndarray, channels: Sequence[str] | None, rate_hz: float
) -> ArrayTrack:
    """One series with the method's channels, at the method's rate."""
    if method.one_accelerometer:
        names = _names(channels, len(signal))
        signal = signal[[names.index(name) for name in method.channels]]
    if method.own_rate_hz and (ratio := resampling_ratio(rate_hz, method.rate_hz)) != 1:
        from scipy.signal import resample_poly

        level = signal.mean(axis=1, keepdims=True)  # Left in, gravity would gain a ripple.
        up, down = ratio.as_integer_ratio()
        signal = level + resample_poly(signal - level, up, down, axis=1, padtype="edge")
    return ArrayTrack(signal)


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
