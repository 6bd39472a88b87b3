"""Calendar days whose parts add up, of one recording or of all that a subject has."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastsax.base.runs import NONE, Runs
from fastsax.results.clock import SECOND
from fastsax.results.tables.columns import activity_column
from fastsax.results.tables.ledger import (
    GAP,
    NON_WEAR,
    STEPS,
    TICKS,
    UNCLASSIFIED,
    Ledger,
    Slices,
    figure_of,
)
from fastsax.results.timeline import STATES, Timeline

_WINDOW = "sleep_window_s"
_WORN, _OFF = 0, 1


@dataclass
class Day:
    """Sums in ticks."""

    length: int
    ticks: np.ndarray
    """By label, outside the sleep window."""
    courses: dict[str, np.ndarray]
    steps: float = 0
    counts_steps: bool = False

    @classmethod
    def of(cls, ledger: Ledger, day: int) -> "Day":
        length = ledger.clock.tick_of(day + 1) - ledger.clock.tick_of(day)
        return cls(length, np.zeros(len(ledger.timeline.names)), {})

    def add(self, slices: Slices, timeline: Timeline, wanted: np.ndarray | bool = True) -> None:
        awake = slices.amounts[TICKS] - slices.courses.get(_WINDOW, [0])[0]
        self.ticks += np.bincount(slices.label, awake * wanted, len(self.ticks))
        self.steps += (slices.amounts[STEPS] * wanted).sum()
        classified = (slices.label < len(self.ticks) + UNCLASSIFIED) & wanted
        self.counts_steps |= timeline.steps is not None and bool(classified.any())
        for name, sums in slices.courses.items():
            self.courses[name] = self.courses.get(name, 0) + (sums * wanted).sum(axis=1)

    def row(self, names: Sequence[str], valid_hours: float) -> dict[str, Any]:
        window = self.courses.get(_WINDOW, [0])[0]
        worn = round(self.ticks[:GAP].sum() + window)
        activities = zip(names[: -len(STATES)], self.ticks[:UNCLASSIFIED], strict=True)
        return {
            **{name: float(figure_of(name, sums)) for name, sums in self.courses.items()},
            "valid": worn > 0 and worn >= round(valid_hours * 3600 * SECOND),
            "duration_s": self.length / SECOND,
            "worn_s": worn / SECOND,
            "steps": self.steps if self.counts_steps else np.nan,
            "gap_s": (self.length - worn - self.ticks[NON_WEAR]) / SECOND,
            "non_wear_s": self.ticks[NON_WEAR] / SECOND,
            _WINDOW: window / SECOND,
            "unclassified_s": self.ticks[UNCLASSIFIED] / SECOND,
            **{activity_column(name): ticks / SECOND for name, ticks in activities},
        }


def shared_days(timelines: Iterable[Timeline]) -> dict[int, Day]:
    """The days of one subject. Each moment counts for the first recording that was worn in it."""
    days: dict[int, Day] = {}
    seen: dict[int, Runs] = {}
    for timeline in timelines:
        ledger, spans_of = Ledger(timeline), defaultdict(list)
        for span in ledger.clock.spans:
            spans_of[span.day].append(span)
        for number, spans in spans_of.items():
            day = days.setdefault(number, Day.of(ledger, number))
            midnight = ledger.clock.tick_of(number)
            for span in spans:
                before = seen.setdefault(number, Runs.none(day.length))
                slices = ledger.slices(span, before.edges + midnight)
                # Recordings in different zones may disagree about a day's length.
                edges = (slices.edges - midnight).clip(0, day.length)
                earlier = before.at(np.minimum(edges[:-1], day.length - 1))
                label = slices.label - len(timeline.names)
                worn = (label < GAP) & (earlier != _WORN) & (np.diff(edges) > 0)
                day.add(slices, timeline, worn)
                off = (label == NON_WEAR) & (earlier == NONE)
                state = np.select([worn, off], [_WORN, _OFF], NONE)
                seen[number] = before.covered_by(
                    Runs.from_spans(edges[:-1], edges[1:], state, day.length)
                )
    for number, day in days.items():
        day.ticks[NON_WEAR] = seen[number].lengths[seen[number].label == _OFF].sum()
    return days
