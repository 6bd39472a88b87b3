"""Units and gravity where one clip does not tell, or tells something wrong."""

import pickle

import numpy as np
import pytest

from fastsax.readers.find import survey
from fastsax.readers.options import ReadOptions
from tests.readers.samples import (
    G,
    assert_close,
    drain,
    motion,
    read,
    read_all,
    refused,
    seconds,
    table,
    write,
)

TIME = seconds(300)
CALM = motion(TIME)
WILD = np.random.default_rng(0).normal(0, 1.1, (3, 300))
"""In g, with gravity lost among the shaking."""
SIX = [f"{sensor}_{axis}" for sensor in ("acc", "gyro") for axis in "xyz"]


def named(unit):
    return [f"acc_{axis} ({unit})" for axis in "xyz"]


@pytest.mark.parametrize(("names", "per_g"), [(SIX[:3], 1), (SIX[:3], G), (named("m/s2"), G)])
def test_a_vigorous_clip_takes_unit_and_gravity_from_a_calm_one(tmp_path, names, per_g):
    write(tmp_path / "train/calm.csv", table(TIME, CALM * per_g, names))
    write(tmp_path / "test/wild.csv", table(TIME, WILD * per_g, names))
    calm, wild = (read_all(tmp_path)[name] for name in ("train_calm", "test_wild"))
    assert (wild.gravity_included, wild.revised, calm.revised) == (True, True, False)
    assert_close(wild.signal, WILD)
    travelled = pickle.loads(pickle.dumps(survey(tmp_path, ReadOptions()).sources[0]))
    assert_close(drain(travelled).signal, WILD)


def test_files_of_another_source_or_device_are_no_witnesses(tmp_path):
    write(tmp_path / "one/calm.csv", table(TIME, CALM))
    write(tmp_path / "two/wild.csv", table(TIME, WILD))
    write(tmp_path / "two/calm.csv", table(TIME, CALM, ["ax", "ay", "az"]))
    with refused("wild.csv: the unit of acceleration is not stated"):
        read_all([tmp_path / "one", tmp_path / "two"])


def test_witnesses_that_disagree_settle_nothing(tmp_path):
    for name, acc in ("g", CALM), ("si", CALM * G), ("wild", WILD):
        write(tmp_path / f"{name}.csv", table(TIME, acc))
    with refused("wild.csv: the unit of acceleration is not stated"):
        read_all(tmp_path)


def test_a_clip_too_weak_for_gravity_does_not_get_it_from_its_neighbours(tmp_path):
    write(tmp_path / "calm.csv", table(TIME, CALM, named("g")))
    write(tmp_path / "free.csv", table(TIME, WILD / 10, named("g")))
    assert not read_all(tmp_path)["free"].gravity_included


def test_a_steady_push_among_clips_without_gravity_is_no_gravity(tmp_path):
    for name, acc in ("a", WILD / 10), ("b", WILD / 20), ("c", WILD / 30), ("push", CALM * 0.6):
        write(tmp_path / f"{name}.csv", table(TIME, acc, named("g")))
    assert not any(recording.gravity_included for recording in read_all(tmp_path).values())


def test_a_calm_gyroscope_takes_its_unit_from_a_lively_clip(tmp_path):
    for name, degrees in ("slow", WILD), ("fast", WILD * 100):
        write(tmp_path / f"{name}.csv", table(TIME, np.vstack([CALM, degrees]), SIX))
    assert_close(read_all(tmp_path)["slow"].signal[3:], np.radians(WILD))


def test_a_wrong_label_is_refused_for_every_clip_until_the_flag_settles_it(tmp_path):
    write(tmp_path / "a_wild.csv", table(TIME, WILD, named("m/s2")))
    write(tmp_path / "calm.csv", table(TIME, CALM, named("m/s2")))
    with refused(r"a_wild.csv: the acceleration should be in m/s\^2, but looks like g"):
        read_all(tmp_path)
    wild, calm = read_all(tmp_path, acc_unit="g").values()
    assert (wild.gravity_included, wild.revised, calm.revised) == (True, True, False)
    assert_close(wild.signal, WILD)


def test_the_flag_beats_a_stated_unit_only_where_it_fits_better(tmp_path):
    wrong = write(tmp_path / "a.csv", table(TIME, WILD, named("m/s2")))
    assert_close(read(wrong, acc_unit="g").signal, WILD)
    assert_close(read(wrong, acc_unit="g", gravity="removed").signal, WILD / G)
    right = write(tmp_path / "b.csv", table(TIME, WILD * G, named("m/s2")))
    assert_close(read(right, acc_unit="g").signal, WILD)
    linear = write(tmp_path / "c.csv", table(TIME, WILD, [f"linear {n}" for n in named("m/s2")]))
    assert_close(read(linear, acc_unit="g").signal, WILD / G)


@pytest.mark.parametrize(("acc", "per_g", "unit"), [(WILD, G, "m/s2"), (CALM, 4096, "g/4096")])
def test_values_beyond_any_body_contradict_the_stated_unit(tmp_path, acc, per_g, unit):
    path = write(tmp_path / "a.csv", table(TIME, acc * per_g, named("g")))
    with refused("should be in g, but would then be .* g on average"):
        read(path)
    assert_close(read(path, acc_unit=unit).signal, acc)


@pytest.mark.parametrize("per_g", [1, G, 1000])
def test_a_moment_of_rest_tells_the_unit(tmp_path, per_g):
    acc = WILD.copy()
    acc[:, :50] = WILD[:, :50] / 200 + [[0], [0.6], [0.8]]
    recording = read(write(tmp_path / "a.csv", table(TIME, acc * per_g)))
    assert recording.gravity_included
    assert_close(recording.signal, acc)


def test_gravity_from_another_day_is_named(tmp_path):
    write(tmp_path / "Linear Acceleration.csv", table(TIME, WILD / 10, [f"{a} (g)" for a in "xyz"]))
    write(tmp_path / "Gravity.csv", table(TIME + 86_400, CALM, [f"{a} (g)" for a in "xyz"]))
    with refused("Gravity.csv: does not overlap"):
        read(tmp_path)


def test_the_flag_beats_a_gyroscopes_stated_unit_that_does_not_fit_the_shaking(tmp_path):
    names = named("g") + [f"gyro_{axis} (deg/s)" for axis in "xyz"]
    for acc, expected in (WILD, WILD[::-1]), (CALM / 9 + [[0], [0], [0.9]], np.radians(WILD[::-1])):
        path = write(tmp_path / "a.csv", table(TIME, np.vstack([acc, WILD[::-1]]), names))
        assert_close(read(path, gyro_unit="rad/s").signal[3:], expected)


def test_the_flag_beats_a_stated_unit_of_time_that_gives_no_usual_rate(tmp_path):
    path = write(tmp_path / "a.csv", table(seconds(300, 10), CALM, named("g"), "time (ms)"))
    assert "pass --time-unit s" in read(path).notes
    assert read(path, time_unit="s").rate_hz == 10
    right = write(tmp_path / "b.csv", table(TIME * 1000, CALM, named("g"), "time (ms)"))
    assert read(right, time_unit="s").rate_hz == 50
