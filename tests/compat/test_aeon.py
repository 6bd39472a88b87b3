from functools import partial

import numba
import numpy as np
import pytest

from fastsax.bench.inputs import between, pick
from fastsax.compat import _rows
from tests.compat.comparing import agree, assert_same, awkward, fit_transform, fitted

CUTS = np.array([-0.9, -0.3, 0.0, 0.3, 0.9])


@pytest.fixture
def both(sides, uncompiled, request):
    found, home = sides("aeon"), "aeon.transformations.collection.dictionary_based"
    uncompiled(f"{home}._sax", "_extract_windows", "_parallel_get_sax_indices")
    if request.node.get_closest_marker("slow"):
        uncompiled(f"{home}._paa", contiguous="_parallel_paa_transform")
    else:
        uncompiled(f"{home}._paa", "_parallel_paa_transform")
    for kind in "sax", "paa_sax":
        uncompiled(f"aeon.distances.mindist._{kind}", f"_univariate_{kind}_distance")
    return found


@pytest.fixture
def cases(request):
    """Only compiled does aeon average float32 as it does for users, so that is a slow test."""

    def draw(rng, whole_numbers):
        shape = pick(rng, [1, 1, 4]), pick(rng, [1, 1, 3]), pick(rng, [8, 12, 23, 64, 300])
        slow = request.node.get_closest_marker("slow") is not None
        x = awkward(rng, shape, ["f8"] + ["f4"] * slow + ["i8"] * whole_numbers)
        return pick(rng, [x, x, x[:, 0], list(x)])

    return draw


def test_paa_matches(both, draws, cases):
    for rng in draws():
        x, n_segments = cases(rng, False), pick(rng, [1, 2, 3, 4, 7, 8, 10])
        uneven = np.shape(x)[-1] % n_segments > 0
        rounding = uneven * 8 * float(np.finfo(x[0].dtype).eps * np.abs(x).max())
        agree(both, fit_transform("PAA", x, {"n_segments": n_segments}), atol=rounding)


def test_sax_matches_with_the_moments_of_its_windows(both, draws, cases, monkeypatch):
    def words(side, x, settings):
        model = side.SAX(**settings)
        return model.fit_transform(x), {**fitted(model), "fit_time_millis_": None}

    for rng in draws(2):
        monkeypatch.setattr(_rows, "_BLOCK_SAMPLES", pick(rng, [100, 1 << 16]))
        scaling = rng.random() < 0.6
        x, size = cases(rng, scaling), pick(rng, [1, 2, 4, 4, 7, 300])
        settings = {
            "n_segments": pick(rng, [1, 2, 3, 4, 4, 7]),
            "alphabet_size": size,
            "alphabet": pick(rng, [None, None, [f"s{i}" for i in range(size)]]),
            "distribution_params": pick(rng, [None, {"scale": 0.2}]),
            "znormalized": not scaling,
            "window_size": pick(rng, [None, None, 8, between(rng, 7, np.shape(x)[-1])]),
            "stride": pick(rng, [1, 3, 20]),
        }
        agree(both, partial(words, x=x, settings=settings), warns_alike=False)


@pytest.mark.parametrize("name", ["PAA", "SAX"])
def test_any_case_can_draw_the_same_error_or_warning(both, name):
    x = np.random.default_rng(0).normal(size=(5, 2, 16))
    x[3, 1] *= 1e-9
    with pytest.warns(UserWarning, match="variation"):
        getattr(both[1], name)(4).fit_transform(x)
    for n_segments in (0, -1, "4"):
        agree(both, fit_transform(name, x, {"n_segments": n_segments}), fails=True)
    x[4, 0, 3] = np.nan
    for bad in (x, np.ones(4), np.ones((1, 1, 1, 4)), [np.ones((1, 4)), np.ones((1, 5))]):
        agree(both, fit_transform(name, bad, {}), fails=True)


@pytest.mark.parametrize("windows", [(4.0, 1), (0, 1), (99, 1), (2, 1), (8, 0)])
def test_bad_windows_raise_the_same_errors(both, windows):
    settings = {"n_segments": 4, "window_size": windows[0], "stride": windows[1]}
    agree(both, fit_transform("SAX", np.eye(16), settings), fails=True)


@pytest.mark.slow
def test_the_inverse_restores_the_scale_of_windows(both):
    x = np.random.default_rng(0).normal(10, 5, (2, 2, 24))

    def there_and_back(side):
        model = side.SAX(4, znormalized=False, window_size=8, stride=4)
        return model.inverse_sax(model.fit_transform(x))

    agree(both, there_and_back)


