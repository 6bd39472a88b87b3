"""Which features fusion computes for one sensor unit, and in which columns they stand."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

FRAME_RATE_HZ = 50.0
"""Faster recordings are averaged down to about this, so that noise does not drown the changes."""
CHANGE_LAGS_S = (0.0, 0.04, 0.08, 0.16, 0.32)
ECHO_LAGS_S = (0.04, 0.08, 0.16, 0.24, 0.36, 0.43, 0.5, 0.58, 0.68, 0.8)
LEAD_LAGS_S = (0.06, 0.16)
BAND_EDGES_HZ = (0.0, 0.6, 1.0, 1.4, 1.8, 2.3, 3.0, 4.0, 5.5, 7.5, 10.5, 15.0)
SYMBOL_CUTS = (0.25, 0.75, 1.25, 1.75)
"""On both sides of the mean. On it, rounding would decide the symbols of a flat signal."""

# Each floor lies under a sensor's noise, in g or rad/s, and keeps a flat signal's features finite.
SPREAD_FLOOR = 1e-4
LOG_FLOOR = 1e-3
POWER_FLOOR = 1e-7
HEADING_FLOOR = 1e-8
KURTOSIS_FLOOR = 0.1


@dataclass(frozen=True)
class Layout:
    """A unit's signals are its channels, then each `derived` signal of each triaxial sensor."""

    rows: tuple[int, ...]
    """The unit's channels in the input: x, y and z of each whole sensor, then any others."""
    n_sensors: int
    upright: bool
    """Whether the first sensor is an accelerometer, whose mean tells where up is."""
    window: int
    rate_hz: float

    @cached_property
    def frame(self) -> int:
        """How many samples are averaged into one frame. A window has at least two frames."""
        return max(min(math.floor(self.rate_hz / FRAME_RATE_HZ + 0.5), self.window // 2), 1)

    @cached_property
    def n_frames(self) -> int:
        return self.window // self.frame

    @cached_property
    def derived(self) -> tuple[str, ...]:
        return ("magnitude", *(("up", "across", "forward", "sideways") if self.upright else ()))

    @cached_property
    def n_signals(self) -> int:
        return len(self.rows) + self.n_sensors * len(self.derived)

    @cached_property
    def views(self) -> list[range]:
        """The signals in the device's frame, and those that no turn of the device changes."""
        if not self.upright:
            return [range(self.n_signals)]
        return [range(self.n_signals - 2 * self.n_sensors), range(len(self.rows), self.n_signals)]

    @cached_property
    def pairs(self) -> np.ndarray:
        """Every two signals that share a view, `(pair, 2)`."""
        pairs = {pair for view in self.views for pair in combinations(view, 2)}
        return np.array(sorted(pairs), np.int64).reshape(-1, 2)

    @cached_property
    def change_lags(self) -> np.ndarray:
        return np.unique(self._lags(CHANGE_LAGS_S))

    @cached_property
    def echo_lags(self) -> np.ndarray:
        return np.unique(self._lags(ECHO_LAGS_S))

    @cached_property
    def lead_lags(self) -> np.ndarray:
        return self._lags(LEAD_LAGS_S)

    @cached_property
    def taper(self) -> np.ndarray:
        """A Hann window, scaled so that a band's power does not depend on the window's length."""
        return np.hanning(self.n_frames + 2)[1:-1] / math.sqrt(self.n_frames * self.n_bins)

    @cached_property
    def n_bins(self) -> int:
        """The length of the Fourier transform: the frames, and zeros up to a power of two."""
        return 1 << (self.n_frames - 1).bit_length()

    @cached_property
    def band_bins(self) -> np.ndarray:
        """The first bin of each band that has one, and the end of the last band."""
        frequency_hz = np.fft.rfftfreq(self.n_bins, self.frame / self.rate_hz)
        first = np.searchsorted(frequency_hz, BAND_EDGES_HZ, side="right")
        return np.unique(np.append(first, len(frequency_hz)))

    @cached_property
    def statistics(self) -> tuple[list[str], list[str], list[str]]:
        """The names of a signal's logarithms, of its other features, and of a pair's features."""
        frame_s = self.frame / self.rate_hz
        changes = [f"change over {lag * frame_s:.3g} s" for lag in self.change_lags]
        bands = [f"power from {k / self.n_bins / frame_s:.3g} Hz" for k in self.band_bins[:-1]]
        logarithms = [f"log {name}" for name in ("std", "kurtosis", *changes, *bands)]
        others = [
            *("mean", "absolute mean", "root std", "root change", "skew", "least z", "greatest z"),
            *(f"share from z {side * cut}" for cut in SYMBOL_CUTS for side in (-1, 1)),
            *(f"skew of {change}" for change in changes),
            *(f"autocorrelation at {lag * frame_s:.3g} s" for lag in self.echo_lags),
            *(f"root share of {band}" for band in bands),
        ]
        of_pair = ["correlation", "correlation of changes", "product of sizes"]
        return logarithms, others, [*of_pair, "short lead", "long lead", "squared correlation"]

    @cached_property
    def widths(self) -> tuple[int, ...]:
        return tuple(map(len, self.statistics))

    @cached_property
    def n_features(self) -> int:
        logarithms, others, of_pair = self.widths
        return self.n_signals * (logarithms + others) + len(self.pairs) * of_pair

    def columns(self, view: range) -> np.ndarray:
        """The features that need only the signals of this view."""
        logarithms, others, of_pair = self.widths
        signal, pair = np.isin(range(self.n_signals), view), np.isin(self.pairs, view).all(axis=1)
        kinds = signal.repeat(logarithms), signal.repeat(others), pair.repeat(of_pair)
        return np.flatnonzero(np.concatenate(kinds))

    def columns_of(self, statistic: str) -> np.ndarray:
        """Where one statistic of a signal stands, for each signal."""
        logarithms, others, _ = self.statistics
        signals = np.arange(self.n_signals)
        if statistic in logarithms:
            return signals * len(logarithms) + logarithms.index(statistic)
        return self.n_signals * len(logarithms) + signals * len(others) + others.index(statistic)

    def signal_names(self, channels: Sequence[str]) -> list[str]:
        """Given the names of all rows of the input."""
        signals = [channels[row] for row in self.rows]
        sensors = [name.removesuffix("_x") for name in signals[: 3 * self.n_sensors : 3]]
        return signals + [f"{sensor} {kind}" for kind in self.derived for sensor in sensors]

    def feature_names(self, channels: Sequence[str]) -> list[str]:
        signals = self.signal_names(channels)
        pairs = [f"{signals[a]} and {signals[b]}" for a, b in self.pairs]
        kinds = zip((signals, signals, pairs), self.statistics, strict=True)
        return [f"{owner} {name}" for owners, names in kinds for owner in owners for name in names]

    def _lags(self, lags_s: tuple[float, ...]) -> np.ndarray:
        """In frames: at least one, and short enough to leave a quarter of the window."""
        lags = np.floor(np.multiply(lags_s, self.rate_hz / self.frame) + 0.5)
        return np.clip(lags, 1, self.n_frames * 3 // 4).astype(np.int64)
