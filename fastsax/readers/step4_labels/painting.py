"""Activities from a label column, a file's name or a table of spans."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import numpy as np

from fastsax.base.errors import InputError
from fastsax.base.recording import UNLABELLED
from fastsax.readers import limits
from fastsax.readers.options import ReadOptions
from fastsax.readers.spellings.stamps import EPOCH, Stamp
from fastsax.readers.step2_columns.zones import in_zone
from fastsax.readers.step3_grid.stream import Stream


class Span(NamedTuple):
    """A row of a label file. A float counts seconds from the recording's start."""

    start: float | Stamp
    end: float | Stamp
    activity: str
    line: int


@dataclass(frozen=True)
class Labelling:
    """A span beats the label column, which beats the activity in the file's name."""

    activity: str = ""
    spans: tuple[Span, ...] = ()
    file: str = ""
    """Where the spans come from."""
    must_fit: bool = False
    """The spans are meant for this very recording."""

    def after_restart(self) -> "Labelling":
        """For a later recording of the file, where only spans with a date still mean the same."""
        dated = (s for s in self.spans if isinstance(s.start, Stamp) and s.start.dated)
        return replace(self, spans=tuple(dated), must_fit=False)


def activity_name(text: str) -> str:
    return re.sub(r"(?<=\w)\.$", "", text.lower())


def activity_code(activities: list[str], name: str, origin: str) -> int:
    """The index of `name`, which is added to `activities` if it is new."""
    if not name:
        return UNLABELLED
    if name not in activities:
        if len(activities) >= limits.ACTIVITIES:
            raise InputError(
                f"{origin}: over {limits.ACTIVITIES:,} different labels, so that column hardly "
                "holds activities; leave it out with --columns"
            )
        activities.append(name)
    return activities.index(name)


class Painter:
    """Labels a recording stretch by stretch."""

    def __init__(
        self,
        labelling: Labelling,
        stream: Stream,
        rate_hz: float,
        start: datetime | None,
        options: ReadOptions,
    ) -> None:
        self._labelling, self._stream, self._rate_hz = labelling, stream, rate_hz
        seconds = _in_seconds(labelling, stream, start, options)
        self._spans = sorted(
            (_sample(begin, rate_hz), _sample(end, rate_hz), span.activity, span.line)
            for (begin, end), span in zip(seconds, labelling.spans, strict=True)
        )
        self._check_overlaps()
        self._edges = np.array([span[:2] for span in self._spans], np.int64).reshape(-1, 2)

    def paint(self, column: np.ndarray | None, first: int, length: int) -> np.ndarray | None:
        if not self._labelling.activity and not self._spans:
            return column
        label = np.full(length, self._code(self._labelling.activity), np.int16)
        if column is not None:
            label = np.where(column == UNLABELLED, label, column)
        edges = np.clip(self._edges - first, 0, length)
        for index in np.flatnonzero(edges[:, 0] < edges[:, 1]):
            label[edges[index, 0] : edges[index, 1]] = self._code(self._spans[index][2])
        return label

    def close(self, samples: int, goes_on: bool = False) -> tuple[str, ...]:
        """The names that the labels index. Where the file `goes_on`, spans may fit only later."""
        outside = (self._edges[:, 1] <= 0) | (self._edges[:, 0] >= samples)
        where = f"outside the {samples / self._rate_hz:g} s of the recording"
        if self._spans and outside.all():
            advice = "give seconds from its start, or clock times in its time zone"
            if self._labelling.must_fit and not goes_on:
                raise InputError(
                    f"{self._stream.origin}: every span of {self._labelling.file} lies {where}; "
                    f"{advice}"
                )
            self._stream.notes.warn(f"no labels: every span lies {where}; {advice}")
        elif self._labelling.must_fit:
            beyond = outside | (self._edges[:, 1] > samples + self._rate_hz)
            if beyond.any():
                self._stream.notes.warn(f"label spans partly or wholly {where}: {beyond.sum()}")
        return tuple(self._stream.activities)

    def _code(self, activity: str) -> int:
        return activity_code(self._stream.activities, activity, self._stream.origin)

    def _check_overlaps(self) -> None:
        reach = None  # the span that ends last so far
        for span in self._spans:
            if span[1] < span[0]:
                raise InputError(f"{self._labelling.file}: line {span[3]} ends before it starts")
            if reach and min(reach[1], span[1]) - span[0] > 1 and reach[2] != span[2]:
                raise InputError(
                    f"{self._labelling.file}: lines {reach[3]} and {span[3]} overlap, with "
                    f"{reach[2]} and {span[2]}; correct them, or add a recording column if they "
                    "are about different recordings"
                )
            reach = span if not reach or span[1] > reach[1] else reach


def _sample(seconds: float, rate_hz: float) -> int:
    return int(np.ceil(np.clip(seconds * rate_hz, -1e15, 1e15) - 0.06))  # stamps are rounded


def _in_seconds(
    labelling: Labelling, stream: Stream, start: datetime | None, options: ReadOptions
) -> Sequence[tuple[float, float]]:
    times = [time for span in labelling.spans for time in span[:2]]
    zone = options.zone or ReadOptions(time_zone=stream.time_zone).zone
    if start and zone:
        start = in_zone(start, zone)
    # 0:05:00 is five minutes in, unless it is nearer to the time of day of the recording's start.
    undated_us = [time.wall_us for time in times if isinstance(time, Stamp) and not time.dated]
    midnight = start.replace(hour=0, minute=0, second=0, microsecond=0) if start else EPOCH
    since_midnight_s = (start - midnight).total_seconds() if start else 0.0
    of_day = bool(undated_us) and undated_us[0] / 1e6 > since_midnight_s / 2 > 0
    if undated_us and start:
        reading = "times of day" if of_day else "times since the start"
        stream.notes.warn(f"the times in {labelling.file} have no date and were read as {reading}")

    def seconds(time: float | Stamp) -> float:
        if not isinstance(time, Stamp):
            return time
        if not time.dated:
            if of_day:  # up to an hour early is before the start; earlier still is the next day
                return (time.wall_us / 1e6 - since_midnight_s + 3600) % 86_400 - 3600
            return time.wall_us / 1e6
        if not start:
            raise InputError(
                f"{stream.origin}: has no start time, but {labelling.file} gives clock times; "
                "give seconds from the start of the recording"
            )
        moment = time.moment
        if moment.tzinfo and not start.tzinfo:
            raise InputError(
                f"{stream.origin}: its time zone is unknown, but the times in {labelling.file} "
                "have one; pass --time-zone"
            )
        if start.tzinfo and not moment.tzinfo:
            if not zone and start.tzinfo == UTC:
                stream.notes.warn(
                    f"the times in {labelling.file} were read as UTC; see --time-zone"
                )
            moment = in_zone(moment, zone or start.tzinfo)
        return (moment - start) / timedelta(seconds=1)

    return [(seconds(span.start), seconds(span.end)) for span in labelling.spans]
