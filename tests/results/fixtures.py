import itertools

import pytest

import fastsax
from tests.helpers import array_source
from tests.results.builders import RATE_HZ, small_model


@pytest.fixture(scope="session")
def model(tmp_path_factory):
    return small_model(tmp_path_factory.mktemp("model"))


@pytest.fixture
def predicted(model, tmp_path):
    """The results for one signal. `header` takes the fields of a recording's header."""
    numbers = itertools.count()

    def predict(signal, header=None, *, model=model, chunk_samples=1 << 14, **options):
        folder = tmp_path / str(next(numbers))
        source = array_source("r", signal, **{"rate_hz": RATE_HZ} | (header or {}))
        fastsax.ingest([source], folder / "archive", chunk_samples=chunk_samples, scheduler="sync")
        options = {"scheduler": "sync"} | options
        return fastsax.predict(folder / "archive", model, folder / "results", **options)

    return predict
