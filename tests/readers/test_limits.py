"""Files beyond the documented limits are refused, without the memory that they ask for."""

import gzip
import subprocess
import sys
import zipfile

import numpy as np
import pytest

from fastsax.readers import limits
from tests.helpers import ROOT
from tests.readers.samples import motion, read, refused, seconds, table, text, write, write_zip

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


BEYOND = {
    long_line: "line of over 1 MiB",
    many_columns: "over 2000 columns",
    too_fast: "0.5 to 20000 samples a second",
    many_gaps: "gaps come to over 500,000,000",
    nested_zips: "nested over 3 deep",
    far_cell: "cells a sheet",
    deep_json: "another shape than a table",
}
SLOW = {endless_nuls: "unpacks to over 500 times", endless_blank_lines: "megabytes of blank lines"}


@pytest.mark.parametrize("make", BEYOND, ids=lambda make: make.__name__)
def test_beyond_a_limit_is_refused(tmp_path, make):
    with refused(BEYOND[make]):
        read(make(tmp_path))


def test_a_zip_is_refused_by_the_sizes_in_its_directory(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "WHOLE_FILE_BYTES", 2**20)
    monkeypatch.setattr(zipfile.ZipFile, "read", None)
    with refused("unpacks to over 500 times"):
        read(write_zip(tmp_path / "a.zip", {"a.csv": b"0" * 2**22}))


_CAPPED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
from fastsax.base.errors import InputError
from tests.readers.samples import read
for path in sys.argv[1:]:
    try:
        read(path)
    except InputError as error:
        print(error)
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's memory cap")
def test_refusals_fit_under_a_memory_cap(tmp_path, monkeypatch):
    cases = BEYOND | SLOW
    for make in cases:
        (tmp_path / make.__name__).mkdir()
    paths = [str(make(tmp_path / make.__name__)) for make in cases]
    monkeypatch.setenv("POLARS_MAX_THREADS", "1")
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    command = [sys.executable, "-c", _CAPPED, *paths]
    output = subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE, timeout=300)
    for line, message in zip(output.stdout.splitlines(), cases.values(), strict=True):
        assert message in line.decode()
