"""Whether a source is still the one that a recording was made from."""

import xxhash

from fastsax.base.formats import digest
from fastsax.base.recording import Source

_READ_BYTES = 1 << 20


def fingerprint(source: Source) -> str:
    """Covers the files' bytes and how they are read, but not where they lie."""
    contents = []
    for path in source.files:
        state = xxhash.xxh3_128()
        with path.open("rb", buffering=0) as file:
            while block := file.read(_READ_BYTES):
                state.update(block)
        contents.append(state.hexdigest())
    return digest([_reading(source), contents])


def source_stamp(source: Source) -> str:
    """Equal only if the files are untouched, which spares reading them all for the fingerprint."""
    stats = [(str(path), path.stat()) for path in source.files]
    files = [(name, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns) for name, stat in stats]
    return digest([_reading(source), files])


def _reading(source: Source) -> list[object]:
    return [source.name, source.subject, source.reader, source.options]
