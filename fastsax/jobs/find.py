"""The find job: the stretches of an archive that are most like one marked movement."""

import dataclasses
import heapq
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastsax.archive.catalog import METADATA, Entry, read_catalog
from fastsax.archive.rates import resampling_ratio, track_samples
from fastsax.arrays import checks
from fastsax.arrays.mapping import kernels_of
from fastsax.arrays.search import Found, Matcher
from fastsax.base.channels import matching
from fastsax.base.columns import Column, seconds
from fastsax.base.errors import InputError
from fastsax.base.formats import check_stamp, digest, from_json, stamp, to_json
from fastsax.base.names import listing, split_names, suggestion
from fastsax.base.storage import Location, PathLike
from fastsax.engine.failures import nothing_usable, warn_of
from fastsax.engine.graph import Failure, Graph, waves
from fastsax.engine.lock import exclusive
from fastsax.engine.progress import progress_bar
from fastsax.engine.runner import Runner, Scheduler, open_runner
from fastsax.jobs.find_figure import MOST_DRAWN, draw_matches
from fastsax.jobs.track import ArchiveTrack
from fastsax.results.tables.files import table_writer

MANIFEST, TABLE, FIGURE, PARTS = "find.json", "matches.csv", "matches.png", "recordings"
MAX_TOP = 100_000
MAX_MARKED_VALUES = 10_000_000

_FEWEST_SAMPLES = 4
_BLOCK_VALUES, _CHUNKS_PER_BLOCK = 1 << 22, 8
_SECONDS = r"\s*(\d+\.?\d*|\.\d+)\s*s?\s*"
_LIKE = re.compile(rf"(.+):{_SECONDS}[-\N{{EN DASH}}]{_SECONDS}")
_COLUMNS = {
    "recording": Column("text", "The recording's id."),
    "subject": Column("text", "Who wore the sensor."),
    "start_s": seconds("From the start of the recording."),
    "end_s": seconds("From the start of the recording."),
    "distance": Column("number", "Between the z-normalised channels.", decimals=6),
}


@dataclass(frozen=True)
class Matches:
    """What `find` returns."""

    path: str
    like: str
    channels: list[str]
    rate_hz: float
    rows: list[dict[str, Any]]
    """Those of matches.csv, best first."""
    searched: list[str]
    skipped: list[str]
    """The recordings that an earlier run had searched."""
    failed: dict[str, str]

    def to_dict(self) -> dict[str, Any]:
        """What `fastsax find --json` prints."""
        return dataclasses.asdict(self)


def find(
    archive: PathLike,
    out: PathLike,
    *,
    like: str | tuple[str, float, float],
    top: int = 20,
    channels: str | Sequence[str] | None = None,
    force: bool = False,
    backend: str = "numba",
    scheduler: Scheduler = None,
    workers: int | None = None,
) -> Matches:
    """Write the `top` stretches of all recordings that are most like one, and a figure of the best.

    `like` is `"RECORDING:START_S-END_S"` or those three. Called again, it searches only the
    recordings that are new or have changed. The keywords are the flags of `fastsax find`.
    """
    kernels, top = kernels_of(backend), checks.whole("top", top, 1, MAX_TOP)
    location, folder = Location.of(archive), Location.of(out)
    entries, failed = read_catalog(location)
    marked, start, stop = _marked(like, entries, failed)
    names = _channels(channels, marked)
    like = f"{marked.id}:{start / marked.rate_hz:.10g}-{stop / marked.rate_hz:.10g}"
    query = _query(like, marked, names, start, stop)
    search = _Search(Matcher(query, top, stop - start, kernels), names, marked.rate_hz, folder)
    for entry in entries:
        if missing := [name for name in names if name not in entry.channels]:
            failed[entry.id] = (
                f"skipped, it lacks {listing(missing, 6)}; choose --channels from those it has "
                f"({listing(entry.channels, 6)})"
            )
    usable = [entry for entry in entries if entry.id not in failed]
    asked = {"like": like, "channels": names, "top": top}

    occupied = folder.is_file() or any(not name.startswith(".") for name in folder.names())
    if occupied and not (folder / MANIFEST).exists():
        raise InputError(f"{folder}: exists and holds no matches; give a new or empty folder")
    with exclusive(folder):
        if not force:
            _check_same_search(folder / MANIFEST, asked)
        files = dict(zip((entry.id for entry in usable), search.file_names(usable), strict=True))
        finished = set() if force else set((folder / PARTS).names()) & set(files.values())
        pending = [entry for entry in usable if files[entry.id] not in finished]
        if pending:
            reads = [entry.location / METADATA for entry in pending]
            with open_runner(scheduler, workers, reads=reads) as runner:
                _clear(folder, keep=finished)
                (folder / MANIFEST).write(to_json(stamp("matches") | asked))
                failed |= search.run(runner, pending)
        done = [entry for entry in usable if entry.id not in failed]
        if not done:
            raise nothing_usable("no recording could be searched", failed)
        best = heapq.nsmallest(top, search.stored(done))
        rows = [search.row(done[number], at, distance) for distance, number, at in best]
        drawn = [search.read(done[number], at) for _, number, at in best[:MOST_DRAWN]]
        (folder / FIGURE).write(draw_matches(like, query, drawn, rows, names, marked.rate_hz))
        texts = [row[column] for row in rows for column in ("recording", "subject")]
        with table_writer(folder / TABLE, _COLUMNS, texts) as writer:
            for row in rows:
                writer.add(row)
    warn_of(failed)
    searched = [entry.id for entry in done if files[entry.id] not in finished]
    skipped = [entry.id for entry in done if files[entry.id] in finished]
    return Matches(folder.url, like, names, marked.rate_hz, rows, searched, skipped, failed)


