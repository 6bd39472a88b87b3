"""From a folder of files to tables and a report."""

import numpy as np
import pandas as pd
import pytest

import fastsax
from tests.helpers import run, run_json, tables_of
from tests.results.builders import RATE_HZ, moving, small_model


def write(file, signal, rate_hz=RATE_HZ, names=("acc_x [g]", "acc_y [g]", "acc_z [g]")):
    file.parent.mkdir(exist_ok=True)
    time = pd.Timestamp("2024-05-01 10:00") + pd.to_timedelta(
        np.arange(signal.shape[1]) / rate_hz, "s"
    )
    pd.DataFrame({"time": time} | dict(zip(names, signal.round(3), strict=False))).to_csv(
        file, index=False
    )


@pytest.fixture
def files(tmp_path):
    write(tmp_path / "files/ann.csv", moving(2))
    return tmp_path / "files"


def test_run_is_ingest_predict_and_report(files, tmp_path):
    results = fastsax.run(files, tmp_path / "out", place="wrist", time_zone="Asia/Tokyo", epoch_s=5)
    assert {f.name for f in (tmp_path / "out").iterdir()} == {
        "archive.zarr",
        "results",
        "report.html",
    }
    archive = fastsax.ingest(files, tmp_path / "archive", time_zone="Asia/Tokyo")
    apart = fastsax.predict(archive, "ready", tmp_path / "results", place="wrist", epoch_s=5)
    assert tables_of(results) == tables_of(apart)


def test_bad_inputs_are_named_everywhere_and_stop_nothing(files, tmp_path):
    (files / "broken.cwa").write_bytes(b"MD" + bytes(700))
    (files / "README.md").write_text("Recordings of the study.")
    write(files / "slow.csv", moving(1), rate_hz=5)
    write(files / "linear.csv", moving(1)[3:] / 10, names=[f"linear_acc_{a} [g]" for a in "xyz"])
    found = run_json("run", files, tmp_path / "out", exit_code=1)
    causes = {
        name.rpartition("/")[2].partition(".")[0]: cause for name, cause in found["failed"].items()
    }
    assert causes.keys() == {"broken", "slow", "linear"}
    assert "5 Hz" in causes["slow"]
    assert "without gravity" in causes["linear"]
    assert [name.rpartition("/")[2] for name in found["ignored"]] == ["README.md"]
    assert found["results"]["finished"] == ["ann"]
    assert "broken" in (tmp_path / "out/report.html").read_text("utf-8")

    for name in ("broken.cwa", "README.md"):
        (files / name).unlink()
    assert fastsax.run(files, tmp_path / "out").failed.keys() == {"slow", "linear"}


def test_a_rerun_takes_new_files_alone_even_where_out_lies_among_them(files):
    out = files / "out"
    first = run("run", files, out)
    assert first.exit_code == 0
    assert first.stdout.rstrip().endswith(str(out / "report.html"))
    [timeline] = out.glob("results/timelines/*")
    written = timeline.stat().st_mtime_ns
    write(files / "bob.csv", moving(1))
    found = run_json("run", files, out)
    assert (found["ingest"]["added"], found["figures"]["subjects"]) == (["bob"], 2)
    assert timeline.stat().st_mtime_ns == written
    assert "bob" in (out / "report.html").read_text("utf-8")


def test_a_recording_that_was_extended_is_predicted_again_without_force(files, tmp_path):
    whole = pd.read_csv(files / "ann.csv")
    (files / "ann.csv").unlink()
    for number, part in enumerate((whole[:750], whole[750:])):
        part.to_csv(files / f"{number}.csv", index=False)
        results = fastsax.run(files, tmp_path / "out", join=True, subject="ann")
    assert results.table("quality").duration_s.tolist() == [120]
    assert len(list(tmp_path.glob("out/results/timelines/*"))) == 1


def test_results_of_another_model_are_never_mixed_in(files, tmp_path):
    fastsax.run(files, tmp_path / "out")
    other = small_model(tmp_path, channels="acc_*")
    with pytest.raises(ValueError, match="another model"):
        fastsax.run(files, tmp_path / "out", model=other)
    results = fastsax.run(files, tmp_path / "out", model=other, force=True)
    assert results.table("days").steps.isna().all()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--intensity-mg=1"], "rising order"),
        (["--model=absent"], "no such file"),
        (["--unknown=0.05"], "fusion"),
    ],
)
def test_what_predict_would_refuse_is_refused_before_any_reading(files, tmp_path, arguments, cause):
    refused = run("run", files, tmp_path / "out", *arguments)
    assert refused.exit_code == 2
    assert cause in refused.stderr
    assert not (tmp_path / "out").exists()


def test_a_forgotten_out_leaves_the_last_source_alone(files):
    for last in (files, files / "ann.csv"):
        assert "name the sources first" in run("run", files / "ann.csv", last).stderr
    assert [file.name for file in files.iterdir()] == ["ann.csv"]
