"""CSV files that are safe to open in a spreadsheet, and that read back unchanged."""

import codecs
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import IO, Any

import numpy as np
import polars as pl

from fastsax.base.columns import Column
from fastsax.base.errors import InputError
from fastsax.base.storage import Location

Rows = Mapping[str, Any]
"""Columns as arrays of one length, or as one value for all rows. NaN, NaT and a column
that is missing stay empty.
"""

# An apostrophe keeps a spreadsheet from running a name as a formula. Where commas are decimal
# marks, spreadsheets also start a new cell after a semicolon.
_FORMULA = r"""[ "]*[=+\-@\t\r']"""
_CELL_START = r"^|[;\n]"
_TIME_FORMAT = "%Y-%m-%d %H:%M:%S%.3f"
_BATCH_ROWS = 20_000
_EMPTY = {"text": None, "date": np.datetime64("NaT", "D"), "time": np.datetime64("NaT", "ms")}
_DTYPES = {
    "text": pl.String(),
    "integer": pl.Int64(),
    "number": pl.Float64(),
    "boolean": pl.Boolean(),
    "date": pl.Date(),
    "time": pl.Datetime("ms"),
}


def write_csv(file: Location, frames: Iterable[pl.DataFrame], texts: Iterable[str]) -> None:
    """`texts` are the user's names that the frames hold."""
    with _opened(file, texts) as stream:
        for number, frame in enumerate(frames):
            _append(stream, frame, with_header=number == 0)


class TableWriter:
    """Gathers rows into batches: a frame for each of many short recordings would be slow."""

    def __init__(self, stream: IO[bytes], columns: Mapping[str, Column]) -> None:
        self._stream = stream
        self._columns = columns
        self._waiting: list[tuple[int, Rows]] = []
        self._count = 0

    def add(self, rows: Rows) -> None:
        count = max((len(v) for v in rows.values() if isinstance(v, np.ndarray)), default=1)
        self._waiting.append((count, rows))
        self._count += count
        if self._count >= _BATCH_ROWS:
            self.flush()

    def add_rendered(self, lines: bytes) -> None:
        """What another writer made of some rows."""
        self.flush()
        self._stream.write(lines)

    def flush(self) -> None:
        if self._waiting:
            frame = pl.DataFrame([self._series(*each) for each in self._columns.items()])
            _append(self._stream, frame, with_header=False)
        self._waiting, self._count = [], 0

    def _series(self, name: str, column: Column) -> pl.Series:
        dtype = object if column.kind == "text" else None
        values = np.concatenate(
            [
                np.full(n, rows.get(name, _EMPTY.get(column.kind, np.nan)), dtype)
                for n, rows in self._waiting
            ]
        )
        if column.kind == "text":
            return pl.Series(name, values.tolist(), pl.String)
        if values.dtype.kind == "f":
            values = values.round(column.decimals) + 0.0  # Adding 0.0 turns -0.0 into 0.0.
        return pl.Series(name, values, nan_to_null=True).cast(_DTYPES[column.kind])


@contextmanager
def table_writer(
    file: Location, columns: Mapping[str, Column], texts: Iterable[str]
) -> Iterator[TableWriter]:
    with _opened(file, texts) as stream:
        # As a row of text, since an activity's name may be part of a column's.
        names = pl.DataFrame([list(columns)], orient="row")
        _append(stream, names, with_header=False)
        writer = TableWriter(stream, columns)
        yield writer
        writer.flush()


def read_csv(file: Location, columns: Mapping[str, Column]) -> pl.DataFrame:
    """Columns that a later version added come as text."""
    content = file.read()
    if content is None:
        raise InputError(f"{file}: is missing; run the command that made the results again")
    try:
        first = pl.read_csv(content, has_header=False, n_rows=1, infer_schema=False)
        schema = {
            name: _DTYPES[columns[name].kind if name in columns else "text"]
            for name in _as_it_was(first).row(0)
        }
        frame = pl.read_csv(
            content, has_header=False, skip_rows=1, schema=schema, raise_if_empty=False
        )
        frame.select(list(columns))
    except pl.exceptions.PolarsError as error:
        raise InputError(
            f"{file}: is not as fastsax wrote it ({str(error).splitlines()[0]}); if a spreadsheet "
            "saved it, delete it and run the command that made the results again"
        ) from error
    # Polars 1 makes a row of nulls from a header that stands alone.
    return _as_it_was(frame.filter(pl.any_horizontal(pl.all().is_not_null())))


def _as_it_was(frame: pl.DataFrame) -> pl.DataFrame:
    return frame.with_columns(
        pl.col(pl.String).str.replace_all(f"({_CELL_START})'({_FORMULA})", "${1}${2}")
    )


@contextmanager
def _opened(file: Location, texts: Iterable[str]) -> Iterator[IO[bytes]]:
    """Spreadsheets need a byte-order mark to read UTF-8, and other readers trip over one, so it
    is written only where a name needs it."""
    with file.writing() as stream:
        if not all(text.isascii() for text in texts):
            stream.write(codecs.BOM_UTF8)
        yield stream


def _append(stream: IO[bytes], frame: pl.DataFrame, with_header: bool) -> None:
    as_text = frame.with_columns(
        pl.col(pl.String).str.replace_all(f"({_CELL_START})({_FORMULA})", "${1}'${2}")
    )
    stream.write(
        as_text.write_csv(include_header=with_header, datetime_format=_TIME_FORMAT).encode()
    )