def test_whole_numbers_are_not_truncated(both):
    x = np.arange(10).reshape(1, 1, 10)
    assert both[1].PAA(4).fit_transform(x).tolist() == [[[1, 4, 6.5, 8.5]]]
    # The mean of the last frame, -0.5, is below the cut at 0.
    assert both[1].SAX(2, 2).fit_transform(np.array([[[1, 1, 1, 0, -1]]])).tolist() == [[[1, 0]]]


@pytest.mark.parametrize("kind", ["sax", "paa_sax"])
def test_distances_match_singly_and_pairwise(both, draws, kind):
    """aeon's pairwise functions fail, so its single distances are the measure for both."""
    theirs, ours = (getattr(side, f"mindist_{kind}_distance") for side in both)
    theirs, pairwise = theirs.py_func, getattr(both[1], f"mindist_{kind}_pairwise_distance")
    for rng in draws():
        n_frames, samples = between(rng, 1, 9), between(rng, 9, 40)
        words = rng.integers(len(CUTS) + 1, size=(4, n_frames))
        x = words[:3] if kind == "sax" else rng.normal(size=(3, n_frames)).round(1)
        expected = np.array([[theirs(a, b, CUTS, samples) for b in words] for a in x])
        assert_same(
            np.array([[ours(a, b, CUTS, samples) for b in words] for a in x]), expected, 1e-14
        )
        shaped = pick(rng, [x, x[:, None], list(x), np.asfortranarray(x)])
        assert_same(pairwise(shaped, words, CUTS, samples), expected, 1e-14)


def test_pairwise_distances_add_up_over_channels(both):
    words = np.random.default_rng(0).integers(6, size=(4, 2, 5))
    pairwise = partial(both[1].mindist_sax_pairwise_distance, y=None, breakpoints=CUTS, n=23)
    assert_same(pairwise(words), np.hypot(pairwise(words[:, 0]), pairwise(words[:, 1])), 1e-14)


def test_words_that_do_not_fit_are_refused(both):
    word, ours = np.array([0, 5]), both[1]
    for other, cause in (word + 1, "bin"), (word[:1], "frames"):
        for distance in ours.mindist_sax_distance, ours.mindist_sax_pairwise_distance:
            with pytest.raises(ValueError, match=cause):
                distance(word, other, CUTS, 4)
    with pytest.raises(ValueError, match="integer symbols"):
        ours.mindist_paa_sax_pairwise_distance(word / 2, None, CUTS, 4)


@pytest.mark.slow
def test_single_distances_can_be_called_from_compiled_code(both):
    distance, word = both[1].mindist_sax_distance, np.array([0, 5])
    compiled = numba.njit(lambda a, b: distance(a, b, CUTS, 4))
    assert compiled(word, word[::-1]) == pytest.approx(2 * 1.8)
    with pytest.raises(ValueError, match="one axis"):
        distance(word[None], word[None], CUTS, 4)


def test_uneven_frames_keep_the_lower_bound(both, draws):
    """aeon pull request 2214. Steps make the bound tight, so a wrong weight would break it."""
    ours = both[1]
    for rng in draws():
        samples, n_frames = between(rng, 9, 30), between(rng, 2, 8)
        lengths = [len(frame) for frame in np.array_split(range(samples), n_frames)]
        x = rng.normal(size=(6, n_frames)).repeat(lengths, axis=1)
        sax = ours.SAX(n_frames, 200)
        words, means = sax.fit_transform(x), ours.PAA(n_frames).fit_transform(x)
        loose = ours.mindist_sax_pairwise_distance(words, None, sax.breakpoints, samples)
        tight = ours.mindist_paa_sax_pairwise_distance(means, words, sax.breakpoints, samples)
        assert (loose <= tight + 1e-12).all()
        assert (tight <= np.linalg.norm(x[:, None] - x, axis=2) + 1e-12).all()


def test_a_mask_is_honoured_or_refused_as_aeon_does_it(sides):
    x = np.ma.masked_greater([[[1.0, 99, 3, 4, 5, 9]]], 50)
    agree(sides("aeon"), lambda side: side.PAA(2).fit_transform(x))
    assert sides("aeon")[1].PAA(2).fit_transform(x).tolist() == [[[2, 6]]]
    agree(sides("aeon"), lambda side: side.SAX(2).fit_transform(x), fails=True)
