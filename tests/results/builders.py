"""Small recordings and hand-made timelines whose right answers are known by arithmetic."""

import numpy as np

import fastsax
from fastsax.base.storage import Location
from fastsax.measures.options import ResultOptions
from fastsax.readers.synthetic import SIX_CHANNELS
from fastsax.results.tables import read_csv, render, write_all
from fastsax.results.tables.columns import table_files, tables_in
from fastsax.results.tables.writing import render_shared
from fastsax.results.timeline import STATES, Timeline
from tests.helpers import synthetic_archive, synthetic_arrays

RATE_HZ = 12.5
NAMES = ["sitting", "walking", *STATES]


def small_model(folder, **choices):
    archive = synthetic_archive(folder / "training.zarr", rate_hz=RATE_HZ, subjects=2, bout_s=60)
    return fastsax.train(archive, **{"method": "icons"} | choices)


def moving(minutes, seed=5):
    """Six channels of the synthetic activities, none of which is still."""
    [(signal, _)] = synthetic_arrays(
        subjects=1, duration_s=60 * minutes, rate_hz=RATE_HZ, bout_s=300, seed=seed
    )
    return signal


def still(minutes, noise_g=0.003, gravity=(0, 0.6, 0.8)):
    signal = np.random.default_rng(0).normal(0, noise_g, (len(SIX_CHANNELS), samples(minutes)))
    signal[:3] += np.array(gravity)[:, None]
    return signal.astype(np.float32)


def missing(minutes):
    return np.full((len(SIX_CHANNELS), samples(minutes)), np.nan, np.float32)


def samples(minutes):
    return round(60 * minutes * RATE_HZ)


def timeline(bouts, start_time=None, time_zone=None, *, pieces=(), rate_hz=10.0, **fields):
    """`bouts` are (name, seconds); `pieces` are (start_s, stop_s, name, confidence, cycles)."""
    edges = np.rint(np.cumsum([0, *(seconds for _, seconds in bouts)]) * rate_hz).astype(np.int64)
    start, stop, name, confidence, cycles = zip(*pieces, strict=True) if pieces else [()] * 5
    return Timeline(
        **{"recording": "r", "subject": "s"} | fields,
        rate_hz=rate_hz,
        start_time=start_time,
        time_zone=time_zone,
        names=NAMES,
        edges=edges,
        label=np.array([NAMES.index(name) for name, _ in bouts], np.int16),
        piece_start=np.rint(np.array(start) * rate_hz).astype(np.int64),
        piece_stop=np.rint(np.array(stop) * rate_hz).astype(np.int64),
        piece_label=np.array([NAMES.index(each) for each in name], np.int16),
        piece_confidence=np.array(confidence, np.float32),
        piece_cycles=np.array(cycles, np.float32),
    )


def tables_of(folder, *timelines, **choices):
    """Each table as a Polars frame."""
    folder = Location.of(folder)
    options, by_id = ResultOptions(**choices), {each.recording: each for each in timelines}
    write_all(
        *(folder, [render(timelines, options, {})], NAMES[: -len(STATES)], options),
        texts=[each.subject for each in timelines],
        files=table_files(2),
        share_days=lambda groups: [
            render_shared(map(by_id.get, ids), NAMES, options) for ids in groups
        ],
    )
    tables = tables_in(2, NAMES[: -len(STATES)])
    return {name: read_csv(folder / f"{name}.csv", columns) for name, columns in tables.items()}
