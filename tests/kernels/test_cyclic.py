"""The kernels for cyclic movement against the papers' examples, peers and arithmetic."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d
from scipy.signal import find_peaks, lfilter

import fastsax
from fastsax.base.errors import InputError
from fastsax_kernels import Kernels
from tests.methods.tracks import cycling


@pytest.fixture
def kernels(backend):
    return Kernels(backend)


def whole(x):
    return np.atleast_2d(x).astype(np.float32), np.array([[0, np.shape(x)[-1]]])


def test_cuts_are_the_minima_of_scipys_gaussian_filter(kernels):
    x = np.random.default_rng(0).standard_normal(3000)
    smooth = gaussian_filter1d(x, 4.0, mode="nearest")
    bounds, swings = kernels.gestures.gaussian_cuts(x, 4.0)
    np.testing.assert_array_equal(bounds[1:, 0], find_peaks(-smooth)[0])
    rises = [smooth[start : stop + 1].max() - smooth[start] for start, stop in bounds[1:]]
    np.testing.assert_allclose(swings[1:, 0], rises, atol=1e-12)


def test_a_flat_stretch_is_one_span_without_swing_whatever_its_offset(kernels):
    bounds, swings = kernels.gestures.gaussian_cuts(np.full(500, 1e6 + 0.1), 4.0)
    assert (bounds.tolist(), swings.tolist()) == ([[0, 500]], [[0, 0]])


@pytest.mark.parametrize(("samples", "length", "frames"), [(148, 4, 37), (170, 5, 34)])
def test_variable_paa_has_the_frames_of_the_thesis(samples, length, frames, backend):
    means = fastsax.variable_paa(np.arange(200), [[10, 10 + samples]], 30, 25, backend=backend)
    kept = (frames - 25) // 2 + np.arange(25)
    np.testing.assert_allclose(means, [10 + kept * length + (length - 1) / 2])


def test_variable_paa_gives_nan_for_a_short_span_and_for_a_frame_with_a_gap(backend):
    x = np.array([[1, 3, np.nan, 0, 5, 7]])
    means = fastsax.variable_paa(x, [[0, 6], [0, 2], [6, 6]], 3, 3, backend=backend)
    np.testing.assert_array_equal(means, [[[2, np.nan, 6], [np.nan] * 3, [np.nan] * 3]])


def test_variable_paa_of_no_spans_is_empty():
    assert fastsax.variable_paa(np.ones((2, 9)), [], 3, 2).shape == (2, 0, 2)


@pytest.mark.parametrize(
    ("bounds", "keep", "message"),
    [
        ([[0, 10]], 3, r"bounds\[0\] is \[0, 10\]"),
        ([[0, 4], [5, 4]], 3, r"bounds\[1\]"),
        ([[-1, 4]], 3, "0 <= start"),
        ([0, 4], 3, r"must be \(k, 2\)"),
        ([[0.5, 4]], 3, "whole sample numbers"),
        ([[0, 9]], 4, "at most n_segments"),
    ],
)
def test_variable_paa_refuses_bad_arguments(bounds, keep, message):
    with pytest.raises(InputError, match=message):
        fastsax.variable_paa(np.ones(9), bounds, 3, keep)


def test_fractional_frames_share_the_samples_on_their_borders(kernels):
    means = kernels.gestures.fractional_paa(*whole(np.arange(10)), 4)
    np.testing.assert_allclose(means[0, 0], [0.8, 3.2, 5.8, 8.2], rtol=1e-6)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("before", "after", "gains"),
    [
        (0.5, 1.1, [0, 1, 2**0.5, 1, 0]),
        (0.5, 1.1, [0, 1, 2, 0]),
        (1.1, 0.5, [0, 2, 1, 0]),
        (0.5, 1.1, [0, 1]),
        (0.5, 1.1, [0]),
    ],
)
def test_a_clipped_run_gains_roots_of_the_mean_slope(before, after, gains, sign, kernels):
    def signal(top):
        return sign * np.array([[before, 1.2, 1.5, *top, 1.5, 1.2, after]])

    rebuilt = kernels.clipping.rebuild_peaks(signal([2] * len(gains)), 2.0, 3, 25)
    np.testing.assert_allclose(rebuilt, signal(2 + 0.4 * np.array(gains)))


@pytest.mark.parametrize("limit", [2, 127 / 64])
@pytest.mark.parametrize(("amplitude", "period"), [(2.5, 25), (3, 25), (4, 17.3), (3, 50)])
def test_a_clipped_sine_is_rebuilt_closer_to_the_truth(amplitude, period, limit, kernels):
    truth = amplitude * cycling(500, period)
    clipped = np.clip(truth, -limit, limit)
    rebuilt = kernels.clipping.rebuild_peaks(clipped, 2.0, 3, 25)
    assert np.linalg.norm(rebuilt - truth) < 0.6 * np.linalg.norm(clipped - truth)


def test_a_sensor_of_wider_range_and_a_stuck_one_are_left_alone(kernels):
    wide, stuck = 5 * cycling(500, 23.7), np.pad(np.full((1, 26), 2.0), [(0, 0), (5, 5)])
    for x in wide, stuck:
        np.testing.assert_array_equal(kernels.clipping.rebuild_peaks(x, 2.0, 3, 25), x)


def test_the_mean_filter_repeats_the_values_beside_an_end_or_a_gap(kernels):
    filtered = kernels.clipping.mean_filter(np.array([[3, 6, 0, np.nan, 9, 0]]), 3)
    np.testing.assert_array_equal(filtered, [[4, 3, 2, np.nan, 6, 3]])


def test_autoregression_recovers_a_known_process_beside_an_offset(kernels):
    weights = [0.9, -0.5, 0.2]
    shocks = np.random.default_rng(0).standard_normal(50_000)
    x = 1000 + lfilter([1], [1, *np.negative(weights)], shocks)
    found = kernels.segments.autoregression(*whole(x), 3)
    np.testing.assert_allclose(found[0, 0], weights, atol=0.02)


@pytest.mark.parametrize(
    ("peaks", "expected"),
    [
        ({0: 2, 20: 1.9, 40: 1.5, 60: 1.4}, 1.8),
        ({0: 2, 20: 1.9, 40: 1.5, 60: 1.49}, 6.89 / 4),  # One step of the bar lets both in.
        ({0: 2, 10: 1.9, 40: 1.5, 51: 1.0}, 1.5),
        ({0: -2, 20: -1.9, 40: -1.5, 60: 1.95}, -1.8),
        ({0: -2, 20: -1.9, 40: -0.6}, -1),
        ({0: 0.5, 20: 0.49, 40: 0.48}, 1),
        ({}, 0),
    ],
)
def test_peak_amplitude_lowers_the_bar_until_three_distant_peaks_reach_it(peaks, expected, kernels):
    x = np.zeros(80)
    x[list(peaks)] = list(peaks.values())
    assert kernels.segments.peak_amplitude(*whole(x), 10, 0.7).item() == pytest.approx(expected)


def test_magnitude_area_tilt_and_correlations_of_a_small_example(kernels):
    x = [[1, -1, 1, -1], [-2, 2, -2, 2], [3, 3, 0, 0]]
    features = kernels.segments.triaxial_features(*whole(x))
    np.testing.assert_allclose(features, [[4.5, np.pi / 4, -1, 0, 0]], atol=1e-12)


@pytest.mark.parametrize("period", [6.4, 13.3, 28, 77.7])
def test_the_cycle_is_neither_a_multiple_nor_a_harmonic_of_the_period(period, kernels):
    x = cycling(400, period) + 0.8 * cycling(400, period / 2)
    found, correlation = kernels.segments.cycle_lengths(*whole(x), 100)[0]
    assert found == pytest.approx(period, rel=0.02)
    assert correlation > 0.8


@pytest.mark.parametrize("period", [3.5, 4.45, 4.5, 5.5])
def test_a_period_between_two_lags_is_not_taken_for_its_double(kernels, period):
    sine = np.sin(2 * np.pi * np.arange(200) / period)
    [[found, _]] = kernels.segments.cycle_lengths(*whole(sine), 50)
    assert found == pytest.approx(period, rel=0.05)
