"""Timelines as strips of pixels, whose size does not grow with the number of bouts.

Each column is filled in proportion to the time of each activity in it, so many short bouts
weigh as much as one long one.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from fastsax.plot._look import (
    INTENSITIES,
    PATTERN,
    SLEEP,
    SLEEP_WINDOW,
    UNCLASSIFIED,
    UNRECORDED,
    activity_colours,
    rgb,
)
from fastsax.results.clock import DAY, HOUR, SECOND, Clock, to_ticks
from fastsax.results.tables.ledger import GAP, integrals
from fastsax.results.timeline import STATES, Timeline

HEIGHT = 30
_LONGEST_WITHOUT_DAYS_S = 2 * 3600
_TICK_STEPS_S = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800)
_MOST_TICKS = 6
_STRIPE = 3
_SLEEP_HEIGHT, _TALLEST = 0.4, 1.25
_DRAWN = ("enmo_mg", "sleep_window_s", "sleep_s")
MEASURE_PALETTE = np.array([rgb(each) for each in ("#ffffff", SLEEP_WINDOW, SLEEP, *INTENSITIES)])
_WEEKDAYS = ("Thu", "Fri", "Sat", "Sun", "Mon", "Tue", "Wed")  # from 1 January 1970


@dataclass
class Strip:
    title: str
    note: str
    ticks: np.ndarray
    """`(label, column)`."""
    sums: dict[str, np.ndarray] = field(default_factory=dict)
    """For each of the measures' courses, `(integral or worn ticks, column)`."""

    def add(self, other: "Strip") -> None:
        self.ticks, self.note = self.ticks + other.ticks, self.note or other.note
        for name, sums in other.sums.items():
            self.sums[name] = self.sums.get(name, 0) + sums

    def measure_pixels(self, cut_points_mg: Sequence[float]) -> np.ndarray | None:
        """`(HEIGHT, column)` indices into `MEASURE_PALETTE`: bars of ENMO, and sleep above them."""
        if "enmo_mg" not in self.sums:
            return None

        def mean(name: str) -> np.ndarray:
            integral, ticks = self.sums.get(name, np.zeros((2, self.ticks.shape[1])))
            return integral / np.maximum(ticks, 1)

        enmo_mg, level = mean("enmo_mg"), (np.arange(HEIGHT)[::-1, None] + 0.5) / HEIGHT
        index = np.tile(np.where(mean("sleep_window_s") >= 0.5, 1, 0), (HEIGHT, 1))
        index[1 - level < _SLEEP_HEIGHT * mean("sleep_s")] = 2
        # The root leaves room for light movement beside a run.
        bars = level < np.sqrt(enmo_mg / (_TALLEST * cut_points_mg[-1]))
        return np.where(bars, 3 + np.digitize(enmo_mg, np.array(cut_points_mg)), index)

    def pixels(self) -> np.ndarray:
        """`(HEIGHT, column)` indices into `strip_palette`."""
        labels, below = len(self.ticks), self.ticks.cumsum(axis=0)
        below = below / np.where(below[-1] > 0, below[-1], 1)
        level = (np.arange(HEIGHT)[::-1] + 0.5) / HEIGHT
        index = (below[:, None] <= level[:, None]).sum(axis=0)
        between_stripes = (np.arange(HEIGHT) % _STRIPE > 0)[:, None] & (index == labels - 1)
        return np.where(between_stripes, labels + 1, index)


@dataclass(frozen=True)
class Chart:
    """Strips that share an axis."""

    strips: list[Strip]
    by_day: bool
    axis_name: str
    axis: list[tuple[float, str]]
    """Marks, each at a share of the width."""


def strip_palette(names: Sequence[str]) -> np.ndarray:
    """uint8 RGBA for each label, unrecorded time and the white of stripes. Gaps are clear."""
    activities = activity_colours(names[: -len(STATES)])
    colours = [*activities, UNCLASSIFIED, "#ffffff", PATTERN, UNRECORDED, "#ffffff"]
    palette = np.array([[*rgb(colour), 255] for colour in colours], np.uint8)
    palette[len(activities) + STATES.index("gap"), 3] = 0
    return palette


