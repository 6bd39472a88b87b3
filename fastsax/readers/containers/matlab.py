"""MATLAB files: arrays, and structures of them. Version 7.3 is HDF5."""

import io
import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from fastsax.base.errors import InputError
from fastsax.readers import limits
from fastsax.readers.containers import hdf5
from fastsax.readers.containers.variables import WIDEST, Contents, Path, as_text
from fastsax.readers.files import File, library_errors
from fastsax.readers.step1_cells.table import NoTableError

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _TEXT, _SPARSE, _LAST_NUMERIC = 1, 2, 4, 5, 15
_COMPLEX = 0x800
_MOST_ARRAYS = 500_000


def contents(file: File, encoding: str | None) -> Contents:
    header = next(file.chunks(_HEADER_BYTES), b"")
    if header.startswith(b"MATLAB 7.3"):
        return hdf5.contents(file, encoding)
    if header[126:] not in (b"IM", b"MI"):
        raise NoTableError(f"{file}: no MATLAB file of version 5 or later")
    from scipy.io import loadmat  # slow to import, and seldom needed

    with library_errors(file, "MATLAB file"), warnings.catch_warnings(action="ignore"):
        checked = _Checked(file, "<" if header[126:] == b"IM" else ">")
        loaded = loadmat(checked.unpacked(), simplify_cells=True)
        arrays = dict(_flat((), {k: v for k, v in loaded.items() if not k.startswith("__")}))
    found = Contents()
    for path, values in arrays.items():
        if values.size == 1:
            found.facts[path] = values.item()
        elif values.dtype.kind == "U" and values.size <= WIDEST:
            found.facts[path] = list(map(as_text, values.ravel()))
    for path, values in arrays.items():
        found.add_array(path, values.shape, values.__getitem__)
    if checked.has_objects and not found.variables:
        raise InputError(
            f"{file}: holds MATLAB tables or other objects, which only MATLAB can read; export "
            "them with writetable or writetimetable"
        )
    return found


def _flat(path: Path, value: Any) -> Iterator[tuple[Path, np.ndarray]]:
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _flat((*path, key), inner)
    elif isinstance(value, list) or getattr(value, "dtype", None) == np.dtype(object):
        cells = list(np.ravel(value)) if isinstance(value, np.ndarray) else value
        if all(isinstance(cell, str) for cell in cells):
            yield path, np.array(list(map(as_text, cells)), str)
        else:  # such as one structure for each trial
            yield from _flat(path, {str(number): cell for number, cell in enumerate(cells, 1)})
    elif (values := np.asarray(value)).dtype.kind in "fiubU":
        yield path, values


def _unpacked_size(packed: memoryview, limit: int) -> int:
    """Counted without keeping anything, and no further than just past the limit."""
    unpacker, size = zlib.decompressobj(), 0
    for at in range(0, len(packed), 2**14):
        if (size := size + len(unpacker.decompress(packed[at : at + 2**14]))) > limit:
            break
    return size


class _Checked:
    """SciPy believes every size and type in a file, and a wrong one can end the process."""

    def __init__(self, file: File, order: str) -> None:
        self.has_objects = False
        self._file, self._order, self._arrays = file, order, 0

    def unpacked(self) -> io.BytesIO:
        """The file without compression, and without the variables that are not plain arrays."""
        data, plain = memoryview(self._file.whole()), io.BytesIO()
        plain.write(data[:_HEADER_BYTES])
        room = limits.WHOLE_FILE_BYTES
        for kind, element, body in self._elements(data[_HEADER_BYTES:]):
            size = _unpacked_size(body, room) if kind == _COMPRESSED else len(element)
            if (room := room - size) < 0:
                raise InputError(
                    f"{self._file}: over {limits.WHOLE_FILE_BYTES >> 20} MiB unpacked; save it "
                    "with -v7.3, or as CSV"
                )
            if kind == _COMPRESSED:
                element = memoryview(zlib.decompress(body, bufsize=size + 1))
            if all(k == _MATRIX and self._is_plain(b) for k, _, b in self._elements(element)):
                plain.write(element)
            else:
                self.has_objects = True
        plain.seek(0)
        return plain

    def _elements(self, data: memoryview) -> Iterator[tuple[int, memoryview, memoryview]]:
        """The type of each, all its bytes, and its content."""
        at = 0
        while at < len(data):
            kind, size = struct.unpack_from(f"{self._order}II", data, at)
            if kind >> 16:  # up to four bytes share the tag
                kind, size, start, stop = kind & 0xFFFF, kind >> 16, at + 4, at + 8
            else:
                start, stop = at + 8, at + 8 + size + (0 if kind == _COMPRESSED else -size % 8)
            if start + size > min(stop, len(data)):
                raise ValueError("cut off")
            yield kind, data[at:stop], data[start : start + size]
            at = stop

    def _is_plain(self, matrix: memoryview, depth: int = 0) -> bool:
        self._arrays += 1
        if self._arrays > _MOST_ARRAYS or depth > 30:
            raise ValueError(f"over {_MOST_ARRAYS:,} arrays, or nested too deep")
        if not matrix:
            return True
        parts = self._elements(matrix)
        head = [next(parts) for _ in range(3)]
        (flags,) = struct.unpack_from(f"{self._order}I", head[0][2])
        kind = flags & 0xFF
        if kind not in (_CELL, _STRUCT, _TEXT) and not _SPARSE < kind <= _LAST_NUMERIC:
            return False
        shape = np.frombuffer(head[1][2], f"{self._order}u4")[:33].tolist()
        if len(head[0][1]) != 16 or math.prod(max(size, 1) for size in shape) > len(matrix):
            raise ValueError("an array is larger than its bytes")
        if kind in (_CELL, _STRUCT):
            fields = 1
            if kind == _STRUCT:
                (width,) = struct.unpack(f"{self._order}I", next(parts)[2])
                fields = len(next(parts)[2]) // max(width, 1)
            inner = [k == _MATRIX and self._is_plain(body, depth + 1) for k, _, body in parts]
            if len(inner) != fields * math.prod(shape):
                raise ValueError("a structure lacks some of its parts")
            return all(inner)
        wanted = 2 if flags & _COMPLEX and kind != _TEXT else 1
        if [k in _PLAIN_TYPES for k, _, _ in parts] != [True] * wanted:
            raise ValueError("an array of an unknown type")
        return True
