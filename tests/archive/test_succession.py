"""What 0.1.0 misread is corrected, and what it read right keeps its fingerprint."""

import dataclasses
import shutil

import numpy as np
import pytest

import fastsax
from tests.archive.builders import contents, entries, first_release, noise, read_as, signal_of
from tests.helpers import array_source

RIGHT = array_source("a", noise(300))


def unread(source):
    return dataclasses.replace(source, read=None)


@pytest.mark.parametrize("force", [False, True])
@pytest.mark.parametrize(
    ("misread", "told"),
    [
        (array_source("a", noise(300), rate_hz=100.0), "rate_hz was 100.0, and is 50.0"),
        (array_source("a", np.hstack([noise(300)[:, :100], noise(200)])), "from 2.0 s on"),
        (array_source("a", noise(300), filled=((0, 99),)), "idle sleep"),
    ],
)
def test_a_rerun_corrects_a_misread_recording_alone(tmp_path, caplog, misread, told, force):
    other = array_source("b", noise(300, 1))
    archive = first_release([read_as(RIGHT, misread), other], tmp_path / "a")
    before = entries(archive)
    done = fastsax.ingest([RIGHT, other], archive, force=force)
    after = entries(archive)
    assert (done.corrected, done.skipped) == (["a"], [] if force else ["b"])
    assert told in caplog.text
    np.testing.assert_array_equal(signal_of(after["a"]), noise(300))
    assert after["a"].fingerprint != before["a"].fingerprint
    assert after["a"].supersedes == (before["a"].fingerprint,)
    assert (after["b"].fingerprint, after["b"].supersedes) == (before["b"].fingerprint, ())

    settled = contents(archive)
    assert fastsax.ingest([unread(RIGHT), unread(other)], archive).skipped == ["a", "b"]
    fastsax.ingest([RIGHT, other], archive, force=True)
    assert contents(archive) == settled


def test_rounding_is_no_misread_and_new_notes_arrive(tmp_path):
    archive = first_release([RIGHT], tmp_path / "a")
    before = entries(archive)["a"]
    now = array_source("a", np.nextafter(noise(300), 9), damage=("2 rows were lost at 3 s",))
    assert fastsax.ingest([read_as(RIGHT, now)], archive).skipped == ["a"]
    after = entries(archive)["a"]
    assert (after.fingerprint, after.notes) == (before.fingerprint, ("2 rows were lost at 3 s",))
    np.testing.assert_array_equal(signal_of(after), noise(300))


def test_recordings_whose_sources_were_not_given_are_pointed_out(tmp_path, caplog):
    archive = first_release([RIGHT], tmp_path / "a")
    fastsax.ingest([array_source("b", noise(9))], archive)
    assert "a: read by an earlier fastsax" in caplog.text
    caplog.clear()
    fastsax.ingest([RIGHT], archive)
    assert not caplog.text


def test_a_new_archive_has_the_old_fingerprint_unless_the_reader_knows_better(tmp_path):
    old = entries(first_release([RIGHT], tmp_path / "old"))["a"]
    fastsax.ingest([RIGHT], tmp_path / "same")
    assert entries(tmp_path / "same")["a"].fingerprint == old.fingerprint
    better = read_as(RIGHT, array_source("a", noise(300, 1), revised=True))
    for archive in (tmp_path / "new", tmp_path / "old"):
        fastsax.ingest([better], archive)
    new, corrected = entries(tmp_path / "new")["a"], entries(tmp_path / "old")["a"]
    assert old.fingerprint != new.fingerprint == corrected.fingerprint
    assert new.supersedes == corrected.supersedes == (old.fingerprint,)


def test_a_companion_that_was_not_read_before_is_no_other_data(tmp_path):
    main, companion = tmp_path / "walk.csv", tmp_path / "info.labels"
    main.write_text("1")
    companion.write_text("2")
    archive = first_release([dataclasses.replace(RIGHT, files=(main,))], tmp_path / "a")
    labelled = read_as(RIGHT, array_source("a", noise(300), np.zeros(300, int)))
    options = RIGHT.options | {"activity": "walking"}
    now = dataclasses.replace(labelled, files=(main, companion), reader="new", options=options)
    assert fastsax.ingest([now], archive).corrected == ["a"]


def test_other_data_needs_force_and_supersedes_nothing(tmp_path):
    archive, other = first_release([RIGHT], tmp_path / "a"), array_source("a", noise(300, 1))
    with pytest.raises(ValueError, match="--force"):
        fastsax.ingest([other], archive)
    assert fastsax.ingest([other], archive, force=True).corrected == []
    assert entries(archive)["a"].supersedes == ()


def test_a_source_whose_clock_restarts_gives_several_recordings(tmp_path):
    def two():
        header = yield from RIGHT.read()
        return dataclasses.replace(header, rest=array_source("a", noise(70, 1)).read())

    source, ids = dataclasses.replace(RIGHT, read=two), ["a", "a~2"]
    assert [p["id"] for p in fastsax.ingest([source], None, dry_run=True).previews] == ids
    assert fastsax.ingest([source], tmp_path).added == ids
    assert len({entry.fingerprint for entry in entries(tmp_path).values()}) == 2
    assert fastsax.ingest([unread(source)], tmp_path).skipped == ids
    shutil.rmtree(tmp_path / "a~2")
    assert fastsax.ingest([source], tmp_path).added == ["a~2"]
    np.testing.assert_array_equal(signal_of(entries(tmp_path)["a~2"]), noise(70, 1))
    fastsax.ingest([array_source("a", noise(9))], tmp_path, force=True)
    assert list(entries(tmp_path)) == ["a"]
