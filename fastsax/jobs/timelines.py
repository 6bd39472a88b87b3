"""From blocks to stored timelines: verdicts and measures, or the measures alone."""

import dataclasses
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from fastsax.archive.catalog import Entry
from fastsax.base.formats import Arrays
from fastsax.base.storage import Location
from fastsax.engine.graph import Failure, Graph
from fastsax.engine.progress import progress_bar
from fastsax.engine.runner import Runner
from fastsax.jobs.blocks import Block, Passes, recording_waves
from fastsax.jobs.measuring import Measuring, Taken
from fastsax.jobs.track import ArchiveTrack
from fastsax.jobs.views import View
from fastsax.measures.base import Findings
from fastsax.measures.options import ResultOptions
from fastsax.methods.base import Method
from fastsax.methods.model import Trained
from fastsax.methods.pieces import Pieces
from fastsax.methods.verdicts import UNKNOWN, Verdicts, classify
from fastsax.results.timeline import Timeline

TimelineFile = Callable[[str], Location]


def write_timelines(
    runner: Runner,
    entries: Sequence[Entry],
    model: Trained,
    method: Method,
    activities: Sequence[str],
    file_of: TimelineFile,
    options: ResultOptions,
) -> Iterator[dict[str, str]]:
    """After each wave, the cause for each of its recordings that failed."""
    parameters, profile = runner.share(model.parameters), runner.share(model.profile)
    with progress_bar("Predicting", sum(entry.duration_s for entry in entries)) as advance:
        for wave in recording_waves(entries, method):
            graph, tasks = Graph(), []
            for entry in wave:
                passes = Passes(graph, entry, method, model.adaptation, options)
                blocks = passes.map_pieces(_classify_block, method, parameters, passes.measuring)
                known = passes.measuring, passes.view, passes.early, profile
                whose = file_of(entry.id), entry, method, activities
                tasks.append(graph.attempt(_finish_recording, *whose, *known, *blocks))
            outcomes = zip(wave, runner.compute(graph, tasks, advance), strict=True)
            yield {entry.id: each.cause for entry, each in outcomes if isinstance(each, Failure)}


def measure_stored(
    runner: Runner,
    entries: Sequence[Entry],
    method: Method,
    file_of: TimelineFile,
    options: ResultOptions,
) -> dict[str, str]:
    """Add the measures to timelines that were saved without them. Returns what failed."""
    failed = {}
    with progress_bar("Measuring", sum(entry.duration_s for entry in entries)) as advance:
        for wave in recording_waves(entries, method):
            graph, tasks = Graph(), []
            for entry in wave:
                passes = Passes(graph, entry, method, {}, options)
                known = passes.measuring, passes.view
                blocks = passes.map_blocks(passes.measuring.take_alone, passes.view)
                file = file_of(entry.id)
                tasks.append(graph.attempt(_add_to_file, file, *known, passes.early, *blocks))
            for entry, outcome in zip(wave, runner.compute(graph, tasks, advance), strict=True):
                if isinstance(outcome, Failure):
                    failed[entry.id] = outcome.cause
                    file_of(entry.id).remove()
    return failed


def _classify_block(
    track: ArchiveTrack,
    block: Block,
    pieces: Pieces,
    method: Method,
    parameters: Arrays,
    measuring: Measuring,
) -> tuple[Verdicts, Taken]:
    verdicts = classify(method, parameters, pieces).condensed(method.verdict_cell)
    return verdicts, measuring.take(track, block)


def _finish_recording(
    file: Location,
    entry: Entry,
    method: Method,
    activities: Sequence[str],
    measuring: Measuring,
    view: View,
    early: Findings | None,
    training: Arrays,
    *blocks: tuple[Verdicts, Taken],
) -> None:
    taken = [taken for _, taken in blocks]
    found = measuring.conclude(view, early, training, taken)
    verdicts = Verdicts.join([verdicts for verdicts, _ in blocks])
    # Where it was asked for, `unknown` is the last of the activities.
    label = np.where(verdicts.label == UNKNOWN, np.int16(len(activities) - 1), verdicts.label)
    verdicts = dataclasses.replace(verdicts, label=label)
    timeline = Timeline.build(entry, method, list(activities), verdicts, found.frames.gaps)
    measuring.added_to(timeline, view, found, taken).save(file)


def _add_to_file(
    file: Location, measuring: Measuring, view: View, early: Any, *blocks: Taken
) -> None:
    found = measuring.conclude(view, early, {}, blocks)
    measuring.added_to(Timeline.load(file), view, found, blocks).save(file)
