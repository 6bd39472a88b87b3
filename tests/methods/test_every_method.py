"""What every method in the table has to do."""

import numpy as np
import pytest

import fastsax
from fastsax.methods import METHODS, method_type
from fastsax.readers.synthetic import ACTIVITIES
from tests.helpers import ROOT, array_source, read_rows, synthetic_arrays, tables_of

pytestmark = pytest.mark.parametrize("method", METHODS, scope="module")


@pytest.fixture(scope="module")
def trained(archive, method):
    return fastsax.train(archive, method=method)


@pytest.fixture(scope="module")
def awkward():
    """A new person with gaps and a frozen sensor, a dead sensor, and a moment."""
    [(signal, _)] = synthetic_arrays(subjects=1, duration_s=150, seed=7)
    signal[:, 2000:2600] = np.nan
    signal[1, 4095] = np.nan
    signal[:, 5000:5500] = signal[:, 5000:5001]
    recordings = {"long": signal, "dead": signal[:, :700] * np.nan, "moment": signal[:, :9]}
    return [array_source(name, signal) for name, signal in recordings.items()]


def predicted(sources, model, folder, chunk_samples=4096, **keywords):
    fastsax.ingest(sources, folder / "archive", chunk_samples=chunk_samples)
    results = fastsax.predict(folder / "archive", model, folder / "results", **keywords)
    assert not results.failed
    return folder / "results"


def share_right(results, label, rate_hz):
    """Of the moving time: a method may take rest for no activity at all."""
    said = np.empty(len(label), object)
    for bout in read_rows(results / "bouts.csv"):
        start, stop = (round(float(bout[key]) * rate_hz) for key in ("start_s", "end_s"))
        said[start:stop] = bout["activity"]
    truth = np.array(ACTIVITIES)[label]
    return (said == truth)[truth != "sitting"].mean()


@pytest.mark.parametrize("rate_hz", [50, 100, 30])
def test_it_recognises_a_new_person_at_any_rate(trained, tmp_path, rate_hz):
    [(signal, label)] = synthetic_arrays(subjects=1, rate_hz=rate_hz, seed=5)
    results = predicted([array_source("new", signal, rate_hz=rate_hz)], trained, tmp_path)
    assert share_right(results, label, rate_hz) > 0.9


@pytest.mark.slow
def test_block_size_changes_no_table(trained, awkward, tmp_path):
    whole = tables_of(predicted(awkward, trained, tmp_path / "whole"))
    for size in (16, 173):
        assert tables_of(predicted(awkward, trained, tmp_path / str(size), size)) == whole


@pytest.mark.slow
def test_both_backends_give_the_same_bouts(archive, method, trained, awkward, tmp_path):
    reference = fastsax.train(archive, method=method, backend="numpy")
    results = (
        predicted(awkward, trained, tmp_path / "numba"),
        predicted(awkward, reference, tmp_path / "numpy", backend="numpy"),
    )
    tuned, plain = (
        [(bout["activity"], bout["start_s"], bout["end_s"]) for bout in read_rows(r / "bouts.csv")]
        for r in results
    )
    assert tuned == plain


def test_bouts_tile_each_recording_and_gaps_stay_gaps(trained, awkward, tmp_path):
    rows = read_rows(predicted(awkward, trained, tmp_path) / "bouts.csv")
    bouts = {name: [] for name in ("long", "dead", "moment")}
    for row in rows:
        bouts[row["recording"]].append(
            (row["activity"], float(row["start_s"]), float(row["end_s"]))
        )
    assert bouts["dead"] == [("gap", 0, 14)]
    assert bouts["moment"] == [("unclassified", 0, 0.18)]
    assert [b[1:] for b in bouts["long"] if b[0] == "gap"] == [(40, 52), (81.9, 81.92)]
    assert [0] + [b[2] for b in bouts["long"]] == [b[1] for b in bouts["long"]] + [150]


def test_a_saved_model_predicts_as_before(trained, awkward, tmp_path):
    trained.save(tmp_path / "model")
    before = tables_of(predicted(awkward, trained, tmp_path / "before"))
    assert tables_of(predicted(awkward, tmp_path / "model", tmp_path / "after")) == before


def test_an_accelerometer_alone_is_enough(archive, method):
    moving = "walking,running,cycling"
    assert (
        fastsax.evaluate(archive, method=method, channels="acc_*", activities=moving).accuracy
        > 0.85
    )


def test_its_page_lists_every_key(method):
    page = (ROOT / f"docs/methods/{method}.md").read_text(encoding="utf-8")
    keys = method_type(method).settings_type.__dataclass_fields__
    assert [key for key in keys if f"`{key}`" not in page] == []
