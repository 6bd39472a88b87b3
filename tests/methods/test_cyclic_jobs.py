"""Both methods through the engine: bouts with counts, and the accuracy on real recordings."""

import threading
from collections import Counter

import numpy as np
import pytest

import fastsax
from fastsax.base.errors import InputError
from fastsax.jobs import blocks
from fastsax.methods import method_type
from fastsax.readers.synthetic import ACTIVITIES
from fastsax.readers.watch import watch_sources
from tests.helpers import array_source, read_rows, synthetic_archive
from tests.methods.tracks import cycling

both_methods = pytest.mark.parametrize("method", ["gestures", "periodic"])
WALKING = "walking,walking_upstairs,walking_downstairs"
SPORTS = "treadmill_flat,running,cross_trainer,cycling_horizontal,jumping"


@both_methods
def test_bouts_carry_the_count_and_cadence_of_the_movement(method, tmp_path):
    # At 50 Hz: 100 cycles at 100 a minute, then 150 at 150 a minute.
    x = np.hstack([0.4 * cycling(3000, 30), 0.9 * cycling(3000, 20)])
    label = np.repeat([ACTIVITIES.index("walking"), ACTIVITIES.index("running")], 3000)
    signal = x + np.random.default_rng(0).normal(0, 0.02, x.shape)
    source = array_source("run", signal.astype(np.float32), label.astype(np.int16))
    fastsax.ingest([source], tmp_path / "archive", chunk_samples=256)
    model = fastsax.train(tmp_path / "archive", method=method)
    fastsax.predict(tmp_path / "archive", model, tmp_path / "results")
    bouts = read_rows(tmp_path / "results" / "bouts.csv")
    assert [bout["activity"] for bout in bouts] == ["walking", "running"]
    for key in "repetitions", "cadence_per_min":
        assert [float(bout[key]) for bout in bouts] == pytest.approx([100, 150], rel=0.025)


@pytest.mark.slow
def test_gestures_tell_a_persons_walking_from_their_stairs(real_data, tmp_path):
    fastsax.ingest(real_data("hapt"), tmp_path / "archive")
    task = {"method": "gestures", "cv": "personal", "activities": WALKING}
    default = fastsax.evaluate(tmp_path / "archive", **task)
    assert default.smoothed["time_accuracy"] >= 0.96
    paper = fastsax.evaluate(tmp_path / "archive", settings={"preset": "paper"}, **task)
    assert paper.smoothed["time_accuracy"] >= 0.80  # The lowest of the paper's three people.


@pytest.mark.slow
def test_periodic_tells_five_sports_apart_on_unseen_people(real_data, tmp_path):
    fastsax.ingest(real_data("dsads"), tmp_path / "archive")
    task = {"method": "periodic", "activities": SPORTS, "channels": "right_leg_acc_*"}
    assert fastsax.evaluate(tmp_path / "archive", **task).smoothed["time_accuracy"] >= 0.95


@pytest.mark.slow
@both_methods
def test_the_demo_exercises_count_close_to_their_nominal_twenty(method, tmp_path):
    try:
        sources = watch_sources()
    except InputError as error:
        pytest.skip(str(error))
    fastsax.ingest(sources, tmp_path / "archive")
    fastsax.evaluate(tmp_path / "archive", method=method, folds=2, out=tmp_path / "results")
    counts = Counter()
    for bout in read_rows(tmp_path / "results" / "bouts.csv"):
        counts[bout["recording"]] += float(bout["repetitions"] or 0)
    assert len(counts) == 140
    assert np.median(np.abs(np.array(list(counts.values())) - 20)) <= 1


@pytest.mark.parametrize(
    ("method", "settings"), [("periodic", {}), ("gestures", {"cycles_per_gesture": 2})]
)
def test_the_blocks_of_one_long_recording_run_side_by_side(tmp_path, monkeypatch, method, settings):
    archive = synthetic_archive(tmp_path / "a", 256, subjects=1, duration_s=160)
    kind, all_four = method_type(method), threading.Barrier(4, timeout=30)
    with monkeypatch.context() as patch:
        patch.setattr(blocks, "_FEWEST_BLOCKS_TO_RELAY", 5)
        in_turn = fastsax.train(archive, method=method, settings=settings).to_dict()

    def extract(*arguments, original=kind.extract):
        all_four.wait()
        return original(*arguments)

    monkeypatch.setattr(kind, "extract", extract)
    assert fastsax.train(archive, method=method, settings=settings, workers=4).to_dict() == in_turn
