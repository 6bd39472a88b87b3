import numpy as np
import pytest
from scipy import ndimage, signal

import fastsax
from fastsax.arrays.filters import design_lowpass, halo_samples

X = 1 + np.random.default_rng(0).standard_normal(1500)


def with_scipy(x, rate_hz, median=5, order=5):
    x = ndimage.median_filter(x[None], (1, median), mode="nearest")[0]  # SciPy 1.15 errs in 1-D.
    sos = signal.butter(order, 20, fs=rate_hz, output="sos")
    return signal.sosfilt(sos, x, zi=signal.sosfilt_zi(sos) * x[0])[0]


@pytest.mark.parametrize(
    ("rate_hz", "median", "order"),
    [(50, 5, 5), (41, 3, 4), (100, 1, 1), (80, 9, 2), (3200, 101, 5), (200, 5, 20)],
)
def test_denoise_is_scipys_median_and_butterworth(backend, rate_hz, median, order):
    got = fastsax.denoise(X, rate_hz, median=median, order=order, backend=backend)
    np.testing.assert_allclose(got, with_scipy(X, rate_hz, median, order), atol=1e-10)


@pytest.mark.parametrize("rate_hz", [25, 40])
def test_there_is_no_low_pass_at_or_above_nyquist(backend, rate_hz):
    expected = ndimage.median_filter(X, 5, mode="nearest")
    np.testing.assert_array_equal(fastsax.denoise(X, rate_hz, backend=backend), expected)


@pytest.mark.parametrize("gap", [1, 190, 191, 192, 193, 194, 195, 1496])
def test_it_starts_afresh_after_a_gap(backend, gap):
    x = X.copy()
    x[gap : gap + 3] = np.nan
    expected = [*with_scipy(x[:gap], 50), *[np.nan] * 3, *with_scipy(x[gap + 3 :], 50)]
    np.testing.assert_allclose(fastsax.denoise(x, 50, backend=backend), expected, atol=1e-12)


@pytest.mark.parametrize(("rate_hz", "median"), [(50, 5), (100, 11), (3200, 201)])
def test_a_series_of_many_stretches_shows_no_seams(rate_hz, median):
    x = np.tile(X, 100)
    x[70_001] = np.nan
    before, after = (with_scipy(run, rate_hz, median) for run in (x[:70_001], x[70_002:]))
    got = fastsax.denoise(x, rate_hz, median=median)
    np.testing.assert_allclose(got, np.hstack([before, np.nan, after]), atol=1e-10)


def test_a_signal_that_comes_to_rest_becomes_exactly_constant(backend):
    x = np.concatenate([100 * X, np.full(600, 0.001)])
    assert (fastsax.denoise(x, 50, backend=backend)[-200:] == 0.001).all()


@pytest.mark.parametrize(("rate_hz", "order"), [(50, 5), (80, 1), (80, 2), (400, 8)])
def test_the_halo_makes_a_block_equal_to_the_whole(rate_hz, order):
    before, after = halo_samples(5, design_lowpass(rate_hz, 20, order))
    whole = fastsax.denoise(X, rate_hz, order=order)[1200:1300]
    block = fastsax.denoise(X[1200 - before : 1300 + after], rate_hz, order=order)
    np.testing.assert_allclose(block[before:-after], whole, atol=1e-14, rtol=0)
