"""A bad spot costs only itself, and a note says where it is and how long."""

import gzip
import re
from datetime import datetime

import numpy as np
import polars as pl
import pytest

from fastsax.readers import limits
from fastsax.readers.step1_cells import text as text_module
from fastsax.readers.step3_grid.order import WINDOW_ROWS
from tests.readers.samples import (
    NAMES,
    UNIX_START,
    assert_close,
    motion,
    read,
    read_all,
    refused,
    seconds,
    stamps,
    table,
    text,
    write,
)

TIME = seconds(3000)
ACC = motion(TIME * 0.77)
DAY_S = 86_400


def frame(time_s, acc):
    return pl.DataFrame({"time (s)": time_s, **dict(zip(NAMES, acc, strict=True))})


def damage(recording):
    return "\n".join(recording.damage)


def test_a_sound_file_has_no_damage_and_reads_as_ever():
    recording = read(frame(TIME, ACC))
    assert (recording.damage, recording.revised, recording.rest) == ((), False, None)


@pytest.mark.parametrize("coarse", [False, True])
@pytest.mark.parametrize(("rows", "copies"), [(3000, 2), (3000, 3), (WINDOW_ROWS, 3)])
def test_rows_written_again_do_not_raise_the_rate(rows, copies, coarse):
    time_s, acc = seconds(rows), motion(seconds(rows))
    written_s = np.floor(time_s + 1e-9) if coarse else time_s
    recording = read(frame(np.repeat(written_s, copies), np.repeat(acc, copies, axis=1)))
    assert (recording.rate_hz, recording.revised) == (50, True)
    assert_close(recording.signal, acc)
    assert f"written twice, left out: {rows * (copies - 1):,}" in damage(recording)


@pytest.mark.parametrize("packet", [1, 4, 120])
def test_packets_that_were_sent_again_count_once(packet):
    packets = np.arange(3000).reshape(-1, packet)
    rows = np.repeat(packets, np.random.default_rng(0).integers(1, 3, len(packets)), 0).ravel()
    assert_close(read(frame(TIME[rows], ACC[:, rows])).signal, ACC)


@pytest.mark.parametrize("block", [5, 100, 3000])
def test_blocks_that_were_written_again_under_a_coarse_clock_count_once(block):
    rows = np.repeat(np.arange(3000).reshape(-1, block), 2, axis=0).ravel()
    assert_close(read(frame(np.floor(TIME + 1e-9)[rows], ACC[:, rows])).signal, ACC)


@pytest.mark.parametrize("changes", [0, 0.02, 0.3])
def test_equal_rows_of_a_still_sensor_under_a_coarse_clock_are_samples(changes):
    flips = np.cumsum(np.random.default_rng(0).random(3000) < changes) % 2
    acc = np.array([flips / 64, 0 * flips, 1 + 0 * flips])
    recording = read(frame(np.floor(TIME + 1e-9), acc))
    assert (recording.rate_hz, recording.revised) == (50, False)
    assert_close(recording.signal, acc)


def test_doubled_rows_without_a_time_are_pointed_out():
    assert "every value comes 2 times" in read(np.repeat(ACC, 2, axis=1), rate=50).notes


@pytest.mark.parametrize("rate_hz", [25, 51.2, 100])
@pytest.mark.parametrize("share", [0.05, 0.3, 0.5])
def test_lost_rows_do_not_lower_the_rate(rate_hz, share):
    time_s = seconds(3000, rate_hz)
    kept = np.random.default_rng(0).random(3000) > share
    kept[[0, -1]] = True
    recording = read(frame(time_s[kept].round(3), ACC[:, kept]))
    assert (recording.rate_hz, recording.revised) == (rate_hz, share > 0.25)
    assert_close(recording.signal[:, kept], ACC[:, kept])
    bridged = np.count_nonzero(~np.isnan(recording.signal[0, ~kept]))
    assert f"{bridged:,} lost samples" in damage(recording)


