"""The last step of a job: workers turn timelines into rows, and the caller joins those in order."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NoReturn

from fastsax.archive.catalog import Entry
from fastsax.base.errors import InputError, RunError
from fastsax.base.storage import Location
from fastsax.engine.graph import Graph, waves
from fastsax.engine.progress import progress_bar
from fastsax.engine.runner import Runner
from fastsax.measures.options import ResultOptions
from fastsax.results.folder import (
    TIMELINES,
    activities_of,
    finished_recordings,
    options_of,
    timeline_file,
)
from fastsax.results.tables import Rendered, render, write_all
from fastsax.results.tables.writing import render_shared
from fastsax.results.timeline import STATES, Timeline

# In place of blocks: with these, a wave's rows come to some 100 MB and a task's to 1 MB or more.
_UNIT_S = 2 * 3600
_UNITS_PER_TASK = 32


def write_tables(
    runner: Runner, folder: Location, manifest: Mapping[str, Any], entries: Sequence[Entry]
) -> None:
    (folder / TIMELINES).remove_partial_files()
    finished = set(finished_recordings(folder, manifest))
    options, activities = options_of(manifest), activities_of(manifest)

    def units(entry: Entry) -> int:
        return math.ceil(entry.duration_s / _UNIT_S * max(30 / options.epoch_s, 1))

    def rendered() -> Iterator[Rendered]:
        with progress_bar("Writing tables", len(finished)) as advance:
            for wave in waves((entry for entry in entries if entry.id in finished), units):
                graph, tasks = Graph(), []
                for batch in waves(wave, units, _UNITS_PER_TASK):
                    files = [timeline_file(folder, manifest, entry.id) for entry in batch]
                    damage = {entry.id: entry.notes for entry in batch}
                    tasks.append(graph.add(_render_files, files, options, damage, work=len(files)))
                yield from checked(runner.compute(graph, tasks, advance))

    def share_days(groups: Sequence[Sequence[str]]) -> Iterator[Any]:
        for wave in waves(groups, len):
            graph, tasks = Graph(), []
            for batch in waves(wave, len, _UNITS_PER_TASK):
                files = [[timeline_file(folder, manifest, name) for name in ids] for ids in batch]
                tasks.append(graph.add(_share_days, files, [*activities, *STATES], options))
            for days in checked(runner.compute(graph, tasks, lambda work: None)):
                yield from days

    def checked(outcomes: Sequence[Any]) -> Sequence[Any]:
        for outcome in outcomes:
            if isinstance(outcome, _Unreadable):
                _remove_if_damaged(outcome.file)
        return outcomes

    write_all(
        *(folder, rendered(), activities, options),
        texts=[*activities, *(e.id + e.subject + "".join(e.notes) for e in entries)],
        files=manifest["files"],
        share_days=share_days,
        left_out=[entry.subject for entry in entries if entry.id in manifest["failed"]],
    )


class _Unreadable(Exception):
    """A worker's answer in place of its rows. Only the command decides that a file is damaged."""

    def __init__(self, file: Location) -> None:
        super().__init__(file)
        self.file = file


def _render_files(
    files: Sequence[Location], options: ResultOptions, damage: Mapping[str, Sequence[str]]
) -> Rendered | _Unreadable:
    try:
        return render(map(_load, files), options, damage)
    except _Unreadable as unreadable:
        return unreadable


def _share_days(
    groups: Sequence[Sequence[Location]], names: Sequence[str], options: ResultOptions
) -> list | _Unreadable:
    try:
        return [render_shared(map(_load, files), names, options) for files in groups]
    except _Unreadable as unreadable:
        return unreadable


def _load(file: Location) -> Timeline:
    try:
        return Timeline.load(file)
    except InputError as error:
        raise _Unreadable(file) from error


def _remove_if_damaged(file: Location) -> NoReturn:
    try:
        Timeline.load(file)
    except InputError as error:
        file.remove()
        raise InputError(f"{file}: was damaged; run the command again") from error
    raise RunError(
        f"{file}: a worker cannot read it, though this command can; give every worker the same "
        "folder, and run the command again"
    )
