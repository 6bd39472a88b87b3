import tracemalloc
from functools import partial

import numpy as np
import pandas as pd
import pytest
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline

from fastsax.bench.inputs import between, pick
from fastsax.compat import _rows
from tests.compat.comparing import agree, assert_same, awkward, fit_transform, fitted

STRATEGIES = ["normal", "uniform", "quantile"]
PAA, SAX = "PiecewiseAggregateApproximation", "SymbolicAggregateApproximation"
TRANSFORMERS = [PAA, SAX, "KBinsDiscretizer", "BagOfWords", "BagOfPatterns"]


@pytest.fixture
def both(sides, uncompiled):
    found = sides("pyts")
    uncompiled("pyts.preprocessing._discretizer", "_digitize_1d", "_digitize_2d")
    uncompiled("pyts.preprocessing._discretizer", "_reshape_with_nan", List=list)
    uncompiled("pyts.bag_of_words._bow", "_windowed_view")
    uncompiled("pyts.approximation._paa", contiguous="_paa")
    return found


def collection(rng, fewest=1):
    x = awkward(rng, (between(rng, fewest, 6), pick(rng, [8, 12, 23, 40, 150])))
    return pick(rng, [x, x, x, x.tolist(), pd.DataFrame(x)]), x.shape[1]


def flag(rng):
    return rng.random() < 0.7


def word_settings(rng, samples):
    window = pick(rng, [samples, 4, between(rng, 1, samples), between(rng, 1, samples)])
    n_bins = pick(rng, [2, 3, 4, 4, 8, 26])
    letters = rng.permutation(list("abcdefghijklmnopqrstuvwXYZ+-é字"))[:n_bins].tolist()
    return {
        "window_size": pick(rng, [window, window, (window - 0.5) / samples]),
        "word_size": pick(rng, [min(window, 4), between(rng, 1, window), 0.5, 1.0]),
        "window_step": pick(rng, [1, 1, 3, window, 0.1]),
        "n_bins": n_bins,
        "strategy": pick(rng, STRATEGIES),
        "alphabet": pick(rng, [None, None, letters]),
        **{n: flag(rng) for n in ("numerosity_reduction", "norm_mean", "norm_std", "overlapping")},
    }


def test_paa_matches(both, draws):
    for rng in draws():
        x, samples = collection(rng)
        size = pick(rng, [between(rng, 1, samples), between(rng, 1, 5), rng.uniform(0.01, 1)])
        sizes = pick(rng, [{"window_size": size}, {"window_size": None, "output_size": size}])
        settings = {**sizes, "overlapping": flag(rng)}
        agree(both, fit_transform(PAA, x, settings))
        spoiled = np.array(x, float)
        spoiled[-1, pick(rng, [-1, between(rng, 0, samples - 1)])] = pick(rng, [np.nan, np.inf])
        agree(both, fit_transform(PAA, spoiled, settings), fails=True)


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_bins_and_letters_match_with_their_warnings(both, draws, strategy):
    for rng in draws():
        x, _ = collection(rng)
        n_bins = pick(rng, [2, 3, 4, 5, 10, 26])
        settings = {"n_bins": n_bins, "strategy": strategy, "raise_warning": flag(rng)}
        alphabet = pick(rng, [None, None, "ordinal", np.arange(n_bins) / 2, ["xy"] * n_bins])
        agree(both, fit_transform(SAX, x, {**settings, "alphabet": alphabet}))
        settings["n_bins"] = pick(rng, [n_bins, n_bins, 100, 256, 300])
        agree(both, fit_transform("KBinsDiscretizer", x, settings))


def test_a_value_on_a_cut_goes_down(both):
    sax = getattr(both[1], SAX)(n_bins=2, strategy="normal")
    assert sax.transform([[-1e-300, 0.0, 1e-300]]).tolist() == [["a", "a", "b"]]


def test_bags_of_words_match(both, draws, monkeypatch):
    for rng in draws(2):
        monkeypatch.setattr(_rows, "_BLOCK_SAMPLES", pick(rng, [100, 1 << 16]))
        x, samples = collection(rng)
        more = {"threshold_std": pick(rng, [0.01, 0.01, 0, 0.5, None]), "raise_warning": flag(rng)}
        agree(both, fit_transform("BagOfWords", x, word_settings(rng, samples) | more))


