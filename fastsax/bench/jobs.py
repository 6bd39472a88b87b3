"""Whole jobs on a synthetic recording, as rows of the same table. All run on one worker."""

import shutil
import tempfile
import weakref
from collections.abc import Callable
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import zarr

import fastsax
from fastsax.archive.catalog import Entry, read_catalog
from fastsax.archive.reading import RecordingReader
from fastsax.base.recording import Header, Reading, Source, Stretch
from fastsax.base.storage import Location
from fastsax.bench.device_files import device_benchmarks
from fastsax.bench.measures import MEASURES_OF_A_WEEK
from fastsax.bench.peers.icons_pipeline import classify_with_peers, warm_up
from fastsax.bench.ready import ready_benchmarks
from fastsax.bench.table import Benchmark, Peer
from fastsax.jobs.blocks import plan_blocks
from fastsax.jobs.track import ArchiveTrack
from fastsax.methods import METHODS
from fastsax.methods.model import trained_of
from fastsax.readers.synthetic import synthetic_sources
from fastsax.results.folder import ResultsFolder

_TRAINING_SUBJECTS, _TRAINING_S = 4, 1800
_ONE_WORKER: dict[str, Any] = {"scheduler": "sync"}


class Workspace:
    """A temporary folder with one long recording, and two hours for the models that predict it."""

    def __init__(self, days: float) -> None:
        self.days = days
        self.folder = Path(tempfile.mkdtemp(prefix="fastsax-bench-"))
        weakref.finalize(self, shutil.rmtree, self.folder, ignore_errors=True)
        self._models: dict[str, fastsax.Model] = {}

    @cached_property
    def training(self) -> Path:
        sources = synthetic_sources(subjects=_TRAINING_SUBJECTS, duration_s=_TRAINING_S)
        return Path(fastsax.ingest(sources, self.folder / "training.zarr"))

    @cached_property
    def source(self) -> Source:
        """Its samples wait in memory, so that making them up is not timed as part of ingest."""
        (made_up,) = synthetic_sources(subjects=1, duration_s=86400 * self.days, bout_s=300, seed=1)
        reading, stretches = made_up.read(), []
        try:
            while True:
                stretches.append(next(reading))
        except StopIteration as end:
            read = partial(_replay, stretches, end.value)
        return Source("long", "long", "synthetic", (), read, {"days": self.days})

    @cached_property
    def archive(self) -> Path:
        return Path(fastsax.ingest([self.source], self.folder / "long.zarr"))

    @cached_property
    def entry(self) -> Entry:
        return read_catalog(Location.of(self.archive))[0][0]

    def model(self, method: str) -> "fastsax.Model":
        if method not in self._models:
            self._models[method] = fastsax.train(self.training, method=method)
        return self._models[method]


def job_benchmarks(days: float) -> list[Benchmark]:
    space, length = Workspace(days), "1 day" if days == 1 else f"{days:g} days"

    def row(name: str, call: Callable, *peers: Peer) -> Benchmark:
        return Benchmark(name, lambda rng: (space,), call, peers, items=_samples, is_job=True)

    beside = {"fusion": [Peer("predicting", _predicting_with_fusion, must=3, aim=2, is_floor=True)]}
    return [
        row(f"job: ingest {length} from memory", _ingest),
        *device_benchmarks(days, length),
        *(
            row(f"job: train {name} on {length}", partial(_train, name), *beside.get(name, ()))
            for name in METHODS
        ),
        *(row(f"job: predict {length} with {name}", partial(_predict, name)) for name in METHODS),
        row(
            f"job: icon features of {length}",
            _icon_features,
            Peer("reading it with Zarr", _read_with_zarr, must=3, aim=1.5, is_floor=True),
            Peer("reading it our way", _read_our_way, is_floor=True),
        ),
        row(
            f"job: whole icons job, train on 2 hours and predict {length}",
            _whole_icons_job,
            Peer("Zarr, SciPy, pyts and scikit-learn", _peer_pipeline, must=20, aim=30),
        ),
        MEASURES_OF_A_WEEK,
        *ready_benchmarks(days),
    ]


def _replay(stretches: list[Stretch], header: Header) -> Reading:
    yield from stretches
    return header


def _samples(space: Workspace) -> int:
    return space.entry.samples * len(space.entry.channels)


def _ingest(space: Workspace, backend: str) -> None:
    fastsax.ingest([space.source], space.folder / "again.zarr", force=True, **_ONE_WORKER)


def _train(method: str, space: Workspace, backend: str) -> "fastsax.Model":
    return fastsax.train(space.archive, method=method, backend=backend, **_ONE_WORKER)


def _predict(method: str, space: Workspace, backend: str, model: Any = None) -> "fastsax.Results":
    model, results = model or space.model(method), space.folder / "results"
    return fastsax.predict(
        space.archive, model, results, force=True, backend=backend, **_ONE_WORKER
    )


def _predicting_with_fusion(space: Workspace) -> Callable:
    return partial(_predict, "fusion", space, "numba")


def _whole_icons_job(space: Workspace, backend: str) -> np.ndarray:
    """Each window's class. Unlike the peers, we also calibrate, measure and write tables."""
    model = fastsax.train(space.training, method="icons", backend=backend, **_ONE_WORKER)
    results = _predict("icons", space, backend, model)
    return ResultsFolder(results).timeline(space.entry.id).piece_label


def _peer_pipeline(space: Workspace) -> Callable:
    warm_up()
    training = [entry.location.url for entry in read_catalog(Location.of(space.training))[0]]
    return partial(classify_with_peers, training, space.entry.location.url)


def _icon_features(space: Workspace, backend: str) -> None:
    model = space.model("icons")
    method: Any = trained_of(model).bind(backend)
    for block in _blocks(space):
        track = ArchiveTrack(space.entry, method.channels, method.rate_hz)
        pieces, _ = method.extract(track, *block, {}, None)
        if len(pieces):
            method.count_icons(pieces.features, trained_of(model).parameters)


def _blocks(space: Workspace) -> list[tuple[int, int]]:
    return plan_blocks(space.entry, trained_of(space.model("icons")).bind("numba"))


def _read_with_zarr(space: Workspace) -> Callable:
    signal, blocks = (
        zarr.open_array(space.entry.location.url, path="signal", mode="r"),
        _blocks(space),
    )
    return lambda: sum(np.size(signal[:, start:stop]) for start, stop in blocks)


def _read_our_way(space: Workspace) -> Callable:
    reader, blocks = RecordingReader(space.entry), _blocks(space)
    return lambda: sum(reader.signal(space.entry.channels, *block).size for block in blocks)
