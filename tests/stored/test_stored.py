"""What earlier releases stored still opens, whole. `make.py` wrote the samples."""

import gzip
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fastsax
from fastsax.base.formats import FORMAT_VERSIONS
from fastsax.methods import METHODS, method_type
from tests.helpers import array_source, read_rows, run, run_json, tables_of
from tests.results.builders import RATE_HZ, samples, still
from tests.stored import make

SAMPLES = sorted(Path(__file__).parent.glob("*.zip"))


@pytest.fixture(scope="module")
def unpacked(tmp_path_factory):
    folders = {sample: tmp_path_factory.mktemp("stored") for sample in SAMPLES}
    for sample, folder in folders.items():
        shutil.unpack_archive(sample, folder)
    return folders


@pytest.fixture(params=SAMPLES, ids=lambda sample: sample.stem)
def stored(request, unpacked):
    return unpacked[request.param]


def test_every_format_version_and_recipe_has_a_sample(unpacked):
    found = [
        run_json("info", path)
        for folder in unpacked.values()
        for pattern in ("*.zarr", "*.model", "*.results")
        for path in folder.glob(pattern)
    ]
    searches = (folder / "matches/find.json" for folder in unpacked.values())
    found += [json.loads(file.read_text("utf-8")) for file in searches if file.exists()]
    assert {(each["fastsax_format"], each["format_version"]) for each in found} == {
        (kind, version)
        for kind, newest in FORMAT_VERSIONS.items()
        for version in range(1, newest + 1)
    }
    assert {(each["method"], each["recipe"]) for each in found if "recipe" in each} == {
        (name, recipe) for name in METHODS for recipe in range(1, method_type(name).recipe + 1)
    }


def test_the_archive_holds_its_samples_and_attributes(stored):
    archive = fastsax.open_archive(stored / "archive.zarr")
    assert list(archive) == ["s1", "Zoë"]
    with np.load(stored / "expected.npz") as expected:
        for name, recording in archive.items():
            np.testing.assert_array_equal(recording.signal, expected[f"{name} signal"])
            np.testing.assert_array_equal(recording.label, expected[f"{name} label"])
            assert np.isnan(recording.signal).sum() == 3 * (make.GAP[1] - make.GAP[0])
            assert recording.filled.values.ravel().tolist() == list(make.FILLED)
            assert recording.attrs.items() >= {
                ("subject", name),
                ("rate_hz", make.RATE_HZ),
                ("start_time", make.START_TIME),
                ("time_zone", make.TIME_ZONE),
            }


def test_every_model_predicts_the_bouts_that_it_did(stored, tmp_path):
    models = list(stored.glob("*.model"))
    assert models
    for model in models:
        then = fastsax.Results(model.with_suffix(".results")).table("bouts")
        now = fastsax.predict(stored / "archive.zarr", model, tmp_path / model.name).table("bouts")
        pd.testing.assert_frame_equal(now[then.columns], then, atol=0.002, obj=model.name)


@pytest.mark.parametrize("name", ["fusion.results", "periodic.results", "evaluation"])
def test_results_give_all_their_rows_and_a_report(stored, name, tmp_path):
    results = fastsax.Results(stored / name)
    assert results.complete
    for file in (stored / name).glob("*.csv"):
        rows, table = read_rows(file), results.table(file.stem)
        assert (len(table), list(table)) == (len(rows), list(pd.read_csv(file)))
    assert run("report", stored / name, tmp_path / "report.html").exit_code == 0
    assert "Zoë" in (tmp_path / "report.html").read_text("utf-8")


def test_the_report_of_an_earlier_release_is_kept_but_not_taken_for_that_of_other_results(
    unpacked, tmp_path
):
    """0.1.0 wrote the page, of `icons.results`."""
    page = gzip.decompress((Path(__file__).parent / "reports" / "0.1.0.html.gz").read_bytes())
    old, out = unpacked[SAMPLES[0]], tmp_path / "report.html"
    out.write_bytes(page)
    again = run("report", old / "icons.results", out)
    assert (again.exit_code, out.read_bytes()) == (0, page)
    assert "made by fastsax 0.1.0" in again.stderr

    other_model = shutil.copytree(old / "fusion.results", tmp_path / "icons.results")
    assert run("report", other_model, out).exit_code == 2
    out.write_bytes(page.replace(b"<tr><th><bdi>s1<", b"<tr><th><bdi>s2<"))
    assert run("report", old / "icons.results", out).exit_code == 2


