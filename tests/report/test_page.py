"""The page as a file; test_browser.py looks at it as a reader does."""

import base64
import io
import json
import re
import shutil
from itertools import combinations

import numpy as np
import pytest
from PIL import Image

import fastsax
from benchmarks.report_cohort import measure
from fastsax.base.errors import InputError
from fastsax.plot._look import PALETTE, UNCLASSIFIED, rgb
from fastsax.plot._strips import charts
from fastsax.report import cohort, wording
from fastsax.report.page import render, write_report
from fastsax.results.folder import ResultsFolder
from tests.report.fixtures import NAMES, SUBJECTS
from tests.results.builders import timeline


@pytest.fixture
def results(study, tmp_path):
    return shutil.copytree(study / "results", tmp_path / "results")


@pytest.mark.parametrize("job", ["results", "evaluation"])
def test_names_are_escaped_and_nothing_is_linked(study, job):
    page = render(fastsax.Results(study / job))
    assert not any(markup in page for markup in (NAMES[0], SUBJECTS[0], "<script"))
    assert all(text in page for text in ("&lt;b&gt;x&lt;/b&gt;", NAMES[2], SUBJECTS[2]))
    targets = re.findall(r'(?:src|href)="([^"]*)"', page)
    assert all(target.startswith(("#", "data:")) for target in targets)
    assert {t[1:] for t in targets if t[0] == "#"} <= set(re.findall(r'id="([^"]*)"', page))


def test_a_days_strip_puts_each_state_at_its_local_hour(study):
    page = render(fastsax.Results(study / "results"))

    def hours_of(date):
        [content] = re.findall(rf'base64,([^"]*)" alt="The timeline of \w+ {date}"', page)
        image = np.array(Image.open(io.BytesIO(base64.b64decode(content))).convert("RGBA"))
        return image[0, image.shape[1] // 48 :: image.shape[1] // 24].tolist()

    blank, stripe = [0xF3, 0xF4, 0xF6, 255], [0x6B, 0x72, 0x80, 255]
    activities = [[*rgb(colour), 255] for colour in PALETTE[:4]]
    saturday, sunday = hours_of("2024-10-26"), hours_of("2024-10-27")
    assert saturday[:22] == [blank] * 22
    assert saturday[22] in activities
    assert saturday[23] == sunday[0] == stripe
    assert sunday[1][3] == 0  # The hatching behind the image shows through a gap.
    assert sunday[2] in activities  # Both of the last two hours are this one.
    assert sunday[3:] == [blank] * 21
    assert "25-hour day" in page


def test_the_same_report_is_skipped_and_another_file_needs_force(study, tmp_path):
    out = tmp_path / "report.html"
    assert not write_report(study / "results", out).skipped
    assert write_report(study / "results", out).skipped
    first = out.read_bytes()
    with pytest.raises(InputError, match="--force"):
        write_report(study / "evaluation", out)
    assert out.read_bytes() == first
    write_report(study / "evaluation", out, force=True)
    assert b"Confusion matrix" in out.read_bytes()


def test_a_report_never_takes_the_place_of_a_table(results):
    with pytest.raises(InputError, match=r"ends in \.html"):
        write_report(results, results / "bouts.csv", force=True)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"job": "sweep"}, "holds a sweep"),
        ({"complete": False}, "did not finish"),
        ({"format_version": 99}, "upgrade fastsax"),
    ],
)
def test_a_folder_that_cannot_be_reported_says_why(results, tmp_path, change, cause):
    manifest = results / "results.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | change))
    with pytest.raises(InputError, match=cause):
        write_report(results, tmp_path / "report.html")
    assert not (tmp_path / "report.html").exists()


@pytest.mark.parametrize("name", ["quality.csv", "subjects.csv", "hourly.csv"])
def test_a_table_that_lost_rows_is_noticed(results, tmp_path, name):
    lines = (results / name).read_bytes().splitlines(keepends=True)
    (results / name).write_bytes(b"".join(lines[: len(lines) // 2]))
    with pytest.raises(InputError, match="edited"):
        write_report(results, tmp_path / "report.html")


def test_what_a_later_version_adds_is_passed_over(results):
    before = render(fastsax.Results(results))
    learned = json.loads((results / "learned.json").read_text())
    learned["panels"].append({"kind": "new"})
    (results / "learned.json").write_text(json.dumps(learned))
    lines = (results / "quality.csv").read_text("utf-8").splitlines()
    (results / "quality.csv").write_text("".join(f"{line},new\n" for line in lines), "utf-8")
    assert render(fastsax.Results(results)) == before


def test_a_page_without_room_for_all_keeps_the_flagged_and_all_totals(study, monkeypatch):
    results = ResultsFolder(study / "results")
    whole = cohort.describe(results)
    monkeypatch.setattr(cohort, "_MOST_STRIPS", 1)
    monkeypatch.setattr(cohort, "FLAGS", {"orientation": cohort.FLAGS["orientation"]})
    part = cohort.describe(results)
    assert [subject["name"] for subject in part["subjects"]] == [SUBJECTS[1]]
    assert part["activities"] == whole["activities"]
    assert "room for 1 of the 3 subjects" in render(results.path)


def test_a_subject_week_of_random_bouts_takes_under_100_kb(tmp_path):
    """Four of them bear all of the page's fixed cost, so 100 stay under 10 MB."""
    assert measure(tmp_path, subjects=4, bout_s=20)["report_bytes"] < 4 * 100_000


@pytest.mark.parametrize(
    ("start", "zone", "name"),
    [
        ("2024-05-01T10:00:00+00:00", None, "UTC"),
        ("2024-05-01T10:00:00+00:00", "Europe/London", "local time"),
        ("2024-05-01T10:00:00", None, "local time"),
        (None, None, "time into the day"),
    ],
)
def test_a_days_axis_says_which_clock_it_shows(start, zone, name):
    [chart] = charts([timeline([("walking", 9000)], start, zone)], 9000, 24)
    assert chart.axis_name == name


@pytest.mark.parametrize(
    ("seconds", "text"),
    [
        (0, "0"),
        (59.94, "59.9 s"),
        (59.96, "1 min 00 s"),
        (3599.6, "1 h 00 min"),
        (4e6, "1,111 h 07 min"),
    ],
)
def test_durations_round_up_into_the_next_unit(seconds, text):
    assert wording.duration(seconds) == text


# Machado, Oliveira and Fernandes (2009), at full severity, for linear RGB.
SIGHT = {
    "normal": np.eye(3),
    "protanopia": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deuteranopia": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "tritanopia": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}


@pytest.mark.parametrize("sight", SIGHT)
def test_all_colours_stay_apart_for_colour_blind_readers(sight):
    colours = np.array([rgb(colour) for colour in (*PALETTE, UNCLASSIFIED)]) / 255
    linear = np.where(colours <= 0.04045, colours / 12.92, ((colours + 0.055) / 1.055) ** 2.4)
    to_xyz = np.array(
        [[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]]
    )
    xyz = (linear @ np.transpose(SIGHT[sight])).clip(0, 1) @ to_xyz.T / to_xyz.sum(axis=1)
    x, y, z = np.where(xyz > 0.008856, np.cbrt(xyz), 7.787 * xyz + 16 / 116).T
    lab = np.column_stack([116 * y, 500 * (x - y), 200 * (y - z)])
    assert min(np.linalg.norm(a - b) for a, b in combinations(lab, 2)) > 12  # 2.3 is just visible
