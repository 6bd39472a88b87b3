"""A recording as a model sees it: the model's channels, at the model's rate."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fastsax.archive.catalog import Entry
from fastsax.archive.rates import resampling_ratio, track_samples
from fastsax.archive.reading import RecordingReader
from fastsax.base.recording import axes
from fastsax.measures.base import HALO_S
from fastsax_kernels import Kernels

_FILTER_ZERO_CROSSINGS = 10


@dataclass(frozen=True)
class Sensor:
    """The accelerometer that the measures use."""

    name: str
    correction: np.ndarray | None = None
    """`(gain or offset, axis)`."""
    is_read_corrected: bool = False
    """Whether the track's channels are its axes, and the method is to see them corrected."""


class ArchiveTrack:
    """Lives for one task. It keeps its last read, which serves any range inside it."""

    def __init__(
        self,
        entry: Entry,
        channels: Sequence[str],
        rate_hz: float,
        kernels: Kernels | None = None,
        sensor: Sensor | None = None,
    ) -> None:
        self.entry = entry
        self.channels = tuple(channels)
        self.ratio = resampling_ratio(entry.rate_hz, rate_hz)
        self.samples = track_samples(entry, rate_hz)
        self.sensor = sensor
        self._kernels = kernels or Kernels("numba")
        self._axes = axes(sensor.name) if sensor else ()
        self._all_channels = tuple(dict.fromkeys([*channels, *self._axes]))
        self._reader = RecordingReader(entry)
        self._kept_start = self._seen_start = 0
        self._seen = np.empty((len(channels), 0), np.float32)
        self._kept = np.empty((len(self._all_channels), 0), np.float32)

    def read(self, start: int, stop: int) -> np.ndarray:
        if not self._seen_start <= start <= stop <= self._seen_start + self._seen.shape[1]:
            signal = (self.read_native if self.ratio == 1 else self._resampled)(start, stop)
            if self.sensor and self.sensor.is_read_corrected:
                signal = np.stack(self._corrected(list(signal), 1))
            self._seen_start, self._seen = start, signal
        wanted = self._seen[:, start - self._seen_start : stop - self._seen_start]
        signal = np.ascontiguousarray(wanted, np.float32)
        signal.flags.writeable = False
        return signal

    def acceleration(self, start: int, stop: int, every: int = 1) -> list[np.ndarray]:
        kept = self._read_all(start, stop)
        return self._corrected([kept[self._all_channels.index(a)] for a in self._axes], every)

    def fetch(self, start: int, stop: int) -> None:
        """Read a block with its halo at once, so that what follows reads nothing again."""
        halo, (first, last) = round(HALO_S * self.entry.rate_hz), self.native_range(start, stop)
        self._read_all(max(first - halo, 0), min(last + halo, self.entry.samples))

    def native_range(self, start: int, stop: int) -> tuple[int, int]:
        """A block in the recording's own samples. Blocks that tile the track tile these too."""
        first, last = (min(int(at / self.ratio), self.entry.samples) for at in (start, stop))
        return first, self.entry.samples if stop == self.samples else last

    def read_native(self, start: int, stop: int) -> np.ndarray:
        """A read-only view. Each row is contiguous, but the whole may not be."""
        return self._read_all(start, stop)[: len(self.channels)]

    def _read_all(self, start: int, stop: int) -> np.ndarray:
        if not self._kept_start <= start <= stop <= self._kept_start + self._kept.shape[1]:
            self._kept = self._reader.signal(self._all_channels, start, stop)
            self._kept.flags.writeable = False
            self._kept_start = start
        return self._kept[:, start - self._kept_start : stop - self._kept_start]

    def _corrected(self, rows: list[np.ndarray], every: int) -> list[np.ndarray]:
        correction = self.sensor.correction if self.sensor else None
        if correction is None:
            return [np.ascontiguousarray(row[::every]) for row in rows]
        return [
            self._kernels.wearing.corrected(row, gain, offset, every)
            for row, gain, offset in zip(rows, *correction, strict=True)
        ]

    def _resampled(self, start: int, stop: int) -> np.ndarray:
        up, down = self.ratio.numerator, self.ratio.denominator
        phases, delay = _antialias_phases(up, down)
        if self.sensor and self.sensor.is_read_corrected:
            phases = phases.astype(np.float32)  # Twice as fast, but older models need float64.
        # Where the first output and the last stand, at the raised rate.
        at_first, at_last = (at * down + delay for at in (start, max(stop - 1, start)))
        first, last = at_first // up - phases.shape[1] + 1, at_last // up + 1
        inside = max(first, 0), min(last, self.entry.samples)
        signal = self.read_native(*inside)
        if inside != (first, last):
            signal = np.pad(signal, [(0, 0), (inside[0] - first, last - inside[1])], "edge")
        filtered = self._kernels.resampling.polyphase
        return np.stack(
            [filtered(row, phases, down, at_first % up, stop - start) for row in signal]
        )


@functools.cache
def _antialias_phases(up: int, down: int) -> tuple[np.ndarray, int]:
    """A Kaiser-windowed low-pass as `(phase, tap)`, oldest sample first, and its delay."""
    half = -(-_FILTER_ZERO_CROSSINGS * max(up, down) // down) * down
    taps = np.sinc(np.arange(-half, half + 1) / max(up, down)) * np.kaiser(2 * half + 1, 5.0)
    phases = np.pad(taps, (0, -len(taps) % up)).reshape(-1, up).T[:, ::-1]
    # With unit gain in every phase, gravity stays constant instead of gaining a ripple.
    return np.ascontiguousarray(phases / phases.sum(axis=1, keepdims=True)), half
