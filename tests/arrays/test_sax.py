import dask.array as da
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import fastsax
from fastsax.bench.inputs import between, pick, signals

seeds = st.integers(0, 2**32)


def word(letters):
    return np.array([ord(letter) - ord("a") for letter in letters])


@pytest.mark.parametrize("size", [2, 3, 4, 7, 64, 255])
def test_breakpoints_are_the_gaussian_quantiles(size):
    expected = stats.norm.ppf(np.arange(1, size) / size)
    np.testing.assert_allclose(fastsax.breakpoints(size), expected, atol=1e-13)


def test_breakpoints_follow_a_fitted_mean_and_deviation():
    expected = [-9.131, -4.809, -1.484, 1.618, 4.943, 9.265]
    np.testing.assert_allclose(fastsax.breakpoints(7, mean=0.067, std=8.616), expected, atol=5e-4)


def test_a_value_on_a_cut_goes_up(backend):
    values = [-np.inf, -1, -0.0, np.nextafter(1, 0), 1, np.inf, np.nan]
    assert fastsax.digitize(values, [-1, 0, 1], backend=backend).tolist() == [0, 1, 2, 2, 3, 3, 255]
    assert fastsax.digitize(0.5, [0, 1], backend=backend) == 1


def test_every_alphabet_size_finds_every_bin(backend):
    for size in range(2, 256):
        cuts = fastsax.breakpoints(size)
        values = np.concatenate([np.nextafter(cuts, -np.inf), cuts, [np.inf]])
        expected = [*range(size - 1), *range(1, size), size - 1]
        assert fastsax.digitize(values, cuts, backend=backend).tolist() == expected


@pytest.mark.parametrize(
    ("remainder", "expected"),
    [
        ("fractional", [0.8, 3.2, 5.8, 8.2]),  # sktime and saxpy
        ("floor", [0.5, 3, 5.5, 8]),  # tslearn
        ("longer_first", [1, 4, 6.5, 8.5]),  # aeon
        ("drop", [0.5, 2.5, 4.5, 6.5]),
    ],
)
def test_frames_that_do_not_divide_follow_the_chosen_rule(backend, remainder, expected):
    assert fastsax.paa(range(10), 4, remainder=remainder, backend=backend).tolist() == expected


def test_fractional_frames_are_those_of_the_stretched_series(backend):
    rng = np.random.default_rng(0)
    shapes = [(n, w) for n in range(1, 70) for w in (1, 2, 3, 7, 9, n - 1, n) if 0 < w <= n]
    for samples, n_segments in [*shapes, (2400, 600), (1000, 601), (5300, 259)]:
        x = rng.standard_normal((2, samples))
        x[1, rng.integers(samples)] = np.nan
        expected = np.repeat(x, n_segments, axis=1).reshape(2, n_segments, samples).mean(axis=2)
        np.testing.assert_allclose(
            fastsax.paa(x, n_segments, backend=backend), expected, atol=1e-14
        )


@pytest.mark.slow  # Importing pyts compiles its kernels.
def test_sax_gives_the_words_of_pyts(backend):
    approximation = pytest.importorskip("pyts.approximation")
    x = np.random.default_rng(0).standard_normal((50, 150)).cumsum(axis=1)
    frames = stats.zscore(x, axis=1).reshape(50, 30, 5).mean(axis=2)
    peer = approximation.SymbolicAggregateApproximation(7, strategy="normal", alphabet="ordinal")
    np.testing.assert_array_equal(fastsax.sax(x, 30, 7, backend=backend), peer.transform(frames))


@pytest.mark.parametrize(("samples", "n_segments"), [(128, 32), (100, 7), (3000, 700), (2400, 600)])
def test_sax_is_z_scores_then_frames_then_cuts(backend, samples, n_segments):
    x = np.random.default_rng(0).standard_normal((11, samples))
    x[3, :9] = x[5, 50] = np.nan
    frames = fastsax.paa(stats.zscore(x, axis=1, nan_policy="omit"), n_segments, backend="numpy")
    expected = np.where(np.isnan(frames), 255, np.digitize(frames, fastsax.breakpoints(16)))
    np.testing.assert_array_equal(fastsax.sax(x, n_segments, 16, backend=backend), expected)


@pytest.mark.parametrize("level", [0, 0.1, -3, 1e6 + 0.1, 1e-30])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_series_that_is_flat_up_to_rounding_gets_the_middle_symbol(backend, level, dtype):
    x = np.full(30, level, dtype)
    if level:
        x[::7] = np.nextafter(x[0], dtype(np.inf))
    assert fastsax.sax(x, 4, 5, backend=backend).tolist() == [2] * 4
    assert fastsax.sax(x, 4, 4, backend=backend).tolist() == [2] * 4


@pytest.mark.parametrize(
    ("dtype", "offset", "unit"),
    [
        (np.float64, 1e6, 2.0**-26),
        (np.float32, 1e6, 0.0625),
        (np.float32, 0, 2.0**-100),
        (np.float32, 0, 2.0**100),
    ],
)
def test_offset_and_scale_do_not_change_the_word(backend, dtype, offset, unit):
    counts = np.random.default_rng(0).integers(-20, 20, (40, 128))
    x = (offset + unit * counts).astype(dtype)
    np.testing.assert_array_equal(
        fastsax.sax(x, 32, 7, backend=backend), fastsax.sax(counts, 32, 7)
    )