def test_tables_can_be_made_again_from_the_stored_timelines(stored, tmp_path):
    archive, results = stored / "archive.zarr", tmp_path / "results"
    shutil.copytree(stored / "periodic.results", results)
    (results / "daily.csv").unlink()
    timelines = {file: file.stat().st_mtime_ns for file in results.glob("timelines/*")}
    now = fastsax.predict(archive, stored / "periodic.model", results).table("daily")
    then = fastsax.Results(stored / "periodic.results").table("daily")
    pd.testing.assert_frame_equal(now[then.columns], then)
    assert {file: file.stat().st_mtime_ns for file in results.glob("timelines/*")} == timelines


def test_a_sweep_is_continued_from_its_trials(stored, tmp_path):
    shutil.copytree(stored / "sweep", tmp_path / "sweep")
    trials = {file: file.stat().st_mtime_ns for file in tmp_path.glob("sweep/trials/*")}
    choices = {"method": "windows", "settings": {"window_s": [1, 2]}, "cv": "subject"}
    rows = fastsax.sweep(stored / "archive.zarr", tmp_path / "sweep", **choices).rows
    then = [float(row["macro_f1"]) for row in read_rows(stored / "sweep" / "sweep.csv")]
    assert [row["macro_f1"] for row in rows] == pytest.approx(then, abs=1e-4)
    assert {file: file.stat().st_mtime_ns for file in tmp_path.glob("sweep/trials/*")} == trials


def test_results_of_format_1_go_on_under_their_old_rules(unpacked, tmp_path, caplog):
    old = shutil.copytree(unpacked[SAMPLES[0]], tmp_path / "old")
    archive, model, results = old / "archive.zarr", old / "icons.model", old / "icons.results"
    before = tables_of(results)
    bumped = still(100)[:3]
    bumped[0, samples(50) : samples(50) + 10] += 0.5
    fastsax.ingest([array_source("~new", bumped, subject="~", rate_hz=RATE_HZ)], archive)

    resumed = fastsax.predict(archive, model, results)
    assert "--force" in caplog.text
    assert resumed.to_dict()["format_version"] == 1
    after = tables_of(results)
    assert after.keys() == before.keys()
    assert all(set(before[name].splitlines()) <= set(after[name].splitlines()) for name in before)
    assert resumed.table("quality").non_wear_s.sum() == 0
    with pytest.raises(ValueError, match="--force"):
        resumed.table("summary")
    with pytest.raises(ValueError, match="non_wear_rule=frames, not ggir"):
        fastsax.predict(archive, model, results, non_wear_rule="ggir")

    afresh = fastsax.predict(archive, model, results, force=True)
    assert afresh.table("quality").non_wear_s.sum() == 100 * 60
    assert len(afresh.table("summary")) == 3


def test_a_search_is_continued_from_its_recordings(unpacked, tmp_path):
    stored = shutil.copytree(unpacked[SAMPLES[-1]], tmp_path / "stored")
    then = read_rows(stored / "matches/matches.csv")
    now = fastsax.find(stored / "archive.zarr", stored / "matches", like=make.LIKE, top=5)
    assert now.skipped == ["s1", "Zoë"]
    assert [row["start_s"] for row in now.rows] == [float(row["start_s"]) for row in then]


def test_results_of_a_ready_model_open_whichever_one_ships_now(unpacked, tmp_path):
    results = fastsax.Results(unpacked[SAMPLES[-1]] / "ready.results")
    assert results.to_dict()["model"]["name"] == "ready"
    assert results.table("days").steps.sum() == results.table("bouts").steps.sum()
    assert run("report", results.path, tmp_path / "report.html").exit_code == 0
