"""Opens a file as a `Table`, whatever holds it. A file of several tables counts as a folder."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial

from fastsax.readers.containers import edf, hdf5, json_tables, matlab, parquet, workbooks
from fastsax.readers.containers.variables import Contents, tables_of
from fastsax.readers.files import File
from fastsax.readers.step1_cells.delimited import DelimitedTable
from fastsax.readers.step1_cells.table import Table
from fastsax.readers.step1_cells.text import text_blocks

TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".tab", ".dat", ".log")
NAMED_ARRAYS: dict[str, Callable[[File, str | None], Contents]] = {
    **dict.fromkeys((".json", ".jsonl", ".ndjson"), json_tables.contents),
    **dict.fromkeys((".h5", ".hdf5", ".hdf"), hdf5.contents),
    ".mat": matlab.contents,
    ".edf": edf.contents,
}
SUFFIXES = (*TEXT_SUFFIXES, *parquet.SUFFIXES, *workbooks.SUFFIXES, *NAMED_ARRAYS)
_Tables = dict[str, Callable[[], Table]]


def tables_in(file: File, encoding: str | None) -> list[File]:
    """The file itself, or its sheets."""
    if file.suffix in workbooks.SUFFIXES:
        return workbooks.sheets(file)
    if file.suffix in NAMED_ARRAYS and len(tables := _named_tables(file, encoding)) > 1:
        return [replace(file, sheet=name) for name in tables]
    return [file]


def open_table(file: File, encoding: str | None) -> Table:
    if file.holder.suffix in NAMED_ARRAYS:
        tables = _named_tables(file.holder, encoding)
        return tables[file.sheet or next(iter(tables))]()
    if file.sheet:
        return workbooks.table(file)
    if file.suffix in parquet.SUFFIXES:
        return parquet.table(file)
    return DelimitedTable(str(file), partial(text_blocks, file, encoding))


def held_bytes(file: File) -> int:
    """Roughly the memory that a table takes where it cannot be streamed."""
    if file.holder.suffix in workbooks.SUFFIXES:
        return 30 * file.unpacked_bytes()
    whole = NAMED_ARRAYS.get(file.holder.suffix) in (json_tables.contents, matlab.contents)
    return 3 * file.unpacked_bytes() if whole else 0


def _named_tables(file: File, encoding: str | None) -> _Tables:
    return _loaded(file, encoding, file.version())


@lru_cache(maxsize=1)
def _loaded(file: File, encoding: str | None, version: object) -> _Tables:
    """The last file is kept, since each of its tables is opened in turn."""
    return tables_of(NAMED_ARRAYS[file.suffix](file, encoding), file)
