"""Multichannel intelligent icons with the nearest neighbour, after Pappa et al. (2020)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from fastsax._arrays.filters import design_lowpass, halo_samples
from fastsax._arrays.sax import breakpoints
from fastsax._errors import InputError
from fastsax.methods.pieces import Arrays, Pieces, Track
from fastsax.methods.settings import setting, to_samples
from fastsax.methods.windowing import WindowMethod, WindowSettings

_MAX_COUNTS = 1 << 16
_BATCH_COUNTS = 1 << 23
_NO_SYMBOL = 255
# float32 samples cannot vary by less than this share of their mean.
_FLAT_SHARE = 1e-7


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
    def calibrated_on(self) -> Literal["recording"] | None:
        return "recording" if self.settings.normalize == "recording" else None

    def survey(self, track: Track, start: int, stop: int) -> Arrays:
        signal = self._denoised(track, start, stop)
        moments = self.kernels.sax.window_moments(signal, stop - start, stop - start)
        mean, variance = (np.nan_to_num(moment[:, 0]) for moment in moments)
        count = (stop - start) - np.isnan(signal).sum(axis=1)
        return {"count": count, "sum": count * mean, "squares": count * (variance + mean**2)}

    def calibrate(self, survey: Arrays) -> Arrays:
        count = np.maximum(survey["count"], 1)
        mean = survey["sum"] / count
        return _scaling(mean, survey["squares"] / count - mean**2)

    def describe(self, track: Track, start: int, stop: int, calibration: Arrays) -> np.ndarray:
        signal = self._denoised(track, start, stop)
        sax, windows = self.kernels.sax, (self.window, self.step)
        n_segments = self.settings.n_segments
        if self.settings.normalize == "window":
            words = sax.sax(signal, *windows, n_segments, self._cuts, True).swapaxes(0, 1)
        else:
            frames = sax.window_paa(signal, *windows, n_segments).swapaxes(0, 1)
            if self.settings.normalize == "training":
                features = np.empty((*frames.shape[:2], n_segments + 2), np.float32)
                features[..., :n_segments] = frames
                features[..., n_segments:] = np.transpose(sax.window_moments(signal, *windows))
                return features.reshape(len(features), -1)
            words = self._words(frames, calibration)
        words = words.reshape(len(words), -1)
        return np.where(words == _NO_SYMBOL, np.float32(np.nan), words)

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
        icons = self._icons(features, parameters)
        return parameters | {"icons": icons, "label": summary["label"][by_class]}

    def classify(self, parameters: Arrays, features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Searching class by class costs the same as one search, and also gives the runner-up."""
        classes, first = np.unique(parameters["label"], return_index=True)
        references = np.split(parameters["icons"], first[1:])
        distance = np.empty((len(features), len(classes)))
        batch = _BATCH_COUNTS // self._n_counts
        for start in range(0, len(features), batch):
            icons = self._icons(features[start : start + batch], parameters)
            for column, of_class in enumerate(references):
                nearest, _ = self.kernels.distances.nearest(icons, of_class, 1)
                distance[start : start + batch, column] = nearest[:, 0]
        if len(classes) == 1:
            return np.full(len(features), classes[0]), np.ones(len(features))
        best, second = np.partition(distance, 1, axis=1)[:, :2].T
        even = np.full(len(features), 0.5)
        confidence = np.divide(second, best + second, out=even, where=second > 0)
        return classes[distance.argmin(axis=1)], confidence

    def _denoised(self, track: Track, start: int, stop: int) -> np.ndarray:
        before, after = halo_samples(self._median, self._lowpass)
        first = max(start - before, 0)
        signal = track.read(first, min(stop + after, track.samples))
        denoised = self.kernels.filters.denoise(signal, self._median, self._lowpass)
        return np.ascontiguousarray(denoised[:, start - first : stop - first])

    def _by_channel(self, features: np.ndarray) -> np.ndarray:
        return features.reshape(len(features), len(self.channels), -1)

    def _words(self, frames: np.ndarray, scaling: Arrays) -> np.ndarray:
        scores = np.subtract(frames, scaling["mean"][:, None], order="C")
        scores *= scaling["inverse_std"][:, None]
        return self.kernels.sax.digitize(scores, self._cuts)

    def _icons(self, features: np.ndarray, parameters: Arrays) -> np.ndarray:
        settings, count = self.settings, self.kernels.icons
        values = self._by_channel(features)[..., : settings.n_segments]
        if settings.normalize == "training":
            words = self._words(values, parameters)
        else:
            words = values.astype(np.uint8, order="C")
        rows = words.reshape(-1, settings.n_segments)
        icons = [count.icons(rows, settings.alphabet_size, settings.ngram)]
        for triple in self._triples:
            sensor = np.ascontiguousarray(words[:, triple])
            icons.append(count.multichannel_icons(sensor, settings.alphabet_size))
        return np.concatenate([each.reshape(len(words), -1) for each in icons], axis=1)


def _scaling(mean: np.ndarray, variance: np.ndarray) -> Arrays:
    """A flat channel is scaled to zero."""
    std = np.sqrt(np.maximum(variance, 0))
    inverse = np.divide(1, std, out=np.zeros_like(std), where=std > _FLAT_SHARE * np.abs(mean))
    return {"mean": mean.astype(np.float32), "inverse_std": inverse.astype(np.float32)}
