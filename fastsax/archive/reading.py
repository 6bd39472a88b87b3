"""Reading recordings: lazily for users, a range at a time for the engine."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from fastsax.archive.catalog import Entry, read_catalog
from fastsax.archive.chunks import ChunkedArray
from fastsax.base.errors import InputError, log
from fastsax.base.runs import Runs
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

        from fastsax.archive.store import open_store

        entry = self._entries[recording]
        dataset = xarray.open_zarr(open_store(entry.location), consolidated=False, zarr_format=3)
        return dataset.assign_coords(channel=list(entry.channels))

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


def open_archive(path: PathLike) -> Archive:
    """Open an archive as a mapping from recording id to a lazy `xarray.Dataset`."""
    return Archive(Location.of(path))


class RecordingReader:
    """Plain arrays from one recording, at its own rate."""

    def __init__(self, entry: Entry) -> None:
        self.entry = entry
        self._width = min(entry.chunk_samples, entry.samples)

    def signal(self, channels: Sequence[str], start: int, stop: int) -> np.ndarray:
        shape = len(self.entry.channels), self._width
        rows = [self.entry.channels.index(name) for name in channels]
        return self._read("signal", shape, "float32", start, stop, rows)

    def labels(self) -> Runs:
        """The whole recording's labels, as indices into the entry's activities."""
        step, samples = self._width * _LABEL_CHUNKS_PER_READ, self.entry.samples
        batches = []
        for start in range(0, samples, step):
            label = self._read("label", (self._width,), "int16", start, min(start + step, samples))
            batches.append(Runs.from_samples(label, start))
        return Runs.join(batches)

    def filled(self) -> np.ndarray:
        """`(2, n)`: the starts and stops of the stretches that were filled in."""
        ranges = self.entry.filled_ranges
        return self._read("filled", (2, ranges), "int64", 0, ranges)

    def _read(self, name: str, chunk_shape: tuple[int, ...], dtype: str, *where: Any) -> np.ndarray:
        try:
            return ChunkedArray(self.entry.location / name, chunk_shape, dtype).read(*where)
        except InputError as error:
            raise InputError(
                f"cannot be read from the archive ({error}); restore it, or ingest "
                f"{self.entry.source} again with --force"
            ) from error
