"""Nights of a made-up sleeper, who turns every twenty minutes."""

import numpy as np
import pandas as pd
import pytest

from tests.helpers import tables_of
from tests.results.builders import RATE_HZ, missing, samples, still


def at_angles(degrees, seconds_each):
    radians = np.radians(np.repeat(degrees, round(seconds_each * RATE_HZ)))
    signal = np.zeros((6, len(radians)), np.float32)
    signal[1], signal[2] = np.cos(radians), np.sin(radians)
    signal[:3] += np.random.default_rng(0).normal(0, 0.003, (3, len(radians)))
    return signal


def awake(hours):
    return at_angles(np.resize([-60, -30, 0, -45], round(hours * 450)), 8)


def asleep(hours):
    return at_angles(np.resize([20, 50], round(hours * 3)), 1200)


def near(time, text):
    return abs(time - pd.Timestamp(text)) <= pd.Timedelta(seconds=20)


def test_one_night_alone_gets_its_night_but_no_valid_day(predicted):
    signal = np.hstack([awake(1), asleep(7), awake(1)])
    results = predicted(signal, {"start_time": "2024-05-01T22:00:00"})
    [night] = results.table("nights").itertuples()
    assert night.date == pd.Timestamp("2024-05-01")
    assert near(night.onset_time, "2024-05-01 23:00")
    assert near(night.wake_time, "2024-05-02 06:00")
    assert (night.awakenings, night.valid) == (20, False)
    assert night.sleep_s == pytest.approx(7 * 3600, rel=0.015)
    assert night.efficiency == pytest.approx(night.sleep_s / (night.wake_s - night.onset_s), 1e-4)
    assert results.table("epochs").sleep_s.sum() == pytest.approx(night.sleep_s)
    assert results.table("days").sleep_window_s.tolist() == pytest.approx([3600, 21600], abs=20)
    assert "unknown_place" in results.table("quality")["flags"][0]


def test_without_a_start_a_night_has_no_times(predicted):
    [night] = predicted(np.hstack([awake(1), asleep(3), awake(1)])).table("nights").itertuples()
    assert pd.isna([night.date, night.onset_time, night.wake_time]).all()
    assert (night.onset_s, night.wake_s) == pytest.approx((3600, 4 * 3600), abs=20)


def test_without_a_start_no_night_is_cut_at_the_24th_hour(predicted):
    signal = np.hstack([awake(20), asleep(8), awake(16), asleep(8), awake(10)])
    nights = predicted(signal, chunk_samples=1 << 17).table("nights")
    assert (nights.onset_s / 3600).tolist() == pytest.approx([20, 44], abs=0.01)
    assert (nights.wake_s / 3600).tolist() == pytest.approx([28, 52], abs=0.01)


def test_time_off_the_wrist_or_missing_is_never_sleep_and_does_not_end_the_night(predicted):
    signal = np.hstack(
        [
            awake(1),
            asleep(2),
            still(90, gravity=(1, 0, 0)),
            asleep(1),
            missing(20),
            asleep(1),
            awake(1),
        ]
    )
    results = predicted(signal, {"start_time": "2024-05-01T23:00:00"}, place="wrist")
    [night] = results.table("nights").itertuples()
    assert near(night.wake_time, "2024-05-02 05:50")
    assert night.sleep_s == pytest.approx(4 * 3600, rel=0.015)
    assert results.table("days").sleep_window_s.sum() == pytest.approx(4 * 3600, abs=40)
    assert "place" not in str(results.table("quality")["flags"][0])


def test_a_day_on_the_table_has_a_night_without_sleep(predicted):
    results = predicted(still(240), {"start_time": "2024-05-01T23:00:00"})
    [night] = results.table("nights").itertuples()
    assert pd.isna([night.onset_time, night.sleep_s]).all()
    assert not night.valid


def test_a_late_sleeper_is_followed_past_noon_and_across_a_clock_change(predicted):
    signal = np.hstack([awake(19), asleep(8), awake(8)])
    header = {"start_time": "2024-10-26T12:00:00", "time_zone": "Europe/Berlin"}
    results = predicted(signal, header, chunk_samples=1 << 17, valid_days=1)
    [night] = results.table("nights").itertuples()
    assert near(night.onset_time, "2024-10-27 06:00")
    assert near(night.wake_time, "2024-10-27 14:00")
    assert (night.valid, night.worn_s) == (True, 25 * 3600)
    assert results.table("days").duration_s.tolist() == [24 * 3600, 25 * 3600]
    [row] = results.table("summary").itertuples()
    assert (row.included, row.valid_days, row.valid_nights) == (True, 1, 1)
    assert row.sleep_s == night.sleep_s


@pytest.mark.parametrize(
    ("start", "place"), [("2024-05-01T23:00:00", "thigh"), ("2024-05-01T13:00:00", "wrist")]
)
def test_another_place_or_an_afternoon_has_no_night(predicted, start, place):
    results = predicted(
        np.hstack([awake(0.2), asleep(2), awake(0.2)]), {"start_time": start}, place=place
    )
    assert results.table("nights").empty
    assert results.table("epochs").sleep_s.isna().all()


@pytest.mark.parametrize("rate_hz", [RATE_HZ, 31.7])
def test_nights_depend_on_neither_blocks_nor_backend(predicted, rate_hz):
    signal = np.hstack([awake(0.2), asleep(2), awake(0.2)])
    signal[:, samples(30) : samples(31)] = signal[:, ::997] = np.nan
    header = {"start_time": "2024-05-01T23:50:01.3", "rate_hz": rate_hz}
    first, *others = (
        predicted(signal, header, **choices)
        for choices in ({}, {"chunk_samples": 1001}, {"backend": "numpy"})
    )
    assert first.table("nights").sleep_s[0] > 0
    assert [tables_of(each) for each in others] == [tables_of(first)] * 2
