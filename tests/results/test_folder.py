"""The results folder as a whole: its record, its frames, and running again."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fastsax
from fastsax.base.errors import InputError
from fastsax.measures.options import ResultOptions
from tests.helpers import array_source, read_rows, run, synthetic_archive, synthetic_arrays
from tests.results.builders import RATE_HZ, moving, still


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    folder = tmp_path_factory.mktemp("folder") / "archive"
    return synthetic_archive(folder, rate_hz=RATE_HZ, start_time="2024-03-31T00:58:00+00:00")


def test_the_dictionary_explains_every_column_of_every_table(archive, model, tmp_path):
    fastsax.predict(archive, model, tmp_path / "predicted")
    fastsax.evaluate(archive, method="icons", out=tmp_path / "evaluated")
    for folder in tmp_path.iterdir():
        explained = read_rows(folder / "dictionary.csv")
        assert all(row["meaning"] for row in explained)
        found = {(f.stem, column) for f in folder.glob("*.csv") for column in pd.read_csv(f)}
        assert {(row["table"], row["column"]) for row in explained} == found


def test_the_manifest_records_version_model_and_options(archive, model, tmp_path):
    fastsax.predict(archive, model, tmp_path, epoch_s=5, time_zone="europe/london")
    record = json.loads((tmp_path / "results.json").read_text())
    assert record["fastsax_version"] == fastsax.__version__
    assert record["model"]["settings"] == model.settings
    assert record["options"] == {
        "epoch_s": 5,
        "non_wear_mg": 13,
        "non_wear_minutes": 60,
        "time_zone": "Europe/London",
        "non_wear_rule": "frames",
        "valid_hours": 16,
        "valid_days": 3,
        "intensity_mg": [40, 100, 400],
        "calibration": True,
        "place": "auto",
        "unknown": None,
    }


def test_frames_hold_what_the_files_hold(archive, model, tmp_path):
    results = fastsax.predict(archive, model, tmp_path)
    for name in ("bouts", "epochs", "daily", "hourly", "subjects", "quality"):
        frame, plain = results.table(name), pd.read_csv(tmp_path / f"{name}.csv")
        assert list(frame) == list(plain)
        numbers = list(frame.select_dtypes("number"))
        np.testing.assert_allclose(frame[numbers].astype(float), plain[numbers].astype(float))
    assert results.table("epochs").start_time[1] == pd.Timestamp("2024-03-31 00:58:30")
    with pytest.raises(InputError, match="did you mean 'daily'"):
        results.table("dayly")


def test_a_given_zone_moves_the_clocks_but_a_recordings_own_zone_wins(predicted):
    start = {"start_time": "2024-03-31T00:58:00+00:00"}
    given = predicted(moving(4), start, time_zone="Europe/London").table("quality")
    assert given.end_time[0] == pd.Timestamp("2024-03-31 02:02")
    own = predicted(moving(4), start | {"time_zone": "Asia/Tokyo"}, time_zone="Europe/London")
    assert own.table("quality").end_time[0] == pd.Timestamp("2024-03-31 10:02")


@pytest.mark.parametrize(
    "flag",
    [
        *("--epoch-s=10", "--non-wear-mg=5", "--non-wear-minutes=30", "--time-zone=Asia/Tokyo"),
        *("--non-wear-rule=ggir", "--valid-days=1", "--intensity-mg=1,2,3", "--place=thigh"),
    ],
)
def test_other_options_need_force(archive, model, tmp_path, flag):
    model.save(tmp_path / "model")
    command = "predict", archive, tmp_path / "model", tmp_path / "results"
    assert run(*command).exit_code == 0
    written = (tmp_path / "results/epochs.csv").stat().st_mtime_ns
    assert run(*command, "--epoch-s=30.0").exit_code == 0
    refused = run(*command, flag)
    assert refused.exit_code == 2
    assert flag[2:].partition("=")[0].replace("-", "_") in refused.stderr
    assert (tmp_path / "results/epochs.csv").stat().st_mtime_ns == written
    assert run(*command, flag, "--force").exit_code == 0
    assert run(*command, flag).exit_code == 0


@pytest.mark.parametrize(
    "options",
    [
        {"epoch_s": 0},
        {"epoch_s": float("nan")},
        {"epoch_s": "soon"},
        {"non_wear_mg": -1},
        {"non_wear_minutes": 0},
        {"time_zone": "../etc"},
        {"valid_hours": 30},
        {"intensity_mg": "100,40,400"},
        {"intensity_mg": 40},
        {"unknown": 5},
    ],
)
def test_a_bad_option_is_refused_before_anything_is_written(archive, model, tmp_path, options):
    with pytest.raises(InputError, match=r"choose a number|unknown time zone"):
        fastsax.predict(archive, model, tmp_path / "results", **options)
    assert not (tmp_path / "results").exists()


def test_a_deleted_table_is_written_again(archive, model, tmp_path):
    results = fastsax.predict(archive, model, tmp_path)
    before = (tmp_path / "daily.csv").read_bytes()
    (tmp_path / "daily.csv").write_text("recording;subject\na;b\n")
    with pytest.raises(InputError, match="not as fastsax wrote it"):
        results.table("daily")
    (tmp_path / "daily.csv").unlink()
    fastsax.predict(archive, model, tmp_path)
    assert (tmp_path / "daily.csv").read_bytes() == before


def test_results_at_a_url_equal_those_on_disk(archive, model, tmp_path):
    remote = fastsax.predict(archive, model, f"memory://{tmp_path.name}/results")
    local = fastsax.predict(archive, model, tmp_path)
    pd.testing.assert_frame_equal(remote.table("epochs"), local.table("epochs"))


def test_a_recording_with_a_broken_start_fails_alone(model, tmp_path):
    sources = [
        array_source(name, moving(1), rate_hz=RATE_HZ, start_time=start)
        for name, start in [("good", "2024-01-01T00:00:00"), ("bad", "1 May")]
    ]
    fastsax.ingest(sources, tmp_path / "archive")
    results = fastsax.predict(tmp_path / "archive", model, tmp_path / "results")
    assert list(results.failed) == ["bad"]
    assert results.table("quality").recording.tolist() == ["good"]


@pytest.mark.parametrize(
    ("given", "stored"), [("utc", "UTC"), ("GMT -4", "-04:00"), (" asia/tokyo", "Asia/Tokyo")]
)
def test_a_zone_is_spelled_as_at_ingest_and_stored_in_one_way(given, stored):
    assert ResultOptions(time_zone=given) == ResultOptions(time_zone=stored)
    assert ResultOptions(time_zone=given).time_zone == stored


@pytest.mark.slow
def test_a_sweeps_folder_counts_trials_and_has_no_timelines(archive, tmp_path):
    settings = {"window_s": [2, 4, 1000]}
    fastsax.sweep(archive, tmp_path, method="windows", settings=settings, cv="subject")
    results = fastsax.Results(tmp_path)
    found = results.to_dict()
    assert [len(found[key]) for key in ("trials", "finished", "failed", "pending")] == [3, 2, 1, 0]
    assert "2 of 3 trials done" in run("info", tmp_path).stdout
    (tmp_path / found["trials"][found["finished"][0]]).unlink()
    assert results.to_dict()["pending"] == found["finished"][:1]
    with pytest.raises(InputError, match="holds a sweep"):
        results.table("bouts")
    assert run("report", tmp_path, tmp_path / "report.html").exit_code == 2


def test_an_evaluation_finds_non_wear_too(tmp_path):
    sources = []
    for number, (signal, label) in enumerate(synthetic_arrays(subjects=2, rate_hz=RATE_HZ)):
        unworn = still(61)
        label = np.append(label, np.full(unworn.shape[1], -1))
        sources.append(
            array_source(f"r{number}", np.hstack([signal, unworn]), label, rate_hz=RATE_HZ)
        )
    fastsax.ingest(sources, tmp_path / "archive")
    fastsax.evaluate(tmp_path / "archive", method="icons", out=tmp_path / "out")
    results = fastsax.Results(tmp_path / "out")
    assert results.table("quality").non_wear_s.tolist() == [61 * 60] * 2
    assert results.table("per_subject").subject.tolist() == ["r0", "r1"]
    assert json.loads(Path(results.path, "learned.json").read_text())["panels"]


def test_an_activitys_name_stays_text_in_the_header_of_its_column(tmp_path):
    names = ('a,"b"', "x;=1+1", "坐る", "two\nlines")
    arrays = synthetic_arrays(subjects=1, rate_hz=RATE_HZ)[0]
    archive = fastsax.ingest([array_source("r", *arrays, activities=names)], tmp_path / "archive")
    results = fastsax.predict(archive, fastsax.train(archive, method="icons"), tmp_path / "results")
    assert {f"activity_{name}_s" for name in names} < set(results.table("days"))
    assert "activity_x;'=1+1_s" in read_rows(tmp_path / "results/summary.csv")[0]


def test_a_subject_whose_recordings_were_all_skipped_keeps_a_row(model, tmp_path):
    sources = [
        array_source(n, moving(1)[:rows], rate_hz=RATE_HZ) for n, rows in [("a", 6), ("b", 3)]
    ]
    archive = fastsax.ingest(sources, tmp_path / "archive")
    summary = fastsax.predict(archive, model, tmp_path / "results").table("summary")
    assert summary[["subject", "recordings"]].to_numpy().tolist() == [["a", 1], ["b", 0]]
    assert summary.reason[1] == "no recording could be analysed"


def test_damage_that_ingest_noted_reaches_quality(predicted):
    note = "20 s are missing at 00:01:00"
    found = predicted(moving(2), {"damage": (note,)}).table("quality").iloc[0]
    assert found.notes.startswith(note)
    assert found["flags"] == "damaged"
