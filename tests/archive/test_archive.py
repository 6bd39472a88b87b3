import dataclasses
import json
import os
import pickle
import shutil

import dask.array
import numpy as np
import pytest
import xarray
from hypothesis import given
from hypothesis import strategies as st

import fastsax
from fastsax.archive.catalog import read_catalog, recording_id
from fastsax.archive.reading import RecordingReader
from fastsax.base.recording import Stretch
from fastsax.base.storage import Location
from tests.archive.builders import noise
from tests.helpers import array_source, run, run_json, write_hapt


@pytest.mark.parametrize("samples", [1, 63, 64, 65, 1000])
def test_plain_xarray_reads_what_was_ingested(tmp_path, samples):
    signal, label = noise(samples), np.arange(samples) // 7 % 5 - 1
    signal[1, samples // 2 :] = np.nan
    source = array_source("walk", signal, label, subject="p1", filled=((0, 1),))
    fastsax.ingest([source], tmp_path / "a", chunk_samples=64)

    plain = xarray.open_zarr(tmp_path / "a", group="walk", consolidated=False)
    np.testing.assert_array_equal(plain.signal, signal, strict=True)
    np.testing.assert_array_equal(plain.label, label)
    assert plain.filled.values.tolist() == [[0], [1]]
    assert (plain.subject, plain.rate_hz) == ("p1", 50)

    ours = fastsax.open_archive(tmp_path / "a")["walk"]
    assert isinstance(ours.signal.data, dask.array.Array)
    np.testing.assert_array_equal(ours.signal.sel(channel="acc_z"), signal[2])
    xarray.testing.assert_identical(ours.drop_vars("channel"), plain)
    assert ours.chunks == plain.chunks
    assert pickle.loads(pickle.dumps(ours)).identical(ours)


def test_the_engine_reads_any_range_of_any_channels(tmp_path):
    signal = noise(1000)
    fastsax.ingest([array_source("walk", signal)], tmp_path, chunk_samples=64)
    [entry], _ = read_catalog(Location.of(tmp_path))
    for start, stop in np.sort(np.random.default_rng(0).integers(0, 1001, (40, 2))):
        found = RecordingReader(entry).signal(["acc_z", "acc_x"], start, stop)
        np.testing.assert_array_equal(found, signal[[2, 0], start:stop])


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda chunk: chunk.unlink(), "missing"),
        (lambda chunk: chunk.write_bytes(chunk.read_bytes()[:-9]), "checksum"),
    ],
)
def test_open_archive_never_reads_a_damaged_chunk_as_data(archive, tmp_path, damage, cause):
    copy = shutil.copytree(archive, tmp_path / "a")
    damage(copy / "synthetic_1/signal/c.0.0")
    with pytest.raises(ValueError, match=cause):
        fastsax.open_archive(copy)["synthetic_1"].signal.load()


@given(
    st.text() | st.sampled_from(["..", "../x", "/etc/x", "zarr.json", ".lock", "CON", "é" * 300])
)
def test_any_name_gives_one_safe_path_component(name):
    found = recording_id(name)
    assert found == os.path.basename(found) != "zarr.json"
    assert found[0] not in "._-"
    assert len(found.encode()) < 140


def test_readable_names_stay_readable_and_others_stay_apart():
    assert recording_id("Zoë/walk 2") == "Zoë_walk_2"
    assert recording_id("a?b") != recording_id("a*b")


def test_names_that_differ_only_in_case_are_not_mixed_up(tmp_path):
    done = fastsax.ingest([array_source("a", noise(9)), array_source("A", noise(9, 1))], tmp_path)
    assert done.added == ["a"]
    assert "rename" in done.failed["A"]


def test_ingest_again_skips_and_adds(tmp_path):
    first, second = array_source("a", noise(99)), array_source("b", noise(99, 1))
    fastsax.ingest([first], tmp_path)
    done = fastsax.ingest([first, second], tmp_path)
    assert (done.skipped, done.added) == (["a"], ["b"])


def test_a_changed_source_is_replaced_only_with_force(tmp_path):
    source, target = write_hapt(tmp_path / "hapt", duration_s=10), tmp_path / "a"
    run_json("ingest", source, target)
    moved = shutil.copytree(source, tmp_path / "moved")
    assert len(run_json("ingest", moved, target)["skipped"]) == 3

    file = source / "RawData/acc_exp01_user01.txt"
    file.write_text("0.12500 0 0\n" + file.read_text().split("\n", 1)[1])
    refused = run("ingest", source, target)
    assert refused.exit_code == 1
    assert "--force" in refused.stderr
    run_json("ingest", source, target, "--force")
    assert fastsax.open_archive(target)["exp01_user01"].signal[0, 0] == 0.125


def test_a_reader_that_fails_midway_leaves_the_old_recording_whole(tmp_path):
    def broken():
        yield Stretch(noise(500, 1))
        raise EOFError("cut off")

    good = array_source("a", noise(99))
    fastsax.ingest([good], tmp_path)
    bad = [dataclasses.replace(good, name=name, read=broken) for name in "ab"]
    with pytest.raises(ValueError, match="cut off"):
        fastsax.ingest(bad, tmp_path, chunk_samples=64, force=True)
    assert sorted(os.listdir(tmp_path)) == ["a", "zarr.json"]
    np.testing.assert_array_equal(fastsax.open_archive(tmp_path)["a"].signal, noise(99))


def test_a_truncated_file_fails_alone(tmp_path):
    source = write_hapt(tmp_path / "hapt", duration_s=10)
    file = source / "RawData/gyro_exp02_user02.txt"
    file.write_bytes(file.read_bytes()[:5000])
    done = run_json("ingest", source, tmp_path / "a", exit_code=1)
    assert done["added"] == ["exp01_user01", "exp03_user03"]
    assert "gyro_exp02_user02.txt" in str(done["failed"])


def test_an_empty_recording_leaves_no_archive(tmp_path):
    with pytest.raises(ValueError, match="no samples"):
        fastsax.ingest([array_source("a", noise(0))], tmp_path / "a")
    assert not (tmp_path / "a").exists()


def test_a_folder_of_other_files_is_never_taken_for_the_archive(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(ValueError, match="no fastsax archive"):
        fastsax.ingest([array_source("a", noise(9))], tmp_path, force=True)
    assert os.listdir(tmp_path) == ["notes.txt"]


def test_damaged_metadata_fails_its_own_recording(archive, tmp_path):
    copy = shutil.copytree(archive, tmp_path / "a")
    (copy / "synthetic_2/zarr.json").write_text(json.dumps({"attributes": {}}))
    info = run_json("info", copy)
    assert [recording["id"] for recording in info["recordings"]] == ["synthetic_1", "synthetic_3"]
    assert list(info["failed"]) == ["synthetic_2"]
