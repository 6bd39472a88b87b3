"""From a recording's samples to local days and hours.

Times are whole ticks, so that parts add up exactly however a table cuts them.
"""

import bisect
import functools
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo
from itertools import pairwise

import numpy as np

from fastsax.base.errors import InputError
from fastsax.base.zones import zone_named

SECOND = 10_000
HOUR = 3600 * SECOND
DAY = 24 * HOUR

_TICK = timedelta(seconds=1) / SECOND
_ORIGIN = datetime(1970, 1, 1, tzinfo=UTC)


def to_ticks(samples: np.ndarray, rate_hz: float) -> np.ndarray:
    return np.rint(samples * (SECOND / rate_hz)).astype(np.int64)


@dataclass(frozen=True)
class Span:
    """Ticks `start:stop` of a recording, which lie in one day and have one UTC offset."""

    start: int
    stop: int
    shift: int
    """Added to a tick of the recording, it gives the local time in ticks since 1970."""

    @property
    def day(self) -> int:
        return (self.start + self.shift) // DAY

    @property
    def midnight(self) -> int:
        """The recording's tick at which this span's clock would read 00:00."""
        return self.day * DAY - self.shift

    def grid(self, step: int) -> np.ndarray:
        """Both ends, and between them every multiple of `step` after midnight."""
        first = self.start - (self.start - self.midnight) % step
        return np.arange(first, self.stop + step, step).clip(self.start, self.stop)


class Clock:
    """Without a start time, the first sample stands at midnight of day 0."""

    def __init__(self, start_time: str | None, time_zone: str | None, length: int) -> None:
        self.is_known = start_time is not None
        start = _ORIGIN.replace(tzinfo=None) if start_time is None else _parse(start_time)
        zone = start.tzinfo
        if time_zone is not None and self.is_known:
            zone = zone_named(time_zone)
        self._has_offset = zone is not None
        self.is_utc = time_zone is None and start.utcoffset() == timedelta()
        """True of stamps that count from 1970, which say nothing of the wearer's clock."""
        self._zone: tzinfo = zone or UTC
        self._start = (start.replace(tzinfo=start.tzinfo or self._zone) - _ORIGIN) // _TICK
        try:
            self.spans = list(self._cut(max(length, 1)))
        except OverflowError:
            raise InputError(f"its start time {start_time} is out of range; mend it") from None
        self.first_day = min(span.day for span in self.spans)

    def local(self, ticks: np.ndarray) -> np.ndarray:
        """The wall clock at each tick; NaT if it is unknown."""
        if not self.is_known:
            return np.full(len(ticks), "NaT", "datetime64[ms]")
        return ((ticks + self._shifts(ticks)) // (SECOND // 1000)).astype("datetime64[ms]")

    def utc_offset_h(self, ticks: np.ndarray) -> np.ndarray:
        if not self._has_offset:
            return np.full(len(ticks), np.nan)
        return (self._shifts(ticks) - self._start) / HOUR

    def tick_of(self, day: int, after_midnight: int = 0) -> int:
        """When the wall clock first reads this or later. It may lie outside the recording."""
        wall = day * DAY + after_midnight
        near = wall - self.spans[0].shift
        try:
            ticks = (wall - self._shift_at(near + side * DAY) for side in (-1, 1))
            return min(tick for tick in ticks if tick + self._shift_at(tick) >= wall)
        except OverflowError:  # A clock that was never set may stand at the calendar's end.
            return near

    def date(self, day: int) -> np.datetime64:
        return np.datetime64(day if self.is_known else "NaT", "D")

    def _shifts(self, ticks: np.ndarray) -> np.ndarray:
        starts, shifts = np.array([(span.start, span.shift) for span in self.spans]).T
        return shifts[np.searchsorted(starts, ticks, side="right") - 1]

    def _shift_at(self, tick: int) -> int:
        offset = (_ORIGIN + (self._start + tick) * _TICK).astimezone(self._zone).utcoffset()
        return self._start + (offset or timedelta()) // _TICK

    def _cut(self, length: int) -> Iterator[Span]:
        changes = [0]
        # No zone changes its clocks twice in a day.
        for before, after in pairwise([*range(0, length, DAY), length]):
            if (shift := self._shift_at(before)) != self._shift_at(after):
                changed = functools.partial(self._differs, shift)
                changes.append(before + bisect.bisect(range(before, after), False, key=changed))
        for start, stop in pairwise([*changes, length]):
            steady = Span(start, stop, self._shift_at(start))
            if start < stop:
                midnights = steady.grid(DAY).tolist()
                yield from (Span(a, b, steady.shift) for a, b in pairwise(midnights))

    def _differs(self, shift: int, tick: int) -> bool:
        return self._shift_at(tick) != shift


def _parse(start_time: str) -> datetime:
    try:
        return datetime.fromisoformat(start_time)
    except ValueError:
        raise InputError(f"its start time {start_time!r} is not ISO 8601; ingest again") from None
