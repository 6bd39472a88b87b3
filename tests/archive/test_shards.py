import dataclasses

import numpy as np
import pytest
import zarr

import fastsax
from fastsax.archive import writing
from fastsax.archive.reading import RecordingReader
from fastsax.base.recording import Header, Stretch, axes
from tests.archive.builders import contents, entries, first_release, noise, signal_of
from tests.helpers import array_source


@pytest.mark.parametrize("samples", [255, 256, 257, 1000])
def test_zarr_and_the_engine_read_across_shards(tmp_path, monkeypatch, samples):
    monkeypatch.setattr(writing, "_SHARD_SAMPLES", 256)
    signal, label = noise(samples), np.arange(samples) // 7 % 5 - 1
    fastsax.ingest([array_source("a", signal, label)], tmp_path, chunk_samples=64)
    assert len(list(tmp_path.glob("a/signal/c.*"))) == -(-samples // 256)
    group = zarr.open_group(tmp_path, mode="r")["a"]
    assert (group["signal"].chunks, group["signal"].shards) == ((3, 64), (3, 256))
    np.testing.assert_array_equal(group["signal"][:, 70:], signal[:, 70:])
    np.testing.assert_array_equal(group["label"][:], label)
    reader = RecordingReader(entries(tmp_path)["a"])
    np.testing.assert_array_equal(reader.signal(axes("acc"), 70, samples), signal[:, 70:])
    np.testing.assert_array_equal(reader.labels().to_samples(0, samples), label)


@pytest.mark.slow
def test_a_week_at_100_hz_is_under_40_files(tmp_path):
    def week():
        hour = Stretch(np.broadcast_to(np.float32(1), (3, 360_000)))
        yield from [hour] * (7 * 24)
        return Header(100.0, axes("acc"), True, filled=((0, 9),))

    fastsax.ingest([dataclasses.replace(array_source("a", noise(1)), read=week)], tmp_path)
    assert entries(tmp_path)["a"].duration_s == 7 * 86400
    assert len(list(tmp_path.rglob("*"))) <= 40


def test_format_1_takes_new_recordings_in_its_own_layout(tmp_path):
    archive = first_release([array_source("old", noise(200))], tmp_path / "a", chunk_samples=64)
    root = (archive / "zarr.json").read_bytes()
    fastsax.ingest([array_source("new", noise(200, 1))], archive, chunk_samples=64)
    assert (archive / "zarr.json").read_bytes() == root
    plain = zarr.open_array(archive / "new/signal", mode="r")
    assert (plain.chunks, plain.shards) == ((3, 64), None)
    np.testing.assert_array_equal(plain[:], noise(200, 1))
    np.testing.assert_array_equal(signal_of(entries(archive)["old"]), noise(200))


def test_the_bytes_depend_on_neither_threads_nor_stretches(tmp_path):
    signal, label = noise(5000), np.where(np.arange(5000) // 700 == 3, 2, -1)
    signal[1, 77] = np.inf
    whole = array_source("a", signal, label)

    def in_stretches():
        for start in range(0, 5000, 700):
            span = slice(start, start + 700)
            yield Stretch(signal[:, span], label[span] if label[start] >= 0 else None)
        reading = whole.read()
        next(reading)
        return (yield from reading)

    fastsax.ingest([whole], tmp_path / "one", chunk_samples=256, workers=1)
    parted = dataclasses.replace(whole, read=in_stretches)
    fastsax.ingest([parted], tmp_path / "many", chunk_samples=256, workers=4)
    assert contents(tmp_path / "one") == contents(tmp_path / "many")
    assert np.isnan(signal_of(entries(tmp_path / "many")["a"])[1, 77])
    assert signal[1, 77] == np.inf
