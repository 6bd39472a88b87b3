"""What the three formats share: pages of samples, each with a time stamp of its own."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from datetime import timedelta
from functools import partial
from itertools import chain, pairwise

import numpy as np

from fastsax.base.errors import InputError
from fastsax.base.spread import spread
from fastsax.readers.files import CutOffError, File
from fastsax.readers.notes import Notes
from fastsax.readers.spellings.stamps import EPOCH
from fastsax.readers.step3_grid.packed import Packed, Part
from fastsax.readers.step3_grid.stream import Block
from fastsax_kernels import Kernels

CHUNK_BYTES = 2**21
COMPILED_FROM_BYTES = 2**20
"""NumPy has read a smaller file before Numba has loaded. Both give the same samples."""
CUT_OFF = "the file is cut off, and was read up to there; copy it again"
_EVEN_PACE = 1.5
_MOST_CHANGES = 1000

Tally = tuple[str, int, str]
"""The arguments of `Notes.count`."""


class Decoding:
    """The state of reading one file."""

    def __init__(self, file: File, opened: ExitStack) -> None:
        self.file, self.opened, self.notes = file, opened, Notes()
        self._tallies: list[Tally] = []
        self._changes = 0
        self.expect(file.unpacked_bytes())
        # Once it has freed a block this large, glibc keeps smaller ones for reuse. Otherwise each
        # chunk's arrays go back to the system, and faulting them in again costs a tenth of ingest.
        np.empty(2**24, np.uint8)

    def expect(self, size_bytes: int) -> None:
        may_compile = os.environ.get("NUMBA_DISABLE_JIT", "0") == "0"  # ingest has no `backend`
        is_long = size_bytes >= COMPILED_FROM_BYTES
        self.kernels = Kernels("numba" if is_long and may_compile else "numpy")

    def chunks(self) -> Iterator[bytes]:
        return self.opened.enter_context(closing(self._as_far_as_it_goes()))

    def _as_far_as_it_goes(self) -> Generator[bytes]:
        try:
            yield from self.file.chunks(CHUNK_BYTES)
        except CutOffError:
            self.notes.damage(CUT_OFF)

    def alike(self, packings: np.ndarray) -> list[slice]:
        """The runs of pages that are packed alike."""
        changes = np.flatnonzero(packings[1:] != packings[:-1]) + 1
        self._changes += len(changes)
        if self._changes > _MOST_CHANGES:
            raise InputError(
                f"{self.file}: changes its packing or scale over {_MOST_CHANGES:,} times, which no "
                "device does; check or copy the file again"
            )
        edges = [0, *changes.tolist(), len(packings)]
        return [slice(start, stop) for start, stop in pairwise(edges) if stop > start]

    def count(self, what: str, number: int, near_ns: int | None) -> None:
        """Tally damage met in the search for pages, near the device's time `near_ns`."""
        if number:
            self._tallies.append((what, number, near(near_ns)))

    def take_tallies(self) -> list[Tally]:
        tallies, self._tallies = self._tallies, []
        return tallies


def near(time_ns: float | None) -> str:
    if time_ns is None:
        return "at the start"
    return f"near {EPOCH + timedelta(seconds=int(time_ns) // 10**9):%Y-%m-%d %H:%M:%S}"


@dataclass(frozen=True)
class Pages:
    """Pages that are packed alike. All arrays but `data` have an element for each."""

    data: np.ndarray
    unpack: Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]
    """From `data`, `starts` and `counts` to `(channel, row)` in the stream's units."""
    starts: np.ndarray
    counts: np.ndarray
    start_ns: np.ndarray
    step_ns: np.ndarray
    drift: tuple[np.ndarray, np.ndarray] | None = None
    """The last two arguments of `sample_times`."""

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, pages: slice | np.ndarray) -> "Pages":
        columns = self.starts, self.counts, self.start_ns, self.step_ns
        return Pages(self.data, self.unpack, *(column[pages] for column in columns))  # type: ignore[arg-type]


def rows_at(data: np.ndarray, starts: np.ndarray, size: int) -> np.ndarray:
    """`(start, byte)`: a copy of the `size` bytes from each start on."""
    if not len(starts):
        return np.empty((0, size), np.uint8)
    return np.lib.stride_tricks.sliding_window_view(data, size)[starts]


