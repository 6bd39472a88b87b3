"""Which textures fusion computes for one sensor unit, and in which columns they stand.

Stored models rely on every number here, the filters' random draws too.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from random import Random
from typing import NamedTuple

import numpy as np

from fastsax_kernels.rules.fusion import Layout

FILTERS_PER_VIEW, FILTERS_PER_SIGNAL = 112, 32
SPANS_S = 0.12, 0.96
CUTS = 0.02, 1.2
"""The least and the greatest size of a cut, in g or rad/s."""
N_CUTS = 3
MOST_PARTS = 8
PART_STATISTICS = (
    *(
        f"{summary} {size} of parts"
        for size in ("root std", "root change")
        for summary in ("least", "greatest", "mean", "spread of")
    ),
    *("least mean of parts", "greatest mean of parts", "root spread of mean of parts"),
)


class Filters(NamedTuple):
    """A filter adds up four differences between two frames, two from each of two signals."""

    view: np.ndarray
    signal: np.ndarray
    """`(filter, tap)`. Even taps are added and odd ones subtracted."""
    offset: np.ndarray
    """`(filter, tap)`, in frames from the filter's first."""
    cuts: np.ndarray
    """float32 `(filter, cut)`. A feature is the share of the filter's output above one."""


@dataclass(frozen=True)
class Textures:
    """The columns are each signal's statistics of its parts, then each filter's shares."""

    unit: Layout

    @cached_property
    def part_edges(self) -> np.ndarray:
        """A part has at least two frames."""
        n_parts = min(MOST_PARTS, self.unit.n_frames // 2)
        return np.arange(n_parts + 1) * self.unit.n_frames // n_parts

    @property
    def filters(self) -> Filters:
        unit = self.unit
        return _draw_filters(tuple(unit.views), unit.rate_hz / unit.frame, unit.n_frames)

    @cached_property
    def n_features(self) -> int:
        return self.unit.n_signals * len(PART_STATISTICS) + self.filters.cuts.size

    def columns(self, view: int) -> np.ndarray:
        """The features of the unit's view of this number."""
        signal = np.isin(range(self.unit.n_signals), self.unit.views[view])
        kinds = signal.repeat(len(PART_STATISTICS)), (self.filters.view == view).repeat(N_CUTS)
        return np.flatnonzero(np.concatenate(kinds))

    def feature_names(self, channels: Sequence[str]) -> list[str]:
        """Given the names of all rows of the input."""
        signals, filters = self.unit.signal_names(channels), self.filters
        names = [f"{signal} {name}" for signal in signals for name in PART_STATISTICS]
        for number, (taps, cuts) in enumerate(zip(filters.signal, filters.cuts, strict=True)):
            owners = " and ".join(dict.fromkeys(signals[tap] for tap in taps))
            names += [f"{owners} share of filter {number + 1} above {cut:.2g}" for cut in cuts]
        return names


@lru_cache(maxsize=64)
def _draw_filters(views: tuple[range, ...], frame_rate_hz: float, n_frames: int) -> Filters:
    draw = Random(0).random  # Python promises this sequence for good; NumPy promises none.

    def below(count: int) -> int:
        return math.floor(draw() * count)

    def between(bounds: tuple[float, float], share: float) -> float:
        return bounds[0] * (bounds[1] / bounds[0]) ** share

    filters = []
    for number, view in enumerate(views):
        for turn in range(min(FILTERS_PER_VIEW, FILTERS_PER_SIGNAL * len(view))):
            signals = sorted(view[below(len(view))] for _ in range(2))
            span = math.floor(between(SPANS_S, draw()) * frame_rate_hz + 0.5)
            places = max(min(span, n_frames * 3 // 4), 1) + 1
            offsets = []
            for _ in range(4):
                added = below(places)
                offsets += [added, (added + 1 + below(places - 1)) % places]
            shift = draw()
            cuts = [(-1) ** (turn + i) * between(CUTS, (i + shift) / N_CUTS) for i in range(N_CUTS)]
            filters.append((number, signals, [each - min(offsets) for each in offsets], cuts))
    # In this order, a filter finds its signals in the cache.
    of_view, pairs, offset, all_cuts = map(np.array, zip(*sorted(filters), strict=True))
    return Filters(of_view, pairs.repeat(4, axis=1), offset, all_cuts.astype(np.float32))
