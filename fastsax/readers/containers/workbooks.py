"""Excel workbooks. A sheet has titles, units and stray words as text does, and is read as text."""

import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import replace

import fastexcel
import numpy as np
import polars as pl

from fastsax.base.errors import InputError
from fastsax.readers import limits
from fastsax.readers.containers.trial import survives
from fastsax.readers.files import File, library_errors
from fastsax.readers.step1_cells.delimited import DelimitedTable
from fastsax.readers.step1_cells.table import Table

SUFFIXES = (".xlsx", ".xlsm", ".xls")
_SHARED_TEXT = re.compile(rb"""t=["']s["'][^<>]{0,99}>\s{0,99}<(?:\w{1,9}:)?v>(\d{1,9})<""")
_XLS_TRIAL = """
import fastexcel, os
limit("RLIMIT_DATA", 2**29 + 30 * os.path.getsize(sys.argv[1]))
with contextlib.suppress(fastexcel.FastExcelError), open(sys.argv[1], "rb") as file:
    fastexcel.read_excel(file.read())
"""


def sheets(file: File) -> list[File]:
    with library_errors(file, "workbook"):
        return [replace(file, sheet=name) for name in _workbook(file).sheet_names]


def table(file: File) -> Table:
    text = sheet_as_text(file)
    return DelimitedTable(str(file), lambda notes, size: _blocks(text, size))


def sheet_as_text(file: File) -> bytes:
    with library_errors(file, "workbook"):
        sheet = _workbook(file).load_sheet(str(file.sheet), header_row=None, dtypes="string")
        if not sheet.width:
            return b""
        cells = sheet.to_polars().select(pl.all().str.replace_all(r"[\r\n\t]", " "))
        return cells.write_csv(include_header=False, separator="\t").encode()


def _blocks(text: bytes, size: int | None) -> Iterator[bytes]:
    start = 0
    while start < len(text):
        stop = text.find(b"\n", start + (size or 2**22)) + 1 or len(text)
        yield text[start:stop]
        start = stop


def _workbook(file: File) -> fastexcel.ExcelReader:
    """The parser ends the process where memory is short, so its needs are worked out first."""
    data = file.whole()
    cells, text_bytes = len(data) // 6, 0
    if data.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(data)) as packed:
            text_bytes = sum(entry.file_size for entry in packed.infolist())
            if text_bytes <= limits.SHEET_BYTES:
                cells, text_bytes = _largest_sheet(packed)
        if text_bytes > limits.SHEET_BYTES or cells > limits.SHEET_CELLS:
            raise InputError(
                f"{file}: over {limits.SHEET_BYTES >> 30} GiB unpacked or "
                f"{limits.SHEET_CELLS:,} cells a sheet; save the table as CSV"
            )
    elif not survives(_XLS_TRIAL, file.holder):
        raise InputError(f"{file}: damaged so that it would take all the memory; save it again")
    limits.check_room(file, 150 * cells + 5 * text_bytes)
    return fastexcel.read_excel(data)


def _largest_sheet(packed: zipfile.ZipFile) -> tuple[int, int]:
    """Its cells and its text. One far cell spans a rectangle, and each cell copies its text."""
    entries = packed.infolist()
    shared = [entry for entry in entries if "sharedstrings" in entry.filename.lower()]
    starts = [
        at + tag.start()
        for entry in shared[:1]
        for at, text in _pieces(packed, entry)
        for tag in re.finditer(rb"<(?:\w{1,9}:)?si[ >/]", text)
    ]
    lengths = np.append(np.diff([*starts, sum(entry.file_size for entry in shared)]), 0)
    most_cells = most_bytes = 0
    for entry in (entry for entry in entries if "sheet" in entry.filename):
        rows = columns = cells = text_bytes = 0
        for _, text in _pieces(packed, entry):
            for letters in set(re.findall(rb""" r=["']([A-Z]{1,7})\d""", text)):
                columns = max(columns, sum((c - 64) * 26**i for i, c in enumerate(letters[::-1])))
            numbers = set(re.findall(rb""" r=["'][A-Z]*(\d{1,12})""", text))
            rows = max([rows, *map(int, numbers)])
            cells += text.count(b"<c>") + text.count(b"<c ")
            used = np.array(list(map(int, _SHARED_TEXT.findall(text))), int)
            text_bytes += int(lengths.take(used, mode="clip").sum())
            text_bytes += len(text) * (b"<is>" in text) // 4
        most_cells = max(most_cells, cells, rows * columns)
        most_bytes = max(most_bytes, text_bytes)
    return most_cells, most_bytes + int(lengths.sum())


def _pieces(packed: zipfile.ZipFile, entry: zipfile.ZipInfo) -> Iterator[tuple[int, bytes]]:
    """Each with its place, and cut before a tag."""
    at, rest = 0, b""
    with packed.open(entry) as stream:
        while chunk := stream.read(2**22):
            text = rest + chunk
            end = text.rfind(b"<", -200)
            text, rest = (text[:end], text[end:]) if end > 0 else (text, b"")
            yield at, text
            at += len(text)
