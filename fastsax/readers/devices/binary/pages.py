"""What the three formats share: pages of samples, each with a time stamp of its own."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import partial
from itertools import chain, pairwise

import numpy as np

from fastsax.base.errors import InputError
from fastsax.base.spread import spread
from fastsax.readers.files import CutOffError, File
from fastsax.readers.notes import Notes
from fastsax.readers.spellings.stamps import EPOCH
from fastsax.readers.step3_grid.stream import Block
from fastsax_kernels import Kernels

CHUNK_BYTES = 2**21
COMPILED_FROM_BYTES = 2**20
"""NumPy has read a smaller file before Numba has loaded. Both give the same samples."""
CUT_OFF = "the file is cut off, and was read up to there; copy it again"
_DRIFT_ROWS = 2**18
"""A drift is spread over fewer rows than this, which bounds how far ahead we read."""
_SEAMLESS_US = 2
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

    for block in spread(partial(_decode, decoding.kernels), taking_tallies()):
        for tally in tallies.popleft():
            decoding.notes.count(*tally)
        yield block
    for tally in decoding.take_tallies():
        decoding.notes.count(*tally)


def _decode(kernels: Kernels, pages: Pages) -> Block:
    drift = pages.drift or (np.zeros(len(pages), np.int64), np.zeros(len(pages)))
    time_us = kernels.devices.sample_times(pages.start_ns, pages.step_ns, pages.counts, *drift)
    return Block(time_us, pages.unpack(pages.data, pages.starts, pages.counts), None, kernels)


def with_drift(batches: Iterator[Pages], rate_hz: float) -> Iterator[Pages]:
    """The sensor's pace is not quite the nominal one, so spread its samples up to the next stamp.

    Pages that follow each other seamlessly count as one run. What is too much for a drift stays
    a gap, or a step back.
    """
    held: list[Pages] = []
    settled_rows = 0  # at the start of the first held page, known not to drift
    for fresh in chain(batches, [None]):
        held += [fresh] if fresh else []
        if not held:
            return
        drifted_rows, drift_us, unsettled = _drift(held, settled_rows, 1e6 / rate_hz)
        ready, settled_rows = unsettled if fresh else len(drift_us), -int(drifted_rows[unsettled])
        done, waiting = 0, []
        for pages in held:
            count = min(len(pages), ready - done)
            if count:
                own = slice(done, done := done + count)
                yield replace(pages[:count], drift=(drifted_rows[own], drift_us[own]))
            if count < len(pages):
                waiting.append(pages[count:])
        held = waiting


def _drift(
    held: list[Pages], settled_rows: int, step_us: float
) -> tuple[np.ndarray, np.ndarray, int]:
    """`Pages.drift`, and the page from which it depends on what is yet to be read."""
    start_ns, step_ns, counts = (
        np.concatenate([getattr(pages, name) for pages in held])
        for name in ("start_ns", "step_ns", "counts")
    )

    def time_us(page: np.ndarray | slice, row: np.ndarray | int) -> np.ndarray:
        return (start_ns[page] + (row * step_ns[page]).astype(np.int64)) // 1000

    ends = np.cumsum(counts) - settled_rows
    firsts = ends - counts
    seams_us = time_us(slice(1, None), 0) - time_us(slice(-1), counts[:-1] - 1) - step_us
    breaks = np.flatnonzero(np.abs(seams_us) > _SEAMLESS_US) + 1
    run_ends = np.append(firsts[breaks], ends[-1])
    rows = np.diff(run_ends, prepend=0) % _DRIFT_ROWS
    onsets = run_ends - rows
    page = np.searchsorted(firsts, onsets, "right") - 1
    surplus_us = time_us(breaks, 0) - time_us(page, onsets - firsts[page])[:-1]
    surplus_us = np.append(surplus_us - rows[:-1] * step_us, 0)
    # A stamp of whole seconds may lie a second from its page, which at high rates is many pages.
    slack_us = np.minimum(40_000, 0.5 * counts[page] * step_us)
    slack_us = np.maximum(0.08 * np.minimum(rows, 300) * step_us, slack_us)
    drift_us = np.where(np.abs(surplus_us) < slack_us, surplus_us / np.maximum(rows, 1), 0)
    pages = np.diff(breaks, prepend=0, append=len(counts))
    return firsts - np.repeat(onsets, pages), np.repeat(drift_us, pages), int(page[-1])
