"""Running the measures over a recording's blocks, and adding what they find to its timeline."""

import copy
import dataclasses
import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from fastsax.archive.catalog import Entry
from fastsax.base.channels import place_named
from fastsax.base.formats import Arrays
from fastsax.base.runs import Runs
from fastsax.jobs.track import ArchiveTrack
from fastsax.jobs.views import View
from fastsax.measures import MEASURES
from fastsax.measures.base import Calendar, Findings, Measure, Setup, Stage
from fastsax.measures.flags import UNKNOWN_PLACE
from fastsax.measures.likeness import GRAVITY_ALONE
from fastsax.measures.options import ResultOptions
from fastsax.methods.base import Method
from fastsax.results.clock import HOUR, SECOND, Clock, to_ticks
from fastsax.results.timeline import Timeline

Taken = dict[str, Any]
"""From one block, by measure."""


class Measuring:
    """The measures of one recording.

    Those before the method get a pass of their own only if a correction may come of it.
    """

    def __init__(self, entry: Entry, method: Method, options: ResultOptions) -> None:
        self._entry, self._method, self._options = entry, method, options

    def has_early_pass(self, view: View) -> bool:
        return self._options.calibrates and view.sensor is not None

    def take_early(self, view: View, block: tuple[int, int]) -> Taken:
        track = view.track(self._entry, self._method)
        return _take(self._measures(view, "before"), track, block)

    def conclude_early(self, view: View, *blocks: Taken) -> Findings:
        found = Findings()
        _conclude(self._measures(view, "before"), blocks, found)
        return found

    def take(self, track: ArchiveTrack, block: tuple[int, int]) -> Taken:
        view = View(track.channels, track.sensor)
        stages: list[Stage] = ["beside", "after"]
        stages += [] if self.has_early_pass(view) else ["before"]
        return _take(self._measures(view, *stages), track, block)

    def take_alone(self, view: View, block: tuple[int, int]) -> Taken:
        """Where no method reads the block."""
        track = view.track(self._entry, self._method)
        track.fetch(*block)
        return self.take(track, block)

    def conclude(
        self, view: View, early: Findings | None, training: Arrays, blocks: Sequence[Taken]
    ) -> Findings:
        """All but what needs the timeline."""
        found = copy.copy(early or self.conclude_early(view, *blocks))
        # A task may run twice, so what it was given stays as it is.
        found.quality, found.notes = dict(found.quality), list(found.notes)
        found.courses = dict(found.courses)
        found.training = GRAVITY_ALONE if self._method.one_accelerometer else training
        self._place(view, found)
        _conclude(self._measures(view, "beside"), blocks, found)
        return found

    def added_to(
        self, timeline: Timeline, view: View, found: Findings, blocks: Sequence[Taken]
    ) -> Timeline:
        state = found.non_wear.relabelled(timeline.names.index("non_wear"))
        found.timeline = runs = Runs(timeline.edges, timeline.label).covered_by(state)
        found.names = timeline.names
        _conclude(self._measures(view, "after"), blocks, found)
        timeline = dataclasses.replace(
            timeline,
            edges=runs.edges,
            label=runs.label,
            time_zone=timeline.time_zone or self._options.time_zone,
            quality=found.quality,
            format_version=self._options.results_format,
        )
        return timeline.with_measures(found.courses, found.steps, found.nights, found.notes)

    def _place(self, view: View, found: Findings) -> None:
        if self._options.results_format == 1:
            return
        placement = self._method.placement(view.adaptation)
        if self._options.place != "auto":
            found.place = self._options.place
        elif placement is not None:
            found.place = placement.place
        elif view.sensor is not None:
            found.place = place_named(view.sensor.name)
        found.quality |= {
            "place": found.place or UNKNOWN_PLACE,
            "looked_for_place": placement is not None,
            "sensor": view.sensor and view.sensor.name,
        }
        if view.sensor is None:
            found.notes.append("no intensity or sleep: they need three axes with gravity")

    def _measures(self, view: View, *stages: Stage) -> list[Measure]:
        entry, options, method = self._entry, self._options, self._method
        length = int(to_ticks(np.array(entry.samples), entry.rate_hz))
        # A start that cannot be read fails this recording now, and not everyone's tables later.
        calendar = _calendar(entry.start_time, entry.time_zone or options.time_zone, length)
        name = view.sensor.name if view.sensor else None
        setup = Setup(entry, view.channels, name, method.name, calendar, options, method.kernels)
        kinds = [k for k in MEASURES if k.stage in stages and k.since <= options.results_format]
        return [measure for kind in kinds if (measure := kind(setup)).applies]


def _take(measures: Sequence[Measure], track: ArchiveTrack, block: tuple[int, int]) -> Taken:
    return {type(each).__name__: each.take(track, *track.native_range(*block)) for each in measures}


def _conclude(measures: Sequence[Measure], blocks: Sequence[Taken], found: Findings) -> None:
    for measure in measures:
        measure.conclude(measure.join([taken[type(measure).__name__] for taken in blocks]), found)


@functools.lru_cache(64)
def _calendar(start_time: str | None, time_zone: str | None, length: int) -> Calendar:
    clock = Clock(start_time, time_zone, length)
    if not clock.is_known:
        return Calendar()
    days = range(clock.first_day - 1, clock.spans[-1].day + 2)
    noons = np.array([clock.tick_of(day, 12 * HOUR) for day in days])
    return Calendar(-(clock.spans[0].shift % (HOUR // 4)) / SECOND, noons / SECOND)
