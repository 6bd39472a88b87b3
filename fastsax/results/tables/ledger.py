"""A timeline's time, confidence, repetitions and measures, summed over a table's cells."""

from dataclasses import dataclass

import numpy as np

from fastsax.measures.base import Course
from fastsax.results.clock import SECOND, Clock, Span, to_ticks
from fastsax.results.timeline import STATES, Timeline

AMOUNTS = TICKS, SUPPORT, JUDGED, CYCLES, CYCLIC, STEPS = range(6)
"""Time; confidence times time; the time with a confidence; repetitions; the time with some."""
UNCLASSIFIED, GAP, NON_WEAR = range(-len(STATES), 0)


@dataclass(frozen=True)
class Slices:
    """A span, cut so finely that no slice crosses a bout, a piece or a cell."""

    start: np.ndarray
    bout: np.ndarray
    label: np.ndarray
    amounts: np.ndarray
    """`(amount, slice)`."""
    courses: dict[str, np.ndarray]
    """For each course, `(its integral or the ticks in which it is known, slice)`; 0 if unworn."""

    @property
    def edges(self) -> np.ndarray:
        return np.append(self.start, self.start[-1] + int(self.amounts[TICKS, -1]))

    def courses_by_cell(self, cell_edges: np.ndarray) -> dict[str, np.ndarray]:
        firsts = np.searchsorted(self.start, cell_edges[:-1])
        return {name: np.add.reduceat(sums, firsts, axis=1) for name, sums in self.courses.items()}

    def by_label(self, cell_edges: np.ndarray, labels: int) -> np.ndarray:
        """`(amount, cell, label)`."""
        cells = len(cell_edges) - 1
        cell = np.repeat(np.arange(cells), np.diff(np.searchsorted(self.start, cell_edges)))
        return self.by(cell * labels + self.label, cells * labels).reshape(-1, cells, labels)

    def by(self, group: np.ndarray, groups: int) -> np.ndarray:
        return np.stack([np.bincount(group, amount, groups) for amount in self.amounts])


class Ledger:
    def __init__(self, timeline: Timeline) -> None:
        self.timeline = timeline
        self.edges = to_ticks(timeline.edges, timeline.rate_hz)
        self.clock = Clock(timeline.start_time, timeline.time_zone, int(self.edges[-1]))
        self.counts_cycles = bool(np.isfinite(timeline.piece_cycles).any())
        self._steps = to_ticks(
            np.zeros(0) if timeline.steps is None else timeline.steps, timeline.rate_hz
        )
        self._courses = timeline.courses

    def slices(self, span: Span, *cell_edges: np.ndarray) -> Slices:
        timeline = self.timeline
        # One spare piece on each side covers the rounding from ticks back to samples.
        low, high = np.interp([span.start, span.stop], self.edges, timeline.edges)
        pieces = slice(
            max(int(np.searchsorted(timeline.piece_stop, int(low))) - 1, 0),
            int(np.searchsorted(timeline.piece_start, int(high))) + 1,
        )
        piece_start = to_ticks(timeline.piece_start[pieces], timeline.rate_hz)
        piece_stop = to_ticks(timeline.piece_stop[pieces], timeline.rate_hz)
        bouts = slice(*np.searchsorted(self.edges, [span.start, span.stop]))
        ends = np.array([span.start, span.stop])
        cuts = [ends, self.edges[bouts], piece_start, piece_stop, *cell_edges]
        edges = np.sort(np.concatenate(cuts).clip(span.start, span.stop), kind="stable")
        ticks = np.diff(edges)
        start, ticks = edges[:-1][ticks > 0], ticks[ticks > 0]
        bout = np.searchsorted(self.edges, start, side="right") - 1
        label = timeline.label[bout]

        amounts = np.zeros((len(AMOUNTS), len(start)))
        amounts[TICKS] = ticks
        if len(piece_start):
            piece = np.searchsorted(piece_start, start, side="right") - 1
            is_activity = label < len(timeline.names) - len(STATES)
            ticks = ticks * (is_activity & (piece >= 0) & (start < piece_stop[piece]))
            confidence = timeline.piece_confidence[pieces][piece]
            judged = np.isfinite(confidence)
            agrees = judged & (timeline.piece_label[pieces][piece] == label)
            amounts[SUPPORT] = ticks * np.where(agrees, confidence, 0)
            amounts[JUDGED] = ticks * judged
            if self.counts_cycles:
                cycles = np.nan_to_num(timeline.piece_cycles[pieces])
                amounts[CYCLES] = ticks * (cycles / np.maximum(piece_stop - piece_start, 1))[piece]
                amounts[CYCLIC] = ticks * (cycles[piece] > 0)
        edges, worn = np.append(start, span.stop), label < len(timeline.names) + GAP
        amounts[STEPS] = np.diff(np.searchsorted(self._steps, edges)) * worn
        courses = {
            name: worn * integrals(course, timeline.rate_hz, edges)
            for name, course in self._courses.items()
        }
        return Slices(start, bout, label, amounts, courses)


def integrals(course: Course, rate_hz: float, edges: np.ndarray) -> np.ndarray:
    """`(integral or ticks in which it is known, cell)` between edges that are ticks."""
    first, last = np.searchsorted(
        course.edges, (edges[[0, -1]] * rate_hz / SECOND).astype(np.int64)
    )
    first = max(first - 2, 0)
    marks = to_ticks(course.edges[first : last + 2], rate_hz)
    values, lengths = course.values[first:][: len(marks) - 1], np.diff(marks)
    known = ~np.isnan(values)
    before = np.zeros((2, len(marks)))
    np.cumsum([np.where(known, values, 0) * lengths, known * lengths], axis=1, out=before[:, 1:])
    return np.diff([np.interp(edges, marks, each) for each in before])


def figure_of(name: str, sums: np.ndarray) -> np.ndarray:
    """A course's cells from its `(integral or known ticks, ...)`; empty where it is unknown."""
    integral, known = sums
    known = np.where(known > 0.5, known, np.nan)
    return (integral + 0 * known) / SECOND if name.endswith("_s") else integral / known
