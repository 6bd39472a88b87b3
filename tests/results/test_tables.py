"""The tables of hand-made timelines."""

from datetime import date, datetime

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fastsax.base.errors import InputError
from tests.helpers import read_rows
from tests.results.builders import NAMES, tables_of, timeline

HOUR = 3600


def seconds_by(table, key):
    return dict(table.group_by(key, maintain_order=True).agg(pl.sum("duration_s")).rows())


@given(
    bouts=st.lists(
        st.tuples(st.sampled_from(NAMES), st.floats(0.2, 9 * HOUR)), min_size=1, max_size=8
    ),
    start=st.sampled_from([None, "2024-03-30T23:59:59.9993", "2024-10-26T21:10:00+02:00"]),
    zone=st.sampled_from([None, "Europe/Berlin", "Asia/Kathmandu"]),
    rate_hz=st.sampled_from([12.5, 30.0, 85.7, 3200.0]),
    epoch_s=st.sampled_from([30, 77.7, 3600, 86400]),
)
def test_every_table_adds_up_to_the_length(tmp_path_factory, bouts, start, zone, rate_hz, epoch_s):
    made = timeline(bouts, start, zone, rate_hz=rate_hz)
    tables = tables_of(tmp_path_factory.mktemp("t"), made, epoch_s=epoch_s)
    length = tables["quality"]["duration_s"].item()
    assert length == pytest.approx(made.edges[-1] / rate_hz, abs=1e-4)
    for name in ("bouts", "epochs", "daily", "hourly", "subjects"):
        assert tables[name]["duration_s"].sum() == pytest.approx(length, abs=1e-6)
    days = tables["days"]
    parts_of_days = days.select(
        "gap_s", "non_wear_s", "sleep_window_s", "unclassified_s", "^activity_.*$"
    )
    assert parts_of_days.sum_horizontal().to_list() == pytest.approx(days["duration_s"].to_list())
    assert min(parts_of_days.min().row(0)) >= 0
    assert days["worn_s"].sum() == pytest.approx(tables["quality"]["worn_s"].item())
    expected = np.bincount(made.label, np.diff(made.edges) / rate_hz, len(NAMES))
    for name in ("bouts", "daily", "hourly", "subjects"):
        found = seconds_by(tables[name], "activity")
        assert [found.get(each, 0) for each in NAMES] == pytest.approx(expected, abs=1e-3)
    parts = tables["quality"].select("activity_s", "unclassified_s", "gap_s", "non_wear_s").row(0)
    assert parts == pytest.approx([expected[:2].sum(), *expected[2:]], abs=1e-3)
    in_epochs = tables["epochs"].select("gap_s", "non_wear_s").sum().row(0)
    assert in_epochs == pytest.approx(parts[2:], abs=1e-6)
    assert tables["daily"]["bouts"].sum() == len(bouts)


def test_a_bout_over_midnight_is_split_between_the_days_and_counted_on_the_first(tmp_path):
    made = timeline([("sitting", HOUR), ("walking", 1.5 * HOUR)], "2024-05-01T22:00:00-04:00")
    tables = tables_of(tmp_path, made)
    walking = tables["daily"].filter(activity="walking")
    assert walking.select("day", "date", "duration_s", "bouts").rows() == [
        (1, date(2024, 5, 1), HOUR, 1),
        (2, date(2024, 5, 2), HOUR / 2, 0),
    ]
    assert seconds_by(tables["hourly"], "hour") == {0: HOUR / 2, 22: HOUR, 23: HOUR}
    assert tables["bouts"].select("start_time", "utc_offset_h", "end_time").row(1) == (
        datetime(2024, 5, 1, 23),
        -4,
        datetime(2024, 5, 2, 0, 30),
    )


@pytest.mark.parametrize(
    ("start", "zone", "hours", "odd_hour", "its_hours"),
    [
        ("2024-03-30T00:00:00+01:00", "Europe/Berlin", 23, 2, 2),
        ("2024-10-26T00:00:00+02:00", "Europe/Berlin", 25, 2, 4),
        ("2024-03-09T05:00:00Z", "America/New_York", 23, 2, 2),
        ("2024-11-02T00:00:00", "America/New_York", 25, 1, 4),
        # Chile's clocks skip midnight in September, and go back from it in April.
        ("2024-09-07T00:00:00", "America/Santiago", 23, 0, 2),
        ("2024-04-05T00:00:00", "America/Santiago", 25, 23, 4),
        ("2024-10-05T00:00:00", "Australia/Lord_Howe", 23.5, 2, 2.5),
        ("2024-03-30T00:00:00+01:00", None, 24, 2, 3),
        ("2024-03-30T00:00:00", None, 24, 2, 3),
        ("2024-03-29T18:30:00Z", "+05:30", 24, 2, 3),
    ],
)
def test_days_follow_the_clocks(tmp_path, start, zone, hours, odd_hour, its_hours):
    tables = tables_of(tmp_path, timeline([("sitting", (48 + hours) * HOUR)], start, zone))
    days = {1: 24 * HOUR, 2: hours * HOUR, 3: 24 * HOUR}
    assert seconds_by(tables["daily"], "day") == days
    assert seconds_by(tables["epochs"], "day") == days
    expected = dict.fromkeys(range(24), 3 * HOUR) | {odd_hour: its_hours * HOUR}
    assert seconds_by(tables["hourly"], "hour") == expected
    assert tables["quality"]["end_time"].item().time() == datetime.min.time()


