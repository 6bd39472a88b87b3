"""What each device or app leaves unsaid, on files written the way they write them."""

from datetime import datetime

import numpy as np
import pytest

from fastsax.readers.find import survey
from fastsax.readers.options import ReadOptions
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
IN_G_AND_DEGREES = np.vstack([ACC, np.degrees(GYRO)])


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


@pytest.mark.parametrize("header_lines", [3, 59, 100])
def test_geneactiv_headers_of_any_length(tmp_path, header_lines):
    header = ["Device Type,GENEActiv\0\0", "Measurement Frequency,50,0 Hz", "Time Zone,GMT -04"]
    rows = table(stamps(TIME, "%Y-%m-%d %H:%M:%S:{ms}"), ACC, lux=TIME, button=0 * TIME, heat=TIME)
    content = "\r\n".join(header) + "\r\n" * (header_lines - 2) + text(rows[1:], end="\r\n")
    recording = read(write(tmp_path / "a.csv", content))
    assert (recording.reader, recording.start_time) == ("geneactiv", START.isoformat() + "-04:00")
    assert_close(recording.signal, ACC)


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
    write(tmp_path / "Metadata.csv", "version,recording timezone\n3,Asia/Tokyo")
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


def test_actigraph_rows_whose_dates_a_spreadsheet_respelled(tmp_path):
    header = actigraph("dd/MM/yyyy", "06/04/2021", ACC[:, :0])
    times = stamps(seconds(300, 30), "%m/%d/%Y %H:%M:%S.{ms}", datetime(2021, 4, 6, 8))
    recording = read(write(tmp_path / "a.csv", header + text(table(times, ACC)[1:])))
    assert recording.start_time == "2021-04-06T08:00:00"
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


@pytest.mark.parametrize(
    ("folder", "subject"), [("ann/MasterSynced/2024/03/14/09", "ann"), ("", "TAS1")]
)
@pytest.mark.parametrize("word", ["ACCELERATION", "ACCELATION"])
def test_mhealth_is_in_g_and_always_split(tmp_path, folder, subject, word):
    names = [f"{axis}_{word}_METERS_PER_SECOND_SQUARED" for axis in "XYZ"]
    name = "GT9X-AccelerationCalibrated-NA.TAS1-Acc.2024-03-14-09-59-58-000-M0400.sensor.csv"
    write(tmp_path / folder / name, table(stamps(TIME), ACC, names, "HEADER_TIME_STAMP"))
    (source,) = survey(tmp_path, ReadOptions()).sources
    assert (source.subject, source.always_split) == (subject, True)
    assert_close(read(tmp_path).signal, ACC)


def test_mhealth_in_another_order_and_spelling(tmp_path):
    names = [f"{axis} Accelation Meters Per Second Squared" for axis in "XYZ"]
    rows = [row[::-1] for row in table(stamps(TIME), ACC, names, "Header Time Stamp")]
    assert_close(read(write(tmp_path / "a.csv", rows)).signal, ACC)


def test_phyphox_has_its_start_whatever_its_table_is_called(tmp_path):
    rows = table(TIME, ACC * G, [f"Acceleration {axis} (m/s^2)" for axis in "xyz"], "Time (s)")
    events = "event,experiment time,system time,system time text\nSTART,0,1.7E9,\n"
    members = {"Raw Data.csv": rows, "meta/time.csv": events, "meta/device.csv": "property,value"}
    path = write_zip(tmp_path / "a.zip", members)
    assert read(path).start_time == "2023-11-14T22:13:20+00:00"
    assert survey(path, ReadOptions()).ignored == {}
