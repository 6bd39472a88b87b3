"""Each classifier's plain arrays answer as scikit-learn's own object does."""

import numpy as np
import pytest
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier, NearestCentroid
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeClassifier

from fastsax.methods.pieces import Examples
from fastsax.methods.windows import Windows

CLASSIFIERS = ["tree", "knn", "bayes", "centroid", "mlp"]


def bound(**settings):
    parsed = Windows.settings_type.parse({"batches": 60} | settings)
    return Windows(parsed, ["acc_x"], 50.0, "numpy")


def blobs(seed, classes=(0, 2, 5), rows=400):
    """Classes that overlap, in features of very different size."""
    rng = np.random.default_rng(seed)
    label = rng.choice(
        classes, rows, p=np.arange(1, len(classes) + 1) / sum(range(len(classes) + 1))
    )
    features = (rng.standard_normal((rows, 5)) + np.sin(label[:, None] * np.arange(5))) + 3
    return (features * [1, 10, 0.1, 1, 3]).astype(np.float32), label.astype(np.int16)


def trained(method, features, label):
    """From uneven shares, one of which has a single class."""
    shares = np.split(np.arange(len(label)), [1, len(label) // 3])
    summaries = [
        method.summarize(Examples(features[rows], label[rows], label[rows], 0 * rows, 7))
        for rows in shares
        if len(rows)
    ]
    return method.fit(method.merge(summaries))


@pytest.mark.parametrize(
    ("settings", "peer"),
    [
        # Shallow, because deep down equally good splits are common, and chance picks among them.
        ({"classifier": "tree", "max_depth": 3}, DecisionTreeClassifier(max_depth=3)),
        (
            {"classifier": "tree", "max_depth": 3, "criterion": "entropy"},
            DecisionTreeClassifier(criterion="entropy", max_depth=3),
        ),
        ({"classifier": "knn"}, KNeighborsClassifier(3)),
        ({"classifier": "knn", "preset": "second"}, KNeighborsClassifier(6)),
        (
            {"classifier": "knn", "standardize": True},
            make_pipeline(StandardScaler(), KNeighborsClassifier(3)),
        ),
        ({"classifier": "bayes"}, GaussianNB()),
        ({"classifier": "centroid"}, NearestCentroid()),
        (
            {"classifier": "centroid", "standardize": True},
            make_pipeline(StandardScaler(), NearestCentroid()),
        ),
    ],
    ids=lambda each: "-".join(map(str, each.values())) if isinstance(each, dict) else "",
)
def test_verdicts_are_scikit_learns(settings, peer):
    method, (features, label), (unseen, _) = bound(**settings), blobs(0), blobs(1)
    verdict, confidence = method.classify(trained(method, features, label), unseen)
    np.testing.assert_array_equal(verdict, peer.fit(features.astype(float), label).predict(unseen))
    if settings["classifier"] in ("knn", "bayes"):
        np.testing.assert_allclose(confidence, peer.predict_proba(unseen).max(axis=1), rtol=1e-6)


@pytest.mark.parametrize("classes", [(1, 4), (0, 2, 5)])
def test_the_network_gives_the_probabilities_of_the_one_that_was_trained(monkeypatch, classes):
    networks, partial_fit = [], MLPClassifier.partial_fit

    def noting(network, *args, **keywords):
        networks.append(network)
        return partial_fit(network, *args, **keywords)

    monkeypatch.setattr(MLPClassifier, "partial_fit", noting)
    method, (features, label) = bound(classifier="mlp"), blobs(0, classes)
    verdict, confidence = method.classify(trained(method, features, label), features)

    [network], scores = networks, StandardScaler().fit_transform(features.astype(float))
    assert (network.coefs_[0].shape, network.t_) == ((5, 60), 60 * 32)
    np.testing.assert_array_equal(verdict, network.predict(scores))
    np.testing.assert_allclose(confidence, network.predict_proba(scores).max(axis=1))


@pytest.mark.parametrize("criterion", ["gini", "entropy"])
def test_every_split_of_a_full_tree_is_as_good_as_scikit_learns_best(criterion):
    features, label = blobs(0, rows=150)
    tree = trained(bound(classifier="tree", criterion=criterion), features, label)

    def impurity_after_a_split(values, own):
        stump = DecisionTreeClassifier(criterion=criterion, max_depth=1).fit(values, own).tree_
        return stump.impurity[1:] @ stump.n_node_samples[1:]

    rows_of = {0: np.arange(len(label))}
    for node, child in enumerate(tree["child"]):
        rows = rows_of[node]
        assert (child == 0) == (len(set(label[rows])) == 1)
        if child:
            above = features[rows, tree["feature"][node]] > tree["threshold"][node]
            rows_of |= {child: rows[~above], child + 1: rows[above]}
            best = impurity_after_a_split(features[rows], label[rows])
            assert impurity_after_a_split(above[:, None], label[rows]) == pytest.approx(best)


def test_the_second_setting_is_the_thesiss_and_hides_features_from_a_split():
    settings = bound(preset="second").settings
    chosen = settings.neighbors, settings.criterion, settings.max_depth, settings.max_features
    assert chosen == (6, "entropy", 20, 0.7)

    features, label = blobs(0, (0, 1), rows=40)
    features[:, 2] = label

    def roots_on_the_telling_feature(preset):
        methods = [bound(preset=preset, classifier="tree", seed=seed) for seed in range(40)]
        return np.mean([trained(each, features, label)["feature"][0] == 2 for each in methods])

    assert roots_on_the_telling_feature("first") == 1
    assert roots_on_the_telling_feature("second") == pytest.approx(3 / 5, abs=0.2)


def test_a_leaf_of_more_windows_is_more_confident():
    method = bound(classifier="tree")
    features = np.repeat(np.float32([[0] * 5, [1] * 5]), [8, 1], axis=0)
    parameters = trained(method, features, np.repeat([0, 1], [8, 1]))
    np.testing.assert_allclose(method.classify(parameters, features[-2:])[1], [9 / 10, 2 / 3])


def test_a_centroids_confidence_falls_to_a_half_midway():
    method, ones = bound(classifier="centroid"), np.ones((1, 5), np.float32)
    parameters = trained(method, np.vstack([0 * ones, 4 * ones]), np.array([0, 1]))
    verdict, confidence = method.classify(parameters, np.float32([[0], [2], [3]]) * ones)
    assert verdict.tolist() == [0, 0, 1]
    np.testing.assert_allclose(confidence, [1, 0.5, 0.75])


@pytest.mark.parametrize("classifier", CLASSIFIERS)
def test_a_single_training_window_answers_everything(classifier):
    method, (features, _) = bound(classifier=classifier, standardize=True), blobs(0, rows=9)
    verdict, confidence = method.classify(trained(method, features[:1], np.array([3])), features)
    assert (verdict.tolist(), confidence.tolist()) == ([3] * 9, [1] * 9)


@pytest.mark.parametrize("classifier", CLASSIFIERS)
def test_a_dead_channel_does_no_harm_and_rows_are_judged_alone(classifier):
    method, (features, label) = bound(classifier=classifier, standardize=True), blobs(0)
    features[:, 0] = 0.1
    parameters = trained(method, features, label)
    verdict, confidence = method.classify(parameters, features)
    assert (verdict == label).mean() >= np.bincount(label).max() / len(label)
    assert ((confidence >= 1 / 3) & (confidence <= 1)).all()
    for row in range(5):
        alone = method.classify(parameters, features[row : row + 1])
        assert (alone[0][0], alone[1][0]) == (verdict[row], confidence[row])
