"""The sweep job and its folder."""

import json
import shutil
import signal
import subprocess
import sys

import pytest

import fastsax
from fastsax.base.errors import InputError
from fastsax.base.storage import Location
from fastsax.engine.lock import exclusive
from fastsax.evaluation.validator import Validator
from fastsax.methods.windows import Windows
from tests.helpers import ROOT, read_rows

pytestmark = pytest.mark.usefixtures("no_drawing")

GRID = {"window_s": "1,2", "features": "fs1", "classifier": ["bayes", "centroid"]}
CHOICES = {"method": "windows", "folds": 2, "backend": "numpy", "scheduler": "sync"}


def sweep(archive, out, settings=GRID, **keywords):
    return fastsax.sweep(archive, out, settings=settings, **CHOICES | keywords)


def calls_of(monkeypatch, kind, name, stop_after=None):
    calls, original = [], getattr(kind, name)

    def counted(*args, **keywords):
        if len(calls) == stop_after:
            raise KeyboardInterrupt
        calls.append(args)
        return original(*args, **keywords)

    monkeypatch.setattr(kind, name, counted)
    return calls


def scores(result):
    return [row | {"seconds": None} for row in result.rows], result.per_activity


def test_each_row_is_what_evaluate_gives(archive, tmp_path):
    result = sweep(archive, tmp_path, GRID | {"smooth_s": "0,9"}, seed=5)
    rows, per_activity = read_rows(tmp_path / "sweep.csv"), read_rows(tmp_path / "per_activity.csv")
    assert len(rows) == len(per_activity) / 4 == 2 * 2 * 2 * 2
    for number, row in enumerate(rows):
        settings = {key: row[key] for key in result.grid}
        alone = fastsax.evaluate(archive, settings=settings, cv=row["cv"], seed=5, **CHOICES)
        for score, smoothed in alone.smoothed.items():
            assert float(row[score]) == getattr(alone, score)
            assert float(row[f"smoothed_{score}"]) == smoothed
        f1 = {each["activity"]: float(each["f1"]) for each in per_activity[4 * number :][:4]}
        assert f1 == {name: each["f1"] for name, each in alone.per_class.items()}
    assert len({row["macro_f1"] for row in rows}) > 4
    assert result.best["macro_f1"] == max(
        r["macro_f1"] for r in result.rows if r["cv"] == "subject"
    )


def test_features_are_computed_once_per_window_size(archive, tmp_path, monkeypatch):
    described = calls_of(monkeypatch, Windows, "describe")
    sweep(archive, tmp_path, {"classifier": "bayes,centroid", "window_s": "1,2"})
    assert len(described) == 2 * len(fastsax.open_archive(archive))


def test_an_interrupted_sweep_goes_on_where_it_stopped(archive, tmp_path, monkeypatch):
    expected = sweep(archive, tmp_path / "whole")
    with monkeypatch.context() as patch:
        calls_of(patch, Validator, "run", stop_after=3)
        with pytest.raises(KeyboardInterrupt):
            sweep(archive, tmp_path / "out")
    assert not fastsax.Results(tmp_path / "out").complete
    assert not (tmp_path / "out" / "sweep.csv").exists()

    runs = calls_of(monkeypatch, Validator, "run")
    resumed = sweep(archive, tmp_path / "out")
    assert (resumed.resumed, len(runs)) == (3, 5)
    assert scores(resumed) == scores(expected)
    assert fastsax.Results(resumed).complete


def test_a_finished_sweep_is_left_alone_and_a_damaged_one_mended(archive, tmp_path, monkeypatch):
    def stamps():
        return {file: file.stat().st_mtime_ns for file in tmp_path.rglob("*.*")}

    first, runs = sweep(archive, tmp_path), calls_of(monkeypatch, Validator, "run")
    before = stamps()
    assert sweep(archive, tmp_path, scheduler="threads").rows == first.rows
    assert (stamps(), runs) == (before, [])

    (tmp_path / "sweep.csv").unlink()
    sweep(archive, tmp_path)
    assert (len(read_rows(tmp_path / "sweep.csv")), runs) == (8, [])

    for file, content in zip((tmp_path / "trials").iterdir(), ["{", "{}"], strict=False):
        file.write_text(content)
    assert scores(sweep(archive, tmp_path)) == scores(first)
    assert len(runs) == 2


