"""Idle sleep: an ActiGraph that lies still stops sampling, and logs when it does and resumes."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from fastsax.base.errors import InputError
from fastsax.readers import limits
from fastsax.readers.devices.binary.pages import Decoding, near
from fastsax.readers.spellings.stamps import DAY_US
from fastsax.readers.step3_grid.grid import check_gaps
from fastsax.readers.step3_grid.stream import Block

_FALLS_ASLEEP, _WAKES = 8, 9
_EVENT_LAG_US = 2e6
"""The event may come this long after the last sample with nothing lost."""
_STALE_US = 60e6
"""A sample from longer before the event does not show how the device lay."""
_ROWS = 2**17


@dataclass
class _Sleep:
    row: int
    """How many samples the log has before the event."""
    start_us: float
    stop_us: float = np.inf


class IdleSleep:
    def __init__(self, decoding: Decoding) -> None:
        self.idle_us: list[tuple[float, float]] = []
        self._decoding = decoding
        self._sleeps: deque[_Sleep] = deque()
        self._open: _Sleep | None = None
        self._rows = self._sampled_s = self._last_s = 0
        self._filled_rows, self._spare_events = 0, 100_000
        self._missed_a_wake = False

    def follow(self, seconds: np.ndarray, counts: np.ndarray, events: np.ndarray) -> None:
        """Take in the next records: their stamps, numbers of samples, and event codes or 0."""
        rows = self._rows + np.cumsum(counts)
        sampled = np.flatnonzero(counts)
        sampled_s = np.append(self._sampled_s, seconds[sampled])
        at = np.flatnonzero((events == _FALLS_ASLEEP) | (events == _WAKES))
        columns = events[at], seconds[at], rows[at], sampled_s[np.searchsorted(sampled, at)]
        self._spare_events += 2 * len(sampled) - len(at)
        if self._spare_events < 0:
            raise InputError(
                f"{self._decoding.file}: its log has more idle sleeps than seconds of samples, "
                "which no device writes; check or copy the file again"
            )
        for event, second, row, last_s in np.stack(columns).T.tolist():
            sleep = self._open
            if sleep and row > sleep.row and abs(last_s * 1e6 - sleep.start_us + 1e6) > 1e6:
                sleep = self._open = None  # It has sampled since, so it is awake.
            if event == _WAKES and sleep:
                sleep.stop_us, self._open = second * 1e6, None
            elif event == _FALLS_ASLEEP and not sleep:
                self._open = _Sleep(row, second * 1e6)
                self._sleeps.append(self._open)
        self._rows, self._sampled_s, self._last_s = rows[-1], sampled_s[-1], seconds[-1]

    def filled(self, blocks: Iterator[Block], rate_hz: float) -> Iterator[Block]:
        """Repeat the last sample wherever the device slept. Other holes are loss, and stay."""
        step_us, rows, last = 1e6 / rate_hz, 0, None
        for block in blocks:
            edges = [0, len(block)]
            if (self._sleeps or self._missed_a_wake) and block.step_range_us[1] > 2 * step_us:
                edges[1:1] = (np.flatnonzero(block.steps_us > 2 * step_us) + 1).tolist()
            for start, stop in pairwise(edges):
                part = block[start:stop]
                if last and part.ends_us[0] - last.time_us[0] > 2 * step_us:
                    yield from self._still(last, rows + start, part.ends_us[0], step_us)
                last = part[-1:][np.arange(1)]  # a copy, since blocks are changed in place
                yield part
            rows += len(block)
        if last:
            yield from self._still(last, rows, self._last_s * 1e6, step_us)

    def _still(self, last: Block, row: int, next_us: float, step_us: float) -> Iterator[Block]:
        """Fill what the device slept of the hole between `last` and `next_us`."""
        since_us = done_us = last.time_us[0] + step_us
        was_missed = self._missed_a_wake
        while self._sleeps and self._sleeps[0].row <= row:
            sleep = self._sleeps.popleft()
            self._missed_a_wake = sleep.stop_us == np.inf
            late_us = sleep.start_us - done_us
            if late_us < -1.5e6:  # Samples of a later second have followed, and ended that sleep.
                was_missed = self._missed_a_wake
                continue
            start_us = sleep.start_us if late_us > _EVENT_LAG_US + step_us / 2 else done_us
            length_us = min(sleep.stop_us, next_us) - start_us
            count = round(length_us / step_us)
            if count > 0 and late_us <= _STALE_US:
                if length_us > limits.GAP_DAYS * DAY_US:
                    what = f"idle sleeps of over {limits.GAP_DAYS} days, left out"
                    self._decoding.notes.count(what, 1, where=near(start_us * 1000))
                    continue
                self._decoding.notes.revised |= bool(sleep.start_us > since_us + _EVENT_LAG_US)
                done_us = start_us + count * step_us
                yield from self._repeated(last, start_us, count, step_us, row)
        self._decoding.notes.revised |= was_missed and bool(next_us - done_us > step_us)

    def _repeated(
        self, last: Block, start_us: float, count: int, step_us: float, rows_read: int
    ) -> Iterator[Block]:
        self._filled_rows += count
        check_gaps(self._decoding.file, 0, self._filled_rows - rows_read)
        self.idle_us.append((start_us, start_us + count * step_us))
        for first in range(0, count, _ROWS):
            time_us = start_us + np.arange(first, min(first + _ROWS, count)) * step_us
            yield Block(time_us, np.repeat(last.values, len(time_us), axis=1), None, last.kernels)
