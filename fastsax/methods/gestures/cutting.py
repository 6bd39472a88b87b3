"""From the spans between a channel's minima to gestures. Lengths are in samples."""

from dataclasses import dataclass

import numpy as np

# Smoothing moves the minimum next to an end, so an unfinished cycle can outlast a whole one.
_LONGEST_UNFINISHED_SHARE = 1.5
_GESTURES_AHEAD = 4
_PHASE_MARGIN_STD = 0.02


@dataclass(frozen=True)
class Cut:
    """A row for each gesture."""

    core: np.ndarray
    """Start and stop of the cycles that make the word."""
    extent: np.ndarray
    """The same, with the cycles and parts of one beside it that make no gesture of their own."""
    repetitions: np.ndarray

    def __getitem__(self, rows: np.ndarray) -> "Cut":
        return Cut(self.core[rows], self.extent[rows], self.repetitions[rows])


@dataclass(frozen=True)
class Cutter:
    """A cycle runs from one cut to the next, lasts at most `longest` and rises by over `rest`."""

    cycles_per_gesture: int
    longest: int
    rest: float

    @property
    def lookahead(self) -> int:
        cycles = self.cycles_per_gesture
        return self.longest * (2 if cycles == 1 else _GESTURES_AHEAD * cycles + 1)

    def cut(
        self,
        spans: np.ndarray,
        swings: np.ndarray,
        block: tuple[int, int],
        guide: tuple[np.ndarray, np.ndarray] | None,
    ) -> Cut:
        """The gestures whose first cycle starts in `block`, from the answers of `gaussian_cuts`.

        Gestures of several cycles need a `guide`: some channel's mean and variance in each span.
        """
        start, stop = spans.T
        at_an_end = np.ones(len(spans), bool)
        at_an_end[1:-1] = (start[1:-1] != stop[:-2]) | (stop[1:-1] != start[2:])
        brief = stop - start <= self.longest
        is_cycle = brief & (swings[:, 0] > self.rest) & ~at_an_end & (start >= block[0])
        if guide is None:
            first = lead = last = np.flatnonzero(is_cycle)
        else:
            first, lead, last = self._grouped(is_cycle, *guide).T

        cycles = self.cycles_per_gesture
        core = np.column_stack([start[lead], stop[lead + cycles - 1]])
        cycle, beside = np.diff(core) / cycles, np.column_stack([first - 1, last + 1])
        unfinished = ((stop - start) * (at_an_end & brief & (swings.max(axis=1) > self.rest)))[
            beside
        ]
        unfinished *= unfinished <= _LONGEST_UNFINISHED_SHARE * cycle
        extent = np.column_stack([start[first], stop[last]]) + unfinished * [-1, 1]
        counted = last - first + 1 + np.minimum(unfinished / cycle, 1).sum(axis=1)
        return Cut(core, extent, counted / cycles)[start[first] < block[1]]

    def _grouped(self, is_cycle: np.ndarray, mean: np.ndarray, variance: np.ndarray) -> np.ndarray:
        """Each gesture's first span, the one that its word begins with, and its last.

        A word begins with the cycle in which the guide is highest over the next few gestures, so
        that all strides begin with the same foot, also after a missed step.
        """
        cycles, groups = self.cycles_per_gesture, []
        series = np.flatnonzero(np.diff(is_cycle, prepend=False, append=False)).reshape(-1, 2)
        for first, end in series.tolist():
            while ahead := min((end - first) // cycles, _GESTURES_AHEAD):
                level = mean[first : first + ahead * cycles].reshape(ahead, cycles).mean(axis=0)
                level[0] += _PHASE_MARGIN_STD * np.sqrt(variance[first])
                lead = first + int(level[: end - first - cycles + 1].argmax())
                after = lead + cycles if end - lead >= 2 * cycles else end
                groups.append((first, lead, after - 1))
                first = after
        return np.array(groups, np.int64).reshape(-1, 3)
