"""Jumps of a clock. Each costs only the rows that it touches, or starts a new recording."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from fastsax.base.errors import InputError
from fastsax.readers import limits
from fastsax.readers.notes import Notes, in_seconds
from fastsax.readers.spellings.stamps import DAY_US
from fastsax.readers.step3_grid.bursts import evened
from fastsax.readers.step3_grid.doubles import Doubles, same_as_above
from fastsax.readers.step3_grid.order import FAR_STEPS, WINDOW_ROWS, in_order, lone_strays, windows
from fastsax.readers.step3_grid.pace import typical_step_us
from fastsax.readers.step3_grid.stream import Block, Stream

OVERLAP_US = 60e6
"""A clock that is set back by no more than this loses the overlap, and the recording goes on."""
PAGE_ROWS = 300
"""The most that a device writes under one stamp, and so the most that one bad stamp misplaces."""
_LONGEST_GAP_US = limits.GAP_DAYS * DAY_US


class Clock:
    """Hands out a stream one recording at a time, with stamps that rise strictly."""

    def __init__(self, stream: Stream) -> None:
        self.restart = ""
        """Once a recording is read: why the stream goes on as another, if it does."""
        self._origin, self._notes = stream.origin, stream.notes
        self._windows = Doubles(stream.notes)(windows(stream.blocks))
        self._ahead: list[Block] = []
        self._ended = False
        self._step_us = 0.0
        self._first_us = np.nan

    def recording(self) -> Iterator[Block]:
        self.restart, self._first_us = "", np.nan
        blocks = evened(filter(len, self._mended()), self._notes)
        return in_order(blocks, self._origin, self._notes, self._step_us)

    def _mended(self) -> Iterator[Block]:
        """Rows in the file's order. A jump is judged with a window's rows on either side."""
        while not self.restart:
            while not self._ended and sum(map(len, self._ahead)) < 3 * WINDOW_ROWS:
                window, self._ended = next(self._windows, (None, True))
                self._ahead += [window] if window else []
            if not self._ahead:
                return
            if self._step_us and not np.isnan(self._first_us) and self._runs_on():
                yield self._ahead.pop(0)
                continue
            rows = Block.join(self._ahead)
            self._step_us = self._step_us or typical_step_us(rows.time_us[:WINDOW_ROWS])
            jumps = _Jumps(rows, self._step_us, self._first_us, self._ended)
            stop = jumps.mend(self._origin, self._notes)
            self.restart, self._first_us = jumps.restart, jumps.first_us
            if not self.restart and not self._ended:
                stop = WINDOW_ROWS
            done, ahead = rows[:stop], rows[stop:]
            if not jumps.keep.all():
                done, ahead = done[jumps.keep[:stop]], ahead[jumps.keep[stop:]]
            self._ahead = [ahead[at : at + WINDOW_ROWS] for at in range(0, len(ahead), WINDOW_ROWS)]
            yield done

    def _runs_on(self) -> bool:
        borders = [b.ends_us[0] - a.ends_us[1] for a, b in pairwise(self._ahead)]
        shortest_us = min([*borders, *(block.shortest_us for block in self._ahead)])
        span_us = self._ahead[-1].ends_us[1] - self._ahead[0].ends_us[0]
        return bool(shortest_us >= 0 and span_us < DAY_US / 2)


class _Jumps:
    """Decides which of some rows to keep, and where the recording ends."""

    def __init__(self, rows: Block, step_us: float, first_us: float, ended: bool) -> None:
        self.keep = np.ones(len(rows), bool)
        self.restart, self.first_us = "", first_us
        self._block, self._step_us, self._ended = rows, step_us, ended
        self._is_start = bool(np.isnan(first_us))
        self._far_us = FAR_STEPS * step_us
        # Lone strays are left to the sorting, which knows whether they fill a hole.
        self._rows = np.flatnonzero(~lone_strays(rows, step_us))
        self._time_us = rows.time_us[self._rows]
        if self._is_start:
            self.first_us = self._time_us[0]

    def mend(self, origin: str, notes: Notes) -> int:
        """Returns the row at which the next recording starts, or else the number of rows."""
        time_us, spots = self._time_us, 0
        jumps = self._faults()
        for at, following in zip(jumps, np.append(jumps, len(time_us))[1:], strict=True):
            if not self._ended and self._rows[at] >= len(self.keep) - WINDOW_ROWS:
                break
            if not self.keep[self._rows[at : at + 2]].all():
                continue
            by_us = time_us[at + 1] - time_us[at]
            size = f"{by_us / DAY_US:+,.0f} days" if abs(by_us) > 2 * DAY_US else in_seconds(by_us)
            jump = f"the clock {'jumps ahead' if by_us > 0 else 'goes back'} by {size.lstrip('+-')}"
            end = self._end_of_overlap(at) if by_us < 0 else 0
            if stray := self._stray_run(at) or (None if end else self._stray_end(at, following)):
                (start, stop), cause = stray, "had a stray time stamp"
            elif end:
                start, stop, cause = at + 1, end, f"overlap, since {jump}"
            elif 0 < by_us <= _LONGEST_GAP_US:
                continue
            else:
                self.restart = f"at {in_seconds(time_us[at] - self.first_us)} {jump}"
                return int(self._rows[at]) + 1
            self.keep[self._rows[start] : self._rows[stop - 1] + 1] = False
            if self._is_start and not start:
                self.first_us = time_us[stop]
            where = in_seconds(time_us[start - 1] - self.first_us if start else 0)
            length = in_seconds((stop - start) * self._step_us)
            notes.damage(f"at {where}, {stop - start:,} rows ({length}) {cause}, and were left out")
            notes.revised = True
            if (spots := spots + 1) > 10 and np.mean(self.keep) < 0.8:
                raise InputError(
                    f"{origin}: the clock goes back again and again, as when the rows of several "
                    "devices are mixed; save one file a device"
                )
        return len(self.keep)

    def _faults(self) -> np.ndarray:
        """The last rows before long jumps ahead, and before steps back that sorting cannot mend."""
        steps_us = np.diff(self._time_us)
        if not self._step_us or np.count_nonzero(steps_us < 0) > len(steps_us) / 5:
            return np.empty(0, int)  # newest first, or shuffled
        back = np.flatnonzero(steps_us < -self._far_us)
        if len(back):
            back = back[~self._only_misplaced(back, steps_us)]
        return np.union1d(back, np.flatnonzero(steps_us > DAY_US / 2))

    def _only_misplaced(self, back: np.ndarray, steps_us: np.ndarray) -> np.ndarray:
        """Such rows fill a hole, so sorted, and less their copies, they are as dense as others."""
        ordered = self._block[np.argsort(self._block.time_us, kind="stable")]
        sorted_us = ordered.time_us
        if np.median(np.abs(steps_us)) > 0:  # under a coarse clock, equal rows are no copies
            sorted_us = sorted_us[np.append(True, (ordered.steps_us > 0) | ~same_as_above(ordered))]

        def density(from_us: np.ndarray, until_us: np.ndarray) -> np.ndarray:
            rows = np.searchsorted(sorted_us, until_us) - np.searchsorted(sorted_us, from_us)
            return rows * self._step_us / (until_us - from_us)

        time_us, far_us = self._time_us, self._far_us
        high_us, low_us = time_us[back], time_us[back + 1]
        pause_us = max(far_us, 2.5 * np.median(steps_us[steps_us > 0]))
        ends = np.concatenate([[-1], np.flatnonzero(np.abs(steps_us) > pause_us), [len(steps_us)]])
        since_us = time_us[ends[np.searchsorted(ends, back) - 1] + 1]
        until_us = time_us[ends[np.searchsorted(ends, back, "right")]]
        apart = self._lands_apart(high_us, low_us, since_us, sorted_us, pause_us)
        # Where the runs on either side of the step overlap, or anywhere that it goes back over.
        since_us = np.clip(since_us, low_us, high_us - far_us)
        woven = density(since_us, np.clip(until_us, since_us + far_us, high_us)) > 1.5
        woven |= density(low_us, np.clip(until_us, low_us + far_us, high_us)) > 1.5
        rows = min(round(8 * pause_us / self._step_us), len(sorted_us))
        crowded_us = sorted_us[:-rows][
            sorted_us[rows:] - sorted_us[:-rows] < 0.6 * rows * self._step_us
        ]
        woven |= np.searchsorted(crowded_us, high_us) > np.searchsorted(crowded_us, low_us)
        filled = density(low_us, high_us)
        within_reach = filled * (high_us - low_us) / self._step_us < WINDOW_ROWS
        return ~woven & ~apart & (filled >= 0.7) & within_reach

    def _lands_apart(
        self,
        high_us: np.ndarray,
        low_us: np.ndarray,
        since_us: np.ndarray,
        sorted_us: np.ndarray,
        pause_us: float,
    ) -> np.ndarray:
        """A single step back, which sorting would turn into a gap before or after all the rest."""
        outermost = (self._is_start & (low_us <= sorted_us[0])) | (
            self._ended & (high_us >= sorted_us[-1])
        )
        hole_us = since_us - sorted_us[np.maximum(np.searchsorted(sorted_us, since_us) - 1, 0)]
        crossing = np.searchsorted(np.sort(low_us), high_us)
        crossing -= np.searchsorted(np.sort(high_us), low_us, "right")
        return outermost & (hole_us > pause_us) & (crossing == 1)

    def _stray_run(self, at: int) -> tuple[int, int] | None:
        """Rows that are stamped far off, after which the clock goes on as it should."""
        time_us = self._time_us
        before_us, after_us = time_us[at : at + 2]
        later, earlier = time_us[at + 1 : at + 1 + WINDOW_ROWS], time_us[at::-1][:WINDOW_ROWS]
        if after_us > before_us:
            runs = [(at + 1, at + 1 + int(np.argmax(np.abs(later - before_us) < DAY_US / 4)))]
        else:
            back_again = (later > before_us) & (later < before_us + DAY_US / 4)
            runs = [
                (at + 1 - int(np.argmax(earlier < after_us)), at + 1),
                (at + 1, at + 1 + int(np.argmax(back_again))),
            ]
        for start, stop in sorted(runs, key=lambda run: run[1] - run[0]):
            if start == stop:
                continue
            hole_us, rows = time_us[stop] - time_us[start - 1], stop - start
            entry_us = abs(time_us[start] - time_us[start - 1])
            exit_us = abs(time_us[stop] - time_us[stop - 1])
            both_jump = min(entry_us, exit_us) > max(self._far_us, 2 * self._stamp_step_us(at))
            fits = 0.5 < hole_us / (rows * self._step_us) < 1.5
            if both_jump and hole_us >= 0 and (fits or rows <= PAGE_ROWS):
                return int(start), int(stop)
        return None

    def _stamp_step_us(self, at: int) -> float:
        """How far the stamps usually move when they do, which under a coarse clock is a second."""
        steps_us = np.diff(self._time_us[max(at - 1000, 0) : at + 1000])
        return float(np.median(steps_us[steps_us > 0])) if (steps_us > 0).any() else 0.0

    def _stray_end(self, at: int, following: int) -> tuple[int, int] | None:
        """A page or less before the first jump or after the last, beside a far longer run.

        Or any number of rows under one stamp, as a clock gives that has not been set.
        """
        time_us = self._time_us
        before, after = at + 1, len(time_us) - at - 1
        stands_before, stands_after = not np.ptp(time_us[:before]), not np.ptp(time_us[before:])
        if self._is_start and (stands_before or before <= min(PAGE_ROWS, (following - at) / 10)):
            return 0, before
        if self._ended and (stands_after or after <= min(PAGE_ROWS, before / 10)):
            return before, len(self._time_us)
        return None

    def _end_of_overlap(self, at: int) -> int:
        """The first row past a short step back; 0 if the clock rather starts over."""
        high_us, low_us = self._time_us[at : at + 2]
        if high_us - low_us > min(OVERLAP_US, (high_us - self.first_us) / 2):
            return 0
        rows = int(np.argmax(self._time_us[at + 1 :] > high_us + self._step_us / 2))
        lasts_us = rows * self._step_us
        return at + 1 + rows if 0 < lasts_us < 1.5 * (high_us - low_us) + 1e6 else 0
