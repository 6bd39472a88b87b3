"""Our Zarr arrays, chunked along their last axis, read and written one chunk at a time.

The engine calls Zarr's codecs directly. That is several times as fast as going through
`zarr.Array`, whose event loop all threads would share, and a missing chunk is an error instead
of a stretch of fill values.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import google_crc32c
import numpy as np
from numcodecs import blosc

from fastsax.base.errors import InputError
from fastsax.base.formats import to_json
from fastsax.base.storage import Location

METADATA = "zarr.json"
_LEVEL = 5
_CHECKSUM_BYTES = 4
_UNPACKED_SIZE = slice(4, 8)  # where a Blosc header has it
_CHUNKS_PER_REQUEST = 8

blosc.use_threads = False  # As Zarr sets it: Dask supplies the parallelism.


@dataclass(frozen=True)
class ChunkedArray:
    location: Location
    chunk_shape: tuple[int, ...]
    dtype: str

    @property
    def fill_value(self) -> float:
        return np.nan if np.dtype(self.dtype).kind == "f" else -1

    def write_chunk(self, number: int, values: np.ndarray) -> None:
        if values.shape != self.chunk_shape:
            padded = np.full(self.chunk_shape, self.fill_value, self.dtype)
            padded[..., : values.shape[-1]] = values
            values = padded
        stored = np.ascontiguousarray(values, self._stored_dtype)
        packed = blosc.compress(stored, b"lz4", _LEVEL, blosc.SHUFFLE)
        checksum = google_crc32c.value(packed).to_bytes(_CHECKSUM_BYTES, "little")
        (self.location / self._key(number)).write_unseen(packed, checksum)

    def write_metadata(
        self, length: int, dimensions: Sequence[str], attributes: dict[str, Any]
    ) -> None:
        packing = {"cname": "lz4", "clevel": _LEVEL, "shuffle": "shuffle", "blocksize": 0}
        metadata = {
            "zarr_format": 3,
            "node_type": "array",
            "shape": [*self.chunk_shape[:-1], length],
            "data_type": self.dtype,
            "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": self.chunk_shape}},
            "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},
            "fill_value": "NaN" if np.isnan(self.fill_value) else self.fill_value,
            "codecs": [
                {"name": "bytes", "configuration": {"endian": "little"}},
                {
                    "name": "blosc",
                    "configuration": packing | {"typesize": self._stored_dtype.itemsize},
                },
                {"name": "crc32c"},
            ],
            "dimension_names": dimensions,
            "attributes": attributes,
        }
        (self.location / METADATA).write_unseen(to_json(metadata))

    def read(self, start: int, stop: int, rows: Sequence[int] | None = None) -> np.ndarray:
        """Positions `start:stop` of the last axis; of two axes, `rows` picks along the first."""
        width = self.chunk_shape[-1]
        leading = self.chunk_shape[:-1] if rows is None else (len(rows),)
        values = np.empty((*leading, stop - start), self.dtype)
        chunk = np.empty(self.chunk_shape, self._stored_dtype)
        numbers = range(start // width, -(-stop // width)) if stop > start else range(0)
        for first in range(0, len(numbers), _CHUNKS_PER_REQUEST):
            batch = numbers[first : first + _CHUNKS_PER_REQUEST]
            keys = [self._key(number) for number in batch]
            for number, key, content in zip(
                batch, keys, self.location.read_many(keys), strict=True
            ):
                self._unpack(key, content, chunk)
                low, high = max(start, number * width), min(stop, (number + 1) * width)
                wanted = chunk[..., low - number * width : high - number * width]
                into = values[..., low - start : high - start]
                if rows is None:
                    into[...] = wanted
                for position, row in enumerate(rows or ()):
                    into[position] = wanted[row]
        return values

    @property
    def _stored_dtype(self) -> np.dtype:
        return np.dtype(self.dtype).newbyteorder("<")

    def _key(self, number: int) -> str:
        return "c." + "0." * (len(self.chunk_shape) - 1) + str(number)

    def _unpack(self, key: str, content: bytes | None, chunk: np.ndarray) -> None:
        name = f"{self.location.url.rsplit('/', 1)[-1]}/{key}"
        if content is None:
            raise InputError(f"chunk {name} is missing")
        packed = np.frombuffer(content, np.uint8)[:-_CHECKSUM_BYTES]
        checksum = int.from_bytes(content[-_CHECKSUM_BYTES:], "little")
        if not packed.size or google_crc32c.value(packed) != checksum:
            raise InputError(f"chunk {name} fails its checksum")
        if int.from_bytes(content[_UNPACKED_SIZE], "little") != chunk.nbytes:
            raise InputError(f"chunk {name} has the wrong size")
        blosc.decompress(packed, chunk)
