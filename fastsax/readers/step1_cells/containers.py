"""Opens a file as a `Table`, whatever holds it: text, a workbook, Parquet or JSON."""

import io
import json
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import fastexcel
import polars as pl

from fastsax.base.errors import InputError
from fastsax.readers import limits
from fastsax.readers.files import File
from fastsax.readers.step1_cells.delimited import DelimitedTable
from fastsax.readers.step1_cells.table import FrameTable, NoTableError, Table
from fastsax.readers.step1_cells.text import text_blocks

TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".tab", ".dat", ".log")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls")
PARQUET_SUFFIXES = (".parquet", ".pq")
SUFFIXES = (*TEXT_SUFFIXES, *PARQUET_SUFFIXES, ".json")


def open_table(file: File, encoding: str | None) -> Table:
    if file.sheet:
        text = sheet_as_text(file)
        return DelimitedTable(str(file), lambda notes, size: _sheet_blocks(text, size))
    if file.suffix in PARQUET_SUFFIXES:
        return _parquet(file)
    if file.suffix == ".json":
        return _edge_impulse(file, encoding)
    return DelimitedTable(str(file), partial(text_blocks, file, encoding))


@contextmanager
def library_errors(file: object, kind: str) -> Iterator[None]:
    """The parsers written in Rust raise many types, and a panic is not even an `Exception`."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, GeneratorExit, MemoryError):
        raise
    except BaseException as error:
        cause = str(error).strip().partition("\n")[0][:200]
        raise InputError(f"{file}: not a readable {kind} ({cause}); export it again") from None


def sheets(file: File) -> list[File]:
    with library_errors(file, "workbook"):
        return [replace(file, sheet=name) for name in _workbook(file).sheet_names]


def sheet_as_text(file: File) -> bytes:
    """A sheet has titles, units and stray words as a text file does, so it is read as one."""
    with library_errors(file, "workbook"):
        sheet = _workbook(file).load_sheet(str(file.sheet), header_row=None, dtypes="string")
        if not sheet.width:
            return b""
        cells = sheet.to_polars().select(pl.all().str.replace_all(r"[\r\n\t]", " "))
        return cells.write_csv(include_header=False, separator="\t").encode()


def _sheet_blocks(text: bytes, size: int | None) -> Iterator[bytes]:
    start = 0
    while start < len(text):
        stop = text.find(b"\n", start + (size or 2**22)) + 1 or len(text)
        yield text[start:stop]
        start = stop


def _workbook(file: File) -> fastexcel.ExcelReader:
    data = file.whole()
    if data.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(data)) as packed:
            entries = packed.infolist()
            if sum(entry.file_size for entry in entries) > limits.SHEET_BYTES or any(
                _cells_spanned(packed, e) > limits.SHEET_CELLS
                for e in entries
                if "sheet" in e.filename
            ):
                raise InputError(
                    f"{file}: over {limits.SHEET_BYTES >> 30} GiB unpacked or "
                    f"{limits.SHEET_CELLS:,} cells a sheet; save the table as CSV"
                )
    return fastexcel.read_excel(data)


def _cells_spanned(packed: zipfile.ZipFile, entry: zipfile.ZipInfo) -> int:
    """The parser allocates the whole rectangle, so one far cell could exhaust the memory."""
    rows = columns = 0
    tail = b""
    with packed.open(entry) as stream:
        while chunk := stream.read(2**22):
            text, tail = tail + chunk, chunk[-40:]
            for letters in set(re.findall(rb""" r=["']([A-Z]{1,7})\d""", text)):
                columns = max(columns, sum((c - 64) * 26**i for i, c in enumerate(letters[::-1])))
            numbers = set(re.findall(rb""" r=["'][A-Z]*(\d{1,12})""", text))
            rows = max([rows, *map(int, numbers)])
    return rows * columns


def _parquet(file: File) -> Table:
    packed = file.members or file.path.suffix.lower() == ".gz"
    source = file.whole() if packed else file.path

    def rows(start: int, count: int) -> pl.DataFrame:
        with library_errors(file, "Parquet file"):
            scan = pl.scan_parquet(source, glob=False, hive_partitioning=False)
            return scan.slice(start, count).collect()

    with library_errors(file, "Parquet file"):
        return FrameTable(str(file), rows(0, 0).columns, rows)


def _edge_impulse(file: File, encoding: str | None) -> Table:
    text = file.whole()
    if b'"payload"' not in text.replace(b"\0", b""):
        raise NoTableError(f"{file}: JSON, but not an Edge Impulse sample; export it as CSV")
    with library_errors(file, "Edge Impulse sample"):
        try:
            payload = json.loads(text)["payload"]
        except UnicodeDecodeError:
            payload = json.loads(text.decode(encoding or "cp1252", "replace"))["payload"]
        sensors, values = payload["sensors"], payload["values"]
        names = [str(sensor["name"]) for sensor in sensors]
        if any(len(row) != len(names) for row in values):
            raise ValueError(f"not every row has {len(names)} values")
        columns = {
            str(index): pl.Series([None if v is None else str(v) for v in column], dtype=pl.String)
            for index, column in enumerate(zip(*values, strict=True))
        }
        table = FrameTable(str(file), names, pl.DataFrame(columns).slice)
        table.units = [str(sensor.get("units", "")) for sensor in sensors]
        table.preamble = f"Edge Impulse, sample rate {1000 / float(payload['interval_ms']):.6f} Hz"
    return table