def test_the_repeated_hour_is_told_apart_by_its_offset(tmp_path):
    made = timeline([("sitting", 3 * HOUR)], "2024-10-27T01:00:00", "Europe/Berlin")
    epochs = tables_of(tmp_path, made, epoch_s=HOUR)["epochs"]
    assert epochs.select(pl.col("start_time").dt.hour(), "utc_offset_h").rows() == [
        (1, 2),
        (2, 2),
        (2, 1),
    ]


def test_without_a_start_days_count_from_the_first_sample_and_no_clock_is_invented(tmp_path):
    tables = tables_of(tmp_path, timeline([("walking", 30 * HOUR)], None, "Europe/Berlin"))
    assert seconds_by(tables["daily"], "day") == {1: 24 * HOUR, 2: 6 * HOUR}
    assert seconds_by(tables["hourly"], "hour") == {None: 30 * HOUR}
    assert tables["daily"]["date"].is_null().all()
    assert tables["bouts"].select("start_time", "utc_offset_h").row(0) == (None, None)


def test_epochs_lie_on_the_clock_and_take_what_fills_most_of_them(tmp_path):
    bouts = [("sitting", 25), ("walking", 45), ("gap", 40), ("sitting", 30)]
    epochs = tables_of(tmp_path, timeline(bouts, "2024-05-01T10:00:40"), epoch_s=60)["epochs"]
    assert epochs.select("start_s", "end_s", "activity", "activity_s", "gap_s").rows() == [
        (0, 20, "sitting", 20, 0),
        (20, 80, "walking", 45, 10),
        (80, 140, "sitting", 30, 30),
    ]
    assert epochs["start_time"][1] == datetime(2024, 5, 1, 10, 1)


def test_confidence_is_weighted_by_time_and_zero_where_smoothing_overruled(tmp_path):
    pieces = [
        (0, 10, "walking", 0.9, np.nan),
        (10, 20, "sitting", 0.8, np.nan),
        (20, 40, "walking", 0.6, np.nan),
        (40, 60, "sitting", 1.0, np.nan),
    ]
    tables = tables_of(tmp_path, timeline([("walking", 40), ("non_wear", 20)], pieces=pieces))
    assert tables["bouts"]["confidence"].to_list() == [(9 + 12) / 40, None]
    assert tables["epochs"]["confidence"].to_list() == [(9 + 6) / 30, None]
    assert tables["subjects"]["repetitions"].is_null().all()


def test_repetitions_are_split_at_midnight_and_cadence_leaves_pauses_out(tmp_path):
    pieces = [(0, 20, "walking", 1, 30), (30, 70, "walking", 1, 60), (70, 80, "sitting", 1, 9)]
    made = timeline([("walking", 70), ("non_wear", 10)], "2024-05-01T23:59:10", pieces=pieces)
    tables = tables_of(tmp_path, made)
    assert tables["bouts"].select("repetitions", "cadence_per_min").rows() == [
        (90, 90),
        (None, None),
    ]
    assert tables["daily"].filter(activity="walking")["repetitions"].to_list() == [60, 30]
    assert tables["subjects"]["repetitions"].to_list() == [0, 90, None, None, None]


def test_a_subject_sums_its_recordings(tmp_path):
    first = timeline([("walking", 10), ("gap", 60), ("walking", 30)], subject="p10")
    second = timeline([("walking", 20), ("sitting", 20)], recording="r2", subject="p10")
    other = timeline([("sitting", 5)], recording="r3", subject="p2")
    subjects = tables_of(tmp_path, first, other, second)["subjects"]
    assert subjects["subject"].unique(maintain_order=True).to_list() == ["p2", "p10"]
    columns = "duration_s", "share_of_worn", "bouts", "mean_bout_s", "longest_bout_s", "recordings"
    rows = subjects.filter(pl.col("activity").is_in(["walking", "gap"]), subject="p10")
    assert rows.select(columns).rows() == [(60, 0.75, 3, 20, 30, 2), (60, None, 1, 60, 60, 2)]


@pytest.mark.parametrize(
    ("name", "written"),
    [
        ("=1+1", "'=1+1"),
        ("+1", "'+1"),
        ("-2", "'-2"),
        ("@SUM(A1)", "'@SUM(A1)"),
        (" =1", "' =1"),
        ("a;=1+1", "a;'=1+1"),
        ("'=1", "''=1"),
        ('a,"b"\nc', 'a,"b"\nc'),
        ("<b>x</b>", "<b>x</b>"),
        ("Zoë 山田 مشي", "Zoë 山田 مشي"),
        ("007", "007"),
        ("NA", "NA"),
    ],
)
def test_a_name_stays_text_in_the_file_and_comes_back_unchanged(tmp_path, name, written):
    tables = tables_of(tmp_path, timeline([("walking", 5)], subject=name))
    assert tables.pop("nights").is_empty()
    for table, frame in tables.items():
        file = tmp_path / f"{table}.csv"
        assert {row["subject"] for row in read_rows(file)} == {written}
        assert file.read_bytes().startswith(b"\xef\xbb\xbf") == (not name.isascii())
        assert set(frame["subject"]) == {name}


@pytest.mark.parametrize(
    ("start", "zone", "cause"),
    [
        ("yesterday", None, "not ISO 8601"),
        ("9999-12-31T23:59:00", None, "out of range"),
        ("2024-01-01T00:00:00", "Europe/Berln", "did you mean 'Europe/Berlin'"),
    ],
)
def test_a_start_that_cannot_be_placed_is_refused(tmp_path, start, zone, cause):
    with pytest.raises(InputError, match=cause):
        tables_of(tmp_path, timeline([("walking", HOUR)], start, zone))
