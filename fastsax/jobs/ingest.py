"""The ingest job: sources into an archive, one task for each."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

from dask.system import CPU_COUNT

from fastsax.archive.catalog import Stored, absorbed_among, read_stored
from fastsax.archive.checking import note_suspects, suspects
from fastsax.archive.chunks import METADATA
from fastsax.archive.fingerprint import READING
from fastsax.archive.staging import check_destination, open_staging
from fastsax.archive.writing import DEFAULT_CHUNK_SAMPLES
from fastsax.base.errors import InputError, RunError, log
from fastsax.base.names import listing
from fastsax.base.recording import Source
from fastsax.base.storage import Location, PathLike
from fastsax.engine.failures import nothing_usable, warn_of
from fastsax.engine.graph import Failure, Graph, waves
from fastsax.engine.lock import exclusive
from fastsax.engine.progress import Advance, progress_bar
from fastsax.engine.runner import Runner, Scheduler, open_runner
from fastsax.jobs import admit
from fastsax.jobs.admit import Known, Outcome, Terms
from fastsax.jobs.intake import (
    assign_ids,
    preview,
    spare_address_space,
    threads_for,
    under_known_names,
    within_memory,
)
from fastsax.readers.find import survey
from fastsax.readers.options import ReadOptions

_CHUNK_SAMPLES_RANGE = (16, 1 << 22)
_LOOKS_PER_TASK = 32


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
    ignored: dict[str, str] = field(default_factory=dict)
    """What each file is that holds no recording."""
    extended: list[str] = field(default_factory=list)
    """Those of `added` that were there, and to which more files were joined."""
    corrected: list[str] = field(default_factory=list)
    """Those of `added` that an earlier fastsax had misread."""

    def __fspath__(self) -> str:
        return self.archive


def ingest(
    sources: Any,
    archive: PathLike | None,
    *,
    join: bool = False,
    dry_run: bool = False,
    chunk_samples: int = DEFAULT_CHUNK_SAMPLES,
    force: bool = False,
    scheduler: Scheduler = None,
    workers: int | None = None,
    **options: Any,
) -> Ingested:
    """Add recordings to an archive, making it if need be. What is there already is skipped.

    `sources` are paths, globs, arrays or data frames, or a mapping from names to arrays or data
    frames. `options` say how to read them; they are the flags of `fastsax ingest`. `join` makes
    one recording of a subject's files that follow each other on the clock. One bad source does
    not stop the others. Raises `ValueError` if none is usable. A `dry_run` writes nothing and
    needs no archive.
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
    spare_address_space()
    found = survey(sources, ReadOptions(**options))
    done = Ingested(str(location or ""), failed=found.failed, ignored=found.ignored)
    by_id = assign_ids(found.sources, done.failed)
    if not by_id:
        raise nothing_usable("no recording was found", done.failed | done.ignored)
    files = [source.files[0] for source in by_id.values() if source.files]
    threads = 1 if scheduler == "sync" else workers or CPU_COUNT

    if dry_run or location is None:
        with open_runner(scheduler, workers, reads=files) as runner:
            _preview(_Tasks(runner, threads, done.failed), by_id, done)
        if not done.previews:
            raise nothing_usable("no recording could be read", done.failed)
        warn_of(done.failed)
        return done

    with exclusive(location), open_runner(scheduler, workers, reads=files) as runner:
        is_new = not (location / METADATA).exists()
        with open_staging(location) as staging:
            terms = Terms(staging, chunk_samples, force, join)
            _Run(_Tasks(runner, threads, done.failed), terms, done).take_in(by_id)
        if not done.added and not done.skipped:
            if is_new:
                (location / METADATA).remove()
            raise nothing_usable("no recording could be ingested", done.failed)
    warn_of(done.failed)
    return done


