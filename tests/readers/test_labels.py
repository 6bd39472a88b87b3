"""Activities and subjects from columns, paths and label files."""

import pytest

from tests.readers.samples import (
    UNIX_START,
    assert_close,
    motion,
    read,
    read_all,
    refused,
    seconds,
    stamps,
    table,
    write,
)

TIME = seconds()
ROWS = table(stamps(TIME), motion(TIME))
EXPECTED = ["walking"] * 75 + [""] * 25 + ["stairs, up"] * 100


@pytest.fixture
def walk(tmp_path):
    return write(tmp_path / "walk.csv", ROWS)


@pytest.mark.parametrize(
    "content",
    [
        'start,end,activity\n0,1.5,walking\n2,4,"stairs, up"\n',
        "Labels\r\n\r\nActivity;End (s);Start (s)\r\nStairs, up;4;2\r\nWALKING ;1,5;0\r\n".encode(
            "utf-16"
        ),
        "start_ms\tend_ms\tlabel\n0\t1500\twalking\n2000\t4000\tstairs, up\n",
        "from;to;activity\n14.03.2024 09:59:58;14.03.2024 09:59:59,5;walking\n"
        "14.03.2024 10:00:00;14.03.2024 10:00:02;stairs, up",
        "start;end;activity\n0:00:00;0:00:01.5;walking\n0:00:02;0:00:04;stairs, up",
        "start;end;activity\n09:59:58;09:59:59.5;walking\n10:00:00;10:00:02;stairs, up",
        "start;end;activity\n45365.416643519;45365.416660880;walking\n"
        "45365.416666667;45365.416689815;stairs, up",
        "file;start;end;activity\nWalk.csv;0;1.5;walking\nwalk;2;4;stairs, up\nother;0;4;lying",
    ],
)
def test_label_files_in_many_spellings(tmp_path, walk, content):
    labels = write(tmp_path / "labels.csv", content)
    assert read(tmp_path, labels=labels).label == EXPECTED


def test_unix_times_in_a_label_file(tmp_path):
    path = write(tmp_path / "a.csv", table(UNIX_START + TIME, motion(TIME)))
    labels = write(tmp_path / "l.csv", f"start,end,activity\n{UNIX_START}000,{UNIX_START + 1}500,a")
    assert read(path, labels=labels).label == ["a"] * 75 + [""] * 125


def test_local_label_times_meet_a_recording_in_utc(tmp_path):
    path = write(tmp_path / "a.csv", table(UNIX_START + TIME, motion(TIME)))
    labels = write(
        tmp_path / "l.csv", "start,end,activity\n2023-11-14 23:13:21,2023-11-14 23:14:00,a"
    )
    with refused("lies outside the 4 s"):
        read(path, labels=labels)
    assert read(path, labels=labels, time_zone="Europe/Paris").label == [""] * 50 + ["a"] * 150


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("0,2,a\n1,3,b", "lines 2 and 3 overlap"),
        ("2,1,a", "line 2 ends before it starts"),
        ("0,soon,a", "line 2: cannot read end 'soon'"),
        ("0,1,5,a", "more cells than the header"),
        ("1:00,2:30,a", "hours and minutes, or minutes and seconds"),
        ("1000,3000,a", "lies outside"),
        ("03/04/2024 10:00:00,03/04/2024 10:00:01,a", "ambiguous"),
        ("2024-03-14T10:00:00Z,2024-03-14T10:00:01Z,a", "pass --time-zone"),
    ],
)
def test_doubtful_label_files_are_refused(tmp_path, walk, rows, message):
    with refused(message):
        read(walk, labels=write(tmp_path / "labels.csv", f"start,end,activity\n{rows}\n"))


def test_pattern_gives_subject_and_activity(tmp_path):
    for name in ("ann/Walking.csv", "bo b/walking.CSV", "bo b/sitting.csv"):
        write(tmp_path / name, ROWS)
    found = read_all(tmp_path, pattern="{subject}/{activity}.csv")
    assert {name: (r.subject, set(r.label)) for name, r in found.items()} == {
        "ann_Walking": ("ann", {"walking"}),
        "bo_b_walking": ("bo b", {"walking"}),
        "bo_b_sitting": ("bo b", {"sitting"}),
    }
    assert (
        read(tmp_path / "ann/Walking.csv", pattern="{subject}/{activity}.csv").name == "ann_Walking"
    )
    with refused("does not match --pattern"):
        read_all(tmp_path, pattern="{subject}-{activity}.txt")


def test_pattern_may_end_at_an_exports_folder(tmp_path):
    write(tmp_path / "p7/run_2/Accelerometer.csv", ROWS)
    recording = read(tmp_path, pattern="p{subject}/{activity}_*")
    assert (recording.subject, recording.activities) == ("7", ("run",))


def test_labels_go_to_their_subject(tmp_path):
    for subject in "12":
        write(tmp_path / "data" / subject / "day.csv", ROWS)
    labels = write(tmp_path / "l.csv", "subject,start,end,activity\n01,0,4,a\n02,0,4,b\n")
    found = read_all(tmp_path / "data", pattern="{subject}/*.csv", labels=labels)
    assert [(r.subject, r.activities) for r in found.values()] == [("1", ("a",)), ("2", ("b",))]


def test_a_table_of_several_subjects_becomes_a_recording_each(tmp_path):
    first = table(TIME, motion(TIME), subject=["1"] * 200)
    second = table(TIME, motion(TIME + 9), subject=["2"] * 200)
    found = read_all(write(tmp_path / "all.csv", first + second[1:]))
    assert {name: r.subject for name, r in found.items()} == {"all_1": "1", "all_2": "2"}
    assert_close(found["all_2"].signal, motion(TIME + 9))


def test_label_column_has_gaps_and_one_spelling(tmp_path):
    written = ["Walking", "walking "] * 25 + ["", "NaN"] * 25 + ["2", "2.0"] * 50
    recording = read(write(tmp_path / "a.csv", table(TIME, motion(TIME), activity=written)))
    assert recording.label == ["walking"] * 50 + [""] * 50 + ["2"] * 100
