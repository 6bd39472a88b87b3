"""Fusion's summaries and discriminants, on made-up features."""

import copy

import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from fastsax.methods.fusion import Fusion, sums
from fastsax.methods.pieces import Examples
from fastsax.readers.synthetic import SIX_CHANNELS


def fusion(channels=("acc_x",), **settings):
    return Fusion(Fusion.settings_type.parse(settings), channels, 50.0, "numpy")


def examples(features, label, part=None):
    label = np.asarray(label, np.int16)
    part = label if part is None else np.asarray(part, np.int16)
    return Examples(features.astype(np.float32), label, part, np.zeros(len(label), np.int32), 9)


def clouds(method, label, spacing=0.3, seed=0):
    """Correlated Gaussian features around a mean for each label."""
    shape = np.random.default_rng(99)
    means = 5 + spacing * shape.standard_normal((9, method.n_features))
    noise = np.random.default_rng(seed).standard_normal((len(label), method.n_features + 1))
    return (means[label] + noise[:, 1:] + noise[:, :1]).astype(np.float32)


def fitted(method, *arguments):
    return method.fit(method.summarize(examples(*arguments)))


def size_of(summary):
    return sum(array.nbytes for array in summary.values())


def test_one_view_with_next_to_no_ridge_is_the_discriminant_of_scikit_learn():
    method, label = fusion(ridge=0.001), np.arange(3000) % 3
    features = clouds(method, label)
    weights = fitted(method, features, label)["weights"]
    expected = LinearDiscriminantAnalysis(solver="lsqr").fit(features.astype(float), label).coef_
    ours, theirs = weights[1:] - weights[0], expected[1:] - expected[0]
    assert ours / np.linalg.norm(ours) == pytest.approx(theirs / np.linalg.norm(theirs), abs=2e-3)


@pytest.mark.parametrize("cuts", [[1], [100, 200, 300], [10, 400, 410, 890], range(7, 900, 7)])
def test_the_model_does_not_depend_on_how_the_examples_were_split(cuts):
    method, label = fusion(("acc_x", "acc_y")), np.repeat([4, 0, 2], 300)
    features = clouds(method, label)
    pieces = zip(np.split(features, cuts), np.split(label, cuts), strict=True)
    summaries = [method.summarize(examples(*piece)) for piece in pieces]
    untouched, chained = copy.deepcopy(summaries), summaries[0]
    for summary in summaries[1:]:
        chained = method.merge([summary, chained])
    whole = fitted(method, features, label)
    for merged in (chained, method.merge(summaries)):
        for key, value in method.fit(merged).items():
            np.testing.assert_allclose(value, whole[key], atol=1e-4)
    np.testing.assert_equal(summaries, untouched)


def test_a_summary_is_small_for_few_examples_and_stops_growing():
    method, label = fusion(SIX_CHANNELS), np.arange(300) % 3
    few = method.summarize(examples(clouds(method, label[:5]), label[:5]))
    assert size_of(few) < 6 * 4 * method.n_features
    many = method.summarize(examples(clouds(method, label), label))
    assert size_of(method.merge([many] * 100)) == size_of(many) < 9e6
    assert method.merge([many] * 100)["weight"].tolist() == [10_000] * 3


def test_all_examples_count_for_the_means_and_a_sample_for_the_covariance():
    method, label = fusion(), np.arange(900) % 3
    features, sampled = clouds(method, label), np.arange(900) % 5 == 0
    views = [sums.View(np.arange(4), 0.05)]
    halves = [
        sums.merge([sums.of_examples(examples(features[h], label[h]), sampled[h])], views)
        for h in (slice(400), slice(400, None))
    ]
    total = sums.total(sums.merge(halves, views), views)
    means = [features[label == k].mean(axis=0) for k in range(3)]
    within = [np.cov(features[sampled & (label == k), :4].T, ddof=0) for k in range(3)]
    np.testing.assert_allclose(total["rows"], means, atol=1e-4)
    expected = np.mean(within, axis=0)[np.tri(4, dtype=bool)]
    np.testing.assert_allclose(total["covariance"], expected, atol=1e-4)


def test_the_parts_of_a_merged_class_may_lie_on_both_sides_of_another_class():
    method, part = fusion(), np.arange(600) % 3
    features = (
        np.random.default_rng(0).standard_normal((600, method.n_features)) + 3 * part[:, None]
    )
    label = np.array([7, 2, 7])[part]
    predicted, _ = method.classify(fitted(method, features, label, part), features.astype("f4"))
    np.testing.assert_array_equal(predicted, label)


def test_a_single_class_is_always_the_answer():
    method = fusion()
    parameters = fitted(method, clouds(method, [3]), [3])
    label, confidence = method.classify(parameters, clouds(method, [0, 1]))
    assert (label.tolist(), confidence.tolist()) == ([3, 3], [1, 1])


def test_one_example_of_each_class_is_enough():
    method, label = fusion(), [0, 1, 5]
    parameters = fitted(method, clouds(method, label, spacing=5), label)
    predicted, _ = method.classify(parameters, clouds(method, label * 9, spacing=5, seed=1))
    assert predicted.tolist() == label * 9


def test_classes_that_look_the_same_get_even_odds():
    method = fusion()
    features = np.ones((4, method.n_features), np.float32)
    _, confidence = method.classify(fitted(method, features, [0, 1, 2, 3]), features)
    assert confidence.tolist() == [0.25] * 4


def test_confidence_is_the_hit_rate_where_classes_overlap():
    method, label = fusion(), np.arange(6000) % 3
    parameters = fitted(method, clouds(method, label, spacing=0.1), label)
    predicted, confidence = method.classify(parameters, clouds(method, label, 0.1, seed=1))
    assert 0.5 < confidence.mean() < 0.8
    assert confidence.mean() == pytest.approx(np.mean(predicted == label), abs=0.03)
