"""The steps of the gestures method."""

from collections.abc import Sequence
from functools import partial
from typing import Any, Literal

import numpy as np

from fastsax.arrays.sax import breakpoints
from fastsax.base.channels import matching, matching_one, quantity
from fastsax.base.errors import InputError
from fastsax.base.formats import Arrays
from fastsax.base.names import split_names
from fastsax.base.runs import Runs
from fastsax.methods.arithmetic import inverse_std, nearest_class
from fastsax.methods.base import Method
from fastsax.methods.gestures import rhythm, templates
from fastsax.methods.gestures.cutting import Cutter, Spans
from fastsax.methods.gestures.settings import GestureSettings
from fastsax.methods.gestures.voting import voted
from fastsax.methods.pieces import Examples, Pieces, Track
from fastsax.methods.sampling import sampled
from fastsax.methods.settings import to_samples
from fastsax_kernels.rules.cyclic import gaussian_radius

_MAX_GESTURES_PER_PART = 2048
_BATCH_GESTURES = 2048
# Distances are counted in whole millionths, so that ties fall the same way on every backend.
_DISTANCE_UNITS = 1e6
_SHORTEST_CYCLE_SAMPLES = 2


class Gestures(Method[GestureSettings]):
    """A piece is a gesture, and its features are its frame means, channel by channel."""

    name = "gestures"
    settings_type = GestureSettings
    learning_keys = frozenset({"alphabet_size", "template", "medoids", "vote", "bridge_s"})

    def __init__(
        self, settings: GestureSettings, channels: Sequence[str], rate_hz: float, backend: str
    ) -> None:
        super().__init__(settings, channels, rate_hz, backend)
        # Which cycles pair up depends on all that came before; single cycles need only a halo.
        self.sequential = settings.cycles_per_gesture > 1
        self._cut_rows = self._word_rows = list(range(len(channels)))
        if settings.cut_channel is not None:
            self._cut_rows = [matching_one("cut_channel", settings.cut_channel, channels)]
        if patterns := split_names(settings.word_channels or ""):
            rows = (matching("word_channels", pattern, channels) for pattern in patterns)
            self._word_rows = sorted(set().union(*rows))
        self._keep = settings.keep or settings.n_segments
        self._cuts = breakpoints(settings.alphabet_size)
        self._longest = to_samples(settings.longest_s, rate_hz)
        if self._longest * settings.cycles_per_gesture < self.shortest_samples:
            raise InputError(
                f"a gesture needs {self.shortest_samples} samples, and longest_s="
                f"{settings.longest_s:g} allows fewer at {rate_hz:g} Hz; raise it"
            )

    @property
    def word_rows(self) -> Sequence[int]:
        """The channels that make up a word."""
        return self._word_rows

    @property
    def shortest_samples(self) -> int:
        whole_frames = self.settings.n_segments if self.settings.frames == "whole" else 0
        return max(whole_frames, _SHORTEST_CYCLE_SAMPLES * self.settings.cycles_per_gesture)

    @property
    def values_per_sample(self) -> float:
        quickest_gesture = max(self.shortest_samples, self.rate_hz / 4)
        return len(self.channels) + len(self._word_rows) * self._keep / quickest_gesture

    # Choose where to cut.

    @property
    def adapted_to(self) -> Literal["training"] | None:
        return "training" if len(self._cut_rows) > 1 or self.settings.sigma_s is None else None

    def survey(self, track: Track, start: int, stop: int) -> Arrays:
        rest = {row: self._rest(row) for row in self._cut_rows}
        limits = self.rate_hz, self.settings.longest_s, rest
        return {"periods": rhythm.count_periods(track, start, stop, *limits, self.kernels)}

    def adapt(self, survey: Arrays) -> Arrays:
        best = survey["periods"].sum(axis=1).argmax()
        sigma_s = self.settings.sigma_s or rhythm.sigma_for(survey["periods"][best])
        return {"cut_row": np.array([self._cut_rows[best]]), "sigma_s": np.array([sigma_s])}

    # Cut and describe.

    def extract(
        self, track: Track, start: int, stop: int, adaptation: Arrays, carry: int | None
    ) -> tuple[Pieces, int | None]:
        """The carry is where the last gesture stopped."""
        signal, spans = self._spans(track, start, stop, adaptation)
        cut, carry = spans.cut(start, stop, carry)
        cut = cut[np.diff(cut.core)[:, 0] >= self.shortest_samples]
        starts, stops = spans.first + cut.extent.T
        return Pieces(starts, stops, self._frames(signal, cut.core), cut.repetitions), carry

    def scout(self, track: Track, start: int, stop: int, adaptation: Arrays) -> Spans:
        return self._spans(track, start, stop, adaptation)[1]

    def relay(
        self, track: Track, start: int, stop: int, adaptation: Arrays, scouted: Spans, carry: Any
    ) -> tuple[int | None, int | None]:
        return carry, scouted.cut(start, stop, carry)[1]

    def _spans(
        self, track: Track, start: int, stop: int, adaptation: Arrays
    ) -> tuple[np.ndarray, Spans]:
        """The channels of the word around a block, and the spans there."""
        row = int(adaptation.get("cut_row", self._cut_rows)[0])
        sigma = adaptation.get("sigma_s", np.array([self.settings.sigma_s]))[0] * self.rate_hz
        cutter = Cutter(self.settings.cycles_per_gesture, self._longest, self._rest(row))
        halo = gaussian_radius(sigma) + 3
        first = max(start - self._longest - halo, 0)
        signal = track.read(first, min(stop + cutter.lookahead + halo, track.samples))

        series, kernels = signal[row], self.kernels.gestures
        if np.isnan(signal.min(initial=0)):
            series = np.where(np.isnan(signal).any(axis=0), np.float32(np.nan), series)
        spans, swings = kernels.gaussian_cuts(series, sigma)
        if len(self._word_rows) < len(signal):
            signal = signal[self._word_rows]
        links = None
        if self.sequential:
            mean, variance = kernels.span_moments(signal[:1], spans)
            links = cutter.links(spans, swings, mean[0], variance[0])
        return signal, Spans(cutter, first, spans, swings, links)

    def _rest(self, row: int) -> float:
        swings = {"acc": self.settings.rest_g, "gyro": self.settings.rest_rad_s}
        return swings.get(quantity(self.channels[row]), 0.0)

    def _frames(self, signal: np.ndarray, bounds: np.ndarray) -> np.ndarray:
        kernels, n_segments = self.kernels.gestures, self.settings.n_segments
        if self.settings.frames == "whole":
            frames = kernels.variable_paa(signal, bounds, n_segments, self._keep)
        else:
            skipped = (n_segments - self._keep) // 2
            frames = kernels.fractional_paa(signal, bounds, n_segments)
            frames = frames[..., skipped : skipped + self._keep]
        if self.settings.normalize == "gesture":
            mean, variance = kernels.span_moments(signal, bounds)
            frames = (frames - mean[..., None]) * inverse_std(mean, variance)[..., None]
        by_gesture = frames.swapaxes(0, 1).astype(np.float32, order="C")
        return by_gesture.reshape(len(bounds), len(signal) * self._keep)

    # Learn the templates.

    def summarize(self, examples: Examples) -> Arrays:
        return sampled(super().summarize(examples), examples.part, _MAX_GESTURES_PER_PART)

    def merge(self, summaries: Sequence[Arrays]) -> Arrays:
        merged = super().merge(summaries)
        return sampled(merged, merged["part"], _MAX_GESTURES_PER_PART)

    def fit(self, summary: Arrays) -> Arrays:
        shuffled = np.argsort(summary["lot"], kind="stable")
        features, label, part = (summary[key][shuffled] for key in ("features", "label", "part"))
        parts = [np.flatnonzero(part == each) for each in np.unique(part)]
        scaling = self._fit_scaling([features[rows] for rows in parts])
        if self.settings.template == "frequent":
            choose = partial(templates.most_frequent, distance=self._distances)
        else:
            choose = partial(
                templates.medoids, count=self.settings.medoids, distance=self._distances
            )
        chosen = [choose(self._words(features[rows], scaling)) for rows in parts]
        of_template = np.repeat([label[rows[0]] for rows in parts], [len(c) for c in chosen])
        return scaling | {"templates": np.concatenate(chosen), "label": of_template}

    def _fit_scaling(self, parts: list[np.ndarray]) -> Arrays:
        """A Gaussian for each channel, in which all activities weigh the same.

        Scaling the frames by it gives the symbols of its breakpoints, and distances without a unit.
        """
        rows = len(self._word_rows)
        if self.settings.normalize == "gesture":
            return {"mean": np.zeros(rows), "inverse_std": np.ones(rows)}
        frames = [features.reshape(-1, rows, self._keep) for features in parts]
        means = np.array([each.mean(axis=(0, 2), dtype=np.float64) for each in frames])
        variances = np.array([each.var(axis=(0, 2), dtype=np.float64) for each in frames])
        mean, variance = means.mean(axis=0), variances.mean(axis=0) + means.var(axis=0)
        return {"mean": mean, "inverse_std": inverse_std(mean, variance)}

    def _words(self, features: np.ndarray, scaling: Arrays) -> np.ndarray:
        frames = features.reshape(len(features), -1, self._keep)
        scores = (frames - scaling["mean"][:, None]) * scaling["inverse_std"][:, None]
        return self.kernels.sax.digitize(scores, self._cuts)

    def _distances(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """MINDIST, summed over the channels. Its factor for a gesture's length decides nothing."""
        mindist, total = self.kernels.distances.mindist, np.zeros((len(a), len(b)))
        for words in zip(a.swapaxes(0, 1), b.swapaxes(0, 1), strict=True):
            total += mindist(*map(np.ascontiguousarray, words), self._cuts, self._keep)
        return np.rint(total * _DISTANCE_UNITS).astype(np.int64)

    # Apply.

    def classify(self, parameters: Arrays, features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        classes = np.unique(parameters["label"])
        nearest = np.empty((len(classes), len(features)))
        for start in range(0, len(features), _BATCH_GESTURES):
            batch = slice(start, start + _BATCH_GESTURES)
            distances = self._distances(
                parameters["templates"], self._words(features[batch], parameters)
            )
            nearest[:, batch] = [distances[parameters["label"] == c].min(axis=0) for c in classes]
        return nearest_class(classes, nearest.T)

    def smooth(self, pieces: Pieces, label: np.ndarray, samples: int) -> Runs:
        bridge = to_samples(self.settings.bridge_s, self.rate_hz)
        return voted(pieces, label, samples, self.settings.vote, bridge)
