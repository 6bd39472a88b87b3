"""Writing a reading's samples to a staging folder, a chunk at a time."""

import functools
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
import xxhash

from fastsax.archive.catalog import Stored
from fastsax.archive.checking import stored_bytes
from fastsax.archive.chunks import METADATA, ChunkedArray, ChunkWriter
from fastsax.archive.reading import array_metadata, arrays_of
from fastsax.archive.staging import Staging
from fastsax.base.errors import InputError
from fastsax.base.formats import digest, to_json
from fastsax.base.recording import UNLABELLED, Header, Reading, Stretch
from fastsax.base.runs import Runs
from fastsax.base.spread import spread
from fastsax.base.storage import Location

DEFAULT_CHUNK_SAMPLES = 1 << 17
FACTS = (
    *("subject", "rate_hz", "samples", "channels", "activities"),
    *("gravity_included", "start_time", "time_zone"),
)
"""The attributes that results depend on."""

_SHARD_SAMPLES = 1 << 24
_MAX_SHARD_CHUNKS = 1024
_MAX_ACTIVITIES = 10_000


def write_recording(
    staging: Staging, name: str, reading: Reading, chunk_samples: int, attributes: dict[str, Any]
) -> tuple[Stored, Header]:
    """A staged recording with `attributes` and those that the reading tells, but no fingerprint."""
    folder = staging.new_folder()
    shard_chunks = min(_SHARD_SAMPLES // chunk_samples, _MAX_SHARD_CHUNKS)
    chunker = _Chunker(reading, chunk_samples)
    try:
        labels, rows, shard_chunks = _write_chunks(
            folder, chunker, shard_chunks * (staging.format_version > 1), attributes["source"]
        )
    except InputError:
        folder.remove()
        raise
    header = chunker.header
    counts = np.bincount(labels.label + 1, labels.lengths, len(header.activities) + 1)
    filled = np.array(header.filled, np.int64).T
    attributes = attributes | {
        "rate_hz": float(header.rate_hz),
        "samples": int(labels.edges[-1]),
        "channels": list(header.channels),
        "activities": list(header.activities),
        "activity_samples": [int(count) for count in counts[1 : len(header.activities) + 1]],
        "gravity_included": bool(header.gravity_included),
        "start_time": header.start_time,
        "time_zone": header.time_zone,
        "conversions": list(header.conversions),
        "notes": list(header.damage),
        "chunk_samples": chunk_samples,
        "shard_chunks": shard_chunks,
        "filled_ranges": len(header.filled),
        "fingerprint": "",
    }
    content = digest([[attributes[key] for key in FACTS], rows], vars(labels) | {"filled": filled})
    staged = Stored.of(folder, name, attributes)
    if array := arrays_of(staged.entry).get("filled"):
        with _writer(array) as writer:
            writer.add(array.pack(filled))
    for part, metadata in array_metadata(staged.entry).items():
        (folder / part / METADATA).write_unseen(to_json(metadata))
        (folder / part).sync_folder()
    return staged.having(content=content, stored_bytes=stored_bytes(staged.entry)), header


class _Chunker:
    """Regroups a reading's stretches into chunks; `header` is there once they are used up."""

    header: Header

    def __init__(self, reading: Reading, chunk_samples: int) -> None:
        self._reading = reading
        self._size = chunk_samples

    def __iter__(self) -> Iterator[Stretch]:
        filled, size = 0, self._size
        for stretch in self._stretches():
            taken, available = 0, stretch.signal.shape[1]
            while taken < available:
                count = min(size - filled, available - taken)
                part = _cut(stretch, slice(taken, taken + count))
                taken += count
                if count == size:
                    yield part
                    continue
                if not filled:
                    signal, label = np.empty((len(part.signal), size), np.float32), None
                signal[:, filled : filled + count] = part.signal
                if part.label is not None:
                    label = np.full(size, UNLABELLED, np.int16) if label is None else label
                    label[filled : filled + count] = part.label
                filled = (filled + count) % size
                if not filled:
                    yield Stretch(signal, label)
        if filled:
            yield _cut(Stretch(signal, label), slice(filled))

    def _stretches(self) -> Iterator[Stretch]:
        self.header = yield from self._reading


def _cut(stretch: Stretch, span: slice) -> Stretch:
    return Stretch(stretch.signal[:, span], None if stretch.label is None else stretch.label[span])


def _write_chunks(
    folder: Location, chunker: _Chunker, shard_chunks: int, origin: str
) -> tuple[Runs, list[str], int]:
    """The labels, a digest of each channel, and how many chunks a shard turned out to have."""
    chunks = iter(chunker)
    if (first := next(chunks, None)) is None:
        raise InputError(f"{origin}: holds no samples; check that the export finished")
    shape = first.signal.shape  # A recording shorter than a chunk gets a chunk of its own length.
    signal = ChunkedArray(folder / "signal", shape, "float32", shard_chunks)
    label = ChunkedArray(folder / "label", shape[1:], "int16", shard_chunks)
    pack = functools.partial(_pack, signal, label, label.pack(np.empty(0, np.int16)))
    rows, labels, samples = [xxhash.xxh3_128() for _ in first.signal], [], 0
    with ExitStack() as stack:
        writers = [stack.enter_context(_writer(array)) for array in (signal, label)]
        for values, runs, *packed in spread(pack, chain([first], chunks)):
            if runs.label.max() >= _MAX_ACTIVITIES:
                raise InputError(
                    f"{origin}: over {_MAX_ACTIVITIES} activities; check the label column"
                )
            for row, hashed in zip(values, rows, strict=True):
                hashed.update(row)
            labels.append(replace(runs, edges=runs.edges + samples))
            samples += values.shape[1]
            for writer, chunk in zip(writers, packed, strict=True):
                writer.add(chunk)
        shard_chunks = min(shard_chunks, writers[0].chunks)
        for writer in writers:
            writer.finish_file(shard_chunks)
    return Runs.join(labels), [hashed.hexdigest() for hashed in rows], shard_chunks


def _writer(array: ChunkedArray) -> ChunkWriter:
    array.location.make_folder()
    return ChunkWriter(array)


def _pack(
    signal: ChunkedArray, label: ChunkedArray, unlabelled: bytes, chunk: Stretch
) -> tuple[np.ndarray, Runs, bytes, bytes]:
    values = np.ascontiguousarray(chunk.signal, np.float32)
    if (infinite := np.isinf(values)).any():
        values = np.where(infinite, np.float32(np.nan), values)
    if chunk.label is None:
        runs = Runs(np.array([0, values.shape[1]]), np.array([UNLABELLED], np.int16))
        return values, runs, signal.pack(values), unlabelled
    return values, Runs.from_samples(chunk.label), signal.pack(values), label.pack(chunk.label)
