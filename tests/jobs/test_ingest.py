"""Batches, names, arrays and the command."""

import gzip
import json
import shutil
import subprocess
import sys
import threading
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import fastsax
from fastsax.archive import fingerprint
from fastsax.base.spread import spread
from fastsax.jobs import intake
from tests.helpers import array_source, run, run_json, subprocess_environment
from tests.readers.samples import (
    NAMES,
    assert_close,
    motion,
    read,
    read_all,
    refused,
    seconds,
    table,
    text,
    write,
    write_zip,
)

TIME = seconds()
ACC = motion(TIME)
ROWS = table(TIME, ACC)


def ids(archive):
    return list(fastsax.open_archive(archive))


def test_a_bad_file_is_listed_and_a_flag_for_it_leaves_the_rest_alone(tmp_path):
    write(tmp_path / "in/good.csv", ROWS)
    write(tmp_path / "in/untimed.csv", table(None, ACC))
    write(tmp_path / "in/README.txt", "Walks of March.\n")
    write(tmp_path / "in/photo.jpg", b"\xff\xd8")
    archive = tmp_path / "in/a.zarr"
    first = run_json("ingest", tmp_path / "in", archive, exit_code=1)
    assert (first["added"], list(first["failed"])) == (["good"], ["untimed"])
    assert "pass --rate HZ" in first["failed"]["untimed"]
    second = run_json("ingest", tmp_path / "in", archive, "--rate", 50)
    assert (second["added"], second["skipped"]) == (["untimed"], ["good"])
    third = run_json("ingest", tmp_path / "in", archive, "--rate", 25, exit_code=1)
    assert "--force" in third["failed"]["untimed"]


def test_changed_labels_are_noticed(tmp_path):
    path, archive = write(tmp_path / "a.csv", ROWS), tmp_path / "a.zarr"
    labels = write(tmp_path / "l.csv", "start,end,activity\n0,1,a\n")
    fastsax.ingest(path, archive, labels=labels)
    write(labels, "start,end,activity\n0,2,a\n")
    with refused("--force"):
        fastsax.ingest(path, archive, labels=labels)


def test_the_same_file_name_in_several_folders(tmp_path):
    one, two = (write(tmp_path / "in" / s / "walk.csv", ROWS) for s in ("s1", "s2"))
    for sources in (tmp_path / "in", [one, two], str(tmp_path / "in/*/*.csv")):
        assert list(read_all(sources)) == ["s1_walk", "s2_walk"]
    fastsax.ingest(one, tmp_path / "a.zarr", subject="ann")
    fastsax.ingest(two, tmp_path / "a.zarr", subject="bo")
    assert ids(tmp_path / "a.zarr") == ["ann_walk", "bo_walk"]


def test_a_file_that_is_there_is_skipped_when_its_folder_comes(tmp_path):
    fastsax.ingest(write(tmp_path / "in/s1/walk.csv", ROWS), tmp_path / "a.zarr")
    write(tmp_path / "in/s2/walk.csv", ROWS)
    done = fastsax.ingest(tmp_path / "in", tmp_path / "a.zarr")
    assert (done.added, done.skipped) == (["s2_walk"], ["walk"])


def test_a_table_and_its_packed_copy_are_two_recordings(tmp_path):
    write(tmp_path / "acc.csv", ROWS)
    write(tmp_path / "acc.csv.gz", gzip.compress(text(ROWS).encode()))
    assert list(read_all(tmp_path)) == ["acc_csv", "acc_csv.gz"]


def test_dry_run_shows_the_reading_and_writes_nothing(tmp_path):
    path = write(tmp_path / "walk.csv", table(TIME, ACC * 1000))
    (preview,) = run_json("ingest", path, tmp_path / "a.zarr", "--dry-run")["previews"]
    assert (preview["id"], preview["samples"], preview["rate_hz"]) == ("walk", 200, 50)
    assert "from mg to g" in run("ingest", "--dry-run", path).stdout
    assert list(tmp_path.iterdir()) == [path]
    other = write(tmp_path / "b.csv", ROWS)
    assert len(run_json("ingest", "--dry-run", path, other)["previews"]) == 2


