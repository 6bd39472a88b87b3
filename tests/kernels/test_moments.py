"""Windows that overlap heavily share their work, but not their rounding."""

import numpy as np
import pytest

from fastsax_kernels.jit.sax import window_moments


@pytest.mark.parametrize("window", [128, 251])
def test_a_spike_a_gap_and_an_offset_leave_the_other_windows_as_they_are(window):
    x = 1e6 + 1e-3 * np.random.default_rng(0).standard_normal((1, 3000))
    x[0, 300], x[0, 400] = 1e100, np.nan
    mean, variance = window_moments(x, window, 1)
    np.testing.assert_array_equal(
        (mean[:, 401:], variance[:, 401:]), window_moments(x[:, 401:].copy(), window, 1)
    )
    views = np.lib.stride_tricks.sliding_window_view(x[0, 301:] - 1e6, window)
    np.testing.assert_allclose(variance[0, 301:], np.nanvar(views, axis=1), rtol=1e-13)


def test_infinity_is_refused():
    x = np.zeros((1, 500))
    x[0, -1] = np.inf
    with pytest.raises(FloatingPointError):
        window_moments(x, 128, 1)