@pytest.mark.parametrize("rate_hz", [12.5, 30, 100])
@pytest.mark.parametrize("jitter", [0.2, 0.3])
@pytest.mark.parametrize("share", [0, 0.04, 0.15, 0.3])
def test_lost_rows_are_told_from_late_ones(rate_hz, jitter, share):
    rng = np.random.default_rng(0)
    time_s = seconds(3000, rate_hz) + rng.uniform(-jitter, jitter, 3000) / rate_hz
    kept = rng.random(3000) >= share
    recording = read(frame(time_s[kept].round(3), ACC[:, kept]))
    assert recording.rate_hz == rate_hz
    told = re.search(r"bridges (\d+) lost", damage(recording))
    lost = np.isnan(recording.signal[0]).sum() + (int(told[1]) if told else 0)
    assert lost == pytest.approx(np.sum(~kept), rel=0.2)


@pytest.mark.parametrize(("rate_hz", "tick_s"), [(60, 0.01), (50, 1 / 64), (400, 0.001)])
def test_a_coarse_clock_is_not_taken_for_lost_rows(rate_hz, tick_s):
    recording = read(frame(np.floor(seconds(3000, rate_hz) / tick_s + 1e-6) * tick_s, ACC))
    assert (recording.rate_hz, recording.damage) == (rate_hz, ())


def test_a_gap_is_told_with_its_place_and_length():
    recording = read(frame(TIME + 90 * (TIME >= 20), ACC))
    assert recording.damage == ("samples are missing in a gap of 90 s, which starts at 20 s",)


def test_of_many_gaps_the_longest_are_told():
    pauses_s = sum(length * (5 * length <= TIME) for length in range(1, 7))
    assert damage(read(frame(TIME + pauses_s, ACC))) == (
        "samples are missing for 21 s in all, in 6 gaps of which the 5 longest start at "
        "11 s (2 s long), 18 s (3 s long), 26 s (4 s long), 35 s (5 s long) and 45 s (6 s long)"
    )


@pytest.mark.parametrize(("by_s", "starts_over"), [(60, False), (60.5, True), (65, True)])
def test_a_clock_set_back_to_before_the_start_is_sorted_only_if_it_fits(by_s, starts_over):
    recordings = read_all(frame(100 + TIME - by_s * (TIME >= 30), ACC)).values()
    parts = [ACC[:, :1500], ACC[:, 1500:]]
    expected = parts if starts_over else [np.hstack(parts[::-1])]
    assert_close([recording.signal for recording in recordings], expected)


@pytest.mark.parametrize(("first", "by_s"), [(120, 70), (2760, -70)])
def test_stray_stamps_just_beyond_the_recording_do_not_lengthen_it(first, by_s):
    time_s, expected = UNIX_START + TIME, ACC.copy()
    time_s[first : first + 120] += by_s
    expected[:, first : first + 120] = np.nan
    assert_close(read(frame(time_s, ACC)).signal, expected)


@pytest.mark.parametrize("unset", [np.s_[:1000], np.s_[-1000:]], ids=["first", "last"])
def test_rows_under_a_clock_that_stands_at_zero_are_left_out(unset):
    time_s = UNIX_START + TIME
    time_s[unset] = 0
    recording = read(frame(time_s, ACC))
    assert_close(recording.signal, np.delete(ACC, unset, axis=1))
    assert "1,000 rows (20 s) had a stray time stamp" in damage(recording)


@pytest.mark.parametrize("copies", [2, 3])
def test_a_row_number_shows_rows_that_were_written_again(copies):
    rows = np.repeat(np.arange(3000), copies)
    numbered = frame(rows, ACC[:, rows]).rename({"time (s)": "sample"})
    assert_close(read(numbered, rate=50).signal, ACC)


@pytest.mark.parametrize("form", ["%a %b %d %H:%M:%S CET %Y", "%a %b %d %H:%M:%S.{ms} %Y"])
def test_stamps_that_end_in_the_year(tmp_path, form):
    recording = read(write(tmp_path / "a.csv", table(stamps(TIME[:200], form), ACC[:, :200])))
    assert recording.start_time == "2024-03-14T09:59:58"
    assert_close(recording.signal, ACC[:, :200])


