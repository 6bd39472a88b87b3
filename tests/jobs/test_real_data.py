import pytest

import fastsax
from tests.helpers import HAPT_SIX, read_rows

pytestmark = pytest.mark.slow
AS_IN_THE_PAPER = {"method": "icons", "settings": {"normalize": "recording"}}


@pytest.fixture(scope="module")
def hapt(real_data, tmp_path_factory):
    return fastsax.ingest(real_data("hapt"), tmp_path_factory.mktemp("hapt"))


@pytest.fixture(scope="module")
def rechunked(real_data, tmp_path_factory):
    return fastsax.ingest(real_data("hapt"), tmp_path_factory.mktemp("small"), chunk_samples=500)


# Fusion sums in float32, so its confidence may differ in the last digit.
@pytest.mark.parametrize(("method", "rounding"), [("icons", 0), ("fusion", 0.0011)])
def test_hapt_gives_the_same_bouts_on_either_backend_and_any_chunk_size(
    hapt, rechunked, method, rounding, tmp_path
):
    found, confidence = [], []
    for n, (archive, backend) in enumerate(
        [(hapt, "numba"), (hapt, "numpy"), (rechunked, "numba")]
    ):
        model = fastsax.train(archive, method=method, backend=backend)
        fastsax.predict(archive, model, tmp_path / str(n), backend=backend)
        found.append(read_rows(tmp_path / f"{n}/bouts.csv"))
        confidence.append([float(bout.pop("confidence") or 0) for bout in found[-1]])
    assert len({bout["recording"] for bout in found[0]}) == 61
    assert found[0] == found[1] == found[2]
    assert confidence[1:] == [pytest.approx(confidence[0], abs=rounding)] * 2


@pytest.mark.parametrize(("cv", "least"), [("holdout", 0.935), ("subject", 0.865)])
def test_icons_on_hapt(hapt, cv, least):
    assert fastsax.evaluate(hapt, cv=cv, activities=HAPT_SIX, **AS_IN_THE_PAPER).accuracy >= least


def test_icons_on_motionsense(real_data, tmp_path):
    archive = fastsax.ingest(real_data("motionsense"), tmp_path)
    assert fastsax.evaluate(archive, cv="holdout", **AS_IN_THE_PAPER).accuracy >= 0.88