def test_bags_of_patterns_match_in_counts_and_in_the_order_of_their_vocabulary(both, draws):
    def bag(side, x, unseen, settings):
        model = side.BagOfPatterns(**settings)
        return model.fit_transform(x), fitted(model), model.fit(x).transform(unseen)

    for rng in draws(0.7):
        x, samples = collection(rng)
        settings = word_settings(rng, samples) | {"sparse": flag(rng)}
        unseen = np.vstack([awkward(rng, (2, samples)), x])
        agree(both, partial(bag, x=x, unseen=unseen, settings=settings))


def test_sax_vsm_matches_in_weights_and_scores(both, draws):
    def classify(side, x, y, unseen, settings):
        model = side.SAXVSM(**settings).fit(x, y)
        return fitted(model), model.decision_function(unseen), model.predict(unseen)

    for rng in draws(0.7):
        x, samples = collection(rng, fewest=3)
        y = rng.choice(pick(rng, [["walk", "run", "sit"], [7, -1]]), len(x))
        settings = word_settings(rng, samples) | {"threshold_std": pick(rng, [0.01, 0.5, None])}
        settings |= {name: flag(rng) for name in ("use_idf", "smooth_idf", "sublinear_tf")}
        unseen = np.vstack([awkward(rng, (2, samples)), x])
        agree(both, partial(classify, x=x, y=y, unseen=unseen, settings=settings))


@pytest.mark.parametrize("name", ["BagOfWords", "BagOfPatterns"])
@pytest.mark.parametrize("alphabet", [["lo", "mid", "hi"], list("aab"), list("a b"), [1, 2, 3]])
def test_alphabets_other_than_letters_still_work(both, name, alphabet):
    x = np.random.default_rng(0).normal(size=(3, 12))
    call = fit_transform(name, x, {"n_bins": 3, "alphabet": alphabet})
    agree(both, call, fails=alphabet == [1, 2, 3])


@pytest.mark.parametrize("name", TRANSFORMERS)
def test_bad_input_raises_the_same_errors(both, name):
    for x in ([[1, np.nan, 3, 4]], [[1, np.inf, 3, 4]], [1, 2, 3], [[]], [[[1, 2]]], [["a", "b"]]):
        agree(both, fit_transform(name, np.array(x), {}), fails=True)
    known = getattr(both[0], name)().get_params()
    for key in {"n_bins", "strategy", "window_size", "alphabet", "norm_std"} & set(known):
        for value in (-1, "many"):
            agree(both, fit_transform(name, np.eye(8), {key: value}), fails=True)


def test_unfitted_models_say_so(both):
    for call in (both[1].BagOfPatterns().transform, both[1].SAXVSM().decision_function):
        with pytest.raises(NotFittedError):
            call(np.eye(4))


def test_either_side_can_use_what_the_other_fitted(both):
    x, y = np.random.default_rng(0).normal(size=(6, 20)), [0, 1] * 3
    for name, method in ("BagOfPatterns", "transform"), ("SAXVSM", "decision_function"):
        theirs, ours = (getattr(side, name)(6, 3).fit(x, y) for side in both)
        expected = getattr(theirs, method)(x)
        assert_same(getattr(type(theirs), method)(ours, x), expected)
        assert_same(getattr(type(ours), method)(theirs, x), expected)
    assert_same(ours._tfidf.transform(["abc dca"]), theirs._tfidf.transform(["abc dca"]))


def test_grid_search_over_a_pipeline_scores_alike(both):
    x, y = np.random.default_rng(0).normal(size=(12, 24)).cumsum(1), [0, 1] * 6

    def scores(side):
        steps = getattr(side, PAA)(2), side.BagOfPatterns(6, 3), KNeighborsClassifier(1)
        search = GridSearchCV(make_pipeline(*steps), {"bagofpatterns__n_bins": [2, 5]}, cv=2)
        return search.fit(x, y).cv_results_["mean_test_score"], search.predict(x)

    agree(both, scores)


@pytest.mark.parametrize(("strategy", "word"), [("normal", "bb"), ("quantile", "aa")])
def test_flat_windows_get_a_defined_word(both, strategy, word):
    """pyts report 106. Their frames lie on a cut, and so go down."""
    assert both[1].BagOfWords(4, 2, strategy=strategy).transform(np.ones((1, 9))).tolist() == [word]


def test_memory_does_not_grow_with_all_windows_at_once(both):
    """pyts report 106. A copy of every window would take 288 MB."""
    x = np.random.default_rng(0).normal(size=(1, 12_000)).cumsum(1)
    bag = both[1].BagOfPatterns(6000, 4)
    bag.fit(x[:, :6001])
    tracemalloc.start()
    try:
        assert bag.fit_transform(x).sum() > 0
        assert tracemalloc.get_traced_memory()[1] < 10e6
    finally:
        tracemalloc.stop()
