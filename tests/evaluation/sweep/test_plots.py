"""What the sweep's plots show, read from their figures."""

import itertools

import numpy as np
import pytest
from matplotlib.figure import Figure

from fastsax.evaluation.sweep.plots import plot_activities, plot_scores
from fastsax.evaluation.sweep.scores import Sweep, ranked


def sweep_of(grid, score, activities=("sitting", "walking"), smoothed=None):
    """`score` gives a row's macro-F1, or None for a failure. Further activities halve it."""
    rows = []
    for *values, cv in itertools.product(*grid.values(), ["kfold", "subject"]):
        row = dict(zip(grid, values, strict=True)) | {"cv": cv}
        scores = {"macro_f1": score(row), "smoothed_macro_f1": (smoothed or score)(row)}
        rows.append(row | scores | {"error": None if score(row) else "failed"})
    per_activity = [
        row | {"activity": name, "f1": row["macro_f1"] / 2**n}
        for row in ranked(rows)
        for n, name in enumerate(activities)
    ]
    best = ranked(rows)[0]
    return Sweep("", "windows", grid, ["kfold", "subject"], rows, per_activity, best, 0, [], {})


@pytest.fixture
def drawn(monkeypatch):
    """A plot's title, and its panels by theirs."""

    def draw(plot, sweep):
        figures = []
        monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: figures.append(figure))
        plot(sweep)
        return figures[0].get_suptitle(), {panel.get_title(): panel for panel in figures[0].axes}

    return draw


def test_schemes_stand_side_by_side_and_a_failure_leaves_a_gap(drawn):
    def score(row):
        flattery = row["overlap"] * (row["cv"] == "kfold")
        return None if row["window_s"] == 2 else row["window_s"] / 10 + flattery

    _, panels = drawn(plot_scores, sweep_of({"overlap": [0, 0.5], "window_s": [4, 1, 2]}, score))
    assert list(panels) == ["unseen subjects", "shuffled k-fold (flatters)"]
    for panel, gain in zip(panels.values(), [0, 50], strict=True):
        lines = {line.get_linestyle(): line.get_xydata() for line in panel.lines}
        np.testing.assert_allclose(lines["-"], [[1, 10], [2, np.nan], [4, 40]])
        np.testing.assert_allclose(lines["--"], [[1, 10 + gain], [2, np.nan], [4, 40 + gain]])


def test_without_window_sizes_another_key_is_on_the_axis(drawn):
    grid = {"window_s": [2], "multichannel": [True, False], "alphabet_size": [3, 5]}
    _, panels = drawn(plot_scores, sweep_of(grid, lambda row: row["alphabet_size"] / 10))
    assert panels["unseen subjects"].get_xlabel() == "alphabet_size"
    assert [line.get_xydata().tolist() for line in panels["unseen subjects"].lines] == [
        [[3, 30], [5, 50]]
    ] * 2


def test_a_key_that_only_smooths_is_shown_by_the_smoothed_score(drawn):
    sweep = sweep_of({"vote": [1, 7]}, lambda row: 0.5, smoothed=lambda row: row["vote"] / 10)
    title, panels = drawn(plot_scores, sweep)
    assert "after smoothing" in title
    np.testing.assert_allclose(panels["unseen subjects"].lines[0].get_ydata(), [10, 70])


def test_activities_are_shown_hardest_first_at_the_best_of_the_other_keys(drawn):
    grid = {"window_s": [1, 2], "classifier": ["tree", "knn"]}
    sweep = sweep_of(
        grid, lambda row: row["window_s"] * {"tree": 0.1, "knn": 0.4}[row["classifier"]]
    )
    title, panels = drawn(plot_activities, sweep)
    assert (list(panels), "classifier=knn" in title) == (["walking", "sitting"], True)
    np.testing.assert_allclose(
        [line.get_ydata() for line in panels["walking"].lines], [[20, 40]] * 2
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("plot", "grid"), [(plot_scores, {"channel": [None, r"$\x$"]}), (plot_activities, {})]
)
def test_any_name_can_be_drawn(plot, grid):
    assert plot(sweep_of(grid, lambda row: 0.5, [r"$\x$ 歩く"])).startswith(b"\x89PNG")
