"""Files beyond the documented limits are refused, without the memory that they ask for."""

import gzip
import io
import re
import struct
import subprocess
import sys
import zipfile
import zlib

import fastavro
import numpy as np
import polars as pl
import pytest
import scipy.io

from fastsax.readers import limits
from tests.helpers import ROOT
from tests.readers.container_samples import embraceplus
from tests.readers.samples import (
    NAMES,
    motion,
    read,
    refused,
    seconds,
    table,
    text,
    write,
    write_zip,
)

TIME = seconds()
ACC = motion(TIME)


def long_line(folder):
    return write(folder / "a.csv.gz", gzip.compress(b"1" * 2**22) * 500)


def many_columns(folder):
    return write(folder / "a.csv", ("1," * 100_000 + "\n") * 20)


def too_fast(folder):
    return write(folder / "a.csv", table(np.arange(200), ACC, time_name="time (us)"))


def many_gaps(folder):
    return write(folder / "a.csv", table(TIME + np.arange(200) // 20 * 2e6, ACC))


def endless_nuls(folder):
    return write(folder / "a.csv.gz", gzip.compress(bytes(2**24)) * 40)


def endless_blank_lines(folder):
    return write(
        folder / "a.csv.gz",
        gzip.compress(text(table(TIME, ACC)).encode()) + gzip.compress(b"\n" * 2**24) * 40,
    )


def nested_zips(folder):
    content = text(table(TIME, ACC))
    for name in ["a.csv", *["a.zip"] * limits.ZIP_DEPTH]:
        content = write_zip(folder / "a.zip", {name: content}).read_bytes()
    return folder / "a.zip"


def far_cell(folder):
    with pytest.importorskip("xlsxwriter").Workbook(folder / "a.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write(0, 0, 1)
        sheet.write(1_000_000, 16_000, 1)
    return folder / "a.xlsx"


def deep_json(folder):
    return write(folder / "a.json", '{"payload":' + "[" * 10**6)


def packed(start, repeated, mebibytes, end=b""):
    body = gzip.compress(repeated * (2**20 // len(repeated)))
    return gzip.compress(start) + body * mebibytes + gzip.compress(end)


def json_of_zeros(folder):
    return write(
        folder / "a.json.gz", packed(b'{"payload":{"values":[', b"[0,0,0],", 250, b"[]]}}")
    )


def json_of_one_text(folder):
    return write(folder / "a.json.gz", packed(b'{"acc":"', b"a", 200, b'"}'))


def json_of_many_keys(folder):
    return write(folder / "a.json", "{" + ",".join(f'"acc{n}":1' for n in range(10**4)) + "}")


def many_empty_cells(folder):
    content = text(table(seconds(400), np.tile(motion(seconds(400)), (600, 1)), wide_names()))
    return write(folder / "a.csv.gz", packed(content.encode(), b"1\n", 4))


def wide_names():
    return [*NAMES, *(f"c{n}" for n in range(1797))]


def parquet_with_text(path, cell, dtype=pl.String, rows=1000):
    """Each row has the same text, which the file holds once."""
    frame = pl.DataFrame([seconds(rows), *motion(seconds(rows))], ["time", *NAMES])
    label = pl.Series("label", [cell]).cast(dtype).gather(np.zeros(rows, int))
    frame.with_columns(label).write_parquet(path, statistics=False)
    return path


def parquet_of_one_huge_text(folder):
    return parquet_with_text(folder / "a.parquet", "a" * 2**26, pl.Categorical)


def parquet_whose_footer_hides_a_huge_text(folder):
    content = parquet_of_one_huge_text(folder).read_bytes()
    footer = len(content) - 8 - int.from_bytes(content[-8:-4], "little")
    # A size of just over 2**26 is four bytes that end in 0x40, and without that it is small.
    hidden, sizes = re.subn(rb"(\x16[\x80-\xff]{3})\x40", b"\\1\0", content[footer:])
    assert sizes
    return write(folder / "a.parquet", content[:footer] + hidden)


def parquet_of_one_long_text(folder):
    return parquet_with_text(folder / "a.parquet", "a" * 2**23, pl.Categorical)


def workbook_of_one_text(folder):
    with pytest.importorskip("xlsxwriter").Workbook(folder / "a.xlsx") as book:
        book.add_worksheet().write_column(0, 0, ["a" * 32_000] * 40_000)
    return folder / "a.xlsx"


def matlab_of_zeros(folder):
    scipy.io.savemat(data := io.BytesIO(), {})
    packer = zlib.compressobj(1)
    body = b"".join(packer.compress(bytes(2**24)) for _ in range(17)) + packer.flush()
    return write(folder / "a.mat", data.getvalue() + struct.pack("<II", 15, len(body)) + body)


def matlab_of_a_wrong_size(folder):
    scipy.io.savemat(data := io.BytesIO(), {"s": {"acc": ACC}})
    shapes = (struct.pack("<IIII", 5, 8, size, size) for size in (1, 50_000))
    return write(folder / "a.mat", data.getvalue().replace(*shapes))


def hdf5_of_nothing(folder):
    with pytest.importorskip("h5py").File(folder / "a.h5", "w") as root:
        root.create_dataset("acc", (10**11, 3), "f4", chunks=(1024, 3))
    return folder / "a.h5"


def avro_of_zeros(folder):
    whole = embraceplus(np.ones((3, 9), int), {"conversionFactor": 1})
    head, sync = whole[: whole.index(whole[-16:]) + 16], whole[-16:]
    block = zlib.compress(bytes(2**25), wbits=-15)
    fastavro.schemaless_writer(data := io.BytesIO(), "bytes", block)
    return write(folder / "a.avro", head + b"\x02" + data.getvalue() + sync)


BEYOND = {
    long_line: "line of over 1 MiB",
    many_columns: "over 2000 columns",
    too_fast: "0.5 to 20000 samples a second",
    many_gaps: "gaps come to over 500,000,000",
    nested_zips: "nested over 3 deep",
    far_cell: "cells a sheet",
    deep_json: "another shape than a table",
    json_of_many_keys: "another shape than a table",
    matlab_of_a_wrong_size: "larger than its bytes",
    hdf5_of_nothing: "unpacks to over 500 times",
    avro_of_zeros: "over 16 MiB unpacked",
}
SLOW = {
    endless_nuls: "unpacks to over 500 times",
    endless_blank_lines: "megabytes of blank lines",
    json_of_zeros: "30,000,000 values",
    json_of_one_text: "another shape than a table",
    many_empty_cells: "do not have the 1801 columns",
    parquet_of_one_huge_text: "a column unpacks to over 100 times",
    parquet_whose_footer_hides_a_huge_text: "a column unpacks to over 100 times",
    workbook_of_one_text: "over 1 GiB unpacked",
    matlab_of_zeros: "over 256 MiB unpacked",
}


@pytest.mark.parametrize("make", BEYOND, ids=lambda make: make.__name__)
def test_beyond_a_limit_is_refused(tmp_path, make):
    with refused(BEYOND[make]):
        read(make(tmp_path))


def test_a_zip_is_refused_by_the_sizes_in_its_directory(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "WHOLE_FILE_BYTES", 2**20)
    monkeypatch.setattr(zipfile.ZipFile, "read", None)
    with refused("unpacks to over 500 times"):
        read(write_zip(tmp_path / "a.zip", {"a.csv": b"0" * 2**22}))


@pytest.mark.parametrize("dtype", [pl.String, pl.Categorical])
def test_a_long_text_that_all_rows_share_is_cut(tmp_path, dtype):
    recording = read(parquet_with_text(tmp_path / "a.parquet", "a" * 10**4, dtype))
    assert recording.activities == ("a" * limits.CELL_CHARACTERS,)


def test_a_label_file_of_endless_lines_is_refused(tmp_path):
    labels = write(tmp_path / "l.csv.gz", packed(b"start,end,activity\n", b"0,1,a\n", 8))
    with refused("over 1,000,000 lines"):
        read(ACC, rate=50, labels=labels)


_CAPPED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
from fastsax.base.errors import InputError
from tests.readers.samples import read
for path in sys.argv[1:]:
    try:
        print(read(path).signal.shape)
    except InputError as error:
        print(error)
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's memory cap")
def test_refusals_fit_under_a_memory_cap(tmp_path, monkeypatch):
    cases = BEYOND | SLOW | {parquet_of_one_long_text: "(3, 1000)"}
    for make in cases:
        (tmp_path / make.__name__).mkdir()
    paths = [str(make(tmp_path / make.__name__)) for make in cases]
    monkeypatch.setenv("POLARS_MAX_THREADS", "1")
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    command = [sys.executable, "-c", _CAPPED, *paths]
    output = subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE, timeout=300)
    for line, message in zip(output.stdout.splitlines(), cases.values(), strict=True):
        assert message in line.decode()
