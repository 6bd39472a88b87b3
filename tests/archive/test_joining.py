import dataclasses
import itertools
import os

import numpy as np
import pytest

import fastsax
from fastsax.archive.reading import RecordingReader
from fastsax.archive.staging import Staging
from fastsax.jobs.verify import verify
from tests.archive.builders import START, entries, first_release, noise, piece, read_as, signal_of
from tests.helpers import run, run_json
from tests.readers.samples import assert_close, motion, stamps, table, write

WHOLE = noise(1500)
PIECES = [piece(f"h{i}", 10 * i, WHOLE[:, 500 * i : 500 * (i + 1)]) for i in range(3)]


def only(archive):
    [entry] = entries(archive).values()
    assert sorted(os.listdir(archive)) == [entry.id, "zarr.json"]
    return entry


def test_files_that_follow_each_other_become_one_and_more_extend_it(tmp_path):
    time_s, archive = np.arange(600) / 50, tmp_path / "a.zarr"
    command = "ingest", tmp_path / "in", archive, "--join", "--pattern", "{subject}/*.csv"

    def arrive(subject, number):
        own = time_s[200 * number : 200 * (number + 1)]
        write(tmp_path / f"in/{subject}/{number}.csv", table(stamps(own), motion(own)))

    for subject, number in itertools.product(("ann", "bo"), (0, 1)):
        arrive(subject, number)
    assert run_json(*command)["added"] == ["ann_0", "bo_0"]
    before = entries(archive)
    (tmp_path / "in/ann/0.csv").unlink()
    arrive("ann", 2)
    done = run_json(*command)
    assert (done["added"], done["extended"], done["skipped"]) == (["ann_0"], ["ann_0"], ["bo_0"])
    after = entries(archive)
    assert_close(signal_of(after["ann_0"]), motion(time_s))
    assert after["ann_0"].supersedes == (before["ann_0"].fingerprint,)
    assert after["bo_0"] == before["bo_0"]
    for again in (command, [word for word in command if word != "--join"]):
        assert run_json(*again)["skipped"] == ["ann_0", "bo_0"]
    assert "pass --subject" in run("ingest", tmp_path / "in", tmp_path / "b", "--join").stderr


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 1, 0), (0, 2, 1)])
def test_the_order_of_arrival_changes_nothing_but_the_id(tmp_path, order):
    fastsax.ingest(PIECES, tmp_path / "at once", join=True)
    for number in order:
        fastsax.ingest([PIECES[number]], tmp_path / "a", join=True, chunk_samples=64)
    entry = only(tmp_path / "a")
    np.testing.assert_array_equal(signal_of(entry), WHOLE)
    assert (entry.id, entry.start_time, entry.notes) == (f"h{order[0]}", START.isoformat(), ())
    assert entry.fingerprint == only(tmp_path / "at once").fingerprint


def test_gaps_overlaps_labels_and_idle_sleep_land_where_the_clock_says(tmp_path):
    ones = np.zeros(500, int)
    pieces = [
        piece("a", 0, noise(500), ones, activities=("walk",)),
        piece("b", 10.013, noise(500, 1), damage=("a bad record at 1 s",)),
        piece("c", 19.8, noise(500, 2), ones, activities=("run", "walk"), filled=((5, 50),)),
        piece("d", 40, noise(500, 3)),
    ]
    fastsax.ingest(pieces, tmp_path, join=True)
    entry, gap = only(tmp_path), np.full((3, 510), np.nan)
    expected = [noise(500), noise(500, 1), noise(500, 2)[:, 10:], gap, noise(500, 3)]
    np.testing.assert_array_equal(signal_of(entry), np.hstack(expected))
    reader = RecordingReader(entry)
    assert entry.activities == ("walk", "run")
    assert reader.labels().edges.tolist() == [0, 500, 1000, 1490, 2500]
    assert reader.labels().label.tolist() == [0, -1, 1, -1]
    assert reader.filled().tolist() == [[1000], [1040]]
    assert entry.notes == (
        "in b, which starts at 10 s: a bad record at 1 s",
        "in c, which starts at 20 s: its first 0.2 s overlap the file before, and are left out",
        "no file covers the 10.20 s from 29.80 s on, before d",
    )


