"""An evaluation goes on where it was stopped, and does not hold its features in memory."""

import shutil
import tracemalloc

import numpy as np
import pytest

import fastsax
from fastsax.evaluation import folds, material
from fastsax.methods.icons import Icons
from tests.helpers import array_source, run_json, synthetic_archive, synthetic_arrays, tables_of

CHOICES = {"method": "icons", "scheduler": "sync"}


def counted(monkeypatch, owner, name, dies_at=None):
    calls, original = [], getattr(owner, name)

    def count(*arguments):
        calls.append(None)
        if len(calls) == dies_at:
            raise KeyboardInterrupt
        return original(*arguments)

    monkeypatch.setattr(owner, name, count)
    return calls


def interrupt(monkeypatch, owner, name, archive, out):
    with monkeypatch.context() as patch:
        counted(patch, owner, name, dies_at=3)
        with pytest.raises(KeyboardInterrupt):
            fastsax.evaluate(archive, out=out, **CHOICES)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Three subjects of one block each."""
    folder = tmp_path_factory.mktemp("study")
    archive = synthetic_archive(folder / "archive", duration_s=120)
    fastsax.evaluate(archive, out=folder / "calm", **CHOICES)
    return archive, tables_of(folder / "calm")


@pytest.mark.parametrize(
    ("owner", "name", "blocks_left", "folds_left"),
    [(material, "find_gaps", 1, 3), (Icons, "classify", 0, 1)],
)
def test_a_rerun_keeps_the_finished_recordings_and_folds(
    study, tmp_path, monkeypatch, owner, name, blocks_left, folds_left
):
    archive, calm = study
    interrupt(monkeypatch, owner, name, archive, tmp_path)
    cut, tested = (
        counted(monkeypatch, material, "find_gaps"),
        counted(monkeypatch, Icons, "classify"),
    )
    fastsax.evaluate(archive, out=tmp_path, **CHOICES)
    assert (len(cut), len(tested)) == (blocks_left, folds_left)
    assert tables_of(tmp_path) == calm
    assert not list(tmp_path.glob(".*"))


def test_a_damaged_file_on_the_shelf_is_made_again(study, tmp_path, monkeypatch):
    archive, calm = study
    interrupt(monkeypatch, material, "find_gaps", archive, tmp_path)
    file = next(tmp_path.glob(".unfinished/*/*"))
    file.write_bytes(file.read_bytes()[:-30])
    with pytest.raises(ValueError, match="damaged or removed; run the command again"):
        fastsax.evaluate(archive, out=tmp_path, **CHOICES)
    fastsax.evaluate(archive, out=tmp_path, **CHOICES)
    assert tables_of(tmp_path) == calm


@pytest.mark.parametrize("cv", ["subject", pytest.param("kfold", marks=pytest.mark.slow)])
def test_memory_does_not_hold_the_features(tmp_path, monkeypatch, cv):
    monkeypatch.setattr(folds, "BATCH_BYTES", 1 << 16)
    choices = CHOICES | {"settings": {"overlap": 0.9}, "cv": cv, "folds": 2}
    features, peaks = [], []

    def extract(self, *arguments, original=Icons.extract):
        pieces, carry = original(self, *arguments)
        features[-1] += pieces.features.nbytes
        return pieces, carry

    monkeypatch.setattr(Icons, "extract", extract)
    monkeypatch.setattr(Icons, "summarize", lambda self, examples: {"any": np.zeros(1)})
    monkeypatch.setattr(Icons, "fit", lambda self, summary: summary)
    monkeypatch.setattr(Icons, "classify", lambda self, _, x: (np.zeros(len(x)), np.ones(len(x))))
    recordings = synthetic_arrays(subjects=2, duration_s=120)
    for repeats in (1, 2, 6):  # The first only loads what is needed.
        sources = [
            array_source(f"s{n}", np.tile(signal, repeats), np.tile(label, repeats))
            for n, (signal, label) in enumerate(recordings)
        ]
        archive = fastsax.ingest(sources, tmp_path / str(len(peaks)), chunk_samples=512)
        features.append(0)
        tracemalloc.start()
        try:
            fastsax.evaluate(archive, **choices)
            peaks.append(tracemalloc.get_traced_memory()[1])
        finally:
            tracemalloc.stop()
    assert peaks[2] - peaks[1] < (features[2] - features[1]) / 3


def test_batches_change_no_score(archive, monkeypatch):
    whole = fastsax.evaluate(archive, cv="kfold", folds=3, **CHOICES).to_dict()
    monkeypatch.setattr(folds, "BATCH_BYTES", 1)
    assert fastsax.evaluate(archive, cv="kfold", folds=3, **CHOICES).to_dict() == whole


def test_verify_notices_a_changed_table_of_an_evaluation(study, tmp_path):
    copy = shutil.copytree(study[0].parent / "calm", tmp_path / "copy")
    run_json("verify", copy)
    (copy / "folds.csv").write_text("changed")
    assert "folds.csv" in str(run_json("verify", copy, exit_code=1))
