"""The ingest job: sources into an archive, one task for each recording."""

import errno
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, fields
from typing import Any

from fastsax.archive.catalog import Entry, read_catalog, recording_id
from fastsax.archive.fingerprint import fingerprint, source_stamp
from fastsax.archive.writing import (
    DEFAULT_CHUNK_SAMPLES,
    check_destination,
    clear_staging,
    create_archive,
    write_recording,
)
from fastsax.base.errors import InputError, log
from fastsax.base.recording import Source
from fastsax.base.storage import Location, PathLike
from fastsax.engine.failures import nothing_usable, warn_of
from fastsax.engine.graph import Failure, Graph
from fastsax.engine.lock import exclusive
from fastsax.engine.progress import progress_bar
from fastsax.engine.runner import Runner, Scheduler, open_runner
from fastsax.jobs.intake import preview, reads_the_same, under_known_names, within_memory
from fastsax.readers.find import find_sources
from fastsax.readers.options import ReadOptions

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
    previews: list[dict[str, Any]] = field(default_factory=list)
    """After a dry run, how each recording would be stored."""

    def __fspath__(self) -> str:
        return self.archive


def ingest(
    sources: Any,
    archive: PathLike | None,
    *,
    dry_run: bool = False,
    chunk_samples: int = DEFAULT_CHUNK_SAMPLES,
    force: bool = False,
    scheduler: Scheduler = None,
    workers: int | None = None,
    **options: Any,
) -> Ingested:
    """Add recordings to an archive, making it if need be. What is there already is skipped.

    `sources` are paths, globs, arrays or data frames, or a mapping from names to arrays or data
    frames. `options` say how to read them; they are the flags of `fastsax ingest`. One bad
    source does not stop the others. Raises `ValueError` if none is usable. A `dry_run` writes
    nothing and needs no archive.
    """
    known = [option.name for option in fields(ReadOptions)]
    if unknown := sorted(set(options) - set(known)):
        raise InputError(f"ingest has no keyword {unknown[0]!r}; it reads by {', '.join(known)}")
    low, high = _CHUNK_SAMPLES_RANGE
    if not low <= chunk_samples <= high:
        raise InputError(f"chunk_samples={chunk_samples}: choose from {low} to {high}")
    location = None if archive is None else Location.of(archive)
    if location is not None:
        check_destination(location)
    elif not dry_run:
        raise InputError("give the path of the archive, or pass dry_run=True")
    found, unusable = find_sources(sources, ReadOptions(**options))
    done = Ingested("" if location is None else location.url, failed=dict(unusable))
    by_id = _assign_ids(found, done.failed)
    if not by_id:
        raise nothing_usable("no recording was found", done.failed)
    is_local = scheduler in (None, "threads", "processes", "sync")

    if dry_run or location is None:
        with open_runner(scheduler, workers) as runner:
            previews = _each(runner, by_id, is_local, done, lambda name: (preview,))
            done.previews.extend(result for _, result in previews)
        if not done.previews:
            raise nothing_usable("no recording could be read", done.failed)
        warn_of(done.failed)
        return done

    is_new = not location.exists()
    with open_runner(scheduler, workers) as runner, exclusive(location):
        create_archive(location)
        clear_staging(location)
        present = {entry.id.casefold(): entry for entry in read_catalog(location)[0]}

        def job(name: str) -> tuple:
            return _ingest_recording, location, present.get(name.casefold()), chunk_samples, force

        for name, added in _each(runner, under_known_names(by_id, present), is_local, done, job):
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


def _each(
    runner: Runner,
    by_id: dict[str, Source],
    is_local: bool,
    done: Ingested,
    job: Callable[[str], tuple],
) -> Iterator[tuple[str, Any]]:
    """Run `job(id)`, a function and its last arguments, on each source; failures go to `done`."""
    with progress_bar("Ingesting", len(by_id)) as advance:
        for wave in within_memory(by_id, is_local):
            graph = Graph()
            tasks = [graph.attempt(_read, name, by_id[name], *job(name), work=1) for name in wave]
            for name, result in zip(wave, runner.compute(graph, tasks, advance), strict=True):
                if isinstance(result, Failure):
                    done.failed[name] = result.cause
                else:
                    yield name, result


def _read(name: str, source: Source, function: Callable[..., Any], *args: Any) -> Any:
    try:
        return function(name, source, *args)
    except InputError:
        raise
    except Exception as error:
        # A full disk ends the run. Whatever else a file can cause must not stop the batch.
        if isinstance(error, OSError) and error.errno in _OUTPUT_ERRORS:
            raise
        log.debug("reading %s failed", _origin(source), exc_info=True)
        raise InputError(
            f"{_origin(source)}: cannot be read ({type(error).__name__}: {error})"
        ) from error


def _ingest_recording(
    name: str,
    source: Source,
    archive: Location,
    present: Entry | None,
    chunk_samples: int,
    force: bool,
) -> bool:
    """Whether the recording had to be written."""
    if present is not None and not force:
        if (
            present.source_stamp == source_stamp(source)
            or present.fingerprint == fingerprint(source)
            or reads_the_same(source, present)
        ):
            return False
        raise InputError(
            f"{_origin(source)}: the archive has a recording {name} made from other data or "
            f"flags ({present.source}); pass --force to replace it, or tell the two apart with "
            "--subject or --pattern"
        )
    try:
        write_recording(archive, present.id if present else name, source, chunk_samples)
    except OSError as error:
        error.filename = error.filename or archive.url
        raise
    return True
