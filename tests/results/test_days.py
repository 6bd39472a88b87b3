"""Days and the summary, from hand-made timelines."""

import dataclasses

import numpy as np
import pytest

from fastsax.measures.base import Course
from tests.results.builders import tables_of, timeline

HOUR = 3600
PARTS = ("gap_s", "non_wear_s", "sleep_window_s", "unclassified_s", "^activity_.*$")


def hours(table):
    return [[seconds / HOUR for seconds in row] for row in table.select(PARTS).rows()]


def stepping(made, enmo_mg=10):
    """A step each second of walking, and one ENMO throughout."""
    seconds = np.arange(0, made.edges[-1], made.rate_hz).astype(np.int64)
    walking = made.label[np.searchsorted(made.edges, seconds, side="right") - 1] == 1
    enmo = Course(made.edges[[0, -1]], np.float32([enmo_mg]))
    return made.with_measures({"enmo_mg": enmo}, seconds[walking], {}, [])


@pytest.mark.parametrize(
    ("start", "zone", "length_h"),
    [
        ("2024-03-31T06:00:00", "Europe/Berlin", 23),
        ("2024-10-27T06:00:00", "Europe/Berlin", 25),
        ("2018-11-04T06:00:00", "America/Sao_Paulo", 23),
        ("2018-02-17T06:00:00", "America/Sao_Paulo", 25),
        ("0001-01-01T06:00:00", None, 24),
        (None, None, 24),
    ],
)
def test_a_day_has_its_true_length_even_where_it_was_not_recorded(tmp_path, start, zone, length_h):
    made = timeline([("walking", HOUR), ("non_wear", 2 * HOUR)], start, zone)
    assert hours(tables_of(tmp_path, made)["days"]) == [[length_h - 3, 2, 0, 0, 0, 1]]


def test_each_moment_counts_for_the_first_part_that_fits(tmp_path):
    bouts = [("sitting", 2), ("non_wear", 1), ("gap", 1), ("unclassified", 2), ("walking", 18)]
    made = timeline([(name, HOUR * h) for name, h in bouts], "2024-05-01T00:00:00")
    window = Course(np.array([0, 1, 5, 24]) * HOUR * 10, np.float32([0, 1, 0]))
    made = made.with_measures({"sleep_window_s": window}, None, {}, [])
    assert hours(tables_of(tmp_path, made)["days"]) == [[1, 1, 2, 1, 1, 18]]


def test_steps_are_the_same_in_every_table_and_empty_where_nothing_was_worn(tmp_path):
    bouts = [("sitting", 100), ("walking", 250), ("gap", 30 * HOUR), ("walking", 50)]
    tables = tables_of(tmp_path, stepping(timeline(bouts, "2024-05-01T23:55:00")))
    for name in ("bouts", "epochs", "daily", "subjects", "days"):
        assert tables[name]["steps"].sum() == 300
    assert tables["bouts"].select("steps", "steps_per_min").rows() == [
        *((0, 0), (250, 60), (None, None), (50, 60))
    ]
    assert tables["days"]["steps"].to_list() == [200, 50, 50]
    unworn = tables_of(tmp_path, stepping(timeline([("non_wear", HOUR)])))["days"]
    assert unworn.select("steps", "enmo_mg").row(0) == (None, None)


def test_the_summary_is_the_mean_of_the_valid_days_alone(tmp_path):
    bouts = [("walking", 15), ("non_wear", 9), ("walking", 16), ("gap", 8), ("sitting", 24)]
    made = stepping(timeline([(name, HOUR * h) for name, h in bouts], "2024-05-01T00:00:00"))
    tables = tables_of(tmp_path, made)
    assert tables["days"]["valid"].to_list() == [False, True, True]
    [row] = tables["summary"].to_dicts()
    assert (row["valid_days"], row["included"], row["steps"]) == (2, False, 8 * HOUR)
    assert row["reason"] == "2 days with 16 worn hours, and 3 needed"
    assert hours(tables["summary"]) == [[4, 0, 0, 0, 12, 8]]
    assert tables_of(tmp_path, made, valid_hours=15)["summary"]["included"].item()
    [row] = tables_of(tmp_path, made, valid_hours=25)["summary"].to_dicts()
    assert (row["valid_days"], row["steps"], row["gap_s"]) == (0, None, None)


def test_two_recordings_at_once_count_once(tmp_path):
    made = stepping(timeline([("walking", HOUR), ("sitting", 47 * HOUR)], "2024-05-01T00:00:00"))
    alone = tables_of(tmp_path, made)["summary"].drop("recordings")
    both = tables_of(tmp_path, made, dataclasses.replace(made, recording="again"))
    assert both["summary"].drop("recordings").equals(alone)
    assert len(both["days"]) == 4


def test_recordings_complete_each_others_day_and_the_wrist_comes_first(tmp_path):
    morning = timeline([("sitting", 10 * HOUR), ("non_wear", 8 * HOUR)], "2024-05-01T00:00:00")
    morning = stepping(dataclasses.replace(morning, quality={"place": "wrist"}), enmo_mg=10)
    later = timeline([("walking", 10 * HOUR), ("non_wear", 4 * HOUR)], "2024-05-01T06:00:00")
    later = stepping(dataclasses.replace(later, recording="a", quality={"place": "thigh"}), 50)
    tables = tables_of(tmp_path, later, morning)
    assert not tables["days"]["valid"].any()
    [row] = tables["summary"].to_dicts()
    assert (row["days"], row["valid_days"], row["steps"], row["enmo_mg"]) == (1, 1, 6 * HOUR, 25)
    assert hours(tables["summary"]) == [[4, 4, 0, 0, 10, 6]]
