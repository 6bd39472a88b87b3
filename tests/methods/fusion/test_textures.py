"""Recipe 2's textures and context, held against arithmetic."""

import numpy as np
import pytest
from scipy.linalg import toeplitz
from scipy.spatial.transform import Rotation

from fastsax.estimators._series import ArrayTrack
from fastsax.methods.fusion import Fusion
from fastsax.readers.synthetic import SIX_CHANNELS
from fastsax_kernels import Kernels
from fastsax_kernels.rules.fusion import Layout
from fastsax_kernels.rules.textures import Textures
from tests.methods.fusion.test_features import SIX_AXES, gait

ONE_AXIS = Textures(Layout((0,), 0, False, 128, 50.0))


def textures(backend, x, unit):
    return Kernels(backend).textures.textures(np.ascontiguousarray(x, np.float32), 128, [unit])


def described(signal, backend="numpy", block=None, **settings):
    """The starts and the features, of the whole signal or block by block."""
    method = Fusion(Fusion.settings_type(**settings), SIX_CHANNELS[: len(signal)], 50.0, backend)
    track, block = ArrayTrack(signal), block or signal.shape[1]
    starts = range(0, track.samples, block)
    found = [method.extract(track, start, start + block, {}, None)[0] for start in starts]
    return np.hstack([each.start for each in found]), np.vstack([each.features for each in found])


def test_a_share_is_that_of_a_convolution_above_its_cut(backend):
    samples, filters = np.random.default_rng(0).normal(1, 0.1, 128), ONE_AXIS.filters
    expected = []
    for offset, cuts in zip(filters.offset, filters.cuts, strict=True):
        output = np.correlate(samples, np.bincount(offset, [1, -1] * 4))
        expected += [np.mean(output > cut) for cut in cuts]
    found = textures(backend, [samples], ONE_AXIS)[0, -len(expected) :]
    assert found == pytest.approx(expected, abs=1e-6)


def test_the_parts_show_a_burst_in_a_still_window(backend):
    samples = np.zeros(128)
    samples[32:48] = 3 + 0.5 * (-1) ** np.arange(16)
    names = ONE_AXIS.feature_names(["x"])
    found = dict(zip(names, textures(backend, [samples], ONE_AXIS)[0], strict=True))
    expected = {
        "x least root std of parts": 0.1,  # The fourth root of the floor.
        "x greatest root std of parts": 0.5**0.25,
        "x mean root change of parts": (1 + 7 * 0.1) / 8,
        "x spread of root change of parts": 0.9 * 7**0.5 / 8,
        "x least mean of parts": 0,
        "x greatest mean of parts": 3,
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected, abs=1e-3)


def test_turning_the_device_leaves_the_textures_of_the_body_view(backend):
    unit, turn = Textures(SIX_AXES), Rotation.from_rotvec([1.0, -2.0, 0.5]).as_matrix()
    turned = np.vstack([turn @ gait()[:3], turn @ gait()[3:]])
    change = np.abs(textures(backend, turned, unit) - textures(backend, gait(), unit))
    assert change[:, unit.columns(1)].max() < 0.02  # A frame on a cut may change sides.
    assert change[:, unit.columns(0)].max() > 0.5


def test_neighbours_of_the_same_posture_vigour_and_rhythm_count_in_full():
    window = gait(128)[:3]
    signal = np.hstack([window, window, window[:, ::-1], window, window[:, ::-1]])
    alone, together = described(signal, context_s=0)[1], described(signal)[1]
    weights = toeplitz([1, 1, 0.7, 0, 0])
    np.testing.assert_allclose(together, weights @ alone / weights.sum(axis=1)[:, None], atol=1e-4)
    assert np.abs(together - alone).max() > 0.1


def test_rest_is_not_blurred_into_the_movement_beside_it():
    signal = 3 * gait()[:3]
    signal[:, 256:] = [[1], [0], [0]]
    alone, together = described(signal, context_s=0)[1], described(signal)[1]
    np.testing.assert_allclose(together[2:], alone[2:], atol=0.01)


def test_a_gap_costs_only_its_own_window():
    signal = gait(128 * 5)[:3]
    signal[1, 300] = np.nan
    start, features = described(signal)
    assert start.tolist() == [0, 128, 384, 512]
    np.testing.assert_allclose(features[0], described(signal[:, :256])[1][0], atol=1e-6)


@pytest.mark.parametrize("settings", [{"step_s": 2.58}, {"context_s": 2.5}])
def test_windows_that_lie_apart_or_beyond_the_context_stay_by_themselves(settings):
    alone = described(gait()[:3], **settings | {"context_s": 0})
    np.testing.assert_equal(described(gait()[:3], **settings), alone)


@pytest.mark.parametrize("overlap", [0, 0.7])
def test_the_context_does_not_depend_on_the_blocks(overlap):
    signal = gait(1500)[:3]
    signal[0, 700] = np.nan
    whole = described(signal, "numba", overlap=overlap)
    np.testing.assert_equal(described(signal, "numba", 100, overlap=overlap), whole)