def charts(timelines: Iterable[Timeline], longest_s: float, columns: int) -> list[Chart]:
    """One strip for each day or, if all recordings are short, for each recording.

    Recordings share the strip of a date. `columns` has to divide a day's seconds.
    """
    if longest_s < _LONGEST_WITHOUT_DAYS_S:
        strips = [_whole(timeline, longest_s, columns) for timeline in timelines]
        return [Chart(strips, False, "time since the start", _elapsed_axis(longest_s))]
    dated: dict[int, Strip] = {}
    undated, clocks = [], set()
    for timeline in timelines:
        edges = to_ticks(timeline.edges, timeline.rate_hz)
        clock = Clock(timeline.start_time, timeline.time_zone, int(edges[-1]))
        if clock.is_known:
            clocks.add("UTC" if clock.is_utc else "local time")
        for day, strip in _days(timeline, edges, clock, columns).items():
            if not clock.is_known:
                undated.append(strip)
            elif dated.setdefault(day, strip) is not strip:
                dated[day].add(strip)
    hours, elapsed = (
        [(h / 24, text.format(h)) for h in range(0, 25, 6)] for text in ("{:02}:00", "{} h")
    )
    found = [
        Chart([dated[d] for d in sorted(dated)], True, " or ".join(sorted(clocks)), hours),
        Chart(undated, True, "time into the day", elapsed),
    ]
    return [chart for chart in found if chart.strips]


def _ticks_by_label(timeline: Timeline, edges: np.ndarray, cell_edges: np.ndarray) -> np.ndarray:
    """`(label, cell)`."""
    first, last = np.searchsorted(edges, cell_edges[[0, -1]], side="right")
    edges = edges[first - 1 : last + 1]
    label = timeline.label[first - 1 :][: len(edges) - 1]
    ticks = np.zeros((len(timeline.names), len(cell_edges) - 1))
    for each in np.unique(label):
        before = np.append(0, np.cumsum(np.diff(edges) * (label == each)))
        ticks[each] = np.diff(np.interp(cell_edges, edges, before))
    return ticks


def _sums(timeline: Timeline, cell_edges: np.ndarray, ticks: np.ndarray) -> dict[str, np.ndarray]:
    mostly_worn = 2 * ticks[:GAP].sum(axis=0) > ticks.sum(axis=0)
    return {
        name: mostly_worn * integrals(course, timeline.rate_hz, cell_edges)
        for name, course in timeline.courses.items()
        if name in _DRAWN
    }


def _whole(timeline: Timeline, longest_s: float, columns: int) -> Strip:
    edges, width = to_ticks(timeline.edges, timeline.rate_hz), max(longest_s * SECOND, 1) / columns
    cells = np.arange(columns + 1) * width
    ticks = _ticks_by_label(timeline, edges, cells)
    clock = Clock(timeline.start_time, timeline.time_zone, int(edges[-1]))
    start = str(clock.local(edges[:1])[0])[:16].replace("T", " ") if clock.is_known else ""
    return Strip(
        timeline.recording, start + " UTC" * clock.is_utc, ticks, _sums(timeline, cells, ticks)
    )


def _days(timeline: Timeline, edges: np.ndarray, clock: Clock, columns: int) -> dict[int, Strip]:
    width = DAY // columns
    ticks: dict[int, np.ndarray] = defaultdict(lambda: np.zeros((len(timeline.names), columns)))
    sums: dict[int, dict[str, np.ndarray]] = defaultdict(dict)
    notes, before = {}, clock.spans[0]
    for span in clock.spans:
        cells = span.grid(width)
        at, by_label = (
            (cells[:-1] - span.midnight) // width,
            _ticks_by_label(timeline, edges, cells),
        )
        ticks[span.day][:, at] += by_label
        for name, each in _sums(timeline, cells, by_label).items():
            sums[span.day].setdefault(name, np.zeros((2, columns)))[:, at] += each
        if jump := span.shift - before.shift:
            notes[span.day] = f"{(DAY - jump) / HOUR:g}-hour day"
        before = span

    def titles(day: int) -> tuple[str, str]:
        if clock.is_known:
            return f"{_WEEKDAYS[day % 7]} {clock.date(day)}", notes.get(day, "")
        return f"day {day + 1}", timeline.recording

    return {day: Strip(*titles(day), ticks[day], sums[day]) for day in ticks}


def _elapsed_axis(length_s: float) -> list[tuple[float, str]]:
    step = next(step for step in _TICK_STEPS_S if length_s / step < _MOST_TICKS)
    unit, size = ("min", 60) if step >= 60 else ("s", 1)
    marks = range(0, int(length_s) + 1, step)
    return [(at / (length_s or 1), f"{at // size} {unit}" if at else "0") for at in marks]
