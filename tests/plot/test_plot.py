import numpy as np
import pytest
from matplotlib.figure import Figure

import fastsax
from fastsax.base.errors import InputError
from fastsax.base.storage import Location
from fastsax.evaluation.evaluate import read_evaluation
from fastsax.plot._look import PALETTE, icon_grid, rgb
from tests.report.fixtures import NAMES

pytestmark = pytest.mark.filterwarnings("ignore:Glyph .* missing from font")


@pytest.fixture
def ax():
    """Axes that pyplot knows nothing of, and that have to be drawable afterwards."""
    figure = Figure(dpi=30)
    yield figure.subplots()
    figure.draw_without_rendering()


def texts(artists):
    return [artist.get_text().replace(r"\$", "$") for artist in artists]


def test_sax_draws_the_frame_means_the_cuts_and_the_word(ax):
    x = np.repeat([1.0, 7.0, 3.0, 5.0], 5)
    assert fastsax.plot.sax(x, 4, 4, ax=ax) is ax
    cuts, means = ([line[0, 1] for line in each.get_segments()] for each in ax.collections)
    assert cuts == pytest.approx([-0.6745, 0, 0.6745], abs=1e-4)
    assert means == pytest.approx(np.array([-3, 3, -1, 1]) / 5**0.5)
    assert texts(ax.texts) == list("adbc")


def test_a_frame_with_a_gap_gets_no_letter(ax):
    fastsax.plot.sax([0, 0, np.nan, 1, 2, 2], 3, 2, normalize=False, breakpoints=[1], ax=ax)
    assert texts(ax.texts) == list("ab")


def test_an_icon_nests_each_symbol_in_the_quadrant_of_the_one_before(ax):
    assert icon_grid(4, 16).tolist() == [
        [0, 1, 4, 5],
        [2, 3, 6, 7],
        [8, 9, 12, 13],
        [10, 11, 14, 15],
    ]
    assert icon_grid(3, 27).shape == (3, 9)
    fastsax.plot.icon(fastsax.icons(np.uint8([1, 2, 1, 2]), 4, ngram=2, backend="numpy"), 4, ax=ax)
    shades = ax.images[0].get_array()
    drawn = {t.get_text(): shades[t.get_position()[::-1]] for t in ax.texts}
    assert {word: s for word, s in drawn.items() if s} == {"bc": 1, "cb": 0.5**0.5}


@pytest.mark.parametrize(
    "segments",
    [[[20, 60]], np.rec.fromrecords([(0, 20, 0), (20, 60, 25)], names="start,stop,period")],
)
def test_segments_are_shaded_in_seconds(ax, segments):
    fastsax.plot.segments(np.zeros((3, 60)), segments, rate_hz=10, ax=ax)
    [shaded] = ax.collections[0].get_paths()
    assert tuple(shaded.get_extents().intervalx) == (2, 6)
    assert len(ax.lines) == 3


def test_a_timeline_has_a_strip_a_day_in_the_reports_colours(ax, study):
    fastsax.plot.timeline(study / "results", "night", ax=ax)
    assert texts(ax.get_yticklabels()) == ["Sat 2024-10-26", "Sun 2024-10-27\n25-hour day"]
    legend = ax.get_legend()
    order = fastsax.Results(study / "results").to_dict()["model"]["activities"]
    assert texts(legend.get_texts()) == [*order, "gap", "non_wear"]
    for patch, colour in zip(legend.get_patches(), PALETTE[: len(NAMES)], strict=False):
        assert patch.get_facecolor()[:3] == pytest.approx(rgb(colour) / 255)


def test_a_confusion_matrix_has_labels_in_rows(ax, study):
    evaluation = read_evaluation(Location.of(study / "evaluation"))
    evaluation.confusion[0][1] = 7
    fastsax.plot.confusion(evaluation, ax=ax)
    written = np.zeros((len(NAMES), len(NAMES)), int)
    for text in ax.texts:
        written[text.get_position()[::-1]] = int(text.get_text())
    assert written.tolist() == evaluation.confusion
    assert texts(ax.get_yticklabels()) == evaluation.activities


@pytest.mark.parametrize(
    ("name", "arguments", "cause"),
    [
        ("sax", (np.zeros((2, 8)), 4, 4), "one series"),
        ("icon", (np.ones(10), 4), "no power"),
        ("icon", (-np.ones(16), 4), "negative"),
        ("segments", (np.zeros((50, 3)), [[0, 50]]), "time is the last axis"),
        ("confusion", ([[1]],), "no evaluation"),
    ],
)
def test_bad_input_is_refused_before_anything_is_drawn(ax, name, arguments, cause):
    with pytest.raises(InputError, match=cause):
        getattr(fastsax.plot, name)(*arguments, ax=ax)
    assert not ax.has_data()


def test_an_unknown_recording_is_named(ax, study):
    with pytest.raises(InputError, match="did you mean 'night'"):
        fastsax.plot.timeline(study / "results", "nigth", ax=ax)


def test_matches_marks_both_windows_of_a_motif_and_no_missing_one(ax):
    x = np.arange(100.0)
    fastsax.plot.matches(x, [[10, 60], [30, 90], [-1, -1]], 10, rate_hz=10, ax=ax)
    assert [line.get_xdata()[0] for line in ax.lines[1:]] == [1, 6, 3, 9]
    assert texts(ax.texts) == list("1122")
    with pytest.raises(InputError, match="beyond x's 100 samples"):
        fastsax.plot.matches(x, [91], 10, ax=ax)
    with pytest.raises(InputError, match="second part of the result"):
        fastsax.plot.matches(x, [0.5], 10, ax=ax)
