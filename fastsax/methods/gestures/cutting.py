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
        links: np.ndarray | None,
    ) -> Cut:
        """The gestures whose first cycle starts in `block`, from the answers of `gaussian_cuts`.

        Gestures of several cycles need `links`.
        """
        start, stop = spans.T
        at_an_end, brief, is_cycle = self._kinds(spans, swings)
        is_cycle &= start >= block[0]
        if links is None:
            first = lead = last = np.flatnonzero(is_cycle)
        else:
            first, lead, last = self._grouped(is_cycle, links).T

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

    def links(
        self, spans: np.ndarray, swings: np.ndarray, mean: np.ndarray, variance: np.ndarray
    ) -> np.ndarray:
        """For a gesture from each span: that span, the one that its word begins with, its last.

        A word begins with the cycle in which some channel's `mean` is highest over the next few
        gestures, so that all strides begin with the same foot, also after a missed step.
        """
        cycles, first = self.cycles_per_gesture, np.arange(len(spans))
        ends = _series(self._kinds(spans, swings)[2])[:, 1]
        end = np.append(ends, 0)[np.searchsorted(ends, first, side="right")]
        ahead = np.clip((end - first) // cycles, 1, _GESTURES_AHEAD)[:, None]
        candidates = first[:, None] + np.arange(cycles)
        level = np.zeros(candidates.shape, mean.dtype)
        for gesture in range(_GESTURES_AHEAD):
            later = mean.take(candidates + gesture * cycles, mode="clip")
            level += np.where(gesture < ahead, later, 0)
        level /= ahead
        level[:, 0] += _PHASE_MARGIN_STD * np.sqrt(variance)
        level[candidates + cycles > end[:, None]] = -np.inf
        lead = first + level.argmax(axis=1)
        after = np.where(end - lead >= 2 * cycles, lead + cycles, end)
        return np.column_stack([first, lead, after - 1])

    def _grouped(self, is_cycle: np.ndarray, links: np.ndarray) -> np.ndarray:
        firsts, last = [], links[:, 2].tolist()
        for first, end in _series(is_cycle).tolist():
            while end - first >= self.cycles_per_gesture:
                firsts.append(first)
                first = last[first] + 1
        return links[firsts]

    def _kinds(self, spans: np.ndarray, swings: np.ndarray) -> tuple[np.ndarray, ...]:
        """Which spans lie at a gap or an end, which are brief enough, and which are cycles."""
        start, stop = spans.T
        at_an_end = np.ones(len(spans), bool)
        at_an_end[1:-1] = (start[1:-1] != stop[:-2]) | (stop[1:-1] != start[2:])
        brief = stop - start <= self.longest
        return at_an_end, brief, brief & (swings[:, 0] > self.rest) & ~at_an_end


@dataclass(frozen=True)
class Spans:
    """The spans around a block, counted from the sample `first`: all but the carry."""

    cutter: Cutter
    first: int
    spans: np.ndarray
    swings: np.ndarray
    links: np.ndarray | None

    def cut(self, start: int, stop: int, carry: int | None) -> tuple[Cut, int | None]:
        block = max(start, carry or 0) - self.first, stop - self.first
        cut = self.cutter.cut(self.spans, self.swings, block, self.links)
        if self.links is not None and len(cut.extent):
            carry = self.first + int(cut.extent[-1, 1])
        return cut, carry


def _series(is_cycle: np.ndarray) -> np.ndarray:
    """The first span and the end of each unbroken series of cycles."""
    return np.flatnonzero(np.diff(is_cycle, prepend=False, append=False)).reshape(-1, 2)
