"""The steps of the periodic method."""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from fastsax.base.channels import matching_one, quantity
from fastsax.base.errors import InputError
from fastsax.base.formats import Arrays
from fastsax.base.period_search import MAX_SHIFT, PeriodSearch
from fastsax.base.runs import NONE, Runs
from fastsax.methods.base import Method
from fastsax.methods.periodic import bayes
from fastsax.methods.periodic.counting import count_cycles, hold_a_gap
from fastsax.methods.periodic.cutting import Carry, Cut, Cutter, Found
from fastsax.methods.periodic.selection import forward_backward
from fastsax.methods.periodic.settings import PeriodicSettings
from fastsax.methods.pieces import Examples, Pieces, Track
from fastsax.methods.sampling import sampled
from fastsax.methods.settings import to_samples
from fastsax.methods.smoothing import reclassified, timeline

_AR_ORDER = 3
_KINDS = {"other": 0, "periodic": 1}
_TOO_SHORT = -1
_KHAN = {"autoregression", "area", "tilt"}
_PAPER = _KHAN | {"peak", "share"}
_FEATURE_SETS = {
    "khan": _KHAN,
    "paper": _PAPER,
    "all": _PAPER | {"mean", "variance", "correlation"},
}
# A sensor that stays at its limit for longer is stuck, and shows no peak.
_LONGEST_CLIP_S = 1.0
_RUN_UP_S = 300
_MAX_PIECES_PER_CLASS = 10_000
_MIN_PIECES_PER_CLASS = 5


