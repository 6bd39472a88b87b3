"""Which columns are what."""

import numpy as np
import pytest

from tests.readers.samples import (
    G,
    assert_close,
    cells,
    motion,
    read,
    refused,
    seconds,
    stamps,
    table,
    text,
    write,
)

TIME = seconds(300)
ACC = motion(TIME)
GYRO = 0.1 * motion(TIME * 3.1)
BOTH = np.vstack([ACC, GYRO])
SIX = [f"{sensor}_{axis}" for sensor in ("acc", "gyro") for axis in "xyz"]


@pytest.mark.parametrize(
    "form",
    ["accel{}", "Acc{}", "{}_acc", "a{}", "ACC.{}", "{}-axis (g)", "acc_{}_g", "wrist_acc_{}"],
)
def test_names_of_the_axes(tmp_path, form):
    rows = table(TIME, ACC[::-1], [form.format(axis) for axis in "ZYX"], accuracy_x=TIME)
    recording = read(write(tmp_path / "a.csv", rows))
    assert recording.channels == tuple(SIX[:3])
    assert_close(recording.signal, ACC)


def test_group_names_above_the_axes(tmp_path):
    header = [["", "Gyroscope (rad/s)", "", "", "Accelerometer (g)", "", ""], ["time", *"xyzxyz"]]
    rows = header + table(TIME, np.vstack([GYRO, ACC]), SIX)[1:]
    assert_close(read(write(tmp_path / "a.csv", rows)).signal, BOTH)


@pytest.mark.parametrize(
    "columns",
    [
        "time,-,acc_y,acc_x,acc_z",
        "time=when,acc_x=4,acc_y=AP,acc_z=v",
        {"time": 1, "acc_x": "ML", "acc_y": 3, "acc_z": 5},
    ],
)
def test_columns_of_an_unknown_file_can_be_named(tmp_path, columns):
    rows = cells({"when": TIME, "n": TIME, "AP": ACC[1], "ML": ACC[0], "V": ACC[2]})
    path = write(tmp_path / "a.csv", rows)
    with refused(r"no acceleration among its columns \(when, n, AP, ML, V\).*--columns"):
        read(path)
    assert_close(read(path, columns=columns).signal, ACC)


def test_joined_tables_with_their_columns_in_another_order_are_refused(tmp_path):
    rows = table(TIME, ACC) + table(TIME + 6, ACC[::-1], SIX[2::-1])
    with refused("a second header has 'acc_z' where the first has 'acc_x'"):
        read(write(tmp_path / "a.csv", rows))


def test_seven_bare_columns_are_not_assumed_to_be_an_axivitys(tmp_path):
    with refused("7 without a header.*--columns"):
        read(write(tmp_path / "a.csv", table(stamps(TIME), BOTH, SIX)[1:]))


@pytest.mark.parametrize("cell", ["n/a", "", "#DIV/0!"])
def test_a_damaged_first_row_without_a_header_is_no_title(tmp_path, cell):
    rows, expected = table(None, ACC)[1:], ACC.copy()
    rows[0][0], expected[0, 0] = cell, np.nan
    assert_close(read(write(tmp_path / "a.csv", rows), rate=50).signal, expected)


def test_whole_numbers_that_turn_out_to_have_thousands_marks(tmp_path):
    rows = table(seconds(400), [[f"{v:.0f}" for v in a] for a in 900 * motion(seconds(400))])
    rows[350][3] = "1.002"
    with refused("acc_z has whole numbers and then 1.002"):
        read(write(tmp_path / "a.csv", text(rows, ";")))


@pytest.mark.parametrize(
    "column", [{"kind": ["ACC", "ACC", "GYRO"] * 100}, {"Device ID": ["left", "right"] * 150}]
)
def test_rows_of_several_sensors_are_not_read_as_one(tmp_path, column):
    with refused("column 5 shows rows of several sensors"):
        read(write(tmp_path / "a.csv", table(TIME, ACC, **column)))


@pytest.mark.parametrize(
    ("header", "per_g"),
    [
        ("Czas (s),Przyspieszenie x (m/s^2),Przyspieszenie y (m/s^2),Przyspieszenie z (m/s^2)", G),
        ("millis,AcX,AcY,AcZ", 1),
        ("time,g Fx,g Fy,g Fz", 1),
        ("S_1_TimestampSync_Unix_CAL,S_1_Accel_WR_X_CAL,S_1_Accel_WR_Y_CAL,S_1_Accel_WR_Z_CAL", G),
    ],
)
def test_headers_of_other_languages_and_versions(tmp_path, header, per_g):
    time = TIME * (1 if "(s)" in header else 1000)
    recording = read(write(tmp_path / "a.csv", [[header], *table(time, ACC * per_g)[1:]]))
    assert recording.rate_hz == 50
    assert_close(recording.signal, ACC)


def test_the_cure_for_columns_that_collide_works(tmp_path):
    names = [f"{s}_{a}" for s in ("acc", "gyro", "acc", "gyro") for a in "xyz"]
    rows = [["time", *names], *table(TIME, np.vstack([BOTH, -BOTH]), range(12))[1:]]
    path = write(tmp_path / "a.csv", rows)
    with refused("both look like") as error:
        read(path)
    cure = str(error.value).rpartition(" ")[2]
    assert_close(read(path, columns=cure, gyro_unit="rad/s").signal, BOTH)


def test_a_table_sorted_by_sensor_is_not_read_as_two_recordings(tmp_path):
    time_s = np.tile(seconds(400), 2)
    rows = table(time_s, motion(time_s + seconds(800)), kind=["ACC"] * 400 + ["GYRO"] * 400)
    with refused("column 5 shows rows of several sensors"):
        read(write(tmp_path / "a.csv", rows))
