"""Whether a recording's files are still those that were written."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

from fastsax.archive.catalog import Entry, Stored
from fastsax.archive.chunks import LEVEL, METADATA, ChunkedArray
from fastsax.archive.reading import array_metadata, arrays_of
from fastsax.base.errors import InputError
from fastsax.base.formats import to_json
from fastsax.base.storage import Location

_SUSPECTS = ".damaged"
_ANY_LEVEL = re.compile(rb'"clevel": \d')  # Reading does not depend on it.


def stored_bytes(entry: Entry) -> int:
    return sum(size for file, size in entry.location.sizes().items() if "/c." in file)


def missing_files(stored: Stored) -> str | None:
    """A quick look, at names and sizes alone."""
    sizes, total = stored.entry.location.sizes(), 0
    for name, array, chunks in _arrays(stored.entry):
        keys = dict.fromkeys(f"{name}/{array.key(number)}" for number in chunks)
        for file in (f"{name}/{METADATA}", *keys):
            if not sizes.get(file):
                return f"{file} is {'empty' if file in sizes else 'missing'}"
        total += sum(sizes[file] for file in keys)
    if total != stored.attributes.get("stored_bytes", total):
        return "a file is cut short or too long"
    return None


def find_damage(entry: Entry) -> str | None:
    """Reads every byte."""
    for name, expected in array_metadata(entry).items():
        content = (entry.location / name / METADATA).read()
        if content is None or _parsed(_ANY_LEVEL.sub(b'"clevel": %d' % LEVEL, content)) != expected:
            return f"{name}/{METADATA} is {'missing' if content is None else 'damaged'}"
    try:
        for _, array, chunks in _arrays(entry):
            for _ in array.checked_chunks(chunks):
                pass
    except InputError as error:
        return str(error)
    return None


def suspects(archive: Location) -> dict[str, str]:
    """The recordings that `verify` found damaged, and that were not made again since."""
    noted = _parsed((archive / _SUSPECTS).read() or b"")
    return noted if isinstance(noted, dict) else {}


def note_suspects(archive: Location, causes: Mapping[str, str]) -> None:
    if causes:
        (archive / _SUSPECTS).write(to_json(causes))
    elif (archive / _SUSPECTS).exists():
        (archive / _SUSPECTS).remove()


def _arrays(entry: Entry) -> Iterator[tuple[str, ChunkedArray, range]]:
    for name, array in arrays_of(entry).items():
        chunks = 1 if name == "filled" else -(-entry.samples // entry.chunk_samples)
        yield name, array, range(chunks)


def _parsed(content: bytes) -> Any:
    try:
        return json.loads(content)
    except ValueError:
        return None
