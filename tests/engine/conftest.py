import json
import subprocess
import sys

import pytest

from tests.helpers import subprocess_environment, wait_until

ON_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster:
    """A real `dask scheduler`, and `dask worker` processes, all on loopback."""

    def __init__(self, folder):
        self._folder = folder
        self._processes = []
        file = folder / "scheduler.json"
        self._start("scheduler", "--port", "0", "--scheduler-file", file)
        wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def add_worker(self, *arguments, **environment):
        arguments = self.address, "--nthreads", "1", "--no-nanny", *arguments
        return self._start("worker", *arguments, "--local-directory", self._folder, **environment)

    def client(self):
        from distributed import Client

        return Client(self.address, set_as_default=False)

    def wait_for(self, workers):
        with self.client() as client:
            wait_until(lambda: len(client.nthreads()) == workers)

    def close(self):
        for process in self._processes:
            process.kill()
            process.wait()

    def _start(self, role, *arguments, **environment):
        with open(self._folder / f"{role}{len(self._processes)}.log", "wb") as log:
            process = subprocess.Popen(
                [sys.executable, "-m", "dask", role, *arguments, *ON_LOOPBACK],
                env=subprocess_environment(**environment),
                cwd=self._folder,
                stdout=log,
                stderr=log,
            )
        self._processes.append(process)
        return process


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """Two workers. A test that adds one takes it away again."""
    cluster = Cluster(tmp_path_factory.mktemp("cluster"))
    try:
        cluster.add_worker(OPENBLAS_NUM_THREADS="2")
        cluster.add_worker(OPENBLAS_NUM_THREADS="2")
        cluster.wait_for(2)
        yield cluster
    finally:
        cluster.close()
