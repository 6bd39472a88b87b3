"""Steps from made-up gaits, whose number is known, under a timeline that is given."""

from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest

import fastsax
from fastsax.archive.catalog import read_catalog
from fastsax.base.recording import axes
from fastsax.base.runs import Runs
from fastsax.base.storage import Location
from fastsax.jobs.track import ArchiveTrack
from fastsax.measures import steps
from fastsax.measures.base import Findings
from fastsax_kernels import Kernels
from tests.helpers import array_source

RATE_HZ = 50
# The size in g of each multiple of the cadence, along gravity and across it.
GAITS = {
    "trunk": ({1: 0.3, 2: 0.1}, {0.5: 0.05, 1: 0.15}),
    "swinging arm": ({0.5: 0.25, 1: 0.2}, {0.5: 0.4}),
    "thigh": ({0.5: 0.1, 1: 0.25, 1.5: 0.2, 2: 0.25}, {0.5: 0.3, 1: 0.3, 1.5: 0.2}),
}


def gait(cadence_hz, seconds, style="trunk"):
    turns = 2 * np.pi * cadence_hz * np.arange(seconds * RATE_HZ) / RATE_HZ
    up, across = (sum(g * np.sin(k * turns + k) for k, g in t.items()) for t in GAITS[style])
    return np.array([across, 0 * up, 1 + up], np.float32)


def counted(folder, signal, names, edges_s=(), label=(0,), blocks=1, backend="numba"):
    archive = fastsax.ingest([array_source("one", signal)], folder / "archive", scheduler="sync")
    [entry], _ = read_catalog(Location.of(archive))
    setup = SimpleNamespace(entry=entry, channels=(), options=None, kernels=Kernels(backend))
    measure, track = steps.Steps(setup), ArchiveTrack(entry, axes("acc"), 12.5)
    cuts = np.linspace(0, entry.samples, blocks + 1).astype(int).tolist()
    found = Findings(names=names)
    edges = [0, *(RATE_HZ * at for at in edges_s), entry.samples]
    found.timeline = Runs(np.array(edges), np.array(label))
    taken = [measure.take(track, *block) for block in pairwise(cuts)]
    measure.conclude(measure.join(taken), found)
    return found.steps


@pytest.mark.parametrize("style", GAITS)
@pytest.mark.parametrize(
    ("activity", "cadence_hz"),
    [("walking", 1.23), ("walking", 1.77), ("stairs", 2.2), ("running", 2.5), ("jog", 3.14)],
)
def test_each_step_counts_once(tmp_path, style, activity, cadence_hz):
    found = counted(tmp_path, gait(cadence_hz, 100, style), [activity])
    assert len(found) == pytest.approx(100 * cadence_hz, rel=0.015)


def test_none_falls_in_a_pause_a_gap_or_another_activity(tmp_path, backend):
    signal = gait(2, 100)
    signal[:, 20 * RATE_HZ : 26 * RATE_HZ] = [[0], [0], [1]]
    signal[:, 40 * RATE_HZ : 50 * RATE_HZ] = np.nan
    names, timeline = ["walking", "cycling", "gap"], ((40, 50, 80), (0, 2, 0, 1))
    at_s = counted(tmp_path, signal, names, *timeline, backend=backend) / RATE_HZ
    per_stretch, _ = np.histogram(at_s, [0, 20.7, 25.3, 40, 50, 80, 100])
    np.testing.assert_allclose(per_stretch, [40, 0, 28, 0, 60, 0], atol=2)
    assert not per_stretch[1::2].any()


def test_neither_blocks_nor_batches_move_a_step(tmp_path, monkeypatch):
    signal = np.hstack([gait(1.6, 45), gait(1.9, 45, "thigh")])
    whole = counted(tmp_path, signal, ["walking"])
    np.testing.assert_array_equal(counted(tmp_path, signal, ["walking"], blocks=67), whole)
    monkeypatch.setattr(steps, "_SLOTS_IN_CACHE", 5)
    monkeypatch.setattr(steps, "_BATCH_SLOTS", 3)
    np.testing.assert_allclose(counted(tmp_path, signal, ["walking"]), whole, atol=1)


def test_only_activities_named_as_gait_carry_steps(tmp_path):
    names = ["Walking_Upstairs", "treadmill_running", "crunches", "sitting"]
    assert [steps.gait_named(name) for name in names] == [0, 1, -1, -1]
    assert counted(tmp_path, gait(2, 20), ["crunches"]) is None