class _Tasks:
    """Runs calls, each a function and its arguments, by name. Failures go to `failed`."""

    def __init__(self, runner: Runner, threads: int, failed: dict[str, str]) -> None:
        self._runner, self.failed = runner, failed
        self._task_bytes = runner.task_memory_bytes()
        self.threads = 1 if self._task_bytes else threads

    def run(
        self, calls: Mapping[str, tuple], advance: Advance = lambda work: None
    ) -> Iterator[tuple[str, Any]]:
        for wave in waves(calls, lambda name: 1):
            graph = Graph()
            tasks = [graph.attempt(*calls[name], work=1) for name in wave]
            for name, result in zip(wave, self._runner.compute(graph, tasks, advance), strict=True):
                if isinstance(result, Failure):
                    self.failed[name] = result.cause
                else:
                    yield name, result

    def read(
        self, by_id: Mapping[str, Source], call: Callable[[str], tuple], advance: Advance
    ) -> Iterator[tuple[str, Any]]:
        for wave in within_memory(by_id, self._task_bytes):
            yield from self.run({name: call(name) for name in wave}, advance)


def _preview(tasks: _Tasks, by_id: Mapping[str, Source], done: Ingested) -> None:
    threads = threads_for(by_id, tasks.threads)
    with progress_bar("Reading", len(by_id)) as advance:
        for _, shown in tasks.read(by_id, lambda n: (preview, n, by_id[n], threads[n]), advance):
            done.previews.extend(shown)


