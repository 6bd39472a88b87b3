import errno
import os
import shutil
import signal
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest

import fastsax
from fastsax.archive.chunks import ChunkWriter
from fastsax.readers.synthetic import synthetic_sources
from tests.engine.processes import Process, Trap
from tests.helpers import (
    read_rows,
    run,
    run_json,
    synthetic_archive,
    tables_of,
    wait_until,
    write_hapt,
)

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


@contextmanager
def interrupted(signal_name, moment, *arguments):
    event, pattern, nth = moment.split()
    trap = Trap(signal_name, (event,), pattern, int(nth))
    with (
        tempfile.TemporaryDirectory() as folder,
        Process(Path(folder, "log"), "fastsax", *arguments, prepare=[trap]) as command,
    ):
        yield command


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def identities(paths):
    return {path: (path.stat().st_ino, path.stat().st_mtime_ns) for path in paths}


@pytest.fixture(scope="module")
def calm(archive, model, tmp_path_factory):
    folder = tmp_path_factory.mktemp("calm")
    fastsax.predict(archive, model, folder)
    return folder


def kill_and_rerun(moment, command, output, whole_files):
    """How many recordings the killed run had finished. The rerun must leave them untouched."""
    with interrupted("SIGKILL", moment, *command, "--workers", "1") as child:
        assert child.wait() == -signal.SIGKILL, child.output
    finished = identities(output.glob(whole_files))
    run_json(*command)
    assert identities(finished) == finished
    return len(finished)


@posix
@pytest.mark.slow
@pytest.mark.parametrize(
    ("moment", "finished"),
    [
        ("os.rename zarr.json 1", 0),  # before the archive is one
        ("open signal/c.0.0 2", 1),  # in the middle of the second recording
        ("open label/zarr.json 3", 2),  # before the third has its metadata
        ("os.rename exp0 6", 2),  # before it moves into sight
    ],
)
def test_ingest_survives_sigkill(tmp_path, moment, finished):
    source, output = write_hapt(tmp_path / "hapt", duration_s=10), tmp_path / "a"
    fastsax.ingest(source, tmp_path / "calm", chunk_samples=200)
    command = "ingest", source, output, "--chunk-samples", "200"
    assert kill_and_rerun(moment, command, output, "exp*/zarr.json") == finished
    assert contents(output) == contents(tmp_path / "calm")


@posix
@pytest.mark.slow
@pytest.mark.parametrize(
    ("moment", "finished"),
    [
        ("os.rename results.json 1", 0),
        ("os.rename timelines 2", 1),
        ("os.rename bouts.csv 1", 3),
        ("os.rename results.json 2", 3),  # the tables are there, but not yet declared whole
    ],
)
def test_predict_survives_sigkill(archive, model, calm, tmp_path, moment, finished):
    command = "predict", archive, model, tmp_path
    assert kill_and_rerun(moment, command, tmp_path, "timelines/*.npz") == finished
    assert contents(tmp_path) == contents(calm)


@posix
def test_ctrl_c_leaves_results_that_say_how_far_they_got(archive, model, calm, tmp_path):
    command = "predict", archive, model, tmp_path
    with interrupted("SIGINT", "os.rename timelines 2", *command, "--scheduler", "sync") as child:
        assert child.wait() == 130
        assert "Traceback" not in child.output
    info = run_json("info", tmp_path)
    assert not info["complete"]
    assert info["finished"]
    assert sorted(info["finished"] + info["pending"]) == info["recordings"]
    assert not (tmp_path / "bouts.csv").exists()
    run_json(*command)
    assert contents(tmp_path) == contents(calm)


@posix
def test_a_second_run_is_refused_only_while_the_first_lives(archive, model, tmp_path):
    command = "predict", archive, model, tmp_path
    with interrupted("SIGSTOP", "os.rename timelines 1", *command) as first:
        wait_until(lambda: first.is_stopped)
        assert "another run" in run_json(*command, "--force", exit_code=2)["error"]
    assert run_json(*command)["complete"]