def test_no_name_writes_outside_the_archive(tmp_path):
    members = {"../../up.csv": ROWS, f"{tmp_path}/root.csv": ROWS, "..\\win.csv": ROWS}
    members["many.csv"] = table(TIME, ACC, subject=["../../x"] * 100 + ["/y"] * 100)
    path, archive = write_zip(tmp_path / "a/b/in.zip", members), tmp_path / "a/b/out.zarr"
    assert len(fastsax.ingest(path, archive).added) == 5
    assert len(fastsax.ingest({"../z": ACC}, archive, rate=50, subject="../../s").added) == 1
    outside = [p for p in tmp_path.rglob("*") if p.is_file() and archive not in p.parents]
    assert outside == [path]


@pytest.mark.parametrize(
    "flags",
    [
        ("--rate", "0"),
        ("--rate", "nan"),
        ("--acc-unit", "deg/s"),
        ("--time-zone", "../etc"),
        ("--encoding", "zip"),
        ("--pattern", "*.csv"),
        ("--columns", "a,b,c"),
    ],
)
def test_a_bad_flag_is_named(tmp_path, flags):
    result = run("ingest", write(tmp_path / "a.csv", ROWS), tmp_path / "a.zarr", *flags)
    assert result.exit_code == 2
    assert flags[0] in result.stderr


def test_an_unknown_keyword_is_named(tmp_path):
    with refused("no keyword 'hz'"):
        fastsax.ingest(ACC, tmp_path / "a.zarr", hz=50)


def test_arrays_either_way_round_stay_untouched():
    array = (ACC * 1000).astype(np.float32)
    assert_close(read(array, rate=50).signal, ACC)
    assert_close(read(array.T, rate=50).signal, ACC)
    assert_close(array, ACC * 1000, 1e-4)
    timed = read(np.vstack([TIME, ACC[::-1]]), columns=["time", "acc_z", "acc_y", "acc_x"])
    assert_close(timed.signal, ACC)
    with refused(r"shape \(200,\)"):
        read(TIME, rate=50)


def test_a_pandas_frame_keeps_its_index_zone_and_labels(tmp_path):
    index = pd.date_range("2024-07-01 12:00", periods=200, freq="20ms", tz="Europe/Berlin")
    frame = pd.DataFrame(ACC.T, index, NAMES).assign(activity=["walk"] * 150 + [None] * 50)
    fastsax.ingest({"mine": frame}, tmp_path / "a.zarr", subject="mine")
    stored = fastsax.open_archive(tmp_path / "a.zarr")["mine"]
    assert (stored.start_time, stored.rate_hz) == ("2024-07-01T12:00:00+02:00", 50)
    assert stored.label.values.tolist() == [0] * 150 + [-1] * 50
    assert_close(stored.signal.values, ACC)


def test_files_that_are_read_whole_share_a_wave_only_within_the_memory(monkeypatch):
    monkeypatch.setattr(intake, "available_memory_bytes", lambda: 10e9)
    gigabytes = {"a": 3, "b": 0, "c": 3, "d": 3, "e": 9}
    by_id = {n: replace(array_source(n, ACC), memory_bytes=g * 10**9) for n, g in gigabytes.items()}
    assert list(intake.within_memory(by_id, None)) == [["b"], ["a", "c"], ["d"], ["e"]]


def test_on_a_cluster_the_budget_is_that_of_one_task(caplog):
    by_id = {name: replace(array_source(name, ACC), memory_bytes=10**9) for name in "ab"}
    assert list(intake.within_memory(by_id, 8 * 10**9)) == [["a", "b"]]
    assert not caplog.text
    list(intake.within_memory(by_id, 10**9))
    assert "a: takes about 1.0 GB" in caplog.text