class _Run:
    """One ingest into an archive whose lock is held."""

    def __init__(self, tasks: _Tasks, terms: Terms, done: Ingested) -> None:
        self._tasks, self._terms, self._done = tasks, terms, done
        self._archive = terms.staging.archive
        stored = read_stored(self._archive)[0]
        gone = absorbed_among(stored)
        for name in gone:
            terms.staging.remove(name)
        self._stored = {each.id: each for each in stored if each.id not in gone}
        self._known = _known_sources(list(self._stored.values()))
        self._of_subject: dict[str, list[Stored]] = {}
        for each in self._stored.values():
            self._of_subject.setdefault(each.entry.subject, []).append(each)
        self._suspects = suspects(self._archive)
        self._damaged: dict[str, str] = {}

    def take_in(self, by_id: Mapping[str, Source]) -> None:
        by_id = under_known_names(by_id, list(self._stored.values()))
        self._look_for_damage(by_id)
        groups: dict[tuple[str, str], dict[str, Source]] = {}
        for name, source in by_id.items():
            known = self._known.get(name)
            subject = known.subject if known and known.is_joined else source.subject
            key = (subject, "") if self._may_join(name, source) else ("", name)
            groups.setdefault(key, {})[name] = source
        if self._terms.join and len(by_id) > 1 and all(s.subject == s.name for s in by_id.values()):
            log.warning("--join needs to know whose files they are; pass --subject or --pattern")
        with progress_bar("Ingesting", len(by_id)) as advance:
            # A subject's files share a wave, so that few pieces wait in staging at any time.
            for wave in waves(groups, lambda key: len(groups[key])):
                sources = {name: source for key in wave for name, source in groups[key].items()}
                outcomes = self._admit(sources, advance)
                self._join_subjects({key[0]: groups[key] for key in wave if not key[1]}, outcomes)
        self._account(by_id)

    def _joins(self, source: Source) -> bool:
        return self._terms.join or (source.always_split and self._terms.staging.format_version > 1)

    def _may_join(self, name: str, source: Source) -> bool:
        return self._joins(source) or (name in self._known and self._known[name].is_joined)

    def _look_for_damage(self, by_id: Mapping[str, Source]) -> None:
        known = {name: self._known[name] for name in by_id if name in self._known}
        holders = dict.fromkeys(holder for each in known.values() for holder in each.holders)
        # 0.1.0 did not sync its chunks, so a power cut may have left any of them empty.
        unsynced = {name for name in holders if "stored_bytes" not in self._stored[name].attributes}
        suspect = unsynced | self._suspects.keys()
        calls = {
            ids[0]: (admit.damage_of, [(self._stored[i], i in suspect) for i in ids])
            for ids in waves(holders, lambda name: 1, _LOOKS_PER_TASK)
        }
        for _, damaged in self._tasks.run(calls):
            self._damaged |= damaged
        for name in holders.keys() - self._damaged.keys():
            self._suspects.pop(name, None)
        for name, cause in self._damaged.items():
            log.warning("%s: damaged in the archive (%s), so it is made again", name, cause)
        for name, each in known.items():
            if any(holder in self._damaged for holder in each.holders):
                self._known[name] = replace(each, is_damaged=True)

    def _admit(self, by_id: Mapping[str, Source], advance: Advance) -> dict[str, Outcome]:
        def has_work(name: str) -> bool:
            known = self._known.get(name)
            return self._terms.force or not known or not known.is_sound

        threads = threads_for({n: by_id[n] for n in by_id if has_work(n)}, self._tasks.threads)

        def call(name: str) -> tuple:
            source, known = by_id[name], self._known.get(name)
            waits = known.is_joined if known else self._joins(source)
            return admit.admit, name, source, self._terms, known, waits, threads.get(name, 1)

        outcomes = dict(self._tasks.read(by_id, call, advance))
        self._note(outcomes.values())
        return outcomes

    def _join_subjects(
        self, subjects: Mapping[str, Mapping[str, Source]], outcomes: Mapping[str, Outcome]
    ) -> None:
        calls, arrived = {}, {}
        # Those that were just written may have another subject now, and go with their source.
        moved = {name for outcome in outcomes.values() for name in outcome.written}
        for subject, sources in subjects.items():
            names = [name for name in sources if name in outcomes]
            waiting = [name for name in names if outcomes[name].waiting]
            readers = {source.reader for source in sources.values() if self._joins(source)}
            ids = [
                each.id
                for each in self._of_subject.get(subject, ())
                if each.id not in moved
                and (self._terms.join or each.attributes.get("reader") in readers)
            ]
            changed = [n for n in names if outcomes[n].waiting or outcomes[n].written]
            ids += [i for name in changed if name in self._known for i in self._known[name].holders]
            if waiting or (self._terms.join and len(ids) > 1):
                first = (waiting or ids)[0]
                arrived[first] = {name: outcomes[name] for name in waiting}
                damaged = [name for name in ids if name in self._damaged]
                calls[first] = admit.join, self._terms, ids, [*arrived[first].values()], damaged
        joined = dict(self._tasks.run(calls))
        self._note(joined.values())
        for first in (first for first in calls if first not in joined):
            cause = f"not joined, as a recording of its subject {self._done.failed[first]}"
            self._done.failed.update(dict.fromkeys(arrived[first] or [first], cause))
        list(self._tasks.run({n: (admit.discard, [*a.values()]) for n, a in arrived.items() if a}))

    def _note(self, outcomes: Iterable[Outcome]) -> None:
        for outcome in outcomes:
            self._done.added.extend(outcome.written)
            self._done.extended.extend(outcome.extended)
            self._done.corrected.extend(outcome.corrected)
            for warning in outcome.warnings:
                log.warning("%s", warning)

    def _account(self, by_id: Mapping[str, Source]) -> None:
        """Only what the command can see counts, whatever the workers have said."""
        stored = read_stored(self._archive)[0]
        known, written, done = _known_sources(stored), set(self._done.added), self._done
        taken = [name for name in by_id if name not in done.failed]
        present = {each.id for each in stored}
        if unseen := [name for name in taken if name not in known]:
            raise RunError(
                f"{self._archive}: the workers wrote {listing(unseen, 3)}, but the command cannot "
                "see that; give a path or URL that is the same store on every machine"
            )
        for ids in (done.added, done.extended, done.corrected):
            ids[:] = [name for name in dict.fromkeys(ids) if name in present]
        holders = dict.fromkeys(holder for name in taken for holder in known[name].holders)
        done.skipped.extend(holder for holder in holders if holder not in written)
        left = {n: self._suspects[n] for n in sorted((self._suspects.keys() & present) - written)}
        note_suspects(self._archive, left)
        if doubtful := [s.id for s in stored if any(o.reading < READING for o in s.origins)]:
            log.warning(
                "%s: read by an earlier fastsax, which misread some kinds of file; ingest the "
                "sources again with the same flags, which checks and corrects them",
                listing(doubtful, 10),
            )


def _known_sources(stored: Sequence[Stored]) -> dict[str, Known]:
    known: dict[str, Known] = {}
    for each in stored:
        for origin in each.origins:
            reader = each.attributes.get("reader", "")
            was = known.get(origin.source_id) or Known((), (), each.entry.subject, reader, False)
            known[origin.source_id] = replace(
                was,
                origins=(*was.origins, origin),
                holders=tuple(dict.fromkeys((*was.holders, each.id))),
                is_joined=was.is_joined or each.is_joined,
            )
    return known
