"""The rows of each table, from one pass over a recording's days."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastsax.measures.flags import flags_of
from fastsax.results.clock import DAY, HOUR, SECOND, Span
from fastsax.results.tables.columns import COLUMNS
from fastsax.results.tables.files import Rows
from fastsax.results.tables.ledger import AMOUNTS, CYCLES, CYCLIC, JUDGED, SUPPORT, TICKS, Ledger
from fastsax.results.timeline import STATES, Timeline

_UNCLASSIFIED, _GAP, _NON_WEAR = range(-len(STATES), 0)


@dataclass(frozen=True)
class Totals:
    """Of one or more recordings, by label."""

    amounts: np.ndarray
    bouts: np.ndarray
    longest: np.ndarray
    counts_cycles: bool
    recordings: int = 1

    def __add__(self, other: "Totals") -> "Totals":
        return Totals(
            self.amounts + other.amounts,
            self.bouts + other.bouts,
            np.maximum(self.longest, other.longest),
            self.counts_cycles or other.counts_cycles,
            self.recordings + other.recordings,
        )

    def rows(self, subject: str, names: list[str]) -> Rows:
        return {
            "subject": subject,
            **_by_label(self.amounts[:, None], names, self.counts_cycles),
            "bouts": self.bouts,
            "mean_bout_s": _ratio(self.amounts[TICKS] / SECOND, self.bouts),
            "longest_bout_s": np.where(self.bouts > 0, self.longest / SECOND, np.nan),
            "recordings": self.recordings,
        }


class RecordingRows:
    """Iterating gives table names with rows; after that, `totals` is there."""

    totals: Totals

    def __init__(self, timeline: Timeline, epoch_s: float) -> None:
        self._timeline = timeline
        self._ledger = Ledger(timeline)
        self._clock = self._ledger.clock
        self._epoch = round(epoch_s * SECOND)
        self._names = np.array(timeline.names, object)
        self._whose = {"recording": timeline.recording, "subject": timeline.subject}

    def __iter__(self) -> Iterator[tuple[str, Rows]]:
        label, labels = self._timeline.label, len(self._names)
        by_day: dict[int, Any] = defaultdict(float)
        by_hour = np.zeros((len(AMOUNTS), 24, labels))
        by_bout = np.zeros((len(AMOUNTS), len(label)))
        bout_day = np.zeros(len(label), np.int64)
        for span in self._clock.spans:
            hours, epochs = span.grid(HOUR), span.grid(self._epoch)
            slices = self._ledger.slices(span, hours, epochs)
            yield "epochs", self._epochs(span, epochs, slices.by_label(epochs, labels))
            of_hours = slices.by_label(hours, labels)
            by_hour[:, (hours[:-1] + span.shift) % DAY // HOUR] += of_hours
            by_day[span.day] += of_hours.sum(axis=1)
            first, last = slices.bout[0], slices.bout[-1] + 1
            by_bout[:, first:last] += slices.by(slices.bout - first, last - first)
            bout_day[np.searchsorted(self._ledger.edges, span.start) : last] = span.day

        longest = np.zeros(labels)
        np.maximum.at(longest, label, by_bout[TICKS])
        bouts = np.bincount(label, minlength=labels)
        self.totals = Totals(by_hour.sum(axis=1), bouts, longest, self._ledger.counts_cycles)
        yield "bouts", self._bouts(by_bout, bout_day)
        for day in sorted(by_day):
            yield "daily", self._day(day, by_day[day], label[bout_day == day])
        yield "hourly", self._hours(by_hour)
        yield "quality", self._quality()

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
        counted = self._ledger.counts_cycles & (label < len(self._names) - len(STATES))
        return {
            **self._extent(edges, day),
            "activity": self._names[label],
            **_judgement(amounts, counted),
            "end_time": self._clock.local(edges[1:]),
        }

    def _epochs(self, span: Span, edges: np.ndarray, amounts: np.ndarray) -> Rows:
        label = amounts[TICKS].argmax(axis=1)
        own = amounts[:, np.arange(len(label)), label]
        return {
            **self._extent(edges, span.day),
            "activity": self._names[label],
            "confidence": _ratio(own[SUPPORT], own[JUDGED]),
            "activity_s": own[TICKS] / SECOND,
            "gap_s": amounts[TICKS, :, _GAP] / SECOND,
            "non_wear_s": amounts[TICKS, :, _NON_WEAR] / SECOND,
        }

    def _day(self, day: int, amounts: np.ndarray, started: np.ndarray) -> Rows:
        return {
            **self._whose,
            "day": day - self._clock.first_day + 1,
            "date": self._clock.date(day),
            **_by_label(amounts[:, None], self._timeline.names, self._ledger.counts_cycles),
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
            **_by_label(amounts, self._timeline.names, counts_cycles=False),
        }

    def _quality(self) -> Rows:
        timeline, totals, ends = self._timeline, self.totals, self._ledger.edges[[0, -1]]
        ticks, whole = totals.amounts[TICKS], totals.amounts.sum(axis=1)
        row = {
            **dict.fromkeys(COLUMNS["quality"], np.nan),
            **timeline.quality,
            **self._extent(ends, 0),
            "duration_s": ticks.sum() / SECOND,
            "worn_s": ticks[:_GAP].sum() / SECOND,
            "activity_s": ticks[:_UNCLASSIFIED].sum() / SECOND,
            **{f"{state}_s": ticks[timeline.names.index(state)] / SECOND for state in STATES},
            "gaps": totals.bouts[_GAP],
            "longest_gap_s": totals.longest[_GAP] / SECOND,
            "confidence": _ratio(whole[SUPPORT], whole[JUDGED]).item(),
            "rate_hz": timeline.rate_hz,
            "gravity_included": timeline.gravity_included,
            "end_time": self._clock.local(ends[1:]),
            "time_zone": timeline.time_zone if self._clock.is_known else None,
        }
        return row | {"flags": " ".join(flags_of(row)) or None}


def _by_label(amounts: np.ndarray, names: list[str], counts_cycles: bool) -> Rows:
    """A row for each cell and label of `(amount, cell, label)`."""
    _, cells, labels = amounts.shape
    label, ticks = np.tile(np.arange(-labels, 0), cells), amounts[TICKS].ravel()
    worn = amounts[TICKS, :, :_GAP].sum(axis=1).repeat(labels)
    return {
        "activity": np.array(names, object)[label],
        "duration_s": ticks / SECOND,
        "share_of_worn": _ratio(ticks, worn * (label < _GAP)),
        "worn_s": worn / SECOND,
        **_judgement(amounts.reshape(len(amounts), -1), counts_cycles & (label < _UNCLASSIFIED)),
    }


def _judgement(amounts: np.ndarray, counted: np.ndarray) -> Rows:
    return {
        "confidence": _ratio(amounts[SUPPORT], amounts[JUDGED]),
        "repetitions": np.where(counted, amounts[CYCLES], np.nan),
        "cadence_per_min": _ratio(60 * SECOND * amounts[CYCLES], amounts[CYCLIC]),
    }


def _ratio(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    return part / np.where(whole > 0, whole, np.nan)
