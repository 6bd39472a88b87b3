"""The last step of a job: workers turn timelines into rows, and the caller joins those in order."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from fastsax.archive.catalog import Entry
from fastsax.base.errors import InputError
from fastsax.base.storage import Location
from fastsax.engine.graph import Graph, waves
from fastsax.engine.progress import progress_bar
from fastsax.engine.runner import Runner
from fastsax.results.folder import finished_recordings, timeline_file
from fastsax.results.tables import Rendered, render, write_all
from fastsax.results.timeline import Timeline

# In place of blocks: with these, a wave's rows come to some 100 MB and a task's to 1 MB or more.
_UNIT_S = 2 * 3600
_UNITS_PER_TASK = 32


def write_tables(
    runner: Runner, folder: Location, manifest: Mapping[str, Any], entries: Sequence[Entry]
) -> None:
    finished = set(finished_recordings(folder, manifest))
    epoch_s = manifest["options"]["epoch_s"]

    def units(entry: Entry) -> int:
        return math.ceil(entry.duration_s / _UNIT_S * max(30 / epoch_s, 1))

    def rendered() -> Iterator[Rendered]:
        with progress_bar("Writing tables", len(finished)) as advance:
            for wave in waves((entry for entry in entries if entry.id in finished), units):
                graph, tasks = Graph(), []
                for batch in waves(wave, units, _UNITS_PER_TASK):
                    files = [timeline_file(folder, manifest, entry.id) for entry in batch]
                    tasks.append(graph.add(_render_files, files, epoch_s, work=len(files)))
                yield from runner.compute(graph, tasks, advance)

    texts = [*manifest["model"]["activities"], *(entry.id + entry.subject for entry in entries)]
    write_all(folder, rendered(), texts, manifest["files"])


def _render_files(files: Sequence[Location], epoch_s: float) -> Rendered:
    return render(map(_load, files), epoch_s)


def _load(file: Location) -> Timeline:
    try:
        return Timeline.load(file)
    except InputError as error:
        file.remove()
        raise InputError(f"{file}: was damaged; run the command again") from error
