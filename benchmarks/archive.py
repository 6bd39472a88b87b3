"""What syncing and shards cost, on the disk that holds the given folder.

    python benchmarks/archive.py [FOLDER] [DAYS]

It ingests made-up days of .cwa at 100 Hz with and without syncing, and reads them from both
archive formats. Entrants take turns, and the best of five counts.
"""

import os
import shutil
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

import zarr

import fastsax
from fastsax.archive.catalog import read_catalog
from fastsax.archive.reading import RecordingReader
from fastsax.base.formats import FORMAT_VERSIONS
from fastsax.base.storage import Location
from fastsax.bench.device_files import write_cwa

BLOCK, HALO = 1 << 20, 500


def compare(title, entrants, clock):
    seconds = {name: [] for name in entrants}
    for _ in range(5):
        for name, call in entrants.items():
            started = clock()
            call()
            seconds[name].append(clock() - started)
    (one, first), (other, second) = ((name, min(times)) for name, times in seconds.items())
    print(f"{title:<26}{one} {first:.2f} s, {other} {second:.2f} s: {second / first:.2f} x")


def in_blocks(archive):
    [entry], _ = read_catalog(Location.of(archive))
    for start in range(0, entry.samples, BLOCK):
        stop = min(start + BLOCK + HALO, entry.samples)
        RecordingReader(entry).signal(entry.channels, max(start - HALO, 0), stop)


def main(folder, days):
    write_cwa(source := folder / "wear.cwa", round(86_400 * days))

    def ingest(name, sync=os.fsync):
        shutil.rmtree(folder / name, ignore_errors=True)
        with mock.patch("os.fsync", sync):
            fastsax.ingest(source, folder / name, workers=1)

    writers = {"unsynced": lambda: ingest("2", lambda _: None), "synced": lambda: ingest("2")}
    compare("ingest, wall time", writers, time.perf_counter)
    with mock.patch.dict(FORMAT_VERSIONS, archive=1):
        ingest("1")
    readers = {
        "as predict reads": in_blocks,
        "open_archive": lambda path: fastsax.open_archive(path)["wear"].signal.values,
        "plain zarr, whole": lambda path: zarr.open_array(path / "wear/signal", mode="r")[:],
    }
    for title, read in readers.items():
        formats = {f"format {n}": lambda n=n, read=read: read(folder / n) for n in "12"}
        compare(f"{title}, CPU", formats, time.process_time)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(dir=sys.argv[1] if sys.argv[1:] else None) as scratch:
        main(Path(scratch), float(sys.argv[2]) if sys.argv[2:] else 2)
