"""The period search, a block at a time. Where the blocks end changes nothing."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fastsax_kernels import Kernels

MIN_THRESHOLD = 0.01
MAX_SHIFT = 100_000


@dataclass(frozen=True)
class OpenRepeat:
    """A repeat that was still going at the end of a block: all it needs, however long it lasts."""

    start: int
    shift: int
    pattern: np.ndarray


@dataclass(frozen=True)
class Progress:
    position: int = 0
    """The next start to try, or the last match of the open repeat."""
    open_repeat: OpenRepeat | None = None


@dataclass(frozen=True)
class PeriodSearch:
    """Lengths are in samples."""

    reference: int
    max_shift: int
    threshold: float
    min_length: int
    kernels: Kernels

    def advance(
        self, read: Callable[[int, int], np.ndarray], samples: int, progress: Progress, until: int
    ) -> tuple[np.ndarray, Progress]:
        """Start, stop and shift of the repeats that begin from `progress` on and before `until`.

        Short ones are included. An open repeat is the last row, with a stop beyond `until` that
        may still grow, and it is the first row of the next call.
        """
        first, going = progress.position, progress.open_repeat
        repeats = np.empty((0, 3), np.int64)
        if first >= until and going is None:
            return repeats, progress
        end = min(until + self.max_shift + self.reference, samples)
        x, position, search = read(first, end), first, self.kernels.periodic
        if going is not None:
            position += search.follow_repeat(x, going.pattern, going.shift, self.threshold)
            repeats = np.array([[going.start, position, going.shift]], np.int64)
        if position < until:
            limits = until - position, self.reference, self.max_shift, self.threshold
            found = search.find_repeats(x[:, position - first :], *limits)
            found[:, :2] += position
            repeats = np.concatenate([repeats, found])
        if not len(repeats):
            return repeats, Progress(until)
        start, stop, shift = repeats[-1].tolist()
        if end == samples or stop + self.reference <= end:
            return repeats, Progress(max(stop, until))
        if going is None or going.start != start:
            going = OpenRepeat(start, shift, x[:, start - first :][:, : self.reference].copy())
        return repeats, Progress(stop - 1 - (stop - 1 - start) % shift, going)

    def periodic(self, repeats: np.ndarray) -> np.ndarray:
        """The repeats that are long enough to be periodic segments."""
        return repeats[repeats[:, 1] - repeats[:, 0] >= self.min_length]


def tile(periodic: np.ndarray, start: int, stop: int) -> np.ndarray:
    """The periodic segments and, with a shift of 0, the time around them within `start:stop`."""
    edges = np.concatenate([[start], periodic[:, :2].ravel(), [stop]])
    segments = np.column_stack([edges[:-1], edges[1:], np.zeros(len(edges) - 1, np.int64)])
    segments[1::2, 2] = periodic[:, 2]
    return segments[segments[:, 1] > segments[:, 0]]