@pytest.mark.parametrize(
    ("second", "warning"),
    [
        (piece("h1", 10, noise(500), subject="bo"), ""),
        (piece("h1", 10, noise(500), channels=("a_acc_x", "a_acc_y", "a_acc_z")), ""),
        (piece("h1", 11 + 86400, noise(500)), ""),
        (piece("h1", 10, noise(500), rate_hz=25.0), "differ in rate"),
        (piece("h1", 5, noise(500)), "overlap"),
    ],
)
def test_what_does_not_follow_stays_apart(tmp_path, caplog, second, warning):
    assert fastsax.ingest([PIECES[0], second], tmp_path, join=True).added == ["h0", "h1"]
    assert warning in caplog.text if warning else not caplog.text


def test_two_sensors_worn_at_once_are_not_woven_together(tmp_path):
    right = [piece(f"right{i}", 10 * i, np.ones((3, 500))) for i in (1, 2, 3)]
    fastsax.ingest([*PIECES, *right], tmp_path, join=True)
    found = entries(tmp_path)
    assert list(found) == ["h0", "right1"]
    np.testing.assert_array_equal(signal_of(found["h0"]), WHOLE)


@pytest.mark.parametrize("at_once", [True, False])
@pytest.mark.parametrize(
    "spans",
    [
        [(0, 800), (400, 1200), (800, 1500)],
        [(800, 1500), (0, 800), (400, 1200)],
        [(0, 500), (0, 1000), (0, 1500)],
        [(0, 1000), (200, 700), (1000, 1500), (1000, 1500)],
    ],
    ids=["overlapping", "out of order", "growing", "copies"],
)
def test_files_that_repeat_each_others_samples_are_joined(tmp_path, spans, at_once):
    pieces = [piece(f"h{i}", a / 50, WHOLE[:, a:b]) for i, (a, b) in enumerate(spans)]
    for batch in [pieces] if at_once else [[each] for each in pieces]:
        fastsax.ingest(batch, tmp_path, join=True)
    np.testing.assert_array_equal(signal_of(only(tmp_path)), WHOLE)
    assert not fastsax.ingest(pieces, tmp_path, join=True).added


@pytest.mark.parametrize("order", [(0, 1, 2), (1, 2, 0)])
def test_files_whose_measured_rates_differ_a_little_are_joined(tmp_path, order):
    rates_hz = 46.1, 46.6, 45.8
    for i in order:
        signal = motion(10 * i + np.arange(round(10 * rates_hz[i])) / rates_hz[i])
        label = np.zeros(signal.shape[1], int)
        own = piece(f"h{i}", 10 * i, signal, label, rate_hz=rates_hz[i], activities=(f"a{i}",))
        fastsax.ingest([own], tmp_path, join=True)
    entry = only(tmp_path)
    time_s = np.arange(round(30 * entry.rate_hz)) / entry.rate_hz
    assert entry.rate_hz == rates_hz[order[0]]
    assert_close(signal_of(entry), motion(time_s), 2e-3)
    assert_close(RecordingReader(entry).labels().edges / entry.rate_hz, [0, 10, 20, 30])


def test_sensors_that_differ_in_their_serial_numbers_join_each_by_itself(tmp_path):
    time_s = np.arange(600) / 50
    for serial, speed in ("TAS1E01", 1), ("TAS1E02", 2):
        for hour, own in enumerate(np.split(time_s, 2)):
            path = tmp_path / f"in/{hour}/{serial}{'-Acceleration' * 10}.csv"
            write(path, table(stamps(own), motion(speed * own)))
    fastsax.ingest(tmp_path / "in", tmp_path / "a", join=True, subject="ann")
    found = [signal_of(entry) for entry in entries(tmp_path / "a").values()]
    assert_close(found, [motion(time_s), motion(2 * time_s)])


