"""Reading recordings: lazily for users, a range at a time for the engine."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import zarr

from fastsax._errors import InputError, log
from fastsax._runs import Runs
from fastsax._storage import Location, PathLike
from fastsax.archive.catalog import Entry, read_catalog
from fastsax.archive.store import open_store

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

    def signal(self, channels: Sequence[str], start: int, stop: int) -> np.ndarray:
        rows = [self.entry.channels.index(name) for name in channels]
        with self._naming_damage():
            if rows == list(range(rows[0], rows[-1] + 1)):
                return self._signal[rows[0] : rows[-1] + 1, start:stop]
            return self._signal.oindex[rows, start:stop]

    def labels(self) -> Runs:
        """The whole recording's labels, as indices into the entry's activities."""
        step = self.entry.chunk_samples * _LABEL_CHUNKS_PER_READ
        with self._naming_damage():
            array = self._open("label")
            starts = range(0, self.entry.samples, step)
            return Runs.join([Runs.from_samples(array[i : i + step], i) for i in starts])

    def filled(self) -> np.ndarray:
        """`(2, n)`: the starts and stops of the stretches that were filled in."""
        if not (self.entry.location / "filled").exists():
            return np.empty((2, 0), np.int64)
        with self._naming_damage():
            return self._open("filled")[:]

    @cached_property
    def _signal(self) -> Any:
        return self._open("signal")

    def _open(self, name: str) -> Any:
        return zarr.open_array(open_store(self.entry.location / name), mode="r", zarr_format=3)

    @contextmanager
    def _naming_damage(self) -> Iterator[None]:
        try:
            yield
        except (OSError, RuntimeError, ValueError) as error:
            cause = "a chunk fails its checksum" if "checksum" in str(error) else error
            raise InputError(
                f"cannot be read from the archive ({cause}); restore it, or ingest "
                f"{self.entry.source} again with --force"
            ) from error
