import os
import tarfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "quick",
    derandomize=True,
    max_examples=int(os.environ.get("FASTSAX_EXAMPLES", 30)),
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")

SHARED = Path(os.environ.get("FASTSAX_SHARED", Path(__file__).parents[2] / "shared"))


@pytest.fixture(scope="session")
def shared():
    """Find a file among the real recordings, which are not ours to ship, or skip the test."""

    def find(name):
        if not (SHARED / name).exists():
            pytest.skip(f"needs the real recordings {name}; set FASTSAX_SHARED to their folder")
        return SHARED / name

    return find


@pytest.fixture(scope="session")
def real_data(shared, tmp_path_factory):
    """The folder of a public data set, in its publisher's layout."""
    folder = tmp_path_factory.mktemp("real")

    def unpack(name):
        if not (folder / name).exists():
            with tarfile.open(shared(f"data/{name}.tar.xz")) as packed:
                packed.extractall(folder, filter="data")
        return folder / name

    return unpack


@pytest.fixture(params=["numba", "numpy"])
def backend(request):
    return request.param


@pytest.fixture(scope="session")
def archive(tmp_path_factory):
    """Three synthetic subjects, four minutes each. Copy it before changing it."""
    from tests.helpers import synthetic_archive

    return synthetic_archive(tmp_path_factory.mktemp("synthetic") / "study.zarr", chunk_samples=512)


@pytest.fixture(scope="session")
def model(archive):
    """The file of an icons model trained on `archive`."""
    import fastsax

    path = archive.parent / "icons.model"
    fastsax.train(archive, method="icons").save(path)
    return path
