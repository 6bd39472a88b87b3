"""The ingest job: sources into an archive, one task for each recording."""

import errno
from dataclasses import dataclass, field
from typing import Any

from fastsax._errors import InputError, log
from fastsax._storage import Location, PathLike
from fastsax.archive.catalog import Entry, read_catalog, recording_id
from fastsax.archive.fingerprint import fingerprint, source_stamp
from fastsax.archive.writing import (
    DEFAULT_CHUNK_SAMPLES,
    check_destination,
    clear_staging,
    create_archive,
    write_recording,
)
from fastsax.engine.failures import nothing_usable, warn_of
from fastsax.engine.graph import Failure, Graph, waves
from fastsax.engine.lock import exclusive
from fastsax.engine.progress import progress_bar
from fastsax.engine.runner import Scheduler, open_runner
from fastsax.readers.find import find_sources
from fastsax.readers.options import ReadOptions
from fastsax.readers.recording import Source

_CHUNK_SAMPLES_RANGE = (16, 1 << 22)
_OUTPUT_ERRORS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS)


@dataclass(frozen=True)
class Ingested:
    """What `ingest` did. Jobs take it in place of the archive's path."""

    archive: str
    added: list[str] = field(default_factory=list)
    """The ids of the recordings that were written."""
    skipped: list[str] = field(default_factory=list)
    """The ids of those that were there already."""
    failed: dict[str, str] = field(default_factory=dict)
    """The cause for each input that could not be used."""

    def __fspath__(self) -> str:
        return self.archive


def ingest(
    sources: Any,
    archive: PathLike,
    *,
    chunk_samples: int = DEFAULT_CHUNK_SAMPLES,
    force: bool = False,
    scheduler: Scheduler = None,
    workers: int | None = None,
    **options: Any,
) -> Ingested:
    """Add recordings to an archive, making it if need be. What is there already is skipped.

    `options` say how to read the sources; they are the flags of `fastsax ingest`. One bad
    source does not stop the others. Raises `ValueError` if none is usable.
    """
    location = Location.of(archive)
    low, high = _CHUNK_SAMPLES_RANGE
    if not low <= chunk_samples <= high:
        raise InputError(f"chunk_samples={chunk_samples}: choose from {low} to {high}")
    check_destination(location)
    found, unusable = find_sources(sources, ReadOptions(**options))
    done = Ingested(location.url, failed=dict(unusable))
    by_id = _assign_ids(found, done.failed)
    if not by_id:
        raise nothing_usable("no recording was found", done.failed)

    is_new = not location.exists()
    with open_runner(scheduler, workers) as runner, exclusive(location):
        create_archive(location)
        clear_staging(location)
        present = {entry.id.casefold(): entry for entry in read_catalog(location)[0]}
        with progress_bar("Ingesting", len(by_id)) as advance:
            for wave in waves(by_id, lambda name: 1):
                graph = Graph()
                tasks = [
                    graph.attempt(
                        _ingest_recording,
                        *(location, name, by_id[name], present.get(name.casefold())),
                        *(chunk_samples, force),
                        work=1,
                    )
                    for name in wave
                ]
                for name, added in zip(wave, runner.compute(graph, tasks, advance), strict=True):
                    if isinstance(added, Failure):
                        done.failed[name] = added.cause
                    else:
                        (done.added if added else done.skipped).append(name)
        clear_staging(location)
    if not done.added and not done.skipped:
        if is_new:
            location.remove()
        raise nothing_usable("no recording could be ingested", done.failed)
    warn_of(done.failed)
    return done


def _assign_ids(sources: list[Source], failed: dict[str, str]) -> dict[str, Source]:
    """Ids differ in more than letter case, since some file systems ignore it."""
    by_id: dict[str, Source] = {}
    taken: dict[str, Source] = {}
    for source in sources:
        name = recording_id(source.name)
        first = taken.setdefault(name.casefold(), source)
        if first is source:
            by_id[name] = source
        elif (first.files, first.options) != (source.files, source.options):
            failed[_origin(source)] = (
                f"would be recording {name}, as {_origin(first)} is; rename one of them"
            )
    return by_id


def _origin(source: Source) -> str:
    return str(source.files[0]) if source.files else source.name


def _ingest_recording(
    archive: Location,
    name: str,
    source: Source,
    present: Entry | None,
    chunk_samples: int,
    force: bool,
) -> bool:
    """Whether the recording had to be written."""
    try:
        if present is not None and not force:
            if present.source_stamp == source_stamp(source) or present.fingerprint == fingerprint(
                source
            ):
                return False
            raise InputError(
                f"{_origin(source)}: the archive has a recording {name} made from other data or "
                f"flags ({present.source}); pass --force to replace it, or rename the file"
            )
        write_recording(archive, present.id if present else name, source, chunk_samples)
    except InputError:
        raise
    except Exception as error:
        # A full disk ends the run. Whatever else a file can cause must not stop the batch.
        if isinstance(error, OSError) and error.errno in _OUTPUT_ERRORS:
            error.filename = error.filename or archive.url
            raise
        log.debug("reading %s failed", _origin(source), exc_info=True)
        raise InputError(
            f"{_origin(source)}: cannot be read ({type(error).__name__}: {error})"
        ) from error
    return True
