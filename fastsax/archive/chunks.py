"""Our Zarr arrays, chunked along their last axis, read and written one chunk at a time.

The engine calls Zarr's codecs directly. That is several times as fast as going through
`zarr.Array`, whose event loop all threads would share, and a missing chunk is an error instead
of a stretch of fill values.
"""

import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from typing import Any

import google_crc32c
import numpy as np
from numcodecs import blosc

from fastsax.base.errors import InputError
from fastsax.base.storage import Location

METADATA = "zarr.json"
LEVEL = 2  # Higher ones save a few percent, and take up to half as long again.
_CHECKSUM_BYTES = 4
_UNPACKED_SIZE = slice(4, 8)  # where a Blosc header has it
_CHUNKS_PER_REQUEST = 16
_NO_CHUNK = np.iinfo(np.uint64).max
_WRITE_BACK_BYTES = 1 << 23
_LITTLE_ENDIAN = {"name": "bytes", "configuration": {"endian": "little"}}

blosc.use_threads = False  # As Zarr sets it: Dask supplies the parallelism.


@dataclass(frozen=True)
class ChunkedArray:
    location: Location
    chunk_shape: tuple[int, ...]
    dtype: str
    shard_chunks: int = 0
    """How many chunks share a file; 0 where there are no shards."""
    _indexes: dict[str, list[list[int]]] = field(default_factory=dict, repr=False, compare=False)

    @property
    def fill_value(self) -> float:
        return np.nan if np.dtype(self.dtype).kind == "f" else -1

    def key(self, number: int) -> str:
        """The file that holds a chunk."""
        return "c." + "0." * (len(self.chunk_shape) - 1) + str(number // (self.shard_chunks or 1))

    def pack(self, values: np.ndarray) -> bytes:
        if values.shape != self.chunk_shape:
            padded = np.full(self.chunk_shape, self.fill_value, self.dtype)
            padded[..., : values.shape[-1]] = values
            values = padded
        stored = np.ascontiguousarray(values, self._stored_dtype)
        return blosc.compress(stored, b"lz4", LEVEL, blosc.SHUFFLE)

    def metadata(
        self, length: int, dimensions: Sequence[str], attributes: dict[str, Any]
    ) -> dict[str, Any]:
        packing = {"cname": "lz4", "clevel": LEVEL, "shuffle": "shuffle", "blocksize": 0}
        packing["typesize"] = self._stored_dtype.itemsize
        codecs = [_LITTLE_ENDIAN, {"name": "blosc", "configuration": packing}, {"name": "crc32c"}]
        if self.shard_chunks:
            sharding = {
                "chunk_shape": list(self.chunk_shape),
                "codecs": codecs,
                "index_codecs": [_LITTLE_ENDIAN, {"name": "crc32c"}],
                "index_location": "end",
            }
            codecs = [{"name": "sharding_indexed", "configuration": sharding}]
        *leading, width = self.chunk_shape
        file_shape = [*leading, width * (self.shard_chunks or 1)]
        return {
            "zarr_format": 3,
            "node_type": "array",
            "shape": [*leading, length],
            "data_type": self.dtype,
            "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": file_shape}},
            "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},
            "fill_value": "NaN" if np.isnan(self.fill_value) else self.fill_value,
            "codecs": codecs,
            "dimension_names": list(dimensions),
            "attributes": attributes,
        }

    def read(self, start: int, stop: int, rows: Sequence[int] | None = None) -> np.ndarray:
        """Positions `start:stop` of the last axis; of two axes, `rows` picks along the first."""
        width = self.chunk_shape[-1]
        leading = self.chunk_shape[:-1] if rows is None else (len(rows),)
        values = np.empty((*leading, stop - start), self.dtype)
        chunk = np.empty(self.chunk_shape, self._stored_dtype)
        numbers = range(start // width, -(-stop // width)) if stop > start else range(0)
        for number, packed in zip(numbers, self.checked_chunks(numbers), strict=True):
            blosc.decompress(packed, chunk)
            low, high = max(start, number * width), min(stop, (number + 1) * width)
            wanted = chunk[..., low - number * width : high - number * width]
            into = values[..., low - start : high - start]
            if rows is None:
                into[...] = wanted
            for position, row in enumerate(rows or ()):
                into[position] = wanted[row]
        return values

    def checked_chunks(self, numbers: range) -> Iterator[np.ndarray]:
        """Still packed. Raises `InputError` at the first that is missing or damaged."""
        unpacked_bytes = int(np.prod(self.chunk_shape)) * self._stored_dtype.itemsize
        for first in range(0, len(numbers), _CHUNKS_PER_REQUEST):
            ranges = [self._range(n) for n in numbers[first : first + _CHUNKS_PER_REQUEST]]
            for (key, _, _), content in zip(ranges, self.location.read_ranges(ranges), strict=True):
                packed = self._checked(key, content)
                if int.from_bytes(packed[_UNPACKED_SIZE].tobytes(), "little") != unpacked_bytes:
                    raise self._damaged(key, "has the wrong size")
                yield packed

    @property
    def _stored_dtype(self) -> np.dtype:
        return np.dtype(self.dtype).newbyteorder("<")

    def _range(self, number: int) -> tuple[str, int, int | None]:
        key = self.key(number)
        if not self.shard_chunks:
            return key, 0, None
        if key not in self._indexes:
            index_bytes = 16 * self.shard_chunks + _CHECKSUM_BYTES
            [content] = self.location.read_ranges([(key, -index_bytes, None)])
            self._indexes[key] = self._checked(key, content).view("<u8").reshape(-1, 2).tolist()
        offset, size = self._indexes[key][number % self.shard_chunks]
        if offset == _NO_CHUNK:
            raise self._damaged(key, "is missing in part")
        return key, offset, offset + size

    def _checked(self, key: str, content: bytes | None) -> np.ndarray:
        if content is None:
            raise self._damaged(key, "is missing")
        data = np.frombuffer(content, np.uint8)[:-_CHECKSUM_BYTES]
        if not data.size or _checksum(data) != content[-_CHECKSUM_BYTES:]:
            raise self._damaged(key, "fails its checksum")
        return data

    def _damaged(self, key: str, how: str) -> InputError:
        return InputError(f"{self.location.url.rsplit('/', 1)[-1]}/{key} {how}")


class ChunkWriter(ExitStack):
    """Takes an array's packed chunks in order."""

    def __init__(self, array: ChunkedArray) -> None:
        super().__init__()
        self.array = array
        self.chunks = 0
        self._index: list[tuple[int, int]] = []
        self._offset = self._written_back = 0

    def add(self, packed: bytes) -> None:
        if len(self._index) == (self.array.shard_chunks or 1):
            self.finish_file(self.array.shard_chunks)
        if not self._index:
            file = self.array.location / self.array.key(self.chunks)
            self._file = self.enter_context(file.writing_unseen())
            self._offset = self._written_back = 0
        self._file.writelines((packed, _checksum(packed)))
        self._index.append((self._offset, len(packed) + _CHECKSUM_BYTES))
        self._offset += len(packed) + _CHECKSUM_BYTES
        self.chunks += 1
        if self.array.location.is_local and self._offset > self._written_back + _WRITE_BACK_BYTES:
            self._start_writing_back()

    def finish_file(self, shard_chunks: int) -> None:
        """A lone shard may be declared shorter than those that were planned."""
        if shard_chunks:
            index = np.full((shard_chunks, 2), _NO_CHUNK, "<u8")
            index[: len(self._index)] = self._index
            self._file.writelines((index.tobytes(), _checksum(index.tobytes())))
        self._index = []
        self.close()

    def _start_writing_back(self) -> None:
        """On Linux this hint sets the disk to work at once, which leaves little for the sync."""
        if hasattr(os, "posix_fadvise"):
            start, self._written_back = self._written_back, self._offset
            with suppress(OSError):
                descriptor = self._file.fileno()
                os.posix_fadvise(descriptor, start, self._offset - start, os.POSIX_FADV_DONTNEED)


def _checksum(data: bytes | np.ndarray) -> bytes:
    return google_crc32c.value(data).to_bytes(_CHECKSUM_BYTES, "little")
