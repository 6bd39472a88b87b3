"""saxpy is under the GPL: these tests run it and compare with its output, and no more."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import fastsax
from fastsax.bench.inputs import between, pick
from fastsax.compat import saxpy as ours
from tests.compat.comparing import agree, awkward

X = np.random.default_rng(0).normal(size=14)
XY = X.reshape(7, 2)


@pytest.fixture
def both(sides):
    return sides("saxpy")


def calling(name, *arguments, **options):
    return lambda side: getattr(side, name)(*arguments, **options)


def series(rng):
    x = awkward(rng, (pick(rng, [8, 12, 23, 64, 300]),))
    if x.dtype.kind == "f" and rng.random() < 0.2:
        x[between(rng, 0, len(x) - 1)] = pick(rng, [np.nan, np.nan, np.inf])
    return pick(rng, [x, x, x.tolist(), pd.Series(x), x[:, None]])


def test_the_steps_match(both, draws):
    for rng in draws(2):
        x, size, threshold = series(rng), between(rng, 2, 20), pick(rng, [0.01, 0.01, 0.5])
        n_frames = between(rng, 1, len(x))
        cuts = both[0].cuts_for_asize(size)
        agree(both, calling("znorm", x, threshold))
        agree(both, calling("paa", x, n_frames))
        agree(both, calling("cuts_for_asize", size))
        agree(both, calling("ts_to_string", np.append(x, cuts), cuts))
        agree(both, calling("sax_by_chunking", x, n_frames, size, threshold))


def test_sliding_windows_match(both, draws):
    for rng in draws(2):
        x = series(rng)
        window = pick(rng, [8, len(x), len(x) + 1, between(rng, 1, min(len(x), 40))])
        n_frames, size = between(rng, 1, min(window, 9)), pick(rng, [2, 3, 4, 4, 20])
        options = pick(rng, ["exact", "mindist", "none", None]), pick(rng, [0.01, 0.5])
        agree(both, calling("sax_via_window", x, window, n_frames, size, *options))


@pytest.mark.parametrize("kind", ["independent", "energy", "repeat"])
def test_several_channels_match(both, draws, kind):
    for rng in draws(0.7):
        x = awkward(rng, (between(rng, 2, 9), between(rng, 12, 30))).T
        window = pick(rng, [1, *range(1, 11)])
        n_frames = between(rng, 1, min(window, 2))
        options = between(rng, 2, 3), pick(rng, ["exact", "mindist", None]), 0.01, kind
        agree(both, calling("znorm", x))
        agree(both, calling("paa", x, 5, kind), fails=kind == "independent")
        unordered = (kind, options[1]) == ("repeat", "mindist")
        agree(both, calling("sax_via_window", x, window, n_frames, *options), fails=unordered)


@pytest.mark.parametrize(
    "call",
    [
        *[calling("znorm", x) for x in ([], 3, "ab", np.ones((2, 2, 2)))],
        calling("znorm", [1, 1], 0),
        *[calling("paa", X, n) for n in (0, -1, 15, 2.0)],
        *[calling("paa", x, 1) for x in ([], 3, XY)],
        calling("paa", X, 2, "repeat"),
        *[calling("cuts_for_asize", size) for size in (1, "3")],
        *[calling("ts_to_string", [-2, 25], cuts) for cuts in ([], [0, 1], np.arange(-9, 30))],
        calling("ts_to_string", XY, [-np.inf, 0]),
        *[calling("sax_by_chunking", x, 2) for x in ([], XY, [1])],
        *[calling("sax_via_window", X, *sizes) for sizes in [(3, 4), (3, 0), (6.0, 3), (6, 3, 1)]],
        calling("sax_via_window", X, 6, 6, 30),
        calling("sax_via_window", np.ones(9), 3, 2, znorm_threshold=0),
        *[calling("sax_via_window", x, 2, 2) for x in (XY, np.ones((3, 3, 3)))],
        *[calling("sax_via_window", X, 6, 3, sax_type=k) for k in ("repeat", "energy")],
        calling("sax_via_window", X, 6, 3, sax_type="independent"),
        calling("sax_via_window", XY, 4, 3, sax_type="energy"),
        calling("sax_via_window", XY, 7, 2, sax_type="repeat"),
    ],
)
def test_bad_input_raises_the_same_errors(both, call):
    agree(both, call, fails=True)


# The rest needs no saxpy.


def test_frames_share_the_samples_on_their_borders():
    assert ours.paa(range(10), 4) == pytest.approx([0.8, 3.2, 5.8, 8.2])


def test_a_series_below_the_threshold_is_centred_but_not_scaled():
    assert ours.znorm([0, 0.03]) == pytest.approx([-1, 1])
    assert ours.znorm([0, 0.01]) == pytest.approx([-0.005, 0.005])


def test_a_value_on_a_cut_goes_up():
    cuts = ours.cuts_for_asize(5)
    assert cuts == pytest.approx(norm.ppf([0, 0.2, 0.4, 0.6, 0.8]))
    assert ours.ts_to_string(cuts, cuts) == "abcde"
    cuts[:] = 0  # The caller owns what was returned.
    assert ours.sax_by_chunking([5, 5, 5, 5], 2, 5) == "cc"


def test_numerosity_reduction_compares_with_the_last_word_kept():
    words = partial(ours.sax_via_window, [0, 1, 2, 1, 0, 1], 2, 2, 3)
    assert words(None) == {"ac": [0, 1, 4], "ca": [2, 3]}
    assert words("exact") == words("mindist") == {"ac": [0, 4], "ca": [2]}
    assert ours.sax_via_window([0, 1, 2, 1, 0, 1], 2, 2, 2, "mindist") == {"ab": [0]}


def test_sliding_words_are_those_of_the_array_api():
    x = np.random.default_rng(0).normal(size=700)
    found = ours.sax_via_window(x, 23, 5, 6, None)
    expected = fastsax.sax(x, 5, 6, window=23, step=1, backend="numpy") + ord("a")
    by_start = sorted((start, word) for word, starts in found.items() for start in starts)
    assert by_start == list(enumerate(word.tobytes().decode() for word in expected))


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_discords_match(both, draws):
    for rng in draws():
        x = awkward(rng, (pick(rng, [8, 23, 64, 120]),))
        window, count, threshold = between(rng, 3, 12), between(rng, 0, 6), pick(rng, [0.01, 0.5])
        agree(both, calling("find_discords_brute_force", x, window, count, threshold))
        if x.dtype.kind == "f" and rng.random() < 0.3:
            x[between(rng, 0, len(x) - 1)] = pick(rng, [np.nan, np.inf])
        x = pick(rng, [x, x.tolist(), x[:, None]])
        agree(both, calling("find_discords_hotsax", x, window, count, znorm_threshold=threshold))


@pytest.mark.parametrize("sax_type", ["energy", "independent", "repeat"])
def test_discords_of_several_channels_match(both, sax_type):
    x = np.random.default_rng(0).normal(size=(40, 3))
    agree(both, calling("find_discords_hotsax", x, 5, 3, sax_type=sax_type))
    found = [side.find_discords_brute_force(x, 5, 3) for side in both]
    np.testing.assert_allclose(*found, rtol=1e-14)


@pytest.mark.parametrize("scale", [1, 0.004, 1e-12], ids=["scaled", "partly scaled", "unscaled"])
def test_discords_of_a_long_series_match(both, scale):
    x = scale * np.random.default_rng(1).normal(size=1100).cumsum()
    agree(both, calling("find_discords_brute_force", x, 40, 2))


@pytest.mark.parametrize(
    "settings",
    [{"win_size": 2}, {"win_size": 0}, {"win_size": 5.0}, {"win_size": 5, "alphabet_size": 1}],
)
def test_hot_sax_refuses_what_saxpy_refuses(both, settings):
    agree(both, calling("find_discords_hotsax", X, **settings), fails=True)
