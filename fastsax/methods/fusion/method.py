"""Recipe 1 of fusion, on which recipe 2 builds. Pickled estimators look for its classes here."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from string import ascii_lowercase

import numpy as np

from fastsax.arrays.sax import breakpoints
from fastsax.base.errors import InputError
from fastsax.base.formats import Arrays
from fastsax.methods.base import Method, Request
from fastsax.methods.fusion import discriminant, sums
from fastsax.methods.fusion.sums import View
from fastsax.methods.pieces import Examples, Track
from fastsax.methods.settings import setting
from fastsax.methods.windowing import WindowMethod, WindowSettings
from fastsax_kernels.rules.fusion import Layout

_MAX_WINDOW_S = 300
_SENSOR_KINDS = ("acc", "gyro", "mag")
_ICON_SEGMENTS, _ICON_ALPHABET, _ICON_NGRAM = 32, 4, 3
_ICON_BINS = _ICON_ALPHABET**_ICON_NGRAM
# Icon counts are noisy beside the statistics, and lower the accuracy when they weigh as much.
_ICON_RIDGE_FACTOR, _ICON_VOTE = 10.0, 0.3


@dataclass(frozen=True)
class FusionSettings(WindowSettings):
    ridge: float = setting(
        0.05, "share by which each feature's variance is raised in training", low=0.001, high=1000
    )
    icons: bool = setting(False, "let the counts of SAX icons vote as well")


class Fusion(WindowMethod[FusionSettings]):
    """A window's features depend on nothing but its own samples, so all folds share them."""

    name = "fusion"
    settings_type = FusionSettings
    learning_keys = frozenset({"ridge", "smooth_s"})

    def __init__(
        self, settings: FusionSettings, channels: Sequence[str], rate_hz: float, backend: str
    ) -> None:
        super().__init__(settings, channels, rate_hz, backend)
        if settings.window_s > _MAX_WINDOW_S:
            raise InputError(
                f"window_s={settings.window_s:g}: fusion takes windows of up to {_MAX_WINDOW_S} s"
            )
        if settings.icons and self.window < _ICON_NGRAM:
            raise InputError(
                f"icons need a window of {_ICON_NGRAM} samples, and this one has {self.window}; "
                "raise window_s or set icons=false"
            )
        self._units = self._find_units()
        self._views: list[View] = []
        column = 0
        for unit in self._units:
            self._views += [View(column + unit.columns(v), settings.ridge) for v in unit.views]
            column += unit.n_features
        for unit in self._units if settings.icons else ():
            columns = column + np.arange((len(unit.rows) + unit.n_sensors) * _ICON_BINS)
            self._views.append(View(columns, settings.ridge * _ICON_RIDGE_FACTOR, _ICON_VOTE))
            column += len(columns)
        self._n_features = column

    @property
    def n_features(self) -> int:
        return self._n_features

    @property
    def feature_names(self) -> list[str]:
        names = [name for unit in self._units for name in unit.feature_names(self.channels)]
        icons = [
            "".join(run) for run in product(ascii_lowercase[:_ICON_ALPHABET], repeat=_ICON_NGRAM)
        ]
        for unit in self._units if self.settings.icons else ():
            owners = [self.channels[row] for row in unit.rows]
            owners += [name.removesuffix("_x") for name in owners[: 3 * unit.n_sensors : 3]]
            names += [f"{owner} root count of {icon}" for owner in owners for icon in icons]
        return names

    def describe(self, track: Track, start: int, stop: int, adaptation: Arrays) -> np.ndarray:
        return self._statistics(track.read(start, stop))

    def summarize(self, examples: Examples) -> Arrays:
        return sums.merge([sums.of_examples(examples)], self._views)

    def merge(self, summaries: Sequence[Arrays]) -> Arrays:
        return sums.merge(summaries, self._views)

    def fit(self, summary: Arrays) -> Arrays:
        return discriminant.fit(sums.total(summary, self._views), self._views)

    def applied(self, parameters: Arrays, request: Request) -> Method:
        if request.unknown is not None:
            raise InputError(
                "this model is from an earlier fastsax, and holds nothing to tell unknown "
                "movement by; train it again with --force, or leave out --unknown"
            )
        return self

    def classify(self, parameters: Arrays, features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        classes, probability = self.probabilities(parameters, features)
        return classes[probability.argmax(axis=1)], probability.max(axis=1)

    def probabilities(
        self, parameters: Arrays, features: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The classes that the model knows, and the probability of each for each row."""
        return discriminant.probabilities(parameters, features, self.kernels)

    def _statistics(self, signal: np.ndarray) -> np.ndarray:
        statistics = self.kernels.fusion.features(signal, self.step, self._units)
        return np.hstack([statistics, self._icons(signal)]) if self.settings.icons else statistics

    def _find_units(self) -> list[Layout]:
        """The sensors at one place are a unit, and so is each channel of any other kind."""
        members: dict[tuple[str, str], list[int]] = {}
        for row, name in enumerate(self.channels):
            sensor, _, axis = name.rpartition("_")
            place, _, kind = sensor.rpartition("_")
            is_motion = kind in _SENSOR_KINDS and axis in ("x", "y", "z")
            members.setdefault((place, "" if is_motion else name), []).append(row)
        units = []
        for rows in members.values():
            # The alphabet puts the accelerometer first.
            whole = sorted(name for name, axes in self.sensors.items() if set(axes) <= set(rows))
            axes = [row for name in whole for row in self.sensors[name]]
            upright = bool(whole) and whole[0].endswith("acc")
            ordered = (*axes, *(row for row in rows if row not in axes))
            units.append(Layout(ordered, len(whole), upright, self.window, self.rate_hz))
        return units

    def _icons(self, signal: np.ndarray) -> np.ndarray:
        """Roots of the counts, whose noise is then about the same for rare and common icons."""
        n_segments, cuts = min(_ICON_SEGMENTS, self.window), breakpoints(_ICON_ALPHABET)
        words = self.kernels.sax.sax(signal, self.window, self.step, n_segments, cuts, True)
        count, counts = self.kernels.icons, []
        for unit in self._units:
            counts += [count.icons(words[row], _ICON_ALPHABET, _ICON_NGRAM) for row in unit.rows]
            for axes in np.reshape(unit.rows[: 3 * unit.n_sensors], (-1, 3)):
                sensor = np.ascontiguousarray(words[axes].swapaxes(0, 1))
                counts.append(count.multichannel_icons(sensor, _ICON_ALPHABET))
        return np.sqrt(np.hstack(counts), dtype=np.float32)
