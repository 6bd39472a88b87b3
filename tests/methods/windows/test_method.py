"""The windows method through the jobs."""

import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest

import fastsax
from fastsax.base.errors import InputError
from fastsax.methods.windows import Windows
from tests.helpers import (
    HAPT_SIX,
    ROOT,
    array_source,
    read_rows,
    synthetic_archive,
    synthetic_arrays,
)

CLASSIFIERS = ["tree", "knn", "bayes", "centroid", "mlp"]
PLAIN = {"backend": "numpy", "scheduler": "sync"}


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    path = tmp_path_factory.mktemp("windows") / "archive"
    return synthetic_archive(path, chunk_samples=512, duration_s=120, bout_s=15.36)


def bound(channels, **settings):
    return Windows(Windows.settings_type.parse(settings), channels, 50.0, "numpy")


def described(method, signal):
    track = SimpleNamespace(samples=signal.shape[1], read=lambda a, b: signal[:, a:b])
    pieces, _ = method.extract(track, 0, signal.shape[1], {}, None)
    return pieces.start, dict(zip(method.feature_names, pieces.features.T, strict=True))


def test_features_are_of_the_raw_signal_and_a_window_with_a_gap_is_dropped():
    signal = np.float32([np.arange(200), -np.arange(200)])
    signal[1, 55] = np.nan
    start, features = described(bound(["acc_x", "gyro_z"], window_s=1, step_s=0.2), signal)
    assert start.tolist() == [0, *range(60, 151, 10)]
    np.testing.assert_array_equal(features["acc_x mean"], start + 24.5)
    np.testing.assert_array_equal(features["gyro_z min"], -start - 49)


def test_the_histogram_spans_two_g_and_512_degrees_a_second():
    signal = np.tile(np.float32([[0.9], [np.radians(-300)]]), 128)
    _, features = described(bound(["arm_acc_x", "arm_gyro_x"], features="histogram"), signal)
    # (0.9 + 2) / 0.2 = 14.5 and (512 - 300) / 51.2 = 4.1 bins from the low end.
    filled = {name: counts[0] for name, counts in features.items() if counts[0]}
    assert filled == {"arm_acc_x bin 15": 128, "arm_gyro_x bin 5": 128}


def test_the_histogram_refuses_a_channel_without_a_range():
    with pytest.raises(InputError, match="none for mag_x"):
        bound(["acc_x", "mag_x"], features="histogram")


@pytest.mark.parametrize("features", ["fs1", "fs2", "fs3", "histogram"])
def test_backends_recognise_unseen_subjects_alike(archive, features):
    settings = {"features": features, "classifier": "centroid", "overlap": 0.5}
    tuned = fastsax.evaluate(archive, method="windows", settings=settings)
    assert tuned.macro_f1 > 0.9
    plain = fastsax.evaluate(archive, method="windows", settings=settings, **PLAIN)
    assert tuned.confusion == plain.confusion


def test_saved_models_predict_without_scikit_learn(archive, tmp_path):
    for name in CLASSIFIERS:
        settings = {"classifier": name, "batches": 200}
        fastsax.train(archive, method="windows", settings=settings, **PLAIN).save(tmp_path / name)
    script = f"""
import sys
sys.path[:0] = {[str(ROOT), str(ROOT / "kernels")]}
sys.modules["sklearn"] = None
import fastsax
for name in {CLASSIFIERS}:
    fastsax.predict({str(archive)!r}, fastsax.load_model(name), name + "_out", **{PLAIN})
"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    truth = fastsax.open_archive(archive)["synthetic_1"]
    for name in CLASSIFIERS:
        bouts = read_rows(tmp_path / f"{name}_out" / "bouts.csv")
        bouts = [b for b in bouts if b["recording"] == "synthetic_1"][:8]
        middles = [round(25 * (float(b["start_s"]) + float(b["end_s"]))) for b in bouts]
        names = np.array(truth.attrs["activities"])[truth.label.values[middles]]
        assert [bout["activity"] for bout in bouts] == names.tolist()
        assert all(0.25 < float(bout["confidence"]) <= 1 for bout in bouts)


def test_null_makes_unlabelled_time_a_class(tmp_path):
    recordings = synthetic_arrays(duration_s=61.44, bout_s=15.36)
    sources = [
        array_source(f"r{n}", signal, np.where(label == 2, -1, label).astype(np.int16))
        for n, (signal, label) in enumerate(recordings)
    ]
    fastsax.ingest(sources, tmp_path)

    def pieces(null, **keywords):
        settings = {"classifier": "centroid", "null": null}
        scores = fastsax.evaluate(
            tmp_path, method="windows", settings=settings, **keywords, **PLAIN
        )
        assert scores.accuracy > 0.7
        return {name: each["support"] for name, each in scores.per_class.items()}

    assert pieces(False) == {"cycling": 18, "running": 18, "walking": 18}
    assert pieces(True) == {"cycling": 18, "null": 18, "running": 18, "walking": 18}
    assert pieces(True, merge="null=cycling") == {"null": 36, "running": 18, "walking": 18}


@pytest.mark.slow
def test_knn_scores_on_hapt_as_a_plain_script_does(real_data, tmp_path):
    """NumPy on a sliding view with scikit-learn's classifier gave 83.0 under this protocol."""
    fastsax.ingest(real_data("hapt"), tmp_path)
    settings = {"classifier": "knn"}
    scores = fastsax.evaluate(
        tmp_path, method="windows", settings=settings, activities=HAPT_SIX, folds=10
    )
    assert scores.macro_f1 == pytest.approx(0.830, abs=0.005)
