"""Sources before they are written: their ids, their faults, their previews and their turn."""

import ctypes
import errno
import sys
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import numpy as np

from fastsax.archive.catalog import Stored, recording_id
from fastsax.base.errors import InputError, RunError, log
from fastsax.base.recording import Reading, Source
from fastsax.base.spread import spare_threads
from fastsax.engine.graph import waves

_HEAVY_BYTES = 1 << 28
_SHARE_OF_MEMORY = 0.7
_M_ARENA_MAX = -8  # from malloc.h
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS)
_PREVIEWED = (
    *("rate_hz", "channels", "gravity_included", "activities"),
    *("start_time", "time_zone", "conversions"),
)


def origin_of(source: Source) -> str:
    return str(source.files[0]) if source.files else source.name


def part_id(name: str, number: int) -> str:
    """For the recordings of one source. No other id has a tilde, so none can clash with these."""
    return f"{name}~{number + 1}" if number else name


@contextmanager
def blaming(source: Source) -> Iterator[None]:
    """Whatever a file can cause fails that file alone. Nothing in here may touch the archive."""
    try:
        yield
    except (InputError, RunError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except MemoryError:
        raise InputError(
            f"{origin_of(source)}: takes more memory to read than there is; allow more, or pass "
            "--workers 1"
        ) from None
    except BaseException as error:  # A panic in a Rust library is no `Exception`.
        if isinstance(error, OSError) and error.errno in _NO_ROOM:
            raise
        log.debug("reading %s failed", origin_of(source), exc_info=True)
        raise InputError(
            f"{origin_of(source)}: cannot be read ({type(error).__name__}: {error})"
        ) from error


def read_blaming(source: Source, reading: Reading) -> Reading:
    with blaming(source):
        return (yield from reading)


def preview(name: str, source: Source, threads: int) -> list[dict[str, Any]]:
    """How the source would be stored. All of it is read, so that no fault stays hidden."""
    previews: list[dict[str, Any]] = []
    with blaming(source), spare_threads(threads):
        reading: Reading | None = source.read()
        while reading is not None:
            samples = missing = 0
            try:
                while True:
                    signal = next(reading).signal
                    samples += signal.shape[1]
                    missing += int(np.isnan(signal).any(axis=0).sum())
            except StopIteration as end:
                header = end.value
            previews.append(
                {
                    "id": part_id(name, len(previews)),
                    "subject": source.subject,
                    "reader": source.reader,
                    "files": [str(path) for path in source.files],
                    "samples": samples,
                    "missing_samples": missing,
                    **{key: getattr(header, key) for key in _PREVIEWED},
                    "notes": header.damage,
                }
            )
            reading = header.rest
    return previews


def assign_ids(sources: list[Source], failed: dict[str, str]) -> dict[str, Source]:
    """Ids differ in more than letter case, since some file systems ignore it."""
    by_id: dict[str, Source] = {}
    taken: dict[str, Source] = {}
    for source in sources:
        name = recording_id(source.name)
        first = taken.setdefault(name.casefold(), source)
        if first is source:
            by_id[name] = source
        elif (first.files, first.options) != (source.files, source.options):
            failed[origin_of(source)] = (
                f"would be recording {name}, as {origin_of(first)} is; rename one of them"
            )
    return by_id


def under_known_names(by_id: Mapping[str, Source], stored: Sequence[Stored]) -> dict[str, Source]:
    """A file that is there already keeps its id, though it was named by way of another folder."""
    present = {o.source_id.casefold(): (o, each) for each in stored for o in each.origins}
    mains = Counter(str(source.files[0]) for source in by_id.values() if source.files)
    uses = Counter(origin.source for origin, _ in present.values())
    by_file = {
        origin.source: (origin, holder)
        for origin, holder in present.values()
        if uses[origin.source] == mains[origin.source] == 1
    }
    wanted = {name.casefold() for name in by_id}
    result = {}
    for name, source in by_id.items():
        if found := present.get(name.casefold()):
            name = found[0].source_id
        elif source.files and (found := by_file.get(str(source.files[0]))):
            if found[0].source_id.casefold() in wanted:
                found = None
            else:
                name, is_unnamed = found[0].source_id, source.subject == source.name
                subject = found[1].entry.subject if is_unnamed else source.subject
                source = replace(source, name=name, subject=subject)
        result[name] = source
    return result


def threads_for(by_id: Mapping[str, Source], threads: int) -> dict[str, int]:
    """Each source's share of the threads, by its size: a long file on its own gets them all."""
    sizes = dict.fromkeys(by_id, 1)
    for name, source in by_id.items() if threads > 1 else ():
        with suppress(OSError):
            sizes[name] += sum(path.stat().st_size for path in source.files[:1])
    total = sum(sizes.values())
    return {name: max(round(threads * size / total), 1) for name, size in sizes.items()}


def within_memory(by_id: Mapping[str, Source], task_bytes: int | None) -> Iterator[Sequence[str]]:
    """Waves of ids. Sources that are read whole share a wave only as far as the memory lasts.

    `task_bytes` is what one task may use on a cluster, or None if all share this machine.
    """
    heavy = {name: s.memory_bytes for name, s in by_id.items() if s.memory_bytes > _HEAVY_BYTES}
    budget = _SHARE_OF_MEMORY * (task_bytes or available_memory_bytes()) if heavy else 0
    for name in (name for name in heavy if heavy[name] > budget):
        log.warning(
            "%s: takes about %.1f GB to read, which may be more than %s",
            *(name, heavy[name] / 1e9, "a worker's thread has" if task_bytes else "is free"),
        )
    if task_bytes:
        heavy = {}
    yield from waves((name for name in by_id if name not in heavy), lambda name: 1)
    wave: list[str] = []
    for name in sorted(heavy, key=heavy.__getitem__):
        if wave and sum(heavy[other] for other in wave) + heavy[name] > budget:
            yield wave
            wave = []
        wave.append(name)
    if wave:
        yield wave


def spare_address_space() -> None:
    """glibc reserves 64 MB for each thread, which under `ulimit -v` leaves none for the files."""
    if sys.platform == "linux":
        import resource

        is_capped = resource.getrlimit(resource.RLIMIT_AS)[0] != resource.RLIM_INFINITY
        if is_capped and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
            mallopt(_M_ARENA_MAX, 2)


def available_memory_bytes() -> int:
    import psutil
    from distributed.system import memory_limit  # knows the limits of containers

    return min(psutil.virtual_memory().available, memory_limit())