@pytest.mark.parametrize("writes", [1, 3, 6])
def test_a_full_disk_is_named_and_the_run_can_go_on(
    archive, model, calm, tmp_path, monkeypatch, writes
):
    allowed = iter(range(writes))

    def fsync(descriptor):
        if next(allowed, None) is None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    command = "predict", archive, model, tmp_path, "--scheduler", "sync"
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fsync)
        error = run_json(*command, exit_code=2)["error"]
    assert "No space left" in error
    assert str(tmp_path) in error
    run_json(*command)
    assert contents(tmp_path) == contents(calm)


def test_a_full_disk_stops_ingest_rather_than_failing_every_file(tmp_path, monkeypatch):
    def write(*parts):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(ChunkWriter, "add", write)
        with pytest.raises(OSError, match="No space left"):
            fastsax.ingest(synthetic_sources(), tmp_path, scheduler="sync")
    assert len(fastsax.ingest(synthetic_sources(), tmp_path).added) == 3


def flip_a_bit(chunk):
    content = bytearray(chunk.read_bytes())
    content[len(content) // 2] ^= 1
    chunk.write_bytes(content)


@pytest.mark.parametrize(("damage", "cause"), [(flip_a_bit, "checksum"), (Path.unlink, "missing")])
def test_a_damaged_chunk_fails_only_its_recording(archive, model, calm, tmp_path, damage, cause):
    copy, chunk = shutil.copytree(archive, tmp_path / "a"), "synthetic_2/signal/c.0.0"
    damage(copy / chunk)
    predict = "predict", copy, model, tmp_path / "out"
    train = "train", copy, tmp_path / "model", "--method", "icons"
    for command in (predict, train, ("evaluate", copy, "--method", "icons")):
        result = run(*command)
        assert result.exit_code == 1
        assert "synthetic_2: " in result.stderr
        assert cause in result.stderr
    assert {row["subject"] for row in read_rows(tmp_path / "out/bouts.csv")} == {"s1", "s3"}
    assert cause in run_json("info", tmp_path / "out")["failed"]["synthetic_2"]

    shutil.copy(archive / chunk, copy / chunk)
    run_json(*predict)
    run_json(*train)
    assert tables_of(tmp_path / "out") == tables_of(calm)
    assert (tmp_path / "model").read_bytes() == model.read_bytes()


def test_a_finished_run_is_left_alone_and_a_grown_archive_adds_to_it(model, calm, tmp_path):
    archive, out = synthetic_archive(tmp_path / "a", subjects=2), tmp_path / "out"
    fastsax.predict(archive, model, out)
    before = identities(path for path in out.rglob("*") if path.is_file())
    fastsax.predict(archive, model, out)
    assert identities(before) == before
    timelines = identities(out.glob("timelines/*"))
    fastsax.predict(synthetic_archive(archive, subjects=3), model, out)
    assert identities(timelines) == timelines
    assert tables_of(out) == tables_of(calm)


@pytest.mark.parametrize("changed", ["model", "source"])
def test_changed_inputs_are_never_mixed_in(archive, model, calm, tmp_path, changed):
    out = shutil.copytree(calm, tmp_path / "out")
    (out / "notes.txt").write_text("mine")
    if changed == "model":
        model = fastsax.train(archive, method="icons", settings={"ngram": 2})
    else:
        archive = shutil.copytree(archive, tmp_path / "a")
        fastsax.ingest(synthetic_sources(subjects=1, seed=9), archive, force=True)
    with pytest.raises(ValueError, match="--force"):
        fastsax.predict(archive, model, out)
    assert tables_of(out) == tables_of(calm)
    fastsax.predict(archive, model, out, force=True)
    fastsax.predict(archive, model, tmp_path / "fresh")
    assert contents(out) == contents(tmp_path / "fresh") | {Path("notes.txt"): b"mine"}
