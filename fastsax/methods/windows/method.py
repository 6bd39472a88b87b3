"""The steps of the windows method."""

import math
from collections.abc import Sequence

import numpy as np

from fastsax.arrays.windows import FEATURE_COUNTS, histogram_cuts
from fastsax.base.channels import quantity
from fastsax.base.errors import InputError
from fastsax.base.formats import Arrays
from fastsax.methods.pieces import Examples, Track
from fastsax.methods.windowing import WindowMethod
from fastsax.methods.windows.classifiers import CLASSIFIERS
from fastsax.methods.windows.settings import WindowsSettings

_BATCH_ROWS = 1 << 14
_STATISTICS = ("mean", "std", "max", "min", "crossing rate")


class Windows(WindowMethod[WindowsSettings]):
    """No filter and no normalising: a window's features are those of its channels, in turn."""

    name = "windows"
    settings_type = WindowsSettings
    learning_keys = frozenset(
        {"classifier", "preset", "neighbors", "criterion", "max_depth", "max_features"}
        | {"standardize", "hidden_units", "batches", "seed", "smooth_s"}
    )

    def __init__(
        self, settings: WindowsSettings, channels: Sequence[str], rate_hz: float, backend: str
    ) -> None:
        super().__init__(settings, channels, rate_hz, backend)
        self._classifier = CLASSIFIERS[settings.classifier](settings, self.kernels)
        self._cuts = [self._bins(name) for name in channels if settings.features == "histogram"]

    @property
    def keeps_unlabelled(self) -> bool:
        return self.settings.null

    @property
    def n_features(self) -> int:
        return len(self.channels) * FEATURE_COUNTS[self.settings.features]

    @property
    def feature_names(self) -> list[str]:
        count = FEATURE_COUNTS[self.settings.features]
        bins = [f"bin {number + 1}" for number in range(count)]
        kinds = bins if self.settings.features == "histogram" else _STATISTICS[:count]
        return [f"{channel} {kind}" for channel in self.channels for kind in kinds]

    def describe(self, track: Track, start: int, stop: int, adaptation: Arrays) -> np.ndarray:
        signal, kernels = track.read(start, stop), self.kernels.windows
        if self.settings.features == "histogram":
            features = [
                kernels.window_histograms(row[None], self.window, self.step, cuts)[0]
                for row, cuts in zip(signal, self._cuts, strict=True)
            ]
        else:
            count = FEATURE_COUNTS[self.settings.features]
            features = kernels.window_statistics(signal, self.window, self.step, count)
        return np.concatenate(features, axis=1)

    def summarize(self, examples: Examples) -> Arrays:
        return self._classifier.summarize(examples)

    def merge(self, summaries: Sequence[Arrays]) -> Arrays:
        return self._classifier.merge(summaries)

    def fit(self, summary: Arrays) -> Arrays:
        return self._classifier.fit(summary)

    def classify(self, parameters: Arrays, features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        label, confidence = np.empty(len(features), np.int16), np.empty(len(features))
        for first in range(0, len(features), _BATCH_ROWS):
            rows = slice(first, first + _BATCH_ROWS)
            support = self._classifier.support(parameters, features[rows])
            label[rows] = parameters["classes"][support.argmax(axis=1)]
            confidence[rows] = support.max(axis=1)
        return label, confidence

    def _bins(self, channel: str) -> np.ndarray:
        limits = {
            "acc": self.settings.acc_range_g,
            "gyro": math.radians(self.settings.gyro_range_dps),
        }
        sensor = quantity(channel)
        if sensor not in limits:
            raise InputError(
                f"features=histogram has bins for acceleration and rotation, but none for "
                f"{channel}; leave it out with --channels, or choose features=fs3"
            )
        return histogram_cuts(-limits[sensor], limits[sensor])
