"""Writing a recording: a chunk at a time, out of sight until it is whole."""

import uuid
from collections.abc import Iterator
from typing import Any

import numpy as np

from fastsax.archive.catalog import check_archive
from fastsax.archive.chunks import METADATA, ChunkedArray
from fastsax.archive.fingerprint import fingerprint, source_stamp
from fastsax.base.errors import InputError
from fastsax.base.formats import stamp, to_json
from fastsax.base.recording import UNLABELLED, Header, Reading, Source
from fastsax.base.runs import Runs
from fastsax.base.storage import Location

DEFAULT_CHUNK_SAMPLES = 1 << 17
_STAGING = ".incoming"
_MAX_ACTIVITIES = 10_000


def check_destination(archive: Location) -> None:
    """An archive may be made where nothing is, and an existing one may grow."""
    if archive.is_file() or any(not name.startswith(".") for name in archive.names()):
        if not (archive / METADATA).exists():
            raise InputError(
                f"{archive}: exists and is no fastsax archive; the last argument names the "
                "archive, so give a new path or an existing archive there"
            )
        check_archive(archive)


def create_archive(archive: Location) -> None:
    if not (archive / METADATA).exists():
        _write_group(archive, stamp("archive"))


def clear_staging(archive: Location) -> None:
    (archive / _STAGING).remove()
    archive.remove_partial_files()


def write_recording(archive: Location, name: str, source: Source, chunk_samples: int) -> None:
    """Add or replace a recording. If its source cannot be read, the archive stays as it was."""
    # Each attempt has its own folder, so no chunk has two writers even if a task runs twice.
    staged = archive / _STAGING / uuid.uuid4().hex
    try:
        before = source_stamp(source)
        attributes = _write_arrays(staged, source, chunk_samples)
        attributes |= {"fingerprint": fingerprint(source), "source_stamp": before}
        if source_stamp(source) != before:
            raise InputError(f"{attributes['source']}: changed while it was read; try again")
        _write_group(staged, attributes)
        (archive / name).replace_with(staged, METADATA)
    finally:
        staged.remove()


class _Chunker:
    """Regroups a reading's stretches into chunks; `header` is there once they are used up."""

    header: Header

    def __init__(self, reading: Reading, chunk_samples: int) -> None:
        self._reading = reading
        self._size = chunk_samples

    def __iter__(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        signal, label, filled = np.empty((0, 0), np.float32), np.empty(self._size, np.int16), 0
        while True:
            try:
                stretch = next(self._reading)
            except StopIteration as end:
                self.header = end.value
                break
            if not signal.size:
                signal = np.empty((len(stretch.signal), self._size), np.float32)
            taken, available = 0, stretch.signal.shape[1]
            while taken < available:
                count = min(self._size - filled, available - taken)
                into, out_of = slice(filled, filled + count), slice(taken, taken + count)
                signal[:, into] = stretch.signal[:, out_of]
                label[into] = UNLABELLED if stretch.label is None else stretch.label[out_of]
                taken, filled = taken + count, filled + count
                if filled == self._size:
                    yield signal, label
                    filled = 0
        if filled:
            yield signal[:, :filled], label[:filled]


def _write_arrays(folder: Location, source: Source, chunk_samples: int) -> dict[str, Any]:
    origin = str(source.files[0]) if source.files else source.name
    chunks = _Chunker(source.read(), chunk_samples)
    counts, samples = np.zeros(_MAX_ACTIVITIES + 1, np.int64), 0
    for number, (signal_chunk, label_chunk) in enumerate(chunks):
        if number == 0:  # A recording shorter than a chunk gets a chunk of its own length.
            signal = ChunkedArray(folder / "signal", signal_chunk.shape, "float32")
            label = ChunkedArray(folder / "label", label_chunk.shape, "int16")
        if np.isinf(signal_chunk).any():
            signal_chunk[np.isinf(signal_chunk)] = np.nan
        runs = Runs.from_samples(label_chunk)
        if runs.label.max() >= _MAX_ACTIVITIES:
            raise InputError(f"{origin}: over {_MAX_ACTIVITIES} activities; check the label column")
        np.add.at(counts, runs.label + 1, runs.lengths)
        signal.write_chunk(number, signal_chunk)
        label.write_chunk(number, label_chunk)
        samples += len(label_chunk)
    if not samples:
        raise InputError(f"{origin}: holds no samples; check that the export finished")

    header = chunks.header
    signal.write_metadata(samples, ("channel", "time"), {"units": "acc_*: g, gyro_*: rad/s"})
    label.write_metadata(samples, ("time",), {"activities": header.activities})
    if header.filled:
        filled = ChunkedArray(folder / "filled", (2, len(header.filled)), "int64")
        filled.write_chunk(0, np.array(header.filled).T)
        filled.write_metadata(len(header.filled), ("bound", "filled_range"), {})
    return {
        "name": source.name,
        "subject": source.subject,
        "rate_hz": float(header.rate_hz),
        "samples": samples,
        "channels": list(header.channels),
        "activities": list(header.activities),
        "activity_samples": counts[1 : len(header.activities) + 1].tolist(),
        "gravity_included": bool(header.gravity_included),
        "start_time": header.start_time,
        "time_zone": header.time_zone,
        "conversions": list(header.conversions),
        "notes": list(header.damage),
        "chunk_samples": chunk_samples,
        "filled_ranges": len(header.filled),
        "source": origin,
        "reader": source.reader,
    }


def _write_group(folder: Location, attributes: dict[str, Any]) -> None:
    group = {"zarr_format": 3, "node_type": "group", "attributes": attributes}
    (folder / METADATA).write(to_json(group))