@pytest.mark.parametrize("zone", ["America/New_York", "America/Argentina/Buenos_Aires"])
def test_the_am_of_america_is_no_time_of_day(tmp_path, zone):
    rows = table([f"{stamp} {zone}" for stamp in stamps(TIME[:200])], ACC[:, :200])
    recording = read(write(tmp_path / "a.csv", rows))
    assert (recording.start_time[:19], recording.time_zone) == ("2024-03-14T09:59:58", zone)


@pytest.mark.parametrize("rows", [3000, 4 * WINDOW_ROWS])
def test_a_short_step_back_costs_the_overlap(rows):
    time_s, at = seconds(rows), rows // 2
    acc = motion(time_s * 0.77)
    recording = read(frame(time_s - 10 * (np.arange(rows) >= at), acc))
    assert_close(recording.signal, np.delete(acc, np.s_[at : at + 500], axis=1))
    assert "500 rows (10 s) overlap, since the clock goes back by 10 s" in damage(recording)


@pytest.mark.parametrize("by_s", [5, -5, 3600, DAY_S, -DAY_S, 4000 * DAY_S, -UNIX_START])
@pytest.mark.parametrize("rows", [12, 120, 1000])
def test_a_run_of_stray_stamps_becomes_a_gap(by_s, rows):
    time_s, expected = UNIX_START + TIME, ACC.copy()
    time_s[1000 : 1000 + rows] += by_s if rows < 1000 else np.sign(by_s) * max(abs(by_s), 25)
    expected[:, 1000 : 1000 + rows] = np.nan
    recording = read(frame(time_s, ACC))
    assert_close(recording.signal, expected)
    assert f"at 20 s, {rows:,} rows ({rows / 50:g} s) had a stray time stamp" in damage(recording)


@pytest.mark.parametrize("first", [WINDOW_ROWS - 60, 2 * WINDOW_ROWS - 60, 3 * WINDOW_ROWS - 60])
def test_stray_stamps_across_windows(first):
    time_s = seconds(5 * WINDOW_ROWS)
    acc = motion(time_s)
    time_s[first : first + 120] += DAY_S
    signal = read(frame(time_s, acc)).signal
    acc[:, first : first + 120] = np.nan
    assert_close(signal, acc)


@pytest.mark.parametrize("by_s", [DAY_S, -DAY_S, 4000 * DAY_S])
@pytest.mark.parametrize("page", [np.s_[:120], np.s_[-120:]], ids=["first", "last"])
def test_a_stray_page_at_either_end_is_left_out(page, by_s):
    time_s = UNIX_START + TIME
    time_s[page] += by_s
    assert_close(read(frame(time_s, ACC)).signal, np.delete(ACC, page, axis=1))


@pytest.mark.parametrize("by_s", [-30, -3600, -UNIX_START / 2, 3650 * DAY_S])
def test_a_clock_that_starts_over_starts_a_new_recording(by_s):
    first, second = read_all(frame(UNIX_START + TIME + by_s * (TIME >= 30), ACC)).values()
    assert_close(np.hstack([first.signal, second.signal]), ACC)
    assert first.signal.shape[1] == 1500
    assert "at 30 s the clock" in damage(first)
    assert datetime.fromisoformat(second.start_time).timestamp() == UNIX_START + 30 + by_s
    assert second.damage == ()


def test_a_long_file_loses_no_row_where_its_clock_starts_over():
    time_s = seconds(5 * WINDOW_ROWS)
    acc = motion(time_s)
    parts = read_all(frame(time_s % 2500, acc)).values()
    assert [part.signal.shape[1] for part in parts] == [125_000, 125_000, 77_680]
    assert_close(np.hstack([part.signal for part in parts]), acc)


def test_trials_in_one_file_keep_their_other_sensors_and_labels(tmp_path):
    label = ["sit"] * 1000 + ["walk"] * 2000
    write(tmp_path / "a_acc.csv", table(TIME % 20, ACC, "xyz", label=label))
    write(tmp_path / "a_gyro.csv", table(TIME % 20, -ACC, "xyz"))
    parts = read_all(tmp_path, gyro_unit="rad/s").values()
    assert [set(part.label) for part in parts] == [{"sit"}, {"walk"}, {"walk"}]
    assert_close(np.hstack([part.signal for part in parts]), np.vstack([ACC, -ACC]))


