"""Writes a sample of everything that users store, with the formats of this checkout.

    python -m tests.stored.make tests/stored/NAME.zip

Add a sample whenever a format version or a method's recipe goes up. Never replace an old one.
"""

import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np

import fastsax
from tests.helpers import array_source, synthetic_arrays

RATE_HZ = 25.0
START_TIME, TIME_ZONE = "2026-03-28T23:59:00+01:00", "Europe/Berlin"
GAP, FILLED = (1010, 1060), (2400, 2450)
# Those of earlier samples that are not here have not changed since.
MODELS = {"fusion": {}, "everyday": {"rounds": 2}, "periodic": {}}
LIKE = "s1:10-12"


def sources():
    channels = ("acc_x", "acc_y", "acc_z")
    arrays = synthetic_arrays(subjects=2, duration_s=120, rate_hz=RATE_HZ, channels=channels)
    header = {"rate_hz": RATE_HZ, "start_time": START_TIME, "time_zone": TIME_ZONE}
    for name, (signal, label) in zip(("s1", "Zoë"), arrays, strict=True):
        signal = np.round(signal * 64) / 64  # Coarse values keep the sample small.
        signal[:, slice(*GAP)] = np.nan
        signal[:, slice(*FILLED)] = signal[:, [FILLED[0]]]
        yield array_source(name, signal, label, filled=(FILLED,), **header)


def write(folder):
    archive = folder / "archive.zarr"
    fastsax.ingest(list(sources()), archive, chunk_samples=2048)
    recordings = fastsax.open_archive(archive)
    np.savez_compressed(
        folder / "expected.npz",
        **{f"{r} {a}": recordings[r][a].values for r in recordings for a in ("signal", "label")},
    )
    for name, settings in MODELS.items():
        model = fastsax.train(archive, method=name.split(".")[0], settings=settings)
        model.save(folder / f"{name}.model")
        fastsax.predict(archive, model, folder / f"{name}.results")
    fastsax.predict(archive, "ready", folder / "ready.results", place="wrist")
    fastsax.find(archive, folder / "matches", like=LIKE, top=5)
    fastsax.evaluate(archive, method="icons", out=folder / "evaluation")
    sweep = folder / "sweep"
    fastsax.sweep(archive, sweep, method="windows", settings={"window_s": [1, 2]}, cv="subject")
    for plot in folder.glob("*/*.png"):
        plot.unlink()


if __name__ == "__main__":
    target = Path(sys.argv[1]).with_suffix(".zip")
    if target.exists():
        raise SystemExit(f"{target} exists; choose a new name")
    with tempfile.TemporaryDirectory() as scratch:
        write(Path(scratch))
        shutil.make_archive(str(target.with_suffix("")), "zip", scratch)