@pytest.mark.parametrize(
    "change",
    [
        {"settings": GRID | {"window_s": "1,3"}},
        {"cv": "subject"},
        {"seed": 1},
        {"channels": "acc*"},
    ],
    ids=lambda change: next(iter(change)),
)
def test_other_inputs_need_force(archive, tmp_path, change):
    sweep(archive, tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="pass --force"):
        sweep(archive, tmp_path, **change)
    forced = sweep(archive, tmp_path, force=True, **change)
    assert forced.resumed == 0
    assert len(list((tmp_path / "trials").iterdir())) == len(forced.rows)
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_a_folder_that_is_not_ours_or_in_use_is_refused(archive, tmp_path):
    with exclusive(Location.of(tmp_path)), pytest.raises(ValueError, match="another run"):
        sweep(archive, tmp_path)
    (tmp_path / "sweep.csv").write_text("mine")
    with pytest.raises(InputError, match="holds no fastsax results"):
        sweep(archive, tmp_path, force=True)


def test_a_learner_that_cannot_run_spares_those_that_share_its_features(archive, tmp_path):
    settings = {"n_segments": 4, "ngram": "5,2,6,3"}
    result = sweep(archive, tmp_path, settings, method="icons", cv="subject")
    assert [row["error"] is None for row in result.rows] == [False, True, False, True]


def test_a_damaged_recording_is_left_out_until_it_is_repaired(archive, tmp_path):
    expected = sweep(archive, tmp_path / "whole")
    copy = shutil.copytree(archive, tmp_path / "archive")
    chunk = max(
        (copy / "synthetic_3").glob("signal/**/*"), key=lambda f: f.stat().st_size * f.is_file()
    )
    content = chunk.read_bytes()
    chunk.write_bytes(content[::-1])
    assert list(sweep(copy, tmp_path / "out").failed) == ["synthetic_3"]
    assert sweep(copy, tmp_path / "out").resumed == 8
    chunk.write_bytes(content)
    repaired = sweep(copy, tmp_path / "out")
    assert (repaired.failed, scores(repaired)) == ({}, scores(expected))


def test_names_stay_text_in_a_spreadsheet(archive, tmp_path):
    sweep(archive, tmp_path, merge={"=HYPERLINK(é)": "walking,running"}, cv="subject")
    assert (tmp_path / "per_activity.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    assert "'=HYPERLINK(é)" in {row["activity"] for row in read_rows(tmp_path / "per_activity.csv")}


def test_the_folder_may_be_a_url(archive, tmp_path):
    url = f"memory://{tmp_path.name}"
    assert scores(sweep(archive, url)) == scores(sweep(archive, tmp_path))
    assert sweep(archive, url).resumed == 8
    manifest = json.loads((Location(url) / "results.json").read())
    assert (manifest["job"], manifest["format_version"], manifest["complete"]) == ("sweep", 2, True)
    assert Location(url).names() == sorted([*manifest["files"], "results.json"])


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="needs SIGKILL")
def test_a_killed_sweep_keeps_its_finished_trials(archive, tmp_path):
    script = f"""
import os, signal, sys
sys.path[:0] = {[str(ROOT), str(ROOT / "kernels")]}
import fastsax
from fastsax.evaluation.validator import Validator
run, lives = Validator.run, iter(range(5, -1, -1))
die = lambda: os.kill(os.getpid(), signal.SIGKILL)
Validator.run = lambda *a, **k: run(*a, **k) if next(lives) else die()
fastsax.sweep({str(archive)!r}, {str(tmp_path / "out")!r}, settings={GRID}, **{CHOICES})
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == -signal.SIGKILL
    resumed = sweep(archive, tmp_path / "out")
    assert (resumed.resumed, scores(resumed)) == (5, scores(sweep(archive, tmp_path / "whole")))
