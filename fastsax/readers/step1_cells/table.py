"""The one shape that delimited text, sheets, Parquet, JSON and data frames are read through."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np
import polars as pl

from fastsax.base.errors import InputError
from fastsax.readers import limits
from fastsax.readers.notes import Notes
from fastsax.readers.step1_cells.cells import MISSING, plain, thousands_marks, to_numbers

HEAD_ROWS = 300
Wanted = Mapping[int, type[pl.DataType]]
"""Column index to `Float32`, `Float64` or `String`. Dates and times may keep their own type."""
Batch = dict[int, pl.Series]


class NoTableError(InputError):
    """The file holds something else than motion data, which in a folder is no fault."""


class UnclearTableError(NoTableError):
    """No motion data was found, but the file may be a recording that is damaged or needs a flag."""


class Table(ABC):
    origin: str
    """Names the table in messages."""
    names: list[str]
    """Empty strings where there is no header."""
    units: list[str]
    """From a row of units; empty strings without one."""
    preamble: str = ""
    head: list[list[str]]
    """The first rows as text, column by column."""
    burst_rows: int = 0
    """The number of rows between blank lines, where those come regularly."""
    title: str = ""
    """The name that it has inside its file, where that tells the sensor."""
    among_other_things: bool = False
    """Its format holds all kinds of data, so that it is no fault if there is no motion in it."""
    damage: Sequence[str] = ()
    """What was found on opening it."""

    @abstractmethod
    def batches(
        self, wanted: Wanted, notes: Notes, only: Container[int] | None = None
    ) -> Iterator[Batch]:
        """All rows in order, or just the batches with the numbers in `only`."""

    @cached_property
    def thousands(self) -> list[str]:
        return thousands_marks(self.head)

    @cached_property
    def _counting_columns(self) -> set[int]:
        """Those that begin with many whole numbers below 1,000, and so show no thousands mark."""
        return {
            index
            for index, cells in enumerate(self.head)
            if len(set(cells)) > 20
            and all(re.fullmatch(r"-?\d{0,3}", cell) for cell in cells)
            and any(len(cell.lstrip("-")) == 3 for cell in cells)
        }

    def _check_whole(self, column: int, numbers: pl.Series) -> None:
        broken = numbers.filter((numbers != numbers.floor()) & (numbers.abs() < 100))
        if len(broken):
            raise InputError(
                f"{self.origin}: column {self.names[column] or column + 1} has whole numbers and "
                f"then {broken[0]:.3f}, whose mark may group thousands; save it without such marks"
            )

    def _check_same_order(self, column: int, words: pl.Series) -> None:
        others = set(map(plain, self.names)) - {plain(self.names[column]), *MISSING}
        if moved := others.intersection(map(plain, words.cast(pl.String).unique().head(100))):
            raise InputError(
                f"{self.origin}: a second header has {min(moved)!r} where the first has "
                f"{self.names[column]!r}; save one table a file"
            )

    def first_numbers(self, column: int) -> np.ndarray:
        """The head of a column as numbers, NaN where it has none."""
        cells = pl.Series(self.head[column], dtype=pl.String)
        return to_numbers(cells, self.thousands[column])[0].to_numpy()

    @property
    def filled_columns(self) -> list[int]:
        return [index for index, column in enumerate(self.head) if any(column)]

    def check_width(self, columns: int) -> None:
        if columns > limits.COLUMNS:
            raise InputError(
                f"{self.origin}: {columns} columns, over the limit of {limits.COLUMNS}; "
                "a table has one sample a row"
            )

    def typed(self, batch: Batch, wanted: Wanted, notes: Notes) -> Batch:
        """Make numbers of text. Rows of words only, such as a repeated header, are left out."""
        batch, unread = dict(batch), {}
        for index, dtype in wanted.items():
            cells = batch[index]
            if dtype != pl.String and not cells.dtype.is_numeric():
                batch[index], where = to_numbers(cells, self.thousands[index])
                if where.any():
                    unread[index] = cells, where
            if dtype != pl.String:
                batch[index] = batch[index].cast(dtype)
                if index in self._counting_columns:
                    self._check_whole(index, batch[index])
        if not unread:
            return batch
        numbers = pl.DataFrame({str(i): batch[i] for i in wanted if wanted[i] != pl.String})
        wordy = pl.DataFrame({str(i): where for i, (_, where) in unread.items()})
        keep = numbers.select(pl.any_horizontal(pl.all().is_not_null())).to_series()
        keep |= ~wordy.select(pl.any_horizontal(pl.all())).to_series()
        for index, (cells, where) in unread.items():
            example = str(cells.filter(where)[0])
            self._check_same_order(index, cells.filter(where))
            refusal = (
                f"{self.origin}: column {self.names[index] or index + 1} has cells like "
                f"{example[:40]!r} that are no numbers; save it with plain numbers"
            )
            notes.bear(index, int(where.sum()), 0.05, refusal)
            notes.count("cells that are no numbers, left out", int(where.sum()), example)
            batch[index] = batch[index].scatter(where.arg_true(), float("nan"))
        return {index: cells.filter(keep) for index, cells in batch.items()}


class FrameTable(Table):
    """A table whose columns are known already. `rows(start, count, columns)` gives a slice."""

    def __init__(
        self,
        origin: str,
        names: list[str],
        rows: Callable[[int, int, Sequence[int]], list[pl.Series]],
    ) -> None:
        self.origin, self.names, self._rows = origin, names, rows
        self.check_width(len(names))
        first = rows(0, HEAD_ROWS, range(len(names)))
        if not first or first[0].is_empty():
            raise UnclearTableError(f"{origin}: the table has no rows")
        self.units = ["s" if column.dtype == pl.Duration else "" for column in first]
        self.head = [
            ["" if cell is None else str(cell) for cell in _simple(column)] for column in first
        ]

    @classmethod
    def of(cls, origin: str, names: list[str], frame: pl.DataFrame) -> "FrameTable":
        def rows(start: int, count: int, columns: Sequence[int]) -> list[pl.Series]:
            return [frame.to_series(index).slice(start, count) for index in columns]

        return cls(origin, names, rows)

    def batches(
        self, wanted: Wanted, notes: Notes, only: Container[int] | None = None
    ) -> Iterator[Batch]:
        for sentence in self.damage:
            notes.damage(sentence)
        size = max(2**21 // len(self.names), 1024)
        for number in range(2**62):
            chosen = only is None or number in only
            columns = self._rows(number * size, size if chosen else 1, list(wanted))
            if columns[0].is_empty():
                return
            if chosen:
                batch = dict(zip(wanted, map(_simple, columns), strict=True))
                yield self.typed(batch, wanted, notes)


def mostly_sound(batches: Iterator[Batch], notes: Notes) -> Iterator[Batch]:
    """Damage is weighed against the whole file, so that one bad stretch costs only itself."""
    rows = 0
    for batch in batches:
        rows += len(next(iter(batch.values())))
        yield batch
        notes.check_borne(rows, at_end=False)
    notes.check_borne(rows, at_end=True)


def _simple(column: pl.Series) -> pl.Series:
    if column.dtype == pl.Duration:
        return column.dt.total_microseconds() / 1e6
    if column.dtype.is_nested() or column.dtype in (pl.Object, pl.Binary):
        return pl.repeat(None, len(column), dtype=pl.String, eager=True)
    if column.dtype == pl.Time:
        return column.dt.to_string("%H:%M:%S%.6f")
    if column.dtype in (pl.Categorical, pl.Enum):  # a cast would copy a long text for each row
        names = column.drop_nulls().unique()
        codes = names.to_physical()
        return column.to_physical().replace_strict(
            codes, _simple(names.cast(pl.String)), default=None, return_dtype=pl.String
        )
    if column.dtype == pl.String and (column.str.len_bytes() > limits.CELL_CHARACTERS).any():
        return column.str.slice(0, limits.CELL_CHARACTERS)
    return column
