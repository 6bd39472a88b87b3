"""`predict --unknown` with fusion."""

import numpy as np
import pytest

import fastsax
from fastsax.methods.base import Request
from fastsax.methods.pieces import Examples
from fastsax.methods.verdicts import UNKNOWN
from fastsax.readers.synthetic import SIX_CHANNELS
from tests.helpers import array_source, synthetic_archive, synthetic_arrays
from tests.methods.fusion.test_learning import fusion

SHORT = {"duration_s": 163.84, "bout_s": 20.48, "channels": SIX_CHANNELS[:3]}


def people(method, label, subject, seed):
    """Each person has a style of their own, and class 1 varies twice as much as class 0."""
    rng = np.random.default_rng(seed)
    style = rng.standard_normal((subject.max() + 1, method.n_features))[subject]
    noise = style + rng.standard_normal(style.shape)
    return (5 * label[:, None] + noise * (1 + label[:, None])).astype(np.float32)


def trained(method, label, subject):
    lot_s = np.random.default_rng(0).random(len(label)) * np.bincount(label)[label]
    examples = Examples(people(method, label, subject, 1), label, label, subject, 2, lot_s)
    return method.fit(method.summarize(examples))


@pytest.mark.parametrize("share", [0.05, 0.3])
def test_the_share_is_that_of_new_people_s_time_though_one_class_is_rare(share):
    method, turn = fusion(), np.arange(4000)
    label, subject = (turn % 10 == 0).astype(np.int16), turn // 20
    parameters = trained(method, label, subject)
    wary = method.applied(parameters, Request(unknown=share))
    said, confidence = wary.classify(parameters, people(method, label, subject, 2))
    assert np.mean(said == UNKNOWN) == pytest.approx(share, rel=0.3)
    np.testing.assert_array_equal(np.isnan(confidence), said == UNKNOWN)
    assert UNKNOWN not in method.classify(parameters, people(method, label, subject, 2))[0]


def test_one_subject_is_enough():
    method, label, subject = fusion(), np.arange(200) % 2, np.zeros(200, np.int32)
    parameters = trained(method, label, subject)
    features = people(method, label, subject, 1)[:2] + np.float32([[0], [30]])
    said, _ = method.applied(parameters, Request(unknown=0.05)).classify(parameters, features)
    assert said.tolist() == [0, UNKNOWN]


def test_a_movement_that_was_never_trained_is_unknown(tmp_path):
    model = fastsax.train(synthetic_archive(tmp_path / "a", subjects=4, **SHORT))
    model.save(tmp_path / "model")
    signal, _ = synthetic_arrays(subjects=1, **SHORT)[0]
    signal[:, 2048:3072] = np.random.default_rng(0).normal(0, 3, (3, 1024))
    fastsax.ingest([array_source("new", signal)], tmp_path / "b")
    results = fastsax.predict(tmp_path / "b", tmp_path / "model", tmp_path / "r", unknown=0.05)
    unknown = results.table("bouts").query("activity == 'unknown'")
    assert unknown[["start_s", "end_s"]].values.tolist() == [pytest.approx([40.96, 61.44], abs=0.1)]
