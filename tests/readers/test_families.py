"""Units, gravity and what each device leaves unsaid, on files written the way the devices do."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from fastsax.readers.find import survey
from fastsax.readers.options import ReadOptions
from tests.readers import samples
from tests.readers.samples import (
    START,
    UNIX_START,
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
    write_zip,
)

TIME = seconds(300)
ACC = motion(TIME)
FREE = ACC - [[0], [0], [1]]
GYRO = 0.1 * motion(TIME * 3.1)
BOTH = np.vstack([ACC, GYRO])
SIX = [f"{sensor}_{axis}" for sensor in ("acc", "gyro") for axis in "xyz"]
IN_G_AND_DEGREES = np.vstack([ACC, np.degrees(GYRO)])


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


def actigraph(date_format, date, rows, epoch="00:00:00"):
    return (
        f"---- Data File Created By ActiGraph GT3X+ v6 date format {date_format} at 30 Hz\n"
        f"Start Time 08:00:00\nStart Date {date}\nEpoch Period (hh:mm:ss) {epoch}\n-----\n"
    ) + text(table(None, rows)[1:])


@pytest.mark.parametrize(
    ("date_format", "date"),
    [
        ("dd/MM/yyyy", "06/04/2021"),
        ("M/d/yyyy", "4/6/2021"),
        ("d-M-yy", "6-4-21"),
        ("yy/MM/dd", "21/04/06"),
        ("dd.MM.yyyy", "06.04.2021"),
        ("dd-MMM-yy", "06-Apr-21"),
    ],
)
def test_actigraph_dates_follow_the_declared_format(tmp_path, date_format, date):
    recording = read(write(tmp_path / "a.csv", actigraph(date_format, date, ACC)))
    assert (recording.start_time, recording.rate_hz) == ("2021-04-06T08:00:00", 30)


def test_actigraph_csv_keeps_idle_sleep_apart_from_filler(tmp_path):
    asleep = np.repeat(ACC[:, -1:], 600, axis=1)
    written = np.hstack([np.zeros((3, 60)), ACC, asleep, ACC])
    recording = read(write(tmp_path / "a.csv", actigraph("M/d/yyyy", "4/6/2021", written)))
    assert np.isnan(recording.signal[:, :60]).all()
    assert_close(recording.signal[:, 60:], written[:, 60:])
    assert recording.filled == ((360, 960),)


def test_actigraph_counts_are_refused(tmp_path):
    with refused("counts per epoch"):
        read(write(tmp_path / "a.csv", actigraph("M/d/yyyy", "4/6/2021", ACC, "00:01:00")))


@pytest.mark.parametrize("head", [b"", samples.gt3x_parameters(UNIX_START, 30)], ids=len)
def test_gt3x_sleep_is_stillness_and_other_gaps_are_loss(tmp_path, head):
    counts = np.rint(ACC[:, :30] * 256).astype(int)
    log = [samples.gt3x_second(UNIX_START + second, counts) for second in (0, 1, 10, 20)]
    log[2:2] = [
        samples.gt3x_record(3, UNIX_START + at, event)
        for at, event in ((2, b"\x08"), (10, b"\x09"))
    ]
    recording = read(samples.write_gt3x(tmp_path / "a.gt3x", [head, *log]))
    still, lost = np.repeat(counts[:, -1:], 8 * 30, axis=1), np.full((3, 9 * 30), np.nan)
    assert_close(recording.signal, np.hstack([counts, counts, still, counts, lost, counts]) / 256)
    assert recording.filled == ((60, 300),)
    assert recording.start_time == "2023-11-14T22:13:20-05:00"


def test_gt3x_of_newer_devices(tmp_path):
    counts = np.rint(ACC[:, :30] * 256)
    log = [
        samples.gt3x_record(26, UNIX_START + s, counts.T.astype("<i2").tobytes()) for s in (0, 1)
    ]
    assert_close(
        read(samples.write_gt3x(tmp_path / "a.gt3x", log)).signal, np.tile(counts, 2) / 256
    )


@pytest.mark.parametrize("true_hz", [100, 97])
def test_an_axivity_that_runs_slow_loses_no_time(tmp_path, true_hz):
    counts = np.rint(256 * motion(seconds(6000, true_hz))).reshape(3, 50, 120)
    blocks = (
        samples.cwa_block(n, START, samples.cwa_samples(counts[:, n]), true_hz) for n in range(50)
    )
    recording = read(write(tmp_path / "a.cwa", samples.CWA_HEADER + b"".join(blocks)))
    assert (recording.rate_hz, recording.start_time) == (100, START.isoformat())
    assert recording.signal.shape[1] == pytest.approx(6000 * 100 / true_hz, abs=5)
    # A block's start is reckoned back from its stamp at 100 Hz, so it is up to 37 ms off.
    assert_close(recording.signal[:, :5800], motion(seconds(5800, 100)), 0.037 * 0.3 * 2 * np.pi)


@pytest.mark.parametrize("page_s", [2.94, 3.09])
def test_pages_of_a_drifting_device_neither_overlap_nor_leave_gaps(tmp_path, page_s):
    pages = [
        samples.geneactiv_page(
            n,
            START + timedelta(seconds=n * page_s),
            np.rint(256 * motion((n + seconds(300, 300)) * page_s)),
            100,
        )
        for n in range(5)
    ]
    recording = read(write(tmp_path / "a.bin", samples.geneactiv_header(5, 100) + "".join(pages)))
    assert recording.start_time == START.isoformat() + "+01:00"
    assert_close(recording.signal[:, :1150], motion(seconds(1150, 100)), 0.004)


@pytest.mark.parametrize(
    ("usual", "other"),
    [
        (b"Device Unique Serial Code:1\r\nDevice Type", b"Device Type"),
        (b"Memory Status", b"Notes:two\r\nlines\r\nMemory Status"),
        (b"Memory Status", b"Notes:caf\xe9"),
        (b"Frequency:85.7", b"Frequency:85,7"),
    ],
    ids=["shorter", "longer", "code page", "decimal comma"],
)
def test_geneactiv_bin_with_another_header(tmp_path, usual, other):
    counts = np.rint(ACC * 256)
    content = samples.geneactiv_header(1, 85.7) + samples.geneactiv_page(0, START, counts, 85.7)
    recording = read(write(tmp_path / "a.bin", content.encode().replace(usual, other)))
    assert (recording.rate_hz, recording.start_time) == (85.7, START.isoformat() + "+01:00")
    assert_close(recording.signal, counts / 256)
    with refused("lacks the calibration"):
        read(write(tmp_path / "a.bin", content.replace("x gain", "gain")))


def test_joined_tables_with_their_columns_in_another_order_are_refused(tmp_path):
    rows = table(TIME, ACC) + table(TIME + 6, ACC[::-1], SIX[2::-1])
    with refused("a second header has 'acc_z' where the first has 'acc_x'"):
        read(write(tmp_path / "a.csv", rows))


def test_a_placeholder_for_missing_values_is_pointed_out(tmp_path):
    written = ACC.copy()
    written[1, 50] = -9999
    assert "beyond 500 g" in read(write(tmp_path / "a.csv", table(TIME, written))).notes


@pytest.mark.parametrize("header_lines", [3, 59, 100])
def test_geneactiv_headers_of_any_length(tmp_path, header_lines):
    header = ["Device Type,GENEActiv\0\0", "Measurement Frequency,50,0 Hz", "Time Zone,GMT -04"]
    rows = table(stamps(TIME, "%Y-%m-%d %H:%M:%S:{ms}"), ACC, lux=TIME, button=0 * TIME, heat=TIME)
    content = "\r\n".join(header) + "\r\n" * (header_lines - 2) + text(rows[1:], end="\r\n")
    recording = read(write(tmp_path / "a.csv", content))
    assert (recording.reader, recording.start_time) == ("geneactiv", START.isoformat() + "-04:00")
    assert_close(recording.signal, ACC)


def test_seven_bare_columns_are_not_assumed_to_be_an_axivitys(tmp_path):
    with refused("7 without a header.*--columns"):
        read(write(tmp_path / "a.csv", table(stamps(TIME), BOTH, SIX)[1:]))


def test_zipped_german_phyphox_export_with_a_pause(tmp_path):
    def german(values, name, unit):
        rows = table(TIME, values, [f'"{name} {axis} ({unit})"' for axis in "xyz"], '"Zeit (s)"')
        return text(rows, ";").replace(".", ",")

    events = '"event";"experiment time";"system time";"system time text"\n'
    events += '"START";0,0E0;1,7E9;"2023-11-14 23:13:20.000 UTC+01:00"\n'
    events += '"PAUSE";2,0E0;1,700000002E9;""\n"START";2,0E0;1,700000012E9;""\n'
    members = {
        "Beschleunigung.csv": german(ACC * G, "Beschleunigung", "m/s^2"),
        "Lineare Beschleunigung.csv": german(FREE * G, "Lineare Beschleunigung", "m/s^2"),
        "Gyroskop.csv": german(GYRO, "Gyroskop", "rad/s"),
        "meta/time.csv": events,
        "meta/device.csv": "property;value\n",
    }
    recording = read(write_zip(tmp_path / "walk.zip", members))
    assert (recording.name, recording.start_time) == ("walk", "2023-11-14T23:13:20+01:00")
    assert_close(recording.signal, np.insert(BOTH, [100] * 500, np.nan, axis=1))


def test_sensor_logger_on_ios_gets_its_gravity_back(tmp_path):
    def sensor(values):
        nanoseconds = [str(UNIX_START * 10**9 + 20_000_000 * i) for i in range(300)]
        return table(nanoseconds, [TIME, *values[::-1]], ["seconds_elapsed", *"zyx"])

    write(tmp_path / "Accelerometer.csv", sensor(FREE * G))
    assert not read(tmp_path).gravity_included
    write(tmp_path / "AccelerometerUncalibrated.csv", sensor(ACC + 0.01))
    assert_close(read(tmp_path).signal, ACC + 0.01)
    write(tmp_path / "Gravity.csv", sensor((ACC - FREE) * G))
    write(tmp_path / "Gyroscope.csv", sensor(GYRO))
    write(tmp_path / "Metadata.csv", "version,recording timezone\n3,Asia/Tokyo\n")
    write(tmp_path / "Location.csv", table(TIME, ACC, ["latitude", "longitude", "altitude"]))
    recording = read(tmp_path, gyro_unit="deg/s")
    assert (recording.gravity_included, recording.time_zone) == (True, "Asia/Tokyo")
    assert_close(recording.signal, BOTH)


def test_an_export_with_a_broken_accelerometer_does_not_fall_back_on_the_linear_one(tmp_path):
    write(tmp_path / "Linear Acceleration.csv", table(TIME, FREE, [f"{a} (g)" for a in "xyz"]))
    write(tmp_path / "Accelerometer.csv", b"\x1f\x8b broken")
    with refused("Accelerometer.csv: cannot be unpacked"):
        read(tmp_path)


def test_ximu3_folder(tmp_path):
    names = [f"Gyroscope {a} (deg/s)" for a in "XYZ"] + [f"Accelerometer {a} (g)" for a in "XYZ"]
    time_us = 5e8 + TIME * 1e6
    write(
        tmp_path / "Inertial.csv",
        table(time_us, np.roll(IN_G_AND_DEGREES, 3, 0), names, "Timestamp (us)"),
    )
    write(
        tmp_path / "HighGAccelerometer.csv",
        table(time_us, 2 * ACC, [f"{a} Axis (g)" for a in "XYZ"], "Timestamp (us)"),
    )
    write(
        tmp_path / "Quaternion.csv",
        table(time_us, BOTH[:4], [f"{a} Element" for a in "WXYZ"], "Timestamp (us)"),
    )
    assert_close(read(tmp_path).signal, BOTH)


def test_edge_impulse_csv(tmp_path):
    rows = table(np.arange(300) * 16, ACC * G, ["accX", "accY", "accZ"], "timestamp")
    recording = read(write(tmp_path / "wave.3k9.csv", rows), pattern="{activity}.*")
    assert (recording.rate_hz, recording.activities) == (62.5, ("wave",))
    assert_close(recording.signal, ACC)


def test_movella_dot_with_raw_acceleration_and_ticks_that_wrap(tmp_path):
    ticks = [str((2**32 - 10**6 + round(i * 1e6 / 60)) % 2**32) for i in range(300)]
    names = [f"{sensor}_{axis}" for sensor in ("Acc", "Gyr") for axis in "XYZ"]
    rows = table(ticks, np.vstack([ACC * G, np.degrees(GYRO)]), names, "SampleTimeFine")
    recording = read(
        write(tmp_path / "a.csv", "DeviceTag:,A\nOutputRate:,60Hz\n\n" + text(rows, ", "))
    )
    assert recording.rate_hz == 60
    assert_close(recording.signal, BOTH)


def test_xsens_lost_packets_are_a_gap(tmp_path):
    counter = [f"{(65500 + i) % 65536:05}" for i in range(300)]
    rows, expected = (
        table(counter, ACC * G, ["Acc_X", "Acc_Y", "Acc_Z"], "PacketCounter"),
        ACC.copy(),
    )
    del rows[101:111]
    expected[:, 100:110] = np.nan
    path = write(tmp_path / "a.txt", "// Update Rate: 100.0Hz\n" + text(rows, "\t"))
    assert_close(read(path).signal, expected)


def test_arduino_bursts_stay_apart(tmp_path):
    rows = table(None, IN_G_AND_DEGREES, ["aX", "aY", "aZ", "gX", "gY", "gZ"])
    path = write(tmp_path / "a.csv", [*rows[:101], [], *rows[101:201], [], *rows[201:], []])
    assert_close(read(path, rate=50).signal, np.insert(BOTH, [100, 200], np.nan, axis=1))


def test_empatica_rows_of_start_and_rate_are_no_samples(tmp_path):
    counts = np.rint(ACC * 64)
    rows = table(None, np.hstack([[[UNIX_START, 32]] * 3, counts]))[1:]
    recording = read(write_zip(tmp_path / "e4.zip", {"ACC.csv": rows, "HR.csv": "1\n2\n"}))
    assert (recording.rate_hz, recording.start_time) == (32, "2023-11-14T22:13:20+00:00")
    assert_close(recording.signal, counts / 64)


def test_harth_has_two_places_and_named_activities(tmp_path):
    names = [f"{place}_{axis}" for place in ("back", "thigh") for axis in "xyz"]
    rows = table(stamps(TIME), np.vstack([ACC, -ACC]), names, label=["1"] * 100 + ["13"] * 200)
    recording = read(write(tmp_path / "S006.csv", rows))
    assert recording.channels[::3] == ("back_acc_x", "thigh_acc_x")
    assert recording.activities == ("walking", "cycling_sit")


def test_gt3x_log_with_padding_and_no_scale_but_its_serial_number(tmp_path):
    # The example in ActiGraph's description of the ACTIVITY record.
    payload = bytes.fromhex("00 60 08 EB D0 07 00 9E BF 00 70 08 EB F0")
    log = b"\0\0\0".join(samples.gt3x_record(0, UNIX_START + s, payload) for s in range(4))
    members = {"log.bin": log, "info.txt": "Serial Number: NEO1\r\nSample Rate: 3\r\n"}
    expected = np.array([[8, 9, 8], [6, 7, 7], [-323, -321, -321]]) / 341
    assert_close(read(write_zip(tmp_path / "a.gt3x", members)).signal, np.tile(expected, 4))


@pytest.mark.parametrize(
    "members",
    [{"activity.bin": "0"}, {"log.bin": "", "calibration.json": '{"isCalibrated": false}'}],
)
def test_gt3x_of_other_kinds_is_refused(tmp_path, members):
    with refused("export its raw CSV"):
        read(write_zip(tmp_path / "a.gt3x", members | {"info.txt": "Sample Rate: 30\n"}))


def test_actigraph_rows_whose_dates_a_spreadsheet_respelled(tmp_path):
    header = actigraph("dd/MM/yyyy", "06/04/2021", ACC[:, :0])
    times = stamps(seconds(300, 30), "%m/%d/%Y %H:%M:%S.{ms}", datetime(2021, 4, 6, 8))
    recording = read(write(tmp_path / "a.csv", header + text(table(times, ACC)[1:])))
    assert recording.start_time == "2021-04-06T08:00:00"
    assert_close(recording.signal, ACC)


@pytest.mark.parametrize("cell", ["n/a", "", "#DIV/0!"])
def test_a_damaged_first_row_without_a_header_is_no_title(tmp_path, cell):
    rows, expected = table(None, ACC)[1:], ACC.copy()
    rows[0][0], expected[0, 0] = cell, np.nan
    assert_close(read(write(tmp_path / "a.csv", rows), rate=50).signal, expected)


def test_a_slow_swing_without_gravity_is_not_taken_for_g(tmp_path):
    time_s = seconds(1000)
    swing = 1.3 * np.tanh(3 * np.sin(time_s * np.pi / 2)) * np.array([[0.8], [0.4], [0.2]])
    with refused("pass --acc-unit"):
        read(write(tmp_path / "a.csv", table(time_s, swing)))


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


def test_physics_toolbox_linear_accelerometer(tmp_path):
    recording = read(write(tmp_path / "a.csv", table(TIME, FREE * G, ["ax", "ay", "az"], aT=TIME)))
    assert not recording.gravity_included
    assert_close(recording.signal, FREE)


def test_phyphox_files_with_the_same_header_are_told_apart_by_name(tmp_path):
    names = [f"Acceleration {axis} (m/s^2)" for axis in "xyz"]
    for name, values in ("Linear Acceleration", FREE), ("Gravity", ACC - FREE):
        write(tmp_path / f"{name}.csv", table(TIME, values * G, names, "Time (s)"))
    assert_close(read(tmp_path).signal, ACC)


def test_empatica_with_its_start_written_as_a_date(tmp_path):
    counts = np.rint(ACC * 64)
    rows = [["2013-06-12 16:18:58"] * 3, ["32.0"] * 3, *table(None, counts)[1:]]
    recording = read(write(tmp_path / "ACC.csv", rows))
    assert (recording.rate_hz, recording.start_time) == (32, "2013-06-12T16:18:58+00:00")
    assert_close(recording.signal, counts / 64)


def test_a_stray_blank_line_does_not_hide_arduino_bursts(tmp_path):
    rows = table(None, IN_G_AND_DEGREES[::-1], ["gZ", "gY", "gX", "aZ", "aY", "aX"])
    lines = [*rows[:3], [], *rows[3:101], [], *rows[101:201], [], *rows[201:]]
    found = read(write(tmp_path / "a.csv", lines), rate=50).signal
    assert_close(found, np.insert(BOTH, [100, 200], np.nan, axis=1))


def test_the_sign_of_ios_is_pointed_out(tmp_path):
    write(tmp_path / "TotalAcceleration.csv", table(TIME, -ACC * G, "xyz", "seconds_elapsed"))
    write(tmp_path / "Metadata.csv", "platform,standardisation\nios,false\n")
    assert "sign of iOS" in read(tmp_path).notes


def test_sensorlog_is_read_by_its_raw_sensors_and_their_own_clock(tmp_path):
    def triple(name, unit, values):
        return {f"{name}{axis}({unit})": row for axis, row in zip("XYZ", values, strict=True)}

    columns = {
        "loggingTime(txt)": stamps(TIME + 0.008 * np.sin(TIME * 99)),
        "locationTimestamp_since1970(s)": UNIX_START + TIME // 1,
        **triple("locationHeading", "µT", ACC),
        "accelerometerTimestamp_sinceReboot(s)": 900 + TIME,
        **triple("accelerometerAcceleration", "G", ACC),
        **triple("gyroRotation", "rad/s", GYRO),
        **triple("motionRotationRate", "rad/s", -GYRO),
        **triple("motionUserAcceleration", "G", FREE),
        "activity(txt)": ["automotive"] * 300,
    }
    recording = read(write(tmp_path / "a.csv", cells(columns)))
    assert (recording.start_time, recording.activities) == (START.isoformat(), ())
    assert_close(recording.signal, BOTH)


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


@pytest.mark.parametrize(
    ("folder", "subject"), [("ann/MasterSynced/2024/03/14/09", "ann"), ("", "TAS1")]
)
def test_mhealth_is_in_g_and_always_split(tmp_path, folder, subject):
    names = [f"{axis}_ACCELERATION_METERS_PER_SECOND_SQUARED" for axis in "XYZ"]
    name = "GT9X-AccelerationCalibrated-NA.TAS1-Acc.2024-03-14-09-59-58-000-M0400.sensor.csv"
    write(tmp_path / folder / name, table(stamps(TIME), ACC, names, "HEADER_TIME_STAMP"))
    (source,) = survey(tmp_path, ReadOptions()).sources
    assert (source.subject, source.always_split) == (subject, True)
    assert_close(read(tmp_path).signal, ACC)


def test_phyphox_has_its_start_whatever_its_table_is_called(tmp_path):
    rows = table(TIME, ACC * G, [f"Acceleration {axis} (m/s^2)" for axis in "xyz"], "Time (s)")
    events = "event,experiment time,system time,system time text\nSTART,0,1.7E9,\n"
    members = {"Raw Data.csv": rows, "meta/time.csv": events, "meta/device.csv": "property,value"}
    path = write_zip(tmp_path / "a.zip", members)
    assert read(path).start_time == "2023-11-14T22:13:20+00:00"
    assert survey(path, ReadOptions()).ignored == {}
