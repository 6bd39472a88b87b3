"""Reading recordings: lazily for users, a range at a time for the engine."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from fastsax.archive.catalog import Entry, read_catalog, read_stored
from fastsax.archive.chunks import ChunkedArray
from fastsax.base.errors import InputError, log
from fastsax.base.formats import digest
from fastsax.base.runs import NONE, Runs
from fastsax.base.storage import Location, PathLike

if TYPE_CHECKING:
    import xarray

_LABEL_CHUNKS_PER_READ = 16


class Archive(Mapping[str, "xarray.Dataset"]):
    """Recording ids, in natural order, to lazy data sets. Jobs take it in place of its path."""

    def __init__(self, location: Location) -> None:
        entries, damaged = read_catalog(location)
        for name, cause in damaged.items():
            log.warning("%s: %s", name, cause)
        self._location = location
        self._entries = {entry.id: entry for entry in entries}

    def __getitem__(self, recording: str) -> "xarray.Dataset":
        import xarray

        # Read again, since the recording may have been extended since the archive was opened.
        found, _ = read_stored(self._location, [self._entries[recording].id])
        if not found:
            raise InputError(f"{self._location / recording}: is gone; open the archive again")
        entry = found[0].entry
        variables = {
            name: (each["dimension_names"], _lazy(entry, name, each["shape"]), each["attributes"])
            for name, each in array_metadata(entry).items()
        }
        return xarray.Dataset(variables, {"channel": list(entry.channels)}, found[0].attributes)

    def __contains__(self, recording: object) -> bool:
        return recording in self._entries

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def __fspath__(self) -> str:
        return self._location.url

    def __repr__(self) -> str:
        return f"<fastsax archive {self._location}: {len(self)} recordings>"


def _lazy(entry: Entry, name: str, shape: Sequence[int]) -> Any:
    """By way of our own reader: Zarr's is slower, and takes a lost file for fill values."""
    import dask.array

    array = arrays_of(entry)[name]
    return dask.array.map_blocks(
        partial(_read_block, RecordingReader(entry), name),
        chunks=dask.array.core.normalize_chunks(array.chunk_shape, tuple(shape)),
        dtype=array.dtype,
        meta=np.empty((0,) * len(shape), array.dtype),
        name=f"{name}-{digest([entry.location.url, entry.fingerprint, entry.chunk_samples])}",
    )


def _read_block(reader: "RecordingReader", name: str, block_info: Any = None) -> np.ndarray:
    try:
        return reader.read(name, *block_info[None]["array-location"][-1])
    except DamageError as error:
        raise DamageError(f"{reader.entry.location}: {error}") from None


def open_archive(path: PathLike) -> Archive:
    """Open an archive as a mapping from recording id to a lazy `xarray.Dataset`."""
    return Archive(Location.of(path))


class DamageError(InputError):
    """A recording's stored bytes are not those that were written."""


def arrays_of(entry: Entry) -> dict[str, ChunkedArray]:
    width = min(entry.chunk_samples, entry.samples)
    shapes = {"signal": ((len(entry.channels), width), "float32"), "label": ((width,), "int16")}
    arrays = {
        name: ChunkedArray(entry.location / name, shape, dtype, entry.shard_chunks)
        for name, (shape, dtype) in shapes.items()
    }
    if ranges := entry.filled_ranges:
        arrays["filled"] = ChunkedArray(entry.location / "filled", (2, ranges), "int64")
    return arrays


def array_metadata(entry: Entry) -> dict[str, dict[str, Any]]:
    """What each array's zarr.json holds."""
    described: dict[str, tuple[int, tuple[str, ...], dict[str, Any]]] = {
        "signal": (entry.samples, ("channel", "time"), {"units": "acc_*: g, gyro_*: rad/s"}),
        "label": (entry.samples, ("time",), {"activities": list(entry.activities)}),
        "filled": (entry.filled_ranges, ("bound", "filled_range"), {}),
    }
    return {name: array.metadata(*described[name]) for name, array in arrays_of(entry).items()}


class RecordingReader:
    """Plain arrays from one recording, at its own rate."""

    def __init__(self, entry: Entry) -> None:
        self.entry = entry
        self._arrays = arrays_of(entry)

    def signal(self, channels: Sequence[str], start: int, stop: int) -> np.ndarray:
        rows = [self.entry.channels.index(name) for name in channels]
        return self.read("signal", start, stop, rows)

    def label(self, start: int, stop: int) -> np.ndarray | None:
        """Indices into the entry's activities; None if nothing in the recording is labelled."""
        return self.read("label", start, stop) if any(self.entry.activity_samples) else None

    def labels(self) -> Runs:
        """The whole recording's labels, as indices into the entry's activities."""
        step, samples = self.entry.chunk_samples * _LABEL_CHUNKS_PER_READ, self.entry.samples
        batches = []
        for start in range(0, samples, step):
            label = self.label(start, min(start + step, samples))
            if label is None:
                return Runs.of(np.array([0, samples]), np.array([NONE]))
            batches.append(Runs.from_samples(label, start))
        return Runs.join(batches)

    def filled(self) -> np.ndarray:
        """`(2, n)`: the starts and stops of the stretches that were filled in."""
        ranges = self.entry.filled_ranges
        return self.read("filled", 0, ranges) if ranges else np.empty((2, 0), np.int64)

    def read(self, name: str, *where: Any) -> np.ndarray:
        """A range of one of the recording's arrays, as `ChunkedArray.read` takes it."""
        try:
            return self._arrays[name].read(*where)
        except InputError as error:
            raise DamageError(
                f"is damaged in the archive ({error}); restore it, or run `fastsax verify` on the "
                f"archive and then ingest {self.entry.source} again"
            ) from error
