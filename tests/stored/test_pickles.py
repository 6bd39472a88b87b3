"""Estimators that users pickled with a release still load. `make_pickles.py` wrote the samples."""

import io
import pickle
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest

import fastsax
from tests.compat.lazy_pyts import import_pyts
from tests.helpers import subprocess_environment
from tests.stored.make_pickles import answer, input_of

PICKLES = [
    pytest.param(sample, name.removesuffix(".pickle"), id=f"{sample.stem}/{name}")
    for sample in sorted(Path(__file__).parent.glob("pickles/*.zip"))
    for name in zipfile.Path(sample).root.namelist()
    if name.endswith(".pickle")
]


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.parametrize(("sample", "name"), PICKLES)
def test_a_pickled_estimator_gives_the_answers_that_it_did(sample, name):
    library = name.partition("/")[0]
    if library != "estimators":
        pytest.importorskip(library)
    if library == "pyts":
        import_pyts()
    with zipfile.ZipFile(sample) as stored:
        fitted = pickle.loads(stored.read(f"{name}.pickle"))
        series, then = (np.load(io.BytesIO(stored.read(f"{n}.npy"))) for n in ("series", name))
    now = answer(fitted, input_of(library, series))
    if then.dtype.kind == "f":
        np.testing.assert_allclose(now, then, rtol=1e-3, atol=1e-3)
    else:
        np.testing.assert_array_equal(now, then)


def test_a_model_that_was_pickled_instead_of_saved_loads_in_a_new_process(tmp_path):
    """`model.pickle` is the gestures model of the first sample, as 0.1.0 pickled it."""
    here = Path(__file__).parent
    zipfile.ZipFile(here / "format_1.zip").extract("gestures.model", tmp_path)
    script = "import pickle, sys; print(pickle.load(sys.stdin.buffer).to_dict()['fingerprint'])"
    done = subprocess.run(
        [sys.executable, "-c", script],
        input=(here / "pickles/model.pickle").read_bytes(),
        env=subprocess_environment(),
        capture_output=True,
        check=True,
    )
    saved = fastsax.load_model(tmp_path / "gestures.model")
    assert done.stdout.decode().strip() == saved.to_dict()["fingerprint"]
