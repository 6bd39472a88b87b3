"""Non-wear by the rule of van Hees et al. (2013), in the form that GGIR has had since 2023."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fastsax.base.runs import NONE, Runs
from fastsax.measures.base import Findings, Measure, Signal
from fastsax.measures.cells import Cells
from fastsax_kernels.rules.quality import MAX_STEPS, STEPS_PER_UNIT

_QUARTER_S = 900
_HOUR = 4  # in quarters
_LOOKED_AT_HZ = 5
_WIDEST_RANGE_G = 0.150
_SUMS, _LOW, _HIGH = slice(3), 3, 5  # among the fields of `frame_tallies`


class QuarterWear(Measure):
    since = 2

    @property
    def applies(self) -> bool:
        return self.options.non_wear_rule == "ggir" and self.setup.accelerometer is not None

    def take(self, signal: Signal, start: int, stop: int) -> list[tuple[int, np.ndarray]]:
        """A sample and the tallies `(field, axis)`, for each part of a quarter in the block."""
        every = math.ceil(self.entry.rate_hz / _LOOKED_AT_HZ)
        marks = Cells.of(self.setup, _QUARTER_S).edges(start, stop)
        parts = []
        for first, last in pairwise(np.unique([start, *marks[:-1], stop]).tolist()):
            first += (1 - first) % every  # GGIR begins with the second sample.
            if first < last:
                axes = np.stack(signal.acceleration(first, last, every))
                parts.append((first, self.kernels.quality.frame_tallies(axes, last - first, 0)))
        return [(first, tallies[..., 0]) for first, tallies in parts]

    def join(self, consecutive: Sequence[list]) -> list[tuple[int, np.ndarray]]:
        return [part for parts in consecutive for part in parts]

    def conclude(self, whole: list[tuple[int, np.ndarray]], found: Findings) -> None:
        edges = Cells.of(self.setup, _QUARTER_S).edges()
        window = max(round(self.options.non_wear_minutes * 60 / _QUARTER_S), 1)
        unworn = np.zeros(len(edges) - 1, bool)
        if self.entry.duration_s >= window * _QUARTER_S:
            unworn = close_short_wear(_two_axes(self._still_axes(whole, edges, window)))
        covered = Runs.of(edges, np.where(unworn, 0, NONE)).covered_by(
            found.frames.gaps.relabelled(1)
        )
        found.non_wear = Runs.of(covered.edges, np.where(covered.label == 0, 0, NONE))

    def _still_axes(self, parts: list, edges: np.ndarray, window: int) -> np.ndarray:
        """How many axes are marked in each quarter."""
        quarters = len(edges) - 1
        sums = np.zeros((3, 3, quarters + window - 1))
        low, high = (np.full(sums.shape[1:], sign * MAX_STEPS) for sign in (1, -1))
        for sample, tallies in parts:
            quarter = np.searchsorted(edges, sample, side="right") - 1
            sums[..., quarter] += tallies[_SUMS]
            low[:, quarter] = np.minimum(low[:, quarter], tallies[_LOW])
            high[:, quarter] = np.maximum(high[:, quarter], tallies[_HIGH])

        def windows(values: np.ndarray) -> np.ndarray:
            return sliding_window_view(values, window, axis=-1)

        count, total, squares = windows(sums).sum(axis=-1)
        variance = (squares - total**2 / np.maximum(count, 1)) / np.maximum(count - 1, 1)
        std_mg = 1000 * np.sqrt(np.maximum(variance, 0)) / STEPS_PER_UNIT
        range_g = (windows(high).max(axis=-1) - windows(low).min(axis=-1)) / STEPS_PER_UNIT
        # Windows are cut short by the end and by gaps, and a few still minutes tell nothing.
        rate_hz = self.entry.rate_hz / math.ceil(self.entry.rate_hz / _LOOKED_AT_HZ)
        still = (count >= _QUARTER_S * rate_hz - 1) & (range_g < _WIDEST_RANGE_G)
        still &= std_mg < self.options.non_wear_mg
        return windows(np.pad(still, [(0, 0), (window - 1, 0)])).any(axis=-1).sum(axis=0)


def _two_axes(marked: np.ndarray) -> np.ndarray:
    unworn = marked >= 2
    unworn[1:-1] |= (marked[1:-1] == 1) & unworn[:-2] & unworn[2:]
    return unworn


def close_short_wear(unworn: np.ndarray) -> np.ndarray:
    """Quarters of non-wear, with the wear that is too short to be more than transport."""
    unworn, quarters = unworn.copy(), len(unworn)
    for _ in range(3):
        starts, stops = Runs.from_samples(np.where(unworn, 0, NONE)).spans
        if not len(starts):
            break
        for before, after in pairwise(zip(starts, stops, strict=True)):
            wear, earlier = after[0] - before[1], before[1] - before[0]
            share = wear / (earlier + after[1] - after[0])
            is_late = before[0] + 2 > quarters - 24 * _HOUR and earlier > _HOUR
            if (wear < 6 * _HOUR and share < 0.3) or (
                wear < 3 * _HOUR and (share < 0.8 or is_late)
            ):
                unworn[before[1] : after[0]] = True
        if starts[0] + 2 < 3 * _HOUR:  # GGIR counts from 1, after a quarter that it adds.
            unworn[: starts[0]] = True
        if stops[-1] > quarters - 3 * _HOUR:
            unworn[stops[-1] :] = True
    return unworn
