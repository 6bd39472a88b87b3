from itertools import pairwise

import numpy as np
import pytest

import fastsax
from fastsax.archive.catalog import read_catalog
from fastsax.base.storage import Location
from fastsax.jobs.track import ArchiveTrack
from tests.helpers import array_source

RATES = [(100, 50), (25, 50), (30, 50), (97.3, 50), (50, 12.5), (406.08, 25), (50.1, 50)]


def track_of(folder, signal, recording_hz, model_hz):
    source = array_source("r", np.float32(signal), rate_hz=recording_hz)
    fastsax.ingest([source], folder, chunk_samples=256)
    [entry], _ = read_catalog(Location.of(folder))
    return ArchiveTrack(entry, entry.channels, model_hz)


@pytest.mark.parametrize(("recording_hz", "model_hz"), RATES)
def test_resampling_keeps_a_slow_wave_in_time_and_gravity_constant(
    tmp_path, recording_hz, model_hz
):
    time_s = np.arange(round(40 * recording_hz)) / recording_hz
    track = track_of(tmp_path, [np.sin(2 * np.pi * time_s), 1 + 0 * time_s], recording_hz, model_hz)
    wave, gravity = track.read(0, track.samples)
    new_time_s = np.arange(track.samples) / float(track.ratio) / recording_hz
    assert float(track.ratio) * recording_hz == pytest.approx(model_hz, rel=0.005)
    np.testing.assert_allclose(wave[30:-30], np.sin(2 * np.pi * new_time_s)[30:-30], atol=0.005)
    np.testing.assert_allclose(gravity, 1, atol=1e-6)


@pytest.mark.parametrize(("recording_hz", "model_hz"), RATES)
def test_resampled_blocks_equal_the_whole(tmp_path, recording_hz, model_hz):
    rng = np.random.default_rng(0)
    signal = rng.normal(size=(2, 3001))
    signal[0, 1000:1100] = np.nan
    track = track_of(tmp_path, signal, recording_hz, model_hz)
    edges = np.unique([0, *rng.integers(0, track.samples, 9), track.samples]).tolist()
    blocks = list(pairwise(edges))
    joined = np.hstack([track.read(*block) for block in blocks])
    np.testing.assert_array_equal(joined, track.read(0, track.samples))
    native = np.hstack([track.read_native(*track.native_range(*block)) for block in blocks])
    np.testing.assert_array_equal(native, np.float32(signal))


def test_a_wave_too_fast_for_the_new_rate_is_removed_not_aliased(tmp_path):
    track = track_of(tmp_path, [np.sin(2 * np.pi * 40 * np.arange(2000) / 100)], 100, 50)
    assert np.abs(track.read(50, 950)).max() < 0.01
