"""Nothing about a test subject may reach the model that is scored on them."""

import numpy as np
import pytest

import fastsax
from fastsax.base.formats import digest
from fastsax.methods import METHODS, method_type
from tests.helpers import array_source, synthetic_arrays

pytestmark = [pytest.mark.slow, pytest.mark.parametrize("method", METHODS)]


def fitted_models(method, recordings, folder, monkeypatch):
    """A digest of each model that leaving one subject out fits."""
    kind, models = method_type(method), set()
    fit = kind.fit

    def spy(self, summary):
        parameters = fit(self, summary)
        models.add(digest(None, parameters))
        return parameters

    sources = [array_source(f"s{n}", *recording) for n, recording in enumerate(recordings)]
    with monkeypatch.context() as patch:
        patch.setattr(kind, "fit", spy)
        fastsax.evaluate(fastsax.ingest(sources, folder), method=method)
    assert len(models) == len(recordings)
    return models


@pytest.mark.parametrize("changed", ["samples", "labels"])
def test_changing_a_subject_changes_every_model_but_their_own(
    method, changed, tmp_path, monkeypatch
):
    (signal, label), *others = synthetic_arrays(duration_s=120)
    before = fitted_models(method, [(signal, label), *others], tmp_path / "before", monkeypatch)
    if changed == "samples":  # Twice as fast, and far stronger on other axes.
        signal = np.hstack([signal[:, ::2]] * 2)[::-1] * 4
    else:
        label = (label + 1) % 4
    after = fitted_models(method, [(signal, label), *others], tmp_path / "after", monkeypatch)
    assert len(before & after) == 1


@pytest.fixture(scope="module")
def shuffled(tmp_path_factory):
    rng, sources = np.random.default_rng(0), []
    for subject, (signal, label) in enumerate(
        synthetic_arrays(subjects=6, duration_s=320, bout_s=10)
    ):
        bouts, names = np.split(signal, 32, axis=1), rng.permutation(label[::500])
        sources += [
            array_source(f"{subject}_{n}", bout, np.full(500, name), subject=str(subject))
            for n, (bout, name) in enumerate(zip(bouts, names, strict=True))
        ]
    return fastsax.ingest(sources, tmp_path_factory.mktemp("shuffled"))


def test_labels_shuffled_between_recordings_score_at_chance(method, shuffled):
    found = fastsax.evaluate(shuffled, method=method, folds=3)
    standard_error = (0.25 * 0.75 / len(shuffled.added)) ** 0.5
    assert found.accuracy == pytest.approx(0.25, abs=3.5 * standard_error)
