"""The periodic method on generated signals."""

import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline

from fastsax.base.errors import InputError
from fastsax.methods.periodic import bayes
from fastsax.methods.periodic.selection import forward_backward
from fastsax.readers.synthetic import SIX_CHANNELS
from tests.methods.tracks import bind, cycling, examples, pieces_of


def noise(samples, rows=3):
    return np.random.default_rng(0).standard_normal((rows, samples))


def column(method, pieces, name):
    return pieces.features[:, method.feature_names.index(name)]


def fitted(method, features, label):
    return method.fit(method.summarize(examples(features, label)))


@pytest.mark.parametrize(("last", "answered"), [(40, False), (41, True)])
def test_non_periodic_time_is_cut_into_80s_and_a_rest_of_40_gets_no_label(last, answered):
    method = bind("periodic")
    pieces = pieces_of(method, noise(160 + last))
    assert pieces.stop.tolist() == [80, 160, 160 + last]
    assert method.trainable(pieces, 160 + last).tolist() == [True, True, answered]
    label, _ = method.classify(fitted(method, pieces.features[:2], [3, 3]), pieces.features)
    assert label.tolist() == [3, 3, 3 if answered else -1]


def test_a_periodic_segment_is_one_piece_until_it_outlasts_a_minute():
    method = bind("periodic")
    assert pieces_of(method, cycling(1590, 30)).stop.tolist() == [1590]
    assert pieces_of(method, cycling(3120, 30)).stop.tolist() == [1500, 3000, 3120]


def test_without_segmentation_all_pieces_are_equal():
    assert pieces_of(bind("periodic", segment=False), cycling(240, 30)).stop.tolist() == [
        80,
        160,
        240,
    ]


def test_the_periodic_share_counts_the_segments_within_750_samples():
    method = bind("periodic", mean_s=0)
    pieces = pieces_of(method, np.hstack([cycling(400, 40), noise(1600)]))
    share, centre = column(method, pieces, "periodic share"), (pieces.start + pieces.stop) / 2
    np.testing.assert_array_equal(share, np.where(centre < 400 + 750, 0.5, 0))


def test_the_features_have_the_values_that_their_names_say():
    method = bind("periodic", mean_s=0)
    x = cycling(400, 40) * [[1.5], [0.5], [0.01]] + [[0], [0], [2]]
    pieces = pieces_of(method, x)
    expected = {
        "acc_x peak": 1.5,
        "acc_z mean": 2,
        "acc_y variance": 0.125,
        "acc magnitude area": 2 + 4 / np.pi,
        "acc tilt": 0,
        "acc correlation xz": np.cos(2),
    }
    for name, value in expected.items():
        assert column(method, pieces, name) == pytest.approx([value], abs=0.01), name


def test_peaks_are_rebuilt_before_the_mean_filter_and_only_if_asked():
    clipped = np.clip(3 * cycling(500, 25), -2, 2)
    peak = {}
    for rebuild in (True, False):
        method = bind("periodic", rebuild=rebuild)
        peak[rebuild] = abs(column(method, pieces_of(method, clipped), "acc_x peak").item())
    assert peak[False] == 2
    assert peak[True] == pytest.approx(3, abs=0.3)


@pytest.mark.parametrize(
    ("settings", "count"),
    [({}, 15), ({"segment": False}, 14), ({"features": "khan"}, 11), ({"features": "all"}, 24)],
)
def test_the_feature_sets_have_the_papers_sizes(settings, count):
    method = bind("periodic", **settings)
    parameters = fitted(method, pieces_of(method, noise(800)).features, np.arange(10) % 2)
    assert len(parameters["periodic_columns"]) == len(parameters["other_columns"]) == count


@pytest.mark.parametrize(("rate_hz", "period_s"), [(25, 0.37), (25, 1.3), (50, 0.55), (100, 2.9)])
def test_the_count_reduces_a_shift_that_is_a_multiple_of_the_period(rate_hz, period_s):
    period = period_s * rate_hz
    x = cycling(round(40 * period), period)
    pieces = pieces_of(bind("periodic", rate_hz=rate_hz), x + noise(x.shape[1]) / 20)
    assert pieces.cycles.sum() == pytest.approx(40, abs=0.3)


