"""What the methods with fixed windows share: where the windows lie, and how labels are smoothed."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from fastsax.base.errors import InputError
from fastsax.base.formats import Arrays
from fastsax.base.runs import Runs
from fastsax.methods.base import Method
from fastsax.methods.pieces import Pieces, Track
from fastsax.methods.settings import Settings, setting, to_samples
from fastsax.methods.smoothing import reclassified, timeline


@dataclass(frozen=True)
class WindowSettings(Settings):
    window_s: float = setting(2.56, "length of a window, in seconds", low=0, high=3600)
    overlap: float = setting(0.0, "share of a window that the next one repeats", low=0, high=0.99)
    step_s: float | None = setting(
        None, "seconds from one window to the next, instead of overlap", low=0, high=86400
    )
    smooth_s: float = setting(
        15.0, "length of the reclassification window, in seconds; 0 is off", low=0, high=3600
    )

    def __post_init__(self) -> None:
        if self.overlap and self.step_s is not None:
            raise InputError("overlap and step_s both say how far windows move; set only one")


WindowSettingsT = TypeVar("WindowSettingsT", bound=WindowSettings)


class WindowMethod(Method[WindowSettingsT]):
    """Windows start at every multiple of the step. One that holds a gap is no piece."""

    def __init__(
        self, settings: WindowSettingsT, channels: Sequence[str], rate_hz: float, backend: str
    ) -> None:
        super().__init__(settings, channels, rate_hz, backend)
        self.window = to_samples(settings.window_s, rate_hz)
        if self.window < 2:
            raise InputError(
                f"window_s={settings.window_s:g} is under 2 samples at {rate_hz:g} Hz; raise it"
            )
        if settings.step_s is None:
            self.step = max(to_samples(1 - settings.overlap, self.window), 1)
        else:
            self.step = to_samples(settings.step_s, rate_hz)
        if self.step < 1:
            raise InputError(
                f"step_s={settings.step_s:g} is under one sample at {rate_hz:g} Hz; raise it"
            )

    @property
    def shortest_samples(self) -> int:
        return self.window

    @property
    def values_per_sample(self) -> float:
        return max(len(self.channels), self.n_features / self.step)

    @property
    @abstractmethod
    def n_features(self) -> int: ...

    @abstractmethod
    def describe(self, track: Track, start: int, stop: int, adaptation: Arrays) -> np.ndarray:
        """float32 `(window, feature)` for the one or more windows that tile `start:stop`.

        The row of a window with a gap has to hold a NaN.
        """

    def extract(
        self, track: Track, start: int, stop: int, adaptation: Arrays, carry: Any
    ) -> tuple[Pieces, None]:
        first = -(-start // self.step) * self.step
        starts = np.arange(first, min(stop, track.samples - self.window + 1), self.step)
        if len(starts):
            features = self.describe(track, first, int(starts[-1]) + self.window, adaptation)
        else:
            features = np.empty((0, self.n_features), np.float32)
        pieces = Pieces(starts, starts + self.window, features)
        if np.isfinite(np.einsum("ij->", features)):  # One quick pass settles most blocks.
            return pieces, None
        return pieces[np.isfinite(features).all(axis=1)], None

    def smooth(self, pieces: Pieces, label: np.ndarray, samples: int) -> Runs:
        window = to_samples(self.settings.smooth_s, self.rate_hz, odd=True)
        return reclassified(timeline(pieces, label, samples), window, self.kernels)
