"""Power cuts, tasks that outlive their run, and stores that fail."""

import dataclasses
import errno
import os
import shutil
import sys
import threading
import uuid
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from fsspec.implementations.memory import MemoryFileSystem

import fastsax
from fastsax.archive.staging import Staging
from fastsax.base import storage
from fastsax.base.errors import InputError
from fastsax.base.recording import Stretch
from fastsax.base.storage import Location, StoreError
from fastsax.engine import lock
from tests.archive.builders import (
    contents,
    entries,
    first_release,
    noise,
    piece,
    read_as,
    signal_of,
)
from tests.helpers import array_source


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot sync a folder")
def test_all_is_synced_before_it_is_published_and_the_archive_after(tmp_path, monkeypatch):
    events, replace = [], os.replace
    monkeypatch.setattr(os, "fsync", lambda descriptor: events.append(os.fstat(descriptor).st_ino))
    monkeypatch.setattr(os, "replace", lambda a, b: (replace(a, b), events.append(Path(b))))
    fastsax.ingest([array_source("a", noise(300), filled=((0, 5),))], tmp_path, chunk_samples=64)
    published = events.index(tmp_path / "a")
    paths = [tmp_path / "a", *(tmp_path / "a").rglob("*")]
    assert {path.stat().st_ino for path in paths} <= set(events[:published])
    assert tmp_path.stat().st_ino in events[published:]


@pytest.mark.parametrize("has_fence", [True, False])
def test_a_task_that_outlives_its_run_changes_nothing(tmp_path, monkeypatch, has_fence):
    if not has_fence:  # as if it had passed the fence just before the lock went
        monkeypatch.setattr(storage, "check_fence", lambda: None)
    reading, go_on, stragglers = threading.Event(), threading.Event(), []
    stale = array_source("a", noise(500, 1))

    def slowly():
        stragglers.append(threading.current_thread())
        yield Stretch(noise(200))
        reading.set()
        go_on.wait(60)
        return (yield from stale.read())

    def ctrl_c():
        reading.wait(60)
        raise KeyboardInterrupt

    sources = [
        dataclasses.replace(stale, read=slowly),
        dataclasses.replace(stale, name="b", read=ctrl_c),
    ]
    with pytest.raises(KeyboardInterrupt):
        fastsax.ingest(sources, tmp_path, chunk_samples=64, workers=2)
    fastsax.ingest([array_source("a", noise(99))], tmp_path)
    before = contents(tmp_path)
    go_on.set()
    stragglers[0].join(60)
    assert contents(tmp_path) == before
    assert sorted(os.listdir(tmp_path)) == ["a", "zarr.json"]


def test_a_replacement_that_is_cut_off_is_finished_by_the_next_run(tmp_path, monkeypatch):
    fastsax.ingest([array_source("a", noise(99))], tmp_path)
    rename = Location.rename

    def fail_to_move_in(self, target):
        if target.url == str(tmp_path / "a"):
            raise OSError(errno.EIO, "cut off")
        rename(self, target)

    with monkeypatch.context() as patch:
        patch.setattr(Location, "rename", fail_to_move_in)
        with pytest.raises(OSError, match="cut off"):
            fastsax.ingest([array_source("a", noise(99, 1))], tmp_path, force=True)
    fastsax.ingest([array_source("b", noise(9))], tmp_path)
    np.testing.assert_array_equal(signal_of(entries(tmp_path)["a"]), noise(99, 1))
    assert sorted(os.listdir(tmp_path)) == ["a", "b", "zarr.json"]


def test_only_what_the_command_sees_counts_as_added(tmp_path, monkeypatch):
    monkeypatch.setattr(Staging, "_move_in", lambda self, folder, name: shutil.rmtree(folder))
    with pytest.raises(ValueError, match="the command cannot see"):
        fastsax.ingest([array_source("a", noise(99))], tmp_path)


@pytest.fixture
def remote(monkeypatch):
    monkeypatch.setattr(storage, "RETRY_WAITS_S", (0, 0, 0))
    monkeypatch.setattr(lock, "LEASE_S", 0.5)
    location = Location.of(f"memory://{uuid.uuid4().hex}/a")
    yield location
    location.remove()


def failing(monkeypatch, method, times, where="signal"):
    original, left = getattr(MemoryFileSystem, method), iter(range(times))

    def call(self, *args, **kwargs):
        if where in str(args) and next(left, None) is not None:
            raise PermissionError("The provided token has expired.")
        return original(self, *args, **kwargs)

    monkeypatch.setattr(MemoryFileSystem, method, call)


@pytest.mark.parametrize("method", ["put_file", "pipe_file", "cp_file", "cat_file"])
def test_a_passing_fault_of_the_store_is_retried(remote, monkeypatch, method):
    failing(monkeypatch, method, times=2)
    assert fastsax.ingest([array_source("a", noise(99))], remote).added == ["a"]
    np.testing.assert_array_equal(signal_of(entries(remote)["a"]), noise(99))


def test_a_lasting_fault_of_the_store_is_blamed_on_neither_source_nor_archive(remote, monkeypatch):
    fastsax.ingest([array_source("a", noise(99))], remote)
    for method in ("put_file", "cat_file", "info"):
        failing(monkeypatch, method, times=1000)
    for call in (
        lambda: fastsax.ingest([array_source("b", noise(99))], remote),
        lambda: signal_of(entries(remote)["a"]),
        (remote / "a/signal").exists,
    ):
        with pytest.raises(StoreError, match="token has expired") as raised:
            call()
        assert raised.value.filename.startswith(remote.url)
        assert not isinstance(raised.value, InputError)


def test_a_disk_that_refuses_is_not_blamed_on_the_source(tmp_path, monkeypatch):
    def refuse(*args, **kwargs):
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr("fastsax.archive.chunks.ChunkWriter.finish_file", refuse)
    with pytest.raises(PermissionError) as raised:
        fastsax.ingest([array_source("a", noise(99))], tmp_path)
    assert raised.value.filename.startswith(str(tmp_path))


@pytest.mark.slow
def test_a_run_that_ends_at_any_write_is_finished_to_the_same_bytes(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)
    pieces = [piece(f"h{i}", 2 * i, noise(100, i)) for i in range(3)]
    right = array_source("b", noise(99))
    first_release([*pieces[:2], read_as(right, array_source("b", noise(99, 1)))], tmp_path / "old")

    def ingest(name, writes):
        allowed = iter(range(writes))

        def check_fence():
            if next(allowed, None) is None:
                raise OSError(errno.EIO, "the power is out")

        archive = shutil.copytree(tmp_path / "old", tmp_path / name)
        with monkeypatch.context() as patch, suppress(OSError):
            patch.setattr(storage, "check_fence", check_fence)
            fastsax.ingest([*pieces, right], archive, join=True, scheduler="sync")
        assert sum(entry.samples for entry in entries(archive).values()) <= 399
        fastsax.ingest([*pieces, right], archive, join=True, scheduler="sync")
        return contents(archive), writes - len(list(allowed))

    calm, writes = ingest("calm", 1000)
    for stop in range(writes):
        assert ingest(str(stop), stop)[0] == calm, stop