def test_only_dated_spans_label_what_follows_a_restart(tmp_path):
    write(tmp_path / "a.csv", table(stamps(TIME - 7200 * (TIME >= 30)), ACC))
    spans = "start,end,activity\n0,1,sit\n2024-03-14 08:00:28,2024-03-14 08:00:30,walk\n"
    parts = read_all(tmp_path / "a.csv", labels=write(tmp_path / "l.csv", spans)).values()
    counts = [(part.label.count("sit"), part.label.count("walk")) for part in parts]
    assert counts == [(50, 0), (0, 100)]


def test_a_clock_that_always_starts_over_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "CLOCK_RESTARTS", 3)
    with refused("starts over more than 3 times"):
        read_all(frame(TIME % 10, ACC))


def test_two_devices_whose_packets_take_turns_are_not_woven_into_one():
    rows = np.repeat(np.arange(1500).reshape(-1, 25), 2, axis=0).ravel()
    with refused("several devices are mixed"):
        read_all(frame(100 + np.append(seconds(200) - 4, TIME[rows]), motion(seconds(3200))))


def test_a_long_file_with_the_newest_rows_first_is_refused_not_cut_short():
    time_s = seconds(3 * WINDOW_ROWS)[::-1]
    with refused("sort the file by time"):
        read(frame(time_s, motion(time_s)))


def test_a_packed_file_that_is_cut_off_loses_only_its_end(tmp_path):
    packed = gzip.compress(text(table(TIME, ACC)).encode())
    recording = read(write(tmp_path / "a.csv.gz", packed[: len(packed) * 9 // 10]))
    assert 2600 < recording.signal.shape[1] < 2800
    assert_close(recording.signal, ACC[:, : recording.signal.shape[1]])
    assert "cut off" in damage(recording)


@pytest.mark.parametrize(
    "bad", [b"1,2\n", b"30.5,err,err,err\n", b",0.1,0.2,0.9\n", b"\xff" * 2**15], ids=len
)
def test_a_stretch_of_bad_lines_is_weighed_against_the_whole_file(tmp_path, monkeypatch, bad):
    monkeypatch.setattr(text_module, "BLOCK_BYTES", 8192)
    lines, expected = text(table(TIME, ACC)).encode().splitlines(keepends=True), ACC.copy()
    lines[1501:1601], expected[:, 1500:1600] = [bad] * 100, np.nan
    recording = read(write(tmp_path / "a.csv", b"".join(lines)))
    assert_close(recording.signal, expected)
    assert recording.damage


def test_a_file_that_is_mostly_bad_lines_is_refused(tmp_path):
    with refused("many lines like '1,2'"):
        read(write(tmp_path / "a.csv", text(table(TIME, ACC)) + "1,2\n" * 1000))


def test_copies_that_were_stamped_a_moment_later_count_once():
    time_s = np.repeat(TIME, 2) + np.tile([0, 0.001], 3000)
    assert_close(read(frame(time_s, np.repeat(ACC, 2, axis=1))).signal, ACC)


def test_lost_packets_with_one_stamp_each_do_not_lower_the_rate():
    kept = np.repeat(np.arange(600) % 3 != 1, 5)
    recording = read(frame(np.repeat(TIME[::5], 5)[kept], ACC[:, kept]))
    assert recording.rate_hz == 50
    assert_close(recording.signal[:, kept], ACC[:, kept])


@pytest.mark.parametrize("by_s", [25, 35, 45, 55])
@pytest.mark.parametrize("gap_s", [0, 1])
def test_a_step_back_to_before_the_start_weaves_nothing(by_s, gap_s):
    time_s = UNIX_START + TIME - by_s * (TIME >= 30) + gap_s * (TIME // 10)
    parts = read_all(frame(time_s, ACC)).values()
    signal = np.hstack([part.signal for part in parts])
    assert_close(signal[:, ~np.isnan(signal[0])], ACC)
