import logging
import os
import time
import uuid

import numpy as np
import pytest

import fastsax
from fastsax.base.storage import Location
from fastsax.engine import lock
from fastsax.readers.synthetic import synthetic_sources
from tests.helpers import run, run_json, tables_of

s3fs = pytest.importorskip("s3fs")
moto_server = pytest.importorskip("moto.server")


@pytest.fixture(scope="module")
def s3():
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = moto_server.ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    environment = {
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{server.get_host_and_port()[1]}",
        "AWS_ACCESS_KEY_ID": "fake",
        "AWS_SECRET_ACCESS_KEY": "fake",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": os.devnull,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        "NO_PROXY": "127.0.0.1",
    }
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith(("AWS_", "FSSPEC_"))]:
            patch.delenv(name)
        for name, value in environment.items():
            patch.setenv(name, value)
        s3fs.S3FileSystem.clear_instance_cache()
        yield s3fs.S3FileSystem(use_listings_cache=False)
    server.stop()


@pytest.fixture
def bucket(s3, monkeypatch):
    monkeypatch.setattr(lock, "LEASE_S", 1.5)
    name = uuid.uuid4().hex
    s3.mkdir(name)
    return f"s3://{name}"


def test_the_whole_job_on_s3_equals_the_one_on_disk(s3, bucket, archive, model, tmp_path):
    fastsax.ingest(synthetic_sources(), f"{bucket}/a", chunk_samples=4096)
    assert len(fastsax.ingest(synthetic_sources(), f"{bucket}/a").skipped) == 3
    run_json("train", f"{bucket}/a", f"{bucket}/m", "--method", "icons")
    for _ in range(2):
        run_json("predict", f"{bucket}/a", f"{bucket}/m", f"{bucket}/out")
    kinds = [run_json("info", f"{bucket}/{name}")["fastsax_format"] for name in ("a", "m", "out")]
    assert kinds == ["archive", "model", "results"]

    fastsax.predict(archive, model, tmp_path)
    for name, table in tables_of(tmp_path).items():
        assert s3.cat(f"{bucket}/out/{name}") == table
    remote, local = (fastsax.open_archive(a)["synthetic_2"] for a in (f"{bucket}/a", archive))
    np.testing.assert_array_equal(remote.signal, local.signal)
    assert not [key for key in s3.find(bucket) if "/." in key]


def test_a_missing_object_fails_its_recording_until_it_is_ingested_again(s3, bucket, model):
    sources = synthetic_sources(subjects=2, duration_s=30)
    fastsax.ingest(sources, f"{bucket}/a", chunk_samples=1024)
    s3.rm(f"{bucket}/a/synthetic_1/signal/c.0.0")
    command = "predict", f"{bucket}/a", model, f"{bucket}/out"
    assert "missing" in run_json(*command, exit_code=1)["failed"]["synthetic_1"]
    fastsax.ingest(sources[:1], f"{bucket}/a", force=True)
    assert len(run_json(*command)["finished"]) == 2


def test_a_live_lease_refuses_and_a_dead_one_runs_out(bucket):
    output = Location.of(f"{bucket}/out")
    with lock.exclusive(output):
        left_by_a_killed_run = (output / ".lock").read()
        with pytest.raises(ValueError, match="another run"), lock.exclusive(output):
            pass
    (output / ".lock").write(left_by_a_killed_run)
    (output / ".claims/killed").write(b"")
    started = time.monotonic()
    with lock.exclusive(output):
        assert time.monotonic() - started >= lock.LEASE_S
    assert output.names() == []


def test_a_missing_bucket_is_named(s3, archive):
    result = run("train", archive, "s3://no-such-bucket/m")
    assert result.exit_code == 2
    assert "s3://no-such-bucket" in result.stderr