def test_a_frame_of_whole_numbers_on_the_mean_goes_up(backend):
    assert fastsax.sax([0, 0, 0, 0, 0, 1, 0, 1, 1], 3, 2, backend=backend).tolist() == [0, 1, 1]


def test_only_the_frames_with_a_gap_are_missing(backend):
    x = [[np.nan, 0, 0, 0, 9, 9], [0, 0, 0, np.nan, 0, 0], [np.nan] * 6]
    expected = [[255, 0, 3], [2, 255, 2], [255] * 3]
    assert fastsax.sax(x, 3, 4, backend=backend).tolist() == expected
    masked = np.ma.masked_equal(np.nan_to_num(x, nan=-99).astype(int), -99)
    assert fastsax.sax(masked, 3, 4, backend=backend).tolist() == expected
    assert fastsax.sax(da.from_array(masked), 3, 4, backend=backend).compute().tolist() == expected


def test_without_normalising_the_cuts_are_in_the_signals_unit(backend):
    x = [10, 10, 19, 21, 40, 50]
    got = fastsax.sax(x, 3, 3, normalize=False, breakpoints=[20, 30], backend=backend)
    assert got.tolist() == [0, 1, 2]


@pytest.mark.parametrize(("step", "starts"), [(None, [0, 20]), (13, [0, 13, 26]), (31, [0])])
def test_each_window_is_a_series_of_its_own(backend, step, starts):
    x = np.random.default_rng(0).standard_normal((2, 3, 50))
    expected = np.stack([fastsax.sax(x[..., i : i + 20], 6, 4) for i in starts], axis=-2)
    got = fastsax.sax(x, 6, 4, window=20, step=step, backend=backend)
    np.testing.assert_array_equal(got, expected, strict=True)


@pytest.mark.parametrize("dtype", [bool, np.int8, np.uint16, np.int64, np.float16, np.longdouble])
def test_other_number_types_are_not_truncated(dtype):
    x = np.random.default_rng(0).integers(120, size=(1100, 128)).astype(dtype)
    np.testing.assert_array_equal(
        fastsax.paa(x, 32), x.astype(float).reshape(-1, 32, 4).mean(axis=2)
    )


def test_mindist_gives_the_papers_values(backend):
    def distance(a, b, length):
        return fastsax.mindist(word(a), word(b), 4, length, backend=backend)

    assert distance("a", "a", 1) == distance("a", "b", 1) == 0
    assert distance("a", "c", 1) == pytest.approx(0.6745, abs=5e-5)
    assert distance("d", "a", 1) == pytest.approx(1.349, abs=5e-4)
    assert distance("baabccbc", "babcacca", 128) == pytest.approx(3.8155, abs=5e-5)
    assert type(distance("a", "c", 1)) is float


def test_mindist_ignores_missing_symbols_and_takes_other_cuts(backend):
    got = fastsax.mindist([[0, 255], [0, 0]], [2, 2], 3, 2, breakpoints=[1, 4], backend=backend)
    np.testing.assert_allclose(got, [3, 18**0.5])


@given(seeds, st.sampled_from(["numba", "numpy"]))
def test_mindist_never_exceeds_the_distance_of_the_normalised_series(seed, backend):
    rng = np.random.default_rng(seed)
    samples, size = between(rng, 2, 150), pick(rng, [3, 4, 7, 64, 255])
    x = signals(rng, 12, 2 * samples)[:, ::2]
    if rng.random() < 0.3:
        x = np.nan_to_num(x * 10).astype(np.int64)
    words = fastsax.sax(x, between(rng, 1, samples), size, backend=backend)
    shifted = np.ma.masked_invalid(x.astype(float))
    shifted -= shifted.min(axis=1, keepdims=True)
    z = (shifted - shifted.mean(axis=1, keepdims=True)) / shifted.std(axis=1, keepdims=True).clip(
        1e-99
    )
    euclidean = np.sqrt(((z[:, None] - z) ** 2).filled(0).sum(axis=2))
    assert (fastsax.mindist(words, words, size, samples, backend=backend) <= euclidean + 1e-9).all()


def test_the_bound_is_tight_for_steps_just_beyond_the_cuts(backend):
    edge = fastsax.breakpoints(4)[2] + 1e-9
    x = np.array([[edge] * 10, [-edge] * 10])
    words = fastsax.sax(x, 3, 4, normalize=False, backend=backend)
    assert fastsax.mindist(*words, 4, 10, backend=backend) == pytest.approx(
        np.linalg.norm(x[0] - x[1])
    )


@pytest.mark.parametrize(("size", "symbols"), [(4, 7), (4, 8), (7, 5)])
def test_mindist_of_more_words_than_share_a_table(size, symbols):
    rng = np.random.default_rng(0)
    a, b = (rng.choice([*range(size), 255], (rows, symbols)) for rows in (2100, 19))
    expected = fastsax.mindist(a, b, size, 64, backend="numpy")
    np.testing.assert_allclose(fastsax.mindist(a, b, size, 64), expected, rtol=1e-14)
