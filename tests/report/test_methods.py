"""What each method learned and counted, from training to the page."""

import json
import re

import numpy as np
import pytest

import fastsax
from fastsax.methods import METHODS
from fastsax.methods.learned import describe_learning
from fastsax.report.page import render
from tests.helpers import array_source

RATE_HZ, BOUT_S = 25.0, 60
CYCLES_PER_S = {"slow": 0.625, "fast": 1.25}
QUICK = {"backend": "numpy", "scheduler": "sync"}
DRAWN_AS = {"icons": "The icon of fast", "gestures": "The templates of fast"}


@pytest.fixture(scope="module")
def swings(tmp_path_factory):
    """A minute of wide slow swings along x, and one of fast ones along y."""
    time_s = np.arange(BOUT_S * RATE_HZ) / RATE_HZ
    signal = np.random.default_rng(0).normal(0, 0.01, (3, 2, len(time_s)))
    for number, frequency_hz in enumerate(CYCLES_PER_S.values()):
        signal[:, number] += 0.3 * np.sin(2 * np.pi * frequency_hz * time_s)
        signal[number, number] += 1
    label = np.arange(2).repeat(len(time_s))
    header = {"rate_hz": RATE_HZ, "activities": tuple(CYCLES_PER_S)}
    source = array_source("r", signal.reshape(3, -1).astype(np.float32), label, **header)
    return fastsax.ingest([source], tmp_path_factory.mktemp("swings") / "archive")


@pytest.mark.parametrize("method", METHODS)
def test_the_page_shows_what_a_method_learned_and_counted(swings, tmp_path, method):
    model = fastsax.train(swings, method=method, **QUICK)
    results = fastsax.predict(swings, model, tmp_path, **QUICK)
    page = render(results)
    assert DRAWN_AS.get(method, 'class="matrix features"') in page
    [panel] = json.loads((tmp_path / "learned.json").read_text())["panels"]
    fast, slow = panel["values"]
    assert fast != slow
    assert len(fast) == len(panel["columns"])

    counts = method in ("gestures", "periodic")
    assert ("Repetitions" in page) == counts
    bouts = results.table("bouts").set_index("activity")
    for name, frequency_hz in CYCLES_PER_S.items():
        found = bouts.loc[name, ["repetitions", "cadence_per_min"]].astype(float)
        expected = [BOUT_S * frequency_hz, 60 * frequency_hz] if counts else [np.nan] * 2
        assert list(found) == pytest.approx(expected, rel=0.06, nan_ok=True)
        if counts:
            cells = "".join(f"<td>{value:.0f}</td>" for value in found)
            assert len(re.findall(cells, page)) == 2  # for the cohort and for its one subject


def test_a_features_panel_holds_the_means_of_the_features(swings):
    model = fastsax.train(swings, method="windows", settings={"features": "fs1"}, **QUICK)
    [panel] = describe_learning(model)["panels"]
    means = {
        name: dict(zip(panel["columns"], row, strict=True))
        for name, row in zip(model.activities, panel["values"], strict=True)
    }
    assert (means["slow"]["acc_x mean"], means["fast"]["acc_x mean"]) == pytest.approx(
        (1, 0), abs=0.03
    )


@pytest.mark.parametrize("method", ["icons", "gestures", "windows"])
def test_an_activity_without_a_piece_is_drawn_as_empty(swings, tmp_path, method):
    [signal] = (each.signal.to_numpy() for each in fastsax.open_archive(swings).values())
    label = np.arange(2).repeat(signal.shape[1] // 2)
    label[100:103] = 2
    source = array_source("r", signal, label, rate_hz=RATE_HZ, activities=("a", "b", "blink"))
    archive = fastsax.ingest([source], tmp_path / "archive")
    model = fastsax.train(archive, method=method, **QUICK)
    assert describe_learning(model)["panels"][0]["values"][2] is None
    page = render(fastsax.predict(archive, model, tmp_path / "results", **QUICK))
    assert "nan" not in re.sub(r"base64,[^\")]*", "", page)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_feature_that_a_corrupt_sample_overflows_is_not_shown(swings, tmp_path):
    [signal] = (each.signal.to_numpy() for each in fastsax.open_archive(swings).values())
    signal[0, 100] = 1e30
    label = np.arange(2).repeat(signal.shape[1] // 2)
    source = array_source("r", signal, label, rate_hz=RATE_HZ, activities=("a", "b"))
    archive = fastsax.ingest([source], tmp_path / "archive")
    model = fastsax.train(archive, method="windows", settings={"features": "fs1"}, **QUICK)
    assert set(describe_learning(model)["panels"][0]["columns"]) == {"acc_y mean", "acc_z mean"}