def test_a_rhythm_on_one_axis_is_counted_though_it_is_not_periodic():
    x = noise(900) / 20
    x[0] += cycling(900, 45)[0]
    pieces = pieces_of(bind("periodic"), x)
    assert (pieces.features[:, 0] < 1).all()
    assert pieces.cycles.sum() == pytest.approx(20, abs=0.3)


def test_noise_and_the_rest_beside_a_rhythm_count_nothing():
    assert not pieces_of(bind("periodic"), noise(2000)).cycles.any()
    for period in 10, 30, 70:
        x = np.pad(cycling(20 * period, period), [(0, 0), (400, 400)])
        pieces = pieces_of(bind("periodic"), x + noise(x.shape[1]) / 100)
        assert pieces.cycles.sum() == pytest.approx(20, abs=1.5)


def test_the_chosen_sensor_is_segmented_and_all_are_described():
    channels = [f"{place}_{name}" for place in ("arm", "leg") for name in SIX_CHANNELS[:3]]
    x = np.vstack([noise(400), cycling(400, 40)])
    assert len(pieces_of(bind("periodic", channels), x)) == 5
    method = bind("periodic", channels, cut_sensor="leg_acc")
    assert pieces_of(method, x).features.shape == (1, len(method.feature_names))
    assert {"arm_acc tilt", "leg_acc tilt"} < set(method.feature_names)


def test_each_kind_of_piece_has_a_model_of_its_own():
    method, kind, label = bind("periodic"), np.arange(80) % 2, np.arange(80) // 2 % 2
    features = noise(len(method.feature_names), 80) / 10
    features[:, 0], features[:, 1] = kind, kind ^ label
    assert (method.classify(fitted(method, features, label), features)[0] == label).all()


def test_a_class_never_seen_as_periodic_is_still_recognised_when_it_is():
    method, label = bind("periodic"), np.arange(80) % 2
    features = noise(len(method.feature_names), 80) / 10
    features[:, 0], features[:, 1] = label, label
    parameters = fitted(method, features, label)
    features[:, 0] = 1
    assert (method.classify(parameters, features)[0] == label).all()


@pytest.mark.parametrize("lda", [True, False])
def test_the_classifier_is_scikit_learns_lda_and_naive_bayes(lda):
    rng = np.random.default_rng(0)
    label = rng.choice(4, 6000, p=[0.4, 0.3, 0.2, 0.1])
    x = rng.standard_normal((6000, 7)) * rng.uniform(0.5, 2, (4, 7))[label]
    x = (x + rng.standard_normal((4, 7))[label]) @ rng.standard_normal((7, 7))
    peer = make_pipeline(*[LinearDiscriminantAnalysis()][:lda], GaussianNB()).fit(x, label)
    said, confidence = bayes.classify(bayes.fit(x, label, lda), x)
    assert (said == peer.predict(x)).mean() > 0.998
    np.testing.assert_allclose(confidence, peer.predict_proba(x).max(axis=1), atol=0.02)


def test_selection_adds_what_helps_and_drops_what_misleads_on_new_subjects():
    label, subject = np.arange(400) % 2, np.arange(400) // 100
    x = noise(3, 400)
    x[:, 0] += 3 * label
    x[:, 1] = x[:, 1] / 10 + label * np.array([1, 1, 1, -3])[subject]
    chosen = forward_backward(x, label, subject, np.array([1, 2]), np.arange(3), lda=True)
    assert 0 in chosen
    assert 1 not in chosen


def test_selection_copes_with_a_single_example_of_each_class():
    method = bind("periodic", select=True)
    features = pieces_of(method, noise(160)).features
    assert method.classify(fitted(method, features, [0, 1]), features)[0].tolist() == [0, 1]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"reference_s": 0.01}, "reference_s=0.01 is under 2 samples at 25 Hz"),
        ({"max_shift_s": 0.5}, "under reference_s"),
        ({"cut_sensor": "wrist_acc"}, "choose from acc"),
    ],
)
def test_bad_settings_are_refused_with_the_cure(settings, message):
    with pytest.raises(InputError, match=message):
        bind("periodic", **settings)
