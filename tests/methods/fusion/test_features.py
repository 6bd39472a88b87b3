"""What fusion's features measure, held against arithmetic and SciPy."""

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.transform import Rotation

from fastsax.readers.synthetic import SIX_CHANNELS
from fastsax_kernels import Kernels
from fastsax_kernels.rules.fusion import Layout

SIX_AXES = Layout(tuple(range(6)), 2, True, 128, 50.0)


def features(backend, x, unit, step=None):
    x = np.ascontiguousarray(x, np.float32)
    return Kernels(backend).fusion.features(x, step or unit.window, [unit])


def by_name(backend, x, unit):
    return dict(zip(unit.feature_names(SIX_CHANNELS), features(backend, x, unit)[0], strict=True))


def of_one_axis(backend, samples, rate_hz=50.0):
    found = by_name(backend, [samples], Layout((0,), 0, False, len(samples), rate_hz))
    return {name.removeprefix("acc_x "): value for name, value in found.items()}


def gait(samples=128 * 4):
    """Rises and pushes forward along y once a step, with some noise on every axis."""
    phase = 2 * np.pi * 1.9 * np.arange(samples) / 50
    x = np.random.default_rng(0).normal(0, 0.05, (6, samples))
    x[1] += 0.2 * np.cos(phase)
    x[2] += 1 + 0.3 * np.sin(phase)
    x[3] += np.sin(phase / 2)
    return x


def test_moments_and_symbol_shares_are_those_of_scipy(backend):
    samples = np.random.default_rng(1).gamma(2, size=128)
    found, z = of_one_axis(backend, samples), stats.zscore(samples)
    change = samples[4:] - samples[:-4]
    expected = {
        "mean": samples.mean(),
        "log std": np.log(samples.std() + 1e-3),
        "skew": stats.skew(samples),
        "log kurtosis": np.log(stats.kurtosis(samples, fisher=False) + 0.1),
        "least z": z.min(),
        "greatest z": z.max(),
        "share from z -0.75": np.mean(z >= -0.75),
        "share from z 1.25": np.mean(z >= 1.25),
        "log change over 0.08 s": np.log(np.abs(change).mean() + 1e-3),
        "skew of change over 0.08 s": np.mean(change**3) / np.mean(change**2) ** 1.5,
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("rate_hz", [10.0, 25.0, 50.0, 64.0, 100.0, 400.0])
def test_a_tone_has_the_same_band_and_power_at_any_rate(backend, rate_hz):
    time_s = np.arange(round(10.24 * rate_hz)) / rate_hz
    found = of_one_axis(backend, np.sin(2 * np.pi * 2.65 * time_s), rate_hz)
    power = [np.exp(value) for name, value in found.items() if name.startswith("log power")]
    assert np.argmax(power) == 5  # 2.3 to 3 Hz
    # Half of the tone's mean square of 1/2, times the 3/8 that the Hann window lets through.
    assert power[5] == pytest.approx(3 / 32, rel=0.03)


@pytest.mark.parametrize("rate_hz", [50.0, 100.0, 400.0])
def test_lags_are_in_seconds(backend, rate_hz):
    time_s = np.arange(round(20 * rate_hz)) / rate_hz
    found = of_one_axis(backend, np.sin(2 * np.pi * time_s), rate_hz)
    for lag_s in (0.04, 0.24, 0.5, 0.8):
        expected = np.cos(2 * np.pi * lag_s)
        assert found[f"autocorrelation at {lag_s} s"] == pytest.approx(expected, abs=0.02)


def test_a_large_offset_does_not_swallow_the_variation(backend):
    samples = 1e6 + np.tile([0.125, -0.125], 64)
    assert of_one_axis(backend, samples)["log std"] == pytest.approx(np.log(0.126), rel=1e-4)


def test_turning_the_device_changes_its_own_view_and_not_the_body_view(backend):
    x, turn = gait(), Rotation.from_euler("xyz", [70, -30, 140], degrees=True).as_matrix()
    turned = np.vstack([turn @ x[:3], turn @ x[3:]])
    change = np.abs(features(backend, x, SIX_AXES) - features(backend, turned, SIX_AXES))
    device, body = (change[:, SIX_AXES.columns(view)] for view in SIX_AXES.views)
    assert body.max() < 1e-3
    assert device.max() > 1


def test_forward_is_where_the_body_pushes_as_it_rises(backend):
    found = by_name(backend, gait(), SIX_AXES)
    assert found["acc_z and acc up correlation"] > 0.99
    assert found["acc forward log std"] == pytest.approx(found["acc_y log std"], abs=0.02)
    # The rise comes a quarter of a step after the push.
    assert found["acc up and acc forward short lead"] > 1


@pytest.mark.parametrize("level", [0.0, 0.577])
def test_a_flat_window_has_finite_features(backend, level):
    assert np.isfinite(features(backend, np.full((6, 128), level), SIX_AXES)).all()


@pytest.mark.parametrize("sample", [0, 50, 102])
def test_a_gap_spoils_its_own_window_alone_even_after_the_last_whole_frame(backend, sample):
    unit, x = Layout(tuple(range(6)), 2, True, 103, 200.0), gait(103 * 3)
    clean = features(backend, x, unit)
    x[4, 103 + sample] = np.nan
    spoiled = features(backend, x, unit)
    assert np.isnan(spoiled[1]).any()
    np.testing.assert_array_equal(spoiled[::2], clean[::2])


@pytest.mark.parametrize(("window", "rate_hz"), [(128, 50.0), (256, 100.0), (385, 150.0)])
def test_a_window_has_the_same_features_whichever_windows_come_with_it(window, rate_hz):
    unit, step = Layout(tuple(range(6)), 2, True, window, rate_hz), window // 4
    x = gait(window + 44 * step)
    x[4, 3 * window - 1] = np.nan
    alone = [features("numba", x[:, i * step :][:, :window], unit) for i in range(45)]
    np.testing.assert_array_equal(features("numba", x, unit, step), np.vstack(alone))
