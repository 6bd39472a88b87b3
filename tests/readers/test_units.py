"""Units and gravity, as one file states or shows them."""

import numpy as np
import pytest

from tests.readers.samples import (
    G,
    assert_close,
    motion,
    read,
    refused,
    seconds,
    stamps,
    table,
    write,
)

TIME = seconds(300)
ACC = motion(TIME)
GYRO = 0.1 * motion(TIME * 3.1)
BOTH = np.vstack([ACC, GYRO])
SIX = [f"{sensor}_{axis}" for sensor in ("acc", "gyro") for axis in "xyz"]


@pytest.mark.parametrize(("per_g", "unit"), [(1, "g"), (G, "m/s^2"), (1000, "mg")])
def test_gravity_tells_the_unit(tmp_path, per_g, unit):
    recording = read(write(tmp_path / "a.csv", table(None, ACC * per_g)), rate=50)
    assert_close(recording.signal, ACC)
    assert f"taken to be in {unit}," in recording.notes


def test_sixty_fourths_of_g_with_stamps_out_of_order(tmp_path):
    counts = np.rint(ACC * 64)
    rows = table(stamps(TIME), counts, "xyz")
    rows[20], rows[23] = rows[23], rows[20]
    assert_close(read(write(tmp_path / "a.csv", rows)).signal, counts / 64)


def test_motion_of_about_one_without_gravity_is_not_taken_for_g(tmp_path):
    shaking = np.random.default_rng(0).normal(0, 0.65, (3, 300))
    path = write(tmp_path / "a.csv", table(TIME, shaking))
    with refused("pass --acc-unit"):
        read(path)
    recording = read(path, acc_unit="m/s²")
    assert not recording.gravity_included
    assert_close(recording.signal, shaking / G)
    assert read(path, acc_unit="m/s²", gravity="included").gravity_included


def test_raw_counts_need_their_scale(tmp_path):
    path = write(tmp_path / "a.csv", table(TIME, np.rint(ACC * 16384)))
    with refused("pass --acc-unit"):
        read(path)
    assert_close(read(path, acc_unit="g/16384").signal, ACC, 1e-4)


def test_a_stated_unit_beats_the_flag_unless_the_values_contradict_it(tmp_path):
    names = [f"acc_{axis} (g)" for axis in "xyz"]
    right = read(write(tmp_path / "a.csv", table(TIME, ACC, names)), acc_unit="m/s2")
    assert_close(right.signal, ACC)
    wrong = write(tmp_path / "b.csv", table(TIME, ACC * G, names))
    with refused(r"should be in g, but looks like m/s\^2"):
        read(wrong)
    assert_close(read(wrong, acc_unit="m/s2").signal, ACC)


@pytest.mark.parametrize("per_radian", [1, 180 / np.pi])
def test_the_turning_of_gravity_tells_the_gyroscopes_unit(tmp_path, per_radian):
    angle, turn, zero = 0.3 * np.sin(TIME * 1.5), 0.45 * np.cos(TIME * 1.5), 0 * TIME
    signal = np.array([zero, np.sin(angle), np.cos(angle), turn, zero, zero])
    written = np.vstack([signal[:3], signal[3:] * per_radian])
    assert_close(read(write(tmp_path / "a.csv", table(TIME, written, SIX))).signal, signal)


@pytest.mark.parametrize("names", [SIX, ["ax", "ay", "az", "gx", "gy", "gz"]])
def test_a_gyroscope_without_evidence_needs_the_flag(tmp_path, names):
    with refused("pass --gyro-unit"):
        read(write(tmp_path / "a.csv", table(None, BOTH, names)), rate=50)


def test_a_placeholder_for_missing_values_is_pointed_out(tmp_path):
    written = ACC.copy()
    written[1, 50] = -9999
    assert "beyond 500 g" in read(write(tmp_path / "a.csv", table(TIME, written))).notes


def test_a_slow_swing_without_gravity_is_not_taken_for_g(tmp_path):
    time_s = seconds(1000)
    swing = 1.3 * np.tanh(3 * np.sin(time_s * np.pi / 2)) * np.array([[0.8], [0.4], [0.2]])
    with refused("pass --acc-unit"):
        read(write(tmp_path / "a.csv", table(time_s, swing)))
