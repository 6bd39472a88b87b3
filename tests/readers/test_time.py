"""Clocks: their units, dates, zones and faults."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl
import pytest

from fastsax.readers.step3_grid.order import WINDOW_ROWS
from tests.readers.samples import (
    NAMES,
    UNIX_START,
    assert_close,
    motion,
    read,
    refused,
    seconds,
    stamps,
    table,
    write,
)

TIME = seconds(500)
BERLIN = ZoneInfo("Europe/Berlin")


def frame(time_s, acc=None):
    acc = motion(time_s) if acc is None else acc
    return pl.DataFrame({"time (s)": time_s, **dict(zip(NAMES, acc, strict=True))})


def on_grid(recording, first_s=0.0):
    return motion(first_s + seconds(recording.signal.shape[1], recording.rate_hz))


@pytest.mark.parametrize("per_second", [1, 10**3, 10**6, 10**9])
@pytest.mark.parametrize("first_s", [0, 1500, UNIX_START])
def test_seconds_to_nanoseconds_are_told_apart(tmp_path, per_second, first_s):
    """1,500 s since switching on, in microseconds or nanoseconds, looks like a Unix time."""
    written = [str(first_s * per_second + i * per_second // 50) for i in range(len(TIME))]
    rows = table(first_s + TIME if per_second == 1 else written, motion(TIME))
    recording = read(write(tmp_path / "a.csv", rows))
    assert recording.rate_hz == 50
    assert recording.start_time == ("2023-11-14T22:13:20+00:00" if first_s == UNIX_START else None)
    assert_close(recording.signal, motion(TIME))


def test_a_time_that_counts_in_ones_needs_a_flag(tmp_path):
    path = write(tmp_path / "a.csv", table(np.arange(500), motion(TIME)))
    with refused("advances by 1,.*--time-unit.*--rate"):
        read(path)
    assert read(path, rate=50).rate_hz == 50
    assert read(path, time_unit="ms").rate_hz == 1000


def test_the_files_own_clock_beats_the_rate_flag():
    recording = read(frame(TIME), rate=100)
    assert (recording.rate_hz, recording.signal.shape[1]) == (50, 500)
    assert "100 Hz was not used" in recording.notes


def test_spreadsheet_days_are_dates(tmp_path):
    days = [f"{45365.5 + time / 86400:.9f}" for time in TIME]
    recording = read(write(tmp_path / "a.csv", table(days, motion(TIME))))
    assert recording.start_time == "2024-03-14T12:00:00"
    assert_close(recording.signal, motion(TIME))


def test_an_ambiguous_date_is_named_not_guessed(tmp_path):
    rows = table(stamps(TIME, "03/04/2024 %H:%M:%S.{ms}"), motion(TIME))
    path = write(tmp_path / "a.csv", rows)
    with refused("3 April 2024 or 4 March 2024.*--date-order"):
        read(path)
    assert read(path, date_order="dmy").start_time.startswith("2024-04-03")
    assert read(path, date_order="mdy").start_time.startswith("2024-03-04")


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%Y"])
@pytest.mark.parametrize("day", [3, 4])
def test_the_next_day_settles_the_date_order(tmp_path, form, day):
    start = datetime(2024, 4, day, 23, 59, 51)
    rows = table(stamps(TIME, form + " %H:%M:%S.{ms}", start), motion(TIME))
    recording = read(write(tmp_path / "a.csv", rows))
    assert recording.start_time == start.isoformat()
    assert_close(recording.signal, motion(TIME))


def test_times_of_day_run_on_past_midnight(tmp_path):
    rows = table(stamps(TIME, "%H:%M:%S:{ms}", datetime(2024, 1, 1, 23, 59, 55)), motion(TIME))
    assert_close(read(write(tmp_path / "a.csv", rows)).signal, motion(TIME))


def across_change(tmp_path, month, day, form="%Y-%m-%d %H:%M:%S.%f"):
    first = datetime(2024, month, day, 0, 59, 55, tzinfo=UTC)
    moments = [(first + timedelta(seconds=time)).astimezone(BERLIN) for time in TIME]
    rows = table([moment.strftime(form) for moment in moments], motion(TIME))
    return write(tmp_path / "a.csv", rows), moments[0].isoformat()


@pytest.mark.parametrize("change", [(3, 31), (10, 27)])
def test_summer_time_neither_adds_nor_loses_an_hour(tmp_path, change):
    path, start = across_change(tmp_path, *change)
    recording = read(path, time_zone="europe/berlin")
    assert (recording.start_time, recording.time_zone) == (start, "Europe/Berlin")
    assert_close(recording.signal, motion(TIME))
    with_offsets = read(across_change(tmp_path, *change, "%Y-%m-%dT%H:%M:%S.%f%z")[0])
    assert with_offsets.start_time == start
    assert_close(with_offsets.signal, motion(TIME))


def test_summer_time_without_a_zone_is_pointed_out(tmp_path):
    assert "if summer time began there" in read(across_change(tmp_path, 3, 31)[0]).notes
    with refused("summer time ends; pass --time-zone"):
        read(across_change(tmp_path, 10, 27)[0])


@pytest.mark.parametrize(("start", "hours"), [((3, 31, 1), 1), ((10, 27, 2), 2)])
def test_a_clock_that_ignores_summer_time_is_not_bent_to_it(tmp_path, start, hours):
    rows = table(stamps(TIME, start=datetime(2024, *start, 59, 55)), motion(TIME))
    path = write(tmp_path / "a.csv", rows)
    with refused(f"without following summer time.*--time-zone=.0{hours}:00"):
        read(path, time_zone="Europe/Berlin")
    assert_close(read(path, time_zone="+01:00").signal, motion(TIME))


def test_a_slow_clock_loses_no_time_and_page_borders_are_no_gaps():
    time_s = np.cumsum(np.where(np.arange(3 * WINDOW_ROWS) % 120, 0.01, 0.025)) - 0.025
    recording = read(frame(time_s))
    assert recording.rate_hz == 100
    assert recording.signal.shape[1] == pytest.approx(time_s[-1] * 100 + 1, abs=0.51)
    assert_close(recording.signal, on_grid(recording), 0.01)


def test_jitter_is_interpolated_away():
    time_s = TIME + np.append(0, np.random.default_rng(0).uniform(-0.008, 0.008, 499))
    recording = read(frame(time_s))
    assert recording.rate_hz == 50
    assert_close(recording.signal[:, :499], motion(TIME[:499]), 0.003)


@pytest.mark.parametrize("rate_hz", [12.5, 30, 51.2, 85.7, 128, 400])
def test_stamps_rounded_to_milliseconds_leave_the_samples_alone(rate_hz):
    time_s = seconds(3000, rate_hz)
    recording = read(frame(time_s.round(3), motion(time_s)))
    assert recording.rate_hz == rate_hz
    assert_close(recording.signal, motion(time_s))


@pytest.mark.parametrize("rows", [500, 2 * WINDOW_ROWS + 500])
def test_stamps_of_whole_seconds_are_spread(rows):
    time_s = 0.4 + seconds(rows)
    recording = read(frame(np.floor(time_s + 1e-9), motion(time_s)))
    assert recording.rate_hz == 50
    assert_close(recording.signal, motion(time_s))


def test_a_phone_that_slows_down_has_no_gap():
    time_s = np.concatenate([seconds(2000, 100), 20 + seconds(40, 10), 24 + seconds(500, 100)])
    assert_close(read(frame(time_s)).signal, motion(seconds(2900, 100)), 0.02)


@pytest.mark.parametrize("gap_s", [0.1, 60, 26 * 3600])
def test_a_gap_is_nan_and_never_closed_up(gap_s):
    time_s = seconds(300, 30) + np.where(np.arange(300) >= 100, gap_s, 0)
    signal = read(frame(time_s)).signal
    assert signal.shape[1] == 300 + round(gap_s * 30)
    assert np.isnan(signal[:, 100:-200]).all()
    assert_close(np.hstack([signal[:, :100], signal[:, -200:]]), motion(time_s))


@pytest.mark.parametrize("row", [0, 1, 250, 498, 499])
@pytest.mark.parametrize("stray_s", [0, UNIX_START + 4000, 4e9])
def test_one_stray_stamp_allocates_nothing(row, stray_s):
    time_s = UNIX_START + TIME
    time_s[row] = stray_s
    recording = read(frame(time_s, motion(TIME)))
    assert "stray time stamp" in recording.notes
    assert_close(recording.signal, motion(TIME[row == 0 : 500 - (row == 499)]), 0.003)


def test_rows_out_of_order_are_sorted_across_windows():
    time_s = seconds(3 * WINDOW_ROWS + 7)
    order = np.arange(len(time_s))
    for row, other in (10, 11), (500, 900), (WINDOW_ROWS - 3, WINDOW_ROWS + 40):
        order[[row, other]] = other, row
    order[-WINDOW_ROWS - 200 : -WINDOW_ROWS + 200] = np.roll(
        order[-WINDOW_ROWS - 200 : -WINDOW_ROWS + 200], 150
    )
    assert_close(read(frame(time_s[order])).signal, motion(time_s))
    assert_close(read(frame(np.random.default_rng(0).permutation(TIME))).signal, motion(TIME))


def test_rows_written_twice_count_once():
    assert_close(read(frame(np.concatenate([TIME[:300], TIME[200:]]))).signal, motion(TIME))
    assert_close(read(frame(np.insert(TIME, 40, TIME[40]))).signal, motion(TIME))


def test_sensors_with_other_rates_and_starts_share_the_accelerometers_grid(tmp_path):
    fast = 1 + seconds(1600, 200)
    hum = np.sin(2 * np.pi * 47 * fast)  # would fold down to 3 Hz
    write(tmp_path / "walk_acc.csv", table(TIME, motion(TIME), "xyz"))
    write(tmp_path / "walk_gyro.csv", table(fast, motion(fast) + hum, "xyz"))
    recording = read(tmp_path, gyro_unit="rad/s")
    assert (recording.name, recording.rate_hz) == ("walk", 50)
    assert_close(recording.signal[:3], motion(TIME))
    assert np.isnan(recording.signal[3:, :50]).all()
    assert np.isnan(recording.signal[3:, 451:]).all()
    assert_close(recording.signal[3:, 65:435], motion(TIME[65:435]), 0.005)


def test_low_pass_has_no_seam_between_windows(tmp_path):
    slow, fast = seconds(WINDOW_ROWS // 2 + 100), seconds(2 * WINDOW_ROWS + 400, 200)
    frame(slow).write_parquet(tmp_path / "acc.parquet")
    gyro = frame(fast, motion(fast) + np.sin(2 * np.pi * 47 * fast))
    gyro.rename(lambda name: name.replace("acc", "gyro")).write_parquet(tmp_path / "gyro.parquet")
    signal = read(tmp_path, gyro_unit="rad/s").signal
    assert_close(signal[3:, 20:-20], motion(slow[20:-20]), 0.005)


def test_sensors_that_take_turns_in_one_table(tmp_path):
    rows = [["time", *NAMES, "wx (rad/s)", "wy (rad/s)", "wz (rad/s)"]]
    for acc, gyro in zip(
        table(TIME, motion(TIME))[1:], table(TIME + 0.007, motion(TIME + 0.007))[1:], strict=True
    ):
        rows += [[*acc, "", "", ""], [gyro[0], "", "", "", *gyro[1:]]]
    signal = read(write(tmp_path / "a.csv", rows)).signal
    assert_close(signal[:, 1:], np.vstack([motion(TIME[1:])] * 2), 0.002)


@pytest.mark.parametrize(
    "other",
    [
        {"delta time (ms)": 20 + np.sin(seconds(600) * 77)},
        {"gps time (s)": UNIX_START + np.floor(seconds(600) ** 0.8)},
        {"ms": seconds(600) % 1 * 1000},
    ],
    ids=lambda other: next(iter(other)),
)
def test_a_column_that_only_looks_like_a_clock_is_passed_over(tmp_path, other):
    for time in seconds(600), stamps(seconds(600)):
        recording = read(write(tmp_path / "a.csv", table(time, motion(seconds(600)), **other)))
        assert_close(recording.signal, motion(seconds(600)))


def test_unix_seconds_under_a_heading_of_milliseconds(tmp_path):
    time_s = seconds(100, 12.5)
    path = write(tmp_path / "a.csv", table(UNIX_START + time_s, motion(time_s), time_name="t (ms)"))
    with refused("looks like Unix time in s; pass --time-unit"):
        read(path)
    assert read(path, time_unit="s").rate_hz == 12.5


@pytest.mark.parametrize(
    ("suffix", "zone"),
    [
        ("+0100 [Europe/London]", "Europe/London"),
        ("+01:00[Europe/London]", "Europe/London"),
        (" Europe/London", "Europe/London"),
        (" +0100 BST", None),
        (" GMT+0100 (British Summer Time)", None),
    ],
)
def test_zone_names_in_stamps(tmp_path, suffix, zone):
    written = stamps(TIME, "%Y-%m-%d %H:%M:%S.{ms}" + suffix, datetime(2024, 5, 14, 9))
    recording = read(write(tmp_path / "a.csv", table(written, motion(TIME))))
    assert (recording.start_time, recording.time_zone) == ("2024-05-14T09:00:00+01:00", zone)
    assert_close(recording.signal, motion(TIME))


@pytest.mark.parametrize("time", [TIME, UNIX_START + TIME, stamps(TIME)], ids=lambda t: str(t[0]))
@pytest.mark.parametrize("name", [None, "Time", "Czas (s)", "accel_time_list"])
def test_time_as_the_last_column(tmp_path, time, name):
    rows = table(None, motion(TIME), "xyz", **{str(name): time})
    recording = read(write(tmp_path / "a.csv", rows if name else rows[1:]))
    assert recording.rate_hz == 50
    assert_close(recording.signal, motion(TIME))


@pytest.mark.parametrize("rows", [1000, 5 * WINDOW_ROWS])
def test_stamps_of_arrival_in_bursts_lose_no_sample(rows):
    taken_s = seconds(rows)
    arrived_s = np.repeat(taken_s[4::5], 5) - np.tile(np.arange(4, -1, -1) / 1000, rows // 5)
    hum = motion(9 * taken_s)  # faster than the bursts, so that no line between them has it
    recording = read(frame(arrived_s, hum))
    assert (recording.rate_hz, recording.damage) == (50, ())
    assert_close(recording.signal[:, 100:-1], hum[:, 100 : recording.signal.shape[1] - 1], 0.08)


@pytest.mark.parametrize("name", ["sample", "Packet Counter", "time"])
def test_a_counter_shows_lost_rows_where_there_is_no_time(tmp_path, name):
    counts = np.arange(500) % 256
    counts[400] = 9999
    rows = table(list(map(str, counts)), motion(TIME), time_name=name)
    expected = motion(TIME)
    del rows[101:111]
    expected[:, 100:110] = np.nan
    assert_close(read(write(tmp_path / "a.csv", rows), rate=50).signal, expected)
