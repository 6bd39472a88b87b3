"""Fusion through `train`, `predict` and `evaluate`, on synthetic recordings."""

import numpy as np
import pytest

import fastsax
from fastsax.base.errors import InputError
from fastsax.methods.fusion import Fusion, recipe2
from fastsax.methods.model import trained_of
from fastsax.readers.synthetic import ACTIVITIES, SIX_CHANNELS
from tests.helpers import array_source, read_rows, synthetic_archive, synthetic_arrays

# Four whole windows to a bout.
SHORT = {"duration_s": 81.92, "bout_s": 10.24}


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    return synthetic_archive(tmp_path_factory.mktemp("fusion") / "archive", **SHORT)


def macro_f1(archive, **choices):
    return fastsax.evaluate(archive, method="fusion", scheduler="sync", **choices).macro_f1


@pytest.mark.parametrize(
    "channels", [None, "acc_*", "gyro_*", "acc_z", "acc_x,acc_y,gyro_*", "acc_*,gyro_y"]
)
def test_any_choice_of_channels_tells_clear_activities_apart(archive, channels):
    assert macro_f1(archive, channels=channels) > 0.95


@pytest.mark.parametrize("rate_hz", [12.5, 400.0])
def test_slow_and_fast_recordings_work(tmp_path, rate_hz):
    archive = synthetic_archive(tmp_path / "a", rate_hz=rate_hz, channels=SIX_CHANNELS[:3], **SHORT)
    assert macro_f1(archive) > 0.95


def test_several_units_with_icons_work(tmp_path):
    channels = [f"{place}_{name}" for place in ("hip", "left_arm") for name in SIX_CHANNELS[:3]]
    archive = synthetic_archive(tmp_path / "a", channels=channels, **SHORT)
    assert macro_f1(archive, settings={"icons": True}, backend="numpy") > 0.95


def test_acceleration_without_gravity_and_a_dead_gyroscope_work(tmp_path):
    sources = []
    for number, (signal, label) in enumerate(synthetic_arrays(**SHORT)):
        for activity in range(len(ACTIVITIES)):
            signal[:, label == activity] -= signal[:, label == activity].mean(1, keepdims=True)
        signal[3:] = 0
        sources.append(array_source(f"r{number}", signal, label, gravity_included=False))
    fastsax.ingest(sources, tmp_path / "a")
    assert macro_f1(tmp_path / "a") > 0.95


def test_a_saved_model_gives_the_same_bouts_on_both_backends(archive, tmp_path):
    fastsax.train(archive, method="fusion", settings={"smooth_s": 0}).save(tmp_path / "model")
    bouts = []
    for backend in ("numba", "numpy"):
        fastsax.predict(archive, tmp_path / "model", tmp_path / backend, backend=backend)
        rows = read_rows(tmp_path / backend / "bouts.csv")
        bouts.append([(row["activity"], row["start_s"], row["end_s"]) for row in rows])
        assert all(0.9 < float(row["confidence"]) <= 1 for row in rows)
    assert bouts[0] == bouts[1]
    assert {activity for activity, _, _ in bouts[0]} == set(ACTIVITIES)


def test_a_model_from_a_sample_of_the_scatter_does_not_depend_on_the_chunks(tmp_path, monkeypatch):
    def parameters(name, chunk_samples):
        archive = synthetic_archive(tmp_path / name, chunk_samples, channels=["acc_x"], **SHORT)
        return trained_of(fastsax.train(archive, scheduler="sync")).parameters

    of_all = parameters("all", 4096)
    monkeypatch.setattr(recipe2, "_SCATTER_WINDOWS", 40)
    monkeypatch.setattr(recipe2, "_SCATTER_WINDOWS_PER_CLASS", 1)
    sampled = parameters("whole", 4096)
    for key, value in parameters("split", 128).items():
        np.testing.assert_allclose(value, sampled[key], atol=1e-3 * np.abs(value).max())
    np.testing.assert_allclose(sampled["centre"], of_all["centre"], atol=1e-5)
    assert not np.allclose(sampled["weights"], of_all["weights"], rtol=0.01)


def test_the_order_of_the_channels_does_not_change_the_features():
    class Track:
        def __init__(self, signal):
            self.read, self.samples = lambda start, stop: signal[:, start:stop], signal.shape[1]

    signal, order = synthetic_arrays(**SHORT)[0][0], [5, 2, 3, 0, 4, 1]
    settings = Fusion.settings_type(icons=True)
    plain = Fusion(settings, SIX_CHANNELS, 50.0, "numpy")
    shuffled = Fusion(settings, [SIX_CHANNELS[row] for row in order], 50.0, "numpy")
    assert shuffled.feature_names == plain.feature_names
    assert len(set(plain.feature_names)) == plain.n_features
    np.testing.assert_array_equal(
        shuffled.describe(Track(signal[order]), 0, 512, {}),
        plain.describe(Track(signal), 0, 512, {}),
    )


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"window_s": 301}, "up to 300 s"), ({"window_s": 0.04, "icons": True}, "raise window_s")],
)
def test_unusable_settings_are_refused_with_the_cure(archive, settings, message):
    with pytest.raises(InputError, match=message):
        fastsax.train(archive, method="fusion", settings=settings)
