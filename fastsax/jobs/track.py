"""A recording as a model sees it: the model's channels, at the model's rate."""

import functools
from collections.abc import Sequence

import numpy as np

from fastsax.archive.catalog import Entry
from fastsax.archive.rates import resampling_ratio, track_samples
from fastsax.archive.reading import RecordingReader

_FILTER_ZERO_CROSSINGS = 10


class ArchiveTrack:
    """Lives for one task. It keeps its last read, which serves any range inside it."""

    def __init__(self, entry: Entry, channels: Sequence[str], rate_hz: float) -> None:
        self.entry = entry
        self.channels = tuple(channels)
        self.ratio = resampling_ratio(entry.rate_hz, rate_hz)
        self.samples = track_samples(entry, rate_hz)
        self._reader = RecordingReader(entry)
        self._kept_start = 0
        self._kept = np.empty((len(channels), 0), np.float32)

    def read(self, start: int, stop: int) -> np.ndarray:
        signal = self.read_native(start, stop) if self.ratio == 1 else self._resampled(start, stop)
        signal = np.ascontiguousarray(signal, np.float32)
        signal.flags.writeable = False
        return signal

    def native_range(self, start: int, stop: int) -> tuple[int, int]:
        """A block in the recording's own samples. Blocks that tile the track tile these too."""
        first, last = (min(int(at / self.ratio), self.entry.samples) for at in (start, stop))
        return first, self.entry.samples if stop == self.samples else last

    def read_native(self, start: int, stop: int) -> np.ndarray:
        """A read-only view. Each row is contiguous, but the whole may not be."""
        if not self._kept_start <= start <= stop <= self._kept_start + self._kept.shape[1]:
            self._kept = self._reader.signal(self.channels, start, stop)
            self._kept.flags.writeable = False
            self._kept_start = start
        return self._kept[:, start - self._kept_start : stop - self._kept_start]

    def _resampled(self, start: int, stop: int) -> np.ndarray:
        from scipy.signal import upfirdn

        up, down = self.ratio.numerator, self.ratio.denominator
        taps = _antialias_taps(up, down)
        delay = len(taps) // 2 // down
        # Starting on a multiple of `down` puts every block's output on the same grid.
        first = ((start - delay) // up - 1) * down
        last = (stop + delay) * down // up + 2
        inside = max(first, 0), min(last, self.entry.samples)
        signal = np.pad(
            self.read_native(*inside), [(0, 0), (inside[0] - first, last - inside[1])], "edge"
        )
        skip = start + delay - first // down * up
        return upfirdn(taps, signal, up, down)[:, skip : skip + stop - start]


@functools.cache
def _antialias_taps(up: int, down: int) -> np.ndarray:
    from scipy.signal import firwin

    half = -(-_FILTER_ZERO_CROSSINGS * max(up, down) // down) * down
    taps = firwin(2 * half + 1, 1 / max(up, down), window=("kaiser", 5.0))
    # With unit gain in every phase, gravity stays constant instead of gaining a ripple.
    for phase in range(up):
        taps[phase::up] /= taps[phase::up].sum()
    return taps