def test_a_format_that_is_always_split_joins_by_itself_in_a_new_archive_only(tmp_path):
    split = [dataclasses.replace(each, always_split=True) for each in PIECES]
    assert fastsax.ingest(split[:2], tmp_path / "new").added == ["h0"]
    assert fastsax.ingest(split, tmp_path / "new").extended == ["h0"]
    old = first_release(split[:2], tmp_path / "old")
    assert fastsax.ingest(split, old).added == ["h2"]
    before = entries(old)
    fastsax.ingest(split, old, join=True)
    entry = only(old)
    assert entry.absorbed == ("h1", "h2")
    assert set(entry.supersedes) == {each.fingerprint for each in before.values()}
    np.testing.assert_array_equal(signal_of(entry), WHOLE)


def test_pieces_whose_subject_0_1_0_did_not_know_stay_as_they_are_until_a_join(tmp_path):
    archive = first_release(
        [dataclasses.replace(p, subject=p.name) for p in PIECES], tmp_path / "a"
    )
    split = [dataclasses.replace(each, always_split=True) for each in PIECES]
    before = entries(archive)["h1"].fingerprint
    assert fastsax.ingest(split, archive).skipped == ["h0", "h1", "h2"]
    assert fastsax.ingest(split, archive, join=True).added == ["h0"]
    assert (only(archive).subject, before in only(archive).supersedes) == ("ann", True)


def test_a_join_that_is_cut_off_counts_no_time_twice(tmp_path, monkeypatch):
    fastsax.ingest(PIECES, tmp_path)
    with monkeypatch.context() as patch:
        patch.setattr(Staging, "remove", lambda self, name: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            fastsax.ingest(PIECES, tmp_path, join=True)
    assert (list(entries(tmp_path)), (tmp_path / "h1").exists()) == (["h0"], True)
    assert fastsax.ingest(PIECES, tmp_path, join=True).skipped == [only(tmp_path).id]


def test_a_changed_piece_needs_force_and_replaces_its_own_stretch(tmp_path):
    fastsax.ingest(PIECES, tmp_path, join=True)
    reflagged = dataclasses.replace(PIECES[1], options={"rate": 50})
    assert fastsax.ingest([reflagged], tmp_path).skipped == ["h0"]
    changed = piece("h1", 10, np.ones((3, 500)))
    assert "--force" in fastsax.ingest([PIECES[0], changed], tmp_path).failed["h1"]
    fastsax.ingest([changed], tmp_path, force=True)
    expected = np.hstack([WHOLE[:, :500], np.ones((3, 500)), WHOLE[:, 1000:]])
    np.testing.assert_array_equal(signal_of(only(tmp_path)), expected)
    assert only(tmp_path).supersedes == ()


def test_a_piece_that_is_refused_does_not_hold_up_the_others(tmp_path):
    fastsax.ingest(PIECES[:2], tmp_path, join=True)
    done = fastsax.ingest([piece("h0", 0, noise(500, 1)), *PIECES[1:]], tmp_path, join=True)
    assert (done.extended, list(done.failed)) == (["h0"], ["h0"])
    np.testing.assert_array_equal(signal_of(only(tmp_path)), WHOLE)


def test_a_misread_piece_is_corrected_after_it_was_joined(tmp_path):
    misread = read_as(PIECES[1], piece("h1", 10, np.ones((3, 500))))
    archive = first_release([PIECES[0], misread], tmp_path / "a")
    fastsax.ingest([PIECES[2]], archive, join=True)
    wrong = only(archive)
    assert fastsax.ingest(PIECES, archive).corrected == ["h0"]
    np.testing.assert_array_equal(signal_of(only(archive)), WHOLE)
    assert wrong.fingerprint in only(archive).supersedes


def test_a_damaged_joined_recording_is_made_again_from_all_its_files(tmp_path):
    fastsax.ingest(PIECES, tmp_path, join=True)
    before = only(tmp_path)
    (tmp_path / "h0/signal/c.0.0").write_bytes(b"")
    with pytest.raises(ValueError, match="damaged in the archive"):
        fastsax.ingest(PIECES[:2], tmp_path)
    assert fastsax.ingest(PIECES, tmp_path).added == ["h0"]
    assert (only(tmp_path), verify(tmp_path)["damaged"]) == (before, {})