def calendar_ns(fields: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From rows of year, month, day, hour, minute and second: the times, and which exist."""
    year, month, day, hour, minute, second = fields
    months = ((year - 1970) * 12 + month - 1).astype("M8[M]")
    days = months.astype("M8[D]") + (day - 1)
    exists = (year >= 1900) & (year < 2200) & (month >= 1) & (month <= 12) & (fields >= 0).all(0)
    exists &= (days.astype("M8[M]") == months) & (hour < 24) & (minute < 60) & (second < 60)
    seconds = days.astype(np.int64) * 86_400 + hour * 3600 + minute * 60 + second
    return np.where(exists, seconds, 0) * 10**9, exists


def peeked(
    batches: Iterator[Pages], decoding: Decoding, cause: str
) -> tuple[Pages, Iterator[Pages]]:
    """The first batch, and all of them. Without one, the file is refused for `cause`."""
    batches = (_without_loops(pages, decoding) for pages in batches if len(pages))
    if (first := next(batches, None)) is None:
        raise InputError(f"{decoding.file}: {cause}")
    return first, chain([first], batches)


def _without_loops(pages: Pages, decoding: Decoding) -> Pages:
    """The same few stamps over and over pack to nothing, and would be sorted sample by sample."""
    if len(pages) < 500 or (pages.start_ns[1:] > pages.start_ns[:-1]).all():
        return pages
    firsts = np.sort(np.unique(pages.start_ns, return_index=True)[1])
    if len(firsts) > len(pages) / 10:
        return pages
    what = "pages that repeat an earlier one's stamp, left out"
    decoding.count(what, len(pages) - len(firsts), pages.start_ns[-1])
    decoding.notes.revised = True
    return pages[firsts]


def decoded(batches: Iterator[Pages], decoding: Decoding) -> Iterator[Block]:
    """Tallies wait for their block, so that they do not depend on how far threads read ahead."""
    tallies: deque[list[Tally]] = deque()

    def taking_tallies() -> Iterator[Pages]:
        for pages in batches:
            tallies.append(decoding.take_tallies())
            yield pages

    for block in spread(partial(_block, decoding.kernels), taking_tallies()):
        for what, number, where in tallies.popleft():
            decoding.notes.count(what, number, where=where)
        yield block
    for what, number, where in decoding.take_tallies():
        decoding.notes.count(what, number, where=where)


def _block(kernels: Kernels, pages: Pages) -> Block:
    """Packed if its pace is even. Otherwise each sample will be looked at, so decode it here."""
    packing = _Packing(pages, kernels)
    (shortest_us, longest_us), rows = packing.step_range_us, int(pages.counts.sum())
    if longest_us < _EVEN_PACE * shortest_us:
        return Packed([Part(packing, 0, rows)], kernels)
    return Block(packing.time_us(0, rows), packing.values(0, rows), None, kernels)


class _Packing:
    """Pages as a `Packing`: by the row."""

    def __init__(self, pages: Pages, kernels: Kernels) -> None:
        self._pages, self._kernels, count = pages, kernels, len(pages)
        self._drift = pages.drift or (np.zeros(count, np.int64), np.zeros(count))
        self._firsts = np.cumsum(pages.counts) - pages.counts
        first_us, last_us = (self._time_at(slice(None), row) for row in (0, pages.counts - 1))
        self._marked = np.column_stack([self._firsts, self._firsts + pages.counts - 1]).ravel()
        self._marks_us = np.column_stack([first_us, last_us]).ravel()
        pace_us = pages.step_ns / 1000
        steps_us = np.concatenate([pace_us, pace_us + self._drift[1], first_us[1:] - last_us[:-1]])
        self.step_range_us = steps_us.min() - 1, steps_us.max() + 1  # Times are rounded down.

    def marks(self, start: int, stop: int) -> tuple[np.ndarray, np.ndarray]:
        own = self._pages_of(start, stop)
        rows = self._marked[2 * own.start : 2 * own.stop].copy()
        times_us = self._marks_us[2 * own.start : 2 * own.stop].copy()
        times_us[0] = self._time_at(own.start, start - rows[0])
        times_us[-1] = self._time_at(own.stop - 1, stop - 1 - rows[-2])
        rows[0], rows[-1] = start, stop - 1
        return rows, times_us

    def time_us(self, start: int, stop: int) -> np.ndarray:
        pages, own = self._pages, self._pages_of(start, stop)
        columns = pages.start_ns, pages.step_ns, pages.counts, *self._drift
        time_us = self._kernels.devices.sample_times(*(column[own] for column in columns))
        return time_us[start - self._firsts[own.start] :][: stop - start]

    def values(self, start: int, stop: int) -> np.ndarray:
        pages, own = self._pages, self._pages_of(start, stop)
        values = pages.unpack(pages.data, pages.starts[own], pages.counts[own])
        return values[:, start - self._firsts[own.start] :][:, : stop - start]

    def _pages_of(self, start: int, stop: int) -> slice:
        first, end = self._firsts.searchsorted((start + 1, stop)).tolist()
        return slice(first - 1, end)

    def _time_at(self, page: slice | int, row: np.ndarray | int) -> np.ndarray:
        """As `sample_times` has it."""
        pages, (drifted_rows, drift_us) = self._pages, self._drift
        nominal_us = paced_us(pages.start_ns[page], pages.step_ns[page], row)
        return nominal_us + np.maximum(drifted_rows[page] + row, 0) * drift_us[page]


def paced_us(start_ns: np.ndarray, step_ns: np.ndarray, row: np.ndarray | int) -> np.ndarray:
    start_us = start_ns // 1000
    return start_us + np.floor((start_ns - start_us * 1000 + row * step_ns) / 1000)
