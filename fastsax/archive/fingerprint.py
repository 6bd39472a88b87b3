"""Whether a source is still the one that a recording was made from."""

import functools
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import xxhash

from fastsax.base.formats import digest
from fastsax.base.recording import Source

READING = 2
"""Raise it when a fix changes what a reader makes of some files. `ingest` then checks, once, each
recording that an earlier version has read."""

_READ_BYTES = 1 << 20
_SHARED_BYTES = 1 << 20
_MOST_NEW_COMPANIONS = 3


def fingerprint(source: Source) -> str:
    """Covers the files' bytes and how they are read, but not where they lie."""
    return digest([_reading(source), [_content(path) for path in source.files]])


def earlier_fingerprints(source: Source, reader: str) -> Iterator[str]:
    """Those that 0.1.0 may have given the same files and flags.

    It knew fewer companions, took no activity from them, and had other names for some readers.
    """
    members = source.options.get("members", [])
    for unknown in range(_MOST_NEW_COMPANIONS + 1):
        files = source.files[: max(len(source.files) - unknown, 1)]
        options = dict(source.options)
        if members:
            options["members"] = members[: max(len(members) - unknown, 1)]
        for known in (options, {key: options[key] for key in options if key != "activity"}):
            yield fingerprint(replace(source, reader=reader, files=files, options=known))


def source_stamp(source: Source) -> str:
    """Equal only if the files are untouched, which spares reading them all for the fingerprint."""
    return digest([_reading(source), [_state(path) for path in source.files]])


def _reading(source: Source) -> list[object]:
    return [source.name, source.subject, source.reader, source.options]


def _state(path: Path) -> tuple[str, int, int, int]:
    stat = path.stat()
    return str(path), stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns


def _content(path: Path) -> str:
    """A large file is hashed once, though thousands of recordings may share it, as in a zip."""
    state = _state(path)
    return (_hashed if state[1] > _SHARED_BYTES else _hashed.__wrapped__)(state)


@functools.lru_cache(maxsize=64)
def _hashed(state: tuple[str, int, int, int]) -> str:
    hashed = xxhash.xxh3_128()
    with open(state[0], "rb", buffering=0) as file:
        while block := file.read(_READ_BYTES):
            hashed.update(block)
    return hashed.hexdigest()
