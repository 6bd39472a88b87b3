"""The rows of each table, from one pass over a recording's days."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastsax.measures.flags import UNKNOWN_PLACE, flags_of
from fastsax.measures.options import ResultOptions
from fastsax.results.clock import DAY, HOUR, SECOND, Span, to_ticks
from fastsax.results.tables.days import Day
from fastsax.results.tables.files import Rows
from fastsax.results.tables.ledger import (
    AMOUNTS,
    CYCLES,
    CYCLIC,
    GAP,
    JUDGED,
    NON_WEAR,
    STEPS,
    SUPPORT,
    TICKS,
    UNCLASSIFIED,
    Ledger,
    Slices,
    figure_of,
)
from fastsax.results.tables.summary import Stay
from fastsax.results.timeline import STATES, Timeline


@dataclass(frozen=True)
class Totals:
    """Of one or more recordings, by label."""

    amounts: np.ndarray
    bouts: np.ndarray
    longest: np.ndarray
    counts_cycles: bool
    counts_steps: bool
    recordings: int = 1

    def __add__(self, other: "Totals") -> "Totals":
        return Totals(
            self.amounts + other.amounts,
            self.bouts + other.bouts,
            np.maximum(self.longest, other.longest),
            self.counts_cycles or other.counts_cycles,
            self.counts_steps or other.counts_steps,
            self.recordings + other.recordings,
        )

    def rows(self, subject: str, names: list[str]) -> Rows:
        return {
            "subject": subject,
            **_by_label(self.amounts[:, None], names, self.counts_cycles, self.counts_steps),
            "bouts": self.bouts,
            "mean_bout_s": _ratio(self.amounts[TICKS] / SECOND, self.bouts),
            "longest_bout_s": np.where(self.bouts > 0, self.longest / SECOND, np.nan),
            "recordings": self.recordings,
        }


class RecordingRows:
    """Iterating gives table names with rows; after that, `totals` and `stay` are there.

    A column that the rows lack stays empty. `damage` are the archive's notes on the recording.
    """

    totals: Totals
    stay: Stay

    def __init__(self, timeline: Timeline, options: ResultOptions, damage: Sequence[str]) -> None:
        self._timeline, self._options, self._damage = timeline, options, damage
        self._counts_steps = timeline.steps is not None
        self._ledger = Ledger(timeline)
        self._clock = self._ledger.clock
        self._epoch = round(options.epoch_s * SECOND)
        self._names = np.array(timeline.names, object)
        self._whose = {"recording": timeline.recording, "subject": timeline.subject}

    def __iter__(self) -> Iterator[tuple[str, Rows]]:
        label, labels = self._timeline.label, len(self._names)
        by_day: dict[int, Any] = defaultdict(float)
        by_hour = np.zeros((len(AMOUNTS), 24, labels))
        by_bout = np.zeros((len(AMOUNTS), len(label)))
        bout_day = np.zeros(len(label), np.int64)
        days: dict[int, Day] = {}
        for span in self._clock.spans:
            hours, epochs = span.grid(HOUR), span.grid(self._epoch)
            slices = self._ledger.slices(span, hours, epochs)
            yield "epochs", self._epochs(span, epochs, slices)
            days.setdefault(span.day, Day.of(self._ledger, span.day)).add(slices, self._timeline)
            of_hours = slices.by_label(hours, labels)
            by_hour[:, (hours[:-1] + span.shift) % DAY // HOUR] += of_hours
            by_day[span.day] += of_hours.sum(axis=1)
            first, last = slices.bout[0], slices.bout[-1] + 1
            by_bout[:, first:last] += slices.by(slices.bout - first, last - first)
            bout_day[np.searchsorted(self._ledger.edges, span.start) : last] = span.day

        longest = np.zeros(labels)
        np.maximum.at(longest, label, by_bout[TICKS])
        bouts = np.bincount(label, minlength=labels)
        self.totals = Totals(
            by_hour.sum(axis=1), bouts, longest, self._ledger.counts_cycles, self._counts_steps
        )
        yield "bouts", self._bouts(by_bout, bout_day)
        for day in sorted(by_day):
            yield "daily", self._day(day, by_day[day], label[bout_day == day])
        yield "hourly", self._hours(by_hour)
        yield "quality", self._quality()
        yield from self._days_and_nights(days)

    def _days_and_nights(self, days: dict[int, Day]) -> Iterator[tuple[str, Rows]]:
        timeline, clock = self._timeline, self._clock
        place = timeline.quality.get("place", UNKNOWN_PLACE)
        self.stay = Stay(timeline.recording, place, clock.is_known, {}, {})
        for day in sorted(days):
            row = self.stay.days[day] = days[day].row(timeline.names, self._options.valid_hours)
            when = {"day": day - clock.first_day + 1, "date": clock.date(day), "place": place}
            yield "days", self._whose | when | row
        for values in zip(*timeline.nights.values(), strict=True):
            night = dict(zip(timeline.nights, values, strict=True))
            day = clock.first_day + int(night["day"])
            self.stay.nights[day] = night
            row = self._whose | night | {"date": clock.date(day)}
            for end in ("onset", "wake") if np.isfinite(night["onset"]) else ():
                tick = to_ticks(np.array([night[end]]), timeline.rate_hz)
                row |= {f"{end}_s": tick / SECOND, f"{end}_time": clock.local(tick)}
            yield "nights", row

    def _extent(self, edges: np.ndarray, day: np.ndarray | int) -> Rows:
        return {
            **self._whose,
            "start_s": edges[:-1] / SECOND,
            "end_s": edges[1:] / SECOND,
            "duration_s": np.diff(edges) / SECOND,
            "day": day - self._clock.first_day + 1,
            "start_time": self._clock.local(edges[:-1]),
            "utc_offset_h": self._clock.utc_offset_h(edges[:-1]),
        }

    def _bouts(self, amounts: np.ndarray, day: np.ndarray) -> Rows:
        edges, label = self._ledger.edges, self._timeline.label
        is_activity = label < len(self._names) - len(STATES)
        return {
            **self._extent(edges, day),
            "activity": self._names[label],
            **_judgement(amounts, self._ledger.counts_cycles & is_activity),
            **_pace(amounts, self._counts_steps & is_activity),
            "end_time": self._clock.local(edges[1:]),
        }

    def _epochs(self, span: Span, edges: np.ndarray, slices: Slices) -> Rows:
        amounts = slices.by_label(edges, len(self._names))
        counted = self._counts_steps & amounts[TICKS, :, :UNCLASSIFIED].any(axis=1)
        label = amounts[TICKS].argmax(axis=1)
        own = amounts[:, np.arange(len(label)), label]
        return {
            **self._extent(edges, span.day),
            "activity": self._names[label],
            "confidence": _ratio(own[SUPPORT], own[JUDGED]),
            "activity_s": own[TICKS] / SECOND,
            "gap_s": amounts[TICKS, :, GAP] / SECOND,
            "non_wear_s": amounts[TICKS, :, NON_WEAR] / SECOND,
            "steps": np.where(counted, amounts[STEPS].sum(axis=1), np.nan),
            **{name: figure_of(name, sums) for name, sums in slices.courses_by_cell(edges).items()},
        }

    def _day(self, day: int, amounts: np.ndarray, started: np.ndarray) -> Rows:
        return {
            **self._whose,
            "day": day - self._clock.first_day + 1,
            "date": self._clock.date(day),
            **_by_label(
                amounts[:, None],
                self._timeline.names,
                self._ledger.counts_cycles,
                self._counts_steps,
            ),
            "bouts": np.bincount(started, minlength=len(self._names)),
        }

    def _hours(self, amounts: np.ndarray) -> Rows:
        if self._clock.is_known:
            hours = np.flatnonzero(amounts[TICKS].any(axis=1))
            amounts = amounts[:, hours]
        else:
            hours, amounts = np.array([np.nan]), amounts.sum(axis=1, keepdims=True)
        return {
            **self._whose,
            "hour": hours.repeat(len(self._names)),
            **_by_label(amounts, self._timeline.names, counts_cycles=False, counts_steps=False),
        }

    def _quality(self) -> Rows:
        timeline, totals, ends = self._timeline, self.totals, self._ledger.edges[[0, -1]]
        ticks, whole = totals.amounts[TICKS], totals.amounts.sum(axis=1)
        row = {
            **timeline.quality,
            **self._extent(ends, 0),
            "duration_s": ticks.sum() / SECOND,
            "worn_s": ticks[:GAP].sum() / SECOND,
            "activity_s": ticks[:UNCLASSIFIED].sum() / SECOND,
            **{f"{state}_s": ticks[timeline.names.index(state)] / SECOND for state in STATES},
            "gaps": totals.bouts[GAP],
            "longest_gap_s": totals.longest[GAP] / SECOND,
            "confidence": _ratio(whole[SUPPORT], whole[JUDGED]).item(),
            "rate_hz": timeline.rate_hz,
            "gravity_included": timeline.gravity_included,
            "end_time": self._clock.local(ends[1:]),
            "time_zone": timeline.time_zone if self._clock.is_known else None,
            "notes": "; ".join([*self._damage, *timeline.notes]) or None,
        }
        slept = np.isfinite(timeline.nights.get("onset", [])).any()
        more = {"was_damaged": bool(self._damage), "slept": slept}
        flags = flags_of(defaultdict(lambda: np.nan, row | more), self._options.results_format)
        return row | {"flags": " ".join(flags) or None}


def _by_label(
    amounts: np.ndarray, names: list[str], counts_cycles: bool, counts_steps: bool
) -> Rows:
    """A row for each cell and label of `(amount, cell, label)`."""
    _, cells, labels = amounts.shape
    label, ticks = np.tile(np.arange(-labels, 0), cells), amounts[TICKS].ravel()
    worn = amounts[TICKS, :, :GAP].sum(axis=1).repeat(labels)
    return {
        "activity": np.array(names, object)[label],
        "duration_s": ticks / SECOND,
        "share_of_worn": _ratio(ticks, worn * (label < GAP)),
        "worn_s": worn / SECOND,
        **_judgement(amounts.reshape(len(amounts), -1), counts_cycles & (label < UNCLASSIFIED)),
        **_pace(amounts.reshape(len(amounts), -1), counts_steps & (label < UNCLASSIFIED)),
    }


def _pace(amounts: np.ndarray, counted: np.ndarray) -> Rows:
    steps = np.where(counted, amounts[STEPS], np.nan)
    return {"steps": steps, "steps_per_min": _ratio(60 * SECOND * steps, amounts[TICKS])}


def _judgement(amounts: np.ndarray, counted: np.ndarray) -> Rows:
    return {
        "confidence": _ratio(amounts[SUPPORT], amounts[JUDGED]),
        "repetitions": np.where(counted, amounts[CYCLES], np.nan),
        "cadence_per_min": _ratio(60 * SECOND * amounts[CYCLES], amounts[CYCLIC]),
    }


def _ratio(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    return part / np.where(whole > 0, whole, np.nan)
