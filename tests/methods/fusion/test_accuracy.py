"""Fusion on the public data sets: a quarter fewer errors than MiniRocket, and honest confidence."""

from importlib.util import find_spec

import numpy as np
import pytest

import fastsax
from fastsax.readers.watch import watch_sources
from tests.helpers import HAPT_SIX, read_rows

pytestmark = pytest.mark.slow


def evaluate(sources, folder, **choices):
    fastsax.ingest(sources, folder / "archive")
    return fastsax.evaluate(folder / "archive", method="fusion", **choices)


@pytest.mark.parametrize(
    ("name", "choices", "minirocket_f1"),
    [
        ("hapt", {"folds": 10, "activities": HAPT_SIX}, 0.971),
        ("motionsense", {"folds": 10}, 0.958),
        ("dsads", {"folds": 8, "settings": {"window_s": 5.12}}, 0.918),
    ],
)
def test_a_quarter_fewer_errors_than_minirocket(real_data, tmp_path, name, choices, minirocket_f1):
    assert 1 - evaluate(real_data(name), tmp_path, **choices).macro_f1 <= 0.75 * (1 - minirocket_f1)


def test_ahead_of_minirocket_with_one_accelerometer_at_the_wrist(shared, tmp_path):
    files = sorted(shared("data/everyday/selfback").glob("*/wrist.parquet"))[:17]
    fastsax.ingest(files, tmp_path / "archive", pattern="{subject}/*.parquet")
    alone, blended = (
        fastsax.evaluate(tmp_path / "archive", folds=10, settings={"window_s": 5.12} | more)
        for more in ({"context_s": 0}, {})
    )
    assert 0.746 < alone.macro_f1 < blended.macro_f1  # MiniRocket's, by benchmarks/accuracy.py


def test_on_the_demo_data_errors_are_as_few_and_confidence_is_the_hit_rate(tmp_path):
    if find_spec("seglearn") is None:
        pytest.skip("needs the demo data")
    results = tmp_path / "results"
    scores = evaluate(watch_sources(), tmp_path, folds=10, settings={"smooth_s": 0}, out=results)
    assert 1 - scores.macro_f1 <= 0.75 * (1 - 0.900)
    bouts = [row for row in read_rows(results / "bouts.csv") if row["confidence"]]
    confidence = np.average(
        [float(row["confidence"]) for row in bouts],
        weights=[float(row["end_s"]) - float(row["start_s"]) for row in bouts],
    )
    assert confidence == pytest.approx(scores.accuracy, abs=0.03)
