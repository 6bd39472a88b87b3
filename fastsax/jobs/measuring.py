"""Running the measures over a recording's blocks, and adding what they find to its timeline."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from fastsax.archive.catalog import Entry
from fastsax.base.formats import Arrays
from fastsax.base.runs import NONE, Runs
from fastsax.base.storage import Location
from fastsax.engine.graph import Graph
from fastsax.engine.progress import progress_bar
from fastsax.engine.runner import Runner
from fastsax.jobs.blocks import Block, plan_blocks, recording_waves
from fastsax.jobs.track import ArchiveTrack
from fastsax.measures import MEASURES
from fastsax.measures.base import Findings, Measure, Setup
from fastsax.measures.options import ResultOptions
from fastsax.methods.base import Method
from fastsax.results.clock import Clock, to_ticks
from fastsax.results.timeline import Timeline


def measures_of(entry: Entry, method: Method, options: ResultOptions) -> list[Measure]:
    setup = Setup(entry, method.channels, options, method.kernels)
    return [kind(setup) for kind in MEASURES]


def take(measures: Sequence[Measure], track: ArchiveTrack, block: Block) -> list[Any]:
    return [measure.take(track, *track.native_range(*block)) for measure in measures]


def conclude(
    measures: Sequence[Measure], blocks: Sequence[list[Any]], training: Arrays
) -> Findings:
    found = Findings(training)
    for measure, *taken in zip(measures, *blocks, strict=True):
        measure.conclude(measure.join(taken), found)
    return found


def with_findings(timeline: Timeline, found: Findings, options: ResultOptions) -> Timeline:
    state = np.where(found.non_wear.label == NONE, NONE, timeline.names.index("non_wear"))
    runs = Runs(timeline.edges, timeline.label).covered_by(Runs(found.non_wear.edges, state))
    time_zone = timeline.time_zone or options.time_zone
    # A start that cannot be read fails this recording now, and not everyone's tables later.
    Clock(timeline.start_time, time_zone, int(to_ticks(timeline.edges, timeline.rate_hz)[-1]))
    return dataclasses.replace(
        timeline, edges=runs.edges, label=runs.label, time_zone=time_zone, quality=found.quality
    )


def measure_stored(
    runner: Runner,
    entries: Sequence[Entry],
    method: Method,
    file_of: Callable[[str], Location],
    options: ResultOptions,
) -> None:
    """Add the measures to timelines that were saved without them."""
    with progress_bar("Checking", len(entries)) as advance:
        for wave in recording_waves(entries, method):
            graph, tasks = Graph(), []
            for entry in wave:
                arguments = entry, method, options
                blocks = [graph.add(_take, *arguments, b) for b in plan_blocks(entry, method)]
                tasks.append(
                    graph.add(_add_to_file, file_of(entry.id), *arguments, *blocks, work=1)
                )
            runner.compute(graph, tasks, advance)


def _take(entry: Entry, method: Method, options: ResultOptions, block: Block) -> list[Any]:
    track = ArchiveTrack(entry, method.channels, method.rate_hz)
    return take(measures_of(entry, method, options), track, block)


def _add_to_file(
    file: Location, entry: Entry, method: Method, options: ResultOptions, *blocks: list[Any]
) -> None:
    found = conclude(measures_of(entry, method, options), blocks, {})
    with_findings(Timeline.load(file), found, options).save(file)
