"""From a recording's segments to its pieces, a block at a time. Lengths are in samples."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from fastsax.base.period_search import PeriodSearch, Progress, tile

Read = Callable[[int, int], np.ndarray]


@dataclass(frozen=True)
class Found:
    """The periodic segments that the search met between two points."""

    before: Progress
    periodic: np.ndarray
    after: Progress


@dataclass(frozen=True)
class Carry:
    progress: Progress = field(default_factory=Progress)
    recent: np.ndarray = field(default_factory=lambda: np.empty((0, 3), np.int64))
    """The finished periodic segments that later blocks still need."""
    anchor: int = 0
    """Where the last periodic segment before those stopped."""


@dataclass(frozen=True)
class Cut:
    """A row for each piece."""

    bounds: np.ndarray
    shift: np.ndarray
    """That of its segment; 0 for a non-periodic one."""
    periodic_share: np.ndarray
    """Of the segments that reach into the context around its centre."""


@dataclass(frozen=True)
class Cutter:
    search: PeriodSearch
    searches: bool
    piece: int
    periodic_piece: int
    context: int

    @property
    def lookahead(self) -> int:
        """How far past a block the search must get to settle the pieces that start in it."""
        longest = max(self.piece, self.periodic_piece + self.search.min_length)
        return longest + self.context // 2 + self.search.min_length + 1

    def cut(
        self, read: Read, samples: int, block: tuple[int, int], carry: Carry
    ) -> tuple[Cut, Carry]:
        found = self._advance(read, samples, carry.progress, block[1])
        known = np.concatenate([carry.recent, found.periodic])
        segments = tile(known, carry.anchor, min(block[1] + self.lookahead, samples))
        bounds, shift = self._pieces(segments, *block)
        cut = Cut(bounds, shift, self._periodic_share(segments, bounds))
        return cut, self._handed_on(_having(carry, found), block[1])

    def scout(self, read: Read, samples: int, block: tuple[int, int], run_up: int) -> Found:
        """Search from a little before the block. Two searches are one from the first start that
        both try, so by the block this one has nearly always joined the one from the beginning."""
        guess = Progress()
        if block[0]:
            guess = self._advance(read, samples, Progress(run_up), block[0]).after
        return self._advance(read, samples, guess, block[1])

    def relay(
        self, read: Read, samples: int, block: tuple[int, int], found: Found, carry: Carry
    ) -> tuple[Carry, Carry]:
        if _place(found.before) != _place(carry.progress):
            found = self._advance(read, samples, carry.progress, block[1])
        searched = _having(carry, found)
        return searched, self._handed_on(searched, block[1])

    def _advance(self, read: Read, samples: int, progress: Progress, stop: int) -> Found:
        if not self.searches:
            return Found(Progress(), Carry().recent, Progress())
        until = min(stop + self.lookahead, samples)
        repeats, after = self.search.advance(read, samples, progress, until)
        return Found(progress, self.search.periodic(repeats), after)

    def _handed_on(self, carry: Carry, stop: int) -> Carry:
        stale = carry.recent[:, 1] <= stop - self.context // 2
        anchor = int(carry.recent[stale, 1].max(initial=carry.anchor))
        return Carry(carry.progress, carry.recent[~stale], anchor)

    def _pieces(self, segments: np.ndarray, first: int, last: int) -> tuple[np.ndarray, np.ndarray]:
        """Those that start in `first:last`. No periodic piece is under the minimum length."""
        start, stop, shift = segments.T
        length = np.where(shift > 0, self.periodic_piece, self.piece)
        shortest = np.where(shift > 0, max(self.search.min_length, 1), 1)
        total = (stop - start - shortest) // length + 1
        low, high = (np.clip(-((start - edge) // length), 0, total) for edge in (first, last))
        count = high - low
        segment = np.repeat(np.arange(len(segments)), count)
        number = np.arange(len(segment)) + np.repeat(high - count.cumsum(), count)
        starts = start[segment] + number * length[segment]
        stops = np.where(number + 1 == total[segment], stop[segment], starts + length[segment])
        return np.column_stack([starts, stops]), shift[segment]

    def _periodic_share(self, segments: np.ndarray, bounds: np.ndarray) -> np.ndarray:
        centre, half = bounds.sum(axis=1) // 2, self.context // 2
        first = np.searchsorted(segments[:, 1], centre - half, side="right")
        last = np.searchsorted(segments[:, 0], centre + half, side="left")
        periodic_before = np.append(0, np.cumsum(segments[:, 2] > 0))
        return (periodic_before[last] - periodic_before[first]) / (last - first)


def _having(carry: Carry, found: Found) -> Carry:
    """An open repeat is left out, since the search reports it again."""
    known, going = np.concatenate([carry.recent, found.periodic]), found.after.open_repeat
    return Carry(found.after, known[known[:, 0] != going.start] if going else known, carry.anchor)


def _place(progress: Progress) -> tuple[int, int | None]:
    going = progress.open_repeat
    return progress.position, going.start if going else None
