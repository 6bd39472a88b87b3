"""One cheap look at each block. Blocks join exactly, so where they end changes nothing."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastsax.archive.catalog import Entry
from fastsax.archive.reading import RecordingReader
from fastsax.base.channels import quantity, sensor_of
from fastsax.base.runs import NONE, Runs
from fastsax.measures.base import Findings, Measure, Signal
from fastsax_kernels import Kernels
from fastsax_kernels.rules.quality import STEPS_PER_UNIT

FRAME_S = 10
_REST_G = 0.013


def frame_samples(entry: Entry) -> int:
    return max(round(FRAME_S * entry.rate_hz), 2)


def watched_channels(entry: Entry, model_channels: Sequence[str]) -> tuple[str, ...]:
    """The model's channels, and any other axes of the accelerometers worn in the same places."""
    places = {sensor_of(name).removesuffix(quantity(name)) for name in model_channels}
    axes = [name for name in entry.channels if name[:-1] in {f"{p}acc_" for p in places}]
    return tuple(dict.fromkeys([*model_channels, *axes]))


@dataclass(frozen=True)
class Frames:
    """Of consecutive samples of one recording. Sums are in the kernel's whole steps."""

    channels: tuple[str, ...]
    frame: int
    gaps: Runs
    figures: np.ndarray
    """float32 `(count or mean or deviation, acceleration channel, frame)`."""
    ends: np.ndarray
    """`(count or sum or squares, acceleration channel, first or last frame)`, which a
    neighbouring block may share."""
    totals: np.ndarray
    """`(count or squares, channel)`, as Python integers, which cannot overflow."""
    extremes: np.ndarray
    """`(size or samples at it, lowest or highest, channel)`; the lowest is negated."""

    @classmethod
    def join(cls, consecutive: Sequence["Frames"]) -> "Frames":
        first, gaps = consecutive[0], Runs.join([each.gaps for each in consecutive])
        frames = -(-int(gaps.edges[-1]) // first.frame)
        figures = np.empty((*first.figures.shape[:2], frames), np.float32)
        shared: dict[int, Any] = defaultdict(int)
        for each in consecutive:
            start, count = int(each.gaps.edges[0]) // first.frame, each.figures.shape[-1]
            figures[..., start : start + count] = each.figures
            for end, frame in enumerate([start, start + count - 1][:count]):
                shared[frame] = shared[frame] + each.ends[..., end]
        ends = np.stack(list(shared.values()), axis=-1)
        figures[..., list(shared)] = _figures(ends)
        totals = np.sum([each.totals for each in consecutive], axis=0)
        extremes = _outermost(*np.stack([each.extremes for each in consecutive], axis=-1))
        return cls(first.channels, first.frame, gaps, figures, ends[..., [0, -1]], totals, extremes)

    @property
    def frame_edges(self) -> np.ndarray:
        samples = self.gaps.edges[-1]
        return np.append(np.arange(0, samples, self.frame), samples)

    @property
    def mean_g(self) -> np.ndarray:
        """`(acceleration channel, frame)`; NaN where a frame has under two samples."""
        return self.figures[1]

    @property
    def std_g(self) -> np.ndarray:
        return self.figures[2]

    def rows_of(self, accelerometer: str) -> list[int] | None:
        """Where `mean_g` and `std_g` have its x, y and z, if they have all three."""
        names = [name for name in self.channels if quantity(name) == "acc"]
        axes = [f"{accelerometer}_{axis}" for axis in "xyz"]
        return [names.index(axis) for axis in axes] if set(axes) <= set(names) else None

    def at_rest(self, accelerometer: str, filled: Runs) -> tuple[np.ndarray, int]:
        """The means `(axis, frame)` of the measured frames without movement, and their samples."""
        rows = self.rows_of(accelerometer)
        counts = self.figures[0, rows].min(axis=0)
        rest = (self.std_g[rows] < _REST_G).all(axis=0) & (2 * counts >= self.frame)
        rest &= filled.labelled_between(self.frame_edges) == 0
        return self.mean_g[:, rest][rows].astype(float), int(counts[rest].sum(dtype=float))


class Framing(Measure):
    """Sums over frames of ten seconds, from which most other measures conclude."""

    stage = "before"

    def take(self, signal: Signal, start: int, stop: int) -> Frames:
        block = signal.read_native(start, stop)
        return frames_of(self.entry, self.channels, block, start, self.kernels)

    def join(self, consecutive: Sequence[Frames]) -> Frames:
        return Frames.join(consecutive)

    def conclude(self, whole: Frames, found: Findings) -> None:
        starts, stops = RecordingReader(self.entry).filled()
        found.frames, found.filled = whole, Runs.from_spans(starts, stops, 0, self.entry.samples)


def find_gaps(signal: np.ndarray, first_sample: int) -> Runs:
    """Label 0 where any channel lacks a sample."""
    if not signal.size or not np.isnan(signal.min()):
        return Runs.of(first_sample + np.array([0, signal.shape[1]]), np.array([NONE]))
    return Runs.from_samples(np.where(np.isnan(signal).any(axis=0), 0, NONE), first_sample)


def frames_of(
    entry: Entry, model_channels: Sequence[str], signal: np.ndarray, start: int, kernels: Kernels
) -> Frames:
    """`signal` has the model's channels; any other that is watched is read here."""
    channels, frame = watched_channels(entry, model_channels), frame_samples(entry)
    stop = start + signal.shape[1]
    # Row by row, because the kernel wants contiguous input and a copy would cost more than it does.
    tallies = np.hstack([kernels.quality.frame_tallies(row[None], frame, start) for row in signal])
    if tallies[0].sum() == signal.size:
        gaps = Runs.of(np.array([start, stop]), np.array([NONE]))
    else:
        gaps = find_gaps(signal, start)
    if others := channels[len(signal) :]:
        more = RecordingReader(entry).signal(others, start, stop)
        tallies = np.concatenate([tallies, kernels.quality.frame_tallies(more, frame, start)], 1)
    _, _, _, low, at_low, high, at_high = tallies
    moments = tallies[:3, [quantity(name) == "acc" for name in channels]]
    return Frames(
        channels,
        frame,
        gaps,
        _figures(moments),
        moments[..., [0, -1]] if moments.shape[-1] else moments,
        tallies[[0, 2]].astype(object).sum(axis=-1),
        _outermost(np.stack([-low, high]), np.stack([at_low, at_high])),
    )


def _figures(moments: np.ndarray) -> np.ndarray:
    count, total, squares = moments
    mean_g = total / np.where(count > 1, count, np.nan) / STEPS_PER_UNIT
    mean_square = squares / np.maximum(count, 1) / STEPS_PER_UNIT**2
    return np.array([count, mean_g, np.sqrt(np.maximum(mean_square - mean_g**2, 0))], np.float32)


def _outermost(size: np.ndarray, samples: np.ndarray) -> np.ndarray:
    largest = size.max(axis=-1, initial=np.iinfo(np.int32).min)
    return np.stack([largest, (samples * (size == largest[..., None])).sum(axis=-1)])
