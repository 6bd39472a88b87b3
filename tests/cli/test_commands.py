import contextlib
import json
import os
import shutil
import subprocess
import sys
import zipfile

import numpy as np
import pytest
from click.testing import CliRunner

import fastsax
from fastsax.cli import main
from tests.helpers import (
    array_source,
    read_rows,
    run,
    run_json,
    subprocess_environment,
    synthetic_arrays,
    write_hapt,
)


@pytest.mark.slow
def test_files_go_to_bouts_in_three_commands(tmp_path):
    archive, model, results = (tmp_path / name for name in ("a.zarr", "m", "out"))
    assert run("ingest", write_hapt(tmp_path / "hapt", duration_s=120), archive).exit_code == 0
    assert run("train", archive, model).exit_code == 0
    assert run("predict", archive, model, results).exit_code == 0
    bouts = read_rows(results / "bouts.csv")
    assert list(bouts[0])[:5] == ["recording", "subject", "activity", "start_s", "end_s"]
    starts_s = [float(bout["start_s"]) for bout in bouts if bout["subject"] == "1"]
    assert starts_s == pytest.approx([0, 30, 60, 90], abs=2.56)

    [first, *_] = run_json("info", archive)["recordings"]
    assert [first[key] for key in ("id", "subject", "rate_hz", "samples")] == [
        "exp01_user01",
        "1",
        50,
        6000,
    ]
    assert "3 recordings of 3 subjects" in run("info", archive).stdout
    assert "walking" in run("info", model).stdout
    assert "3 of 3 recordings done" in run("info", results).stdout


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("ingest {new}/nothing {new}", "nothing"),
        ("info {new}", "no such file"),
        ("info {archive}/synthetic_1", "no fastsax"),
        ("train {new} {new}.model", "no such archive"),
        ("train {archive} {archive}", "is a folder"),
        ("predict {archive} {new} {new}", "no such file"),
        ("predict {model} {archive} {new}", "no fastsax archive"),
        ("predict {archive} {model} {archive}", "holds no fastsax results"),
        ("evaluate {archive} --folds 4", "for 3 subjects"),
        ("evaluate {archive} --workers 0", "workers=0"),
        ("evaluate {archive} --scheduler pbs", "unknown scheduler"),
        ("evaluate nosuch://bucket/a", "kind of URL"),
        ("train {archive} {new} --set window_s=299", "longer than every recording"),
        ("train {archive} {new} --set window_s=0.001", "under 2 samples"),
        ("train {archive} {new} --set window_s=long", "must be a number"),
        ("train {archive} {new} --set window_s", "key=value"),
        ("train {archive} {new} --set windows=2", "window_s=2.56: length of a window"),
        ("train {archive} {new} --set overlap=0.5 --set step_s=1", "only one"),
        ("train {archive} {new} --method icons --set alphabet_size=1", "at least 2"),
        ("train {archive} {new} --method icons --set ngram=12", "the limit is"),
        ("train {archive} {new} --method icons --set n_segments=200", "128 samples"),
        ("train {archive} {new} --method icons --set normalize=no", "one of training"),
        ("train {archive} {new} --activities walkng", "did you mean 'walking'"),
        ("train {archive} {new} --channels acc_w", "unknown channel 'acc_w'"),
        ("train {archive} {new} --merge walking", "new=a,b"),
        ("train {archive} {new} --merge a=walking --merge b=walking", "two merges"),
        ("train {archive} {new} --merge gap=sitting", "rename it"),
    ],
)
def test_bad_input_is_named_and_leaves_nothing(archive, model, tmp_path, arguments, cause):
    paths = {"archive": archive, "model": model, "new": tmp_path / "new"}
    result = run(*(word.format(**paths) for word in arguments.split()))
    assert result.exit_code == 2
    assert cause in result.stderr
    assert not result.stdout
    assert not os.listdir(tmp_path)


def test_train_again_skips_and_other_settings_need_force(archive, tmp_path):
    command = "train", archive, tmp_path / "m", "--method", "icons"
    assert not run_json(*command)["skipped"]
    assert run_json(*command)["skipped"]
    assert "--force" in run_json(*command, "--set", "ngram=2", exit_code=2)["error"]
    assert fastsax.load_model(tmp_path / "m").settings["ngram"] == 3
    run_json(*command, "--set", "ngram=2", "--force")
    assert fastsax.load_model(tmp_path / "m").settings["ngram"] == 2


