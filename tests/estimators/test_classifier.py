"""The methods as classifiers of ready-cut series."""

import numpy as np
import pytest
from sklearn.metrics import confusion_matrix
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict

import fastsax
from fastsax.base.errors import InputError
from fastsax.estimators import ActivityClassifier
from fastsax.readers.synthetic import ACTIVITIES
from tests.helpers import array_source, synthetic_arrays

RECORDINGS = synthetic_arrays(duration_s=81.92, bout_s=10.24)


def cut(length, recordings=RECORDINGS):
    """Series, activity names and subjects. No series straddles two bouts."""
    series = np.hstack([signal for signal, _ in recordings]).reshape(6, -1, length).swapaxes(0, 1)
    label = np.hstack([label for _, label in recordings])[::length]
    return series, np.array(ACTIVITIES)[label], np.arange(3).repeat(len(label) // 3)


@pytest.mark.parametrize(
    ("method", "settings", "length"),
    [
        ("fusion", None, 128),
        ("fusion", {"window_s": 2, "overlap": 0.5}, 512),
        ("icons", None, 128),
        ("icons", {"normalize": "recording"}, 256),
        ("windows", {"classifier": "bayes"}, 64),
        ("gestures", None, 512),
        ("periodic", None, 512),
        ("everyday", None, 512),
    ],
)
def test_every_method_recognises_an_unseen_subject(method, settings, length):
    series, activity, subject = cut(length)
    known, moving = subject < 2, activity != "sitting"  # Rest has no gestures.
    classifier = ActivityClassifier(method, settings=settings, backend="numpy")
    classifier.fit(series[known], activity[known])
    assert classifier.score(series[~known & moving], activity[~known & moving]) > 0.9


@pytest.mark.parametrize("method", ["fusion", "windows"])
def test_cross_validation_makes_the_same_mistakes_as_evaluate(tmp_path, method):
    rng = np.random.default_rng(0)
    noisy = [(x + rng.normal(0, 4, x.shape).astype("f4"), label) for x, label in RECORDINGS]
    fastsax.ingest([array_source(f"s{i}", *each) for i, each in enumerate(noisy)], tmp_path / "a")
    # A series that is one window has no neighbours to be blended with.
    choices = {"method": method, "settings": {"context_s": 0} if method == "fusion" else None}
    expected = fastsax.evaluate(tmp_path / "a", **choices, backend="numpy", scheduler="sync")
    series, activity, subject = cut(128, noisy)
    classifier = ActivityClassifier(method, backend="numpy")
    found = cross_val_predict(classifier, series, activity, groups=subject, cv=LeaveOneGroupOut())
    assert expected.accuracy < 0.95
    np.testing.assert_array_equal(confusion_matrix(activity, found), expected.confusion)


def test_a_long_series_gets_the_activity_that_covers_most_of_it():
    series, activity, _ = cut(512)
    classifier = ActivityClassifier(settings={"window_s": 2.56}).fit(series, activity)
    walking, running = (series[activity == name][:1] for name in ("walking", "running"))
    mixed = np.concatenate([running[..., :128], walking[..., 128:]], axis=-1)
    assert classifier.predict(mixed).tolist() == ["walking"]
    assert classifier.predict_proba(mixed)[0] == pytest.approx([0, 0.25, 0, 0.75], abs=0.02)


def test_only_fusion_offers_probabilities():
    assert hasattr(ActivityClassifier("fusion"), "predict_proba")
    assert not hasattr(ActivityClassifier("icons"), "predict_proba")


def test_a_series_without_pieces_gets_the_commonest_class_and_a_warning(caplog):
    series, activity, _ = cut(512)
    rows = np.append(np.arange(len(series)), np.flatnonzero(activity == "running")[0])
    classifier = ActivityClassifier("gestures", backend="numpy").fit(series[rows], activity[rows])
    assert classifier.predict(np.zeros_like(series[:1])).tolist() == ["running"]
    assert "1 series gave no piece" in caplog.text


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"method": "rocket"}, "unknown method"),
        ({"settings": {"depth": 3}}, "the keys are"),
        ({"settings": "window_s=1"}, "pass a dict"),
        ({"settings": {"window_s": 5}}, "no piece in these series of 128 samples"),
    ],
)
def test_fit_refuses_what_cannot_work(choices, message):
    series, activity, _ = cut(128)
    with pytest.raises(InputError, match=message):
        ActivityClassifier(**choices).fit(series, activity)


def test_everyday_learns_at_one_rate_what_it_is_shown_at_another():
    rng, hertz = np.random.default_rng(0), np.tile([1, 2], 8)

    def swings(rate_hz):
        angle = 2 * np.pi * hertz[:, None, None] * np.arange(10 * rate_hz) / rate_hz
        return 1 + 0.3 * np.sin(angle + rng.uniform(0, 6, (len(hertz), 3, 1)))

    classifier = ActivityClassifier("everyday", rate_hz=100, backend="numpy")
    classifier.fit([*swings(100), swings(100)[0, :, :900]], [*hertz, 1]).set_params(rate_hz=50)
    assert classifier.predict(swings(50)).tolist() == hertz.tolist()
    with pytest.raises(InputError, match="three axes"):
        classifier.fit(swings(50)[:, :2], hertz)
