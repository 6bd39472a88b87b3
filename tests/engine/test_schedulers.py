import dataclasses
import pickle
from concurrent.futures import ThreadPoolExecutor

import dask
import pytest
from threadpoolctl import threadpool_info

import fastsax
from fastsax.archive.catalog import read_catalog
from fastsax.archive.chunks import ChunkedArray
from fastsax.base.storage import Location
from fastsax.engine import graph
from fastsax.engine.runner import one_cluster, open_runner
from fastsax.engine.workers import Terms, run_on_worker
from fastsax.jobs.blocks import plan_blocks, recording_waves
from fastsax.methods import METHODS
from fastsax.methods.model import trained_of
from fastsax.readers.synthetic import synthetic_sources
from tests.helpers import run_json, synthetic_archive, tables_of, wait_until


def everything(archive, method, folder, **scheduling):
    fastsax.train(archive, method=method, **scheduling).save(folder / "model")
    fastsax.predict(archive, folder / "model", folder / "results", **scheduling)
    fastsax.evaluate(archive, method=method, out=folder / "scores", **scheduling)
    model = (folder / "model").read_bytes()
    return model, tables_of(folder / "results"), tables_of(folder / "scores")


@pytest.mark.parametrize(
    "method",
    [name if name == "icons" else pytest.param(name, marks=pytest.mark.slow) for name in METHODS],
)
def test_sync_threads_and_a_cluster_write_the_same_bytes(archive, method, cluster, tmp_path):
    expected = everything(archive, method, tmp_path / "sync", scheduler="sync")
    assert everything(archive, method, tmp_path / "threads", workers=3) == expected
    assert everything(archive, method, tmp_path / "tcp", scheduler=cluster.address) == expected


@pytest.fixture(scope="module")
def processes():
    with one_cluster("processes", 2) as scheduling:
        yield scheduling


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_processes_write_the_same_bytes(archive, method, processes, tmp_path):
    expected = everything(archive, method, tmp_path / "sync", scheduler="sync")
    assert everything(archive, method, tmp_path / "p", **processes) == expected


def test_signals_never_pass_through_the_callers_client(cluster, tmp_path, monkeypatch):
    monkeypatch.delattr(ChunkedArray, "read")
    monkeypatch.delattr(ChunkedArray, "pack")
    monkeypatch.chdir(tmp_path)
    from distributed import Client

    with Client(cluster.address):
        fastsax.ingest(synthetic_sources(), "archive")
        model = fastsax.train("archive", method="icons")
        assert fastsax.predict("archive", model, "results").complete
        assert fastsax.evaluate("archive", method="icons").accuracy > 0.9


def test_a_model_is_sent_once_however_many_graphs_there_are(
    archive, cluster, tmp_path, monkeypatch
):
    model = fastsax.train(archive, method="icons", settings={"overlap": 0.9})
    monkeypatch.setattr(graph, "MAX_WAVE_BLOCKS", 1)
    with cluster.client() as client:
        sent, get = [], client.get
        client.get = lambda tasks, *a, **k: (
            sent.append(len(pickle.dumps(tasks))) or get(tasks, *a, **k)
        )
        fastsax.predict(archive, model, tmp_path, scheduler=client)
    assert len(sent) > 3
    assert 1 < sum(sent) / trained_of(model).parameters["icons"].nbytes < 1.2


def test_graphs_stay_small_for_ten_thousand_weeks(archive, model):
    [entry, *_], _ = read_catalog(Location.of(archive))
    week = dataclasses.replace(entry, samples=7 * 86400 * 50, chunk_samples=1 << 17)
    method = trained_of(fastsax.load_model(model)).bind("numba")
    waves = recording_waves([week] * 10_000, method)
    assert sum(map(len, waves)) == 10_000
    assert max(map(len, waves)) * len(plan_blocks(week, method)) < 1.1 * graph.MAX_WAVE_BLOCKS


def test_one_long_recording_uses_every_worker(model, cluster, tmp_path):
    from distributed import get_task_stream

    archive = synthetic_archive(tmp_path / "a", 256, subjects=1, duration_s=3600)
    with cluster.client() as client, get_task_stream(client) as stream:
        fastsax.predict(archive, model, tmp_path / "out", scheduler=client)
    assert len({task["worker"] for task in stream.data if "block" in task["key"][0]}) == 2


@pytest.mark.parametrize("scheduler", ["threads", "cluster"])
def test_tasks_get_one_blas_thread(cluster, scheduler):
    tasks = graph.Graph()
    with open_runner(cluster.address if scheduler == "cluster" else scheduler, None) as runner:
        [pools] = runner.compute(tasks, [tasks.add(threadpool_info)], lambda work: None)
    assert {pool["num_threads"] for pool in pools if pool["user_api"] == "blas"} == {1}


@pytest.mark.slow
def test_a_killed_worker_changes_nothing(model, cluster, tmp_path):
    archive = synthetic_archive(tmp_path / "a", 128, subjects=6)
    fastsax.predict(archive, model, tmp_path / "calm")
    doomed = cluster.add_worker("--name", "doomed")
    cluster.wait_for(3)

    def is_busy(dask_scheduler):
        return any(
            w.name == "doomed" and w.has_what and w.processing
            for w in dask_scheduler.workers.values()
        )

    with ThreadPoolExecutor(1) as pool, cluster.client() as watcher:
        running = pool.submit(
            fastsax.predict, archive, model, tmp_path / "out", scheduler=cluster.address
        )
        wait_until(lambda: watcher.run_on_scheduler(is_busy))
        doomed.kill()
        assert not running.result().failed
    cluster.wait_for(2)
    assert tables_of(tmp_path / "out") == tables_of(tmp_path / "calm")


def test_a_worker_of_another_version_is_refused_by_name(archive, cluster):
    def set_version(version):
        import fastsax.base.version

        fastsax.base.version.__version__ = version

    with cluster.client() as client:
        worker = min(client.nthreads())
        client.run(set_version, "0.0.1", workers=[worker])
        try:
            error = run_json("evaluate", archive, "--scheduler", cluster.address, exit_code=2)[
                "error"
            ]
            # One that joins after the start is caught by its first task.
            terms = Terms(fastsax.__version__, (), ())
            with pytest.raises(ValueError, match=worker):
                client.submit(run_on_worker, terms, int, workers=[worker]).result()
        finally:
            client.run(set_version, fastsax.__version__)
    assert f"worker {worker} has fastsax version 0.0.1" in error


@pytest.mark.parametrize(
    ("protocol", "settings", "cause"),
    [
        ("tls", {}, "no TLS certificate is configured"),
        ("tls", {"tls.ca-file": "absent.pem", "tls.client.cert": "absent.pem"}, "cannot load"),
        ("tcp", {"require-encryption": True}, "use a tls:// address"),
    ],
)
def test_unfit_encryption_settings_are_named(archive, cluster, protocol, settings, cause):
    address = cluster.address.replace("tcp", protocol)
    with dask.config.set({f"distributed.comm.{key}": value for key, value in settings.items()}):
        assert cause in run_json("evaluate", archive, "--scheduler", address, exit_code=2)["error"]
