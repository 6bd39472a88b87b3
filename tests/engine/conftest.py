import pytest

from tests.engine.processes import Cluster, impatient, two_blas_threads


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """Two workers. A test that adds one takes it away again."""
    with Cluster(tmp_path_factory.mktemp("cluster")) as cluster:
        for _ in range(2):
            cluster.add_worker(prepare=[two_blas_threads, impatient])
        cluster.wait_for(2)
        yield cluster
