"""`fastsax.window_features`. Twins and chunking are tested through the kernel table."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

import fastsax
from fastsax.base.errors import InputError


def test_each_feature_set_adds_to_the_one_before(backend):
    x = [1.0, 5, 2, 8, 4]
    # Both means are missed by every sample: 4 lies between 1|5, 5|2 and 2|8; 4.75 also in 8|4.
    expected = np.array([[4, np.sqrt(30 / 3), 8, 1, 1], [4.75, np.sqrt(18.75 / 3), 8, 2, 1]])
    for features, count in [("fs1", 1), ("fs2", 2), ("fs3", 5)]:
        got = fastsax.window_features(x, 4, 1, features=features, backend=backend)
        np.testing.assert_allclose(got, expected[:, :count])


def test_a_sample_on_the_mean_is_on_neither_side(backend):
    [features] = fastsax.window_features([-1, 0, 1, -1, 1], 5, 5, backend=backend)
    assert features[4] == 2 / 4


def test_a_float32_sample_next_to_the_mean_keeps_its_side(backend):
    x = np.ones(9, np.float32)
    x[4] = np.nextafter(np.float32(1), np.float32(2))  # The mean rounds to 1, but lies above it.
    assert fastsax.window_features(x, 9, 9, backend=backend)[0, 4] == 2 / 8


def test_a_flat_window_has_no_deviation_and_no_crossings(backend):
    got = fastsax.window_features(np.full(300, 0.1), 70, 9, backend=backend)
    np.testing.assert_array_equal(got, np.tile([0.1, 0, 0.1, 0.1, 0], (26, 1)))


def test_a_large_offset_keeps_its_variance(backend):
    wiggle = np.random.default_rng(0).integers(-50, 50, 3000) * 2.0**-20
    got = fastsax.window_features(1e6 + wiggle, 250, 10, features="fs2", backend=backend)
    expected = sliding_window_view(wiggle, 250)[::10].std(axis=1, ddof=1)
    np.testing.assert_allclose(got[:, 1], expected, rtol=1e-12)


@pytest.mark.parametrize("intruder", [np.nan, 1e30])
@pytest.mark.parametrize("choice", [{}, {"features": "histogram", "value_range": (-2, 2)}])
def test_a_gap_or_a_spike_touches_only_the_windows_that_hold_it(backend, intruder, choice):
    x = np.random.default_rng(1).standard_normal(1000)
    clean = fastsax.window_features(x, 100, 7, backend=backend, **choice)
    x[500] = intruder
    got = fastsax.window_features(x, 100, 7, backend=backend, **choice)
    start = 7 * np.arange(len(got))
    holds = (start <= 500) & (start + 100 > 500)
    np.testing.assert_array_equal(got[~holds], clean[~holds])
    assert (np.isnan(got[holds]) == np.isnan(intruder)).all()


def test_the_histogram_is_numpys_with_outliers_in_the_end_bins(backend):
    x = 1.5 * np.random.default_rng(2).standard_normal((2, 3, 400))
    x[0, 0, :21] = np.linspace(-2, 2, 21)
    got = fastsax.window_features(
        x, 100, 30, features="histogram", value_range=(-2, 2), backend=backend
    )
    windows = sliding_window_view(x.clip(-2, 2), 100, axis=-1)[..., ::30, :]
    expected = np.apply_along_axis(lambda w: np.histogram(w, 20, (-2, 2))[0], -1, windows)
    np.testing.assert_array_equal(got, expected)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"features": "fs4"}, "choose one of fs1, fs2, fs3, histogram"),
        ({"features": "histogram"}, "needs value_range"),
        ({"features": "histogram", "value_range": 2}, "needs value_range"),
        ({"features": "histogram", "value_range": (2, 2)}, "must be below"),
        ({"features": "histogram", "value_range": (0, np.inf)}, "finite"),
        ({"value_range": (-2, 2)}, "only for the histogram"),
        ({"window": 1}, "at least 2 samples"),
        ({"window": 11}, "shorter window"),
        ({"step": 0}, "at least 1"),
        ({"x": [0, np.nan, -np.inf, 1, 2]}, "infinity"),
        ({"x": [0, 1, np.inf, 1], "features": "histogram", "value_range": (0, 1)}, "infinity"),
    ],
)
def test_bad_arguments_are_named(backend, arguments, message):
    defaults = {"x": np.arange(10.0), "window": 4, "step": 2, "backend": backend}
    with pytest.raises(InputError, match=message):
        fastsax.window_features(**defaults | arguments)