@dataclass(frozen=True)
class _Search:
    """Positions count samples at `rate_hz`, which is the marked recording's."""

    matcher: Matcher
    channels: Sequence[str]
    rate_hz: float
    folder: Location

    @property
    def window(self) -> int:
        return self.matcher.query.shape[1]

    def file_names(self, entries: Sequence[Entry]) -> list[str]:
        """Named after all that decides a recording's matches, so that none is ever stale."""
        search = digest([self.channels, self.rate_hz, self.matcher.k], {"": self.matcher.query})
        return [f"{digest([search, entry.id, entry.fingerprint])}.json" for entry in entries]

    def run(self, runner: Runner, entries: Sequence[Entry]) -> dict[str, str]:
        """Stores each recording's matches, and returns the cause for each that failed."""
        shared, failed = runner.share(self), {}
        with progress_bar("Searching", sum(entry.duration_s for entry in entries)) as advance:
            for wave in waves(entries, lambda entry: len(self._blocks(entry)) + 1):
                graph, tasks = Graph(), []
                for entry, name in zip(wave, self.file_names(wave), strict=True):
                    blocks = self._blocks(entry)
                    work = entry.duration_s / max(len(blocks), 1)
                    parts = [graph.attempt(_scan, shared, entry, b, work=work) for b in blocks]
                    whole = [graph.reduce(graph.attempt, _merge, shared, parts)] if parts else []
                    tasks.append(graph.attempt(_store, shared, name, *whole))
                for entry, outcome in zip(wave, runner.compute(graph, tasks, advance), strict=True):
                    if isinstance(outcome, Failure):
                        failed[entry.id] = outcome.cause
        return failed

    def stored(self, entries: Sequence[Entry]) -> Iterator[tuple[float, int, int]]:
        """The distance, the recording's place in `entries` and the start of every match."""
        parts, names = self.folder / PARTS, self.file_names(entries)
        for number, (name, content) in enumerate(zip(names, parts.read_many(names), strict=True)):
            try:
                for distance, start in from_json(content or b"", parts / name)["matches"]:
                    yield float(distance), number, int(start)
            except (KeyError, TypeError, ValueError):
                raise InputError(f"{parts / name}: damaged; delete it and run again") from None

    def row(self, entry: Entry, start: int, distance: float) -> dict[str, Any]:
        per_s = entry.rate_hz * resampling_ratio(entry.rate_hz, self.rate_hz)
        times = start / per_s, min((start + self.window) / per_s, entry.duration_s)
        return dict(zip(_COLUMNS, (entry.id, entry.subject, *times, distance), strict=True))

    def read(self, entry: Entry, start: int, starts: int = 1) -> np.ndarray:
        """The samples of that many consecutive windows."""
        track = ArchiveTrack(entry, self.channels, self.rate_hz, self.matcher.kernels)
        return track.read(start, start + starts + self.window - 1)

    def _blocks(self, entry: Entry) -> list[range]:
        """Of the windows' starts."""
        ratio = float(resampling_ratio(entry.rate_hz, self.rate_hz))
        size = int(_BLOCK_VALUES / len(entry.channels) / max(ratio, 1))
        if size > entry.chunk_samples:
            size = min(size // entry.chunk_samples, _CHUNKS_PER_BLOCK) * entry.chunk_samples
        size = max(int(size * ratio), self.window)
        starts = track_samples(entry, self.rate_hz) - self.window + 1
        return [range(first, min(first + size, starts)) for first in range(0, starts, size)]


def _scan(search: _Search, entry: Entry, block: range) -> Found:
    try:
        return search.matcher.shortlist(search.read(entry, block.start, len(block)), block.start)
    except FloatingPointError:
        raise InputError("it holds infinite samples; ingest it again with gaps there") from None


def _merge(search: _Search, *shortlists: Found) -> Found:
    return search.matcher.merge(list(shortlists))


def _store(search: _Search, name: str, shortlist: Found | None = None) -> None:
    columns = [each.tolist() for each in search.matcher.pick(shortlist)] if shortlist else []
    (search.folder / PARTS / name).write(to_json({"matches": list(zip(*columns, strict=True))}))


def _marked(
    like: Any, entries: Sequence[Entry], damaged: Mapping[str, str]
) -> tuple[Entry, int, int]:
    """The recording, and the range of its samples."""
    if isinstance(like, str) and (parts := _LIKE.fullmatch(like)):
        name, start_s, end_s = parts[1].strip(), float(parts[2]), float(parts[3])
    elif isinstance(like, tuple | list) and len(like) == 3:
        name, (start_s, end_s) = str(like[0]), (checks.real("a time in like", t) for t in like[1:])
    else:
        raise InputError(
            f"--like is {like!r}; write RECORDING:START_S-END_S, in seconds from the recording's "
            "start, such as walk:12.5-15"
        )
    by_id = {entry.id: entry for entry in entries}
    if name not in by_id:
        known = f"no such recording{suggestion(name, list(by_id))}; the archive has "
        raise InputError(f"{name}: {damaged.get(name) or known + (listing(by_id, 10) or 'none')}")
    entry = by_id[name]
    if not 0 <= start_s < end_s <= entry.duration_s + 0.5 / entry.rate_hz:
        raise InputError(
            f"{name}: {start_s:g} to {end_s:g} s is no stretch of its {entry.duration_s:g} s; give "
            "a start and then an end, in seconds from its start"
        )
    return entry, round(start_s * entry.rate_hz), min(round(end_s * entry.rate_hz), entry.samples)


def _channels(patterns: str | Sequence[str] | None, marked: Entry) -> list[str]:
    if patterns is None:
        return list(marked.channels)
    hits = {
        i for each in split_names(patterns) for i in matching("channels", each, marked.channels)
    }
    if not hits:
        raise InputError("the list of channels is empty; name some, or leave it out")
    return [marked.channels[i] for i in sorted(hits)]


def _query(like: str, marked: Entry, channels: Sequence[str], start: int, stop: int) -> np.ndarray:
    most = MAX_MARKED_VALUES // len(channels)
    if not _FEWEST_SAMPLES <= stop - start <= most:
        raise InputError(
            f"{like}: has {stop - start:,} samples; mark from {_FEWEST_SAMPLES} to {most:,}"
        )
    query = ArchiveTrack(marked, channels, marked.rate_hz).read(start, stop)
    if not (whole := np.isfinite(query).all(axis=0)).all():
        raise InputError(
            f"{like}: has a gap at {(start + whole.argmin()) / marked.rate_hz:.10g} s; mark a "
            "stretch without one"
        )
    if (query == query[:, :1]).all():
        raise InputError(f"{like}: is flat on every chosen channel; mark a movement")
    return query


def _check_same_search(manifest: Location, asked: Mapping[str, Any]) -> None:
    if (content := manifest.read()) is None:
        return
    earlier = from_json(content, manifest)
    check_stamp(earlier, "matches", manifest)
    if changed := [f"--{name}" for name, value in asked.items() if earlier.get(name) != value]:
        raise InputError(
            f"{manifest}: is of a search with another {' and '.join(changed)}; give a new folder, "
            "or pass --force to replace it"
        )


def _clear(folder: Location, keep: set[str]) -> None:
    """A table is there only when it is whole."""
    for name in TABLE, FIGURE:
        (folder / name).remove()
    for name in set((folder / PARTS).names()) - keep:
        (folder / PARTS / name).remove()
    folder.remove_partial_files()
