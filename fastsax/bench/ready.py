"""`predict` with the ready model, beside ActiMotus, on a made-up day of a thigh.

Ours reads an archive and writes every table, with calibration, sleep and steps. ActiMotus starts
from a data frame in memory and ends at its activities.
"""

import shutil
import tempfile
import weakref
from collections.abc import Callable

import numpy as np

import fastsax
from fastsax.archive.catalog import read_catalog
from fastsax.archive.reading import RecordingReader
from fastsax.base.recording import axes
from fastsax.base.storage import Location
from fastsax.bench.table import Benchmark, Peer
from fastsax.readers.synthetic import synthetic_sources

_START = "2024-05-13T12:00:00"


class _Day:
    """It moves for three quarters of the time, far more than people do, and that costs us most."""

    def __init__(self, rate_hz: float, days: float) -> None:
        self.folder = tempfile.mkdtemp(prefix="fastsax-bench-")
        weakref.finalize(self, shutil.rmtree, self.folder, ignore_errors=True)
        sources = synthetic_sources(
            subjects=1,
            duration_s=86400 * days,
            rate_hz=rate_hz,
            bout_s=300,
            channels=axes("acc"),
            start_time=_START,
        )
        self.archive = fastsax.ingest(sources, f"{self.folder}/archive", scheduler="sync")
        self.entry = read_catalog(Location.of(self.archive))[0][0]


def _predict(day: _Day, backend: str) -> int:
    """The hours that got an answer. The two have other activities, so no more can agree."""
    folder = f"{day.folder}/results"
    results = fastsax.predict(
        day.archive, "ready", folder, place="thigh", force=True, backend=backend, scheduler="sync"
    )
    return round(results.table("bouts")["end_s"].max() / 3600)


def _with_actimotus(day: _Day) -> Callable:
    import pandas as pd
    from actimotus import Activities, Features

    entry = day.entry
    signal = RecordingReader(entry).signal(axes("acc"), 0, entry.samples)
    step = pd.Timedelta(seconds=1 / entry.rate_hz)
    times = pd.date_range(_START, periods=entry.samples, freq=step, tz="UTC", name="datetime")
    frame = pd.DataFrame(signal.T, times, axes("acc"))
    return lambda: Activities().compute(Features(calibrate=False).compute(frame))[0]


def _row(rate_hz: int, days: float) -> Benchmark:
    return Benchmark(
        f"job: predict {24 * days:g} hours at {rate_hz} Hz with the ready model",
        lambda rng: (_Day(rate_hz, days),),
        _predict,
        [
            Peer(
                "ActiMotus",
                _with_actimotus,
                lambda seconds: np.int64(round(len(seconds) / 3600)),
                must=5,
                aim=20,
            )
        ],
        items=lambda day: 3 * day.entry.samples,
        is_job=True,
    )


def ready_benchmarks(days: float) -> list[Benchmark]:
    """Of a day at most, since the peer holds all of it several times over."""
    return [_row(rate_hz, min(days, 1)) for rate_hz in (25, 100)]
