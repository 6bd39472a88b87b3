"""Calibration, ENMO, non-wear and sleep of a week, beside the other Python packages.

Ours read the archive twice, and the peers start from samples in memory. The week is made up,
unless FASTSAX_BENCH_WEEK names a recording.
"""

import os
import shutil
import tempfile
import weakref
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

import fastsax
from fastsax.archive.catalog import read_catalog
from fastsax.archive.reading import RecordingReader
from fastsax.base.recording import Header, Reading, Source, Stretch, axes
from fastsax.base.storage import Location
from fastsax.bench.peers.measures import with_skdh, with_wristpy
from fastsax.bench.table import Benchmark, Peer
from fastsax.jobs.blocks import plan_blocks
from fastsax.jobs.measuring import Measuring
from fastsax.jobs.track import Sensor
from fastsax.jobs.views import View
from fastsax.measures.options import ResultOptions
from fastsax.methods import method_type

_RATE_HZ, _DAYS = 25.0, 7
_GAIN, _OFFSET_G = np.array([1.01, 0.98, 0.99]), np.array([0.03, -0.02, 0.01])


class _Week:
    def __init__(self, rng: np.random.Generator) -> None:
        folder = tempfile.mkdtemp(prefix="fastsax-bench-")
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        made_up = Source("week", "week", "synthetic", (), partial(_made_up, rng))
        source = os.environ.get("FASTSAX_BENCH_WEEK", made_up)
        archive = fastsax.ingest([source], f"{folder}/archive", scheduler="sync")
        self.entry = read_catalog(Location.of(archive))[0][0]


def _made_up(rng: np.random.Generator) -> Reading:
    """From noon on: a new pose each minute by day, and each quarter of an hour by night."""
    for quarter in range(_DAYS * 96):
        is_night = 44 <= quarter % 96 < 76
        poses = rng.normal(size=(3, 1 if is_night else 15))
        noise_g = 0.004 if is_night else rng.choice([0.004, 0.03, 0.2], 15)
        each = round(900 * _RATE_HZ) // poses.shape[1]
        true = (poses / np.linalg.norm(poses, axis=0)).repeat(each, axis=1)
        true += np.repeat(noise_g, each) * rng.standard_normal(true.shape)
        yield Stretch((true * _GAIN[:, None] + _OFFSET_G[:, None]).round(3).astype(np.float32))
    return Header(_RATE_HZ, axes("acc"), True, start_time="2024-05-13T12:00:00")


def _measure(week: _Week, backend: str) -> bool:
    entry, kind = week.entry, method_type("windows")
    method = kind(kind.settings_type(), axes("acc"), entry.rate_hz, backend)
    measuring = Measuring(entry, method, ResultOptions(non_wear_rule="ggir"))
    view, blocks = View(method.channels, Sensor("acc")), plan_blocks(entry, method)
    early = measuring.conclude_early(view, *(measuring.take_early(view, each) for each in blocks))
    view = replace(view, sensor=Sensor("acc", early.correction))
    taken = [measuring.take_alone(view, block) for block in blocks]
    found = measuring.conclude(view, early, {}, taken)
    return _is_plausible(float(np.nanmean(found.courses["enmo_mg"].values)))


def _is_plausible(enmo_mg: float) -> bool:
    """Each package calibrates in its own way, so only the size of their ENMO can agree."""
    return 5 < enmo_mg < 100


def _peer(prepare: Callable[..., Any], week: _Week) -> Any:
    entry = week.entry
    signal = RecordingReader(entry).signal(axes("acc"), 0, entry.samples)
    return prepare(signal, entry.rate_hz, np.datetime64(str(entry.start_time)[:19], "ns"))


MEASURES_OF_A_WEEK = Benchmark(
    "job: calibration, ENMO, non-wear and sleep of a week",
    lambda rng: (_Week(rng),),
    _measure,
    [
        Peer(name, partial(_peer, prepare), _is_plausible, must=10, aim=40)
        for name, prepare in (("scikit-digital-health", with_skdh), ("wristpy", with_wristpy))
    ],
    items=lambda week: 3 * week.entry.samples,
    is_job=True,
)
