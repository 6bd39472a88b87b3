"""Every file is accounted for: read, a known companion, or listed with a cause."""

import json
import os
from pathlib import Path

import pytest

from fastsax.readers.find import survey
from fastsax.readers.options import ReadOptions
from tests.readers.samples import cells, motion, seconds, table, write, write_zip

TIME = seconds()
ROWS = table(TIME, motion(TIME))
CATALOGUE = [{"file": f"run{n}", "note": f"trial {n}", "mean_acc": [0, 0, 1]} for n in range(20)]
NO_RECORDINGS = {
    "counts.agd": (b"SQLite format 3\0", ".gt3x"),
    "ride.FIT": (b"\x0e\x10", "no raw signal"),
    "export.xml": ("<HealthData/>", "Apple Health"),
    "photo.jpg": (b"\xff\xd8", "no recording"),
    "walk.xyz": (ROWS, "name the file itself"),
    "old.tar.gz": (b"", "unpack it yourself"),
    "protocol.txt": ("Wear it on the left wrist.\n", "no rows"),
    "people.csv": (cells({"id": TIME, "age": TIME, "weight": TIME}), "no acceleration"),
    "pulse.csv": (cells({"time": TIME, "pulse": TIME}), "no rows"),
    "epochs.csv": ("Epoch Period (hh:mm:ss) 00:01:00\n" + "12,0,7\n" * 9, "counts per epoch"),
    "index.json": (json.dumps(CATALOGUE), "no named sensor columns"),
    "settings.json": ('{"rate": 50}', "JSON"),
}
MAY_BE_RECORDINGS = {
    "empty.csv": "",
    "header.csv": ROWS[:1],
    "garbage.csv": "what is left of it",
    "unnamed.csv": table(TIME, motion(TIME), ["AP", "ML", "V"]),
}


def names(paths):
    return sorted(Path(path).name for path in paths)


@pytest.mark.parametrize("zipped", [False, True])
def test_files_that_are_no_recordings_are_ignored_with_a_cause(tmp_path, zipped):
    members = {name: content for name, (content, _) in NO_RECORDINGS.items()} | {"walk.csv": ROWS}
    if zipped:
        write_zip(tmp_path / "all.zip", members)
    for name, content in () if zipped else members.items():
        write(tmp_path / name, content)
    found = survey(tmp_path, ReadOptions())
    assert (len(found.sources), found.failed) == (1, {})
    assert names(found.ignored) == sorted(NO_RECORDINGS)
    for path, cause in found.ignored.items():
        assert NO_RECORDINGS[Path(path).name][1] in cause


def test_a_file_that_may_be_a_recording_is_a_failure(tmp_path):
    for name, content in MAY_BE_RECORDINGS.items():
        write(tmp_path / name, content)
    found = survey(tmp_path, ReadOptions())
    assert (names(found.failed), found.ignored) == (sorted(MAY_BE_RECORDINGS), {})


def test_a_named_file_without_a_raw_signal_is_refused_with_what_to_export(tmp_path):
    found = survey(write(tmp_path / "counts.agd", b"SQLite format 3\0"), ReadOptions())
    (cause,) = found.failed.values()
    assert "no raw signal; ingest the .gt3x" in cause


def test_what_a_layout_leaves_is_listed(tmp_path):
    write(tmp_path / "walk.csv", ROWS)
    ignored = survey(tmp_path, ReadOptions(layout="hapt")).ignored
    assert list(ignored.values()) == ["no recording in the hapt layout"]


def test_results_among_the_sources_are_passed_over(tmp_path):
    write(tmp_path / "walk.csv", ROWS)
    write(tmp_path / "out/results.json", '{"fastsax_format": "results"}')
    write(tmp_path / "out/quality.csv", table(None, motion(TIME), ["x_mg", "y_mg", "z_mg"]))
    assert [source.name for source in survey(tmp_path, ReadOptions()).sources] == ["walk"]


def test_subfolders_are_searched_on_a_drive_without_inode_numbers(tmp_path, monkeypatch):
    def stat(path, real=os.stat, **keywords):
        mode, _, *rest = real(path, **keywords)
        return os.stat_result((mode, 0, *rest))

    write(tmp_path / "ann/monday/walk.csv", ROWS)
    monkeypatch.setattr(os, "stat", stat)
    assert tmp_path.stat().st_ino == 0
    assert [s.name for s in survey(tmp_path, ReadOptions()).sources] == ["ann_monday_walk"]
