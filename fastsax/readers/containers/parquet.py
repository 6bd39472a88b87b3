"""Parquet files, which are streamed once their sizes show that they fit in memory."""

import io
from collections.abc import Sequence
from functools import lru_cache
from typing import IO, Any

import polars as pl

from fastsax.base.errors import InputError
from fastsax.readers import limits
from fastsax.readers.files import File, library_errors
from fastsax.readers.step1_cells.table import FrameTable, Table

SUFFIXES = (".parquet", ".pq")
_SMALL_COLUMN_BYTES = 2**25
_COLUMN_PACKING_RATIO = 100


def table(file: File) -> Table:
    source = file.whole() if file.is_packed else file.path

    def scan() -> pl.LazyFrame:
        return pl.scan_parquet(source, glob=False, hive_partitioning=False)

    def rows(start: int, count: int, columns: Sequence[int]) -> list[pl.Series]:
        flat = [names[index] for index in columns if not schema[names[index]].is_nested()]
        with library_errors(file, "Parquet file"):
            frame = scan().select(pl.selectors.by_name(flat)).slice(start, count).collect()
        nothing = pl.repeat(None, len(frame), dtype=pl.String, eager=True)
        return [frame.get_column(names[index], default=nothing) for index in columns]

    with library_errors(file, "Parquet file"):
        _check_sizes(file, file.version())
        schema = scan().collect_schema()
        names = schema.names()
        return FrameTable(str(file), names, rows)


def _check_sizes(file: File, version: object) -> None:
    rows, groups = _sizes(file, version)
    file.check_unpacked(rows)  # even at one byte a row
    for sizes in groups:
        for unpacked, packed in sizes:
            if unpacked > max(_SMALL_COLUMN_BYTES, _COLUMN_PACKING_RATIO * packed):
                raise InputError(
                    f"{file}: a column unpacks to over {_COLUMN_PACKING_RATIO} times its size, "
                    "which recordings do not; save the file without it"
                )
        unpacked, packed = map(sum, zip((0, 0), *sizes, strict=True))
        file.check_unpacked(unpacked)
        limits.check_room(file, packed + min(unpacked, _COLUMN_PACKING_RATIO * packed))


@lru_cache(maxsize=16)
def _sizes(file: File, version: object) -> tuple[int, list[list[tuple[int, int]]]]:
    """The rows, and the unpacked and packed bytes of each column of each group of rows.

    The numbers are those of the fields in parquet.thrift.
    """
    with io.BytesIO(file.whole()) if file.is_packed else file.path.open("rb") as stream:
        footer = _footer(stream)
        groups = [[column[3] for column in group[1]] for group in footer.get(4, ())]
        if sum(c[7] for group in groups for c in group) > stream.seek(0, io.SEEK_END):
            raise ValueError("its footer is damaged")
        return footer[3], [[(_unpacked(stream, c), c[7]) for c in group] for group in groups]


def _unpacked(stream: IO[bytes], column: dict[int, Any]) -> int:
    """Memory is taken as the pages ask, whatever the footer says."""
    at = column.get(11) or column[9]
    end, size = at + column[7], 0
    if end < at:
        raise ValueError("its footer is damaged")
    while at < end:
        stream.seek(at)
        page = _thrift(stream, 12)
        at, size = stream.tell() + abs(page[3]), size + abs(page[2])
    return max(size, column[6])


def _footer(stream: IO[bytes]) -> dict[int, Any]:
    """polars does not tell how large the columns are."""
    stream.seek(max(stream.seek(0, io.SEEK_END) - 8, 0))
    size, magic = int.from_bytes(stream.read(4), "little"), stream.read(4)
    if magic != b"PAR1" or size + 8 > stream.tell():
        raise ValueError("it is cut off, or no Parquet at all")
    stream.seek(-8 - size, io.SEEK_END)
    return _thrift(io.BytesIO(stream.read(size)), 12)


def _thrift(stream: IO[bytes], kind: int) -> Any:
    """A value in Thrift's compact protocol. Only whole numbers, lists and structures are kept."""
    if kind in (4, 5, 6):
        number = _varint(stream)
        return (number >> 1) ^ -(number & 1)
    if kind in (9, 10):
        size, kind = divmod(stream.read(1)[0], 16)
        return [
            _thrift(stream, max(kind, 3)) for _ in range(size if size < 15 else _varint(stream))
        ]
    if kind == 12:
        fields, number = {}, 0
        while tag := stream.read(1)[0]:
            number = number + (tag >> 4) if tag >> 4 else _thrift(stream, 4)
            fields[number] = _thrift(stream, tag & 15)
        return fields
    size = _varint(stream) if kind == 8 else {1: 0, 2: 0, 3: 1, 7: 8}[kind]
    if size > _SMALL_COLUMN_BYTES or len(stream.read(size)) < size:
        raise ValueError("its footer is damaged")
    return None


def _varint(stream: IO[bytes]) -> int:
    number = 0
    for shift in range(0, 70, 7):
        byte = stream.read(1)[0]
        number |= (byte & 127) << shift
        if byte < 128:
            break
    return number