def test_a_long_file_gets_the_workers_that_short_ones_leave(tmp_path):
    meeting, threads = threading.Barrier(3, timeout=30), set()
    short = replace(array_source("short", ACC), files=(write(tmp_path / "short", bytes(10)),))

    def read():
        threads.update(spread(lambda _: (meeting.wait(), threading.get_ident())[1], range(6)))
        return (yield from short.read())

    long = replace(short, name="long", read=read, files=(write(tmp_path / "long", bytes(9999)),))
    assert fastsax.ingest([long, short], tmp_path / "a", workers=3).failed == {}
    assert len(threads) == 3


def test_a_file_that_many_recordings_share_is_hashed_once(tmp_path, monkeypatch):
    shared, opened = write(tmp_path / "all.zip", bytes(2 << 20)), []

    def counting(path, *args, **keywords):
        opened.append(path)
        return open(path, *args, **keywords)

    monkeypatch.setattr(fingerprint, "open", counting, raising=False)
    sources = [replace(array_source(name, ACC), files=(shared,)) for name in "abc"]
    assert len(fastsax.ingest(sources, tmp_path / "a", scheduler="sync").added) == 3
    assert len(opened) == 1


def test_files_that_are_no_recordings_are_listed_and_leave_the_exit_code_alone(tmp_path):
    write(tmp_path / "in/good.csv", ROWS)
    photo = write(tmp_path / "in/photo.jpg", b"\xff\xd8")
    done = run_json("ingest", tmp_path / "in", tmp_path / "a")
    assert (list(done["ignored"]), done["failed"]) == ([str(photo)], {})
    assert "photo.jpg" in run("ingest", tmp_path / "in", tmp_path / "a").stdout


@pytest.mark.parametrize("error", [MemoryError, type("Panic", (BaseException,), {})])
def test_no_error_of_a_reader_ends_the_batch(tmp_path, error):
    def read():
        raise error

    sources = [replace(array_source("bad", ACC), read=read), array_source("good", ACC)]
    done = fastsax.ingest(sources, tmp_path)
    assert (done.added, list(done.failed)) == (["good"], ["bad"])


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
def test_a_batch_with_every_damaged_file_finishes_under_a_2_gb_cap(shared, tmp_path):
    folder, rng = shutil.copytree(shared("faults"), tmp_path / "in"), np.random.default_rng(0)
    folder.chmod(0o700)
    for path in [path for path in folder.iterdir() if path.is_file()]:
        content = np.fromfile(path, np.uint8)
        content[: len(content) // 2].tofile(folder / f"cut_{path.name}")
        content[rng.integers(0, min(len(content), 3000), 12)] = 255
        content.tofile(folder / f"hit_{path.name}")
    write(folder / "zz_good.csv", ROWS)
    capped = (
        "import resource; resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30));"
        "from fastsax.cli import main; main()"
    )
    command = [sys.executable, "-c", capped, "ingest", folder, tmp_path / "a", "--workers=8"]
    child = subprocess.run([*command, "--json"], env=subprocess_environment(), capture_output=True)
    assert child.returncode == 1, child.stderr
    done = json.loads(child.stdout)
    assert {"zz_good", "geneactiv_page_count", "stray_block"} <= set(done["added"])
    assert not [cause for cause in done["failed"].values() if "more memory" in cause]


@pytest.mark.slow
def test_sources_travel_to_other_processes(tmp_path):
    write_zip(tmp_path / "in/walk.zip", {"Accelerometer.csv": ROWS})
    labels = write(tmp_path / "l.csv", "start,end,activity\n0,1,a\n")
    sources = [tmp_path / "in", ACC]
    done = fastsax.ingest(
        sources, tmp_path / "a.zarr", rate=50, labels=labels, scheduler="processes", workers=1
    )
    assert (len(done.added), done.failed) == (2, {})
