"""With stand-ins for SLURM's commands, and under `tests/engine/in_slurm` with SLURM itself."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import dask
import pytest

import fastsax
from fastsax.engine import remote
from fastsax.engine.runner import one_cluster
from tests.helpers import run_json, subprocess_environment, synthetic_archive, tables_of, wait_until

dask_jobqueue = pytest.importorskip("dask_jobqueue")
slurm = pytest.importorskip("fastsax.engine.slurm")

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs a shell")
real = pytest.mark.skipif("FASTSAX_SLURM" not in os.environ, reason="run tests/engine/in_slurm")
DAWDLING = """import sys, time
def dawdle(event, paths):
    if event == "os.rename" and "timelines" in str(paths):
        time.sleep({})
def dask_setup(worker):
    sys.addaudithook(dawdle)
"""


@pytest.fixture(autouse=True)
def on_loopback(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", subprocess_environment()["PYTHONPATH"])
    with dask.config.set({"jobqueue.slurm.interface": "lo"}):
        yield


@pytest.fixture
def stand_in(tmp_path, monkeypatch):
    monkeypatch.setattr(slurm, "ASK_EVERY_S", 0.1)
    monkeypatch.setattr(remote, "ROUND_S", 0.1)
    (tmp_path / "bin").mkdir()
    monkeypatch.setenv("PATH", f"{tmp_path / 'bin'}{os.pathsep}{os.environ['PATH']}")

    def write(sbatch, squeue=""):
        for name, script in {"sbatch": sbatch, "squeue": squeue, "scancel": ""}.items():
            (tmp_path / "bin" / name).write_text(f"#!/bin/sh\n{script}\n")
            (tmp_path / "bin" / name).chmod(0o755)

    return write


def error_on_slurm(archive, workers=2):
    command = "evaluate", archive, "--scheduler", "slurm", "--workers", workers
    return run_json(*command, exit_code=2)["error"]


def test_a_refused_job_is_explained_in_slurms_words(archive, stand_in):
    stand_in("echo 'sbatch: error: invalid partition' >&2; exit 1")
    assert "refused a job (sbatch: error: invalid partition)" in error_on_slurm(archive)


def test_jobs_follow_the_configuration_and_are_not_sent_for_ever(archive, stand_in, tmp_path):
    stand_in('cat "$1" >>sent; echo 7')
    with dask.config.set({"jobqueue.slurm.cores": 4, "jobqueue.slurm.queue": "long"}):
        assert "4 SLURM jobs have ended without a result" in error_on_slurm(archive, 5)
    sent = (tmp_path / "sent").read_text()
    for words in ("-p long", "--nworkers 4", "--nthreads 1", "--mem=15G", "tls://127.0.0.1"):
        assert sent.count(words) == 4
    assert not list(tmp_path.glob(".dask*"))


def test_the_reason_for_a_wait_is_told(archive, stand_in, caplog):
    stand_in("echo 7", "[ -e asked ] || echo 7 PartitionTimeLimit; touch asked")
    error_on_slurm(archive)
    assert "its reason: PartitionTimeLimit" in caplog.text


def squeue():
    listed = subprocess.run(["squeue", "-h", "-o%A"], capture_output=True, text=True, check=True)
    return listed.stdout.split()


@pytest.fixture(scope="module")
def study(model, tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    archive = synthetic_archive(folder / "archive", subjects=12, duration_s=60)
    fastsax.predict(archive, model, folder / "calm")
    return archive, tables_of(folder / "calm")


def dawdling(folder, seconds):
    (folder / "dawdling.py").write_text(DAWDLING.format(seconds))
    return dask.config.set({"jobqueue.slurm.worker-extra-args": ["--preload", "dawdling.py"]})


def cancel_halfway(job, results, *job_ids):
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(job)
        wait_until(lambda: len(list(results.glob("timelines/*.npz"))) >= 6 or running.done(), 180)
        assert not running.done(), running.result()
        subprocess.run(["scancel", *squeue()[slice(*job_ids)]], check=True)
        assert running.result().complete


@real
def test_cancelled_jobs_are_replaced(study, model, tmp_path):
    (archive, calm), out = study, tmp_path / "out"
    with dawdling(tmp_path, 2):
        cancel_halfway(
            lambda: fastsax.predict(archive, model, out, scheduler="slurm", workers=2), out, None
        )
    assert tables_of(out) == calm
    assert len(list(tmp_path.glob("slurm-*.out"))) == 4
    wait_until(lambda: not squeue())


@real
def test_jobs_that_reach_their_time_limit_are_replaced(study, model, tmp_path):
    archive, calm = study
    with dawdling(tmp_path, 8), dask.config.set({"jobqueue.slurm.walltime": "00:01:00"}):
        run_json("predict", archive, model, "out", "--scheduler", "slurm", "--workers", 1)
    assert tables_of("out") == calm
    assert any("DUE TO TIME LIMIT" in log.read_text() for log in tmp_path.glob("slurm-*.out"))


@real
def test_a_cluster_of_ones_own_goes_on_without_a_cancelled_job(study, model, tmp_path):
    from distributed import Client

    (archive, calm), out = study, tmp_path / "out"
    with (
        dawdling(tmp_path, 2),
        dask_jobqueue.SLURMCluster(cores=1, memory="4GB", walltime="04:00:00") as cluster,
    ):
        cluster.scale(jobs=2)
        with Client(cluster):
            cancel_halfway(lambda: fastsax.predict(archive, model, out), out, 1)
    assert tables_of(out) == calm


@real
def test_a_job_may_have_several_workers_and_strangers_are_kept_out():
    from distributed import Client

    with dask.config.set({"jobqueue.slurm.cores": 2}), one_cluster("slurm", 2) as scheduling:
        client = scheduling["scheduler"]
        client.wait_for_workers(2, timeout=120)
        assert len(squeue()) == 1
        assert set(client.run(lambda: os.environ["MALLOC_TRIM_THRESHOLD_"]).values()) == {
            str(1 << 28)
        }
        with pytest.raises(OSError, match="closed"):
            Client(client.scheduler.address.replace("tls", "tcp"), timeout=1)
