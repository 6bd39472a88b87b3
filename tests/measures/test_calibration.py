"""A planted sensor error is found and corrected, or the signal is left alone with a reason."""

import numpy as np
import pytest

from fastsax.measures.calibration import fit_sphere
from tests.results.builders import moving, still

GAIN, OFFSET_G = np.array([1.02, 0.97, 1.01]), np.array([0.07, -0.06, 0.08])
GAINS, OFFSETS = [f"gain_{a}" for a in "xyz"], [f"offset_{a}_mg" for a in "xyz"]


def directions(count, seed=0):
    drawn = np.random.default_rng(seed).normal(size=(count, 3))
    return drawn / np.linalg.norm(drawn, axis=1, keepdims=True)


def recorded(true):
    signal = true.copy()
    signal[:3] = (true[:3] - OFFSET_G[:, None]) / GAIN[:, None]
    return signal


def tumbled(poses):
    return np.hstack([*(still(1 / 3, gravity=pose) for pose in poses), moving(2)])


def test_gain_and_offset_are_found_and_enmo_is_that_of_the_true_signal(predicted):
    true = tumbled(directions(40))
    results = predicted(recorded(true))
    found = results.table("quality").iloc[0]
    assert found.calibrated
    assert found[GAINS].tolist() == pytest.approx(GAIN, abs=5e-4)
    assert found[OFFSETS].tolist() == pytest.approx(1000 * OFFSET_G, abs=0.5)
    assert found.calibrated_error_mg < 1 < 50 < found.rest_error_mg
    assert "calibration" not in str(found["flags"])
    expected = 1000 * np.maximum(np.linalg.norm(true[:3], axis=0) - 1, 0).mean()
    assert results.table("days").enmo_mg[0] == pytest.approx(expected, abs=0.2)


def test_an_older_method_keeps_its_answers_and_calibration_can_be_turned_off(predicted):
    signal = recorded(tumbled(directions(40)))
    on, off = predicted(signal), predicted(signal, calibration=False)
    assert on.table("bouts").equals(off.table("bouts"))
    assert not off.table("quality").calibrated[0]
    expected = 1000 * np.maximum(np.linalg.norm(signal[:3], axis=0) - 1, 0).mean()
    assert off.table("days").enmo_mg[0] == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    ("poses", "why"),
    [
        (np.abs(directions(40)), "do not cover the sphere"),
        (directions(3), "too few still moments"),
        (1.5 * directions(40), "did not help"),
    ],
)
def test_a_signal_that_cannot_be_calibrated_is_left_alone(predicted, poses, why):
    found = predicted(recorded(tumbled(poses))).table("quality").iloc[0]
    assert not found.calibrated
    assert why in found.notes
    assert found[GAINS + OFFSETS].isna().all()


def test_what_two_opposite_poses_cannot_tell_is_not_made_up():
    pose = np.ones((3, 1)) / np.sqrt(3)
    points = np.hstack([pose, -pose]).repeat(500, axis=1) * 1.02
    fit = fit_sphere(points + np.random.default_rng(0).normal(0, 3e-4, points.shape))
    assert fit[0] == pytest.approx(1 / 1.02, abs=0.002)
    assert fit[1] == pytest.approx(0, abs=0.002)