def test_save_keeps_a_file_that_is_no_model(model, tmp_path):
    (tmp_path / "notes").write_text("mine")
    with pytest.raises(ValueError, match="force"):
        fastsax.load_model(model).save(tmp_path / "notes")
    assert (tmp_path / "notes").read_text() == "mine"


def test_a_truncated_model_is_refused(model, tmp_path):
    (tmp_path / "cut").write_bytes(model.read_bytes()[:-100])
    assert "damaged" in run_json("info", tmp_path / "cut", exit_code=2)["error"]


def test_a_model_cannot_smuggle_a_pickle(model, tmp_path):
    copy = shutil.copy(model, tmp_path)
    with zipfile.ZipFile(copy, "a") as bundle, bundle.open("parameters/x.npy", "w") as member:
        np.save(member, np.array([{}], object))
    with pytest.raises(ValueError, match="allow_pickle"):
        fastsax.load_model(copy)


def test_recordings_that_do_not_suit_the_model_are_skipped_by_name(model, tmp_path):
    [(signal, _)] = synthetic_arrays(subjects=1, duration_s=20)
    sources = [
        array_source("fine", signal),
        array_source("no_gyro", signal[:3]),
        array_source("linear", signal, gravity_included=False),
    ]
    fastsax.ingest(sources, tmp_path / "a")
    for _ in range(2):
        done = run_json("predict", tmp_path / "a", model, tmp_path / "out", exit_code=1)
        assert "gyro_x" in done["failed"]["no_gyro"]
        assert "without gravity" in done["failed"]["linear"]
    assert {row["recording"] for row in read_rows(tmp_path / "out/bouts.csv")} == {"fine"}


def test_a_model_takes_the_commonest_rate(tmp_path):
    sources = [
        array_source(f"r{n}", *synthetic_arrays(subjects=1, rate_hz=rate)[0], rate_hz=rate)
        for n, rate in enumerate([100, 25, 25])
    ]
    model = fastsax.train(fastsax.ingest(sources, tmp_path), method="icons")
    assert model.rate_hz == 25
    assert sum(model.to_dict()["training"]["pieces"].values()) == 3 * (240 * 25 // 64)


def test_names_cannot_steer_the_terminal(tmp_path):
    fastsax.ingest([array_source("r", np.ones((3, 9)), subject="[red]\x1b[2J")], tmp_path)
    assert "[red]\\x1b[2J" in run("info", tmp_path).stdout


def test_each_commands_summary_fits_on_a_line_of_a_plain_terminal():
    listed = CliRunner().invoke(main, ["--help"], terminal_width=78).stdout.split("Commands:")[1]
    assert "..." not in listed


def test_help_loads_nothing_heavy():
    script = (
        "import sys, json, fastsax.cli\n"
        "fastsax.cli.main(['--help'], standalone_mode=False)\n"
        "print(json.dumps(list(sys.modules)), file=sys.stderr)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script],
        env=subprocess_environment(),
        capture_output=True,
        check=True,
    )
    assert b"evaluate" in done.stdout
    assert not {"numpy", "numba", "dask", "xarray", "sklearn"} & set(json.loads(done.stderr))


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_gets_a_progress_bar_and_stdout_stays_json(archive, model, tmp_path):
    screen, terminal = os.openpty()
    command = [sys.executable, "-m", "fastsax", "predict", archive, model, tmp_path, "--json"]
    environment = subprocess_environment(TERM="xterm")
    with subprocess.Popen(
        command, env=environment, stdout=subprocess.PIPE, stderr=terminal
    ) as child:
        os.close(terminal)
        shown = b""
        with contextlib.suppress(OSError):
            while more := os.read(screen, 4096):
                shown += more
        assert json.load(child.stdout)["complete"]
    os.close(screen)
    assert b"Predicting" in shown
    assert b"100%" in shown


def test_every_public_name_resolves():
    assert all(callable(getattr(fastsax, name)) for name in fastsax.__all__)
