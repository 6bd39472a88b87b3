"""Multichannel intelligent icons with the nearest neighbour, after Pappa et al. (2020)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from fastsax.arrays.filters import design_lowpass, halo_samples
from fastsax.arrays.sax import breakpoints
from fastsax.base.errors import InputError
from fastsax.base.formats import Arrays
from fastsax.methods.arithmetic import inverse_std, nearest_class
from fastsax.methods.pieces import Pieces, Track
from fastsax.methods.settings import setting, to_samples
from fastsax.methods.windowing import WindowMethod, WindowSettings
from fastsax_kernels.rules.symbols import MISSING, count_windows

_MAX_COUNTS = 1 << 16
_BATCH_COUNTS = 1 << 23


@dataclass(frozen=True)
class IconSettings(WindowSettings):
    n_segments: int = setting(32, "symbols in a window's word", low=1, high=4096)
    alphabet_size: int = setting(4, "different symbols", low=2, high=255)
    ngram: int = setting(3, "length of the runs of symbols that are counted", low=1, high=16)
    multichannel: bool = setting(True, "also count each sensor's (x, y, z) symbols")
    normalize: Literal["training", "recording", "window"] = setting(
        "training", "whose mean and standard deviation: training, recording or window"
    )
    median_s: float = setting(0.1, "length of the median filter, in seconds", low=0, high=1)
    cutoff_hz: float = setting(20.0, "edge of the low-pass filter, in Hz", low=0.1)
    filter_order: int = setting(5, "order of the Butterworth low-pass", low=1, high=10)
    trim: float = setting(0.0, "share of each end of a recording not trained on", low=0, high=0.49)


class Icons(WindowMethod[IconSettings]):
    """A piece's features are its symbols. With `normalize=training` they are its frame means and
    moments instead, since the symbols then depend on the training set."""

    name = "icons"
    settings_type = IconSettings
    learning_keys = frozenset({"ngram", "multichannel", "smooth_s"})

    def __init__(
        self, settings: IconSettings, channels: Sequence[str], rate_hz: float, backend: str
    ) -> None:
        super().__init__(settings, channels, rate_hz, backend)
        if settings.n_segments > self.window:
            raise InputError(
                f"n_segments={settings.n_segments} is more than the {self.window} samples of a "
                f"window at {rate_hz:g} Hz; lower it or raise window_s"
            )
        if settings.ngram > settings.n_segments:
            raise InputError(f"ngram={settings.ngram} is longer than the word; raise n_segments")
        self._triples = list(self.sensors.values()) if settings.multichannel else []
        size = settings.alphabet_size
        self._n_counts = len(channels) * size**settings.ngram + len(self._triples) * size**3
        if self._n_counts > _MAX_COUNTS:
            raise InputError(
                f"these icons would have {self._n_counts} counts, and the limit is {_MAX_COUNTS}; "
                "lower alphabet_size or ngram, or set multichannel=false"
            )
        self._cuts = breakpoints(size)
        self._median = to_samples(settings.median_s, rate_hz, odd=True)
        self._lowpass = design_lowpass(rate_hz, settings.cutoff_hz, settings.filter_order)

    @property
    def n_features(self) -> int:
        moments = 2 if self.settings.normalize == "training" else 0
        return len(self.channels) * (self.settings.n_segments + moments)

    @property
    def adapted_to(self) -> Literal["recording"] | None:
        return "recording" if self.settings.normalize == "recording" else None

    def survey(self, track: Track, start: int, stop: int) -> Arrays:
        count, mean, variance = np.empty((3, len(self.channels)))
        for row, signal in enumerate(self._denoised(track, start, stop)):
            moments = self.kernels.sax.window_moments(signal, signal.size, signal.size)
            mean[row], variance[row] = np.nan_to_num(moments).ravel()
            count[row] = signal.size - np.count_nonzero(np.isnan(signal))
        return {"count": count, "sum": count * mean, "squares": count * (variance + mean**2)}

    def adapt(self, survey: Arrays) -> Arrays:
        count = np.maximum(survey["count"], 1)
        mean = survey["sum"] / count
        return _scaling(mean, survey["squares"] / count - mean**2)

    def describe(self, track: Track, start: int, stop: int, adaptation: Arrays) -> np.ndarray:
        sax, windows = self.kernels.sax, (self.window, self.step)
        n_segments, normalize = self.settings.n_segments, self.settings.normalize
        features = np.empty((count_windows(stop - start, *windows), self.n_features), np.float32)
        for row, signal in enumerate(self._denoised(track, start, stop)):
            own = self._by_channel(features)[:, row]
            if normalize == "window":
                own[:] = sax.sax(signal, *windows, n_segments, self._cuts, True)[0]
                continue
            own[:, :n_segments] = sax.window_paa(signal, *windows, n_segments)[0]
            if normalize == "training":
                own[:, -2:-1], own[:, -1:] = (m.T for m in sax.window_moments(signal, *windows))
        if normalize == "recording":
            features[:] = self._symbols(features, adaptation)
        if normalize != "training":
            features[features == MISSING] = np.nan
        return features

    def trainable(self, pieces: Pieces, samples: int) -> np.ndarray:
        margin = self.settings.trim * samples
        return (pieces.start >= margin) & (pieces.stop <= samples - margin)

    def fit(self, summary: Arrays) -> Arrays:
        by_class = np.argsort(summary["label"], kind="stable")
        features, parameters = summary["features"][by_class], {}
        if self.settings.normalize == "training":
            moments = self._by_channel(features)[..., -2:].astype(np.float64)
            means, variances = moments[..., 0], moments[..., 1]
            parameters = _scaling(means.mean(axis=0), variances.mean(axis=0) + means.var(axis=0))
        icons = self.count_icons(features, parameters)
        return parameters | {"icons": icons, "label": summary["label"][by_class]}

    def classify(self, parameters: Arrays, features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Searching class by class costs the same as one search, and also gives the runner-up."""
        classes, first = np.unique(parameters["label"], return_index=True)
        references, edges = parameters["icons"], np.append(first, len(parameters["icons"]))
        distance = np.empty((len(features), len(classes)))
        batch = _BATCH_COUNTS // self._n_counts
        for start in range(0, len(features), batch):
            icons = self.count_icons(features[start : start + batch], parameters)
            found = self.kernels.distances.distances_to_groups(icons, references, edges)
            distance[start : start + batch] = found
        return nearest_class(classes, distance)

    def count_icons(self, features: np.ndarray, parameters: Arrays) -> np.ndarray:
        settings, count = self.settings, self.kernels.icons
        symbols = (
            self._symbols(features, parameters) if settings.normalize == "training" else features
        )
        words = self._by_channel(symbols)[..., : settings.n_segments].astype(np.uint8, order="C")
        rows = words.reshape(-1, settings.n_segments)
        icons = [count.icons(rows, settings.alphabet_size, settings.ngram)]
        for triple in self._triples:
            icons.append(count.multichannel_icons(words.take(triple, 1), settings.alphabet_size))
        return np.concatenate([each.reshape(len(words), -1) for each in icons], axis=1)

    def _denoised(self, track: Track, start: int, stop: int) -> Iterator[np.ndarray]:
        """Channel by channel, as `(1, samples)`, which stays in the cache and is cut for free."""
        before, after = halo_samples(self._median, self._lowpass)
        first = max(start - before, 0)
        for channel in track.read(first, min(stop + after, track.samples)):
            denoised = self.kernels.filters.denoise(channel[None], self._median, self._lowpass)
            yield denoised[:, start - first : stop - first]

    def _by_channel(self, features: np.ndarray) -> np.ndarray:
        return features.reshape(len(features), len(self.channels), -1)

    def _symbols(self, features: np.ndarray, scaling: Arrays) -> np.ndarray:
        """Of every column, even the moments: NumPy is much quicker over whole rows."""
        per_channel = features.shape[1] // len(self.channels)
        scores = np.subtract(features, scaling["mean"].repeat(per_channel), order="C")
        scores *= scaling["inverse_std"].repeat(per_channel)
        return self.kernels.sax.digitize(scores, self._cuts)


def _scaling(mean: np.ndarray, variance: np.ndarray) -> Arrays:
    inverse = inverse_std(mean, variance)
    return {"mean": mean.astype(np.float32), "inverse_std": inverse.astype(np.float32)}