class Periodic(Method[PeriodicSettings]):
    """A piece's first feature is its kind, which picks the model; the paper's features follow."""

    name = "periodic"
    settings_type = PeriodicSettings
    sequential = True
    learning_keys = frozenset({"features", "select", "lda", "smooth_s"})

    def __init__(
        self, settings: PeriodicSettings, channels: Sequence[str], rate_hz: float, backend: str
    ) -> None:
        super().__init__(settings, channels, rate_hz, backend)
        self._acc_rows = [row for row, name in enumerate(channels) if quantity(name) == "acc"]
        sensors = sorted(self.sensors.items(), key=lambda item: item[1][0] not in self._acc_rows)
        chosen = 0
        if settings.cut_sensor is not None:
            chosen = matching_one("cut_sensor", settings.cut_sensor, [name for name, _ in sensors])
        self._cut_rows = sensors[chosen][1] if sensors else list(range(len(channels)))
        self._search = PeriodSearch(
            self._samples("reference_s", least=2),
            self._samples("max_shift_s"),
            settings.threshold,
            self._samples("min_length_s"),
            self.kernels,
        )
        if self._search.max_shift > MAX_SHIFT:
            raise InputError(
                f"max_shift_s is over {MAX_SHIFT:,} samples at {rate_hz:g} Hz; lower it"
            )
        self._cutter = Cutter(
            self._search,
            settings.segment,
            self._samples("piece_s", least=2),
            self._samples("periodic_piece_s", least=2),
            self._samples("context_s", least=2),
        )

    def _samples(self, key: str, least: int = 0) -> int:
        seconds = getattr(self.settings, key)
        if (samples := to_samples(seconds, self.rate_hz)) < least:
            raise InputError(
                f"{key}={seconds:g} is under {least} samples at {self.rate_hz:g} Hz; raise it"
            )
        return samples

    @classmethod
    def default_channels(cls, available: Sequence[str]) -> list[str]:
        accelerations = [name for name in available if quantity(name) == "acc"]
        return accelerations or super().default_channels(available)

    @property
    def shortest_samples(self) -> int:
        return self._cutter.piece // 2 + 1

    @property
    def values_per_sample(self) -> float:
        return 3 * len(self.channels)

    # Cut and describe.

    def extract(
        self, track: Track, start: int, stop: int, adaptation: Arrays, carry: Carry | None
    ) -> tuple[Pieces, Carry]:
        margin = 2 * self._search.max_shift
        first = max(start - margin, 0)
        signal = self._prepared(
            track, first, min(stop + self._cutter.lookahead + margin, track.samples)
        )
        axes, gaps = self._cut_axes(signal)
        cut, carry = self._cutter.cut(
            lambda a, b: axes[:, a - first : b - first],
            track.samples,
            (start, stop),
            carry or Carry(),
        )
        whole = ~hold_a_gap(cut.bounds - first, gaps)
        cut = Cut(cut.bounds[whole] - first, cut.shift[whole], cut.periodic_share[whole])
        spans, cycles = count_cycles(axes, gaps, cut, self._search.max_shift, self.kernels)
        starts, stops = first + spans.T
        return Pieces(starts, stops, self._features(signal, cut), cycles), carry

    def scout(self, track: Track, start: int, stop: int, adaptation: Arrays) -> Found:
        run_up = max(start - min(to_samples(_RUN_UP_S, self.rate_hz), stop - start), 0)
        return self._cutter.scout(partial(self._read, track), track.samples, (start, stop), run_up)

    def relay(
        self, track: Track, start: int, stop: int, adaptation: Arrays, scouted: Found, carry: Any
    ) -> tuple[Carry, Carry]:
        read = partial(self._read, track)
        return self._cutter.relay(read, track.samples, (start, stop), scouted, carry or Carry())

    def _read(self, track: Track, start: int, stop: int) -> np.ndarray:
        return self._cut_axes(self._prepared(track, start, stop))[0]

    def _cut_axes(self, signal: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The sensor to segment, with the gaps of all channels, and where those are."""
        axes, gaps = signal[self._cut_rows], np.flatnonzero(np.isnan(signal).any(axis=0))
        axes[:, gaps] = np.nan
        return axes, gaps

    def _prepared(self, track: Track, start: int, stop: int) -> np.ndarray:
        """Peaks are rebuilt first, since smoothing would hide the clipping."""
        settings, kernels = self.settings, self.kernels.clipping
        steps, longest = max(self._samples("slope_s"), 1), to_samples(_LONGEST_CLIP_S, self.rate_hz)
        width = to_samples(settings.mean_s, self.rate_hz, odd=True)
        halo = longest + steps + width
        first = max(start - halo, 0)
        signal = track.read(first, min(stop + halo, track.samples))
        if settings.rebuild and (rows := self._acc_rows):
            signal = signal.copy()
            signal[rows] = kernels.rebuild_peaks(
                signal[rows], settings.max_amplitude, steps, longest
            )
        return np.ascontiguousarray(
            kernels.mean_filter(signal, width)[:, start - first : stop - first]
        )

    def _features(self, signal: np.ndarray, cut: Cut) -> np.ndarray:
        kernels, bounds = self.kernels.segments, cut.bounds
        long_enough = np.diff(bounds)[:, 0] >= self.shortest_samples
        kind = np.where(
            cut.shift > 0, _KINDS["periodic"], np.where(long_enough, _KINDS["other"], _TOO_SHORT)
        )
        peaks = self._samples("peak_distance_s"), self.settings.peak_floor_g
        columns = [
            kind,
            *kernels.autoregression(signal, bounds, _AR_ORDER).transpose(0, 2, 1),
            kernels.peak_amplitude(signal, bounds, *peaks),
            *self.kernels.gestures.span_moments(signal, bounds),
            *(kernels.triaxial_features(signal[rows], bounds).T for rows in self.sensors.values()),
            cut.periodic_share,
        ]
        return np.ascontiguousarray(np.vstack(columns).T, np.float32)

    @cached_property
    def _layout(self) -> list[tuple[str, str]]:
        """The family and the name of each column of `_features`."""
        lags = range(1, _AR_ORDER + 1)
        layout = [("kind", "periodic")]
        layout += [("autoregression", f"{c} AR {lag}") for c in self.channels for lag in lags]
        layout += [(f, f"{c} {f}") for f in ("peak", "mean", "variance") for c in self.channels]
        for sensor in self.sensors:
            layout += [("area", f"{sensor} magnitude area"), ("tilt", f"{sensor} tilt")]
            layout += [("correlation", f"{sensor} correlation {p}") for p in ("xy", "xz", "yz")]
        return [*layout, ("share" if self.settings.segment else "unused", "periodic share")]

    @property
    def feature_names(self) -> list[str]:
        return [name for _, name in self._layout]

    def _columns(self, feature_set: str) -> np.ndarray:
        return np.flatnonzero([family in _FEATURE_SETS[feature_set] for family, _ in self._layout])

    # Learn.

    def described(self, pieces: Pieces) -> np.ndarray:
        return pieces.features[:, 0] != _TOO_SHORT

    def trainable(self, pieces: Pieces, samples: int) -> np.ndarray:
        return self.described(pieces)

    def summarize(self, examples: Examples) -> Arrays:
        return _sample(super().summarize(examples))

    def merge(self, summaries: Sequence[Arrays]) -> Arrays:
        return _sample(super().merge(summaries))

    def fit(self, summary: Arrays) -> Arrays:
        """A class with too few pieces of one kind lends that kind's model its other pieces."""
        kind, lda = summary["features"][:, 0], self.settings.lda
        parameters: Arrays = {}
        for name, code in _KINDS.items():
            count = np.bincount(summary["label"], kind == code)
            rows = (kind == code) | (count < _MIN_PIECES_PER_CLASS)[summary["label"]]
            features, label = summary["features"][rows], summary["label"][rows]
            columns = self._columns(self.settings.features)
            if self.settings.select:
                candidates, subject = self._columns("all"), summary["subject"][rows]
                columns = forward_backward(features, label, subject, columns, candidates, lda)
            model = bayes.fit(features[:, columns], label, lda)
            model |= {"columns": columns, "count": count[model["classes"]] + 1}
            parameters |= {f"{name}_{key}": array for key, array in model.items()}
        return parameters

    # Apply.

    def classify(self, parameters: Arrays, features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        label, confidence = np.full(len(features), NONE), np.full(len(features), np.nan)
        for name, code in _KINDS.items():
            model = {key.removeprefix(f"{name}_"): array for key, array in parameters.items()}
            rows = features[:, 0] == code
            label[rows], confidence[rows] = bayes.classify(
                model, features[rows][:, model["columns"]]
            )
        return label, confidence

    def smooth(self, pieces: Pieces, label: np.ndarray, samples: int) -> Runs:
        window = to_samples(self.settings.smooth_s, self.rate_hz, odd=True)
        return reclassified(timeline(pieces, label, samples), window, self.kernels)


def _sample(summary: Arrays) -> Arrays:
    group = 2 * summary["label"].astype(np.int64) + (summary["features"][:, 0] > 0)
    return sampled(summary, group, _MAX_PIECES_PER_CLASS)
